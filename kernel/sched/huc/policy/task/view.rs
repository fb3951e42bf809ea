// SPDX-License-Identifier: GPL-2.0

//! The grade that a thread has earned: by its process's rating and its own kind, or as light work.

use crate::policy::{
    class::{
        bulk::Bulk,
        evidence::{Contacts, ThreadKind, Waker},
        grade::Grade,
        usage::{Spent, Totals},
    },
    event::Event,
    level::Level,
    machine::{
        cpu::Activity,
        task::{PiLocked, Task, ThreadOf},
        Machine,
    },
    standing::Entitlement,
    state::process::Process,
    Word,
};

pub(super) const KTHREAD: Grade = Grade::plain(Level::Kthread);
const LIGHT: Grade = Grade::plain(Level::Light);

/// Whether an ordinary thread that is being woken is worth weighing. A busy one may wake many times
/// in a tick, and does not get lighter in one.
#[inline]
pub(super) fn may_be_light<M: Machine>(thread: &ThreadOf<M>, machine: &M) -> bool {
    machine.global().is_attended(machine.now()) && thread.heavy_at.time() != machine.now()
}

/// What `task`, which is `thread`, is to its process.
#[inline]
pub(super) fn kind_of<M: Machine>(task: &M::Task, thread: &ThreadOf<M>, machine: &M) -> ThreadKind {
    let contacts = &thread.process.contacts;
    match task.is_only_thread() {
        true => contacts.sole_kind(),
        false => thread.evidence.kind(contacts, machine.now()),
    }
}

/// `thread` takes input or delivers output.
#[inline]
pub fn contact<M: Machine>(thread: &ThreadOf<M>, machine: &M) {
    (thread.evidence).contact(&thread.process.contacts, machine.now());
}

/// Whose threads are being looked at.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Occasion {
    /// Just this one.
    Thread,
    /// All of its process's, in turn.
    Process,
}

/// One look at one thread.
pub struct TaskView<'a, 'lock, M: Machine> {
    /// The thread, as the kernel knows it.
    pub task: M::PiLocked<'lock>,
    /// As HuC knows it.
    pub thread: &'a ThreadOf<M>,
    /// Its process's.
    pub entitlement: Option<Entitlement>,
    /// The kernel.
    pub machine: &'a M,
}

impl<'a, 'lock, M: Machine> TaskView<'a, 'lock, M> {
    /// That of a thread whose process has no ratings.
    #[inline]
    pub(super) fn unrated(
        task: M::PiLocked<'lock>,
        thread: &'a ThreadOf<M>,
        machine: &'a M,
    ) -> Self {
        Self {
            task,
            thread,
            entitlement: None,
            machine,
        }
    }

    #[inline]
    fn totals(&self) -> Totals {
        Totals {
            clock: self.machine.clock(),
            ran: self.task.time_run(),
            waited: self.task.time_waited(),
        }
    }

    #[inline]
    fn count(&self, spent: Spent) -> Spent {
        self.thread.load.add(spent);
        spent
    }

    /// Counts what a thread that is not runnable has done, up to now.
    #[inline]
    fn count_sleep(&self) -> Spent {
        self.count(self.thread.usage.waking(self.totals()))
    }

    /// Only among several threads is there anything to tell apart, and so reason to read a clock.
    #[inline]
    fn weighs_evidence(&self) -> bool {
        self.entitlement.is_some() && !self.task.is_only_thread()
    }

    /// What the process's threads share, brought up to date, if evidence is weighed.
    #[inline]
    fn contacts(&self) -> Option<&Contacts<M::Word>> {
        let entitlement = self.entitlement.filter(|_| self.weighs_evidence())?;
        let contacts = &self.thread.process.contacts;
        contacts.follow_input(self.task.leader() as u64, &entitlement, self.machine);
        Some(contacts)
    }

    #[inline]
    fn kind(&self) -> ThreadKind {
        kind_of(&*self.task, self.thread, self.machine)
    }

    /// The grade that the process's rating earns this thread.
    #[inline]
    fn rated_grade(&self) -> Option<Grade> {
        let (entitlement, machine) = (self.entitlement.as_ref()?, self.machine);
        if machine.count_if(self.thread.process.never.flag(), Event::KeptNever) {
            return None;
        }
        let grade = Grade::of(entitlement, self.kind(), machine);
        machine.count_if(grade.is_none(), Event::KeptBulk);
        grade
    }

    /// Whether the thread is light work, as of the last count.
    #[inline]
    fn is_light(&self) -> bool {
        let (machine, now) = (self.machine, self.machine.now());
        let fits = || {
            let state = machine.cpu_state(self.task.cpu());
            state.is_some_and(|state| self.thread.load.fits(&state.light, machine.clock()))
        };
        // In a large pool, each thread mostly sleeps.
        let in_pool = || self.bulk().is_some_and(|bulk| bulk.is_at_work(now));
        machine.global().is_attended(now) && fits() && !in_pool()
    }

    #[inline]
    fn bulk(&self) -> Option<&Bulk<M::Word>> {
        Some(&self.machine.application(self.entitlement?.account)?.bulk)
    }

    /// Counts the thread among its application's, if it is runnable.
    fn count_bulk(&self) {
        if let Some(bulk) = self.bulk().filter(|_| self.task.is_runnable()) {
            let is_bulk = self.kind() == ThreadKind::Bulk;
            bulk.count(is_bulk, self.task.cpu_count(), self.machine.now());
        }
    }

    /// The grade of a thread that is being woken `by` that.
    #[inline]
    pub(super) fn on_waking(&self, by: Waker<'_, M::Word>) -> Option<Grade> {
        if let Some(contacts) = self.contacts() {
            let (spent, now) = (self.count_sleep(), self.machine.now());
            self.thread.evidence.wake(by, spent, contacts, now);
        } else if matches!(by, Waker::Contact) {
            contact(self.thread, self.machine);
        }
        self.rated_grade().or_else(|| self.light_on_waking())
    }

    /// The grade of an ordinary thread that is being woken.
    #[inline]
    pub(super) fn light_on_waking(&self) -> Option<Grade> {
        match may_be_light(self.thread, self.machine) {
            true => self.weigh_on_waking(),
            false => None,
        }
    }

    fn weigh_on_waking(&self) -> Option<Grade> {
        // With nothing to get past, the fair class places it better.
        if self.machine.activity(self.task.cpu()) == Activity::Idle {
            return None;
        }
        let grade = self.weigh();
        if self.machine.count_if(grade.is_none(), Event::KeptHeavy) {
            self.thread.heavy_at.set_time(self.machine.now());
        }
        grade
    }

    /// The grade of light work, if the thread is that.
    pub(super) fn weigh(&self) -> Option<Grade> {
        self.count_sleep();
        self.is_light().then_some(LIGHT)
    }

    /// The grade of a thread at any other time. It may stay light work, but cannot become that.
    fn meanwhile(&self) -> Option<Grade> {
        let thread = self.thread;
        let spent = self.count(thread.usage.running(self.task.time_run()));
        if let Some(contacts) = self.contacts() {
            (thread.evidence).charge(spent.ran, contacts, self.machine.now());
        }
        let stays_light = |old: &Grade| old.level == Level::Light && self.is_light();
        (self.rated_grade()).or_else(|| thread.grade().filter(stays_light))
    }

    /// Whether the thread is light work or, if it sleeps, is likely to wake up as that.
    pub fn is_likely_light(&self) -> bool {
        if !self.task.is_runnable() && !self.weighs_evidence() {
            // Its wake-up would count the same.
            self.count_sleep();
        }
        self.is_light()
    }

    /// The thread's kind or, if it sleeps, the one that it is likely to wake up as.
    pub fn likely_kind(&self) -> ThreadKind {
        if self.task.is_runnable() || !self.weighs_evidence() {
            return self.kind();
        }
        let (thread, now) = (self.thread, self.machine.now());
        let slept = thread.usage.asleep_for(self.totals());
        (thread.evidence).kind_on_waking(&thread.process.contacts, slept, now)
    }
}

/// The grade that `task`, which is `thread`, has earned, when it is not being woken.
pub(super) fn earned<M: Machine>(
    (task, thread): (M::PiLocked<'_>, &ThreadOf<M>),
    occasion: Occasion,
    machine: &M,
) -> Option<Grade> {
    if task.is_kthread() {
        return Some(KTHREAD);
    }
    let view = TaskView {
        entitlement: thread.process.entitlement(machine),
        ..TaskView::unrated(task, thread, machine)
    };
    let grade = view.meanwhile();
    if occasion == Occasion::Process {
        view.count_bulk();
    }
    grade
}
