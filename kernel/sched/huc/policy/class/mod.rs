// SPDX-License-Identifier: GPL-2.0

//! Where one thread runs.
//!
//! Its process's ratings say whether it may be promoted. Its [`evidence`] says whether it works
//! for the user, and its [`application`]'s whether that ever [`rest`]s and what [`attention`] it
//! has, and how much [`bulk`] work it does. Together they give a [`grade`]. A thread that gets none
//! may still be [`light`].

pub mod application;
pub mod attention;
pub mod bulk;
pub mod evidence;
pub mod grade;
pub mod light;
pub mod rest;
pub mod usage;
