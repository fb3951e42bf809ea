// SPDX-License-Identifier: GPL-2.0

//! The source and the configuration of the kernel to be packaged.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{ensure, Result};
use serde::{Deserialize, Serialize};

use super::fragment::Symbols;
use super::trim::{report::LeftOut, usage::Usage, Trim};
use crate::build::kconfig::Config;
use crate::build::kernel::{Linux, Workshop};
use crate::build::series::Package;
use crate::build::source;
use crate::host::{cores, files, Host};

/// Core-minutes for what is built in, and for each module, on an ordinary desktop's core.
const BASE_MINUTES: f64 = 50.0;
const MODULE_MINUTES: f64 = 0.12;
/// The same for one of the classes that `--trim` always keeps, most of which are a single file.
const SMALL_MODULE_MINUTES: f64 = 0.04;

/// How the user wants the kernel.
#[derive(Default, Deserialize, Serialize)]
pub struct Wishes {
    /// In the place of Debian's configuration.
    pub base: Option<Config>,
    pub on_top: Config,
    /// Only the modules for this are built.
    pub usage: Option<Usage>,
    /// Modules that are built in any case.
    pub added: BTreeSet<String>,
    pub own_source: Option<PathBuf>,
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
    /// What is wanted and would have no driver, each with what to do about it.
    pub losses: BTreeMap<String, String>,
    /// Of a trimmed kernel.
    pub left_out: Option<LeftOut>,
    small_modules: usize,
}

pub fn plan<'a>(host: &'a Host, wishes: &Wishes) -> Result<Plan<'a>> {
    let (source, debians) = match wishes.own_source.as_deref() {
        None => {
            let latest = source::latest_linux(host)?;
            (source::debian_linux(host, &latest)?, Some(latest))
        }
        own => (source::linux(host, own)?, None),
    };
    let linux = Linux::of(host, source)?;
    let ours = Config::of_fragments(&host.repo, &["huc", "package"])?;
    let base = wishes
        .base
        .clone()
        .map_or_else(|| source::debian_config(host, &linux.source.dir), Ok)?;
    let ours = ours.with(&symbol_versions(&base.clone().with(&wishes.on_top)));
    let trim = choose_modules(host, wishes, &linux.source.dir)?;
    let base = trim.iter().fold(base, |base, it| it.with_added(base));
    let cut = trim.as_ref().filter(|_| wishes.usage.is_some());
    let wanted = base.clone().with(&ours).with(&wishes.on_top);
    let kept = cut.map(|it| it.list() + &it.options(&wanted).to_string());
    let key = linux.key()?.with(wanted.to_string());
    let key = key.with(wishes.on_top.to_string());
    let key = key.with(kept.as_deref().unwrap_or("all"));
    let made = linux.make("configured", key, &[], |shop, out| {
        let symbols = Symbols::of(&shop.tree)?;
        let required = ours.with(&symbols.check(&wishes.on_top)?);
        let mut config = configure(shop, &base.with(&required))?;
        if let Some(trim) = cut {
            config = configure(shop, &trimmed(shop, &config, trim)?.with(&required))?;
        }
        symbols.require(&required, &config)?;
        files::write(
            &out.join("config"),
            files::read(&shop.objects.join(".config"))?,
        )
    })?;
    let config = files::read_text(&made.dir.join("config"))?;
    let settings = Config::parse(&config);
    Ok(Plan {
        linux,
        origin: origin(debians.as_ref(), &host.repo, cut.is_some()),
        config,
        losses: trim.iter().flat_map(|it| it.losses(&settings)).collect(),
        left_out: cut.map(|it| it.left_out(&settings)),
        small_modules: cut.map_or(0, |it| it.for_later(&settings)),
    })
}

/// Rust's symbols can be versioned only from whole debugging information. Without that, a
/// configuration that has `MODVERSIONS` would lose Rust, and HuC with it.
fn symbol_versions(wanted: &Config) -> Config {
    let has = |name: &str| wanted.get(&format!("CONFIG_{name}")) == "y";
    let is_possible = has("DEBUG_INFO")
        && !["DEBUG_INFO_REDUCED", "DEBUG_INFO_SPLIT", "LTO"]
            .into_iter()
            .any(has);
    Config::parse(match has("MODVERSIONS") && is_possible {
        true => "CONFIG_GENKSYMS=n\nCONFIG_GENDWARFKSYMS=y",
        false => "CONFIG_MODVERSIONS=n",
    })
}

/// Nothing, if the wishes name no modules.
fn choose_modules(host: &Host, wishes: &Wishes, tree: &Path) -> Result<Option<Trim>> {
    if wishes.usage.is_none() && wishes.added.is_empty() {
        return Ok(None);
    }
    let mut trim = Trim::new(host, tree)?;
    wishes.usage.iter().for_each(|usage| trim.keep(usage));
    wishes.added.iter().for_each(|module| trim.add(module));
    trim.keep_built_by(&wishes.on_top);
    Ok(Some(trim))
}

impl Plan<'_> {
    /// What will be built, and how long that takes.
    pub fn summary(&self) -> String {
        let modules = self.config.lines().filter(|it| it.ends_with("=m")).count();
        let others = modules.saturating_sub(self.small_modules);
        let work =
            SMALL_MODULE_MINUTES * self.small_modules as f64 + MODULE_MINUTES * others as f64;
        let minutes = (BASE_MINUTES + work) / cores() as f64;
        format!(
            "The kernel has about {modules} modules, and takes roughly {} minutes on {} cores.",
            5 * (minutes / 5.0).ceil() as u32,
            cores()
        )
    }
}

/// Compiles only the code that we add or patch, under the whole of Debian's configuration.
pub fn compile_under_debians_config(linux: &Linux) -> Result<()> {
    let required = Config::of_fragments(&linux.host.repo, &["huc", "package", "werror"])?;
    let config = source::debian_config(linux.host, &linux.source.dir)?.with(&required);
    let key = linux.key()?.with(config.to_string());
    linux.make("debian-full", key, &[], |shop, _| {
        Symbols::of(&shop.tree)?.require(&required, &configure(shop, &config)?)?;
        shop.make(linux.our_targets(true)).map(drop)
    })?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbol_versions_are_kept_where_rust_can_have_them() {
        let chosen = |more: &str| {
            let wanted = Config::parse(&format!("CONFIG_MODVERSIONS=y\n{more}"));
            symbol_versions(&wanted).get("CONFIG_GENDWARFKSYMS") == "y"
        };
        assert!(chosen("CONFIG_DEBUG_INFO=y"));
        assert!(!chosen("") && !chosen("CONFIG_DEBUG_INFO=y\nCONFIG_LTO=y"));
    }

    #[test]
    fn a_kernel_from_the_users_own_source_names_no_package() {
        let text = origin(None, Path::new("/home/me/my huc"), false);
        assert_eq!(text, "checkout=/home/me/my huc\ntrimmed=no\n");
    }
}
