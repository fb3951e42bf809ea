// SPDX-License-Identifier: GPL-2.0

//! `hucctl` and the sound reporter, for the guest and for the packages.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::purpose::Purpose;
use crate::host::step::Step;
use crate::host::{cargo, debian, Host};

/// Outside the workspace, since it needs PipeWire's headers.
pub const SOUND: &str = "reporters/sound";

/// Each program, and the workspace that it is in.
const PROGRAMS: [(&str, &str); 2] = [("hucctl", ""), ("huc-sound", SOUND)];
const SOURCES: [&str; 3] = ["reporters/rust", "tools/hucctl", SOUND];
/// The workspace's members. Cargo wants to see these files of each, but reads only those that it builds.
const MEMBERS: [(&str, &[&str]); 7] = [
    (
        "kernel/sched/huc/policy",
        &["lib.rs", "benches/propagation.rs"],
    ),
    ("reporters/gnome", &["src/lib.rs"]),
    ("reporters/kwin", &["lib.rs"]),
    ("reporters/rust", &["src/lib.rs"]),
    ("reporters/wayland", &["src/lib.rs"]),
    ("scripts/xtask", &["src/main.rs"]),
    ("tools/hucctl", &["src/main.rs"]),
];

/// The checkout's `paths`, in the least workspace that Cargo accepts.
pub fn workspace_with(host: &Host, paths: &[&str]) -> Result<FileSet> {
    let mut sources = FileSet::default();
    for (member, roots) in MEMBERS {
        let manifest = format!("{member}/Cargo.toml");
        sources.add(&host.repo.join(&manifest), &manifest)?;
        let roots = roots.iter().map(|root| Path::new(member).join(root));
        sources.0.extend(roots.map(|root| (root, Vec::new())));
    }
    for path in ["Cargo.toml", "Cargo.lock"].iter().chain(paths) {
        sources.add(&host.repo.join(path), path)?;
    }
    Ok(sources)
}

pub fn target_dir(host: &Host) -> PathBuf {
    host.cache.build_dir("tools").join("target")
}

/// Returns a directory that holds the programs under `usr/local`.
pub fn build(host: &Host) -> Result<Artifact> {
    host.need(&[Purpose::Tools])?;
    let sources = workspace_with(host, &SOURCES)?;
    let key = debian::toolchain_key(host)?.with(sources.key());
    host.cache.artifact("tools", key, |out| {
        let step = Step::start(host, "tools", "Building hucctl and the sound reporter")?;
        let (dir, bin) = (host.cache.build_dir("tools"), out.join("usr/local/bin"));
        let (tree, target) = (dir.join("src"), target_dir(host));
        sources.replace(&tree)?;
        files::make_dir(&bin)?;
        for (name, workspace) in PROGRAMS {
            let build = ["cargo", "build", "--release", "--locked", "--package", name];
            let sandbox = cargo::in_root(host, &step, &tree.join(workspace), &target)?;
            step.run(&mut sandbox.command(build))?;
            fs::copy(target.join("release").join(name), bin.join(name))?;
        }
        Ok(())
    })
}

/// The variables that have the top Makefile install those programs, and not build its own.
pub fn for_make(host: &Host) -> Result<Vec<String>> {
    let bin = host.inside(&build(host)?.dir.join("usr/local/bin"));
    let variable = |name: &str| name.to_uppercase().replace('-', "_");
    let assignments = PROGRAMS.map(|(name, _)| format!("{}={bin}/{name}", variable(name)));
    Ok(assignments.into())
}
