// SPDX-License-Identifier: GPL-2.0

//! The latest incidents, and the latest stutters. Each has a ring of a fixed size.

use super::{
    incident::{Cause, Incident, Party},
    rhythm::Gap,
};
use crate::policy::{
    standing::loan::Account,
    tuning::{FEW, FRAME},
    units::Nanos,
    Store,
};

/// Enough for the longest stutter that is worth explaining, beside those of a few other windows.
const INCIDENTS: usize = 256;
/// Those of one application that follow closely on each other take one place.
const STUTTERS: usize = 64;
/// How many incidents a stutter keeps.
pub const PARTS: usize = 8;
/// A stutter that comes this soon after one like it is counted with that.
const REPEAT: Nanos = Nanos::from_millis(2000);
/// So is an incident, until they span a [`FRAME`]. This is a tick at the lowest rate.
const ADJOINING: Nanos = Nanos::from_millis(10);

/// What was late.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Kind {
    /// The next of a stream of pictures.
    #[default]
    Frame,
    /// The answer to input.
    Key,
    /// The next piece of sound.
    Sound,
}

impl Kind {
    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Frame => "frame",
            Self::Key => "key",
            Self::Sound => "sound",
        }
    }
}

/// One stutter, or the longest of a run of like ones.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stutter {
    /// From 1 on. An unused place has zero.
    pub number: u64,
    /// What was late.
    pub kind: Kind,
    /// The thread that delivered it.
    pub by: Party,
    /// When it did so.
    pub at: Nanos,
    /// The same, since 1970.
    pub date: Nanos,
    /// How late that was.
    pub length: Nanos,
    /// The longest incident of the cause that is to blame.
    pub main: Incident,
    /// The longest of any cause. An unused place has no length.
    pub parts: [Incident; PARTS],
    /// How many the run has.
    pub count: u32,
    /// When its first came.
    pub first: Nanos,
    /// When its last did.
    pub last: Nanos,
}

/// A delivery that may have been late.
#[derive(Clone, Copy)]
pub struct Delivery {
    /// What it is.
    pub kind: Kind,
    /// Who makes it.
    pub by: Party,
    /// Its application, and that of the server which it goes to.
    pub accounts: [Account; 2],
    /// When.
    pub at: Nanos,
    /// The same, since 1970.
    pub date: Nanos,
}

impl Delivery {
    /// Whether `incident` can have held it up.
    fn depends_on(&self, incident: &Incident, gap: Gap) -> bool {
        let (own, victim) = (self.by.process.pid, &incident.victim);
        let is_irrelevant = match incident.cause {
            // Then it was busy.
            Cause::Cpu => incident.culprit.process.pid == own,
            // A decoder works on, whether or not a key is waiting.
            Cause::Busy => gap.is_answer && victim.process.pid == own && victim.tid != self.by.tid,
            _ => false,
        };
        self.accounts.contains(&incident.account) && !is_irrelevant
    }
}

struct Ring<S: Store, T, const LEN: usize> {
    places: S::Array<T>,
    /// How many have ever been put in.
    count: usize,
}

impl<S: Store, T: Default, const LEN: usize> Ring<S, T, LEN> {
    fn new() -> Option<Self> {
        let places = S::array(LEN)?;
        Some(Self { places, count: 0 })
    }

    /// The place of the one that has `age` newer ones.
    fn place(&self, age: usize) -> Option<usize> {
        let number = self.count.checked_sub(age)?.checked_sub(1)?;
        (age < LEN).then_some(number % LEN)
    }

    fn get(&self, age: usize) -> Option<&T> {
        self.places.get(self.place(age)?)
    }

    /// The newest of the last few that `is_like`.
    fn recent(&mut self, is_like: impl Fn(&T) -> bool) -> Option<&mut T> {
        let age = (0..FEW + FEW).find(|&age| self.get(age).is_some_and(&is_like))?;
        let place = self.place(age)?;
        self.places.get_mut(place)
    }

    fn push(&mut self, value: T) -> Option<()> {
        self.count = self.count.wrapping_add(1);
        let place = self.place(0)?;
        self.places.get_mut(place).map(|old| *old = value)
    }
}

/// The two rings. One lock covers them.
pub struct Journal<S: Store> {
    incidents: Ring<S, Incident, INCIDENTS>,
    stutters: Ring<S, Stutter, STUTTERS>,
}

impl<S: Store> Journal<S> {
    /// Makes an empty one.
    pub fn new() -> Option<Self> {
        Some(Self {
            incidents: Ring::new()?,
            stutters: Ring::new()?,
        })
    }

    /// Adds an incident that has just ended.
    pub fn note(&mut self, new: Incident) {
        let adjoins = |old: &Incident| {
            (old.cause, old.victim.tid, old.culprit.tid)
                == (new.cause, new.victim.tid, new.culprit.tid)
                && new.begin - old.end < ADJOINING
                && new.end - old.begin <= FRAME
        };
        match self.incidents.recent(adjoins) {
            Some(old) => (old.end, old.length) = (new.end.max(old.end), old.length + new.length),
            None => _ = self.incidents.push(new),
        }
    }

    /// Records a stutter if incidents account for half of `gap`, and gives its cause.
    pub fn explain(&mut self, delivery: &Delivery, gap: Gap) -> Option<Cause> {
        // For each cause, its total and its longest incident.
        let mut causes = [(Nanos::ZERO, Nanos::ZERO, 0); Cause::ALL.len()];
        let mut stutter = Stutter {
            number: (self.stutters.count as u64).wrapping_add(1),
            kind: delivery.kind,
            by: delivery.by,
            at: delivery.at,
            date: delivery.date,
            length: gap.late,
            count: 1,
            first: delivery.at,
            last: delivery.at,
            ..Stutter::default()
        };
        for age in 0..INCIDENTS {
            // One that has grown may have ended later than those after it.
            let Some(whole) = (self.incidents.get(age)).filter(|it| it.end + FRAME > gap.start)
            else {
                break;
            };
            if !delivery.depends_on(whole, gap) {
                continue;
            }
            let part = whole.since(gap.start);
            let (total, longest, which) = causes.get_mut(part.cause as usize)?;
            *total += part.length;
            if part.length > *longest {
                (*longest, *which) = (part.length, age);
            }
            let shortest = stutter.parts.iter_mut().min_by_key(|it| it.length)?;
            if part.length > shortest.length {
                *shortest = part;
            }
        }

        let [busy, waits @ ..] = causes;
        let waited = waits.iter().fold(Nanos::ZERO, |sum, it| sum + it.0);
        let accounted = (waited + busy.0).min(gap.late);
        if accounted + accounted < gap.late {
            return None;
        }
        // It is always at work for some of the time, and would be on time if that were all.
        let (.., age) = match waited + waited >= accounted {
            true => waits.into_iter().max()?,
            false => busy,
        };
        stutter.main = self.incidents.get(age)?.since(gap.start);
        self.keep(stutter);
        Some(stutter.main.cause)
    }

    fn keep(&mut self, new: Stutter) {
        let key = |it: &Stutter| (it.by.process, it.kind, it.main.cause);
        let repeats = |old: &Stutter| key(old) == key(&new) && new.at - old.last < REPEAT;
        let Some(old) = self.stutters.recent(repeats) else {
            self.stutters.push(new);
            return;
        };
        let (number, first, count) = (old.number, old.first, old.count.saturating_add(1));
        if new.length > old.length {
            *old = new;
        }
        (old.number, old.first, old.count, old.last) = (number, first, count, new.at);
    }

    /// The oldest stutter that is still kept, of those after `number`.
    pub fn after(&self, number: u64) -> Option<&Stutter> {
        let newer = self.stutters.count.checked_sub(number as usize)?;
        self.stutters.get(newer.min(STUTTERS).checked_sub(1)?)
    }
}
