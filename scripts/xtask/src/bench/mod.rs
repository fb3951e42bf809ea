// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask bench`: HuC and its peers, side by side.

mod choices;
mod harm;
mod items;
mod plan;
mod plots;
mod pressure;
mod results;
mod table;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use crate::host::purpose::{Purpose, FULL_GUEST};
use crate::host::{files, Host};
use crate::runner::report::Report;
use crate::runner::rig::Rig;
use crate::runner::{self, Runner};
use choices::Choices;
use results::{Reading, Results};

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    choices: Choices,
    #[command(flatten)]
    runner: runner::Options,
    /// Where to write results.json, results.txt and the plots [default: target/huc/bench]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Measure nothing, but join the runs in these earlier results.json files
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["Choices", "Resuming"])]
    from: Vec<PathBuf>,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let out = match options.out {
        Some(dir) => dir,
        None => Host::checkout()?.join("target/huc/bench"),
    };
    let mut results = Results::default();
    for file in &options.from {
        results.merge(Results::load(file)?);
    }
    files::make_dir(&out)?;
    let is_measuring = options.from.is_empty();
    let measure = || measure(&options.choices, &options.runner, linux, &mut results);
    let report = is_measuring.then(measure).transpose()?;

    let text = table::render(&results);
    results.save(&out.join("results.json"))?;
    files::write(&out.join("results.txt"), &text)?;
    plots::draw(&results, &out)?;
    writeln!(
        io::stdout(),
        "{text}\nThe table, the JSON and the plots are in {}",
        out.display()
    )?;
    Ok(report.map_or(0, |report| {
        eprintln!("\n{report}");
        report.status()
    }))
}

/// Adds to `results` what is measured now, and what earlier runs have kept.
fn measure(
    choices: &Choices,
    options: &runner::Options,
    linux: Option<&Path>,
    results: &mut Results,
) -> Result<Report> {
    let runner = Runner::new(options);
    let measurements = choices.measurements()?;
    let has_peers = measurements.iter().any(|it| it.arm.is_sched_ext());
    let mut purposes = FULL_GUEST.to_vec();
    purposes.extend(has_peers.then_some(Purpose::Bpf));
    let host = &Host::prepare(&purposes)?;
    let rig = Rig::new(host, linux, "check")?;
    let one_run = items::one_run(&rig, choices, &measurements, has_peers)?;

    // Run after run, so that a benchmark that is cut short has something of every figure.
    let copies = |run| {
        let items = one_run.iter();
        items.map(move |(_, item)| item.clone().in_round(run).kept_apart())
    };
    let items = Vec::from_iter((1..=choices.runs()).flat_map(copies));
    let report = runner.run(&host.cache.dir, &items)?;
    for ((case, _), (_, verdict)) in one_run.iter().cycle().zip(&report.verdicts) {
        let printed = verdict.record().map_or("", |record| &record.readings);
        for reading in Reading::parse_all(printed)? {
            results.add(case, reading);
        }
    }
    Ok(report)
}
