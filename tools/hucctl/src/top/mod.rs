// SPDX-License-Identifier: GPL-2.0

//! `hucctl top`.

mod columns;
mod live;
mod table;

use std::io::{self, IsTerminal};
use std::time::Duration;
use std::{fmt, thread};

use anyhow::Result;
use serde::Serialize;

use crate::kernel::{Reporter, State, Status};
use crate::pace::Pace;
use crate::sample::Sampler;
use crate::Output;
use table::{Row, Table};

/// What a row stands for.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Unit {
    Process,
    Thread,
}

/// The table, printed once.
#[derive(Serialize)]
struct Listing<'a> {
    state: State,
    reporters: Vec<Reporter>,
    processes: Vec<Row<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    threads: Option<Vec<Row<'a>>>,
}

fn title(state: State, reporters: &[Reporter]) -> String {
    let reporters: Vec<_> = reporters.iter().map(ToString::to_string).collect();
    let reporters = match reporters.is_empty() {
        true => "none".into(),
        false => reporters.join(", "),
    };
    format!("HuC is {state}. Reporters: {reporters}")
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, rows) = match &self.threads {
            Some(threads) => (Unit::Thread, threads),
            None => (Unit::Process, &self.processes),
        };
        writeln!(f, "{}", title(self.state, &self.reporters))?;
        writeln!(f, "{}", columns::heading(unit))?;
        rows.iter()
            .try_for_each(|row| writeln!(f, "{}", columns::line(row)))
    }
}

pub fn run(interval: Duration, unit: Unit, output: Output) -> Result<()> {
    if !output.json && io::stdout().is_terminal() {
        return live::run(interval, unit);
    }
    let mut pace = Pace::default();
    let mut sampler = Sampler::start(&mut pace);
    thread::sleep(interval.max(pace.take_rest()));
    let table = Table::new(sampler.sample(&mut pace), |_| true, &mut pace);
    let mut rows = |unit| {
        let places = table.sorted(unit, true).into_iter();
        places
            .inspect(|_| pace.step())
            .filter(|place| output.json || !place.is_blank())
            .map(|place| place.row())
            .collect()
    };
    let Status {
        state, reporters, ..
    } = Status::read()?;
    output.print(&Listing {
        state,
        reporters,
        processes: rows(Unit::Process),
        threads: (unit == Unit::Thread).then(|| rows(unit)),
    })
}
