// SPDX-License-Identifier: GPL-2.0

//! The directory that the finished packages go to.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::host::cache::Artifact;
use crate::host::{files, Host};

pub fn default_dir() -> Result<PathBuf> {
    Ok(Host::checkout()?.join("target/huc/packages"))
}

/// Copies the packages to `dir`, and returns their file names.
pub fn copy(packages: &Artifact, dir: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(&packages.dir)? {
        let name = entry?.file_name();
        let to = dir.join(&name);
        fs::copy(packages.dir.join(&name), &to)
            .with_context(|| format!("cannot write {}", to.display()))?;
        names.push(name.to_string_lossy().into_owned());
    }
    names.sort();
    Ok(names)
}

/// The name of the package in the file `name`.
pub fn package_of(name: &str) -> &str {
    name.split('_').next().unwrap_or(name)
}

/// Whether `package` is the image or the headers of a kernel of ours.
pub fn is_kernel(package: &str) -> bool {
    package.starts_with("linux-") && package.ends_with("-huc")
}

/// Removes what the packages `names` take the place of, so that `*.deb` is one of each. A kernel
/// takes the place of every other, and of its headers.
pub fn remove_superseded(dir: &Path, names: &[String]) -> Result<()> {
    let supersedes = |new: &str, old: &str| new == old || (is_kernel(new) && is_kernel(old));
    for entry in fs::read_dir(dir)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let mut new = names.iter().map(|it| package_of(it));
        if !names.contains(&name) && new.any(|it| supersedes(it, package_of(&name))) {
            files::remove(&dir.join(name))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files::FileSet;

    #[test]
    fn a_kernel_without_headers_leaves_no_part_of_an_earlier_one() -> Result<()> {
        let dir = tempfile::tempdir()?;
        let new = [
            "huc-tools_2_amd64.deb",
            "linux-image-7.3.8-v2.0-huc_2_amd64.deb",
        ];
        let others = ["huc-kwin_1_amd64.deb", "linux-image-7.3.8-mine_1_amd64.deb"];
        let old = [
            "huc-tools_1_amd64.deb",
            "linux-headers-7.3.8-v1.0-huc_1_amd64.deb",
            "linux-image-7.3.8-huc_1_amd64.deb",
        ];
        for name in new.iter().chain(&others).chain(&old) {
            files::write(&dir.path().join(name), "")?;
        }
        remove_superseded(dir.path(), &new.map(String::from))?;
        let left = Vec::from_iter(FileSet::of(dir.path())?.0.into_keys());
        assert_eq!(left, [others[0], new[0], others[1], new[1]].map(Path::new));
        Ok(())
    }
}
