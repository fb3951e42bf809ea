// SPDX-License-Identifier: GPL-2.0

//! The policy's tests on the host.
//!
//! [`rules`] and the KUnit suites try each rule by itself, and are quick. [`desktop`] runs whole
//! random desktops. Both use a model of the [`kernel`]. The others compare parts of the policy with
//! naive models, on seeded random input.

mod desktop;
mod epoch;
mod graph;
mod kernel;
#[allow(unused_imports)] // Some suites need their prelude only in the kernel.
#[path = "../../../../../../tests/kunit/mod.rs"]
mod kunit;
mod loans;
mod rules;

use huc_policy as policy;
use huc_policy::units::Nanos;
use kernel::memory::Heap;
use proptest::test_runner::{Config, RngSeed};

/// What the KUnit suites need of the `kernel` crate.
mod kunit_prelude {
    pub use crate::kernel::memory::{Heap, Number as Shared};

    pub type Result<T = (), E = &'static str> = core::result::Result<T, E>;
    pub const ENOMEM: &str = "no memory";
}

const fn us(micros: u32) -> Nanos {
    Nanos::from_micros(micros)
}

const fn ms(millis: u32) -> Nanos {
    Nanos::from_millis(millis)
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
