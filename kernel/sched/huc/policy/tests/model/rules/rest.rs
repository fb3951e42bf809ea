// SPDX-License-Identifier: GPL-2.0

//! Whether an application rests, is fresh or is busy.

use super::desk::{report, Desk, FILE};
use crate::{kernel::memory::Number, ms};
use huc_policy::{
    class::{
        application::{Application, Desktop, Sets},
        attention::Attention,
        chance::Chance,
        stretch::Work::{self, Busy, Fresh, Rests},
    },
    event::Event,
    machine::Machine,
    standing::loan::Account,
    units::Nanos,
    Word,
};

pub const fn sets<T>(all: T, front: T) -> Sets<T> {
    Sets { all, front }
}

pub const BOTH: Sets<bool> = sets(true, true);

/// Has the threads of `which` sets run for so long up to `clock`, and stay awake.
pub fn strain(application: &Application<Number>, which: Sets<bool>, millis: u32, clock: Nanos) {
    let by = |it: bool| ms(millis * u32::from(it));
    application.wake(which, clock - ms(millis));
    application.run(ms(millis), sets(by(which.all), by(which.front)), clock);
}

/// What the front threads do at `clock`, and what all do.
pub fn work(application: &Application<Number>, clock: Nanos) -> [Work; 2] {
    [true, false].map(|front| application.work(front, || clock))
}

#[test]
fn rest_ends_at_250_ms_and_a_ninth_of_the_strain_undoes_it() {
    let after = |ran, slept| {
        let (application, clock) = (Application::default(), ms(10_000));
        strain(&application, BOTH, ran, clock);
        application.sleep(BOTH, clock);
        work(&application, clock + ms(slept))
    };
    assert_eq!([after(249, 0), after(250, 0)], [[Rests; 2], [Fresh; 2]]);
    assert_eq!([after(340, 10), after(340, 11)], [[Fresh; 2], [Rests; 2]]);
    assert_eq!([after(5000, 16), after(5000, 17)], [[Busy; 2], [Rests; 2]]);
}

#[test]
fn an_application_is_busy_after_1200_ms_by_the_clock() {
    let (application, began) = (Application::default(), ms(10_000));
    strain(&application, BOTH, 100, began + ms(100));
    application.run(ms(200), sets(ms(200), ms(200)), began + ms(1000));
    let seen = [1199, 1200].map(|later| work(&application, began + ms(later)));
    assert_eq!(seen, [[Fresh; 2], [Busy; 2]]);
}

#[test]
fn only_a_rest_that_leaves_no_strain_makes_an_application_fresh_again() {
    for (slept, again) in [(44, Busy), (45, Fresh)] {
        let (application, clock) = (Application::default(), ms(10_000));
        strain(&application, BOTH, 5000, clock);
        application.sleep(BOTH, clock);
        let later = clock + ms(slept + 300);
        strain(&application, BOTH, 300, later);
        assert_eq!(work(&application, later), [again; 2]);
    }
}

#[test]
fn an_application_rests_only_while_all_its_queues_are_empty() {
    let (application, clock) = (Application::<Number>::default(), ms(10_000));
    strain(&application, BOTH, 300, clock);
    application.wake(BOTH, clock);
    application.sleep(BOTH, clock);
    let later = clock + ms(100);
    application.wake(BOTH, later);
    assert_eq!(work(&application, later), [Fresh; 2]);
    application.sleep(BOTH, later);
    application.sleep(sets(false, true), later);
    let last = later + ms(100);
    assert_eq!(work(&application, last), [Rests, Fresh]);
}

#[test]
fn time_on_several_cpus_at_once_strains_once() {
    let (application, clock) = (Application::<Number>::default(), ms(10_000));
    strain(&application, BOTH, 200, clock);
    assert_eq!(
        application.run(ms(200), sets(ms(200), ms(200)), clock),
        ms(400).0
    );
    assert!(work(&application, clock) == [Rests; 2] && application.total() == ms(400).0);
    // A job's time does not move the count on, which would hide the front's.
    application.run(ms(60), sets(Nanos::ZERO, Nanos::ZERO), clock + ms(60));
    application.run(ms(60), sets(ms(60), ms(60)), clock + ms(60));
    assert_eq!(work(&application, clock + ms(60)), [Fresh; 2]);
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
            work(&client, desk.clock()).map(|it| it != Rests),
            [counts; 2]
        );
        assert_eq!(desk.counted(Event::RestDiscounted), u64::from(counts));
    }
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
    assert_eq!(work(&client, desk.clock()), [Rests; 2]);
}

#[test]
fn an_account_that_is_given_up_keeps_nothing() {
    let desk = Desk::still();
    let (application, now) = (desk.application(Account(0)).unwrap(), desk.clock());
    let has_chance =
        || (application.chances).take(now, &desk.global().watched_chances, &*desk) == Chance::First;
    desk.report(&desk.process(), report(1, 5));
    strain(application, BOTH, 300, now);
    application.worked_at.set_time(now);
    application.played_until.set_time(now + ms(1000));
    // A front thread gives way to nobody during a chance.
    assert!(application.is_overdrawn(&*desk) && has_chance() && !application.is_overdrawn(&*desk));
    desk.close(FILE);
    assert!(!has_chance() && !application.has_busy_threads(&*desk));
    assert_eq!(work(application, now), [Rests; 2]);
    assert_eq!(application.attention(), Attention::default());
    assert_eq!(application.played_until.time(), Nanos::ZERO);
}
