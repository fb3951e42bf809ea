// SPDX-License-Identifier: GPL-2.0

//! The machine that xtask runs on: its cache, and the Debian root that holds every tool.

pub mod cache;
pub mod cargo;
pub mod cpu;
pub mod debian;
pub mod files;
pub mod key;
pub mod purpose;
pub mod sandbox;
pub mod step;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use cache::Cache;
use purpose::Purpose;
use sandbox::{Privilege, Sandbox};

const MAIN_ROOT: &str = "root";
const DESKTOPS_ROOT: &str = "root-desktops";

/// A checkout and a cache whose Debian root is ready for use.
#[derive(Clone)]
pub struct Host {
    pub repo: PathBuf,
    pub cache: Cache,
    privilege: Privilege,
    root_name: &'static str,
}

impl Host {
    /// The checkout that xtask was built from.
    pub fn checkout() -> Result<PathBuf> {
        // `cargo run` sets the variable, which stays right if a built checkout is moved.
        let manifest = std::env::var_os("CARGO_MANIFEST_DIR")
            .unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
        let repo = Path::new(&manifest).ancestors().nth(2);
        Ok(repo.context("xtask is not in scripts/xtask")?.to_owned())
    }

    /// Opens the cache, and gives the Debian root in it the packages for `purposes`.
    pub fn prepare(purposes: &[Purpose]) -> Result<Self> {
        let host = Self {
            repo: Self::checkout()?,
            cache: Cache::open()?,
            privilege: Privilege::detect()?,
            root_name: MAIN_ROOT,
        };
        host.need(purposes)?;
        Ok(host)
    }

    /// Installs the packages for `purposes`, unless the root has them.
    pub fn need(&self, purposes: &[Purpose]) -> Result<()> {
        debian::ensure_root(self, purposes)
    }

    /// The same host with a second root, which starts as a copy of the first. It keeps whole
    /// desktops, and the services that they bring, out of the ordinary guest.
    pub fn with_desktops(&self, purposes: &[Purpose]) -> Result<Self> {
        let host = Self {
            root_name: DESKTOPS_ROOT,
            ..self.clone()
        };
        host.need(purposes)?;
        Ok(host)
    }

    /// A way to run one command inside the Debian root.
    pub fn sandbox(&self) -> Sandbox<'_> {
        Sandbox::new(self)
    }

    /// A command on the host that runs as root, if only of a user namespace.
    pub fn as_root(&self, program: &str) -> Command {
        self.privilege.command(program)
    }

    /// The directory, under the checkout's `target/`, for consoles and screenshots.
    pub fn results(&self) -> Result<PathBuf> {
        let dir = self.repo.join("target/huc");
        files::make_dir(&dir)?;
        Ok(dir)
    }
}

/// The number of processors that builds and guests may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
