// SPDX-License-Identifier: GPL-2.0

//! Each rule by itself, in a test that fails without it. `cargo xtask test --mutants` checks that.
//!
//! They run unoptimised for every mutant, so each should simulate seconds at most.

mod attention;
mod balance;
mod by_hand;
mod chance;
mod desk;
mod epoch;
mod evidence;
mod gate;
mod grace;
mod memory;
mod pass;
mod placement;
mod preemption;
mod promotion;
mod reporters;
mod rest;
mod run_queue;
mod senders;
mod shares;
mod standing;
mod stretch;
mod stutters;
mod table;
mod takers;
mod trust;
mod turns;
mod values;
mod waits;
mod wake;
mod watchdog;
