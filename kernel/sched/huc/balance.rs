// SPDX-License-Identifier: GPL-2.0

//! Keeps HuC's tasks on the CPUs where they wait least.
//!
//! A waking task chooses its CPU. A task that has to wait is pushed to a better one, if there is
//! any; if not, its CPU is marked as overloaded, and the next CPU to run out of HuC tasks pulls it.
//! The tick pushes as well, which makes up for any race between those two.

use super::{
    class::{self, grade_of},
    percpu::PerCpu,
    tunables,
};
use crate::{
    policy::{
        level::Level,
        placement::{Candidate, Census, Crowd, Distance},
    },
    sys::{
        cpu::{Activity, Cpu},
        once::Once,
        rq::{Rq, Unpinned},
        task::{Class, PiLocked, TaskExt},
    },
};
use core::cmp::Reverse;
use kernel::{sync::aref::ARef, task::Task};

/// Bounds the time with interrupts off: how many tasks of one level are considered for a move.
const CONSIDERED: usize = 8;

/// What a task at `level` would meet on `cpu`.
#[inline]
fn crowd_on(cpu: Cpu, level: Level) -> Crowd {
    let census = PerCpu::of(cpu).map(PerCpu::census).unwrap_or_default();
    match cpu.activity() {
        Activity::Above => Crowd::Above,
        activity => Crowd::at(level, census, activity == Activity::Idle),
    }
}

/// What a task that is queued on `rq` at `level` has to put up with. A real-time task counts as one
/// peer until it has stayed, or each of its bursts would pile the whole queue onto other CPUs.
fn crowd_around(rq: &Rq, level: Level) -> Crowd {
    let peers = Crowd::at(level, rq.shared().census().without_one(level), false);
    match rq.cpu().activity() {
        Activity::Above if rq.peek().epoch.is_displaced(tunables::ratio()) => Crowd::Above,
        Activity::Above => peers.and_one_more(),
        Activity::Idle | Activity::Busy => peers,
    }
}

/// The best CPU for `task`, which last ran on `home`.
fn best_cpu(task: &Task, level: Level, home: Cpu) -> Option<(Crowd, Cpu)> {
    let hybrid = home.is_hybrid();
    let mut best: Option<(Candidate, Cpu)> = None;
    for cpu in task.allowed_cpus(home) {
        let crowd = crowd_on(cpu, level);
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
    best_cpu(&task, grade_of(&task).level, home).map_or(home, |(_, cpu)| cpu)
}

/// Finds the first task waiting on `rq` for which `destination` names a CPU.
fn find_move(
    rq: &Rq,
    mut destination: impl FnMut(&Task, Level, Crowd) -> Option<Cpu>,
) -> Option<(ARef<Task>, Cpu)> {
    rq.peek().occupied().iter().find_map(|level| {
        let here = crowd_around(rq, level);
        let tasks = rq.peek().tasks(level).take(CONSIDERED);
        tasks
            .filter(|task| !task.is_bound() && !rq.is_running(task))
            .find_map(|task| Some((task, destination(task, level, here)?)))
            .map(|(task, cpu)| (task.into(), cpu))
    })
}

/// Moves a waiting task to a CPU where it is better off, if there is one.
pub(crate) fn push(rq: &mut Unpinned) {
    let home = rq.0.cpu();
    let mut waiting = 0;
    let found = find_move(&rq.0, |task, level, here| {
        waiting += 1;
        let (there, cpu) = best_cpu(task, level, home)?;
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
            let found = find_move(there, |task, level, theirs| {
                waiting = true;
                (task.may_run_on(home) && crowd_on(home, level) < theirs).then_some(home)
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
    let busy = PerCpu::all().filter(|other| other.census() != Census::default());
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

/// The tick on `local`, which has HuC tasks and is running `running`.
pub(crate) fn tick(local: &PerCpu, running: &Task) {
    let waiting = match running.class() {
        Class::Huc => local.census().without_one(grade_of(running).level),
        _ => local.census(),
    };
    if waiting != Census::default() {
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
