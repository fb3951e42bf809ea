// SPDX-License-Identifier: GPL-2.0

//! The kernel's packages, by its own `bindeb-pkg`.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{ensure, Context, Result};

use super::deb::{MAINTAINER, VERSION};
use crate::build::kconfig::Config;
use crate::build::kernel::{self, Linux, Workshop};
use crate::build::source;
use crate::host::cache::Artifact;
use crate::host::{debian, files, Host};

/// Trimming keeps these although they may not be loaded: what the sound reporter uses, and what a
/// user is likely to plug in.
const ALWAYS: [&str; 14] = [
    "unix_diag",
    "evdev",
    "uinput",
    "hid_generic",
    "usbhid",
    "usb_storage",
    "uas",
    "vfat",
    "exfat",
    "nls_ascii",
    "nls_cp437",
    "nls_utf8",
    "loop",
    "fuse",
];

/// How the user wants the kernel.
pub struct Wishes<'a> {
    /// In the place of Debian's configuration.
    pub base: Option<Config>,
    pub on_top: Config,
    /// The only modules to build.
    pub modules: Option<BTreeSet<String>>,
    pub own_source: Option<&'a Path>,
}

pub fn read_whole_config(path: &Path) -> Result<Config> {
    let config = Config::read(path)?;
    ensure!(
        config.get("CONFIG_X86_64") == "y",
        "{} is not the whole configuration of an x86-64 kernel; give single options with --fragment",
        path.display()
    );
    Ok(config)
}

/// Takes the first word of each line, as in `/proc/modules` and what `lsmod` prints.
pub fn read_modules(path: &Path) -> Result<BTreeSet<String>> {
    parse_modules(&files::read_text(path)?).with_context(|| format!("--trim={}", path.display()))
}

fn parse_modules(text: &str) -> Result<BTreeSet<String>> {
    let mut modules = BTreeSet::new();
    for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
        let name = line.split_whitespace().next().unwrap_or("#");
        if name == "Module" || name.starts_with('#') {
            continue;
        }
        let is_name = name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
        ensure!(
            is_name,
            "line {number} does not begin with a module's name, but with {name:?}"
        );
        modules.insert(name.replace('-', "_"));
    }
    ensure!(
        !modules.is_empty(),
        "it lists no modules, so the kernel would not boot"
    );
    Ok(modules)
}

/// The latest of Debian's source, unless the user has their own.
fn linux<'a>(host: &'a Host, own: Option<&Path>) -> Result<Linux<'a>> {
    let version = debian::latest_version(host, source::LINUX_PACKAGE)?;
    Ok(Linux {
        host,
        source: source::linux(host, own, Some(&version))?,
        overlay: kernel::overlay(&host.repo)?,
    })
}

fn configure(
    shop: &Workshop,
    config: &Config,
    required: &Config,
    modules: Option<&str>,
) -> Result<()> {
    files::write(&shop.objects.join(".config"), config.to_string())?;
    shop.make(["olddefconfig"])?;
    if let Some(modules) = modules {
        let list = shop.objects.join("lsmod");
        files::write(&list, modules)?;
        shop.make([
            &format!("LSMOD={}", shop.host.inside(&list)),
            "localmodconfig",
        ])?;
    }
    let unmet = required.unmet_by(&shop.config()?);
    ensure!(
        unmet.is_empty(),
        "this configuration does not allow {unmet}: see what that depends on"
    );
    Ok(())
}

/// Returns a directory with the packages of the image and of the headers.
pub fn build(host: &Host, wishes: &Wishes) -> Result<Artifact> {
    let linux = linux(host, wishes.own_source)?;
    let required = Config::of_fragments(&host.repo, &["package"])?.with(&wishes.on_top);
    let base = wishes
        .base
        .clone()
        .map_or_else(|| source::debian_config(host), Ok)?;
    let config = base.with(&required);
    // As lsmod prints them.
    let modules = wishes.modules.as_ref().map(|modules| {
        let names = ["Module"]
            .into_iter()
            .chain(modules.iter().map(String::as_str))
            .chain(ALWAYS);
        names
            .map(|name| format!("{name} 0 0\n"))
            .collect::<String>()
    });
    let key = linux
        .key()?
        .with(config.to_string())
        .with(modules.as_deref().unwrap_or("all"));

    linux.make("package", key.with(VERSION), &[], |shop, out| {
        configure(shop, &config, &required, modules.as_deref())?;
        let release = shop.make(["-s", "kernelversion"])?;
        let (name, address) = MAINTAINER;
        shop.make([
            &format!("KDEB_PKGVERSION={}-{VERSION}", release.trim()),
            &format!("DEBFULLNAME={name}"),
            &format!("DEBEMAIL={address}"),
            "KDEB_CHANGELOG_DIST=trixie",
            "DEB_BUILD_PROFILES=pkg.linux-upstream.nokerneldbg",
            "bindeb-pkg",
        ])?;
        // They are left beside the objects, with a linux-libc-dev that would replace Debian's.
        for entry in fs::read_dir(shop.objects.join(".."))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with("linux-image-") || name.starts_with("linux-headers-") {
                fs::rename(entry.path(), out.join(name))?;
            } else if name.starts_with("linux-") {
                files::remove(&entry.path())?;
            }
        }
        Ok(())
    })
}

/// Compiles only the code that we add or patch, under the whole of Debian's configuration.
pub fn compile_under_debians_config(linux: &Linux) -> Result<()> {
    let required = Config::of_fragments(&linux.host.repo, &["package", "werror"])?;
    let config = source::debian_config(linux.host)?.with(&required);
    let key = linux.key()?.with(config.to_string());
    linux.make("debian-full", key, &[], |shop, _| {
        configure(shop, &config, &required, None)?;
        shop.make(linux.our_targets(true)).map(drop)
    })?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::parse_modules;

    #[test]
    fn modules_are_read_from_lsmod_proc_and_plain_lists() {
        let text = "\u{feff}Module  Size  Used by\r\next4 1 2\r\n\r\n# sound\r\nsnd-hda-intel\r\n";
        let modules = parse_modules(text).unwrap_or_default();
        assert_eq!(Vec::from_iter(modules), ["ext4", "snd_hda_intel"]);
        assert!(parse_modules("Module Size\n").is_err());
        assert!(parse_modules("e\0x\0t\0").is_err());
    }
}
