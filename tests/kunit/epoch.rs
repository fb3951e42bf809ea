// SPDX-License-Identifier: GPL-2.0

//! The order of the classes, and their shares of a CPU.

use crate::policy::{
    epoch::{Epoch, Occupant, Ratio},
    level::{Level, Levels},
    units::Nanos,
};
use kernel::prelude::*;

const TICK: Nanos = Nanos::from_millis(1);

fn ratio(other_percent: u32) -> Ratio {
    Ratio {
        length: Nanos::from_millis(10),
        other_percent,
    }
}

/// Keeps the levels in `busy` busy for ten seconds. Gives the epoch, and the longest wait.
fn saturate(busy: &[Level], ratio: Ratio) -> (Epoch, Nanos) {
    let backlog: Levels = busy.iter().copied().collect();
    let (mut epoch, mut now, mut longest) = (Epoch::default(), Nanos::ZERO, Nanos::ZERO);
    while now < Nanos::from_millis(10_000) {
        epoch.advance(now, backlog, ratio);
        longest = backlog
            .iter()
            .map(|level| epoch.unserved(level))
            .fold(longest, Nanos::max);
        let Some(turn) = epoch.turn(ratio) else { break };
        epoch.occupy(Occupant::Level(turn.level));
        now += turn.piece.map_or(TICK, |piece| piece.min(TICK));
    }
    (epoch, longest)
}

fn percent(epoch: &Epoch, level: Level) -> u64 {
    (epoch.served(level).millis() + 50) / 100
}

#[kunit_tests(huc_epoch)]
mod tests {
    use super::*;
    use Level::{Input, Kthread, Other, Output, Probation};

    #[test]
    fn an_unwatched_desktop_gets_its_fair_share_and_soon() {
        for (promoted, ordinary, owed) in [(1, 1, 50), (1, 32, 67), (32, 1, 10)] {
            let (epoch, longest) = saturate(&[Output, Other], ratio(10).blind(promoted, ordinary));
            assert!(percent(&epoch, Other).abs_diff(owed) <= 1);
            assert!(longest <= Nanos::from_millis(3));
        }
    }

    #[test]
    fn idle_work_gets_little_but_never_stalls() {
        let (epoch, longest) = saturate(&[Input, Other], ratio(10).beside_idle_work());
        assert_eq!(percent(&epoch, Other), 1);
        assert!(longest <= Nanos::from_millis(12));
    }

    #[test]
    fn the_first_class_with_work_runs() {
        let order = [Kthread, Input, Output, Probation, Other];
        for (position, first) in order.into_iter().enumerate() {
            let mut epoch = Epoch::default();
            epoch.advance(
                Nanos::ZERO,
                order.into_iter().skip(position).collect(),
                ratio(10),
            );
            assert_eq!(epoch.turn(ratio(10)).map(|turn| turn.level), Some(first));
        }
    }

    #[test]
    fn other_gets_its_configured_share() {
        for share in [5, 10, 30, 90] {
            let (epoch, _) = saturate(&[Input, Other], ratio(share));
            assert_eq!(percent(&epoch, Other), u64::from(share));
        }
    }

    #[test]
    fn other_is_paid_in_short_pieces() {
        let (_, longest) = saturate(&[Output, Other], ratio(10));
        assert!(longest <= Nanos::from_millis(11));
    }

    #[test]
    fn no_level_shuts_out_another() {
        let (epoch, longest) = saturate(&Level::ALL, ratio(10));
        assert_eq!(
            Level::ALL.map(|level| percent(&epoch, level)),
            [7, 40, 36, 7, 10]
        );
        assert!(longest < Nanos::from_millis(100));
    }

    #[test]
    fn busy_kernel_threads_leave_a_film_most_of_the_cpu() {
        assert_eq!(
            percent(&saturate(&[Kthread, Output, Other], ratio(10)).0, Output),
            75
        );
        assert_eq!(
            percent(&saturate(&[Kthread, Other], ratio(10)).0, Other),
            50
        );
    }

    #[test]
    fn real_time_is_not_held_against_anybody() {
        let (mut epoch, backlog) = (Epoch::default(), [Input, Other].into_iter().collect());
        epoch.advance(Nanos::ZERO, backlog, ratio(10));
        epoch.occupy(Occupant::Above);
        epoch.advance(Nanos::SECOND, backlog, ratio(10));
        assert_eq!(epoch.unserved(Other), Nanos::ZERO);
        assert_eq!(epoch.turn(ratio(10)).map(|turn| turn.level), Some(Input));
    }
}
