// SPDX-License-Identifier: GPL-2.0

//! The machine's boot loader.

use anyhow::{bail, Result};

use super::{default, grub, systemd_boot};

/// Tells the boot loader which kernel is the default. Each kernel's installation and removal makes
/// GRUB's menu anyway, so those need only `pin`.
pub fn update() -> Result<()> {
    pin()?;
    grub::update()
}

pub fn pin() -> Result<()> {
    if !systemd_boot::is_in_use() {
        return Ok(());
    }
    let choice = default::choose(systemd_boot::menu()?)?.filter(|it| !it.is_obvious);
    systemd_boot::set_default(choice.as_ref().map(|it| &*it.release))
}

/// Keeps the default where it is, ahead of a kernel that has yet to be unpacked.
pub fn hold() -> Result<()> {
    if !systemd_boot::is_in_use() {
        return Ok(());
    }
    // If the menu has no proven kernel, this fails and names the one to add.
    let choice = default::choose(systemd_boot::menu()?)?.map(|it| it.release);
    systemd_boot::set_default(choice.or(default::release()?).as_deref())
}

pub fn boot_once(release: &str) -> Result<()> {
    if systemd_boot::is_in_use() {
        pin()?;
        systemd_boot::boot_once(release)
    } else if grub::is_installed() {
        grub::boot_once(release)
    } else {
        bail!(
            "this machine boots with neither GRUB nor systemd-boot, so its own boot loader decides \
             whether Linux {release} is the default"
        )
    }
}

pub fn is_next(release: &str) -> bool {
    match systemd_boot::is_in_use() {
        true => systemd_boot::is_next(release),
        false => grub::is_next(release),
    }
}

pub fn cancel(release: &str) -> Result<()> {
    systemd_boot::cancel(release)?;
    grub::cancel(release)
}
