// SPDX-License-Identifier: GPL-2.0

//! The measurements as items for the runner. `tests/vm/bench/` is the guest's part.

use std::mem;
use std::path::Path;
use std::time::Duration;

use anyhow::{ensure, Result};

use super::choices::{Choices, Measurement};
use super::plan::{Arm, Workload};
use super::results::{distinct, Case, Reading};
use crate::build::disks::Disks;
use crate::build::peers;
use crate::guest::protocol::Job;
use crate::guest::Boot;
use crate::host::{cargo, cores};
use crate::runner::item::{Attempt, Item};
use crate::runner::rig::Rig;

/// The host's time for one workload at all its loads, for each second of a measurement.
const TIMEOUT_PER_SECOND: Duration = Duration::from_secs(300);
/// And for setting it up, however short the measurements are.
const TIMEOUT_TO_SET_UP: Duration = Duration::from_secs(900);
const KEYS_A_SECOND: u32 = 8;

const PROPAGATION: &str = "bench --quiet --package huc-policy --bench propagation";

/// The items of one run, each with the case that its readings belong to.
pub fn one_run<'a>(
    rig: &'a Rig,
    choices: &Choices,
    measurements: &'a [Measurement],
    has_peers: bool,
) -> Result<Vec<(Case, Item<'a>)>> {
    let host = rig.host;
    let peers = move || has_peers.then(|| peers::build(host)).transpose();
    let extra = if has_peers { 600 } else { 0 };
    let has_programs = measurements
        .iter()
        .any(|it| it.workload == Workload::Programs);
    let disks = match has_programs {
        true => rig.disks(extra + 300, move || Disks::with_programs(host, peers()?)),
        false => rig.disks(extra, move || Disks::full(host, &[], peers()?)),
    };
    let chosen = choices.situations(rig.catalogue("bench.catalogue")?)?;
    let flavours = distinct(measurements.iter().map(|it| it.machine.kernel));
    // What follows the host's clock has the host to itself, so it also waits for every build.
    let alone = |item: Item<'a>| {
        let item = item.on_cores(cores());
        (flavours.iter()).fold(item, |item, &it| item.needs(&disks).needs(&rig.kernel(it)))
    };
    let inputs = rig.guest.and(&rig.checkout.under(&["tests/vm/bench"]));

    let mut items = Vec::new();
    for measurement in measurements {
        let Measurement {
            arm,
            workload,
            machine,
            ..
        } = measurement;
        let situations = match chosen.get(workload) {
            Some(names) => names.iter().cloned().map(Some).collect(),
            None => vec![None],
        };
        for situation in situations {
            let name = match (workload, &situation) {
                (_, Some(name)) if *workload == Workload::Harm || workload.is_pressure() => {
                    name.clone()
                }
                (_, Some(name)) => format!("{name}/{arm}"),
                (_, None) => arm.to_string(),
            };
            let (kernel, disks) = (rig.kernel(machine.kernel), &disks);
            let builds = (kernel.clone(), disks.clone());
            let item = Item::new(
                format!("{workload}/{name}[{machine}]"),
                inputs.with(format!("{measurement:?}")),
                guess(measurement),
                move |attempt| {
                    let (kernel, disks) = (builds.0.get()?, builds.1.get()?);
                    measure(
                        rig,
                        measurement,
                        situation.as_deref(),
                        &kernel,
                        &disks,
                        attempt,
                    )
                },
            );
            // An arm leaves its scheduler loaded, and the counter would slow other workloads down.
            let set_up = format!("{arm} {}", counts(measurement));
            let item = item.in_guest(machine, &set_up).needs(&kernel).needs(disks);
            let item = if machine.icount { item } else { alone(item) };
            items.push((Case::new(*arm, *workload, Some(machine)), item));
        }
    }
    if choices.includes(Workload::Propagation) {
        let item = Item::new("propagation", rig.on_the_host()?, 10, |attempt| {
            let mut cargo = cargo::on_host(&host.repo);
            attempt.notes = attempt
                .step(host)?
                .run(cargo.args(PROPAGATION.split(' ')))?;
            keep_readings(attempt)
        });
        let case = Case::new(Arm::Huc, Workload::Propagation, None);
        items.push((case, alone(item)));
    }
    Ok(items)
}

fn counts(measurement: &Measurement) -> bool {
    measurement.workload == Workload::Scale
}

/// The guest's seconds at one load.
fn span(it: &Measurement) -> u32 {
    match it.workload {
        Workload::Typing | Workload::Mixed => it.seconds.max(it.keys / KEYS_A_SECOND),
        _ => it.seconds,
    }
}

/// The host's seconds for one item.
fn guess(it: &Measurement) -> u64 {
    let (set_up, spans) = match it.workload {
        Workload::Harm => (14, 2),
        Workload::Programs => (90, 3),
        Workload::Pressure | Workload::PressureRest => (30, 20),
        Workload::Traits => (25, 5),
        Workload::Scale => (30, 16),
        Workload::X11perf | Workload::Footprint => (40, 2),
        Workload::Wakeups | Workload::Compile | Workload::Unattended => (40, 0),
        _ => (12, it.loads.len() as u32),
    };
    // An idle guest follows the host's clock, however fast it is.
    let is_idle = it.loads == ["0"];
    let doublings = if is_idle { 0 } else { it.machine.doublings };
    u64::from(set_up + ((spans * span(it)) << doublings))
}

fn measure(
    rig: &Rig,
    it: &Measurement,
    situation: Option<&str>,
    kernel: &Path,
    disks: &Disks,
    attempt: &mut Attempt,
) -> Result<()> {
    let name = format!("bench-{}", attempt.label());
    let boot = Boot {
        counts: counts(it),
        ..Boot::headless(&name, &it.machine, kernel, disks)
    };
    let job = Job::Bench {
        arm: &it.arm.to_string(),
        workload: &it.workload.to_string(),
        situation,
        loads: &it.loads,
        tunables: &it.tunables,
        seconds: it.seconds,
        keys: it.keys,
        icount: it.machine.icount,
    };
    let timeout = TIMEOUT_TO_SET_UP + TIMEOUT_PER_SECOND * (span(it) << it.machine.doublings);
    if let Err(error) = attempt.run(rig.host, &boot, &job, timeout)?.into_status() {
        let error = attempt.with_console(error);
        // What the failure has left behind would spoil later figures.
        attempt.guest = None;
        return Err(error);
    }
    keep_readings(attempt)
}

/// Takes what the item has printed for its readings.
fn keep_readings(attempt: &mut Attempt) -> Result<()> {
    let printed = mem::take(&mut attempt.notes);
    ensure!(
        !Reading::parse_all(&printed)?.is_empty(),
        "nothing was measured"
    );
    attempt.record.readings = printed;
    Ok(())
}
