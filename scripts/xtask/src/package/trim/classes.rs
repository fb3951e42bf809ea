// SPDX-License-Identifier: GPL-2.0

//! What people plug in or start later, and so a trimmed kernel keeps though it is not in use.

use anyhow::{Context, Result};
use glob::{MatchOptions, Pattern};

use super::index::Module;

struct Rule {
    path: Pattern,
    /// How the aliases of a bus begin, such as `usb:`.
    bus: Option<String>,
}

impl Rule {
    fn takes(&self, module: &Module) -> bool {
        let by_directory = MatchOptions {
            require_literal_separator: true,
            ..MatchOptions::new()
        };
        let is_on = |bus: &String| module.aliases.iter().any(|it| it.starts_with(bus));
        self.path.matches_path_with(&module.path, by_directory) && self.bus.iter().all(is_on)
    }
}

pub(super) struct Class {
    pub(super) name: &'static str,
    pub(super) is_kept: bool,
    rules: Vec<Rule>,
    exceptions: Vec<Rule>,
}

pub(super) struct Classes(pub(super) Vec<Class>);

impl Classes {
    pub(super) fn new() -> Result<Self> {
        let mut classes = Vec::new();
        let lines = include_str!("classes.txt").lines();
        for line in lines.filter(|it| !it.starts_with('#')) {
            if let Some((verdict @ ("[keep]" | "[leave]"), name)) = line.split_once(' ') {
                classes.push(Class {
                    name,
                    is_kept: verdict == "[keep]",
                    rules: Vec::new(),
                    exceptions: Vec::new(),
                });
                continue;
            }
            for word in line.split_whitespace() {
                let class = classes.last_mut().context("a path outside any class")?;
                let (rules, word) = match word.strip_prefix('!') {
                    Some(word) => (&mut class.exceptions, word),
                    None => (&mut class.rules, word),
                };
                let mut halves = word.split('@');
                rules.push(Rule {
                    path: Pattern::new(halves.next().unwrap_or(word))?,
                    bus: halves.next().map(|bus| format!("{bus}:")),
                });
            }
        }
        Ok(Self(classes))
    }

    pub(super) fn of(&self, module: &Module) -> Option<&Class> {
        let any = |rules: &[Rule]| rules.iter().any(|rule| rule.takes(module));
        // A mere library comes with its users. Kept for its own sake, it would have the kernel's
        // trimming build a whole driver just to select it.
        let is_mere_library = module.is_library && module.aliases.is_empty();
        let mut classes = self.0.iter().filter(|it| !(it.is_kept && is_mere_library));
        classes.find(|it| any(&it.rules) && !any(&it.exceptions))
    }

    pub(super) fn keep(&self, module: &Module) -> bool {
        self.of(module).is_some_and(|class| class.is_kept)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_kept(module: &str) -> bool {
        let mut words = module.split('@');
        let module = Module {
            path: words.next().unwrap().into(),
            aliases: words.map(|bus| format!("{bus}:1")).collect(),
            ..Module::default()
        };
        Classes::new().unwrap().keep(&module)
    }

    #[test]
    fn what_is_plugged_in_or_started_later_is_kept() {
        let modules = "drivers/input/joystick/xpad@usb drivers/input/joydev drivers/hid/uhid
            drivers/hid/hid-playstation drivers/hid/hid-nintendo drivers/hid/hid-steam
            net/bluetooth/hidp/hidp crypto/cmac drivers/misc/ntsync sound/usb/snd-usb-audio
            drivers/media/usb/uvc/uvcvideo drivers/net/usb/rndis_host drivers/net/usb/ipheth
            drivers/net/tun drivers/net/wireguard/wireguard drivers/net/veth net/bridge/bridge
            fs/overlayfs/overlay net/netfilter/nf_tables arch/x86/kvm/kvm-amd fs/ntfs/ntfs
            fs/ntfs3/ntfs3 fs/isofs/isofs fs/squashfs/squashfs net/unix/unix_diag
            drivers/input/misc/uinput drivers/usb/storage/uas fs/fat/vfat drivers/block/loop
            drivers/hid/hid-not-yet-written";
        let lost = Vec::from_iter(modules.split_whitespace().filter(|it| !is_kept(it)));
        assert_eq!(lost, [""; 0]);
    }

    #[test]
    fn another_bus_a_deeper_directory_and_an_exception_are_left_out() {
        let modules =
            "drivers/input/joystick/sidewinder@gameport drivers/net/ethernet/intel/ice/ice
            drivers/gpu/drm/amd/amdgpu/amdgpu crypto/tcrypt fs/ocfs2/ocfs2";
        let kept = Vec::from_iter(modules.split_whitespace().filter(|it| is_kept(it)));
        assert_eq!(kept, [""; 0]);
    }
}
