// SPDX-License-Identifier: GPL-2.0

//! `hucctl`. See Documentation/hucctl.rst.

mod boot;
mod check;
mod doctor;
mod find;
mod graph;
mod kernel;
mod name;
mod pace;
mod private;
mod process;
mod resources;
mod rules;
mod sample;
mod standing;
mod status;
mod stutters;
mod top;
mod trace;
mod why;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{atomic::AtomicBool, Arc};
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser, Subcommand};
use serde::Serialize;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use check::{helper::Job, resource::Resource, Verdict};
use name::Name;
use rules::by_hand::{self, Setting};
use top::Unit;

/// Shows what the HuC scheduler is doing, and switches it on and off
#[derive(Parser)]
#[command(name = "hucctl", version)]
struct Cli {
    /// Print JSON instead of text
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the state, the reporters, each class's share of the CPUs, and any trouble
    Status,
    /// Switch HuC on until the next boot (needs root)
    On,
    /// Switch HuC off until the next boot, which leaves the stock scheduler (needs root)
    Off,
    /// Show each process's class, ratings, CPU use and dispatch latency
    ///
    /// The view is live in a terminal. Otherwise, and with --json, it is printed once.
    Top {
        /// The time between two views
        #[arg(long, short = 'd', value_name = "SECONDS", default_value = "1", value_parser = seconds)]
        interval: Duration,
        /// Show a row for each thread
        #[arg(long, short = 'H')]
        threads: bool,
    },
    /// Explain why a process and each of its threads is promoted, or why it is not
    Why {
        /// A process or a thread, or all processes that have this name
        #[arg(value_name = "PID|NAME")]
        process: OsString,
    },
    /// List the recent late frames, slow keys and gaps in sound, each with its cause
    Stutters {
        /// Write the stutter of this number for the Perfetto trace viewer
        #[arg(long, value_name = "NUMBER")]
        trace: Option<u64>,
        /// The file to write, which must not exist yet
        #[arg(
            long,
            short,
            value_name = "FILE",
            default_value = "huc-stutter.json",
            requires = "trace"
        )]
        output: PathBuf,
    },
    /// Overrule HuC for a running process and all its threads, or undo that
    Set {
        /// A process, or all processes that have this name
        #[arg(value_name = "PID|NAME")]
        process: OsString,
        setting: Setting,
    },
    /// List the rules of /etc/huc/rules.d/*.toml and ~/.config/huc/rules.toml, and their faults
    Rules {
        /// Apply them, until there is nothing to apply. A service does this
        #[arg(long)]
        watch: bool,
    },
    /// Print which processes wake which, for Graphviz (needs root)
    Graph {
        /// Print a picture, which needs no Graphviz
        #[arg(long, conflicts_with = "json")]
        svg: bool,
    },
    /// Record scheduling for the Perfetto trace viewer (needs root)
    Trace {
        /// How long to record; Ctrl-C ends it sooner
        #[arg(long, short, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
        seconds: Duration,
        /// The file to write, which must not exist yet
        #[arg(long, short, value_name = "FILE", default_value = "huc-trace.json")]
        output: PathBuf,
    },
    /// Check all that HuC needs, and say how to fix what is wrong
    Doctor,
    /// Measure a window under load, promoted and not, in about three minutes
    Check {
        /// How long to measure each of the three phases of a resource
        #[arg(long, short, value_name = "SECONDS", default_value = "15", value_parser = seconds)]
        seconds: Duration,
        /// What to load besides the CPUs. The memory's load empties the page cache
        #[arg(long, value_name = "LIST", value_delimiter = ',', num_args = 0.., default_value = "disk,memory")]
        with: Vec<Resource>,
        /// Also write a file to send to HuC's developers. It names no process and no user
        #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "huc-report.json")]
        report: Option<PathBuf>,
    },
    /// One of the processes of `check`
    #[command(hide = true)]
    CheckHelper {
        job: Job,
        resource: Resource,
        #[arg(value_parser = seconds)]
        seconds: Duration,
        parent: i32,
    },
    /// Show which kernel is on trial, or try, keep or sign it
    ///
    /// A newly installed kernel of HuC's boots once. It becomes the default when somebody has logged
    /// in and used the desktop on it for a minute. Until then the boot after it is the old kernel's.
    Boot {
        #[command(subcommand)]
        action: Option<boot::Action>,
    },
    /// Run a command with a setting of HuC's
    Run {
        /// Keep the command and its children ordinary, whatever they draw or play
        #[arg(long, required_unless_present = "always", conflicts_with = "always")]
        never: bool,
        /// Count the command and its children as watched, even while they are hidden and silent
        #[arg(long)]
        always: bool,
        /// The command and its arguments
        #[arg(required = true, trailing_var_arg = true)]
        command: Vec<OsString>,
    },
    /// Print the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the manual pages into a directory
    #[command(hide = true)]
    Manual { dir: PathBuf },
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|s| (0.1..=3600.0).contains(s));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("not a number from 0.1 to 3600")
}

/// How results are printed.
#[derive(Clone, Copy)]
struct Output {
    json: bool,
}

impl Output {
    fn print(self, result: &(impl Display + Serialize)) -> Result<()> {
        let text = match self.json {
            true => serde_json::to_string_pretty(result)? + "\n",
            false => result.to_string(),
        };
        Ok(io::stdout().write_all(text.as_bytes())?)
    }
}

/// A flag that is set in the place of dying by a signal, so that a command can tidy up.
fn interruption() -> Result<Arc<AtomicBool>> {
    let flag = Arc::default();
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag))?;
    }
    Ok(flag)
}

fn run(Cli { json, command }: Cli) -> Result<ExitCode> {
    let output = Output { json };
    if !matches!(
        command,
        Command::Boot { .. }
            | Command::Doctor
            | Command::Run { .. }
            | Command::Rules { watch: false }
            | Command::Completions { .. }
            | Command::Manual { .. }
    ) {
        kernel::Status::read()?;
    }
    match command {
        Command::Status => output.print(&status::measure()?)?,
        Command::On => output.print(&kernel::switch(true)?)?,
        Command::Off => output.print(&kernel::switch(false)?)?,
        Command::Top { interval, threads } => {
            let unit = if threads { Unit::Thread } else { Unit::Process };
            top::run(interval, unit, output)?
        }
        Command::Why { process } => output.print(&why::explain(&process)?)?,
        Command::Stutters { trace: None, .. } => output.print(&stutters::list()?)?,
        Command::Stutters {
            trace: Some(number),
            output: file,
        } => output.print(&stutters::save(number, &file)?)?,
        Command::Set { process, setting } => output.print(&by_hand::set(&process, setting)?)?,
        Command::Rules { watch: true } => rules::watch::run()?,
        Command::Rules { watch: false } => {
            let rules = rules::Rules::load();
            output.print(&rules)?;
            return Ok(u8::from(!rules.faults.is_empty()).into());
        }
        Command::Graph { svg: false } => output.print(&graph::read()?)?,
        Command::Graph { svg: true } => {
            io::stdout().write_all(graph::read()?.to_svg().as_bytes())?
        }
        Command::Trace {
            seconds,
            output: file,
        } => output.print(&trace::record(seconds, &file)?)?,
        Command::Doctor => {
            let checks = doctor::examine()?;
            output.print(&checks)?;
            return Ok(u8::from(!checks.healthy).into());
        }
        Command::Check {
            seconds,
            with,
            report,
        } => {
            let report = check::run(seconds, &with, report.as_deref())?;
            output.print(&report)?;
            return Ok(u8::from(matches!(
                report.verdict,
                Verdict::Worse | Verdict::NotPromoted
            ))
            .into());
        }
        Command::CheckHelper {
            job,
            resource,
            seconds,
            parent,
        } => check::helper::work(job, resource, seconds, parent)?,
        Command::Boot { action } => boot::run(action, output)?,
        Command::Run {
            never: true,
            command,
            ..
        } => return by_hand::run(rules::Verdict::Never, &command),
        Command::Run { command, .. } => return by_hand::run(rules::Verdict::Always, &command),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hucctl", &mut script);
            io::stdout().write_all(&script)?;
        }
        Command::Manual { dir } => clap_mangen::generate_to(Cli::command(), &dir)
            .with_context(|| format!("cannot write to {}", Name::from(dir.as_os_str())))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    run(Cli::parse()).unwrap_or_else(|error| {
        if error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        eprintln!("hucctl: {error:#}");
        ExitCode::FAILURE
    })
}
