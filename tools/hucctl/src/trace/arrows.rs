// SPDX-License-Identifier: GPL-2.0

//! An arrow from the turn in which a thread began to wait to the first turn of each of its deputies.

use std::collections::BTreeMap;

use serde_json::{json, Value};

use crate::process::Pid;

/// A moment within a turn: a track, and a microsecond.
pub type Point = (usize, u64);

#[derive(Default)]
pub struct Arrows {
    /// Where each thread's latest turn began.
    turns: BTreeMap<Pid, Point>,
    /// Where it ended, if it has.
    ends: BTreeMap<Pid, u64>,
    /// By waiter: the deputy that has yet to run, where its arrow begins, and the kind of wait.
    pending: BTreeMap<Pid, (Pid, Point, String)>,
    drawn: Vec<(Point, Point, String)>,
}

impl Arrows {
    /// `next` takes a CPU over from `previous`.
    pub fn switch(&mut self, previous: Option<Pid>, next: Pid, at: Point) {
        self.ends.extend(previous.map(|thread| (thread, at.1)));
        self.ends.remove(&next);
        self.turns.insert(next, at);
        self.pending.retain(|_, (deputy, from, kind)| {
            let has_run = *deputy == next;
            (self.drawn).extend(has_run.then(|| (*from, at, kind.clone())));
            !has_run
        });
    }

    /// At `time`, `waiter` gets `deputy`, or with zero none.
    pub fn wait(&mut self, waiter: Pid, deputy: Pid, kind: &str, time: u64) {
        self.pending.remove(&waiter);
        let Some(&(track, began)) = self.turns.get(&waiter).filter(|_| deputy != 0) else {
            return;
        };
        let ended = self.ends.get(&waiter).copied().unwrap_or(time);
        let from = (track, ended.saturating_sub(1).max(began));
        match self.turns.get(&deputy) {
            Some(&(track, _)) if !self.ends.contains_key(&deputy) => {
                self.drawn.push((from, (track, time), kind.into()));
            }
            _ => drop(self.pending.insert(waiter, (deputy, from, kind.into()))),
        }
    }

    /// The two flow events of each, on the tracks of `group`.
    pub fn into_events(self, group: u32) -> impl Iterator<Item = Value> {
        let arrows = self.drawn.into_iter().enumerate();
        arrows.flat_map(move |(id, (from, to, kind))| {
            [("s", from), ("f", to)].map(|(phase, (track, time))| {
                json!({
                    "ph": phase, "bp": "e", "id": id, "pid": group, "tid": track, "ts": time,
                    "cat": "wait", "name": kind,
                })
            })
        })
    }
}
