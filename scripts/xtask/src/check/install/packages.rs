// SPDX-License-Identifier: GPL-2.0

//! The packages under test, made by the command that a user types.

use std::ffi::OsString;

use anyhow::Result;

use super::system::{Kind, Stock};
use crate::check::Suite;
use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::step::Step;
use crate::host::{cargo, Host};

const PLACE: &str = "share/huc/packages";
const LATER_PLACE: &str = "share/huc/later";

/// The kernel has Debian's configuration, trimmed to the desktop and the laptop at once. It comes
/// a second time under a later name, which stands for a rebuild.
pub fn with_kernel(suite: &Suite, options: &[&str]) -> Result<FileSet> {
    let (host, scratch) = (suite.host, suite.host.cache.scratch()?);
    let usage = scratch.path().join("usage");
    let usage_of = |kind| Stock::of(host, kind)?.usage();
    let lists = [usage_of(Kind::Laptop)?, usage_of(Kind::Desktop)?];
    files::write(&usage, lists.join("\n"))?;
    let mut trim = OsString::from("--trim=");
    trim.push(usage);
    let options = options.iter().map(OsString::from);
    let mut packages = build(suite, options.chain([trim]))?;
    packages.add(&later_build(host, &packages)?.dir, LATER_PLACE)?;
    Ok(packages)
}

fn later_build(host: &Host, packages: &FileSet) -> Result<Artifact> {
    let mut inputs = packages.clone();
    inputs.retain(|path| path.to_string_lossy().contains("/linux-image-"));
    let script = host.repo.join("scripts/stock-debian/make-later-build");
    inputs.add(&script, "make")?;
    let kind = "later-kernel";
    host.cache.artifact(kind, inputs.key(), |out| {
        let step = Step::start(host, kind, "Packing the kernel under a later name")?;
        let scratch = host.cache.scratch()?;
        inputs.write_to(scratch.path())?;
        let dir = host.inside(&scratch.path().join(PLACE));
        let words = [host.inside(&script), dir];
        step.run(&mut host.sandbox().dir(out).command(words))
            .map(drop)
    })
}

/// The tools, and copies of the small system's own kernel under names of ours.
pub fn with_stand_ins(suite: &Suite) -> Result<FileSet> {
    let host = suite.host;
    let mut packages = build(suite, ["tools".into()])?;
    let image = Stock::of(host, Kind::Small)?.image;
    let mut scripts = FileSet::default();
    for script in ["stock-debian/make-stand-ins", "packaging/wrap-kernel"] {
        scripts.add(&host.repo.join("scripts").join(script), script)?;
    }
    let (kind, key) = ("stand-in-kernels", image.key.with(scripts.key()));
    let kernels = host.cache.artifact(kind, key, |out| {
        let step = Step::start(host, kind, "Packing the stand-in kernels")?;
        let script = host.inside(&host.repo.join("scripts/stock-debian/make-stand-ins"));
        let words = [script, host.inside(&image.dir)];
        step.run(&mut host.sandbox().dir(out).command(words))
            .map(drop)
    })?;
    packages.add(&kernels.dir, PLACE)?;
    Ok(packages)
}

fn build(suite: &Suite, options: impl IntoIterator<Item = OsString>) -> Result<FileSet> {
    let (host, scratch) = (suite.host, suite.host.cache.scratch()?);
    let out = scratch.path().join("out");
    let mut package = cargo::on_host(&host.repo);
    package.args(["xtask", "package", "--out"]).arg(&out);
    // `cargo xtask update` must not install a kernel that is trimmed for our guests.
    package.env("XDG_STATE_HOME", scratch.path());
    if let Some(linux) = suite.own_linux {
        package.arg("--linux").arg(std::path::absolute(linux)?);
    }
    let step = Step::start(host, "install-packages", "Building the packages")?;
    step.run(package.args(options))?;
    let mut packages = FileSet::default();
    packages.add(&out, PLACE)?;
    Ok(packages)
}
