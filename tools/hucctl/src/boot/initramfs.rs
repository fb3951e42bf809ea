// SPDX-License-Identifier: GPL-2.0

//! `update-initramfs -u` serves only the highest version. Where that is ours, new microcode or
//! settings for the disks would miss the kernel that boots, and the one that the machine falls back on.

use std::collections::BTreeSet;
use std::env;
use std::process::Command;

use anyhow::Result;

use super::kernels::{self, has_initramfs, is_ours};
use super::{default, program};

/// Follows an update of `release`'s initramfs.
pub fn update_others(release: &str) -> Result<()> {
    let highest = kernels::installed()?
        .into_iter()
        .find(|it| has_initramfs(it));
    // A new kernel's first initramfs is no reason to touch one that is known to work.
    let is_new = env::var_os("DEB_MAINT_PARAMS").is_some();
    if is_new || !is_ours(release) || highest.as_deref() != Some(release) {
        return Ok(());
    }
    let others = default::release()?.into_iter().chain(kernels::debians()?);
    for other in BTreeSet::from_iter(others) {
        if other != release && has_initramfs(&other) {
            program::show(Command::new("update-initramfs").args(["-u", "-k", &other]))?;
        }
    }
    Ok(())
}
