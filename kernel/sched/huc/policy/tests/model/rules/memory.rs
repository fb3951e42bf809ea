// SPDX-License-Identifier: GPL-2.0

//! Whose pages are spared, and who dies.

use super::desk::{Desk, SHOWN, TINY, TYPED};
use crate::{
    kernel::{Task, TaskRef},
    ms,
};
use huc_policy::{
    machine::Machine,
    memory::{
        spared::Spared,
        victim::{self, Facts},
        State,
    },
    report::Report,
    standing::loan::Context,
    tuning::ATTENTION_MEMORY,
    Word,
};

/// A machine with 900 pages.
struct Scene(Desk, Spared);

impl Scene {
    fn new() -> Self {
        let scene = Self(Desk::new(1), Spared::default());
        scene.press(0, 0);
        scene
    }

    fn press(&self, stalled_percent: u32, swapped: u64) {
        self.0.memory.set(State {
            pages: 900,
            swapped,
            stalled_percent,
        });
    }

    fn window(&self, report: Report, pages: u64) -> TaskRef {
        with(self.0.window(report), pages, 0)
    }

    fn pass(&mut self) -> bool {
        let controller = self.0.controller.borrow();
        self.1.pass(controller.rated(&self.0), &*self.0)
    }

    fn leave(&mut self, window: &Task) {
        self.pass();
        self.0.keep(window, Report::default());
        self.0.run(11_000);
    }

    fn spared<const N: usize>(&mut self, tasks: [&Task; N]) -> [bool; N] {
        self.pass();
        tasks.map(|task| task.thread.process.is_spared.get())
    }
}

fn with(task: TaskRef, pages: u64, adjustment: i32) -> TaskRef {
    task.thread.process.memory.set(Facts {
        pages,
        adjustment,
        age: ms(1000),
    });
    task
}

#[test]
fn what_is_attended_to_is_spared_with_its_server_but_not_its_jobs() {
    let mut scene = Scene::new();
    assert!(!scene.pass());
    let [typed, shown, tiny] = [TYPED, SHOWN, TINY].map(|report| scene.window(report, 10));
    let (job, server) = (scene.0.child(&typed), scene.0.server.clone());
    scene.0.ping(&typed, &job);
    scene.0.run(1000);
    let spared = scene.spared([&typed, &shown, &server, &tiny, &job]);
    assert_eq!(spared, [true, true, true, false, false]);
    scene.1.clear(&*scene.0);
    assert!(!typed.thread.process.is_spared.get());
}

#[test]
fn the_latest_are_spared_first_within_a_third_of_the_memory() {
    let mut scene = Scene::new();
    let left = scene.window(TYPED, 150);
    scene.leave(&left);
    let (small, leak) = (scene.window(SHOWN, 150), scene.window(SHOWN, 301));
    assert_eq!(scene.spared([&left, &small, &leak]), [true, true, false]);
    let third = scene.window(SHOWN, 1);
    assert_eq!(scene.spared([&left, &small, &third]), [false, true, true]);
}

#[test]
fn a_window_that_was_left_is_forgotten_after_some_minutes() {
    let mut scene = Scene::new();
    let left = scene.window(TYPED, 100);
    scene.leave(&left);
    scene.0.run_for(ATTENTION_MEMORY - ms(12_000));
    assert_eq!(scene.spared([&left]), [true]);
    scene.0.run(2000);
    assert_eq!(scene.spared([&left]), [false]);
}

#[test]
fn a_job_that_thrashes_has_at_most_half_of_its_swap_from_left_windows() {
    let mut scene = Scene::new();
    scene.press(0, 500);
    let left = scene.window(TYPED, 100);
    scene.leave(&left);
    let shown = scene.window(SHOWN, 100);
    for (stalled, swapped, is_kept) in [(32, 510, true), (33, 699, false), (90, 700, true)] {
        scene.press(stalled, swapped);
        assert_eq!(scene.spared([&left, &shown]), [is_kept, true]);
    }
}

#[test]
fn reclaim_gets_one_more_try_with_nothing_spared() {
    let desk = Desk::new(1);
    let sparing = &desk.global().sparing;
    sparing.is_wanted.set_flag(true);
    assert!(sparing.suspend(&*desk) && !sparing.is_on(desk.now()));
    assert!(!sparing.suspend(&*desk));
    desk.run(1300);
    assert!(sparing.is_on(desk.now()));
}

#[test]
fn newcomers_with_half_the_applications_memory_lose_their_largest() {
    let mut scene = Scene::new();
    let (window, player) = (scene.window(TYPED, 300), scene.window(SHOWN, 200));
    let compilers = [40, 60, 49].map(|pages| with(scene.0.process(), pages, 0));
    let (old, _thread) = (scene.0.process(), scene.0.sibling(&compilers[0]));
    old.thread.process.memory.set(Facts {
        pages: 200,
        age: ATTENTION_MEMORY,
        adjustment: 0,
    });
    scene.pass();
    let instead_of = |task: &Task| victim::instead_of(task, &*scene.0);
    assert_eq!(instead_of(&window), None);
    with(compilers[2].clone(), 50, 0);
    assert_eq!(instead_of(&window), Some(compilers[1].tid));
    assert_eq!(instead_of(&old), None);
    assert_eq!(instead_of(&with(player, 200, 1)), None);
}
