// SPDX-License-Identifier: GPL-2.0

//! Whole random desktops, run on the real policy.
//!
//! A seed gives a [`plan`]. A model of the [`kernel`] runs it, while [`watch`] checks what must hold
//! at every moment on any desktop. [`promises`] adds what certain applications are owed.
//!
//! `HUC_DESKTOPS=N` runs the first N seeds in each test. `HUC_DESKTOP_SEED=N` replays one, and
//! prints its desktop and each change of level.

mod kernel;
mod plan;
mod promises;
mod watch;

use fastrand::Rng;
use huc_policy::units::Nanos;
use std::{env, panic};

const QUICK: u64 = 12;
const REPLAY: &str = "HUC_DESKTOP_SEED";

const fn us(micros: u32) -> Nanos {
    Nanos::from_micros(micros)
}

const fn ms(millis: u32) -> Nanos {
    Nanos::from_millis(millis)
}

fn setting(name: &str) -> Option<u64> {
    let text = env::var(name).ok()?;
    Some(
        text.parse()
            .unwrap_or_else(|_| panic!("{name} is not a number")),
    )
}

fn for_each_seed(test: fn(&mut Rng)) {
    let seeds = match setting(REPLAY) {
        Some(seed) => seed..=seed,
        None => 1..=setting("HUC_DESKTOPS").unwrap_or(QUICK),
    };
    let fails = |&seed: &u64| panic::catch_unwind(|| test(&mut Rng::with_seed(seed))).is_err();
    let failed: Vec<_> = seeds.filter(fails).collect();
    assert!(
        failed.is_empty(),
        "the seeds {failed:?} failed: replay one with {REPLAY}"
    );
}
