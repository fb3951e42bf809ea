// SPDX-License-Identifier: GPL-2.0

//! Pristine upstream trees, unpacked into the cache.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use super::kconfig::Config;
use super::series::{Carried, Package, Release, Served};
use crate::host::cache::Artifact;
use crate::host::key::Key;
use crate::host::step::Step;
use crate::host::{debian, files, Host};

/// The names of Debian's packages end in the series.
const SOURCES: &str = "linux-source-";
const CONFIGS: &str = "linux-config-";

const OLD_SOURCE: &str = "cannot use the Linux source in the cache. \
    Remove the cache to get Debian's latest, or add --linux TARBALL to this command";
const NO_CONFIG: &str = "Debian serves no configuration of Linux. \
    Give your own with --config /boot/config-$(uname -r)";

const TRACES_OF_A_BUILD: [&str; 4] = [
    ".config",
    "include/config",
    "arch/x86/include/generated",
    "arch/arm64/include/generated",
];

/// Takes the directory into which a package has been unpacked.
const UNPACK: &str = r#"tar -xf "$0"/usr/src/*.tar.* --strip-components=1 --no-same-owner"#;
const UNPACK_CONFIG: &str = r#"xzcat "$0"/usr/src/*/config.amd64_none_amd64.xz > config"#;

/// Linux: the user's own tree or tarball, or else Debian's, which is fetched once for each series.
pub fn linux(host: &Host, own: Option<&Path>) -> Result<Artifact> {
    if let Some(path) = own {
        return own_linux(host, path).with_context(|| format!("--linux {}", path.display()));
    }
    let carried = Carried::wanted(&host.repo)?;
    let mut names = carried.series().map(|series| format!("{SOURCES}{series}"));
    let is_cached = |name: &String| host.cache.has(name, Key::default().with(name));
    // What the cache has serves without the network, and after Debian has dropped it.
    let name = match names.find(is_cached) {
        Some(name) => name,
        None => latest_linux(host)?.name,
    };
    let source = from_debian(host, &name, None, UNPACK)?;
    carried.check(&source.dir).context(OLD_SOURCE)?;
    Ok(source)
}

/// Debian's sources of Linux.
pub fn served(host: &Host) -> Result<Served> {
    Served::ask(host, SOURCES)
}

/// Debian's latest source of the newest series that HuC has patches for.
pub fn latest_linux(host: &Host) -> Result<Package> {
    let served = served(host)?;
    let chosen = Carried::wanted(&host.repo)?.choose(&served)?.clone();
    if let Some(next) = Carried::read(&host.repo)?.successor(&served) {
        eprintln!(
            "warning: Debian has moved on to Linux {next}, so the fixes for {} will soon end. \
             This HuC has no patches for {next}: look for a later one (git pull)",
            chosen.release.series
        );
    }
    Ok(chosen)
}

/// The tree of exactly that version.
pub fn debian_linux(host: &Host, package: &Package) -> Result<Artifact> {
    from_debian(host, &package.name, Some(&package.version), UNPACK)
}

/// The package with the configurations of Debian's kernel that is nearest to the Linux in `tree`.
pub fn nearest_debian(host: &Host, tree: &Path) -> Result<Package> {
    let series = Release::of_tree(tree)?.series;
    let served = Served::ask(host, CONFIGS)?;
    served.nearest(series).cloned().context(NO_CONFIG)
}

/// The configuration of Debian's kernel for PCs, for the Linux in `tree`.
pub fn debian_config(host: &Host, tree: &Path) -> Result<Config> {
    let Package { name, version, .. } = nearest_debian(host, tree)?;
    let unpacked = from_debian(host, &name, Some(&version), UNPACK_CONFIG)?;
    Config::read(&unpacked.dir.join("config"))
}

pub fn xserver(host: &Host, version: Option<&str>) -> Result<Artifact> {
    from_debian(host, "xorg-server-source", version, UNPACK)
}

/// With Debian's patches. `version` is that of the library's package.
pub fn wlroots(host: &Host, version: &str) -> Result<Artifact> {
    let kind = &host.in_use.own("wlroots-source");
    host.cache
        .artifact(kind, Key::default().with(version), |out| {
            let step = Step::start(host, kind, "Fetching the source of wlroots")?;
            debian::download_source(host, &step, "wlroots", out)
        })
}

/// Fetches `package` once, or with a `version` again whenever that has changed.
fn from_debian(
    host: &Host,
    package: &str,
    version: Option<&str>,
    unpack: &str,
) -> Result<Artifact> {
    let key = version
        .into_iter()
        .fold(Key::default().with(package), Key::with);
    host.cache.artifact(package, key, |out| {
        let step = Step::start(host, package, &format!("Fetching {package}"))?;
        let download = host.cache.build_dir(package);
        files::remove(&download)?;
        files::make_dir(&download)?;
        debian::download(host, &step, package, &download)?;
        let script = ["sh", "-c", unpack, &host.inside(&download)];
        step.run(&mut host.sandbox().dir(out).command(script))?;
        files::remove(&download)
    })
}

fn own_linux(host: &Host, path: &Path) -> Result<Artifact> {
    let (path, carried) = (path.canonicalize()?, Carried::read(&host.repo)?);
    let (key, mount, copy) = if path.is_dir() {
        carried.check(&path)?;
        let copy = "tar -C /mnt --exclude=./.git -c . | tar -x --no-same-owner";
        (tree_key(&path)?, path.as_path(), copy)
    } else {
        let mut hash = Sha256::new();
        std::io::copy(&mut File::open(&path)?, &mut hash)?;
        let copy = r#"tar -xf "/mnt/$0" --strip-components=1 --no-same-owner"#;
        (
            Key::default().with(hash.finalize()),
            path.parent().unwrap_or(&path),
            copy,
        )
    };
    let source = host.cache.artifact("linux-own", key, |out| {
        let step = Step::start(host, "linux-own", "Copying your Linux source")?;
        let mut command = host
            .sandbox()
            .bind(mount, "/mnt")
            .dir(out)
            .command(["bash", "-o", "pipefail", "-c", copy]);
        step.run(command.args(path.file_name()))?;
        carried.check(out)?;
        // Kbuild refuses a separate output directory for a tree that was built in place.
        // Only then is it cleaned, which fails where a distribution has pruned drivers.
        if TRACES_OF_A_BUILD.iter().any(|it| out.join(it).exists()) {
            step.run(&mut host.sandbox().dir(out).command(["make", "mrproper"]))?;
        }
        Ok(())
    })?;
    // The cache may hold the copy from a checkout that took older trees.
    carried.check(&source.dir)?;
    Ok(source)
}

/// Like make, trusts sizes and time stamps: reading a whole tree would take too long.
fn tree_key(dir: &Path) -> Result<Key> {
    let mut key = Key::default();
    let entries = WalkDir::new(dir).sort_by_file_name().into_iter();
    for entry in entries.filter_entry(|entry| entry.file_name() != ".git") {
        let entry = entry?;
        let stat = entry.metadata()?;
        if !stat.is_dir() {
            let name = entry.path().strip_prefix(dir)?.display();
            key = key.with(format!(
                "{name} {} {}.{}",
                stat.len(),
                stat.mtime(),
                stat.mtime_nsec()
            ));
        }
    }
    Ok(key)
}
