// SPDX-License-Identifier: GPL-2.0

//! `hucctl boot`: a new kernel boots once, and becomes the default only when it has worked. It stays
//! the default only while it has Debian's fixes.

mod archive;
mod default;
pub mod devices;
mod grub;
mod initramfs;
mod install;
pub mod kernels;
mod loader;
mod login;
pub mod notice;
pub mod origin;
pub mod program;
mod prune;
mod record;
mod report;
mod secure_boot;
mod signing;
mod systemd_boot;
mod trial;
pub mod updates;

use anyhow::{bail, ensure, Context, Result};
use clap::Subcommand;

use crate::Output;
use kernels::{image, release};
use report::Report;
use trial::Trial;

#[derive(Subcommand)]
pub enum Action {
    /// Boot the kernel that is on trial once, at the next boot (needs root)
    Try,
    /// End the running kernel's trial, and make it the default (needs root)
    Keep,
    /// Make a key for Secure Boot, and sign this and every later kernel of HuC's (needs root)
    Sign,
    /// The kernel package's preinst
    #[command(hide = true)]
    Unpack {
        #[arg(value_parser = release)]
        release: String,
    },
    /// The kernel package's postinst
    #[command(hide = true)]
    Configure {
        #[arg(value_parser = release)]
        release: String,
    },
    /// Put a kernel on trial, since a DKMS module has failed to compile for it
    #[command(hide = true)]
    LacksModule {
        #[arg(value_parser = release)]
        release: String,
        module: String,
    },
    /// Follow the update of a kernel's initramfs
    #[command(hide = true)]
    InitramfsUpdated { release: String },
    /// Follow the installation or removal of any kernel
    #[command(hide = true)]
    KernelsChanged,
    /// Print the image that GRUB's first entry must have, if that is not the latest
    #[command(hide = true)]
    FirstEntry,
    /// Wait for a login in which HuC works, and then keep the running kernel
    #[command(hide = true)]
    Watch,
    /// Find the kernels that lack Debian's fixes, and retire those that have for too long
    #[command(hide = true)]
    Review {
        /// Ask Debian, even if it has answered before
        #[arg(long)]
        ask: bool,
    },
    /// Remove old kernels of HuC's
    #[command(hide = true)]
    Prune,
    /// Print what the user must know, if anything
    #[command(hide = true)]
    Notice {
        /// Show it on the desktop too
        #[arg(long)]
        desktop: bool,
    },
}

fn warn(error: anyhow::Error) {
    eprintln!("hucctl: {error:#}");
}

fn try_once(release: &str) -> Result<()> {
    ensure!(
        kernels::has_initramfs(release),
        "Linux {release} has no initramfs: make room in /boot, then run sudo dpkg-reconfigure \
         linux-image-{release}"
    );
    signing::require(release)?;
    devices::remember()?;
    loader::boot_once(release)
}

fn keep() -> Result<()> {
    let running = kernels::running()?;
    if !kernels::is_ours(&running) || !image(&running).exists() {
        return Ok(());
    }
    ensure!(
        kernels::is_running(&running),
        "Linux {running} has been installed again since it booted: reboot into the new one first"
    );
    default::prefer(&running)?;
    updates::reprieve(&running)?;
    let trial = Trial::of(&running)?;
    trial.iter().try_for_each(Trial::end)?;
    loader::update().or_else(|error| trial.iter().try_for_each(Trial::save).and(Err(error)))?;
    prune::run().unwrap_or_else(warn);
    Ok(())
}

fn watch() -> Result<()> {
    login::wait_until_used()?;
    let Some(mut trial) = Trial::of(&kernels::running()?)? else {
        return Ok(());
    };
    trial.lost_devices = devices::lost();
    if !trial.lost_devices.is_empty() {
        trial.save()?;
        bail!(
            "this kernel stays on trial: {}",
            trial.lost_devices.join("; ")
        );
    }
    keep()
}

fn sign() -> Result<()> {
    let mut ours = kernels::installed()?;
    ours.retain(|it| kernels::is_ours(it));
    let had_any = !ours.is_empty();
    ours.retain(|it| signing::require_lockdown(it).map_err(warn).is_ok());
    ensure!(!had_any || !ours.is_empty(), "no kernel can be signed");
    signing::make_key()?;
    ours.iter().try_for_each(|it| signing::sign(it))?;
    signing::enrol()?;
    match Trial::latest()? {
        Some(trial) if trial.fault.is_none() => try_once(&trial.release),
        _ => Ok(()),
    }
}

fn print_first_entry() -> Result<()> {
    if let Some(choice) = default::choose(|_| true)?.filter(|it| !it.is_obvious) {
        println!("{}", image(&choice.release).display());
    }
    Ok(())
}

fn tell(on_desktop: bool) -> Result<()> {
    for notice in notice::all()? {
        println!("{notice}");
        if on_desktop {
            notice::show(&notice)?;
        }
    }
    Ok(())
}

pub fn run(action: Option<Action>, output: Output) -> Result<()> {
    let only_reads = matches!(
        action,
        None | Some(Action::FirstEntry | Action::Notice { .. })
    );
    ensure!(
        only_reads || rustix::process::geteuid().is_root(),
        "permission denied: only root may change what boots; use sudo"
    );
    match action {
        None => {}
        Some(Action::Try) => try_once(&Trial::latest()?.context("no kernel is on trial")?.release)?,
        Some(Action::Keep) => keep()?,
        Some(Action::Sign) => sign()?,
        Some(Action::Watch) => watch()?,
        Some(Action::Configure { release }) => install::configure(&release)?,
        Some(Action::LacksModule { release, module }) => install::lacks_module(&release, &module)?,
        Some(Action::Unpack { release }) => return install::unpack(&release),
        Some(Action::InitramfsUpdated { release }) => return initramfs::update_others(&release),
        Some(Action::KernelsChanged) => return loader::pin(),
        Some(Action::FirstEntry) => return print_first_entry(),
        Some(Action::Review { ask }) => return updates::review(ask),
        Some(Action::Prune) => return prune::run(),
        Some(Action::Notice { desktop }) => return tell(desktop),
    }
    output.print(&Report::read()?)
}
