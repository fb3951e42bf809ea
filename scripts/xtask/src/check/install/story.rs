// SPDX-License-Identifier: GPL-2.0

//! The boots that one system goes through. Each is a test of its own, and the disk is kept between
//! them, so a story goes on from the last boot that passed.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use anyhow::{bail, Context, Result};

use super::system::{Kind, Stock};
use crate::guest::machine::Machine;
use crate::host::{cores, files, Host};
use crate::runner::inputs::Inputs;
use crate::runner::item::{Build, Item};

pub struct Story {
    /// A module in `tests/vm/install/`.
    pub name: &'static str,
    pub kind: Kind,
    /// That module's functions, each with a guess of its minutes.
    pub steps: &'static [(&'static str, u64)],
}

impl Story {
    /// Takes step `number`, after those before it that the kept disk has not been through.
    fn reach(&self, host: &Host, kit: PathBuf, number: usize, notes: &mut String) -> Result<()> {
        let stock = Stock::of(host, self.kind)?;
        let name = format!("install-{}", self.name);
        let (_lock, shelf) = (host.cache.lock(&name)?, host.cache.build_dir(&name));
        // The kit's path has the hash of the packages and of the steps.
        let key = stock.booted.key.with(kit.as_os_str().as_encoded_bytes());
        let before = |step: usize| match step {
            0 => stock.booted.dir.clone(),
            _ => shelf.join(key.with(format!("{:?}", &self.steps[..step])).to_string()),
        };
        let first = (0..=number).rfind(|&step| before(step).exists());
        for step in first.context("the stock system has gone")?..=number {
            let state = host.cache.scratch()?;
            let system = stock.copy(&before(step), state.path(), self.name, &kit)?;
            system.visit(self.steps[step].0, notes)?;
            files::remove(&shelf)?;
            if step + 1 < self.steps.len() {
                files::make_dir(&shelf)?;
                fs::rename(state.path(), before(step + 1))?;
            }
        }
        Ok(())
    }

    pub fn items<'a>(
        &'a self,
        host: &'a Host,
        inputs: &Inputs,
        kit: &Build<'a, PathBuf>,
    ) -> Vec<Item<'a>> {
        let failed = Arc::new(OnceLock::new());
        let item = |(number, &(step, minutes)): (usize, &(&'static str, u64))| {
            let (kit, failed) = (kit.clone(), failed.clone());
            let name = format!("install/{}/{step}", self.name.replace('.', "/"));
            let item = Item::new(name, inputs.clone(), 60 * minutes, move |attempt| {
                if let Some((_, earlier)) = failed.get().filter(|(at, _)| *at < number) {
                    bail!("it follows {earlier}, which has failed");
                }
                let reached = kit.get();
                let reached =
                    reached.and_then(|it| self.reach(host, it, number, &mut attempt.notes));
                reached.inspect_err(|_| _ = failed.set((number, step)))
            });
            // In order, and one story at a time, since they share packages and stock systems.
            (item.in_guest(&Machine::plain(2, false), self.name)).on_cores(cores())
        };
        self.steps.iter().enumerate().map(item).collect()
    }
}
