// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each thread.

use super::{
    process::Process,
    tree::{Entity, Node},
};
use crate::{
    policy::{
        class::{
            grade::Grade,
            light::Load,
            thread::{self, Role},
            usage::Usage,
        },
        cpu::duty::Duty,
        units::{Nanos, NodeId},
    },
    sys::{
        rq::RqOwned,
        rwonce::AccessOnce,
        system::{self, gfp},
        task::TaskExt,
        word::Shared,
    },
};
use kernel::{
    prelude::*,
    sync::{atomic::Atomic, Arc},
    task::Task,
};

pub(crate) struct Thread {
    pub(crate) process: Arc<Process>,
    /// Written under the task's `pi_lock`, and read under its rq lock.
    grade: Atomic<u64>,
    /// The tick in which it last woke and was found to be no light work.
    pub(crate) heavy_at: Atomic<u64>,
    /// The other process that last woke it from a futex, as a [`NodeId`].
    pub(crate) futex_partner: Atomic<u64>,
    /// The number of the CPU on which it was last queued in HuC's class.
    pub(crate) last_cpu: Atomic<u32>,
    /// The ticks that have found it running in HuC's class.
    pub(crate) duty: Duty<Shared>,
    pub(crate) usage: Usage<Shared>,
    pub(crate) load: Load<Shared>,
    /// Whether it works for the user.
    pub(crate) evidence: thread::Thread<Shared>,
    pub(crate) entity: RqOwned<Entity>,
}

impl Thread {
    pub(crate) fn new(task: &Task, process: Arc<Process>) -> Result<KBox<Self>> {
        let thread = Self {
            process,
            grade: Atomic::new(0),
            heavy_at: Atomic::new(0),
            futex_partner: Atomic::new(NodeId::NONE.0),
            last_cpu: Atomic::new(0),
            duty: Duty::default(),
            usage: Usage::new(system::clock()),
            load: Load::of_new_thread(),
            evidence: thread::Thread::new(task.pid() as u64),
            entity: RqOwned::new(Entity::new(Node::new(gfp())?)),
        };
        Ok(KBox::new(thread, gfp())?)
    }

    /// The grade that the thread was last given.
    #[inline]
    pub(crate) fn grade(&self) -> Option<Grade> {
        Grade::unpack(self.grade.read_once())
    }

    #[inline]
    pub(crate) fn has_grade(&self, grade: Grade) -> bool {
        self.grade.read_once() == grade.pack()
    }

    /// Replaces the grade, and returns the old one.
    #[inline]
    pub(crate) fn set_grade(&self, grade: Option<Grade>) -> Option<Grade> {
        let old = self.grade();
        self.grade.write_once(grade.map_or(0, Grade::pack));
        old
    }

    /// What `task`, which is this thread, is to its process.
    #[inline]
    pub(crate) fn role(&self, task: &Task, now: Nanos) -> Role {
        match task.is_only_thread() {
            true => self.process.threads.sole_role(),
            false => self.evidence.role(&self.process.threads, now),
        }
    }

    /// The thread takes input or delivers output.
    #[inline]
    pub(crate) fn contact(&self, now: Nanos) {
        self.evidence.contact(&self.process.threads, now);
    }

    /// `task`, which is this thread, makes contact by waking another process.
    #[inline]
    pub(crate) fn deliver(&self, task: &Task, is_server: bool, now: Nanos) {
        self.contact(now);
        (self.process.threads).delivered(task.pid() as u64, task.tgid() as u64, is_server);
    }
}
