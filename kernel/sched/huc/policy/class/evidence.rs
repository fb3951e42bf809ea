// SPDX-License-Identifier: GPL-2.0

//! Which threads of a rated process work for the user.
//!
//! A thread has a credit of CPU time, and is promoted while that is positive. Credit comes from the
//! wake-ups that lead to output, and from sleep that the thread chose itself. Between two threads
//! that are both away from the output it is only moved, so a pool cannot make any by waking itself.
//! A thread that runs on without credit gets into debt, which a rare progress report does not clear.

use super::{application::Desktop, usage::Spent};
use crate::policy::{
    report,
    standing::Entitlement,
    tuning::{CREDIT_LIFETIME, FRAME, PATIENCE, RENEWAL, RESPONSE, SLEEP_PER_CREDIT},
    units::Nanos,
    Word,
};

/// What a thread is to its rated process.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum ThreadKind {
    /// No thread of the process has been seen to take input or deliver output, so any may.
    Unknown,
    /// It takes input or delivers output.
    Front,
    /// A front thread waits for it, or it rests.
    Helper,
    /// It is busy with something else.
    Bulk,
}

/// What ended a thread's sleep.
#[derive(Clone, Copy)]
pub enum Waker<'a, W> {
    /// A server, an input device, or the process that this one works for.
    Contact,
    /// Another thread of the same process.
    Sibling(&'a Evidence<W>),
    /// A timer, or any other process.
    Outside,
    /// The disk, or a lock.
    Kernel,
}

/// What the threads of one process share.
#[derive(Default)]
pub struct Contacts<W> {
    /// The thread that last made contact, or zero. It is a front thread however long it then works.
    front: W,
    /// When that was.
    contacted: W,
    /// When a report of input last found the process silent.
    asked: W,
    /// The thread that last delivered output, which is a front thread likewise. Toolkits and
    /// compositors take input on another.
    deliverer: W,
    /// The first thread while the process has the newest input, or zero. Most toolkits take events
    /// on it. Once it has fallen behind it reads them without sleeping, so no wake-up shows that.
    listener: W,
}

impl<W: Word> Contacts<W> {
    /// Whether none of them has made contact for a second.
    #[inline]
    pub fn is_silent(&self, now: Nanos) -> bool {
        now - self.contacted.time() >= Nanos::SECOND
    }

    /// The process has had input within the last second. Says whether it has yet to take that.
    pub fn expect_answer(&self, now: Nanos) -> bool {
        if self.is_silent(now) {
            self.asked.set_time(now);
        }
        self.is_silent(now)
    }

    /// For how long that has been so, unless it has made contact or the user has given up.
    #[inline]
    pub fn unanswered_for(&self, now: Nanos) -> Option<Nanos> {
        Some(now - self.asked.time()).filter(|&time| time < RENEWAL && self.is_silent(now))
    }

    /// The contact of the thread `id` was to wake another process. A server does that on behalf
    /// of its `first` thread, which draws its own windows without waking anybody.
    #[inline]
    pub fn delivered(&self, id: u64, first: u64, is_server: bool) {
        let deliverer = if is_server { first } else { id };
        if self.deliverer.get() != deliverer {
            self.deliverer.set(deliverer);
        }
    }

    /// Notes whether the process, whose first thread is `first`, has the newest input itself.
    #[inline]
    pub fn follow_input(&self, first: u64, entitlement: &Entitlement, desktop: &impl Desktop) {
        let own = (desktop.application(entitlement.account)).filter(|_| !entitlement.borrowed);
        let has_it = own.is_some_and(|it| it.attention().input);
        let listener = if has_it { first } else { 0 };
        if self.listener.get() != listener {
            self.listener.set(listener);
        }
    }

    /// The kind of a process's only thread.
    #[inline]
    pub fn sole_kind(&self) -> ThreadKind {
        match self.front.get() {
            0 => ThreadKind::Unknown,
            _ => ThreadKind::Front,
        }
    }
}

/// One thread's evidence.
#[derive(Default)]
pub struct Evidence<W> {
    /// Not zero, and unique within the process.
    id: u64,
    /// Signed, in nanoseconds.
    credit: W,
    /// From then on, a positive credit is void, unless the thread has itself made contact.
    expires: W,
    /// Until then, it is a front thread while it has credit.
    front_until: W,
    /// When a front thread last gave it work.
    asked: W,
    /// When it was last looked at while its process was rated.
    seen: W,
    /// Whether its last sleep earned credit.
    paced: W,
}

impl<W: Word> Evidence<W> {
    /// Makes the state of the thread `id`.
    pub fn new(id: u64) -> Self {
        Self {
            id,
            ..Self::default()
        }
    }

    #[inline]
    fn has_made_contact(&self) -> bool {
        self.front_until.get() != 0
    }

    #[inline]
    fn credit(&self, now: Nanos) -> i64 {
        let credit = self.credit.get() as i64;
        match now < self.expires.time() || self.has_made_contact() {
            true => credit,
            false => credit.min(0),
        }
    }

    #[inline]
    fn set_credit(&self, credit: i64) {
        let most = PATIENCE.signed();
        self.credit.set(credit.clamp(-most, most) as u64);
    }

    #[inline]
    fn earn(&self, amount: i64, now: Nanos) {
        self.set_credit(self.credit(now).saturating_add(amount));
        self.expires.set_time(now + CREDIT_LIFETIME);
    }

    /// The thread's kind, as of the last look.
    #[inline]
    pub fn kind(&self, process: &Contacts<W>, now: Nanos) -> ThreadKind {
        match process.front.get() {
            0 => ThreadKind::Unknown,
            front if front == self.id || process.deliverer.get() == self.id => ThreadKind::Front,
            _ if process.listener.get() == self.id && self.has_made_contact() => ThreadKind::Front,
            _ if self.credit(now) <= 0 => ThreadKind::Bulk,
            _ if now < self.front_until.time() => ThreadKind::Front,
            _ => ThreadKind::Helper,
        }
    }

    /// The kind that a thread is likely to wake up in, which has been asleep for `slept`.
    pub fn kind_on_waking(&self, process: &Contacts<W>, slept: Nanos, now: Nanos) -> ThreadKind {
        let income = Self::income(slept) * i64::from(self.paced.get() != 0);
        match self.kind(process, now) {
            ThreadKind::Bulk if self.credit(now).saturating_add(income) >= 0 => ThreadKind::Helper,
            kind => kind,
        }
    }

    /// The credit that a sleep of its own choice earns a thread.
    #[inline]
    fn income(slept: Nanos) -> i64 {
        slept.scaled(1, SLEEP_PER_CREDIT).signed()
    }

    /// The thread wakes a server or the process that this one works for, or is woken by one.
    #[inline]
    pub fn contact(&self, process: &Contacts<W>, now: Nanos) {
        if process.front.get() != self.id {
            process.front.set(self.id);
        }
        if process.contacted.time() != now {
            process.contacted.set_time(now);
        }
        self.front_until.set_time(now + Nanos::SECOND);
        self.earn(FRAME.signed(), now);
    }

    /// Counts the CPU time that the thread has used since the last look.
    #[inline]
    pub fn charge(&self, ran: Nanos, process: &Contacts<W>, now: Nanos) {
        // Promote first, and demote on evidence. The pass looks at the threads of a rated process each
        // second, so one that has not been seen for as long as a report lasts was unrated.
        if now - self.seen.time() > report::LIFETIME || process.front.get() == 0 {
            self.set_credit(FRAME.signed());
            self.expires.set_time(now + CREDIT_LIFETIME);
        } else {
            self.set_credit((self.credit.get() as i64).saturating_sub(ran.signed()));
            // With no output since, the front may still be waiting for what it asked.
            if self.asked.time() >= process.contacted.time() {
                self.expires.set_time(now + CREDIT_LIFETIME);
            }
        }
        self.seen.set_time(now);
    }

    /// The thread is being woken.
    #[inline]
    pub fn wake(&self, by: Waker<'_, W>, spent: Spent, process: &Contacts<W>, now: Nanos) {
        self.charge(spent.ran, process, now);
        let paced = match by {
            Waker::Contact => {
                self.contact(process, now);
                true
            }
            Waker::Outside => true,
            Waker::Sibling(waker) => waker.hand_over(self, process, now),
            Waker::Kernel => return,
        };
        self.paced.set(paced.into());
        match Self::income(spent.slept) {
            income if paced && income >= spent.ran.signed() => self.earn(income, now),
            income if paced => self.set_credit(self.credit(now).saturating_add(income)),
            _ => {}
        }
    }

    /// The thread has created `child`.
    pub fn spawn(&self, child: &Self, process: &Contacts<W>, now: Nanos) {
        child.seen.set_time(now);
        self.hand_over(child, process, now);
    }

    /// The thread wakes its sibling `woken`. Says whether it is a front thread.
    #[inline]
    fn hand_over(&self, woken: &Self, process: &Contacts<W>, now: Nanos) -> bool {
        if self.kind(process, now) == ThreadKind::Front {
            // What the front asks for must not be late for what the thread did before.
            woken.earn(FRAME.signed().saturating_sub(woken.credit(now).min(0)), now);
            woken.asked.set_time(now);
            return true;
        }
        if woken.kind(process, now) == ThreadKind::Front {
            self.earn(RESPONSE.signed(), now);
        } else if self.credit(now) > woken.credit(now) {
            self.share_with(woken, now);
        } else {
            woken.share_with(self, now);
        }
        false
    }

    /// Evens two credits out, but gives no more than half of what there is, and no more time.
    #[inline]
    fn share_with(&self, poorer: &Self, now: Nanos) {
        let (ours, theirs) = (self.credit(now), poorer.credit(now));
        let amount = ours.saturating_sub(theirs.max(0)) / 2;
        if amount > 0 {
            self.set_credit(ours.saturating_sub(amount));
            poorer.set_credit(theirs.saturating_add(amount));
            let expires = self.expires.time().max(poorer.expires.time());
            poorer.expires.set_time(expires);
        }
    }
}
