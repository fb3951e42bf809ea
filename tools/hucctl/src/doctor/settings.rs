// SPDX-License-Identifier: GPL-2.0

//! Whether the user's tunables and rules let HuC do its job.

use std::fs;
use std::ops::RangeInclusive;

use super::{ok, problem, warning, Finding};
use crate::rules::Rules;

/// A tunable, its default, the values that do no harm, and what the others do.
const TUNABLES: [(&str, u32, RangeInclusive<u32>, &str); 7] = [
    (
        "huc_other_share",
        10,
        0..=30,
        "leaves a film or a game too little of a busy CPU",
    ),
    (
        "huc_quantum_us",
        2000,
        0..=8000,
        "lets one window keep another waiting for half a frame or more",
    ),
    (
        "huc_epoch_us",
        10_000,
        5000..=25_000,
        "cuts into frames, or holds them up for long",
    ),
    (
        "huc_loan_ms",
        1500,
        500..=10_000,
        "ends a key's promotion too soon, or lets a build keep it",
    ),
    (
        "huc_watchdog_ms",
        5000,
        0..=30_000,
        "would let a stall last for long",
    ),
    ("huc_io", 1, 1..=1, "leaves the disks to stock Linux"),
    ("huc_memory", 1, 1..=1, "leaves the memory to stock Linux"),
];

fn judge(value_of: impl Fn(&str) -> Option<u32>) -> Finding {
    let harmful = TUNABLES
        .iter()
        .filter_map(|(name, default, harmless, harm)| {
            let value = value_of(name).filter(|it| !harmless.contains(it))?;
            Some((
                format!("kernel.{name}={value} {harm}"),
                format!("kernel.{name}={default}"),
            ))
        });
    let (findings, defaults): (Vec<_>, Vec<_>) = harmful.unzip();
    match findings.is_empty() {
        true => ok("none is far from its default"),
        false => warning(
            findings.join("; "),
            format!("sudo sysctl {}, and see /etc/sysctl.d", defaults.join(" ")),
        ),
    }
}

pub(super) fn tunables() -> Finding {
    judge(|name| {
        let text = fs::read_to_string(format!("/proc/sys/kernel/{name}")).ok()?;
        text.trim().parse().ok()
    })
}

pub(super) fn rules() -> Finding {
    let rules = Rules::load();
    match rules.faults.first() {
        Some(fault) => problem(
            fault,
            "mend the file; its last good rules stay in force meanwhile",
        ),
        None => ok(format!("{} in force", rules.len())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_defaults_are_harmless_and_each_harm_is_named() {
        let default = |name: &str| Some(TUNABLES.iter().find(|it| it.0 == name)?.1);
        assert_eq!(judge(default).2, None);
        let (_, finding, fix) = judge(|name| match name {
            "huc_other_share" => Some(90),
            "huc_quantum_us" => Some(100_000),
            _ => default(name),
        });
        assert!(finding.contains("share=90") && finding.contains("us=100000"));
        assert!(fix
            .unwrap()
            .contains("kernel.huc_other_share=10 kernel.huc_quantum_us=2000"));
    }
}
