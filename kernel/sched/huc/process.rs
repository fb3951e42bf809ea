// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each process and each thread.

use super::{run_queue::Entity, world::Now};
use crate::{
    policy::{
        level::Level,
        loan::Account,
        quantum::Weight,
        standing::{Grade, Standing},
        units::NodeId,
    },
    sys::{
        lock::{new_raw_spinlock, RawSpinLock},
        once::Once,
        rq::RqOwned,
        task::{self, TaskExt},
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

/// HuC's memory is not worth a warning: a task that gets none stays ordinary.
pub(crate) fn gfp() -> kernel::alloc::Flags {
    GFP_KERNEL | __GFP_NOWARN
}

/// A node of the graph: a process with all its threads.
#[pin_data]
pub(crate) struct Process {
    pub(crate) id: NodeId,
    /// False if the standing has no claim, so that an ordinary process need not be locked.
    rated: Atomic<bool>,
    /// It has asked never to be promoted, or its parent had.
    never: Atomic<bool>,
    /// When an unrated process last sent it a message, or zero once the standing knows.
    pub(crate) stranger_at: Atomic<u64>,
    #[pin]
    standing: RawSpinLock<Standing>,
}

impl Process {
    pub(crate) fn new(pid: i32, parent: Option<&Self>) -> Result<Arc<Self>> {
        static SERIAL: Atomic<u64> = Atomic::new(1);
        let process = pin_init!(Self {
            id: NodeId::new(SERIAL.fetch_add(1, Relaxed), pid),
            rated: Atomic::new(false),
            never: Atomic::new(parent.is_some_and(Self::is_never_promoted)),
            stranger_at: Atomic::new(0),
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
    pub(crate) fn may_be_rated(&self) -> bool {
        self.rated.read_once()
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
        self.rated.write_once(standing.is_rated());
        result
    }
}

/// One thread.
pub(crate) struct Thread {
    pub(crate) process: Arc<Process>,
    /// Written under the task's `pi_lock`, and read under its rq lock.
    grade: Atomic<u64>,
    /// The other process that last woke it from a futex, as a [`NodeId`].
    pub(crate) futex_partner: Atomic<u64>,
    pub(crate) entity: RqOwned<Entity>,
}

impl Thread {
    const ORDINARY: u64 = Level::Other as u64;

    pub(crate) fn new(process: Arc<Process>) -> Result<KBox<Self>> {
        let thread = Self {
            process,
            grade: Atomic::new(Self::ORDINARY),
            futex_partner: Atomic::new(NodeId::NONE.0),
            entity: RqOwned::new(Entity::new()?),
        };
        Ok(KBox::new(thread, gfp())?)
    }

    /// The grade that the thread was last given.
    #[inline]
    pub(crate) fn grade(&self) -> Option<Grade> {
        Self::unpack(self.grade.read_once())
    }

    /// Replaces the grade, and returns the old one.
    #[inline]
    pub(crate) fn set_grade(&self, grade: Option<Grade>) -> Option<Grade> {
        let old = self.grade();
        let packed = grade.map_or(Self::ORDINARY, |grade| {
            let account = grade.account.map_or(0, |account| u64::from(account.0) + 1);
            grade.level as u64 | (u64::from(grade.weight.0) << 16) | (account << 32)
        });
        self.grade.write_once(packed);
        old
    }

    #[inline]
    fn unpack(packed: u64) -> Option<Grade> {
        let level = Level::from_u32(u32::from(packed as u16))?;
        let account = (packed >> 32).checked_sub(1);
        (level != Level::Other).then_some(Grade {
            level,
            weight: Weight((packed >> 16) as u16),
            account: account.map(|account| Account(account as u16)),
        })
    }
}
