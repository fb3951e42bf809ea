// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask apply`: HuC in a user's own Linux tree, or as one patch. It needs only git.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use anyhow::{bail, ensure, Context, Result};
use clap::Args;

use crate::build::overlay::Overlay;
use crate::build::series::Carried;
use crate::build::{kernel, source};
use crate::host::files::{self, FileSet};
use crate::host::Host;

#[derive(Args)]
pub struct Options {
    /// A tree of a Linux that HuC has patches for; with --patch, Debian's is the default
    #[arg(required_unless_present = "patch")]
    tree: Option<PathBuf>,
    /// Leave the tree alone, and write the changes as one patch; - is standard output
    #[arg(long, value_name = "FILE")]
    patch: Option<PathBuf>,
}

pub const LINUX_PREAMBLE: &str =
    "Subject: [PATCH] sched: Add HuC, the human-centered scheduling class

Apply with patch -p1 or git apply, and set CONFIG_RUST and CONFIG_SCHED_HUC.
Documentation/scheduler/huc/ is the manual.

";

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let tree = match options.tree {
        Some(tree) => tree,
        None => source::linux(&Host::prepare(&[])?, linux)?.dir,
    };
    ensure!(tree.is_dir(), "{} is not a directory", tree.display());
    let repo = Host::checkout()?;
    let series = Carried::read(&repo)?.check(&tree);
    let series = series.with_context(|| tree.display().to_string())?;
    let overlay = kernel::overlay(&repo, series)?;
    if let Some(file) = options.patch {
        let patch = one_patch(&overlay, &tree, LINUX_PREAMBLE)?;
        if file == Path::new("-") {
            io::stdout().write_all(&patch)?;
        } else {
            fs::write(&file, patch).with_context(|| format!("cannot write {}", file.display()))?;
            println!("Wrote {}", file.display());
        }
        return Ok(0);
    }
    let changes = Changes::plan(&overlay, &tree)
        .with_context(|| format!("{} is unchanged", tree.display()))?;
    if changes.new.0.is_empty() {
        println!("{} has this HuC already.", tree.display());
    } else {
        changes.write_to(&tree)?;
        let (changed, all) = (changes.old.0.len(), changes.new.0.len());
        println!("Changed {changed} files and added {}.", all - changed);
        println!("Set CONFIG_RUST=y and CONFIG_SCHED_HUC=y, and build as usual.");
    }
    Ok(0)
}

/// All that `overlay` would do to `tree`, as one patch that begins with `preamble`.
pub fn one_patch(overlay: &Overlay, tree: &Path, preamble: &str) -> Result<Vec<u8>> {
    let changes =
        Changes::plan(overlay, tree).with_context(|| format!("{} is unchanged", tree.display()))?;
    ensure!(
        !changes.new.0.is_empty(),
        "{} has HuC already: name a tree without it",
        tree.display()
    );
    Ok([preamble, &changes.diff()?].concat().into())
}

/// git, deaf to the user's settings and to any repository around `dir`.
fn git(dir: &Path, arguments: &[&str]) -> Result<Output> {
    let mut git = Command::new("git");
    git.current_dir(dir).args(arguments).env("LC_ALL", "C");
    for variable in ["GIT_DIR", "GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM"] {
        git.env(variable, "/dev/null");
    }
    git.output().context("cannot run git")
}

/// Applies `patches` to copies of `originals`. The inner error is git's, and names the file.
fn patched<'a>(
    originals: &FileSet,
    patches: impl Iterator<Item = (&'a PathBuf, &'a Vec<u8>)>,
    options: &[&str],
) -> Result<Result<FileSet, String>> {
    let scratch = tempfile::tempdir()?;
    let tree = scratch.path().join("tree");
    files::make_dir(&tree)?;
    originals.write_to(&tree)?;
    for (name, patch) in patches {
        files::write(&scratch.path().join("patch"), patch)?;
        let output = git(&tree, &[&["apply", "../patch"], options].concat())?;
        if !output.status.success() {
            let complaint = String::from_utf8_lossy(&output.stderr);
            let complaint = complaint.lines().next().unwrap_or_default();
            let complaint = complaint.trim_start_matches("error: ");
            return Ok(Err(format!("{complaint} (in {})", name.display())));
        }
    }
    Ok(Ok(FileSet::of(&tree)?))
}

/// The files that have to change, as they are and as they will be.
struct Changes {
    old: FileSet,
    new: FileSet,
}

impl Changes {
    fn plan(overlay: &Overlay, tree: &Path) -> Result<Self> {
        let mut old = FileSet::default();
        for path in overlay.patched_paths() {
            old.0.insert(path.clone(), files::read(&tree.join(path))?);
        }
        let mut fresh = old.clone();
        fresh.0.extend(overlay.files.0.clone());
        for path in overlay.files.paths() {
            if tree.join(path).symlink_metadata().is_ok() {
                old.0.insert(path.into(), files::read(&tree.join(path))?);
            }
        }
        let mut present = fresh.clone();
        present.0.extend(old.0.clone());
        let series = overlay.patches.0.iter();
        // A tree that has the patches is taken back to before them, but with our own files.
        if let Ok(unpatched) = patched(&present, series.clone().rev(), &["--reverse"])? {
            fresh = unpatched;
            fresh.0.extend(overlay.files.0.clone());
        }
        let mut new = match patched(&fresh, series, &[])? {
            Ok(new) => new,
            Err(complaint) => bail!("conflict: {complaint}"),
        };
        new.0
            .retain(|path, content| old.0.get(path) != Some(content));
        old.retain(|path| new.0.contains_key(path));
        if let Some(path) = old.paths().find(|path| overlay.files.0.contains_key(*path)) {
            bail!(
                "conflict: {} exists, and is not this checkout's. For another release of HuC, \
                 start from a tree without it",
                path.display()
            );
        }
        Ok(Self { old, new })
    }

    /// If a write fails, those before it are undone.
    fn write_to(&self, tree: &Path) -> Result<()> {
        let mut written = Vec::new();
        let result = self.new.0.iter().try_for_each(|(path, content)| {
            let missing = path
                .ancestors()
                .take_while(|path| !tree.join(path).exists());
            written.push((path, missing.last()));
            replace(&tree.join(path), content)
        });
        if result.is_err() {
            for (path, created) in written.into_iter().rev() {
                // This fails again for the file that could not be written, which is as it was.
                let _ = match (self.old.0.get(path), created) {
                    (Some(content), _) => replace(&tree.join(path), content),
                    (None, Some(created)) => files::remove(&tree.join(created)),
                    (None, None) => Ok(()),
                };
            }
        }
        result.with_context(|| format!("{} is as it was", tree.display()))
    }

    fn diff(&self) -> Result<String> {
        let scratch = tempfile::tempdir()?;
        files::make_dir(&scratch.path().join("a"))?;
        self.old.write_to(&scratch.path().join("a"))?;
        self.new.write_to(&scratch.path().join("b"))?;
        let diff = git(
            scratch.path(),
            &["diff", "--no-index", "--no-prefix", "a", "b"],
        )?;
        ensure!(
            !diff.stdout.is_empty(),
            "git diff failed: {}",
            String::from_utf8_lossy(&diff.stderr)
        );
        // git names a new file by its one side.
        Ok(String::from_utf8(diff.stdout)?.replace("diff --git b/", "diff --git a/"))
    }
}

/// Keeps the file's permissions.
fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let permissions = path.metadata().map(|stat| stat.permissions());
    files::write(path, content)?;
    Ok(permissions.map_or(Ok(()), |permissions| fs::set_permissions(path, permissions))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_that_fails_leaves_the_tree_as_it_was() -> Result<()> {
        let tree = tempfile::tempdir()?;
        let set = |pairs: &[(&str, &str)]| {
            FileSet(
                pairs
                    .iter()
                    .map(|&(path, text)| (path.into(), text.into()))
                    .collect(),
            )
        };
        set(&[("core.c", "old"), ("rust", "in the way")]).write_to(tree.path())?;
        let before = FileSet::of(tree.path())?;
        let changes = Changes {
            old: set(&[("core.c", "old")]),
            new: set(&[
                ("core.c", "new"),
                ("huc/a.rs", ""),
                ("huc/b.rs", ""),
                ("rust/huc.rs", ""),
            ]),
        };
        assert!(changes.write_to(tree.path()).is_err());
        assert_eq!(FileSet::of(tree.path())?.0, before.0);
        assert!(!tree.path().join("huc").exists());
        Ok(())
    }
}
