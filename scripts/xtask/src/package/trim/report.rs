// SPDX-License-Identifier: GPL-2.0

//! Tells the user what a kernel will lack.

use std::collections::{BTreeMap, BTreeSet};

use super::Trim;
use crate::build::kconfig::Config;
use crate::package::spelling;

/// Debian's modules that a kernel lacks.
pub struct LeftOut {
    /// The classes of which it lacks none.
    whole: Vec<&'static str>,
    by_class: Vec<(&'static str, Vec<String>)>,
}

impl LeftOut {
    pub fn summary(&self) -> String {
        let counts = self.by_class.iter();
        let counts = counts.map(|(class, names)| format!("{class} ({})", names.len()));
        let kept = String::from_iter(self.whole.iter().map(|class| format!("; {class}")));
        format!(
            "Kept: what is in use{kept}.\nLeft out: other modules for {}.\n\
             To get one later: cargo xtask update --add MODULE",
            Vec::from_iter(counts).join(", ")
        )
    }

    pub fn list(&self) -> String {
        let classes = self.by_class.iter();
        String::from_iter(
            classes.map(|(class, names)| format!("# {class}\n{}\n", names.join("\n"))),
        )
    }
}

impl Trim {
    pub fn left_out(&self, config: &Config) -> LeftOut {
        let mut lacking = BTreeMap::<_, Vec<_>>::new();
        let modules = self.new.0.iter();
        for (name, module) in modules.filter(|(name, _)| !self.is_built(name, config)) {
            let class = self.classes.of(module).map(|it| it.name);
            lacking.entry(class).or_default().push(name.clone());
        }
        let (mut whole, mut by_class) = (Vec::new(), Vec::new());
        for class in &self.classes.0 {
            match lacking.remove(&Some(class.name)) {
                Some(names) => by_class.push((class.name, names)),
                None => whole.extend(class.is_kept.then_some(class.name)),
            }
        }
        LeftOut { whole, by_class }
    }

    /// What is wanted and has no driver in a kernel with `config`, each with what to do about it.
    pub fn losses(&self, config: &Config) -> BTreeMap<String, String> {
        let is_met = |by: &BTreeSet<String>| by.iter().any(|name| self.is_built(name, config));
        let lost = self.needs.iter().filter(|(_, by)| !is_met(by));
        lost.map(|(what, by)| (what.clone(), self.advice(what, by)))
            .collect()
    }

    /// For `what`, whose drivers would be `by`.
    fn advice(&self, what: &str, by: &BTreeSet<String>) -> String {
        let modules = by.iter().filter_map(|name| self.new.0.get(name));
        let options = Vec::from_iter(modules.flat_map(|it| it.options.iter().cloned()));
        if !options.is_empty() {
            let options = options.join(" or ");
            format!("needs {options}. Set that, and what it depends on, with --fragment")
        } else if what.contains(':') {
            "Debian builds no driver for it in this Linux. If Linux has one, set its option with \
             --fragment and add --accept-losses"
                .into()
        } else if self.old.0.contains_key(what) {
            "Debian no longer builds it. If Linux still has it, set its option with --fragment \
             and add --accept-losses"
                .into()
        } else {
            format!(
                "not one of Debian's modules{}. If it comes from DKMS, as NVIDIA's, VirtualBox's \
                 and ZFS do, get a version of it that supports this Linux, add --accept-losses, \
                 and install the linux-headers package too: DKMS then builds it",
                spelling::hint(what, &self.new.0)
            )
        }
    }
}
