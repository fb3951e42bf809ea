// SPDX-License-Identifier: GPL-2.0

//! All that a build was asked for, and the record of the last one.

use std::collections::BTreeSet;
use std::env;
use std::path::PathBuf;

use anyhow::{ensure, Context, Result};
use serde::{Deserialize, Serialize};

use super::kernel::Wishes;
use super::{output, Part};
use crate::host::files;

/// It holds what the user's files said, and so outlasts them.
#[derive(Default, Deserialize, Serialize)]
pub struct Order {
    pub parts: BTreeSet<Part>,
    pub kernel: Wishes,
    /// What the user has agreed to have no driver for.
    pub accepted_losses: BTreeSet<String>,
    pub out: Option<PathBuf>,
}

impl Order {
    pub fn has_kernel(&self) -> bool {
        self.parts.contains(&Part::Kernel)
    }

    /// Makes the directory for the packages.
    pub fn out_dir(&self) -> Result<PathBuf> {
        let dir = self.out.clone().map_or_else(output::default_dir, Ok)?;
        files::make_dir(&dir)?;
        Ok(dir)
    }

    /// Fails unless the user accepts `losses` now, or has accepted each before.
    pub fn bear(&mut self, losses: BTreeSet<String>, accepts: bool) -> Result<()> {
        let new = Vec::from_iter(losses.difference(&self.accepted_losses).cloned());
        ensure!(
            accepts || new.is_empty(),
            "nothing was built, since there would be no driver for {}. Do as the list above \
             says, or build all the same with --accept-losses",
            new.join(", ")
        );
        self.accepted_losses.extend(losses);
        Ok(())
    }
}

/// The file with the last order for a kernel. It is in neither the cache nor the checkout, which
/// people delete.
pub struct Record(pub PathBuf);

impl Record {
    pub fn of_user() -> Result<Self> {
        let dir = |name| {
            env::var_os(name)
                .map(PathBuf::from)
                .filter(|it| it.is_absolute())
        };
        let state = dir("XDG_STATE_HOME").or_else(|| Some(dir("HOME")?.join(".local/state")));
        let state = state.context("HOME is not set: set XDG_STATE_HOME to a directory")?;
        Ok(Self(state.join("huc/last-build.json")))
    }

    pub fn read(&self) -> Result<Option<Order>> {
        if !self.0.exists() {
            return Ok(None);
        }
        serde_json::from_slice(&files::read(&self.0)?).with_context(|| {
            format!(
                "{} is damaged. Delete it, and give your options to cargo xtask package again",
                self.0.display()
            )
        })
    }

    /// An order without a kernel only adds its parts, so that updates go on bringing one.
    pub fn note(&self, mut order: Order) -> Result<()> {
        if !order.has_kernel() {
            let Some(mut last) = self.read()? else {
                return Ok(());
            };
            last.parts.append(&mut order.parts);
            order = last;
        }
        files::write(&self.0, serde_json::to_vec_pretty(&order)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::kconfig::Config;

    fn order(parts: &[Part], fragment: &str) -> Order {
        let mut order = Order::default();
        order.parts.extend(parts);
        order.kernel.on_top = Config::parse(fragment);
        order
    }

    #[test]
    fn a_build_without_a_kernel_leaves_the_kernels_options_on_record() -> Result<()> {
        let dir = tempfile::tempdir()?;
        let record = Record(dir.path().join("huc/last"));
        record.note(order(&[Part::Sound], ""))?;
        assert!(record.read()?.is_none());
        record.note(order(&[Part::Kernel, Part::Gnome], "CONFIG_A=y"))?;
        record.note(order(&[Part::Kernel], "CONFIG_B=y"))?;
        record.note(order(&[Part::Kwin], ""))?;
        let last = record.read()?.context("no record")?;
        assert_eq!(last.parts, [Part::Kwin, Part::Kernel].into());
        assert_eq!(last.kernel.on_top.to_string(), "CONFIG_B=y\n");

        files::write(&record.0, "{")?;
        assert!(record
            .read()
            .is_err_and(|it| it.to_string().contains("Delete it")));
        Ok(())
    }

    #[test]
    fn accepting_one_loss_does_not_accept_a_later_one() -> Result<()> {
        let losses = |names: &str| names.split(' ').map(String::from).collect();
        let mut order = Order::default();
        assert!(order.bear(losses("nvidia"), false).is_err());
        order.bear(losses("nvidia"), true)?;
        order.bear(losses("nvidia"), false)?;
        let refusal = order.bear(losses("nvidia radio"), false);
        assert!(refusal.is_err_and(|it| it.to_string().contains("driver for radio.")));
        Ok(())
    }
}
