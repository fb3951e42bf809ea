// SPDX-License-Identifier: GPL-2.0

//! The pieces that a run consists of: tests or measurements, and the builds that they need.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{anyhow, Error, Result};

use super::inputs::Inputs;
use super::records::Record;
use crate::guest::machine::Machine;
use crate::guest::protocol::{Job, Outcome};
use crate::guest::{Boot, Guest};
use crate::host::key::Key;
use crate::host::step::Step;
use crate::host::Host;

type Work<'a> = dyn Fn(&mut Attempt) -> Result<()> + Send + Sync + 'a;

/// What is run, kept and reused as a whole.
#[derive(Clone)]
pub struct Item<'a> {
    pub name: String,
    /// Tells the copies of a repeated item apart.
    pub(super) round: Option<u32>,
    pub(super) inputs: Inputs,
    pub(super) guess: Duration,
    /// The cores that are set aside for it. With none, it takes what the guests leave.
    pub(super) cores: usize,
    /// Items with the same one may follow each other in one guest.
    pub(super) boot: Option<String>,
    pub(super) needs: Vec<Arc<Item<'a>>>,
    pub(super) work: Arc<Work<'a>>,
}

impl<'a> Item<'a> {
    /// `seconds` stands in for its time until that has been measured: of CPU time, or of the clock
    /// for an item with cores of its own. Times are kept apart for each such guess, so one that
    /// follows the item's settings or the state of its build directory is never mixed up.
    pub fn new(
        name: impl Into<String>,
        inputs: Inputs,
        seconds: u64,
        work: impl Fn(&mut Attempt) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        Self {
            name: name.into(),
            round: None,
            inputs,
            guess: Duration::from_secs(seconds),
            cores: 0,
            boot: None,
            needs: Vec::new(),
            work: Arc::new(work),
        }
    }

    /// For work that has time limits, or that must not run beside others of its kind. It gets all
    /// of the host's cores if there are fewer.
    pub fn on_cores(self, cores: usize) -> Self {
        Self { cores, ..self }
    }

    /// It shares its guest with the other items of this `machine` and `set_up`.
    pub fn in_guest(self, machine: &Machine, set_up: &str) -> Self {
        let boot = Some(format!("{machine:?} {set_up}"));
        Self { boot, ..self }.on_cores(machine.host_cores())
    }

    pub fn needs<T>(mut self, build: &Build<'a, T>) -> Self {
        self.needs.push(build.item.clone());
        self
    }

    pub fn in_round(self, round: u32) -> Self {
        let round = Some(round);
        Self { round, ..self }
    }

    /// Its result is its round's own, and stands in for no other round's.
    pub fn kept_apart(self) -> Self {
        let inputs = self.inputs.with(self.title());
        Self { inputs, ..self }
    }

    /// It shares its guest with no item of another `number`.
    pub fn in_boot(self, number: u32) -> Self {
        let boot = self.boot.map(|boot| format!("{boot} {number}"));
        Self { boot, ..self }
    }

    pub(super) fn title(&self) -> String {
        match self.round {
            Some(round) => format!("{} #{round}", self.name),
            None => self.name.clone(),
        }
    }

    pub(super) fn result_key(&self) -> Key {
        self.inputs.key().with(&self.name)
    }

    pub(super) fn duration_key(&self) -> Key {
        let key = Key::default().with(&self.name);
        key.with(self.guess.as_secs().to_le_bytes())
    }
}

/// Something that items need. It is made before them, unless all of their results are reused.
#[derive(Clone)]
pub struct Build<'a, T> {
    item: Arc<Item<'a>>,
    get: Arc<dyn Fn() -> Result<T> + Send + Sync + 'a>,
}

impl<'a, T: Clone + Send + Sync + 'a> Build<'a, T> {
    /// `make` has a cache of its own, so `inputs` only tell whether it will take any time.
    pub fn new(
        name: &str,
        inputs: Inputs,
        seconds: u64,
        make: impl Fn() -> Result<T> + Send + Sync + 'a,
    ) -> Self {
        let made = OnceLock::new();
        let get = Arc::new(move || match made.get() {
            Some(value) => Ok(T::clone(value)),
            None => make().map(|value| made.get_or_init(|| value).clone()),
        });
        let work = get.clone();
        let name = format!("build/{name}");
        let item = Arc::new(Item::new(name, inputs, seconds, move |_| work().map(drop)));
        Self { item, get }
    }

    pub fn get(&self) -> Result<T> {
        (self.get)()
    }
}

/// One run of an item.
pub struct Attempt {
    title: String,
    /// Printed under the verdict.
    pub notes: String,
    /// Kept, unless the item fails.
    pub record: Record,
    /// What the item before left running, and the next one will find.
    pub guest: Option<Guest>,
}

impl Attempt {
    pub(super) fn new(item: &Item, guest: Option<Guest>) -> Self {
        Self {
            title: item.title(),
            notes: String::new(),
            record: Record::default(),
            guest,
        }
    }

    /// A name for its files that no other attempt of the run has.
    pub fn label(&self) -> String {
        self.title.replace(['/', ' '], "-")
    }

    /// For its commands, with a log in `target/huc/`.
    pub fn step(&self, host: &Host) -> Result<Step> {
        Step::logged_at(host.results()?.join(self.label() + ".log"), &self.title)
    }

    /// Runs `job` in the guest, which is booted if there is none, and adds its output to the notes.
    /// An error means that the guest itself has failed, and it is not used again.
    pub fn run(&mut self, host: &Host, boot: &Boot, job: &Job, limit: Duration) -> Result<Outcome> {
        let guest = self.guest.take();
        let mut guest = guest.map_or_else(|| Guest::boot(host, boot), Ok)?;
        let outcome = guest.run(job, Some(limit), &mut |_, data| {
            self.notes.push_str(&String::from_utf8_lossy(data));
            Ok(())
        })?;
        self.guest = Some(guest);
        Ok(outcome)
    }

    /// The `error` of a job that failed in a healthy guest, with a copy of its console.
    pub fn with_console(&self, error: Error) -> Error {
        let console = self.guest.as_ref().map(Guest::keep_console);
        anyhow!("{error:#}\n{}", console.unwrap_or_default())
    }
}
