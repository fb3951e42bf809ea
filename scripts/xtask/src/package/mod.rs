// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask package`: packages for Debian 13.

mod bindeb;
mod deb;
mod fragment;
pub mod kernel;
mod machine;
mod output;
mod programs;
mod spelling;
mod trim;

use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use clap::{Args, ValueEnum};

use crate::build::kconfig::Config;
use crate::host::cache::Artifact;
use crate::host::purpose::Purpose;
use crate::host::{debian, files, Host};
use kernel::{Plan, Wishes};
use machine::Machine;
use trim::usage::{Usage, THIS_MACHINE};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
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
    /// What to build [default: the kernel, the tools, sound, and the reporters for the desktops installed here]
    #[arg(value_name = "PART")]
    parts: Vec<Part>,
    /// Build every part, whatever is installed here
    #[arg(long, conflicts_with = "parts")]
    all: bool,
    /// Stop once the kernel is configured, and write that configuration to the --out directory
    #[arg(long)]
    plan: bool,
    /// Build the kernel although something in use would lose its driver
    #[arg(long)]
    accept_losses: bool,
    /// Start from this kernel configuration, such as /boot/config-$(uname -r) or /proc/config.gz, and not Debian's
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Put these kernel options on top of the configuration; may be repeated
    #[arg(long = "fragment", value_name = "FILE")]
    fragments: Vec<PathBuf>,
    /// Build only the modules for what is loaded and plugged in now, or what a saved lsmod lists: --trim=FILE
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = THIS_MACHINE)]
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
        usage: options.trim.as_deref().map(Usage::read).transpose()?,
        own_source: linux,
    };
    let own_dir = Host::checkout()?.join("target/huc/packages");
    let out = options.out.unwrap_or(own_dir.clone());
    files::make_dir(&out)?;
    let machine = Machine(Path::new("/"));
    let mut parts = options.parts;
    if parts.is_empty() {
        let wanted = |part: &Part| options.all || machine.wants(*part);
        parts.extend(Part::value_variants().iter().copied().filter(wanted));
    }

    let has_kernel = parts.contains(&Part::Kernel);
    // The kernel's package cannot be installed without them.
    if has_kernel && !parts.contains(&Part::Tools) {
        parts.push(Part::Tools);
    }

    let host = &Host::prepare(&[Purpose::Packaging])?;
    bindeb::delete_stored_key(&host.cache)?;
    debian::follow_security_updates(host)?;
    let plan = has_kernel
        .then(|| kernel::plan(host, &wishes))
        .transpose()?;
    announce(&parts, plan.as_ref(), &machine);
    if options.plan {
        if let Some(plan) = plan {
            files::write(&out.join("config"), plan.config)?;
            println!("The configuration is {}.", out.join("config").display());
        }
        return Ok(0);
    }
    ensure!(
        options.accept_losses || plan.as_ref().is_none_or(|it| it.losses.is_empty()),
        "nothing was built, since something in use would lose its driver. Add its option with \
         --fragment, or build all the same with --accept-losses"
    );

    // A build that fails leaves the directory as it was.
    let built = parts.iter().map(|&part| build(host, part, plan.as_ref()));
    let mut names = Vec::new();
    for packages in built.collect::<Result<Vec<_>>>()? {
        names.extend(output::copy(&packages, &out)?);
    }
    if own_dir.canonicalize().ok() == Some(out.canonicalize()?) {
        output::remove_superseded(&out, &names)?;
    }
    println!("The packages are in {}:", out.display());
    names.iter().for_each(|name| println!("  {name}"));
    println!("Install those that you need with apt, and reboot: see Documentation/installing.rst.");
    Ok(0)
}

/// Says what is going to be built, and what may go wrong with it.
fn announce(parts: &[Part], kernel: Option<&Plan>, machine: &Machine) {
    let names = parts.iter().filter_map(Part::to_possible_value);
    let names = Vec::from_iter(names.map(|it| it.get_name().to_owned()));
    println!("To be built: {}.", names.join(", "));
    let Some(kernel) = kernel else {
        return;
    };
    println!("{}", kernel.summary());
    for warning in machine.warnings(&Config::parse(&kernel.config)) {
        println!("Warning: {warning}");
    }
    if !kernel.losses.is_empty() {
        println!("These are in use, and would lose their driver:");
        kernel.losses.iter().for_each(|loss| println!("  {loss}"));
    }
}

/// Returns a directory that holds nothing but the part's packages.
fn build(host: &Host, part: Part, kernel: Option<&Plan>) -> Result<Artifact> {
    match part {
        Part::Tools => programs::tools(host)?.build(host),
        Part::Sound => programs::sound(host)?.build(host),
        Part::Xserver => programs::xserver(host)?.build(host),
        Part::Wlroots => programs::wlroots(host)?.build(host),
        Part::Kwin => programs::kwin(host)?.build(host),
        Part::Gnome => programs::gnome(host)?.build(host),
        Part::Ledger => programs::ledger(host)?.build(host),
        Part::Kernel => bindeb::build(kernel.context("the kernel is not configured")?),
    }
}
