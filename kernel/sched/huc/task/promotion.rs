// SPDX-License-Identifier: GPL-2.0

//! Puts a task in the class that its grade calls for.
//!
//! A task is looked at whenever it wakes, at each tick that finds it running, and when a report or
//! a pass reaches its process. A sleeping task is left in whatever class it is in until it wakes.

use super::grading::{self, Occasion};
use crate::{
    policy::{class::grade::Grade, level::Level, units::NodeId},
    sched::state::{process::Process, switch, thread::Thread},
    sys::{
        task::{self, Class, Params, PiLocked, TaskExt, Visitor},
        trace,
    },
};
use kernel::{prelude::*, sync::rcu, task::Task};

/// Why a task of the fair class stays there, whatever it has earned.
#[derive(Clone, Copy)]
pub(crate) enum Bar {
    /// HuC is off, or standing down.
    Off,
    /// A positive nice value, `SCHED_BATCH` or `SCHED_IDLE`. A kernel thread can still be light.
    Niced,
    /// `cpu.max` or `cpu.idle`.
    Limited,
}

#[inline]
pub(crate) fn bar(task: PiLocked<'_>, params: Params) -> Option<Bar> {
    if !switch::is_active() {
        Some(Bar::Off)
    } else if params.is_niced() {
        Some(Bar::Niced)
    } else {
        task.is_limited().then_some(Bar::Limited)
    }
}

/// Records the grade for a task that is about to get `params` and a class to match.
pub(crate) fn choose(task: PiLocked<'_>, params: Params) -> Option<Grade> {
    let grade = allowed(task, params, grading::earned(task, Occasion::Thread));
    assign(task, task.thread()?, grade);
    grade
}

/// What a task with `params` gets of the grade that it has `earned`.
#[inline]
fn allowed(task: PiLocked<'_>, params: Params, earned: Option<Grade>) -> Option<Grade> {
    let grade = earned?;
    match bar(task, params) {
        None => Some(grade.with_nice(params.nice())),
        Some(Bar::Niced) if task.is_kthread() && !task.is_limited() => {
            grading::of_niced_kthread(task)
        }
        Some(_) => None,
    }
}

/// Records the grade, and returns the one before it.
fn assign(task: PiLocked<'_>, thread: &Thread, grade: Option<Grade>) -> Option<Grade> {
    let old = thread.set_grade(grade);
    let level = |grade: Option<Grade>| grade.map_or(Level::Other, |grade| grade.level.public());
    if level(old) != level(grade) {
        trace::level(&task, level(old), level(grade));
    }
    old
}

/// Puts a task where the grade that it has `earned` belongs.
#[inline]
pub(super) fn apply(task: PiLocked<'_>, earned: Option<Grade>) {
    let promoted = match task.class() {
        Class::Fair if earned.is_none() => return,
        Class::Fair => false,
        Class::Huc => true,
        _ => return,
    };
    let Some(thread) = task.thread() else {
        return;
    };
    let grade = allowed(task, task.params(), earned);
    if promoted && grade.is_some_and(|grade| thread.has_grade(grade)) {
        return;
    }
    let old = assign(task, thread, grade);
    let moves = |grade: Grade| task.is_queued() && !old.is_some_and(|old| old.queues_like(grade));
    if grade.is_some() != promoted || grade.is_some_and(moves) {
        task.set_promoted(grade.is_some());
    }
}

/// Looks at one task.
pub(super) fn review_locked(task: PiLocked<'_>) {
    review_on(Occasion::Thread, task);
}

fn review_on(occasion: Occasion, task: PiLocked<'_>) {
    if task.is_new() {
        return;
    }
    let earned = grading::earned(task, occasion);
    // Once HuC is off, a wake-up would not take the task out.
    if task.is_queued() || !switch::is_active() {
        apply(task, earned);
    }
}

/// Looks at one task.
pub(crate) fn review(task: &Task) {
    task.with_pi_lock(review_locked);
}

/// The scheduler's tick, after it has dropped the rq lock.
pub(crate) fn tick() {
    let task: &Task = current!();
    let may_change = match task.class() {
        Class::Huc => true,
        Class::Fair => task.is_kthread() || Process::of(task).is_some_and(|p| p.may_be_rated()),
        _ => false,
    };
    if may_change {
        review(task);
    }
}

struct Review;

impl Visitor for Review {
    fn visit(task: &Task) {
        task.with_pi_lock(|task| review_on(Occasion::Process, task));
    }
}

/// Looks at every thread of one process.
pub(crate) fn review_process(id: NodeId) {
    review_threads(id, usize::MAX);
}

/// Looks at the oldest threads of one process. The others wait for a wake-up, a tick or the pass.
pub(crate) fn review_threads(id: NodeId, most: usize) {
    let rcu = rcu::read_lock();
    if let Some((_, leader)) = Process::find(id, &rcu) {
        task::for_each_thread::<Review>(Some((leader, most)));
    }
}

/// Looks at every thread.
pub(crate) fn review_all() {
    task::for_each_thread::<Review>(None);
}
