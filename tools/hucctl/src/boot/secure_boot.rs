// SPDX-License-Identifier: GPL-2.0

//! Whether Secure Boot is on, and whether a kernel may be signed for it. xtask compiles this file
//! too, to warn before a build of what hucctl would refuse after it.

use std::fs;
use std::path::Path;

/// The firmware's variable, from the root directory.
pub const VARIABLE: &str =
    "sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c";

/// Each makes the kernel lock down under Secure Boot. Only Debian's source has the first.
const LOCKDOWN: [&str; 3] = [
    "LOCK_DOWN_IN_EFI_SECURE_BOOT",
    "LOCK_DOWN_KERNEL_FORCE_INTEGRITY",
    "LOCK_DOWN_KERNEL_FORCE_CONFIDENTIALITY",
];

pub const HOW_TO_LOCK_DOWN: &str = "build it from Debian's source and configuration, or with \
    CONFIG_SECURITY_LOCKDOWN_LSM_EARLY and CONFIG_LOCK_DOWN_KERNEL_FORCE_INTEGRITY";

pub fn is_on(root: &Path) -> bool {
    // The value comes after four bytes of attributes.
    fs::read(root.join(VARIABLE)).is_ok_and(|it| it.get(4) == Some(&1))
}

/// Takes the text of a kernel's configuration.
pub fn locks_down(config: &str) -> bool {
    let is_set = |option: &str| config.lines().any(|it| it == format!("CONFIG_{option}=y"));
    let mut modules = config.lines().filter(|it| it.starts_with("CONFIG_LSM="));
    let is_started =
        is_set("SECURITY_LOCKDOWN_LSM_EARLY") || modules.any(|it| it.contains("lockdown"));
    is_started && LOCKDOWN.into_iter().any(is_set)
}

#[cfg(test)]
mod tests {
    use super::locks_down;

    #[test]
    fn lockdown_must_be_both_started_and_switched_on() {
        let early = "CONFIG_SECURITY_LOCKDOWN_LSM_EARLY=y\n";
        let forced = "CONFIG_LOCK_DOWN_KERNEL_FORCE_INTEGRITY=y\n";
        assert!(locks_down(&format!("{early}{forced}")));
        assert!(locks_down(&format!(
            "{forced}CONFIG_LSM=\"lockdown,yama\"\n"
        )));
        assert!(!locks_down(&format!("{forced}CONFIG_LSM=\"yama\"\n")));
        assert!(!locks_down(&format!(
            "{early}# CONFIG_LOCK_DOWN_IN_EFI_SECURE_BOOT is not set\n"
        )));
    }
}
