// SPDX-License-Identifier: GPL-2.0

//! The choice of a CPU, for the topologies that QEMU cannot show too.

use super::prelude::*;
use crate::policy::{
    class::grade::Grade,
    cpu::{
        duty::Duty,
        placement::{Candidate, Census, Crowd, Distance, Speed},
    },
    level::Level,
    standing::loan::Account,
    units::Nanos,
};
use core::cmp::Reverse;

const BEST: Candidate = Candidate {
    crowd: Crowd::Idle,
    shares_core: false,
    misfit: false,
    displaces: false,
    distance: Distance::Cache,
    speed: Reverse(1024),
    moves: false,
};

/// What a thread of the application `account` meets on a busy CPU.
fn crowd(level: Level, account: u16, census: Census) -> Crowd {
    let grade = Grade {
        account: Account(account),
        ..Grade::plain(level)
    };
    Crowd::at(grade, census, false)
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_placement))]
mod tests {
    use super::*;

    #[test]
    fn idle_then_a_whole_core_then_a_fast_one_then_a_shared_cache() {
        #[rustfmt::skip]
        let ranked = [
            BEST,
            Candidate { moves: true, ..BEST },
            Candidate { speed: Reverse(400), ..BEST },
            Candidate { distance: Distance::Node, ..BEST },
            Candidate { distance: Distance::Remote, ..BEST },
            Candidate { misfit: true, ..BEST },
            Candidate { shares_core: true, ..BEST },
            Candidate { crowd: Crowd::Ordinary, ..BEST },
        ];
        assert!(ranked.is_sorted_by(|better, worse| better < worse));
    }

    #[test]
    fn a_running_task_moves_only_to_an_idle_core_that_is_better() {
        #[rustfmt::skip]
        let [slow, shared, busy] = [
            Candidate { misfit: true, ..BEST },
            Candidate { shares_core: true, ..BEST },
            Candidate { crowd: Crowd::Ordinary, ..BEST },
        ];
        assert!(BEST.is_upgrade_from(slow) && slow.is_upgrade_from(shared));
        assert!(!shared.is_upgrade_from(slow) && !slow.is_upgrade_from(slow));
        assert!(!busy.is_upgrade_from(slow));
    }

    #[test]
    fn a_busy_task_takes_a_fast_core_from_ordinary_work_and_keeps_it() {
        #[rustfmt::skip]
        let [idle, taken, slow, slow_and_taken] = [
            BEST,
            Candidate { crowd: Crowd::Ordinary, ..BEST },
            Candidate { misfit: true, ..BEST },
            Candidate { misfit: true, crowd: Crowd::Ordinary, ..BEST },
        ].map(Candidate::despite_crowd);
        assert!(idle < taken && taken < slow && slow < slow_and_taken);
        assert!(taken.is_upgrade_from(slow) && !taken.is_good());
        assert!(idle.is_relief_from(Crowd::Ordinary));
        assert!(!slow.is_relief_from(Crowd::Ordinary) && !taken.is_relief_from(Crowd::Ordinary));
        assert!(slow.is_relief_from(Crowd::Idle.and_one_more()));
    }

    #[test]
    fn an_equal_queue_is_looked_at_only_from_a_slow_or_far_core() {
        let crowd = Crowd::Idle.and_one_more();
        let queued = Candidate { crowd, ..BEST };
        #[rustfmt::skip]
        let [slow, far] = [
            Candidate { misfit: true, ..queued },
            Candidate { distance: Distance::Remote, ..queued },
        ];
        assert!(queued.rules_out(crowd) && !queued.rules_out(Crowd::Lower));
        assert!(!slow.rules_out(crowd) && !far.rules_out(crowd));
        assert!(slow.rules_out(crowd.and_one_more()));
    }

    #[test]
    fn only_cores_of_another_design_are_slow() {
        let speeds = [1024, 870, 400, 0].map(|speed| Speed::of(speed, 1024));
        assert_eq!(speeds, [Speed::Fast, Speed::Fast, Speed::Slow, Speed::Fast]);
    }

    #[test]
    fn duty_is_high_for_a_busy_task_and_never_for_a_light_one() {
        let (busy, light) = (Duty::<Shared>::default(), Duty::<Shared>::default());
        let at = |tick: u32| Nanos::from_millis(4 * tick);
        for tick in 1..100 {
            busy.count(at(tick), at(1));
            if tick % 4 == 0 {
                light.count(at(tick), at(1));
            }
            assert_eq!(busy.is_high(at(tick)), tick >= 3);
            assert!(!light.is_high(at(tick)));
        }
        assert!(!busy.is_high(at(125)));
    }

    #[test]
    fn only_tasks_that_would_not_be_preempted_are_a_crowd() {
        let census = Census::default()
            .with(Level::Input, 2, 1, Some(Account(1)))
            .with(Level::Probation, 70_000, 1, Some(Account(2)));
        let peers = |turns, tasks| Crowd::Peers { turns, tasks };
        assert_eq!(crowd(Level::Kthread, 0, census), Crowd::Lower);
        assert_eq!(crowd(Level::Output, 0, census), peers(2, 2));
        assert_eq!(crowd(Level::Probation, 0, census), peers(3, 2 + 0x3ff));
    }

    #[test]
    fn many_threads_crowd_only_their_own_application() {
        let one = Census::default().with(Level::Output, 200, 1, Some(Account(1)));
        let two = Census::default()
            .with(Level::Output, 1, 1, Some(Account(2)))
            .with(Level::Output, 2, 2, Some(Account(3)));
        assert!(crowd(Level::Output, 0, one) < crowd(Level::Output, 0, two));
        assert!(crowd(Level::Output, 1, one) > crowd(Level::Output, 1, two));
    }
}
