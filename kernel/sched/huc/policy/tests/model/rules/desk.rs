// SPDX-License-Identifier: GPL-2.0

//! A desktop that a test drives by hand.

use crate::{
    kernel::{Config, Kernel, Task, TaskRef},
    ms,
};
use huc_policy::{
    class::{
        application::Desktop, attention::Attended, evidence::ThreadKind, grade::Grade, table::Cell,
    },
    control::{
        reporters::FileId,
        trust::{Opener, Trust},
        Refusal,
    },
    event::Event,
    graph::wakeup::Via,
    machine::{task::Task as _, Machine},
    report::{
        role::{Role, FLAG_NO_DISPLAY},
        Report, INPUT_MAX, OUTPUT_SCREEN,
    },
    standing::Standing,
    state::process::Process,
    task::{
        view::{self, TaskView},
        wake::Cause,
    },
    units::Nanos,
};
use std::{cell::RefCell, ops::Deref};

pub const FILE: FileId = FileId(1);
pub const SECOND_FILE: FileId = FileId(2);
pub const TYPED: Report = report(INPUT_MAX, 0);
pub const SHOWN: Report = report(0, OUTPUT_SCREEN);
/// A window too small to be watched.
pub const TINY: Report = report(0, 1000);
pub const FOREVER: Nanos = Nanos(u64::MAX);

pub const fn report(input: u32, output: u32) -> Report {
    Report {
        input,
        output,
        area: 0,
        server: false,
        captures: false,
        wished: false,
    }
}

/// HuC is on, and a display server reports each whole second. The pass comes half a second later.
pub struct Desk {
    kernel: Kernel,
    /// It sleeps until a test wakes it.
    pub server: TaskRef,
    kept: RefCell<Vec<(TaskRef, Report)>>,
}

impl Deref for Desk {
    type Target = Kernel;

    fn deref(&self) -> &Kernel {
        &self.kernel
    }
}

impl Desk {
    pub fn new(cpus: usize) -> Self {
        Self::with(Config {
            tick: ms(4),
            ..Config::new(cpus)
        })
    }

    pub fn with(config: Config) -> Self {
        let desk = Self::without_ticks(config);
        desk.boot(ms(500));
        desk
    }

    /// One CPU, on which a game has been busy for half a second. Its next tick is due.
    pub fn with_a_game() -> (Self, TaskRef) {
        let desk = Self::new(1);
        let game = desk.busy(desk.window(TYPED));
        desk.run(500);
        (desk, game)
    }

    /// One on which time passes at no cost, and only a test calls the pass.
    pub fn still() -> Self {
        Self::without_ticks(Config::new(1))
    }

    pub fn without_ticks(config: Config) -> Self {
        let kernel = Kernel::new(config);
        assert!(kernel.switch_on());
        let desk = Self {
            server: kernel.spawn(),
            kernel,
            kept: RefCell::default(),
        };
        desk.start_asleep(&desk.server);
        desk.open(FILE, &desk.server).unwrap();
        desk
    }

    pub fn open(&self, file: FileId, by: &Task) -> Result<(), Refusal> {
        self.open_as(file, by, 0)
    }

    pub fn open_as(&self, file: FileId, by: &Task, program: u64) -> Result<(), Refusal> {
        let (mut controller, user) = (self.controller.borrow_mut(), by.user.get());
        controller.open((file, Opener { user, program }), &by.thread.process, self)
    }

    /// Makes the reporter that has `file` one that sees no display, as a sound server is.
    pub fn make_sound_server(&self, file: FileId) {
        let role = Role::new(FLAG_NO_DISPLAY, *b"sound\0\0\0\0\0\0\0").unwrap();
        let mut controller = self.controller.borrow_mut();
        controller.set_role(file, role, self).unwrap();
    }

    pub fn close(&self, file: FileId) {
        self.controller.borrow_mut().close(file, self);
    }

    /// From now on, nothing that is played or watched has a chance.
    pub fn withhold_chances(&self) {
        assert!(self.global().watched_chances.admits(false, FOREVER));
    }

    pub fn pass(&self) -> Option<usize> {
        self.controller.borrow_mut().pass(self)
    }

    /// A new process, which sleeps.
    pub fn process(&self) -> TaskRef {
        let task = self.spawn();
        self.start_asleep(&task);
        task
    }

    /// A new process, which has never slept and never will.
    pub fn build(&self) -> TaskRef {
        let task = self.spawn();
        self.start(&task);
        task
    }

    /// A new process in the session of `parent`, which never sleeps.
    pub fn job(&self, parent: &Task) -> TaskRef {
        let task = self.fork(parent, false);
        self.start(&task);
        task
    }

    /// A new process in the session of `parent`, which sleeps.
    pub fn child(&self, parent: &Task) -> TaskRef {
        let task = self.fork(parent, false);
        self.start_asleep(&task);
        task
    }

    /// A new thread of the same process, which sleeps.
    pub fn sibling(&self, of: &Task) -> TaskRef {
        let task = self.fork(of, true);
        self.start_asleep(&task);
        task
    }

    /// A new process, which is reported so from now on, and sleeps.
    pub fn window(&self, report: Report) -> TaskRef {
        let task = self.process();
        self.keep(&task, report);
        task
    }

    /// The same, whose thread has been seen to deliver its output.
    pub fn front(&self, report: Report) -> TaskRef {
        let task = self.window(report);
        view::contact(&task.thread, &self.kernel);
        task
    }

    /// Runs for so many `frames` of 40 ms. Each that finds `task` asleep gives it `millis` of work.
    pub fn play(&self, task: &Task, frames: u32, millis: u32) {
        for _ in 0..frames {
            if !task.is_runnable() {
                self.burst(task, ms(millis));
            }
            self.run(40);
        }
    }

    /// Has a timer wake `task`, which then never sleeps.
    pub fn busy(&self, task: TaskRef) -> TaskRef {
        self.burst(&task, FOREVER);
        task
    }

    /// The same, for a task that may run on `cpu` alone.
    pub fn pinned(&self, cpu: usize, task: TaskRef) -> TaskRef {
        task.allowed.set(1 << cpu);
        self.busy(task)
    }

    /// Has a timer wake `task`, which sleeps again after `work`.
    pub fn burst(&self, task: &Task, work: Nanos) {
        task.work.set(work);
        self.wake(task, Cause::Nobody, &self.running(task.cpu.get()), false);
        self.run_for(Nanos::ZERO);
    }

    /// `from` wakes `to` through that channel.
    pub fn send(&self, from: &Task, to: &Task, via: Via) {
        self.wake(to, Cause::Process(from.id(), via), from, false);
    }

    /// The same with a message, after which `to` sleeps again at once.
    pub fn ping(&self, from: &Task, to: &Task) {
        self.send(from, to, Via::Message);
        self.sleep(to);
    }

    pub fn report_by(
        &self,
        by: (FileId, &Task),
        about: &Task,
        report: Report,
    ) -> Result<(), Refusal> {
        let (by, about) = (
            (by.0, &by.1.thread.process, Trust::Server),
            &about.thread.process,
        );
        (self.controller.borrow_mut()).report(by, (about, report), self)
    }

    /// The server reports once.
    pub fn report(&self, about: &Task, report: Report) {
        self.report_by((FILE, &self.server), about, report).unwrap();
    }

    /// The server reports now, and then each second.
    pub fn keep(&self, about: &Task, report: Report) {
        let mut kept = self.kept.borrow_mut();
        kept.retain(|(task, _)| task.tid != about.tid);
        kept.push((about.into(), report));
        self.report(about, report);
    }

    pub fn run(&self, millis: u32) {
        self.run_for(ms(millis));
    }

    pub fn run_for(&self, time: Nanos) {
        let end = self.clock() + time;
        loop {
            let second = Nanos((self.clock().0 / Nanos::SECOND.0 + 1) * Nanos::SECOND.0);
            while let Some(done) = self.run_until(end.min(second)) {
                self.sleep(&done);
            }
            if end < second {
                return;
            }
            (self.kept.borrow().iter()).for_each(|(task, report)| self.report(task, *report));
        }
    }

    /// The percentage of a CPU that each of `tasks` gets in the next `millis`.
    pub fn shares<const N: usize>(&self, millis: u32, tasks: [&Task; N]) -> [u64; N] {
        let mut before = tasks.map(|task| self.time_run(task)).into_iter();
        self.run(millis);
        let ran = tasks.map(|task| self.time_run(task) - before.next().unwrap());
        ran.map(|ran| (ran.0 * 100 + ms(millis).0 / 2) / ms(millis).0)
    }

    pub fn standing(&self, task: &Task) -> Standing {
        task.thread.process.with(&self.kernel, |standing| *standing)
    }

    /// As `/proc` looks at `task`.
    pub fn view<'a>(&'a self, task: &'a Task) -> TaskView<'a, 'a, Kernel> {
        TaskView {
            task,
            thread: &task.thread,
            entitlement: task.thread.process.entitlement(&self.kernel),
            machine: &self.kernel,
        }
    }

    /// P_in and P_out.
    pub fn ratings(&self, task: &Task) -> (u32, u32) {
        let ratings = self.standing(task).ratings();
        (ratings.input.0, ratings.output.0)
    }

    /// The row of `task` in the table.
    pub fn row(&self, task: &Task) -> Attended {
        let entitlement = self.standing(task).entitlement(&self.kernel).unwrap();
        row_of(Cell::of(&entitlement, ThreadKind::Front, &self.kernel))
    }

    /// How often each of `events` has been counted.
    pub fn counts<const N: usize>(&self, events: [Event; N]) -> [u64; N] {
        events.map(|event| self.counted(event))
    }
}

/// The row of a front thread that has `cell`.
pub fn row_of(cell: Option<Cell>) -> Attended {
    match cell.map(|cell| cell.is_played) {
        None => Attended::Neither,
        Some(false) => Attended::Watched,
        Some(true) => Attended::Played,
    }
}

pub fn grade(task: &Task) -> Grade {
    task.thread.grade().unwrap()
}

#[track_caller]
pub fn assert_near<const N: usize>(got: [u64; N], wanted: [u64; N], margin: u64) {
    let is_near = got.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= margin);
    assert!(is_near, "{got:?} is not within {margin} of {wanted:?}");
}
