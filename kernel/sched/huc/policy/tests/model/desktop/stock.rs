// SPDX-License-Identifier: GPL-2.0

//! Holds the model of stock Linux to figures of the guest: one vCPU, icount, autogroups, HuC off.

use super::{
    plan::{
        applications::{NEVER, TINY},
        Application, Home, Kind, Part, Plan, Shown, Step,
        Step::*,
        Work,
    },
    session::{measure, Huc, Outcomes},
};
use crate::{ms, us};
use huc_policy::units::Nanos;

const BUSY: &[Step] = &[Run(ms(100))];
const GAME: &[Step] = &[Run(ms(10)), Draw];

fn part(threads: usize, script: &[Step]) -> Part {
    Part::new("part", Work::Unknown, threads, script)
}

fn program(threads: usize, script: &[Step]) -> Application {
    Application::new("program", Kind::Ordinary, part(threads, script))
}

fn window(script: &[Step]) -> Application {
    let kind = Kind::Reported(Shown::window(TINY, NEVER));
    Application::new("window", kind, part(1, script))
}

fn desktop(applications: impl IntoIterator<Item = Application>) -> Plan {
    let mut plan = Plan::new(1);
    for application in applications {
        plan.add(application);
    }
    plan
}

fn stock(applications: impl IntoIterator<Item = Application>) -> Outcomes {
    measure(&desktop(applications), Huc::Off).unwrap()
}

#[track_caller]
fn assert_like_guest(model: f64, guest: f64) {
    let is_near = (model - guest).abs() <= 0.12 * guest;
    assert!(is_near, "the model gives {model:.3}, and the guest {guest}");
}

#[test]
fn work_by_the_clock_keeps_its_ticks_beside_a_game() {
    for (work, rate) in [(15, 20), (20, 20), (8, 30)] {
        let script = [Frame(us(1_000_000 / rate)), Run(ms(work))];
        let world = stock([window(GAME).with(part(1, &script))]);
        let server = stock([window(GAME), program(1, &script)]);
        for outcome in [&world[0][1], &server[1][0]] {
            assert_like_guest(outcome.cpus() * 1000.0 / f64::from(work), rate.into());
        }
    }
}

#[test]
fn four_loaders_get_more_than_one() {
    let [one, four] = [1, 4].map(|it| stock([window(GAME).with(part(it, BUSY))])[0][1].cpus());
    assert_like_guest(four / one, 39.0 / 24.0);
}

#[test]
fn a_short_job_takes_twice_its_time_beside_a_game() {
    let job = Application {
        start: Plan::WARM_UP,
        ..program(1, &[Fork(ms(500)), Exit])
    };
    let took = stock([window(GAME), job])[1][0].responses[0];
    assert_like_guest(took.0 as f64 / 1e9, 1.1);
}

#[test]
fn sessions_share_by_weight_and_not_by_threads() {
    let napper = || window(&[Run(ms(40)), Draw, Sleep(ms(5))]);
    let loops = |cpu_weight: u32| Application {
        weight: 1024 * cpu_weight / 100,
        ..program(2, BUSY)
    };
    assert_like_guest(stock([napper(), loops(100)])[1][0].cpus(), 0.53);
    assert_like_guest(stock([napper(), loops(10_000)])[1][0].cpus(), 0.99);
    assert_like_guest(stock([loops(100), loops(1)])[1][0].cpus(), 0.01);
    let windows = window(GAME).with(part(5, GAME).at(Home::Process));
    assert_like_guest(stock([windows, loops(100)])[1][0].cpus(), 0.5);
    for parts in stock([window(GAME), program(4, BUSY), program(1, BUSY)]) {
        assert_like_guest(parts[0].cpus(), 0.33);
    }
}

#[test]
fn nice_counts_within_a_session() {
    let mut plan = desktop([window(GAME), program(1, BUSY)]);
    (plan.applications[1].session, plan.applications[1].nice) = (0, -20);
    assert_like_guest(measure(&plan, Huc::Off).unwrap()[1][0].cpus(), 0.96);
}

/// The worst of thousands of waits is only to be compared in its order of size.
#[test]
fn a_sleeper_among_many_is_prompt_beside_a_game() {
    let sleepers = part(200, &[Run(us(150)), Sleep(ms(100))]).at(Home::Process);
    let sleepers = Application::new("sleepers", Kind::Ordinary, sleepers);
    let responses = &stock([window(GAME), sleepers])[1][0].responses;
    let worst: Nanos = *responses.iter().max().unwrap();
    assert!(
        (ms(2)..ms(30)).contains(&worst),
        "{worst:?}, and 10 ms in the guest"
    );
}
