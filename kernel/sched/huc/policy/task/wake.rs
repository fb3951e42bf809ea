// SPDX-License-Identifier: GPL-2.0

//! A wake-up: the edge that it counts on, the loan that it carries, and what it shows of two threads.

use super::{
    lend, promotion,
    view::{self, Sleep, TaskView},
    waits,
};
use crate::policy::{
    class::{
        evidence::{ThreadKind, Waker},
        grade::Grade,
        wait::Holder,
    },
    control::pad,
    event::Event,
    graph::wakeup::{Traits, Via},
    level::Level,
    machine::{
        task::{Class, PiLocked, Task, ThreadOf},
        Machine, Trace,
    },
    rating::{Rating, Ratings},
    standing::{
        lending::{Grant, Offer},
        loan::{Loan, Purpose},
        Entitlement, Reason,
    },
    state::{accounts::REMAPPERS, process::Process},
    stutter::watch::{self, Blocked},
    units::{Nanos, NodeId},
    Word,
};

/// Who gets the credit for a wake-up.
#[derive(Clone, Copy)]
pub enum Cause {
    /// An interrupt, a kernel thread or flow control.
    Nobody,
    /// An input device.
    Device,
    /// One that the woken process has to itself.
    GrabbedDevice,
    /// The current process, or the one that wrote to the pty which the current worker is flushing.
    Process(NodeId, Via),
}

/// One wake-up.
struct Wakeup<'a, 'lock, M: Machine> {
    task: M::Movable<'lock>,
    thread: &'a ThreadOf<M>,
    /// The task that makes it, or that an interrupt which makes it has found running.
    current: &'a M::Task,
    /// Where that runs.
    cpu: M::Cpu,
    /// The task has waited for a lock or the disk. That is no rest, and its waker has nothing to tell it.
    was_blocked: bool,
    /// What it has waited for, if that was noted.
    holder: Option<Holder>,
    machine: &'a M,
}

/// Until the next tick, more messages from the one task to the other would show nothing new, as long
/// as both stay in the fair class. It is `HUC_WAKE_SETTLED`.
pub const SETTLED: i32 = -1;

/// `task` is being woken by or in `current`, which runs on `cpu`. Gives a waiter for
/// [`waits::follow`] once the lock has been dropped, or [`SETTLED`], or zero.
#[inline]
pub fn wake<M: Machine>(
    task: M::Movable<'_>,
    cause: Cause,
    (current, cpu): (&M::Task, M::Cpu),
    machine: &M,
) -> i32 {
    let Some(thread) = M::thread(&task) else {
        return 0;
    };
    let (mut was_blocked, mut to_follow) = (!task.sleeps_interruptibly(), 0);
    if was_blocked {
        waits::left_in_kernel::<M>(&task);
    }
    let mut holder = None;
    if thread.wait.is_on() {
        holder = thread.wait.holder();
        was_blocked |= holder.is_some_and(|it| it.kind.is_for_a_lock());
        let waker = matches!(cause, Cause::Process(..)).then_some(current);
        to_follow = waits::wake((*task, thread), waker, machine);
    }
    if machine.now() < machine.global().pad_news_until.time()
        && !was_blocked
        && matches!(cause, Cause::Process(_, Via::Message))
    {
        pad::pass_on(current, &**task, machine);
    }
    let wakeup = || Wakeup {
        task,
        thread,
        current,
        cpu,
        was_blocked,
        holder,
        machine,
    };
    if task.is_kthread() {
        promotion::apply((task, thread), view::kthread_grade(machine), machine);
    } else if !wakeup().unrelated(cause) {
        wakeup().with_ratings(cause);
    } else if holder.is_none() && !view::is_worth_weighing(thread, machine) {
        return SETTLED;
    }
    to_follow
}

impl<'a, M: Machine> Wakeup<'a, '_, M> {
    /// Most wake-ups have nothing to do with the user, and must cost next to nothing. Handles one of
    /// those, or returns false.
    #[inline(always)]
    fn unrelated(&self, cause: Cause) -> bool {
        let (task, woken, machine) = (self.task, &*self.thread.process, self.machine);
        if !woken.summary().is_plain() {
            return false;
        }
        match cause {
            Cause::Device | Cause::GrabbedDevice => return false,
            Cause::Process(from, via) if from != woken.id && !self.was_blocked => {
                let waker = M::process(self.current);
                if !waker.is_some_and(|waker| waker.id == from && waker.summary().is_plain()) {
                    return false;
                }
                lend::note_unrated_waker(woken, via, machine);
                self.record((from, via), false, Traits::of(via, false), false);
            }
            Cause::Process(..) | Cause::Nobody => {}
        }
        let may_change = !task.is_fair() || self.thread.deputy.may_stand_in();
        if may_change || view::is_worth_weighing(self.thread, machine) {
            self.regrade_ordinary(cause);
        }
        true
    }

    #[inline(never)]
    fn regrade_ordinary(&self, cause: Cause) {
        let (task, thread, machine) = (self.task, self.thread, self.machine);
        let view = TaskView::unrated(*task, thread, machine);
        let grade = view.ordinary_on_waking(|| self.sleep(cause));
        promotion::apply((task, thread), grade, machine);
    }

    /// What the sleep that is ending has been. What is promoted and rests passes no stretch on.
    #[inline]
    fn sleep(&self, cause: Cause) -> Sleep<'a, M::Word> {
        let current = self.current;
        let waker = M::thread(current).filter(|waker| {
            let is_prompt = || waker.grade().is_some_and(|it| it.level < Level::Light);
            let is_ordinary = current.is_fair() || (current.class() == Class::Huc && !is_prompt());
            matches!(cause, Cause::Process(id, _) if id == waker.process.id)
                && is_ordinary
                && current.session() == self.task.session()
        });
        match waker {
            _ if self.was_blocked => Sleep::Blocked,
            Some(waker) => Sleep::EndedBy(&waker.stretch),
            None => Sleep::Chosen,
        }
    }

    /// Counts the wake-up on its edge, and traces it.
    #[inline(always)]
    fn record(&self, (from, via): (NodeId, Via), lent: bool, traits: Traits, rated: bool) {
        let to = self.thread.process.id;
        self.machine.trace(Trace::Wakeup {
            from,
            to,
            via,
            lent,
        });
        (self.machine).log_wakeup((*self.task, self.cpu), (from, to), traits, rated);
    }

    #[inline(never)]
    fn with_ratings(&self, cause: Cause) {
        let (task, thread, machine) = (self.task, self.thread, self.machine);
        let woken = &*thread.process;
        let waker = match cause {
            Cause::Process(id, _) => M::thread(self.current).filter(|it| it.process.id == id),
            Cause::Nobody | Cause::Device | Cause::GrabbedDevice => None,
        };
        let (entitlement, by) = match cause {
            Cause::Device => (input_arrives(woken, false, machine), Waker::Contact),
            Cause::GrabbedDevice => (input_arrives(woken, true, machine), Waker::Contact),
            _ if self.was_blocked => (woken.entitlement(machine), Waker::Kernel),
            Cause::Process(id, via) if id != woken.id => match self.follow((id, via), waker) {
                (entitlement, true) => (entitlement, Waker::Contact),
                (entitlement, false) => (entitlement, Waker::Outside),
            },
            Cause::Process(..) | Cause::Nobody => {
                let sibling = waker.map(|waker| Waker::Sibling(&waker.evidence));
                (
                    woken.entitlement(machine),
                    sibling.unwrap_or(Waker::Outside),
                )
            }
        };
        let for_waker = entitlement.zip(waker).and_then(|(entitlement, waker)| {
            if self.current.class() != Class::Huc {
                return self.current.is_fair().then_some((None, entitlement.server));
            }
            let theirs = waker.grade()?;
            if waker.process.summary().is_server() {
                answer(theirs, &entitlement, machine);
            }
            Some((Some(theirs), entitlement.server))
        });
        let view = TaskView {
            entitlement,
            ..TaskView::unrated(*task, thread, machine)
        };
        let grade = view
            .on_waking(by, || self.sleep(cause))
            .map(|ours| match for_waker {
                Some((theirs, is_server)) => ours.woken_by(theirs, is_server),
                None => ours,
            });
        promotion::apply((task, thread), grade, machine);
        if let Some(entitlement) = entitlement {
            self.witness(cause, waker, entitlement.server);
        }
    }

    /// Tells the journal of stutters. The woken process is rated, and `is_server` or not.
    #[inline]
    fn witness(&self, cause: Cause, waker: Option<&ThreadOf<M>>, is_server: bool) {
        let (current, machine) = (self.current, self.machine);
        let blocked = self.was_blocked.then_some(Blocked {
            holder: self.holder,
            current,
            by_current: waker.is_some(),
        });
        watch::wake((&**self.task, self.thread), blocked, machine);
        match (waker, cause) {
            (Some(waker), _) if waker.process.may_be_rated() => {
                watch::look((current, waker), machine);
                if is_server && !waker.process.summary().is_server() {
                    watch::deliver((current, waker), &*self.thread.process, machine);
                }
            }
            // A worker is handing on what a program in a terminal has printed.
            (None, Cause::Process(id, Via::Print)) => {
                machine.with_process(id, |_, leader| {
                    M::thread(leader).inspect(|it| watch::look((leader, it), machine));
                });
            }
            _ => {}
        }
    }

    /// Counts a wake-up by the process `from` on its edge, and lends what there is to lend. Gives
    /// what the woken process is then entitled to, and whether its thread has made contact.
    #[inline]
    fn follow(
        &self,
        (from, via): (NodeId, Via),
        waker: Option<&ThreadOf<M>>,
    ) -> (Option<Entitlement>, bool) {
        let (woken, current, machine) = (&*self.thread.process, self.current, self.machine);
        let ours = woken.summary();
        let theirs = waker.map(|it| it.process.summary()).unwrap_or_default();
        let with_server = ours.is_server() || theirs.is_server();
        if let Some(waker) = waker {
            if with_server || (theirs.is_borrower() && ours.is_rated()) {
                view::contact(waker, machine);
                let (tid, leader) = (current.tid() as u64, current.leader() as u64);
                (waker.process.contacts).delivered(tid, leader, theirs.is_server());
            }
            // A reported process has no use for a loan, and only a borrower keeps track of its errand.
            if let Some(entitlement) = woken.outright(machine).filter(|_| !theirs.is_borrower()) {
                let lent = theirs.is_rated() && !theirs.is_server() && via != Via::Print;
                self.record((from, via), lent, Traits::of(via, false), true);
                return (Some(entitlement), with_server);
            }
        }
        // What a bulk thread asks for is bulk work.
        let is_bulk =
            |it| theirs.is_rated() && view::kind_of(current, it, machine) == ThreadKind::Bulk;
        let offer = match waker {
            Some(waker) if machine.count_if(is_bulk(waker), Event::BulkWakeup) => Offer::Nothing,
            Some(waker) => lend::offer(&*waker.process, via, woken.id, machine),
            None => lend::offer_on_behalf(from, via, woken.id, machine),
        };
        let (lent, entitlement) = match offer {
            Offer::Unrated | Offer::Answer | Offer::Nothing if !ours.is_rated() => {
                if offer == Offer::Unrated {
                    lend::note_unrated_waker(woken, via, machine);
                }
                (false, None)
            }
            _ => lend::receive(from, offer, woken, machine),
        };
        let is_borrower = entitlement.is_some_and(|it| it.borrowed);
        machine.count_if(lent && is_borrower, Event::WakeupLoan);
        // Only a borrower's loan says that an edge leads on through it.
        let traits = Traits::of(via, lent && matches!(offer, Offer::Relayed(_)));
        let rated = entitlement.is_some() || offer != Offer::Unrated;
        self.record((from, via), lent, traits, rated);
        let is_called_on = !matches!(offer, Offer::Unrated | Offer::Nothing);
        (entitlement, with_server || (is_called_on && is_borrower))
    }
}

/// A server that has `grade` is waking a thread of `client`.
#[inline]
fn answer(grade: Grade, client: &Entitlement, machine: &impl Machine) {
    let [server, client] = [grade.account, client.account].map(|it| machine.application(it));
    if let Some((server, client)) = server.zip(client) {
        client.answered_by(server, machine);
    }
}

/// A reporter has to run before it can report the first key after a pause. So has a remapper,
/// which has `grabbed` the device and makes input of its own. A logger does neither.
fn input_arrives<M: Machine>(
    woken: &M::Process,
    grabbed: bool,
    machine: &M,
) -> Option<Entitlement> {
    let ratings = Ratings::new(Rating::FULL.0, 0);
    let entitlement = woken.with(machine, |standing| {
        if machine.count_if(standing.serves(woken.id), Event::ReporterWoken) {
            standing.raise(ratings, machine.now());
            standing.device_input(machine.now());
        } else if machine.count_if(grabbed && woken.makes_input.flag(), Event::RemapperLoan) {
            let grant = Grant {
                ratings,
                loan: Loan::new(REMAPPERS, Purpose::Request, machine),
                reason: Reason::Remapper,
            };
            standing.borrow(NodeId::NONE, grant, machine);
        }
        standing.entitlement(machine)
    });
    let delivers = |it: &Entitlement| it.server || it.account == REMAPPERS;
    let account = entitlement.filter(delivers).map(|it| it.account);
    if let Some(application) = account.and_then(|it| machine.application(it)) {
        let (until, attended) = (
            machine.now() + Nanos::SECOND,
            &machine.global().attended_until,
        );
        application.played_until.set_time(until);
        attended.set_time(attended.time().max(until));
    }
    entitlement
}

/// `current` is writing to uinput.
pub fn input_written<M: Machine>(current: &M::Task) {
    if let Some(process) = M::process(current) {
        process.makes_input.set_flag(true);
    }
}

/// `current` has read keys that `writer` gave to its pty.
///
/// Keys that find their reader awake wake nobody, and an editor that has fallen behind is always
/// awake. They may also have lain unread for long, so they count only while `writer` has input.
pub fn keys_read<M: Machine>(current: &M::Task, writer: NodeId, machine: &M) {
    let unrated = |reader: &&ThreadOf<M>| reader.process.entitlement(machine).is_none();
    let Some(reader) = M::thread(current).filter(unrated) else {
        return;
    };
    let offer = lend::offer_on_behalf(writer, Via::Keys, reader.process.id, machine);
    if matches!(offer, Offer::Certain(grant) if grant.loan.purpose() == Purpose::Input) {
        machine.count(Event::KeysLoan);
        lend::receive(writer, offer, &*reader.process, machine);
        view::contact(reader, machine);
        promotion::review(current, machine);
    }
}
