// SPDX-License-Identifier: GPL-2.0

//! The chance for a limited application to show that it would rest if it had the CPU.
//!
//! A starved film does not rest either, and may draw too little to earn more. So time is cut into
//! pieces that hold several frames, the same on every CPU. In one piece of each round an application
//! goes before its peers. In one, all of them go before ordinary work, whose loss therefore does not
//! grow with their number.

use crate::policy::{
    class::grade::{Grade, Weight},
    level::Level,
    units::Nanos,
};

const PIECE: Nanos = Nanos::from_millis(200);
const PIECES: u64 = 10;

/// Whether all that is on probation counts as having full attention.
#[inline]
pub fn is_on(clock: Nanos) -> bool {
    clock.0 / PIECE.0 % PIECES == 0
}

/// The weight of an application among its peers. Its piece moves, so that it meets the common one.
#[inline]
pub fn weight(grade: Grade, clock: Nanos) -> Weight {
    let is_its_turn = || {
        let (piece, round) = (clock.0 / PIECE.0, clock.0 / PIECE.0 / PIECES);
        (piece + round + u64::from(grade.account.0)) % PIECES == 0
    };
    match grade.level == Level::Probation && is_its_turn() {
        true => Weight::MOST,
        false => grade.weight,
    }
}
