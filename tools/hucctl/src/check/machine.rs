// SPDX-License-Identifier: GPL-2.0

//! What a bug report needs to know of a machine. Nothing here tells who uses it, or what they run.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde::Serialize;

use crate::kernel::Status;

const CPUS: &str = "/sys/devices/system/cpu";
/// A reporter chooses its role's name, so only those of HuC's own are passed on.
const ROLES: [&str; 7] = [
    "x11",
    "wayland",
    "kwin",
    "gnome",
    "sound",
    "pulseaudio",
    "rules",
];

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
    frequency_drivers: BTreeSet<String>,
    capacities: BTreeSet<String>,
    /// The last-level ones.
    caches: usize,
    memory_gib: u64,
    has_swap: bool,
    /// For each kind of disk, whether it turns, and its scheduler.
    disks: BTreeSet<(bool, String)>,
    /// How many stutters of each cause this user had on record before the check.
    stutters: BTreeMap<String, u32>,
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
        let memory = rustix::system::sysinfo();
        let disk = |name: String| {
            fs::metadata(format!("/sys/block/{name}/device")).ok()?;
            let queue = |file| read(&format!("/sys/block/{name}/queue/{file}"));
            Some((queue("rotational")? == "1", queue("scheduler")?))
        };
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
            frequency_drivers: different("cpufreq/scaling_driver"),
            capacities: different("cpu_capacity"),
            caches: different("cache/index3/shared_cpu_map").len(),
            memory_gib: (memory.totalram * u64::from(memory.mem_unit)).div_ceil(1 << 30),
            has_swap: memory.totalswap > 0,
            disks: names_in("/sys/block").filter_map(disk).collect(),
            stutters: crate::stutters::count_by_cause(),
        }
    }
}
