// SPDX-License-Identifier: GPL-2.0

//! The packages on stock Debian systems, from installing them to removing them.
//! `tests/vm/install/` has the steps.

mod system;

use anyhow::{Context, Result};
use clap::ValueEnum;

use super::Suite;
use crate::build::disks;
use crate::build::kconfig::Config;
use crate::host::debian;
use crate::host::files::FileSet;
use crate::package::kernel::{self, Wishes};
use crate::package::trim::usage::Usage;
use crate::package::{self, Part};
use system::{Kind, Stock, System};

/// A copy of the stock system, with the packages of `parts` at hand. One kernel serves both kinds.
fn system<'a>(suite: &Suite<'a>, kind: Kind, parts: &[Part]) -> Result<System<'a>> {
    let host = suite.host;
    let mut usage = Usage::default();
    for kind in [Kind::Laptop, Kind::Desktop] {
        let theirs = Stock::of(host, kind)?.usage()?;
        usage.modules.extend(theirs.modules);
        usage.devices.extend(theirs.devices);
    }
    let wishes = Wishes {
        base: None,
        on_top: Config::of_fragments(&host.repo, &["install-test"])?,
        usage: Some(usage),
        own_source: suite.own_linux,
    };
    debian::follow_security_updates(host)?;
    // The test's fragment takes drivers away on purpose, so its losses are no fault.
    let plan = kernel::plan(host, &wishes)?;
    let mut packages = FileSet::default();
    for &part in parts {
        let built = package::build(host, part, Some(&plan))?;
        packages.add(&built.dir, "share/huc/packages")?;
    }
    Stock::of(host, kind)?.copy(disks::kit(host, packages)?)
}

fn desktop(suite: &Suite, notes: &mut String) -> Result<()> {
    let system = system(suite, Kind::Desktop, Part::value_variants())?;
    let steps = [
        "install",
        "plasma_and_gnome",
        "use_and_remove",
        "stock_again",
    ];
    steps.iter().try_for_each(|step| system.visit(step, notes))
}

fn laptop(suite: &Suite, notes: &mut String) -> Result<()> {
    let system = system(suite, Kind::Laptop, &[Part::Tools, Part::Kernel])?;
    system.visit("mishaps", notes)?;
    system.visit("finish_and_sign", notes)?;
    let start = notes.find("-----BEGIN").context("no certificate")?;
    system.enrol(&notes.split_off(start))?;
    let steps = ["trial_without_a_login", "fall_back", "keep", "stay"];
    steps.iter().try_for_each(|step| system.visit(step, notes))
}

pub(super) fn run(suite: &Suite) {
    let test = |name, test: &dyn Fn(&mut String) -> Result<()>| {
        if suite.select(name) {
            suite.tally.time(name, test);
        }
    };
    test("install/debians-full-config", &|_| {
        kernel::compile_under_debians_config(&suite.linux)
    });
    test("install/desktop", &|notes| desktop(suite, notes));
    test("install/laptop", &|notes| laptop(suite, notes));
}
