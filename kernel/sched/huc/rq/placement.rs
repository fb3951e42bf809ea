// SPDX-License-Identifier: GPL-2.0

//! The search for a task's best CPU. It takes no lock.
//!
//! It looks at the task's own CPU, and then at a sample of each of three sets, for as long as it has
//! found nothing good. So its cost does not grow with the machine, and on a small one it sees all.

use super::class::grade_of;
use crate::{
    policy::{
        class::grade::Grade,
        cpu::placement::{Candidate, Crowd, Distance, Speed},
        level::Level,
    },
    sched::state::{percpu::PerCpu, speeds},
    sys::{
        cpu::{Activity, Cpu, Set},
        system,
        task::{PiLocked, TaskExt},
    },
};
use core::cmp::Reverse;
use kernel::task::Task;

/// What a task of `grade` would meet on `cpu`.
#[inline]
pub(super) fn crowd_on(cpu: Cpu, grade: Grade) -> Crowd {
    let census = PerCpu::of(cpu).map(PerCpu::census).unwrap_or_default();
    match cpu.activity() {
        Activity::Above => Crowd::Above,
        activity => Crowd::at(grade, census, activity == Activity::Idle),
    }
}

/// A search for one task.
pub(super) struct Search<'a> {
    task: &'a Task,
    grade: Grade,
    /// Where it last ran.
    home: Cpu,
    /// On a hybrid machine: what the task wants, and the speed of the fastest CPU.
    hybrid: Option<(Speed, u32)>,
    /// The machine is hybrid, and the task is busy for the user.
    needs_speed: bool,
}

impl<'a> Search<'a> {
    #[inline]
    pub(super) fn new(task: &'a Task, home: Cpu) -> Self {
        let grade = grade_of(task);
        let fastest = speeds::fastest();
        let is_busy = || (task.thread()).is_some_and(|it| it.duty.is_high(system::now()));
        let busy = fastest.is_some() && is_busy();
        Self {
            task,
            grade,
            home,
            hybrid: fastest.map(|it| (Speed::wanted(grade.level, busy), it)),
            // A busy kernel thread may be working for anybody.
            needs_speed: busy && grade.level != Level::Kthread,
        }
    }

    #[inline]
    fn judge(&self, cpu: Cpu, crowd: Crowd) -> Candidate {
        let distance = if cpu == self.home || cpu.shares_cache_with(self.home) {
            Distance::Cache
        } else if cpu.shares_node_with(self.home) {
            Distance::Node
        } else {
            Distance::Remote
        };
        let (misfit, speed) = self.hybrid.map_or((false, 0), |(wanted, fastest)| {
            let speed = speeds::of(cpu);
            let misfit = Speed::of(speed, fastest) != wanted;
            (misfit, if wanted == Speed::Fast { speed } else { 0 })
        });
        let candidate = Candidate {
            crowd,
            shares_core: cpu.shares_core(),
            misfit,
            displaces: false,
            distance,
            speed: Reverse(speed),
            moves: cpu != self.home,
        };
        match self.needs_speed {
            true => candidate.for_speed(),
            false => candidate,
        }
    }

    /// The merits of the CPU that the task last ran on.
    #[inline]
    pub(super) fn at_home(&self) -> Candidate {
        self.judge(self.home, crowd_on(self.home, self.grade))
    }

    /// The best of the other CPUs, unless `best` is better still.
    pub(super) fn beyond(&self, mut best: Option<(Candidate, Cpu)>) -> Option<(Candidate, Cpu)> {
        let [first, second] = match self.hybrid {
            None => [Set::Near, Set::Far],
            Some((Speed::Fast, _)) => [Set::Fast, Set::Slow],
            Some((Speed::Slow, _)) => [Set::Slow, Set::Fast],
        };
        for set in [first, second, Set::Taken] {
            let enough = |(best, _): (Candidate, Cpu)| match set {
                Set::Taken => best.crowd <= Crowd::Ordinary,
                _ => best.is_good(),
            };
            if best.is_some_and(enough) {
                break;
            }
            for cpu in self.home.sample(set, Some(self.task)) {
                let crowd = crowd_on(cpu, self.grade);
                if best.is_some_and(|(best, _)| best.rules_out(crowd)) {
                    continue;
                }
                let candidate = self.judge(cpu, crowd);
                if matches!(set, Set::Near) && candidate.is_good() {
                    return Some((candidate, cpu));
                }
                if best.is_none_or(|(best, _)| candidate < best) {
                    best = Some((candidate, cpu));
                }
            }
        }
        best
    }
}

/// Chooses the CPU for a waking task.
pub(crate) fn select_cpu(task: PiLocked<'_>, home: Cpu) -> Cpu {
    let search = Search::new(&task, home);
    let stay = home.may_take(&task).then(|| (search.at_home(), home));
    if stay.is_some_and(|(here, _)| here.is_good()) {
        return home;
    }
    search.beyond(stay).map_or(home, |(_, cpu)| cpu)
}
