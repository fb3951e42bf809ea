// SPDX-License-Identifier: GPL-2.0

//! When a request is sent to a disk. Nothing here changes what is sent.
//!
//! A device serves what it has been given, so the user's request is only as prompt as that queue is
//! short. [`sender`] says whose a request is, and each disk's [`gate`] keeps bulk requests out of the
//! queue for as long as they would be in the user's way.

pub mod gate;
pub mod sender;
pub mod ticket;
mod timing;
