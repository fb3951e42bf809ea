// SPDX-License-Identifier: GPL-2.0

//! Whom a stuck thread is waiting for: the holder that its wait names, or else each suspect in turn.

use crate::policy::{
    class::wait::{Holder, Kind},
    level::Level,
    machine::{
        cpu::Set,
        rq::Rq,
        task::{Class, Task},
        Machine,
    },
    tuning::{FEW, RESPONSE},
    units::Nanos,
    Word,
};
use core::cell::Cell;

/// The longest chain of waits that is followed. User-space locks can form a cycle.
const MOST_HOPS: usize = 8;
/// Bounds the time with interrupts off: how many threads of one process, or of one queue, are read.
const MOST_SUSPECTS: usize = 256;

/// The thread at the end of a chain of waits.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Suspect {
    /// Its number.
    pub(super) tid: i32,
    /// No wait in the chain is for a child, a peer or a guessed process, which may merely be working for the waiter.
    pub(super) is_urgent: bool,
}

/// The level that `task` runs at, or last ran at. No class above HuC's is behind any level.
#[inline]
pub(super) fn level_of<M: Machine>(task: &M::Task) -> Level {
    match task.class() {
        Class::Deadline | Class::Realtime => Level::Kthread,
        Class::Huc => {
            (M::thread(task).and_then(|it| it.grade())).map_or(Level::Other, |it| it.level)
        }
        Class::Fair | Class::Ext | Class::Idle => Level::Other,
    }
}

/// The CPU of `waiter`, and a few on which HuC's class may be holding ordinary work back.
pub(super) fn cpus_to_search<'a, M: Machine>(
    waiter: &M::Task,
    machine: &'a M,
) -> impl Iterator<Item = M::Cpu> + 'a {
    let home = waiter.cpu();
    core::iter::once(home).chain(machine.sample(home, Set::Taken, None).take(FEW))
}

/// Gives each suspect a quantum, and begins with the one that has run least.
struct Rota<'a, M> {
    /// The waiter's.
    level: Level,
    deputy: i32,
    began: Nanos,
    clock: Nanos,
    machine: &'a M,
    /// The first so far: when it last had a turn in this wait, its CPU time, and its number.
    first: Cell<Option<(Nanos, Nanos, i32)>>,
}

impl<M: Machine> Rota<'_, M> {
    /// One that `is_likely` goes first, and is given time for a whole response.
    #[inline]
    fn consider(&self, task: &M::Task, is_likely: bool) {
        let Some(thread) = M::thread(task).filter(|it| task.is_runnable() && !it.wait.is_on())
        else {
            return;
        };
        let (is_deputy, turn) = (task.tid() == self.deputy, thread.deputy.turn_began.time());
        if !is_deputy && level_of::<M>(task) <= self.level {
            return;
        }
        let keeps_it = (is_deputy && self.clock - turn < self.machine.quantum().0)
            || (is_likely && self.clock - self.began < RESPONSE);
        let turn = match keeps_it {
            true => Nanos::ZERO,
            false => turn.max(self.began),
        };
        let place = (turn, task.time_run(), task.tid());
        (self.first).set(Some(self.first.get().map_or(place, |it| it.min(place))));
    }

    /// The threads of the process `pid`.
    fn consider_threads(&self, pid: i32) {
        self.machine.with_task(pid, |leader| {
            let of = Some((leader, MOST_SUSPECTS));
            (self.machine).for_each_thread(of, |task, _| self.consider(task, false));
            Some(())
        });
    }

    /// The tasks that are waiting for `cpu` inside the kernel, and so may hold any of its locks.
    fn consider_kernel(&self, cpu: M::Cpu, last_reader: i32) {
        let consider = |task: &M::Task| {
            if M::thread(task).is_some_and(|it| it.deputy.is_in_kernel(task.switches())) {
                self.consider(task, task.tag() == last_reader);
            }
        };
        self.machine.with_rq(cpu, |rq| {
            rq.for_each_ordinary(MOST_SUSPECTS, consider);
            for level in rq.peek().occupied().iter() {
                for task in rq.peek().tasks(level, MOST_SUSPECTS).take(MOST_SUSPECTS) {
                    consider(task);
                }
            }
        });
    }

    /// The suspect whose turn it is.
    fn choose(&self) -> Option<i32> {
        let (turn, _, tid) = self.first.get()?;
        self.machine.with_task(tid, |task| {
            if turn != Nanos::ZERO {
                M::thread(task)?.deputy.turn_began.set_time(self.clock);
            }
            Some(tid)
        })
    }
}

/// Follows the wait of `waiter`, which would run at `level`, to a thread that is not waiting itself.
pub(super) fn find<M: Machine>(waiter: &M::Task, level: Level, machine: &M) -> Option<Suspect> {
    let wait = &M::thread(waiter)?.wait;
    let rota = Rota {
        level,
        deputy: wait.deputy.get() as i32,
        began: wait.began().unwrap_or(Nanos(1)),
        clock: machine.clock(),
        machine,
        first: Cell::new(None),
    };
    let (mut holder, mut user, mut is_urgent) = (wait.holder()?, M::user(waiter), true);
    for _ in 0..MOST_HOPS {
        let Holder { kind, pid } = holder;
        is_urgent &= !matches!(kind, Kind::Child | Kind::Peer | Kind::SharedFutex);
        if kind == Kind::Readers {
            cpus_to_search(waiter, machine).for_each(|cpu| rota.consider_kernel(cpu, pid));
            return rota.choose().map(|tid| Suspect { tid, is_urgent });
        }
        let (theirs, is_alone, next) = machine.with_task(pid, |task| {
            let next = M::thread(task)?.wait.holder();
            Some((M::user(task), task.is_only_thread(), next))
        })?;
        // These are guesses. Anybody can connect to a socket, and then wait there.
        if kind.may_be_idle() && theirs != user {
            return None;
        }
        let is_futex = matches!(kind, Kind::Futex | Kind::SharedFutex);
        if kind.may_be_idle() || (!matches!(kind, Kind::Lock | Kind::Join) && !is_alone) {
            rota.consider_threads(pid);
            if let Some(tid) = rota.choose() {
                return Some(Suspect { tid, is_urgent });
            }
        }
        (holder, user) = match next {
            Some(next) if !is_futex => (next, theirs),
            _ if kind.may_be_idle() => return None,
            _ => {
                return Some(Suspect {
                    tid: pid,
                    is_urgent,
                })
            }
        };
    }
    None
}
