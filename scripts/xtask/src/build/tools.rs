// SPDX-License-Identifier: GPL-2.0

//! `hucctl` and the sound reporter, for the guest and for the packages.

use std::fs;
use std::path::PathBuf;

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
const SOURCES: [&str; 7] = [
    "Cargo.toml",
    "Cargo.lock",
    "kernel/sched/huc/policy/Cargo.toml",
    "scripts/xtask/Cargo.toml",
    "reporters/rust",
    "tools/hucctl",
    SOUND,
];
/// Cargo wants to see these, of the workspace's other members, but does not read them.
const UNREAD: [&str; 3] = [
    "kernel/sched/huc/policy/lib.rs",
    "kernel/sched/huc/policy/benches/propagation.rs",
    "scripts/xtask/src/main.rs",
];

pub fn target_dir(host: &Host) -> PathBuf {
    host.cache.build_dir("tools").join("target")
}

/// Returns a directory that holds the programs under `usr/local`.
pub fn build(host: &Host) -> Result<Artifact> {
    host.need(&[Purpose::Tools])?;
    let mut sources = FileSet(UNREAD.map(|path| (path.into(), Vec::new())).into());
    for path in SOURCES {
        sources.add(&host.repo.join(path), path)?;
    }
    let key = debian::toolchain_key(host)?.with(sources.key());
    host.cache.artifact("tools", key, |out| {
        let step = Step::start(host, "tools", "Building hucctl and the sound reporter")?;
        let (dir, bin) = (host.cache.build_dir("tools"), out.join("usr/local/bin"));
        let (tree, target) = (dir.join("src"), target_dir(host));
        for stale in FileSet::of(&tree)?
            .paths()
            .filter(|path| !sources.0.contains_key(*path))
        {
            files::remove(&tree.join(stale))?;
        }
        sources.write_to(&tree)?;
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
