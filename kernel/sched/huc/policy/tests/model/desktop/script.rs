// SPDX-License-Identifier: GPL-2.0

//! Carries out the running task's script.

use super::{
    plan::Step,
    session::{Actor, Event, Session},
};
use crate::kernel::Task;
use huc_policy::{
    class::application::Desktop,
    graph::wakeup::Via,
    task::{view, wake::Cause},
    units::Nanos,
};

impl Session<'_> {
    fn actor(&mut self, tid: i32) -> &mut Actor {
        self.actors.get_mut(&tid).unwrap()
    }

    /// Takes steps until one needs time, or the task is to lose the CPU.
    pub(super) fn proceed(&mut self, task: &Task) {
        while !self.kernel.is_preempted(task) {
            if task.work.get() > Nanos::ZERO {
                return self.kernel.await_work(task.cpu.get());
            }
            self.step(task);
        }
    }

    fn step(&mut self, task: &Task) {
        let has_server = self.actors.contains_key(&self.reporter.tid);
        let this = self.actor(task.tid);
        if this.awaits_timer {
            return self.kernel.sleep(task);
        }
        let (step, place) = (this.script[this.next_step], this.place);
        let wanted = match step {
            Step::Receive => 1,
            Step::Collect(part) => self.threads[place.application][part].len(),
            _ => 0,
        };
        let this = self.actor(task.tid);
        if this.inbox.len() < wanted {
            this.is_receiving = true;
            return self.kernel.sleep(task);
        }
        this.next_step = (this.next_step + 1) % this.script.len();
        match step {
            Step::Run(time) => task.work.set(time),
            Step::Sleep(time) => self.sleep(task, time, false),
            Step::Key(time) => self.sleep(task, time, true),
            Step::Frame(period) => self.await_frame(task, period),
            Step::Yield => self.kernel.yield_cpu(task),
            Step::Send(part) => {
                for to in self.threads[place.application][part].clone() {
                    self.send(task, to.tid);
                }
            }
            Step::Pass => {
                let part = &self.threads[place.application][place.part];
                self.send(task, part[(place.thread + 1) % part.len()].tid);
            }
            Step::Collect(_) => drop(this.inbox.drain(..wanted)),
            Step::Drain => this.inbox.clear(),
            Step::Receive => this.client = this.inbox.pop_front(),
            Step::Draw if has_server => {
                self.send(task, self.reporter.tid);
                self.kernel.sleep(task);
            }
            Step::Draw => view::contact(&task.thread, &self.kernel),
            Step::Reply => {
                let client = this.client.unwrap();
                self.wake(client, task);
            }
            Step::Fork(work) | Step::Spawn(work) => {
                let child = self.kernel.fork(task, matches!(step, Step::Spawn(_)));
                let script = [Step::Run(work), Step::Exit].into();
                self.add(&child, place, Some(task.tid), script);
                self.kernel.start(&child);
                self.kernel.sleep(task);
            }
            Step::Exit => {
                match this.parent {
                    Some(parent) => self.wake(parent, task),
                    None => self.respond(task),
                }
                self.remove(task.tid);
            }
        }
    }

    fn wake(&self, tid: i32, by: &Task) {
        let cause = Cause::Process(by.id(), Via::Message);
        self.kernel.wake(&self.actors[&tid].task, cause, by, true);
    }

    /// A timer has fired for the thread `tid`, or the server has a `key` for it.
    pub(super) fn call(&mut self, tid: i32, key: bool) {
        let Some(actor) = self.actors.get_mut(&tid) else {
            return;
        };
        (actor.called, actor.awaits_timer) = (Some(self.kernel.clock()), false);
        if !actor.task.is_asleep() {
            return;
        }
        let (cause, current) = match key {
            true => (
                Cause::Process(self.reporter.id(), Via::Message),
                self.reporter.clone(),
            ),
            false => (Cause::Nobody, self.kernel.running(actor.task.cpu.get())),
        };
        self.kernel.wake(&actor.task, cause, &current, false);
    }

    fn send(&mut self, from: &Task, to: i32) {
        let receiver = self.actor(to);
        receiver.inbox.push_back(from.tid);
        let is_polling = receiver.awaits_timer && receiver.script.contains(&Step::Drain);
        if std::mem::take(&mut receiver.is_receiving) || is_polling && receiver.task.is_asleep() {
            self.wake(to, from);
        }
    }

    /// `task` has done what it was called for.
    fn respond(&mut self, task: &Task) {
        let (clock, this) = (self.kernel.clock(), self.actor(task.tid));
        let (response, place) = (this.called.take().map(|called| clock - called), this.place);
        self.outcome(place).responses.extend(response);
    }

    fn sleep(&mut self, task: &Task, time: Nanos, key: bool) {
        self.respond(task);
        self.actor(task.tid).awaits_timer = true;
        self.after(time, Event::Timer { tid: task.tid, key });
        self.kernel.sleep(task);
    }

    /// A film that is late goes straight on to the frame that is due, so it does not rest.
    fn await_frame(&mut self, task: &Task, period: Nanos) {
        let clock = self.kernel.clock();
        let this = self.actor(task.tid);
        let (first, place) = (*this.first_frame.get_or_insert(clock), this.place);
        let current = (clock - first).0 / period.0;
        let next = (this.frame).map_or(current + 1, |last| (last + 1).max(current));
        let lost = this.frame.replace(next).map_or(0, |last| next - last - 1);
        let outcome = self.outcome(place);
        outcome.frames += lost + 1;
        outcome.lost_frames += lost;
        let due = first + Nanos(next * period.0);
        if next > current {
            return self.sleep(task, due - clock, false);
        }
        self.respond(task);
        self.actor(task.tid).called = Some(due);
    }
}
