// SPDX-License-Identifier: GPL-2.0

//! `huc/` in debugfs: the graph, the reports and the counters, for root.

#[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
use crate::state::faults;
use crate::{
    policy::{
        event::Event,
        level::Level,
        machine::rq::{Queues, Rq},
        standing::loan::Context,
    },
    sched::{engine::Engine, watchdog::LastStall},
    state::{context::Now, percpu::PerCpu, stats},
    sys::cpu::Cpu,
};
use kernel::{
    debugfs::Scope,
    fmt::{self, Formatter},
    prelude::*,
};

/// The order of the levels in `cpus`, where a column keeps its place.
const COLUMNS: [Level; Level::QUEUES.len()] = [
    Level::Kthread,
    Level::Input,
    Level::Output,
    Level::Probation,
    Level::Light,
    Level::Played,
];

/// The directory, for as long as this is kept.
pub(crate) type Files = Pin<KBox<Scope<()>>>;

pub(crate) fn register() -> Result<Files> {
    let files = Scope::dir((), c"huc", |nothing, dir| {
        dir.read_callback_file(c"counters", nothing, &counters);
        dir.read_callback_file(c"cpus", nothing, &cpus);
        dir.read_callback_file(c"edges", nothing, &edges);
        dir.read_callback_file(c"events", nothing, &events);
        dir.read_callback_file(c"reports", nothing, &reports);
        #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
        {
            dir.read_write_file(c"inject_stall", &faults::STALL);
            dir.read_write_file(c"inject_stall_tid", &faults::STALL_TID);
            dir.read_write_file(c"inject_slow", &faults::SLOW);
        }
    });
    KBox::pin_init(files, GFP_KERNEL)
}

/// Copies what `rows` yields of the engine, and prints nothing meanwhile. A display server's report waits
/// for the same mutex, and neither printing nor finding memory may hold that up.
fn copy<T>(rows: impl Fn(&Engine, &mut dyn FnMut(T))) -> Result<KVVec<T>, fmt::Error> {
    let mut wanted = 0;
    loop {
        let mut copied = KVVec::with_capacity(wanted, GFP_KERNEL).map_err(|_| fmt::Error)?;
        let mut count = 0;
        rows(&*Engine::lock().map_err(|_| fmt::Error)?, &mut |row| {
            count += 1;
            let _ = copied.push_within_capacity(row);
        });
        if count == copied.len() {
            return Ok(copied);
        }
        wanted = 2 * count;
    }
}

fn counters((): &(), f: &mut Formatter<'_>) -> fmt::Result {
    let (state, reporters, edges) = {
        let engine = Engine::lock().map_err(|_| fmt::Error)?;
        let controller = engine.controller();
        (
            engine.state(),
            controller.reporters().iter().count(),
            controller.edges().len(),
        )
    };
    writeln!(f, "state: {}", state.name())?;
    writeln!(f, "reporters: {reporters}")?;
    writeln!(f, "edges: {edges}")?;
    for counter in stats::ALL {
        writeln!(f, "{}: {}", counter.name, counter.get())?;
    }
    match LastStall::get() {
        Some(stall) => f.write_fmt(fmt!("watchdog: {stall}\n")),
        None => writeln!(f, "watchdog: quiet"),
    }
}

fn events((): &(), f: &mut Formatter<'_>) -> fmt::Result {
    for event in Event::ALL {
        let counts = PerCpu::all().map(|local| local.state.events.get(event));
        writeln!(f, "{}: {}", event.name(), counts.fold(0, u64::wrapping_add))?;
    }
    Ok(())
}

fn cpus((): &(), f: &mut Formatter<'_>) -> fmt::Result {
    write!(f, "cpu util fair_capacity")?;
    for level in COLUMNS {
        write!(f, " {0}_queued {0}_us", level.name())?;
    }
    writeln!(f)?;
    for cpu in Cpu::all() {
        write!(
            f,
            "{} {} {}",
            cpu.number(),
            cpu.utilisation(),
            cpu.fair_capacity()
        )?;
        let levels = Now::get().with_rq(cpu, |rq| {
            let queue = rq.peek();
            COLUMNS.map(|level| (queue.len(level), queue.epoch().served(level)))
        });
        for (queued, served) in levels.unwrap_or_default() {
            write!(f, " {queued} {}", served.micros())?;
        }
        writeln!(f)?;
    }
    Ok(())
}

fn edges((): &(), f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "from to weight recent message handover")?;
    for edge in copy(|engine, row| engine.controller().edges().iter().copied().for_each(row))? {
        write!(
            f,
            "{} {} {} {}",
            edge.from.pid(),
            edge.to.pid(),
            edge.weight,
            edge.recent
        )?;
        writeln!(
            f,
            " {} {}",
            u8::from(edge.traits.message),
            u8::from(edge.traits.handover)
        )?;
    }
    Ok(())
}

/// A reporter that rates nobody has one line, about PID 0.
fn reports((): &(), f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "reporter pid input output server area")?;
    let now = Now::get().now();
    let rows = copy(|engine, row| {
        for reporter in engine.controller().reporters().iter() {
            let live = reporter.live(now);
            let mut live = live
                .map(|(c, report)| (c.process.id.pid(), report))
                .peekable();
            let nobody = live.peek().is_none().then(Default::default);
            Iterator::chain(live, nobody).for_each(|it| row((reporter.process.id.pid(), it)));
        }
    })?;
    for (reporter, (pid, report)) in rows {
        write!(f, "{reporter} {pid} {} {}", report.input, report.output)?;
        writeln!(f, " {} {}", u8::from(report.server), report.area)?;
    }
    Ok(())
}
