// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask vm`: a command or a shell in a guest.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{ensure, Context, Result};
use clap::Args;
use rustix::termios::tcgetwinsize;

use crate::build::desktop::Desktop;
use crate::build::disks::Disks;
use crate::build::kernel::Linux;
use crate::guest::machine::Machine;
use crate::guest::protocol::Job;
use crate::guest::{self, Boot, Guest, Start};
use crate::host::purpose::FULL_GUEST;
use crate::host::Host;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    machine: Machine,
    /// Start this desktop first
    #[arg(long, value_enum)]
    desktop: Option<Desktop>,
    /// Boot Debian's testing suite, which has the next KDE, GNOME and wlroots, and no X server
    #[arg(long)]
    next: bool,
    /// Start PipeWire with a null sink, and the sound reporter
    #[arg(long)]
    sound: bool,
    /// Mount DIR at /share, writable
    #[arg(long, value_name = "DIR")]
    share: Option<PathBuf>,
    /// Fail if the command takes longer than this, in seconds of the host's time
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u64>,
    /// What to run as root; without it, a shell
    #[arg(last = true)]
    command: Vec<String>,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let machine = &options.machine;
    machine.topology()?;
    let desktops = options.desktop.as_slice();
    ensure!(
        !options.next || desktops.iter().all(|it| it.is_wayland()),
        "the guest of --next has no X server: choose kde, gnome, wayland or labwc"
    );
    let share = options.share.as_deref().map(shared_dir).transpose()?;
    let mut argv = options.command;
    if argv.is_empty() && !io::stdin().is_terminal() {
        argv = vec!["bash".into(), "-c".into(), io::read_to_string(io::stdin())?];
    }

    let host = Host::prepare(FULL_GUEST)?;
    let boot = Boot {
        name: &format!("vm-{}", std::process::id()),
        machine,
        kernel: &Linux::prepare(&host, linux)?.image(machine.kernel)?,
        disks: &match options.next {
            true => Disks::next(&host, desktops)?,
            false => Disks::full(&host, desktops, None)?,
        },
        start: Start::OwnInit,
        share: share.as_deref(),
        terminal: argv.is_empty(),
        gui: false,
        counts: false,
    };
    let job = Job::Command {
        argv: &argv,
        desktop: options.desktop,
        sound: options.sound,
        share: share.is_some(),
        term: &std::env::var("TERM").unwrap_or("linux".into()),
        size: tcgetwinsize(io::stdin()).map_or((24, 80), |size| (size.ws_row, size.ws_col)),
    };
    let timeout = options.timeout.map(Duration::from_secs);
    Guest::boot(&host, &boot)?
        .run(&job, timeout, &mut guest::to_terminal)?
        .into_status()
}

fn shared_dir(path: &Path) -> Result<PathBuf> {
    let dir = path
        .canonicalize()
        .with_context(|| format!("--share {}", path.display()))?;
    ensure!(dir.is_dir(), "--share {}: not a directory", path.display());
    Ok(dir)
}
