// SPDX-License-Identifier: GPL-2.0

//! Finds a runnable task that has stalled.
//!
//! A task that has waited for the timeout gets one round of the tasks that are queued by then. If it
//! has not run after that, it has stalled. So a crowd excuses a wait for as long as it is there, and
//! its leaving causes no verdict. Time that real-time tasks take does not count: the user asked for
//! that.

use super::context::{grade_of, Local};
use crate::policy::{
    cpu::{
        group::{Entity, RunDelay},
        round::{Rounds, MOST_READ},
    },
    level::Level,
    machine::{rq::Rq, task::Task, Machine},
    tuning::WATCHDOG_NOTICE,
    units::Nanos,
};

/// A check reads the queued tasks, so under an overload it must not come at each tick.
const SHORTEST_PAUSE: Nanos = Nanos::from_millis(50);

/// A wait that the load does not account for.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Stall {
    /// The number of the CPU.
    pub cpu: u32,
    /// Where the task is queued.
    pub level: Level,
    /// Which it is, or zero for OTHER as a whole.
    pub tid: i32,
    /// For how long it has waited.
    pub waited: Nanos,
}

/// Looks at every CPU, under its rq lock. Without a stall, gives the time until there could be one.
pub fn check<M: Machine>(machine: &M) -> Result<Nanos, Stall> {
    let (mut left, cpus) = (machine.watchdog_timeout(), machine.cpus().count() as u32);
    for cpu in machine.cpus() {
        let census = machine.cpu_state(cpu).map(|state| state.census());
        if census.is_some_and(|census| census.tasks.total() > 0) {
            let found = machine.with_rq(cpu, |rq| check_rq(&mut **rq, cpus, machine));
            left = left.min(found.unwrap_or(Ok(left))?);
        }
    }
    Ok(left.max(SHORTEST_PAUSE))
}

fn check_rq<M: Machine>(rq: &mut M::Rq<'_>, cpus: u32, machine: &M) -> Result<Nanos, Stall> {
    let (cpu, timeout) = (Local::of(rq, machine), machine.watchdog_timeout());
    rq.queue().sync(&cpu);
    let now = rq.peek().epoch().elapsed();
    let (queue, number) = (rq.peek(), M::number(rq.cpu()));
    let stall = |level, tid, waited| Stall {
        cpu: number,
        level,
        tid,
        waited,
    };

    let waited = queue.epoch().unserved(Level::Other);
    if waited >= timeout {
        return Err(stall(Level::Other, 0, waited));
    }
    let mut left = timeout - waited;
    for level in queue.occupied().iter() {
        let mut rounds = Rounds::new((queue, level), cpus, machine.tick(), &cpu);
        for task in queue.tasks(level, MOST_READ).take(MOST_READ) {
            let Some(entity) = rq.peek_entity(task).filter(|_| !rq.is_running(task)) else {
                continue;
            };
            let mut wait = see(&entity, task.time_run(), now);
            let round = || match queue.epoch().unserved(level) >= wait.length {
                // The level itself has had no turn, so its other tasks explain nothing.
                true => rounds.at_its_share(Nanos::ZERO),
                false => rounds.of(&entity, grade_of::<M>).unwrap_or_default(),
            };
            let round = (wait.length + WATCHDOG_NOTICE >= timeout).then(round);
            let until = time_left(&mut wait, round, timeout, now);
            entity.run_delay.set(wait);
            if until == Nanos::ZERO {
                return Err(stall(level, task.tid(), wait.length));
            }
            left = left.min(until);
        }
    }
    Ok(left)
}

/// Follows, up to `now`, the wait of a task that has had `ran` in all. A task is seen when it leaves a
/// queue too, or one that is often moved would never seem to wait for long.
pub(super) fn see<N>(entity: &Entity<N>, ran: Nanos, now: Nanos) -> RunDelay {
    let (last, since) = (entity.run_delay.get(), entity.waiting_since);
    let (earlier, last_round) = match (last.ran == ran, last.since == since) {
        (true, true) => (last.earlier, last.last_round),
        // It has joined another queue, and may be at the end of that.
        (true, false) => (last.length, None),
        (false, _) => (Nanos::ZERO, None),
    };
    entity.run_delay.set(RunDelay {
        ran,
        since,
        earlier,
        length: earlier + (now - since),
        last_round,
    });
    entity.run_delay.get()
}

/// The time until `wait` needs another look, or zero if it is a stall. There is a `round` once the
/// wait is long.
fn time_left(wait: &mut RunDelay, round: Option<Nanos>, timeout: Nanos, now: Nanos) -> Nanos {
    let Some(round) = round else {
        return timeout - WATCHDOG_NOTICE - wait.length;
    };
    let (began, longest) = wait.last_round.get_or_insert((now, round));
    *longest = round.max(*longest);
    (*began + *longest - now).max(timeout - wait.length)
}
