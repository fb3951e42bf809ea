// SPDX-License-Identifier: GPL-2.0

//! Whose a request to a disk is.

use super::desk::{Desk, FOREVER, SHOWN, TINY, TYPED};
use crate::{
    kernel::{memory::Number, Task},
    ms,
};
use huc_policy::{
    class::application::Desktop,
    disk::sender::{Facts, Sender, Sessions},
    machine::task::Task as _,
    report::Report,
    standing::loan::Context,
    tuning::DISK_PIECE,
};

const READ: Facts = Facts {
    bytes: 4096,
    is_write: false,
    is_async: false,
    is_metadata: false,
    is_urgent: false,
    gives_way: false,
    dirtied: FOREVER,
};
const WRITE: Facts = Facts {
    is_write: true,
    ..READ
};

struct Scene(Desk, Sessions<Number>);

impl Scene {
    fn new() -> Self {
        Self(Desk::new(1), Sessions::IDLE)
    }

    fn send(&self, task: &Task, facts: Facts) -> Option<Sender> {
        Sender::of(task, facts, &self.1, &*self.0)
    }

    /// Sends a read every `millis`, so many `times`, that keeps the disk for `cost` milliseconds.
    fn stream(&self, task: &Task, (times, millis): (u32, u32), cost: u32) -> Option<Sender> {
        for _ in 0..times {
            if self.send(task, READ) == Some(Sender::User) {
                (task.thread.process.disk).charge(ms(cost), self.0.now(), self.0.clock());
            }
            self.0.run(millis);
        }
        self.send(task, READ)
    }
}

#[test]
fn nothing_is_told_apart_while_nobody_attends() {
    let scene = Scene::new();
    assert_eq!(scene.send(&scene.0.process(), READ), None);
}

#[test]
fn only_what_is_played_or_watched_comes_first() {
    let scene = Scene::new();
    let windows = [TYPED, SHOWN, TINY].map(|report| scene.0.window(report));
    let senders = windows.each_ref().map(|it| scene.send(it, READ).unwrap());
    assert_eq!(senders, [Sender::User, Sender::User, Sender::Light]);

    let (gives_way, dirtied, is_urgent) = (true, ms(100), true);
    for facts in [
        Facts { gives_way, ..READ },
        Facts { dirtied, ..READ },
        Facts { is_urgent, ..WRITE },
    ] {
        assert_eq!(scene.send(&windows[0], facts), Some(Sender::Light));
    }
    let save = Facts { dirtied, ..WRITE };
    assert_eq!(scene.send(&windows[0], save), Some(Sender::User));
}

#[test]
fn a_session_is_bulk_while_it_keeps_a_disk_busy() {
    let scene = Scene::new();
    let (_window, shell, daemon) = (scene.0.window(TYPED), scene.0.process(), scene.0.process());
    assert_eq!(scene.stream(&daemon, (100, 40), 0), Some(Sender::Light));
    assert_eq!(scene.stream(&shell, (100, 4), 0), Some(Sender::Bulk));
    let (child, bytes) = (scene.0.child(&shell), DISK_PIECE);
    assert_eq!(scene.send(&child, WRITE), Some(Sender::Bulk));
    let large = Facts { bytes, ..WRITE };
    assert_eq!(scene.send(&child, large), Some(Sender::Paced));

    scene.0.run(2000);
    assert_eq!(scene.send(&child, READ), Some(Sender::Light));
    scene.1.waited(child.session(), ms(2000), scene.0.now());
    assert_eq!(scene.send(&child, READ), Some(Sender::Bulk));
}

#[test]
fn what_others_may_wait_for_is_never_held() {
    let scene = Scene::new();
    let (_window, job) = (scene.0.window(TYPED), scene.0.process());
    let (is_async, is_metadata, is_urgent) = (true, true, true);
    let writeback = Facts { is_async, ..WRITE };
    assert_eq!(scene.send(&job, writeback), Some(Sender::Paced));
    scene.stream(&job, (100, 4), 0);
    let metadata = Facts {
        is_metadata,
        ..writeback
    };
    for facts in [metadata, Facts { is_urgent, ..READ }] {
        assert_eq!(scene.send(&job, facts), Some(Sender::Light));
    }
    job.is_kthread.set(true);
    assert_eq!(scene.send(&job, metadata), Some(Sender::Journal));
}

#[test]
fn a_stream_loses_its_place_and_a_film_does_not() {
    let scene = Scene::new();
    let [stream, film] = [(); 2].map(|()| scene.0.window(SHOWN));
    assert_eq!(scene.stream(&stream, (90, 100), 100), Some(Sender::User));
    // Requests that overlap are not each paid for in full.
    assert_eq!(scene.stream(&stream, (100, 0), 100), Some(Sender::User));
    scene.stream(&stream, (20, 100), 100);
    let is_first = |_: &_| scene.stream(&stream, (1, 100), 100) == Some(Sender::User);
    assert!((9..=11).contains(&(0..30).filter(is_first).count()));
    assert_eq!(scene.stream(&film, (400, 100), 30), Some(Sender::User));
}

#[test]
fn a_start_keeps_its_place_for_as_long_as_it_waits_for_the_disk() {
    let scene = Scene::new();
    let terminal = scene.0.window(TYPED);
    let [program, idler] = [(); 2].map(|()| scene.0.child(&terminal));
    scene.0.burst(&program, ms(200));
    scene.0.keep(&terminal, Report::default());
    scene.0.report(&terminal, Report { input: 1, ..TYPED });
    assert_eq!(scene.stream(&program, (80, 100), 10), Some(Sender::User));
    assert_eq!(scene.send(&idler, READ), Some(Sender::Light));
}
