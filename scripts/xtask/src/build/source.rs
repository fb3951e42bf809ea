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
/// `sched_class::set_next_task()` takes another argument before 7.3.8.
const LEAST_SUBLEVEL: u32 = 8;
const LINUX_PACKAGE: &str = "linux-source-7.3";
const CONFIG_PACKAGE: &str = "linux-config-7.3";

const NO_SOURCE: &str =
    "cannot get Linux 7.3 from Debian, which may have moved on to a later series. \
    Download the latest linux-7.3.N tarball from kernel.org, and add --linux TARBALL to this command";
const OLD_SOURCE: &str = "cannot use the Linux source in the cache. \
    Remove the cache to get Debian's latest, or add --linux TARBALL to this command";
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
        None => {
            let source = from_debian(host, LINUX_PACKAGE, version, UNPACK).context(NO_SOURCE)?;
            check_version(&source.dir).context(OLD_SOURCE)?;
            Ok(source)
        }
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
        check_version(&path)?;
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
        check_version(out)?;
        // Kbuild refuses a separate output directory for a tree that was built in place.
        // Only then is it cleaned, which fails where a distribution has pruned drivers.
        if TRACES_OF_A_BUILD.iter().any(|it| out.join(it).exists()) {
            step.run(&mut host.sandbox().dir(out).command(["make", "mrproper"]))?;
        }
        Ok(())
    })?;
    // The cache may hold the copy from a checkout that took older trees.
    check_version(&source.dir)?;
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

/// Fails unless `tree` is a Linux that HuC compiles in.
pub fn check_version(tree: &Path) -> Result<()> {
    let makefile = files::read_text(&tree.join("Makefile")).unwrap_or_default();
    let Some((series, sublevel)) = version_of(&makefile) else {
        bail!("not a Linux source tree: it has no Makefile that states a version");
    };
    ensure!(
        series == LINUX_SERIES && sublevel >= LEAST_SUBLEVEL,
        "this is Linux {series}.{sublevel}, and HuC needs {LINUX_SERIES}.{LEAST_SUBLEVEL} or a \
         later {LINUX_SERIES}.N"
    );
    Ok(())
}

/// The series, such as 7.3, and the number of the stable release within it.
fn version_of(makefile: &str) -> Option<(String, u32)> {
    let value = |name| {
        let mut assignments = makefile.lines().filter_map(|line| line.split_once('='));
        assignments
            .find(|(left, _)| left.trim() == name)
            .map(|(_, right)| right.trim())
    };
    let series = format!("{}.{}", value("VERSION")?, value("PATCHLEVEL")?);
    Some((series, value("SUBLEVEL")?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::check_version;

    fn complaint(makefile: &str) -> Option<String> {
        let tree = tempfile::tempdir().unwrap();
        std::fs::write(tree.path().join("Makefile"), makefile).unwrap();
        check_version(tree.path()).err().map(|it| it.to_string())
    }

    fn makefile([version, patchlevel, sublevel]: [u32; 3]) -> String {
        format!("VERSION = {version}\nPATCHLEVEL = {patchlevel}\nSUBLEVEL = {sublevel}\n")
    }

    #[test]
    fn only_7_3_8_and_later_in_its_series_are_taken() {
        for version in [[7, 3, 8], [7, 3, 10]] {
            assert_eq!(complaint(&makefile(version)), None);
        }
        for version @ [a, b, c] in [[7, 3, 7], [7, 3, 0], [7, 4, 9], [6, 12, 48]] {
            let wanted = format!("this is Linux {a}.{b}.{c}, and HuC needs 7.3.8 or a later 7.3.N");
            assert_eq!(complaint(&makefile(version)), Some(wanted));
        }
    }

    #[test]
    fn the_makefile_of_another_project_is_refused() {
        let complaint = complaint("VERSION = 1\nall:\n").unwrap();
        assert!(complaint.starts_with("not a Linux source tree"));
    }
}
