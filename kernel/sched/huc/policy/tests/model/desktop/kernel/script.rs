// SPDX-License-Identifier: GPL-2.0

//! Carries out the running task's script.

use super::{
    task::{Cause, State, Task},
    Event, Kernel,
};
use crate::desktop::plan::Step;
use huc_policy::units::Nanos;

impl Kernel<'_> {
    /// Takes steps until one needs time, or the task is to lose the CPU.
    pub(super) fn proceed(&mut self, cpu: usize) {
        self.update(cpu);
        while self.need_resched & (1 << cpu) == 0 {
            let Some(task) = self.cpus[cpu].running else {
                return;
            };
            if self.tasks[task].left > Nanos::ZERO {
                return self.await_step(cpu);
            }
            self.step(task);
        }
    }

    /// Sets an event for the end of the running task's step. A later one is left to the tick.
    pub(super) fn await_step(&mut self, cpu: usize) {
        let (this, clock) = (&self.cpus[cpu], self.global.clock);
        let left = this.running.map(|task| self.tasks[task].left);
        if let Some(left) = left.filter(|&left| clock + left <= this.next_tick) {
            let picks = this.picks;
            self.after(left, Event::Done { cpu, picks });
        }
    }

    fn step(&mut self, task: usize) {
        let this = &mut self.tasks[task];
        let step = this.script[this.next_step].clone();
        if step == Step::Receive && this.inbox.is_empty() {
            return self.block(task, State::Receiving);
        }
        this.next_step = (this.next_step + 1) % this.script.len();
        match step {
            Step::Run(time) => this.left = time,
            Step::Sleep(time) => self.sleep(task, time, false),
            Step::Key(time) => self.sleep(task, time, true),
            Step::Frame(period) => self.await_frame(task, period),
            Step::Yield => self.yield_cpu(task),
            Step::Send(number) => {
                let to = self.processes[this.process].first_task + number;
                self.send(task, to);
            }
            Step::Receive => this.client = this.inbox.pop_front(),
            Step::Draw => match self.server {
                Some(server) => {
                    self.send(task, server);
                    self.block(task, State::Asleep);
                }
                None => self.contact(task),
            },
            Step::Reply => {
                let client = this.client.unwrap();
                self.wake(client, Cause::Task(task));
            }
            Step::Fork(work) | Step::Spawn(work) => {
                self.fork(task, work, matches!(step, Step::Spawn(_)));
                self.block(task, State::Asleep);
            }
            Step::Exit => {
                let parent = this.parent.unwrap();
                self.wake(parent, Cause::Task(task));
                self.block(task, State::Dead);
            }
        }
    }

    fn send(&mut self, from: usize, to: usize) {
        self.tasks[to].inbox.push_back(from);
        if self.tasks[to].state == State::Receiving {
            self.wake(to, Cause::Task(from));
        }
    }

    fn sleep(&mut self, task: usize, time: Nanos, key: bool) {
        let Task {
            called,
            application,
            ..
        } = self.tasks[task];
        let response = called.map(|called| self.global.clock - called);
        self.outcomes[application].responses.extend(response);
        self.after(time, Event::Timer { task, key });
        self.block(task, State::Asleep);
    }

    /// A film that is late goes straight on to the frame that is due, so it does not rest.
    fn await_frame(&mut self, task: usize, period: Nanos) {
        let (this, clock) = (&mut self.tasks[task], self.global.clock);
        let current = clock.0 / period.0;
        let next = this
            .frame
            .map_or(current + 1, |last| (last + 1).max(current));
        let lost = this.frame.replace(next).map_or(0, |last| next - last - 1);
        let outcome = &mut self.outcomes[this.application];
        outcome.frames += lost + 1;
        outcome.lost_frames += lost;
        if next > current {
            self.sleep(task, Nanos(next * period.0) - clock, false);
        }
    }
}
