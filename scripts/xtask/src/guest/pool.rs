// SPDX-License-Identifier: GPL-2.0

//! Runs guests side by side, but only while each of their busy threads can have a core.

use std::sync::mpsc;
use std::thread;

use super::machine::Machine;
use crate::host::cores;

/// Calls `work` for each job, earlier ones first, with `most` at a time at most.
pub fn run<T: Send>(
    mut waiting: Vec<(Machine, T)>,
    most: usize,
    work: impl Fn(&Machine, T) + Sync,
) {
    let (finished, finishes) = mpsc::channel();
    let (mut guests, mut busy) = (0, 0);
    thread::scope(|scope| {
        while !waiting.is_empty() {
            let fits = |(machine, _): &(Machine, T)| {
                guests == 0 || (guests < most && busy + machine.host_cores() <= cores())
            };
            if let Some(index) = waiting.iter().position(fits) {
                let (machine, job) = waiting.remove(index);
                let (finished, work) = (finished.clone(), &work);
                guests += 1;
                busy += machine.host_cores();
                scope.spawn(move || {
                    work(&machine, job);
                    finished.send(machine.host_cores())
                });
            } else if let Ok(freed) = finishes.recv() {
                guests -= 1;
                busy -= freed;
            }
        }
    });
}
