// SPDX-License-Identifier: GPL-2.0

//! The source and the configuration of the kernel to be packaged.

use std::path::Path;

use anyhow::{ensure, Result};

use super::fragment::Symbols;
use super::trim::{usage::Usage, Trim};
use crate::build::kconfig::Config;
use crate::build::kernel::{Linux, Workshop};
use crate::build::series::Package;
use crate::build::source;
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

/// The text of the image's `huc-build`, by which hucctl tells when and how to build again.
fn origin(debians: Option<&Package>, checkout: &Path, is_trimmed: bool) -> String {
    let source = debians.map(|it| format!("package={}\nversion={}\n", it.name, it.version));
    format!(
        "{}checkout={}\ntrimmed={}\n",
        source.unwrap_or_default(),
        checkout.display(),
        if is_trimmed { "yes" } else { "no" }
    )
}

pub fn configure(shop: &Workshop, config: &Config) -> Result<Config> {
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
    pub linux: Linux<'a>,
    /// See [`origin`].
    pub origin: String,
    /// The whole `.config`.
    pub config: String,
    /// What is in use and would have no driver.
    pub losses: Vec<String>,
}

pub fn plan<'a>(host: &'a Host, wishes: &Wishes) -> Result<Plan<'a>> {
    let (source, debians) = match wishes.own_source {
        None => {
            let latest = source::latest_linux(host)?;
            (source::debian_linux(host, &latest)?, Some(latest))
        }
        own => (source::linux(host, own)?, None),
    };
    let linux = Linux::of(host, source)?;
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
        origin: origin(debians.as_ref(), &host.repo, trim.is_some()),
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
