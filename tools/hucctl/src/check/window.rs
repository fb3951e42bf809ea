// SPDX-License-Identifier: GPL-2.0

//! The process that `check` measures: a window that works for each frame as a player does.
//!
//! It is an X client, since every desktop that HuC serves has an X server or Xwayland.

use std::time::{Duration, Instant};
use std::{process, thread};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    AtomEnum, ChangeGCAux, ConnectionExt, GcontextWrapper, PropMode, Rectangle, WindowClass,
    WindowWrapper,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{COPY_DEPTH_FROM_PARENT, COPY_FROM_PARENT};

use super::resource::Resource;
use crate::standing::Standing;

/// Until a new window has shown and has lost what it gets for being new.
pub const SETTLING: Duration = Duration::from_secs(3);
const PERIOD: Duration = Duration::from_millis(40);
const SIZE: (u16, u16) = (320, 120);
const BAR: u16 = 16;

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct Measured {
    pub frames_lost_percent: f64,
    /// From when a frame was due until the display server had drawn it.
    pub latency_median_ms: f64,
    pub latency_p99_ms: f64,
    /// Of the frames, those at whose end the window was in one of HuC's classes.
    pub promoted_percent: f64,
}

impl Measured {
    /// Takes the latency of each frame that was drawn in `time`, and whether it was promoted.
    fn of(mut frames: Vec<(Duration, bool)>, time: Duration) -> Self {
        frames.sort();
        let drawn = frames.len() as f64;
        let rank = |part: f64| frames.get((drawn * part) as usize).map_or(time, |it| it.0);
        let promoted = frames.iter().filter(|(_, promoted)| *promoted).count() as f64;
        Self {
            frames_lost_percent: 100.0 * (1.0 - drawn / time.div_duration_f64(PERIOD)).max(0.0),
            latency_median_ms: rank(0.5).as_secs_f64() * 1000.0,
            latency_p99_ms: rank(0.99).as_secs_f64() * 1000.0,
            promoted_percent: 100.0 * promoted / drawn.max(1.0),
        }
    }
}

/// Draws every frame that is not past by the time that it could begin.
fn animate(time: Duration, mut draw: impl FnMut(u32) -> Result<()>) -> Result<Measured> {
    let (start, mut frames, mut frame) = (Instant::now(), Vec::new(), 0);
    while PERIOD * frame < SETTLING + time {
        let due = start + PERIOD * frame;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        draw(frame)?;
        let latency = due.elapsed();
        if due >= start + SETTLING {
            let class = Standing::read(process::id())?.class;
            frames.push((latency, class.starts_with("HUC")));
        }
        frame = (frame + 1).max(start.elapsed().div_duration_f64(PERIOD) as u32);
    }
    Ok(Measured::of(frames, time))
}

pub fn run(resource: Resource, time: Duration) -> Result<Measured> {
    let (x, screen) = x11rb::connect(None).context(
        "cannot open a window: run this in a terminal on a desktop that has X or Xwayland",
    )?;
    let mut work = resource.frame()?;
    let screen = &x.setup().roots[screen];
    let (width, height) = SIZE;
    let window = WindowWrapper::create_window(
        &x,
        COPY_DEPTH_FROM_PARENT,
        screen.root,
        0,
        0,
        width,
        height,
        0,
        WindowClass::INPUT_OUTPUT,
        COPY_FROM_PARENT,
        &Default::default(),
    )?;
    let (id, title) = (window.window(), b"HuC check: keep this in view");
    x.change_property8(
        PropMode::REPLACE,
        id,
        AtomEnum::WM_NAME,
        AtomEnum::STRING,
        title,
    )?;
    let pen = GcontextWrapper::create_gc(&x, id, &Default::default())?;
    x.map_window(id)?;
    animate(time, |frame| {
        work(frame)?;
        let bar = (frame * 4 % u32::from(width)) as i16;
        for (colour, left, width) in [
            (screen.black_pixel, 0, width),
            (screen.white_pixel, bar, BAR),
        ] {
            let area = Rectangle {
                x: left,
                y: 0,
                width,
                height,
            };
            x.change_gc(pen.gcontext(), &ChangeGCAux::new().foreground(colour))?;
            x.poly_fill_rectangle(id, pen.gcontext(), &[area])?;
        }
        Ok(x.sync()?)
    })
    .context("the window was closed")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_that_were_not_drawn_are_lost() {
        let frames = (1..=50).map(|ms| (Duration::from_millis(ms), ms > 40));
        let seen = Measured::of(frames.collect(), PERIOD * 200);
        assert_eq!(
            (seen.frames_lost_percent, seen.promoted_percent),
            (75.0, 20.0)
        );
        assert_eq!((seen.latency_median_ms, seen.latency_p99_ms), (26.0, 50.0));
        assert_eq!(Measured::of(vec![], PERIOD).frames_lost_percent, 100.0);
    }
}
