// SPDX-License-Identifier: GPL-2.0

//! Booted guests: QEMU, the kernel's console, and the agent that runs our jobs inside.

pub mod console;
pub mod kvm;
pub mod machine;
pub mod protocol;
mod qemu;
mod qmp;
mod registers;
mod spans;
mod tsc;

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail, Context, Result};
use serde_json::json;

use crate::host::{files, Host};
use protocol::{Job, Message, Outcome};
use qemu::Qemu;
pub use qemu::{display, Boot, Start};
use qmp::Qmp;

const BOOT_TIMEOUT: Duration = Duration::from_secs(600);
const BOOT_SILENCE: Duration = Duration::from_secs(120);
/// How long the console is given to finish a report of a fault.
const FAULT_GRACE: Duration = Duration::from_secs(2);
/// And to list its tasks.
const DUMP_TIMEOUT: Duration = Duration::from_secs(30);
/// How much of the console a failure shows.
const CONSOLE_LINES: usize = 50;

enum Event {
    Agent(Result<Message>),
    /// The console has shown all that the kernel said during the job.
    ConsoleSynced,
    ConsoleSpoke,
    Fault(String),
    Stopped,
}

/// Receives a job's output: the descriptor (1 or 2) and the bytes.
pub type Sink<'a> = dyn FnMut(u8, &[u8]) -> io::Result<()> + 'a;

/// Passes a job's output on to our own.
pub fn to_terminal(fd: u8, data: &[u8]) -> io::Result<()> {
    if fd == 2 {
        return io::stderr().write_all(data);
    }
    io::stdout().write_all(data)?;
    io::stdout().flush()
}

/// A running guest. Dropping it stops QEMU.
pub struct Guest {
    qemu: Qemu,
    qmp: Qmp,
    agent: UnixStream,
    events: Receiver<Event>,
    console_log: PathBuf,
    results: PathBuf,
    system_map: PathBuf,
}

impl Guest {
    /// Starts QEMU and waits until the agent is ready.
    pub fn boot(host: &Host, boot: &Boot) -> Result<Self> {
        let results = host.results()?;
        let console_log = results.join(format!("{}.console", boot.name));
        let (qemu, sockets) = Qemu::start(host, boot)?;
        let (sender, events) = mpsc::channel();
        console::watch(sockets.console, &console_log, sender.clone())?;
        listen(sockets.agent.try_clone()?, sender);
        let qmp = Qmp::new(sockets.qmp).with_context(|| qemu.complaints())?;
        let mut guest = Self {
            qemu,
            qmp,
            agent: sockets.agent,
            events,
            console_log,
            results,
            system_map: boot.kernel.with_file_name("System.map"),
        };
        // The kernel times its clocks in loops, which take a faster guest more instructions.
        let slower = 1 << boot.machine.doublings;
        let silence = Some(BOOT_SILENCE * slower);
        guest
            .wait(Some(BOOT_TIMEOUT * slower), silence, &mut to_terminal)
            .with_context(|| format!("the guest {} did not boot", boot.name))?;
        Ok(guest)
    }

    /// Runs `job`. An error means that the guest itself failed and is of no more use.
    pub fn run(
        &mut self,
        job: &Job,
        timeout: Option<Duration>,
        sink: &mut Sink,
    ) -> Result<Outcome> {
        writeln!(self.agent, "{}", serde_json::to_string(job)?)?;
        self.wait(timeout, None, sink)
    }

    /// Presses the power button, and waits until the guest has shut down.
    pub fn power_off(mut self) -> Result<()> {
        self.qmp.execute("system_powerdown", json!({}))?;
        loop {
            match self.events.recv_timeout(BOOT_TIMEOUT) {
                Ok(Event::Stopped) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Ok(Event::Fault(line)) => return Err(self.fault(&line)),
                Ok(_) => {}
                Err(RecvTimeoutError::Timeout) => {
                    return Err(self.failure("the guest did not shut down", None))
                }
            }
        }
    }

    fn fault(&self, line: &str) -> anyhow::Error {
        thread::sleep(FAULT_GRACE);
        self.failure(&format!("the kernel reported: {line}"), Some(line))
    }

    /// The agent reports on the processes of a scenario that times out. This is for when the agent
    /// itself does not answer.
    fn hang(&mut self, what: &str) -> anyhow::Error {
        let map = files::read_text(&self.system_map).unwrap_or_default();
        let vcpus = match self.qmp.monitor("info registers -a") {
            Ok(printed) => registers::describe(&printed, &map),
            Err(error) => format!("\n{error}"),
        };
        let excerpt = self.excerpt(None);
        let tasks = match self.dump_tasks() {
            true => ", and ends with the state and the stack of every task",
            false => "",
        };
        anyhow!("{what}{vcpus}\n{excerpt}\n{}{tasks}", self.keep_console())
    }

    /// Presses SysRq-T, and waits for the kernel to finish. Returns whether it printed anything.
    fn dump_tasks(&mut self) -> bool {
        let (started, mut has_spoken) = (Instant::now(), false);
        let is_pressed = self.qmp.monitor("sendkey alt-sysrq-t").is_ok();
        while is_pressed && started.elapsed() < DUMP_TIMEOUT {
            match self.events.recv_timeout(FAULT_GRACE) {
                Ok(event) => has_spoken |= matches!(event, Event::ConsoleSpoke),
                Err(_) => break,
            }
        }
        has_spoken
    }

    /// Fails after `timeout`, or once the guest has said nothing for `silence`.
    fn wait(
        &mut self,
        timeout: Option<Duration>,
        silence: Option<Duration>,
        sink: &mut Sink,
    ) -> Result<Outcome> {
        let started = Instant::now();
        let (mut outcome, mut synced) = (None, false);
        loop {
            let left = timeout.map_or(Duration::MAX, |limit| {
                limit.saturating_sub(started.elapsed())
            });
            let silence = silence.filter(|&silence| silence < left);
            let event = if left.is_zero() {
                Err(RecvTimeoutError::Timeout)
            } else {
                self.events.recv_timeout(silence.unwrap_or(left))
            };
            match event {
                Ok(Event::Agent(message)) => outcome = self.serve(message?, sink)?,
                Ok(Event::ConsoleSynced) => synced = true,
                Ok(Event::ConsoleSpoke) => {}
                Ok(Event::Fault(line)) => return Err(self.fault(&line)),
                Err(RecvTimeoutError::Timeout) => {
                    let what = match silence {
                        Some(time) => format!("it hangs: nothing on its console for {time:?}"),
                        None => format!("timed out after {} s", started.elapsed().as_secs()),
                    };
                    return Err(self.hang(&what));
                }
                Ok(Event::Stopped) | Err(RecvTimeoutError::Disconnected) => {
                    let what = format!("the guest stopped. {}", self.qemu.complaints());
                    return Err(self.failure(what.trim(), None));
                }
            }
            if let Some(outcome) = outcome.take_if(|_| synced) {
                return Ok(outcome);
            }
        }
    }

    fn serve(&mut self, message: Message, sink: &mut Sink) -> Result<Option<Outcome>> {
        let result = match message {
            Message::Done(outcome) => return Ok(Some(outcome)),
            Message::Output { fd, data } => {
                sink(fd, &data.chars().map(|c| c as u8).collect::<Vec<_>>())?;
                return Ok(None);
            }
            Message::Input { events } => self
                .qmp
                .execute("input-send-event", json!({ "events": events })),
            Message::Screenshot { name } => self.screenshot(&name),
            Message::Spans { condition } => {
                let counts = spans::take(&self.qemu.scratch_file(spans::FILE).1)?;
                let readings = condition.map(|it| spans::readings(&counts, &it));
                Ok(sink(1, readings.unwrap_or_default().as_bytes())?)
            }
        };
        let error = result.err().map(|error| format!("{error:#}"));
        writeln!(self.agent, "{}", json!({ "error": error }))?;
        Ok(None)
    }

    fn screenshot(&mut self, name: &str) -> Result<()> {
        if name.contains('/') {
            bail!("a screenshot's name cannot contain '/': {name}");
        }
        let (inside, outside) = self.qemu.scratch_file("screen.png");
        self.qmp
            .execute("screendump", json!({ "filename": inside, "format": "png" }))?;
        files::write(
            &self.results.join(format!("{name}.png")),
            files::read(&outside)?,
        )
    }

    fn failure(&self, what: &str, from: Option<&str>) -> anyhow::Error {
        anyhow!("{what}\n{}\n{}", self.excerpt(from), self.keep_console())
    }

    /// The console from the line `from`, or else its end.
    fn excerpt(&self, from: Option<&str>) -> String {
        let log = files::read_text(&self.console_log).unwrap_or_default();
        let lines: Vec<_> = log.lines().collect();
        let start = from
            .and_then(|from| lines.iter().position(|line| *line == from))
            .unwrap_or(lines.len().saturating_sub(CONSOLE_LINES));
        lines[start..lines.len().min(start + CONSOLE_LINES)].join("\n")
    }

    /// Copies the console so far out of the next run's way, and says where it is.
    pub fn keep_console(&self) -> String {
        console::keep(&self.console_log)
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // Asked rather than killed, QEMU restores the terminal. It may have gone already.
        if self.qmp.execute("quit", json!({})).is_ok() {
            self.qemu.wait();
        }
    }
}

fn listen(agent: UnixStream, events: Sender<Event>) {
    thread::spawn(move || {
        for line in BufReader::new(agent).lines().map_while(Result::ok) {
            let message =
                serde_json::from_str(&line).with_context(|| format!("the agent sent {line}"));
            if events.send(Event::Agent(message)).is_err() {
                break;
            }
        }
    });
}
