// SPDX-License-Identifier: GPL-2.0

//! One build of the kernel's packages, by its own `bindeb-pkg`, with a name and a key of its own.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};

use super::deb::{MAINTAINER, VERSION};
use super::kernel::{configure, Plan};
use super::programs::PACKAGING;
use crate::build::kconfig::Config;
use crate::host::cache::{Artifact, Cache};
use crate::host::key::Key;
use crate::host::step::Step;
use crate::host::{files, Host};

/// The build's name, and the cache's for its directory and its lock.
const NAME: &str = "package";
const KIND: &str = "kernel-package";

/// Where, among the objects, Kbuild makes the key that signs the modules.
const PRIVATE_KEY: &str = "certs/signing_key.pem";
/// Each command in the Debian root has a `/tmp` of its own, in memory. It goes with the command,
/// however that ends.
const FLEETING_KEY: &str = "/tmp/signing_key.pem";

/// Whoever installs a kernel has no use for its warnings, and gcc is faster if it need not trace
/// macros for them. This is only for objects, since bindgen's clang refuses that option.
const QUIET: &str = "$(if $(filter %.o,$@),-w -ftrack-macro-expansion=0)";

/// Takes the image's package, a path in it and the text for that.
const ADD_FILE: &str = r#"dpkg-deb --raw-extract "$0" tree; cd tree; umask 022
mkdir -p "${1%/*}"; printf %s "$2" > "$1"; md5sum "$1" >> DEBIAN/md5sums
cd ..; dpkg-deb --root-owner-group -Znone --build tree "$0"; rm -r tree"#;

/// Returns a directory with the packages of the image and of the headers.
pub fn build(plan: &Plan) -> Result<Artifact> {
    let host = plan.linux.host;
    let script = files::read_text(&host.repo.join(PACKAGING).join("wrap-kernel"))?;
    let plain = bindeb(plan)?;
    let (kind, key) = ("package-kernel", plain.key.with(&script));
    host.cache.artifact(kind, key, |out| {
        let step = Step::start(host, kind, "Packing the kernel")?;
        for name in super::output::copy(&plain, out)? {
            let words = ["sh", "-c", &script, "wrap-kernel", &name, VERSION];
            step.run(&mut host.sandbox().dir(out).command(words))?;
        }
        Ok(())
    })
}

fn bindeb(plan: &Plan) -> Result<Artifact> {
    let (host, config) = (plan.linux.host, Config::parse(&plan.config));
    let inputs = plan.linux.key()?.with(&plan.config).with(VERSION);
    let key = in_turn(&host.cache, inputs.with(&plan.origin))?;
    plan.linux.make(NAME, key, &[], |shop, out| {
        configure(shop, &config)?;
        let version = shop.make(["-s", "kernelversion"])?;
        let release = release(version.trim(), &now()?, &config);
        redirect_key(&shop.objects)?;
        // An interrupted build may have left its packages.
        let beside = shop.objects.join("..");
        (products(&beside)?.iter()).try_for_each(|path| files::remove(path))?;
        let (name, address) = MAINTAINER;
        shop.make([
            &format!("KERNELRELEASE={release}"),
            &format!("KDEB_PKGVERSION={}-{VERSION}", version.trim()),
            &format!("DEBFULLNAME={name}"),
            &format!("DEBEMAIL={address}"),
            &format!("CFLAGS_KERNEL={QUIET}"),
            &format!("CFLAGS_MODULE={QUIET}"),
            "KDEB_CHANGELOG_DIST=trixie",
            // They are packed again.
            "KDEB_COMPRESS=none",
            "DEB_BUILD_PROFILES=pkg.linux-upstream.nokerneldbg",
            "bindeb-pkg",
        ])?;
        for path in products(&beside)? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if name.starts_with("linux-image-") {
                // Kbuild's name for the directory: dpkg would take usr/lib for another.
                let place = format!("lib/modules/{release}/huc-build");
                fs::rename(&path, out.join(&*name))?;
                add_file(host, out, [&name, &place, &plan.origin])?;
            } else if name.starts_with("linux-headers-") {
                fs::rename(&path, out.join(&*name))?;
            } else {
                // Among them is a linux-libc-dev that would replace Debian's.
                files::remove(&path)?;
            }
        }
        Ok(())
    })
}

/// What `bindeb-pkg` has left in `dir`.
fn products(dir: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().starts_with(b"linux-") {
            paths.push(entry.path());
        }
    }
    Ok(paths)
}

fn add_file(host: &Host, dir: &Path, arguments: [&str; 3]) -> Result<()> {
    let log = host.cache.dir.join("logs/package-origin.log");
    let step = Step::logged_at(log, "Noting the kernel's origin")?;
    let mut command = host.sandbox().dir(dir).command(["sh", "-ec", ADD_FILE]);
    step.run(command.args(arguments)).map(drop)
}

/// The key for a build of `inputs`, which is the same only until something else has been built.
/// An older build from the cache would sort before that one, and so not become the default.
fn in_turn(cache: &Cache, inputs: Key) -> Result<Key> {
    let _lock = cache.lock(KIND)?;
    let record = cache.build_dir(KIND).with_extension("last");
    let last = files::read_text(&record).unwrap_or_default();
    let turn = match last.split_once(' ') {
        Some((key, turn)) if key == inputs.to_string() => turn.to_owned(),
        _ => inputs.with(last).to_string(),
    };
    files::write(&record, format!("{inputs} {turn}"))?;
    Ok(inputs.with(turn))
}

fn now() -> Result<String> {
    let date = Command::new("date").args(["-u", "+%Y%m%d.%H%M%S"]).output();
    let date = date.context("cannot run date")?;
    ensure!(date.status.success(), "date failed");
    Ok(String::from_utf8(date.stdout)?.trim().into())
}

/// The name of a build at `time`, such as `7.3.8-v20261231.070000-huc`.
///
/// GRUB and `linux-version` put letters after digits, so without the `v` it would come before a
/// plain `7.3.8-huc`. It is not in the configuration, since any change there recompiles all Rust.
fn release(version: &str, time: &str, config: &Config) -> String {
    let local = config.get("CONFIG_LOCALVERSION").trim_matches('"');
    let local = local.strip_suffix("-huc").unwrap_or(local);
    format!("{version}-v{time}{local}-huc")
}

/// Has the next make find no key, and make its new one where that cannot outlast it.
fn redirect_key(objects: &Path) -> Result<()> {
    let key = objects.join(PRIVATE_KEY);
    files::remove(&key)?;
    files::make_dir(key.parent().unwrap_or(objects))?;
    symlink(FLEETING_KEY, &key).with_context(|| format!("cannot write {}", key.display()))
}

/// Deletes a key that is on the disk. Whoever has it can sign modules for an installed kernel.
pub fn delete_stored_key(cache: &Cache) -> Result<()> {
    let key = cache.build_dir(KIND).join("obj").join(PRIVATE_KEY);
    if key.symlink_metadata().is_ok_and(|it| it.is_file()) {
        let _lock = cache.lock(KIND)?;
        files::remove(&key)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(version: &str, time: &str, local: &str) -> String {
        let config = Config::parse(&format!("CONFIG_LOCALVERSION=\"{local}\""));
        release(version, time, &config)
    }

    #[test]
    fn every_name_ends_in_huc() {
        let names = ["-huc", "", "-mine", "-mine-huc"].map(|it| named("7.3.8", "1.2", it));
        let (plain, own) = ("7.3.8-v1.2-huc", "7.3.8-v1.2-mine-huc");
        assert_eq!(names, [plain, plain, own, own]);
    }

    #[test]
    fn later_builds_sort_later_for_dpkg_and_grub() -> Result<()> {
        let names = [
            "7.3.8-huc".into(),
            named("7.3.8", "20261231.095959", "-mine"),
            named("7.3.8", "20261231.100000", "-huc"),
            named("7.3.8", &now()?.replacen("20", "21", 1), "-huc"),
            named("7.3.10", "20261231.000000", "-huc"),
        ];
        // The second is how GRUB's 10_linux sorts.
        let script = r#"dpkg --compare-versions "$0" lt "$1" &&
            printf 'vmlinuz-%s 2\n' "$0" "$1" | LC_ALL=C sort -VC"#;
        for pair in names.windows(2) {
            let status = Command::new("sh")
                .args(["-c", script])
                .args(pair)
                .status()?;
            assert!(status.success(), "{pair:?}");
        }
        Ok(())
    }

    #[test]
    fn only_the_latest_build_is_reused() -> Result<()> {
        let dir = tempfile::tempdir()?;
        let cache = Cache::at(dir.path())?;
        let key = |inputs| in_turn(&cache, Key::default().with(inputs));
        let first = key("a")?;
        assert_eq!(key("a")?, first);
        let other = key("b")?;
        let again = key("a")?;
        assert!(again != first && again != other && key("b")? != other);
        Ok(())
    }

    #[test]
    fn a_key_on_the_disk_is_deleted_and_the_next_is_made_elsewhere() -> Result<()> {
        let dir = tempfile::tempdir()?;
        let cache = Cache::at(dir.path())?;
        let objects = dir.path().join("build/kernel-package/obj");
        let key = objects.join("certs/signing_key.pem");
        files::write(&key, "secret")?;
        delete_stored_key(&cache)?;
        assert!(!key.exists());
        for _ in 0..2 {
            redirect_key(&objects)?;
            assert!(key.read_link()?.starts_with("/tmp"));
        }
        Ok(())
    }
}
