// SPDX-License-Identifier: GPL-2.0

//! The steps of a kernel's installation, and of a DKMS module's.
//!
//! A kernel is on trial from before dpkg unpacks it. So wherever its installation stops, and
//! whoever makes the boot loader's menu next, the default is another kernel.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::kernels::{self, image};
use super::trial::Trial;
use super::{devices, grub, loader, signing, try_once, warn};

const UNFINISHED: &str = "its installation was interrupted";
const FAILED: &str = "a step of its installation failed, such as a DKMS build or the initramfs";
const HOOKS: [&str; 2] = ["/etc/kernel/postinst.d", "/usr/share/kernel/postinst.d"];

/// Keeps a kernel from booting by itself, whether or not it has passed a trial.
fn bar(release: &str, fault: &str) -> Result<()> {
    devices::remember()?;
    Trial::new(release, Some(fault)).save()?;
    loader::cancel(release)?;
    loader::hold()?;
    match image(release).exists() {
        true => grub::update(),
        false => Ok(()),
    }
}

pub fn unpack(release: &str) -> Result<()> {
    kernels::replace(release)?;
    bar(release, UNFINISHED)
}

/// Whatever fails here only keeps the kernel from booting. Were it to fail the package, every later
/// run of apt would fail too.
pub fn configure(release: &str) -> Result<()> {
    signing::sign(release).unwrap_or_else(warn);
    let done = Command::new("run-parts")
        .arg(format!("--arg={release}"))
        .arg(format!("--arg={}", image(release).display()))
        .args(HOOKS.iter().filter(|dir| Path::new(dir).is_dir()))
        .envs([("DEB_MAINT_PARAMS", "configure"), ("INITRD", "Yes")])
        .status()
        .is_ok_and(|status| status.success());
    Trial::new(release, (!done).then_some(FAILED)).save()?;
    if done {
        try_once(release).unwrap_or_else(warn);
    }
    Ok(())
}

/// The module may be the driver of the screen, so the kernel that lacks it must not be the default.
pub fn lacks_module(release: &str, module: &str) -> Result<()> {
    let fault = format!("the DKMS module {module} does not compile for it");
    bar(release, &fault)
}
