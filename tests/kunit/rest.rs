// SPDX-License-Identifier: GPL-2.0

//! Whether an application rests, and the share that follows.

use super::{ms, prelude::*, Machine};
use crate::policy::{
    class::{
        application::Sets, attention::Attention, chance::Chance, evidence::ThreadKind, table::Cell,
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

/// A machine whose application changes a real part of the screen.
fn watched() -> Machine {
    let machine = Machine::default();
    machine.application.set_attention(Attention {
        seen: true,
        ..Attention::default()
    });
    machine
}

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

/// The level of a thread of `kind`, if it has one.
fn level(machine: &Machine, kind: ThreadKind) -> Option<Level> {
    Some(
        Cell::of(&WINDOW, kind, machine)?
            .grade(&WINDOW, || Chance::Failed, machine)
            .level,
    )
}

fn is_limited(machine: &Machine, kind: ThreadKind) -> bool {
    level(machine, kind) == Some(Level::Probation)
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_rest))]
mod tests {
    use super::*;
    use ThreadKind::{Front, Helper};

    #[test]
    fn a_heavy_film_that_pauses_between_frames_gets_all_that_it_needs() {
        let mut machine = watched();
        frames(&mut machine, Front, 100, [0, 34, 6]);
        assert!(!is_limited(&machine, Front));
    }

    #[test]
    fn waiting_for_a_cpu_is_neither_strain_nor_rest() {
        let mut machine = watched();
        frames(&mut machine, Front, 20, [100, 10, 0]);
        assert!(!is_limited(&machine, Front));
        frames(&mut machine, Front, 10, [100, 10, 0]);
        assert!(is_limited(&machine, Front));
    }

    #[test]
    fn a_few_pauses_lift_the_limit() {
        let mut machine = watched();
        frames(&mut machine, Front, 1000, [0, 10, 0]);
        assert!(is_limited(&machine, Front));
        frames(&mut machine, Front, 3, [0, 25, 15]);
        assert!(!is_limited(&machine, Front));
    }

    #[test]
    fn restless_helpers_do_not_limit_the_front() {
        let mut machine = watched();
        frames(&mut machine, Helper, 100, [0, 10, 0]);
        assert_eq!(
            [Front, Helper].map(|kind| is_limited(&machine, kind)),
            [false, true]
        );
    }

    #[test]
    fn bulk_threads_are_the_equals_of_a_busy_front() {
        let mut machine = watched();
        assert_eq!(level(&machine, ThreadKind::Bulk), None);
        frames(&mut machine, Front, 100, [0, 10, 0]);
        assert_eq!(level(&machine, ThreadKind::Bulk), Some(Level::Probation));
    }

    #[test]
    fn each_cell_of_the_table_has_its_level() {
        use Level::{Output, Played, Probation};
        for ([input, seen, heard], resting, busy) in [
            ([true, false, false], Some(Output), Some(Played)),
            ([false, true, true], Some(Output), Some(Played)),
            ([false, true, false], Some(Output), Some(Probation)),
            ([false, false, true], Some(Output), Some(Probation)),
            ([false, false, false], None, None),
        ] {
            let mut machine = Machine::default();
            machine.application.set_attention(Attention {
                input,
                seen,
                heard,
                ..Attention::default()
            });
            machine.now = ms(10_000);
            assert_eq!(level(&machine, Front), resting);
            frames(&mut machine, Front, 100, [0, 10, 0]);
            assert_eq!(level(&machine, Front), busy);
        }
    }
}
