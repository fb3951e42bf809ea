// SPDX-License-Identifier: GPL-2.0

//! Clippy and the tests, for the crates that Cargo builds.

use anyhow::Result;

use super::Suite;
use crate::build::tools;
use crate::host::cargo;
use crate::runner::item::Item;

/// The seeds for each test of random desktops.
const SOAK_DESKTOPS: &str = "200";

pub(super) fn items<'a>(suite: &'a Suite) -> Result<Vec<Item<'a>>> {
    let (host, inputs) = (suite.host, &suite.on_the_host()?);
    let workspace = |name, seconds, words: &'static str| {
        suite.commands(name, inputs, seconds, move |step| {
            step.run(cargo::on_host(&host.repo).args(words.split(' ')))
        })
    };
    // The root's cargo, since the sound reporter needs PipeWire's headers. It uses the dependencies
    // that are compiled for the guest.
    let sound = |name, words: &'static str| {
        suite.commands(name, inputs, suite.guess("tools", 45, 3), move |step| {
            let (dir, target) = (host.repo.join(tools::SOUND), tools::target_dir(host));
            let sandbox = cargo::in_root(host, step, &dir, &target)?;
            step.run(sandbox.command(["cargo"]).args(words.split(' ')))
        })
    };
    let mut items = vec![
        workspace(
            "lint/clippy",
            35,
            "clippy --workspace --all-targets -- -Dwarnings",
        ),
        sound(
            "lint/clippy-sound",
            "clippy --release --locked --all-targets -- -Dwarnings",
        ),
        workspace("host/cargo-test", 70, "test --workspace"),
        sound("host/sound", "test --release --locked"),
    ];
    if suite.options.soak {
        items.push(suite.commands("host/desktops-long", inputs, 300, |step| {
            let mut cargo = cargo::on_host(&host.repo);
            cargo.env("HUC_DESKTOPS", SOAK_DESKTOPS);
            step.run(cargo.args(["test", "-p", "huc-policy", "--test", "model", "desktop::"]))
        }));
    }
    Ok(items)
}
