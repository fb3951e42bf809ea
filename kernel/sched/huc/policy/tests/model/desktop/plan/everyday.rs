// SPDX-License-Identifier: GPL-2.0

//! Random desktops for the law: one user, and programs whose needs are known.
//!
//! The input goes to one application at a time, and stays there while the desktop is measured.

use super::{applications::*, random, Application, Kind, Plan, Shown, Work};
use crate::{ms, us};
use fastrand::Rng;
use huc_policy::units::Nanos;
use std::ops::Range;

/// A window that is watched or is not, each half of the time, and is sometimes heard.
fn shown(rng: &mut Rng, input: Range<Nanos>) -> Shown {
    let area = match rng.bool() {
        true => WATCHED << rng.u32(..7),
        false => (WATCHED - 1) >> rng.u32(..13),
    };
    Shown {
        heard: rng.u8(..6) == 0,
        ..Shown::window(area, input)
    }
}

/// A window, with whatever else its program does.
fn graphical(rng: &mut Rng, cpus: usize, input: Range<Nanos>) -> Application {
    let (threads, shown) = (random::threads(rng, cpus), shown(rng, input));
    let front = match rng.u8(..8) {
        0..3 => window(rng, 1, shown),
        3 => return window(rng, threads, shown),
        4 | 5 => animation(rng, 2..51, shown),
        6 => animation(rng, 51..90, shown),
        _ => napper(rng, shown),
    };
    match rng.u8(..8) {
        0 | 1 => front.with_bulk(rng, threads),
        2 => front.with_world(rng),
        // To a front thread that never sleeps, a supplier has no link that a scheduler could see.
        3 if front.parts[0].work != Work::Busy => front.with_supplier(rng),
        _ => front,
    }
}

/// What the user types into.
fn handled(rng: &mut Rng, cpus: usize, input: Range<Nanos>) -> Application {
    let (threads, work) = (random::threads(rng, cpus), us(rng.u32(200..8000)));
    match rng.u8(..8) {
        0 => editor(rng, work, input),
        1 => editor(rng, work, input).with_bulk(rng, threads),
        2 => terminal(rng, input),
        _ => graphical(rng, cpus, input),
    }
}

fn untouched(rng: &mut Rng, cpus: usize) -> Application {
    let threads = random::threads(rng, cpus);
    match rng.u8(..20) {
        0..4 => build(rng, threads),
        4 => pipeline(rng),
        5 | 6 => job(rng),
        7 => service(rng),
        8 | 9 => ticker(rng),
        10 => sleepers(rng),
        11 => music(rng),
        12 | 13 => film(rng),
        14 => film(rng).with_bulk(rng, threads),
        _ => graphical(rng, cpus, NEVER),
    }
}

/// Gives one application a `cpu.weight`, or a nice value in another's session.
fn administer(rng: &mut Rng, plan: &mut Plan) {
    let is_users = |it: &Application| !matches!(it.kind, Kind::Kernel | Kind::Server);
    let first = plan.applications.iter().position(is_users).unwrap();
    let [one, other] = [(); 2].map(|()| rng.usize(first..plan.applications.len()));
    let application = &mut plan.applications[one];
    match rng.bool() {
        true => {
            application.weight = application.weight * [1, 25, 400, 10_000][rng.usize(..4)] / 100
        }
        false => {
            (application.session, application.nice) = (other, [-20, -5, 0, 5, 19][rng.usize(..5)])
        }
    }
}

pub fn desktop(rng: &mut Rng) -> Plan {
    let mut plan = random::machine_with(rng, us(1500));
    match rng.u8(..4) {
        0 => {}
        1 => {
            let moment = ms(rng.u32(500..2000));
            plan.add(graphical(rng, plan.cpus, Nanos::ZERO..moment));
            plan.add(handled(rng, plan.cpus, moment..Plan::END));
        }
        _ => drop(plan.add(handled(rng, plan.cpus, ALWAYS))),
    }
    for _ in 0..rng.usize(2..=5) {
        plan.add(untouched(rng, plan.cpus));
    }
    if rng.u8(..5) == 0 {
        administer(rng, &mut plan);
    }
    plan
}
