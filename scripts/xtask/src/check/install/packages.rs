// SPDX-License-Identifier: GPL-2.0

//! The packages under test, made by the command that a user types.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::system::{Kind, Stock};
use crate::check::Suite;
use crate::host::cargo;
use crate::host::files::{self, FileSet};
use crate::host::key::Key;
use crate::host::step::Step;

/// The commit of the release that users upgrade from.
const RELEASE: &str = "e5005dd";
/// The one change without which it does not compile on Linux 7.3.8 or later.
const BACKPORT: &str = "44b6288";

fn package(suite: &Suite, checkout: &Path, out: &Path) -> Result<Command> {
    let mut command = cargo::on_host(checkout);
    command.args(["xtask", "package", "--out"]).arg(out);
    if let Some(linux) = suite.own_linux {
        command.arg("--linux").arg(std::path::absolute(linux)?);
    }
    Ok(command)
}

fn placed(dir: &Path, to: &str) -> Result<FileSet> {
    let mut packages = FileSet::default();
    packages.add(dir, to)?;
    Ok(packages)
}

/// This checkout's. The kernel has Debian's configuration, trimmed to both stock systems at once.
pub fn current(suite: &Suite, options: &[&str]) -> Result<FileSet> {
    let (host, scratch) = (suite.host, suite.host.cache.scratch()?);
    let (usage, out) = (scratch.path().join("usage"), scratch.path().join("out"));
    let usage_of = |kind| Stock::of(host, kind)?.usage();
    let lists = [usage_of(Kind::Laptop)?, usage_of(Kind::Desktop)?];
    files::write(&usage, lists.join("\n"))?;
    let mut trim = OsString::from("--trim=");
    trim.push(usage);
    let step = Step::start(host, "install-packages", "Building the packages")?;
    step.run(package(suite, &host.repo, &out)?.arg(trim).args(options))?;
    placed(&out, "share/huc/packages")
}

/// The release's, built by its own xtask, with a small kernel.
pub fn released(suite: &Suite) -> Result<FileSet> {
    let host = suite.host;
    let config = host.repo.join("scripts/config/released.config");
    let key = Key::default().with(RELEASE).with(BACKPORT);
    let key = key.with(files::read(&config)?);
    let (kind, key) = ("released-packages", key.with(suite.linux.source.key));
    let built = host.cache.artifact(kind, key, |out| {
        let step = Step::start(host, kind, "Building the release's packages")?;
        let scratch = host.cache.scratch()?;
        let git = |words: &[&str]| step.run(Command::new("git").current_dir(&scratch).args(words));
        let repo = host.repo.to_string_lossy();
        git(&["clone", "--no-checkout", &repo, "."])
            .and_then(|_| git(&["checkout", RELEASE]))
            .with_context(|| format!("this test needs a clone whose history has {RELEASE}"))?;
        git(&["show", BACKPORT, "--output=backport"])?;
        git(&["apply", "-C0", "backport"])?;
        let mut package = package(suite, scratch.path(), out)?;
        step.run(package.arg("--config").arg(&config)).map(drop)
    })?;
    placed(&built.dir, "share/huc/released")
}
