// SPDX-License-Identifier: GPL-2.0

//! Runs the items of `test` and `bench` side by side, and keeps their results in the cache, so that
//! a second run does only what is missing or stale.

pub mod inputs;
pub mod item;
mod queue;
pub mod records;
pub mod report;
pub mod rig;
#[cfg(test)]
mod tests;
mod workers;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;

use crate::host::{cores, step};
use item::Item;
use queue::{Entry, Queue, HOST_JOBS};
use records::Records;
use report::{roughly, Report, Verdict};
use workers::{Finished, Workers};

#[derive(Args)]
#[group(id = "Resuming")]
pub struct Options {
    /// Run everything, whatever results earlier runs have kept
    #[arg(long)]
    fresh: bool,
    /// Start nothing more after this long; the same command later does the rest
    #[arg(long = "for", value_name = "MINUTES", value_parser = parse_minutes)]
    limit: Option<Duration>,
}

fn parse_minutes(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().map(|minutes: f64| 60.0 * minutes);
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    (time.filter(|time| !time.is_zero())).ok_or("not a number of minutes above 0")
}

pub struct Runner {
    /// Whether a kept result stands in for running its item.
    pub reuses: bool,
    /// Whether results are kept. A failure removes the kept one in any case.
    pub keeps: bool,
    /// Whether the items of one guest may be divided among several, as cores become free.
    pub splits: bool,
    deadline: Option<Instant>,
    cores: usize,
}

/// The items that have to run, after the builds that they need.
struct Pending<'a> {
    items: Vec<&'a Item<'a>>,
    builds: usize,
    /// Where each item after the builds is in the report.
    places: Vec<usize>,
}

impl<'a> Pending<'a> {
    fn new(all: &'a [Item<'a>], report: &Report) -> Self {
        let is_pending = |&place: &usize| report.verdicts[place].1 == Verdict::NotRun;
        let places: Vec<_> = (0..all.len()).filter(is_pending).collect();
        let needs = || places.iter().flat_map(|&place| &all[place].needs);
        let mut items: Vec<&Item> = Vec::new();
        for build in needs() {
            if items.iter().all(|other| other.name != build.name) {
                items.push(build);
            }
        }
        // What most items wait for comes first.
        let demand = |build: &Item| needs().filter(|it| it.name == build.name).count();
        items.sort_by_cached_key(|build| std::cmp::Reverse(demand(build)));
        let builds = items.len();
        items.extend(places.iter().map(|&place| &all[place]));
        Self {
            items,
            builds,
            places,
        }
    }

    fn entry(&self, number: usize, records: &Records) -> Entry {
        let item = self.items[number];
        let is_needed = |&build: &usize| {
            let mut needs = item.needs.iter();
            needs.any(|it| it.name == self.items[build].name)
        };
        let is_built = number < self.builds && records.result(item.result_key()).is_some();
        Entry {
            cores: item.cores,
            boot: item.boot.clone(),
            needs: (0..self.builds).filter(is_needed).collect(),
            expected: match is_built {
                true => Duration::ZERO,
                false => records.duration(item.duration_key()).unwrap_or(item.guess),
            },
        }
    }
}

impl Runner {
    /// The time of `--for` counts from now.
    pub fn new(options: &Options) -> Self {
        Self {
            reuses: !options.fresh,
            keeps: true,
            splits: true,
            deadline: (options.limit).and_then(|limit| Instant::now().checked_add(limit)),
            cores: cores(),
        }
    }

    /// Prints each verdict as it comes. The summary is left to the caller.
    pub fn run(&self, cache: &Path, items: &[Item]) -> Result<Report> {
        let records = &Records::open(cache)?;
        let mut report = Report::default();
        for item in items {
            let kept = records.result(item.result_key()).filter(|_| self.reuses);
            let verdict = kept.map_or(Verdict::NotRun, Verdict::Reused);
            report.verdicts.push((item.name.clone(), verdict));
        }
        let pending = Pending::new(items, &report);
        let entries = (0..pending.items.len()).map(|number| pending.entry(number, records));
        let mut entries: Vec<_> = entries.collect();
        if !entries.is_empty() {
            let (count, time) = (pending.places.len(), roughly(self.expect(&entries)));
            let reused = items.len() - count;
            step::say(&format!("{count} to run, in {time}; {reused} reused"));
        }

        // The builds for the commonest guest have the CPU first. Guests come next, and the rest of
        // the host's work fills the time in which they sleep. Builds are numbered by demand.
        let guests = || entries.iter().filter(|entry| entry.cores > 0);
        let commonest = guests().map(|entry| entry.needs.clone()).min();
        let is_filler = |number: usize| {
            let is_awaited = |builds: &Vec<usize>| builds.contains(&number);
            pending.items[number].cores == 0 && commonest.as_ref().is_some_and(|it| !is_awaited(it))
        };
        let workers = Workers {
            items: &pending.items,
            is_filler: &is_filler,
            deadline: self.deadline,
            queue: Queue::new(entries.clone(), self.cores, self.splits).into(),
            changed: Default::default(),
        };
        let mut touched = None;
        workers.run(self.cores + HOST_JOBS, |finished| {
            let (number, item) = (finished.number, pending.items[finished.number]);
            let is_news = !std::mem::take(&mut entries[number].expected).is_zero();
            let place = (number.checked_sub(pending.builds)).map(|it| pending.places[it]);
            if place.is_some() || finished.result.is_err() || finished.took.as_secs() > 0 {
                step::say(&describe(item, &finished));
            }
            if let Err(error) = self.keep(records, item, &finished, is_news, &mut touched) {
                step::say(&format!("warning: {error:#}"));
            }
            match (place, finished.result) {
                (Some(place), Ok(record)) => report.verdicts[place].1 = Verdict::Done(record),
                (Some(place), Err(_)) => report.verdicts[place].1 = Verdict::Failed,
                (None, Ok(_)) => {}
                (None, Err(_)) => report.failed_builds.push(item.name.clone()),
            }
        });
        if let Some(file) = touched {
            let file = file.display();
            step::say(&format!(
                "{file} changed during the run, so later results that depend on it were not kept"
            ));
        }
        report.time_left = self.expect(&entries);
        Ok(report)
    }

    /// As if every core were always busy, unless one item alone takes longer.
    fn expect(&self, entries: &[Entry]) -> Duration {
        let work = |entry: &Entry| entry.expected * entry.cores.clamp(1, self.cores) as u32;
        let shared = entries.iter().map(work).sum::<Duration>() / self.cores as u32;
        let timed = entries.iter().filter(|entry| entry.cores > 0);
        (timed.map(|entry| entry.expected)).fold(shared, Duration::max)
    }

    /// The time of a build that was expected to be in the cache is no news of how long it takes.
    fn keep(
        &self,
        records: &Records,
        item: &Item,
        finished: &Finished,
        is_news: bool,
        touched: &mut Option<PathBuf>,
    ) -> Result<()> {
        let Ok(record) = &finished.result else {
            return records.forget(item.result_key());
        };
        if is_news && !finished.took.is_zero() {
            records.keep_duration(item.duration_key(), finished.took)?;
        }
        match item.inputs.touched() {
            Some(file) => *touched = Some(file.to_owned()),
            None if self.keeps => records.keep(item.result_key(), record)?,
            None => {}
        }
        Ok(())
    }
}

/// The verdict, with the item's notes and its error below it.
fn describe(item: &Item, finished: &Finished) -> String {
    let (verdict, error) = match &finished.result {
        Ok(record) if record.known_failure.is_some() => ("KNOWN", String::new()),
        Ok(_) => ("ok  ", String::new()),
        Err(error) => ("FAIL", format!("{error:#}")),
    };
    let (title, seconds) = (item.title(), finished.took.as_secs_f32());
    let clock = if item.cores == 0 { " of CPU" } else { "" };
    let details = finished.notes.lines().chain(error.lines());
    let head = format!("{verdict} {title} ({seconds:.1} s{clock})");
    details.fold(head, |text, line| text + "\n       " + line)
}
