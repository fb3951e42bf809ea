// SPDX-License-Identifier: GPL-2.0

//! One run queue, called by hand: who preempts, who is picked, and what is charged.

use super::{
    desk::{assert_near, Desk},
    rest::{work, BOTH},
};
use crate::{
    kernel::{Kernel, Task, TaskRef},
    ms, us,
};
use huc_policy::{
    class::{
        application::{Desktop, Sets},
        grade::{Grade, Protection, Stock, Weight},
        stretch::Work::{Fresh, Rests},
    },
    cpu::{
        group::Entity,
        placement::{Census, Crowd},
        queue::GROUPS,
        run_queue::Woken,
    },
    event::Event,
    level::Level::{self, Input, Light, Output, Played, Probation},
    machine::{
        rq::{QueueOf, Queues, Rq},
        Machine,
    },
    rq::context::Local,
    standing::loan::Account,
    units::Nanos,
    Word,
};
use std::cell::RefCell;

/// A thread whose grade the test gives.
struct Thread {
    task: TaskRef,
    entity: RefCell<Entity<()>>,
    grade: Grade,
}

struct Cpu(Desk);

fn of(level: Level, account: u16) -> Grade {
    Grade {
        account: Account(account),
        sets: Sets {
            all: true,
            front: false,
        },
        ..Grade::plain(level)
    }
}

fn weighing(grade: Grade, weight: u32, standing: u32) -> Grade {
    let stock = Stock { weight, standing };
    Grade { stock, ..grade }
}

impl Cpu {
    /// Its clock stands still.
    fn new() -> Self {
        Self(Desk::still())
    }

    fn with<R>(&self, f: impl FnOnce(&mut QueueOf<Kernel>, &Local<'_, Kernel>) -> R) -> R {
        let call = |rq: &mut <Kernel as Queues>::Unpinned<'_>| {
            let local = Local::of(&**rq, &*self.0);
            f(rq.queue(), &local)
        };
        self.0.with_rq(0, call).unwrap()
    }

    fn add(&self, grade: Grade) -> Thread {
        let (task, entity) = (self.0.process(), RefCell::new(Entity::new(())));
        let thread = Thread {
            task,
            entity,
            grade,
        };
        self.wake(&thread);
        thread
    }

    fn wake(&self, it: &Thread) {
        let entity = &mut *it.entity.borrow_mut();
        self.with(|queue, cpu| {
            queue
                .enqueue((&it.task, entity), it.grade, true, cpu)
                .unwrap()
        });
    }

    fn sleep(&self, it: &Thread) {
        self.with(|queue, cpu| queue.dequeue(&mut it.entity.borrow_mut(), cpu).unwrap());
    }

    /// Gives the thread the CPU, for `time`.
    fn run(&self, it: &Thread, time: Nanos) {
        let entity = &mut *it.entity.borrow_mut();
        self.with(|queue, cpu| {
            queue.set_next(entity);
            queue.charge(entity, it.grade, time, cpu);
            queue.reposition(&it.task, entity);
        });
    }

    fn is_next(&self, it: &Thread) -> bool {
        let is_it = |task: &Task| task.tid == it.task.tid;
        self.with(|queue, _| queue.pick(it.grade.level).is_some_and(is_it))
    }

    /// For how many microseconds `it` runs, in steps of 100, before another is picked.
    fn turn_of(&self, it: &Thread) -> usize {
        let steps = (0..2000).take_while(|_| self.is_next(it));
        100 * steps.map(|_| self.run(it, us(100))).count()
    }

    /// How many of 100 steps of a millisecond each of `threads` gets.
    fn shares<const N: usize>(&self, threads: [&Thread; N]) -> [u64; N] {
        let mut shares = [0; N];
        for _ in 0..100 {
            let next = threads.iter().position(|it| self.is_next(it)).unwrap();
            self.run(threads[next], ms(1));
            shares[next] += 1;
        }
        shares
    }

    fn preempts(&self, woken: &Thread, running: &Thread, by_itself: bool) -> Option<Nanos> {
        let (woken, running) = (
            Woken::of(&woken.entity.borrow()),
            &mut *running.entity.borrow_mut(),
        );
        self.with(|queue, _| queue.preempts(woken, running, by_itself, self.0.quantum()))
    }

    fn tick(&self, it: &Thread) -> bool {
        self.with(|queue, cpu| queue.tick(&mut it.entity.borrow_mut(), it.grade, cpu))
    }

    fn yields(&self, it: &Thread) -> bool {
        let entity = &mut *it.entity.borrow_mut();
        self.with(|queue, cpu| {
            let spins = queue.yield_cpu(entity, it.grade, cpu);
            queue.reposition(&it.task, entity);
            spins
        })
    }

    /// The weight, the standing and the protection of `level`, as the epoch has them.
    fn stake(&self, level: Level) -> (u32, u32, Protection) {
        let stake = self.with(|queue, _| queue.epoch().demand().stakes[level]);
        (stake.stock.weight, stake.stock.standing, stake.protection)
    }

    /// The application uses `time` on other CPUs.
    fn elsewhere(&self, it: &Thread, time: Nanos) {
        let application = self.0.application(it.grade.account).unwrap();
        application.run(time, Sets::default(), self.0.clock());
    }
}

const NOW: Option<Nanos> = Some(Nanos::ZERO);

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
fn an_earlier_level_preempts_but_output_lets_its_sender_on_probation_finish_a_grain() {
    let cpu = Cpu::new();
    let [input, output, light, probation] =
        [Input, Output, Light, Probation].map(|it| cpu.add(of(it, 0)));
    let proxy = cpu.add(Grade {
        proxy: true,
        ..of(Output, 1)
    });
    [&probation, &light]
        .into_iter()
        .for_each(|it| cpu.run(it, us(100)));
    let answers = [&input, &output, &proxy].map(|it| cpu.preempts(it, &probation, true));
    assert_eq!(answers, [NOW, Some(us(400)), NOW]);
    assert_eq!(
        [
            cpu.preempts(&output, &probation, false),
            cpu.preempts(&output, &light, true)
        ],
        [NOW; 2]
    );
    assert_eq!(
        [&output, &light].map(|it| cpu.preempts(it, &input, false)),
        [None; 2]
    );
    let game = cpu.add(of(Played, 2));
    assert_eq!(cpu.preempts(&light, &game, true), NOW);
    cpu.run(&proxy, ms(10));
    assert_eq!(cpu.preempts(&proxy, &probation, true), Some(us(400)));
    cpu.sleep(&input);
    assert_eq!(cpu.preempts(&output, &input, false), NOW);
}

#[test]
fn a_peer_preempts_if_it_is_over_a_grain_behind_and_a_sender_keeps_the_cpu_until_the_tick() {
    for accounts in [[0, 0], [0, 1]] {
        let cpu = Cpu::new();
        let [running, woken] = accounts.map(|account| cpu.add(of(Output, account)));
        cpu.run(&running, us(500));
        assert!(cpu.preempts(&woken, &running, false).is_none() && !cpu.tick(&running));
        cpu.run(&running, us(1));
        assert!(cpu.preempts(&woken, &running, true).is_none());
        assert_eq!(cpu.preempts(&woken, &running, false), NOW);
        assert!(cpu.tick(&running) && !cpu.tick(&running));
    }
}

#[test]
fn a_sender_keeps_the_cpu_for_a_quantum_from_a_peer_that_is_no_server() {
    for (weight, ran, answer) in [
        (Weight::FULL, 1900, None),
        (Weight::FULL, 2000, NOW),
        (Weight::MOST, 1900, NOW),
    ] {
        let cpu = Cpu::new();
        let running = cpu.add(of(Output, 0));
        let woken = cpu.add(Grade {
            weight,
            ..of(Output, 1)
        });
        cpu.run(&running, us(ran));
        assert_eq!(cpu.preempts(&woken, &running, true), answer);
    }
}

#[test]
fn a_brief_thread_preempts_a_sibling_while_a_third_waits() {
    let cpu = Cpu::new();
    let [brief, running, waiting] = [(); 3].map(|()| cpu.add(of(Output, 0)));
    [&brief, &running].into_iter().for_each(|it| cpu.sleep(it));
    cpu.run(&waiting, ms(10));
    cpu.wake(&running);
    cpu.run(&running, us(600));
    cpu.wake(&brief);
    assert_eq!(cpu.preempts(&brief, &running, false), NOW);
}

#[test]
fn the_tick_ends_a_quantum_only_if_a_peer_waits_and_at_once_for_an_earlier_level() {
    let cpu = Cpu::new();
    let running = cpu.add(Grade {
        weight: Weight(128),
        ..of(Output, 0)
    });
    cpu.run(&running, ms(5));
    assert!(!cpu.tick(&running));
    cpu.add(of(Output, 1));
    let ends = [999, 1000].map(|time| {
        cpu.run(&running, us(time));
        cpu.tick(&running)
    });
    assert_eq!(ends, [false, true]);
    cpu.add(of(Input, 2));
    assert!(cpu.tick(&running));
}

#[test]
fn only_a_level_before_probation_can_be_a_proxy() {
    let cpu = Cpu::new();
    let counts = [(Output, false), (Probation, true), (Output, true)].map(|(level, proxy)| {
        cpu.add(Grade {
            proxy,
            ..of(level, 0)
        });
        cpu.0.counted(Event::ProxyWakeup)
    });
    assert_eq!(counts, [0, 0, 1]);
}

#[test]
fn a_yield_goes_to_a_sibling_before_another_application() {
    let cpu = Cpu::new();
    let [first, sibling, other] = [0, 0, 1].map(|account| cpu.add(of(Output, account)));
    assert!(cpu.is_next(&first) && !cpu.yields(&first) && cpu.is_next(&sibling));
    cpu.sleep(&sibling);
    cpu.run(&first, us(200));
    cpu.run(&other, ms(9));
    assert!(!cpu.yields(&first) && cpu.is_next(&other));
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
fn a_spin_ends_with_a_sleep_or_a_message() {
    let breaks: [fn(&Cpu, &Thread); 2] = [
        |cpu, it| {
            cpu.sleep(it);
            cpu.wake(it);
        },
        |cpu, it| {
            let woken = Woken::of(&cpu.add(of(Input, 1)).entity.borrow());
            let running = &mut *it.entity.borrow_mut();
            cpu.with(|queue, _| queue.preempts(woken, running, true, cpu.0.quantum()));
        },
    ];
    for interrupt in breaks {
        let cpu = Cpu::new();
        let spinner = cpu.add(of(Output, 0));
        for _ in 0..2 {
            for _ in 0..70 {
                cpu.run(&spinner, us(100));
                assert!(!cpu.yields(&spinner));
            }
            interrupt(&cpu, &spinner);
        }
    }
}

#[test]
fn after_8_ms_a_spinner_gives_4_ms_of_its_own_to_a_later_level() {
    for (pause, spins) in [(199, true), (200, false)] {
        let cpu = Cpu::new();
        let [spinner, _] = [of(Output, 0), of(Probation, 1)].map(|it| cpu.add(it));
        for _ in 0..41 {
            assert!(!cpu.yields(&spinner));
            cpu.run(&spinner, us(pause));
        }
        assert_eq!(
            (cpu.yields(&spinner), cpu.0.counted(Event::Donation)),
            (spins, spins.into())
        );
        let turn = cpu.with(|queue, local| queue.turn(local).unwrap());
        assert_eq!(turn.piece, spins.then_some(ms(4)));
        let total = cpu.0.application(Account(0)).unwrap().total();
        assert_eq!(total > ms(12).0, spins);
    }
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
fn a_yield_falls_behind_the_first_of_several_siblings() {
    let cpu = Cpu::new();
    let [first, second, third] = [(); 3].map(|()| cpu.add(of(Output, 0)));
    cpu.run(&second, ms(3));
    cpu.run(&third, ms(9));
    cpu.yields(&first);
    assert_eq!((cpu.turn_of(&second), cpu.is_next(&first)), (100, true));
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
