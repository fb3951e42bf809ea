// SPDX-License-Identifier: GPL-2.0

//! The grade that a thread has earned: by its process's rating and its own kind, or as ordinary work.

use crate::policy::{
    class::{
        attention::Attended,
        chance::{Chance, Ration},
        evidence::{Contacts, ThreadKind, Waker},
        grade::Grade,
        stretch::{Stretch, Work},
        table::{self, Cell},
        usage::{Spent, Totals},
    },
    event::Event,
    level::Level,
    machine::{
        cpu::Activity,
        task::{PiLocked, Task, ThreadOf},
        Machine,
    },
    standing::{loan::Account, Entitlement},
    state::{accounts, process::Process},
    units::Nanos,
    Word,
};

/// Whether an ordinary thread that is being woken is worth weighing. With nothing rated it has
/// nothing to get past. And a busy one may wake many times in a tick, and does not change in one.
#[inline]
pub(super) fn is_worth_weighing<M: Machine>(thread: &ThreadOf<M>, machine: &M) -> bool {
    machine.global().is_attended(machine.now()) && thread.heavy_at.time() != machine.now()
}

/// That of any kernel thread. With nothing rated it has nothing to get past either.
#[inline]
pub(super) fn kthread_grade(machine: &impl Machine) -> Option<Grade> {
    (machine.global().is_attended(machine.now())).then_some(Grade::plain(Level::Kthread))
}

/// What `task`, which is `thread`, is to its process.
#[inline]
pub fn kind_of<M: Machine>(task: &M::Task, thread: &ThreadOf<M>, machine: &M) -> ThreadKind {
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

/// What a sleep was.
pub(super) enum Sleep<'a, W> {
    /// A rest.
    Chosen,
    /// A wait for the disk or for a lock.
    Blocked,
    /// A wait for other work of the thread's own session.
    EndedBy(&'a Stretch<W>),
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
    pub fn unrated(task: M::PiLocked<'lock>, thread: &'a ThreadOf<M>, machine: &'a M) -> Self {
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

    /// Counts what a thread that is not runnable has done, up to now.
    #[inline]
    fn count_sleep(&self, sleep: Sleep<'_, M::Word>) -> Spent {
        let (totals, stretch) = (self.totals(), &self.thread.stretch);
        let spent = self.thread.usage.waking(totals);
        match sleep {
            Sleep::Chosen => stretch.rest(spent, totals.clock),
            Sleep::Blocked => stretch.pause(spent.slept),
            Sleep::EndedBy(waker) => stretch.carry_on(waker, spent.slept, totals.clock),
        }
        spent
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

    /// Where work of `account` stands that last `rested` then, in that `row`.
    fn chance(&self, account: Account, rested: Nanos, row: &Ration<M::Word>) -> Chance {
        let application = self.machine.application(account);
        application.map_or(Chance::Failed, |it| {
            it.chances.take(rested, row, self.machine)
        })
    }

    /// Whether an application other than `account` has lately been taking from this CPU's fair class.
    #[inline]
    fn is_beside_another(&self, account: Account) -> bool {
        let state = self.machine.cpu_state(self.task.cpu());
        state.is_some_and(|state| state.takers.include_another(account, self.machine.now()))
    }

    /// Whether busy work that is played has.
    #[inline]
    fn is_beside_played(&self) -> bool {
        let state = self.machine.cpu_state(self.task.cpu());
        state.is_some_and(|state| state.takers.include_played(self.machine.now()))
    }

    /// Whether the thread's application is played or watched.
    fn is_attended(&self) -> bool {
        let application = (self.entitlement).and_then(|it| self.machine.application(it.account));
        application.is_some_and(|it| it.attention().attended() != Attended::Neither)
            && !self.thread.process.is_never_promoted()
    }

    /// The grade that the process's rating earns this thread.
    #[inline]
    pub(super) fn rated_grade(&self) -> Option<Grade> {
        let (entitlement, machine) = (self.entitlement.as_ref()?, self.machine);
        if machine.count_if(self.thread.process.is_never_promoted(), Event::KeptNever) {
            return None;
        }
        let kind = self.kind();
        let cell = Cell::of(entitlement, kind, machine);
        machine.count_if(cell.is_none() && kind == ThreadKind::Bulk, Event::KeptBulk);
        let application = machine.application(entitlement.account)?;
        let (is_at_work, seen) = match cell.filter(|cell| cell.sets.all) {
            Some(cell) => (
                cell.work != Work::Rests && !cell.sets.front && kind != ThreadKind::Unknown,
                &application.helped_at,
            ),
            None => (
                self.task.is_runnable() && self.thread.stretch.work(machine.clock()) != Work::Rests,
                &application.worked_at,
            ),
        };
        if is_at_work {
            seen.set_time(machine.now());
        }
        let cell = cell?;
        if cell.is_played && cell.work == Work::Busy && cell.sets.all {
            application.chances.have_all(machine.clock());
            self.thread.stretch.has_all();
        }
        let rested = || application.rested(cell.sets.front);
        let row = &machine.global().watched_chances;
        let chance = || self.chance(entitlement.account, rested(), row);
        let grade = cell.grade(entitlement, chance, machine);
        Some(Grade {
            // Its busy threads have the application's stock share on probation. That is all that it
            // can have beside a game.
            proxy: grade.level < Level::Light
                && application.has_busy_threads(machine)
                && self.is_beside_played(),
            ..grade
        })
    }

    /// The grade of a thread that no rating earns any, as of the last count.
    fn ordinary_grade(&self) -> Option<Grade> {
        let (stretch, machine) = (&self.thread.stretch, self.machine);
        if !machine.global().is_attended(machine.now()) {
            return None;
        }
        let account = || accounts::of_group(self.task.stock().0);
        let own = self.entitlement.map_or(Account::NONE, |it| it.account);
        let waiting = match stretch.is_steady() {
            true => Grade::protected(Level::Probation),
            false => Grade::plain(Level::Probation),
        };
        let grade = match stretch.work(machine.clock()) {
            Work::Rests => Grade::plain(Level::Light),
            // The fair class gives it its stock share, or it gives way to its own front threads.
            _ if !self.is_beside_another(own) && !self.is_beside_played() => return None,
            _ if self.is_attended() => Grade::protected(Level::Probation),
            Work::Fresh => waiting,
            Work::Busy => {
                let row = &machine.global().other_chances;
                match self.chance(account(), stretch.rested()?, row) {
                    Chance::Failed => return None,
                    // A job must not cost what rests a frame, even for a chance.
                    chance => (table::during(chance)
                        .filter(|_| self.is_beside_played() || stretch.is_steady()))
                    .unwrap_or(waiting),
                }
            }
        };
        Some(Grade {
            account: account(),
            ..grade
        })
    }

    /// The grade of a thread that is being woken `by` that, from such a `sleep`.
    #[inline]
    pub(super) fn on_waking<'w>(
        &self,
        by: Waker<'_, M::Word>,
        sleep: impl Fn() -> Sleep<'w, M::Word>,
    ) -> Option<Grade> {
        if let Some(contacts) = self.contacts() {
            let (spent, now) = (self.count_sleep(sleep()), self.machine.now());
            self.thread.evidence.wake(by, spent, contacts, now);
            return self.rated_grade().or_else(|| self.weigh_on_waking());
        }
        if matches!(by, Waker::Contact) {
            contact(self.thread, self.machine);
        }
        let grade = self.rated_grade();
        // Its stretch passes to its children and to those that it wakes, and counts when a loan ends.
        if grade.is_some_and(|grade| grade.borrowed || grade.level >= Level::Light) {
            self.count_sleep(sleep());
        }
        grade.or_else(|| self.ordinary_on_waking(sleep))
    }

    /// The same for an ordinary thread.
    #[inline]
    pub(super) fn ordinary_on_waking<'w>(
        &self,
        sleep: impl FnOnce() -> Sleep<'w, M::Word>,
    ) -> Option<Grade> {
        if !is_worth_weighing(self.thread, self.machine) {
            return None;
        }
        self.count_sleep(sleep());
        self.weigh_on_waking()
    }

    fn weigh_on_waking(&self) -> Option<Grade> {
        // With nothing to get past, the fair class places it better.
        if self.entitlement.is_none() && self.machine.activity(self.task.cpu()) == Activity::Idle {
            if self.thread.stretch.work(self.machine.clock()) != Work::Rests {
                self.thread.heavy_at.set_time(self.machine.now());
            }
            return None;
        }
        let grade = self.ordinary_grade();
        if self.machine.count_if(grade.is_none(), Event::KeptBusy) {
            self.thread.heavy_at.set_time(self.machine.now());
        }
        grade
    }

    /// The grade of a thread that has earned a rated one, but is to count as ordinary.
    pub(super) fn weigh(&self) -> Option<Grade> {
        if !self.task.is_runnable() {
            self.count_sleep(Sleep::Chosen);
        }
        self.ordinary_grade()
    }

    /// The grade of a thread at any other time.
    fn meanwhile(&self) -> Option<Grade> {
        let thread = self.thread;
        if let Some(contacts) = self.contacts() {
            let spent = thread.usage.running(self.task.time_run());
            (thread.evidence).charge(spent.ran, contacts, self.machine.now());
        }
        self.rated_grade().or_else(|| self.ordinary_grade())
    }

    /// What the thread does as an ordinary one or, if it sleeps, would do if it woke by itself.
    pub fn likely_work(&self) -> Work {
        let (thread, totals) = (self.thread, self.totals());
        match self.task.is_runnable() {
            true => thread.stretch.work(totals.clock),
            false => (thread.stretch).work_on_waking(thread.usage.asleep_for(totals), totals.clock),
        }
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
    machine: &M,
) -> Option<Grade> {
    if task.is_kthread() {
        return kthread_grade(machine);
    }
    let view = TaskView {
        entitlement: thread.process.entitlement(machine),
        ..TaskView::unrated(task, thread, machine)
    };
    view.meanwhile()
}
