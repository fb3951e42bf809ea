// SPDX-License-Identifier: GPL-2.0

//! Checks the policy against naive models, on seeded random input.

mod epoch;
mod graph;
mod loans;

use huc_policy::Store;
use proptest::test_runner::{Config, RngSeed};

struct Heap;

impl Store for Heap {
    type Array<T> = Vec<T>;

    fn array<T: Clone + Default>(len: usize) -> Option<Vec<T>> {
        Some(vec![T::default(); len])
    }
}

/// The same cases in every run, unless `PROPTEST_RNG_SEED` asks for others.
fn seeded() -> Config {
    let mut config = Config::default();
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(0x48_75_43);
    }
    config.failure_persistence = None;
    config
}
