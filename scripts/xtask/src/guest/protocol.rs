// SPDX-License-Identifier: GPL-2.0

//! What host and agent say to each other, one JSON object a line.
//! `tests/vm/harness/agent.py` is the other end.

use serde::{Deserialize, Serialize};

use crate::build::desktop::Desktop;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Job<'a> {
    /// An empty `argv` is a shell on the terminal.
    Command {
        argv: &'a [String],
        desktop: Option<Desktop>,
        sound: bool,
        share: bool,
        term: &'a str,
        /// The terminal's rows and columns.
        size: (u16, u16),
    },
    Scenario {
        name: &'a str,
        huc_off: bool,
    },
    /// Prints a reading on each line.
    Bench {
        arm: &'a str,
        workload: &'a str,
        /// The one row of `harm` to measure.
        situation: Option<&'a str>,
        loads: &'a [String],
        /// `NAME=VALUE`, for sysctls under `kernel.`.
        tunables: &'a [String],
        seconds: u32,
        keys: u32,
        icount: bool,
    },
    Install {
        system: &'a str,
        step: &'a str,
    },
    Demo {
        gui: bool,
        desktop: Desktop,
    },
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Message {
    /// `data` has one character for each byte.
    Output { fd: u8, data: String },
    /// QEMU input events; awaits a reply.
    Input { events: serde_json::Value },
    /// Awaits a reply.
    Screenshot { name: String },
    /// Starts counting instructions afresh. With a `condition`, those so far become readings.
    /// Awaits a reply.
    Spans { condition: Option<String> },
    /// Ends the boot, and then each job.
    Done(Outcome),
}

#[derive(Deserialize)]
pub struct Outcome {
    pub status: u8,
    pub error: Option<String>,
}

impl Outcome {
    /// The status of a job that ended with an unmet expectation, and not by a time-out or a crash.
    pub const UNMET: u8 = 1;

    /// The exit status, unless the job could not be carried out.
    pub fn into_status(self) -> anyhow::Result<u8> {
        self.error
            .map_or(Ok(self.status), |error| Err(anyhow::anyhow!(error)))
    }
}
