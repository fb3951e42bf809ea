// SPDX-License-Identifier: GPL-2.0

//! Checks the policy against naive models, on seeded random input.

mod desktop;
mod epoch;
mod graph;
mod heap;
mod loans;

use heap::Heap;
use proptest::test_runner::{Config, RngSeed};

/// The same cases in every run, unless `PROPTEST_RNG_SEED` asks for others.
fn seeded() -> Config {
    let mut config = Config::default();
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(0x48_75_43);
    }
    config.failure_persistence = None;
    config
}
