// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask test`: lints, host tests, compile checks, KUnit and guest scenarios.

mod kunit;
mod lints;
mod scenarios;
mod tally;

use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Result};
use clap::Args;

use crate::build::kernel::{Linux, Recipe};
use crate::host::step::Step;
use crate::host::Host;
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
    make_args: &["ARCH=arm64", "CROSS_COMPILE=aarch64-linux-gnu-"],
};

#[derive(Args)]
pub struct Options {
    /// Run only the tests whose names contain one of these, such as lint/, kunit or vm/film
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
    /// Add the long scenarios, and the builds without SMP and for arm64
    #[arg(long)]
    soak: bool,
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
    options: Options,
    tally: Tally,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let host = &Host::prepare()?;
    let suite = Suite {
        host,
        linux: Linux::prepare(host, linux)?,
        options,
        tally: Tally::default(),
    };

    lints::run(&suite)?;
    suite.check("host/cargo-test", |step| {
        step.run(suite.cargo().args(["test", "--workspace"]))
    });
    let soak_only = [NO_SMP, ARM64].into_iter().filter(|_| suite.options.soak);
    for recipe in [CLIPPY, NO_HUC].into_iter().chain(soak_only) {
        let name = format!("compile/{}", recipe.name);
        if suite.select(&name) {
            suite.tally.time(&name, |_| suite.linux.compile(&recipe));
        }
    }
    kunit::run(&suite);
    scenarios::run(&suite);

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

    /// The host's cargo, in the checkout.
    fn cargo(&self) -> Command {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo.current_dir(&self.host.repo);
        cargo
    }
}
