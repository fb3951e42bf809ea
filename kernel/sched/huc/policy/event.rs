// SPDX-License-Identifier: GPL-2.0

//! A counter for each decision that holds somebody back or lets somebody through.
//!
//! They show whether a rule ever fires, and how often. `huc/events` in debugfs lists them.

use super::Word;

macro_rules! events {
    ($($(#[$doc:meta])+ $event:ident = $name:literal,)+) => {
        /// A decision.
        #[derive(Clone, Copy, Debug, Eq, PartialEq)]
        pub enum Event {
            $($(#[$doc])+ $event,)+
        }

        impl Event {
            /// Every event.
            pub const ALL: [Self; [$($name),+].len()] = [$(Self::$event),+];

            /// The name in debugfs.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$event => $name,)+
                }
            }
        }
    };
}

events! {
    /// A process was reported soon after some input, with nothing drawn, and counts as starting.
    Launch = "launch",
    /// An outsider reported more recent input than the machine has had.
    InputDoubted = "input_doubted",
    /// A program that had most of its user's opens of `/dev/huc` lost one to another program.
    ReporterEvicted = "reporter_evicted",
    /// A pass renewed the reports of a server that was too busy to.
    ReportsKept = "reports_kept",
    /// A process that draws read a pad in use, which counted as input.
    PadInput = "pad_input",
    /// Another process passed a pad's input on to one that draws, which counted as input.
    PadRelayed = "pad_relayed",
    /// A reported process read a pad in use, but draws nothing that the user can see.
    PadRefused = "pad_refused",
    /// An input device woke a reporter, which got the top rating to deliver the event.
    ReporterWoken = "reporter_woken",
    /// A grabbed device woke a remapper, which got a loan.
    RemapperLoan = "remapper_loan",
    /// A wake-up offered a loan to a process that no reporter rates, which took it.
    WakeupLoan = "wakeup_loan",
    /// A process read keys that had not woken it, and got the terminal's loan.
    KeysLoan = "keys_loan",
    /// A child inherited a loan.
    ForkLoan = "fork_loan",
    /// A first report reached a process through the graph, and lent to it.
    GraphLoan = "graph_loan",
    /// A pass lent to a process that steadily feeds one that draws.
    SupplierLoan = "supplier_loan",
    /// A pass lent nothing to such a process, because it is another user's.
    SupplierRefused = "supplier_refused",
    /// A borrower relayed a request to a process that looks like merely its other client.
    RelayRefused = "relay_refused",
    /// A bulk thread woke another process, and so lent nothing.
    BulkWakeup = "bulk_wakeup",
    /// A loan ran out.
    LoanSpent = "loan_spent",

    /// A thread went to the level `kthread`.
    ToKthread = "to_kthread",
    /// A thread went to the level `input`.
    ToInput = "to_input",
    /// A thread went to the level `output`.
    ToOutput = "to_output",
    /// A thread went to the level `light`.
    ToLight = "to_light",
    /// A thread went to the level `played`.
    ToPlayed = "to_played",
    /// A thread of a watched application went on probation.
    ToProbation = "to_probation",
    /// An ordinary thread went on probation, to keep its stock share beside what takes from it.
    Grace = "grace",
    /// A thread went back to the fair class.
    ToFair = "to_fair",
    /// Work that does not rest was given a chance to show that it would.
    Chance = "chance",
    /// A watched front thread was looked at, and had had its part beside its application's busy threads.
    FrontOverdrawn = "front_overdrawn",
    /// Played work was held to its stock share, for a thread that must stay fair and rests or is waited for.
    Spared = "spared",
    /// A thread of a rated process was looked at, and left ordinary as a bulk thread.
    KeptBulk = "kept_bulk",
    /// An ordinary thread that does not rest woke up, and stayed in the fair class.
    KeptBusy = "kept_busy",
    /// A thread had earned a level, but is niced.
    KeptNiced = "kept_niced",
    /// A thread had earned a level, but `cpu.max` or `cpu.idle` applies to it.
    KeptLimited = "kept_limited",
    /// A thread of a rated process was looked at, and its process has asked never to be promoted.
    KeptNever = "kept_never",
    /// An application's sleep did not count as rest, because it waited for its server.
    RestDiscounted = "rest_discounted",

    /// A stuck thread got a deputy, or another one.
    Deputy = "deputy",
    /// The memory of a futex named an owner that its waiter may not lend to.
    OwnerRefused = "owner_refused",
    /// A wait was not followed beyond its first two ticks, because too many others are.
    WaitDropped = "wait_dropped",

    /// A level had run ahead by an epoch, and stood aside for a piece.
    PiecePaid = "piece_paid",
    /// Kernel threads had waited for too long, and were let off their debt.
    DebtForgiven = "debt_forgiven",
    /// Kernel threads were due to pay, but one had just woken.
    KthreadStarted = "kthread_started",
    /// A spinning task gave its turn to a later level.
    Donation = "donation",
    /// A thread woke to serve work that does not rest, and the level `probation` is billed for that.
    ProxyWakeup = "proxy_wakeup",
    /// A woken task preempted a running task of the class.
    Preemption = "preemption",
    /// A woken task's preemption was put off, because its sender had only just got the CPU.
    PreemptionDelayed = "preemption_delayed",
    /// An application was charged on one CPU for its time on others.
    ChargedElsewhere = "charged_elsewhere",
    /// A thread joined another application's group, because its queue tells no more apart.
    GroupShared = "group_shared",

    /// A waking task chose another CPU than its last.
    MovedOnWaking = "moved_on_waking",
    /// A waiting task was pushed to a better CPU.
    Pushed = "pushed",
    /// A CPU that had run out of tasks pulled a waiting one.
    Pulled = "pulled",
    /// An ordinary task was fetched to a CPU on which a promoted one spins.
    OrdinaryFetched = "ordinary_fetched",
    /// A running task was sent from a shared or slow core to a better one.
    Upgraded = "upgraded",

    /// A request to a disk counted as the user's.
    DiskUser = "disk_user",
    /// One would have, but its process has had the disk for too long.
    DiskStreaming = "disk_streaming",
    /// One of the user's was slow beside others, and its disk's gate began to make room.
    DiskRoomMade = "disk_room_made",
    /// A bulk request was the oldest at its gate, and had to wait.
    DiskHeld = "disk_held",
    /// One had waited for `kernel.huc_watchdog_ms`, and went out of turn.
    DiskOverdue = "disk_overdue",

    /// A pass did not spare a process, because too much is spared already.
    MemoryTooLarge = "memory_too_large",
    /// A pass did not spare a window that the user has left, because other work thrashes.
    MemoryGivenUp = "memory_given_up",
    /// Reclaim failed, and tried again with nothing spared.
    MemorySuspended = "memory_suspended",
    /// The OOM killer chose what the user attends to, and a newcomer died instead.
    OomRedirected = "oom_redirected",
}

/// Where decisions are counted.
pub trait Events {
    /// Counts one.
    fn count(&self, event: Event);

    /// Counts one if it has `happened`, and returns that.
    #[inline]
    fn count_if(&self, happened: bool, event: Event) -> bool {
        if happened {
            self.count(event);
        }
        happened
    }
}

/// One CPU's counters. They are not atomic, so a count may be lost when a task is preempted in it.
pub struct Counters<W>([W; Event::ALL.len()]);

impl<W: Word> Default for Counters<W> {
    fn default() -> Self {
        Self([W::ZERO; Event::ALL.len()])
    }
}

impl<W: Word> Counters<W> {
    /// How often `event` has been counted.
    pub fn get(&self, event: Event) -> u64 {
        self.0.get(event as usize).map_or(0, W::get)
    }
}

impl<W: Word> Events for Counters<W> {
    #[inline]
    fn count(&self, event: Event) {
        if let Some(counter) = self.0.get(event as usize) {
            counter.set(counter.get().wrapping_add(1));
        }
    }
}
