// SPDX-License-Identifier: GPL-2.0

//! The command line's choices, and the measurements that they come to.

use std::collections::BTreeMap;

use anyhow::{ensure, Result};
use clap::{value_parser, Args, ValueEnum};

use super::plan::{Arm, Row, Workload, USUAL};
use crate::guest::machine::{Machine, MAX_CPUS};

const MOST_STRESSORS: u32 = 256;

/// For the workloads that have several, their names.
pub type Situations = BTreeMap<Workload, Vec<String>>;

#[derive(Args)]
pub struct Choices {
    /// One run on one vCPU, with fewer keys, of the workloads that the peers run too
    #[arg(long)]
    quick: bool,
    /// The schedulers to run [default: those that the manual shows]
    #[arg(long = "arm", value_name = "ARM", value_delimiter = ',')]
    arms: Vec<Arm>,
    /// What to measure [default: all]
    #[arg(long = "workload", value_name = "WORKLOAD", value_delimiter = ',')]
    workloads: Vec<Workload>,
    /// Only the situations of harm or pressure, or the programs, whose names contain this; may be repeated [default: all]
    #[arg(long = "situation", value_name = "TEXT")]
    situations: Vec<String>,
    /// Numbers of busy loops, or "compile" [default: those that the manual shows]
    #[arg(long = "load", value_name = "LOAD", value_delimiter = ',', value_parser = parse_load)]
    loads: Vec<String>,
    /// Numbers of virtual CPUs [default: those that the manual shows]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = value_parser!(u32).range(1..=MAX_CPUS))]
    cpus: Vec<u32>,
    /// How often to repeat each measurement, with new processes [default: 3]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100))]
    runs: Option<u32>,
    /// The length of each measurement, in the guest's time [default: 3, or 1 for scale]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=60))]
    seconds: Option<u32>,
    /// The least number of keys in a measurement of typing [default: 300, or 24 for programs and with --quick]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=3000))]
    keys: Option<u32>,
    /// Let the guest follow the host's clock
    #[arg(long)]
    no_icount: bool,
    /// A tunable for HuC's arm, such as huc_quantum_us=2000; may be repeated
    #[arg(long = "tune", value_name = "NAME=VALUE", value_parser = parse_tunable)]
    tunables: Vec<String>,
}

fn parse_load(text: &str) -> Result<String, String> {
    match text.parse::<u32>() {
        Ok(count) if count <= MOST_STRESSORS => Ok(count.to_string()),
        _ if text == "compile" => Ok(text.into()),
        _ => Err(format!(
            "neither \"compile\" nor a number up to {MOST_STRESSORS}"
        )),
    }
}

fn parse_tunable(text: &str) -> Result<String, String> {
    let setting = text.trim_start_matches("kernel.");
    let is_name = |name: &str| name.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
    match setting.split_once('=') {
        Some((name, value)) if is_name(name) && value.parse::<u32>().is_ok() => Ok(setting.into()),
        _ => Err("not a name and a number, such as huc_quantum_us=2000".into()),
    }
}

/// One workload under one scheduler on one machine, at each of its loads in turn.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    pub arm: Arm,
    pub workload: Workload,
    pub machine: Machine,
    pub loads: Vec<String>,
    pub tunables: Vec<String>,
    pub seconds: u32,
    pub keys: u32,
}

impl Choices {
    pub fn includes(&self, workload: Workload) -> bool {
        match self.workloads.is_empty() {
            true if workload == Workload::PressureRest => false,
            true => !self.quick || workload.is_contest(),
            false => self.workloads.contains(&workload),
        }
    }

    /// Leaves of `all` the workloads' situations those that were chosen.
    pub fn situations(&self, mut all: Situations) -> Result<Situations> {
        for text in &self.situations {
            let is_known = all.values().flatten().any(|name| name.contains(text));
            ensure!(is_known, "no situation has \"{text}\" in its name");
        }
        if !self.situations.is_empty() {
            let is_chosen = |name: &String| self.situations.iter().any(|text| name.contains(text));
            all.values_mut().for_each(|names| names.retain(is_chosen));
        }
        Ok(all)
    }

    pub fn runs(&self) -> u32 {
        self.runs.unwrap_or(if self.quick { 1 } else { 3 })
    }

    /// The usual rows of `workload`, or its first one on other machines if those were chosen.
    fn rows(&self, workload: Workload) -> Vec<Row> {
        let usual = USUAL.iter().filter(|row| row.workload == workload);
        let Some(&first) = usual.clone().next() else {
            return Vec::new();
        };
        let mut rows: Vec<_> = match (workload.scales(), &self.cpus[..]) {
            (true, []) if self.quick && workload.is_contest() => vec![first],
            (true, chosen @ [_, ..]) => chosen.iter().map(|&cpus| Row { cpus, ..first }).collect(),
            _ => usual.copied().collect(),
        };
        rows.iter_mut()
            .for_each(|row| row.icount &= !self.no_icount);
        rows
    }

    fn measurement(&self, row: &Row, arm: Arm) -> Measurement {
        let workload = row.workload;
        // Its readings are medians of thousands of events in any case.
        let seconds = if workload == Workload::Scale { 1 } else { 3 };
        let is_brief = self.quick || workload == Workload::Programs;
        Measurement {
            arm,
            workload,
            machine: Machine {
                kernel: workload.kernel(arm),
                doublings: match workload {
                    // Slower, they would take their own start for a hang.
                    Workload::Programs => 2,
                    // Slower, the CPU would be what a flood waits for.
                    _ if workload.is_pressure() => 2,
                    // So that each of up to eight is as fast as one of two, and can play the film.
                    _ => row.cpus.div_ceil(2).next_power_of_two().ilog2().min(2),
                },
                ..Machine::plain(row.cpus, row.icount)
            },
            loads: match self.loads.is_empty() || !workload.is_contest() {
                true => row.loads.iter().map(u32::to_string).collect(),
                false => self.loads.clone(),
            },
            tunables: match arm {
                Arm::Huc => self.tunables.clone(),
                _ => Vec::new(),
            },
            seconds: self.seconds.unwrap_or(seconds),
            keys: self.keys.unwrap_or(if is_brief { 24 } else { 300 }),
        }
    }

    /// What one run consists of, in guests.
    pub fn measurements(&self) -> Result<Vec<Measurement>> {
        let mut all: Vec<Measurement> = Vec::new();
        let workloads = Workload::value_variants().iter().copied();
        let rows = (workloads.filter(|&it| self.includes(it))).flat_map(|it| self.rows(it));
        for row in rows {
            let arms = match self.arms.is_empty() {
                true => row.arms,
                false => &self.arms,
            };
            for &arm in arms.iter().filter(|&&arm| row.workload.is_run_by(arm)) {
                let new = self.measurement(&row, arm);
                let case = |it: &Measurement| (it.arm, it.workload, it.machine.clone());
                if all.iter().all(|old| case(old) != case(&new)) {
                    all.push(new);
                }
            }
        }
        ensure!(
            !all.is_empty() || self.includes(Workload::Propagation),
            "none of these arms runs any of these workloads"
        );
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::distinct;
    use clap::Parser;

    #[derive(Parser)]
    struct Line {
        #[command(flatten)]
        choices: Choices,
    }

    fn measurements(words: &str) -> Result<Vec<Measurement>> {
        let line = Line::try_parse_from(["bench"].into_iter().chain(words.split_whitespace()))?;
        line.choices.measurements()
    }

    #[test]
    fn all_contestants_boot_the_same_kernel() -> Result<()> {
        let all = measurements("--quick")?;
        assert_eq!(distinct(all.iter().map(|it| it.arm)).len(), 8);
        assert!(all.iter().all(|it| it.machine == all[0].machine));
        Ok(())
    }

    #[test]
    fn harm_needs_only_the_tests_kernel() -> Result<()> {
        let all = measurements("--workload harm --cpus 4")?;
        let cases = all.iter().map(|it| (it.arm, it.machine.clone()));
        assert_eq!(Vec::from_iter(cases), [(Arm::Huc, Machine::plain(1, true))]);
        Ok(())
    }

    #[test]
    fn situations_are_chosen_by_a_part_of_their_names() -> Result<()> {
        let chosen = |words: &str| {
            let line = Line::try_parse_from(words.split(' '))?;
            let all = ["a film", "a game", "keys"].map(String::from);
            let chosen = line
                .choices
                .situations([(Workload::Harm, all.into())].into());
            chosen.map(|it| it[&Workload::Harm].clone())
        };
        assert_eq!(chosen("bench")?.len(), 3);
        let two = chosen("bench --situation key --situation film")?;
        assert_eq!(two, ["a film", "keys"]);
        assert!(chosen("bench --situation key --situation sound").is_err());
        Ok(())
    }

    #[test]
    fn more_than_two_vcpus_are_each_as_fast_as_one_of_two() -> Result<()> {
        let all = measurements("--arm huc --workload film --cpus 1,2,4,8")?;
        let speeds = all.iter().map(|it| (it.machine.cpus, it.machine.doublings));
        assert_eq!(Vec::from_iter(speeds), [(1, 0), (2, 0), (4, 1), (8, 2)]);
        Ok(())
    }

    #[test]
    fn nothing_is_measured_twice_in_a_run() -> Result<()> {
        let all = measurements("--arm huc,huc --workload mixed --no-icount")?;
        let sizes = all.iter().map(|it| it.machine.cpus);
        assert_eq!(Vec::from_iter(sizes), [1, 2, 4, 8]);
        Ok(())
    }

    #[test]
    fn the_default_measures_every_table_of_the_manual_for_all_of_its_arms() -> Result<()> {
        let all = measurements("")?;
        let mut lines = include_str!("../../../../Documentation/results.txt").lines();
        while let Some(title) =
            lines.find(|line| line.contains(" vCPU, ") && !line.starts_with(' '))
        {
            let is_in_table = |it: &&Measurement| {
                let Machine { cpus, icount, .. } = it.machine;
                title.starts_with(&format!("{}: {cpus} vCPU", it.workload))
                    && title.contains("with icount") == icount
            };
            let measured = Vec::from_iter(all.iter().filter(is_in_table).map(|it| it.arm));
            let header = lines.next().unwrap_or_default().split_whitespace();
            for arm in header.filter_map(|word| Arm::from_str(word, false).ok()) {
                assert!(measured.contains(&arm), "{title}: {arm}");
            }
        }
        Ok(())
    }

    #[test]
    fn a_choice_that_measures_nothing_is_refused() {
        assert!(measurements("--arm lavd --workload wakeups").is_err());
        assert!(measurements("--load many").is_err());
        assert!(measurements("--tune init=/bin/sh").is_err());
    }
}
