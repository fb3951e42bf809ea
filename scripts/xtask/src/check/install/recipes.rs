// SPDX-License-Identifier: GPL-2.0

//! The PKGBUILD and the RPM spec, built with Debian's makepkg and rpmbuild. Their packages are
//! unpacked in the ordinary guest, where `tests/vm/install/recipes.py` uses them.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::release;
use crate::build::disks::Disks;
use crate::build::tools;
use crate::check::Suite;
use crate::guest::machine::Machine;
use crate::guest::protocol::Job;
use crate::guest::Boot;
use crate::host::purpose::Purpose;
use crate::host::step::Step;
use crate::host::{cargo, cores};
use crate::runner::inputs::Inputs;
use crate::runner::item::{Attempt, Item};

const TIMEOUT: Duration = Duration::from_secs(15 * 60);

const NEEDS: [Purpose; 4] = [
    Purpose::Recipes,
    Purpose::Tools,
    Purpose::KwinPlugin,
    Purpose::GnomeHelper,
];

/// Each script runs in the release, and leaves a tar file for each package in `packages/`: the guest
/// has neither pacman nor rpm. No dependency is checked, since those have other names on Debian.
const RECIPES: [(&str, &str); 2] = [
    ("pkgbuild", "PKGDEST=$PWD/packages makepkg --nodeps"),
    (
        "spec",
        r#"rpmbuild -bb --nodeps -D "_topdir $PWD" -D "_sourcedir $PWD" huc.spec
        for rpm in RPMS/*/*.rpm; do bsdtar -cf "packages/${rpm##*/}.tar" "@$rpm"; done"#,
    ),
];

/// Takes a script. Packages are built by an ordinary user, and makepkg insists on that.
const AS_NOBODY: &str = r#"mkdir -p packages "$CARGO_TARGET_DIR"
trap "chown -R $(stat -c %u:%g .) . $CARGO_TARGET_DIR" EXIT
chown -R nobody . "$CARGO_TARGET_DIR"
setpriv --reuid=nobody --regid=nogroup --clear-groups sh -ec "$0""#;

pub fn items<'a>(suite: &'a Suite, inputs: &Inputs) -> [Item<'a>; 2] {
    let (host, machine) = (suite.host, Machine::plain(1, true));
    let kernel = suite.kernel(machine.kernel);
    let disks = suite.disks(0, || Disks::full(host, &[], None));
    RECIPES.map(|(name, script)| {
        let used = (machine.clone(), kernel.clone(), disks.clone());
        let title = format!("install/recipes/{name}");
        let seconds = suite.guess("recipes", 400, 200);
        let item = Item::new(title, inputs.clone(), seconds, move |attempt| {
            let (_lock, dir) = (host.cache.lock("recipes")?, host.cache.build_dir("recipes"));
            let (release, target) = (dir.join(name), dir.join("target"));
            build(suite, &attempt.step(host)?, script, &release, &target)?;
            let (label, kernel, disks) = (attempt.label(), used.1.get()?, used.2.get()?);
            let boot = Boot {
                share: Some(&release.join("packages")),
                ..Boot::headless(&label, &used.0, &kernel, &disks)
            };
            play(suite, &boot, attempt)
        });
        // One at a time, since they share Cargo's directory.
        let item = item.in_guest(&machine, name).on_cores(cores());
        item.needs(&kernel).needs(&disks)
    })
}

/// `target` keeps the crates that ours depend on from one build to the next.
fn build(suite: &Suite, step: &Step, script: &str, release: &Path, target: &Path) -> Result<()> {
    // A build that was stopped has left another user's files.
    step.run(suite.host.as_root("rm").arg("-rf").arg(release))?;
    release::make(suite, step, release)?;
    let host = &suite.host.with_desktops(&NEEDS)?;
    step.run(cargo::on_host(&host.repo.join(tools::SOUND)).args(["fetch", "--locked"]))?;
    let sandbox = cargo::in_root(host, step, &host.repo, target)?;
    let sandbox = sandbox.dir(release).privileged();
    step.run(&mut sandbox.command(["sh", "-ec", AS_NOBODY, script]))
        .map(drop)
}

fn play(suite: &Suite, boot: &Boot, attempt: &mut Attempt) -> Result<()> {
    let job = Job::Install {
        system: "recipes",
        step: "unpack_and_play",
    };
    let status = attempt.run(suite.host, boot, &job, TIMEOUT)?.into_status();
    status.map(drop).map_err(|it| attempt.with_console(it))
}
