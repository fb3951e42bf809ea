// SPDX-License-Identifier: GPL-2.0

//! What the machine wants of a trimmed kernel and does not get. Debian's kernel, which is installed
//! beside it, tells which module would serve.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use anyhow::Result;

use super::{ok, warning, Finding};
use crate::boot::origin::Origin;
use crate::boot::{devices, kernels, program};

/// What comes before the name when modprobe and systemd miss a module.
const COMPLAINTS: [&str; 2] = ["FATAL: Module ", "Failed to find module '"];

/// Nothing, where the program is missing or the user may not use it.
fn printed(command: &mut Command) -> String {
    program::read(command).unwrap_or_default()
}

/// The modules that a name or a modalias stands for in a kernel, and that it has.
fn modules(release: &str, wanted: &str) -> Vec<String> {
    let mut modprobe = Command::new("modprobe");
    modprobe.args(["--resolve-alias", "--set-version", release, "--", wanted]);
    printed(&mut modprobe).lines().map(String::from).collect()
}

fn missed(log: &str) -> impl Iterator<Item = &str> {
    let rests = log.lines().filter_map(|line| {
        let mut complaints = COMPLAINTS.iter();
        complaints.find_map(|it| Some(line.split_once(it)?.1))
    });
    rests.filter_map(|rest| rest.split([' ', '\'']).next())
}

/// The modules that are to be loaded at boot, and those that a program has missed since.
fn asked_for() -> BTreeSet<String> {
    let lists = printed(Command::new("systemd-analyze").args(["cat-config", "modules-load.d"]));
    let listed = lists.lines().map(str::trim);
    let listed = listed.filter(|it| !it.is_empty() && !it.starts_with(['#', ';']));
    let mut journal = Command::new("journalctl");
    journal.args(["--boot", "--quiet", "--output=cat", "--grep"]);
    let log = printed(journal.arg(COMPLAINTS.join("|")));
    listed.chain(missed(&log)).map(String::from).collect()
}

pub fn examine(running: &str) -> Result<Finding> {
    let origin = Origin::of(running);
    if !origin.may_be_trimmed {
        return Ok(ok("this kernel is not trimmed"));
    }
    let Some(debians) = kernels::debians()? else {
        return Ok(warning(
            "without a kernel of Debian's there is no telling what this one lacks",
            "sudo apt install linux-image-amd64",
        ));
    };
    let lacking = |wanted: &str| {
        let mut theirs = modules(&debians, wanted);
        theirs.retain(|it| modules(running, it).is_empty());
        // Ours may have it under another name.
        theirs.retain(|_| modules(running, wanted).is_empty());
        theirs
    };
    // By module, what wants it.
    let mut lacks = BTreeMap::new();
    for name in asked_for() {
        lacks.extend(lacking(&name).into_iter().map(|it| (it.clone(), it)));
    }
    for device in devices::present().iter().filter(|it| it.driver.is_none()) {
        for module in lacking(&device.modalias) {
            lacks.insert(module.clone(), format!("{module}, for {}", device.title()));
        }
    }
    if lacks.is_empty() {
        return Ok(ok("no device or program is known to lack a module"));
    }
    let (names, wants): (Vec<_>, Vec<_>) = lacks.iter().map(|it| (&**it.0, &**it.1)).unzip();
    let finding = format!("this trimmed kernel lacks {}", wants.join("; "));
    Ok(warning(finding, origin.rebuild(&names)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_names_are_read_from_both_complaints() {
        let log = "modprobe: FATAL: Module tun not found in directory /lib/modules/7.3\n\
                   Failed to find module 'i2c-dev'\nsomething else\n";
        assert_eq!(Vec::from_iter(super::missed(log)), ["tun", "i2c-dev"]);
    }
}
