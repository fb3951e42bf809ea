// SPDX-License-Identifier: GPL-2.0

//! Which modules a trimmed kernel keeps.
//!
//! Modules are split and renamed between the kernel that a user runs and ours. What a module drives
//! stays the same, so the two kernels' aliases lead from the old names to the new. When in doubt, keep.

mod classes;
mod index;
mod kbuild;
pub mod report;
pub mod usage;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;

use super::spelling;
use crate::build::kconfig::Config;
use crate::build::source;
use crate::host::Host;
use classes::Classes;
use index::{Index, Module};
use usage::Usage;

/// The kernel of Debian 13, which a list of modules is taken to be from.
const STOCK_SERIES: &str = "6.12";

pub struct Trim {
    /// Debian 13's modules, and those of our series.
    old: Index,
    new: Index,
    classes: Classes,
    /// By their names in our kernel.
    kept: BTreeSet<String>,
    /// Libraries with no known user. Their options are set, and Kconfig may refuse them: the
    /// kernel's own trimming would build a whole driver just to have one selected.
    offered: BTreeSet<String>,
    /// Those of `kept` that the user has asked for, and what they need.
    added: BTreeSet<String>,
    /// Each module or device that needs a driver, and those of which one would do.
    needs: BTreeMap<String, BTreeSet<String>>,
}

impl Trim {
    /// Keeps only the classes so far. `tree` is our kernel's source.
    pub fn new(host: &Host, tree: &Path) -> Result<Self> {
        let series = source::nearest_debian(host, tree)?.release.series;
        let new = Index::of_debian(host, &series.to_string())?;
        let old = Index::of_debian(host, STOCK_SERIES)?;
        Self::between(old, new.with_options(tree))
    }

    fn between(old: Index, new: Index) -> Result<Self> {
        let classes = Classes::new()?;
        let for_later = new.find(|_, module| classes.keep(module));
        Ok(Self {
            kept: new.with_needs(&for_later),
            offered: BTreeSet::new(),
            added: BTreeSet::new(),
            needs: BTreeMap::new(),
            old,
            new,
            classes,
        })
    }

    /// `given` as either kernel spells it.
    fn name(&self, given: &str) -> String {
        let known = spelling::find(given, &self.new.0).or(spelling::find(given, &self.old.0));
        known.map_or(given, String::as_str).into()
    }

    pub fn keep(&mut self, usage: &Usage) {
        let (old, new) = (&self.old, &self.new);
        let (mut keep, mut doubtful) = (BTreeSet::new(), BTreeSet::new());
        for given in usage.modules.union(&usage.spare) {
            let name = self.name(given);
            let (was, is) = (old.0.get(&name), new.0.get(&name));
            let heirs = was.map(|it| heirs(it, old, new)).unwrap_or_default();
            keep.extend(heirs.iter().cloned().chain(is.map(|_| name.clone())));
            doubtful.extend(companions(&name, was.or(is), old, new));
            if !usage.modules.contains(given) {
                continue;
            }
            // A library that has gone has left its work to whatever its users need now.
            let is_driver = was.is_none_or(Module::is_driver);
            if is.is_some() {
                self.needs.insert(name.clone(), [name].into());
            } else if is_driver {
                self.needs.insert(name, heirs);
            }
        }
        for device in &usage.devices {
            let drivers = new.find(|_, module| module.drives(device));
            keep.extend(drivers.iter().cloned());
            let mut loaded = usage.modules.iter().filter_map(|name| old.0.get(name));
            if loaded.any(|module| module.drives(device)) {
                self.needs.insert(device.clone(), drivers);
            }
        }
        let is_library = |name: &String| new.0[name].is_library;
        let (libraries, others): (Vec<_>, _) = doubtful.into_iter().partition(is_library);
        keep.extend(others);
        self.kept.extend(new.with_needs(&keep));
        self.offered.extend(libraries);
    }

    /// Keeps the module that `modprobe` would load for `given`: its name, its file or an alias.
    pub fn add(&mut self, given: &str) {
        let file = given.rsplit('/').next().unwrap_or(given);
        let name = self.name(&file.split(".ko").next().unwrap_or(file).replace('-', "_"));
        let modules = match (self.new.0.contains_key(&name), self.old.0.get(&name)) {
            (true, _) => [name].into(),
            (false, Some(was)) => heirs(was, &self.old, &self.new),
            (false, None) => self.new.find(|_, module| module.drives(given)),
        };
        self.added.extend(self.new.with_needs(&modules));
        self.keep(&Usage {
            spare: modules.clone(),
            ..Usage::default()
        });
        self.needs.insert(given.into(), modules);
    }

    /// Keeps the modules that `options` turn on, since Kconfig refuses one without what it needs.
    pub fn keep_built_by(&mut self, options: &Config) {
        let wanted = self.new.find(|_, module| module.is_on(options));
        self.kept.extend(self.new.with_needs(&wanted));
    }

    /// The modules to keep, as `lsmod` would print them.
    pub fn list(&self) -> String {
        let names = self.kept.iter().map(|name| format!("{name} 0 0\n"));
        names.fold("Module Size Used\n".into(), |list: String, it| list + &it)
    }

    /// The settings of `whole` that build them. The kernel's own trimming misses some.
    pub fn options(&self, whole: &Config) -> Config {
        let names = self.kept.union(&self.offered);
        let modules = names.filter_map(|name| self.new.0.get(name));
        whole.only(modules.flat_map(|module| &module.options))
    }

    /// `config`, with the options that it lacks for the added modules.
    pub fn with_added(&self, mut config: Config) -> Config {
        for module in self.added.iter().filter_map(|name| self.new.0.get(name)) {
            if let (false, Some(option)) = (module.is_on(&config), module.options.first()) {
                config.set(option, "m");
            }
        }
        config
    }

    /// How many modules of the classes that are always kept `config` has.
    pub fn for_later(&self, config: &Config) -> usize {
        let is_module = |it: &Module| it.options.iter().any(|option| config.get(option) == "m");
        let modules = self.new.0.values().filter(|it| is_module(it));
        modules.filter(|it| self.classes.keep(it)).count()
    }

    /// Whether a kernel with `config` has the module. One with no known option is hoped for.
    fn is_built(&self, name: &str, config: &Config) -> bool {
        self.new.0.get(name).is_some_and(|module| {
            module.is_on(config) || (module.options.is_empty() && self.kept.contains(name))
        })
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
        let mut new = Index::parse(
            "kernel/hda/codec-1.ko.xz: kernel/hda/codec-lib.ko.xz\nkernel/hda/codec-2.ko.xz:\n\
             kernel/hda/codec-lib.ko.xz:\nkernel/hda/other.ko.xz:\nkernel/net/radio/radio.ko.xz:\n\
             kernel/net/radio/mode/mode.ko.xz: kernel/net/radio/radio.ko.xz\nkernel/usb/pen.ko.xz:\n\
             kernel/net/radio/quirks.ko.xz: kernel/net/radio/radio.ko.xz\n\
             kernel/net/huge.ko.xz: kernel/net/radio/quirks.ko.xz\nkernel/v4l/videodev.ko.xz:\n\
             kernel/drivers/media/usb/uvc/uvcvideo.ko.xz: kernel/v4l/videodev.ko.xz\n\
             kernel/drivers/net/phy.ko.xz:\nkernel/drivers/net/old/card.ko.xz: kernel/drivers/net/phy.ko.xz\n",
            "alias hda:v1* codec_1\nalias hda:v2* codec_2\nalias hda:v3* other\n\
             alias usb:v7d0[1-3]* pen\n",
        );
        new.0.entry("pen".into()).or_default().options = ["CONFIG_PEN".into()].into();
        let mut trim = Trim::between(old, new)?;
        trim.keep(&Usage::parse(usage)?);
        Ok(trim)
    }

    #[test]
    fn successors_companions_and_the_drivers_of_idle_devices_are_kept() -> Result<()> {
        let trim = trim("codec\nradio\nsum\nusb:v7d02x\n")?;
        for name in ["codec_1", "codec_2", "codec_lib", "mode", "pen"] {
            assert!(trim.kept.contains(name), "{name}");
        }
        assert!(!trim.kept.contains("other"));
        assert!(trim.losses(&Config::default()).is_empty());
        Ok(())
    }

    #[test]
    fn a_new_library_does_not_bring_in_a_driver_that_uses_it() -> Result<()> {
        let trim = trim("codec\nradio\n")?;
        assert!(trim.offered.contains("quirks") && !trim.kept.contains("huge"));
        let is_listed = |name: &str| trim.list().contains(&format!("\n{name} "));
        assert!(is_listed("mode") && is_listed("codec_lib") && !is_listed("quirks"));
        Ok(())
    }

    #[test]
    fn a_class_is_kept_with_what_it_needs_and_is_no_loss() -> Result<()> {
        let trim = trim("codec\n")?;
        assert!(trim.kept.contains("uvcvideo") && trim.kept.contains("videodev"));
        assert!(
            !trim.kept.contains("phy"),
            "only a card that is left out needs it"
        );
        assert!(trim.losses(&Config::default()).is_empty());
        Ok(())
    }

    #[test]
    fn a_driver_that_is_gone_foreign_mistyped_or_switched_off_is_a_loss() -> Result<()> {
        let trim = trim("relic\nnvidia\nPEN\nraido\n")?;
        let losses = trim.losses(&Config::default());
        assert_eq!(
            Vec::from_iter(losses.keys()),
            ["nvidia", "pen", "raido", "relic"]
        );
        assert!(losses["nvidia"].contains("DKMS") && losses["nvidia"].contains("--accept-losses"));
        assert!(losses["pen"].contains("CONFIG_PEN") && losses["pen"].contains("--fragment"));
        assert!(losses["raido"].contains("did you mean radio?"));
        assert!(losses["relic"].contains("no longer") && !losses["relic"].contains("DKMS"));
        assert!(!trim
            .losses(&Config::parse("CONFIG_PEN=m"))
            .contains_key("pen"));
        Ok(())
    }

    #[test]
    fn a_spare_module_is_kept_and_is_no_loss() -> Result<()> {
        let mut trim = trim("sum\n")?;
        let spare = ["codec", "pen", "relic", "nvidia"].map(String::from).into();
        trim.keep(&Usage {
            spare,
            ..Usage::default()
        });
        assert!(trim.kept.contains("codec_1") && trim.kept.contains("pen"));
        assert!(trim.losses(&Config::default()).is_empty());
        Ok(())
    }

    #[test]
    fn a_module_is_added_by_its_name_file_or_device_and_switched_on() -> Result<()> {
        for given in ["pen", "Pen", "kernel/usb/pen.ko.xz", "usb:v7d02x"] {
            let mut trim = trim("sum\n")?;
            trim.add(given);
            let config = trim.with_added(Config::default());
            assert!(trim.kept.contains("pen") && trim.losses(&config).is_empty());
            assert_eq!(config.to_string(), "CONFIG_PEN=m\n");
            let built_in = trim.with_added(Config::parse("CONFIG_PEN=y"));
            assert_eq!(built_in.get("CONFIG_PEN"), "y");
        }
        let mut trim = trim("sum\n")?;
        trim.add("usb:v8");
        assert!(trim.losses(&Config::default())["usb:v8"].contains("no driver"));
        Ok(())
    }

    #[test]
    fn a_fragments_module_is_kept() -> Result<()> {
        let mut trim = trim("sum\n")?;
        assert!(!trim.kept.contains("pen"));
        trim.keep_built_by(&Config::parse("CONFIG_PEN=m"));
        assert!(trim.kept.contains("pen"));
        Ok(())
    }

    #[test]
    fn what_is_left_out_is_named_by_class() -> Result<()> {
        let left_out = trim("codec\n")?.left_out(&Config::default());
        assert!(left_out
            .summary()
            .contains("network cards (2), network protocols (4), sensors and all else (2)"));
        assert!(left_out
            .list()
            .contains("# sensors and all else\nother\npen\n"));
        Ok(())
    }
}
