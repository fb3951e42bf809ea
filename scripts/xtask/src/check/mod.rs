// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask test`: lints, host tests, compile checks, KUnit and guest scenarios.

mod arm64;
mod compile;
mod crates;
mod install;
mod kunit;
mod law;
mod lints;
mod mutants;
mod scenarios;
mod shipping;

use std::ops::Deref;
use std::path::Path;

use anyhow::{ensure, Result};
use clap::{value_parser, Args};

use crate::host::key::Key;
use crate::host::purpose::{Purpose, FULL_GUEST};
use crate::host::step::Step;
use crate::host::Host;
use crate::runner::inputs::Inputs;
use crate::runner::item::Item;
use crate::runner::rig::Rig;
use crate::runner::{self, Runner};

#[derive(Args)]
pub struct Options {
    /// Run only the tests whose names contain one of these, such as lint/, kunit or vm/film
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
    /// Add the long scenarios, more random desktops, a build without SMP, and a guest with arm64
    #[arg(long, group = "suite")]
    soak: bool,
    /// In the place of the other tests, install the packages on a stock Debian desktop
    #[arg(long, group = "suite", conflicts_with = "huc_off")]
    install: bool,
    /// In the place of the other tests, run the scenarios for KDE, GNOME, Xfce and labwc
    #[arg(long, group = "suite")]
    desktops: bool,
    /// In the place of the other tests, run those for KDE, GNOME, sway and labwc on Debian's testing suite
    #[arg(long, group = "suite")]
    next_desktops: bool,
    /// In the place of the other tests, check that the policy's tests notice each change to it
    #[arg(long, group = "suite", conflicts_with = "huc_off")]
    mutants: bool,
    /// In the place of the other tests, play the host model's random desktops in the guest
    #[arg(long, group = "suite", conflicts_with = "huc_off")]
    law: bool,
    /// Hold HuC off in scenarios, to see those fail that depend on it
    #[arg(long)]
    huc_off: bool,
    /// Run each test N times, whatever is kept, and count its failures
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1000))]
    repeat: Option<u32>,
    /// Run the scenarios of each guest in the order that SEED gives, whatever is kept
    #[arg(long, value_name = "SEED")]
    shuffle: Option<u64>,
    #[command(flatten)]
    runner: runner::Options,
    /// Print the names of the tests instead of running them
    #[arg(long)]
    list: bool,
}

impl Options {
    /// All that the suite will install, since the root's packages are an input of its results.
    fn purposes(&self) -> Vec<Purpose> {
        let more: &[Purpose] = match self {
            Self { list: true, .. } => &[],
            Self { install: true, .. } => &[Purpose::Packaging, Purpose::Disks],
            _ if self.desktops || self.next_desktops || self.mutants || self.law => &[],
            Self { soak: true, .. } => &[Purpose::Lints, Purpose::Arm64, Purpose::Bpf],
            _ => &[Purpose::Lints],
        };
        [FULL_GUEST, more].concat()
    }

    fn selects(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }
}

/// What every test needs.
struct Suite<'a> {
    rig: Rig<'a>,
    own_linux: Option<&'a Path>,
    options: &'a Options,
}

impl<'a> Deref for Suite<'a> {
    type Target = Rig<'a>;

    fn deref(&self) -> &Rig<'a> {
        &self.rig
    }
}

impl Suite<'_> {
    fn items(&self) -> Result<Vec<Item<'_>>> {
        Ok(match self.options {
            Options { install: true, .. } => install::items(self)?,
            Options { mutants: true, .. } => mutants::items(self)?,
            Options { law: true, .. } => law::items(self)?,
            options if options.desktops || options.next_desktops => scenarios::items(self)?,
            _ => [
                lints::items(self),
                crates::items(self)?,
                shipping::items(self)?,
                compile::items(self),
                vec![kunit::item(self)],
                Vec::from_iter(self.options.soak.then(|| arm64::item(self))),
                scenarios::items(self)?,
            ]
            .concat(),
        })
    }

    /// A test that consists of commands on the host.
    fn commands<'s, T>(
        &'s self,
        name: &str,
        inputs: &Inputs,
        seconds: u64,
        test: impl Fn(&Step) -> Result<T> + Send + Sync + 's,
    ) -> Item<'s> {
        Item::new(name, inputs.clone(), seconds, move |attempt| {
            test(&attempt.step(self.host)?).map(drop)
        })
    }
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let mut runner = Runner::new(&options.runner);
    let host = &Host::prepare(&options.purposes())?;
    let suite = Suite {
        rig: Rig::new(host, linux, "bench")?,
        own_linux: linux,
        options: &options,
    };
    let mut items = suite.items()?;
    items.retain(|item| options.selects(&item.name));
    ensure!(
        !items.is_empty(),
        "no test's name contains '{}': see --list",
        options.filters.join("' or '")
    );
    if let Some(seed) = options.shuffle {
        shuffle(&mut items, seed);
        // What a scenario follows is the point here, so the seed alone decides it.
        (runner.reuses, runner.splits) = (false, false);
    }
    if options.list {
        items.iter().for_each(|item| println!("{}", item.name));
        return Ok(0);
    }
    if let Some(rounds) = options.repeat {
        // Each round boots afresh, as if the command were given again.
        let copies = |n| (items.iter()).map(move |it| it.clone().in_round(n).in_boot(n));
        items = (1..=rounds).flat_map(copies).collect();
        (runner.reuses, runner.keeps) = (false, false);
    }
    let report = runner.run(&host.cache.dir, &items)?;
    println!("\n{report}");
    if options.mutants {
        let survivors = host.results()?.join("survivors.txt");
        if !mutants::judge(&report, options.filters.is_empty(), &survivors)? {
            return Ok(1);
        }
    }
    Ok(report.status())
}

/// Two items have the same order under a seed whatever else is run, so filters can narrow down
/// which scenario upsets a later one.
fn shuffle(items: &mut [Item], seed: u64) {
    let seed = Key::default().with(seed.to_le_bytes());
    items.sort_by_cached_key(|item| seed.with(&item.name).to_string());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shuffled(names: &str, seed: u64) -> String {
        let item = |name| Item::new(name, Inputs::default(), 1, |_| Ok(()));
        let mut items = Vec::from_iter(names.chars().map(item));
        shuffle(&mut items, seed);
        items.into_iter().map(|item| item.name).collect()
    }

    #[test]
    fn a_seed_gives_one_order_whatever_is_left_out() {
        let all = shuffled("abcdefgh", 1);
        assert!(all != "abcdefgh" && all != shuffled("abcdefgh", 2));
        assert_eq!(shuffled("hgfdcb", 1), all.replace(['a', 'e'], ""));
    }
}
