// SPDX-License-Identifier: GPL-2.0

//! What the machine that builds the packages has, since it is usually the one that gets them.

use std::fs;
use std::path::Path;

use super::secure_boot::{self, HOW_TO_LOCK_DOWN};
use super::Part;
use crate::build::kconfig::Config;
use crate::host::debian::{self, Installed};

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

    /// What may keep a kernel of ours with `config` from working here.
    pub fn warnings(&self, config: &Config) -> Vec<String> {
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
        let firmware = self.stock_firmware().join(" ");
        if !firmware.is_empty() {
            warnings.push(format!(
                "This Linux needs newer firmware than Debian 13's for some devices, such as \
                 Intel's BE200 for Wi-Fi. Add backports to apt's sources, with non-free-firmware, \
                 and run: sudo apt install -t trixie-backports {firmware}"
            ));
        }
        if !secure_boot::locks_down(&config.to_string()) {
            warnings.push(format!(
                "This kernel will not lock down under Secure Boot, so it must not be signed, and \
                 cannot boot with that on. To have it signed, {HOW_TO_LOCK_DOWN}."
            ));
        } else if secure_boot::is_on(self.0) {
            warnings
                .push("Secure Boot is on, so run sudo hucctl boot sign after installing.".into());
        }
        warnings
    }

    /// The installed packages of firmware that backports has, and that are not from there.
    fn stock_firmware(&self) -> Vec<String> {
        let stock = self.installed().into_iter().filter(|it| {
            it.source.split(' ').next() == Some("firmware-nonfree") && !it.version.contains("~bpo")
        });
        stock.map(|it| it.name).collect()
    }

    /// Nothing, on a system without dpkg.
    pub fn installed(&self) -> Vec<Installed> {
        debian::installed(self.0).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files;
    use secure_boot::VARIABLE as SECURE_BOOT;

    fn debians() -> Config {
        Config::parse("CONFIG_LOCK_DOWN_IN_EFI_SECURE_BOOT=y\nCONFIG_LSM=\"lockdown\"")
    }

    #[test]
    fn a_kernel_that_does_not_lock_down_is_not_to_be_signed() -> anyhow::Result<()> {
        let root = tempfile::tempdir()?;
        files::write(&root.path().join(SECURE_BOOT), [6, 0, 0, 0, 1])?;
        let warnings = |config| {
            Machine(root.path())
                .warnings(&Config::parse(config))
                .concat()
        };
        let upstream = warnings("CONFIG_SECURITY_LOCKDOWN_LSM=y");
        assert!(upstream.contains("will not lock down") && !upstream.contains("boot sign"));
        let unstarted = warnings("CONFIG_LOCK_DOWN_KERNEL_FORCE_INTEGRITY=y");
        assert_eq!(unstarted, upstream);
        let forced = warnings(
            "CONFIG_LOCK_DOWN_KERNEL_FORCE_INTEGRITY=y\nCONFIG_SECURITY_LOCKDOWN_LSM_EARLY=y",
        );
        assert!(!forced.contains("will not lock down") && forced.contains("boot sign"));
        Ok(())
    }

    #[test]
    fn desktops_dkms_and_secure_boot_are_noticed() -> anyhow::Result<()> {
        let root = tempfile::tempdir()?;
        let machine = Machine(root.path());
        files::write(&root.path().join(SECURE_BOOT), [6, 0, 0, 0, 0])?;
        files::write(&root.path().join("var/lib/dkms/mok.key"), "")?;
        assert!(machine.warnings(&debians()).is_empty() && !machine.wants(Part::Gnome));

        files::write(&root.path().join(SECURE_BOOT), [6, 0, 0, 0, 1])?;
        files::make_dir(&root.path().join("var/lib/dkms/card"))?;
        files::write(&root.path().join("usr/bin/gnome-shell"), "")?;
        let warnings = machine.warnings(&debians()).concat();
        assert!(warnings.contains("module card.") && warnings.contains("Secure Boot is on"));
        assert!(machine.wants(Part::Gnome) && !machine.wants(Part::Kwin));
        Ok(())
    }

    #[test]
    fn firmware_that_is_not_from_backports_is_named() -> anyhow::Result<()> {
        let root = tempfile::tempdir()?;
        let entry = |name, status, source, version| {
            format!("Package: {name}\nStatus: {status}\nSource: {source}\nVersion: {version}\n\n")
        };
        let (present, source) = ("install ok installed", "firmware-nonfree");
        let status = [
            entry("firmware-iwlwifi", present, source, "20250410-2"),
            entry("firmware-realtek", present, source, "20261110-1~bpo13+1"),
            entry(
                "firmware-atheros",
                "deinstall ok config-files",
                source,
                "20250410-2",
            ),
            entry(
                "firmware-linux-free",
                present,
                "firmware-free",
                "20241210-2",
            ),
        ];
        files::write(&root.path().join("var/lib/dpkg/status"), status.concat())?;
        let warnings = Machine(root.path()).warnings(&debians()).concat();
        assert!(warnings.ends_with("sudo apt install -t trixie-backports firmware-iwlwifi"));
        Ok(())
    }
}
