// SPDX-License-Identifier: GPL-2.0

//! The decisions of the scheduling class on one CPU. `class.c` calls each of these with the rq
//! locked and its clock up to date.

use super::{process::Thread, tunables, watchdog, world};
use crate::{
    policy::{
        epoch::{Occupant, Ratio},
        level::Level,
        quantum::Weight,
        standing::Grade,
        units::Nanos,
    },
    sys::{
        once::Once,
        rq::Rq,
        task::{Class, TaskExt},
    },
};
use kernel::task::Task;

/// A task that yields again this soon has found nothing to do in between.
const SPIN: Nanos = Nanos::from_micros(200);
/// The least that a spinning task gives away. Its peer's turn lasts until a tick, so a short quantum
/// would leave the peer most of the time.
const LEAST_GIFT: Nanos = Nanos::from_millis(4);

/// A task's grade is withdrawn a moment before it leaves the class. Until then it comes last.
#[inline]
pub(crate) fn grade_of(task: &Task) -> Grade {
    task.thread().and_then(Thread::grade).unwrap_or(Grade {
        level: Level::Probation,
        weight: Weight::LEAST,
        account: None,
    })
}

/// How `rq`'s epoch divides the CPU now.
#[inline]
fn ratio(rq: &Rq) -> Ratio {
    let ratio = tunables::ratio();
    if rq.has_only_idle_work() {
        ratio.beside_idle_work()
    } else if world::is_blind() {
        ratio.blind(rq.promoted(), rq.ordinary())
    } else {
        ratio
    }
}

/// Brings the epoch up to the rq's clock, and gives its ratio. Follows every change to the queues.
#[inline]
pub(crate) fn sync(rq: &mut Rq) -> Ratio {
    let (now, ordinary, ratio) = (rq.clock(), rq.ordinary() > 0, ratio(rq));
    let queue = rq.queue();
    let backlog = queue.occupied().with(Level::Other, ordinary);
    queue.epoch.advance(now, backlog, ratio);
    ratio
}

#[inline]
fn recount(rq: &mut Rq, level: Level) {
    let tasks = rq.queue().len(level);
    rq.shared().publish(rq.shared().census().with(level, tasks));
    sync(rq);
}

pub(crate) fn enqueue(rq: &mut Rq, task: &Task, wakeup: bool) {
    let level = grade_of(task).level;
    let Some((queue, entity)) = rq.entity(task) else {
        return;
    };
    if queue.occupied().first().is_none() {
        // Who has the CPU was not followed meanwhile. The pick that ends this wait will tell.
        queue.epoch.occupy(Occupant::Above);
    }
    queue.insert(task, entity, level);
    recount(rq, level);
    if wakeup {
        rq.queue().epoch.wake(level);
    }
}

pub(crate) fn dequeue(rq: &mut Rq, task: &Task) {
    if let Some(level) = rq
        .entity(task)
        .and_then(|(queue, entity)| queue.remove(entity))
    {
        recount(rq, level);
    }
}

pub(crate) fn charge(rq: &mut Rq, task: &Task, time: Nanos) {
    let grade = grade_of(task);
    if let Some(account) = grade.account {
        world::spend(account, time);
    }
    if let Some((queue, entity)) = rq.entity(task) {
        entity.pace.charge(time, grade.weight);
        entity.ran += time;
        entity.since_yield += time;
        entity.waiting_since = queue.epoch.elapsed();
        queue.follow(entity);
    }
}

/// `task` has woken here, `by_running` if the running task did that with a message.
///
/// A sender that has only just got the CPU keeps it from a peer until the next tick at most. It is
/// usually about to sleep, and a server answers all its clients without a switch after each.
pub(crate) fn wakeup_preempt(rq: &mut Rq, task: &Task, by_running: bool) {
    let Some((Some(level), pace)) = rq
        .entity(task)
        .map(|(_, woken)| (woken.level(), woken.pace))
    else {
        return;
    };
    let quantum = tunables::quantum();
    let preempts = rq.with_running(|_, _, running| match running.level() {
        Some(same) if same == level => {
            running.overtaken |= pace.preempts(&running.pace, quantum);
            running.overtaken && !(by_running && running.ran < quantum.grain())
        }
        other => other.is_none_or(|other| level < other),
    });
    if preempts == Some(true) {
        rq.resched();
    }
}

/// Gives `None` when it is the turn of the fair class.
pub(crate) fn pick(rq: &mut Rq) -> Option<&Task> {
    rq.with_running(|task, queue, entity| queue.reseat(task, entity));
    let ratio = sync(rq);
    let turn = rq.queue().epoch.turn(ratio)?;
    if let Some(piece) = turn.piece {
        rq.resched_after(piece);
    }
    let queue = rq.queue();
    let level = watchdog::with_injected_fault(turn.level, queue.occupied());
    queue.epoch.occupy(Occupant::Level(level));
    queue.tasks(level).next()
}

/// `task` is to run: after a pick if `picked`, or else because it changed while it was running.
pub(crate) fn set_next(rq: &mut Rq, task: &Task, picked: bool) {
    let Some((queue, entity)) = rq.entity(task) else {
        return;
    };
    let Some(level) = entity.level() else {
        return;
    };
    (entity.ran, entity.overtaken) = (Nanos::ZERO, false);
    queue.epoch.occupy(Occupant::Level(level));
    // A kernel thread is usually gone before a migration would pay. If not, the tick pushes.
    if picked && level != Level::Kthread && queue.is_shared() {
        rq.push_soon();
    }
}

/// `next`, of another class, was picked although this one has tasks.
pub(crate) fn passed_over(rq: &mut Rq, next: &Task) {
    let occupant = match next.class() {
        Class::Fair => Occupant::Level(Level::Other),
        Class::Idle => Occupant::Idle,
        _ => Occupant::Above,
    };
    // A higher class is picked without asking this one, so `pick` has not done this.
    rq.with_running(|task, queue, entity| queue.reseat(task, entity));
    sync(rq);
    rq.queue().epoch.occupy(occupant);
    if occupant == Occupant::Above {
        rq.push_soon();
    }
}

pub(crate) fn tick(rq: &mut Rq, task: &Task) {
    let (quantum, ratio) = (quantum(task), sync(rq));
    let Some((queue, entity)) = rq.entity(task) else {
        return;
    };
    let turn = queue.epoch.turn(ratio);
    let out_of_turn = turn.map(|turn| turn.level) != entity.level();
    let done = entity.ran >= quantum || entity.overtaken;
    let expired = done && queue.first_peer(entity).is_some();
    if out_of_turn || expired {
        (entity.ran, entity.overtaken) = (Nanos::ZERO, false);
        rq.resched();
    }
}

/// Lets a peer run. A task that spins may be waiting for one of a lower level, which would
/// otherwise get no more than its share, so it also gives its turn to those.
pub(crate) fn yield_cpu(rq: &mut Rq, task: &Task) {
    sync(rq);
    let (grade, gift) = (grade_of(task), quantum(task).max(LEAST_GIFT));
    let Some((queue, entity)) = rq.entity(task) else {
        return;
    };
    let spins = core::mem::take(&mut entity.since_yield) < SPIN;
    if spins {
        queue.epoch.give_way(grade.level, gift);
        entity.pace.charge(gift, grade.weight);
    }
    if let Some(peer) = queue.first_peer(entity) {
        entity.pace.fall_behind(peer);
    }
    queue.follow(entity);
    if spins && rq.ordinary() == 0 {
        rq.shared().wants_ordinary.write_once(true);
    }
}

#[inline]
pub(crate) fn quantum(task: &Task) -> Nanos {
    tunables::quantum().at(grade_of(task).weight)
}
