// SPDX-License-Identifier: GPL-2.0

//! The kinds of application, each with random sizes.

use super::{Application, Kind, Plan, Script, Step, Step::*};
use crate::{ms, us};
use fastrand::Rng;
use huc_policy::{report::OUTPUT_SCREEN, units::Nanos};
use std::ops::Range;

pub const NEVER: Range<Nanos> = Nanos::ZERO..Nanos::ZERO;
pub const ALWAYS: Range<Nanos> = Nanos::ZERO..Plan::END;
/// A C_tout that earns nothing.
pub const TINY: u32 = OUTPUT_SCREEN / 1000;

fn application(name: &'static str, kind: Kind, threads: usize, script: &[Step]) -> Application {
    let threads = vec![Script::from(script); threads];
    Application {
        name,
        kind,
        threads,
    }
}

fn reported(output: u32, input: Range<Nanos>) -> Kind {
    Kind::Reported { output, input }
}

impl Application {
    /// Adds busy threads that have nothing to do with the output. Some pools pass work around.
    pub fn with_bulk(mut self, rng: &mut Rng, threads: usize) -> Self {
        let (first, work, ring) = (self.threads.len(), Run(us(rng.u32(500..8000))), rng.bool());
        for thread in 0..threads {
            let next = first + (thread + 1) % threads;
            self.threads.push(match ring {
                true => [work.clone(), Send(next), Receive].into(),
                false => [work.clone()].into(),
            });
        }
        self
    }
}

pub fn server(rng: &mut Rng) -> Application {
    let script = [Receive, Run(us(rng.u32(10..60))), Reply];
    application("server", Kind::Server, 1, &script)
}

pub fn kworkers(rng: &mut Rng, cpus: usize) -> Application {
    let script = [Run(us(rng.u32(10..200))), Sleep(ms(rng.u32(20..200)))];
    application("kworkers", Kind::Kernel { busy: false }, cpus, &script)
}

pub fn busy_kthreads(rng: &mut Rng, cpus: usize) -> Application {
    let script = [Run(ms(rng.u32(5..500))), Sleep(us(rng.u32(100..50_000)))];
    application(
        "busy kthreads",
        Kind::Kernel { busy: true },
        rng.usize(1..=cpus),
        &script,
    )
}

/// Busy loops, or a storm of short processes.
pub fn build(rng: &mut Rng, jobs: usize) -> Application {
    let script: &[_] = match rng.bool() {
        true => &[Run(ms(100))],
        false => &[Run(us(100)), Fork(ms(rng.u32(2..300)))],
    };
    application("build", Kind::Ordinary, jobs, script)
}

/// Uses at most 6% of a CPU.
pub fn service(rng: &mut Rng) -> Application {
    let work = us(rng.u32(200..20_000));
    let script = [Run(work), Sleep(work.scaled(rng.u32(16..40), 1))];
    application("service", Kind::Ordinary, 1, &script)
}

/// Needs up to half a CPU. Each frame waits for its workers, if it has any.
pub fn film(rng: &mut Rng) -> Application {
    let period = us(1_000_000 / [24, 30, 60][rng.usize(..3)]);
    let workers = rng.usize(..4);
    let work = Run(period.scaled(rng.u32(5..=50), 100 * (workers as u32 + 1)));
    let mut front = vec![Frame(period)];
    front.extend((1..=workers).map(Send));
    front.extend(vec![Receive; workers]);
    front.extend([work.clone(), Draw]);
    let kind = reported(rng.u32(OUTPUT_SCREEN..30 * OUTPUT_SCREEN), NEVER);
    let mut film = application("film", kind, workers, &[Receive, work, Send(0)]);
    film.threads.insert(0, front.into());
    film
}

/// Each thread draws without a pause.
pub fn window(rng: &mut Rng, threads: usize, output: u32, input: Range<Nanos>) -> Application {
    let script = [Run(ms(rng.u32(2..20))), Draw];
    application("busy window", reported(output, input), threads, &script)
}

pub fn spinner(rng: &mut Rng, threads: usize, input: Range<Nanos>) -> Application {
    let kind = reported(rng.u32(1..OUTPUT_SCREEN), input);
    application(
        "spinner",
        kind,
        threads,
        &[Run(us(rng.u32(20..190))), Yield],
    )
}

/// Works for `work` on each key.
pub fn editor(rng: &mut Rng, work: Nanos, input: Range<Nanos>) -> Application {
    let script = [Key(us(rng.u32(80_000..300_000))), Run(work), Draw];
    application("editor", reported(TINY, input), 1, &script)
}

/// Starts jobs, which inherit a loan.
pub fn terminal(rng: &mut Rng, input: Range<Nanos>) -> Application {
    let script = [
        Key(ms(rng.u32(10..2000))),
        Run(us(300)),
        Draw,
        Fork(ms(rng.u32(5..2500))),
    ];
    application("terminal", reported(TINY, input), rng.usize(1..4), &script)
}

/// Contacts that do anything at all.
pub fn arbitrary(rng: &mut Rng, kind: Kind) -> Application {
    let count = rng.usize(1..12);
    let time = |rng: &mut Rng| us(rng.u32(50..100) << rng.u32(..12));
    let script = |_| {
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
        steps.into()
    };
    let threads = (0..count).map(script).collect();
    Application {
        name: "arbitrary",
        kind,
        threads,
    }
}
