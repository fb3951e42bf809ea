// SPDX-License-Identifier: GPL-2.0

//! What a process's standing does not tell: how it is in fact faring, and by which rule.

use std::thread;
use std::time::Duration;

use crate::pace::Pace;
use crate::process::{self, Pid};
use crate::rules::Rules;
use crate::sample::{Activity, Sampler, Usage};
use crate::standing::Standing;
use crate::stutters;

/// Long enough to come back to the terminal and ask.
const LATELY: Duration = Duration::from_secs(15);
const SAMPLE: Duration = Duration::from_millis(400);
/// Of a CPU. A process that uses less holds nobody back.
const NOTABLE_PERCENT: f64 = 10.0;

/// If there are any, these lines take the place of what a promoted process is meant to get.
pub fn trouble(pid: Pid) -> Vec<String> {
    match process::stat(pid, 3).as_deref() {
        Some("T" | "t") => vec![format!(
            "It is stopped, and so gets nothing. To let it go on: kill -CONT {pid}"
        )],
        _ => stutters::lately(pid, LATELY)
            .into_iter()
            .flatten()
            .collect(),
    }
}

pub fn rule(pid: Pid, standing: &Standing) -> Option<String> {
    let verdict = &standing.rule;
    Some(match standing.rule_by.as_str() {
        "file" => match Rules::load().find(pid) {
            Some(rule) => format!("A rule applies: {rule}."),
            None => format!("A rule in its user's files says {verdict}."),
        },
        "set" => format!("It was set to {verdict}. To undo that: hucctl set {pid} default"),
        "run" => format!("It was started under hucctl run --{verdict}."),
        _ => return None,
    })
}

/// What the machine did in one moment.
pub struct Moment(Vec<Activity>);

impl Moment {
    pub fn take() -> Self {
        let mut pace = Pace::default();
        let mut sampler = Sampler::start(&mut pace);
        thread::sleep(SAMPLE.max(pace.take_rest()));
        Self(sampler.sample(&mut pace))
    }

    /// For whom the ordinary process `pid` was kept waiting, if it was.
    pub fn held_back(&self, pid: Pid) -> Option<String> {
        let usage = |it: &Activity| it.threads.iter().map(|it| it.1).sum::<Usage>();
        let own = usage(self.0.iter().find(|it| it.pid == pid)?);
        let is_waiting = own.waited_ns as u128 > SAMPLE.as_nanos() / 4
            || (own.dispatches == 0 && own.percent == 0.0 && process::stat(pid, 3)? == "R");
        let mut takers = Vec::new();
        for other in self.0.iter().filter(|it| it.pid != pid && is_waiting) {
            let percent = usage(other).percent;
            let threads = other.threads.iter().filter(|_| percent >= NOTABLE_PERCENT);
            let mut standings = threads.filter_map(|it| Standing::read(it.0).ok());
            if let Some(it) = standings.find(|it| it.is_promoted() && it.attended != "neither") {
                let name = process::name(other.pid);
                takers.push(format!(
                    "{name} ({}), which is {} and uses {percent:.0}%",
                    other.pid, it.attended
                ));
            }
        }
        (!takers.is_empty()).then(|| {
            format!(
                "It gets {:.0}% of a CPU, and is being held back for {}.",
                own.percent,
                takers.join(", and for ")
            )
        })
    }
}
