// SPDX-License-Identifier: GPL-2.0

//! What a bug report needs to know of a machine. Nothing here tells who uses it, or what they run.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde::Serialize;

use crate::kernel::Status;

const CPUS: &str = "/sys/devices/system/cpu";
/// A reporter chooses its role's name, so only those of HuC's own are passed on.
const ROLES: [&str; 5] = ["x11", "wayland", "kwin", "gnome", "sound"];

#[derive(Serialize)]
pub struct Machine {
    hucctl: &'static str,
    kernel: String,
    reporters: BTreeSet<&'static str>,
    settings: BTreeMap<String, String>,
    cpu_model: Option<String>,
    cpus: usize,
    cores: usize,
    packages: usize,
    /// The different top frequencies.
    max_khz: BTreeSet<String>,
    governors: BTreeSet<String>,
}

fn read(path: &str) -> Option<String> {
    Some(fs::read_to_string(path).ok()?.trim().into())
}

fn names_in(dir: &str) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// What each CPU that is online has in `file`.
fn of_each_cpu(file: &str) -> impl Iterator<Item = String> + '_ {
    names_in(CPUS).filter_map(move |cpu| read(&format!("{CPUS}/{cpu}/{file}")))
}

impl Machine {
    pub fn describe(status: &Status) -> Self {
        let info = read("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find(|line| line.starts_with("model name"));
        let role = |name: &String| ROLES.into_iter().find(|it| it == name).unwrap_or("other");
        let setting =
            |name: String| Some((name.clone(), read(&format!("/proc/sys/kernel/{name}"))?));
        let settings = names_in("/proc/sys/kernel").filter(|name| name.starts_with("huc"));
        let different = |file| BTreeSet::from_iter(of_each_cpu(file));
        Self {
            hucctl: env!("CARGO_PKG_VERSION"),
            kernel: read("/proc/sys/kernel/osrelease").unwrap_or_default(),
            reporters: status.reporters.iter().map(|it| role(&it.role)).collect(),
            settings: settings.filter_map(setting).collect(),
            cpu_model: model.and_then(|line| Some(line.split_once(": ")?.1.into())),
            cpus: of_each_cpu("topology/core_cpus").count(),
            cores: different("topology/core_cpus").len(),
            packages: different("topology/package_cpus").len(),
            max_khz: different("cpufreq/cpuinfo_max_freq"),
            governors: different("cpufreq/scaling_governor"),
        }
    }
}
