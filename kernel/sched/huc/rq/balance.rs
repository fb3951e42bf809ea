// SPDX-License-Identifier: GPL-2.0

//! Keeps HuC's tasks on the CPUs where they wait least.
//!
//! A waking task chooses its CPU. A task that has to wait is pushed to a better one, if there is
//! any; if not, its CPU is marked as overloaded, and the next CPU to run out of HuC tasks pulls it.
//! The tick pushes as well, which makes up for any race between those two, and for the CPUs that a
//! search has passed over. It also moves a running task to a better core.

use super::{
    class::{self, grade_of},
    placement::{crowd_on, Search},
};
use crate::{
    policy::{class::grade::Grade, cpu::placement::Crowd},
    sched::state::percpu::PerCpu,
    sys::{
        cpu::{Activity, Cpu, Mark, Set},
        rq::{Rq, Unpinned},
        rwonce::AccessOnce,
        system,
        task::{Class, TaskExt},
    },
};
use kernel::{
    prelude::*,
    sync::{aref::ARef, atomic::Relaxed},
    task::Task,
};

/// Bounds the time with interrupts off: how many tasks of one level are considered for a move.
const CONSIDERED: usize = 8;
/// How many of those may be one application's, so that it cannot hide the others.
const OF_EACH: usize = 4;
/// How many other CPUs are locked in the search for a task.
const VISITED: usize = 4;

/// What `task`, which is queued on `rq`, has to put up with. A real-time task counts as one peer
/// until it has stayed, or each of its bursts would pile the whole queue onto other CPUs.
fn crowd_around(rq: &Rq<'_>, task: &Task, grade: Grade) -> Crowd {
    let others = rq.peek_entity(task).map(|it| rq.peek().census_without(it));
    let peers = Crowd::at(grade, others.unwrap_or_default(), false);
    match rq.cpu().activity() {
        Activity::Above if rq.peek().epoch().is_displaced() => Crowd::Above,
        Activity::Above => peers.and_one_more(),
        Activity::Idle | Activity::Busy => peers,
    }
}

/// Finds the first task waiting on `rq` for which `destination` names a CPU.
fn find_move(
    rq: &Rq<'_>,
    mut destination: impl FnMut(&Task, Grade, Crowd) -> Option<Cpu>,
) -> Option<(ARef<Task>, Cpu)> {
    // With `find_map`, the symbols would be longer than kallsyms and objtool allow.
    for level in rq.peek().occupied().iter() {
        for task in rq.peek().tasks(level, OF_EACH).take(CONSIDERED) {
            if task.cpu_count() < 2 || rq.is_running(task) {
                continue;
            }
            let grade = grade_of(task);
            if let Some(cpu) = destination(task, grade, crowd_around(rq, task, grade)) {
                return Some((task.into(), cpu));
            }
        }
    }
    None
}

/// Moves a waiting task to a CPU where it is better off, if there is one.
pub(crate) fn push(rq: &mut Unpinned<'_>) {
    let home = rq.0.cpu();
    let mut last = None;
    let found = find_move(&rq.0, |task, grade, here| {
        // The threads of a pool would all get the same answer.
        let question = Some((grade.level, grade.account, task.cpu_count()));
        if core::mem::replace(&mut last, question) == question {
            return None;
        }
        let (there, cpu) = Search::new(task, home).beyond(None)?;
        there.is_relief_from(here).then_some(cpu)
    });
    // If one goes, there may still be others.
    home.mark(Mark::Overloaded, last.is_some());
    if let Some((task, cpu)) = found {
        rq.with_second(cpu, |here, there| here.move_task(&task, there));
    }
}

/// Fetches a waiting task for a CPU that has run out of them.
pub(crate) fn pull(rq: &mut Unpinned<'_>) {
    let home = rq.0.cpu();
    for cpu in home.sample(Set::Overloaded, None).take(VISITED) {
        let pulled = rq.with_second(cpu, |here, there| {
            let mut waiting = false;
            let found = find_move(there, |task, grade, theirs| {
                waiting = true;
                (home.may_take(task) && crowd_on(home, grade) < theirs).then_some(home)
            });
            cpu.mark(Mark::Overloaded, waiting);
            found.is_some_and(|(task, _)| there.move_task(&task, here))
        });
        if pulled == Some(true) {
            return;
        }
    }
}

/// Fetches an ordinary task that is waiting behind another CPU's HuC tasks. A task that spins here
/// may be waiting for it, and can give it time only on this CPU.
fn fetch_ordinary(rq: &mut Unpinned<'_>) {
    for cpu in rq.0.cpu().sample(Set::Taken, None).take(VISITED) {
        let fetched = rq.with_second(cpu, |here, there| {
            let task = there.longest_waiting_ordinary();
            task.is_some_and(|task| there.move_task(&task, here))
        });
        if fetched == Some(true) {
            return;
        }
    }
}

/// Moves the running task off a shared or slow core, once it has been there for a while and a better
/// one is free. A task that often sleeps has chosen again by then.
fn upgrade(task: &Task, local: &PerCpu) -> Option<()> {
    let (duty, now) = (&task.thread()?.duty, system::now());
    duty.count(now, system::TICK);
    if !duty.is_high(now) || task.cpu_count() < 2 {
        return None;
    }
    let search = Search::new(task, local.cpu);
    let here = Some(search.at_home()).filter(|here| here.shares_core || here.misfit)?;
    local.cramped.count(now, system::TICK);
    let (there, cpu) = local.cramped.is_high(now).then(|| search.beyond(None))??;
    // The threads of a core have their ticks at once, and would all choose the same.
    let is_first = |it: &PerCpu| it.claimed_at.xchg(now.0, Relaxed) != now.0;
    (there.is_upgrade_from(here) && PerCpu::of(cpu).is_some_and(is_first))
        .then(|| cpu.take_current())
}

/// The tick on `cpu`, which has HuC tasks. Takes the rq lock.
pub(crate) fn tick(cpu: Cpu) {
    let Some(local) = PerCpu::of(cpu) else {
        return;
    };
    cpu.mark(Mark::Taken, true);
    let current: &Task = current!();
    let running = current.class() == Class::Huc;
    if running {
        upgrade(current, local);
    }
    if local.census().tasks.total() > u32::from(running) {
        Rq::with(local.cpu, |rq| {
            class::sync(&mut rq.0);
            push(rq);
        });
    }
    if local.wants_ordinary.read_once() {
        local.wants_ordinary.write_once(false);
        Rq::with(local.cpu, fetch_ordinary);
    }
}
