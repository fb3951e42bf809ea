// SPDX-License-Identifier: GPL-2.0

//! What a sleeping thread is waiting for, and from when on it is stuck there.
//!
//! A thread that waits for a lock, a sibling or a child is stuck at once. On a futex that names no owner, or on a
//! socket, it may just as well be idle. There it is stuck once it is *overdue*: it has waited for longer
//! than it does when no ordinary work holds it up. It learns that length for each object.
//!
//! ```text
//!           begin               due                    LONGEST_SUSPICION
//!   awake  ------->  waiting  ------->  stuck: it has  ------------------->  waiting
//!     ^                                 a deputy       <-------------------
//!     |                                                 unanswered input
//!     +------------------ a wake-up, a time-out or a signal, in any state
//! ```
//!
//! Nobody idles on a lock, so there a thread stays stuck. Firefox can wait ten seconds for one.

use crate::policy::{
    tuning::{FEW, OVERDUE, SPIN, STUCK},
    units::Nanos,
    Word,
};

/// A kind of wait. The first numbers are those of `enum huc_wait`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Kind {
    /// For a lock that a known thread holds.
    Lock = 1,
    /// For a lock that some thread of a known process holds.
    FileLock,
    /// For a lock in the kernel that names no owner.
    Readers,
    /// For a child.
    Child,
    /// For data from the process at the other end of a socket.
    Peer,
    /// On a futex that only a sibling can wake.
    Futex,
    /// On one that any process may. The one that did so last is suspected.
    SharedFutex,
    /// For a sibling to end.
    Join,
}

impl Kind {
    /// The kind that `kind as u32` gave.
    #[inline]
    pub fn from_u32(number: u32) -> Option<Self> {
        use Kind::*;
        let all = [
            Lock,
            FileLock,
            Readers,
            Child,
            Peer,
            Futex,
            SharedFutex,
            Join,
        ];
        all.get(number.checked_sub(1)? as usize).copied()
    }

    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lock => "lock",
            Self::FileLock => "file-lock",
            Self::Readers => "readers",
            Self::Child => "child",
            Self::Peer => "peer",
            Self::Futex => "futex",
            Self::SharedFutex => "shared-futex",
            Self::Join => "join",
        }
    }

    /// Whether a thread also sleeps like this when it has nothing to do.
    #[inline]
    pub fn may_be_idle(self) -> bool {
        matches!(self, Self::Peer | Self::Futex | Self::SharedFutex)
    }

    /// Whether it is known to be for a lock.
    #[inline]
    pub fn is_for_a_lock(self) -> bool {
        matches!(self, Self::Lock | Self::FileLock | Self::Readers)
    }
}

/// Who can end a wait.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Holder {
    /// How.
    pub kind: Kind,
    /// A thread for [`Kind::Lock`] and [`Kind::Join`], the tag of the last reader for [`Kind::Readers`], and otherwise a
    /// process.
    pub pid: i32,
}

/// For the objects that a thread has last waited on, after how long such a wait is overdue. Each word
/// has an object's low bits and that time in microseconds. The latest comes first.
#[derive(Default)]
struct History<W>([W; FEW]);

impl<W: Word> History<W> {
    /// The two futexes of a condition variable are neighbours, and count as one.
    #[inline]
    fn key(object: u64) -> u32 {
        (object >> 3) as u32
    }

    #[inline]
    fn get(&self, object: u64) -> Nanos {
        let mut words = self.0.iter().map(W::get);
        let word = words.find(|&word| word != 0 && (word >> 32) as u32 == Self::key(object));
        word.map_or(STUCK, |word| Nanos::from_micros(word as u32))
    }

    fn set(&self, object: u64, time: Nanos) {
        let micros = time.micros().clamp(1, u32::MAX.into());
        let mut carried = (u64::from(Self::key(object)) << 32) | micros;
        for slot in &self.0 {
            let old = slot.get();
            slot.set(core::mem::replace(&mut carried, old));
            if (old >> 32) as u32 == Self::key(object) {
                break;
            }
        }
    }
}

/// What ended a wait.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Ending {
    /// Work that ran behind the waiter's level, or only on the waiter's turn.
    Ordinary,
    /// Any other thread.
    Prompt,
    /// A timer.
    Timeout,
}

/// One thread's wait. The thread and its waker write it in turn, and anybody may read it. Its times are
/// of a clock that all CPUs share.
#[derive(Default)]
pub struct Wait<W> {
    /// A packed [`Holder`], or zero while there is no wait.
    holder: W,
    /// The address of the lock, the futex or the socket.
    object: W,
    /// When the wait began, or zero if the thread had no turn to lend.
    began: W,
    /// When the thread ran again, if its last wait timed out. Otherwise zero.
    timed_out: W,
    /// The thread that stands in for this one, or zero.
    pub deputy: W,
    /// The process that last ended a wait of the kind [`Kind::SharedFutex`], or zero.
    pub sharer: W,
    history: History<W>,
}

impl<W: Word> Wait<W> {
    /// Who can end the wait, if there is one.
    #[inline]
    pub fn holder(&self) -> Option<Holder> {
        let word = self.holder.get();
        Some(Holder {
            kind: Kind::from_u32((word >> 32) as u32)?,
            pid: word as i32,
        })
    }

    /// Whether there is one. Cheaper than [`Self::holder`].
    #[inline]
    pub fn is_on(&self) -> bool {
        self.holder.flag()
    }

    /// Another has the lock now.
    #[inline]
    pub fn set_holder(&self, Holder { kind, pid }: Holder) {
        self.holder
            .set(((kind as u64) << 32) | u64::from(pid as u32));
    }

    /// Whether `other` is for the same thing.
    #[inline]
    pub fn is_beside(&self, other: &Self) -> bool {
        self.is_on() && other.is_on() && self.object.get() == other.object.get()
    }

    /// A wait for `object` begins, at `clock` if it is to be timed.
    ///
    /// One that follows at once on a time-out is the same wait. Python's lock times out every 5 ms.
    #[inline]
    pub fn begin(&self, object: u64, holder: Holder, clock: Option<Nanos>) {
        let timed_out = self.timed_out.time();
        let goes_on = clock.is_some_and(|clock| clock - timed_out < SPIN);
        if !goes_on || object != self.object.get() {
            if timed_out != Nanos::ZERO {
                self.learn(Ending::Timeout, timed_out);
            }
            self.object.set(object);
            self.began.set_time(clock.unwrap_or_default());
        }
        self.timed_out.set(0);
        self.set_holder(holder);
    }

    /// When the wait began, if it is timed.
    #[inline]
    pub fn began(&self) -> Option<Nanos> {
        Some(self.began.time()).filter(|&at| at != Nanos::ZERO)
    }

    /// For how long a wait of `kind` lasts before the thread is stuck.
    #[inline]
    pub fn usual_length(&self, kind: Kind) -> Nanos {
        match kind.may_be_idle() {
            true => self.history.get(self.object.get()),
            false => Nanos::ZERO,
        }
    }

    /// The thread is being woken. What did that, and when, is asked only if there is something to learn.
    #[inline]
    pub fn wake(&self, how: impl FnOnce() -> (Ending, Nanos)) {
        if self.began().is_some() && self.holder().is_some_and(|it| it.kind.may_be_idle()) {
            match how() {
                (Ending::Timeout, clock) => self.timed_out.set_time(clock),
                (ending, clock) => self.learn(ending, clock),
            }
        }
        self.holder.set(0);
    }

    /// The thread runs again, whether or not it has slept.
    #[inline]
    pub fn end(&self, clock: impl FnOnce() -> Nanos) {
        if self.timed_out.flag() {
            self.timed_out.set_time(clock());
        }
        self.holder.set(0);
    }

    fn learn(&self, ending: Ending, clock: Nanos) {
        let (object, length) = (self.object.get(), clock - self.began.time());
        let usual = self.history.get(object);
        let learnt = match ending {
            Ending::Ordinary => usual.scaled(1, OVERDUE),
            Ending::Prompt | Ending::Timeout => usual.max(length.scaled(OVERDUE, 1)).max(STUCK),
        };
        if (usual, learnt) != (STUCK, STUCK) {
            self.history.set(object, learnt);
        }
    }
}
