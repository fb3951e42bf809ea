// SPDX-License-Identifier: GPL-2.0

//! HuC, the human-centered scheduler. See `Documentation/scheduler/huc/`.
//!
//! This is the root of the one crate that holds all of its Rust. Each layer uses only those listed
//! before it.

#[path = "../../kernel/sched/huc/policy/mod.rs"]
pub mod policy;

#[path = "../../rust/huc/sys/mod.rs"]
mod sys;

#[path = "../../kernel/sched/huc/state/mod.rs"]
mod state;

#[path = "../../rust/huc/machine/mod.rs"]
mod machine;

#[path = "../../kernel/sched/huc/mod.rs"]
mod sched;

/// What user space sees.
#[path = "."]
mod driver {
    pub(crate) mod debugfs;
    pub(crate) mod device;
    pub(crate) mod proc;
    mod resources;
    pub(crate) mod status;
    pub(crate) mod stutters;
    pub(crate) mod sysctl;
}

#[path = "../../rust/huc/entry/mod.rs"]
mod entry;

#[cfg(CONFIG_SCHED_HUC_KUNIT_TEST)]
#[path = "../../kernel/sched/huc/tests/mod.rs"]
mod tests;

use kernel::prelude::*;

module! {
    type: Huc,
    name: "huc",
    description: "Human-centered scheduling",
    license: "GPL v2",
}

/// Built in, and never dropped.
struct Huc {
    _debugfs: driver::debugfs::Files,
}

impl kernel::Module for Huc {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        sched::engine::Engine::init()?;
        driver::device::register()?;
        driver::sysctl::register()?;
        sys::system::create_status_file()?;
        Ok(Self {
            _debugfs: driver::debugfs::register()?,
        })
    }
}
