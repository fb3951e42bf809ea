// SPDX-License-Identifier: GPL-2.0

//! The callbacks of the scheduling class. `class.c` calls each with the rq locked and its clock up
//! to date, and each puts one question to the policy's run queue.

use super::context::Local;
use crate::{
    policy::{
        class::grade::Grade,
        cpu::{
            epoch::Occupant,
            run_queue::{Cpu as _, Woken},
        },
        level::{Level, Levels},
        units::Nanos,
    },
    sched::state::{thread::Thread, tunables},
    sys::{
        cpu::Cpu,
        rq::{Held, Rq},
        rwonce::AccessOnce,
        system,
        task::{Class, TaskExt},
    },
};
use kernel::task::Task;

/// A bit for each level that the class is to ignore, by its [`Level::public_number`].
#[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
pub(crate) static INJECTED: kernel::sync::atomic::Atomic<u32> =
    kernel::sync::atomic::Atomic::new(0);

/// The level to run: `due`, unless a test has asked for that one to stall.
#[inline]
#[cfg_attr(not(CONFIG_SCHED_HUC_FAULT_INJECTION), allow(unused_variables))]
fn with_injected_fault(due: Level, occupied: Levels) -> Level {
    #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
    if let ignored @ 1.. = INJECTED.read_once() {
        let mut levels = Iterator::chain(core::iter::once(due), occupied.iter());
        let heeded = levels.find(|level| ignored & (1 << level.public_number()) == 0);
        return heeded.unwrap_or(Level::Other);
    }
    due
}

/// A task's grade is withdrawn a moment before it leaves the class. Until then it comes last.
#[inline]
pub(super) fn grade_of(task: &Task) -> Grade {
    let grade = task.thread().and_then(Thread::grade);
    grade.unwrap_or(Grade::plain(Level::Probation))
}

/// Brings the epoch up to the rq's clock.
pub(crate) fn sync(rq: &mut Rq<'_>) {
    let cpu = Local::of(rq);
    rq.queue().sync(&cpu);
}

pub(crate) fn enqueue(rq: &mut Rq<'_>, task: Held<'_>, wakeup: bool) {
    let (cpu, shared) = (Local::of(rq), rq.shared());
    if let Some((queue, entity)) = rq.entity(task) {
        queue.enqueue((&task, entity), grade_of(&task), wakeup, &cpu);
        shared.publish(queue.census());
    }
    if let Some(thread) = task.thread() {
        keep_frequency(rq, thread);
    }
}

/// Utilisation is a CPU's signal and not a task's, so a busy task that moves has to bring it along.
#[inline]
fn keep_frequency(rq: &mut Rq<'_>, thread: &Thread) {
    let (from, to) = (thread.last_cpu.read_once(), rq.cpu().number());
    if from == to {
        return;
    }
    thread.last_cpu.write_once(to);
    if let Some(from) = Cpu::new(from).filter(|_| thread.duty.is_high(system::now())) {
        rq.inherit_utilisation(from);
    }
}

pub(crate) fn dequeue(rq: &mut Rq<'_>, task: Held<'_>) {
    let (cpu, shared) = (Local::of(rq), rq.shared());
    if let Some((queue, entity)) = rq.entity(task) {
        queue.dequeue(entity, &cpu);
        shared.publish(queue.census());
    }
}

pub(crate) fn charge(rq: &mut Rq<'_>, task: Held<'_>, time: Nanos) {
    let cpu = Local::of(rq);
    if let Some((queue, entity)) = rq.entity(task) {
        queue.charge(entity, grade_of(&task), time, &cpu);
    }
}

/// `task` has woken here, `by_running` if the running task did that with a message.
pub(crate) fn wakeup_preempt(rq: &mut Rq<'_>, task: Held<'_>, by_running: bool) {
    let Some(woken) = rq.peek_entity(&task).map(Woken::of) else {
        return;
    };
    let quantum = tunables::quantum();
    let preempts =
        rq.with_running(|_, queue, running| queue.preempts(woken, running, by_running, quantum));
    match preempts {
        Some(Some(Nanos::ZERO)) => rq.resched(),
        Some(Some(respite)) => rq.resched_within(respite),
        Some(None) => time_quantum(rq, grade_of(&task).level),
        None => {}
    }
}

/// Ends the turn at `level` by a timer, if the tick would be too late for that.
#[inline]
fn time_quantum(rq: &mut Rq<'_>, level: Level) {
    let quantum = tunables::quantum().0;
    if quantum < system::TICK && level != Level::Other && rq.peek().len(level) > 1 {
        rq.resched_within(quantum);
    }
}

/// Gives `None` when it is the turn of the fair class.
pub(crate) fn pick<'a>(rq: &'a mut Rq<'_>) -> Option<&'a Task> {
    let cpu = Local::of(rq);
    rq.with_running(|task, queue, entity| queue.reseat(task, entity));
    let turn = rq.queue().turn(&cpu)?;
    if let Some(piece) = turn.piece {
        rq.resched_within(piece);
    }
    time_quantum(rq, turn.level);
    let queue = rq.queue();
    queue.pick(with_injected_fault(turn.level, queue.occupied()))
}

/// `task` is to run: after a pick if `picked`, or else because it changed while it was running.
pub(crate) fn set_next(rq: &mut Rq<'_>, task: Held<'_>, picked: bool) {
    let Some((queue, entity)) = rq.entity(task) else {
        return;
    };
    queue.set_next(entity);
    // These are usually gone before a migration would pay. If not, the tick pushes.
    let is_brief = matches!(entity.level(), Some(Level::Kthread | Level::Light));
    if picked && !is_brief && queue.is_shared() {
        rq.push_soon();
    }
}

/// `next`, of another class, was picked although this one has tasks.
pub(crate) fn passed_over(rq: &mut Rq<'_>, next: Held<'_>) {
    let cpu = Local::of(rq);
    let occupant = match next.class() {
        Class::Fair => Occupant::Level(Level::Other),
        Class::Idle => Occupant::Idle,
        _ => Occupant::Above,
    };
    // A higher class is picked without asking this one, so `pick` has not done this.
    rq.with_running(|task, queue, entity| queue.reseat(task, entity));
    rq.queue().pass_over(occupant, &cpu);
    if occupant == Occupant::Above {
        rq.push_soon();
    }
}

pub(crate) fn tick(rq: &mut Rq<'_>, task: Held<'_>) {
    let (cpu, weight) = (Local::of(rq), grade_of(&task).weight);
    let running = rq.entity(task);
    if running.is_some_and(|(queue, entity)| queue.tick(entity, weight, &cpu)) {
        rq.resched();
    }
}

pub(crate) fn yield_cpu(rq: &mut Rq<'_>, task: Held<'_>) {
    let cpu = Local::of(rq);
    let running = rq.entity(task);
    let spins = running.is_some_and(|(queue, it)| queue.yield_cpu(it, grade_of(&task), &cpu));
    if spins && !cpu.ordinary().has_work {
        rq.shared().wants_ordinary.write_once(true);
    }
}
