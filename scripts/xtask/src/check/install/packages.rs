// SPDX-License-Identifier: GPL-2.0

//! The packages under test, made by the command that a user types.

use std::ffi::OsString;

use anyhow::Result;

use super::system::{Kind, Stock};
use crate::check::Suite;
use crate::host::cargo;
use crate::host::files::{self, FileSet};
use crate::host::step::Step;

/// The kernel has Debian's configuration, trimmed to both stock systems at once.
pub fn build(suite: &Suite, options: &[&str]) -> Result<FileSet> {
    let (host, scratch) = (suite.host, suite.host.cache.scratch()?);
    let (usage, out) = (scratch.path().join("usage"), scratch.path().join("out"));
    let usage_of = |kind| Stock::of(host, kind)?.usage();
    let lists = [usage_of(Kind::Laptop)?, usage_of(Kind::Desktop)?];
    files::write(&usage, lists.join("\n"))?;
    let mut trim = OsString::from("--trim=");
    trim.push(usage);
    let mut package = cargo::on_host(&host.repo);
    package.args(["xtask", "package", "--out"]).arg(&out);
    // `cargo xtask update` must not install a kernel that is trimmed for our guests.
    package.env("XDG_STATE_HOME", scratch.path());
    if let Some(linux) = suite.own_linux {
        package.arg("--linux").arg(std::path::absolute(linux)?);
    }
    let step = Step::start(host, "install-packages", "Building the packages")?;
    step.run(package.arg(trim).args(options))?;
    let mut packages = FileSet::default();
    packages.add(&out, "share/huc/packages")?;
    Ok(packages)
}
