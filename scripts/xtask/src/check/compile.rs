// SPDX-License-Identifier: GPL-2.0

//! The kernel code that we add or patch, compiled in other configurations than the guests'.

use super::Suite;
use crate::build::kernel::{Recipe, FOR_ARM64};
use crate::runner::item::Item;

const CLIPPY: Recipe = Recipe {
    name: "clippy",
    fragments: &["werror"],
    make_args: &["CLIPPY=1"],
};
const NO_HUC: Recipe = Recipe {
    name: "no-huc",
    fragments: &["werror", "no-huc"],
    make_args: &[],
};
const NO_SMP: Recipe = Recipe {
    name: "no-smp",
    fragments: &["werror", "no-smp"],
    make_args: &[],
};
const ARM64: Recipe = Recipe {
    name: "arm64",
    fragments: &["werror"],
    make_args: FOR_ARM64,
};

pub(super) fn items<'a>(suite: &'a Suite) -> Vec<Item<'a>> {
    let soak_only = [NO_SMP, ARM64].into_iter().filter(|_| suite.options.soak);
    let item = |recipe: Recipe<'static>| {
        let seconds = suite.guess(&format!("kernel-{}", recipe.name), 200, 30);
        let name = format!("compile/{}", recipe.name);
        Item::new(name, suite.kernel.clone(), seconds, move |_| {
            suite.linux.compile(&recipe)
        })
    };
    let recipes = [CLIPPY, NO_HUC].into_iter().chain(soak_only);
    recipes.map(item).collect()
}
