// SPDX-License-Identifier: GPL-2.0

//! Why a frame, a key or a piece of sound was late. Nothing here changes who runs.
//!
//! Two things have to come together. An [`incident`] is time that a thread of an attended application
//! has lost, or spent on the CPU. A *delivery* is its waking a display or sound server, and a thread's
//! deliveries have a [`rhythm`]. A stutter is a late delivery that the incidents before it account for.
//! So a paused film has none, and nor has one whose reader waits for the disk with frames in hand.
//!
//! [`watch`] gathers both, with an eye on the [`suspects`], and the [`journal`] keeps them. All times are by the tick.

pub mod incident;
pub mod journal;
pub mod rhythm;
pub mod suspects;
pub mod watch;
