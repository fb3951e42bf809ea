// SPDX-License-Identifier: GPL-2.0

//! The law: what a desktop is owed with HuC, given what it got on stock Linux.
//!
//! What is protected follows from the plan alone, and never from a verdict of the policy.

use super::{
    plan::{applications::WATCHED, Application, Home, Kind, Part, Plan, Step, Work},
    session::{Outcome, Outcomes},
};
use crate::{kernel::nice_weight, ms};
use huc_policy::units::Nanos;
use std::fmt;

/// The least part of its rate on stock Linux that anything keeps. A time may grow by the inverse.
pub const LAW: f64 = 0.8;
/// A job that stock Linux finishes in this time ends within the 1.2 s for which it keeps its share.
const SHORT: Nanos = ms(960);
/// What a watched front thread that rests may take, although its own busy threads lose by it.
const WATCHED_FRONT: f64 = 1.0 / 3.0;

/// A difference of so many CPUs is a few turns in the whole run.
const RATE_NOISE: f64 = 0.003;
/// A response may be later by the longest tick, which is a quarter of a frame at 60 Hz.
const UNNOTICED: Nanos = ms(4);
/// The slowest twentieth of them may be later by a whole frame.
const UNNOTICED_RARELY: Nanos = ms(17);
/// Fewer responses than this have no slowest twentieth.
const MANY: usize = 60;

/// The row of the manual's table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Attended {
    Played,
    Watched,
    Neither,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Rate,
    Response,
    SlowResponses,
    /// The rate of all the busy work that may lose, together.
    Remainder,
}

/// Something that got less than it is owed.
#[derive(Clone, Debug)]
pub struct Breach {
    pub what: Harm,
    /// In CPUs, or in milliseconds.
    got: f64,
    stock: f64,
    owed: f64,
}

/// What tells one breach from another, while a desktop is changed around it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Harm {
    application: &'static str,
    part: &'static str,
    attended: Attended,
    work: Work,
    measure: Measure,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (
            Self {
                got, stock, owed, ..
            },
            it,
        ) = (self, self.what);
        let unit = match it.measure {
            Measure::Rate | Measure::Remainder => "CPUs",
            Measure::Response | Measure::SlowResponses => "ms",
        };
        write!(f, "{:?} of {} {}", it.measure, it.application, it.part)?;
        write!(f, " ({:?}, {:?}): {got:.3} {unit}", it.attended, it.work)?;
        write!(f, ", against {stock:.3} on stock; the bound is {owed:.3}")
    }
}

pub fn attended(application: &Application) -> Attended {
    let Kind::Reported(shown) = &application.kind else {
        return Attended::Neither;
    };
    match (shown.heard, shown.area >= WATCHED) {
        _ if shown.input.contains(&Plan::WARM_UP) => Attended::Played,
        (true, true) => Attended::Played,
        (false, false) => Attended::Neither,
        _ => Attended::Watched,
    }
}

impl Part {
    /// A key starts a job that outlasts its loan, and is then busy work that nobody attends to.
    fn has_long_jobs(&self) -> bool {
        matches!(self.script[..], [Step::Key(_), .., Step::Fork(job)] if job > SHORT)
    }
}

/// One part of one application, in both runs.
#[derive(Clone, Copy)]
struct Subject<'a> {
    application: &'a Application,
    part: &'a Part,
    attended: Attended,
    on: &'a Outcome,
    stock: &'a Outcome,
}

impl Subject<'_> {
    fn may_rest(&self) -> bool {
        matches!(self.part.work, Work::Rests | Work::HardlyRests)
    }

    fn is_short_job(&self) -> bool {
        let took = self.stock.responses.first();
        self.part.work == Work::Job && took.is_some_and(|&took| took <= SHORT)
    }

    /// It is in the bottom right of the table, or may be taken to be.
    fn may_lose(&self) -> bool {
        let is_busy = matches!(self.part.work, Work::Busy | Work::HardlyRests | Work::Job);
        self.attended == Attended::Neither && is_busy && !self.is_short_job()
    }

    /// It may have more than its stock share. A server is in the row of its best client.
    fn may_take(&self) -> bool {
        match self.attended {
            Attended::Played => true,
            Attended::Watched => self.may_rest(),
            Attended::Neither => self.application.kind == Kind::Server,
        }
    }

    fn gain(&self) -> f64 {
        (self.on.cpus() - self.stock.cpus()).max(0.0)
    }

    /// A thread that rests may be a round ahead in one run when the measuring ends.
    fn rate_noise(&self) -> f64 {
        let rounds = (self.part.threads as f64).sqrt() * f64::from(self.may_rest());
        let round = self.part.round().min(ms(100));
        RATE_NOISE + rounds * round.0 as f64 / Plan::MEASURED.0 as f64
    }

    fn breach(&self, measure: Measure, [got, stock, owed]: [f64; 3]) -> Breach {
        let what = Harm {
            application: self.application.name,
            part: self.part.name,
            attended: self.attended,
            work: self.part.work,
            measure,
        };
        Breach {
            what,
            got,
            stock,
            owed,
        }
    }
}

fn millis(time: Nanos) -> f64 {
    time.0 as f64 / 1e6
}

/// The mean of some times, and the square of its standard error.
fn mean(times: &[Nanos]) -> (f64, f64) {
    let count = times.len() as f64;
    let mean = times.iter().map(|&it| millis(it)).sum::<f64>() / count;
    let squares = times.iter().map(|&it| (millis(it) - mean).powi(2));
    (mean, squares.sum::<f64>() / count / (count - 1.0))
}

fn slow(times: &[Nanos]) -> f64 {
    let mut times = times.to_vec();
    let place = times.len() * 19 / 20;
    millis(*times.select_nth_unstable(place).1)
}

struct Comparison<'a> {
    plan: &'a Plan,
    subjects: Vec<Subject<'a>>,
}

impl Comparison<'_> {
    fn sum(&self, of: impl Fn(&Subject) -> bool, value: impl Fn(&Subject) -> f64) -> f64 {
        self.subjects.iter().filter(|it| of(it)).map(value).sum()
    }

    fn is_anything_taken(&self) -> bool {
        let is_users = |it: &&Subject| it.attended != Attended::Neither;
        self.subjects
            .iter()
            .filter(is_users)
            .any(|it| it.may_take())
    }

    /// What the threads that rest may have taken from `subject`, a busy part of their application.
    fn ceded(&self, subject: &Subject) -> f64 {
        let is_own = |it: &Subject| std::ptr::eq(it.application, subject.application);
        let is_front = |it: &Subject| is_own(it) && it.may_rest();
        let stock = self.sum(is_front, |it| it.stock.cpus());
        let got = self.sum(is_front, |it| it.on.cpus());
        let allowed = match (subject.part.work, subject.attended) {
            (Work::Busy, Attended::Played) => got,
            (Work::Busy, Attended::Watched) => got.min(WATCHED_FRONT),
            _ => 0.0,
        };
        (allowed - stock).max(0.0)
    }

    fn rate(&self, subject: &Subject) -> Option<Breach> {
        let (got, stock) = (subject.on.cpus(), subject.stock.cpus());
        let owed = LAW * (stock - self.ceded(subject)) - subject.rate_noise();
        (got < owed).then(|| subject.breach(Measure::Rate, [got, stock, owed]))
    }

    fn response(&self, subject: &Subject) -> Option<Breach> {
        let (on, stock) = (&subject.on.responses, &subject.stock.responses);
        if on.len().min(stock.len()) < 2 {
            return None;
        }
        let ((got, our_error), (usual, their_error)) = (mean(on), mean(stock));
        let owed = usual / LAW + millis(UNNOTICED).max(2.0 * (our_error + their_error).sqrt());
        if got > owed {
            return Some(subject.breach(Measure::Response, [got, usual, owed]));
        }
        let (got, usual) = (slow(on), slow(stock));
        let owed = usual / LAW + millis(UNNOTICED_RARELY);
        (on.len().min(stock.len()) >= MANY && got > owed)
            .then(|| subject.breach(Measure::SlowResponses, [got, usual, owed]))
    }

    /// A short job keeps its stock share, though never at the cost of what rests.
    fn job(&self, subject: &Subject) -> Option<Breach> {
        let is_ahead =
            |it: &Subject| it.may_rest() && !it.may_lose() || it.application.kind == Kind::Server;
        let left = self.plan.cpus as f64 - self.sum(is_ahead, |it| it.on.cpus());
        let others = self.sum(|it| it.part.work == Work::Job, |_| 1.0);
        let least = millis(subject.part.round()) * others / left.max(RATE_NOISE);
        let stock = millis(subject.stock.responses[0]);
        let owed = stock.max(least) / LAW + millis(UNNOTICED_RARELY);
        let got =
            (subject.on.responses.first()).map_or(Plan::END - subject.application.start, |it| *it);
        let is_excused = least > millis(SHORT);
        (millis(got) > owed && !is_excused)
            .then(|| subject.breach(Measure::Response, [millis(got), stock, owed]))
    }

    /// What the administrator has made an application count for, where 1 is the default.
    fn weight(&self, subject: &Subject) -> f64 {
        let (all, application) = (&self.plan.applications, subject.application);
        if subject.part.home == Home::Session {
            return 1.0;
        }
        let session = all.iter().filter(|it| it.session == application.session);
        let heaviest = session.map(|it| nice_weight(it.nice)).max().unwrap();
        let group = all[self.plan.leader(application)].weight;
        f64::from(group) / 1024.0 * f64::from(nice_weight(application.nice)) / f64::from(heaviest)
    }

    /// OTHER's share of a CPU, with its odds scaled by the weights of who loses and who takes.
    fn other_share(&self) -> f64 {
        let heaviest = |of: fn(&Subject) -> bool| {
            let weights = self.subjects.iter().filter(|it| of(it));
            weights.map(|it| self.weight(it)).fold(0.0, f64::max)
        };
        let taker = heaviest(|it| it.may_take() && it.attended != Attended::Neither);
        let odds = heaviest(|it| it.may_lose() && it.part.work == Work::Busy) / taker;
        let share = f64::from(self.plan.settings.other_percent) / 100.0;
        share * odds / (share * odds + 1.0 - share)
    }

    /// The busy work that nobody attends to loses only what the user's applications gain, and keeps
    /// OTHER's share of each CPU that it could fill.
    fn remainder(&self) -> Option<Breach> {
        let losers = self.subjects.iter().filter(|it| it.may_lose());
        let most = losers.max_by(|a, b| a.stock.cpus().total_cmp(&b.stock.cpus()))?;
        let got = self.sum(|it| it.may_lose(), |it| it.on.cpus());
        let stock = self.sum(|it| it.may_lose(), |it| it.stock.cpus());
        let is_steady = |it: &Subject| {
            let waits = it.part.script.first() == Some(&Step::Receive);
            it.may_lose() && it.part.work == Work::Busy && !waits
        };
        let filled = self.sum(is_steady, |it| it.part.threads as f64);
        let floor = self.other_share() * filled.min(self.plan.cpus as f64);
        let left = stock - self.sum(|it| it.may_take(), |it| it.gain());
        let noise = self.sum(|it| it.may_lose(), |it| it.rate_noise());
        // Where little is left, a small gain of anything else would be a large part of it.
        let owed = (left - (1.0 - LAW) * stock).max(LAW * floor.min(stock)) - noise;
        (got < owed).then(|| most.breach(Measure::Remainder, [got, stock, owed]))
    }

    fn judge(&self, subject: &Subject) -> Option<Breach> {
        match subject.part.work {
            _ if subject.may_lose() && self.is_anything_taken() => None,
            Work::Unknown => None,
            Work::Job if subject.is_short_job() => self.job(subject),
            Work::Rests | Work::HardlyRests => {
                (self.rate(subject)).or_else(|| self.response(subject))
            }
            Work::Job | Work::Busy => self.rate(subject),
        }
    }
}

/// Compares a run of `plan` with HuC `on` and one on `stock` Linux.
pub fn breaches(plan: &Plan, on: &Outcomes, stock: &Outcomes) -> Vec<Breach> {
    let mut subjects = Vec::new();
    for (index, application) in plan.applications.iter().enumerate() {
        let parts = application.parts.iter().zip(&on[index]).zip(&stock[index]);
        let parts = parts.filter(|((part, _), _)| part.threads > 0);
        subjects.extend(parts.map(|((part, on), stock)| Subject {
            application,
            part,
            attended: match part.has_long_jobs() {
                true => Attended::Neither,
                false => attended(application),
            },
            on,
            stock,
        }));
    }
    let comparison = Comparison { plan, subjects };
    let each = comparison.subjects.iter().map(|it| comparison.judge(it));
    let remainder = comparison
        .is_anything_taken()
        .then(|| comparison.remainder());
    each.chain(remainder).flatten().collect()
}
