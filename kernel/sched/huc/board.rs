// SPDX-License-Identifier: GPL-2.0

//! What the engine shows to everybody.
//!
//! Any user may read it, so reading must not take the engine's mutex: a reader that is starved
//! while it holds that would keep the display server waiting.

use super::{reporters, world};
use crate::{
    policy::{role::Role, units::NodeId},
    sys::lock::{new_raw_spinlock, RawSpinLock},
};
use kernel::{prelude::*, sync::SetOnce};

static BOARD: SetOnce<Pin<KBox<RawSpinLock<Board>>>> = SetOnce::new();

#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub(crate) enum State {
    #[default]
    Off,
    /// Switched on, but a sched_ext scheduler is loaded.
    StandingDown,
    On,
}

impl State {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::StandingDown => "standing-down",
            Self::On => "on",
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Board {
    pub(crate) state: State,
    pub(crate) reporters: [Option<(NodeId, Role)>; reporters::MOST],
}

impl Board {
    pub(crate) fn init() -> Result {
        let board = new_raw_spinlock!(Self::default(), c"huc_board");
        let board = KBox::pin_init(board, GFP_KERNEL)?;
        BOARD.populate(board).then_some(()).ok_or(EBUSY)
    }

    pub(crate) fn read() -> Self {
        let mut board = BOARD.as_ref().map_or_else(Self::default, |b| *b.lock());
        // The watchdog has tripped, and the engine has yet to notice.
        if board.state == State::On && !world::is_active() {
            board.state = State::Off;
        }
        board
    }

    pub(crate) fn post(self) {
        if let Some(board) = BOARD.as_ref() {
            *board.lock() = self;
        }
    }
}
