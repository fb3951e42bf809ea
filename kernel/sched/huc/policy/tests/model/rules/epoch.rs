// SPDX-License-Identifier: GPL-2.0

//! The debts by which the epoch keeps the shares of the levels.

use crate::{kernel::memory::Number, kunit::epoch::demand, ms, us};
use huc_policy::{
    class::grade::Protection,
    cpu::{
        epoch::{Epoch, Occupant},
        shares::Demand,
    },
    event::{Counters, Event},
    level::Level::{self, Input, Kthread, Light, Other, Output, Played, Probation},
    units::Nanos,
};

/// An epoch that a test steps through.
#[derive(Default)]
struct Cpu {
    epoch: Epoch,
    demand: Demand,
    now: Nanos,
    events: Counters<Number>,
}

impl Cpu {
    fn new(demand: Demand) -> Self {
        let mut cpu = Self::default();
        cpu.set(demand);
        cpu
    }

    fn set(&mut self, demand: Demand) -> &mut Self {
        self.demand = demand;
        self.wait(Nanos::ZERO)
    }

    fn wait(&mut self, time: Nanos) -> &mut Self {
        self.now += time;
        self.epoch.advance(self.now, self.demand);
        self
    }

    fn run(&mut self, level: Level, time: Nanos) -> &mut Self {
        self.epoch.occupy(Occupant::Level(level));
        self.wait(time)
    }

    fn run_as_proxy(&mut self, level: Level, time: Nanos) -> &mut Self {
        self.epoch.occupy(Occupant::Level(level));
        self.epoch.occupy_as_proxy();
        self.wait(time)
    }

    /// The level that is to run, and its piece in tenths of a millisecond, or zero.
    fn turn(&mut self) -> (Level, u64) {
        let turn = self.epoch.turn(&self.events).unwrap();
        (
            turn.level,
            turn.piece.map_or(0, |it| (it.micros() + 50) / 100),
        )
    }

    /// For how many more milliseconds `level` runs before it has to pay.
    fn burst(&mut self, level: Level) -> usize {
        let mut runs = || self.turn().0 == level && self.run(level, ms(1)).now > Nanos::ZERO;
        (0..99).take_while(|_| runs()).count()
    }
}

#[test]
fn a_burst_runs_for_an_epoch_and_is_then_paid_for_in_a_piece() {
    let mut cpu = Cpu::new(demand(&[Input, Other]));
    assert!(cpu.epoch.is_settled());
    assert_eq!((cpu.burst(Input), cpu.turn()), (10, (Other, 11)));
    assert_eq!(cpu.run(Other, us(600)).turn(), (Other, 5));
    assert!(!cpu.epoch.is_settled());
    assert_eq!(cpu.run(Other, us(470)).turn(), (Input, 0));
    assert_eq!(cpu.events.get(Event::PiecePaid), 1);
}

#[test]
fn a_piece_is_half_an_epoch_at_most_and_a_debt_two_epochs_and_20_ms() {
    let mut half = demand(&[Input, Other]);
    half.settings.other_percent = 50;
    let mut cpu = Cpu::new(half);
    cpu.run(Input, ms(500));
    let mut pays = || cpu.turn() == (Other, 50) && cpu.run(Other, ms(5)).now > Nanos::ZERO;
    assert_eq!((0..99).take_while(|_| pays()).count(), 7);
}

#[test]
fn nothing_is_owed_for_time_in_which_nobody_waited() {
    let mut cpu = Cpu::new(demand(&[Input]));
    cpu.run(Input, ms(500)).set(demand(&[Input, Other]));
    assert_eq!(
        (cpu.epoch.unserved(Other), cpu.burst(Input)),
        (Nanos::ZERO, 10)
    );
    let mut cpu = Cpu::new(demand(&[Kthread, Input]));
    cpu.run(Input, ms(500)).set(demand(&[Input, Other]));
    assert_eq!(cpu.burst(Input), 10);
}

#[test]
fn a_debt_drains_while_a_later_level_has_the_cpu_to_itself() {
    for later in [Output, Other] {
        let mut cpu = Cpu::new(demand(&[Input, later]));
        cpu.run(Input, ms(9))
            .set(demand(&[later]))
            .run(later, ms(50));
        assert_eq!(cpu.set(demand(&[Input, later])).burst(Input), 10);
    }
}

#[test]
fn an_overpayment_is_credited_up_to_an_epoch_and_used_up_by_running_alone() {
    for (alone, burst) in [(0, 20), (4, 16), (50, 10)] {
        let mut cpu = Cpu::new(demand(&[Input, Other]));
        cpu.burst(Input);
        cpu.run(Other, ms(4))
            .set(demand(&[Input]))
            .run(Input, ms(alone));
        assert_eq!(cpu.set(demand(&[Input, Other])).burst(Input), burst);
    }
}

#[test]
fn a_wakeup_puts_off_what_is_left_of_a_piece() {
    for (woken, turn) in [(Input, Input), (Output, Other)] {
        let mut cpu = Cpu::new(demand(&[Input, Other]));
        cpu.burst(Input);
        cpu.run(Other, us(200)).epoch.wake(woken);
        assert_eq!(cpu.turn().0, turn);
    }
}

#[test]
fn a_piece_is_dropped_when_a_level_that_it_was_cut_for_has_done() {
    for (left, is_dropped) in [
        (&[Input, Other][..], true),
        (&[Input, Output, Other], false),
    ] {
        let mut cpu = Cpu::new(demand(&[Input, Output, Other]));
        cpu.run(Input, ms(10)).turn();
        cpu.set(demand(&[Kthread, Input, Output, Other]));
        cpu.run(Output, ms(1)).set(demand(left));
        assert_eq!(cpu.turn().0 == Input, is_dropped);
    }
}

#[test]
fn kernel_threads_drop_a_piece_when_the_ordinary_work_gets_lighter() {
    for (weight, turn) in [(15, Kthread), (1024, Other), (2048, Other)] {
        let mut after = demand(&[Kthread, Other]);
        let mut cpu = Cpu::new(after);
        cpu.burst(Kthread);
        after.ordinary.weight = weight;
        assert_eq!(cpu.run(Other, ms(1)).set(after).turn().0, turn);
    }
}

#[test]
fn kernel_threads_are_let_off_after_80_ms() {
    let mut cpu = Cpu::new(demand(&Level::ALL));
    cpu.run(Kthread, ms(30)).run(Input, ms(79));
    assert_ne!(cpu.turn().0, Kthread);
    assert_eq!(
        (
            cpu.run(Input, ms(1)).turn(),
            cpu.events.get(Event::DebtForgiven)
        ),
        ((Kthread, 0), 1)
    );
    cpu.set(demand(&[Kthread, Other]));
    assert_eq!(cpu.burst(Kthread), 1);
}

#[test]
fn a_game_pays_after_a_quarter_of_an_epoch() {
    let bursts = [Played, Output].map(|it| Cpu::new(demand(&[it, Other])).burst(it));
    assert_eq!(bursts, [3, 10]);
}

#[test]
fn what_is_held_to_stock_runs_for_an_epoch_and_pays_for_that_at_the_rate_of_its_weight() {
    for level in Level::HELD_TO_STOCK {
        for (rivals, burst) in [(1, 5), (3, 2)] {
            let mut demand = demand(&[level, Other]);
            demand.ordinary.weight *= rivals;
            let mut cpu = Cpu::new(demand);
            assert_eq!((cpu.burst(level), cpu.turn().0), (10, Other));
            assert!(!cpu.run(Other, ms(5)).epoch.is_settled());
            assert_eq!(cpu.burst(level), burst);
        }
    }
}

#[test]
fn an_excess_is_paid_off_by_the_time_of_any_other_level() {
    for (level, protection, meanwhile, burst) in [
        (Light, Protection::Fresh, Output, 10),
        (Probation, Protection::Full, Output, 10),
        (Probation, Protection::Fresh, Output, 10),
        (Probation, Protection::Fresh, Other, 10),
    ] {
        let with = |busy: &[Level]| {
            let mut demand = demand(busy);
            demand.settings.other_percent = 0;
            demand.stakes[level].protection = protection;
            demand
        };
        let mut cpu = Cpu::new(with(&[level, Other]));
        // OTHER is owed no share, so a moment of its time leaves only the excess.
        cpu.run(level, us(9500)).run(Other, us(1));
        cpu.set(with(&[meanwhile])).run(meanwhile, ms(50));
        assert_eq!(cpu.set(with(&[level, Other])).burst(level), burst);
    }
}

#[test]
fn no_excess_comes_of_time_in_which_no_later_level_waited() {
    for level in Level::HELD_TO_STOCK {
        let mut cpu = Cpu::new(demand(&[Input, level]));
        cpu.run(level, ms(50));
        assert_eq!(cpu.set(demand(&[level, Other])).burst(level), 10);
    }
}

#[test]
fn a_piece_of_the_excess_outlasts_a_wakeup_but_not_a_level_that_it_was_cut_for() {
    for (left, turn) in [
        (&[Light, Played, Other][..], Played),
        (&[Light, Other], Light),
    ] {
        let mut cpu = Cpu::new(demand(&[Light, Played, Other]));
        // That leaves a lead of 8 ms, and an excess of 10.5.
        cpu.run(Light, ms(12)).run(Other, ms(3));
        assert_eq!(cpu.turn(), (Played, 50));
        cpu.run(Played, ms(2)).epoch.wake(Light);
        assert_eq!(cpu.set(demand(left)).turn().0, turn);
    }
}

#[test]
fn a_proxys_time_is_probations_until_that_is_in_arrears_or_shut_out() {
    let mut cpu = Cpu::new(demand(&[Output, Other]));
    cpu.run_as_proxy(Output, ms(10)).run_as_proxy(Output, ms(4));
    assert_eq!(cpu.burst(Output), 6);

    let mut cpu = Cpu::new(demand(&[Output, Probation]));
    cpu.run_as_proxy(Output, ms(19))
        .run_as_proxy(Output, ms(1))
        .run_as_proxy(Output, ms(3));
    assert_eq!(cpu.burst(Output), 7);
}

#[test]
fn a_donation_goes_to_the_level_that_has_waited_longest_as_the_givers_time() {
    let mut cpu = Cpu::new(demand(&[Output, Probation, Other]));
    cpu.run(Probation, ms(1)).run(Output, ms(1));
    assert!(cpu.epoch.donate(Output, ms(4)));
    assert_eq!(cpu.turn(), (Other, 40));
    assert_eq!(cpu.run(Other, us(3950)).turn(), (Other, 1));
    assert_eq!(cpu.run(Other, us(50)).burst(Output), 5);
    assert!(!Cpu::new(demand(&[Input, Output]))
        .epoch
        .donate(Output, ms(4)));
}

#[test]
fn a_donation_waits_for_earlier_levels_and_ends_with_either_party_or_a_wakeup() {
    let after = |change: fn(&mut Cpu)| {
        let mut cpu = Cpu::new(demand(&[Output, Other]));
        cpu.epoch.donate(Output, ms(4));
        change(&mut cpu);
        cpu.turn();
        cpu.set(demand(&[Output, Other])).turn()
    };
    assert_eq!(after(|cpu| _ = cpu.set(demand(&[Other]))), (Output, 0));
    assert_eq!(after(|cpu| _ = cpu.set(demand(&[Output]))), (Output, 0));
    assert_eq!(after(|cpu| cpu.epoch.wake(Output)), (Output, 0));
    assert_eq!(after(|cpu| cpu.epoch.wake(Input)), (Output, 0));
    assert_eq!(after(|cpu| cpu.epoch.wake(Light)), (Other, 40));
    let interrupted = |cpu: &mut Cpu| {
        assert_eq!(cpu.set(demand(&[Input, Output, Other])).turn(), (Input, 0));
        cpu.run(Other, ms(1));
    };
    assert_eq!(after(interrupted), (Other, 40));
    let another_runs = |cpu: &mut Cpu| {
        cpu.turn();
        cpu.run(Output, ms(1));
    };
    assert_eq!(after(another_runs), (Other, 40));
}

#[test]
fn the_epochs_clock_runs_for_idle_time_but_not_for_a_higher_class() {
    let mut cpu = Cpu::new(demand(&[Output]));
    cpu.run(Output, ms(3)).epoch.occupy(Occupant::Above);
    assert!(!cpu.wait(ms(9)).epoch.is_displaced() && cpu.wait(ms(1)).epoch.is_displaced());
    assert!(cpu.run(Output, Nanos::ZERO).epoch.is_displaced());
    assert!(!cpu.run(Output, ms(1)).epoch.is_displaced());
    cpu.epoch.occupy(Occupant::Idle);
    let epoch = &cpu.wait(ms(5)).epoch;
    assert_eq!(
        [
            epoch.elapsed(),
            epoch.served(Output),
            epoch.unserved(Output)
        ],
        [9, 4, 5].map(ms)
    );
}

#[test]
fn time_that_other_has_to_itself_is_no_wait() {
    let mut cpu = Cpu::new(demand(&[Output, Other]));
    cpu.run(Output, ms(5)).set(demand(&[Other])).wait(ms(100));
    cpu.set(demand(&[Output, Other]));
    assert_eq!(
        (cpu.epoch.unserved(Other), cpu.epoch.elapsed()),
        (Nanos::ZERO, ms(5))
    );
}

#[test]
fn an_overpayment_is_used_up_by_a_level_that_runs_alone() {
    let mut cpu = Cpu::new(demand(&[Kthread, Input]));
    cpu.burst(Kthread);
    cpu.run(Input, ms(500))
        .set(demand(&[Kthread]))
        .run(Kthread, ms(50));
    assert_eq!(cpu.set(demand(&[Kthread, Input])).burst(Kthread), 10);
}

#[test]
fn a_piece_is_paid_down_to_its_last_50_us() {
    for (left, level) in [(50, Other), (49, Input)] {
        let mut half = demand(&[Input, Other]);
        half.settings.other_percent = 50;
        let mut cpu = Cpu::new(half);
        cpu.burst(Input);
        assert_eq!(cpu.run(Other, us(5000 - left)).turn().0, level);
    }
}

#[test]
fn only_the_last_level_pays_for_the_time_of_earlier_ones() {
    for (later, burst) in [(Probation, 3), (Other, 0)] {
        let mut cpu = Cpu::new(demand(&[Output, Played, later]));
        cpu.run(Output, ms(9)).set(demand(&[Played, later]));
        assert_eq!(cpu.burst(Played), burst);
    }
}
