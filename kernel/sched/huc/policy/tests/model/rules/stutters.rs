// SPDX-License-Identifier: GPL-2.0

//! Which late deliveries are stutters, and who gets the blame.

use super::desk::{Desk, SHOWN, TYPED};
use crate::{
    kernel::{Task, TaskRef},
    ms,
};
use huc_policy::{
    report::Report,
    stutter::{
        incident::{Cause, Rank},
        journal::{Kind, Stutter},
    },
    units::Nanos,
};

/// `task` works for so long, however long that takes, tells the server and sleeps.
fn deliver(desk: &Desk, task: &Task, millis: u32) {
    let done = desk.time_run(task) + ms(millis);
    desk.burst(task, Nanos(u64::MAX));
    while desk.time_run(task) < done {
        desk.run(1);
    }
    desk.ping(task, &desk.server);
    desk.sleep(task);
}

/// Frames of 10 ms, at 25 a second.
fn play(desk: &Desk, film: &Task, frames: u32) {
    for _ in 0..frames {
        deliver(desk, film, 10);
        desk.run(30);
    }
}

fn playing(report: Report) -> (Desk, TaskRef) {
    let desk = Desk::new(1);
    let film = desk.window(report);
    play(&desk, &film, 40);
    (desk, film)
}

fn recorded(desk: &Desk) -> Vec<Stutter> {
    let journal = desk.journal.borrow();
    let all = std::iter::successors(journal.after(0), |it| journal.after(it.number));
    all.copied().collect()
}

fn causes(desk: &Desk) -> Vec<(Kind, Cause)> {
    Vec::from_iter(recorded(desk).iter().map(|it| (it.kind, it.main.cause)))
}

#[test]
fn a_smooth_film_has_none_and_nor_has_a_pause_of_any_length() {
    let (desk, film) = playing(SHOWN);
    for pause in [0, 60, 200, 3000] {
        desk.run(pause);
        play(&desk, &film, 30);
    }
    assert_eq!(causes(&desk), []);
}

#[test]
fn a_real_time_task_is_named_and_its_repeats_take_one_place() {
    let ((desk, film), hog) = {
        let (desk, film) = playing(SHOWN);
        let hog = desk.process();
        desk.make_realtime(&hog);
        ((desk, film), hog)
    };
    for length in [60, 90, 70] {
        desk.burst(&hog, ms(length));
        play(&desk, &film, 3);
    }
    let [it] = recorded(&desk)[..] else {
        panic!("{:?}", causes(&desk));
    };
    assert_eq!(
        (it.main.cause, it.count, it.by.tid),
        (Cause::Cpu, 3, film.tid)
    );
    assert_eq!(
        (it.main.culprit.tid, it.main.culprit.rank),
        (hog.tid, Rank::Realtime)
    );
    assert!((ms(85)..ms(100)).contains(&it.length), "{:?}", it.length);
}

#[test]
fn a_long_frame_is_its_own_fault_until_that_is_the_rhythm() {
    let (desk, film) = playing(SHOWN);
    for _ in 0..10 {
        deliver(&desk, &film, 90);
        desk.run(30);
    }
    assert_eq!(causes(&desk), [(Kind::Frame, Cause::Busy)]);
    assert_eq!(recorded(&desk)[0].count, 1);
}

#[test]
fn a_wait_for_the_disk_counts_only_if_a_frame_is_late_for_it() {
    let (desk, film) = playing(SHOWN);
    let reader = desk.sibling(&film);
    for waiter in [&reader, &film] {
        assert_eq!(causes(&desk), []);
        desk.burst(waiter, ms(1));
        desk.block(waiter);
        match waiter.tid == film.tid {
            true => desk.run(120),
            false => play(&desk, &film, 3),
        }
        deliver(&desk, waiter, 1);
    }
    assert_eq!(causes(&desk), [(Kind::Frame, Cause::Disk)]);
}

#[test]
fn an_answer_is_slow_from_a_tenth_of_a_second_on() {
    let desk = Desk::new(1);
    let editor = desk.window(TYPED);
    for work in [1, 1, 1, 1, 1, 90, 110] {
        assert_eq!(causes(&desk), []);
        desk.run(400);
        deliver(&desk, &editor, work);
    }
    assert_eq!(causes(&desk), [(Kind::Key, Cause::Busy)]);
}

#[test]
fn the_ring_keeps_the_latest() {
    let (desk, film) = playing(SHOWN);
    for _ in 0..70 {
        desk.run(2000);
        play(&desk, &film, 3);
        deliver(&desk, &film, 100);
    }
    let numbers = Vec::from_iter(recorded(&desk).iter().map(|it| it.number));
    assert_eq!(numbers, Vec::from_iter(7..=70));
}
