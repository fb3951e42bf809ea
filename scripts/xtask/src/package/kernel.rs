// SPDX-License-Identifier: GPL-2.0

//! The kernel's packages, by its own `bindeb-pkg`.

use std::fs;
use std::path::Path;

use anyhow::{ensure, Result};

use super::deb::{MAINTAINER, VERSION};
use super::fragment::Symbols;
use super::programs::PACKAGING;
use super::trim::{usage::Usage, Trim};
use crate::build::kconfig::Config;
use crate::build::kernel::{Linux, Workshop};
use crate::build::source;
use crate::host::cache::Artifact;
use crate::host::step::Step;
use crate::host::{cores, files, Host};

/// Core-minutes for what is built in, and for each module, on an ordinary desktop's core.
const BASE_MINUTES: f64 = 50.0;
const MODULE_MINUTES: f64 = 0.12;

/// How the user wants the kernel.
pub struct Wishes<'a> {
    /// In the place of Debian's configuration.
    pub base: Option<Config>,
    pub on_top: Config,
    /// Only the modules for this are built.
    pub usage: Option<Usage>,
    pub own_source: Option<&'a Path>,
}

pub fn read_whole_config(path: &Path) -> Result<Config> {
    let config = Config::read(path)?;
    ensure!(
        config.get("CONFIG_X86_64") == "y",
        "{} is not the whole configuration of an x86-64 kernel; give single options with --fragment",
        path.display()
    );
    Ok(config)
}

/// The latest of Debian's source, unless the user has their own.
fn linux<'a>(host: &'a Host, own: Option<&Path>) -> Result<Linux<'a>> {
    let source = match own {
        None => source::debian_linux(host, &source::latest_linux(host)?)?,
        own => source::linux(host, own)?,
    };
    Linux::of(host, source)
}

fn configure(shop: &Workshop, config: &Config) -> Result<Config> {
    files::write(&shop.objects.join(".config"), config.to_string())?;
    shop.make(["olddefconfig"])?;
    shop.config()
}

fn trimmed(shop: &Workshop, whole: &Config, trim: &Trim) -> Result<Config> {
    let list = shop.objects.join("lsmod");
    files::write(&list, trim.list())?;
    shop.make([
        &format!("LSMOD={}", shop.host.inside(&list)),
        "localmodconfig",
    ])?;
    Ok(shop.config()?.with(&trim.options(whole)))
}

/// A kernel that is configured, and not yet built.
pub struct Plan<'a> {
    linux: Linux<'a>,
    /// The whole `.config`.
    pub config: String,
    /// What is in use and would have no driver.
    pub losses: Vec<String>,
}

pub fn plan<'a>(host: &'a Host, wishes: &Wishes) -> Result<Plan<'a>> {
    let linux = linux(host, wishes.own_source)?;
    let ours = Config::of_fragments(&host.repo, &["package"])?;
    let base = wishes
        .base
        .clone()
        .map_or_else(|| source::debian_config(host, &linux.source.dir), Ok)?;
    let wanted = base.clone().with(&ours).with(&wishes.on_top);
    let mut losses = Vec::new();
    let trim = wishes.usage.as_ref().map(|usage| {
        Trim::by_drivers(host, usage, &linux.source.dir).unwrap_or_else(|error| {
            losses.push(format!("whatever has been renamed or split ({error})"));
            Trim::by_name(usage)
        })
    });
    let kept = trim
        .as_ref()
        .map(|it| it.list() + &it.options(&wanted).to_string());
    let key = linux.key()?.with(wanted.to_string());
    let key = key.with(wishes.on_top.to_string());
    let key = key.with(kept.as_deref().unwrap_or("all"));
    let made = linux.make("configured", key, &[], |shop, out| {
        let symbols = Symbols::of(&shop.tree)?;
        let required = ours.with(&symbols.check(&wishes.on_top)?);
        let mut config = configure(shop, &base.with(&required))?;
        if let Some(trim) = &trim {
            config = configure(shop, &trimmed(shop, &config, trim)?.with(&required))?;
        }
        symbols.require(&required, &config)?;
        files::write(
            &out.join("config"),
            files::read(&shop.objects.join(".config"))?,
        )
    })?;
    let config = files::read_text(&made.dir.join("config"))?;
    losses.extend(
        trim.iter()
            .flat_map(|it| it.losses(&Config::parse(&config))),
    );
    Ok(Plan {
        linux,
        config,
        losses,
    })
}

impl Plan<'_> {
    /// What will be built, and how long that takes.
    pub fn summary(&self) -> String {
        let modules = self.config.lines().filter(|it| it.ends_with("=m")).count();
        let minutes = (BASE_MINUTES + MODULE_MINUTES * modules as f64) / cores() as f64;
        format!(
            "The kernel has about {modules} modules, and takes roughly {} minutes on {} cores.",
            5 * (minutes / 5.0).ceil() as u32,
            cores()
        )
    }
}

/// Returns a directory with the packages of the image and of the headers.
pub fn build(plan: &Plan) -> Result<Artifact> {
    let (host, plain) = (plan.linux.host, bindeb(plan)?);
    let script = files::read_text(&host.repo.join(PACKAGING).join("wrap-kernel"))?;
    let (kind, key) = ("package-kernel", plain.key.with(&script));
    host.cache.artifact(kind, key, |out| {
        let step = Step::start(host, kind, "Packing the kernel")?;
        for name in super::copy(&plain, out)? {
            let words = ["sh", "-c", &script, "wrap-kernel", &name, VERSION];
            step.run(&mut host.sandbox().dir(out).command(words))?;
        }
        Ok(())
    })
}

fn bindeb(Plan { linux, config, .. }: &Plan) -> Result<Artifact> {
    let key = linux.key()?.with(config).with(VERSION);
    linux.make("package", key, &[], |shop, out| {
        configure(shop, &Config::parse(config))?;
        let release = shop.make(["-s", "kernelversion"])?;
        let (name, address) = MAINTAINER;
        shop.make([
            &format!("KDEB_PKGVERSION={}-{VERSION}", release.trim()),
            &format!("DEBFULLNAME={name}"),
            &format!("DEBEMAIL={address}"),
            "KDEB_CHANGELOG_DIST=trixie",
            "DEB_BUILD_PROFILES=pkg.linux-upstream.nokerneldbg",
            "bindeb-pkg",
        ])?;
        // They are left beside the objects, with a linux-libc-dev that would replace Debian's.
        for entry in fs::read_dir(shop.objects.join(".."))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with("linux-image-") || name.starts_with("linux-headers-") {
                fs::rename(entry.path(), out.join(name))?;
            } else if name.starts_with("linux-") {
                files::remove(&entry.path())?;
            }
        }
        Ok(())
    })
}

/// Compiles only the code that we add or patch, under the whole of Debian's configuration.
pub fn compile_under_debians_config(linux: &Linux) -> Result<()> {
    let required = Config::of_fragments(&linux.host.repo, &["package", "werror"])?;
    let config = source::debian_config(linux.host, &linux.source.dir)?.with(&required);
    let key = linux.key()?.with(config.to_string());
    linux.make("debian-full", key, &[], |shop, _| {
        Symbols::of(&shop.tree)?.require(&required, &configure(shop, &config)?)?;
        shop.make(linux.our_targets(true)).map(drop)
    })?;
    Ok(())
}
