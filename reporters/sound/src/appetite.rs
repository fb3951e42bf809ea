// SPDX-License-Identifier: MIT

//! Finds the players that must not be promoted while no display server reports.
//!
//! The desktop is then ordinary work, and whatever is promoted takes its time from that. Playing
//! sound takes little. A process that takes much, such as a game, is left to the stock scheduler.

use std::fs;
use std::time::{Duration, Instant};

/// Of one CPU. Just under the third that the kernel then gives promoted tasks against any load.
const MODEST: f64 = 0.28;
/// The ticks in a row that make a process greedy, where one might be a seek or a new track.
const PATIENCE: u8 = 2;
/// Starved by other work, a greedy process looks modest, so it gets another chance only so often.
const BAN: Duration = Duration::from_secs(60);

pub struct Appetite {
    pid: i32,
    last: Option<(Instant, Duration)>,
    helpings: u8,
    banned_until: Option<Instant>,
}

fn cpu_time(pid: i32) -> Option<Duration> {
    let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    // utime and stime, counted from the end of the name.
    let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    let ticks: u32 = times
        .filter_map(|ticks| ticks.parse::<u32>().ok())
        .fold(0, u32::wrapping_add);
    Some(Duration::from_secs(ticks.into()) / rustix::param::clock_ticks_per_second() as u32)
}

fn display_is_watched() -> bool {
    let status = fs::read_to_string("/proc/huc").unwrap_or_default();
    let is_watcher =
        |line: &str| line.starts_with("reporter: ") && line.split(' ').nth(3) == Some("display");
    status.lines().any(is_watcher)
}

impl Appetite {
    pub fn of(pid: i32) -> Self {
        Self {
            pid,
            last: None,
            helpings: 0,
            banned_until: None,
        }
    }

    pub fn is_greedy(&self) -> bool {
        self.banned_until.is_some()
    }

    pub fn tick(&mut self) {
        let now = Instant::now();
        let used = cpu_time(self.pid).unwrap_or_default();
        let Some((then, before)) = self.last.replace((now, used)) else {
            return;
        };
        self.helpings = match used.saturating_sub(before) > (now - then).mul_f64(MODEST) {
            true => self.helpings.saturating_add(1),
            false => 0,
        };
        if self.helpings >= PATIENCE {
            self.banned_until = Some(now + BAN);
        }
        self.banned_until = self
            .banned_until
            .filter(|&end| now < end && !display_is_watched());
    }
}
