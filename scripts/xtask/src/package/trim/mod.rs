// SPDX-License-Identifier: GPL-2.0

//! Which modules a trimmed kernel keeps.
//!
//! Modules are split and renamed between the kernel that a user runs and ours. What a module drives
//! stays the same, so the two kernels' aliases lead from the old names to the new. When in doubt, keep.

mod index;
mod kbuild;
pub mod usage;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;

use crate::build::kconfig::Config;
use crate::build::source;
use crate::host::Host;
use index::{Index, Module};
use usage::Usage;

/// The kernel of Debian 13, which a list of modules is taken to be from.
const STOCK_SERIES: &str = "6.12";

/// Kept although they may not be loaded: what the sound reporter uses, and what a user is likely to
/// plug in.
const ALWAYS: &str = "unix_diag evdev uinput hid_generic usbhid usb_storage uas vfat exfat \
    nls_ascii nls_cp437 nls_utf8 loop fuse";

pub struct Trim {
    /// By their names in our kernel, each with the options of which one builds it.
    kept: BTreeMap<String, BTreeSet<String>>,
    /// Those of `kept` that are libraries with no known user. Their options are set, and Kconfig may
    /// refuse them: the kernel's own trimming would build a whole driver just to have one selected.
    offered: BTreeSet<String>,
    /// Each module or device in use that needs a driver, and those of which one would do.
    needs: BTreeMap<String, BTreeSet<String>>,
}

impl Trim {
    /// Keeps what `usage` names, and knows of no loss.
    pub fn by_name(usage: &Usage) -> Self {
        let names = usage.modules.iter().cloned();
        let names = names.chain(ALWAYS.split_whitespace().map(String::from));
        Self {
            kept: names.map(|name| (name, BTreeSet::new())).collect(),
            offered: BTreeSet::new(),
            needs: BTreeMap::new(),
        }
    }

    /// `tree` is our kernel's source.
    pub fn by_drivers(host: &Host, usage: &Usage, tree: &Path) -> Result<Self> {
        let series = source::nearest_debian(host, tree)?.release.series;
        let new = Index::of_debian(host, &series.to_string())?;
        let old = Index::of_debian(host, STOCK_SERIES)?;
        let mut trim = Self::between(&old, &new, usage);
        for (name, options) in &mut trim.kept {
            if let Some(module) = new.0.get(name) {
                *options = kbuild::options(tree, &module.path);
            }
        }
        Ok(trim)
    }

    fn between(old: &Index, new: &Index, usage: &Usage) -> Self {
        let mut trim = Self::by_name(usage);
        let (mut keep, mut doubtful) = (BTreeSet::new(), BTreeSet::new());
        for name in &usage.modules {
            let (was, is) = (old.0.get(name), new.0.get(name));
            let heirs = was.map(|it| heirs(it, old, new)).unwrap_or_default();
            keep.extend(heirs.iter().cloned());
            doubtful.extend(companions(name, was.or(is), old, new));
            // A library that has gone has left its work to whatever its users need now.
            let is_driver = was.is_none_or(Module::is_driver);
            if is.is_some() {
                trim.needs.insert(name.clone(), [name.clone()].into());
            } else if is_driver {
                trim.needs.insert(name.clone(), heirs);
            }
        }
        for device in &usage.devices {
            let drivers = new.find(|_, module| module.drives(device));
            keep.extend(drivers.iter().cloned());
            let mut loaded = usage.modules.iter().filter_map(|name| old.0.get(name));
            if loaded.any(|module| module.drives(device)) {
                trim.needs.insert(device.clone(), drivers);
            }
        }
        let is_library = |name: &String| new.0.values().any(|it| it.needs.contains(name));
        let (libraries, others): (Vec<_>, _) = doubtful.into_iter().partition(is_library);
        keep.extend(others.into_iter().chain(trim.kept.keys().cloned()));
        let needed = keep.iter().filter_map(|name| new.0.get(name));
        for name in needed.flat_map(|module| &module.needs).chain(&keep) {
            trim.kept.entry(name.clone()).or_default();
        }
        for name in libraries {
            if trim.kept.insert(name.clone(), BTreeSet::new()).is_none() {
                trim.offered.insert(name);
            }
        }
        trim
    }

    /// The modules to keep, as `lsmod` would print them.
    pub fn list(&self) -> String {
        let names = self.kept.keys().filter(|it| !self.offered.contains(*it));
        let names = names.map(|name| format!("{name} 0 0\n"));
        names.fold("Module Size Used\n".into(), |list: String, it| list + &it)
    }

    /// The settings of `whole` that build them. The kernel's own trimming misses some.
    pub fn options(&self, whole: &Config) -> Config {
        whole.only(self.kept.values().flatten())
    }

    /// What is in use and has no driver in a kernel with `config`.
    pub fn losses(&self, config: &Config) -> Vec<String> {
        let is_built = |name: &String| {
            self.kept.get(name).is_some_and(|options| {
                options.is_empty() || options.iter().any(|option| config.get(option) != "n")
            })
        };
        let lost = self.needs.iter().filter(|(_, by)| !by.iter().any(is_built));
        let describe = |(what, by): (&String, &BTreeSet<String>)| {
            let options = by.iter().filter_map(|name| self.kept.get(name)).flatten();
            match Vec::from_iter(options.cloned()).join(" or ") {
                none if none.is_empty() => format!("{what}: not in Debian's Linux"),
                options => format!("{what}: needs {options}"),
            }
        };
        lost.map(describe).collect()
    }
}

/// The modules that have taken over some of what `module` drove.
fn heirs(module: &Module, old: &Index, new: &Index) -> BTreeSet<String> {
    new.find(|name, heir| {
        let had = |alias| old.0.get(name).is_some_and(|it| it.aliases.contains(alias));
        heir.aliases
            .intersection(&module.aliases)
            .any(|it| !had(it))
    })
}

/// The new modules below `module`'s directory that no device calls for. It may load one by name if that
/// needs it, or have become one if it is gone.
fn companions(name: &str, module: Option<&Module>, old: &Index, new: &Index) -> BTreeSet<String> {
    new.find(|other, companion| {
        let is_new = !old.0.contains_key(other) && companion.aliases.is_empty();
        let is_related = !new.0.contains_key(name) || companion.needs.iter().any(|it| it == name);
        is_new && is_related && module.is_some_and(|it| companion.dir().starts_with(it.dir()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trim(usage: &str) -> Result<Trim> {
        let old = Index::parse(
            "kernel/sound/codec.ko.xz:\nkernel/net/radio/radio.ko.xz:\nkernel/lib/sum.ko.xz:\n\
             kernel/usb/pen.ko.xz:\nkernel/isa/relic.ko.xz:\n",
            "alias cpu:f1* sum\nalias crypto-sum sum\n\
             alias hda:v1* codec\nalias hda:v2* codec\nalias usb:v7d0[1-3]* pen\nalias isa:1 relic\n",
        );
        let new = Index::parse(
            "kernel/hda/codec-1.ko.xz: kernel/hda/codec-lib.ko.xz\nkernel/hda/codec-2.ko.xz:\n\
             kernel/hda/codec-lib.ko.xz:\nkernel/hda/other.ko.xz:\nkernel/net/radio/radio.ko.xz:\n\
             kernel/net/radio/mode/mode.ko.xz: kernel/net/radio/radio.ko.xz\nkernel/usb/pen.ko.xz:\n\
             kernel/net/radio/quirks.ko.xz: kernel/net/radio/radio.ko.xz\n\
             kernel/net/huge.ko.xz: kernel/net/radio/quirks.ko.xz\n",
            "alias hda:v1* codec_1\nalias hda:v2* codec_2\nalias hda:v3* other\n\
             alias usb:v7d0[1-3]* pen\n",
        );
        Ok(Trim::between(&old, &new, &Usage::parse(usage)?))
    }

    #[test]
    fn successors_companions_and_the_drivers_of_idle_devices_are_kept() -> Result<()> {
        let trim = trim("codec\nradio\nsum\nusb:v7d02x\n")?;
        for name in ["codec_1", "codec_2", "codec_lib", "mode", "pen", "usbhid"] {
            assert!(trim.kept.contains_key(name), "{name}");
        }
        assert!(!trim.kept.contains_key("other"));
        assert!(trim.losses(&Config::default()).is_empty());
        Ok(())
    }

    #[test]
    fn a_new_library_does_not_bring_in_a_driver_that_uses_it() -> Result<()> {
        let trim = trim("codec\nradio\n")?;
        assert!(trim.kept.contains_key("quirks") && !trim.kept.contains_key("huge"));
        let is_listed = |name: &str| trim.list().contains(&format!("\n{name} "));
        assert!(is_listed("mode") && is_listed("codec_lib") && !is_listed("quirks"));
        Ok(())
    }

    #[test]
    fn a_driver_that_is_gone_foreign_or_switched_off_is_a_loss() -> Result<()> {
        let mut trim = trim("relic\nforeign\nradio\n")?;
        trim.kept
            .insert("radio".into(), ["CONFIG_RADIO".into()].into());
        let expected = [
            "foreign: not in Debian's Linux",
            "radio: needs CONFIG_RADIO",
            "relic: not in Debian's Linux",
        ];
        assert_eq!(trim.losses(&Config::default()), expected);
        assert_eq!(trim.losses(&Config::parse("CONFIG_RADIO=m")).len(), 2);
        Ok(())
    }
}
