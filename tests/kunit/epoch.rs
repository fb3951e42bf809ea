// SPDX-License-Identifier: GPL-2.0

//! The order of the classes, and their shares of a CPU.

use super::{ms, prelude::*, Machine};
use crate::policy::{
    class::grade::{Grade, Protection, Stock},
    cpu::{
        epoch::{Epoch, Occupant},
        shares::{Demand, Ordinary, Settings},
    },
    level::Level,
    units::Nanos,
};

const TICK: Nanos = ms(1);

/// The levels in `busy` have one application each, and the tunables are the default ones.
pub(crate) fn demand(busy: &[Level]) -> Demand {
    let mut demand = Demand {
        backlog: busy.iter().copied().collect(),
        settings: Settings {
            epoch: ms(10),
            other_percent: 10,
            no_display: false,
        },
        ordinary: Ordinary {
            has_work: busy.contains(&Level::Other),
            weight: Stock::EQUAL,
            only_idle: false,
        },
        ..Demand::default()
    };
    demand.stakes[Level::Played].protection = Protection::Full;
    demand
}

/// Keeps up `demand` for ten seconds, in which `spinner` gives away each turn that it gets. Gives
/// the epoch, and the longest wait.
fn saturate_with(demand: Demand, spinner: Option<Level>) -> (Epoch, Nanos) {
    let (mut epoch, mut now, mut longest) = (Epoch::default(), Nanos::ZERO, Nanos::ZERO);
    while now < ms(10_000) {
        epoch.advance(now, demand);
        let waits = demand.backlog.iter().map(|level| epoch.unserved(level));
        longest = waits.fold(longest, Nanos::max);
        let Some(turn) = epoch.turn(&Machine::default()) else {
            break;
        };
        epoch.occupy(Occupant::Level(turn.level));
        if spinner == Some(turn.level) {
            now += Nanos::from_micros(10);
            epoch.advance(now, demand);
            epoch.donate(turn.level, ms(4));
        } else {
            now += turn.piece.map_or(TICK, |piece| piece.min(TICK));
        }
    }
    (epoch, longest)
}

fn saturate(demand: Demand) -> (Epoch, Nanos) {
    saturate_with(demand, None)
}

fn percent(epoch: &Epoch, level: Level) -> u64 {
    (epoch.served(level).millis() + 50) / 100
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_epoch))]
mod tests {
    use super::*;
    use Level::{Input, Kthread, Light, Other, Output, Played, Probation};

    #[test]
    fn an_unwatched_desktop_gets_its_fair_share_and_soon() {
        for (promoted, ordinary, owed) in [(1, 1, 50), (1, 32, 67), (32, 1, 10)] {
            let mut demand = demand(&[Output, Other]);
            demand.settings.no_display = true;
            demand.stakes[Output].stock.weight = promoted * Stock::EQUAL;
            demand.ordinary.weight = ordinary * Stock::EQUAL;
            let (epoch, longest) = saturate(demand);
            assert!(percent(&epoch, Other).abs_diff(owed) <= 1);
            assert!(longest <= ms(3));
        }
    }

    #[test]
    fn idle_work_gets_little_but_never_stalls() {
        let mut demand = demand(&[Input, Other]);
        demand.ordinary.only_idle = true;
        let (epoch, longest) = saturate(demand);
        assert_eq!(percent(&epoch, Other), 1);
        assert!(longest <= ms(12));
    }

    #[test]
    fn the_first_class_with_work_runs() {
        let order = [Kthread, Input, Output, Light, Played, Probation, Other];
        for (position, first) in order.into_iter().enumerate() {
            let mut epoch = Epoch::default();
            epoch.advance(Nanos::ZERO, demand(&order[position..]));
            assert_eq!(
                epoch.turn(&Machine::default()).map(|turn| turn.level),
                Some(first)
            );
        }
    }

    #[test]
    fn other_gets_its_configured_share() {
        for share in [5, 10, 30, 90] {
            let mut demand = demand(&[Input, Other]);
            demand.settings.other_percent = share;
            let (epoch, _) = saturate(demand);
            assert_eq!(percent(&epoch, Other), u64::from(share));
        }
    }

    #[test]
    fn other_is_paid_in_short_pieces() {
        let (_, longest) = saturate(demand(&[Output, Other]));
        assert!(longest <= ms(11));
    }

    #[test]
    fn no_level_shuts_out_another() {
        let (epoch, longest) = saturate(demand(&Level::ALL));
        let permille = [135, 162, 162, 143, 153, 143, 100];
        for (level, due) in Level::ALL.into_iter().zip(permille) {
            assert!((epoch.served(level).0 * 1000 / epoch.elapsed().0).abs_diff(due) <= 5);
        }
        assert!(longest < ms(100));
    }

    #[test]
    fn busy_kernel_threads_leave_a_film_most_of_the_cpu() {
        assert_eq!(
            percent(&saturate(demand(&[Kthread, Output, Other])).0, Output),
            76
        );
        assert_eq!(percent(&saturate(demand(&[Kthread, Other])).0, Other), 50);
    }

    #[test]
    fn a_spinner_gives_away_only_its_own_share() {
        let (epoch, longest) =
            saturate_with(demand(&[Kthread, Input, Output, Other]), Some(Output));
        assert_eq!(
            [Kthread, Input, Other].map(|level| percent(&epoch, level)),
            [14, 38, 49]
        );
        assert!(longest < ms(100));
    }

    #[test]
    fn what_is_not_attended_to_and_resting_gets_its_stock_share() {
        for level in Level::HELD_TO_STOCK {
            for (rivals, share) in [(1, 50), (3, 25), (100, 1)] {
                let mut demand = demand(&[level, Other]);
                demand.ordinary.weight = rivals * Stock::EQUAL;
                assert_eq!(percent(&saturate(demand).0, level), share);
            }
        }
    }

    #[test]
    fn played_work_takes_only_from_what_is_not_protected() {
        for protection in [Protection::Fresh, Protection::Full] {
            let mut demand = demand(&[Played, Probation, Other]);
            demand.stakes[Probation].protection = protection;
            let (epoch, _) = saturate(demand);
            let shares = [Probation, Other].map(|level| percent(&epoch, level));
            assert_eq!(shares, [33, 10]);
        }
    }

    #[test]
    fn a_low_weight_scales_what_is_taken() {
        for (weight, share) in [(10, 1), (256, 55), (512, 90)] {
            let mut demand = demand(&[Played, Other]);
            let standing = weight;
            let grade = Grade::plain(Played).with_stock(Stock { weight, standing });
            demand.stakes[Played].stock = grade.stock;
            assert_eq!(percent(&saturate(demand).0, Played), share);
        }
    }

    #[test]
    fn real_time_is_not_held_against_anybody() {
        let (mut epoch, demand) = (Epoch::default(), demand(&[Input, Other]));
        epoch.advance(Nanos::ZERO, demand);
        epoch.occupy(Occupant::Above);
        epoch.advance(Nanos::SECOND, demand);
        assert_eq!(epoch.unserved(Other), Nanos::ZERO);
        assert_eq!(
            epoch.turn(&Machine::default()).map(|turn| turn.level),
            Some(Input)
        );
    }
}
