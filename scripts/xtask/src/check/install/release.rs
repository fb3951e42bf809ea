// SPDX-License-Identifier: GPL-2.0

//! The files of `cargo xtask release`, used as the manual tells a packager to.

use std::env;
use std::path::{self, Path};
use std::process::Command;
use std::time::SystemTime;

use anyhow::{ensure, Context, Result};

use crate::build::kconfig::Config;
use crate::build::tools;
use crate::check::Suite;
use crate::host::files::{self, has_extension, FileSet};
use crate::host::step::Step;
use crate::release::{archive, upstream, FRAGMENT};
use crate::runner::inputs::Inputs;
use crate::runner::item::Item;

/// Takes the fragment. The configuration that it goes on has something that HuC excludes.
const CONFIGURE: &str = r#"make defconfig
scripts/config -e EXPERT -e PREEMPT_RT; make olddefconfig; grep CONFIG_PREEMPT_RT=y .config
scripts/kconfig/merge_config.sh -m .config "$0"; make olddefconfig"#;

pub fn items<'a>(suite: &'a Suite, inputs: &Inputs) -> [Item<'a>; 2] {
    [
        suite.commands("install/recipes/patches", inputs, 60, |step| {
            patches(suite, step)
        }),
        suite.commands("install/recipes/prefix", inputs, 5, |step| {
            prefix(suite, step)
        }),
    ]
}

/// Makes a release in `out`. Its sources are dated now, so no earlier build passes for theirs.
pub fn make(suite: &Suite, step: &Step, out: &Path) -> Result<()> {
    let mut release = Command::new(env::current_exe()?);
    release.args(["release", "--out"]).arg(out);
    let now = SystemTime::UNIX_EPOCH.elapsed()?.as_secs();
    release.env(archive::TIME, now.to_string());
    if let Some(linux) = suite.own_linux {
        release.arg("--linux").arg(path::absolute(linux)?);
    }
    step.run(&mut release)?;
    let check = ["sha256sum", "--check", "SHA256SUMS"];
    step.run(&mut suite.host.sandbox().dir(out).command(check))
        .map(drop)
}

/// Each patch gives the tree that we build and test, and the fragment turns HuC on in it.
fn patches(suite: &Suite, step: &Step) -> Result<()> {
    let (host, release) = (suite.host, suite.host.cache.scratch()?);
    make(suite, step, release.path())?;
    let released = |name: &str| host.inside(&release.path().join(name));
    for upstream in upstream::all(host, suite.own_linux)? {
        let (scratch, source) = (host.cache.scratch()?, &upstream.source);
        let [ours, theirs] = ["ours", "theirs"].map(|name| scratch.path().join(name));
        let ours = upstream.overlay.apply(host, step, source, &ours)?;
        step.run(Command::new("cp").arg("-al").args([&source.dir, &theirs]))?;
        let run = |words: &[&str]| step.run(&mut host.sandbox().dir(&theirs).command(words));
        let patch = released(&upstream.patch_name());
        run(&["patch", "-p1", "--force", "--fuzz=0", "-i", &patch])?;
        run(&["diff", "-r", "--no-dereference", ".", &host.inside(&ours)])?;
        if upstream.name.starts_with("linux") {
            run(&["sh", "-ec", CONFIGURE, &released(FRAGMENT)])?;
            let config = Config::read(&theirs.join(".config"))?;
            ensure!(
                config.get("CONFIG_SCHED_HUC") == "y",
                "the fragment leaves HuC out of {}",
                upstream.name
            );
        }
    }
    Ok(())
}

/// Both recipes install under `/usr`, which is what the units say as they are written.
fn prefix(suite: &Suite, step: &Step) -> Result<()> {
    let (host, scratch) = (suite.host, suite.host.cache.scratch()?);
    make(suite, step, scratch.path())?;
    let run = |words: &[&str]| step.run(&mut host.sandbox().dir(scratch.path()).command(words));
    run(&["sh", "-c", "tar -xf huc-*.tar.gz --strip-components=1"])?;
    let (root, programs) = (scratch.path().join("a root"), tools::for_make(host)?);
    let destination = format!("DESTDIR={}", host.inside(&root));
    let install = |prefix| {
        let make = ["make", "install", "PARTS=tools sound ledger", &destination];
        let programs = programs.iter().map(String::as_str);
        run(&Vec::from_iter(
            make.into_iter().chain(programs).chain([prefix]),
        ))
    };

    let refusal = install("PREFIX=opt").err();
    let refusal = refusal.context("a relative PREFIX was taken")?.to_string();
    ensure!(
        refusal.contains("PREFIX must be an absolute path") && !root.exists(),
        "{refusal}"
    );

    install("PREFIX=/opt/huc")?;
    // This follows every link, and fails on one that dangles.
    let installed = FileSet::of(&root)?;
    for (path, content) in &installed.0 {
        ensure!(path.starts_with("opt/huc"), "{path:?} is outside PREFIX");
        let names_usr = String::from_utf8_lossy(content).contains("/usr");
        ensure!(
            !(has_extension(path, &["service", "path", "pc"]) && names_usr),
            "{path:?} does not follow PREFIX"
        );
    }
    let wanted = "opt/huc/lib/systemd/user/pipewire.service.wants/huc-sound.service";
    let unit = files::read_text(&root.join(wanted))?;
    ensure!(unit.contains("=/opt/huc/bin/huc-sound\n"), "{unit}");
    Ok(())
}
