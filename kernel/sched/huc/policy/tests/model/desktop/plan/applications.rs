// SPDX-License-Identifier: GPL-2.0

//! The kinds of application, each with random sizes.

use super::{Application, Home, Kind, Part, Plan, Shown, Step, Step::*, Work, Work::*};
use crate::{ms, us};
use fastrand::Rng;
use huc_policy::{report::OUTPUT_SCREEN, units::Nanos};
use std::ops::Range;

pub const NEVER: Range<Nanos> = Nanos::ZERO..Nanos::ZERO;
pub const ALWAYS: Range<Nanos> = Nanos::ZERO..Plan::END;
/// The pixels of the screen, and of a window that is too small to be watched.
pub const SCREEN: u32 = 1024 * 768;
pub const TINY: u32 = 16;
/// `HUC_AREA_WATCHED`.
pub const WATCHED: u32 = 8000;

impl Shown {
    /// A silent window that changes so many pixels, 30 times a second.
    pub fn window(area: u32, input: Range<Nanos>) -> Self {
        Self {
            output: (30 * u64::from(area) * u64::from(OUTPUT_SCREEN) / u64::from(SCREEN)) as u32,
            area,
            heard: false,
            input,
        }
    }
}

fn simple(name: &'static str, kind: Kind, work: Work, threads: usize, of: &[Step]) -> Application {
    Application::new(name, kind, Part::new("main", work, threads, of))
}

fn period(rng: &mut Rng, rates: &[u32]) -> Nanos {
    us(1_000_000 / rates[rng.usize(..rates.len())])
}

/// So many percent of `time`, in whole microseconds.
fn percent(time: Nanos, percent: u32) -> Nanos {
    us((time.scaled(percent, 100).0 / 1000).max(1) as u32)
}

impl Application {
    /// Adds busy threads that have nothing to do with the output. Some pools pass work around.
    pub fn with_bulk(self, rng: &mut Rng, threads: usize) -> Self {
        let work = Run(us(rng.u32(500..8000)));
        let script: &[_] = match rng.bool() {
            true => &[work, Pass, Receive],
            false => &[work],
        };
        self.with(Part::new("bulk", Busy, threads, script))
    }

    /// Adds a thread that keeps time for a game, and that nothing links to the output.
    pub fn with_world(self, rng: &mut Rng) -> Self {
        self.with(ticks(rng, "world"))
    }

    /// Adds a busy process, in a session of its own, whose results the first thread shows.
    pub fn with_supplier(mut self, rng: &mut Rng) -> Self {
        let front = &mut self.parts[0];
        front.script = front.script.iter().copied().chain([Drain]).collect();
        let script = [Run(ms(rng.u32(5..60))), Send(0)];
        self.with(Part::new("supplier", Busy, 1, &script).at(Home::Session))
    }
}

/// Takes up to `most` for each frame of each client.
pub fn server(rng: &mut Rng, most: Nanos) -> Application {
    let script = [Receive, Run(percent(most, rng.u32(15..=100))), Reply];
    simple("server", Kind::Server, Unknown, 1, &script)
}

pub fn kworkers(rng: &mut Rng, cpus: usize) -> Application {
    let script = [Run(us(rng.u32(10..200))), Sleep(ms(rng.u32(20..200)))];
    simple("kworkers", Kind::Kernel, Rests, cpus, &script)
}

pub fn busy_kthreads(rng: &mut Rng, cpus: usize) -> Application {
    let script = [Run(ms(rng.u32(5..500))), Sleep(us(rng.u32(100..50_000)))];
    let threads = rng.usize(1..=cpus);
    simple("kthreads", Kind::Kernel, Busy, threads, &script)
}

/// Busy loops, or a storm of short processes.
pub fn build(rng: &mut Rng, jobs: usize) -> Application {
    let script: &[_] = match rng.bool() {
        true => &[Run(ms(100))],
        false => &[Run(us(100)), Fork(ms(rng.u32(2..300)))],
    };
    simple("build", Kind::Ordinary, Busy, jobs, script)
}

/// Processes that each sleep until the one before has done its part.
pub fn pipeline(rng: &mut Rng) -> Application {
    let stages = rng.usize(2..=4);
    let mut work = || Run(us(rng.u32(100..200) << rng.u32(..8)));
    let first = [work(), Send(1), Collect(stages - 1)];
    let mut pipeline = simple("pipeline", Kind::Ordinary, Busy, 1, &first);
    for stage in 1..stages {
        let script = [Receive, work(), Send((stage + 1) % stages)];
        pipeline = pipeline.with(Part::new("stage", Busy, 1, &script).at(Home::Process));
    }
    pipeline
}

/// What a script starts while the desktop is being measured, such as a sentence to be spoken.
pub fn job(rng: &mut Rng) -> Application {
    let (work, commands) = (rng.u32(20..400), rng.u32(1..=5));
    let mut script = vec![Fork(ms(work / commands)); commands as usize];
    script.push(Exit);
    Application {
        start: Plan::WARM_UP + ms(rng.u32(..1500)),
        ..simple("job", Kind::Ordinary, Job, 1, &script)
    }
}

/// Uses at most 6% of a CPU.
pub fn service(rng: &mut Rng) -> Application {
    let work = us(rng.u32(200..20_000));
    let script = [Run(work), Sleep(work.scaled(rng.u32(16..40), 1))];
    simple("service", Kind::Ordinary, Rests, 1, &script)
}

fn ticks(rng: &mut Rng, name: &'static str) -> Part {
    let period = period(rng, &[10, 20, 30, 60, 128]);
    let script = [Frame(period), Run(percent(period, rng.u32(5..=45)))];
    Part::new(name, Rests, 1, &script)
}

/// Works by the clock, as a game's server does, and needs up to 45% of a CPU.
pub fn ticker(rng: &mut Rng) -> Application {
    Application::new("ticker", Kind::Ordinary, ticks(rng, "main"))
}

/// Up to 200 processes or threads of one session, which together need up to 35% of a CPU.
pub fn sleepers(rng: &mut Rng) -> Application {
    let (count, sleep) = (rng.u32(10..=200), ms(rng.u32(50..500)));
    let work = percent(sleep.scaled(1, count), rng.u32(5..=35));
    let part = Part::new("main", Rests, count as usize, &[Run(work), Sleep(sleep)]);
    let home = [Home::Thread, Home::Process][rng.usize(..2)];
    Application::new("sleepers", Kind::Ordinary, part.at(home))
}

/// Needs a few percent of a CPU, in short periods, and has no window.
pub fn music(rng: &mut Rng) -> Application {
    let period = period(rng, &[25, 50, 100]);
    let shown = Shown {
        heard: true,
        ..Shown::window(0, NEVER)
    };
    let script = [Frame(period), Run(percent(period, rng.u32(1..=10)))];
    simple("music", Kind::Reported(shown), Rests, 1, &script)
}

/// Needs up to half a CPU. Each frame waits for its workers, if it has any.
pub fn film(rng: &mut Rng) -> Application {
    let (period, workers) = (period(rng, &[24, 30, 60]), rng.u32(..4));
    let work = Run(percent(period.scaled(1, workers + 1), rng.u32(5..=50)));
    let shown = Shown {
        heard: rng.bool(),
        ..Shown::window(rng.u32(SCREEN / 30..SCREEN), NEVER)
    };
    let front = [Frame(period), Send(1), Collect(1), work, Draw];
    let worker = [Receive, work, Send(0)];
    let workers = Part::new("workers", Rests, workers as usize, &worker);
    simple("film", Kind::Reported(shown), Rests, 1, &front).with(workers)
}

/// Draws by the clock, and needs so many `percents` of a CPU.
pub fn animation(rng: &mut Rng, percents: Range<u32>, shown: Shown) -> Application {
    let (period, need) = (period(rng, &[10, 25, 30, 60]), rng.u32(percents));
    let work = if need <= 50 { Rests } else { HardlyRests };
    let script = [Frame(period), Run(percent(period, need)), Draw];
    simple("animation", Kind::Reported(shown), work, 1, &script)
}

/// Sleeps for a moment after each frame, however late it is.
pub fn napper(rng: &mut Rng, shown: Shown) -> Application {
    let work = ms(rng.u32(5..60));
    let script = [Run(work), Draw, Sleep(percent(work, rng.u32(5..50)))];
    simple("napper", Kind::Reported(shown), HardlyRests, 1, &script)
}

/// Each thread draws without a pause.
pub fn window(rng: &mut Rng, threads: usize, shown: Shown) -> Application {
    let script = [Run(ms(rng.u32(2..20))), Draw];
    simple("window", Kind::Reported(shown), Busy, threads, &script)
}

pub fn spinner(rng: &mut Rng, threads: usize, input: Range<Nanos>) -> Application {
    let kind = Kind::Reported(Shown::window(rng.u32(1..SCREEN / 30), input));
    let script = [Run(us(rng.u32(20..190))), Yield];
    simple("spinner", kind, Unknown, threads, &script)
}

/// Works for `work` on each key.
pub fn editor(rng: &mut Rng, work: Nanos, input: Range<Nanos>) -> Application {
    let script = [Key(us(rng.u32(80_000..300_000))), Run(work), Draw];
    let kind = Kind::Reported(Shown::window(TINY, input));
    simple("editor", kind, Rests, 1, &script)
}

/// Starts jobs, which inherit a loan.
pub fn terminal(rng: &mut Rng, input: Range<Nanos>) -> Application {
    let (pause, job) = (ms(rng.u32(10..2000)), ms(rng.u32(5..2500)));
    let script = [Key(pause), Run(us(300)), Draw, Fork(job)];
    let kind = Kind::Reported(Shown::window(TINY, input));
    simple("terminal", kind, HardlyRests, rng.usize(1..4), &script)
}

/// Threads that do anything at all.
pub fn arbitrary(rng: &mut Rng, kind: Kind) -> Application {
    let count = rng.usize(1..12);
    let time = |rng: &mut Rng| us(rng.u32(50..100) << rng.u32(..12));
    let mut part = || {
        let mut steps = vec![Run(time(rng))];
        for _ in 0..rng.usize(..6) {
            steps.push(match rng.u8(..9) {
                0 => Run(time(rng)),
                1 | 2 => Sleep(time(rng)),
                3 => Yield,
                4 => Send(rng.usize(..count)),
                5 => Receive,
                6 => Fork(time(rng)),
                7 => Spawn(time(rng)),
                _ => Draw,
            });
        }
        Part::new("any", Unknown, 1, &steps)
    };
    let first = Application::new("arbitrary", kind, part());
    (1..count).fold(first, |application, _| application.with(part()))
}
