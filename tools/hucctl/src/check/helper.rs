// SPDX-License-Identifier: GPL-2.0

//! The processes that `check` starts. Each is hucctl again, and ends when its parent does.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;
use std::{env, thread};

use anyhow::{ensure, Context, Result};
use clap::ValueEnum;
use rustix::io::ioctl_fionread;
use rustix::process::{getppid, set_parent_process_death_signal, setsid, Signal};

use super::{resource::Resource, window};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Job {
    Window,
    /// The same, but never promoted.
    OrdinaryWindow,
    Load,
}

/// The helper's side.
pub fn work(job: Job, resource: Resource, time: Duration, parent: i32) -> Result<()> {
    set_parent_process_death_signal(Some(Signal::KILL))?;
    let is_alive = getppid().is_some_and(|it| it.as_raw_nonzero().get() == parent);
    ensure!(is_alive, "this is a part of `hucctl check`");
    // As on a desktop, each has its own share on stock Linux.
    setsid()?;
    if job != Job::Window {
        huc_report::never_promote().context("the kernel refused to keep a process ordinary")?;
    }
    if job != Job::Load {
        println!("{}", serde_json::to_string(&window::run(resource, time)?)?);
        return Ok(());
    }
    resource.start_load()?;
    println!("ready");
    loop {
        thread::park();
    }
}

/// Whether this user's systemd can give a program a control group of its own. Where it has one for
/// each, a process session counts for nothing.
static HAS_SCOPES: LazyLock<bool> = LazyLock::new(|| {
    let tried = in_a_scope().arg("true").output();
    tried.is_ok_and(|it| it.status.success())
});

fn in_a_scope() -> Command {
    let mut command = Command::new("systemd-run");
    command.args(["--user", "--scope", "--quiet", "--collect"]);
    command
}

/// Dropping it ends the process.
pub struct Helper(Child);

impl Helper {
    pub fn start(job: Job, resource: Resource, time: Duration) -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        if *HAS_SCOPES {
            command = in_a_scope();
            command.arg(env::current_exe()?);
        }
        let names = [job.to_possible_value(), resource.to_possible_value()];
        command.arg("check-helper");
        command.args(names.iter().flatten().map(|it| it.get_name()));
        command.args([
            time.as_secs_f64().to_string(),
            std::process::id().to_string(),
        ]);
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        Ok(Self(command.spawn().context("cannot start a process")?))
    }

    /// Whether it has printed anything, as a load does once it has begun.
    pub fn has_spoken(&self) -> bool {
        let waiting = self.0.stdout.as_ref().map(ioctl_fionread);
        waiting.is_some_and(|it| it.is_ok_and(|bytes| bytes > 0))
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
