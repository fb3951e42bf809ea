// SPDX-License-Identifier: GPL-2.0

//! Where one thread runs.
//!
//! Its process's ratings say whether it may be promoted, and its [`evidence`] whether it works for
//! the user. Its [`application`]'s [`attention`] and [`rest`] then give its place in the [`table`],
//! and that a [`grade`]. A thread that gets none goes by its [`stretch`]. What is busy has another
//! [`chance`] now and then. A thread that is stuck in a [`wait`] lends its grade to a [`deputy`].

pub mod application;
pub mod attention;
pub mod chance;
pub mod deputy;
pub mod evidence;
pub mod grade;
pub mod rest;
pub mod stretch;
pub mod table;
pub mod usage;
pub mod wait;
