// SPDX-License-Identifier: GPL-2.0

//! What must hold on each CPU at every moment, whatever runs there.
//!
//! It goes by what ran and what waited, and not by the policy's own books.

use super::plan::{Kind, Plan, Work};
use crate::{
    kernel::{Interval, Seen},
    ms,
};
use huc_policy::{
    cpu::shares::{Demand, WHOLE},
    level::{Level, Levels, PerLevel},
    tuning::KTHREAD_PERCENT,
    units::Nanos,
};

/// With the default tunables, no kernel thread waits longer. Where several busy ones take turns on a
/// CPU, it is that for each.
const KTHREAD_WAIT: Nanos = ms(100);
/// With the default tunables, no level waits longer. The watchdog's shortest timeout is twice this.
const LEVEL_WAIT: Nanos = ms(500);

pub struct Watch {
    cpu: usize,
    start: Nanos,
    now: Nanos,
    epoch: Nanos,
    /// How far one level may run ahead of the others, or any level fall behind.
    slack: Nanos,
    /// The longest that a task keeps the CPU from its peers, or gives it away for.
    turn: Nanos,
    default_tunables: bool,
    kthread_wait: Nanos,
    /// The least share of each level, out of [`WHOLE`].
    promised: PerLevel<u32>,
    /// The most that a level has fallen short of that, over any stretch with work that ends now.
    shortfall: PerLevel<Nanos>,
    unserved: PerLevel<Nanos>,
    /// What input and kernel threads have lately used beyond the least share of input.
    burst: Nanos,
    /// A later level has taken the CPU from input, which has neither run nor woken since.
    interrupted: bool,
}

/// By then, a CPU that has only ordinary work has paid the largest debt at the highest share.
pub fn time_to_settle(plan: &Plan) -> Nanos {
    let other = plan.settings.other_percent.max(90);
    (plan.settings.epoch.scaled(2, 1) + ms(21)).scaled(other, 100 - other)
}

/// What `level` gets at least, out of [`WHOLE`], whatever the other levels do.
///
/// Between the kernel threads and OTHER that depends on the weights of the moment, and is for
/// [`super::law`] to judge. Input has at least a part as one of the plan's applications.
fn least_share(plan: &Plan, level: Level) -> u32 {
    let other = plan.settings.other_percent;
    let most_for_other = other.max(if plan.settings.no_display { 67 } else { 50 });
    let rest = WHOLE * (100 - most_for_other) / 100;
    match level {
        Level::Kthread => rest * KTHREAD_PERCENT / 100,
        Level::Input => rest / 2 / plan.applications.len() as u32,
        Level::Other => WHOLE * other / 100,
        _ => 0,
    }
}

fn millis(time: Nanos) -> String {
    format!("{:.2} ms", time.0 as f64 / 1e6)
}

impl Watch {
    pub fn new(cpu: usize, plan: &Plan, start: Nanos) -> Self {
        let kernel = plan
            .applications
            .iter()
            .filter(|it| it.kind == Kind::Kernel && it.parts[0].work == Work::Busy);
        let busy_kthreads = kernel.filter(|it| it.parts[0].threads > cpu).count();
        Self {
            cpu,
            start,
            now: start,
            epoch: Demand {
                settings: plan.settings,
                ..Demand::default()
            }
            .epoch(),
            kthread_wait: KTHREAD_WAIT.scaled(busy_kthreads.max(1) as u32, 1),
            slack: (plan.settings.epoch + plan.tick).scaled(2, 1),
            turn: plan.quantum.0.max(ms(4)) + plan.tick,
            default_tunables: plan.has_default_tunables(),
            promised: PerLevel::try_new(|level| Some(least_share(plan, level))).unwrap(),
            shortfall: PerLevel::default(),
            unserved: PerLevel::default(),
            burst: Nanos::ZERO,
            interrupted: false,
        }
    }

    fn fail(&self, fault: String) -> ! {
        panic!(
            "CPU {} at {}: {fault}",
            self.cpu,
            millis(self.now - self.start)
        );
    }

    /// Other tunables can leave a level so small a share that one turn takes seconds to earn.
    fn longest_wait(&self, level: Level) -> Nanos {
        match (self.default_tunables, self.promised[level]) {
            (true, _) => LEVEL_WAIT,
            (false, share) => LEVEL_WAIT.max((self.slack + self.turn).scaled(WHOLE, share.max(1))),
        }
    }

    pub fn see(&mut self, seen: Seen) {
        match seen {
            Seen::Interval(interval) => self.observe(interval),
            Seen::Woke(level) => self.interrupted &= level != Level::Input,
            Seen::Emptied(level) => {
                (self.shortfall[level], self.unserved[level]) = (Nanos::ZERO, Nanos::ZERO);
            }
            Seen::Spun(level) => self.spun(level),
            Seen::Waited(Level::Kthread, time)
                if self.default_tunables && time > self.kthread_wait =>
            {
                self.fail(format!("a kernel thread waited for {}", millis(time)));
            }
            Seen::Waited(..) => {}
        }
    }

    fn observe(&mut self, interval: Interval) {
        self.now = interval.end;
        if interval.running.is_none() && interval.backlog != Levels::EMPTY {
            self.fail("it is idle, although it has work".into());
        }
        self.check_burst(&interval);
        for level in Level::ALL {
            self.check_share(level, &interval);
        }
    }

    fn check_share(&mut self, level: Level, interval: &Interval) {
        if !interval.backlog.has(level) {
            return;
        }
        let due = self.shortfall[level] + interval.time.scaled(self.promised[level], WHOLE);
        let (shortfall, unserved) = match interval.running == Some(level) {
            true => (due - interval.time, Nanos::ZERO),
            false => (due, self.unserved[level] + interval.time),
        };
        (self.shortfall[level], self.unserved[level]) = (shortfall, unserved);
        if shortfall > self.slack {
            self.fail(format!(
                "{level:?} is {} short of its share",
                millis(shortfall)
            ));
        }
        if unserved > self.longest_wait(level) {
            self.fail(format!("{level:?} has had no CPU for {}", millis(unserved)));
        }
    }

    /// A burst of input that is shorter than an epoch does not wait for a later level.
    fn check_burst(&mut self, interval: &Interval) {
        let is_ahead = interval.running.is_some_and(|level| level <= Level::Input);
        let is_waiting = interval.backlog.has(Level::Input);
        match interval.running {
            Some(Level::Input) => self.interrupted = false,
            Some(level) if is_waiting && !is_ahead && !self.interrupted => {
                if self.burst < self.epoch {
                    let burst = millis(self.burst);
                    self.fail(format!("{level:?} interrupted input, {burst} into a burst"));
                }
                self.interrupted = true;
            }
            _ => {}
        }
        self.burst = match is_ahead {
            true => self.burst + interval.time,
            false => self.burst - interval.time.scaled(self.promised[Level::Input], WHOLE),
        };
    }

    /// A task at `level` has given time away. That was its level's, for as long as it chose.
    fn spun(&mut self, level: Level) {
        self.shortfall[level] = Nanos::ZERO;
        if level <= Level::Input {
            self.burst = self.burst.max(self.slack + self.slack);
        }
    }
}
