// SPDX-License-Identifier: GPL-2.0

//! Whether an application rests, and the share that follows.

use super::{ms, prelude::*, Machine};
use crate::policy::{
    class::{
        application::Sets,
        attention::{Attention, Focus, Part},
        evidence::ThreadKind,
        grade::{Grade, Share},
    },
    level::Level,
    rating::Ratings,
    standing::{loan::Account, Entitlement},
};

const WINDOW: Entitlement = Entitlement {
    ratings: Ratings::new(0, 1000),
    account: Account(0),
    borrowed: false,
    job: false,
    server: false,
};

/// Goes through `count` frames. In each, a thread of `kind` waits for a CPU, runs, and sleeps.
fn frames(machine: &mut Machine, kind: ThreadKind, count: u32, [waits, runs, sleeps]: [u32; 3]) {
    let sets = Sets {
        all: true,
        front: kind == ThreadKind::Front,
    };
    let by = Sets {
        all: ms(runs),
        front: ms(runs * u32::from(sets.front)),
    };
    for _ in 0..count {
        machine.application.wake(sets, machine.now);
        machine.now += ms(waits + runs);
        machine.application.run(ms(runs), by, machine.now);
        machine.application.sleep(sets, machine.now);
        machine.now += ms(sleeps);
    }
}

fn is_limited(machine: &Machine, kind: ThreadKind) -> bool {
    matches!(Share::of(&WINDOW, kind, machine), Share::Limited(_))
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_rest))]
mod tests {
    use super::*;
    use ThreadKind::{Front, Helper};

    #[test]
    fn a_heavy_film_that_pauses_between_frames_gets_all_that_it_needs() {
        let mut machine = Machine::default();
        frames(&mut machine, Front, 100, [0, 34, 6]);
        assert_eq!(Share::of(&WINDOW, Front, &machine), Share::Full);
    }

    #[test]
    fn waiting_for_a_cpu_is_neither_strain_nor_rest() {
        let mut machine = Machine::default();
        frames(&mut machine, Front, 20, [100, 10, 0]);
        assert!(!is_limited(&machine, Front));
        frames(&mut machine, Front, 10, [100, 10, 0]);
        assert!(is_limited(&machine, Front));
    }

    #[test]
    fn a_few_pauses_lift_the_limit() {
        let mut machine = Machine::default();
        frames(&mut machine, Front, 1000, [0, 10, 0]);
        let grade = Grade::of(&WINDOW, Front, &machine);
        assert_eq!(grade.map(|grade| grade.level), Some(Level::Probation));
        frames(&mut machine, Front, 3, [0, 25, 15]);
        let grade = Grade::of(&WINDOW, Front, &machine);
        assert_eq!(grade.map(|grade| grade.level), Some(Level::Output));
    }

    #[test]
    fn restless_helpers_do_not_limit_the_front() {
        let mut machine = Machine::default();
        frames(&mut machine, Helper, 100, [0, 10, 0]);
        assert_eq!(
            [Front, Helper].map(|kind| is_limited(&machine, kind)),
            [false, true]
        );
    }

    #[test]
    fn bulk_threads_cut_a_limited_share_while_they_work() {
        let mut machine = Machine::default();
        frames(&mut machine, Front, 100, [0, 10, 0]);
        let parts = |machine: &Machine| {
            let grade = Grade::of(&WINDOW, Front, machine).map(Grade::pack);
            grade.and_then(Grade::unpack).map(|grade| grade.parts)
        };
        for kind in [Front, ThreadKind::Bulk, ThreadKind::Bulk, ThreadKind::Bulk] {
            machine
                .application
                .bulk
                .count(kind == ThreadKind::Bulk, 1, machine.now);
        }
        assert_eq!(parts(&machine), Some(4));
        frames(&mut machine, Front, 200, [0, 10, 0]);
        assert_eq!(parts(&machine), Some(1));
    }

    #[test]
    fn only_the_newest_input_makes_an_application_played() {
        let mut machine = Machine::default();
        frames(&mut machine, Front, 100, [0, 10, 0]);
        let played = [Focus::Here, Focus::Elsewhere, Focus::Nowhere].map(|focus| {
            let screen = Part::FULL;
            machine.application.set_attention(Attention {
                screen,
                focus,
                captures: false,
            });
            Share::of(&WINDOW, Front, &machine) == Share::Played
        });
        assert_eq!(played, [true, false, false]);
    }
}
