// SPDX-License-Identifier: GPL-2.0

//! When a task changes its class, and what keeps it ordinary.

use super::desk::{grade, Desk, SHOWN, TYPED};
use crate::{kernel::Kernel, ms};
use huc_policy::{
    class::{
        attention::{Attended, Attention},
        evidence::ThreadKind,
    },
    event::Event,
    level::Level::{self, Input, Kthread, Light, Other, Output, Played, Probation},
    machine::{
        task::{Class, Task as _},
        Trace,
    },
    report::{rule::Rule, Report},
    standing::Reason,
    task::{promotion, view},
};
use std::{cell::RefCell, rc::Rc};

#[test]
fn a_report_moves_a_runnable_thread_at_once_and_a_sleeper_when_it_wakes() {
    let desk = Desk::still();
    let first = desk.busy(desk.process());
    let (sleeper, unborn) = (desk.sibling(&first), desk.fork(&first, true));
    desk.report(&first, SHOWN);
    assert_eq!(
        [&first, &sleeper, &unborn].map(|it| it.level()),
        [Output, Other, Other]
    );
    desk.start(&unborn);
    assert_eq!(
        [desk.busy(sleeper), unborn].map(|it| it.level()),
        [Output; 2]
    );
    desk.report(&first, TYPED);
    assert_eq!(first.level(), Input);
    assert_eq!(desk.counts([Event::ToOutput, Event::ToInput]), [3, 3]);
}

#[test]
fn each_change_of_a_rated_threads_level_is_traced_once() {
    let (desk, seen) = (
        Desk::new(1),
        Rc::new(RefCell::new(Vec::<(Level, Level)>::new())),
    );
    let (window, log) = (desk.busy(desk.process()), seen.clone());
    desk.tracer.replace(Some(Box::new(move |_, step| {
        if let Trace::Level { from, to, .. } = step {
            log.borrow_mut().push((from, to));
        }
    })));
    let service = desk.process();
    desk.withhold_chances();
    desk.report(&window, SHOWN);
    desk.run(200);
    desk.burst(&service, ms(1));
    assert_eq!(service.level(), Light);
    desk.run(6800);
    assert_eq!(
        *seen.borrow(),
        [(Other, Output), (Output, Probation), (Probation, Other)]
    );
    let events = [
        Event::ToLight,
        Event::ToProbation,
        Event::Grace,
        Event::ToFair,
    ];
    assert_eq!(desk.counts(events), [1, 1, 0, 1]);
}

#[test]
fn a_game_goes_behind_what_rests_once_it_has_run_for_250_ms() {
    let desk = Desk::new(1);
    let game = desk.busy(desk.window(TYPED));
    let levels = [240, 20, 1200].map(|later| {
        desk.run(later);
        game.level()
    });
    assert_eq!(levels, [Input, Played, Played]);
    assert_eq!(desk.counted(Event::ToPlayed), 1);
}

#[test]
fn niced_batch_and_limited_tasks_stay_ordinary_and_negative_nice_is_favoured() {
    let desk = Desk::still();
    let [niced, batch, limited, favoured] = [(); 4].map(|()| desk.busy(desk.window(SHOWN)));
    desk.set_params(&niced, true, 1);
    desk.set_params(&batch, false, 0);
    limited.is_limited.set(true);
    desk.set_params(&limited, true, 0);
    desk.set_params(&favoured, true, -5);
    assert_eq!(
        [&niced, &batch, &limited].map(|it| it.class()),
        [Class::Fair; 3]
    );
    assert_eq!((favoured.level(), grade(&favoured).favour), (Output, 5));
    assert_eq!(desk.counts([Event::KeptNiced, Event::KeptLimited]), [2, 1]);
}

#[test]
fn a_real_time_task_is_left_alone() {
    let desk = Desk::new(1);
    let task = desk.busy(desk.process());
    desk.make_realtime(&task);
    desk.report(&task, TYPED);
    desk.run(10);
    assert_eq!((task.class(), task.thread.grade()), (Class::Realtime, None));
}

#[test]
fn a_process_that_asks_for_it_is_never_promoted_and_nor_are_its_children() {
    let desk = Desk::still();
    let window = desk.busy(desk.window(TYPED));
    promotion::never_promote::<Kernel>(&window.thread.process, &desk);
    let child = desk.fork(&window, false);
    desk.start(&child);
    assert_eq!([window, child].map(|it| it.level()), [Other; 2]);
    assert_eq!(desk.counted(Event::KeptNever), 2);
}

#[test]
fn switching_off_demotes_the_sleepers_too_and_switching_on_restores() {
    let desk = Desk::still();
    let [busy, sleeper] = [(); 2].map(|()| desk.busy(desk.window(TYPED)));
    desk.sleep(&sleeper);
    desk.switch_off();
    assert_eq!([&busy, &sleeper].map(|it| it.class()), [Class::Fair; 2]);
    let child = desk.fork(&busy, false);
    assert!(!desk.standing(&child).is_rated() && desk.pass().is_none());
    assert!(desk.switch_on());
    assert_eq!(busy.level(), Input);
}

#[test]
fn a_kernel_thread_is_promoted_when_it_wakes_or_at_a_tick_once_something_is_rated() {
    let desk = Desk::new(1);
    let (running, sleeping) = (desk.busy(desk.process()), desk.process());
    running.is_kthread.set(true);
    sleeping.is_kthread.set(true);
    desk.run(5);
    assert_eq!(running.level(), Other);
    let _window = desk.window(TYPED);
    desk.run(5);
    assert_eq!(
        [running, desk.busy(sleeping)].map(|it| it.level()),
        [Kthread; 2]
    );
    assert_eq!(desk.counted(Event::ToKthread), 2);
}

#[test]
fn a_tick_promotes_a_running_thread_whose_process_has_borrowed() {
    let desk = Desk::new(1);
    let (window, running) = (desk.window(TYPED), desk.busy(desk.process()));
    desk.ping(&window, &desk.sibling(&running));
    assert_eq!(running.level(), Other);
    desk.run(5);
    assert_eq!(running.level(), Input);
}

#[test]
fn a_child_of_what_is_typed_into_is_played_until_its_loan_is_spent() {
    let desk = Desk::new(1);
    let job = desk.job(&desk.window(TYPED));
    desk.run(1490);
    assert_eq!(
        (job.level(), desk.standing(&job).reason()),
        (Played, Reason::Forked)
    );
    desk.run(20);
    assert_eq!(
        (job.level(), desk.standing(&job).reason()),
        (Other, Reason::Spent)
    );
    assert_eq!(desk.counts([Event::ForkLoan, Event::ToPlayed]), [1, 1]);
}

#[test]
fn a_busy_thread_away_from_the_output_of_a_window_that_rests_is_demoted() {
    let desk = Desk::new(1);
    let front = desk.front(SHOWN);
    let workers = [(); 2].map(|()| desk.busy(desk.sibling(&front)));
    desk.run(100);
    assert_eq!(workers.each_ref().map(|it| it.level()), [Output; 2]);
    desk.run(500);
    assert_eq!(workers.each_ref().map(|it| it.level()), [Other; 2]);
    assert!(desk.counted(Event::KeptBulk) > 0);
    assert_eq!(desk.busy(front).level(), Output);
}

#[test]
fn a_sleeping_bulk_thread_is_likely_to_wake_as_a_helper() {
    let desk = Desk::new(1);
    let front = desk.window(SHOWN);
    assert_eq!(desk.view(&front).likely_kind(), ThreadKind::Unknown);
    view::contact(&front.thread, &*desk);
    let worker = desk.busy(desk.sibling(&front));
    desk.run(400);
    assert_eq!(desk.view(&worker).likely_kind(), ThreadKind::Bulk);
    desk.sleep(&worker);
    desk.run(600);
    assert_eq!(desk.view(&worker).likely_kind(), ThreadKind::Helper);
    assert_eq!(desk.busy(worker).level(), Output);
}

#[test]
fn the_first_thread_is_in_front_while_its_process_is_typed_into() {
    for (report, kind) in [(TYPED, ThreadKind::Front), (SHOWN, ThreadKind::Bulk)] {
        let desk = Desk::new(1);
        let first = desk.window(report);
        let painter = desk.sibling(&first);
        view::contact(&first.thread, &*desk);
        view::contact(&painter.thread, &*desk);
        desk.busy(first.clone());
        desk.run(400);
        assert_eq!(desk.view(&first).likely_kind(), kind);
    }
}

#[test]
fn a_runnable_threads_wait_is_not_taken_for_sleep() {
    let desk = Desk::new(1);
    let front = desk.front(SHOWN);
    let worker = desk.busy(desk.sibling(&front));
    desk.run(400);
    let realtime = desk.process();
    desk.make_realtime(&realtime);
    desk.busy(realtime);
    desk.run(900);
    assert_eq!(desk.view(&worker).likely_kind(), ThreadKind::Bulk);
}

#[test]
fn what_is_held_outright_is_known_without_the_lock_until_it_fades() {
    let desk = Desk::still();
    let (window, plain) = (desk.process(), desk.process());
    desk.report(&window, SHOWN);
    let is_known = [1499, 1, 1].map(|later| {
        desk.run(later);
        window.thread.process.outright(&*desk).is_some()
    });
    assert_eq!(is_known, [true, false, false]);
    assert_eq!(
        [&window, &plain].map(|it| it.thread.process.summary().is_plain()),
        [false, true]
    );
    let busy = desk.busy(window);
    assert!(busy.thread.has_grade(grade(&busy)));
}

#[test]
fn a_rule_can_be_undone_and_only_an_inherited_one_reaches_a_child() {
    let desk = Desk::new(1);
    let window = desk.busy(desk.window(TYPED));
    for (bits, level, childs) in [(1, Other, 0), (0, Input, 0), (5, Other, 0), (10, Input, 10)] {
        promotion::overrule(&*window.thread.process, Rule::new(bits).unwrap(), &*desk);
        let child = desk.fork(&window, false);
        assert_eq!(
            (window.level(), child.thread.process.rule().0),
            (level, childs)
        );
    }
    assert_eq!([3, 4, 13, 17].map(Rule::new), [None; 4]);
}

#[test]
fn a_wish_makes_a_process_watched_and_never_more() {
    let wished = |report| Report {
        wished: true,
        ..report
    };
    let heard = Attention::of(wished(SHOWN), 0, false);
    let seen = Attention::of(SHOWN, 0, true);
    assert_eq!(
        [heard, heard.combined(seen)].map(Attention::attended),
        [Attended::Watched; 2]
    );
}
