// SPDX-License-Identifier: GPL-2.0

//! Which ordinary threads are light.

use super::{ms, prelude::*};
use crate::policy::{
    class::{
        light::{Budget, Load},
        usage::{Spent, Totals, Usage},
    },
    units::Nanos,
};

const NOW: Nanos = ms(10_000);

/// The load of a thread that has run and slept for these times, `rounds` times since its birth.
fn load(rounds: u32, ran: u32, slept: u32) -> Load<Shared> {
    let load = Load::of_new_thread();
    for _ in 0..rounds {
        load.add(Spent {
            ran: ms(ran),
            slept: ms(slept),
        });
    }
    load
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_light))]
mod tests {
    use super::*;

    #[test]
    fn a_thread_is_light_once_it_has_shown_that_it_mostly_sleeps() {
        let budget = Budget::default();
        assert!(!load(0, 0, 0).fits(&budget, NOW));
        assert!(load(1, 20, 313).fits(&budget, NOW));
        assert!(!load(100, 10, 20).fits(&budget, NOW));
    }

    #[test]
    fn waiting_for_a_cpu_is_not_sleep() {
        let usage = Usage::<Shared>::new(NOW);
        let spent = usage.waking(Totals {
            clock: NOW + ms(1000),
            ran: ms(100),
            waited: ms(890),
        });
        assert_eq!((spent.ran, spent.slept), (ms(100), ms(10)));
    }

    #[test]
    fn a_spent_budget_refuses_the_heaviest_first_and_recovers() {
        let (budget, loads) = (Budget::default(), [load(10, 1, 1000), load(1, 20, 210)]);
        let fit = |clock| loads.each_ref().map(|load| load.fits(&budget, clock));
        budget.spend(ms(150), NOW);
        assert_eq!(fit(NOW), [true, false]);
        budget.spend(ms(150), NOW);
        assert_eq!(fit(NOW), [false, false]);
        assert_eq!(fit(NOW + ms(2000)), [true, true]);
    }
}
