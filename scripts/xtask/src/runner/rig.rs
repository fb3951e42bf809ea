// SPDX-License-Identifier: GPL-2.0

//! What the items of tests and of the benchmark have in common: their inputs, kernels and disks.

use std::path::{Path, PathBuf};
use std::{env, ffi::OsString};

use anyhow::{ensure, Result};
use serde::de::DeserializeOwned;

use super::inputs::{Checkout, Inputs};
use super::item::Build;
use crate::build::disks::Disks;
use crate::build::kernel::{Flavour, Linux};
use crate::host::{cargo, debian, Host};

/// All of the checkout that Cargo builds on the host, or that a test there may read. Files that lie
/// about at its top, such as the log of this very run, are no input.
const ON_THE_HOST: &[&str] = &[
    ".cargo",
    "Cargo.lock",
    "Cargo.toml",
    "Documentation",
    "Kbuild",
    "Kconfig",
    "Makefile",
    "drivers",
    "include",
    "kernel",
    "patches",
    "reporters",
    "rust",
    "scripts",
    "tests",
    "!tests/vm",
    "tools",
];
/// All that goes on a guest's disks but `tests/vm`, of which each item needs only a part.
const ON_THE_DISKS: &[&str] = &[
    "Cargo.toml",
    "Documentation/example-reporter.c",
    "Makefile",
    "include/uapi",
    "patches",
    "reporters",
    "scripts",
    "!scripts/xtask",
    "tools",
];

pub struct Rig<'a> {
    pub host: &'a Host,
    pub linux: Linux<'a>,
    pub checkout: Checkout,
    /// What every item depends on: the Debian root, the Linux source and xtask itself.
    pub tools: Inputs,
    /// The same with all that a kernel is built from.
    pub kernel: Inputs,
    /// The same with the disks and the harness, but with no scenario.
    pub guest: Inputs,
}

impl<'a> Rig<'a> {
    /// The root must have all of its packages by now, since they are hashed. `unused` is the
    /// directory of xtask's source that the command has no use for.
    pub fn new(host: &'a Host, own_linux: Option<&Path>, unused: &str) -> Result<Self> {
        let checkout = Checkout::read(&host.repo)?;
        let linux = Linux::prepare(host, own_linux)?;
        let unused = format!("!scripts/xtask/src/{unused}");
        let xtask = checkout.under(&["Cargo.lock", "scripts/xtask", &unused]);
        let tools = xtask.with(debian::root_key(host)?).with(linux.source.key);
        let config = checkout.under(&["scripts/config"]);
        let kernel = tools.with(linux.key()?).and(&config);
        let harness = checkout.under(&["tests/vm/harness"]);
        Ok(Self {
            guest: kernel.and(&checkout.under(ON_THE_DISKS)).and(&harness),
            host,
            linux,
            checkout,
            tools,
            kernel,
        })
    }

    /// For what the host's Cargo builds and runs.
    pub fn on_the_host(&self) -> Result<Inputs> {
        let version = cargo::on_host(&self.host.repo).arg("-vV").output()?.stdout;
        let is_heeded = |(name, _): &(OsString, _)| {
            name == "RUSTFLAGS" || name.as_encoded_bytes().starts_with(b"HUC_")
        };
        let mut settings = Vec::from_iter(env::vars_os().filter(is_heeded));
        settings.sort();
        let sources = self.tools.and(&self.checkout.under(ON_THE_HOST));
        Ok(sources.with(version).with(format!("{settings:?}")))
    }

    /// What a module of `tests/vm/` prints as JSON.
    pub fn catalogue<T: DeserializeOwned>(&self, module: &str) -> Result<T> {
        let sandbox = self.host.sandbox().dir(&self.host.repo.join("tests/vm"));
        let listing = sandbox.command(["python3", "-m", module]).output()?;
        ensure!(
            listing.status.success(),
            "cannot load {module}:\n{}",
            String::from_utf8_lossy(&listing.stderr)
        );
        Ok(serde_json::from_slice(&listing.stdout)?)
    }

    /// A guess for work in the build directory of `kind`, which is far less once that exists.
    pub fn guess(&self, kind: &str, from_nothing: u64, again: u64) -> u64 {
        match self.host.cache.build_dir(kind).exists() {
            true => again,
            false => from_nothing,
        }
    }

    pub fn kernel(&self, flavour: Flavour) -> Build<'_, PathBuf> {
        let kind = format!("kernel-{flavour}");
        let from_nothing = match flavour {
            Flavour::Guest | Flavour::Stock => 950,
            Flavour::Debug => 1100,
            Flavour::Debian => 1500,
        };
        let seconds = self.guess(&kind, from_nothing, 60);
        Build::new(&kind, self.kernel.clone(), seconds, move || {
            self.linux.image(flavour)
        })
    }

    /// `extra` is the CPU time that `make` needs, the first time, beyond that for the usual disks.
    pub fn disks<'s>(
        &self,
        extra: u64,
        make: impl Fn() -> Result<Disks> + Send + Sync + 's,
    ) -> Build<'s, Disks> {
        let seconds = self.guess("xserver", 400, 5) + extra;
        Build::new("disks", self.guest.with(extra.to_le_bytes()), seconds, make)
    }
}
