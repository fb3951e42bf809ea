// SPDX-License-Identifier: GPL-2.0

//! Logs the kernel's console and watches it for faults.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::mpsc::Sender;
use std::thread;

use anyhow::{Context, Result};

use super::Event;
use crate::host::files;

/// What the agent writes to the kernel's log after each job.
const SYNC_MARK: &str = "huc-agent: done";

/// What a scenario writes there, followed by the beginning of an error that it is about to cause.
const EXPECT_MARK: &str = "huc-agent: expect ";
/// KERN_ERR. What user space writes has a facility too, and so a higher number.
const ERROR: u32 = 3;

/// How the kernel's reports of warnings, bugs, lock errors, stalls and leaks begin.
const FAULTS: [&str; 15] = [
    "WARNING:",
    "BUG:",
    "kernel BUG",
    "Oops",
    "Kernel panic",
    "UBSAN:",
    "psi: ",
    "INFO: task ",
    "INFO: trying to register non-static key",
    "rcu: INFO:",
    "watchdog: BUG:",
    "rust_kernel: panicked",
    "[Poison overwritten]",
    "BUG kmalloc",
    "------------[ cut here ]",
];

pub(super) fn watch(console: UnixStream, log: &Path, events: Sender<Event>) -> Result<()> {
    let mut log = File::create(log).with_context(|| format!("cannot write {}", log.display()))?;
    thread::spawn(move || {
        let mut reader = Reader::default();
        // Sending fails only once the guest has been dropped, and the log is best effort.
        for line in BufReader::new(console).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line).trim_end().to_owned();
            let _ = writeln!(log, "{line}");
            let _ = events.send(reader.read(line));
        }
        let _ = events.send(Event::Stopped);
    });
    Ok(())
}

/// Copies the console of a failure out of the next run's way, and says where it is.
pub fn keep(log: &Path) -> String {
    match files::set_aside(log) {
        Ok(copy) => format!("The whole console is in {}", copy.display()),
        Err(error) => format!("{error:#}"),
    }
}

#[derive(Default)]
struct Reader {
    /// How the errors begin that the current job causes on purpose.
    expected: Vec<String>,
}

impl Reader {
    fn read(&mut self, line: String) -> Event {
        if line.ends_with(SYNC_MARK) {
            self.expected.clear();
            Event::ConsoleSynced
        } else if let Some((_, start)) = line.split_once(EXPECT_MARK) {
            self.expected.push(start.into());
            Event::ConsoleSpoke
        } else if is_fault(&line) || error(&line).is_some_and(|text| !self.expects(text)) {
            Event::Fault(line)
        } else {
            Event::ConsoleSpoke
        }
    }

    fn expects(&self, error: &str) -> bool {
        self.expected.iter().any(|start| error.starts_with(start))
    }
}

/// The text of a line such as `<3>[ 1.0] text`, if the kernel wrote it as an error or worse.
pub fn error(line: &str) -> Option<&str> {
    let (priority, rest) = line.strip_prefix('<')?.split_once('>')?;
    let (_, text) = rest.split_once("] ")?;
    (priority.parse::<u32>().ok()? <= ERROR).then_some(text)
}

/// Whether a line of the console, with its time stamp, begins a report of a fault.
pub fn is_fault(line: &str) -> bool {
    let Some((_, text)) = line.split_once("] ") else {
        return false;
    };
    FAULTS.iter().any(|start| text.starts_with(start))
        || text.contains("new suspected memory leaks")
}

#[cfg(test)]
mod tests {
    use super::{is_fault, Event, Reader};

    #[test]
    fn an_error_is_a_fault_unless_the_job_expects_it() {
        let mut reader = Reader::default();
        let mut fails = |line: &str| matches!(reader.read(line.into()), Event::Fault(_));
        let error = "<3>[  9.0] huc: watchdog: task 7 waited";
        assert!(fails(error) && !fails("<4>[  9.0] a notice") && !fails("<11>[  9.0] udevd: no"));
        assert!(!fails("<10>[  9.1] huc-agent: expect huc: watchdog") && !fails(error));
        assert!(fails("<2>[  9.2] another"));
        assert!(!fails("<10>[  9.3] huc-agent: done") && fails(error));
    }

    #[test]
    fn faults_are_told_from_ordinary_messages() {
        assert!(is_fault(
            "[    3.1] WARNING: possible circular locking dependency detected"
        ));
        assert!(is_fault(
            "[   30.0] watchdog: BUG: soft lockup - CPU#0 stuck for 22s!"
        ));
        assert!(is_fault(
            "[   41.2] rcu: INFO: rcu_preempt self-detected stall on CPU"
        ));
        assert!(!is_fault(
            "[    0.1] RETBleed: WARNING: Spectre v2 mitigation is off"
        ));
        assert!(!is_fault(
            "[    0.2] printk: debug: ignoring loglevel setting."
        ));
    }
}
