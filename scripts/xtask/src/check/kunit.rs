// SPDX-License-Identifier: GPL-2.0

//! Our KUnit suites, run in the guest's kernel by the kernel's own `kunit.py`.

use std::fs;

use anyhow::{bail, ensure, Result};
use serde::Deserialize;

use super::Suite;
use crate::build::kernel::Flavour;
use crate::guest::{console, kvm};
use crate::host::files;

const KUNIT: &str = "python3 tools/testing/kunit/kunit.py exec --arch=x86_64 --build_dir=/mnt \
    --json=/mnt/results.json --timeout=300 --qemu_args=-smp --qemu_args=2 \
    --kernel_args=kunit.autorun=1 huc_*";

/// A suite in `kunit.py`'s JSON.
#[derive(Deserialize)]
struct Group {
    name: String,
    sub_groups: Vec<Group>,
    test_cases: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    status: String,
}

impl Group {
    fn passed(&self) -> usize {
        let own = self
            .test_cases
            .iter()
            .filter(|case| case.status == "PASS")
            .count();
        own + self.sub_groups.iter().map(Self::passed).sum::<usize>()
    }
}

pub(super) fn run(suite: &Suite) {
    if suite.select("kunit") {
        suite.tally.time("kunit", |notes| execute(suite, notes));
    }
}

fn execute(suite: &Suite, notes: &mut String) -> Result<()> {
    let host = suite.host;
    let image = suite.linux.image(Flavour::Guest)?;
    let build = tempfile::tempdir()?;
    files::write(
        &build.path().join("arch/x86/boot/bzImage"),
        files::read(&image)?,
    )?;

    let mut sandbox = host
        .sandbox()
        .bind(build.path(), "/mnt")
        .dir(&suite.linux.source.dir);
    if fs::exists("/dev/kvm")? && !kvm::works(host, &image)? {
        // kunit.py always tries KVM first, and falls back only if the device fails.
        sandbox = sandbox.bind("/dev/null", "/dev/kvm");
    }
    let verdict = suite
        .step("kunit")?
        .run(&mut sandbox.command(KUNIT.split_whitespace()));
    let log = files::read_text(&build.path().join("test.log")).unwrap_or_default();
    let kept = host.results()?.join("kunit.console");
    files::write(&kept, &log)?;
    if let Some(line) = log.lines().find(|line| console::is_fault(line)) {
        bail!(
            "the kernel reported: {line}\nThe whole console is in {}",
            kept.display()
        );
    }
    verdict?;

    let all: Group = serde_json::from_slice(&files::read(&build.path().join("results.json"))?)?;
    for group in &all.sub_groups {
        *notes += &format!("{}: {} cases\n", group.name, group.passed());
    }
    ensure!(all.passed() > 0, "no test of a suite named huc_* ran");
    Ok(())
}
