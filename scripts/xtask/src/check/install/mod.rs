// SPDX-License-Identifier: GPL-2.0

//! The packages on stock Debian systems, from installing them to removing them.
//! `tests/vm/install/` has the steps. Also what a release gives to other distributions.

mod packages;
mod recipes;
mod release;
mod story;
mod system;

use anyhow::Result;

use super::Suite;
use crate::build::{disks, source};
use crate::package::kernel;
use crate::runner::inputs::Inputs;
use crate::runner::item::{Build, Item};
use story::Story;
use system::Kind;

/// What the tests read beyond the code and the harness.
const SOURCES: &[&str] = &["LICENSES", "tests/vm/install"];
/// All that goes into huc-tools and the small system, with the harness.
const SMALL_SOURCES: &[&str] = &[
    "Cargo.toml",
    "Documentation",
    "Makefile",
    "include/uapi",
    "reporters/rust",
    "scripts/packaging",
    "scripts/stock-debian",
    "tests/vm/harness",
    "tools/hucctl",
];

/// Each with the arguments of `cargo xtask package`.
const WITH_OUR_KERNEL: &[(Story, &[&str])] = &[
    (
        Story {
            name: "upgrade",
            kind: Kind::Desktop,
            steps: &[
                ("install_beside_settings", 50),
                ("upgrade", 5),
                ("upgraded", 5),
            ],
        },
        &["kernel", "sound", "xserver", "wlroots"],
    ),
    (
        Story {
            name: "desktop",
            kind: Kind::Desktop,
            steps: &[
                ("install", 15),
                ("plasma_and_gnome", 15),
                ("use_and_remove", 8),
                ("stock_again", 2),
            ],
        },
        &["--all"],
    ),
    (
        Story {
            name: "laptop",
            kind: Kind::Laptop,
            steps: &[
                ("mishaps", 7),
                ("finish_and_sign", 3),
                ("trial_without_a_login", 3),
                ("fall_back", 3),
                ("keep", 2),
                ("stay", 2),
            ],
        },
        &[],
    ),
];

const fn small(name: &'static str, steps: &'static [(&'static str, u64)]) -> Story {
    let kind = Kind::Small;
    Story { name, kind, steps }
}

const WITH_STAND_INS: &[Story] = &[
    small("small.settings", &[("masked_on_purpose", 1)]),
    small("small.dkms", &[("module_fails_at_its_update", 3)]),
    small("small.initramfs", &[("update_reaches_debians", 2)]),
    small("small.old_kernels", &[("are_removed", 3)]),
    small("small.fixes", &[("ignore", 3), ("back_on_debians", 1)]),
    small("small.btrfs", &[("install", 2), ("not_tried", 1)]),
    small(
        "small.systemd_boot",
        &[
            ("switch", 1),
            ("install", 2),
            ("lose_power", 1),
            ("fall_back", 1),
            ("keep", 1),
            ("stay", 1),
        ],
    ),
];

pub(super) fn items<'a>(suite: &'a Suite) -> Result<Vec<Item<'a>>> {
    let (host, sources) = (suite.host, suite.checkout.under(SOURCES));
    let mut inputs = suite.on_the_host()?.and(&suite.guest).and(&sources);
    if suite.own_linux.is_none() && !suite.options.list {
        // The packages are built from Debian's latest, and not from the source in the cache.
        inputs = inputs.with(source::latest_linux(host)?.version);
    }
    let name = "install/debians-full-config";
    let mut items = vec![Item::new(name, inputs.clone(), 600, |_| {
        kernel::compile_under_debians_config(&suite.linux)
    })];
    items.extend(release::items(suite, &inputs));
    items.extend(recipes::items(suite, &inputs));
    // A kit is made by the first step that needs it, which has the cores to boot stock systems.
    for (story, options) in WITH_OUR_KERNEL {
        let kit = Build::new("kit", Inputs::default(), 0, move || {
            disks::kit(host, packages::with_kernel(suite, options)?)
        });
        items.extend(story.items(host, &inputs, &kit));
    }
    let inputs = suite.checkout.under(SMALL_SOURCES);
    let inputs = inputs.and(&suite.tools).and(&sources);
    let kit = Build::new("kit", Inputs::default(), 0, move || {
        disks::kit(host, packages::with_stand_ins(suite)?)
    });
    for story in WITH_STAND_INS {
        items.extend(story.items(host, &inputs, &kit));
    }
    Ok(items)
}
