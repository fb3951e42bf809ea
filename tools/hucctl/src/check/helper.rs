// SPDX-License-Identifier: GPL-2.0

//! The processes that `check` starts. Each is hucctl again, and ends when its parent does.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, hint, thread};

use anyhow::{ensure, Context, Result};
use clap::ValueEnum;
use rustix::process::{getppid, set_parent_process_death_signal, Signal};

use super::window;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Job {
    Window,
    /// The same, but never promoted.
    OrdinaryWindow,
    Load,
}

/// The number of busy threads in the load.
pub fn busy_loops() -> usize {
    4 * thread::available_parallelism().map_or(1, usize::from)
}

/// The helper's side.
pub fn work(job: Job, time: Duration, parent: i32) -> Result<()> {
    set_parent_process_death_signal(Some(Signal::KILL))?;
    let is_alive = getppid().is_some_and(|it| it.as_raw_nonzero().get() == parent);
    ensure!(is_alive, "this is a part of `hucctl check`");
    if job != Job::Window {
        huc_report::never_promote().context("the kernel refused to keep a process ordinary")?;
    }
    if job != Job::Load {
        println!("{}", serde_json::to_string(&window::run(time)?)?);
        return Ok(());
    }
    let spin = || loop {
        hint::black_box(());
    };
    for _ in 1..busy_loops() {
        thread::Builder::new().spawn(spin)?;
    }
    spin()
}

/// Dropping it ends the process.
pub struct Helper(Child);

impl Helper {
    pub fn start(job: Job, time: Duration) -> Result<Self> {
        let job = job.to_possible_value().context("the job has no name")?;
        let mut command = Command::new(env::current_exe()?);
        command.args(["check-helper", job.get_name()]);
        command.args([
            time.as_secs_f64().to_string(),
            std::process::id().to_string(),
        ]);
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        Ok(Self(command.spawn().context("cannot start a process")?))
    }

    /// What it has printed, once it has ended.
    pub fn result(&mut self) -> Result<Option<String>> {
        let Some(status) = self.0.try_wait()? else {
            return Ok(None);
        };
        let mut said = String::new();
        if let Some((out, errors)) = self.0.stdout.take().zip(self.0.stderr.take()) {
            out.chain(errors).read_to_string(&mut said)?;
        }
        let error = said.trim().strip_prefix("hucctl: ");
        ensure!(
            status.success(),
            "{}",
            error.unwrap_or("a process of the check was ended")
        );
        Ok(Some(said))
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
