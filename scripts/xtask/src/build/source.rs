// SPDX-License-Identifier: GPL-2.0

//! Pristine upstream trees, unpacked into the cache.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};
use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use super::kconfig::Config;
use crate::host::cache::Artifact;
use crate::host::key::Key;
use crate::host::step::Step;
use crate::host::{debian, files, Host};

pub const LINUX_SERIES: &str = "7.3";
const LINUX_PACKAGE: &str = "linux-source-7.3";
const CONFIG_PACKAGE: &str = "linux-config-7.3";

const NO_SOURCE: &str =
    "cannot get Linux 7.3 from Debian, which may have moved on to a later series. \
    Download a linux-7.3.N tarball from kernel.org, and add --linux TARBALL to this command";
const NO_CONFIG: &str = "cannot get Debian's configuration for Linux 7.3. \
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

/// Linux: the user's own tree or tarball, or else Debian's package of our series.
pub fn linux(host: &Host, own: Option<&Path>, version: Option<&str>) -> Result<Artifact> {
    match own {
        None => from_debian(host, LINUX_PACKAGE, version, UNPACK).context(NO_SOURCE),
        Some(path) => own_linux(host, path).with_context(|| format!("--linux {}", path.display())),
    }
}

/// The version of Debian's latest source of our series.
pub fn latest_linux(host: &Host) -> Result<String> {
    debian::latest_version(host, LINUX_PACKAGE).context(NO_SOURCE)
}

/// The configuration of Debian's kernel for PCs.
pub fn debian_config(host: &Host) -> Result<Config> {
    let version = debian::latest_version(host, CONFIG_PACKAGE).context(NO_CONFIG)?;
    let unpacked = from_debian(host, CONFIG_PACKAGE, Some(&version), UNPACK_CONFIG)?;
    Config::read(&unpacked.dir.join("config"))
}

pub fn xserver(host: &Host, version: Option<&str>) -> Result<Artifact> {
    from_debian(host, "xorg-server-source", version, UNPACK)
}

/// With Debian's patches. `version` is that of the library's package.
pub fn wlroots(host: &Host, version: &str) -> Result<Artifact> {
    host.cache
        .artifact("wlroots-source", Key::default().with(version), |out| {
            let step = Step::start(host, "wlroots-source", "Fetching the source of wlroots")?;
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
    let path = path.canonicalize()?;
    let (key, mount, copy) = if path.is_dir() {
        check_series(&path)?;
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
    host.cache.artifact("linux-own", key, |out| {
        let step = Step::start(host, "linux-own", "Copying your Linux source")?;
        let mut command = host
            .sandbox()
            .bind(mount, "/mnt")
            .dir(out)
            .command(["bash", "-o", "pipefail", "-c", copy]);
        step.run(command.args(path.file_name()))?;
        check_series(out)?;
        // Kbuild refuses a separate output directory for a tree that was built in place.
        // Only then is it cleaned, which fails where a distribution has pruned drivers.
        if TRACES_OF_A_BUILD.iter().any(|it| out.join(it).exists()) {
            step.run(&mut host.sandbox().dir(out).command(["make", "mrproper"]))?;
        }
        Ok(())
    })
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

pub fn check_series(tree: &Path) -> Result<()> {
    let makefile = files::read_text(&tree.join("Makefile")).unwrap_or_default();
    let Some(series) = series_of(&makefile) else {
        bail!("not a Linux source tree: it has no Makefile that states a version");
    };
    ensure!(
        series == LINUX_SERIES,
        "this is Linux {series}, and HuC's patches are for {LINUX_SERIES}"
    );
    Ok(())
}

fn series_of(makefile: &str) -> Option<String> {
    let value = |name| {
        let mut assignments = makefile.lines().filter_map(|line| line.split_once('='));
        assignments
            .find(|(left, _)| left.trim() == name)
            .map(|(_, right)| right.trim())
    };
    Some(format!("{}.{}", value("VERSION")?, value("PATCHLEVEL")?))
}

#[cfg(test)]
mod tests {
    use super::series_of;

    #[test]
    fn the_series_is_read_from_the_makefile() {
        let makefile = "VERSION = 6\nPATCHLEVEL = 12\nSUBLEVEL = 4\n";
        assert_eq!(series_of(makefile).as_deref(), Some("6.12"));
        assert_eq!(series_of("VERSION = 1\nall:\n"), None);
    }
}
