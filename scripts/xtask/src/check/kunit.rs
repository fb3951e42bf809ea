// SPDX-License-Identifier: GPL-2.0

//! Our KUnit suites, run in the guest's kernel by the kernel's own `kunit.py`.

use std::fs;
use std::path::Path;

use anyhow::{anyhow, bail, ensure, Result};
use serde::Deserialize;

use super::Suite;
use crate::build::kernel::Flavour;
use crate::guest::{console, kvm};
use crate::host::files;
use crate::runner::item::{Attempt, Item};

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

pub(super) fn item<'a>(suite: &'a Suite) -> Item<'a> {
    let kernel = suite.kernel(Flavour::Guest);
    let image = kernel.clone();
    let item = Item::new("kunit", suite.kernel.clone(), 10, move |attempt| {
        execute(suite, &image.get()?, attempt)
    });
    item.on_cores(2).needs(&kernel)
}

fn execute(suite: &Suite, image: &Path, attempt: &mut Attempt) -> Result<()> {
    let host = suite.host;
    let build = tempfile::tempdir()?;
    files::write(
        &build.path().join("arch/x86/boot/bzImage"),
        files::read(image)?,
    )?;

    let mut sandbox = host
        .sandbox()
        .bind(build.path(), "/mnt")
        .dir(&suite.linux.source.dir);
    if fs::exists("/dev/kvm")? && !kvm::works(host, image)? {
        // kunit.py always tries KVM first, and falls back only if the device fails.
        sandbox = sandbox.bind("/dev/null", "/dev/kvm");
    }
    let verdict = attempt
        .step(host)?
        .run(&mut sandbox.command(KUNIT.split_whitespace()));
    let log = files::read_text(&build.path().join("test.log")).unwrap_or_default();
    let kept = host.results()?.join(attempt.label() + ".console");
    files::write(&kept, &log)?;
    if let Some(line) = log.lines().find(|line| console::is_fault(line)) {
        bail!("the kernel reported: {line}\n{}", console::keep(&kept));
    }
    verdict.map_err(|error| anyhow!("{error:#}\n{}", console::keep(&kept)))?;

    let all: Group = serde_json::from_slice(&files::read(&build.path().join("results.json"))?)?;
    for group in &all.sub_groups {
        attempt.notes += &format!("{}: {} cases\n", group.name, group.passed());
    }
    ensure!(all.passed() > 0, "no test of a suite named huc_* ran");
    Ok(())
}
