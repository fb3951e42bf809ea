// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask package`: packages for Debian 13.

mod deb;
pub mod kernel;
mod programs;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use crate::build::kconfig::Config;
use crate::host::cache::Artifact;
use crate::host::purpose::Purpose;
use crate::host::{files, Host};
use kernel::Wishes;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Part {
    /// hucctl, the udev rule, the sysctl.d file and the manual
    Tools,
    /// The sound reporter
    Sound,
    /// The patched X server
    Xserver,
    /// The patched wlroots, for sway
    Wlroots,
    /// The plugin for KDE's KWin
    Kwin,
    /// The extension for GNOME Shell
    Gnome,
    /// The library for writing another reporter
    Ledger,
    /// Linux with HuC, and its headers
    Kernel,
}

#[derive(Args)]
pub struct Options {
    /// What to build [default: all]
    #[arg(value_name = "PART")]
    parts: Vec<Part>,
    /// Start from this kernel configuration, such as /boot/config-$(uname -r), and not Debian's
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Put these kernel options on top of the configuration; may be repeated
    #[arg(long = "fragment", value_name = "FILE")]
    fragments: Vec<PathBuf>,
    /// Build only the modules that are loaded now, or that a saved lsmod lists: --trim=FILE
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "/proc/modules")]
    trim: Option<PathBuf>,
    /// Where to put the packages [default: target/huc/packages]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let mut on_top = Config::default();
    for fragment in &options.fragments {
        on_top = on_top.with(&Config::read(fragment)?);
    }
    let wishes = Wishes {
        base: options
            .config
            .as_deref()
            .map(kernel::read_whole_config)
            .transpose()?,
        on_top,
        modules: options
            .trim
            .as_deref()
            .map(kernel::read_modules)
            .transpose()?,
        own_source: linux,
    };
    let own_dir = Host::checkout()?.join("target/huc/packages");
    let out = options.out.unwrap_or(own_dir.clone());
    files::make_dir(&out)?;
    let parts = if options.parts.is_empty() {
        Part::value_variants()
    } else {
        &options.parts
    };

    let host = &Host::prepare(&[Purpose::Packaging])?;
    let mut names = Vec::new();
    for &part in parts {
        names.extend(copy(&build(host, part, &wishes)?, &out)?);
    }
    if out == own_dir {
        remove_superseded(&out, &names)?;
    }
    println!("The packages are in {}:", out.display());
    names.iter().for_each(|name| println!("  {name}"));
    println!("Install those that you need with apt, and reboot: see Documentation/installing.rst.");
    Ok(0)
}

/// Returns a directory that holds nothing but the part's packages.
pub fn build(host: &Host, part: Part, wishes: &Wishes) -> Result<Artifact> {
    match part {
        Part::Tools => programs::tools(host)?.build(host),
        Part::Sound => programs::sound(host)?.build(host),
        Part::Xserver => programs::xserver(host)?.build(host),
        Part::Wlroots => programs::wlroots(host)?.build(host),
        Part::Kwin => programs::kwin(host)?.build(host),
        Part::Gnome => programs::gnome(host)?.build(host),
        Part::Ledger => programs::ledger(host)?.build(host),
        Part::Kernel => kernel::build(host, wishes),
    }
}

/// Copies the packages to `dir`, and returns their file names.
fn copy(packages: &Artifact, dir: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(&packages.dir)? {
        let name = entry?.file_name();
        let to = dir.join(&name);
        fs::copy(packages.dir.join(&name), &to)
            .with_context(|| format!("cannot write {}", to.display()))?;
        names.push(name.to_string_lossy().into_owned());
    }
    names.sort();
    Ok(names)
}

/// Removes other versions of the packages `names`, so that `*.deb` is one of each.
fn remove_superseded(dir: &Path, names: &[String]) -> Result<()> {
    // A kernel has its version in its package's name.
    let family = |name: &str| {
        name.split(|c: char| c == '_' || c.is_ascii_digit())
            .next()
            .map(String::from)
    };
    for entry in fs::read_dir(dir)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if !names.contains(&name) && names.iter().any(|new| family(new) == family(&name)) {
            files::remove(&dir.join(name))?;
        }
    }
    Ok(())
}
