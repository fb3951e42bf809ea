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

/// A search for one task.
pub(super) struct Search<'a, M: Machine> {
    machine: &'a M,
    task: &'a M::Task,
    grade: Grade,
    /// Where it last ran.
    home: M::Cpu,
    /// On a hybrid machine: what the task wants, and the speed of the fastest CPU.
    hybrid: Option<(Speed, u32)>,
    /// The machine is hybrid, and the task is busy for the user.
    needs_speed: bool,
    /// The machine is not hybrid, but prefers some cores to others.
    is_ranked: bool,
}

impl<'a, M: Machine> Search<'a, M> {
    #[inline]
    pub(super) fn new(task: &'a M::Task, home: M::Cpu, machine: &'a M) -> Self {
        let grade = grade_of::<M>(task);
        let fastest = Some(machine.global().fastest.get() as u32).filter(|&speed| speed != 0);
        let is_busy = || M::thread(task).is_some_and(|it| it.duty.is_high(machine.now()));
        let busy = fastest.is_some() && is_busy();
        Self {
            machine,
            task,
            grade,
            home,
            hybrid: fastest.map(|it| (Speed::wanted(grade.level, busy), it)),
            // A busy kernel thread may be working for anybody.
            needs_speed: busy && grade.level != Level::Kthread,
            is_ranked: machine.global().preferred.flag(),
        }
    }

    #[inline]
    fn judge(&self, cpu: M::Cpu, crowd: Crowd) -> Candidate {
        let (machine, moves) = (self.machine, cpu != self.home);
        let speed = || machine.cpu_state(cpu).map_or(0, |it| it.speed.get() as u32);
        let (misfit, speed) = match self.hybrid {
            Some((wanted, fastest)) => (
                Speed::of(speed(), fastest) != wanted,
                if wanted == Speed::Fast { speed() } else { 0 },
            ),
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
        match self.needs_speed {
            true => candidate.for_speed(),
            false => candidate,
        }
    }

    /// The merits of the CPU that the task last ran on.
    #[inline]
    pub(super) fn at_home(&self) -> Candidate {
        self.judge(self.home, crowd_on(self.home, self.grade, self.machine))
    }

    /// The best of the other CPUs, unless `best` is better still.
    pub(super) fn beyond(&self, mut best: Found<M::Cpu>) -> Found<M::Cpu> {
        let [first, second] = match self.hybrid {
            None => [Set::Near, Set::Far],
            Some((Speed::Fast, _)) => [Set::Fast, Set::Slow],
            Some((Speed::Slow, _)) => [Set::Slow, Set::Fast],
        };
        for set in [first, second, Set::Taken] {
            let enough = |(best, _): (Candidate, M::Cpu)| match set {
                Set::Taken => best.crowd <= Crowd::Ordinary,
                _ => best.is_good(),
            };
            if best.is_some_and(enough) {
                break;
            }
            for cpu in self.machine.sample(self.home, set, Some(self.task)) {
                let crowd = crowd_on(cpu, self.grade, self.machine);
                if best.is_some_and(|(best, _)| best.rules_out(crowd)) {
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
    let search = Search::new(&*task, home, machine);
    let together = machine
        .global()
        .has_caches
        .flag()
        .then(|| search.together());
    let cpu = together.flatten().unwrap_or_else(|| search.nearest());
    machine.count_if(cpu != home, Event::MovedOnWaking);
    cpu
}
