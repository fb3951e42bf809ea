// SPDX-License-Identifier: GPL-2.0

//! What a reporter can do that is not the display server.

use super::desk::{report, Desk, FILE, SECOND_FILE, SHOWN, TYPED};
use crate::kernel::{Task, TaskRef};
use huc_policy::{
    class::attention::Attended::{Neither, Played, Watched},
    control::{
        reporters::FileId,
        trust::{input_seen, Trust},
        Refusal,
    },
    event::Event,
    report::Report,
};

const THIRD_FILE: FileId = FileId(3);

/// A desk at which nobody has typed, and an outsider that has two files open.
fn with_an_outsider() -> (Desk, TaskRef) {
    let desk = Desk::still();
    let outsider = desk.process();
    for file in [SECOND_FILE, THIRD_FILE] {
        desk.open(file, &outsider).unwrap();
    }
    desk.run(1);
    (desk, outsider)
}

fn say(desk: &Desk, (file, by): (FileId, &Task), about: &Task, it: Report) -> Result<(), Refusal> {
    let by = (file, &by.thread.process, Trust::Outsider);
    let answer = (desk.controller.borrow_mut()).report(by, (&about.thread.process, it), desk);
    desk.pass();
    answer
}

#[test]
fn an_outsiders_input_lasts_as_long_as_the_users() {
    let (desk, outsider) = with_an_outsider();
    let job = desk.process();
    say(&desk, (SECOND_FILE, &outsider), &job, TYPED).unwrap();
    assert!(!desk.standing(&job).is_reported());
    let row_after = |millis| {
        desk.run(millis);
        say(&desk, (SECOND_FILE, &outsider), &job, TYPED).unwrap();
        desk.row(&job)
    };
    input_seen(&*desk);
    assert_eq!([0, 4999, 1].map(row_after), [Played, Played, Neither]);
    assert_eq!(desk.counted(Event::InputDoubted), 3);
}

#[test]
fn all_outsiders_together_make_one_process_played() {
    let (desk, outsider) = with_an_outsider();
    let [game, jobs @ ..] = [(); 4].map(|()| desk.process());
    input_seen(&*desk);
    desk.report(&game, TYPED);
    for (file, job) in [SECOND_FILE, SECOND_FILE, THIRD_FILE]
        .into_iter()
        .zip(&jobs)
    {
        say(&desk, (file, &outsider), job, TYPED).unwrap();
    }
    let mut rows = jobs.each_ref().map(|job| desk.row(job));
    rows.sort();
    assert_eq!(
        (desk.row(&game), rows),
        (Played, [Watched, Watched, Played])
    );
}

#[test]
fn the_one_that_is_played_has_the_most_input() {
    let (desk, outsider) = with_an_outsider();
    let [new, old] = [(); 2].map(|()| desk.process());
    input_seen(&*desk);
    say(&desk, (SECOND_FILE, &outsider), &new, TYPED).unwrap();
    say(&desk, (THIRD_FILE, &outsider), &old, report(2, 0)).unwrap();
    assert_eq!([desk.row(&new), desk.row(&old)], [Played, Neither]);
}

#[test]
fn what_is_heard_is_played_only_if_the_server_sees_it() {
    let (desk, outsider) = with_an_outsider();
    let film = desk.process();
    desk.make_sound_server(THIRD_FILE);
    for file in [SECOND_FILE, THIRD_FILE] {
        say(&desk, (file, &outsider), &film, SHOWN).unwrap();
        assert_eq!(desk.row(&film), Watched);
    }
    desk.report(&film, SHOWN);
    desk.pass();
    assert_eq!(desk.row(&film), Played);
}

#[test]
fn an_outsider_is_not_played_for_speaking_of_a_game() {
    let (desk, outsider) = with_an_outsider();
    let game = desk.process();
    desk.report(&game, TYPED);
    say(&desk, (SECOND_FILE, &outsider), &game, SHOWN).unwrap();
    let rows = [&desk.server, &outsider].map(|it| desk.row(it));
    assert_eq!(rows, [Played, Watched]);
}

#[test]
fn an_outsider_launches_nothing() {
    let (desk, outsider) = with_an_outsider();
    input_seen(&*desk);
    for it in [TYPED, report(0, 1)] {
        say(&desk, (SECOND_FILE, &outsider), &desk.process(), it).unwrap();
    }
    assert_eq!(desk.counted(Event::Launch), 0);
}

#[test]
fn a_users_opens_are_shared_out_among_programs() {
    let desk = Desk::still();
    let greedy = desk.process();
    desk.report(&greedy, SHOWN);
    let open = |number, program| desk.open_as(FileId(number), &greedy, program);
    let opened = |numbers: std::ops::Range<usize>, program| {
        numbers.filter(|&it| open(it, program).is_ok()).count()
    };
    // The server has the eighth, and never makes way.
    assert_eq!(opened(10..20, 1), 7);
    assert_eq!(desk.counted(Event::ReporterEvicted), 0);
    assert_eq!([opened(20..30, 2), opened(30..40, 3)], [3, 2]);
    assert_eq!(opened(40..50, 1), 0);
    let has = |number| say(&desk, (FileId(number), &greedy), &greedy, SHOWN).is_ok();
    assert_eq!(
        (10..20).filter(|&it| has(it)).count() + (20..30).filter(|&it| has(it)).count(),
        5
    );
    assert!(desk.report_by((FILE, &desk.server), &greedy, SHOWN).is_ok());
}

#[test]
fn another_users_opens_are_left_alone() {
    let desk = Desk::still();
    let [greedy, guest] = [(); 2].map(|()| desk.process());
    guest.user.set(7);
    assert!((2..=8).all(|number| desk.open_as(FileId(number), &greedy, 1).is_ok()));
    assert_eq!(desk.open_as(FileId(9), &guest, 2), Ok(()));
    assert_eq!(desk.counted(Event::ReporterEvicted), 0);
}
