// SPDX-License-Identifier: GPL-2.0

//! What Debian's packages are installed for. Each purpose is a section of `scripts/packages.txt`.

use std::collections::BTreeSet;

use anyhow::{ensure, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Kernel,
    Emulator,
    Window,
    Xserver,
    Wlroots,
    Tools,
    Film,
    Guest,
    Lints,
    Bpf,
    Arm64,
    Packaging,
    Disks,
    KwinPlugin,
    GnomeHelper,
    Session,
    Kde,
    Gnome,
    Xfce,
    Labwc,
    Recipes,
    Programs,
}

/// For a guest that has all that the scenarios use.
pub const FULL_GUEST: &[Purpose] = &[
    Purpose::Emulator,
    Purpose::Xserver,
    Purpose::Wlroots,
    Purpose::Tools,
    Purpose::Film,
    Purpose::Guest,
];

/// The names under each purpose's `[Heading]`. Every build is keyed by the kernel's compilers, so
/// those always belong.
pub fn packages(list: &str, purposes: &[Purpose]) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::new();
    for purpose in purposes.iter().chain([&Purpose::Kernel]) {
        let heading = format!("[{purpose:?}]");
        let lines = list.lines().flat_map(|line| line.split('#').next());
        let words = lines.flat_map(str::split_whitespace);
        let section = words.skip_while(|word| *word != heading).skip(1);
        let section: Vec<_> = section.take_while(|it| !it.starts_with('[')).collect();
        ensure!(
            !section.is_empty(),
            "scripts/packages.txt has no packages under {heading}"
        );
        names.extend(section.into_iter().map(String::from));
    }
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_sections_that_are_asked_for_are_read() -> Result<()> {
        let list = "[Kernel] # always\r\ngcc bc\r\n[Lints]\nmypy\n\n[Film]\nmpv # not vlc\ngcc\n";
        let names = packages(list, &[Purpose::Film])?;
        assert_eq!(Vec::from_iter(names), ["bc", "gcc", "mpv"]);
        assert!(packages(list, &[Purpose::Kde]).is_err());
        Ok(())
    }
}
