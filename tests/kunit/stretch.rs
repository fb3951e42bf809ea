// SPDX-License-Identifier: GPL-2.0

//! Which ordinary threads rest, and which are fresh.

use super::{ms, prelude::*};
use crate::policy::{
    class::{
        stretch::{Stretch, Work},
        usage::{Spent, Totals, Usage},
    },
    units::Nanos,
};

const NOW: Nanos = ms(10_000);

fn slept(millis: u32) -> Spent {
    Spent {
        slept: ms(millis),
        ..Spent::default()
    }
}

/// That of a thread which has just woken from a long sleep.
fn rested() -> Stretch<Shared> {
    let stretch = Stretch::default();
    stretch.rest(slept(1000), NOW);
    stretch
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_stretch))]
mod tests {
    use super::*;
    use Work::{Busy, Fresh, Rests};

    #[test]
    fn being_busy_has_to_be_shown() {
        let work = [200, 300, 1100, 1300].map(|after| rested().work(NOW + ms(after)));
        assert_eq!(work, [Rests, Fresh, Fresh, Busy]);
    }

    #[test]
    fn a_child_is_fresh_until_it_sleeps_and_busy_if_its_parent_is() {
        let child = Stretch::<Shared>::default();
        child.inherit(&rested());
        assert_eq!(
            [NOW, NOW + ms(1300)].map(|at| child.work(at)),
            [Fresh, Busy]
        );
    }

    #[test]
    fn a_wait_for_busy_work_or_for_the_disk_is_no_rest() {
        let (woken, blocked, later) = (rested(), rested(), NOW + ms(5000));
        woken.carry_on(&rested(), ms(5000), later);
        blocked.pause(ms(3000));
        assert_eq!([woken.work(later), blocked.work(later)], [Busy, Busy]);
    }

    #[test]
    fn a_few_pauses_undo_any_stretch() {
        let (server, mut clock) = (rested(), NOW + ms(60_000));
        let work = [(); 6].map(|()| {
            clock += ms(33);
            server.rest(slept(25), clock);
            server.work(clock)
        });
        assert_eq!(work, [Fresh, Fresh, Fresh, Fresh, Rests, Rests]);
    }

    #[test]
    fn a_wait_for_a_cpu_does_not_count_against_a_thread_that_keeps_up() {
        let work = [9, 20].map(|ran| {
            let (server, mut clock) = (rested(), NOW);
            let (ran, waited) = (ms(ran), ms(39 - ran));
            for _ in 0..50 {
                clock += ms(40);
                server.rest(
                    Spent {
                        ran,
                        waited,
                        ..slept(1)
                    },
                    clock,
                );
            }
            server.work(clock + ms(30))
        });
        assert_eq!(work, [Rests, Busy]);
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
}
