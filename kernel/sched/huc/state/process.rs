// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each process.

use super::context::Now;
use crate::{
    policy::{
        class::thread::Threads,
        standing::{loan::Context, Entitlement, Standing},
        units::NodeId,
    },
    sys::{
        lock::{new_raw_spinlock, RawSpinLock},
        rwonce::AccessOnce,
        system::gfp,
        task::{self, TaskExt},
        word::Shared,
    },
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        rcu, Arc,
    },
    task::Task,
};

/// What a standing was when it was last locked. It spares an ordinary process the lock.
#[derive(Clone, Copy, Default)]
pub(crate) struct Summary(u32);

impl Summary {
    const RATED: u32 = 1;
    const BORROWER: u32 = 2;
    const SERVER: u32 = 4;

    #[inline]
    fn of(standing: &Standing) -> Self {
        Self(
            (Self::RATED * u32::from(standing.is_rated()))
                | (Self::BORROWER * u32::from(standing.loan().is_some()))
                | (Self::SERVER * u32::from(standing.is_barrier())),
        )
    }

    /// Neither rated nor a server.
    #[inline]
    pub(crate) fn is_plain(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) fn is_rated(self) -> bool {
        self.0 & Self::RATED != 0
    }

    #[inline]
    pub(crate) fn is_borrower(self) -> bool {
        self.0 & Self::BORROWER != 0
    }

    #[inline]
    pub(crate) fn is_server(self) -> bool {
        self.0 & Self::SERVER != 0
    }
}

/// A node of the graph: a process with all its threads.
#[pin_data]
pub(crate) struct Process {
    pub(crate) id: NodeId,
    summary: Atomic<u32>,
    /// A packed copy of [`Standing::outright`], which spares a reported process the lock as well. A
    /// reader may mix two copies, but whoever changes a rating then looks at each thread.
    outright: Atomic<u64>,
    outright_until: Atomic<u64>,
    /// It has asked never to be promoted, or its parent had.
    never: Atomic<bool>,
    /// When an unrated process last sent it a message, or zero once the standing knows.
    pub(crate) stranger_at: Atomic<u64>,
    /// It has written to uinput.
    pub(crate) makes_input: Atomic<bool>,
    /// When it last read from a pad that was in use, and when that last counted as input.
    pub(crate) read_pad_at: Atomic<u64>,
    pub(crate) played_pad_at: Atomic<u64>,
    pub(crate) threads: Threads<Shared>,
    #[pin]
    standing: RawSpinLock<Standing>,
}

impl Process {
    pub(crate) fn new(pid: i32, parent: Option<&Self>) -> Result<Arc<Self>> {
        static SERIAL: Atomic<u64> = Atomic::new(1);
        let process = pin_init!(Self {
            id: NodeId::new(SERIAL.fetch_add(1, Relaxed), pid),
            summary: Atomic::new(0),
            outright: Atomic::new(0),
            outright_until: Atomic::new(0),
            never: Atomic::new(parent.is_some_and(Self::is_never_promoted)),
            stranger_at: Atomic::new(0),
            makes_input: Atomic::new(false),
            read_pad_at: Atomic::new(0),
            played_pad_at: Atomic::new(0),
            threads: Threads::default(),
            standing <- new_raw_spinlock!(Standing::default(), c"huc_standing"),
        });
        Arc::pin_init(process, gfp())
    }

    /// The process that `task` is a thread of.
    #[inline]
    pub(crate) fn of(task: &Task) -> Option<&Arc<Self>> {
        task.thread().map(|thread| &thread.process)
    }

    /// Finds a process and its leader, unless it has been reaped.
    pub(crate) fn find(id: NodeId, rcu: &rcu::Guard) -> Option<(&Arc<Self>, &Task)> {
        let leader = task::by_pid(id.pid(), rcu)?;
        Some((Self::of(leader).filter(|process| process.id == id)?, leader))
    }

    #[inline]
    pub(crate) fn summary(&self) -> Summary {
        Summary(self.summary.read_once())
    }

    #[inline]
    pub(crate) fn may_be_rated(&self) -> bool {
        self.summary().is_rated()
    }

    #[inline]
    pub(crate) fn is_never_promoted(&self) -> bool {
        self.never.read_once()
    }

    pub(crate) fn never_promote(&self) {
        self.never.write_once(true);
    }

    /// Runs `f` on the standing, settled and locked.
    #[inline]
    pub(crate) fn with<R>(&self, now: &Now, f: impl FnOnce(&mut Standing) -> R) -> R {
        let mut standing = self.standing.lock();
        standing.settle(now);
        let result = f(&mut standing);
        self.summary.write_once(Summary::of(&standing).0);
        let outright = standing.outright(now);
        let (word, until) = outright.map_or((0, 0), |(it, until)| (it.pack(), until.0));
        self.outright.write_once(word);
        self.outright_until.write_once(until);
        result
    }

    /// What it is entitled to, if that is known without the lock.
    #[inline]
    pub(crate) fn outright(&self, now: &Now) -> Option<Entitlement> {
        Entitlement::unpack(self.outright.read_once())
            .filter(|_| now.now().0 < self.outright_until.read_once())
    }

    #[inline]
    pub(crate) fn entitlement(&self, now: &Now) -> Option<Entitlement> {
        if !self.may_be_rated() {
            return None;
        }
        self.outright(now)
            .or_else(|| self.with(now, |standing| standing.entitlement(now)))
    }
}
