// SPDX-License-Identifier: GPL-2.0

//! The scenarios in `tests/vm/`. Those with equal machines share a boot.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use anyhow::{bail, Result};
use serde::Deserialize;

use super::{Options, Suite};
use crate::build::desktop::Desktop;
use crate::build::disks::{self, Disks};
use crate::build::soak;
use crate::guest::machine::Machine;
use crate::guest::protocol::{Job, Outcome};
use crate::guest::Boot;
use crate::host::debian;
use crate::host::files::FileSet;
use crate::host::root::Root;
use crate::runner::item::{Attempt, Item};

/// The host's allowance for starting a desktop and cleaning up, beyond a scenario's own time.
const OVERHEAD: Duration = Duration::from_secs(120);
const DESKTOP_OVERHEAD: Duration = Duration::from_secs(900);
/// How much slower than the host's clock a guest's may run under icount.
const ICOUNT_SLOWDOWN: u32 = 4;
/// A scenario that has never run is guessed to need this part of its time limit.
const USUAL_PART: u64 = 8;

/// One scenario on one machine, as listed by `harness.catalogue`.
#[derive(Deserialize)]
struct Case {
    name: String,
    machine: Machine,
    timeout: u64,
    soak: bool,
    /// A whole desktop, which the ordinary guest lacks.
    desktop: Option<Desktop>,
    /// Its Wayland compositor, be that a whole desktop or sway.
    compositor: Option<Desktop>,
    /// The fault for which it is expected to fail.
    known_failure: Option<String>,
}

impl Case {
    fn title(&self, options: &Options) -> String {
        let prefix = if options.next_desktops { "next" } else { "vm" };
        format!("{prefix}/{}[{}]", self.name, self.machine)
    }

    /// What the suite's guest must have for it, beyond what it always has.
    fn needs(&self, options: &Options) -> Option<Desktop> {
        match options.next_desktops {
            true => self.compositor,
            false => self.desktop,
        }
    }

    fn module(&self) -> String {
        format!("test_{}", self.name.split('/').next().unwrap_or_default())
    }

    /// The agent enforces the scenario's own limit; this one catches a guest that hangs.
    fn host_timeout(&self) -> Duration {
        let slowdown = if self.machine.icount {
            ICOUNT_SLOWDOWN
        } else {
            1
        };
        let overhead = self.desktop.map_or(OVERHEAD, |_| DESKTOP_OVERHEAD);
        Duration::from_secs(self.timeout) * slowdown + overhead
    }
}

pub(super) fn items<'a>(suite: &'a Suite) -> Result<Vec<Item<'a>>> {
    let (host, options) = (suite.host, suite.options);
    let mut cases: Vec<Case> = suite.catalogue("harness.catalogue")?;
    let adds_desktops = options.desktops || options.next_desktops;
    cases.retain(|case| {
        (options.soak || !case.soak)
            && adds_desktops == case.needs(options).is_some()
            && options.selects(&case.title(options))
    });

    let desktops = BTreeSet::from_iter(cases.iter().filter_map(|case| case.needs(options)));
    let desktops = Vec::from_iter(desktops);
    let mut common = suite.guest.with([u8::from(options.huc_off)]);
    if !desktops.is_empty() && !options.list {
        let root = match options.next_desktops {
            true => disks::next_root(host, &desktops)?,
            false => disks::root_for(host, &desktops)?,
        };
        common = common.with(debian::root_key(&root)?);
    }
    let extra = match options {
        _ if options.next_desktops => suite.guess(&Root::Next.own("kwin-reporter"), 300, 2),
        _ if options.desktops => suite.guess("kwin-reporter", 200, 1),
        _ => 0,
    };
    let disks = suite.disks(extra, move || {
        if options.next_desktops {
            return Disks::next(host, &desktops);
        }
        let programs = || soak::programs(host, &suite.linux.source);
        Disks::full(host, &desktops, options.soak.then(programs).transpose()?)
    });

    let sources = FileSet::of(&host.repo.join("tests/vm"))?;
    let (mut inputs, mut items) = (BTreeMap::new(), Vec::new());
    for case in cases {
        let inputs = inputs.entry(case.module()).or_insert_with_key(|module| {
            let used = used_by(module, &sources);
            common.and(&suite.checkout.matching(|path| {
                let in_guest = path.strip_prefix("tests/vm");
                in_guest.is_ok_and(|path| used.contains(module_of(path)))
            }))
        });
        let (machine, set_up) = (case.machine.clone(), format!("{:?}", case.desktop));
        let kernel = suite.kernel(machine.kernel);
        let builds = (kernel.clone(), disks.clone());
        let (title, seconds) = (case.title(options), case.timeout / USUAL_PART);
        let item = Item::new(title, inputs.clone(), seconds, move |attempt| {
            run(suite, &case, &builds.0.get()?, &builds.1.get()?, attempt)
        });
        items.push((item.in_guest(&machine, &set_up).needs(&kernel)).needs(&disks));
    }
    Ok(items)
}

/// The name under which a file of `tests/vm/` is imported, or its package.
fn module_of(path: &Path) -> &str {
    let name = path.to_str().unwrap_or_default();
    name.split(['/', '.']).next().unwrap_or_default()
}

/// `module` and all that it may import, directly or not: every word in a line with an import.
fn used_by<'a>(module: &'a str, sources: &'a FileSet) -> BTreeSet<&'a str> {
    let (mut used, mut unread) = (BTreeSet::new(), vec![module]);
    while let Some(module) = unread.pop() {
        if !used.insert(module) {
            continue;
        }
        for (_, text) in (sources.0.iter()).filter(|(path, _)| module_of(path) == module) {
            let lines = std::str::from_utf8(text).unwrap_or_default().lines();
            let imports = lines.filter(|line| line.contains("import "));
            unread.extend(imports.flat_map(|line| line.split([' ', ',', '.'])));
        }
    }
    used
}

fn run(suite: &Suite, case: &Case, kernel: &Path, disks: &Disks, at: &mut Attempt) -> Result<()> {
    let name = at.label();
    let boot = Boot::headless(&name, &case.machine, kernel, disks);
    let job = Job::Scenario {
        name: &case.name,
        huc_off: suite.options.huc_off,
    };
    let outcome = at.run(suite.host, &boot, &job, case.host_timeout())?;
    let known_failure = (case.known_failure.as_deref()).filter(|_| !suite.options.huc_off);
    match judge(outcome, known_failure) {
        Ok(None) => {}
        Ok(Some(how)) => {
            at.notes += &how;
            at.record.known_failure = case.known_failure.clone();
        }
        Err(error) => return Err(at.with_console(error)),
    }
    Ok(())
}

/// Returns how the scenario failed, if it was known to. Only an unmet expectation can be that
/// failure: a time-out or a crash is another fault.
fn judge(outcome: Outcome, known_failure: Option<&str>) -> Result<Option<String>> {
    match (known_failure, &outcome.error) {
        (Some(why), None) => bail!("it passed, but is marked as a known failure: {why}"),
        (Some(_), Some(_)) if outcome.status == Outcome::UNMET => Ok(outcome.error),
        _ => outcome.into_status().map(|_| None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_failure_must_fail_and_only_by_an_expectation() {
        let verdict = |status, known| {
            let error = (status != 0).then(|| "how".into());
            judge(Outcome { status, error }, known).ok()
        };
        assert_eq!(verdict(0, None), Some(None));
        assert_eq!(verdict(1, None), None);
        assert_eq!(verdict(0, Some("why")), None);
        assert_eq!(verdict(1, Some("why")), Some(Some("how".into())));
        assert_eq!(verdict(2, Some("why")), None);
    }

    #[test]
    fn a_scenario_depends_on_what_its_file_imports_and_on_no_other() {
        let sources = [
            ("test_a.py", "from test_b import x\n# as in test_d"),
            ("test_b.py", "import os, install.laptop"),
            ("install/laptop.py", "    from test_a import y"),
            ("test_d.py", "from test_a import y"),
        ];
        let sources = FileSet(sources.map(|(it, text)| (it.into(), text.into())).into());
        let used = used_by("test_a", &sources);
        let is_used = sources.paths().map(|path| used.contains(module_of(path)));
        assert_eq!(Vec::from_iter(is_used), [true, true, true, false]);
    }
}
