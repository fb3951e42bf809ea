// SPDX-License-Identifier: GPL-2.0

//! The fair class, with a group for each application.
//!
//! As in Linux's default `cgroup_mode`, a group has an equal's weight for each CPU that it could
//! fill, and that is spread as its threads are.

use crate::ms;
use huc_policy::{class::grade::Stock, cpu::shares::Ordinary, units::Nanos};
use std::collections::VecDeque;

const SLICE: Nanos = ms(3);

/// One application on one CPU.
#[derive(Clone, Default)]
struct Group {
    virtual_time: Nanos,
    /// The first is the one that runs.
    threads: VecDeque<i32>,
    /// How much of its slice that has used.
    ran: Nanos,
}

#[derive(Clone, Default)]
struct Queue {
    groups: Vec<Group>,
    /// The applications that have threads here.
    active: Vec<usize>,
    len: usize,
    floor: Nanos,
}

pub struct Fair {
    queues: Vec<Queue>,
    /// Each application's runnable threads.
    runnable: Vec<usize>,
}

impl Fair {
    pub fn new(cpus: usize) -> Self {
        Self {
            queues: vec![Queue::default(); cpus],
            runnable: Vec::new(),
        }
    }

    pub fn add_group(&mut self) -> usize {
        for queue in &mut self.queues {
            queue.groups.push(Group::default());
        }
        self.runnable.push(0);
        self.runnable.len() - 1
    }

    pub fn len(&self, cpu: usize) -> usize {
        self.queues[cpu].len
    }

    pub fn threads(&self, cpu: usize, application: usize) -> &VecDeque<i32> {
        &self.queues[cpu].groups[application].threads
    }

    /// Of each application, the thread that is to run last.
    pub fn hindmost(&self, cpu: usize) -> impl Iterator<Item = i32> + '_ {
        let active = self.queues[cpu].active.iter();
        active.filter_map(move |&it| self.threads(cpu, it).back().copied())
    }

    fn weight(&self, cpu: usize, application: usize) -> u32 {
        let (here, all) = (
            self.threads(cpu, application).len(),
            self.runnable[application],
        );
        (Stock::EQUAL as usize * all.min(self.queues.len()) * here).div_ceil(all) as u32
    }

    pub fn ordinary(&self, cpu: usize) -> Ordinary {
        let active = &self.queues[cpu].active;
        Ordinary {
            has_work: !active.is_empty(),
            weight: active.iter().map(|&it| self.weight(cpu, it)).sum(),
            only_idle: false,
        }
    }

    pub fn enqueue(&mut self, cpu: usize, application: usize, task: i32) {
        let queue = &mut self.queues[cpu];
        let group = &mut queue.groups[application];
        if group.threads.is_empty() {
            group.virtual_time = group.virtual_time.max(queue.floor);
            queue.active.push(application);
        }
        group.threads.push_back(task);
        queue.len += 1;
        self.runnable[application] += 1;
    }

    pub fn dequeue(&mut self, cpu: usize, application: usize, task: i32) {
        let queue = &mut self.queues[cpu];
        let threads = &mut queue.groups[application].threads;
        threads.retain(|&other| other != task);
        if threads.is_empty() {
            queue.active.retain(|&other| other != application);
        }
        queue.len -= 1;
        self.runnable[application] -= 1;
    }

    pub fn charge(&mut self, cpu: usize, application: usize, time: Nanos) {
        let weight = self.weight(cpu, application);
        let group = &mut self.queues[cpu].groups[application];
        group.virtual_time += time.scaled(Stock::EQUAL, weight);
        group.ran += time;
    }

    pub fn end_slice(&mut self, cpu: usize, application: usize) {
        self.queues[cpu].groups[application].ran = SLICE;
    }

    pub fn pick(&mut self, cpu: usize) -> Option<i32> {
        let Queue {
            groups,
            active,
            floor,
            ..
        } = &mut self.queues[cpu];
        let first = *active.iter().min_by_key(|&&it| groups[it].virtual_time)?;
        let group = &mut groups[first];
        *floor = group.virtual_time.max(*floor);
        if group.ran >= SLICE {
            group.ran = Nanos::ZERO;
            group.threads.rotate_left(1);
        }
        group.threads.front().copied()
    }
}
