// SPDX-License-Identifier: GPL-2.0

//! What ordinary work keeps beside a game: its stock share, until it has shown that it is busy.

use super::desk::{assert_near, grade, Desk, SHOWN, TINY, TYPED};
use crate::{
    kernel::{Config, Task, TaskRef},
    ms,
};
use huc_policy::{
    class::grade::Protection,
    event::Event,
    level::Level::{Light, Other, Probation},
    state::accounts,
};

/// A script wakes from a pause, starts a job and waits for it.
fn script_job(desk: &Desk) -> TaskRef {
    let script = desk.process();
    desk.run(200);
    let job = desk.job(&desk.busy(script.clone()));
    desk.sleep(&script);
    job
}

fn is_in_grace(task: &Task) -> bool {
    task.level() == Probation && grade(task).protection == Protection::Fresh
}

#[test]
fn a_job_keeps_its_stock_share_beside_a_game_for_1200_ms() {
    for (tick, builds, stock) in [(1, 0, 50), (4, 0, 50), (4, 1, 33), (4, 3, 20), (10, 1, 33)] {
        let desk = Desk::with(Config {
            tick: ms(tick),
            ..Config::new(1)
        });
        (0..builds).for_each(|_| drop(desk.build()));
        desk.busy(desk.window(TYPED));
        desk.run(200);
        let job = script_job(&desk);
        assert_near(desk.shares(1190, [&job]), [stock], 2);
        assert!(is_in_grace(&job));
        desk.run(60);
        assert_eq!(
            job.level(),
            Other,
            "a tick of {tick} ms, and {builds} builds"
        );
    }
}

#[test]
fn there_is_no_grace_beside_work_that_takes_nothing() {
    for report in [SHOWN, TINY] {
        let desk = Desk::new(1);
        desk.busy(desk.window(report));
        desk.run(600);
        assert_eq!(script_job(&desk).level(), Other);
    }
}

#[test]
fn there_is_no_grace_on_another_cpu_than_the_games() {
    let desk = Desk::new(2);
    desk.pinned(0, desk.window(TYPED));
    let jobs = [0, 1].map(|cpu| {
        let script = desk.process();
        desk.run(200);
        desk.pinned(cpu, script)
    });
    desk.run(300);
    assert_eq!(jobs.map(|it| it.level()), [Probation, Other]);
}

#[test]
fn grace_ends_250_ms_after_the_game() {
    let (desk, game) = Desk::with_a_game();
    let job = script_job(&desk);
    desk.sleep(&game);
    let levels = [240, 20].map(|later| {
        desk.run(later);
        job.level()
    });
    assert_eq!(levels, [Probation, Other]);
}

#[test]
fn a_tick_finds_a_fresh_job_that_runs_only_between_the_ticks() {
    let desk = Desk::new(1);
    let game = desk.window(TYPED);
    let job = script_job(&desk);
    desk.busy(game);
    assert_eq!(job.level(), Other);
    desk.run(20);
    assert!(is_in_grace(&job));
}

#[test]
fn a_session_has_one_stock_share_however_many_jobs_it_starts() {
    let (desk, game) = Desk::with_a_game();
    let (job, another) = (script_job(&desk), script_job(&desk));
    let [second, third] = [(); 2].map(|()| desk.job(&job));
    assert!(accounts::is_of_group(grade(&job).account));
    let shares = desk.shares(600, [&game, &another, &job, &second, &third]);
    assert_near(shares, [33, 33, 11, 11, 11], 2);
}

#[test]
fn a_job_keeps_the_stock_share_of_its_groups_weight() {
    for (weight, stock) in [(256, 20), (3072, 75)] {
        let (desk, _game) = Desk::with_a_game();
        let script = desk.process();
        desk.set_group_weight(&script, weight);
        desk.run(200);
        desk.busy(script.clone());
        assert_near(desk.shares(1000, [&script]), [stock], 3);
    }
}

#[test]
fn a_game_in_a_group_of_the_least_weight_takes_nothing_from_a_build() {
    for (weight, share) in [(10, 1), (512, 90)] {
        let desk = Desk::new(1);
        let (_build, game) = (desk.build(), desk.window(TYPED));
        desk.set_group_weight(&game, weight);
        desk.busy(game.clone());
        desk.run(400);
        assert_near(desk.shares(2000, [&game]), [share], 1);
    }
}

#[test]
fn a_niced_job_keeps_no_more_than_its_stock_share_beside_a_build_of_its_session() {
    let desk = Desk::new(1);
    let (build, game) = (desk.build(), desk.busy(desk.window(TYPED)));
    let job = desk.child(&build);
    desk.set_params(&job, true, 10);
    desk.run(500);
    desk.busy(job.clone());
    // Nice 10 has a tenth of the weight, and the session has half of the CPU.
    assert_near(desk.shares(1000, [&job, &game]), [5, 85], 2);
}

#[test]
fn a_niced_thread_counts_as_unrated_work_and_a_batch_thread_stays_in_the_fair_class() {
    for (is_rated, is_normal, level) in [
        (false, true, Light),
        (true, true, Light),
        (false, false, Other),
        (true, false, Other),
    ] {
        let (desk, _game) = Desk::with_a_game();
        let task = desk.process();
        desk.set_params(&task, is_normal, is_normal.into());
        if is_rated {
            desk.keep(&task, SHOWN);
        }
        desk.run(200);
        assert_eq!(desk.busy(task.clone()).level(), level);
        assert!(level == Other || accounts::is_of_group(grade(&task).account));
        assert_eq!(desk.counted(Event::KeptNiced) > 0, is_rated || !is_normal);
    }
}

#[test]
fn a_niced_or_batch_kernel_thread_can_be_light_unless_it_is_limited() {
    let (desk, _game) = Desk::with_a_game();
    let kthreads = [(true, false), (false, false), (true, true)].map(|it| (desk.process(), it));
    desk.run(300);
    let levels = kthreads.map(|(task, (is_normal, is_limited))| {
        task.is_kthread.set(true);
        task.is_limited.set(is_limited);
        desk.set_params(&task, is_normal, 19);
        desk.busy(task).level()
    });
    assert_eq!(levels, [Light, Light, Other]);
}

#[test]
fn a_game_spares_the_fair_class_for_a_limited_or_batch_thread_until_that_has_failed_a_chance() {
    for is_batch in [false, true] {
        let desk = Desk::new(1);
        let (_build, game) = (desk.build(), desk.busy(desk.window(TYPED)));
        let job = desk.process();
        job.is_limited.set(!is_batch);
        desk.set_params(&job, !is_batch, 0);
        desk.run(500);
        desk.busy(job.clone());
        assert_near(desk.shares(1200, [&job, &game]), [33, 33], 2);
        assert!(job.level() == Other && desk.counted(Event::Spared) > 0);
        // Its chance is still to come.
        desk.run(270);
        assert_near(desk.shares(400, [&job, &game]), [5, 90], 1);
    }
}

#[test]
fn a_game_spares_nothing_for_a_batch_thread_that_is_also_niced() {
    let desk = Desk::new(1);
    let (_build, game) = (desk.build(), desk.busy(desk.window(TYPED)));
    let cache_writer = desk.process();
    desk.set_params(&cache_writer, false, 19);
    desk.run(500);
    desk.busy(cache_writer);
    assert_near(desk.shares(1200, [&game]), [90], 1);
    assert_eq!(desk.counted(Event::Spared), 0);
}

#[test]
fn a_tick_looks_at_the_spared_thread_behind_any_number_of_others() {
    let desk = Desk::new(1);
    let _builds = [(); 8].map(|()| desk.build());
    let (game, job) = (desk.busy(desk.window(TYPED)), desk.process());
    job.is_limited.set(true);
    desk.run(500);
    desk.busy(job.clone());
    assert_near(desk.shares(1000, [&job, &game]), [10, 10], 2);
}

#[test]
fn a_busy_limited_window_is_spared_only_if_it_is_watched_and_only_beside_a_game() {
    for (report, has_game, share) in [(SHOWN, true, 50), (TINY, true, 10), (SHOWN, false, 100)] {
        let desk = Desk::new(1);
        if has_game {
            desk.busy(desk.window(TYPED));
        }
        let window = desk.busy(desk.window(report));
        // It shows that it is busy, and has its first chance, before the limit is set.
        desk.run(2760);
        window.is_limited.set(true);
        desk.set_params(&window, true, 0);
        desk.run(20);
        assert_near(desk.shares(400, [&window]), [share], 2);
        assert_eq!(desk.counted(Event::Spared) > 0, share == 50);
    }
}
