// SPDX-License-Identifier: GPL-2.0

//! Quanta, and turns within a level.

use super::prelude::*;
use crate::policy::{
    class::grade::{Grade, Weight},
    cpu::quantum::{Floor, Pace, Quantum},
    level::Level,
    rating::Rating,
    units::Nanos,
};

const QUANTUM: Quantum = Quantum(Nanos::from_millis(4));

fn quantum_at(rating: u32) -> u64 {
    QUANTUM
        .at(Weight::of(Rating(rating), Rating::FULL))
        .micros()
}

fn joined(floor: Floor) -> Pace {
    let mut pace = Pace::default();
    pace.join(0, floor, QUANTUM);
    pace
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_quanta))]
mod tests {
    use super::*;

    #[test]
    fn lower_ratings_get_more_than_their_proportion() {
        assert_eq!((quantum_at(1000), quantum_at(3000)), (4000, 4000));
        assert!((2000..2300).contains(&quantum_at(300)));
        assert_eq!(quantum_at(1), 500);
    }

    #[test]
    fn each_step_of_negative_nice_counts_up_to_four_times() {
        let weight = |nice| {
            let grade = Grade::plain(Level::Probation).with_nice(nice);
            assert_eq!(Grade::unpack(grade.pack()), Some(grade));
            Weight::FULL.favoured(grade.favour)
        };
        assert!((-20..0).all(|nice| weight(nice) > weight(nice + 1)));
        assert_eq!((weight(0), weight(-20)), (Weight::FULL, Weight::MOST));
    }

    #[test]
    fn one_quantum_each_keeps_two_tasks_level() {
        let half = Weight::of(Rating(250), Rating::FULL);
        let (mut top, mut lower) = (joined(Floor::default()), joined(Floor::default()));
        top.charge(QUANTUM.at(Weight::FULL), Weight::FULL);
        lower.charge(QUANTUM.at(half), half);
        assert_eq!(QUANTUM.at(half), Nanos::from_millis(2));
        assert_eq!(top.virtual_time(), lower.virtual_time());
    }

    #[test]
    fn a_sleeper_preempts_but_saves_up_one_quantum_at_most() {
        let mut floor = Floor::default();
        let (mut busy, mut sleeper) = (joined(floor), joined(floor));
        sleeper.leave(&mut floor);
        busy.charge(Nanos::SECOND, Weight::FULL);
        floor.follow(busy.virtual_time());
        sleeper.join(0, floor, QUANTUM);
        assert!(sleeper.preempts(&busy, QUANTUM));
        assert_eq!(
            busy.virtual_time().ahead_of(sleeper.virtual_time()),
            QUANTUM.0
        );
    }

    #[test]
    fn after_a_rest_an_editor_preempts_its_busy_server() {
        let mut floor = Floor::default();
        let (mut server, mut editor) = (joined(floor), joined(floor));
        editor.charge(QUANTUM.0, Weight::FULL);
        editor.leave(&mut floor);
        server.leave(&mut floor);
        floor.rest(QUANTUM);
        server.join(0, floor, QUANTUM);
        server.charge(Nanos::from_millis(5), Weight::MOST);
        editor.join(0, floor, QUANTUM);
        assert!(editor.preempts(&server, QUANTUM));
    }

    #[test]
    fn moving_does_not_cancel_what_was_used() {
        let mut floor = Floor::default();
        let (mut mover, resident) = (joined(floor), joined(floor));
        mover.charge(Nanos::from_millis(20), Weight::FULL);
        mover.leave(&mut floor);
        mover.join(1, floor, QUANTUM);
        assert!(resident.preempts(&mover, QUANTUM));
    }
}
