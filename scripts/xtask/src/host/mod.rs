// SPDX-License-Identifier: GPL-2.0

//! The machine that xtask runs on: its cache, and the Debian root that holds every tool.

pub mod cache;
pub mod cargo;
pub mod cpu;
pub mod debian;
pub mod files;
pub mod key;
pub mod purpose;
pub mod root;
pub mod sandbox;
pub mod step;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use cache::Cache;
use purpose::Purpose;
use root::Root;
use sandbox::{Privilege, Sandbox};

/// A checkout and a cache whose Debian root is ready for use.
#[derive(Clone)]
pub struct Host {
    pub repo: PathBuf,
    pub cache: Cache,
    pub in_use: Root,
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

    /// Opens the cache, and gives the Debian root in it the packages for `purposes`.
    pub fn prepare(purposes: &[Purpose]) -> Result<Self> {
        let host = Self {
            repo: Self::checkout()?,
            cache: Cache::open()?,
            privilege: Privilege::detect()?,
            in_use: Root::Main,
        };
        host.need(purposes)?;
        Ok(host)
    }

    /// Installs the packages for `purposes`, unless the root has them.
    pub fn need(&self, purposes: &[Purpose]) -> Result<()> {
        debian::ensure_root(self, purposes)
    }

    /// The same host with that root, which is given the packages for `purposes`.
    pub fn with_root(&self, root: Root, purposes: &[Purpose]) -> Result<Self> {
        let host = Self {
            in_use: root,
            ..self.clone()
        };
        host.need(purposes)?;
        Ok(host)
    }

    /// The same with the root that has the whole desktops of this one's suite.
    pub fn with_desktops(&self, purposes: &[Purpose]) -> Result<Self> {
        match self.in_use {
            Root::Main | Root::Desktops => self.with_root(Root::Desktops, purposes),
            Root::Next => self.with_root(Root::Next, purposes),
        }
    }

    /// Keeps other runs from changing the root, or from reading it while it changes.
    pub fn lock_root(&self) -> Result<File> {
        self.cache.lock(&self.in_use.own("root"))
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
