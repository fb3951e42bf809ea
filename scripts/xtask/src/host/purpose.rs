// SPDX-License-Identifier: GPL-2.0

//! What Debian's packages are installed for. Each purpose is a section of `scripts/packages.txt`.

use std::collections::BTreeSet;

use anyhow::{ensure, Result};

use super::root::Root;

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
    Next,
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

/// The names for `root` under each purpose's `[Heading]`. Every build is keyed by the root's
/// compilers, so their section always belongs.
pub fn packages(list: &str, purposes: &[Purpose], root: Root) -> Result<BTreeSet<String>> {
    let always = match root {
        Root::Main | Root::Desktops => Purpose::Kernel,
        Root::Next => Purpose::Next,
    };
    let for_root = |word: &str| match word.split_once('/') {
        Some((name, suite)) => (suite == root.suite()).then(|| name.to_owned()),
        None => Some(word.to_owned()),
    };
    let mut names = BTreeSet::new();
    for purpose in purposes.iter().chain([&always]) {
        let heading = format!("[{purpose:?}]");
        let lines = list.lines().flat_map(|line| line.split('#').next());
        let words = lines.flat_map(str::split_whitespace);
        let section = words.skip_while(|word| *word != heading).skip(1);
        let section: Vec<_> = section.take_while(|it| !it.starts_with('[')).collect();
        ensure!(
            !section.is_empty(),
            "scripts/packages.txt has no packages under {heading}"
        );
        names.extend(section.into_iter().filter_map(for_root));
    }
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_sections_that_are_asked_for_are_read() -> Result<()> {
        let list = "[Kernel] # always\r\ngcc bc\r\n[Lints]\nmypy\n\n[Film]\nmpv # not vlc\ngcc\n";
        let names = packages(list, &[Purpose::Film], Root::Main)?;
        assert_eq!(Vec::from_iter(names), ["bc", "gcc", "mpv"]);
        assert!(packages(list, &[Purpose::Kde], Root::Main).is_err());
        Ok(())
    }

    #[test]
    fn each_suite_gets_its_own_packages() -> Result<()> {
        let list = "[Kernel]\nbc\n[Wlroots]\nmeson old/trixie new/forky\n[Next]\nfoot\n";
        let names = |root| packages(list, &[Purpose::Wlroots], root).map(Vec::from_iter);
        assert_eq!(names(Root::Desktops)?, ["bc", "meson", "old"]);
        assert_eq!(names(Root::Next)?, ["foot", "meson", "new"]);
        Ok(())
    }
}
