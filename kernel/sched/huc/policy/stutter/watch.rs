// SPDX-License-Identifier: GPL-2.0

//! Gathers incidents and deliveries, at the ticks and at the wake-ups of rated processes.
//!
//! A context switch tells it nothing. A thread's waits for a CPU are read from its totals, when a tick
//! finds it running or it wakes another. Who had the CPU meanwhile is known from the ticks alone.

use super::{
    incident::{Cause, Incident, Party, Rank},
    journal::{Delivery, Kind},
    rhythm::Rhythm,
};
use crate::policy::{
    class::{
        attention::Attended,
        evidence::ThreadKind,
        wait::{Holder, Kind as Wait},
    },
    machine::{
        task::{Class, Task, ThreadOf},
        Machine,
    },
    standing::{Entitlement, Reason},
    state::{accounts, process::Process},
    task::view,
    tuning::{LEAST_INCIDENT, LEAST_STUTTER, RESPONSE},
    units::Nanos,
    Word,
};

/// What is kept of one thread.
#[derive(Default)]
pub struct Notes<W> {
    rhythm: Rhythm<W>,
    /// How often it will have slept, for as long as the two totals mean anything.
    sleeps: W,
    /// Its time waiting for a CPU, at the last look.
    waited: W,
    /// Its time under `cpu.max` likewise, or the most that there is unless it was in the fair class.
    throttled: W,
    /// When it last sent a request to a disk.
    sent: W,
    /// When it last did so for a page in swap.
    swapped: W,
}

impl<W: Word> Notes<W> {
    /// The totals of `task` count from now on.
    #[inline]
    fn begin(&self, task: &impl Task) {
        self.sleeps.set(task.sleeps());
        self.waited.set_time(task.time_waited());
        // No other class is throttled.
        (self.throttled).set(match task.is_fair() {
            true => task.time_throttled().0,
            false => u64::MAX,
        });
    }
}

fn party<M: Machine>(task: &M::Task) -> Party {
    let grade = M::thread(task).and_then(|thread| thread.grade());
    let rank = match task.class() {
        Class::Deadline | Class::Realtime => Rank::Realtime,
        _ if task.is_kthread() => Rank::Kernel,
        Class::Huc if grade.is_some_and(|it| !accounts::is_of_group(it.account)) => Rank::Promoted,
        _ => Rank::Ordinary,
    };
    Party {
        tid: task.tid(),
        rank,
        process: task.identity(),
    }
}

/// What `thread` is entitled to, if the user may be waiting for it. A job is not a response.
fn on_the_way<M: Machine>(
    task: &M::Task,
    thread: &ThreadOf<M>,
    machine: &M,
) -> Option<Entitlement> {
    let process = Some(&*thread.process).filter(|it| it.may_be_rated())?;
    let entitlement = process.outright(machine).or_else(|| {
        process.with(machine, |it| {
            it.entitlement(machine)
                .filter(|_| it.reason() != Reason::Forked)
        })
    })?;
    let attended = machine
        .application(entitlement.account)?
        .attention()
        .attended();
    let is_awaited =
        || thread.deputy.may_stand_in() || view::kind_of(task, thread, machine) != ThreadKind::Bulk;
    (attended != Attended::Neither && is_awaited()).then_some(entitlement)
}

/// Up to `end`, `task` has lost `length` to `cause`, and to the thread `culprit` unless that is zero.
#[inline(never)]
fn note<M: Machine>(
    (task, thread): (&M::Task, &ThreadOf<M>),
    (cause, length, end): (Cause, Nanos, Nanos),
    culprit: i32,
    machine: &M,
) -> Option<()> {
    let entitlement = on_the_way(task, thread, machine)?;
    // A server works for all its clients, and waits for the screen.
    if entitlement.server && matches!(cause, Cause::Busy | Cause::Lock) {
        return None;
    }
    let find = |tid| machine.with_task(tid, |it| Some(party::<M>(it)));
    let incident = Incident {
        cause,
        victim: party::<M>(task),
        account: entitlement.account,
        culprit: (culprit > 0)
            .then_some(culprit)
            .and_then(find)
            .unwrap_or_default(),
        begin: end - length,
        end,
        length,
    };
    let trouble = &machine.application(entitlement.account)?.trouble;
    trouble.extend(incident.begin, incident.end);
    machine.with_journal(|journal| journal.note(incident))
}

/// Notes what `task`, which is running or just has, has lost since it woke or was last looked at.
#[inline]
pub fn look<M: Machine>(it: (&M::Task, &ThreadOf<M>), machine: &M) {
    let waited = it.0.time_waited() - it.1.notes.waited.time();
    if waited >= LEAST_INCIDENT {
        note_wait(it, waited, machine);
    }
}

#[inline(never)]
fn note_wait<M: Machine>(it: (&M::Task, &ThreadOf<M>), waited: Nanos, machine: &M) -> Option<()> {
    let (task, notes) = (it.0, &it.1.notes);
    let (sleeps, was_throttled) = (
        task.sleeps().wrapping_sub(notes.sleeps.get()),
        notes.throttled.time(),
    );
    notes.begin(task);
    let end = match (sleeps, task.is_runnable()) {
        (0, _) => machine.now(),
        (1, false) => machine.now() - Some(task.sleep().1).filter(|&it| it < RESPONSE)?,
        // It was not rated when it woke, so the wait may be from any time.
        _ => return None,
    };
    let ticks = &machine.cpu_state(task.cpu())?.majority;
    let has_been_limited =
        || was_throttled.0 == u64::MAX && task.is_fair() && task.time_throttled() > Nanos::ZERO;
    let (cause, culprit) = match ticks.during(waited, end, machine.tick()) {
        _ if task.time_throttled() > was_throttled || has_been_limited() => (Cause::Limit, 0),
        None => (Cause::Interrupts, 0),
        Some(tid) => (Cause::Cpu, tid * i32::from(tid != task.tid())),
    };
    note(it, (cause, waited, end), culprit, machine)
}

/// The thread, which is rated, is being woken.
#[inline]
pub fn wake<M: Machine>(
    it: (&M::Task, &ThreadOf<M>),
    blocked: Option<Blocked<'_, M::Task>>,
    machine: &M,
) {
    look(it, machine);
    it.1.notes.begin(it.0);
    if let Some(blocked) = blocked {
        unblock(it, blocked, machine);
    }
}

/// `current` is sending a request to a disk.
#[inline]
pub fn request<M: Machine>(current: &M::Task, is_swap: bool, machine: &M) {
    if let Some(ThreadOf::<M> { notes, .. }) = M::thread(current) {
        let at = if is_swap { &notes.swapped } else { &notes.sent };
        at.set_time(machine.now());
    }
}

/// A sleep that the thread did not choose.
pub struct Blocked<'a, T> {
    /// What it has waited for, if that was noted.
    pub holder: Option<Holder>,
    /// The task that ends the sleep, or that an interrupt which does so has found running.
    pub current: &'a T,
    /// It is the former, and no kernel thread.
    pub by_current: bool,
}

#[inline(never)]
fn unblock<M: Machine>(
    it: (&M::Task, &ThreadOf<M>),
    blocked: Blocked<'_, M::Task>,
    machine: &M,
) -> Option<()> {
    let Blocked {
        holder,
        current,
        by_current,
    } = blocked;
    let ((cause, length), global) = (it.0.sleep(), machine.global());
    let began = machine.now() - length;
    let is_since = |at: &M::Word| at.time() + LEAST_STUTTER >= began;
    // A save waits for a filesystem's own thread, and that for the disk.
    let has_written =
        || current.is_kthread() && M::thread(current).is_some_and(|it| is_since(&it.notes.sent));
    let (cause, culprit) = match (cause, holder) {
        (
            _,
            Some(Holder {
                kind: Wait::Lock | Wait::FileLock,
                pid,
            }),
        ) => (Cause::Lock, pid),
        (Some(Cause::Disk), _) if is_since(&it.1.notes.swapped) => {
            (Cause::Memory, global.memory_hog.since(began))
        }
        (Some(Cause::Memory), _) => (Cause::Memory, global.memory_hog.since(began)),
        (Some(cause), _) if cause == Cause::Disk || has_written() => {
            (Cause::Disk, global.disk_hog.since(began))
        }
        (cause, _) => (cause?, current.tid() * i32::from(by_current)),
    };
    note(it, (cause, length, machine.now()), culprit, machine)
}

/// The tick has found `current` on `cpu`, where the time is going to `cause`.
#[inline]
pub fn tick<M: Machine>(
    current: &M::Task,
    cpu: M::Cpu,
    cause: impl FnOnce() -> Cause,
    machine: &M,
) {
    let (global, now) = (machine.global(), machine.now());
    let Some(state) = machine.cpu_state(cpu).filter(|_| global.is_attended(now)) else {
        return;
    };
    let cause = cause();
    match M::thread(current).filter(|it| it.process.may_be_rated()) {
        Some(thread) => {
            look((current, thread), machine);
            let culprit = global.memory_hog.since(now) * i32::from(cause == Cause::Memory);
            note(
                (current, thread),
                (cause, machine.tick(), now),
                culprit,
                machine,
            );
        }
        None if cause == Cause::Memory => global.memory_hog.see(current, now),
        None => {}
    }
    let tid = (cause != Cause::Interrupts).then(|| current.tid());
    state.majority.vote(tid, now, machine.tick());
}

/// `current`, which is rated and no server, is waking a `server`.
#[inline]
pub fn deliver<M: Machine>(current: (&M::Task, &ThreadOf<M>), server: &M::Process, machine: &M) {
    let rhythm = &current.1.notes.rhythm;
    let gap = rhythm.deliver(machine.now());
    // A thread that is held up again and again must not come to be thought that slow.
    if gap > Nanos::ZERO
        && (gap < LEAST_STUTTER
            || judge(current, gap, server, machine).is_none_or(|it| it == Cause::Busy))
    {
        rhythm.learn(gap, machine.now());
    }
}

/// Gives the cause, if `gap` is a stutter.
#[inline(never)]
fn judge<M: Machine>(
    (task, thread): (&M::Task, &ThreadOf<M>),
    gap: Nanos,
    server: &M::Process,
    machine: &M,
) -> Option<Cause> {
    let now = machine.now();
    let accounts =
        [thread.process.outright(machine)?, server.outright(machine)?].map(|it| it.account);
    let (own, theirs) = (
        machine.application(accounts[0])?,
        machine.application(accounts[1])?,
    );
    let since = match (own.trouble.since(now), theirs.trouble.since(now)) {
        (Some(a), Some(b)) => a.min(b),
        (a, b) => a.or(b)?,
    };
    if now < own.played_until.time() {
        return None;
    }
    let is_sound = theirs.attention().heard;
    let has_input = own.attention().input && !is_sound;
    for gap in thread
        .notes
        .rhythm
        .suspect(gap, since, has_input, now)
        .into_iter()
        .flatten()
    {
        let delivery = Delivery {
            kind: match gap.is_answer {
                true => Kind::Key,
                false if is_sound => Kind::Sound,
                false => Kind::Frame,
            },
            by: party::<M>(task),
            accounts,
            at: now,
            date: machine.date(),
        };
        if let Some(cause) = machine.with_journal(|journal| journal.explain(&delivery, gap))? {
            return Some(cause);
        }
    }
    None
}
