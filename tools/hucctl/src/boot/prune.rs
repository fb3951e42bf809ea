// SPDX-License-Identifier: GPL-2.0

//! Removes our old kernels. Each build is a package of its own, which apt would keep for ever.

use std::cmp::Reverse;
use std::process::Command;

use anyhow::{Context, Result};

use super::trial::Trial;
use super::{default, kernels, loader, program};

/// The one in use, and one to go back to.
const PROVEN_KEPT: usize = 2;

struct Kernel {
    release: String,
    is_proven: bool,
}

/// Takes the kernels with the last installed first. Only that one may still pass its trial.
fn superseded(kernels: &[Kernel]) -> impl Iterator<Item = &str> {
    let proven = kernels.iter().filter(|it| it.is_proven).skip(PROVEN_KEPT);
    let failed = kernels.iter().skip(1).filter(|it| !it.is_proven);
    proven.chain(failed).map(|it| &*it.release)
}

/// Our kernels' packages, the last installed first. One that is on hold is the user's to remove.
fn packages() -> Result<Vec<String>> {
    let format = "--showformat=${db:Status-Abbrev}${db-fsys:Last-Modified} ${Package}\n";
    // It fails if there are none.
    let list = program::attempt(Command::new("dpkg-query").args(["-W", format, "linux-*-huc"]))?;
    let list = String::from_utf8_lossy(&list.stdout);
    let read = |line: &str| {
        let (time, name) = line.strip_prefix("ii ")?.split_once(' ')?;
        Some(Reverse((time.parse::<u64>().ok()?, name.to_owned())))
    };
    let mut packages = Vec::from_iter(list.lines().filter_map(read));
    packages.sort();
    Ok(packages.into_iter().map(|it| it.0 .1).collect())
}

pub fn run() -> Result<()> {
    let (packages, mut kernels) = (packages()?, Vec::new());
    for release in (packages.iter()).filter_map(|it| it.strip_prefix("linux-image-")) {
        kernels.push(Kernel {
            release: release.into(),
            is_proven: Trial::of(release)?.is_none(),
        });
    }
    let needed = [Some(kernels::running()?), default::release()?];
    let is_needed =
        |release: &str| needed.iter().flatten().any(|it| it == release) || loader::is_next(release);
    let doomed = superseded(&kernels).filter(|it| !is_needed(it));
    let doomed =
        doomed.flat_map(|it| ["headers", "image"].map(|part| format!("linux-{part}-{it}")));
    let doomed = Vec::from_iter(doomed.filter(|it| packages.contains(it)));
    if doomed.is_empty() {
        return Ok(());
    }
    // A shutdown waits for dpkg: were that interrupted, apt would refuse to run.
    let _ignored = crate::interruption()?;
    program::show(Command::new("dpkg").arg("--purge").args(doomed))
        .context("cannot remove HuC's old kernels now, and will try again tomorrow")
}

#[cfg(test)]
mod tests {
    use super::{superseded, Kernel};

    /// A capital is a proven kernel.
    fn removed(kernels: &str) -> String {
        let kernels = Vec::from_iter(kernels.chars().map(|it| Kernel {
            release: it.into(),
            is_proven: it.is_uppercase(),
        }));
        superseded(&kernels).collect()
    }

    #[test]
    fn two_proven_kernels_stay_and_the_last_on_trial() {
        assert_eq!(removed("aBC"), "");
        assert_eq!(removed("abCDE"), "Eb");
        assert_eq!(removed("AbC"), "b");
    }
}
