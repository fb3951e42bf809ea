// SPDX-License-Identifier: GPL-2.0

//! Everything that is built: kernels, display servers, tools and the guest's disks.

pub mod desktop;
pub mod disks;
pub mod kconfig;
pub mod kernel;
pub mod meson;
pub mod overlay;
mod panics;
pub mod peers;
pub mod plugins;
pub mod programs;
pub mod series;
pub mod soak;
pub mod source;
pub mod tools;
pub mod wlroots;
pub mod xserver;
