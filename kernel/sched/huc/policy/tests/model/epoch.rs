// SPDX-License-Identifier: GPL-2.0

use crate::{kernel::memory::Number, seeded};
use huc_policy::{
    class::grade::{Protection, Stock, Weight},
    cpu::{
        epoch::{Epoch, Occupant},
        quantum::{Floor, Pace, Quantum},
        shares::{Demand, Ordinary, Settings},
    },
    event::Counters,
    level::{
        Level::{self, Input, Kthread, Light, Other, Output, Probation},
        Levels, PerLevel,
    },
    rating::Rating,
    units::Nanos,
};
use proptest::{collection, prelude::*, sample::subsequence};

/// The shares of the levels that are `busy`, with one application each.
///
/// OTHER and the kernel threads have theirs first. Each later level is left its stock share, or 88% of
/// that by what rests. The first level has the remainder if it is attended to. Behind another one, a
/// level that is attended to divides the remainder with the later ones, in proportion to those shares.
fn promised(busy: &[Level], other_percent: u32) -> PerLevel<f64> {
    let has = |level| busy.contains(&level);
    let is_attended = |level: &Level| Levels::ATTENDED.has(*level);
    let between = Vec::from_iter(
        busy.iter()
            .copied()
            .filter(|it| !matches!(it, Kthread | Other)),
    );
    let mut shares = PerLevel::default();
    let other = f64::from(other_percent) / 100.0 * f64::from(u8::from(has(Other)));
    let kthreads = match has(Kthread) {
        false => 0.0,
        true if busy.iter().any(is_attended) => (1.0 - other) * 0.15,
        true if between.is_empty() => 1.0 - other.max(0.5),
        true => (1.0 - other) / 2.0,
    };
    (shares[Kthread], shares[Other]) = (kthreads, other);
    let (stock, equal) = (
        1.0 / busy.len() as f64,
        (1.0 - other - kthreads) / between.len() as f64,
    );
    let kept = if has(Input) || has(Output) { 0.88 } else { 1.0 };
    for &level in &between {
        shares[level] = match level {
            Input | Output => equal * kept,
            _ => equal.min(stock * kept),
        };
    }
    let mut left = 1.0;
    for (position, &level) in busy.iter().enumerate() {
        let later = &busy[position + 1..];
        let owed: f64 = later.iter().map(|&it| shares[it]).sum();
        let most = match position == 0 || matches!(later, [] | [Other]) {
            true => left - owed,
            false => left * shares[level] / (shares[level] + owed),
        };
        shares[level] = match level {
            Kthread => kthreads,
            Light | Probation if !later.is_empty() => most.min(stock),
            _ => most,
        };
        left -= shares[level];
    }
    shares
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn busy_levels_get_their_shares_whatever_the_tick_and_the_wakeups(
        busy in subsequence(Level::ALL.to_vec(), 2..=7),
        other_percent in 5..=90u32,
        tick_ms in prop::sample::select(vec![1, 4, 10]),
        wakeups_us in prop_oneof![Just(u32::MAX), 100..5000u32],
    ) {
        let mut demand = Demand {
            backlog: busy.iter().copied().collect(),
            settings: Settings { epoch: Nanos::from_millis(10), other_percent, no_display: false },
            ordinary: Ordinary { has_work: true, weight: Stock::EQUAL, only_idle: false },
            ..Demand::default()
        };
        demand.stakes[Probation].protection = Protection::Full;
        demand.stakes[Level::Played].protection = Protection::Full;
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
        let promised = promised(&busy, other_percent);
        let more = (share_of(Kthread).min(tick / (70.0 + tick)) - promised[Kthread]).max(0.0);
        for &level in &busy {
            let (share, due) = (share_of(level), promised[level]);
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
