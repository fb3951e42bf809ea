// SPDX-License-Identifier: GPL-2.0

//! The processes and threads of one view, and their order.
//!
//! Most of them are asleep and off the screen, so names and standings are read on first use.
//! Sorting reads nothing: it takes a process that has not been read to be ordinary.

use std::cell::OnceCell;

use serde::Serialize;

use super::Unit;
use crate::name::Name;
use crate::pace::Pace;
use crate::process::{self, Pid};
use crate::sample::{rounded, Activity, Usage};
use crate::standing::{Standing, Summary};

/// Less is shown as 0.0.
const LEAST_PERCENT: f64 = 0.05;

struct Thread {
    id: Pid,
    usage: Usage,
    name: OnceCell<Name>,
    standing: OnceCell<Option<Standing>>,
}

impl Thread {
    fn standing(&self) -> Option<&Standing> {
        self.standing
            .get_or_init(|| Standing::read(self.id).ok())
            .as_ref()
    }
}

struct Process {
    pid: Pid,
    usage: Usage,
    /// Begins with the first thread.
    threads: Vec<Thread>,
    summary: OnceCell<Option<Summary>>,
}

impl Process {
    fn new(Activity { pid, mut threads }: Activity) -> Self {
        threads.sort_by_key(|&(id, _)| id != pid);
        let thread = |(id, usage)| Thread {
            id,
            usage,
            name: OnceCell::new(),
            standing: OnceCell::new(),
        };
        Self {
            pid,
            usage: threads.iter().map(|&(_, usage)| usage).sum(),
            threads: threads.into_iter().map(thread).collect(),
            summary: OnceCell::new(),
        }
    }

    /// `step` is called before each thread is read.
    fn summary(&self, mut step: impl FnMut()) -> Option<&Summary> {
        let read = || {
            step();
            if !self.threads[0].standing()?.is_rated() {
                return Some(Summary::default());
            }
            let threads = self.threads.iter().inspect(|_| step());
            Some(Summary::of(threads.filter_map(Thread::standing)))
        };
        self.summary.get_or_init(read).as_ref()
    }

    fn known_summary(&self) -> Option<&Summary> {
        self.summary.get()?.as_ref()
    }
}

#[derive(Serialize)]
pub struct Row<'a> {
    pub pid: Pid,
    /// Only in a thread's row.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tid: Option<Pid>,
    pub name: &'a Name,
    /// Absent for another user's process, as is the summary.
    #[serde(flatten)]
    pub standing: Option<&'a Standing>,
    /// The process's, in a thread's row too.
    #[serde(flatten)]
    pub summary: Option<&'a Summary>,
    pub thread_count: usize,
    /// Of one CPU.
    pub cpu_percent: f64,
    pub dispatch_ms: Option<f64>,
}

/// A row that may not have been read yet.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    process: &'a Process,
    thread: Option<&'a Thread>,
}

impl<'a> Place<'a> {
    fn usage(self) -> Usage {
        self.thread
            .map_or(self.process.usage, |thread| thread.usage)
    }

    fn id(self) -> Pid {
        self.thread.map_or(self.process.pid, |thread| thread.id)
    }

    /// The class by which it is sorted and coloured, if that has been read.
    pub fn known_class(self) -> Option<&'a str> {
        let promoted = self
            .process
            .known_summary()
            .and_then(|it| it.promoted.as_deref());
        if self.thread.is_none() && promoted.is_some() {
            return promoted;
        }
        let thread = self.thread.unwrap_or(&self.process.threads[0]);
        Some(&thread.standing.get()?.as_ref()?.class)
    }

    /// Whether it is another user's, and has not run. All that its row could tell is its name.
    pub fn is_blank(self) -> bool {
        let is_unreadable = || self.process.threads[0].standing().is_none();
        self.usage().percent < LEAST_PERCENT && is_unreadable()
    }

    pub fn row(self) -> Row<'a> {
        let thread = self.thread.unwrap_or(&self.process.threads[0]);
        Row {
            pid: self.process.pid,
            tid: self.thread.map(|thread| thread.id),
            name: thread.name.get_or_init(|| process::name(thread.id)),
            standing: thread.standing(),
            summary: self.process.summary(|| ()),
            thread_count: self.process.threads.len(),
            cpu_percent: rounded(self.usage().percent),
            dispatch_ms: self.usage().dispatch_ms().map(rounded),
        }
    }
}

pub struct Table {
    processes: Vec<Process>,
}

impl Table {
    /// Reads the standings of the processes that ran, and of those that `is_wanted` names.
    pub fn new(sample: Vec<Activity>, is_wanted: impl Fn(Pid) -> bool, pace: &mut Pace) -> Self {
        let processes: Vec<_> = sample.into_iter().map(Process::new).collect();
        for process in &processes {
            if process.usage.percent > 0.0 || is_wanted(process.pid) {
                process.summary(|| pace.step());
            }
        }
        Self { processes }
    }

    /// The processes that have been read and found to be rated.
    pub fn rated(&self) -> impl Iterator<Item = Pid> + '_ {
        let is_rated = |process: &&Process| {
            let summary = process.known_summary();
            summary.is_some_and(|summary| summary.ordinary_threads.is_some())
        };
        self.processes
            .iter()
            .filter(is_rated)
            .map(|process| process.pid)
    }

    pub fn sorted(&self, unit: Unit, promoted_first: bool) -> Vec<Place<'_>> {
        let mut places = Vec::new();
        for process in &self.processes {
            let place = |thread| Place { process, thread };
            match unit {
                Unit::Process => places.push(place(None)),
                Unit::Thread => places.extend(process.threads.iter().map(Some).map(place)),
            }
        }
        places.sort_by_cached_key(|place| {
            let rank = match place.known_class().filter(|_| promoted_first) {
                Some("HUCIN") => 0,
                Some("HUCOUT") => 1,
                _ => 2,
            };
            let hundredths = (place.usage().percent * 100.0).round() as i64;
            (rank, -hundredths, place.id())
        });
        places
    }
}

#[cfg(test)]
mod tests {
    use super::{Activity, Pid, Process, Table, Unit, Usage};
    use crate::standing::tests::standing;

    /// Each thread's ID, CPU use and standing.
    fn process(threads: &[(Pid, f64, &str)]) -> Process {
        let usage = |percent| Usage {
            percent,
            ..Usage::default()
        };
        let process = Process::new(Activity {
            pid: threads[0].0,
            threads: threads.iter().map(|it| (it.0, usage(it.1))).collect(),
        });
        for (thread, (.., lines)) in process.threads.iter().zip(threads) {
            thread.standing.set(Some(standing(lines))).unwrap();
        }
        process.summary(|| ());
        process
    }

    #[test]
    fn a_process_is_sorted_by_its_best_thread() {
        let processes = vec![
            process(&[(1, 50.0, "class: OTHER")]),
            process(&[(2, 30.0, "class: OTHER, out: 9"), (3, 2.0, "class: HUCOUT")]),
            process(&[(4, 1.0, "class: HUCIN")]),
        ];
        let table = Table { processes };
        let order = |unit, promoted_first| {
            Vec::from_iter(
                table
                    .sorted(unit, promoted_first)
                    .iter()
                    .map(|place| place.id()),
            )
        };
        assert_eq!(order(Unit::Process, true), [4, 2, 1]);
        assert_eq!(order(Unit::Process, false), [1, 2, 4]);
        assert_eq!(order(Unit::Thread, true), [4, 3, 1, 2]);
        assert_eq!(Vec::from_iter(table.rated()), [2, 4]);
    }

    #[test]
    fn an_idle_process_is_not_read_to_be_sorted() {
        let idle = Activity {
            pid: 1,
            threads: vec![(1, Usage::default())],
        };
        let table = Table::new(vec![idle], |_| false, &mut Default::default());
        assert_eq!(table.sorted(Unit::Thread, true).len(), 1);
        let thread = &table.processes[0].threads[0];
        assert!(thread.standing.get().is_none() && thread.name.get().is_none());
    }
}
