// SPDX-License-Identifier: GPL-2.0

//! Moves of tasks that wait, and of those that run.

use super::{
    desk::{Desk, SHOWN, TYPED},
    placement::{hybrid, machine},
};
use crate::{kernel::TaskRef, us};
use huc_policy::{
    event::Event,
    machine::cpu::{Cpus, Mark},
};

/// A window that is busy on each of these CPUs, where it would stay by itself.
fn windows<const N: usize>(desk: &Desk, cpus: [usize; N]) -> [TaskRef; N] {
    let windows = cpus.map(|cpu| desk.pinned(cpu, desk.window(SHOWN)));
    let all = desk.server.allowed.get();
    windows.iter().for_each(|window| window.allowed.set(all));
    windows
}

fn cpus<const N: usize>(tasks: &[TaskRef; N]) -> [usize; N] {
    let mut cpus = tasks.each_ref().map(|task| task.cpu.get());
    cpus.sort_unstable();
    cpus
}

#[test]
fn a_preempted_task_is_pushed_at_once_unless_a_kernel_thread_preempted_it() {
    for (is_kthread, cpu) in [(false, 1), (true, 0)] {
        let desk = Desk::new(2);
        desk.run(1);
        let ([film], editor) = (windows(&desk, [0]), desk.window(TYPED));
        editor.is_kthread.set(is_kthread);
        desk.pinned(0, editor);
        assert_eq!(
            (film.cpu.get(), desk.counted(Event::Pushed)),
            (cpu, cpu as u64)
        );
        desk.run(4);
        assert!(desk.is_running(&film));
    }
}

#[test]
fn tasks_are_pushed_until_no_move_would_help() {
    let desk = Desk::new(2);
    let tasks = windows(&desk, [0; 5]);
    desk.run(50);
    assert_eq!(
        (cpus(&tasks), desk.counted(Event::Pushed)),
        ([0, 0, 0, 1, 1], 2)
    );
}

#[test]
fn a_pinned_task_or_a_pool_does_not_hide_one_that_can_move() {
    let desk = Desk::new(3);
    desk.run(1);
    desk.pinned(1, desk.window(TYPED));
    desk.pinned(1, desk.window(TYPED));
    let pool = desk.window(TYPED);
    let pool = [(); 9].map(|()| desk.pinned(0, desk.sibling(&pool)));
    pool.iter().skip(1).for_each(|it| it.allowed.set(0b11));
    desk.pinned(0, desk.window(SHOWN));
    let [film] = windows(&desk, [0]);
    film.allowed.set(0b101);
    desk.run(200);
    assert_eq!(film.cpu.get(), 2);
}

#[test]
fn a_cpu_that_runs_out_pulls_a_waiting_task_that_may_come() {
    for (allowed, pulled) in [(0b111, 1), (0b101, 0)] {
        let desk = Desk::new(3);
        let [a, b, leaver, _] = windows(&desk, [0, 0, 1, 2]);
        a.allowed.set(allowed);
        b.allowed.set(allowed);
        desk.run(5);
        assert!(desk.is_marked(0, Mark::Overloaded) && !desk.is_marked(1, Mark::Overloaded));
        desk.sleep(&leaver);
        assert_eq!(
            (cpus(&[a, b])[1], desk.counted(Event::Pulled)),
            (pulled, pulled as u64)
        );
    }
}

#[test]
fn a_cpu_pulls_one_task_at_a_time() {
    let desk = Desk::new(3);
    let [.., leaver] = windows(&desk, [0, 0, 1, 1, 2]);
    desk.run(5);
    desk.sleep(&leaver);
    assert_eq!(desk.counted(Event::Pulled), 1);
}

#[test]
fn a_real_time_task_counts_as_one_peer_until_it_has_stayed_for_an_epoch() {
    let desk = Desk::new(2);
    desk.run(1);
    let ([film], realtime) = (windows(&desk, [0]), desk.process());
    desk.pinned(1, desk.window(SHOWN));
    desk.make_realtime(&realtime);
    desk.pinned(0, realtime.clone());
    desk.run(8);
    assert_eq!(film.cpu.get(), 0);
    desk.run(4);
    assert_eq!(film.cpu.get(), 1);

    let desk = Desk::new(2);
    desk.run(1);
    let ([film], realtime) = (windows(&desk, [0]), desk.process());
    desk.pinned(1, desk.process());
    desk.make_realtime(&realtime);
    desk.pinned(0, realtime);
    assert_eq!(film.cpu.get(), 1);
}

#[test]
fn a_spinner_with_nobody_to_give_to_fetches_ordinary_work_from_behind_a_game() {
    for (pause, has_ordinary, fetched) in
        [(us(99), false, 1), (us(300), false, 0), (us(99), true, 0)]
    {
        let desk = Desk::new(3);
        let helpers = [1, 2].map(|cpu| desk.pinned(cpu, desk.process()));
        let [spinner, ..] = [0, 1, 2].map(|cpu| desk.pinned(cpu, desk.window(TYPED)));
        if has_ordinary {
            let build = desk.spawn();
            build.allowed.set(1);
            desk.start(&build);
        }
        desk.run(3);
        desk.yield_cpu(&spinner);
        for _ in 0..100 {
            desk.run_for(pause);
            desk.yield_cpu(&spinner);
        }
        helpers
            .iter()
            .for_each(|it| it.allowed.set(1 | (1 << it.cpu.get())));
        desk.run(6);
        assert_eq!(desk.counted(Event::OrdinaryFetched), fetched);
    }
}

#[test]
fn a_busy_task_leaves_a_slow_core_after_a_while_unless_it_is_pinned() {
    for (allowed, cpu) in [(0b11, 1), (0b01, 0)] {
        let desk = hybrid([400, 1000]);
        let game = desk.pinned(0, desk.window(TYPED));
        game.allowed.set(allowed);
        desk.run(14);
        assert_eq!(game.cpu.get(), 0);
        desk.run(20);
        assert_eq!(
            (game.cpu.get(), desk.counted(Event::Upgraded)),
            (cpu, cpu as u64)
        );
    }
}

#[test]
fn of_two_tasks_that_share_a_core_only_one_leaves_for_a_free_one() {
    let desk = machine([(0, 0, 0, 0), (0, 0, 0, 0), (1, 0, 0, 0), (2, 0, 0, 0)]);
    let games = windows(&desk, [0, 1]);
    desk.run(100);
    assert_eq!((cpus(&games), desk.counted(Event::Upgraded)), ([1, 2], 1));
}

#[test]
fn a_busy_task_does_not_trade_one_slow_core_for_another() {
    let desk = hybrid([400, 400, 1000]);
    let [game, _] = windows(&desk, [0, 2]);
    desk.run(100);
    assert_eq!((game.cpu.get(), desk.counted(Event::Upgraded)), (0, 0));
}

#[test]
fn a_task_that_may_not_come_does_not_stop_the_pull_of_one_that_may() {
    let desk = Desk::new(3);
    let [first, second, third, leaver, _] = windows(&desk, [0, 0, 0, 1, 2]);
    let all = [first, second, third];
    all.iter().for_each(|it| it.allowed.set(0b001));
    desk.run(1);
    desk.pinned(0, desk.window(TYPED));
    all.iter().for_each(|it| it.allowed.set(0b101));
    all[2].allowed.set(0b011);
    desk.mark(0, Mark::Overloaded, true);
    desk.sleep(&leaver);
    assert_eq!((all[2].cpu.get(), desk.counted(Event::Pulled)), (1, 1));
}
