// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask test`: lints, host tests, compile checks, KUnit and guest scenarios.

mod arm64;
mod install;
mod kunit;
mod lints;
mod scenarios;
mod shipping;
mod tally;

use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Result};
use clap::Args;

use crate::build::kernel::{Linux, Recipe, FOR_ARM64};
use crate::build::tools;
use crate::host::purpose::{Purpose, FULL_GUEST};
use crate::host::step::Step;
use crate::host::{cargo, Host};
use tally::Tally;

const CLIPPY: Recipe = Recipe {
    name: "clippy",
    fragments: &["werror"],
    make_args: &["CLIPPY=1"],
};
const NO_HUC: Recipe = Recipe {
    name: "no-huc",
    fragments: &["werror", "no-huc"],
    make_args: &[],
};
const NO_SMP: Recipe = Recipe {
    name: "no-smp",
    fragments: &["werror", "no-smp"],
    make_args: &[],
};
const ARM64: Recipe = Recipe {
    name: "arm64",
    fragments: &["werror"],
    make_args: FOR_ARM64,
};

/// The seeds for each test of random desktops.
const SOAK_DESKTOPS: &str = "200";

#[derive(Args)]
pub struct Options {
    /// Run only the tests whose names contain one of these, such as lint/, kunit or vm/film
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
    /// Add the long scenarios, more random desktops, a build without SMP, and a guest with arm64
    #[arg(long)]
    soak: bool,
    /// In the place of the other tests, install the packages on a stock Debian desktop
    #[arg(long, conflicts_with_all = ["soak", "huc_off"])]
    install: bool,
    /// In the place of the other tests, run the scenarios for KDE, GNOME, Xfce and labwc
    #[arg(long, conflicts_with_all = ["soak", "install"])]
    desktops: bool,
    /// Hold HuC off in scenarios, to see those fail that depend on it
    #[arg(long)]
    huc_off: bool,
    /// Print the names of the tests instead of running them
    #[arg(long)]
    list: bool,
}

/// What every test needs.
struct Suite<'a> {
    host: &'a Host,
    linux: Linux<'a>,
    own_linux: Option<&'a Path>,
    options: Options,
    tally: Tally,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let purposes: &[Purpose] = match options {
        Options { install: true, .. } => &[
            Purpose::Emulator,
            Purpose::Film,
            Purpose::Packaging,
            Purpose::Disks,
        ],
        Options { desktops: true, .. } => FULL_GUEST,
        Options { soak: true, .. } => &[FULL_GUEST, &[Purpose::Lints, Purpose::Arm64]].concat(),
        _ => &[FULL_GUEST, &[Purpose::Lints]].concat(),
    };
    let host = &Host::prepare(purposes)?;
    let suite = Suite {
        host,
        linux: Linux::prepare(host, linux)?,
        own_linux: linux,
        options,
        tally: Tally::default(),
    };
    match suite.options {
        Options { install: true, .. } => install::run(&suite),
        Options { desktops: true, .. } => scenarios::run(&suite),
        _ => usual_tests(&suite)?,
    }

    if suite.options.list {
        return Ok(0);
    }
    let filter = suite.options.filters.join("' or '");
    ensure!(
        !suite.tally.is_empty(),
        "no test's name contains '{filter}': see --list"
    );
    Ok(u8::from(!suite.tally.summarise()))
}

fn usual_tests(suite: &Suite) -> Result<()> {
    lints::run(suite)?;
    suite.check("host/cargo-test", |step| {
        step.run(suite.cargo().args(["test", "--workspace"]))
    });
    if suite.options.soak {
        suite.check("host/desktops-long", |step| {
            let mut cargo = suite.cargo();
            cargo.env("HUC_DESKTOPS", SOAK_DESKTOPS);
            step.run(cargo.args(["test", "-p", "huc-policy", "--test", "model", "desktop::"]))
        });
    }
    suite.check("host/sound", |step| {
        step.run(&mut suite.cargo_for_sound(step, "test")?)
    });
    shipping::run(suite);
    let soak_only = [NO_SMP, ARM64].into_iter().filter(|_| suite.options.soak);
    for recipe in [CLIPPY, NO_HUC].into_iter().chain(soak_only) {
        let name = format!("compile/{}", recipe.name);
        if suite.select(&name) {
            suite.tally.time(&name, |_| suite.linux.compile(&recipe));
        }
    }
    kunit::run(suite);
    if suite.options.soak {
        arm64::run(suite);
    }
    scenarios::run(suite);
    Ok(())
}

impl Suite<'_> {
    /// Whether to run the test `name`. With `--list`, prints the name instead.
    fn select(&self, name: &str) -> bool {
        let filters = &self.options.filters;
        let matches = filters.is_empty() || filters.iter().any(|filter| name.contains(filter));
        if matches && self.options.list {
            println!("{name}");
        }
        matches && !self.options.list
    }

    /// Runs, if it is selected, a test that consists of commands.
    fn check<T>(&self, name: &str, test: impl FnOnce(&Step) -> Result<T>) {
        if self.select(name) {
            self.tally.time(name, |_| test(&self.step(name)?).map(drop));
        }
    }

    fn step(&self, name: &str) -> Result<Step> {
        Step::logged_at(
            self.host.results()?.join(name.replace('/', "-") + ".log"),
            name,
        )
    }

    /// The root's cargo, since the sound reporter needs PipeWire's headers. It uses the dependencies
    /// that are compiled for the guest.
    fn cargo_for_sound(&self, step: &Step, command: &str) -> Result<Command> {
        let (dir, target) = (
            self.host.repo.join(tools::SOUND),
            tools::target_dir(self.host),
        );
        let sandbox = cargo::in_root(self.host, step, &dir, &target)?;
        Ok(sandbox.command(["cargo", command, "--release", "--locked"]))
    }

    /// The host's cargo, in the checkout.
    fn cargo(&self) -> Command {
        cargo::on_host(&self.host.repo)
    }
}
