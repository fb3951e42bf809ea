// SPDX-License-Identifier: GPL-2.0

//! Builds of the patched kernel: whole ones to boot, and compile-only checks.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{ensure, Context, Result};
use clap::ValueEnum;
use serde::Deserialize;

use super::overlay::Overlay;
use super::source;
use crate::host::cache::{Artifact, Key};
use crate::host::step::Step;
use crate::host::{cores, debian, files, Host};

/// Where the checkout's files go in the Linux tree.
const PLACES: [(&str, &str); 8] = [
    ("kernel", "kernel"),
    ("drivers", "drivers"),
    ("rust", "rust"),
    ("include", "include"),
    ("tests/kunit", "kernel/sched/huc/tests"),
    ("Documentation", "Documentation/scheduler/huc"),
    ("Kbuild", "kernel/sched/huc/Kbuild"),
    ("Kconfig", "kernel/sched/huc/Kconfig"),
];

/// A kernel that can be booted.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Flavour {
    /// A small desktop kernel
    #[default]
    Guest,
    /// With lockdep, slab checks, kmemleak and fault injection
    Debug,
    /// With Debian's choices: HZ=250, lazy preemption, uclamp, sched_ext
    Debian,
}

impl fmt::Display for Flavour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Guest => "guest",
            Self::Debug => "debug",
            Self::Debian => "debian",
        })
    }
}

/// One way to configure and make the kernel. Each has a build directory of its own.
pub struct Recipe<'a> {
    pub name: &'a str,
    /// Files in `scripts/config/` that go on top of `guest.config`.
    pub fragments: &'a [&'a str],
    pub make_args: &'a [&'a str],
}

/// The upstream source and what this checkout lays over it.
pub struct Linux<'a> {
    host: &'a Host,
    pub source: Artifact,
    pub overlay: Overlay,
}

impl<'a> Linux<'a> {
    pub fn prepare(host: &'a Host, own_source: Option<&Path>) -> Result<Self> {
        let mut overlay = Overlay::read(&host.repo, &PLACES, "patches/linux")?;
        overlay.files.retain(|path| {
            !path.ends_with("Cargo.toml") && !path.starts_with("kernel/sched/huc/policy/tests")
        });
        Ok(Self {
            host,
            source: source::linux(host, own_source)?,
            overlay,
        })
    }

    /// Builds `flavour` and returns its bzImage.
    pub fn image(&self, flavour: Flavour) -> Result<PathBuf> {
        let name = flavour.to_string();
        let recipe = Recipe {
            name: &name,
            fragments: &[&name],
            make_args: &[],
        };
        let options = self.options(&recipe)?;
        let built = self.build(
            &recipe,
            &options,
            &options,
            &["bzImage".into()],
            |objects, out| {
                for file in ["arch/x86/boot/bzImage", "System.map", ".config"].map(Path::new) {
                    fs::copy(
                        objects.join(file),
                        out.join(file.file_name().unwrap_or_default()),
                    )?;
                }
                Ok(())
            },
        )?;
        Ok(built.dir.join("bzImage"))
    }

    /// Compiles, under `recipe`, only the code that we add or patch.
    pub fn compile(&self, recipe: &Recipe) -> Result<()> {
        let options = self.options(recipe)?;
        // Much of guest.config depends on x86, on SMP or on HuC, which a check may take away.
        let mut required = self.read_fragments(recipe.fragments)?;
        required
            .entry("CONFIG_SCHED_HUC".into())
            .or_insert("y".into());

        let mut targets = vec!["kernel/sched/".to_owned()];
        if required["CONFIG_SCHED_HUC"] == "y" {
            targets.push("drivers/huc/".into());
        }
        // Files in kernel/sched/ include one another, so not every one is an object.
        let patched = self.overlay.patched_paths().into_iter();
        let objects = patched.filter(|path| {
            files::has_extension(path, &["c"])
                && !path.starts_with("kernel/sched")
                && !path.starts_with("rust")
        });
        targets.extend(objects.map(|path| path.with_extension("o").display().to_string()));
        self.build(recipe, &options, &required, &targets, |_, _| Ok(()))?;
        Ok(())
    }

    fn options(&self, recipe: &Recipe) -> Result<Options> {
        self.read_fragments(&[&["guest"], recipe.fragments].concat())
    }

    fn read_fragments(&self, names: &[&str]) -> Result<Options> {
        let mut options = Options::new();
        for name in names {
            let path = self.host.repo.join(format!("scripts/config/{name}.config"));
            options.extend(parse_options(&files::read_text(&path)?));
        }
        Ok(options)
    }

    fn build(
        &self,
        recipe: &Recipe,
        options: &Options,
        required: &Options,
        targets: &[String],
        keep: impl FnOnce(&Path, &Path) -> Result<()>,
    ) -> Result<Artifact> {
        let host = self.host;
        let kind = format!("kernel-{}", recipe.name);
        let fragment: String = options
            .iter()
            .map(|(name, value)| format!("{name}={value}\n"))
            .collect();
        let key = Key::default()
            .with(debian::toolchain_key(host)?)
            .with(self.source.key)
            .with(self.overlay.key())
            .with(&fragment)
            .with(recipe.make_args.join(" "))
            .with(targets.join(" "));
        host.cache.artifact(&kind, key, |out| {
            let step = Step::start(host, &kind, &format!("Building the {} kernel", recipe.name))?;
            let dir = host.cache.build_dir(&kind);
            let tree = self.overlay.apply(host, &step, &self.source, &dir)?;
            let objects = dir.join("obj");
            let make = || {
                let mut make = host
                    .sandbox()
                    .dir(&tree)
                    .command(["make", &format!("-j{}", cores())]);
                make.arg(format!("O={}", host.inside(&objects)))
                    .args(recipe.make_args);
                make.args(["KBUILD_BUILD_USER=huc", "KBUILD_BUILD_HOST=huc"]);
                make
            };

            // The base of tinyconfig, without the options that trade speed for size.
            let mut all = files::read_text(&tree.join("kernel/configs/tiny-base.config"))?;
            all.push_str(&fragment);
            files::write(&dir.join("wanted.config"), all)?;
            let wanted = format!(
                "KCONFIG_ALLCONFIG={}",
                host.inside(&dir.join("wanted.config"))
            );
            step.run(make().args([&wanted, "allnoconfig"]))?;
            let actual = parse_options(&files::read_text(&objects.join(".config"))?);
            let unmet = unmet_options(required, &actual).join(", ");
            ensure!(
                unmet.is_empty(),
                "Kconfig did not accept {unmet}: add what that depends on to scripts/config/"
            );

            step.run(make().args(targets))?;
            keep(&objects, out).context("the kernel build left no image")
        })
    }
}

type Options = BTreeMap<String, String>;

fn parse_options(config: &str) -> Options {
    let parse = |line: &str| {
        let unset = || Some((line.strip_prefix("# ")?.strip_suffix(" is not set")?, "n"));
        let (name, value) = unset().or_else(|| line.split_once('='))?;
        name.starts_with("CONFIG_")
            .then(|| (name.to_owned(), value.to_owned()))
    };
    config.lines().filter_map(parse).collect()
}

fn unmet_options(required: &Options, actual: &Options) -> Vec<String> {
    required
        .iter()
        .filter(|(name, value)| actual.get(*name).map_or("n", String::as_str) != *value)
        .map(|(name, value)| format!("{name}={value}"))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_that_kconfig_dropped_or_forced_is_noticed() {
        let required = parse_options("# HZ=250\nCONFIG_A=y\nCONFIG_B=y\nCONFIG_C=n\nCONFIG_D=n\n");
        let actual = parse_options("CONFIG_A=y\n# CONFIG_B is not set\nCONFIG_D=y\n");
        assert_eq!(
            unmet_options(&required, &actual),
            ["CONFIG_B=y", "CONFIG_D=n"]
        );
    }
}
