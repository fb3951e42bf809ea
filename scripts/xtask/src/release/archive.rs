// SPDX-License-Identifier: GPL-2.0

//! The source archive. The same files at the same commit give the same bytes.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Context, Result};

use crate::host::files::{self, FileSet};
use crate::host::step::Step;
use crate::host::Host;

const TAR: &str = "tar --create --gzip --file=archive --sort=name --format=gnu \
    --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX";
/// The usual variable for the time of a reproducible build's files.
pub const TIME: &str = "SOURCE_DATE_EPOCH";

fn ask_git(repo: &Path, words: &[&str]) -> Result<String> {
    let mut git = Command::new("git");
    let output = git.current_dir(repo).args(words).output();
    let output = output.context("cannot run git")?;
    ensure!(
        output.status.success() && !output.stdout.is_empty(),
        "a release is made from a git checkout, and git knows nothing of {}. {}",
        repo.display(),
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// In seconds since 1970.
fn time(repo: &Path) -> Result<u64> {
    let text = env::var(TIME).or_else(|_| ask_git(repo, &["log", "-1", "--format=%ct"]))?;
    let seconds = text.trim().parse().ok();
    seconds.with_context(|| format!("{TIME} is '{text}', and not a number of seconds"))
}

/// The files that git tracks, as they are now, under the directory `name`.
pub fn of_checkout(host: &Host, name: &str) -> Result<Vec<u8>> {
    let mut tracked = FileSet::default();
    for path in ask_git(&host.repo, &["ls-files", "-z"])?.split_terminator('\0') {
        tracked.add(&host.repo.join(path), path)?;
    }
    let (time, scratch) = (time(&host.repo)?, host.cache.scratch()?);
    tracked.write_to(&scratch.path().join(name))?;
    let step = Step::start(host, "archive", "Packing the source")?;
    let mut tar = host.sandbox().dir(scratch.path()).command(TAR.split(' '));
    step.run(tar.arg(format!("--mtime=@{time}")).arg(name))?;
    files::read(&scratch.path().join("archive"))
}
