// SPDX-License-Identifier: GPL-2.0

//! One run queue, called by hand: who is picked, and what is charged.

use super::{
    by_hand::{of, weighing, Cpu, Thread},
    desk::assert_near,
    rest::{work, BOTH},
};
use crate::{ms, us};
use huc_policy::{
    class::{
        application::{Desktop, Sets},
        grade::{Grade, Protection, Weight},
        stretch::Work::{Fresh, Rests},
    },
    cpu::{
        placement::{Census, Crowd},
        queue::GROUPS,
    },
    event::Event,
    level::Level::{self, Input, Light, Output, Played, Probation},
    standing::loan::Account,
    Word,
};

#[test]
fn applications_share_by_weight_and_nice_whatever_their_threads() {
    let cpu = Cpu::new();
    let [a, b, c] = [(); 3].map(|()| cpu.add(of(Output, 0)));
    let light = cpu.add(Grade {
        weight: Weight(128),
        ..of(Output, 1)
    });
    let favoured = cpu.add(of(Output, 2).with_nice(-10));
    assert_near(
        cpu.shares([&a, &b, &c, &light, &favoured]),
        [8, 8, 8, 13, 63],
        2,
    );
}

#[test]
fn the_front_threads_get_half_of_an_application_however_many_helpers_it_has() {
    let front = Grade {
        sets: Sets {
            all: true,
            front: true,
        },
        ..of(Output, 0)
    };
    let cpu = Cpu::new();
    let [a, b, c, d, e] = [
        front,
        of(Output, 0),
        of(Output, 0),
        of(Output, 0),
        of(Output, 0),
    ]
    .map(|it| cpu.add(it));
    assert_near(cpu.shares([&a, &b, &c, &d, &e]), [50, 12, 12, 12, 12], 2);
    let cpu = Cpu::new();
    let [a, b, c] = [front, front, of(Output, 0)].map(|it| cpu.add(it));
    assert_near(cpu.shares([&a, &b, &c]), [33, 33, 33], 2);
}

#[test]
fn a_busy_front_thread_is_only_the_equal_of_its_helpers() {
    for level in [Played, Probation] {
        let (cpu, helper) = (Cpu::new(), of(level, 0));
        let front = Grade {
            sets: BOTH,
            ..helper
        };
        let [a, b, c, d] = [front, helper, helper, helper].map(|it| cpu.add(it));
        assert_near(cpu.shares([&a, &b, &c, &d]), [25; 4], 1);
    }
}

#[test]
fn what_is_held_to_stock_shares_by_the_fair_classs_weights_and_not_by_ratings() {
    for level in Level::HELD_TO_STOCK {
        let (cpu, weight) = (Cpu::new(), Weight::LEAST);
        let plain = cpu.add(of(level, 0));
        let lowly_rated = cpu.add(Grade {
            weight,
            ..of(level, 1)
        });
        let heavy = cpu.add(weighing(of(level, 2), 3072, 1024));
        assert_near(cpu.shares([&plain, &lowly_rated, &heavy]), [20, 20, 60], 1);
    }
}

#[test]
fn time_on_other_cpus_is_charged_here_up_to_an_eighth_of_a_share() {
    for (elsewhere, turn) in [(0, 16_000), (2, 14_000), (200, 2000)] {
        let cpu = Cpu::new();
        let [wide, narrow] = [0, 1].map(|account| cpu.add(of(Output, account)));
        cpu.run(&wide, ms(1));
        cpu.run(&narrow, ms(17));
        cpu.elsewhere(&wide, ms(elsewhere));
        assert_near([cpu.turn_of(&wide) as u64], [turn], 500);
        assert_eq!(cpu.0.counted(Event::ChargedElsewhere) > 0, elsewhere > 0);
    }
}

#[test]
fn a_thread_that_sleeps_after_each_turn_is_charged_for_its_siblings_too() {
    for (first_turn, is_charged) in [(ms(1), true), (us(100), false)] {
        let cpu = Cpu::new();
        let thread = cpu.add(of(Output, 0));
        cpu.run(&thread, first_turn);
        cpu.sleep(&thread);
        cpu.wake(&thread);
        cpu.elsewhere(&thread, ms(5));
        cpu.run(&thread, ms(1));
        assert_eq!(cpu.0.counted(Event::ChargedElsewhere) > 0, is_charged);
    }
}

#[test]
fn an_application_learns_of_its_time_in_lots_of_500_us_and_only_borrowers_are_metered() {
    let cpu = Cpu::new();
    let (own, application) = (
        cpu.add(of(Output, 0)),
        cpu.0.application(Account(0)).unwrap(),
    );
    let borrower = cpu.add(Grade {
        borrowed: true,
        ..of(Output, 0)
    });
    cpu.run(&own, us(499));
    assert_eq!((application.total(), application.meter.get()), (0, 0));
    cpu.run(&borrower, us(1));
    assert_eq!(
        (application.total(), application.meter.get()),
        (us(500).0, us(1).0)
    );
}

#[test]
fn an_application_is_awake_until_its_last_thread_sleeps() {
    let cpu = Cpu::new();
    let front = Sets {
        all: true,
        front: true,
    };
    let [a, b] = [(); 2].map(|()| {
        cpu.add(Grade {
            sets: front,
            ..of(Output, 0)
        })
    });
    let helper = cpu.add(of(Output, 0));
    cpu.run(&a, ms(300));
    let application = cpu.0.application(Account(0)).unwrap();
    let seen = [&a, &b, &helper].map(|thread| {
        cpu.sleep(thread);
        work(application, cpu.0.clock() + ms(100))
    });
    assert_eq!(seen, [[Fresh, Fresh], [Rests, Fresh], [Rests, Rests]]);
}

#[test]
fn a_busy_application_keeps_what_it_is_owed_across_a_sleep() {
    for (level, turn) in [
        (Probation, 30_000),
        (Played, 30_000),
        (Light, 2000),
        (Output, 2000),
    ] {
        let cpu = Cpu::new();
        let [sleeper, peer] = [5, 6].map(|account| cpu.add(of(level, account)));
        cpu.run(&peer, ms(30));
        cpu.sleep(&sleeper);
        cpu.run(&peer, us(1));
        cpu.wake(&sleeper);
        assert_near([cpu.turn_of(&sleeper) as u64], [turn], 200);
    }
}

#[test]
fn a_newcomer_starts_near_those_that_are_there() {
    let cpu = Cpu::new();
    let old = cpu.add(of(Output, 0));
    cpu.run(&old, ms(50));
    let sibling = cpu.add(of(Output, 0));
    assert_near([cpu.turn_of(&old) as u64], [2000], 100);
    cpu.sleep(&sibling);
    let application = cpu.add(of(Output, 1));
    assert_near([cpu.turn_of(&application) as u64], [1000], 100);
}

#[test]
fn after_a_queue_has_been_empty_its_threads_start_level() {
    for accounts in [[0, 0], [0, 1]] {
        let cpu = Cpu::new();
        let [heavy, light] = accounts.map(|account| cpu.add(of(Output, account)));
        cpu.run(&heavy, ms(20));
        [&heavy, &light].into_iter().for_each(|it| cpu.sleep(it));
        [&heavy, &light].into_iter().for_each(|it| cpu.wake(it));
        assert_near(cpu.shares([&heavy, &light]), [50, 50], 2);
    }
}

#[test]
fn a_threads_place_in_one_queue_says_nothing_of_another() {
    for other in [of(Input, 0), of(Output, 1)] {
        let cpu = Cpu::new();
        let (mut mover, resident) = (cpu.add(of(Output, 0)), cpu.add(other));
        cpu.run(&mover, us(1));
        cpu.run(&resident, ms(50));
        cpu.sleep(&mover);
        mover.grade = other;
        cpu.wake(&mover);
        assert_near([cpu.turn_of(&mover) as u64], [1000], 100);
    }
}

#[test]
fn a_queue_tells_32_applications_apart_and_reuses_the_oldest_empty_group() {
    let cpu = Cpu::new();
    let threads = Vec::from_iter((0..GROUPS as u16).map(|account| cpu.add(of(Output, account))));
    let applications = || cpu.with(|queue, _| queue.census().applications.total());
    assert_eq!((applications(), cpu.0.counted(Event::GroupShared)), (32, 0));
    let extra = cpu.add(of(Output, 37));
    assert_eq!((applications(), cpu.0.counted(Event::GroupShared)), (32, 1));
    cpu.sleep(&threads[5]);
    assert_eq!(applications(), 32);
    cpu.sleep(&extra);
    cpu.add(of(Output, 99));
    assert_eq!((applications(), cpu.0.counted(Event::GroupShared)), (32, 1));
}

#[test]
fn a_sleeping_application_keeps_its_group_while_others_come() {
    let cpu = Cpu::new();
    let [hog, peer] = [0, 1].map(|account| cpu.add(of(Output, account)));
    cpu.run(&hog, ms(20));
    cpu.sleep(&hog);
    (2..20).for_each(|account| cpu.sleep(&cpu.add(of(Output, account))));
    cpu.run(&peer, ms(15));
    cpu.wake(&hog);
    assert_near([cpu.turn_of(&peer) as u64], [5000], 200);
}

#[test]
fn the_census_counts_tasks_and_applications_and_can_leave_one_out() {
    let cpu = Cpu::new();
    let is_shared = || cpu.with(|queue, _| queue.is_shared());
    let alone = cpu.add(of(Input, 0));
    assert!(!is_shared());
    let second = cpu.add(of(Input, 1));
    assert!(is_shared());
    let third = cpu.add(of(Input, 1));
    let without = |it: &Thread| cpu.with(|queue, _| queue.census_without(&it.entity.borrow()));
    let one = |account| Some(Account(account));
    assert_eq!(without(&alone), Census::default().with(Input, 2, 1, one(1)));
    let wanted = Census::default()
        .with(Input, 0, 0, one(0))
        .with(Input, 2, 2, one(1));
    assert_eq!(without(&third), wanted);
    cpu.sleep(&second);
    assert_eq!(cpu.with(|queue, _| queue.census()), wanted);
    cpu.sleep(&third);
    cpu.add(of(Output, 2));
    let crowd = Crowd::at(of(Output, 1), cpu.with(|queue, _| queue.census()), false);
    assert!(is_shared() && crowd == Crowd::Peers { turns: 3, tasks: 2 });
}

#[test]
fn a_levels_stake_is_its_applications_together_and_outlasts_the_last() {
    let cpu = Cpu::new();
    let watched = Grade {
        protection: Protection::Full,
        ..of(Probation, 0)
    };
    let film = cpu.add(weighing(watched, 100, 32));
    let threads = [(); 2].map(|()| cpu.add(weighing(of(Probation, 1), 2000, 512)));
    cpu.add(of(Played, 2));
    assert_eq!(cpu.stake(Probation), (2100, 512, Protection::Full));
    cpu.sleep(&film);
    assert_eq!(cpu.stake(Probation), (2000, 512, Protection::Fresh));
    threads.iter().for_each(|it| cpu.sleep(it));
    assert_eq!(cpu.stake(Probation), (2000, 512, Protection::Fresh));
    assert_eq!(cpu.stake(Played), (1024, 1024, Protection::Fresh));
}

#[test]
fn a_charge_brings_a_groups_grade_up_to_date_unless_it_is_anothers() {
    for (grade, weight) in [
        (of(Probation, 0), 700),
        (of(Probation, 1), 1024),
        (of(Played, 0), 1024),
    ] {
        let cpu = Cpu::new();
        let mut thread = cpu.add(of(Probation, 0));
        thread.grade = weighing(grade, 700, 1024);
        cpu.run(&thread, us(1));
        cpu.tick(&thread);
        assert_eq!(cpu.stake(Probation).0, weight);
    }
}

#[test]
fn a_sibling_that_is_moved_here_does_not_overtake_one_that_waits() {
    let cpu = Cpu::new();
    let [mover, waiting] = [(); 2].map(|()| cpu.add(of(Played, 0)));
    for level in [Probation, Played] {
        cpu.sleep(&mover);
        let moved = (&*mover.task, &mut *mover.entity.borrow_mut());
        cpu.with(|queue, local| queue.enqueue(moved, of(level, 0), false, local));
    }
    assert!(cpu.is_next(&waiting));
}

#[test]
fn a_crowd_of_sleepers_does_not_keep_a_new_sibling_waiting() {
    let cpu = Cpu::new();
    let crowd = [(); 100].map(|()| cpu.add(of(Light, 0)));
    let pieces = |it: &Thread| {
        cpu.run(it, us(100));
        cpu.sleep(it);
    };
    crowd.iter().for_each(pieces);
    crowd[..5].iter().for_each(|it| cpu.wake(it));
    let newcomer = cpu.add(of(Light, 0));
    let served = (0..4000)
        .take_while(|_| !cpu.is_next(&newcomer))
        .map(|step| {
            pieces(&crowd[step % 100]);
            cpu.wake(&crowd[(step + 5) % 100]);
        });
    assert!(served.count() < 400);
}

#[test]
fn a_job_neither_wakes_its_application_nor_puts_it_to_sleep() {
    let cpu = Cpu::new();
    let (front, job) = (
        Sets {
            all: true,
            front: true,
        },
        Sets::default(),
    );
    let window = cpu.add(Grade {
        sets: front,
        ..of(Output, 0)
    });
    cpu.run(&window, ms(300));
    cpu.sleep(&cpu.add(Grade {
        sets: job,
        ..of(Output, 0)
    }));
    let application = cpu.0.application(Account(0)).unwrap();
    let seen = || work(application, cpu.0.clock() + ms(100));
    assert_eq!(seen(), [Fresh; 2]);
    cpu.sleep(&window);
    cpu.add(Grade {
        sets: job,
        ..of(Output, 0)
    });
    assert_eq!(seen(), [Rests; 2]);
}

#[test]
fn a_siblings_sleep_leaves_the_others_as_they_were() {
    let cpu = Cpu::new();
    let [hog, waiter, sleeper] = [(); 3].map(|()| cpu.add(of(Output, 0)));
    cpu.run(&hog, ms(20));
    cpu.sleep(&hog);
    cpu.sleep(&sleeper);
    cpu.wake(&sleeper);
    assert_near(cpu.shares([&waiter, &sleeper]), [50, 50], 1);
}

#[test]
fn time_elsewhere_makes_a_turn_here_cost_eight_at_most() {
    let cpu = Cpu::new();
    let [wide, narrow] = [0, 1].map(|account| cpu.add(of(Output, account)));
    cpu.run(&wide, ms(1));
    cpu.elsewhere(&wide, ms(40));
    cpu.run(&wide, ms(2));
    assert_near([cpu.turn_of(&narrow) as u64], [17_000], 100);
}
