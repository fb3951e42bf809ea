// SPDX-License-Identifier: GPL-2.0

//! Cargo inside the Debian root, so that programs link against Debian 13's libraries.
//!
//! The host's cargo downloads the crates, since it knows the user's proxy and certificates.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};

use super::sandbox::Sandbox;
use super::step::Step;
use super::Host;

const HOME: &str = "/tmp/cargo";
const TOOLCHAIN: &str = "/tmp/rust";

/// The host's cargo, run in `dir`.
pub fn on_host(dir: &Path) -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(dir);
    cargo
}

/// Where the host's cargo keeps what it has downloaded.
pub fn home() -> Result<PathBuf> {
    let default = || Some(Path::new(&env::var_os("HOME")?).join(".cargo"));
    let home = env::var_os("CARGO_HOME").map(PathBuf::from);
    home.or_else(default).context("HOME is not set")
}

/// Downloads what the package in `dir` needs, and returns a sandbox in which Debian's cargo builds
/// it into `target`.
pub fn in_root<'a>(host: &'a Host, step: &Step, dir: &Path, target: &Path) -> Result<Sandbox<'a>> {
    step.run(on_host(dir).args(["fetch", "--locked"]))?;
    Ok(host
        .sandbox()
        .dir(dir)
        .bind(home()?, HOME)
        .env("CARGO_HOME", HOME)
        // Unless it is in PATH, cargo looks there first for commands such as clippy.
        .env("PATH", &format!("/usr/sbin:/usr/bin:{HOME}/bin"))
        .env("CARGO_NET_OFFLINE", "true")
        .env("CARGO_TARGET_DIR", &host.inside(target)))
}

/// Puts the host's Rust in the place of Debian's, for crates that need a later one.
pub fn with_host_toolchain<'a>(sandbox: Sandbox<'a>, step: &Step) -> Result<Sandbox<'a>> {
    let sysroot = PathBuf::from(step.run(Command::new("rustc").args(["--print", "sysroot"]))?);
    ensure!(
        sysroot != Path::new("/usr"),
        "this needs a Rust toolchain from rustup, and not the distribution's"
    );
    Ok(sandbox
        .bind(sysroot, TOOLCHAIN)
        .env("PATH", &format!("{TOOLCHAIN}/bin:/usr/sbin:/usr/bin")))
}
