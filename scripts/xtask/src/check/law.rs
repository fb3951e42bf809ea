// SPDX-License-Identifier: GPL-2.0

//! The host model's random desktops, played in the guest with HuC and without.
//!
//! The model's own tests write each plan, and judge what `tools/workloads/desktop.c` has measured.

use std::path::Path;
use std::time::Duration;

use anyhow::{ensure, Result};

use super::Suite;
use crate::build::disks::Disks;
use crate::guest::machine::Machine;
use crate::guest::protocol::Job;
use crate::guest::Boot;
use crate::host::{cargo, files};
use crate::runner::item::{Attempt, Item};

const DESKTOPS: u32 = 100;
/// A fault counts if it comes in so many runs, whose threads start at different moments.
const RUNS: u32 = 3;
const TIMEOUT: Duration = Duration::from_secs(600);

/// Takes the number of the run, and the plan.
const PLAY: &str = r#"sysctl -q kernel.sched_autogroup_enabled=1
for huc in 0 1; do
    sysctl -q kernel.huc=$huc
    desktop "$0" "$1"
    [ "$(sysctl -n kernel.huc)" = $huc ] || { echo "the watchdog has switched HuC off"; exit 1; }
done"#;

pub(super) fn items<'a>(suite: &'a Suite) -> Result<Vec<Item<'a>>> {
    let machine = Machine::plain(1, true);
    let inputs = suite.guest.and(&suite.on_the_host()?);
    let kernel = suite.kernel(machine.kernel);
    let disks = suite.disks(0, || Disks::full(suite.host, &[], None));
    let item = |number| {
        let (guest, builds) = (machine.clone(), (kernel.clone(), disks.clone()));
        let item = Item::new(format!("law/{number:03}"), inputs.clone(), 10, move |at| {
            let (name, kernel, disks) = (at.label(), builds.0.get()?, builds.1.get()?);
            let boot = Boot::headless(&name, &guest, &kernel, &disks);
            check(suite, number, &boot, at)
        });
        (item.in_guest(&machine, "law").needs(&kernel)).needs(&disks)
    };
    Ok((1..=DESKTOPS).map(item).collect())
}

fn check(suite: &Suite, number: u32, boot: &Boot, attempt: &mut Attempt) -> Result<()> {
    let (host, step) = (suite.host, attempt.step(suite.host)?);
    let file = |ending| anyhow::Ok(host.results()?.join(attempt.label() + ending));
    let (plan, results) = (file(".plan")?, file(".results")?);
    let model = |test: &str, file: &Path| {
        let mut cargo = cargo::on_host(&host.repo);
        cargo.args("test -q -p huc-policy --test model -- --ignored --nocapture".split(' '));
        cargo.env("HUC_GUEST_DESKTOP", number.to_string());
        cargo.env("HUC_GUEST_FILE", file).env("RUST_BACKTRACE", "0");
        step.run(cargo.arg(format!("desktop::guest::{test}")))
    };
    model("write_plan", &plan)?;
    let (plan, mut measured) = (files::read_text(&plan)?, String::new());
    let mut verdict = Ok(());
    for run in 1..=RUNS {
        measured += &play(suite, boot, attempt, run, &plan)?;
        files::write(&results, &measured)?;
        verdict = model("judge", &results).map(drop);
        if verdict.is_ok() {
            break;
        }
    }
    verdict
}

/// Returns what the guest has printed.
fn play(suite: &Suite, boot: &Boot, attempt: &mut Attempt, run: u32, plan: &str) -> Result<String> {
    let job = Job::Command {
        argv: &["sh", "-ec", PLAY, &run.to_string(), plan].map(String::from),
        desktop: None,
        sound: false,
        share: false,
        term: "dumb",
        size: (24, 80),
    };
    let status = attempt
        .run(suite.host, boot, &job, TIMEOUT)?
        .into_status()?;
    let printed = std::mem::take(&mut attempt.notes);
    let complaints = Vec::from_iter(printed.lines().filter(|line| !line.starts_with("part ")));
    ensure!(status == 0, "{}\n{plan}", complaints.join("\n"));
    Ok(printed)
}
