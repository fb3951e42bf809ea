// SPDX-License-Identifier: GPL-2.0

//! Which ordinary threads rest, and how a stretch of work passes from one to another.

use super::desk::{grade, Desk, FOREVER, SHOWN, TINY, TYPED};
use crate::{
    kernel::{memory::Number, Task, TaskRef},
    ms,
};
use huc_policy::{
    class::{
        grade::Protection,
        stretch::{
            Stretch,
            Work::{self, Busy, Fresh, Rests},
        },
        usage::Spent,
    },
    event::Event,
    graph::wakeup::Via,
    level::Level::{Light, Other, Output, Probation},
    task::promotion,
};

/// A still desktop on which something is rated, and a build has been running for two seconds.
fn beside_a_build() -> (Desk, TaskRef) {
    let desk = Desk::still();
    desk.window(SHOWN);
    let build = desk.build();
    desk.run(2000);
    (desk, build)
}

/// A process that has just woken from a second of sleep.
fn rested(desk: &Desk) -> TaskRef {
    let task = desk.process();
    desk.run(1000);
    desk.busy(task)
}

fn spent(ran: u32, waited: u32, slept: u32) -> Spent {
    let [ran, waited, slept] = [ran, waited, slept].map(ms);
    Spent { ran, waited, slept }
}

fn work(desk: &Desk, task: &Task) -> Work {
    desk.view(task).likely_work()
}

#[test]
fn a_stretch_is_fresh_at_250_ms_and_busy_at_1200() {
    let (stretch, began) = (Stretch::<Number>::default(), ms(10_000));
    stretch.rest(spent(0, 0, 5000), began);
    let seen = [249, 250, 1199, 1200].map(|later| stretch.work(began + ms(later)));
    assert_eq!(seen, [Rests, Fresh, Fresh, Busy]);
}

#[test]
fn a_sleep_makes_up_for_nine_times_its_length_of_1200_ms_at_most() {
    for (ran, slept, work) in [
        (700, 50, Fresh),
        (700, 51, Rests),
        (9000, 105, Fresh),
        (9000, 106, Rests),
    ] {
        let (stretch, began) = (Stretch::<Number>::default(), ms(10_000));
        stretch.rest(spent(0, 0, 5000), began);
        assert_eq!(
            stretch.work_on_waking(ms(slept), began + ms(ran + slept)),
            work
        );
        assert_ne!(stretch.work(began + ms(ran)), Rests);
    }
}

#[test]
fn a_wait_for_the_disk_is_neither_work_nor_rest() {
    let (desk, _build) = beside_a_build();
    let reader = rested(&desk);
    let seen = [200, 100].map(|ran| {
        desk.run(ran);
        desk.block(&reader);
        desk.run(2000);
        work(&desk, &desk.busy(reader.clone()))
    });
    assert_eq!(seen, [Rests, Fresh]);
}

#[test]
fn a_child_carries_on_its_parents_stretch_and_does_not_rest_until_it_has_slept() {
    let (desk, build) = beside_a_build();
    let shell = rested(&desk);
    desk.run(200);
    let [compiler, job] = [&build, &shell].map(|it| desk.job(it));
    let grandchild = desk.job(&job);
    let seen = [0, 999, 1].map(|later| {
        desk.run(later);
        [&compiler, &job, &grandchild].map(|it| work(&desk, it))
    });
    assert_eq!(
        seen,
        [[Busy, Fresh, Fresh], [Busy, Fresh, Fresh], [Busy; 3]]
    );
}

#[test]
fn a_sleep_that_busy_work_of_the_same_session_ends_is_no_rest() {
    let (desk, build) = beside_a_build();
    let woken = [desk.child(&build), desk.sibling(&build), desk.process()];
    let by_a_timer = desk.child(&build);
    desk.run(1000);
    woken
        .iter()
        .for_each(|it| desk.send(&build, it, Via::Message));
    assert_eq!(
        woken.each_ref().map(|it| work(&desk, it)),
        [Busy, Busy, Rests]
    );
    assert_eq!(woken.map(|it| it.level()), [Other, Other, Light]);
    assert_eq!(desk.busy(by_a_timer).level(), Light);
}

#[test]
fn a_thread_rests_with_its_waker_and_no_longer_than_that() {
    for (ran, first) in [(200, Rests), (300, Fresh)] {
        let (desk, _build) = beside_a_build();
        let service = rested(&desk);
        let worker = desk.child(&service);
        desk.run(ran);
        desk.send(&service, &worker, Via::Message);
        assert_eq!(worker.thread.stretch.rested().is_some(), first == Rests);
        assert_eq!(work(&desk, &worker), first);
        desk.run(50);
        assert_eq!(work(&desk, &worker), Fresh);
    }
}

#[test]
fn a_waker_that_rests_does_not_end_the_stretch_of_a_thread_that_has_hardly_slept() {
    for (slept, seen) in [(0, Busy), (200, Rests)] {
        let (desk, build) = beside_a_build();
        let ticker = desk.child(&build);
        desk.run(1000);
        desk.sleep(&build);
        desk.run(slept);
        desk.send(&desk.busy(ticker), &build, Via::Message);
        assert_eq!(work(&desk, &build), seen);
    }
}

#[test]
fn a_window_at_the_level_light_passes_on_a_stretch_that_is_up_to_date() {
    let (desk, build) = beside_a_build();
    let [window, helper] = [(); 2].map(|()| desk.child(&build));
    desk.run(1000);
    desk.report(&window, TINY);
    assert_eq!(desk.busy(window.clone()).level(), Light);
    desk.run(200);
    desk.send(&window, &helper, Via::Print);
    let seen = [0, 50].map(|later| {
        desk.run(later);
        work(&desk, &helper)
    });
    assert_eq!(seen, [Rests, Fresh]);
}

#[test]
fn what_is_promoted_and_rests_passes_no_stretch_on() {
    let (desk, build) = beside_a_build();
    let [window, helper] = [(); 2].map(|()| desk.child(&build));
    desk.run(1000);
    desk.report(&window, SHOWN);
    assert_eq!(desk.busy(window.clone()).level(), Output);
    // Printing lends nothing.
    desk.send(&window, &helper, Via::Print);
    assert_eq!((helper.level(), work(&desk, &helper)), (Light, Rests));
}

#[test]
fn a_real_time_thread_passes_no_stretch_on() {
    let (desk, build) = beside_a_build();
    let helper = desk.child(&build);
    desk.make_realtime(&build);
    desk.run(1000);
    desk.send(&build, &helper, Via::Message);
    assert_eq!(work(&desk, &helper), Rests);
}

#[test]
fn a_borrowers_sleep_counts_for_the_children_that_it_starts() {
    let desk = Desk::still();
    let (terminal, shell) = (desk.window(TYPED), desk.process());
    desk.run(1000);
    desk.send(&terminal, &shell, Via::Keys);
    assert!(grade(&shell).borrowed);
    assert_eq!(work(&desk, &desk.job(&shell)), Fresh);
}

#[test]
fn a_sleeper_in_the_busy_pool_of_a_rated_process_is_as_busy_as_its_waker() {
    let desk = Desk::new(1);
    let front = desk.front(SHOWN);
    let [worker, sleeper] = [(); 2].map(|()| desk.sibling(&front));
    desk.busy(worker.clone());
    desk.run(1300);
    assert_eq!(work(&desk, &sleeper), Rests);
    desk.send(&worker, &sleeper, Via::Message);
    assert_eq!(work(&desk, &sleeper), Busy);
}

#[test]
fn a_sleeper_gets_past_a_game_until_it_has_run_for_too_long() {
    let (desk, _game) = Desk::with_a_game();
    let service = desk.process();
    desk.run(200);
    assert_eq!(work(&desk, &service), Rests);
    desk.burst(&service, FOREVER);
    assert!(desk.is_running(&service));
    let levels = [240, 40].map(|later| {
        desk.run(later);
        service.level()
    });
    assert_eq!(levels, [Light, Probation]);
    assert_eq!(
        desk.counts([Event::ToLight, Event::Grace, Event::ToProbation]),
        [1, 1, 0]
    );
}

#[test]
fn a_busy_thread_is_weighed_once_in_a_tick() {
    let (desk, _other) = beside_a_build();
    let build = desk.build();
    let counts = [0, 0, 0, 1].map(|later| {
        desk.run(later);
        desk.sleep(&build);
        assert_eq!(desk.busy(build.clone()).level(), Other);
        desk.counted(Event::KeptBusy)
    });
    assert_eq!(counts, [1, 1, 1, 2]);
}

#[test]
fn nothing_is_light_on_an_idle_cpu_or_once_nothing_is_rated() {
    let desk = Desk::still();
    let [window, first, second, third, fourth] = [(); 5].map(|()| desk.process());
    desk.report(&window, TINY);
    desk.run(9999);
    assert_eq!(desk.busy(first).level(), Other);
    assert_eq!(
        [&second, &third].map(|it| desk.busy(it.clone()).level()),
        [Light; 2]
    );
    desk.sleep(&second);
    desk.run(1);
    promotion::review_all(&*desk);
    assert_eq!(
        [desk.busy(second), third, desk.busy(fourth)].map(|it| it.level()),
        [Other; 3]
    );
}

#[test]
fn a_starved_threads_wait_is_not_taken_for_sleep() {
    let (desk, _build) = beside_a_build();
    let (waiter, realtime) = (rested(&desk), desk.process());
    desk.make_realtime(&realtime);
    desk.busy(realtime);
    desk.run(600);
    assert_eq!(work(&desk, &waiter), Fresh);
    desk.sleep(&waiter);
    assert_eq!(work(&desk, &waiter), Fresh);
}

#[test]
fn a_wait_for_a_cpu_is_forgiven_to_a_thread_whose_sleep_makes_up_for_its_running() {
    for (ran, work) in [(18, Rests), (19, Fresh)] {
        let (stretch, began) = (Stretch::<Number>::default(), ms(10_000));
        stretch.rest(spent(0, 0, 5000), began);
        let woken = began + ms(ran + 500 + 2);
        stretch.rest(spent(ran, 500, 2), woken);
        assert_eq!(stretch.work(woken), work);
    }
}

#[test]
fn a_thread_is_steady_from_when_it_keeps_up_with_real_work_until_it_is_quiet() {
    let stretch = Stretch::<Number>::default();
    let seen = [(91, 10), (90, 10), (500, 1), (10, 90), (10, 91), (500, 1)].map(|(ran, slept)| {
        stretch.rest(spent(ran, 0, slept), ms(10_000));
        stretch.is_steady()
    });
    assert_eq!(seen, [false, true, true, true, false, false]);
}

#[test]
fn steady_work_that_falls_behind_is_protected_against_everybody_and_a_job_is_not() {
    for (work, protection) in [(10, Protection::Full), (1, Protection::Fresh)] {
        let (desk, _game) = Desk::with_a_game();
        let service = desk.process();
        desk.play(&service, 10, work);
        desk.burst(&service, FOREVER);
        desk.run(400);
        let grade = grade(&service);
        assert_eq!((grade.level, grade.protection), (Probation, protection));
    }
}
