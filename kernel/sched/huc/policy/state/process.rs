// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each process.

use crate::policy::{
    class::evidence::Contacts,
    control::pad::News,
    disk::sender::Usage,
    report::rule::Rule,
    standing::{loan::Context, Entitlement, Standing},
    units::NodeId,
    Word,
};
use core::ops::{Deref, DerefMut};

/// What a standing was when it was last locked. It spares an ordinary process the lock.
#[derive(Clone, Copy, Default)]
pub struct Summary(u64);

impl Summary {
    const RATED: u64 = 1;
    const BORROWER: u64 = 2;
    const SERVER: u64 = 4;

    #[inline]
    fn of(standing: &Standing) -> Self {
        Self(
            (Self::RATED * u64::from(standing.is_rated()))
                | (Self::BORROWER * u64::from(standing.loan().is_some()))
                | (Self::SERVER * u64::from(standing.is_barrier())),
        )
    }

    /// Neither rated nor a server.
    #[inline]
    pub fn is_plain(self) -> bool {
        self.0 == 0
    }

    /// It had ratings, which may have faded since.
    #[inline]
    pub fn is_rated(self) -> bool {
        self.0 & Self::RATED != 0
    }

    /// They were on loan.
    #[inline]
    pub fn is_borrower(self) -> bool {
        self.0 & Self::BORROWER != 0
    }

    /// It serves all comers.
    #[inline]
    pub fn is_server(self) -> bool {
        self.0 & Self::SERVER != 0
    }
}

/// What may be used of a process without a lock.
#[derive(Default)]
pub struct ProcessState<W> {
    /// Its name.
    pub id: NodeId,
    summary: W,
    /// A packed copy of [`Standing::outright`], which spares a reported process the lock as well. A
    /// reader may mix two copies, but whoever changes a rating then looks at each thread.
    outright: W,
    outright_until: W,
    /// It has asked never to be promoted, or its parent had.
    pub never: W,
    /// A [`Rule`], which unlike that can be changed.
    rule: W,
    /// The last report about it was refused, because it is not that reporter's to rate.
    pub is_refused: W,
    /// When an unrated process last sent it a message, or zero once the standing knows.
    pub unrated_wakeup_at: W,
    /// It has written to uinput.
    pub makes_input: W,
    /// When it last read from a pad that was in use.
    pub read_pad_at: W,
    /// When that last counted as input, or zero.
    pub played_pad_at: W,
    /// How it passes a pad's input on, or has it passed to it.
    pub pad_news: News<W>,
    /// Which of its threads take input and deliver output.
    pub contacts: Contacts<W>,
    /// What it has had of the disks.
    pub disk: Usage<W>,
    /// The tick of the last pass that found it attended to, or zero.
    pub attended_at: W,
}

impl<W: Word> ProcessState<W> {
    /// That of the new process `id`.
    pub fn new(id: NodeId, parent: Option<&Self>) -> Self {
        let state = Self {
            id,
            ..Self::default()
        };
        state.never.set(parent.map_or(0, |it| it.never.get()));
        state.set_rule(parent.map_or_else(Rule::default, |it| it.rule().inherited()));
        state
    }

    /// What the user has ruled for it.
    #[inline]
    pub fn rule(&self) -> Rule {
        Rule(self.rule.get() as u32)
    }

    /// Its threads have to be looked at afterwards.
    pub fn set_rule(&self, rule: Rule) {
        self.rule.set(rule.0.into());
    }

    /// Whether it is to stay ordinary.
    #[inline]
    pub fn is_never_promoted(&self) -> bool {
        self.never.flag() || self.rule().has(Rule::NEVER)
    }

    /// What its standing was when it was last locked.
    #[inline]
    pub fn summary(&self) -> Summary {
        Summary(self.summary.get())
    }

    /// If not, it has no ratings for certain.
    #[inline]
    pub fn may_be_rated(&self) -> bool {
        self.summary().is_rated()
    }

    /// What it is entitled to, if that is known without the lock.
    #[inline]
    pub fn outright(&self, context: &impl Context) -> Option<Entitlement> {
        Entitlement::unpack(self.outright.get())
            .filter(|_| context.now() < self.outright_until.time())
    }
}

/// A node of the graph: a process with all its threads. The kernel adds the lock to its state.
pub trait Process<W: Word>: Deref<Target = ProcessState<W>> {
    /// Locks the standing. Only [`Self::with`] may call this.
    fn lock(&self) -> impl DerefMut<Target = Standing>;

    /// Runs `f` on the standing, settled and locked.
    // The build checks each function that takes a lock for panics, so callers must not absorb it.
    #[inline(never)]
    fn with<R>(&self, context: &impl Context, f: impl FnOnce(&mut Standing) -> R) -> R {
        let mut standing = self.lock();
        standing.settle(context);
        let result = f(&mut standing);
        self.summary.set(Summary::of(&standing).0);
        let outright = standing.outright(context);
        let (word, until) = outright.map_or((0, 0), |(it, until)| (it.pack(), until.0));
        self.outright.set(word);
        self.outright_until.set(until);
        result
    }

    /// What it is entitled to, if it is rated.
    #[inline]
    fn entitlement(&self, context: &impl Context) -> Option<Entitlement> {
        if !self.may_be_rated() {
            return None;
        }
        self.outright(context)
            .or_else(|| self.with(context, |standing| standing.entitlement(context)))
    }
}
