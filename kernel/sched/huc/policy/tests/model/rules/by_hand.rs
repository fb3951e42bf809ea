// SPDX-License-Identifier: GPL-2.0

//! One run queue, whose callbacks a test makes itself.

use super::desk::Desk;
use crate::{
    kernel::{Kernel, Task, TaskRef},
    ms, us,
};
use huc_policy::{
    class::{
        application::{Desktop, Sets},
        grade::{Grade, Protection, Stock},
    },
    cpu::{group::Entity, run_queue::Woken},
    level::Level::{self},
    machine::{
        rq::{QueueOf, Queues, Rq},
        Machine,
    },
    rq::context::Local,
    standing::loan::Account,
    units::Nanos,
};
use std::cell::RefCell;

/// A thread whose grade the test gives.
pub struct Thread {
    pub task: TaskRef,
    pub entity: RefCell<Entity<()>>,
    pub grade: Grade,
}

pub struct Cpu(pub Desk);

pub fn of(level: Level, account: u16) -> Grade {
    Grade {
        account: Account(account),
        sets: Sets {
            all: true,
            front: false,
        },
        ..Grade::plain(level)
    }
}

pub fn weighing(grade: Grade, weight: u32, standing: u32) -> Grade {
    let stock = Stock { weight, standing };
    Grade { stock, ..grade }
}

impl Cpu {
    /// Its clock stands still.
    pub fn new() -> Self {
        Self(Desk::still())
    }

    pub fn with<R>(&self, f: impl FnOnce(&mut QueueOf<Kernel>, &Local<'_, Kernel>) -> R) -> R {
        let call = |rq: &mut <Kernel as Queues>::Unpinned<'_>| {
            let local = Local::of(&**rq, &*self.0);
            f(rq.queue(), &local)
        };
        self.0.with_rq(0, call).unwrap()
    }

    pub fn add(&self, grade: Grade) -> Thread {
        let (task, entity) = (self.0.process(), RefCell::new(Entity::new(())));
        let thread = Thread {
            task,
            entity,
            grade,
        };
        self.wake(&thread);
        thread
    }

    pub fn wake(&self, it: &Thread) {
        let entity = &mut *it.entity.borrow_mut();
        self.with(|queue, cpu| {
            queue
                .enqueue((&it.task, entity), it.grade, true, cpu)
                .unwrap()
        });
    }

    pub fn sleep(&self, it: &Thread) {
        self.with(|queue, cpu| queue.dequeue(&mut it.entity.borrow_mut(), cpu).unwrap());
    }

    /// Gives the thread the CPU, for `time`.
    pub fn run(&self, it: &Thread, time: Nanos) {
        let entity = &mut *it.entity.borrow_mut();
        self.with(|queue, cpu| {
            queue.set_next(entity);
            queue.charge(entity, it.grade, time, cpu);
            queue.reposition(&it.task, entity);
        });
    }

    pub fn is_next(&self, it: &Thread) -> bool {
        let is_it = |task: &Task| task.tid == it.task.tid;
        self.with(|queue, _| queue.pick(it.grade.level).is_some_and(is_it))
    }

    /// For how many microseconds `it` runs, in steps of 100, before another is picked.
    pub fn turn_of(&self, it: &Thread) -> usize {
        let steps = (0..2000).take_while(|_| self.is_next(it));
        100 * steps.map(|_| self.run(it, us(100))).count()
    }

    /// How many of 100 steps of a millisecond each of `threads` gets.
    pub fn shares<const N: usize>(&self, threads: [&Thread; N]) -> [u64; N] {
        let mut shares = [0; N];
        for _ in 0..100 {
            let next = threads.iter().position(|it| self.is_next(it)).unwrap();
            self.run(threads[next], ms(1));
            shares[next] += 1;
        }
        shares
    }

    pub fn preempts(&self, woken: &Thread, running: &Thread, by_itself: bool) -> Option<Nanos> {
        let (woken, running) = (
            Woken::of(&woken.entity.borrow()),
            &mut *running.entity.borrow_mut(),
        );
        self.with(|queue, _| queue.preempts(woken, running, by_itself, self.0.quantum()))
    }

    pub fn tick(&self, it: &Thread) -> bool {
        self.with(|queue, cpu| queue.tick(&mut it.entity.borrow_mut(), it.grade, cpu))
    }

    pub fn yields(&self, it: &Thread) -> bool {
        let entity = &mut *it.entity.borrow_mut();
        self.with(|queue, cpu| {
            let spins = queue.yield_cpu(entity, it.grade, cpu);
            queue.reposition(&it.task, entity);
            spins
        })
    }

    /// The weight, the standing and the protection of `level`, as the epoch has them.
    pub fn stake(&self, level: Level) -> (u32, u32, Protection) {
        let stake = self.with(|queue, _| queue.epoch().demand().stakes[level]);
        (stake.stock.weight, stake.stock.standing, stake.protection)
    }

    /// The application uses `time` on other CPUs.
    pub fn elsewhere(&self, it: &Thread, time: Nanos) {
        let application = self.0.application(it.grade.account).unwrap();
        application.run(time, Sets::default(), self.0.clock());
    }
}

pub const NOW: Option<Nanos> = Some(Nanos::ZERO);
