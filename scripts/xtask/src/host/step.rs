// SPDX-License-Identifier: GPL-2.0

//! A long piece of work, with a progress line and a log.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use anyhow::{bail, Context, Result};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use super::{cpu, Host};

/// How much of the log a failure shows.
const TAIL_LINES: usize = 40;
/// How often progress is printed where there is no terminal to redraw.
const HEARTBEAT: Duration = Duration::from_secs(60);

/// Steps may run side by side, each with a line of its own.
static LINES: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints above the lines of the steps that are running.
pub fn say(text: &str) {
    LINES.suspend(|| println!("{text}"));
}

pub struct Step {
    title: String,
    path: PathBuf,
    log: File,
    bar: ProgressBar,
}

impl Step {
    /// Starts a step whose log is kept in the cache as `NAME.log`.
    pub fn start(host: &Host, name: &str, title: &str) -> Result<Self> {
        let step = Self::logged_at(host.cache.dir.join(format!("logs/{name}.log")), title)?;
        step.bar
            .suspend(|| eprintln!("{title} (log: {})", step.path.display()));
        Ok(step)
    }

    /// Starts a step that leaves nothing on the screen.
    pub fn logged_at(path: PathBuf, title: &str) -> Result<Self> {
        let log =
            File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        let style = ProgressStyle::with_template("{spinner} {elapsed:>4} {wide_msg:.dim}")?;
        let bar = LINES.add(ProgressBar::new_spinner().with_style(style));
        bar.enable_steady_tick(Duration::from_millis(200));
        Ok(Self {
            title: title.to_owned(),
            path,
            log,
            bar,
        })
    }

    /// Runs `command` to its end and returns what it printed.
    pub fn run(&self, command: &mut Command) -> Result<String> {
        writeln!(&self.log, "$ {command:?}")?;
        let (reader, writer) = UnixStream::pair()?;
        let writer = OwnedFd::from(writer);
        command
            .stdin(Stdio::null())
            .stdout(writer.try_clone()?)
            .stderr(writer);
        let child = command.spawn();
        // The command holds the writing end, and reading only stops once that is closed.
        command.stdout(Stdio::null()).stderr(Stdio::null());
        let child = child.with_context(|| format!("cannot run {:?}", command.get_program()))?;

        let mut lines = Vec::new();
        let mut last_beat = Instant::now();
        for line in BufReader::new(reader).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).into_owned();
            writeln!(&self.log, "{line}")?;
            self.bar.set_message(line.trim().to_owned());
            if !io::stderr().is_terminal() && last_beat.elapsed() > HEARTBEAT {
                let (title, seconds) = (&self.title, self.bar.elapsed().as_secs());
                eprintln!("  {title}, {seconds} s: {}", line.trim());
                last_beat = Instant::now();
            }
            lines.push(line);
        }
        let status = cpu::wait(child)?;
        if !status.success() {
            bail!(
                "{} failed ({status}):\n{}\nThe whole log is {}",
                self.title,
                lines[lines.len().saturating_sub(TAIL_LINES)..].join("\n"),
                self.path.display()
            );
        }
        Ok(lines.join("\n"))
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
