// SPDX-License-Identifier: GPL-2.0

//! systemd-boot's default entry, and the entry that it takes for one boot. Both are variables of
//! the firmware.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::{program, record};

const VENDOR: &str = "4a67b082-0a4c-41cf-b6c7-440b29bb8c4f";
/// The entries that we have made the default. Any other value of the variable is the user's.
const PINNED: &str = "pinned.json";

#[derive(Deserialize)]
struct Entry {
    id: String,
    /// That of a firmware variable, for an entry that the loader saw at boot and that has no file now.
    #[serde(default)]
    path: String,
}

/// Four bytes of attributes, and then UTF-16 that ends in a zero.
fn variable(name: &str) -> Option<String> {
    let bytes = fs::read(format!("/sys/firmware/efi/efivars/{name}-{VENDOR}")).ok()?;
    let units = bytes.get(4..)?.chunks_exact(2);
    let units = units.map(|it| u16::from_le_bytes([it[0], it[1]]));
    String::from_utf16(&Vec::from_iter(units.take_while(|&it| it != 0))).ok()
}

fn bootctl(words: &[&str]) -> Result<String> {
    program::read(Command::new("bootctl").args(words))
}

pub fn is_in_use() -> bool {
    variable("LoaderInfo").is_some_and(|it| it.starts_with("systemd-boot"))
}

/// kernel-install names an entry `TOKEN-RELEASE.conf`, and a unified image `TOKEN-RELEASE.efi`.
fn is_entry_of(id: &str, release: &str) -> bool {
    let stem = id.rsplit_once('.').map_or(id, |(stem, _)| stem);
    stem.ends_with(&format!("-{release}"))
}

fn ids() -> Result<Vec<String>> {
    let entries: Vec<Entry> = serde_json::from_str(&bootctl(&["list", "--json=short"])?)
        .context("cannot read the entries that bootctl lists")?;
    let ids = entries
        .into_iter()
        .filter(|it| !it.path.is_empty() && !it.path.starts_with("/sys/"));
    Ok(ids.map(|it| it.id).collect())
}

/// Tells whether a release has an entry.
pub fn menu() -> Result<impl Fn(&str) -> bool> {
    let ids = ids()?;
    Ok(move |release: &str| ids.iter().any(|id| is_entry_of(id, release)))
}

fn entry(release: &str) -> Result<String> {
    let mut ids = ids()?.into_iter();
    ids.find(|id| is_entry_of(id, release)).with_context(|| {
        format!(
            "systemd-boot's menu lacks Linux {release}: run sudo kernel-install add {release} \
             /boot/vmlinuz-{release}"
        )
    })
}

/// Whether `loader.conf` names one entry. A pattern leaves the choice to the order of the menu.
fn names_a_default(settings: &str) -> bool {
    settings.lines().any(|line| {
        let mut words = line.split_whitespace();
        words.next() == Some("default") && words.next().is_some_and(|it| !it.contains('*'))
    })
}

/// With no release, leaves the default to the order of the menu. Gives way to the user's own.
pub fn set_default(release: Option<&str>) -> Result<()> {
    let current = variable("LoaderEntryDefault");
    let pinned: Vec<String> = record::load(PINNED);
    if current.as_ref().is_some_and(|it| !pinned.contains(it)) {
        return Ok(());
    }
    let settings = bootctl(&["--print-esp-path"])? + "/loader/loader.conf";
    let is_named = fs::read_to_string(settings).is_ok_and(|it| names_a_default(&it));
    let wanted = release.filter(|_| !is_named).map(entry).transpose()?;
    if wanted != current {
        // Wherever this is interrupted, the variable has a value that we know for ours.
        record::save(PINNED, &Vec::from_iter(current.iter().chain(&wanted)))?;
        bootctl(&["set-default", wanted.as_deref().unwrap_or("")])?;
        record::save(PINNED, &wanted.as_slice())?;
    }
    Ok(())
}

pub fn boot_once(release: &str) -> Result<()> {
    bootctl(&["set-oneshot", &entry(release)?]).map(drop)
}

pub fn is_next(release: &str) -> bool {
    variable("LoaderEntryOneShot").is_some_and(|id| is_entry_of(&id, release))
}

pub fn cancel(release: &str) -> Result<()> {
    if is_next(release) {
        bootctl(&["set-oneshot", ""])?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{is_entry_of, names_a_default};

    #[test]
    fn an_entry_belongs_to_one_release() {
        assert!(is_entry_of("debian-7.3.8-huc.conf", "7.3.8-huc"));
        assert!(is_entry_of("0a1b-7.3.8-huc.efi", "7.3.8-huc"));
        assert!(!is_entry_of("debian-17.3.8-huc.conf", "7.3.8-huc"));
        assert!(!is_entry_of("debian-7.3.8-huc.conf", "7.3.8"));
    }

    #[test]
    fn only_a_default_without_a_pattern_is_the_users_choice() {
        assert!(names_a_default("timeout 3\r\n default\tauto-windows\r\n"));
        assert!(!names_a_default("#default a.conf\ndefault 0a1b-*\n"));
    }
}
