// SPDX-License-Identifier: GPL-2.0

//! Builds of the patched kernel: whole ones to boot, and compile-only checks.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{ensure, Context, Result};
use clap::ValueEnum;
use serde::Deserialize;

use super::kconfig::Config;
use super::overlay::Overlay;
use super::series::{Carried, Release, Series};
use super::{panics, source};
use crate::host::cache::Artifact;
use crate::host::key::Key;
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

/// Make's arguments for a cross build.
pub const FOR_ARM64: &[&str] = &["ARCH=arm64", "CROSS_COMPILE=aarch64-linux-gnu-"];

/// Make's arguments for the `debug` flavour. Its build thus serves as the check under Clippy too,
/// which would otherwise compile all of the kernel's Rust once more.
pub const FOR_DEBUG: &[&str] = &["CLIPPY=1", "KCFLAGS=-Werror", "KRUSTFLAGS=-Dwarnings"];

/// What the checkout at `repo` lays over that series of Linux.
pub fn overlay(repo: &Path, series: Series) -> Result<Overlay> {
    let overlay = Overlay::read(repo, &PLACES, "patches/linux")?;
    let mut overlay = overlay.for_series(&series.to_string());
    let policy = Path::new("kernel/sched/huc/policy");
    let for_cargo = ["Cargo.toml", "lib.rs", "benches", "tests"].map(|name| policy.join(name));
    let is_for_cargo = |path: &Path| for_cargo.iter().any(|place| path.starts_with(place));
    // The README's screenshot, which no patch could carry.
    overlay
        .files
        .retain(|path| !is_for_cargo(path) && !files::has_extension(path, &["png"]));
    Ok(overlay)
}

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
    /// The guest's configuration, on Linux without HuC's patches
    Stock,
}

impl fmt::Display for Flavour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Guest => "guest",
            Self::Debug => "debug",
            Self::Debian => "debian",
            Self::Stock => "stock",
        })
    }
}

/// One way to configure and compile the kernel.
pub struct Recipe<'a> {
    /// Of its build directory.
    pub name: &'a str,
    /// Files in `scripts/config/` that go on top of `guest.config`.
    pub fragments: &'a [&'a str],
    pub make_args: &'a [&'a str],
}

/// The upstream source and what this checkout lays over it.
pub struct Linux<'a> {
    pub host: &'a Host,
    pub source: Artifact,
    pub overlay: Overlay,
}

/// A patched tree and its objects, for as long as one build has them.
pub struct Workshop<'a> {
    pub host: &'a Host,
    pub objects: PathBuf,
    pub tree: PathBuf,
    make_args: &'a [&'a str],
    step: Step,
}

impl Workshop<'_> {
    /// Returns what make printed.
    pub fn make<S: AsRef<OsStr>>(&self, words: impl IntoIterator<Item = S>) -> Result<String> {
        let sandbox = self.host.sandbox().dir(&self.tree);
        let mut make = sandbox.command(["make", &format!("-j{}", cores())]);
        make.arg(format!("O={}", self.host.inside(&self.objects)));
        make.args(["KBUILD_BUILD_USER=huc", "KBUILD_BUILD_HOST=huc"]);
        self.step.run(make.args(self.make_args).args(words))
    }

    pub fn config(&self) -> Result<Config> {
        Config::read(&self.objects.join(".config"))
    }

    /// Checks an x86 build of HuC. Debug assertions are meant to panic, so one with those is spared.
    fn rule_out_panics(&self) -> Result<()> {
        let config = self.config()?;
        let has = |name| config.get(name) == "y";
        if !has("CONFIG_SCHED_HUC") || !has("CONFIG_X86") || has("CONFIG_RUST_DEBUG_ASSERTIONS") {
            return Ok(());
        }
        let sandbox = self.host.sandbox().dir(&self.objects);
        let mut objdump = sandbox.command(["sh", "-c", r#"objdump "$@" > huc.listing"#, "sh"]);
        (self.step).run(objdump.args(panics::OBJDUMP).args(panics::OBJECTS))?;
        let header = files::read_text(&self.tree.join(panics::HEADER))?;
        panics::check(
            &header,
            &files::read_text(&self.objects.join("huc.listing"))?,
        )
    }

    /// Turns on `options` and nothing else.
    fn configure(&self, options: &Config, required: &Config) -> Result<()> {
        // The base of tinyconfig, without the options that trade speed for size.
        let base = Config::read(&self.tree.join("kernel/configs/tiny-base.config"))?;
        let wanted = self.objects.with_file_name("wanted.config");
        files::write(&wanted, base.with(options).to_string())?;
        self.make([
            &format!("KCONFIG_ALLCONFIG={}", self.host.inside(&wanted)),
            "allnoconfig",
        ])?;
        let unmet = required.unmet_by(&self.config()?);
        ensure!(
            unmet.is_empty(),
            "Kconfig did not accept {unmet}: add what that depends on to scripts/config/"
        );
        Ok(())
    }
}

impl<'a> Linux<'a> {
    pub fn prepare(host: &'a Host, own_source: Option<&Path>) -> Result<Self> {
        Self::of(host, source::linux(host, own_source)?)
    }

    pub fn of(host: &'a Host, source: Artifact) -> Result<Self> {
        let series = Carried::read(&host.repo)?.check(&source.dir)?;
        Ok(Self {
            host,
            source,
            overlay: overlay(&host.repo, series)?,
        })
    }

    /// Those files of `scripts/config/`, and the one that is named for this series if there is one.
    fn options(&self, fragments: &[&str]) -> Result<Config> {
        let own = format!("linux-{}", Release::of_tree(&self.source.dir)?.series);
        let is_there = fs::exists(self.host.repo.join(format!("scripts/config/{own}.config")))?;
        let all = fragments.iter().copied().chain(is_there.then_some(&*own));
        Config::of_fragments(&self.host.repo, &Vec::from_iter(all))
    }

    /// Builds `flavour` and returns its bzImage.
    pub fn image(&self, flavour: Flavour) -> Result<PathBuf> {
        let unpatched = Self {
            host: self.host,
            source: self.source.clone(),
            overlay: Overlay::default(),
        };
        let linux = if flavour == Flavour::Stock {
            &unpatched
        } else {
            self
        };
        let name = flavour.to_string();
        let options = self.options(&["guest", &name])?;
        let args = match flavour {
            Flavour::Debug => FOR_DEBUG,
            _ => &[],
        };
        linux.link(&name, &options, args, ("arch/x86/boot/bzImage", &[]))
    }

    /// Builds the least kernel that runs HuC on arm64, and returns its Image.
    pub fn arm64_image(&self) -> Result<PathBuf> {
        let options = self.options(&["arm64"])?;
        let files = (
            "arch/arm64/boot/Image",
            &["drivers/huc/test_cpufreq.ko"][..],
        );
        self.link("arm64-guest", &options, FOR_ARM64, files)
    }

    /// Builds a whole kernel, which make leaves at `image`, and keeps `modules` beside that.
    fn link(
        &self,
        name: &str,
        options: &Config,
        args: &[&str],
        (image, modules): (&str, &[&str]),
    ) -> Result<PathBuf> {
        let target = Path::new(image).file_name().unwrap_or_default();
        let key = self.key()?.with(options.to_string());
        let quiet = self.quiet_upstream();
        let built = self.make(name, key, &[args, &[&quiet]].concat(), |shop, out| {
            shop.configure(options, options)?;
            shop.make([target])?;
            shop.rule_out_panics()?;
            if !modules.is_empty() {
                shop.make(["modules"])?;
            }
            for file in [&[image, "System.map", ".config"], modules].concat() {
                let file = Path::new(file);
                let name = file.file_name().unwrap_or_default();
                fs::copy(shop.objects.join(file), out.join(name))
                    .context("the kernel build left no image")?;
            }
            Ok(())
        })?;
        Ok(built.dir.join(target))
    }

    /// Compiles, under `recipe`, only the code that we add or patch.
    pub fn compile(&self, recipe: &Recipe) -> Result<()> {
        let fragments = Config::of_fragments(&self.host.repo, recipe.fragments)?;
        let options = self.options(&["guest"])?.with(&fragments);
        // Much of guest.config depends on x86, on SMP or on HuC, which a check may take away.
        let required = Config::parse("CONFIG_SCHED_HUC=y").with(&fragments);
        // A whole kernel may have the same options and directory.
        let key = self.key()?.with(options.to_string()).with("only our code");
        let quiet = self.quiet_upstream();
        let args = [recipe.make_args, &[&quiet]].concat();
        self.make(recipe.name, key, &args, |shop, _| {
            shop.configure(&options, &required)?;
            shop.make(self.our_targets(required.get("CONFIG_SCHED_HUC") == "y"))
                .map(drop)
        })?;
        Ok(())
    }

    /// Make's targets for the code that we add or patch.
    pub fn our_targets(&self, with_huc: bool) -> Vec<String> {
        let mut targets = vec!["kernel/sched/".to_owned()];
        targets.extend(with_huc.then(|| "drivers/huc/".into()));
        // Files in kernel/sched/ include one another, so not every one is an object.
        let patched = self.overlay.patched_paths().into_iter();
        let objects = patched.filter(|path| {
            files::has_extension(path, &["c"])
                && !path.starts_with("kernel/sched")
                && !path.starts_with("rust")
        });
        let objects = objects.map(|path| path.with_extension("o").display().to_string());
        // rtmutex.c is compiled only as a part of another file.
        targets.extend(objects.map(|name| name.replace("/rtmutex.o", "/rtmutex_api.o")));
        targets
    }

    /// Make's argument to compile the C files that we leave alone without diagnostics. Their
    /// warnings are not ours to mend, and gcc is a tenth faster if it need not trace their macros.
    fn quiet_upstream(&self) -> String {
        let ours = self.our_targets(true).into_iter();
        let ours = Vec::from_iter(ours.map(|target| target + "%")).join(" ");
        format!(
            "CFLAGS_KERNEL=$(if $(filter-out {ours},$(filter %.o,$@)),-w -ftrack-macro-expansion=0)"
        )
    }

    /// Covers the compilers and all the source.
    pub fn key(&self) -> Result<Key> {
        let toolchain = debian::toolchain_key(self.host)?;
        Ok(toolchain.with(self.source.key).with(self.overlay.key()))
    }

    /// Returns the artifact for `key`, which `work` makes in the build directory `name` if need be.
    pub fn make(
        &self,
        name: &str,
        key: Key,
        make_args: &[&str],
        work: impl FnOnce(&Workshop, &Path) -> Result<()>,
    ) -> Result<Artifact> {
        let (host, kind) = (self.host, format!("kernel-{name}"));
        host.cache
            .artifact(&kind, key.with(make_args.join(" ")), |out| {
                let step = Step::start(host, &kind, &format!("Building the {name} kernel"))?;
                let dir = host.cache.build_dir(&kind);
                let tree = self.overlay.apply(host, &step, &self.source, &dir)?;
                let objects = dir.join("obj");
                work(
                    &Workshop {
                        host,
                        objects,
                        tree,
                        make_args,
                        step,
                    },
                    out,
                )
            })
    }
}
