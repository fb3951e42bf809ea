// SPDX-License-Identifier: GPL-2.0

//! The sched_ext schedulers that the benchmark compares HuC with, from their published crates.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::host::cache::Artifact;
use crate::host::key::Key;
use crate::host::purpose::Purpose;
use crate::host::step::Step;
use crate::host::{cargo, files, Host};

const CRATES: [(&str, &str); 3] = [
    ("scx_bpfland", "1.1.4"),
    ("scx_lavd", "1.1.4"),
    ("scx_cake", "1.2.2"),
];

/// Their decisions are made in BPF, which clang compiles alike whatever Cargo's profile is. The
/// Rust only loads it. Its own flags would build scx_cake for the host's CPU, and not the guest's.
const BUILD: &str = "env RUSTFLAGS= cargo build --locked --config profile.dev.debug=false \
    --config profile.dev.debug-assertions=false --config profile.dev.incremental=false \
    --config profile.dev.package.libbpf-sys.opt-level=1";

/// Returns a directory that holds the programs under `usr/local`.
pub fn build(host: &Host) -> Result<Artifact> {
    host.need(&[Purpose::Bpf])?;
    let key = Key::default().with(format!("{CRATES:?}"));
    host.cache.artifact("peers", key.with(BUILD), |out| {
        let step = Step::start(host, "peers", "Building the sched_ext schedulers")?;
        let (dir, bin) = (host.cache.build_dir("peers"), out.join("usr/local/bin"));
        let target = dir.join("target");
        files::make_dir(&dir)?;
        files::make_dir(&bin)?;
        for (name, version) in CRATES {
            let source = dir.join(name);
            step.run(cargo::on_host(&dir).args(["info", &format!("{name}@{version}")]))?;
            files::remove(&source)?;
            step.run(
                Command::new("cp")
                    .arg("-r")
                    .arg(unpacked(name, version)?)
                    .arg(&source),
            )?;
            let sandbox = cargo::in_root(host, &step, &source, &target)?;
            let sandbox = cargo::with_host_toolchain(sandbox, &step)?.env("BPF_CLANG", "clang-19");
            step.run(&mut sandbox.command(BUILD.split_whitespace()))?;
            fs::copy(target.join("debug").join(name), bin.join(name))?;
        }
        files::remove(&dir)
    })
}

/// Where `cargo info` has unpacked a crate.
fn unpacked(name: &str, version: &str) -> Result<PathBuf> {
    let registries = fs::read_dir(cargo::home()?.join("registry/src"))?;
    let mut places = registries
        .flatten()
        .map(|registry| registry.path().join(format!("{name}-{version}")));
    let found = places.find(|place| place.exists());
    found.with_context(|| format!("cargo did not unpack {name} {version}"))
}
