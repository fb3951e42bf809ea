// SPDX-License-Identifier: GPL-2.0

//! The callbacks of the scheduling class. `class.c` calls each with the rq locked and its clock up
//! to date, and each puts one question to the run queue.

use super::{
    context::{grade_of, Local},
    watchdog,
};
use crate::policy::{
    cpu::{
        epoch::Occupant,
        run_queue::{CpuView, Woken},
    },
    event::{Event, Events},
    level::Level,
    machine::{
        rq::{Fault, QueueOf, Rq},
        task::{Class, Task},
        Machine,
    },
    units::Nanos,
    Word,
};

/// Brings the epoch up to the rq's clock.
pub fn sync<M: Machine>(rq: &mut M::Rq<'_>, machine: &M) {
    let cpu = Local::of(rq, machine);
    rq.queue().sync(&cpu);
}

/// `task` joins the queue, by a `wakeup` or by a move.
pub fn enqueue<M: Machine>(rq: &mut M::Rq<'_>, task: M::Held<'_>, wakeup: bool, machine: &M) {
    let (cpu, grade) = (Local::of(rq, machine), grade_of::<M>(&task));
    rq.with_entity(task, |queue, entity| {
        queue.enqueue((&task, entity), grade, wakeup, &cpu);
        cpu.shared.publish(queue.census());
    });
}

/// `task` leaves the queue.
pub fn dequeue<M: Machine>(rq: &mut M::Rq<'_>, task: M::Held<'_>, machine: &M) {
    let (cpu, was_waiting) = (Local::of(rq, machine), !rq.is_running(&task));
    rq.with_entity(task, |queue, entity| {
        queue.dequeue(entity, &cpu);
        if was_waiting {
            watchdog::see(entity, task.time_run(), queue.epoch().elapsed());
        }
        cpu.shared.publish(queue.census());
    });
}

/// `task`, which is running, has had `time`.
pub fn charge<M: Machine>(rq: &mut M::Rq<'_>, task: M::Held<'_>, time: Nanos, machine: &M) {
    let (cpu, grade) = (Local::of(rq, machine), grade_of::<M>(&task));
    rq.with_entity(task, |queue, entity| {
        queue.charge(entity, grade, time, &cpu)
    });
}

/// `task` has woken here, `by_running` if the running task did that with a message.
pub fn wakeup_preempt<M: Machine>(
    rq: &mut M::Rq<'_>,
    task: M::Held<'_>,
    by_running: bool,
    machine: &M,
) {
    let Some(woken) = rq.peek_entity(&task).map(|entity| Woken::of(&entity)) else {
        return;
    };
    let (quantum, events) = (machine.quantum(), &rq.shared(machine).events);
    let preempts =
        rq.with_running(|_, queue, running| queue.preempts(woken, running, by_running, quantum));
    match preempts {
        Some(Some(Nanos::ZERO)) => {
            events.count(Event::Preemption);
            rq.resched();
        }
        Some(Some(delay)) => {
            events.count(Event::PreemptionDelayed);
            rq.resched_within(delay);
        }
        Some(None) => time_quantum(rq, grade_of::<M>(&task).level, machine),
        None => {}
    }
}

/// Ends the turn at `level` by a timer, if the tick would be too late for that.
#[inline]
fn time_quantum<M: Machine>(rq: &mut M::Rq<'_>, level: Level, machine: &M) {
    let quantum = machine.quantum().0;
    if quantum < machine.tick() && rq.peek().len(level) > 1 {
        rq.resched_within(quantum);
    }
}

/// The task to run next, or `None` when it is the turn of the fair class. A pick that is made
/// `by_sibling`, for core scheduling, may come to nothing without this CPU ever hearing of it.
pub fn pick<'a, M: Machine>(
    rq: &'a mut M::Rq<'_>,
    by_sibling: bool,
    machine: &M,
) -> Option<&'a M::Task> {
    let cpu = Local::of(rq, machine);
    rq.with_running(|task, queue, entity| queue.reposition(task, entity));
    let turn = rq.queue().turn(&cpu)?;
    if let Some(piece) = turn.piece {
        rq.resched_within(piece);
    }
    time_quantum(rq, turn.level, machine);
    match machine.fault() {
        None if by_sibling => rq.peek().next_at(turn.level),
        None => rq.queue().pick(turn.level),
        Some(fault) => pick_despite::<M>(fault, rq.queue(), turn.level),
    }
}

/// The next task at the level that is `due`. If `fault` leaves none there, the level that has waited
/// longest has the turn, so that nothing else stalls.
fn pick_despite<M: Machine>(fault: Fault, queue: &mut QueueOf<M>, due: Level) -> Option<&M::Task> {
    let ignored = |task: &M::Task| Some(task.tid()) == fault.tid;
    let mut best = None;
    for level in queue.epoch().demand().backlog.without(fault.levels).iter() {
        if level == Level::Other || queue.pick_except(level, ignored).is_some() {
            best = best.max(Some((level == due, queue.epoch().unserved(level), level)));
        }
    }
    queue.pick_except(best.map_or(Level::Other, |best| best.2), ignored)
}

/// `task` is to run: after a pick if `picked`, or else because it changed while it was running.
pub fn set_next<M: Machine>(rq: &mut M::Rq<'_>, task: M::Held<'_>, picked: bool) {
    let worth_pushing = rq.with_entity(task, |queue, entity| {
        queue.set_next(entity);
        // These are usually gone before a migration would pay. If not, the tick pushes.
        let is_brief = matches!(entity.level(), Some(Level::Kthread | Level::Light));
        picked && !is_brief && queue.is_shared()
    });
    if worth_pushing == Some(true) {
        rq.push_soon();
    }
}

/// `next`, of another class, was picked although this one has tasks.
pub fn passed_over<M: Machine>(rq: &mut M::Rq<'_>, next: Class, machine: &M) {
    let cpu = Local::of(rq, machine);
    let occupant = match next {
        Class::Fair => Occupant::Level(Level::Other),
        Class::Idle => Occupant::Idle,
        _ => Occupant::Above,
    };
    // A higher class is picked without asking this one, so `pick` has not done this.
    rq.with_running(|task, queue, entity| queue.reposition(task, entity));
    rq.queue().pass_over(occupant, &cpu);
    if occupant == Occupant::Above {
        rq.push_soon();
    }
}

/// The tick has found `task` running.
pub fn tick<M: Machine>(rq: &mut M::Rq<'_>, task: M::Held<'_>, machine: &M) {
    let (cpu, grade) = (Local::of(rq, machine), grade_of::<M>(&task));
    if rq.with_entity(task, |queue, entity| queue.tick(entity, grade, &cpu)) == Some(true) {
        rq.resched();
    }
}

/// `task`, which is running, yields.
pub fn yield_cpu<M: Machine>(rq: &mut M::Rq<'_>, task: M::Held<'_>, machine: &M) {
    let (cpu, grade) = (Local::of(rq, machine), grade_of::<M>(&task));
    let spins = rq.with_entity(task, |queue, entity| queue.yield_cpu(entity, grade, &cpu));
    if spins == Some(true) && !cpu.ordinary().has_work {
        cpu.shared.wants_ordinary.set_flag(true);
    }
}
