// SPDX-License-Identifier: GPL-2.0

//! Everything that is built: kernels, the X server and the guest's two disks.

pub mod disks;
pub mod kernel;
mod overlay;
pub mod soak;
mod source;
mod xserver;
