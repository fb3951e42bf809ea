// SPDX-License-Identifier: GPL-2.0

//! Keeps HuC's tasks on the CPUs where they wait least.
//!
//! A waking task chooses its CPU. One that it preempts is pushed to a better one, if there is any.
//! Where a task waits, the CPU is marked as overloaded, and the next to run out of HuC tasks pulls it.
//! The tick pushes as well, which makes up for any race between those two, and for the CPUs that a
//! search has passed over. It also moves a running task to a better core.

use super::{
    class,
    context::grade_of,
    search::{crowd_on, Search},
};
use crate::policy::{
    class::grade::Grade,
    cpu::placement::Crowd,
    event::Event,
    machine::{
        cpu::{Activity, Mark, Set},
        rq::Rq,
        task::{Class, Task},
        Machine,
    },
    tuning::FEW,
    Word,
};

/// What `task`, which is queued on `rq`, has to put up with. A real-time task counts as one peer
/// until it has stayed, or each of its bursts would pile the whole queue onto other CPUs.
fn crowd_around<M: Machine>(rq: &M::Rq<'_>, task: &M::Task, grade: Grade, machine: &M) -> Crowd {
    let others = rq.peek_entity(task).map(|it| rq.peek().census_without(&it));
    let peers = Crowd::at(grade, others.unwrap_or_default(), false);
    match machine.activity(rq.cpu()) {
        Activity::Above if rq.peek().epoch().is_displaced() => Crowd::Above,
        Activity::Above => peers.and_one_more(),
        Activity::Idle | Activity::Busy => peers,
    }
}

/// Finds the first task waiting on `rq` for which `destination` names a CPU.
fn find_move<M: Machine>(
    rq: &M::Rq<'_>,
    machine: &M,
    mut destination: impl FnMut(&M::Task, Grade, Crowd) -> Option<M::Cpu>,
) -> Option<(M::TaskRef, M::Cpu)> {
    // With `find_map`, the symbols would be longer than kallsyms and objtool allow.
    for level in rq.peek().occupied().iter() {
        // There is room for a second application, so that one cannot hide the others.
        for task in rq.peek().tasks(level, FEW).take(FEW + FEW) {
            if task.cpu_count() < 2 || rq.is_running(task) {
                continue;
            }
            let grade = grade_of::<M>(task);
            if let Some(cpu) = destination(task, grade, crowd_around(rq, task, grade, machine)) {
                return Some((task.into(), cpu));
            }
        }
    }
    None
}

/// Moves a waiting task to a CPU where it is better off, if there is one.
pub fn push<M: Machine>(rq: &mut M::Unpinned<'_>, machine: &M) {
    let home = rq.cpu();
    let mut last = None;
    let found = find_move(&**rq, machine, |task, grade, here| {
        // The threads of a pool would all get the same answer.
        let question = Some((grade.level, grade.account, task.cpu_count()));
        if core::mem::replace(&mut last, question) == question {
            return None;
        }
        let search = Search::new(task, home, machine);
        let (there, cpu) = search.beyond(None)?;
        let stays = here < Crowd::Above && !there.is_good() && search.packs_onto(home);
        (there.is_relief_from(here) && !stays).then_some(cpu)
    });
    // If one goes, there may still be others.
    machine.mark(home, Mark::Overloaded, last.is_some());
    if let Some((task, cpu)) = found {
        let moved = machine.with_second(rq, cpu, |here, there| here.move_task(&task, there));
        machine.count_if(moved == Some(true), Event::Pushed);
    }
}

/// Fetches a waiting task for a CPU that has run out of them.
pub fn pull<M: Machine>(rq: &mut M::Unpinned<'_>, machine: &M) {
    let home = rq.cpu();
    for cpu in machine.sample(home, Set::Overloaded, None).take(FEW) {
        let pulled = machine.with_second(rq, cpu, |here, there| {
            let mut waiting = false;
            let found = find_move(there, machine, |task, grade, theirs| {
                waiting = true;
                let gains = || crowd_on(home, grade, machine) < theirs;
                (machine.may_take(home, task) && gains()).then_some(home)
            });
            machine.mark(cpu, Mark::Overloaded, waiting);
            found.is_some_and(|(task, _)| there.move_task(&task, here))
        });
        if machine.count_if(pulled == Some(true), Event::Pulled) {
            return;
        }
    }
}

/// Fetches an ordinary task that is waiting behind another CPU's HuC tasks. A task that spins here
/// may be waiting for it, and can give it time only on this CPU.
fn fetch_ordinary<M: Machine>(rq: &mut M::Unpinned<'_>, machine: &M) {
    for cpu in machine.sample(rq.cpu(), Set::Taken, None).take(FEW) {
        let fetched = machine.with_second(rq, cpu, |here, there| {
            let task = there.longest_waiting_ordinary();
            task.is_some_and(|task| there.move_task(&task, here))
        });
        if machine.count_if(fetched == Some(true), Event::OrdinaryFetched) {
            return;
        }
    }
}

/// Moves the running task off a shared or unfit core, once it has been there for a while and a better
/// one is free. A task that often sleeps has chosen again by then.
fn upgrade<M: Machine>(task: &M::Task, home: M::Cpu, machine: &M) -> Option<()> {
    if task.cpu_count() < 2 || !task.need().is_high(machine.capacity(home)) {
        return None;
    }
    let (search, now) = (Search::new(task, home, machine), machine.now());
    let here = Some(search.at_home()).filter(|here| here.shares_core || here.misfit)?;
    let misfit_ticks = &machine.cpu_state(home)?.misfit_ticks;
    misfit_ticks.count(now, machine.tick());
    let (there, cpu) = misfit_ticks.is_high(now).then(|| search.beyond(None))??;
    // The threads of a core have their ticks at once, and would all choose the same.
    let claimed_at = &machine.cpu_state(cpu)?.claimed_at;
    let goes = there.is_upgrade_from(here) && claimed_at.swap(now.0) != now.0;
    (machine.count_if(goes, Event::Upgraded)).then(|| machine.move_running(home, cpu))
}

/// The tick has found `current` on `cpu`, which has HuC tasks. Takes the rq lock.
pub fn tick<M: Machine>(current: &M::Task, cpu: M::Cpu, machine: &M) {
    let Some(state) = machine.cpu_state(cpu) else {
        return;
    };
    machine.mark(cpu, Mark::Taken, true);
    let running = current.class() == Class::Huc;
    if running {
        upgrade(current, cpu, machine);
    }
    if state.census().tasks.total() > u32::from(running) {
        machine.with_rq(cpu, |rq| {
            class::sync(&mut **rq, machine);
            push(rq, machine);
        });
    }
    if state.wants_ordinary.flag() {
        state.wants_ordinary.set_flag(false);
        machine.with_rq(cpu, |rq| fetch_ordinary(rq, machine));
    }
}
