// SPDX-License-Identifier: GPL-2.0

//! Ordinary threads that mostly sleep.

use super::desk::{Desk, FOREVER, SHOWN, TYPED};
use crate::{
    kernel::{memory::Number, TaskRef},
    ms,
};
use huc_policy::{
    class::{
        light::{Budget, Load},
        usage::Spent,
    },
    event::Event,
    level::Level::{Light, Other},
    task::{promotion, view},
};

/// A game is played, and an ordinary process has slept for half a second.
fn beside_a_game() -> (Desk, TaskRef) {
    let desk = Desk::new(1);
    let service = desk.process();
    desk.busy(desk.window(TYPED));
    desk.run(500);
    (desk, service)
}

#[test]
fn a_load_is_at_most_300_ms_and_sleep_takes_off_a_third() {
    let fits = |slept| {
        let (load, ran) = (Load::<Number>::of_new_thread(), ms(5000));
        let slept = ms(slept);
        load.add(Spent { ran, slept });
        load.fits(&Budget::default(), ms(10_000))
    };
    assert!(!fits(450) && fits(451));
}

#[test]
fn a_sleeper_gets_past_a_game_until_it_has_run_for_too_long() {
    let (desk, service) = beside_a_game();
    assert!(desk.view(&service).is_likely_light());
    desk.burst(&service, FOREVER);
    assert!(desk.is_running(&service));
    desk.run(100);
    assert_eq!(service.level(), Light);
    desk.run(150);
    assert!(service.level() == Other && !desk.view(&service).is_likely_light());
    assert_eq!(desk.counts([Event::ToLight, Event::ToFair]), [1, 1]);
}

#[test]
fn a_new_thread_is_heavy_and_is_weighed_once_in_a_tick() {
    let (desk, _) = beside_a_game();
    let new = desk.process();
    for _ in 0..3 {
        desk.burst(&new, FOREVER);
        assert_eq!(new.level(), Other);
        desk.sleep(&new);
    }
    assert_eq!(desk.counted(Event::KeptHeavy), 1);
}

#[test]
fn nothing_is_light_on_an_idle_cpu_or_once_nothing_is_rated() {
    let desk = Desk::still();
    let [window, first, second, third] = [(); 4].map(|()| desk.process());
    desk.report(&window, SHOWN);
    desk.run(9999);
    assert_eq!(desk.busy(first).level(), Other);
    assert_eq!(desk.busy(second.clone()).level(), Light);
    desk.sleep(&second);
    desk.run(1);
    assert!(!desk.view(&third).is_likely_light());
    assert_eq!([third, second].map(|it| desk.busy(it).level()), [Other; 2]);
}

#[test]
fn a_running_thread_does_not_become_light() {
    let desk = Desk::still();
    let (window, service) = (desk.window(SHOWN), desk.process());
    desk.run(600);
    assert!(desk.view(&service).is_likely_light());
    desk.busy(service.clone());
    desk.busy(window);
    promotion::review_all(&*desk);
    assert_eq!(service.level(), Other);
}

#[test]
fn light_work_spends_its_cpus_budget() {
    for (work, level) in [(1, Light), (100, Other)] {
        let (desk, _) = beside_a_game();
        let services = [(); 2].map(|()| desk.process());
        desk.run(400);
        services.iter().for_each(|it| desk.burst(it, ms(work)));
        desk.run(200);
        // It has slept off a fifth of a new thread's load.
        let late = desk.process();
        desk.run(90);
        assert_eq!(desk.busy(late).level(), level);
    }
}

#[test]
fn a_sleeper_in_a_busy_pool_is_not_light() {
    for (pool_is_busy, level) in [(true, Other), (false, Light)] {
        let desk = Desk::new(1);
        desk.busy(desk.process());
        let front = desk.window(SHOWN);
        view::contact(&front.thread, &*desk);
        let [worker, sleeper] = [(); 2].map(|()| desk.sibling(&front));
        desk.block(&sleeper);
        desk.run(4);
        view::contact(&front.thread, &*desk);
        if pool_is_busy {
            desk.busy(worker);
        }
        desk.run(1600);
        assert_eq!(desk.busy(sleeper).level(), level);
    }
}

#[test]
fn a_niced_kernel_thread_can_be_light_unless_it_is_limited() {
    let (desk, _) = beside_a_game();
    let kthreads = [(); 2].map(|()| desk.process());
    kthreads[1].is_limited.set(true);
    desk.run(300);
    let levels = kthreads.map(|task| {
        task.is_kthread.set(true);
        desk.set_params(&task, true, 19);
        desk.busy(task).level()
    });
    assert_eq!(levels, [Light, Other]);
}

#[test]
fn asking_whether_a_starved_thread_is_light_does_not_take_its_wait_for_sleep() {
    let (desk, _) = beside_a_game();
    let (waiter, realtime) = (desk.busy(desk.process()), desk.process());
    desk.make_realtime(&realtime);
    desk.busy(realtime);
    desk.run(600);
    assert!(!desk.view(&waiter).is_likely_light());
}
