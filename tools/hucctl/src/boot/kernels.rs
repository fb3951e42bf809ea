// SPDX-License-Identifier: GPL-2.0

//! The kernels that are installed, and the one that runs.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::program;

/// Exists from when the running kernel's image is replaced until the next boot.
const REPLACED: &str = "/run/huc-kernel-replaced";

/// A kernel's release, which becomes part of file names.
pub fn release(text: &str) -> Result<String, &'static str> {
    let fits = |c: char| c.is_ascii_alphanumeric() || "+-._~".contains(c);
    (text.starts_with(|c: char| c.is_ascii_digit()) && text.chars().all(fits))
        .then(|| text.into())
        .ok_or("not a kernel's release")
}

pub fn is_ours(release: &str) -> bool {
    release.ends_with("-huc")
}

/// On another distribution there is no package, and none of Debian's tools.
pub fn is_packaged(release: &str) -> bool {
    let list = format!("/var/lib/dpkg/info/linux-image-{release}.list");
    Path::new(&list).exists()
}

pub fn image(release: &str) -> PathBuf {
    format!("/boot/vmlinuz-{release}").into()
}

pub fn has_initramfs(release: &str) -> bool {
    Path::new(&format!("/boot/initrd.img-{release}")).exists()
}

pub fn running() -> Result<String> {
    const FILE: &str = "/proc/sys/kernel/osrelease";
    Ok(fs::read_to_string(FILE).context(FILE)?.trim().into())
}

/// Whether the image that now has this name is the one that was booted.
pub fn is_running(release: &str) -> bool {
    running().is_ok_and(|it| it == release) && !Path::new(REPLACED).exists()
}

pub fn replace(release: &str) -> Result<()> {
    if is_running(release) {
        File::create(REPLACED).with_context(|| format!("cannot make {REPLACED}"))?;
    }
    Ok(())
}

/// The kernels in `/boot`, the highest version first.
pub fn installed() -> Result<Vec<String>> {
    let tool = || Command::new("linux-version");
    let list = program::read(tool().arg("list"))?;
    let sorted = program::read(tool().args(["sort", "--reverse"]).args(list.lines()))?;
    Ok(sorted.lines().map(String::from).collect())
}

/// The one that the machine would boot if it had none of ours.
pub fn debians() -> Result<Option<String>> {
    Ok(installed()?.into_iter().find(|it| !is_ours(it)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_release_names_no_other_directory() {
        assert!(super::release("6.12.48+deb13-amd64").is_ok());
        for text in ["", "..", "7.3/../x", "-rf", "7.3 huc"] {
            assert!(super::release(text).is_err(), "{text}");
        }
    }
}
