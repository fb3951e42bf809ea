// SPDX-License-Identifier: GPL-2.0

//! The numbers that decide who runs, each with its reason. The sysctls are the only others.
//!
//! A name that ends in `PARTS` means one part in so many. Table sizes and limits on resources stand
//! beside what they limit.

use super::{class::grade::Weight, units::Nanos};

// Lengths of work.

/// A response that takes longer than this is a job. One delivery to a front thread or to a process
/// that draws earns as much: a decoder delivers more often than that, and a progress report less.
pub const RESPONSE: Nanos = Nanos::from_millis(50);
/// The longest single piece of work for the user: a frame at ten a second. A contact or a request
/// earns this much, and a thread of which nothing is known starts with it.
pub const FRAME: Nanos = Nanos::from_millis(100);
/// Work that has gone on for this long without rest is busy. It holds several frames or ticks, so it
/// is also the length of a chance, and the most that a thread can save up or owe.
pub const PATIENCE: Nanos = Nanos::from_millis(250);

// Rest, and being busy.

/// An application's strain stops here, so that a few frames with a pause between them undo it.
pub const MOST_STRAIN: Nanos = Nanos::from_millis(400);
/// Sleep makes up for this many times its length, so what leaves a tenth of its time unused rests.
pub const RECOVERY: u32 = 9;
/// Work that was quiet keeps its stock share for this long. A job of half a second ends within it
/// beside a game, and a build does not.
pub const GRACE: Nanos = Nanos::from_millis(1200);

// Another chance for whoever fell behind.

/// From one chance in a row of the table to the next, so that all of them cost the others an eighth at most.
pub const CHANCE_SPACING: Nanos = Nanos::from_millis(2000);
/// So many first chances may come ahead of that spacing, since one burst of load sets several back.
pub const EARLY_CHANCES: u32 = 3;
/// An application's wait for its next chance doubles up to this.
pub const LONGEST_CHANCE_PAUSE: Nanos = Nanos::from_millis(32_000);

// Attention.

/// A client that changes this many pixels in one frame is watched: a thumbnail of 120x68 is, and a
/// spinner or a line of text is not. It is `HUC_AREA_WATCHED`.
pub const AREA_WATCHED: u32 = 8000;
/// The same as a C_tout, for a report without an area: a hundredth of the screen, ten times a second.
pub const OUTPUT_WATCHED: u32 = 100_000;
/// A program that the user has launched counts as played for so long, unless it draws sooner. The user
/// waits as long for a server.
pub const TIME_TO_DRAW: Nanos = Nanos::from_millis(10_000);
/// A pad's stick has been moved once it has covered this part of its range. At rest it jitters by less.
pub const STICK_PARTS: u32 = 8;

// Ratings.

/// A rating that nothing renews ends here, four halvings below a full one.
pub const LEAST_RATING: u32 = 100;
/// Ratings fade unless they are renewed within this time. A pass comes each second, and may be late.
pub const RENEWAL: Nanos = Nanos::from_millis(1500);
/// After this long, the ratings that rest on a report, borrowed ones too, have surely faded.
pub const REPORT_MEMORY: Nanos = Nanos::from_millis(10_000);
/// The most that an edge weighs under linear decay. One busy second would otherwise last for days.
pub const MOST_LINEAR_WEIGHT: u32 = 60;
/// A supplier sends this many messages a second. Fewer are progress reports, not frames.
pub const STEADY_MESSAGES: u16 = 3;

// A process that is merely another client of the borrower that wakes it.

/// The most unrelated wake-ups that count against it, so that a dozen real requests clear it.
pub const BYSTANDER_MOST: u8 = 24;
/// A relayed request outweighs this many, so a process that mostly serves the user is believed.
pub const BYSTANDER_RELAYED: u8 = 2;
/// A wake-up by an unrated process stands for this many, since not every such wake-up is counted.
pub const BYSTANDER_SEED: u8 = 8;
/// They are forgotten after this long without another, so that a service which has gone quiet is believed.
pub const BYSTANDER_MEMORY: Nanos = Nanos::from_millis(3000);

// Which threads work for the user.

/// A thread that sleeps this many times as long as it runs needs no other evidence.
pub const SLEEP_PER_CREDIT: u32 = 2;
/// Credit is void after this long, or a thread count would buy time before the demotion.
pub const CREDIT_LIFETIME: Nanos = Nanos::from_millis(500);

// Waits.

/// A thread of which nothing is known is stuck once it has waited, or spun, for this long. A promoted
/// helper or a GPU has mostly answered by then.
pub const STUCK: Nanos = Nanos::from_millis(8);
/// A wait is overdue at this many times the longest that no ordinary work held up. One that ordinary work
/// does hold up divides that time by as much.
pub const OVERDUE: u32 = 2;
/// A thread that has been stuck for this long is taken to be idle, as that of a paused film is.
pub const LONGEST_SUSPICION: Nanos = Nanos::from_millis(1000);

// Shares.

/// What rests leaves protected work this percentage of its stock share. The law asks for 80.
pub const KEPT_PERCENT: u32 = 88;
/// A watched front thread goes ahead of its application's busy threads for one part in this many of
/// a CPU: enough for a preview, and it leaves its workers most of their rate.
pub const FRONT_PARTS: u32 = 3;
/// A weight counts in full until it is this many times less than its rivals'. The fair class's
/// weights on one CPU vary by so much with no word from the administrator.
pub const WEIGHT_TOLERANCE: u32 = 2;
/// The percentage that kernel threads keep beside what is played or watched.
pub const KTHREAD_PERCENT: u32 = 15;
/// The percentage for ordinary work that has asked to give way, since it may hold a lock.
pub const IDLE_PERCENT: u32 = 1;
/// With no display reported, the desktop is ordinary work, and is owed its stock share up to this
/// percentage. Sound needs the rest.
pub const NO_DISPLAY_PERCENT: u32 = 67;
/// It then waits no longer than this for what is promoted.
pub const NO_DISPLAY_EPOCH: Nanos = Nanos::from_millis(2);

// The epoch's debts.

/// Played work has no burst to spare, and pays this many times an epoch. Many short pieces fall on
/// a game's frames more evenly than a few long ones.
pub const PLAYED_PAYMENTS: u32 = 4;
/// A debt is paid in pieces of at most this part of an epoch, so the payer's own wait stays short.
pub const PIECE_PARTS: u32 = 2;
/// A shorter piece would go on its two context switches.
pub const SHORTEST_PIECE: Nanos = Nanos::from_micros(50);
/// A lead may pass two epochs by this much. It is noticed only at a tick, and a server may overdraw
/// its client's by an epoch.
pub const OVERRUN: Nanos = Nanos::from_millis(20);
/// Kernel threads are let off what they have not paid by then. Among all the other levels their
/// share is so small that one slow tick's overrun would take over 100 ms.
pub const LONGEST_KTHREAD_WAIT: Nanos = Nanos::from_millis(80);
/// They may put off paying for this long after one wakes. That is enough to start a GPU's job or a flip.
pub const KTHREAD_START: Nanos = Nanos::from_micros(250);

// Turns within a level.

impl Weight {
    /// A newcomer must be able to earn a rating, however little it has drawn so far.
    pub const LEAST: Self = Self(32);
    /// Every client waits for its server, which has to keep up with them all.
    pub const MOST: Self = Self(1024);
}

/// Each step of negative nice adds this percentage to a weight, so that nice -20 has four times as
/// much. The fair class's 87 times would cost its peers their frames.
pub const NICE_PERCENT: u32 = 15;
/// Less than this part of a quantum is not worth a context switch.
pub const GRAIN_PARTS: u32 = 4;
/// A peer that changes its queue is let off this part of a quantum: enough to preempt, and less than
/// sleep earns.
pub const MOVE_PARTS: u32 = 2;
/// More threads of one application than this, on one CPU, are a crowd. A player has fewer awake at once.
pub const CROWD: u32 = 4;
/// An application that fills other CPUs still gets one part in this many against an equal here.
pub const MOST_SLOWDOWN: u32 = 8;
/// The most of an application's debt or credit that is carried forward, so that old turns soon cease to count.
pub const MOST_CARRIED: Nanos = Nanos::from_millis(50);
/// A task that yields or waits again this soon has found nothing to do in between.
pub const SPIN: Nanos = Nanos::from_micros(200);
/// The least that a spinning task gives away. Its peer's turn lasts until a tick, so a short quantum
/// would leave the peer most of the time.
pub const LEAST_DONATION: Nanos = Nanos::from_millis(4);

// The choice of a CPU.

/// A core is slow if it lacks this part of the fastest one's speed. Cores of one design are ranked
/// too, and differ by less.
pub const SLOW_PARTS: u32 = 4;
/// A task fits a core that leaves this part of its need to spare, as in the fair class.
pub const HEADROOM_PARTS: u32 = 4;
/// A running task is worth a better core if it uses this part of its own, and as many of the ticks find
/// that core unfit. One that sleeps more chooses afresh when it wakes.
pub const DUTY_PARTS: u32 = 3;
/// A core that is unfit at every tick takes half of this to count, so that no short burst causes a move.
pub const DUTY_HIGH: Nanos = Nanos::from_millis(24);
/// That is forgotten within this time.
pub const DUTY_FULL: Nanos = Nanos::from_millis(100);

// Searches.

/// How many candidates a search takes where the scheduler cannot wait for it: one application's tasks
/// for a move, the CPUs that a pull locks, or the objects that a thread remembers waiting on.
pub const FEW: usize = 4;

// Disks.

/// A request has queued if it takes over this percentage of what one takes alone. Less is jitter.
pub const DISK_DELAY_PERCENT: u32 = 150;
/// Bulk requests may queue for this part of the time since the user's last request. With OTHER's
/// share, a program that reads and computes by turns then takes 1.4 times as long as alone at most.
pub const DISK_PAUSE_PARTS: u32 = 4;
/// A gate forgets the user after this long. A player reads its film more often.
pub const DISK_LINGER: Nanos = Nanos::from_millis(3000);
/// Paced writes may queue for this long. That keeps any device busy, and nobody notices such a wait.
pub const DISK_QUEUE: Nanos = Nanos::from_millis(10);
/// A bulk request is sent in pieces of so many bytes, between which the user's can pass. A hard disk
/// takes less time for one than for a seek.
pub const DISK_PIECE: u32 = 256 * 1024;
/// An estimate of a disk's speed rises by this part of a sample, so that one hiccup does not stick.
pub const DISK_SAMPLE_PARTS: u32 = 8;
/// A session that makes fewer requests a second than this is never held back. A hard disk manages 100.
pub const LIGHT_DISK_RATE: u32 = 50;

// Memory.

/// The user may well return to a window within this time. An older process is no newcomer.
pub const ATTENTION_MEMORY: Nanos = Nanos::from_millis(300_000);
/// No more than this part of the memory is spared, so that reclaim always has most of it to take from.
pub const SPARED_PARTS: u64 = 3;
/// Work thrashes if all of it waits for memory for this percentage of the time. A film beside it takes
/// its own part of that time, so this is less than half.
pub const THRASHING_PERCENT: u32 = 33;

// Stutters.

/// A delivery that is less late than this is never a stutter. It is a frame at 50 a second.
pub const LEAST_STUTTER: Nanos = Nanos::from_millis(20);
/// A thread's waits for a CPU are added up until they come to this much.
pub const LEAST_INCIDENT: Nanos = Nanos::from_millis(2);

// The watchdog.

/// A waiting task's last round begins this long before the timeout, since a timer may be late.
pub const WATCHDOG_NOTICE: Nanos = Nanos::from_millis(250);
