// SPDX-License-Identifier: GPL-2.0

//! What each level is owed of a CPU.

use super::desk::assert_near;
use crate::kunit::epoch::demand;
use huc_policy::{
    class::grade::{Protection, Stock},
    cpu::shares::{Demand, WHOLE},
    level::Level::{self, Input, Kthread, Light, Other, Output, Played, Probation},
};

fn percent(share: u32) -> u64 {
    ((share * 100 + WHOLE / 2) / WHOLE).into()
}

fn protected(busy: &[Level], protection: Protection) -> Demand {
    let mut demand = demand(busy);
    demand.stakes[Probation].protection = protection;
    demand
}

/// What `level` leaves to those after it, in percent.
fn left_by(level: Level, demand: Demand) -> u64 {
    percent(demand.owed_after(level))
}

#[test]
fn what_rests_leaves_protected_work_88_percent_of_its_stock_share() {
    for first in [Input, Output] {
        for later in [Light, Played, Probation] {
            assert_eq!(
                left_by(first, protected(&[first, later], Protection::Full)),
                44
            );
            let mut crowded = protected(&[first, later, Other], Protection::Full);
            crowded.ordinary.weight = 2 * Stock::EQUAL;
            assert_eq!(left_by(first, crowded), 22 + 10);
        }
    }
}

#[test]
fn output_has_its_part_of_what_input_takes_from_ordinary_work() {
    let mut demand = demand(&[Input, Output, Other]);
    demand.ordinary.weight = 30 * Stock::EQUAL;
    assert_eq!(percent(demand.share(Output)), 40);
    demand.stakes[Output].stock.weight = 3 * Stock::EQUAL;
    assert_eq!(percent(demand.share(Output)), 59);
}

#[test]
fn fresh_work_keeps_its_stock_share_against_a_game_but_not_against_what_rests() {
    let left = |first| {
        let protections = [Protection::Fresh, Protection::Full];
        protections.map(|it| left_by(first, protected(&[first, Probation], it)))
    };
    assert_eq!(left(Played), [50, 50]);
    assert_eq!([left(Input), left(Output)], [[10, 44]; 2]);
}

#[test]
fn a_job_at_the_played_level_is_left_no_more_than_other_fresh_work() {
    let mut demand = demand(&[Output, Played]);
    demand.stakes[Played].protection = Protection::Fresh;
    assert_eq!(left_by(Output, demand), 10);
}

#[test]
fn a_level_that_owes_more_than_others_share_pays_for_its_own_time_alone() {
    let mut demand = demand(&[Played, Other]);
    assert!(demand.is_last(Played));
    assert!(!Demand {
        is_spared: true,
        ..demand
    }
    .is_last(Played));
    demand.stakes[Played].stock.standing = 32;
    assert!(!demand.is_last(Played));
}

#[test]
fn the_first_level_has_the_remainder_unless_it_is_held_to_stock() {
    let share = |level, busy: &[Level]| percent(demand(busy).share(level));
    assert_eq!(
        [Output, Played, Light].map(|it| share(it, &[it, Other])),
        [90, 90, 50]
    );
    assert_eq!(share(Played, &[Light, Played, Other]), 33);
}

#[test]
fn nothing_on_probation_is_left_more_than_its_stock_share() {
    let mut demand = demand(&[Played, Probation]);
    demand.stakes[Probation].stock.weight = Stock::EQUAL / 24;
    assert_eq!(left_by(Played, demand), 4);
}

#[test]
fn protected_work_leaves_other_its_share_and_every_level_is_owed_something() {
    let mut demand = protected(&[Played, Probation, Other], Protection::Full);
    demand.settings.other_percent = 80;
    assert_eq!(percent(demand.share(Probation)), 10);
    demand.settings.other_percent = 100;
    assert_eq!(
        (demand.share(Probation), demand.owed_after(Played)),
        (1, WHOLE - 1)
    );
    assert_eq!(demand.owed_after(Other), 0);
}

#[test]
fn a_low_standing_scales_what_is_taken_from_busy_work() {
    for (level, busy) in [
        (Input, Other),
        (Output, Other),
        (Played, Other),
        (Output, Probation),
    ] {
        let left = [1024, 512, 0].map(|standing| {
            let mut demand = demand(&[level, busy]);
            demand.stakes[level].stock = Stock {
                weight: 256,
                standing,
            };
            left_by(level, demand)
        });
        assert_eq!(left, [10, 45, 80]);
    }
}

#[test]
fn only_the_best_standing_of_what_is_attended_to_counts() {
    let left = |busy, low: Level| {
        let mut demand = demand(busy);
        demand.stakes[low].stock.standing = 0;
        left_by(Played, demand)
    };
    assert_eq!(left(&[Output, Played, Other], Played), 10);
    assert_eq!(left(&[Light, Played, Other], Played), 33);
    assert_eq!(left(&[Light, Played, Other], Light), 10);
}

#[test]
fn played_work_takes_nothing_from_a_fair_class_that_is_spared() {
    let mut demand = demand(&[Played, Other]);
    (demand.is_spared, demand.ordinary.weight) = (true, 3 * Stock::EQUAL);
    assert_eq!(left_by(Played, demand), 75);
}

#[test]
fn kernel_threads_keep_15_percent_beside_what_is_attended_to_and_half_beside_the_rest() {
    let kept = |busy| 100 - left_by(Kthread, demand(busy));
    for level in [Input, Output, Played] {
        assert_eq!(100 - left_by(Kthread, demand(&[Kthread, level])), 15);
    }
    assert_near([kept(&[Kthread, Played, Other])], [14], 1);
    assert_eq!(
        [kept(&[Kthread, Light]), kept(&[Kthread, Probation, Other])],
        [50, 45]
    );
}

#[test]
fn kernel_threads_leave_ordinary_work_its_stock_share_between_others_and_half() {
    let left = [15, 512, 1024, 9000].map(|weight| {
        let mut demand = demand(&[Kthread, Other]);
        demand.ordinary.weight = weight;
        left_by(Kthread, demand)
    });
    assert_eq!(left, [10, 33, 50, 50]);
}

#[test]
fn every_other_level_with_work_is_a_rival() {
    let demand = demand(&[Output, Light, Played, Probation, Other]);
    let owed = [Light, Probation].map(|it| percent(demand.owed_to_rivals(it)));
    assert_eq!(owed, [80; 2]);
}

#[test]
fn a_level_passes_on_a_part_of_what_it_is_left_and_the_last_a_part_of_the_whole_cpu() {
    let demand = protected(&[Output, Played, Probation], Protection::Full);
    // Output leaves 29% to each of the others.
    let passed = [Output, Played].map(|it| percent(demand.passed_on(it)));
    assert_eq!((passed, left_by(Played, demand)), ([59, 50], 29));
    let demand = protected(&[Output, Played, Other], Protection::Full);
    assert!(demand.is_last(Played) && !demand.is_last(Output));
    assert_eq!(percent(demand.passed_on(Played)), 10);
}

#[test]
fn idle_work_is_no_rival_and_the_heaviest_rival_leaves_something() {
    let mut demand = demand(&[Light, Other]);
    demand.ordinary.weight = u32::MAX;
    assert_eq!(demand.owed_to_rivals(Light), WHOLE - 1);
    demand.ordinary.only_idle = true;
    assert_eq!(demand.owed_to_rivals(Light), 0);
}
