// SPDX-License-Identifier: GPL-2.0

//! The table: the grade that a thread gets in each row and column.

use super::{
    desk::{assert_near, grade, row_of, Desk, SHOWN, TINY, TYPED},
    rest::{sets, strain, BOTH},
};
use crate::{kernel::TaskRef, ms};
use huc_policy::{
    class::{
        application::{Desktop, Sets},
        attention::{
            Attended::{self, Neither, Watched},
            Attention,
        },
        chance::Chance::{self, Again, Behind, Failed, First},
        evidence::ThreadKind::{self, Bulk, Front, Helper},
        grade::{Grade, Protection, Weight},
        stretch::Work::{self, Busy, Fresh, Rests},
        table::Cell,
    },
    event::Event,
    graph::wakeup::Via,
    level::Level::{Input, Light, Other, Output, Played, Probation},
    machine::Machine,
    rating::Ratings,
    standing::{loan::Account, Entitlement},
    Word,
};

const WINDOW: Entitlement = Entitlement {
    ratings: Ratings::new(0, 250),
    account: Account(0),
    borrowed: false,
    job: false,
    server: false,
};
const BORROWER: Entitlement = Entitlement {
    borrowed: true,
    ..WINDOW
};
const JOB: Entitlement = Entitlement {
    job: true,
    ..BORROWER
};

/// A desktop whose first application is in that row, and has `which` sets in that column.
fn desk_at(row: Attended, column: Work, which: Sets<bool>) -> Desk {
    let desk = Desk::still();
    desk.global().set_top(Ratings::new(250, 1000));
    let application = desk.application(Account(0)).unwrap();
    match column {
        Rests => {}
        Fresh => strain(application, which, 300, desk.clock()),
        Busy => strain(application, which, 300, desk.clock() - ms(2000)),
    }
    application.set_attention(Attention {
        input: row == Attended::Played,
        seen: row == Watched,
        ..Attention::default()
    });
    desk
}

fn grade_on(desk: &Desk, it: Entitlement, kind: ThreadKind, chance: Chance) -> Option<Grade> {
    Some(Cell::of(&it, kind, &**desk)?.grade(&it, || chance, &**desk))
}

fn front_grade(desk: &Desk, it: Entitlement) -> Grade {
    grade_on(desk, it, Front, Failed).unwrap()
}

#[test]
fn each_cell_has_its_level_and_a_chance_gives_a_watched_one_that_of_a_game() {
    for (row, column, usual, with_a_chance) in [
        (Attended::Played, Rests, Output, None),
        (Attended::Played, Fresh, Played, None),
        (Attended::Played, Busy, Played, None),
        (Watched, Rests, Output, None),
        (Watched, Fresh, Probation, Some(Played)),
        (Watched, Busy, Probation, Some(Played)),
    ] {
        let desk = desk_at(row, column, BOTH);
        let cell = Cell::of(&WINDOW, Front, &*desk).unwrap();
        assert_eq!((row_of(Some(cell)), cell.work), (row, column));
        let grade = front_grade(&desk, WINDOW);
        assert_eq!(grade.level, usual, "{cell:?}");
        assert_eq!(grade.protection == Protection::Full, column != Rests);
        assert_eq!(grade_on(&desk, WINDOW, Front, Behind), Some(grade));
        // To ask for a chance is to use one up.
        let mut has_asked = false;
        let ask = || {
            has_asked = true;
            First
        };
        let raised = cell.grade(&WINDOW, ask, &*desk).level;
        assert_eq!(has_asked.then_some(raised), with_a_chance, "{cell:?}");
    }
}

#[test]
fn a_window_that_nobody_attends_to_is_ordinary_work() {
    for column in [Rests, Fresh, Busy] {
        let desk = desk_at(Neither, column, BOTH);
        assert_eq!(
            [WINDOW, JOB].map(|it| Cell::of(&it, Front, &*desk)),
            [None; 2]
        );
    }
    let desk = Desk::new(1);
    let (build, spinner) = (desk.build(), desk.window(TINY));
    desk.run(200);
    assert_eq!(desk.busy(spinner.clone()).level(), Light);
    desk.run(400);
    assert_eq!(spinner.level(), Other);
    assert_near(desk.shares(1000, [&spinner, &build]), [50, 50], 2);
}

#[test]
fn a_film_outweighs_a_game_in_its_first_chance_and_is_its_equal_in_a_later_one() {
    let desk = desk_at(Watched, Busy, BOTH);
    let grades = [First, Again].map(|it| grade_on(&desk, WINDOW, Front, it).unwrap());
    assert_eq!(
        grades.map(|it| (it.level, it.turns(1))),
        [(Played, Weight::MOST), (Played, Weight::FULL)]
    );
}

#[test]
fn a_played_front_has_its_chance_ahead_of_its_own_busy_threads() {
    let desk = desk_at(Attended::Played, Busy, BOTH);
    (desk.application(Account(0)).unwrap().worked_at).set_time(desk.clock());
    let level = |kind, chance| grade_on(&desk, WINDOW, kind, chance).unwrap().level;
    let levels = [Failed, Behind, First, Again].map(|it| level(Front, it));
    assert_eq!(
        (levels, level(Bulk, First)),
        ([Played, Played, Output, Output], Played)
    );
}

#[test]
fn proc_names_the_share_of_each_cell() {
    for (row, column, entitlement, share) in [
        (Attended::Played, Rests, WINDOW, "full"),
        (Watched, Rests, WINDOW, "full"),
        (Attended::Played, Fresh, WINDOW, "played"),
        (Watched, Busy, WINDOW, "limited"),
        (Watched, Fresh, WINDOW, "limited"),
        (Watched, Busy, JOB, "full"),
    ] {
        let cell = Cell::of(&entitlement, Front, &*desk_at(row, column, BOTH)).unwrap();
        assert_eq!(cell.share(&entitlement), share, "{cell:?}");
    }
}

#[test]
fn an_application_is_played_for_its_time_and_starting_unless_it_is_a_server_or_has_input() {
    let server = Entitlement {
        server: true,
        ..WINDOW
    };
    for (row, entitlement, share) in [
        (Neither, WINDOW, "starting"),
        (Watched, WINDOW, "starting"),
        (Neither, server, "played"),
        (Attended::Played, WINDOW, "played"),
    ] {
        let desk = desk_at(row, Busy, BOTH);
        let until = &desk.application(Account(0)).unwrap().played_until;
        until.set_time(desk.clock() + ms(1));
        let cell = || Cell::of(&entitlement, Front, &*desk);
        assert_eq!(row_of(cell()), Attended::Played);
        assert_eq!(cell().unwrap().share(&entitlement), share);
        desk.run(1);
        assert_eq!(row_of(cell()), row);
        assert!(!cell().is_some_and(|it| it.starting));
    }
}

#[test]
fn a_resting_process_is_weighed_against_the_top_of_its_level() {
    let desk = desk_at(Watched, Rests, BOTH);
    let (ratings, server) = (Ratings::new(250, 1), true);
    let grades = [
        WINDOW,
        Entitlement { ratings, ..WINDOW },
        Entitlement { server, ..WINDOW },
    ];
    let grades = grades.map(|it| front_grade(&desk, it));
    assert_eq!(
        grades.map(|it| (it.level, it.weight.0)),
        [(Output, 128), (Input, 256), (Output, 1024)]
    );
}

#[test]
fn only_a_reported_front_thread_is_judged_by_the_front() {
    let desk = desk_at(Watched, Busy, sets(true, false));
    let grades = [(WINDOW, Front), (WINDOW, Helper), (BORROWER, Front)];
    let grades = grades.map(|(it, kind)| grade_on(&desk, it, kind, Failed).unwrap());
    assert_eq!(grades.map(|it| it.level), [Output, Probation, Probation]);
    assert_eq!(
        grades.map(|it| it.sets),
        [BOTH, sets(true, false), sets(true, false)]
    );
    assert_eq!(grades.map(|it| it.borrowed), [false, false, true]);
}

#[test]
fn a_job_is_fresh_work_of_its_lenders_row_that_strains_nobody_and_has_no_chance() {
    for (row, level, protection) in [
        (Attended::Played, Played, Protection::Fresh),
        (Watched, Probation, Protection::Full),
    ] {
        for column in [Rests, Busy] {
            let desk = desk_at(row, column, BOTH);
            let it = grade_on(&desk, JOB, Front, First).unwrap();
            assert_eq!((it.level, it.protection), (level, protection));
            assert_eq!((it.sets, it.account), (sets(false, false), Account(0)));
            assert_eq!(grade_on(&desk, JOB, Bulk, First), None);
        }
    }
}

#[test]
fn a_bulk_thread_joins_a_busy_front_and_does_not_keep_it_busy() {
    for row in [Attended::Played, Watched] {
        for column in [Fresh, Busy] {
            let desk = desk_at(row, column, BOTH);
            let equal = Grade {
                sets: sets(false, false),
                ..front_grade(&desk, WINDOW)
            };
            assert_eq!(grade_on(&desk, WINDOW, Bulk, Failed), Some(equal));
        }
    }
    let desk = desk_at(Watched, Busy, sets(true, false));
    assert_eq!(grade_on(&desk, WINDOW, Bulk, Failed), None);
}

#[test]
fn a_loading_screen_is_the_equal_of_each_of_its_loaders() {
    for (report, level) in [(TYPED, Played), (SHOWN, Probation), (TINY, Other)] {
        let desk = Desk::new(1);
        let screen = desk.busy(desk.front(report));
        let [a, b, c] = [(); 3].map(|()| desk.busy(desk.sibling(&screen)));
        // Between two chances, in which the screen would go first.
        desk.run(1300);
        assert_eq!(desk.view(&a).likely_kind(), Bulk);
        assert_near(desk.shares(400, [&screen, &a, &b, &c]), [25; 4], 2);
        assert_eq!([screen, a, b, c].map(|it| it.level()), [level; 4]);
    }
}

#[test]
fn a_watched_front_is_overdrawn_250_ms_beyond_a_third_until_it_has_repaid_that() {
    // What has run for a time has had its third for three times as long, up to 500 ms.
    for (ran, later, level) in [
        (83, 0, Output),
        (84, 0, Light),
        (100, 49, Light),
        (100, 50, Output),
        (240, 249, Light),
        (240, 250, Output),
    ] {
        let desk = desk_at(Watched, Rests, BOTH);
        let application = desk.application(Account(0)).unwrap();
        strain(application, BOTH, ran, desk.clock());
        application.worked_at.set_time(desk.clock());
        desk.run(later);
        assert_eq!(front_grade(&desk, WINDOW).level, level, "{ran} {later}");
        assert_eq!(
            desk.counted(Event::FrontOverdrawn),
            u64::from(level == Light)
        );
    }
}

#[test]
fn only_a_watched_front_beside_busy_threads_of_its_own_is_held_to_a_third() {
    for (row, kind, which, since_worked, level) in [
        (Watched, Front, BOTH, 1199, Light),
        (Watched, Front, BOTH, 1200, Output),
        (Watched, Front, sets(true, false), 0, Output),
        (Watched, Helper, BOTH, 0, Output),
        (Attended::Played, Front, BOTH, 0, Output),
    ] {
        let desk = desk_at(row, Rests, BOTH);
        let application = desk.application(Account(0)).unwrap();
        strain(application, which, 200, desk.clock());
        (application.worked_at).set_time(desk.clock() - ms(since_worked));
        assert_eq!(grade_on(&desk, WINDOW, kind, Failed).unwrap().level, level);
    }
}

#[test]
fn a_preview_goes_ahead_of_its_own_workers_for_a_third_and_of_anothers_for_all_it_needs() {
    for (work, is_own, is_held) in [(12, true, false), (24, true, true), (24, false, false)] {
        let desk = Desk::new(1);
        let preview = desk.front(SHOWN);
        let worker = match is_own {
            true => desk.busy(desk.sibling(&preview)),
            false => desk.build(),
        };
        desk.run(400);
        desk.play(&preview, 25, work);
        assert_eq!(
            desk.counted(Event::FrontOverdrawn) > 0,
            is_held,
            "{work} {is_own}"
        );
        assert_eq!(worker.level(), Other);
    }
}

#[test]
fn an_applications_workers_are_those_of_its_threads_that_are_at_work_and_not_in_front() {
    // Within the last 40 ms of so many.
    let has_worker = |millis, start: fn(&Desk, &TaskRef)| {
        let desk = Desk::new(1);
        start(&desk, &desk.front(SHOWN));
        desk.run(millis);
        let application = desk.application(Account(0)).unwrap();
        desk.clock()
            - application
                .worked_at
                .time()
                .max(application.helped_at.time())
            < ms(40)
    };
    assert!(!has_worker(400, |desk, front| _ = desk.busy(front.clone())));
    assert!(!has_worker(520, |desk, front| _ = desk.sibling(front)));
    assert!(has_worker(400, |desk, front| _ = desk.busy(desk.sibling(front))));
    assert!(has_worker(20, |desk, front| {
        let application = desk.application(Account(0)).unwrap();
        strain(application, sets(true, false), 300, desk.clock());
        desk.send(front, &desk.process(), Via::Message);
    }));
}

#[test]
fn a_helper_is_a_worker_only_until_the_application_rests_again() {
    for (column, is_worker) in [(Rests, false), (Busy, true)] {
        let desk = desk_at(Watched, column, BOTH);
        let application = desk.application(Account(0)).unwrap();
        application.helped_at.set_time(desk.clock());
        assert_eq!(application.has_busy_threads(&*desk), is_worker);
    }
}

#[test]
fn a_game_that_the_user_has_left_needs_no_chance() {
    let desk = Desk::new(1);
    let game = desk.window(TYPED);
    desk.run(200);
    desk.burst(&game, ms(3000));
    let has_rested = || game.thread.stretch.rested().is_some();
    desk.sleep(&game);
    desk.run(200);
    desk.busy(game.clone());
    desk.run(2000);
    assert!(game.level() == Played && !has_rested());
}

#[test]
fn busy_windows_of_one_group_have_one_stock_share() {
    let desk = Desk::new(1);
    desk.withhold_chances();
    let (build, parent) = (desk.build(), desk.process());
    let windows = [(); 3].map(|()| desk.job(&parent));
    windows.iter().for_each(|it| desk.keep(it, SHOWN));
    desk.run(3000);
    let [a, b, c] = &windows;
    assert_near(desk.shares(2000, [&build, a, b, c]), [50, 17, 17, 17], 2);
}

#[test]
fn a_small_stock_share_is_not_used_up_by_what_other_is_owed_beside_a_film_and_a_game() {
    let (desk, _game) = Desk::with_a_game();
    desk.withhold_chances();
    (0..20).for_each(|_| drop(desk.build()));
    let (film, window) = (desk.front(SHOWN), desk.busy(desk.window(SHOWN)));
    desk.play(&film, 100, 14);
    let before = desk.time_run(&window);
    desk.play(&film, 100, 14);
    let ran = (desk.time_run(&window) - before).millis();
    assert!(ran >= 10, "{ran} ms in 4 s");
}

#[test]
fn a_typed_job_costs_a_film_nothing() {
    let desk = desk_at(Attended::Played, Rests, BOTH);
    let job = front_grade(&desk, JOB);
    assert_eq!((job.level, job.protection), (Played, Protection::Fresh));
}

#[test]
fn a_job_that_sleeps_is_no_worker() {
    let desk = Desk::new(1);
    let job = desk.child(&desk.window(TYPED));
    desk.burst(&job, ms(60));
    desk.run(1000);
    desk.burst(&job, ms(1));
    let worked_at = desk.application(Account(0)).unwrap().worked_at.time();
    assert!(job.level() == Played && desk.clock() - worked_at > ms(900));
}

#[test]
fn a_thread_is_a_proxy_for_its_own_application_or_as_a_server() {
    let of = |level, account| Grade {
        account: Account(account),
        ..Grade::plain(level)
    };
    let is_proxy = |waker, server| of(Output, 1).woken_by(Some(waker), server).proxy;
    assert!(is_proxy(of(Probation, 1), false) && is_proxy(of(Probation, 2), true));
    assert!(!is_proxy(of(Probation, 2), false) && !is_proxy(of(Output, 1), true));
}

#[test]
fn a_server_that_ordinary_work_wakes_is_a_proxy_and_a_window_is_not() {
    let desk = Desk::still();
    let (build, film) = (desk.build(), desk.window(SHOWN));
    let woken = [&desk.server, &film].map(|it| {
        desk.send(&build, it, Via::Message);
        (it.level(), grade(it).proxy)
    });
    assert_eq!(woken, [(Output, true), (Output, false)]);
}

#[test]
fn a_preview_is_a_proxy_for_its_own_busy_threads_beside_a_game() {
    for (has_game, has_worker) in [(true, true), (true, false), (false, true)] {
        let desk = match has_game {
            true => Desk::with_a_game().0,
            false => Desk::new(1),
        };
        let preview = desk.front(SHOWN);
        if has_worker {
            desk.busy(desk.sibling(&preview));
        }
        desk.play(&preview, 25, 1);
        desk.burst(&preview, ms(1));
        let grade = grade(&preview);
        assert_eq!((grade.level, grade.proxy), (Output, has_game && has_worker));
    }
}
