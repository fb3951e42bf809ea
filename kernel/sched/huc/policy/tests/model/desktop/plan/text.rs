// SPDX-License-Identifier: GPL-2.0

//! A plan as text. People read it, and so does `tools/workloads/desktop.c`. Times are in microseconds.

use super::{Application, Kind, Part, Plan, Step};
use huc_policy::units::Nanos;
use std::fmt::{Display, Formatter, Result};

fn micros(time: Nanos) -> u64 {
    time.0 / 1000
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let text = format!("{self:?}").to_lowercase();
        let name = text.split('(').next().unwrap();
        match *self {
            Self::Run(time)
            | Self::Sleep(time)
            | Self::Frame(time)
            | Self::Key(time)
            | Self::Fork(time)
            | Self::Spawn(time) => write!(f, "{name}={}", micros(time)),
            Self::Send(part) | Self::Collect(part) => write!(f, "{name}={part}"),
            _ => write!(f, "{name}"),
        }
    }
}

impl Display for Part {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (name, work, threads, home) = (self.name, self.work, self.threads, self.home);
        write!(f, "part {name} ({work:?}) {threads} x {home:?}:")?;
        self.script.iter().try_for_each(|step| write!(f, " {step}"))
    }
}

impl Display for Application {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "application {} session={}", self.name, self.session)?;
        let plain = Self::new("", Kind::Ordinary, self.parts[0].clone());
        let mut numbers = vec![
            ("weight", self.weight.into(), plain.weight.into()),
            ("nice", self.nice.into(), 0),
            ("start", micros(self.start) as i64, 0),
        ];
        match &self.kind {
            Kind::Kernel => write!(f, " kernel")?,
            Kind::Server => write!(f, " server")?,
            Kind::Ordinary => {}
            Kind::Reported(shown) => numbers.extend([
                ("output", shown.output.into(), 0),
                ("area", shown.area.into(), 0),
                ("heard", shown.heard.into(), 0),
                ("input_from", micros(shown.input.start) as i64, 0),
                ("input_until", micros(shown.input.end) as i64, 0),
            ]),
        }
        for (name, number, default) in numbers {
            if number != default {
                write!(f, " {name}={number}")?;
            }
        }
        (self.parts.iter()).try_for_each(|part| write!(f, "\n    {part}"))
    }
}

impl Display for Plan {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "machine cpus={} tick={}", self.cpus, micros(self.tick))?;
        if !self.has_default_tunables() {
            write!(f, " {:?} {:?}", self.settings, self.quantum)?;
        }
        (self.applications.iter()).try_for_each(|application| write!(f, "\n{application}"))
    }
}
