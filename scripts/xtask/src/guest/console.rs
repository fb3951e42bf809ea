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

/// What the agent writes to the kernel's log after each job.
const SYNC_MARK: &str = "huc-agent: done";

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
        // Sending fails only once the guest has been dropped, and the log is best effort.
        for line in BufReader::new(console).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line).trim_end().to_owned();
            let _ = writeln!(log, "{line}");
            if line.ends_with(SYNC_MARK) {
                let _ = events.send(Event::ConsoleSynced);
            } else if is_fault(&line) {
                let _ = events.send(Event::Fault(line));
            }
        }
        let _ = events.send(Event::Stopped);
    });
    Ok(())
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
    use super::is_fault;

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
