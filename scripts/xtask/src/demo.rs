// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask demo`: the paper's Figure 7. `tests/vm/demo.py` is the guest's part.

use std::panic::resume_unwind;
use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::{bail, Result};
use clap::{value_parser, Args};

use crate::build::desktop::Desktop;
use crate::build::disks::Disks;
use crate::build::kernel::Linux;
use crate::guest::machine::{Machine, MAX_CPUS};
use crate::guest::protocol::Job;
use crate::guest::{self, Boot, Guest};
use crate::host::purpose::{Purpose, FULL_GUEST};
use crate::host::Host;

const TIMEOUT: Duration = Duration::from_secs(40 * 60);

#[derive(Args)]
pub struct Options {
    /// Number of virtual CPUs: 1 or 2, or up to 8 with --gui
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=MAX_CPUS))]
    cpus: u32,
    /// Show the loaded desktop in a window, to use by hand
    #[arg(long)]
    gui: bool,
    /// The desktop that the film plays on
    #[arg(long, value_enum, default_value = "x11")]
    desktop: Desktop,
}

pub fn run(Options { cpus, gui, desktop }: Options, linux: Option<&Path>) -> Result<u8> {
    if gui {
        guest::display()?;
    } else if cpus > 2 {
        bail!("the film is calibrated for 1 and 2 vCPUs, which share the emulator's speed");
    }
    let is_plain = desktop == Desktop::X11;
    let mut purposes = match is_plain {
        true => vec![Purpose::Emulator, Purpose::Xserver, Purpose::Film],
        false => FULL_GUEST.to_vec(),
    };
    if gui {
        purposes.extend([Purpose::Window, Purpose::Tools]);
    }
    let host = Host::prepare(&purposes)?;
    // Measurements need repeatable time, and a person needs the clock on the wall.
    let machine = &Machine::plain(cpus, !gui);
    // Each has long stretches that keep only one core busy.
    let (kernel, disks) = thread::scope(|scope| {
        let disks = scope.spawn(|| match is_plain {
            true => Disks::for_film(&host, gui),
            false => Disks::full(&host, &[desktop], None),
        });
        let kernel = Linux::prepare(&host, linux).and_then(|it| it.image(machine.kernel));
        (kernel, disks.join().unwrap_or_else(|it| resume_unwind(it)))
    });
    let (kernel, disks) = (kernel?, disks?);
    let boot = Boot {
        gui,
        ..Boot::headless("demo", machine, &kernel, &disks)
    };
    eprintln!("Booting the desktop");
    let mut guest = Guest::boot(&host, &boot)?;
    let outcome = guest.run(
        &Job::Demo { gui, desktop },
        (!gui).then_some(TIMEOUT),
        &mut guest::to_terminal,
    )?;
    let status = outcome.into_status()?;
    if !gui {
        println!("Screenshot: {}", host.results()?.join("demo.png").display());
    }
    Ok(status)
}
