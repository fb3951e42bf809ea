// SPDX-License-Identifier: GPL-2.0

//! Lays our files and patches over an upstream tree, touching only what changes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::key::Key;
use crate::host::step::Step;
use crate::host::Host;

#[derive(Default)]
pub struct Overlay {
    /// Our files, by their path in the upstream tree.
    pub files: FileSet,
    pub patches: FileSet,
}

impl Overlay {
    /// Reads the `(path in the checkout, path in the tree)` pairs and the series in `patches`.
    pub fn read(repo: &Path, places: &[(&str, &str)], patches: &str) -> Result<Self> {
        let mut files = FileSet::default();
        for (from, to) in places {
            files.add(&repo.join(from), to)?;
        }
        let mut patches = FileSet::of(&repo.join(patches))?;
        patches.retain(|path| files::has_extension(path, &["patch"]));
        Ok(Self { files, patches })
    }

    /// Keeps the patches for one series of upstream: those at the top, and those in the series' own
    /// directory, which replace any of the same name.
    pub fn for_series(mut self, series: &str) -> Self {
        let mut patches = FileSet::default();
        for dir in ["", series].map(Path::new) {
            let is_there = |path: &Path| path.parent() == Some(dir);
            for (path, patch) in self.patches.0.iter().filter(|(path, _)| is_there(path)) {
                let name = path.file_name().unwrap_or_default();
                patches.0.insert(name.into(), patch.clone());
            }
        }
        self.patches = patches;
        self
    }

    /// Covers everything that can change what is compiled.
    pub fn key(&self) -> Key {
        let mut compiled = self.files.clone();
        compiled.retain(|path| !path.starts_with("Documentation"));
        compiled.key().with(self.patches.key())
    }

    /// The upstream files that the patches edit, create or delete. They may edit ours too.
    pub fn patched_paths(&self) -> BTreeSet<PathBuf> {
        let mut paths = BTreeSet::new();
        for patch in self.patches.0.values() {
            for line in String::from_utf8_lossy(patch).lines() {
                let name = line
                    .strip_prefix("--- a/")
                    .or_else(|| line.strip_prefix("+++ b/"));
                paths.extend(
                    name.and_then(|name| name.split('\t').next())
                        .map(PathBuf::from),
                );
            }
        }
        paths.retain(|path| !self.files.0.contains_key(path));
        paths
    }

    /// Makes `dir/src` equal to `source` with the overlay on it, and returns that path.
    /// Everything in `dir` is discarded if it came from another source.
    pub fn apply(
        &self,
        host: &Host,
        step: &Step,
        source: &Artifact,
        dir: &Path,
    ) -> Result<PathBuf> {
        let (tree, origin) = (dir.join("src"), dir.join("origin"));
        if files::read_text(&origin).ok() != Some(source.key.to_string()) {
            files::remove(&origin)?;
            files::remove(dir)?;
            files::make_dir(dir)?;
            step.run(Command::new("cp").arg("-al").arg(&source.dir).arg(&tree))?;
            files::write(&origin, source.key.to_string())?;
        }
        let changed = self.stage(host, step, &source.dir, &dir.join("stage"))?;
        let mut touched = self.patched_paths();
        touched.extend(changed.paths().map(Path::to_owned));
        sync(&changed, &touched, &source.dir, dir)?;
        Ok(tree)
    }

    /// Applies the patches to copies, and returns every file that differs from `pristine`.
    fn stage(&self, host: &Host, step: &Step, pristine: &Path, stage: &Path) -> Result<FileSet> {
        let (tree, series) = (stage.join("tree"), stage.join("patches"));
        files::remove(stage)?;
        for path in self.patched_paths() {
            if pristine.join(&path).exists() {
                files::write(&tree.join(&path), files::read(&pristine.join(&path))?)?;
            }
        }
        self.files.write_to(&tree)?;
        self.patches.write_to(&series)?;
        for name in self.patches.paths() {
            let patch = ["patch", "-p1", "--force", "--no-backup-if-mismatch", "-i"];
            step.run(
                host.sandbox()
                    .dir(&tree)
                    .command(patch)
                    .arg(host.inside(&series.join(name))),
            )
            .with_context(|| format!("{} does not apply: refresh it", name.display()))?;
        }
        FileSet::of(&tree)
    }
}

/// Writes `changed` into `dir/src`, deletes the rest of `touched`, and restores what only an
/// earlier overlay touched.
fn sync(changed: &FileSet, touched: &BTreeSet<PathBuf>, pristine: &Path, dir: &Path) -> Result<()> {
    let (tree, record) = (dir.join("src"), dir.join("touched.json"));
    let earlier: BTreeSet<PathBuf> = match files::read(&record) {
        Ok(json) => serde_json::from_slice(&json)?,
        Err(_) => BTreeSet::new(),
    };
    for path in earlier.difference(touched) {
        match files::read(&pristine.join(path)) {
            Ok(original) => files::update(&tree.join(path), original)?,
            Err(_) => files::remove(&tree.join(path))?,
        }
    }
    // Recorded before the writes, so that an interrupted run leaves no file unaccounted for.
    files::write(&record, serde_json::to_vec(touched)?)?;
    for deleted in touched.iter().filter(|path| !changed.0.contains_key(*path)) {
        files::remove(&tree.join(deleted))?;
    }
    changed.write_to(&tree)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
    use std::os::unix::fs::MetadataExt;

    #[test]
    fn a_series_gets_the_common_patches_and_its_own_in_order() {
        let names = ["1", "3", "old/2", "new/2", "new/3", "new/4"];
        let overlay = Overlay {
            patches: FileSet(names.map(|it| (it.into(), it.into())).into()),
            ..Overlay::default()
        };
        let kept = Vec::from_iter(overlay.for_series("new").patches.0.into_values());
        assert_eq!(kept, ["1", "new/2", "new/3", "new/4"].map(str::as_bytes));
    }

    #[test]
    fn sync_rewrites_only_what_changed_and_undoes_what_was_dropped() -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let (pristine, tree) = (scratch.path().join("pristine"), scratch.path().join("src"));
        files::make_dir(&tree)?;
        for name in ["sched.h", "core.c"] {
            files::write(&pristine.join(name), "upstream")?;
            fs::hard_link(pristine.join(name), tree.join(name))?;
        }
        let lay = |names: &[&str]| {
            let set = FileSet(
                names
                    .iter()
                    .map(|name| (name.into(), b"ours".to_vec()))
                    .collect(),
            );
            sync(
                &set,
                &set.0.keys().cloned().collect(),
                &pristine,
                scratch.path(),
            )
        };

        lay(&["sched.h", "core.c", "huc.rs"])?;
        let header = tree.join("sched.h").metadata()?.ino();
        lay(&["sched.h"])?;

        assert_eq!(tree.join("sched.h").metadata()?.ino(), header);
        assert_eq!(files::read_text(&tree.join("core.c"))?, "upstream");
        assert_eq!(files::read_text(&pristine.join("sched.h"))?, "upstream");
        assert!(!tree.join("huc.rs").exists());
        Ok(())
    }
}
