// SPDX-License-Identifier: GPL-2.0

//! What there is to measure, and the boots that it takes.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{ensure, Result};
use clap::{value_parser, Args, ValueEnum};
use serde::{Deserialize, Serialize};

use crate::build::kernel::Flavour;
use crate::guest::machine::{Machine, MAX_CPUS};

const MOST_STRESSORS: u32 = 256;

/// A scheduler and its set-up.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Arm {
    /// HuC with its defaults
    Huc,
    /// The stock scheduler
    Eevdf,
    /// EEVDF with an autogroup for each application
    Autogroup,
    /// EEVDF with a cgroup for each application, and weight 300 for the focused one
    Focus,
    /// scx_lavd --performance
    Lavd,
    /// scx_bpfland
    Bpfland,
    /// scx_cake
    Cake,
    /// SCHED_RR, set by hand on the right processes
    Rr,
    /// A kernel without the patches, for the costs
    Unpatched,
}

impl Arm {
    pub fn is_sched_ext(self) -> bool {
        matches!(self, Self::Lavd | Self::Bpfland | Self::Cake)
    }

    /// Whether HuC is meant to beat it.
    pub fn is_peer(self) -> bool {
        !matches!(self, Self::Huc | Self::Rr | Self::Unpatched)
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Workload {
    /// mpv plays a film
    Film,
    /// Eight keys a second into vim, in an xterm
    Typing,
    /// Chocolate Doom, which takes keys and cannot keep up
    Game,
    /// A window is dragged by its title bar
    Drag,
    /// A shell starts an xterm
    Launch,
    /// Typing in one window, a film in another and a build in a third
    Mixed,
    /// A player without a window
    Sound,
    /// The same, while the user types into a program that fills every CPU
    SoundHog,
    /// Situations in which HuC could be worse than stock Linux, with HuC on and off
    Harm,
    /// CPU use, effective quanta and voluntary switches of programs that run alone
    Traits,
    /// The cost of wake-ups
    Wakeups,
    /// The instructions of a wake-up, a tick and a sleep, on 2, 8 and 64 vCPUs
    Scale,
    /// The cost to a compile, with nobody at the desk
    Compile,
    /// The cost to messages, a compile and encrypted writes with nobody at the desk, on 1 to 8 vCPUs
    Unattended,
    /// The cost of the X server's accounting
    X11perf,
    /// Memory for each process, and timer interrupts on an idle desktop
    Footprint,
    /// The time that the once-a-second pass takes on the host
    Propagation,
}

impl Workload {
    /// Whether the peers run it too.
    pub fn is_contest(self) -> bool {
        self <= Self::SoundHog
    }

    fn is_run_by(self, arm: Arm) -> bool {
        match self {
            Self::Propagation => false,
            Self::Harm | Self::Traits | Self::Scale | Self::Unattended | Self::X11perf => {
                arm == Arm::Huc
            }
            Self::Wakeups | Self::Compile | Self::Footprint => {
                matches!(arm, Arm::Huc | Arm::Unpatched)
            }
            _ => arm != Arm::Unpatched,
        }
    }

    fn loads(self, quick: bool) -> &'static [&'static str] {
        match (self, quick) {
            (Self::Film, false) => &["0", "2", "4", "10", "20", "32", "compile"],
            (Self::Mixed | Self::SoundHog, false) => &["0", "10", "32"],
            (_, false) => &["0", "10", "32", "compile"],
            (Self::Film, true) => &["0", "10", "32"],
            (Self::Typing | Self::Launch, true) => &["0", "32"],
            (Self::Game, true) => &["10"],
            (Self::SoundHog, true) => &["0"],
            (_, true) => &["32"],
        }
    }
}

macro_rules! display_as_on_the_command_line {
    ($($kind:ty),*) => {$(
        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
            }
        }
    )*};
}
display_as_on_the_command_line!(Arm, Workload);

#[derive(Args)]
pub struct Choices {
    /// One short run on one vCPU, at fewer loads, of the workloads that the peers run too
    #[arg(long)]
    quick: bool,
    /// The schedulers to run [default: all]
    #[arg(long = "arm", value_name = "ARM", value_delimiter = ',')]
    arms: Vec<Arm>,
    /// What to measure [default: all]
    #[arg(long = "workload", value_name = "WORKLOAD", value_delimiter = ',')]
    workloads: Vec<Workload>,
    /// Numbers of busy loops, or "compile" [default: several, from 0 to 32, and compile]
    #[arg(long = "load", value_name = "LOAD", value_delimiter = ',', value_parser = parse_load)]
    loads: Vec<String>,
    /// Numbers of virtual CPUs [default: 1,2,4,8, or 2,8,64 for scale]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = value_parser!(u32).range(1..=MAX_CPUS))]
    cpus: Vec<u32>,
    /// How often to repeat each measurement, with new processes [default: 3]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100))]
    runs: Option<u32>,
    /// The length of each measurement, in the guest's time [default: 10, or 3 with --quick]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=60))]
    seconds: Option<u32>,
    /// The least number of keys in a measurement of typing [default: 300, or 24 with --quick]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=3000))]
    keys: Option<u32>,
    /// Let the guest follow the host's clock
    #[arg(long)]
    pub no_icount: bool,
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

/// What one arm does in one boot.
pub struct Visit {
    pub number: usize,
    pub arm: Arm,
    pub workloads: Vec<Workload>,
    pub runs: u32,
}

/// Those of `all` that were chosen, in their own order, or else those that are `usual`.
fn chosen<T: ValueEnum + Copy + PartialEq>(choices: &[T], usual: impl Fn(T) -> bool) -> Vec<T> {
    let all = T::value_variants().iter().copied();
    all.filter(|&one| choices.contains(&one) || (choices.is_empty() && usual(one)))
        .collect()
}

impl Choices {
    pub fn workloads(&self) -> Vec<Workload> {
        chosen(&self.workloads, |one| !self.quick || one.is_contest())
    }

    pub fn loads(&self, workload: Workload) -> Vec<&str> {
        match self.loads.is_empty() {
            true => workload.loads(self.quick).to_vec(),
            false => self.loads.iter().map(String::as_str).collect(),
        }
    }

    pub fn runs(&self) -> u32 {
        self.runs.unwrap_or(if self.quick { 1 } else { 3 })
    }

    pub fn seconds(&self) -> u32 {
        self.seconds.unwrap_or(if self.quick { 3 } else { 10 })
    }

    pub fn keys(&self) -> u32 {
        self.keys.unwrap_or(if self.quick { 24 } else { 300 })
    }

    pub fn tunables(&self, arm: Arm) -> &[String] {
        match arm {
            Arm::Huc => &self.tunables,
            _ => &[],
        }
    }

    fn machines(&self, arm: Arm, workload: Workload) -> Vec<Machine> {
        let sizes = |usual: &'static [u32]| match self.cpus.is_empty() {
            true => usual,
            false => &self.cpus,
        };
        let (cpus, kernel): (&[u32], _) = match workload {
            Workload::Scale => (sizes(&[2, 8, 64]), Flavour::Guest),
            Workload::Unattended => (sizes(&[1, 2, 4, 8]), Flavour::Guest),
            _ if arm == Arm::Unpatched => (&[1], Flavour::Stock),
            _ if !workload.is_contest() => (&[1], Flavour::Guest),
            _ if self.quick => (sizes(&[1]), Flavour::Debian),
            _ => (sizes(&[1, 2, 4, 8]), Flavour::Debian),
        };
        let machine = |&cpus: &u32| Machine {
            kernel,
            // So that each of up to eight is as fast as one of two, and can play the film.
            doublings: cpus.div_ceil(2).next_power_of_two().ilog2().min(2),
            ..Machine::plain(cpus, !self.no_icount)
        };
        cpus.iter().map(machine).collect()
    }

    /// The slowest first, so that the host's cores finish together.
    pub fn visits(&self) -> Result<Vec<(Machine, Visit)>> {
        let mut boots: BTreeMap<_, Vec<Workload>> = BTreeMap::new();
        for arm in chosen(&self.arms, |_| true) {
            for workload in self
                .workloads()
                .into_iter()
                .filter(|one| one.is_run_by(arm))
            {
                for machine in self.machines(arm, workload) {
                    // The counter would slow the others down.
                    let counts = workload == Workload::Scale;
                    let key = (!arm.is_sched_ext(), arm, machine, counts);
                    boots.entry(key).or_default().push(workload);
                }
            }
        }
        ensure!(
            !boots.is_empty() || self.workloads().contains(&Workload::Propagation),
            "none of these arms runs any of these workloads"
        );
        let runs = self.runs();
        let visits = boots.into_iter().enumerate();
        Ok(visits
            .map(|(number, ((_, arm, machine, _), workloads))| {
                (
                    machine,
                    Visit {
                        number,
                        arm,
                        workloads,
                        runs,
                    },
                )
            })
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::Parser;

    #[derive(Parser)]
    struct Line {
        #[command(flatten)]
        choices: Choices,
    }

    fn visits(words: &str) -> Result<Vec<(Machine, Visit)>> {
        let line = Line::try_parse_from(["bench"].into_iter().chain(words.split(' ')))?;
        line.choices.visits()
    }

    #[test]
    fn all_contestants_boot_the_same_kernel() -> Result<()> {
        let visits = visits("--quick")?;
        assert_eq!(visits.len(), 8);
        assert!(visits.iter().all(|(machine, _)| *machine == visits[0].0));
        Ok(())
    }

    #[test]
    fn harm_takes_one_boot_of_the_tests_kernel() -> Result<()> {
        let visits = visits("--workload harm")?;
        assert_eq!(visits.len(), 1);
        assert_eq!(visits[0].0, Machine::plain(1, true));
        assert_eq!(visits[0].1.arm, Arm::Huc);
        Ok(())
    }

    #[test]
    fn more_than_two_vcpus_are_each_as_fast_as_one_of_two() -> Result<()> {
        let visits = visits("--arm huc --workload film")?;
        let speeds = visits.iter().map(|(it, _)| (it.cpus, it.doublings));
        assert_eq!(Vec::from_iter(speeds), [(1, 0), (2, 0), (4, 1), (8, 2)]);
        Ok(())
    }

    #[test]
    fn a_choice_that_measures_nothing_is_refused() {
        assert!(visits("--arm lavd --workload wakeups").is_err());
        assert!(visits("--load many").is_err());
        assert!(visits("--tune init=/bin/sh").is_err());
    }
}
