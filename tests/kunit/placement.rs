// SPDX-License-Identifier: GPL-2.0

//! The choice of a CPU, for the topologies that QEMU cannot show too.

use crate::policy::{
    level::Level,
    placement::{Candidate, Census, Crowd, Distance},
};
use core::cmp::Reverse;
use kernel::prelude::*;

const BEST: Candidate = Candidate {
    crowd: Crowd::Idle,
    shares_core: false,
    distance: Distance::Cache,
    speed: Reverse(1024),
    moves: false,
};

#[kunit_tests(huc_placement)]
mod tests {
    use super::*;

    #[test]
    fn idle_then_a_whole_core_then_a_shared_cache_then_speed() {
        #[rustfmt::skip]
        let ranked = [
            BEST,
            Candidate { moves: true, ..BEST },
            Candidate { speed: Reverse(400), ..BEST },
            Candidate { distance: Distance::Node, ..BEST },
            Candidate { distance: Distance::Remote, ..BEST },
            Candidate { shares_core: true, ..BEST },
            Candidate { crowd: Crowd::Ordinary, ..BEST },
        ];
        assert!(ranked.is_sorted_by(|better, worse| better < worse));
    }

    #[test]
    fn only_tasks_that_would_not_be_preempted_are_a_crowd() {
        let census = Census::default()
            .with(Level::Input, 2)
            .with(Level::Probation, 70_000);
        assert_eq!(Crowd::at(Level::Kthread, census, false), Crowd::Lower);
        assert_eq!(Crowd::at(Level::Output, census, false), Crowd::Peers(2));
        assert_eq!(
            Crowd::at(Level::Probation, census, false),
            Crowd::Peers(2 + 0xffff)
        );
    }
}
