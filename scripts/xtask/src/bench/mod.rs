// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask bench`: HuC and its peers, side by side. `tests/vm/bench/` is the guest's part.

mod harm;
mod plan;
mod plots;
mod results;
mod table;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{ensure, Context, Result};
use clap::Args;

use crate::build::disks::Disks;
use crate::build::kernel::Linux;
use crate::build::peers;
use crate::guest::protocol::Job;
use crate::guest::{pool, Boot, Guest};
use crate::host::purpose::FULL_GUEST;
use crate::host::step::Step;
use crate::host::{cargo, cores, files, Host};
use plan::{Arm, Choices, Visit, Workload};
use results::{Case, Reading, Results};

/// The host's time for one workload at all its loads, for each second of a measurement.
const TIMEOUT_PER_SECOND: Duration = Duration::from_secs(300);
/// And for setting up every situation of `harm` twice, however short the measurements are.
const TIMEOUT_TO_SET_UP_HARM: Duration = Duration::from_secs(900);
const KEYS_A_SECOND: u32 = 8;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    choices: Choices,
    /// Where to write results.json, results.txt and the plots [default: target/huc/bench]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Measure nothing, but join the runs in these earlier results.json files
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "Choices")]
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
    let mut failures = Vec::new();
    if options.from.is_empty() {
        let bench = Bench {
            host: &Host::prepare(FULL_GUEST)?,
            choices: &options.choices,
            json: out.join("results.json"),
            progress: Mutex::default(),
        };
        bench.measure(linux)?;
        let progress = bench.progress.into_inner();
        Progress { results, failures } = progress.unwrap_or_else(PoisonError::into_inner);
    }

    let text = table::render(&results);
    results.save(&out.join("results.json"))?;
    files::write(&out.join("results.txt"), &text)?;
    plots::draw(&results, &out)?;
    writeln!(
        io::stdout(),
        "{text}\nThe table, the JSON and the plots are in {}",
        out.display()
    )?;
    failures.iter().for_each(|name| eprintln!("FAIL {name}"));
    Ok(u8::from(!failures.is_empty()))
}

#[derive(Default)]
struct Progress {
    results: Results,
    failures: Vec<String>,
}

struct Bench<'a> {
    host: &'a Host,
    choices: &'a Choices,
    /// Kept up to date, so that an interrupted run loses nothing.
    json: PathBuf,
    progress: Mutex<Progress>,
}

impl Bench<'_> {
    fn measure(&self, own_linux: Option<&Path>) -> Result<()> {
        let visits = self.choices.visits()?;
        let linux = Linux::prepare(self.host, own_linux)?;
        if self.choices.workloads().contains(&Workload::Propagation) {
            self.time_propagation()?;
        }
        if visits.is_empty() {
            return Ok(());
        }
        let needs_peers = visits.iter().any(|(_, visit)| visit.arm.is_sched_ext());
        let peers = needs_peers.then(|| peers::build(self.host)).transpose()?;
        let disks = Disks::full(self.host, &[], peers)?;
        let mut jobs = Vec::new();
        for (machine, visit) in visits {
            let kernel = linux.image(machine.kernel)?;
            jobs.push((machine, (kernel, visit)));
        }
        // Without icount, guests that share the host would disturb each other.
        let most = if self.choices.no_icount { 1 } else { cores() };
        pool::run(jobs, most, |machine, (kernel, visit)| {
            let name = format!("bench-{}-{machine}-{}", visit.arm, visit.number);
            let boot = Boot {
                counts: visit.workloads.contains(&Workload::Scale),
                ..Boot::headless(&name, machine, &kernel, &disks)
            };
            let mut healthy = None;
            for &workload in &visit.workloads {
                let started = Instant::now();
                let title = format!("{} {workload} [{machine}]", visit.arm);
                match self.run_one(&mut healthy, &boot, &visit, workload) {
                    Ok(()) => eprintln!("ok   {title} ({} s)", started.elapsed().as_secs()),
                    Err(error) => {
                        eprintln!("FAIL {title}\n{error:#}");
                        self.progress().failures.push(title);
                    }
                }
            }
        });
        Ok(())
    }

    /// A guest in which something has failed is not used again.
    fn run_one(
        &self,
        healthy: &mut Option<Guest>,
        boot: &Boot,
        visit: &Visit,
        workload: Workload,
    ) -> Result<()> {
        let mut guest = healthy
            .take()
            .map_or_else(|| Guest::boot(self.host, boot), Ok)?;
        let seconds = self.choices.seconds();
        let job = Job::Bench {
            arm: &visit.arm.to_string(),
            workload: &workload.to_string(),
            loads: &self.choices.loads(workload),
            tunables: self.choices.tunables(visit.arm),
            seconds,
            keys: self.choices.keys(),
            runs: visit.runs,
            icount: boot.machine.icount,
        };
        let mut printed = Vec::new();
        let set_up = match workload {
            Workload::Harm => TIMEOUT_TO_SET_UP_HARM,
            _ => Duration::ZERO,
        };
        let longest = seconds.max(self.choices.keys() / KEYS_A_SECOND) << boot.machine.doublings;
        let timeout = (set_up + TIMEOUT_PER_SECOND * longest) * visit.runs;
        let outcome = guest.run(&job, Some(timeout), &mut |_, data| {
            printed.extend_from_slice(data);
            Ok(())
        })?;
        outcome.into_status()?;
        *healthy = Some(guest);
        self.record(Case::new(visit.arm, workload, Some(boot.machine)), &printed)
    }

    fn time_propagation(&self) -> Result<()> {
        let step = Step::start(self.host, "propagation", "Timing the policy on the host")?;
        let bench = [
            "bench",
            "--quiet",
            "--package",
            "huc-policy",
            "--bench",
            "propagation",
        ];
        for _ in 0..self.choices.runs() {
            let printed = step.run(cargo::on_host(&self.host.repo).args(bench))?;
            let case = Case::new(Arm::Huc, Workload::Propagation, None);
            self.record(case, printed.as_bytes())?;
        }
        Ok(())
    }

    /// Takes a [`Reading`] from each line.
    fn record(&self, case: Case, printed: &[u8]) -> Result<()> {
        let readings = serde_json::Deserializer::from_slice(printed).into_iter();
        let readings: Vec<Reading> = readings
            .collect::<Result<_, _>>()
            .with_context(|| format!("not readings: {}", String::from_utf8_lossy(printed)))?;
        ensure!(!readings.is_empty(), "nothing was measured");
        let results = &mut self.progress().results;
        for reading in readings {
            results.add(&case, reading);
        }
        results.save(&self.json)
    }

    fn progress(&self) -> std::sync::MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
