// SPDX-License-Identifier: GPL-2.0

//! The numbers that decide who runs, each with its reason. The sysctls are the only others.

use super::units::Nanos;

// Rest, and being busy.

/// Work that has gone on for this long without rest is busy. A response or a frame is shorter.
pub const PATIENCE: Nanos = Nanos::from_millis(250);
/// An application's strain stops here, so that a few frames with a pause between them undo it.
pub const MOST_STRAIN: Nanos = Nanos::from_millis(400);
/// Sleep makes up for this many times its length, so what leaves a tenth of its time unused rests.
pub const RECOVERY: u32 = 9;
/// Work that was quiet keeps its stock share for this long. A job of half a second ends within it
/// beside a game, and a build does not.
pub const GRACE: Nanos = Nanos::from_millis(1200);

// Another chance for whoever fell behind.

/// The length of a chance. It holds several frames or ticks.
pub const CHANCE: Nanos = Nanos::from_millis(250);
/// From one chance in a row of the table to the next, so that all of them cost the others an eighth at most.
pub const CHANCE_SPACING: Nanos = Nanos::from_millis(2000);
/// An application's wait for its next chance doubles up to this.
pub const LONGEST_CHANCE_PAUSE: Nanos = Nanos::from_millis(32_000);

// Attention.

/// A client that changes this many pixels in one frame is watched: a thumbnail of 120x68 is, and a
/// spinner or a line of text is not. It is `HUC_AREA_WATCHED`.
pub const AREA_WATCHED: u32 = 8000;
/// The same as a C_tout, for a report without an area: a hundredth of the screen, ten times a second.
pub const OUTPUT_WATCHED: u32 = 100_000;
/// A program that the user has launched counts as played for so long, unless it draws sooner.
pub const TIME_TO_DRAW: Nanos = Nanos::from_millis(10_000);

// Shares.

/// What rests leaves protected work this percentage of its stock share. The law asks for 80.
pub const KEPT_PERCENT: u32 = 88;
/// A watched front thread goes ahead of its application's busy threads for one part in this many of
/// a CPU: enough for a preview, and it leaves its workers most of their rate.
pub const FRONT_PARTS: u32 = 3;
/// A weight counts in full until it is this many times less than its rivals'. The fair class's
/// weights on one CPU vary by so much with no word from the administrator.
pub const WEIGHT_TOLERANCE: u32 = 2;
/// The percentage that kernel threads keep beside what is played or watched.
pub const KTHREAD_PERCENT: u32 = 15;
/// The percentage for ordinary work that has asked to give way, since it may hold a lock.
pub const IDLE_PERCENT: u32 = 1;
/// With no display reported, the desktop is ordinary work, and is owed its stock share up to this
/// percentage. Sound needs the rest.
pub const NO_DISPLAY_PERCENT: u32 = 67;
/// It then waits no longer than this for what is promoted.
pub const NO_DISPLAY_EPOCH: Nanos = Nanos::from_millis(2);
/// Played work has no burst to spare, and pays this many times an epoch. Many short pieces fall on
/// a game's frames more evenly than a few long ones.
pub const PLAYED_PAYMENTS: u32 = 4;
