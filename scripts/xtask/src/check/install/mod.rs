// SPDX-License-Identifier: GPL-2.0

//! The packages on stock Debian systems, from installing them to removing them.
//! `tests/vm/install/` has the steps.

mod packages;
mod system;

use anyhow::{Context, Result};

use super::Suite;
use crate::build::{disks, source};
use crate::host::cores;
use crate::package::kernel;
use crate::runner::item::Item;
use system::{Kind, Stock, System};

/// What the tests read beyond the code and the harness.
const SOURCES: &[&str] = &["LICENSES", "tests/vm/install"];

/// A copy of the stock system, with the packages that `options` select at hand.
fn system<'a>(suite: &Suite<'a>, kind: Kind, options: &[&str]) -> Result<System<'a>> {
    let kit = disks::kit(suite.host, packages::build(suite, options)?)?;
    Stock::of(suite.host, kind)?.copy(kind.name(), kit)
}

fn desktop(suite: &Suite, notes: &mut String) -> Result<()> {
    let system = system(suite, Kind::Desktop, &["--all"])?;
    let steps = [
        "install",
        "plasma_and_gnome",
        "use_and_remove",
        "stock_again",
    ];
    steps.iter().try_for_each(|step| system.visit(step, notes))
}

fn laptop(suite: &Suite, notes: &mut String) -> Result<()> {
    let system = system(suite, Kind::Laptop, &[])?;
    system.visit("mishaps", notes)?;
    system.visit("finish_and_sign", notes)?;
    let start = notes.find("-----BEGIN").context("no certificate")?;
    system.enrol(&notes.split_off(start))?;
    let steps = ["trial_without_a_login", "fall_back", "keep", "stay"];
    steps.iter().try_for_each(|step| system.visit(step, notes))
}

fn upgrade(suite: &Suite, notes: &mut String) -> Result<()> {
    let parts = ["kernel", "sound", "xserver", "wlroots"];
    let kit = disks::kit(suite.host, packages::build(suite, &parts)?)?;
    let system = Stock::of(suite.host, Kind::Desktop)?.copy("upgrade", kit)?;
    let steps = ["install_beside_settings", "upgrade", "upgraded"];
    steps.iter().try_for_each(|step| system.visit(step, notes))
}

pub(super) fn items<'a>(suite: &'a Suite) -> Result<Vec<Item<'a>>> {
    let inputs = suite.on_the_host()?.and(&suite.guest);
    let mut inputs = inputs.and(&suite.checkout.under(SOURCES));
    if suite.own_linux.is_none() && !suite.options.list {
        // The packages are built from Debian's latest, and not from the source in the cache.
        inputs = inputs.with(source::latest_linux(suite.host)?.version);
    }
    let test = |name, minutes: u64, steps: fn(&Suite, &mut String) -> Result<()>| {
        Item::new(name, inputs.clone(), 60 * minutes, move |attempt| {
            steps(suite, &mut attempt.notes)
        })
    };
    Ok(vec![
        test("install/debians-full-config", 10, |suite, _| {
            kernel::compile_under_debians_config(&suite.linux)
        }),
        // One at a time, since they share their packages and their stock systems.
        test("install/upgrade", 60, upgrade).on_cores(cores()),
        test("install/desktop", 40, desktop).on_cores(cores()),
        test("install/laptop", 20, laptop).on_cores(cores()),
    ])
}
