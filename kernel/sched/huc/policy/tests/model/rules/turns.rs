// SPDX-License-Identifier: GPL-2.0

//! The class's callbacks together: timers, preemption and the other classes.

use super::desk::{assert_near, Desk, FOREVER, SHOWN, TYPED};
use crate::{kernel::Config, ms, us};
use huc_policy::{
    event::Event,
    graph::wakeup::Via,
    level::Level::{Other, Output},
    machine::rq::{Queues, Rq},
    task::{view, wake::Cause},
};

#[test]
fn ordinary_work_gets_its_share_beside_a_game_between_the_ticks() {
    for other_percent in [10, 30] {
        let desk = Desk::with(Config {
            tick: ms(4),
            other_percent,
            ..Config::new(1)
        });
        let (build, game) = (desk.busy(desk.process()), desk.busy(desk.window(TYPED)));
        let other = other_percent.into();
        assert_near(desk.shares(400, [&build, &game]), [other, 100 - other], 1);
    }
}

#[test]
fn a_quantum_that_is_shorter_than_the_tick_ends_by_a_timer() {
    for (quantum, turn, next) in [(ms(1), ms(1), ms(1)), (ms(4), ms(7), ms(8))] {
        let desk = Desk::with(Config {
            tick: ms(4),
            quantum,
            ..Config::new(1)
        });
        desk.run(1);
        let window = desk.window(SHOWN);
        let [first, second] = [window.clone(), desk.sibling(&window)].map(|it| desk.busy(it));
        desk.run_for(turn - us(1));
        assert!(desk.is_running(&first));
        desk.run_for(us(2));
        assert!(desk.is_running(&second));
        desk.run_for(next);
        assert!(desk.is_running(&first));
    }
}

#[test]
fn input_preempts_output_at_once_and_output_its_sender_after_a_grain() {
    let desk = Desk::new(1);
    let [window, film, editor] = [SHOWN, SHOWN, TYPED].map(|it| desk.window(it));
    desk.withhold_chances();
    desk.busy(window.clone());
    desk.run(401);
    desk.burst(&editor, us(10));
    assert!(desk.is_running(&editor));
    desk.run_for(us(110));
    desk.wake(
        &film,
        Cause::Process(window.id(), Via::Message),
        &window,
        true,
    );
    desk.run_for(us(399));
    assert!(desk.is_running(&window));
    desk.run_for(us(2));
    assert!(desk.is_running(&film));
    assert_eq!(
        desk.counts([Event::Preemption, Event::PreemptionDelayed]),
        [1, 1]
    );
}

#[test]
fn real_time_counts_for_no_level_and_the_task_that_it_preempted_goes_to_its_place() {
    let desk = Desk::new(1);
    let (build, window, realtime) = (
        desk.busy(desk.process()),
        desk.window(SHOWN),
        desk.process(),
    );
    desk.make_realtime(&realtime);
    let [first, second] = [desk.sibling(&window), window].map(|it| desk.busy(it));
    desk.run(1);
    desk.burst(&realtime, ms(50));
    desk.run_for(ms(50) + us(1));
    assert!(desk.is_running(&second) && !desk.is_running(&first));
    desk.run(99);
    let served = |level| {
        desk.with_rq(0, |rq| rq.peek().epoch().served(level).millis())
            .unwrap()
    };
    assert_near(
        [served(Output), served(Other)],
        [90, desk.time_run(&build).millis()],
        2,
    );
}

#[test]
fn a_wait_behind_real_time_does_not_count_even_for_the_first_task() {
    let desk = Desk::new(1);
    let (window, realtime) = (desk.window(SHOWN), desk.process());
    desk.burst(&window, ms(1));
    desk.run(2);
    desk.make_realtime(&realtime);
    desk.burst(&realtime, FOREVER);
    desk.busy(window);
    desk.run(50);
    assert_eq!(
        desk.with_rq(0, |rq| rq.peek().epoch().elapsed()),
        Some(ms(1))
    );
    assert_eq!(desk.time_run(&realtime), ms(50));
}

#[test]
fn a_server_that_works_for_a_window_on_probation_has_only_that_ones_share() {
    let desk = Desk::new(1);
    let (build, window) = (desk.build(), desk.busy(desk.window(SHOWN)));
    view::contact(&window.thread, &*desk);
    desk.run(610);
    let before = desk.time_run(&build);
    for _ in 0..20 {
        desk.server.work.set(ms(5));
        desk.send(&window, &desk.server, Via::Message);
        desk.run(12);
        desk.sleep(&desk.server);
    }
    assert_near([(desk.time_run(&build) - before).millis()], [120], 24);
}
