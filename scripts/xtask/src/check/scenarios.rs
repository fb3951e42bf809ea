// SPDX-License-Identifier: GPL-2.0

//! Runs the scenarios in `tests/vm/`, with one boot for all that share a machine.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{ensure, Result};
use serde::Deserialize;

use super::Suite;
use crate::build::desktop::Desktop;
use crate::build::disks::Disks;
use crate::build::soak;
use crate::guest::machine::Machine;
use crate::guest::protocol::Job;
use crate::guest::{pool, Boot, Guest};

const MAX_GUESTS: usize = 2;
/// For one boot, so that the commonest machine does not leave the other core idle.
const MAX_CASES: usize = 20;
/// The host's allowance for starting a desktop and cleaning up, beyond a scenario's own time.
const OVERHEAD: Duration = Duration::from_secs(120);
const DESKTOP_OVERHEAD: Duration = Duration::from_secs(900);
/// How much slower than the host's clock a guest's may run under icount.
const ICOUNT_SLOWDOWN: u32 = 4;

/// One scenario on one machine, as listed by `harness.catalogue`.
#[derive(Clone, Deserialize)]
struct Case {
    name: String,
    machine: Machine,
    timeout: u64,
    soak: bool,
    /// A whole desktop, which the ordinary guest lacks.
    desktop: Option<Desktop>,
}

impl Case {
    fn title(&self) -> String {
        format!("vm/{}[{}]", self.name, self.machine)
    }

    /// The agent enforces the scenario's own limit; this one catches a guest that hangs.
    fn host_timeout(&self) -> Duration {
        let slowdown = if self.machine.icount {
            ICOUNT_SLOWDOWN
        } else {
            1
        };
        let overhead = self.desktop.map_or(OVERHEAD, |_| DESKTOP_OVERHEAD);
        Duration::from_secs(self.timeout) * slowdown + overhead
    }
}

/// The scenarios of one boot.
struct Batch {
    kernel: PathBuf,
    cases: Vec<Case>,
}

pub(super) fn run(suite: &Suite) {
    let result = batches(suite).and_then(|batches| {
        if !batches.is_empty() {
            let build = || soak::programs(suite.host, &suite.linux.source);
            let extra = suite.options.soak.then(build).transpose()?;
            let cases = batches.iter().flat_map(|(_, batch)| &batch.cases);
            let desktops: BTreeSet<_> = cases.filter_map(|case| case.desktop).collect();
            let disks = Disks::full(suite.host, &Vec::from_iter(desktops), extra)?;
            pool::run(batches, MAX_GUESTS, |machine, batch| {
                run_batch(suite, machine, &batch, &disks)
            });
        }
        Ok(())
    });
    if result.is_err() {
        suite.tally.time("vm/set-up", |_| result);
    }
}

fn batches(suite: &Suite) -> Result<Vec<(Machine, Batch)>> {
    let sandbox = suite.host.sandbox().dir(&suite.host.repo.join("tests/vm"));
    let listing = sandbox
        .command(["python3", "-m", "harness.catalogue"])
        .output()?;
    ensure!(
        listing.status.success(),
        "cannot load the scenarios:\n{}",
        String::from_utf8_lossy(&listing.stderr)
    );

    let mut by_machine: BTreeMap<_, Vec<Case>> = BTreeMap::new();
    for case in serde_json::from_slice::<Vec<Case>>(&listing.stdout)? {
        let is_in_suite =
            (suite.options.soak || !case.soak) && suite.options.desktops == case.desktop.is_some();
        if is_in_suite && suite.select(&case.title()) {
            by_machine
                .entry((case.machine.clone(), case.desktop))
                .or_default()
                .push(case);
        }
    }
    let mut batches = Vec::new();
    for ((machine, _), cases) in by_machine {
        let kernel = suite.linux.image(machine.kernel)?;
        for cases in cases.chunks(MAX_CASES).map(<[Case]>::to_vec) {
            let kernel = kernel.clone();
            batches.push((machine.clone(), Batch { kernel, cases }));
        }
    }
    batches.sort_by_key(|(machine, batch)| (machine.host_cores(), Reverse(batch.cases.len())));
    Ok(batches)
}

fn run_batch(suite: &Suite, machine: &Machine, batch: &Batch, disks: &Disks) {
    let mut healthy = None;
    for case in &batch.cases {
        suite.tally.time(&case.title(), |notes| {
            // Named after its first scenario, a boot does not overwrite a failed one's console.
            let name = format!("{machine}-{}", case.name).replace('/', "-");
            let boot = Boot::headless(&name, machine, &batch.kernel, disks);
            let mut guest = healthy
                .take()
                .map_or_else(|| Guest::boot(suite.host, &boot), Ok)?;
            let job = Job::Scenario {
                name: &case.name,
                huc_off: suite.options.huc_off,
            };
            let outcome = guest.run(&job, Some(case.host_timeout()), &mut |_, data| {
                notes.push_str(&String::from_utf8_lossy(data));
                Ok(())
            })?;
            healthy = Some(guest);
            outcome.into_status().map(drop)
        });
    }
}
