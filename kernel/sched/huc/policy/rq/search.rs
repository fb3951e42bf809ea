// SPDX-License-Identifier: GPL-2.0

//! The search for a task's best CPU. It takes no lock.
//!
//! It looks at the task's own CPU, and then at a sample of each of three sets, for as long as it has
//! found nothing good. So its cost does not grow with the machine, and on a small one it sees all.

use super::context::grade_of;
use crate::policy::{
    class::grade::Grade,
    cpu::placement::{Candidate, Crowd, Distance, Speed},
    event::Event,
    level::{Level, Levels},
    machine::{
        cpu::{Activity, Set},
        task::Task,
        Machine,
    },
    state::accounts,
    Word,
};
use core::cmp::Reverse;

/// What a task of `grade` would meet on `cpu`.
#[inline]
pub(super) fn crowd_on<M: Machine>(cpu: M::Cpu, grade: Grade, machine: &M) -> Crowd {
    let census = machine.cpu_state(cpu).map(|state| state.census());
    match machine.activity(cpu) {
        Activity::Above => Crowd::Above,
        activity => Crowd::at(
            grade,
            census.unwrap_or_default(),
            activity == Activity::Idle,
        ),
    }
}

/// A CPU, and its merits.
type Found<C> = Option<(Candidate, C)>;

/// What a task wants of a hybrid machine.
#[derive(Clone, Copy)]
struct Wish {
    kind: Speed,
    /// Of a slow core, at least this.
    capacity: u32,
    /// The speed of the fastest CPU.
    fastest: u32,
    /// It is busy for the user, and limited by its core's speed. Ordinary work has to make room.
    displaces: bool,
    /// It would rather share a slow core that has room for it than wake a fast one.
    packs: bool,
}

impl Wish {
    /// The fair class takes the smallest core that fits only where it knows capacities, and so do we.
    #[inline(never)]
    fn of<M: Machine>(task: &M::Task, level: Level, fastest: u32, machine: &M) -> Self {
        let (need, slow) = (task.need(), machine.global().slow_capacity.get() as u32);
        let capacity = need.capacity(level);
        let fits_slow = slow > 0 && capacity <= slow;
        // A busy kernel thread may be working for anybody.
        let is_busy = level != Level::Kthread && need.is_high(machine.capacity(task.cpu()));
        Self {
            kind: if fits_slow { Speed::Slow } else { Speed::Fast },
            capacity,
            fastest,
            displaces: is_busy && !fits_slow,
            // A later level would not preempt what it found there.
            packs: fits_slow && level <= Level::Output,
        }
    }

    /// Whether a CPU of that `speed` is a misfit, and its merit among those that are not.
    #[inline]
    fn judge(self, speed: u32) -> (bool, u32) {
        let is_other_kind = Speed::of(speed, self.fastest) != self.kind;
        match self.kind {
            Speed::Fast => (is_other_kind, speed),
            Speed::Slow if speed < self.capacity => (true, 0),
            Speed::Slow => (is_other_kind, self.fastest.saturating_sub(speed)),
        }
    }
}

/// A search for one task.
pub(super) struct Search<'a, M: Machine> {
    machine: &'a M,
    task: &'a M::Task,
    grade: Grade,
    /// Where it last ran.
    home: M::Cpu,
    hybrid: Option<Wish>,
    /// The machine is not hybrid, but prefers some cores to others.
    is_ranked: bool,
}

impl<'a, M: Machine> Search<'a, M> {
    #[inline]
    pub(super) fn new(task: &'a M::Task, home: M::Cpu, machine: &'a M) -> Self {
        let grade = grade_of::<M>(task);
        let fastest = Some(machine.global().fastest.get() as u32).filter(|&speed| speed != 0);
        Self {
            machine,
            task,
            grade,
            home,
            hybrid: fastest.map(|it| Wish::of(task, grade.level, it, machine)),
            is_ranked: machine.global().preferred.flag(),
        }
    }

    #[inline]
    fn judge(&self, cpu: M::Cpu, crowd: Crowd) -> Candidate {
        let (machine, moves) = (self.machine, cpu != self.home);
        let speed = || machine.cpu_state(cpu).map_or(0, |it| it.speed.get() as u32);
        let (misfit, speed) = match self.hybrid {
            Some(wish) => wish.judge(speed()),
            None => (false, if self.is_ranked { speed() } else { 0 }),
        };
        let candidate = Candidate {
            crowd,
            shares_core: machine.shares_core(cpu),
            misfit,
            displaces: false,
            distance: match moves {
                true => machine.distance(cpu, self.home),
                false => Distance::Cache,
            },
            speed: Reverse(speed),
            moves,
        };
        let takes = |wish: Wish| wish.displaces && crowd == Crowd::Ordinary;
        match self.hybrid.is_some_and(takes) || self.packs_onto(cpu) {
            true => candidate.despite_crowd(),
            false => candidate,
        }
    }

    /// Whether the task should share `cpu` with what is there, to save energy.
    #[inline]
    pub(super) fn packs_onto(&self, cpu: M::Cpu) -> bool {
        self.hybrid.is_some_and(|wish| {
            let used = || wish.capacity.saturating_add(self.machine.utilisation(cpu));
            let capacity = || self.machine.capacity(cpu);
            wish.packs && capacity() < wish.fastest && used() <= capacity()
        })
    }

    /// The merits of the CPU that the task last ran on.
    #[inline]
    pub(super) fn at_home(&self) -> Candidate {
        self.judge(self.home, crowd_on(self.home, self.grade, self.machine))
    }

    /// The best of the other CPUs, unless `best` is better still.
    pub(super) fn beyond(&self, mut best: Found<M::Cpu>) -> Found<M::Cpu> {
        let [first, second] = match self.hybrid.map(|wish| wish.kind) {
            None => [Set::Near, Set::Far],
            Some(Speed::Fast) => [Set::Fast, Set::Slow],
            Some(Speed::Slow) => [Set::Slow, Set::Fast],
        };
        for set in [first, second, Set::Taken] {
            let enough = |(best, _): (Candidate, M::Cpu)| match set {
                Set::Taken if best.misfit && self.hybrid.is_some_and(|wish| wish.packs) => false,
                Set::Taken => best.crowd <= Crowd::Ordinary,
                _ => best.is_good(),
            };
            if best.is_some_and(enough) {
                break;
            }
            for cpu in self.machine.sample(self.home, set, Some(self.task)) {
                let crowd = crowd_on(cpu, self.grade, self.machine);
                if best.is_some_and(|(best, _)| best.rules_out(crowd)) && !self.packs_onto(cpu) {
                    continue;
                }
                let candidate = self.judge(cpu, crowd);
                if set == Set::Near && candidate.is_good() && !self.is_ranked {
                    return Some((candidate, cpu));
                }
                if best.is_none_or(|(best, _)| candidate < best) {
                    best = Some((candidate, cpu));
                }
            }
        }
        best
    }

    /// A free core in the cache of `anchor`, if the task last ran in another cache of that node.
    fn beside(&self, anchor: M::Cpu) -> Option<M::Cpu> {
        let (machine, task) = (self.machine, self.task);
        if machine.distance(anchor, self.home) != Distance::Node {
            return None;
        }
        let mut best: Found<M::Cpu> = None;
        let mut consider = |cpu| {
            let candidate = self.judge(cpu, crowd_on(cpu, self.grade, machine));
            if candidate.is_good() && best.is_none_or(|(best, _)| candidate < best) {
                best = Some((candidate, cpu));
            }
        };
        if machine.may_take(anchor, task) {
            consider(anchor);
        }
        for cpu in machine.sample(anchor, Set::Near, Some(task)) {
            consider(cpu);
        }
        best.map(|(_, cpu)| cpu)
    }

    #[inline]
    fn nearest(&self) -> M::Cpu {
        let (home, machine) = (self.home, self.machine);
        let stay = (machine.may_take(home, self.task)).then(|| (self.at_home(), home));
        if stay.is_some_and(|(here, _)| here.is_good()) {
            return home;
        }
        self.beyond(stay).map_or(home, |(_, cpu)| cpu)
    }

    /// The threads of an application pass data to each other, so they keep to one cache while it has a
    /// core free: the one that the machine prefers, or else that of the application's first thread.
    #[inline(never)]
    fn together(&self) -> Option<M::Cpu> {
        let (machine, grade) = (self.machine, self.grade);
        let application = (machine.application(grade.account)).filter(|_| {
            Levels::ATTENDED.has(grade.level) && !accounts::is_of_group(grade.account)
        })?;
        let anchor = (machine.global().preferred.cpu()).or(application.home.cpu());
        let cpu = anchor.and_then(|number| self.beside(machine.cpu(number)?));
        let cpu = cpu.unwrap_or_else(|| self.nearest());
        let is_first = !grade.borrowed && self.task.tid() == self.task.leader();
        if is_first && application.home.cpu() != Some(M::number(cpu)) {
            application.home.set_cpu(Some(M::number(cpu)));
        }
        Some(cpu)
    }
}

/// Chooses the CPU for a waking task.
pub fn select_cpu<M: Machine>(task: M::PiLocked<'_>, home: M::Cpu, machine: &M) -> M::Cpu {
    let global = machine.global();
    let has_caches = global.has_caches.flag();
    let is_free = || machine.activity(home) == Activity::Idle && !machine.shares_core(home);
    // Among CPUs that are alike, none is better than a free one at home.
    if !has_caches && !global.fastest.flag() && is_free() && machine.may_take(home, &*task) {
        return home;
    }
    search_for(&*task, home, has_caches, machine)
}

#[inline(never)]
fn search_for<M: Machine>(task: &M::Task, home: M::Cpu, has_caches: bool, machine: &M) -> M::Cpu {
    let search = Search::new(task, home, machine);
    let together = has_caches.then(|| search.together());
    let cpu = together.flatten().unwrap_or_else(|| search.nearest());
    machine.count_if(cpu != home, Event::MovedOnWaking);
    cpu
}
