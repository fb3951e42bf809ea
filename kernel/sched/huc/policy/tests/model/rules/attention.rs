// SPDX-License-Identifier: GPL-2.0

//! The row that the reports and the input devices give an application.

use super::desk::{report, Desk, SECOND_FILE, SHOWN, TINY, TYPED};
use crate::{
    kernel::{Kernel, TaskRef},
    ms,
};
use huc_policy::{
    class::attention::{
        starting_until,
        Attended::{Neither, Played, Watched},
        Attention,
    },
    event::Event,
    level::Level,
    report::Report,
    task::wake::{self, Cause},
    units::Nanos,
};

fn drawn(output: u32, area: u32) -> Report {
    Report {
        area,
        ..report(0, output)
    }
}

/// A desktop that has a sound server too.
fn with_sound() -> (Desk, TaskRef) {
    let desk = Desk::still();
    let sound = desk.process();
    desk.open(SECOND_FILE, &sound).unwrap();
    desk.make_sound_server(SECOND_FILE);
    (desk, sound)
}

#[test]
fn a_window_is_watched_by_the_area_of_one_frame_or_without_that_by_its_rate() {
    for (report, row) in [
        (drawn(2, 8000), Watched),
        (drawn(50_000_000, 7999), Neither),
        (drawn(100_000, 0), Watched),
        (drawn(99_999, 0), Neither),
    ] {
        assert_eq!(Attention::of(report, 0, true).attended(), row, "{report:?}");
    }
}

#[test]
fn only_the_newest_input_is_played() {
    let rows = [(4, 4), (3, 4), (0, 0)]
        .map(|(input, newest)| Attention::of(report(input, 5), newest, true).attended());
    assert_eq!(rows, [Played, Neither, Neither]);
}

#[test]
fn any_sound_or_a_recording_is_watched_and_no_sound_is_seen() {
    let recorder = Report {
        captures: true,
        ..report(0, 1)
    };
    let reports = [
        (report(0, 1), false),
        (SHOWN, false),
        (report(0, 0), false),
        (recorder, true),
    ];
    let rows = reports.map(|(it, sees_display)| Attention::of(it, 0, sees_display).attended());
    assert_eq!(rows, [Watched, Watched, Neither, Watched]);
}

#[test]
fn two_reporters_attention_adds_up() {
    let none = Attention::default();
    let parts = [
        Attention {
            input: true,
            ..none
        },
        Attention { seen: true, ..none },
        Attention {
            heard: true,
            ..none
        },
        Attention {
            captures: true,
            ..none
        },
        Attention {
            serves: Watched,
            ..none
        },
        Attention {
            serves: Played,
            ..none
        },
    ];
    for it in parts {
        assert_eq!(
            [none.combined(it), it.combined(none), it.combined(it)],
            [it; 3]
        );
    }
    assert_eq!(parts[4].combined(parts[5]), parts[5]);
}

#[test]
fn what_is_heard_and_seen_is_played_and_so_are_both_its_servers() {
    for (picture, row) in [(SHOWN, Played), (TINY, Watched)] {
        let (desk, sound) = with_sound();
        let player = desk.window(picture);
        desk.report_by((SECOND_FILE, &sound), &player, TINY)
            .unwrap();
        let rows = [&player, &desk.server, &sound].map(|it| desk.row(it));
        assert_eq!(rows, [row; 3]);
    }
}

#[test]
fn one_applications_sound_and_anothers_picture_make_nothing_played() {
    let (desk, sound) = with_sound();
    let (film, music) = (desk.window(SHOWN), desk.process());
    desk.report_by((SECOND_FILE, &sound), &music, TINY).unwrap();
    let rows = [&film, &music, &desk.server, &sound].map(|it| desk.row(it));
    assert_eq!(rows, [Watched; 4]);
}

#[test]
fn a_server_is_in_the_row_of_its_best_client() {
    let desk = Desk::still();
    let rows = [TINY, SHOWN, TYPED, TINY].map(|report| {
        desk.window(report);
        desk.row(&desk.server)
    });
    assert_eq!(rows, [Neither, Watched, Played, Played]);
}

#[test]
fn a_window_that_grows_or_shrinks_changes_its_row_before_the_pass() {
    let desk = Desk::still();
    let window = desk.window(drawn(5000, 100));
    desk.run(200);
    desk.busy(window.clone());
    assert_eq!(window.level(), Level::Light);
    desk.report(&window, drawn(5000, 9000));
    assert_eq!(window.level(), Level::Output);
    desk.report(&window, drawn(5000, 100));
    assert_eq!(desk.row(&window), Neither);
}

#[test]
fn a_change_of_input_changes_the_rows_at_once_and_promotes_who_gets_it() {
    let desk = Desk::new(1);
    let (game, editor) = (
        desk.busy(desk.window(report(3, 5))),
        desk.window(report(4, 5)),
    );
    desk.run(400);
    assert_eq!((game.level(), desk.row(&editor)), (Level::Other, Played));
    desk.report(&game, report(5, 5));
    assert_eq!((game.level(), desk.row(&editor)), (Level::Input, Watched));
    // Its last input is over a second old.
    desk.report(&editor, report(3, 5));
    assert_eq!(desk.row(&editor), Neither);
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
fn a_client_that_connects_after_input_is_played_while_it_starts() {
    for (input, level) in [(1, Level::Played), (0, Level::Other)] {
        let desk = Desk::new(1);
        desk.report(&desk.process(), report(input, 5));
        let client = desk.busy(desk.window(report(0, 1)));
        desk.run(1100);
        assert_eq!(
            (client.level(), desk.counted(Event::Launch)),
            (level, u64::from(input))
        );
    }
}

#[test]
fn a_reporter_or_a_remapper_is_played_for_a_second_after_a_device_has_woken_it() {
    for is_remapper in [false, true] {
        let desk = Desk::still();
        let remapper = desk.process();
        wake::input_written::<Kernel>(&remapper);
        let (task, cause) = match is_remapper {
            true => (&remapper, Cause::GrabbedDevice),
            false => (&desk.server, Cause::Device),
        };
        desk.wake(task, cause, &desk.running(0), false);
        assert_eq!(task.level(), Level::Input);
        desk.sleep(task);
        let rows = [999, 1].map(|later| {
            desk.run(later);
            desk.row(task)
        });
        assert_eq!(rows, [Played, Neither]);
    }
}

#[test]
fn a_device_that_wakes_a_window_does_not_make_it_played() {
    let desk = Desk::still();
    let window = desk.window(TINY);
    desk.wake(&window, Cause::Device, &desk.running(0), false);
    assert_eq!(desk.row(&window), Neither);
}
