// SPDX-License-Identifier: GPL-2.0

//! The table: the grade that a thread gets in each row and column.

use super::{
    desk::{assert_near, Desk, SHOWN, TINY, TYPED},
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

fn grade_on(desk: &Desk, it: Entitlement, kind: ThreadKind, has_chance: bool) -> Option<Grade> {
    Some(Cell::of(&it, kind, &**desk)?.grade(&it, || has_chance, &**desk))
}

fn front_grade(desk: &Desk, it: Entitlement) -> Grade {
    grade_on(desk, it, Front, false).unwrap()
}

#[test]
fn each_cell_has_its_level_and_protection_and_a_chance_gives_those_of_the_next_row() {
    let free = |level| (level, Protection::None);
    let (kept, fresh) = (
        (Probation, Protection::Full),
        (Probation, Protection::Fresh),
    );
    for (row, column, usual, with_a_chance) in [
        (Attended::Played, Rests, free(Output), None),
        (Attended::Played, Fresh, free(Played), None),
        (Attended::Played, Busy, free(Played), None),
        (Watched, Rests, free(Output), None),
        (Watched, Fresh, kept, Some(free(Played))),
        (Watched, Busy, kept, Some(free(Played))),
        (Neither, Rests, free(Light), None),
        (Neither, Fresh, fresh, None),
        (Neither, Busy, free(Probation), Some(fresh)),
    ] {
        let desk = desk_at(row, column, BOTH);
        let cell = Cell::of(&WINDOW, Front, &*desk).unwrap();
        assert_eq!((cell.attended, cell.work), (row, column));
        let place = |grade: Grade| (grade.level, grade.protection);
        assert_eq!(place(front_grade(&desk, WINDOW)), usual, "{cell:?}");
        // To ask for a chance is to use one up.
        let mut has_asked = false;
        let ask = || {
            has_asked = true;
            true
        };
        let raised = place(cell.grade(&WINDOW, ask, &*desk));
        assert_eq!(has_asked.then_some(raised), with_a_chance, "{cell:?}");
    }
}

#[test]
fn a_film_has_the_most_weight_in_its_chance() {
    let desk = desk_at(Watched, Busy, BOTH);
    let turns = grade_on(&desk, WINDOW, Front, true).unwrap().turns();
    assert_eq!(turns, Weight::MOST);
}

#[test]
fn proc_names_the_share_of_each_cell() {
    for (row, column, entitlement, share) in [
        (Attended::Played, Rests, WINDOW, "full"),
        (Neither, Rests, WINDOW, "full"),
        (Attended::Played, Fresh, WINDOW, "played"),
        (Watched, Busy, WINDOW, "limited"),
        (Neither, Fresh, WINDOW, "limited"),
        (Neither, Busy, JOB, "full"),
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
        let cell = || Cell::of(&entitlement, Front, &*desk).unwrap();
        assert_eq!(
            (cell().attended, cell().share(&entitlement)),
            (Attended::Played, share)
        );
        desk.run(1);
        assert_eq!((cell().attended, cell().starting), (row, false));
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
    let grades = grades.map(|(it, kind)| grade_on(&desk, it, kind, false).unwrap());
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
        (Attended::Played, Played, Protection::None),
        (Watched, Probation, Protection::Full),
        (Neither, Probation, Protection::Fresh),
    ] {
        for column in [Rests, Busy] {
            let desk = desk_at(row, column, BOTH);
            let it = grade_on(&desk, JOB, Front, true).unwrap();
            assert_eq!((it.level, it.protection), (level, protection));
            assert_eq!((it.sets, it.account), (sets(false, false), Account(0)));
            assert_eq!(grade_on(&desk, JOB, Bulk, true), None);
        }
    }
}

#[test]
fn a_bulk_thread_joins_a_busy_application_and_does_not_keep_it_busy() {
    for row in [Attended::Played, Watched, Neither] {
        for column in [Fresh, Busy] {
            let desk = desk_at(row, column, BOTH);
            let equal = Grade {
                sets: sets(false, false),
                ..front_grade(&desk, WINDOW)
            };
            assert_eq!(grade_on(&desk, WINDOW, Bulk, false), Some(equal));
        }
    }
    assert_eq!(
        grade_on(&desk_at(Neither, Rests, BOTH), WINDOW, Bulk, false),
        None
    );
}

#[test]
fn a_loading_screen_is_the_equal_of_each_of_its_loaders() {
    for (report, level) in [(TYPED, Played), (TINY, Probation)] {
        let desk = Desk::new(1);
        let screen = desk.busy(desk.front(report));
        let [a, b, c] = [(); 3].map(|()| desk.busy(desk.sibling(&screen)));
        desk.run(1400);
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
        assert_eq!(grade_on(&desk, WINDOW, kind, false).unwrap().level, level);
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
        let worked_at = desk.application(Account(0)).unwrap().worked_at.time();
        desk.clock() - worked_at < ms(40)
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
    let is_proxy = |waker, server| of(Output, 1).woken_by(waker, server).proxy;
    assert!(is_proxy(of(Probation, 1), false) && is_proxy(of(Probation, 2), true));
    assert!(!is_proxy(of(Probation, 2), false) && !is_proxy(of(Output, 1), true));
}
