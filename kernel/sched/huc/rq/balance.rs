// SPDX-License-Identifier: GPL-2.0

//! Keeps HuC's tasks on the CPUs where they wait least.
//!
//! A waking task chooses its CPU. A task that has to wait is pushed to a better one, if there is
//! any; if not, its CPU is marked as overloaded, and the next CPU to run out of HuC tasks pulls it.
//! The tick pushes as well, which makes up for any race between those two.

use super::class::{self, grade_of};
use crate::{
    policy::{
        class::grade::Grade,
        cpu::placement::{Candidate, Crowd, Distance},
    },
    sched::state::percpu::PerCpu,
    sys::{
        cpu::{Activity, Cpu},
        rq::{Rq, Unpinned},
        rwonce::AccessOnce,
        task::{Class, PiLocked, TaskExt},
    },
};
use core::cmp::Reverse;
use kernel::{prelude::*, sync::aref::ARef, task::Task};

/// Bounds the time with interrupts off: how many tasks of one level are considered for a move.
const CONSIDERED: usize = 8;
/// How many of those may be one application's, so that it cannot hide the others.
const OF_EACH: usize = 4;

/// What a task of `grade` would meet on `cpu`.
#[inline]
fn crowd_on(cpu: Cpu, grade: Grade) -> Crowd {
    let census = PerCpu::of(cpu).map(PerCpu::census).unwrap_or_default();
    match cpu.activity() {
        Activity::Above => Crowd::Above,
        activity => Crowd::at(grade, census, activity == Activity::Idle),
    }
}

/// What `task`, which is queued on `rq`, has to put up with. A real-time task counts as one peer
/// until it has stayed, or each of its bursts would pile the whole queue onto other CPUs.
fn crowd_around(rq: &Rq, task: &Task, grade: Grade) -> Crowd {
    let others = rq.peek_entity(task).map(|it| rq.peek().census_without(it));
    let peers = Crowd::at(grade, others.unwrap_or_default(), false);
    match rq.cpu().activity() {
        Activity::Above if rq.peek().epoch().is_displaced() => Crowd::Above,
        Activity::Above => peers.and_one_more(),
        Activity::Idle | Activity::Busy => peers,
    }
}

/// The best CPU for `task`, which last ran on `home`.
fn best_cpu(task: &Task, grade: Grade, home: Cpu) -> Option<(Crowd, Cpu)> {
    let hybrid = home.is_hybrid();
    let mut best: Option<(Candidate, Cpu)> = None;
    for cpu in task.allowed_cpus(home) {
        let crowd = crowd_on(cpu, grade);
        if best.is_some_and(|(best, _)| best.crowd < crowd) {
            continue;
        }
        let distance = if cpu.shares_cache_with(home) {
            Distance::Cache
        } else if cpu.shares_node_with(home) {
            Distance::Node
        } else {
            Distance::Remote
        };
        let candidate = Candidate {
            crowd,
            shares_core: cpu.shares_core(),
            distance,
            speed: Reverse(if hybrid { cpu.speed() } else { 0 }),
            moves: cpu != home,
        };
        if best.is_none_or(|(best, _)| candidate < best) {
            best = Some((candidate, cpu));
        }
    }
    best.map(|(best, cpu)| (best.crowd, cpu))
}

/// Chooses the CPU for a waking task.
pub(crate) fn select_cpu(task: PiLocked<'_>, home: Cpu) -> Cpu {
    let unbeatable = home.activity() == Activity::Idle && !home.shares_core() && !home.is_hybrid();
    if unbeatable && task.may_run_on(home) {
        return home;
    }
    best_cpu(&task, grade_of(&task), home).map_or(home, |(_, cpu)| cpu)
}

/// Finds the first task waiting on `rq` for which `destination` names a CPU.
fn find_move(
    rq: &Rq,
    mut destination: impl FnMut(&Task, Grade, Crowd) -> Option<Cpu>,
) -> Option<(ARef<Task>, Cpu)> {
    rq.peek().occupied().iter().find_map(|level| {
        let tasks = rq.peek().tasks(level, OF_EACH).take(CONSIDERED);
        let mut movable = tasks.filter(|task| task.cpu_count() > 1 && !rq.is_running(task));
        movable.find_map(|task| {
            let grade = grade_of(task);
            let cpu = destination(task, grade, crowd_around(rq, task, grade))?;
            Some((task.into(), cpu))
        })
    })
}

/// Moves a waiting task to a CPU where it is better off, if there is one.
pub(crate) fn push(rq: &mut Unpinned) {
    let home = rq.0.cpu();
    let mut waiting = 0;
    let found = find_move(&rq.0, |task, grade, here| {
        waiting += 1;
        let (there, cpu) = best_cpu(task, grade, home)?;
        (there < here && cpu != home).then_some(cpu)
    });
    // If one goes, there may still be others.
    home.set_overloaded(waiting > 0);
    if let Some((task, cpu)) = found {
        rq.with_second(cpu, |here, there| here.move_task(&task, there));
    }
}

/// Fetches a waiting task for a CPU that has run out of them.
pub(crate) fn pull(rq: &mut Unpinned) {
    let home = rq.0.cpu();
    home.set_overloaded(false);
    for cpu in Cpu::overloaded() {
        let pulled = rq.with_second(cpu, |here, there| {
            let mut waiting = false;
            let found = find_move(there, |task, grade, theirs| {
                waiting = true;
                (task.may_run_on(home) && crowd_on(home, grade) < theirs).then_some(home)
            });
            cpu.set_overloaded(waiting);
            found.is_some_and(|(task, _)| there.move_task(&task, here))
        });
        if pulled == Some(true) {
            return;
        }
    }
}

/// Fetches an ordinary task that is waiting behind another CPU's HuC tasks. A task that spins here
/// may be waiting for it, and can give it time only on this CPU.
fn fetch_ordinary(rq: &mut Unpinned) {
    let busy = PerCpu::all().filter(|other| other.census().tasks.total() > 0);
    for other in busy {
        let fetched = rq.with_second(other.cpu, |here, there| {
            let task = there.longest_waiting_ordinary();
            task.is_some_and(|task| there.move_task(&task, here))
        });
        if fetched == Some(true) {
            return;
        }
    }
}

/// The tick on `cpu`, which has HuC tasks. Takes the rq lock.
pub(crate) fn tick(cpu: Cpu) {
    let Some(local) = PerCpu::of(cpu) else {
        return;
    };
    let running = u32::from(current!().class() == Class::Huc);
    if local.census().tasks.total() > running {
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
