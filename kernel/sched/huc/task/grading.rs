// SPDX-License-Identifier: GPL-2.0

//! The grade that a thread has earned: by its process's rating and its own role, or as light work.

use crate::{
    policy::{
        class::{
            application::Desktop,
            bulk::Bulk,
            grade::Grade,
            thread::{Role, Threads, Waker},
            usage::{Spent, Totals},
        },
        level::Level,
        standing::{loan::Context, Entitlement},
    },
    sched::state::{context::Now, percpu::PerCpu, switch, thread::Thread},
    sys::{
        cpu::Activity,
        rwonce::AccessOnce,
        task::{PiLocked, TaskExt},
        word::Shared,
    },
};

pub(super) const KTHREAD: Grade = Grade::plain(Level::Kthread);
const LIGHT: Grade = Grade::plain(Level::Light);

/// Whether an ordinary thread that is being woken is worth weighing. A busy one may wake many times
/// in a tick, and does not get lighter in one.
#[inline]
pub(super) fn may_be_light(thread: &Thread, now: &Now) -> bool {
    switch::is_attended(now.now()) && thread.heavy_at.read_once() != now.now().0
}

/// One look at one thread of user space.
pub(crate) struct Look<'a> {
    pub(crate) task: PiLocked<'a>,
    pub(crate) thread: &'a Thread,
    /// Its process's.
    pub(crate) entitlement: Option<Entitlement>,
    pub(crate) now: &'a Now,
}

impl Look<'_> {
    #[inline]
    fn totals(&self) -> Totals {
        Totals {
            clock: self.now.clock(),
            ran: self.task.time_run(),
            waited: self.task.time_waited(),
        }
    }

    #[inline]
    fn count(&self, spent: Spent) -> Spent {
        self.thread.load.add(spent);
        spent
    }

    /// Only among several threads is there anything to tell apart, and so reason to read a clock.
    #[inline]
    fn weighs_evidence(&self) -> bool {
        self.entitlement.is_some() && !self.task.is_only_thread()
    }

    /// What the process's threads share, brought up to date, if evidence is weighed.
    #[inline]
    fn threads(&self) -> Option<&Threads<Shared>> {
        let entitlement = self.entitlement.filter(|_| self.weighs_evidence())?;
        let threads = &self.thread.process.threads;
        threads.follow_input(self.task.tgid() as u64, &entitlement, self.now);
        Some(threads)
    }

    /// The grade that the process's rating earns a thread in `role`.
    #[inline]
    pub(crate) fn grade(&self, role: Role) -> Option<Grade> {
        let allowed = |_: &&Entitlement| !self.thread.process.is_never_promoted();
        Grade::of(self.entitlement.as_ref().filter(allowed)?, role, self.now)
    }

    #[inline]
    fn role(&self) -> Role {
        self.thread.role(&self.task, self.now.now())
    }

    /// Whether the thread is light work, as of the last count.
    #[inline]
    fn is_light(&self) -> bool {
        let fits = |local: &PerCpu| self.thread.load.fits(&local.light, self.now.clock());
        let now = self.now.now();
        // In a large pool, each thread mostly sleeps.
        let in_pool = || self.bulk().is_some_and(|bulk| bulk.is_at_work(now));
        switch::is_attended(now) && PerCpu::of(self.task.cpu()).is_some_and(fits) && !in_pool()
    }

    #[inline]
    fn bulk(&self) -> Option<&Bulk<Shared>> {
        Some(&self.now.application(self.entitlement?.account)?.bulk)
    }

    /// Counts the thread among its application's, if it is runnable.
    fn count_bulk(&self) {
        if let Some(bulk) = self.bulk().filter(|_| self.task.is_runnable()) {
            bulk.count(self.role(), self.task.cpu_count(), self.now.now());
        }
    }

    /// The grade of a thread that is being woken `by` that.
    #[inline]
    pub(super) fn on_waking(&self, by: Waker<'_, Shared>) -> Option<Grade> {
        let (thread, now) = (self.thread, self.now.now());
        if let Some(threads) = self.threads() {
            let spent = self.count(thread.usage.waking(self.totals()));
            thread.evidence.wake(by, spent, threads, now);
        } else if matches!(by, Waker::Contact) {
            thread.contact(now);
        }
        let grade = self.entitlement.and_then(|_| self.grade(self.role()));
        grade.or_else(|| self.light_on_waking())
    }

    /// The grade of an ordinary thread that is being woken.
    #[inline]
    pub(super) fn light_on_waking(&self) -> Option<Grade> {
        match may_be_light(self.thread, self.now) {
            true => self.weigh_on_waking(),
            false => None,
        }
    }

    fn weigh_on_waking(&self) -> Option<Grade> {
        // With nothing to get past, the fair class places it better.
        if self.task.cpu().activity() == Activity::Idle {
            return None;
        }
        self.count(self.thread.usage.waking(self.totals()));
        if self.is_light() {
            return Some(LIGHT);
        }
        self.thread.heavy_at.write_once(self.now.now().0);
        None
    }

    /// The grade of a thread at any other time. It may stay light work, but cannot become that.
    pub(super) fn meanwhile(&self) -> Option<Grade> {
        let thread = self.thread;
        let spent = self.count(thread.usage.running(self.task.time_run()));
        if let Some(threads) = self.threads() {
            thread.evidence.charge(spent.ran, threads, self.now.now());
        }
        let light = || {
            thread
                .grade()
                .filter(|it| it.level == Level::Light && self.is_light())
        };
        self.grade(self.role()).or_else(light)
    }

    /// Whether the thread is light work or, if it sleeps, is likely to wake up as that.
    pub(crate) fn is_likely_light(&self) -> bool {
        if !self.task.is_runnable() && !self.weighs_evidence() {
            // Its wake-up would count the same.
            self.count(self.thread.usage.waking(self.totals()));
        }
        self.is_light()
    }

    /// The role that the thread has or, if it sleeps, is likely to wake up in.
    pub(crate) fn likely_role(&self) -> Role {
        if self.task.is_runnable() || !self.weighs_evidence() {
            return self.role();
        }
        let (thread, now) = (self.thread, self.now.now());
        let slept = thread.usage.asleep_for(self.totals());
        (thread.evidence).role_on_waking(&thread.process.threads, slept, now)
    }
}

/// The grade of a kernel thread that is niced. It may hold any process's locks, as khugepaged does
/// while it copies, so it must not be left behind the load with them: it can always become light.
pub(super) fn of_niced_kthread(task: PiLocked<'_>) -> Option<Grade> {
    let look = Look {
        task,
        thread: task.thread()?,
        entitlement: None,
        now: &Now::get(),
    };
    look.count(look.thread.usage.waking(look.totals()));
    look.is_light().then_some(LIGHT)
}

/// Whose threads are being looked at.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Occasion {
    /// Just this one.
    Thread,
    /// All of its process's, in turn.
    Process,
}

/// The grade that `task` has earned, when it is not being woken.
pub(super) fn earned(task: PiLocked<'_>, occasion: Occasion) -> Option<Grade> {
    let (thread, now) = (task.thread()?, &Now::get());
    if task.is_kthread() {
        return Some(KTHREAD);
    }
    let entitlement = thread.process.entitlement(now);
    let look = Look {
        task,
        thread,
        entitlement,
        now,
    };
    let grade = look.meanwhile();
    if occasion == Occasion::Process {
        look.count_bulk();
    }
    grade
}
