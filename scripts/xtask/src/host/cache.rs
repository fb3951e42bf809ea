// SPDX-License-Identifier: GPL-2.0

//! The cache that all checkouts share: locks, and finished artifacts stored by their inputs.

use std::cmp::Reverse;
use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use rustix::fs::{flock, FlockOperation};

use super::files;
use super::key::Key;

/// An artifact used this recently may belong to a run in another checkout.
const IN_USE: Duration = Duration::from_secs(2 * 3600);
/// How many artifacts of one kind stay, however old they are.
const KEPT: usize = 2;

/// A finished directory in the store, which never changes.
#[derive(Clone)]
pub struct Artifact {
    pub dir: PathBuf,
    pub key: Key,
}

#[derive(Clone)]
pub struct Cache {
    pub dir: PathBuf,
}

impl Cache {
    pub fn open() -> Result<Self> {
        let var = |name| {
            env::var_os(name)
                .filter(|v| !v.is_empty())
                .map(PathBuf::from)
        };
        let dir = var("HUC_CACHE")
            .or_else(|| Some(var("XDG_CACHE_HOME")?.join("huc")))
            .or_else(|| Some(var("HOME")?.join(".cache/huc")))
            .context("HOME is not set: set HUC_CACHE to a directory for the cache")?;
        Self::at(&dir).context("set HUC_CACHE to a writable directory with 30 GB free")
    }

    pub fn at(dir: &Path) -> Result<Self> {
        for name in ["locks", "logs", "store", "build"] {
            files::make_dir(&dir.join(name))?;
        }
        Ok(Self {
            dir: dir.canonicalize()?,
        })
    }

    /// Excludes other runs from `name` until the file is dropped.
    pub fn lock(&self, name: &str) -> Result<File> {
        let path = self.dir.join("locks").join(name);
        let file =
            File::create(&path).with_context(|| format!("cannot open {}", path.display()))?;
        if flock(&file, FlockOperation::NonBlockingLockExclusive).is_err() {
            eprintln!("waiting for another build to finish with {name}");
            flock(&file, FlockOperation::LockExclusive)?;
        }
        Ok(file)
    }

    /// The incremental build directory of `kind`, for use while making such an artifact.
    pub fn build_dir(&self, kind: &str) -> PathBuf {
        self.dir.join("build").join(kind)
    }

    /// A directory that is removed when dropped, and that the Debian root can reach.
    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        Ok(tempfile::tempdir_in(self.dir.join("build"))?)
    }

    pub fn has(&self, kind: &str, key: Key) -> bool {
        self.shelf(kind).join(key.to_string()).exists()
    }

    fn shelf(&self, kind: &str) -> PathBuf {
        self.dir.join("store").join(kind)
    }

    /// Returns the artifact for `key`. If there is none, `make` fills an empty directory,
    /// under the lock of `kind`; only a complete result is ever stored.
    pub fn artifact(
        &self,
        kind: &str,
        key: Key,
        make: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<Artifact> {
        let shelf = self.shelf(kind);
        let dir = shelf.join(key.to_string());
        if !dir.exists() {
            let _lock = self.lock(kind)?;
            if !dir.exists() {
                let partial = shelf.join("partial");
                files::remove(&partial)?;
                files::make_dir(&partial)?;
                prune(&shelf, &partial)?;
                make(&partial)?;
                fs::rename(&partial, &dir)?;
            }
        }
        File::open(&dir)?.set_modified(SystemTime::now())?;
        Ok(Artifact { dir, key })
    }
}

/// Removes old artifacts, each by way of the empty `scratch` so that none is left half removed.
fn prune(shelf: &Path, scratch: &Path) -> Result<()> {
    let mut by_use = Vec::new();
    for entry in fs::read_dir(shelf)? {
        let path = entry?.path();
        if path != scratch {
            by_use.push((Reverse(path.metadata()?.modified()?), path));
        }
    }
    by_use.sort();
    for (Reverse(used), path) in by_use.iter().skip(KEPT - 1) {
        if used.elapsed().is_ok_and(|age| age > IN_USE) {
            let doomed = scratch.join("old");
            fs::rename(path, &doomed)?;
            files::remove(&doomed)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use anyhow::bail;

    #[test]
    fn a_failed_build_is_retried_and_a_finished_one_is_not() -> Result<()> {
        let dir = tempfile::tempdir()?;
        let cache = Cache::at(dir.path())?;
        let failed = cache.artifact("kind", Key::default(), |out| {
            files::write(&out.join("half"), "")?;
            bail!("interrupted")
        });
        assert!(failed.is_err());
        cache.artifact("kind", Key::default(), |out| {
            files::write(&out.join("whole"), "")
        })?;
        let found = cache.artifact("kind", Key::default(), |_| bail!("built twice"))?;
        assert!(found.dir.join("whole").exists() && !found.dir.join("half").exists());
        Ok(())
    }

    #[test]
    fn only_old_artifacts_are_pruned() -> Result<()> {
        let dir = tempfile::tempdir()?;
        let cache = Cache::at(dir.path())?;
        let make = |name| cache.artifact("kind", Key::default().with(name), |_| Ok(()));
        let (old, first, second) = (make("old")?, make("first")?, make("second")?);
        File::open(&old.dir)?.set_modified(SystemTime::now() - 2 * IN_USE)?;
        make("third")?;
        assert!(!old.dir.exists() && first.dir.exists() && second.dir.exists());
        Ok(())
    }
}
