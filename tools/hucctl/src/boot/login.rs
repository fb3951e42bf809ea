// SPDX-License-Identifier: GPL-2.0

//! Whether the running kernel works: somebody has logged in at the screen, and HuC has seen their
//! input at two moments a minute apart.

use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{bail, Result};

use super::program;
use crate::kernel::{State, Status};
use crate::standing::Standing;

const USE: Duration = Duration::from_secs(60);
/// Input is rated for five seconds.
const INTERVAL: Duration = Duration::from_secs(2);

fn has_input(status: &Status) -> bool {
    let mut displays = status.reporters.iter().filter(|it| it.sees_display);
    status.state == State::On
        && displays.any(|server| Standing::read(server.pid).is_ok_and(|it| it.input > 0))
}

/// The session at the screen, unless it is the greeter's.
fn login() -> Option<String> {
    let ask = |words: [&str; 3]| program::read(Command::new("loginctl").arg("--value").args(words));
    let session = ask(["show-seat", "seat0", "--property=ActiveSession"]).ok()?;
    let class = ask(["show-session", &session, "--property=Class"]).ok()?;
    class.starts_with("user").then_some(session)
}

pub fn wait_until_used() -> Result<()> {
    let mut first: Option<(String, Instant)> = None;
    loop {
        let status = Status::read()?;
        if let Some(stall) = status.watchdog {
            bail!("this kernel stays on trial, since the watchdog switched HuC off: {stall}");
        }
        match (has_input(&status).then(login).flatten(), &first) {
            (None, _) => {}
            (Some(session), Some((same, at))) if session == *same => {
                if at.elapsed() >= USE {
                    return Ok(());
                }
            }
            (Some(session), _) => first = Some((session, Instant::now())),
        }
        thread::sleep(INTERVAL);
    }
}
