// SPDX-License-Identifier: GPL-2.0

//! The linters that read source files, and compile nothing.

use std::path::{Path, PathBuf};

use super::Suite;
use crate::host::files::{self, has_extension};
use crate::runner::item::Item;

/// Sign-offs and MAINTAINERS entries belong to a submission upstream, not to an overlay.
const CHECKPATCH: &str = "--no-signoff --show-types --terse --ignore FILE_PATH_CHANGES";

/// Whether a linter may find its settings, or a header, in the file.
fn is_read_on_the_side(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    name.as_encoded_bytes().starts_with(b".") || has_extension(path, &["cfg", "h", "ini", "toml"])
}

pub(super) fn items<'a>(suite: &'a Suite) -> Vec<Item<'a>> {
    let host = suite.host;
    let mut items = Vec::new();
    let mut lint = |name: &str, command: &str, wanted: &dyn Fn(&Path) -> bool| {
        let paths = suite.checkout.names().filter(|path| wanted(path));
        let (paths, command): (Vec<PathBuf>, _) =
            (paths.map(Path::to_owned).collect(), command.to_owned());
        let read = (suite.checkout).matching(|path| wanted(path) || is_read_on_the_side(path));
        if !paths.is_empty() {
            items.push(
                suite.commands(name, &suite.tools.and(&read), 2, move |step| {
                    let mut linter = host.sandbox().command(command.split_whitespace());
                    step.run(linter.args(&paths))
                }),
            );
        }
    };

    // The root's rustfmt is the kernel's, and the same for every developer.
    // Each file goes alone, since some modules are in place only in the Linux tree.
    lint(
        "lint/rustfmt",
        "rustfmt --check --edition 2021 --config skip_children=true",
        &|path| has_extension(path, &["rs"]),
    );

    let linux = host.inside(&suite.linux.source.dir);
    // Seeing our .git, checkpatch would take the Linux tree for a git repository too.
    let checkpatch =
        format!("GIT_DIR=/none {linux}/scripts/checkpatch.pl --root={linux} {CHECKPATCH}");
    let in_kernel = |path: &Path| {
        ["kernel", "drivers", "rust", "include", "tests/kunit"]
            .iter()
            .any(|dir| path.starts_with(dir))
    };
    lint("lint/checkpatch-patches", &checkpatch, &|path| {
        path.starts_with("patches/linux") && has_extension(path, &["patch"])
    });
    lint(
        "lint/checkpatch-files",
        &format!("{checkpatch} --file"),
        &|path| in_kernel(path) && has_extension(path, &["c", "h"]),
    );

    let is_ledger =
        |path: &Path| path.starts_with("reporters/ledger") && has_extension(path, &["c"]);
    lint("lint/shellcheck", "shellcheck", &|path| {
        let text = files::read(&host.repo.join(path)).unwrap_or_default();
        text.starts_with(b"#!/bin/sh") || text.starts_with(b"#!/bin/bash")
    });
    lint("lint/flake8", "flake8 --max-line-length=100", &|path| {
        has_extension(path, &["py"])
    });
    // Without KWin's headers, which the plugin's build has, with warnings as errors.
    lint(
        "lint/cppcheck",
        "cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --library=qt \
         --check-level=exhaustive -DQ_PLUGIN_METADATA(x)=",
        &|path| has_extension(path, &["cpp"]) || is_ledger(path),
    );
    lint(
        "lint/eslint",
        "eslint --format unix --max-warnings 0",
        &|path| has_extension(path, &["js"]),
    );
    lint(
        "lint/mypy",
        "mypy --strict --cache-dir=/dev/null",
        &|path| {
            let mut dirs = ["tests/vm/harness", "tests/vm/bench"].into_iter();
            dirs.any(|dir| path.starts_with(dir)) && has_extension(path, &["py"])
        },
    );
    items
}
