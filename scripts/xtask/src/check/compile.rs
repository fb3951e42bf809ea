// SPDX-License-Identifier: GPL-2.0

//! The kernel code that we add or patch, compiled with warnings as errors.

use super::Suite;
use crate::build::kernel::{Recipe, FOR_ARM64, FOR_DEBUG};
use crate::runner::item::Item;

const fn recipe(
    name: &'static str,
    fragments: &'static [&'static str],
    make_args: &'static [&'static str],
) -> Recipe<'static> {
    Recipe {
        name,
        fragments,
        make_args,
    }
}

/// The test's name, its recipe, and its seconds of CPU time with nothing built.
type Check = (&'static str, Recipe<'static>, u64);

const USUAL: [Check; 2] = [
    ("clippy", recipe("debug", &["debug"], FOR_DEBUG), 200),
    (
        "no-huc",
        recipe("no-huc", &["werror", "no-huc", "no-rust"], &[]),
        60,
    ),
];
const FOR_THE_SOAK: [Check; 3] = [
    (
        "rust-only",
        recipe("rust-only", &["werror", "no-huc"], &[]),
        200,
    ),
    ("no-smp", recipe("no-smp", &["werror", "no-smp"], &[]), 200),
    ("arm64", recipe("arm64", &["werror"], FOR_ARM64), 200),
];

pub(super) fn items<'a>(suite: &'a Suite) -> Vec<Item<'a>> {
    let item = |(name, recipe, from_nothing): Check| {
        let seconds = suite.guess(&format!("kernel-{}", recipe.name), from_nothing, 15);
        let name = format!("compile/{name}");
        Item::new(name, suite.kernel.clone(), seconds, move |_| {
            suite.linux.compile(&recipe)
        })
    };
    let soak_only = FOR_THE_SOAK.into_iter().filter(|_| suite.options.soak);
    USUAL.into_iter().chain(soak_only).map(item).collect()
}
