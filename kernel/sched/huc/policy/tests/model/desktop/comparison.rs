// SPDX-License-Identifier: GPL-2.0

//! Holds random desktops to the [`law`].

use super::{
    for_each_seed,
    law::{self, Breach},
    over_seeds,
    plan::{everyday, Plan},
    session::{measure, Huc, Outcomes},
    setting,
    shrink::shrink,
    REPLAY,
};
use fastrand::Rng;
use huc_policy::{level::Level, rq::watchdog::Stall};
use std::fmt;

/// How many desktops the default run takes.
const DESKTOPS: u64 = 200;
/// Those of them that break the law. Documentation/guarantees.rst has the kinds.
const KNOWN: &[u64] = &[
    4, 19, 21, 29, 32, 36, 39, 41, 42, 46, 67, 69, 75, 77, 79, 80, 82, 84, 89, 91, 94, 95, 100,
    105, 111, 113, 115, 118, 122, 128, 129, 132, 136, 137, 139, 140, 150, 166, 172, 180, 195, 200,
];
/// A breach counts if it comes in so many runs, whose threads start at different moments.
const RUNS: u64 = 3;

#[derive(Clone)]
enum Fault {
    Breach(Breach),
    Stall(Stall),
}

impl Fault {
    fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Breach(a), Self::Breach(b)) => a.what == b.what,
            (Self::Stall(a), Self::Stall(b)) => a.level == b.level,
            _ => false,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Breach(breach) => breach.fmt(f),
            Self::Stall(stall) => write!(f, "Stall at {:?}: {stall:?}", stall.level),
        }
    }
}

/// The outcomes of one `run` with `huc`, and on stock.
fn run_both(plan: &Plan, huc: Huc, run: u64) -> Result<[Outcomes; 2], Stall> {
    let rerun = |run, huc| {
        let seed = plan.seed.wrapping_add(run);
        measure(
            &Plan {
                seed,
                ..plan.clone()
            },
            huc,
        )
    };
    // Stock Linux would be its own equal with the same start.
    let offset = RUNS * u64::from(huc == Huc::Off);
    Ok([rerun(run + offset, huc)?, rerun(run, Huc::Off)?])
}

/// The first fault that is not chance, among those that are `wanted`.
fn lasting_fault(plan: &Plan, huc: Huc, wanted: impl Fn(&Fault) -> bool) -> Option<Fault> {
    let compare = |run| match run_both(plan, huc, run) {
        Ok([on, stock]) => (law::breaches(plan, &on, &stock).into_iter())
            .map(Fault::Breach)
            .collect(),
        Err(stall) => vec![Fault::Stall(stall)],
    };
    let mut faults = compare(0);
    faults.retain(wanted);
    for run in 1..RUNS {
        if let [Fault::Breach(_), ..] = faults[..] {
            let again = compare(run);
            faults.retain(|it| again.iter().any(|other| other.is_like(it)));
        }
    }
    faults.into_iter().next()
}

/// What each part got, and in which queues.
fn division(plan: &Plan, huc: Huc) -> String {
    let Ok([on, stock]) = run_both(plan, huc, 0) else {
        return String::new();
    };
    let mut text = String::new();
    for (index, application) in plan.applications.iter().enumerate() {
        let parts = application.parts.iter().zip(&on[index]).zip(&stock[index]);
        for ((part, on), stock) in parts.filter(|it| it.0 .0.threads > 0) {
            let (name, got, usual) = (application.name, on.cpus(), stock.cpus());
            text += &format!("\n{name} {} got {got:.2} / {usual:.2}:", part.name);
            for level in Level::ALL.into_iter().filter(|&it| on.cpus_at(it) >= 0.005) {
                text += &format!(" {} {:.2}", level.name(), on.cpus_at(level));
            }
        }
    }
    text
}

/// A seed that is replayed is also shrunk.
fn check(rng: &mut Rng, huc: Huc) {
    let plan = everyday::desktop(rng);
    let fault = lasting_fault(&plan, huc, |_| true);
    if setting(REPLAY).is_some() {
        println!("{plan}{}", division(&plan, huc));
        if let Some(first) = &fault {
            let fails = |plan: &Plan| lasting_fault(plan, huc, |it| it.is_like(first));
            let (smallest, there) = shrink(plan, first.clone(), fails);
            let division = division(&smallest, huc);
            println!("On its smallest desktop: {there}\n{smallest}{division}");
        }
    }
    assert!(fault.is_none(), "{}", fault.unwrap());
}

#[test]
fn nothing_that_the_law_protects_is_worse_than_on_stock() {
    over_seeds(DESKTOPS, KNOWN, |rng| check(rng, Huc::On));
}

/// Shows that a breach is not noise, and that the law asks for nothing that stock does not give.
#[test]
fn stock_keeps_the_law_against_itself() {
    for_each_seed(|rng| check(rng, Huc::Off));
}
