// SPDX-License-Identifier: GPL-2.0

//! The numbering of applications. Each reporter has a slot, with a table of its own.

use crate::policy::{graph::index::hash, standing::loan::Account, units::NodeId};

/// How many times `/dev/huc` may be open.
pub const REPORTERS: usize = 32;
/// How many processes one reporter may rate at a time.
pub const CLIENTS: usize = 512;
/// The length of a table: the clients, and then the reporter itself.
pub const TABLE: usize = CLIENTS + 1;
/// An account is a slot, and then these bits for a place in its table.
const PLACE_BITS: u32 = 10;

/// The remappers of input devices, which no reporter knows of, are one application. It is the first
/// in the slot after the reporters'.
pub const REMAPPERS: Account = Accounts(REPORTERS).client(0);

const _: () = assert!(TABLE <= 1 << PLACE_BITS && Accounts(REPORTERS).own().0 < Account::NONE.0);

/// That of the fair class's `group`, in the rest of that slot. Two groups seldom get the same. If they
/// do, they share one stock share while both have threads in HuC's class on one CPU.
#[inline]
pub fn of_group(group: u64) -> Account {
    let hash = hash(NodeId(group), NodeId::NONE);
    Accounts(REPORTERS).client(1 + hash % CLIENTS)
}

/// Whether `account` is such a one, and so its threads are ordinary ones.
#[inline]
pub fn is_of_group(account: Account) -> bool {
    account.0 > REMAPPERS.0 && account != Account::NONE
}

/// The accounts of one slot.
#[derive(Clone, Copy)]
pub struct Accounts(pub usize);

impl Accounts {
    /// That of the client at `place`, which is below [`CLIENTS`].
    pub const fn client(self, place: usize) -> Account {
        Account(((self.0 << PLACE_BITS) | place) as u16)
    }

    /// That of the reporter itself.
    pub const fn own(self) -> Account {
        self.client(CLIENTS)
    }

    /// The slot of `account`, and its place in that one's table.
    #[inline]
    pub fn locate(account: Account) -> (usize, usize) {
        let number = usize::from(account.0);
        (number >> PLACE_BITS, number % (1 << PLACE_BITS))
    }
}
