// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask update`: repeats the last build from the latest source, and installs it.

use std::path::{self, Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};
use clap::Args;

use super::machine::Machine;
use super::order::Record;
use super::output::{is_kernel, package_of};
use super::trim::usage::Usage;

const NO_RECORD: &str =
    "no kernel has been built by this user, so there are no options to repeat. \
    Run these once, and update will work from then on:
    cargo xtask package --trim
    sudo apt install ./target/huc/packages/*.deb";

#[derive(Args)]
pub struct Options {
    /// Also keep these modules, or the drivers for these modaliases, from now on
    #[arg(long, value_name = "MODULE", num_args = 1..)]
    add: Vec<String>,
    /// Also put these kernel options on top, from now on; may be repeated
    #[arg(long = "fragment", value_name = "FILE")]
    fragments: Vec<PathBuf>,
    /// Build the kernel although something more would lose its driver
    #[arg(long)]
    accept_losses: bool,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let (record, machine) = (Record::of_user()?, Machine(Path::new("/")));
    let mut order = record.read()?.context(NO_RECORD)?;
    let kernel = &mut order.kernel;
    let added = options.add.iter().flat_map(|word| modules_in(word));
    kernel.added.extend(added.map(String::from));
    kernel.on_top = super::with_fragments(kernel.on_top.clone(), &options.fragments)?;
    if let Some(earlier) = kernel.usage.take_if(|it| it.is_live) {
        kernel.usage = Some(Usage::live(machine.0)?.after(earlier));
    }
    if let Some(linux) = linux {
        kernel.own_source = Some(path::absolute(linux)?);
    } else if let Some(last) = &kernel.own_source {
        ensure!(
            last.exists(),
            "the last build was from {}, which is gone. Name another with --linux, or go back to \
             Debian's source with cargo xtask package",
            last.display()
        );
        println!(
            "Warning: the source is {} again, which gets no fixes from Debian. Name a newer one \
             with --linux.",
            last.display()
        );
    }

    let (host, out) = (&super::prepare()?, order.out_dir()?);
    let plan = super::plan(host, &order)?;
    let names = super::fulfil(host, &mut order, plan.as_ref(), options.accept_losses)?;
    record.note(order)?;

    let installed = Vec::from_iter(machine.installed().into_iter().map(|it| it.name));
    let (wanted, unwanted): (Vec<_>, _) = names.iter().partition(|it| is_wanted(it, &installed));
    for name in unwanted {
        let path = out.join(name);
        println!(
            "Not installed, since you do not have it now: {}",
            path.display()
        );
    }
    install(wanted.iter().map(|name| out.join(name)))?;
    println!("Installed. hucctl boot says which kernel the next boot will bring.");
    Ok(0)
}

/// People put commas between names, and a modalias has its own.
fn modules_in(word: &str) -> impl Iterator<Item = &str> {
    let is_list = !word.contains(':');
    let names = word.split(move |it: char| is_list && (it == ',' || it.is_whitespace()));
    names.filter(|it| !it.is_empty())
}

/// Whether to install the file `name`. Whoever has installed HuC has chosen among its packages, and
/// may have removed one for a reason.
fn is_wanted(name: &str, installed: &[String]) -> bool {
    let package = package_of(name);
    let has = |name: &str| installed.iter().any(|it| it == name);
    let is_headers = |name: &str| is_kernel(name) && name.starts_with("linux-headers-");
    match package {
        _ if !has("huc-tools") => true,
        _ if is_headers(package) => has("dkms") || installed.iter().any(|it| is_headers(it)),
        _ => is_kernel(package) || has(package),
    }
}

fn install(packages: impl Iterator<Item = PathBuf>) -> Result<()> {
    let is_root = rustix::process::getuid().is_root();
    let mut apt = Command::new(if is_root { "env" } else { "sudo" });
    let status = apt.args(["apt", "install"]).args(packages).status();
    let status = status.context("cannot run sudo, which installing needs")?;
    ensure!(
        status.success(),
        "apt did not install the packages ({status}). They are built, so cargo xtask update will \
         be quick once the cause is mended"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_package_that_the_user_does_without_is_not_brought_back() {
        let built = "huc-tools huc-xserver linux-headers-7-v2-huc linux-image-7-v2-huc";
        let wanted = |installed: &str| {
            let installed = Vec::from_iter(installed.split(' ').map(String::from));
            let is_wanted = |it: &&str| is_wanted(&format!("{it}_1_amd64.deb"), &installed);
            Vec::from_iter(built.split(' ').filter(is_wanted)).join(" ")
        };
        assert_eq!(wanted("bash"), built);
        assert_eq!(wanted("huc-tools huc-xserver linux-headers-7-huc"), built);
        assert_eq!(wanted("huc-tools huc-xserver dkms"), built);
        let least = "huc-tools linux-image-7-v2-huc";
        assert_eq!(wanted("huc-tools linux-headers-6-amd64"), least);
    }

    #[test]
    fn commas_divide_names_but_not_a_modalias() {
        assert_eq!(Vec::from_iter(modules_in("xfs, btrfs,")), ["xfs", "btrfs"]);
        assert_eq!(
            Vec::from_iter(modules_in("input:b3-e0,1")),
            ["input:b3-e0,1"]
        );
    }
}
