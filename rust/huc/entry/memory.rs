// SPDX-License-Identifier: GPL-2.0

//! Where the hooks in reclaim and in the OOM killer call in.

use crate::{
    policy::{machine::Machine as _, memory::victim, standing::loan::Context as _},
    state::{context::Now, tunables::MEMORY},
    sys::sysctl::Sysctl as _,
};
use kernel::{bindings, prelude::*};

#[export]
unsafe extern "C" fn huc_rust_is_sparing() -> bool {
    let now = Now::get();
    MEMORY.get() != 0 && now.is_active() && now.global().sparing.is_on(now.now())
}

#[export]
unsafe extern "C" fn huc_rust_stop_sparing() -> bool {
    let now = Now::get();
    MEMORY.get() != 0 && now.is_active() && now.global().sparing.suspend(&now)
}

#[export]
unsafe extern "C" fn huc_rust_oom_review(task: *mut bindings::task_struct) -> bindings::pid_t {
    // SAFETY: The caller has a reference to the task.
    let review = || victim::instead_of(unsafe { &*task.cast() }, &Now::get());
    (MEMORY.get() != 0).then(review).flatten().unwrap_or(0)
}
