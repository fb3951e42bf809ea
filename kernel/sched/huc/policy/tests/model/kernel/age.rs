// SPDX-License-Identifier: GPL-2.0

//! Gives the run queues a past.

use super::{Kernel, Task};
use huc_policy::{
    class::{
        application::Desktop,
        grade::{Grade, Weight},
    },
    level::Level,
    machine::rq::Rq,
    rq::context::Local,
    standing::loan::Account,
    state::cpu::CpuState,
    units::Nanos,
};

const DAY: Nanos = Nanos(24 * 3600 * Nanos::SECOND.0);

impl Kernel {
    /// Lets a year go by before the boot, in which so many `applications` spin at every level.
    ///
    /// A yield that takes microseconds is charged as milliseconds, so a day counts for so many
    /// `days`. That takes an application's virtual time round several times, and a thread's once.
    pub fn age(&mut self, applications: u16, days: u64) {
        let grades = Level::QUEUES.into_iter().flat_map(|level| {
            (0..applications).map(move |account| Grade {
                account: match level {
                    Level::Kthread | Level::Light => Account::NONE,
                    _ => Account(account),
                },
                weight: Weight::LEAST,
                ..Grade::plain(level)
            })
        });
        let spinners: Vec<_> = (1..).map(Task::nobody).zip(grades).collect();
        let born = self.clock();
        for cpu in 0..self.cpus.len() {
            self.clock.set(born);
            let mut rq = self.lock(cpu);
            for (task, grade) in &spinners {
                let (local, entity) = (Local::of(&*rq, self), &mut *task.entity.borrow_mut());
                rq.queue().enqueue((task, entity), *grade, true, &local);
            }
            for _ in 0..365 {
                self.clock.set(self.clock() + DAY);
                let (local, queue) = (Local::of(&*rq, self), rq.queue());
                queue.sync(&local);
                for (task, grade) in &spinners {
                    let entity = &mut *task.entity.borrow_mut();
                    queue.set_next(entity);
                    queue.charge(entity, *grade, Nanos(DAY.0 * days), &local);
                    queue.reposition(task, entity);
                }
            }
            for (task, _) in &spinners {
                let local = Local::of(&*rq, self);
                rq.queue().dequeue(&mut task.entity.borrow_mut(), &local);
            }
            drop(rq);
            // A yield draws on the light budget only for the time that it really takes.
            self.cpus[cpu].state = CpuState::default();
        }
        self.clock.set(self.clock() + DAY);
    }
}
