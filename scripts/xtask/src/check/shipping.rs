// SPDX-License-Identifier: GPL-2.0

//! Checks of what leaves the checkout: the patched tree, the one patch, the manual and `hucctl`.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Context, Result};

use super::Suite;
use crate::build::series::{Carried, Release};
use crate::build::source;
use crate::host::cargo;
use crate::host::files::{self, FileSet};
use crate::host::step::Step;
use crate::runner::item::Item;

/// The kernel's own configuration of Sphinx, on our pages alone.
const SPHINX: &str = r#"cp -rT /repo/Documentation Documentation/scheduler/huc
make O=/mnt SPHINXDIRS=scheduler/huc SPHINXOPTS='-W --keep-going' htmldocs"#;

pub(super) fn items<'a>(suite: &'a Suite) -> Result<Vec<Item<'a>>> {
    let inputs = &suite.on_the_host()?;
    let pages = &suite.tools.and(&suite.checkout.under(&["Documentation"]));
    let mut items = vec![
        suite.commands("host/apply", inputs, 1, |step| apply(suite, step)),
        suite.commands("host/other-series", inputs, 30, |step| {
            other_series(suite, step)
        }),
        suite.commands("host/manual", pages, 8, |step| manual(suite, step)),
    ];
    if suite.options.soak {
        // From a git URL, Cargo installs what is committed.
        let mut git = Command::new("git");
        let head = git
            .current_dir(&suite.host.repo)
            .args(["rev-parse", "HEAD"]);
        let inputs = &inputs.with(head.output().context("cannot run git")?.stdout);
        let install = |step: &Step| cargo_install(suite, step);
        items.push(suite.commands("host/cargo-install", inputs, 100, install));
    }
    Ok(items)
}

/// The part of Linux that we patch, which is all that `apply` looks at.
fn small_tree(suite: &Suite, dir: &Path) -> Result<()> {
    let mut tree = FileSet::default();
    for path in suite
        .linux
        .overlay
        .patched_paths()
        .into_iter()
        .chain(["Makefile".into()])
    {
        tree.add(&suite.linux.source.dir.join(&path), &path.to_string_lossy())?;
    }
    tree.write_to(dir)
}

fn apply(suite: &Suite, step: &Step) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let [plain, by_patch, conflicting] =
        ["plain", "git", "conflicting"].map(|name| scratch.path().join(name));
    let xtask = env::current_exe()?;
    let apply = |tree: &Path, more: &[&str]| {
        step.run(Command::new(&xtask).arg("apply").arg(tree).args(more))
    };
    let contents = |tree: &Path| FileSet::of(tree).map(|files| files.key());
    for tree in [&plain, &by_patch, &conflicting] {
        small_tree(suite, tree)?;
    }

    apply(&plain, &[])?;
    let patched = contents(&plain)?;
    ensure!(
        plain.join("drivers/huc/huc.rs").exists(),
        "our files are missing"
    );
    apply(&plain, &[])?;
    ensure!(
        contents(&plain)? == patched,
        "a second run changed the tree"
    );

    let patch = scratch.path().join("huc.patch");
    apply(&by_patch, &["--patch", &patch.to_string_lossy()])?;
    step.run(
        Command::new("git")
            .arg("-C")
            .arg(&by_patch)
            .arg("apply")
            .arg(&patch),
    )?;
    ensure!(
        contents(&by_patch)? == patched,
        "the one patch gives another tree"
    );

    // One of the last patches edits it.
    files::write(&conflicting.join("fs/locks.c"), "rewritten\n")?;
    let before = contents(&conflicting)?;
    let complaint = apply(&conflicting, &[])
        .err()
        .context("a conflict was not noticed")?;
    ensure!(
        complaint.to_string().contains("fs/locks.c"),
        "the file is not named: {complaint}"
    );
    ensure!(
        contents(&conflicting)? == before,
        "a conflict changed the tree"
    );
    Ok(())
}

/// The patches of each series but the one in use must apply to Debian's latest, while it has one.
fn other_series(suite: &Suite, step: &Step) -> Result<()> {
    let (host, in_use) = (
        suite.host,
        Release::of_tree(&suite.linux.source.dir)?.series,
    );
    let (carried, served) = (Carried::read(&host.repo)?, source::served(host)?);
    let others = carried.series().filter(|&series| series != in_use);
    let packages = others.filter_map(|series| served.of(series));
    for package in packages.filter(|it| carried.takes(it.release)) {
        let mut apply = Command::new(env::current_exe()?);
        apply
            .arg("apply")
            .arg(source::debian_linux(host, package)?.dir);
        step.run(apply.args(["--patch", "/dev/null"]))?;
    }
    Ok(())
}

fn manual(suite: &Suite, step: &Step) -> Result<()> {
    let host = suite.host;
    let scratch = host.cache.scratch()?;
    let (tree, out) = (scratch.path().join("linux"), scratch.path().join("out"));
    files::make_dir(&out)?;
    step.run(
        Command::new("cp")
            .arg("-al")
            .args([&suite.linux.source.dir, &tree]),
    )?;
    let printed = step.run(
        &mut host
            .sandbox()
            .bind(&out, "/mnt")
            .dir(&tree)
            .command(["sh", "-ec", SPHINX]),
    )?;
    let page = out.join("Documentation/output/scheduler/huc/installing.html");
    ensure!(
        page.exists() && !printed.contains("WARNING"),
        "Sphinx complained:\n{printed}"
    );
    Ok(())
}

/// From a path and from a git URL, each of which builds it afresh.
fn cargo_install(suite: &Suite, step: &Step) -> Result<()> {
    let (scratch, repo) = (tempfile::tempdir()?, suite.host.repo.display());
    let sources = [
        vec!["--path".into(), format!("{repo}/tools/hucctl")],
        vec!["--git".into(), format!("file://{repo}"), "hucctl".into()],
    ];
    for (number, source) in sources.iter().enumerate() {
        let root = scratch.path().join(number.to_string());
        let mut cargo = cargo::on_host(scratch.path());
        cargo.args(["install", "--debug", "--locked"]).args(source);
        step.run(
            cargo
                .arg("--root")
                .arg(&root)
                .arg("--target-dir")
                .arg(scratch.path()),
        )?;
        let version = step.run(Command::new(root.join("bin/hucctl")).arg("--version"))?;
        ensure!(version.starts_with("hucctl "), "hucctl printed {version}");
    }
    Ok(())
}
