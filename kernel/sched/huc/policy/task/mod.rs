// SPDX-License-Identifier: GPL-2.0

//! Which class a task is in. That changes only under its `pi_lock`, with interrupts off.
//!
//! Each function's signature says which locks its caller holds:
//!
//! | It takes   | Held                                | It may take                         |
//! |------------|-------------------------------------|-------------------------------------|
//! | `PiLocked` | the `pi_lock`, and maybe an rq lock | a process's standing                |
//! | `Movable`  | the `pi_lock`, and no rq lock       | that, and the task's rq lock        |
//! | neither    | no scheduler lock                   | those, and any one task's `pi_lock` |
//!
//! Nothing here sleeps or allocates unless its comment says so.

pub mod fork;
pub mod lend;
pub mod promotion;
mod suspects;
pub mod view;
pub mod waits;
pub mod wake;
