// SPDX-License-Identifier: GPL-2.0

//! Gives the run queues a past.

use super::Kernel;
use huc_policy::{
    class::{
        grade::{Grade, Weight},
        light::Budget,
    },
    cpu::group::Entity,
    level::Level,
    standing::loan::Account,
    units::Nanos,
};

const DAY: Nanos = Nanos(24 * 3600 * Nanos::SECOND.0);

impl Kernel<'_> {
    /// Lets a year go by, in which every application spins at every level.
    ///
    /// A yield that takes microseconds is charged as milliseconds, so a day counts for up to two
    /// years. That takes an application's virtual time round several times, and a thread's once.
    pub(super) fn age(&mut self) {
        let accounts = 0..self.plan.applications.len() as u16;
        let grades = Level::QUEUES.into_iter().flat_map(|level| {
            accounts.clone().map(move |account| Grade {
                account: match level {
                    Level::Kthread | Level::Light => Account::NONE,
                    _ => Account(account),
                },
                weight: Weight::LEAST,
                ..Grade::plain(level)
            })
        });
        let grades: Vec<_> = grades.collect();
        let charged = Nanos(DAY.0 * self.rng.u64(600..730));
        let born = self.global.clock;
        for cpu in 0..self.plan.cpus {
            self.global.clock = born;
            let mut spinners: Vec<_> = grades.iter().map(|&it| (it, Entity::new(()))).collect();
            self.with_queue(cpu, |queue, local| {
                for (task, (grade, entity)) in spinners.iter_mut().enumerate() {
                    queue.enqueue((&task, entity), *grade, true, local).unwrap();
                }
            });
            for _ in 0..365 {
                self.global.clock += DAY;
                self.with_queue(cpu, |queue, local| {
                    queue.sync(local);
                    for (task, (grade, entity)) in spinners.iter_mut().enumerate() {
                        queue.set_next(entity);
                        queue.charge(entity, *grade, charged, local);
                        queue.reseat(&task, entity);
                    }
                });
            }
            self.with_queue(cpu, |queue, local| {
                for (_, entity) in &mut spinners {
                    queue.dequeue(entity, local).unwrap();
                }
            });
            // A yield draws on it only for the time that it really takes.
            self.cpus[cpu].budget = Budget::default();
        }
        self.global.clock += DAY;
    }
}
