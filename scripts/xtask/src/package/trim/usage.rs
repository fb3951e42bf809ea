// SPDX-License-Identifier: GPL-2.0

//! What a machine has in use: its loaded modules, and the modaliases of its devices.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{ensure, Context, Result};
use walkdir::WalkDir;

use crate::host::files;

/// What `--trim` reads when it is given no file.
pub const THIS_MACHINE: &str = "/proc/modules";

#[derive(Default)]
pub struct Usage {
    pub modules: BTreeSet<String>,
    pub devices: BTreeSet<String>,
}

impl Usage {
    /// Reads what `lsmod` prints, or `/proc/modules`. Modaliases may follow, one on each line.
    pub fn read(path: &Path) -> Result<Self> {
        let mut usage = Self::parse(&files::read_text(path)?)
            .with_context(|| format!("--trim={}", path.display()))?;
        if path == Path::new(THIS_MACHINE) {
            usage.devices.extend(modaliases(Path::new("/sys/devices")));
        }
        Ok(usage)
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        let mut usage = Self::default();
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let name = line.split_whitespace().next().unwrap_or("#");
            if name == "Module" || name.starts_with('#') {
                continue;
            }
            let (word, is_device) = name
                .split_once(':')
                .map_or((name, false), |it| (it.0, true));
            let is_name = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
            ensure!(
                word.bytes().all(is_name),
                "line {number} begins with neither a module's name nor a modalias, but with {name:?}"
            );
            match is_device {
                true => usage.devices.insert(line.trim().into()),
                false => usage.modules.insert(name.replace('-', "_")),
            };
        }
        ensure!(
            !usage.modules.is_empty(),
            "it lists no modules, so the kernel would not boot"
        );
        Ok(usage)
    }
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
        assert!(Usage::parse("e\0x\0t\0").is_err());
        Ok(())
    }
}
