// SPDX-License-Identifier: GPL-2.0

//! Random machines and desktops.

use super::{applications::*, Application, Kind, Plan, Shown};
use crate::{ms, us};
use fastrand::Rng;
use huc_policy::{
    cpu::{quantum::Quantum, shares::Settings},
    units::Nanos,
};
use std::ops::Range;

/// One whose display server costs next to nothing.
pub fn machine(rng: &mut Rng) -> Plan {
    machine_with(rng, us(60))
}

/// A machine with the default tunables, on which only the kernel and perhaps a display server run.
/// That takes up to `frame_cost` for a frame.
///
/// Most have few CPUs: those are the most crowded, and the quickest to run.
pub fn machine_with(rng: &mut Rng, frame_cost: Nanos) -> Plan {
    let cpus = match rng.u8(..20) {
        0..10 => 1,
        10..16 => rng.usize(2..=4),
        16..19 => rng.usize(5..=16),
        _ => [rng.usize(17..64), 64][rng.usize(..2)],
    };
    let mut plan = Plan {
        tick: ms(if cpus <= 8 && rng.bool() { 1 } else { 4 }),
        seed: rng.u64(..),
        ..Plan::new(cpus)
    };
    plan.add(kworkers(rng, cpus));
    if rng.bool() {
        plan.add(server(rng, frame_cost));
    }
    plan
}

/// A thread count: up to a few for each CPU, and sometimes hundreds.
pub fn threads(rng: &mut Rng, cpus: usize) -> usize {
    match rng.u8(..8) {
        0..3 => 1,
        3..7 => rng.usize(1..=2 * cpus + 6),
        _ => rng.usize(50..=200),
    }
}

/// A window, from a few pixels to the whole screen. Some reporters do not tell its area.
pub fn shown(rng: &mut Rng, input: Range<Nanos>) -> Shown {
    let shown = Shown::window(SCREEN >> rng.u32(..16), input);
    Shown {
        area: shown.area * u32::from(rng.u8(..4) > 0),
        ..shown
    }
}

fn input(rng: &mut Rng) -> Range<Nanos> {
    let moment = Nanos(rng.u64(..Plan::END.0));
    match rng.u8(..4) {
        0 => Nanos::ZERO..moment,
        1 => moment..Plan::END,
        _ => ALWAYS,
    }
}

/// Something that the user neither watches nor handles.
pub fn load(rng: &mut Rng, cpus: usize) -> Application {
    let (threads, shown) = (threads(rng, cpus), shown(rng, NEVER));
    match rng.u8(..7) {
        0 | 1 => build(rng, threads),
        2 => service(rng),
        3 | 4 => window(rng, threads, shown),
        5 => window(rng, 1, shown).with_bulk(rng, threads),
        _ => spinner(rng, threads.min(3), NEVER),
    }
}

fn application(rng: &mut Rng, cpus: usize) -> Application {
    let (threads, input) = (threads(rng, cpus), input(rng));
    let (touched, untouched) = (shown(rng, input.clone()), shown(rng, NEVER));
    let work = us(rng.u32(200..8000));
    match rng.u8(..20) {
        0 => busy_kthreads(rng, cpus),
        1 => film(rng),
        2 => film(rng).with_bulk(rng, threads),
        3 | 4 => window(rng, threads, touched),
        5 | 6 => editor(rng, work, input),
        7 => terminal(rng, input),
        8 => spinner(rng, threads.min(3), input),
        9 => arbitrary(rng, Kind::Ordinary),
        10 => arbitrary(rng, Kind::Reported(touched)),
        11 => arbitrary(rng, Kind::Reported(untouched)),
        _ => load(rng, cpus),
    }
}

/// Any applications on any machine, sometimes with other tunables.
pub fn desktop(rng: &mut Rng) -> Plan {
    let mut plan = machine(rng);
    if rng.u8(..4) == 0 {
        plan.quantum = Quantum(us(500 << rng.u32(..6)));
        plan.settings = Settings {
            epoch: ms(rng.u32(2..=50)),
            other_percent: rng.u32(5..=90),
            no_display: rng.u8(..4) == 0,
        };
    }
    for _ in 0..rng.usize(2..=9) {
        plan.add(application(rng, plan.cpus));
    }
    plan
}
