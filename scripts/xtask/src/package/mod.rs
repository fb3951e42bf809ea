// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask package`: packages for Debian 13.

mod bindeb;
pub mod deb;
mod fragment;
pub mod kernel;
mod machine;
mod order;
mod output;
mod programs;
#[path = "../../../../tools/hucctl/src/boot/secure_boot.rs"]
mod secure_boot;
mod spelling;
mod trim;
pub mod update;

use std::collections::BTreeSet;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

use crate::build::kconfig::Config;
use crate::build::plugins;
use crate::host::cache::Artifact;
use crate::host::purpose::Purpose;
use crate::host::{debian, files, Host};
use kernel::{Plan, Wishes};
use machine::Machine;
use order::{Order, Record};
use trim::usage::{Usage, THIS_MACHINE};

#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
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
    /// Build only the modules that are in use now, or that a saved lsmod lists (--trim=FILE), and those that people plug in or start later
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = THIS_MACHINE)]
    trim: Option<PathBuf>,
    /// Where to put the packages [default: target/huc/packages]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let machine = Machine(Path::new("/"));
    let mut parts = BTreeSet::from_iter(options.parts);
    if parts.is_empty() {
        let wanted = |part: &Part| options.all || machine.wants(*part);
        parts.extend(Part::value_variants().iter().copied().filter(wanted));
    }
    // The kernel's package cannot be installed without them.
    if parts.contains(&Part::Kernel) {
        parts.insert(Part::Tools);
    }
    let record = Record::of_user()?;
    let last = record.read()?;
    let mut order = Order {
        parts,
        kernel: Wishes {
            base: (options.config.as_deref().map(kernel::read_whole_config)).transpose()?,
            on_top: with_fragments(Config::default(), &options.fragments)?,
            usage: options.trim.as_deref().map(Usage::read).transpose()?,
            added: last.iter().flat_map(|it| it.kernel.added.clone()).collect(),
            own_source: linux.map(path::absolute).transpose()?,
        },
        accepted_losses: BTreeSet::new(),
        out: options.out.map(path::absolute).transpose()?,
    };

    let (host, out) = (&prepare()?, order.out_dir()?);
    let plan = plan(host, &order)?;
    if options.plan {
        if let Some(plan) = plan {
            files::write(&out.join("config"), plan.config)?;
            println!("The configuration is {}.", out.join("config").display());
            let list = out.join("left-out");
            files::remove(&list)?;
            if let Some(left_out) = plan.left_out {
                files::write(&list, left_out.list())?;
                println!("The modules that are left out are in {}.", list.display());
            }
        }
        return Ok(0);
    }
    let names = fulfil(host, &mut order, plan.as_ref(), options.accept_losses)?;
    record.note(order)?;
    println!("The packages are in {}:", out.display());
    names.iter().for_each(|name| println!("  {name}"));
    println!("Install those that you need with apt, and reboot: see Documentation/installing.rst.");
    Ok(0)
}

fn with_fragments(config: Config, fragments: &[PathBuf]) -> Result<Config> {
    let mut fragments = fragments.iter();
    fragments.try_fold(config, |config, path| Ok(config.with(&Config::read(path)?)))
}

fn prepare() -> Result<Host> {
    let host = Host::prepare(&[Purpose::Packaging])?;
    bindeb::delete_stored_key(&host.cache)?;
    debian::follow_security_updates(&host)?;
    Ok(host)
}

/// Configures the kernel if `order` has it, and says what will be built and what may go wrong.
fn plan<'a>(host: &'a Host, order: &Order) -> Result<Option<Plan<'a>>> {
    let names = order.parts.iter().filter_map(Part::to_possible_value);
    let names = Vec::from_iter(names.map(|it| it.get_name().to_owned()));
    let kernel = (order
        .has_kernel()
        .then(|| kernel::plan(host, &order.kernel)))
    .transpose()?;
    println!("To be built: {}.", names.join(", "));
    let Some(kernel) = kernel else {
        return Ok(None);
    };
    println!("{}", kernel.summary());
    if let Some(left_out) = &kernel.left_out {
        println!("{}", left_out.summary());
    }
    for warning in Machine(Path::new("/")).warnings(&Config::parse(&kernel.config)) {
        println!("Warning: {warning}");
    }
    if !kernel.losses.is_empty() {
        println!("These are in use or asked for, and would have no driver:");
        (kernel.losses.iter()).for_each(|(what, why)| println!("  {what}: {why}"));
    }
    Ok(Some(kernel))
}

/// Builds the packages into the order's directory, and returns their file names.
fn fulfil(
    host: &Host,
    order: &mut Order,
    kernel: Option<&Plan>,
    accepts_losses: bool,
) -> Result<Vec<String>> {
    let losses = kernel.iter().flat_map(|it| it.losses.keys().cloned());
    order.bear(losses.collect(), accepts_losses)?;
    // A build that fails leaves the directory as it was.
    let built = order.parts.iter().map(|&part| build(host, part, kernel));
    let (out, mut names) = (order.out_dir()?, Vec::new());
    for packages in built.collect::<Result<Vec<_>>>()? {
        names.extend(output::copy(&packages, &out)?);
    }
    if output::default_dir()?.canonicalize().ok() == Some(out.canonicalize()?) {
        output::remove_superseded(&out, &names)?;
    }
    Ok(names)
}

/// Returns a directory that holds nothing but the part's packages.
fn build(host: &Host, part: Part, kernel: Option<&Plan>) -> Result<Artifact> {
    match part {
        Part::Tools => programs::tools(host)?.build(host),
        Part::Sound => programs::sound(host)?.build(host),
        Part::Xserver => programs::xserver(host)?.build(host),
        Part::Wlroots => programs::wlroots(host)?.build(host),
        Part::Kwin => {
            plugins::KWIN.follow_debian(host)?;
            programs::kwin(host)?.build(host)
        }
        Part::Gnome => programs::gnome(host)?.build(host),
        Part::Ledger => programs::ledger(host)?.build(host),
        Part::Kernel => bindeb::build(kernel.context("the kernel is not configured")?),
    }
}
