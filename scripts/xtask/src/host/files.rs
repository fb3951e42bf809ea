// SPDX-License-Identifier: GPL-2.0

//! File operations whose errors name the file, and sets of files held in memory.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use walkdir::WalkDir;

use super::key::Key;

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

pub fn read_text(path: &Path) -> Result<String> {
    Ok(String::from_utf8_lossy(&read(path)?).into_owned())
}

pub fn make_dir(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("cannot create {}", path.display()))
}

/// Replaces `path` in one step, and never writes through a hard link.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let content = content.as_ref();
    let dir = path.parent().context("a file needs a directory")?;
    make_dir(dir)?;
    let mode = if content.starts_with(b"#!") {
        0o755
    } else {
        0o644
    };
    let replace = || -> Result<()> {
        let new = tempfile::NamedTempFile::new_in(dir)?;
        fs::write(&new, content)?;
        fs::set_permissions(&new, fs::Permissions::from_mode(mode))?;
        new.persist(path)?;
        Ok(())
    };
    replace().with_context(|| format!("cannot write {}", path.display()))
}

/// Like [`write`], but an equal file keeps its time stamp, so that make leaves it alone.
pub fn update(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    match fs::read(path) {
        Ok(old) if old == content.as_ref() => Ok(()),
        _ => write(path, content),
    }
}

/// Copies the log of something that failed to `failed/` beside it, under a number that no earlier
/// run has used, and returns the copy.
pub fn set_aside(log: &Path) -> Result<PathBuf> {
    let (dir, extension) = (log.with_file_name("failed"), log.extension());
    let name = dir.join(log.file_name().unwrap_or_default());
    make_dir(&dir)?;
    let content = read(log)?;
    let mut number = 0;
    loop {
        number += 1;
        let extension = extension.unwrap_or_default().to_string_lossy();
        let copy = name.with_extension(format!("{number}.{extension}"));
        let written = fs::File::create_new(&copy).and_then(|mut file| file.write_all(&content));
        match written {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            Err(error) => return Err(error).context(format!("cannot write {}", copy.display())),
            Ok(()) => return Ok(copy),
        }
    }
}

/// Removes a file or a tree, if it exists.
pub fn remove(path: &Path) -> Result<()> {
    let result = if path.is_dir() {
        fs::remove_dir_all(path)
    } else {
        fs::remove_file(path)
    };
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other.with_context(|| format!("cannot remove {}", path.display())),
    }
}

/// Whether a file or directory of this name is the work of a compiler or an editor.
pub fn is_generated(name: &OsStr) -> bool {
    let name = name.to_string_lossy();
    matches!(&*name, "__pycache__" | ".mypy_cache" | "target") || name.ends_with(".swp")
}

/// Files by relative path. A build hashes and uses the same snapshot, so an edit made
/// meanwhile cannot be stored under the wrong key.
#[derive(Clone, Default)]
pub struct FileSet(pub BTreeMap<PathBuf, Vec<u8>>);

impl FileSet {
    /// The files under `dir`; none if it does not exist.
    pub fn of(dir: &Path) -> Result<Self> {
        let mut set = Self::default();
        set.add(dir, "")?;
        Ok(set)
    }

    /// Adds the file or tree `from`, if it exists, under the name `to`.
    pub fn add(&mut self, from: &Path, to: &str) -> Result<()> {
        if !from.exists() {
            return Ok(());
        }
        let entries = WalkDir::new(from)
            .follow_links(true)
            .into_iter()
            .filter_entry(|entry| !is_generated(entry.file_name()));
        for entry in entries {
            let entry = entry?;
            if entry.file_type().is_file() {
                let name = Path::new(to).join(entry.path().strip_prefix(from)?);
                self.0
                    .insert(name.components().collect(), read(entry.path())?);
            }
        }
        Ok(())
    }

    pub fn retain(&mut self, keep: impl Fn(&Path) -> bool) {
        self.0.retain(|path, _| keep(path));
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.keys().map(PathBuf::as_path)
    }

    pub fn key(&self) -> Key {
        self.0.iter().fold(Key::default(), |key, (path, content)| {
            key.with(path.as_os_str().as_encoded_bytes()).with(content)
        })
    }

    /// Like [`Self::write_to`], and removes the other files under `dir`.
    pub fn replace(&self, dir: &Path) -> Result<()> {
        let old = Self::of(dir)?;
        let mut stale = old.paths().filter(|path| !self.0.contains_key(*path));
        stale.try_for_each(|path| remove(&dir.join(path)))?;
        self.write_to(dir)
    }

    pub fn write_to(&self, dir: &Path) -> Result<()> {
        self.0
            .iter()
            .try_for_each(|(path, content)| update(&dir.join(path), content))
    }
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| extensions.iter().any(|wanted| found == *wanted))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_that_is_set_aside_outlasts_the_next_run() -> Result<()> {
        let dir = tempfile::tempdir()?;
        let log = dir.path().join("a.console");
        for (text, name) in [("first", "a.1.console"), ("second", "a.2.console")] {
            write(&log, text)?;
            assert_eq!(set_aside(&log)?, dir.path().join("failed").join(name));
        }
        assert_eq!(read_text(&dir.path().join("failed/a.1.console"))?, "first");
        Ok(())
    }
}
