// SPDX-License-Identifier: GPL-2.0

//! Holds random desktops to the [`law`].

use super::{
    for_each_seed,
    law::{self, Breach, Harm},
    over_seeds,
    plan::{everyday, Plan},
    session::{measure, Huc},
    setting,
    shrink::shrink,
    REPLAY,
};
use fastrand::Rng;

/// How many desktops the default run takes.
const DESKTOPS: u64 = 200;
/// A breach counts if it comes in so many runs, whose threads start at different moments.
const RUNS: u64 = 3;

/// The breaches that are not chance, or with `only` just that one.
fn lasting_breaches(plan: &Plan, huc: Huc, only: Option<Harm>) -> Vec<Breach> {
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
    let compare = |run| law::breaches(plan, &rerun(run + offset, huc), &rerun(run, Huc::Off));
    let mut breaches = compare(0);
    breaches.retain(|it| only.is_none_or(|only| only == it.what));
    for run in 1..RUNS {
        if !breaches.is_empty() {
            let again = compare(run);
            breaches.retain(|it| again.iter().any(|other| other.what == it.what));
        }
    }
    breaches
}

fn check(rng: &mut Rng, huc: Huc) {
    let plan = everyday::desktop(rng);
    if setting(REPLAY).is_some() {
        println!("{plan}");
    }
    if let Some(first) = lasting_breaches(&plan, huc, None).first() {
        let fails = |plan: &Plan| lasting_breaches(plan, huc, Some(first.what)).pop();
        let (smallest, there) = shrink(plan, first.clone(), fails);
        panic!("{first}\nOn its smallest desktop: {there}\n{smallest}");
    }
}

#[test]
fn nothing_that_the_law_protects_is_worse_than_on_stock() {
    over_seeds(DESKTOPS, &[], |rng| check(rng, Huc::On));
}

/// Shows that a breach is not noise, and that the law asks for nothing that stock does not give.
#[test]
fn stock_keeps_the_law_against_itself() {
    for_each_seed(|rng| check(rng, Huc::Off));
}
