// SPDX-License-Identifier: GPL-2.0

//! The traits through which the policy sees the kernel.

use super::fair::Fair;
use crate::desktop::{ms, plan::Plan};
use huc_policy::{
    class::{
        application::{Application, Desktop},
        light::Budget,
    },
    cpu::{
        group::{Key, Tree},
        quantum::Quantum,
        run_queue::Cpu,
        shares::{Ordinary, Settings},
    },
    rating::Ratings,
    standing::loan::{Account, Context},
    units::Nanos,
    Word,
};
use std::{cell::Cell, collections::BTreeMap};

#[derive(Default)]
pub struct Number(Cell<u64>);

impl Word for Number {
    fn get(&self) -> u64 {
        self.0.get()
    }

    fn set(&self, value: u64) {
        self.0.set(value);
    }

    fn add(&self, value: u64) -> u64 {
        self.0.replace(self.get().wrapping_add(value))
    }
}

#[derive(Default)]
pub struct Map(BTreeMap<Key, usize>);

impl Tree for Map {
    type Task = usize;
    type Node = ();

    fn name(task: &usize) -> usize {
        *task
    }

    fn insert(&mut self, key: Key, task: &usize, (): ()) {
        assert_eq!(self.0.insert(key, *task), None, "a task is queued twice");
    }

    fn remove(&mut self, key: Key) -> Option<()> {
        assert!(
            self.0.remove(&key).is_some(),
            "a task is not where it was queued"
        );
        Some(())
    }

    fn iter(&self) -> impl Iterator<Item = (Key, &usize)> {
        self.0.iter().map(|(key, task)| (*key, task))
    }
}

/// What all CPUs share.
pub struct Global {
    pub clock: Nanos,
    pub top: Ratings,
    pub applications: Vec<Application<Number>>,
    tick: Nanos,
    settings: Settings,
    quantum: Quantum,
}

impl Global {
    pub fn new(plan: &Plan) -> Self {
        Self {
            clock: ms(60_000),
            top: Ratings::ZERO,
            applications: plan
                .applications
                .iter()
                .map(|_| Application::default())
                .collect(),
            tick: plan.tick,
            settings: plan.settings,
            quantum: plan.quantum,
        }
    }
}

impl Context for Global {
    fn now(&self) -> Nanos {
        Nanos(self.clock.0 - self.clock.0 % self.tick.0)
    }

    fn meter(&self, account: Account) -> u64 {
        self.application(account).map_or(0, |it| it.meter.get())
    }

    fn allowance(&self) -> Nanos {
        ms(1500)
    }

    fn top(&self) -> Ratings {
        self.top
    }
}

impl Desktop for Global {
    type Word = Number;

    fn clock(&self) -> Nanos {
        self.clock
    }

    fn application(&self, account: Account) -> Option<&Application<Number>> {
        self.applications.get(usize::from(account.0))
    }
}

/// What one CPU sees.
pub struct Local<'a> {
    cpu: usize,
    global: &'a Global,
    fair: &'a Fair,
    budget: &'a Budget<Number>,
}

impl<'a> Local<'a> {
    pub fn new(cpu: usize, global: &'a Global, fair: &'a Fair, budget: &'a Budget<Number>) -> Self {
        Self {
            cpu,
            global,
            fair,
            budget,
        }
    }
}

impl Context for Local<'_> {
    fn now(&self) -> Nanos {
        self.global.now()
    }

    fn meter(&self, account: Account) -> u64 {
        self.global.meter(account)
    }

    fn allowance(&self) -> Nanos {
        self.global.allowance()
    }

    fn top(&self) -> Ratings {
        self.global.top
    }
}

impl Desktop for Local<'_> {
    type Word = Number;

    fn clock(&self) -> Nanos {
        self.global.clock
    }

    fn application(&self, account: Account) -> Option<&Application<Number>> {
        self.global.application(account)
    }
}

impl Cpu for Local<'_> {
    fn task_clock(&self) -> Nanos {
        self.global.clock
    }

    fn ordinary(&self) -> Ordinary {
        self.fair.ordinary(self.cpu)
    }

    fn light_budget(&self) -> &Budget<Number> {
        self.budget
    }

    fn settings(&self) -> Settings {
        self.global.settings
    }

    fn quantum(&self) -> Quantum {
        self.global.quantum
    }
}
