// SPDX-License-Identifier: GPL-2.0

//! What a machine has in use: its loaded modules, and the modaliases of its devices.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};
use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use super::index::Index;
use crate::build::kconfig::lines;
use crate::host::files;

/// What `--trim` reads when it is given no file.
pub const THIS_MACHINE: &str = "/proc/modules";

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Usage {
    /// Whether it was taken from the running system, and not from a file.
    pub is_live: bool,
    pub modules: BTreeSet<String>,
    pub devices: BTreeSet<String>,
    /// Modules to keep if Linux has them, and that are no loss if it does not.
    pub spare: BTreeSet<String>,
}

impl Usage {
    /// Reads what `lsmod` prints, or `/proc/modules`. Modaliases may follow, one on each line.
    pub fn read(path: &Path) -> Result<Self> {
        let usage = match path == Path::new(THIS_MACHINE) {
            true => Self::live(Path::new("/")),
            false => Self::parse(&files::read_text(path)?),
        };
        usage.with_context(|| format!("--trim={}", path.display()))
    }

    /// Of the system that runs at `root`.
    pub fn live(root: &Path) -> Result<Self> {
        let mut usage = Self::parse(&files::read_text(&root.join("proc/modules"))?)?;
        usage.is_live = true;
        usage.devices.extend(modaliases(&root.join("sys/devices")));
        // A trimmed kernel has only what was in use once, and that may be idle today.
        let release = files::read_text(&root.join("proc/sys/kernel/osrelease"))?;
        let dir = root.join("usr/lib/modules").join(release.trim());
        let origin = files::read_text(&dir.join("huc-build")).unwrap_or_default();
        if origin.lines().any(|line| line == "trimmed=yes") {
            let modules = Index::parse(&files::read_text(&dir.join("modules.dep"))?, "");
            usage.spare.extend(modules.0.into_keys());
        }
        Ok(usage)
    }

    /// With all that was in use `earlier` to spare.
    pub fn after(mut self, earlier: Self) -> Self {
        self.spare
            .extend(earlier.modules.into_iter().chain(earlier.spare));
        self.devices.extend(earlier.devices);
        self
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        ensure!(
            !text.contains('\0'),
            "it has a NUL byte: it must be plain text, and not UTF-16"
        );
        let mut usage = Self::default();
        // Prose is a heading at the top, or where lsmod's rows follow it, as in joined lists.
        let mut stray = None;
        for (number, line) in (1..).zip(lines(text)) {
            let uncommented = line.split('#').next().unwrap_or(line);
            let words = uncommented.split(|it: char| it.is_whitespace() || ",;\"".contains(it));
            let words = Vec::from_iter(words.filter(|it| !it.is_empty()));
            let is_at_top = usage.modules.is_empty();
            match words[..] {
                [] => {}
                [first, ..] if first.split_once(':').is_some_and(|it| is_name(it.0)) => {
                    usage.devices.insert(line.into());
                }
                [name, size, ..] if is_name(name) && size.parse::<u64>().is_ok() => {
                    usage.modules.insert(name.replace('-', "_"));
                    stray = None;
                }
                [name] if is_name(name) && !is_capitalised(name) => {
                    usage.modules.insert(name.replace('-', "_"));
                    if stray.is_some() {
                        break;
                    }
                }
                _ => {
                    // It may yet be modules, which somebody has typed.
                    let names = words.iter().filter(|it| is_name(it));
                    usage.spare.extend(names.map(|it| it.replace('-', "_")));
                    if !is_at_top && !matches!(words[..], [word] if is_capitalised(word)) {
                        stray.get_or_insert((number, line));
                    }
                }
            }
        }
        if let Some((number, line)) = stray {
            bail!(
                "line {number} is not one module, one modalias or a heading of lsmod's: {line:?}"
            );
        }
        ensure!(
            !usage.modules.is_empty(),
            "it lists no modules, so the kernel would not boot. Give one on each line, as lsmod does"
        );
        Ok(usage)
    }
}

fn is_name(word: &str) -> bool {
    let is_letter = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
    word.bytes().all(is_letter)
}

/// As the heading of a single column is, and no module's name.
fn is_capitalised(word: &str) -> bool {
    let mut letters = word.chars();
    letters.next().is_some_and(char::is_uppercase) && letters.all(char::is_lowercase)
}

/// A device may go away meanwhile, and some refuse to be read.
fn modaliases(devices: &Path) -> impl Iterator<Item = String> {
    let entries = WalkDir::new(devices).into_iter().flatten();
    entries
        .filter(|entry| entry.file_name() == "modalias")
        .filter_map(|entry| Some(files::read_text(entry.path()).ok()?.trim().to_owned()))
        .filter(|alias| !alias.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_and_devices_are_read_from_lsmod_proc_and_plain_lists() -> Result<()> {
        let usage = Usage::parse(
            "\u{feff}Module  Size  Used by\r\next4 1 2\r\n\r\n# sound\r\nsnd-hda-intel\r\n\
             platform:Fixed MDIO bus\r\n",
        )?;
        assert_eq!(Vec::from_iter(usage.modules), ["ext4", "snd_hda_intel"]);
        assert_eq!(Vec::from_iter(usage.devices), ["platform:Fixed MDIO bus"]);
        assert!(Usage::parse("Module Size\n").is_err());
        let error = Usage::parse("ext4\0\n").err();
        assert!(error.is_some_and(|it| it.to_string().contains("NUL byte")));
        Ok(())
    }

    #[test]
    fn a_trimmed_kernel_passes_on_its_idle_modules() -> Result<()> {
        let root = tempfile::tempdir()?;
        let write = |path, text| files::write(&root.path().join(path), text);
        write("proc/modules", "ext4 1 2 - Live 0x0\n")?;
        write("proc/sys/kernel/osrelease", "7-huc\n")?;
        write("sys/devices/a/modalias", "usb:v1\n")?;
        write(
            "usr/lib/modules/7-huc/modules.dep",
            "kernel/a/usb-pen.ko.xz:\n",
        )?;
        write(
            "usr/lib/modules/7-huc/huc-build",
            "checkout=/a\ntrimmed=no\n",
        )?;
        assert!(Usage::live(root.path())?.spare.is_empty());
        write(
            "usr/lib/modules/7-huc/huc-build",
            "checkout=/a\ntrimmed=yes\n",
        )?;
        let usage = Usage::live(root.path())?;
        assert_eq!(Vec::from_iter(usage.spare), ["usb_pen"]);
        assert_eq!(Vec::from_iter(usage.devices), ["usb:v1"]);
        Ok(())
    }

    #[test]
    fn what_was_in_use_at_any_earlier_build_is_spare() -> Result<()> {
        let second = Usage::parse("ext4\nxfs")?.after(Usage::parse("btrfs\nusb:v1")?);
        let third = Usage::parse("ext4")?.after(second);
        assert_eq!(Vec::from_iter(third.modules), ["ext4"]);
        assert_eq!(Vec::from_iter(third.spare), ["btrfs", "ext4", "xfs"]);
        assert_eq!(Vec::from_iter(third.devices), ["usb:v1"]);
        Ok(())
    }

    #[test]
    fn a_heading_in_any_language_is_no_module() -> Result<()> {
        for heading in [
            "Modul  Größe  Benutzt von",
            "Módulo Tamaño Usado por",
            "モジュール サイズ 使用",
            "MODULE SIZE USED BY",
            "My laptop, in March\n\nme@laptop:~$ lsmod\nModul Grootte Gebruikt door",
        ] {
            let usage = Usage::parse(&format!("{heading}\next4 1 2\n{heading}\nvfat 3 1 a,b\n"))?;
            assert_eq!(Vec::from_iter(usage.modules), ["ext4", "vfat"], "{heading}");
        }
        for heading in ["Modul", "Модуль", "What I need"] {
            let usage = Usage::parse(&format!("{heading}\next4 # the root\n"))?;
            assert_eq!(Vec::from_iter(usage.modules), ["ext4"], "{heading}");
        }
        Ok(())
    }

    #[test]
    fn a_line_that_is_neither_a_heading_nor_a_module_is_named() {
        let error = Usage::parse("ext4\nvfat exfat\ntun\n").err();
        assert!(error.is_some_and(|it| it.to_string().starts_with("line 2 ")));
    }
}
