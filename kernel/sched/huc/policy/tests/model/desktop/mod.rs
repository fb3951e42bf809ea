// SPDX-License-Identifier: GPL-2.0

//! Whole random desktops, run on the real policy.
//!
//! A seed gives a [`plan`]. A [`session`] runs it on the model of the kernel, while
//! [`watch`] checks what must hold
//! at every moment on any desktop. [`promises`] adds what certain applications are owed.
//! [`comparison`] runs a plan with HuC off too, which is stock Linux, and applies the [`law`].
//!
//! `HUC_DESKTOPS=N` runs the first N seeds in each test. `HUC_DESKTOP_SEED=N` replays one, and
//! prints its desktop. `HUC_DESKTOP_TRACE=1` prints each change of level.

mod comparison;
mod guest;
mod law;
mod plan;
mod promises;
mod reporter;
mod script;
mod session;
mod shrink;
mod stock;
mod watch;

use fastrand::Rng;
use std::{collections::BTreeSet, env, panic};

const QUICK: u64 = 12;
const REPLAY: &str = "HUC_DESKTOP_SEED";
const TRACE: &str = "HUC_DESKTOP_TRACE";

fn setting(name: &str) -> Option<u64> {
    let text = env::var(name).ok()?;
    Some(
        text.parse()
            .unwrap_or_else(|_| panic!("{name} is not a number")),
    )
}

fn for_each_seed(test: fn(&mut Rng)) {
    with_known_failures(&[], test);
}

/// The `known` seeds fail for a fault of the policy. They always run, and one that passes is a failure.
fn with_known_failures(known: &[u64], test: fn(&mut Rng)) {
    over_seeds(QUICK, known, test);
}

/// The same with so many seeds, unless the environment asks for others.
fn over_seeds(count: u64, known: &[u64], test: fn(&mut Rng)) {
    let seeds: BTreeSet<_> = match setting(REPLAY) {
        Some(seed) => [seed].into(),
        None => (1..=setting("HUC_DESKTOPS").unwrap_or(count))
            .chain(known.to_vec())
            .collect(),
    };
    let fails = |seed| {
        let result = panic::catch_unwind(|| test(&mut Rng::with_seed(seed)));
        (result.inspect_err(|_| eprintln!("That was seed {seed}."))).is_err()
    };
    let surprises = seeds
        .into_iter()
        .filter(|seed| fails(*seed) != known.contains(seed));
    let (mended, failed): (Vec<_>, Vec<_>) = surprises.partition(|seed| known.contains(seed));
    assert!(
        failed.is_empty(),
        "the seeds {failed:?} failed: replay one with {REPLAY}"
    );
    assert!(
        mended.is_empty(),
        "the seeds {mended:?} pass: take them off the known failures"
    );
}
