// SPDX-License-Identifier: GPL-2.0

//! The machine that xtask runs on: its cache, and the Debian root that holds every tool.

pub mod cache;
pub mod cargo;
pub mod debian;
pub mod files;
pub mod sandbox;
pub mod step;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use cache::Cache;
use sandbox::{Privilege, Sandbox};

/// A checkout and a cache whose Debian root is ready for use.
pub struct Host {
    pub repo: PathBuf,
    pub cache: Cache,
    privilege: Privilege,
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

    /// Opens the cache, and makes or updates the Debian root in it.
    pub fn prepare() -> Result<Self> {
        let host = Self {
            repo: Self::checkout()?,
            cache: Cache::open()?,
            privilege: Privilege::detect()?,
        };
        debian::ensure_root(&host)?;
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
