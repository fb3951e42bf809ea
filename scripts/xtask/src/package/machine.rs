// SPDX-License-Identifier: GPL-2.0

//! What the machine that builds the packages has, since it is usually the one that gets them.

use std::fs;
use std::path::Path;

use super::Part;

const SECURE_BOOT: &str =
    "sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c";

/// A system, by its root directory.
pub struct Machine<'a>(pub &'a Path);

impl Machine<'_> {
    /// Whether `part` is of use here.
    pub fn wants(&self, part: Part) -> bool {
        let served = match part {
            Part::Xserver => "usr/lib/xorg/Xorg",
            Part::Wlroots => "usr/lib/x86_64-linux-gnu/libwlroots-0.18.so",
            Part::Kwin => "usr/bin/kwin_wayland",
            Part::Gnome => "usr/bin/gnome-shell",
            Part::Ledger => return false,
            Part::Tools | Part::Sound | Part::Kernel => return true,
        };
        self.0.join(served).exists()
    }

    /// What may keep a kernel of ours from working here.
    pub fn warnings(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.join("var/lib/dkms"))
            .into_iter()
            .flatten();
        let modules = entries.flatten().filter(|entry| entry.path().is_dir());
        let mut warnings = Vec::from_iter(modules.map(|module| {
            format!(
                "DKMS has the module {}. If it does not compile for this Linux, the kernel \
                 will be installed but not booted.",
                module.file_name().to_string_lossy()
            )
        }));
        // The value comes after four bytes of attributes.
        if fs::read(self.0.join(SECURE_BOOT)).is_ok_and(|it| it.get(4) == Some(&1)) {
            warnings
                .push("Secure Boot is on, so run sudo hucctl boot sign after installing.".into());
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files;

    #[test]
    fn desktops_dkms_and_secure_boot_are_noticed() -> anyhow::Result<()> {
        let root = tempfile::tempdir()?;
        let machine = Machine(root.path());
        files::write(&root.path().join(SECURE_BOOT), [6, 0, 0, 0, 0])?;
        files::write(&root.path().join("var/lib/dkms/mok.key"), "")?;
        assert!(machine.warnings().is_empty() && !machine.wants(Part::Gnome));

        files::write(&root.path().join(SECURE_BOOT), [6, 0, 0, 0, 1])?;
        files::make_dir(&root.path().join("var/lib/dkms/card"))?;
        files::write(&root.path().join("usr/bin/gnome-shell"), "")?;
        let warnings = machine.warnings().concat();
        assert!(warnings.contains("module card.") && warnings.contains("Secure Boot is on"));
        assert!(machine.wants(Part::Gnome) && !machine.wants(Part::Kwin));
        Ok(())
    }
}
