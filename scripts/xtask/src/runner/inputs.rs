// SPDX-License-Identifier: GPL-2.0

//! What a result depends on: files of the checkout, and any other facts that are hashed with them.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use walkdir::WalkDir;

use crate::host::files;
use crate::host::key::Key;

/// One file, as it was when the run began.
struct Source {
    /// Relative to the checkout.
    name: PathBuf,
    path: PathBuf,
    /// Covers the name and the content.
    key: Key,
    changed: Option<(i64, i64)>,
}

/// When the file was last written or replaced. Unlike the time of modification, no tool sets it back.
fn changed(path: &Path) -> Option<(i64, i64)> {
    let stat = path.metadata().ok()?;
    Some((stat.ctime(), stat.ctime_nsec()))
}

/// The checkout's files, without what builds and git put there.
pub struct Checkout(Vec<Arc<Source>>);

impl Checkout {
    pub fn read(repo: &Path) -> Result<Self> {
        let entries = WalkDir::new(repo).min_depth(1).sort_by_file_name();
        let entries = entries.into_iter().filter_entry(|entry| {
            entry.file_name() != ".git" && !files::is_generated(entry.file_name())
        });
        let mut sources = Vec::new();
        for entry in entries {
            let path = entry?.into_path();
            if path.is_file() {
                let (name, changed) = (path.strip_prefix(repo)?.to_owned(), changed(&path));
                let key = Key::default().with(name.as_os_str().as_encoded_bytes());
                sources.push(Arc::new(Source {
                    key: key.with(files::read(&path)?),
                    name,
                    path,
                    changed,
                }));
            }
        }
        Ok(Self(sources))
    }

    pub fn names(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|source| source.name.as_path())
    }

    pub fn matching(&self, wanted: impl Fn(&Path) -> bool) -> Inputs {
        let sources = self.0.iter().filter(|source| wanted(&source.name));
        let sources: Vec<_> = sources.cloned().collect();
        Inputs {
            key: (sources.iter()).fold(Key::default(), |key, source| key.with(source.key)),
            sources,
        }
    }

    /// The files at or under `places`, but not those under a place that begins with `!`.
    pub fn under(&self, places: &[&str]) -> Inputs {
        self.matching(|name| {
            let mut left_out = places.iter().filter_map(|place| place.strip_prefix('!'));
            places.iter().any(|place| name.starts_with(place))
                && !left_out.any(|place| name.starts_with(place))
        })
    }
}

#[derive(Clone, Default)]
pub struct Inputs {
    key: Key,
    sources: Vec<Arc<Source>>,
}

impl Inputs {
    /// Adds something that is not a file of the checkout, such as an option or a tool's version.
    pub fn with(&self, fact: impl AsRef<[u8]>) -> Self {
        Self {
            key: self.key.with(fact),
            sources: self.sources.clone(),
        }
    }

    pub fn and(&self, other: &Self) -> Self {
        let mut both = self.with(other.key);
        both.sources.extend_from_slice(&other.sources);
        both
    }

    pub(super) fn key(&self) -> Key {
        self.key
    }

    /// A file that has been touched since it was hashed. Tests read the checkout as they go, so a
    /// result may then belong to other contents than its key says.
    pub(super) fn touched(&self) -> Option<&Path> {
        let mut sources = self.sources.iter();
        let source = sources.find(|source| changed(&source.path) != source.changed)?;
        Some(&source.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_follows_the_files_in_its_places_and_no_others() -> Result<()> {
        let repo = tempfile::tempdir()?;
        let mut last = Key::default();
        let mut changes_the_key = |name: &str, content: &str| -> Result<bool> {
            files::write(&repo.path().join(name), content)?;
            let key = Checkout::read(repo.path())?.under(&["a", "!a/b"]).key();
            Ok(std::mem::replace(&mut last, key) != key)
        };
        assert!(changes_the_key("a/file", "1")? && changes_the_key("a/file", "2")?);
        assert!(changes_the_key("a/empty", "")? && changes_the_key("a/bb/file", "1")?);
        assert!(!changes_the_key("a/file", "2")?);
        for other in ["a/b/file", "aa/file", "a/target/file", "a/__pycache__/file"] {
            assert!(!changes_the_key(other, "1")?, "{other}");
        }
        Ok(())
    }
}
