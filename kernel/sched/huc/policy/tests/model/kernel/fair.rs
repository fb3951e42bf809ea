// SPDX-License-Identifier: GPL-2.0

//! The fair class, with a group for each process session. With HuC off, this is stock Linux.
//!
//! As in Linux's default `cgroup_mode`, a group has its weight once for each CPU that it could fill.
//! Its runnable threads divide that by their nice values, and all groups' threads then compete in one
//! [`Eevdf`] queue on each CPU. Linux goes by load averages where this goes by the moment.

use super::eevdf::Eevdf;
use huc_policy::{class::grade::Stock, cpu::shares::Ordinary, units::Nanos};

/// `sysctl_sched_base_slice` on one CPU. It grows by as much with each doubling, up to eight.
const SLICE: f64 = 700_000.0;
const EQUAL: f64 = Stock::EQUAL as f64;

/// The weight of a task: each step is a quarter.
pub fn nice_weight(nice: i32) -> u32 {
    (EQUAL / 1.25_f64.powi(nice)).round() as u32
}

/// Some runnable threads of one group.
#[derive(Clone, Copy, Default)]
struct Load {
    threads: u32,
    /// The sum of their own weights.
    weight: u32,
}

impl Load {
    fn change(&mut self, by: i32, weight: u32) {
        self.threads = self.threads.checked_add_signed(by).unwrap();
        self.weight = self.weight.wrapping_add_signed(by * weight as i32);
    }
}

struct Group {
    weight: u32,
    all: Load,
    on_cpu: Vec<Load>,
    /// What a unit of its threads' own weight counts for.
    scale: f64,
}

#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Away,
    Queued(usize),
    /// It went to sleep in debt there, and may since have paid.
    Delayed(usize),
}

#[derive(Clone, Copy, Default)]
struct Thread {
    group: usize,
    weight: u32,
    place: Place,
    /// As of when it left its queue.
    lag: f64,
}

struct Queue {
    eevdf: Eevdf,
    /// The groups that have threads here.
    groups: Vec<usize>,
    len: usize,
    /// The task that last ran or was queued here, while it is here.
    latest: Option<i32>,
}

pub struct Fair {
    queues: Vec<Queue>,
    groups: Vec<Group>,
    /// By their numbers.
    threads: Vec<Thread>,
}

impl Fair {
    pub fn new(cpus: usize, tick: Nanos) -> Self {
        let slice = SLICE * f64::from(1 + cpus.min(8).ilog2());
        let queue = |_| Queue {
            eevdf: Eevdf::new(slice, tick.0 as f64),
            groups: Vec::new(),
            len: 0,
            latest: None,
        };
        Self {
            queues: (0..cpus).map(queue).collect(),
            groups: Vec::new(),
            threads: Vec::new(),
        }
    }

    pub fn add_group(&mut self) -> usize {
        self.groups.push(Group {
            weight: Stock::EQUAL,
            all: Load::default(),
            on_cpu: vec![Load::default(); self.queues.len()],
            scale: 0.0,
        });
        self.groups.len() - 1
    }

    /// Before any of the group's threads is runnable.
    pub fn set_weight(&mut self, group: usize, weight: u32) {
        self.groups[group].weight = weight;
    }

    /// For a new task, or one that is not queued.
    pub fn describe(&mut self, tid: i32, group: usize, nice: i32) {
        let len = self.threads.len().max(tid as usize + 1);
        self.threads.resize(len, Thread::default());
        let thread = &mut self.threads[tid as usize];
        (thread.group, thread.weight) = (group, nice_weight(nice));
    }

    pub fn len(&self, cpu: usize) -> usize {
        self.queues[cpu].len
    }

    /// From the one that has been queued for longest.
    pub fn tasks(&self, cpu: usize) -> impl DoubleEndedIterator<Item = i32> + '_ {
        self.queues[cpu].eevdf.tasks()
    }

    pub fn latest(&self, cpu: usize) -> Option<i32> {
        (self.queues[cpu].latest).or_else(|| self.tasks(cpu).next_back())
    }

    /// What a queued task counts for, against every other.
    pub fn weight(&self, tid: i32) -> f64 {
        let thread = &self.threads[tid as usize];
        self.groups[thread.group].scale * f64::from(thread.weight)
    }

    fn group_load(&self, cpu: usize, group: usize) -> f64 {
        self.groups[group].scale * f64::from(self.groups[group].on_cpu[cpu].weight)
    }

    /// The sum of the weights on `cpu`.
    pub fn load(&self, cpu: usize) -> f64 {
        let groups = self.queues[cpu].groups.iter();
        groups.map(|&group| self.group_load(cpu, group)).sum()
    }

    pub fn ordinary(&self, cpu: usize) -> Ordinary {
        Ordinary {
            has_work: self.len(cpu) > 0,
            weight: self.load(cpu).round() as u32,
            only_idle: false,
        }
    }

    /// `huc_task_stock()`, for a task that is on `cpu` or would be queued there.
    pub fn stock(&self, tid: i32, cpu: usize) -> Stock {
        let thread = &self.threads[tid as usize];
        let group = &self.groups[thread.group];
        let mut siblings = group.on_cpu[cpu];
        if matches!(thread.place, Place::Queued(there) if there == cpu) {
            siblings.change(-1, thread.weight);
        }
        let rivals = (self.queues[cpu].groups.iter()).filter(|&&it| it != thread.group);
        let (count, load) = rivals.fold((0, 0.0), |(count, load), &it| {
            (count + 1, load + self.group_load(cpu, it))
        });
        let part = |own: u32, others: f64| f64::from(own) / others.max(f64::from(own));
        let weight = f64::from(group.weight) * part(thread.weight, siblings.weight.into());
        let mean_sibling = siblings.weight / siblings.threads.max(1);
        let standing = part(thread.weight, mean_sibling.into())
            * part(group.weight, load / f64::from(count.max(1)));
        Stock {
            weight: weight as u32,
            standing: (EQUAL * standing) as u32,
        }
    }

    fn count(&mut self, cpu: usize, tid: i32, by: i32) {
        let (thread, cpus) = (self.threads[tid as usize], self.queues.len() as u32);
        let (group, queue) = (&mut self.groups[thread.group], &mut self.queues[cpu]);
        group.all.change(by, thread.weight);
        group.on_cpu[cpu].change(by, thread.weight);
        let whole = f64::from(group.weight) * f64::from(group.all.threads.min(cpus));
        group.scale = whole / f64::from(group.all.weight.max(1));
        queue.len = queue.len.checked_add_signed(by as isize).unwrap();
        match (group.on_cpu[cpu].threads, by) {
            (0, _) => queue.groups.retain(|&other| other != thread.group),
            (1, 1) => queue.groups.push(thread.group),
            _ => {}
        }
    }

    pub fn enqueue(&mut self, cpu: usize, tid: i32) {
        let thread = &mut self.threads[tid as usize];
        let lag = match std::mem::replace(&mut thread.place, Place::Queued(cpu)) {
            Place::Delayed(there) => self.queues[there].eevdf.leave(tid).unwrap_or(0.0).min(0.0),
            _ => thread.lag,
        };
        self.count(cpu, tid, 1);
        let (weight, queue) = (self.weight(tid), &mut self.queues[cpu]);
        queue.eevdf.join(tid, weight, lag);
        queue.latest = Some(tid);
    }

    pub fn dequeue(&mut self, cpu: usize, tid: i32, sleeps: bool) {
        self.count(cpu, tid, -1);
        let (thread, queue) = (&mut self.threads[tid as usize], &mut self.queues[cpu]);
        queue.latest = queue.latest.filter(|&latest| latest != tid);
        (thread.place, thread.lag) = match sleeps && queue.eevdf.delay(tid) {
            true => (Place::Delayed(cpu), 0.0),
            false => (Place::Away, queue.eevdf.leave(tid).unwrap()),
        };
    }

    pub fn eevdf(&mut self, cpu: usize) -> &mut Eevdf {
        &mut self.queues[cpu].eevdf
    }

    /// As in Linux, a task learns of a change in its weight when it is picked.
    pub fn pick(&mut self, cpu: usize) -> Option<i32> {
        let tid = self.queues[cpu].eevdf.pick()?;
        let (weight, queue) = (self.weight(tid), &mut self.queues[cpu]);
        queue.eevdf.reweight(tid, weight);
        queue.latest = Some(tid);
        Some(tid)
    }
}
