// SPDX-License-Identifier: GPL-2.0

//! What an application's attention, its rest and its bulk threads make of its grade.

use super::desk::{report, Desk, FILE};
use crate::{kernel::memory::Number, ms};
use huc_policy::{
    class::{
        application::{Application, Desktop, Sets},
        attention::{starting_until, Attention, Focus, Part},
        bulk::Bulk,
        evidence::ThreadKind::{self, Front, Helper},
        grade::{Grade, Share, Weight},
    },
    event::Event,
    level::Level,
    machine::Machine,
    rating::Ratings,
    report::Report,
    standing::{loan::Account, Entitlement},
    units::Nanos,
    Word,
};

const fn sets<T>(all: T, front: T) -> Sets<T> {
    Sets { all, front }
}

const BOTH: Sets<bool> = sets(true, true);
const WINDOW: Entitlement = Entitlement {
    ratings: Ratings::new(0, 250),
    account: Account(0),
    borrowed: false,
    job: false,
    server: false,
};

fn attention(screen: u8, focus: Focus, captures: bool) -> Attention {
    Attention {
        screen: Part(screen),
        focus,
        captures,
    }
}

/// Has the threads of `which` sets run for so long up to `clock`, and stay awake.
fn strain(application: &Application<Number>, which: Sets<bool>, millis: u32, clock: Nanos) {
    let by = |it: bool| ms(millis * u32::from(it));
    application.wake(which, clock - ms(millis));
    application.run(ms(millis), sets(by(which.all), by(which.front)), clock);
}

/// A desktop whose first application has never rested, and has `attention`.
fn restless(which: Sets<bool>, attention: Attention) -> Desk {
    let desk = Desk::still();
    desk.global().set_top(Ratings::new(500, 1000));
    let application = desk.application(Account(0)).unwrap();
    strain(application, which, 300, desk.clock());
    application.set_attention(attention);
    desk
}

fn grade_on(desk: &Desk, entitlement: Entitlement, kind: ThreadKind) -> Grade {
    Grade::of(&entitlement, kind, &**desk).unwrap()
}

#[test]
fn attention_is_the_part_of_the_screen_and_where_the_newest_input_is() {
    let of = |input, output, newest, sees| Attention::of(report(input, output), newest, sees);
    assert_eq!(
        of(0, 370_000, 0, true),
        attention(37, Focus::Nowhere, false)
    );
    assert_eq!(
        of(4, 9_000_000, 4, true),
        attention(100, Focus::Here, false)
    );
    assert_eq!(
        of(3, 370_000, 4, false),
        attention(0, Focus::Elsewhere, false)
    );
}

#[test]
fn attention_adds_up_and_a_server_is_never_played_for_its_clients() {
    let (here, elsewhere) = (
        attention(30, Focus::Here, false),
        attention(50, Focus::Elsewhere, true),
    );
    assert_eq!(elsewhere.combined(here), attention(80, Focus::Here, true));
    assert_eq!(
        here.combined(elsewhere).of_server(),
        attention(80, Focus::Elsewhere, true)
    );
    assert_eq!(Attention::default().combined(elsewhere), elsewhere);
    assert_eq!(elsewhere.combined(elsewhere).screen, Part::FULL);
}

#[test]
fn a_client_starts_from_its_first_empty_report_after_input_until_it_draws() {
    let (now, long) = (ms(5000), Some(ms(9000)));
    let until = |before, output, after_input| {
        starting_until(before, report(0, output), after_input, now).millis()
    };
    assert_eq!(
        [
            until(None, 1, true),
            until(None, 1, false),
            until(None, 2, true)
        ],
        [15_000, 0, 0]
    );
    assert_eq!([until(long, 1, false), until(long, 2, false)], [9000, 6000]);
    let recorder = Report {
        captures: true,
        ..report(0, 1)
    };
    assert_eq!(starting_until(None, recorder, true, now), Nanos::ZERO);
}

#[test]
fn restlessness_begins_at_250_ms_and_a_ninth_of_that_undoes_it() {
    let is_restless = |ran, slept| {
        let (application, clock) = (Application::<Number>::default(), ms(10_000));
        strain(&application, BOTH, ran, clock);
        application.sleep(BOTH, clock);
        [true, false].map(|front| application.is_restless(front, || clock + ms(slept)))
    };
    assert_eq!(
        [is_restless(249, 0), is_restless(250, 0)],
        [[false; 2], [true; 2]]
    );
    assert_eq!(
        [is_restless(340, 10), is_restless(340, 11)],
        [[true; 2], [false; 2]]
    );
    assert_eq!(
        [is_restless(5000, 16), is_restless(5000, 17)],
        [[true; 2], [false; 2]]
    );
}

#[test]
fn an_application_rests_only_while_all_its_queues_are_empty() {
    let (application, clock) = (Application::<Number>::default(), ms(10_000));
    strain(&application, BOTH, 300, clock);
    application.wake(BOTH, clock);
    application.sleep(BOTH, clock);
    let later = clock + ms(100);
    application.wake(BOTH, later);
    assert!(application.is_restless(true, || later) && application.is_restless(false, || later));
    application.sleep(BOTH, later);
    application.sleep(sets(false, true), later);
    let last = later + ms(100);
    assert!(!application.is_restless(true, || last) && application.is_restless(false, || last));
}

#[test]
fn time_on_several_cpus_at_once_strains_once() {
    let (application, clock) = (Application::<Number>::default(), ms(10_000));
    strain(&application, BOTH, 200, clock);
    assert_eq!(
        application.run(ms(200), sets(ms(200), ms(200)), clock),
        ms(400).0
    );
    assert!(!application.is_restless(false, || clock) && application.total() == ms(400).0);
    // A job's time does not move the count on, which would hide the front's.
    application.run(ms(60), sets(Nanos::ZERO, Nanos::ZERO), clock + ms(60));
    application.run(ms(60), sets(ms(60), ms(60)), clock + ms(60));
    assert!(application.is_restless(true, || clock));
}

#[test]
fn waiting_for_a_busy_server_is_no_rest() {
    for (server_is_awake, ran) in [(true, 300), (false, 300), (true, 0)] {
        let (desk, [client, server]) = (Desk::still(), [(); 2].map(|()| Application::default()));
        strain(&client, BOTH, ran, desk.clock());
        client.sleep(BOTH, desk.clock());
        server.wake(BOTH, desk.clock());
        desk.run(50);
        if !server_is_awake {
            server.sleep(BOTH, desk.clock());
        }
        client.answered_by(&server, &*desk);
        let counts = server_is_awake && ran > 0;
        assert_eq!(
            [true, false].map(|it| client.is_restless(it, || desk.clock())),
            [counts; 2]
        );
        assert_eq!(desk.counted(Event::RestDiscounted), u64::from(counts));
    }
}

#[test]
fn bulk_threads_cut_a_share_by_their_number_for_each_cpu_less_the_screen() {
    let parts = |threads, cpus, screen| {
        let bulk = Bulk::<Number>::default();
        (0..threads).for_each(|_| bulk.count(true, cpus, ms(1000)));
        bulk.parts(Part(screen), ms(1000))
    };
    assert_eq!(
        [
            parts(5, 1, 0),
            parts(50, 1, 0),
            parts(5, 1, 50),
            parts(5, 1, 100)
        ],
        [5, 8, 3, 1]
    );
    assert_eq!([parts(6, 4, 0), parts(7, 4, 0), parts(8, 4, 0)], [1, 2, 2]);
}

#[test]
fn a_count_of_bulk_threads_takes_10_ms_and_lasts_1500() {
    let bulk = Bulk::<Number>::default();
    for (time, parts) in [(1000, 1), (1010, 2), (1011, 1)] {
        bulk.count(true, 1, ms(time));
        assert_eq!(bulk.parts(Part::NONE, ms(time)), parts);
    }
    bulk.count(false, 1, ms(1015));
    assert!(bulk.is_at_work(ms(2510)) && !bulk.is_at_work(ms(2511)));
}

#[test]
fn a_resting_process_is_weighed_against_the_top_of_its_level() {
    let desk = Desk::still();
    desk.global().set_top(Ratings::new(250, 1000));
    let (ratings, server) = (Ratings::new(250, 1), true);
    let grades = [
        WINDOW,
        Entitlement { ratings, ..WINDOW },
        Entitlement { server, ..WINDOW },
    ];
    let grades = grades
        .map(|it| grade_on(&desk, it, Front))
        .map(|it| (it.level, it.weight.0));
    assert_eq!(
        grades,
        [
            (Level::Output, 128),
            (Level::Input, 256),
            (Level::Output, 1024)
        ]
    );
}

#[test]
fn only_a_reported_front_thread_is_judged_by_the_front() {
    let desk = restless(sets(true, false), Attention::default());
    let borrowed = Entitlement {
        borrowed: true,
        ..WINDOW
    };
    let grades = [(WINDOW, Front), (WINDOW, Helper), (borrowed, Front)];
    let grades = grades.map(|(it, kind)| grade_on(&desk, it, kind));
    assert_eq!(
        grades.map(|it| it.level),
        [Level::Output, Level::Probation, Level::Probation]
    );
    assert_eq!(
        grades.map(|it| it.sets),
        [BOTH, sets(true, false), sets(true, false)]
    );
    assert_eq!(grades.map(|it| it.borrowed), [false, false, true]);
}

#[test]
fn a_job_is_on_probation_with_all_earned_and_strains_nobody() {
    let job = Entitlement {
        borrowed: true,
        job: true,
        ..WINDOW
    };
    let it = grade_on(&Desk::still(), job, Front);
    assert_eq!(
        (it.level, it.screen, it.earned),
        (Level::Probation, Part::NONE, Part::FULL)
    );
    assert_eq!((it.sets, it.account), (sets(false, false), Account(0)));
}

#[test]
fn probation_earns_by_the_screen_unless_the_input_is_elsewhere() {
    for (attention, screen, earned, weight) in [
        (attention(40, Focus::Nowhere, false), 40, 40, 128),
        (attention(40, Focus::Elsewhere, false), 40, 0, 128),
        (attention(0, Focus::Nowhere, true), 100, 0, 256),
    ] {
        let it = grade_on(&restless(BOTH, attention), WINDOW, Front);
        assert_eq!(
            (it.screen.0, it.earned.0, it.weight.0),
            (screen, earned, weight)
        );
    }
}

#[test]
fn bulk_threads_cut_the_weight_down_to_the_least() {
    let desk = restless(BOTH, Attention::default());
    let weights = [(); 5].map(|()| {
        desk.application(Account(0))
            .unwrap()
            .bulk
            .count(true, 1, desk.clock());
        grade_on(&desk, WINDOW, Front).weight.0
    });
    assert_eq!(weights, [128, 64, 42, 32, Weight::LEAST.0]);
}

#[test]
fn a_restless_server_is_played_while_it_has_input_to_deliver() {
    let desk = restless(BOTH, Attention::default());
    let played = [(true, 1), (true, 0), (false, 1)].map(|(server, input)| {
        let ratings = Ratings::new(input, 1);
        grade_on(
            &desk,
            Entitlement {
                server,
                ratings,
                ..WINDOW
            },
            Front,
        )
        .played
    });
    assert_eq!(played, [true, false, false]);
}

#[test]
fn a_starting_application_keeps_its_level_for_its_time() {
    let desk = restless(BOTH, Attention::default());
    let until = &desk.application(Account(0)).unwrap().starting_until;
    until.set_time(desk.clock() + ms(1));
    assert_eq!(Share::of(&WINDOW, Front, &*desk), Share::Starting);
    desk.run(1);
    assert_eq!(
        Share::of(&WINDOW, Front, &*desk),
        Share::Limited(Attention::default())
    );
}

#[test]
fn an_account_that_is_given_up_keeps_nothing() {
    let desk = restless(BOTH, attention(40, Focus::Here, true));
    let (application, window) = (desk.application(Account(0)).unwrap(), desk.process());
    desk.report(&window, report(0, 5));
    strain(application, BOTH, 300, desk.clock() + ms(300));
    application.bulk.count(true, 1, desk.clock());
    desk.close(FILE);
    assert!(
        !application.is_restless(true, || desk.clock())
            && !application.bulk.is_at_work(desk.clock())
    );
    assert_eq!(application.attention(), Attention::default());
}

#[test]
fn a_thread_is_a_proxy_for_its_own_application_or_as_a_server() {
    let of = |level, account| Grade {
        account: Account(account),
        ..Grade::plain(level)
    };
    let is_proxy = |waker, server| of(Level::Output, 1).woken_by(waker, server).proxy;
    assert!(is_proxy(of(Level::Probation, 1), false) && is_proxy(of(Level::Probation, 2), true));
    assert!(!is_proxy(of(Level::Probation, 2), false) && !is_proxy(of(Level::Output, 1), true));
}

#[test]
fn only_the_part_of_a_sleep_in_which_the_server_worked_is_no_rest() {
    let (desk, [client, server]) = (Desk::still(), [(); 2].map(|()| Application::default()));
    strain(&client, BOTH, 300, desk.clock());
    client.sleep(BOTH, desk.clock());
    desk.run(10);
    server.wake(BOTH, desk.clock());
    desk.run(50);
    client.answered_by(&server, &*desk);
    assert!(!client.is_restless(false, || desk.clock()));
}
