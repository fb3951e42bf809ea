// SPDX-License-Identifier: GPL-2.0

//! The applications, by account.
//!
//! Each reporter has a table, which is made when its slot is first used and is never freed. So a
//! loan or a grade can name an application without holding a reference that might be the last.

use crate::{
    policy::{
        class::application,
        standing::loan::{Account, Loan},
        Store, Word,
    },
    sys::{
        rwonce::Published,
        system::{gfp, Heap},
        word::Shared,
    },
};
use kernel::prelude::*;

pub(crate) type Application = application::Application<Shared>;

/// How many times `/dev/huc` may be open.
pub(crate) const REPORTERS: usize = 32;
/// How many processes one reporter may rate at a time.
pub(crate) const CLIENTS: usize = 512;
/// An account is a slot, and then these bits for a place in its table.
const PLACE_BITS: u32 = 10;

/// The remappers of input devices, which no reporter knows of, are one application.
pub(crate) const REMAPPERS: Account = Account((REPORTERS << PLACE_BITS) as u16);

static_assert!(CLIENTS < 1 << PLACE_BITS && REPORTERS << PLACE_BITS < Account::NONE.0 as usize);

/// The last is for [`REMAPPERS`].
static TABLES: [Published<KVVec<Application>>; REPORTERS + 1] =
    [const { Published::new() }; REPORTERS + 1];

pub(crate) fn init() -> Result {
    let [.., last] = &TABLES;
    last.publish(KBox::new(Heap::array(1).ok_or(ENOMEM)?, gfp())?);
    Ok(())
}

/// One reporter's accounts.
#[derive(Clone, Copy)]
pub(crate) struct Accounts(usize);

impl Accounts {
    /// Those of `slot`. Calls must not overlap.
    pub(crate) fn of(slot: usize) -> Result<Self> {
        let table = TABLES.get(slot).ok_or(EUSERS)?;
        if table.get().is_none() {
            let applications = Heap::array(CLIENTS + 1).ok_or(ENOMEM)?;
            table.publish(KBox::new(applications, gfp())?);
        }
        Ok(Self(slot))
    }

    /// That of the client at `position`, which is below [`CLIENTS`].
    pub(crate) fn client(self, position: usize) -> Account {
        Account(((self.0 << PLACE_BITS) | position) as u16)
    }

    /// That of the reporter itself.
    pub(crate) fn own(self) -> Account {
        self.client(CLIENTS)
    }
}

#[inline]
pub(crate) fn get(account: Account) -> Option<&'static Application> {
    let number = usize::from(account.0);
    let table = TABLES.get(number >> PLACE_BITS)?.get()?;
    table.get(number & ((1 << PLACE_BITS) - 1))
}

/// Ends every loan on `account`, and forgets what was known of its application.
pub(crate) fn reset(account: Account) {
    if let Some(application) = get(account) {
        application.meter.add(Loan::RECALL);
        application.forget();
    }
}
