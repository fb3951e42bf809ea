// SPDX-License-Identifier: GPL-2.0

//! When the running thread of one run queue gives way: to a wake-up, at a tick, or by a yield.

use super::by_hand::{of, Cpu, Thread, NOW};
use crate::{ms, us};
use huc_policy::{
    class::{
        application::Desktop,
        grade::{Grade, Weight},
    },
    cpu::run_queue::Woken,
    event::Event,
    level::Level::{Input, Light, Output, Played, Probation},
    machine::Machine,
    standing::loan::Account,
};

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
fn a_yield_falls_behind_the_first_of_several_siblings() {
    let cpu = Cpu::new();
    let [first, second, third] = [(); 3].map(|()| cpu.add(of(Output, 0)));
    cpu.run(&second, ms(3));
    cpu.run(&third, ms(9));
    cpu.yields(&first);
    assert_eq!((cpu.turn_of(&second), cpu.is_next(&first)), (100, true));
}
