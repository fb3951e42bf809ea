// SPDX-License-Identifier: GPL-2.0

//! Whose a request is. As on the CPU, the user's work goes first, and only busy work gives way to it.

use crate::policy::{
    class::{evidence::ThreadKind, table::Cell},
    event::Event,
    graph::index::hash,
    machine::{task::Task, Machine},
    standing::Standing,
    state::process::Process,
    tuning::{
        ATTENTION_MEMORY, DISK_LINGER, DISK_PIECE, FRONT_PARTS, GRACE, LIGHT_DISK_RATE, PATIENCE,
        TIME_TO_DRAW,
    },
    units::{Nanos, NodeId},
    Word,
};

/// What the kernel knows of a request, and of the thread that is about to send it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// Its length.
    pub bytes: u32,
    /// Its direction.
    pub is_write: bool,
    /// Nobody is waiting for it.
    pub is_async: bool,
    /// It is a filesystem's own, and anybody may come to wait for it.
    pub is_metadata: bool,
    /// It frees memory, has the real-time class, or cannot wait at all.
    pub is_urgent: bool,
    /// Its I/O priority or its thread's nice value is below the default.
    pub gives_way: bool,
    /// How long ago the thread last dirtied many pages.
    pub dirtied: Nanos,
}

/// The classes of request.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Sender {
    /// An application that is played or watched, or whoever works for one.
    User,
    /// A kernel thread that writes metadata, as it does when the user saves.
    Journal,
    /// Anybody else who must not be held back.
    Light,
    /// Work that keeps a disk busy.
    Bulk,
    /// The same, in a write that is large or that nobody waits for.
    Paced,
}

impl Sender {
    /// That of a request by `task`, or `None` if it is none of HuC's business.
    pub fn of<M: Machine>(
        task: &M::Task,
        facts: Facts,
        sessions: &Sessions<M::Word>,
        machine: &M,
    ) -> Option<Self> {
        if !machine.is_active() || !machine.global().is_attended(machine.now()) {
            return None;
        }
        let process = M::process(task).filter(|process| process.may_be_rated());
        let is_busy = || {
            let is_streaming = process.is_some_and(|it| it.disk.is_streaming(machine.clock()));
            machine.count_if(is_streaming, Event::DiskStreaming)
                || sessions.charge(task.session(), facts.bytes, machine.now())
        };
        Some(match process {
            _ if facts.is_urgent && facts.is_write => Self::Light,
            Some(process) if is_users(process, facts, machine) => Self::User,
            _ if facts.is_metadata && facts.is_write && task.is_kthread() => Self::Journal,
            _ if facts.is_metadata || facts.is_urgent => Self::Light,
            _ if facts.is_async => Self::Paced,
            _ if !is_busy() => Self::Light,
            _ if facts.is_write && facts.bytes >= DISK_PIECE => Self::Paced,
            _ => Self::Bulk,
        })
    }

    /// Whether the request may have to wait.
    pub fn is_bulk(self) -> bool {
        matches!(self, Self::Bulk | Self::Paced)
    }

    /// For how long after the user's last request to a disk its gate must be told of such a one.
    pub fn watched_for(self) -> Nanos {
        match self {
            Self::Paced => ATTENTION_MEMORY,
            _ => DISK_LINGER,
        }
    }
}

fn is_users<M: Machine>(process: &M::Process, facts: Facts, machine: &M) -> bool {
    // A copy's reads would go ahead of its own writes, and the device would stand idle in between.
    let is_copying = !facts.is_write && facts.dirtied < PATIENCE;
    if facts.gives_way || is_copying || !process.disk.comes_first(process, machine) {
        return false;
    }
    if !facts.is_write && process.summary().is_borrower() {
        process.with(machine, |it: &mut Standing| it.waits_for_disk(machine));
    }
    true
}

/// How much one process has used the disks as the user's.
#[derive(Default)]
pub struct Usage<W> {
    /// When it last did, by the tick and by the clock.
    tick: W,
    at: W,
    /// When its requests would have ended, had it had only its part of the device.
    repaid: W,
}

impl<W: Word> Usage<W> {
    /// Whether it has had the disk for as long as a program may take to start, and has not paid for that.
    pub fn is_streaming(&self, clock: Nanos) -> bool {
        self.repaid.time() - clock > TIME_TO_DRAW.scaled(FRONT_PARTS - 1, 1)
    }

    /// Whether the requests of `process`, whose usage this is, are the user's.
    pub fn comes_first<M: Machine<Word = W>>(&self, process: &M::Process, machine: &M) -> bool {
        let Some(entitlement) = process
            .entitlement(machine)
            .filter(|_| !process.is_never_promoted())
        else {
            return false;
        };
        // A program's start may outlast the attention that its launcher had.
        let carries_on = entitlement.job && machine.now() < self.tick.time() + DISK_LINGER;
        (carries_on || Cell::of(&entitlement, ThreadKind::Front, machine).is_some())
            && !self.is_streaming(machine.clock())
    }

    /// It sends a request that takes `cost` of the device. Those that overlap count once.
    pub fn charge(&self, cost: Nanos, now: Nanos, clock: Nanos) {
        let time = cost.min(clock - Nanos(self.at.swap(clock.0)));
        self.tick.set_time(now);
        (self.repaid).set_time(self.repaid.time().max(clock) + time.scaled(FRONT_PARTS, 1));
    }
}

/// Which sessions keep a disk busy. A build's compilers are each too short-lived to be told by themselves.
///
/// Each word is the tick at which a session's requests would have ended at [`LIGHT_DISK_RATE`].
/// Two sessions seldom share one, and then a light one may be taken for bulk.
pub struct Sessions<W>([W; 256]);

impl<W: Word> Sessions<W> {
    /// None has used a disk.
    pub const IDLE: Self = Self([W::ZERO; 256]);

    fn due(&self, session: u64) -> Option<&W> {
        (self.0).get(hash(NodeId(session), NodeId::NONE) % 256)
    }

    /// Whether `session` is busy.
    pub fn is_busy(&self, session: u64, now: Nanos) -> bool {
        self.due(session)
            .is_some_and(|due| due.time() > now + GRACE)
    }

    /// Counts a request, and says whether `session` is busy. A piece counts as four short requests.
    fn charge(&self, session: u64, bytes: u32, now: Nanos) -> bool {
        let requests = bytes.div_ceil(DISK_PIECE / 4);
        self.waited(
            session,
            Nanos::SECOND.scaled(requests, LIGHT_DISK_RATE),
            now,
        );
        self.is_busy(session, now)
    }

    /// A request of `session` was held back for `time`, which is no rest.
    pub fn waited(&self, session: u64, time: Nanos, now: Nanos) {
        let most = now + GRACE + GRACE;
        // At the most, which a flood always is, the word is written once a tick.
        if let Some(due) = self.due(session).filter(|due| due.time() < most) {
            due.set_time(most.min(due.time().max(now) + time));
        }
    }
}
