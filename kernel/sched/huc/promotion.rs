// SPDX-License-Identifier: GPL-2.0

//! Which class a task should be in, and putting it there.
//!
//! A task is looked at whenever it wakes, at each tick that finds it running, and when a report or
//! a pass raises its process. A sleeping task is left in whatever class it is in until it wakes.

use super::{
    process::Process,
    world::{self, Now},
};
use crate::{
    policy::{level::Level, quantum::Weight, standing::Grade, units::NodeId},
    sys::{
        task::{self, Class, Params, PiLocked, TaskExt, Visitor},
        trace,
    },
};
use kernel::{sync::rcu, task::Task};

/// Why a task of the fair class stays there, whatever its process is rated.
#[derive(Clone, Copy)]
pub(crate) enum Bar {
    /// HuC is off, or standing down.
    Off,
    /// A positive nice value, `SCHED_BATCH` or `SCHED_IDLE`.
    Niced,
    /// `HUC_REPORT_NEVER`.
    Never,
    /// `cpu.max` or `cpu.idle`.
    Limited,
}

#[inline]
pub(crate) fn bar(task: PiLocked<'_>, params: Params) -> Option<Bar> {
    if !world::is_active() {
        Some(Bar::Off)
    } else if params.is_niced() {
        Some(Bar::Niced)
    } else if Process::of(&task).is_some_and(|process| process.is_never_promoted()) {
        Some(Bar::Never)
    } else {
        task.is_limited().then_some(Bar::Limited)
    }
}

/// The grade that a task has earned, before any [`Bar`].
#[inline]
pub(crate) fn earned(task: &Task) -> Option<Grade> {
    let process = Process::of(task)?;
    if task.is_kthread() {
        return Some(Grade {
            level: Level::Kthread,
            weight: Weight::FULL,
            account: None,
        });
    }
    if !process.may_be_rated() {
        return None;
    }
    let now = Now::get();
    process.with(&now, |standing| standing.grade(&now))
}

/// Records the grade for a task that is about to get `params` and a class to match.
pub(crate) fn choose(task: PiLocked<'_>, params: Params) -> Option<Grade> {
    assign(task, params, earned(&task)).0
}

/// Records and returns the grade, and says whether its level differs from the last one's.
#[inline]
fn assign(task: PiLocked<'_>, params: Params, earned: Option<Grade>) -> (Option<Grade>, bool) {
    let Some(thread) = task.thread() else {
        return (None, false);
    };
    let grade = earned.filter(|_| bar(task, params).is_none());
    let level = |grade: Option<Grade>| grade.map_or(Level::Other, |grade| grade.level);
    let (from, to) = (level(thread.set_grade(grade)), level(grade));
    if from != to {
        trace::level(&task, from, to);
    }
    (grade, from != to)
}

/// Puts a task where the grade that it has `earned` belongs.
#[inline]
pub(crate) fn apply(task: PiLocked<'_>, earned: Option<Grade>) {
    let promoted = match task.class() {
        Class::Fair if earned.is_none() => return,
        Class::Fair => false,
        Class::Huc => true,
        _ => return,
    };
    let (grade, moved) = assign(task, task.params(), earned);
    if grade.is_some() != promoted || (promoted && moved && task.is_queued()) {
        task.set_promoted(grade.is_some());
    }
}

/// Looks at one task.
pub(crate) fn review(task: &Task) {
    task.with_pi_lock(|task| {
        if !task.is_new() {
            apply(task, earned(&task));
        }
    });
}

struct Review;

impl Visitor for Review {
    fn visit(task: &Task) {
        review(task);
    }
}

/// Looks at every thread of one process.
pub(crate) fn review_process(id: NodeId) {
    let rcu = rcu::read_lock();
    if let Some((_, leader)) = Process::find(id, &rcu) {
        task::for_each_thread::<Review>(Some(leader));
    }
}

/// Looks at every thread.
pub(crate) fn review_all() {
    task::for_each_thread::<Review>(None);
}
