// SPDX-License-Identifier: GPL-2.0

use crate::{kernel::memory::Number, seeded};
use huc_policy::{
    class::{attention::Part, grade::Weight},
    cpu::{
        epoch::{Epoch, Occupant},
        quantum::{Floor, Pace, Quantum},
        shares::{Demand, Ordinary, Probation, Settings},
    },
    event::Counters,
    level::Level,
    rating::Rating,
    units::Nanos,
};
use proptest::{collection, prelude::*, sample::subsequence};

/// The shares that the manual promises, where work on probation has earned all that it can.
fn promised(level: Level, busy: &[Level], other_percent: u32) -> f64 {
    let probation = if busy.contains(&Level::Input) {
        1.0
    } else {
        2.0
    };
    let weight = |level: &Level| [2.0, 11.0, 10.0, 5.0, probation, 0.0][*level as usize];
    let other = match busy {
        [Level::Other] => 1.0,
        [Level::Kthread, Level::Other] => f64::from(other_percent.max(50)) / 100.0,
        [.., Level::Other] => f64::from(other_percent) / 100.0,
        _ => 0.0,
    };
    match level {
        Level::Other => other,
        _ => (1.0 - other) * weight(&level) / busy.iter().map(weight).sum::<f64>(),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn busy_levels_get_their_shares_whatever_the_tick_and_the_wakeups(
        busy in subsequence(Level::ALL.to_vec(), 2..=6),
        other_percent in 5..=90u32,
        tick_ms in prop::sample::select(vec![1, 4, 10]),
        wakeups_us in prop_oneof![Just(u32::MAX), 100..5000u32],
    ) {
        let demand = Demand {
            backlog: busy.iter().copied().collect(),
            settings: Settings { epoch: Nanos::from_millis(10), other_percent, no_display: false },
            ordinary: Ordinary { has_work: true, weight: Ordinary::EQUAL, only_idle: false },
            probation: Probation { weight: Ordinary::EQUAL, earned: Part::FULL, ..Probation::default() },
            ..Demand::default()
        };
        let (mut epoch, mut now) = (Epoch::default(), Nanos::ZERO);
        while now < Nanos::from_millis(10_000) {
            epoch.advance(now, demand);
            if now.micros() % u64::from(wakeups_us) == 0 {
                epoch.wake(busy[0]);
            }
            let turn = epoch.turn(&Counters::<Number>::default()).unwrap();
            epoch.occupy(Occupant::Level(turn.level));
            let next = |period: Nanos| Nanos(period.0 - now.0 % period.0);
            let event = next(Nanos::from_millis(tick_ms)).min(next(Nanos::from_micros(wakeups_us)));
            now += turn.piece.map_or(event, |piece| piece.min(event));
        }
        let share_of = |level| epoch.served(level).0 as f64 / epoch.elapsed().0 as f64;
        // Kernel threads have a tick after each 80 ms, even if that is more than their share.
        let tick = f64::from(tick_ms);
        let kthread = promised(Level::Kthread, &busy, other_percent);
        let more = (share_of(Level::Kthread).min(tick / (70.0 + tick)) - kthread).max(0.0);
        for &level in &busy {
            let (share, due) = (share_of(level), promised(level, &busy, other_percent));
            prop_assert!((share - due).abs() < 0.01 + more, "{level:?} got {share}, not {due}");
        }
    }

    #[test]
    fn busy_tasks_share_a_level_by_the_roots_of_their_ratings(
        ratings in collection::vec(100..=1000u32, 2..8),
    ) {
        let quantum = Quantum(Nanos::from_millis(4));
        let top = Rating(*ratings.iter().max().unwrap());
        let mut tasks: Vec<_> = ratings.iter().map(|&rating| {
            let mut pace = Pace::default();
            pace.join(0, Floor::default(), quantum);
            (pace, Weight::of(Rating(rating), top), 0.0)
        }).collect();
        for _ in 0..2000 {
            let (pace, weight, ran) = tasks.iter_mut().min_by_key(|task| task.0.virtual_time()).unwrap();
            // The tick ends a quantum late.
            let time = Nanos::from_millis(quantum.at(*weight).millis() as u32 + 1);
            pace.charge(time, *weight);
            *ran += time.0 as f64;
        }
        let total: f64 = tasks.iter().map(|task| task.2).sum();
        let roots: f64 = ratings.iter().map(|&rating| f64::from(rating).sqrt()).sum();
        for (task, &rating) in tasks.iter().zip(&ratings) {
            prop_assert!((task.2 / total - f64::from(rating).sqrt() / roots).abs() < 0.02);
        }
    }
}
