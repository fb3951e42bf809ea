// SPDX-License-Identifier: GPL-2.0

//! The applications, by account.
//!
//! Each reporter has a table, which is made when its slot is first used and is never freed. So a
//! loan or a grade can name an application without holding a reference that might be the last.

use crate::{
    policy::{
        class::application,
        standing::loan::Account,
        state::accounts::{Accounts, REPORTERS, TABLE},
        Store,
    },
    sys::{
        rwonce::Published,
        system::{gfp, Heap},
        word::Shared,
    },
};
use kernel::prelude::*;

pub(crate) type Application = application::Application<Shared>;

/// The last is for the remappers and the fair class's groups.
static TABLES: [Published<KVVec<Application>>; REPORTERS + 1] =
    [const { Published::new() }; REPORTERS + 1];

pub(crate) fn init() -> Result {
    make(Accounts(REPORTERS)).ok_or(ENOMEM)
}

/// Makes the table of `accounts`, unless there is one. Calls must not overlap.
pub(crate) fn make(accounts: Accounts) -> Option<()> {
    let table = TABLES.get(accounts.0)?;
    if table.get().is_none() {
        table.publish(KBox::new(Heap::array(TABLE)?, gfp()).ok()?);
    }
    Some(())
}

#[inline]
pub(crate) fn get(account: Account) -> Option<&'static Application> {
    let (slot, place) = Accounts::locate(account);
    TABLES.get(slot)?.get()?.get(place)
}
