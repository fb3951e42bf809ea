// SPDX-License-Identifier: GPL-2.0

//! Checks of the source that need no kernel build.

use std::path::{Path, PathBuf};

use anyhow::Result;
use walkdir::WalkDir;

use super::Suite;
use crate::host::files::{self, has_extension};

/// Sign-offs and MAINTAINERS entries belong to a submission upstream, not to an overlay.
const CHECKPATCH: &str = "--no-signoff --show-types --terse --ignore FILE_PATH_CHANGES";

pub(super) fn run(suite: &Suite) -> Result<()> {
    let host = suite.host;
    let sources = sources(&host.repo)?;
    let select = |wanted: &dyn Fn(&Path) -> bool| -> Vec<_> {
        sources.iter().filter(|path| wanted(path)).collect()
    };
    let lint = |name: &str, command: &str, paths: Vec<&PathBuf>| {
        if !paths.is_empty() {
            suite.check(name, |step| {
                step.run(
                    host.sandbox()
                        .command(command.split_whitespace())
                        .args(paths),
                )
            });
        }
    };

    // The root's rustfmt is the kernel's, and the same for every developer.
    // Each file goes alone, since some modules are in place only in the Linux tree.
    lint(
        "lint/rustfmt",
        "rustfmt --check --edition 2021 --config skip_children=true",
        select(&|path| has_extension(path, &["rs"])),
    );
    suite.check("lint/clippy", |step| {
        step.run(
            suite
                .cargo()
                .args(["clippy", "--workspace", "--all-targets", "--", "-Dwarnings"]),
        )
    });
    suite.check("lint/clippy-sound", |step| {
        let mut clippy = suite.cargo_for_sound(step, "clippy")?;
        step.run(clippy.args(["--all-targets", "--", "-Dwarnings"]))
    });

    let linux = host.inside(&suite.linux.source.dir);
    // Seeing our .git, checkpatch would take the Linux tree for a git repository too.
    let checkpatch =
        format!("GIT_DIR=/none {linux}/scripts/checkpatch.pl --root={linux} {CHECKPATCH}");
    let in_kernel = |path: &Path| {
        ["kernel", "drivers", "rust", "include", "tests/kunit"]
            .iter()
            .any(|dir| path.starts_with(dir))
    };
    lint(
        "lint/checkpatch-patches",
        &checkpatch,
        select(&|path| path.starts_with("patches/linux") && has_extension(path, &["patch"])),
    );
    lint(
        "lint/checkpatch-files",
        &format!("{checkpatch} --file"),
        select(&|path| in_kernel(path) && has_extension(path, &["c", "h"])),
    );

    let is_ledger =
        |path: &Path| path.starts_with("reporters/ledger") && has_extension(path, &["c"]);
    let is_shell = |path: &Path| {
        let text = files::read(&host.repo.join(path)).unwrap_or_default();
        text.starts_with(b"#!/bin/sh") || text.starts_with(b"#!/bin/bash")
    };
    lint("lint/shellcheck", "shellcheck", select(&is_shell));
    lint(
        "lint/flake8",
        "flake8 --max-line-length=100",
        select(&|path| has_extension(path, &["py"])),
    );
    // Without KWin's headers, which the plugin's build has, with warnings as errors.
    lint(
        "lint/cppcheck",
        "cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --library=qt \
         --check-level=exhaustive -DQ_PLUGIN_METADATA(x)=",
        select(&|path| has_extension(path, &["cpp"]) || is_ledger(path)),
    );
    lint(
        "lint/eslint",
        "eslint --format unix --max-warnings 0",
        select(&|path| has_extension(path, &["js"])),
    );
    let mypy = "mypy --strict --cache-dir=/dev/null";
    lint(
        "lint/mypy",
        mypy,
        select(&|path| {
            ["harness", "bench"]
                .iter()
                .any(|dir| path.starts_with(Path::new("tests/vm").join(dir)))
                && has_extension(path, &["py"])
        }),
    );
    Ok(())
}

/// The checkout's files, by relative path.
fn sources(repo: &Path) -> Result<Vec<PathBuf>> {
    let entries = WalkDir::new(repo).sort_by_file_name().into_iter();
    let mut paths = Vec::new();
    for entry in entries.filter_entry(|entry| {
        !["target", ".git"]
            .iter()
            .any(|name| entry.file_name() == *name)
    }) {
        let entry = entry?;
        if entry.file_type().is_file() {
            paths.push(entry.path().strip_prefix(repo)?.to_owned());
        }
    }
    Ok(paths)
}
