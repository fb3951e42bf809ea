// SPDX-License-Identifier: GPL-2.0

//! GRUB's menu, and the entry that it takes for one boot.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Context, Result};

use super::program;

const DIRECTORY: &str = "/boot/grub";
const MENU: &str = "/boot/grub/grub.cfg";
const ENVIRONMENT: &str = "/boot/grub/grubenv";
/// The file systems in which GRUB can overwrite a file, by its names. `ext2` covers ext4.
const WRITABLE: [&str; 3] = ["ext2", "fat", "xfs"];

fn prefix(release: &str) -> String {
    format!("gnulinux-{release}-advanced-")
}

/// How `grub-reboot` names the entry of `release`.
fn entry(menu: &str, release: &str) -> Option<String> {
    let mut submenu = None;
    for line in menu.lines() {
        let id = line.split_once("$menuentry_id_option '");
        match id.and_then(|(_, rest)| rest.split('\'').next()) {
            Some(id) if line.starts_with("submenu") => submenu = Some(id),
            Some(id) if id.starts_with(&prefix(release)) => {
                return Some(submenu.map_or(id.into(), |outer| format!("{outer}>{id}")));
            }
            None if line == "}" => submenu = None,
            _ => {}
        }
    }
    None
}

pub fn is_installed() -> bool {
    Path::new(MENU).exists()
}

pub fn update() -> Result<()> {
    if is_installed() {
        program::read(&mut Command::new("update-grub"))?;
    }
    Ok(())
}

/// GRUB forgets a choice for one boot by writing to its environment. Where it cannot, the choice
/// would hold for ever.
fn can_forget() -> Result<bool> {
    let probe = |what| program::read(Command::new("grub-probe").args(["-t", what, DIRECTORY]));
    Ok(probe("abstraction")?.is_empty() && WRITABLE.contains(&&*probe("fs")?))
}

pub fn boot_once(release: &str) -> Result<()> {
    let entry = entry(&fs::read_to_string(MENU).context(MENU)?, release)
        .with_context(|| format!("GRUB's menu lacks Linux {release}: run sudo update-grub"))?;
    ensure!(
        can_forget()?,
        "GRUB cannot write to {DIRECTORY}, so choose Linux {release} under \"Advanced options\" \
         at the next boot"
    );
    program::read(Command::new("grub-reboot").arg(entry)).map(drop)
}

pub fn is_next(release: &str) -> bool {
    let environment = fs::read_to_string(ENVIRONMENT).unwrap_or_default();
    let mut lines = environment.lines();
    lines.any(|line| line.starts_with("next_entry=") && line.contains(&prefix(release)))
}

pub fn cancel(release: &str) -> Result<()> {
    if is_next(release) {
        program::read(Command::new("grub-editenv").args([ENVIRONMENT, "unset", "next_entry"]))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::entry;

    #[test]
    fn an_entry_is_found_with_or_without_a_submenu() {
        let menu = "menuentry 'D' $menuentry_id_option 'gnulinux-simple-u' {\n}\n\
            submenu 'More' $menuentry_id_option 'gnulinux-advanced-u' {\n\
            \tmenuentry 'a' $menuentry_id_option 'gnulinux-7.3-huc-recovery-u' {\n\t}\n\
            \tmenuentry 'b' $menuentry_id_option 'gnulinux-7.3-huc-advanced-u' {\n\t}\n}\n\
            menuentry 'c' $menuentry_id_option 'gnulinux-6.12-advanced-u' {\n}\n";
        assert_eq!(
            entry(menu, "7.3-huc").as_deref(),
            Some("gnulinux-advanced-u>gnulinux-7.3-huc-advanced-u")
        );
        assert_eq!(
            entry(menu, "6.12").as_deref(),
            Some("gnulinux-6.12-advanced-u")
        );
        assert_eq!(entry(menu, "7.3"), None);
    }
}
