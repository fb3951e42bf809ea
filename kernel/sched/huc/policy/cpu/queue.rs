// SPDX-License-Identifier: GPL-2.0

//! The applications that have work at one level of one CPU.
//!
//! There are seldom more than two or three, so they are in a small table and are searched. A group
//! stays in the table while its application sleeps, until another needs the place.

use super::{
    group::{Group, Tree},
    quantum::{Floor, Quantum, VirtualTime},
    shares::Stake,
};
use crate::policy::{
    class::grade::{Grade, Stock},
    level::Level,
    units::bits,
    Store,
};

/// The applications that one queue tells apart. Any more share a group with one of them.
pub const GROUPS: usize = u32::BITS as usize;

/// The group `number` in a set of them.
#[inline]
fn bit(number: u8) -> u32 {
    1 << (number % GROUPS as u8)
}

pub(super) struct Queue<S: Store, T> {
    groups: S::Array<Group<T>>,
    /// A bit for each group that has threads.
    active: u32,
    /// How many they are.
    applications: u32,
    /// Where the search for an empty group begins, so that the oldest is taken.
    next: u32,
    floor: Floor,
    /// The number of threads.
    pub(super) len: u32,
}

impl<S: Store, T: Tree> Queue<S, T> {
    pub(super) fn new(level: Level) -> Option<Self> {
        let groups = match level {
            Level::Kthread | Level::Other => 1,
            _ => GROUPS,
        };
        Some(Self {
            groups: S::array(groups)?,
            active: 0,
            applications: 0,
            next: 0,
            floor: Floor::default(),
            len: 0,
        })
    }

    #[inline]
    pub(super) fn group(&self, number: u8) -> Option<&Group<T>> {
        self.groups.get(usize::from(number))
    }

    #[inline]
    pub(super) fn group_mut(&mut self, number: u8) -> Option<&mut Group<T>> {
        self.groups.get_mut(usize::from(number))
    }

    #[inline]
    fn among(&self, set: u32) -> impl Iterator<Item = &Group<T>> {
        bits(set).filter_map(|number| self.group(number as u8))
    }

    /// The groups that have threads.
    #[inline]
    pub(super) fn active(&self) -> impl Iterator<Item = &Group<T>> {
        self.among(self.active)
    }

    #[inline]
    pub(super) fn applications(&self) -> u32 {
        self.applications
    }

    /// The part of its weight that `group` keeps. On probation, the applications of one group of the fair
    /// class have one stock share between them, so more windows buy nothing.
    #[inline]
    fn part(&self, group: &Group<T>) -> u32 {
        if group.grade.level != Level::Probation || group.kin == 0 {
            return Stock::EQUAL;
        }
        let kin = self.active().filter(|it| it.kin == group.kin);
        let weights = kin.map(|it| it.grade.stock_of(it.len).weight);
        let all = weights.fold(1, u32::saturating_add);
        let most = group.grade.stock_of(u32::MAX).weight.saturating_add(1);
        most.min(all).saturating_mul(Stock::EQUAL) / all.max(1)
    }

    /// Follows a change to the applications, and gives them all together, if there are any.
    #[inline]
    pub(super) fn restake(&mut self) -> Option<Stake> {
        for number in bits(self.active) {
            let part = self.part(self.group(number as u8)?);
            self.group_mut(number as u8)?.part = part;
        }
        let stakes = self.active().map(|group| {
            let whole = group.grade.stock_of(group.len);
            let weight = whole.weight.saturating_mul(group.part) / Stock::EQUAL;
            Stake {
                stock: Stock { weight, ..whole },
                protection: group.grade.protection,
            }
        });
        stakes.reduce(|a, b| Stake {
            stock: Stock {
                weight: a.stock.weight.saturating_add(b.stock.weight),
                standing: a.stock.standing.max(b.stock.standing),
            },
            protection: a.protection.max(b.protection),
        })
    }

    /// The group for a thread of `grade`, which was last in the group `hint`.
    #[inline]
    pub(super) fn find(&mut self, grade: Grade, hint: u8) -> u8 {
        let is_its = |group: &Group<T>| group.grade.account == grade.account;
        if self.group(hint).is_some_and(is_its) {
            return hint;
        }
        if let Some(number) = self.groups.iter().position(is_its) {
            return number as u8;
        }
        let len = (self.groups.len() as u32).max(1);
        let mut numbers = (0..len).map(|step| self.next.wrapping_add(step) % len);
        let Some(number) = numbers.find(|&number| self.active & bit(number as u8) == 0) else {
            return (u32::from(grade.account.0) % len) as u8;
        };
        self.next = number.wrapping_add(1) % len;
        if let Some(group) = self.group_mut(number as u8) {
            group.assign(grade);
        }
        number as u8
    }

    /// The group `number` has got its first thread.
    #[inline]
    pub(super) fn activate(&mut self, number: u8, quantum: Quantum) {
        if let Some(group) = self.groups.get_mut(usize::from(number)) {
            group.join(self.floor, quantum);
            self.active |= bit(number);
            self.applications = self.applications.saturating_add(1);
        }
    }

    /// The group `number` has lost its last thread.
    #[inline]
    pub(super) fn deactivate(&mut self, number: u8, quantum: Quantum) {
        // What is busy sleeps only to have a frame shown. If each frame
        // cancelled what it owes or is owed, weights would not be kept.
        let is_restless = |group: &&Group<T>| group.grade.level >= Level::Played;
        let restless = self.group(number).filter(is_restless);
        let rival = restless.and_then(|_| self.first_peer(number));
        if let Some(group) = self.groups.get_mut(usize::from(number)) {
            group.leave(&mut self.floor, rival);
        }
        self.active &= !bit(number);
        self.applications = self.applications.saturating_sub(1);
        if self.active == 0 {
            self.floor.rest(quantum);
        }
    }

    /// The group that is to run next.
    #[inline]
    pub(super) fn first(&self) -> Option<&Group<T>> {
        self.active().min_by_key(|group| group.pace.virtual_time())
    }

    /// The virtual time of the first group but `number`.
    #[inline]
    pub(super) fn first_peer(&self, number: u8) -> Option<VirtualTime> {
        let others = self.among(self.active & !bit(number));
        others.map(|group| group.pace.virtual_time()).min()
    }

    /// Brings the floor up to date after a group has been charged.
    #[inline]
    pub(super) fn follow(&mut self) {
        if let Some(hindmost) = self.first().map(|group| group.pace.virtual_time()) {
            self.floor.follow(hindmost);
        }
    }
}
