// SPDX-License-Identifier: MIT

//! HuC's sound reporter. See Documentation/sound.rst.

mod graph;
mod identity;
mod ledger;
mod listing;
mod pulse;
mod session;
mod silence;
mod waiting;

use std::convert::Infallible;
use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, thread};

use anyhow::{Context, Result};
use huc_report::{Reporter, DEVICE};

const USAGE: &str = "usage: huc-sound\n\
    Tells the HuC scheduler which of this user's processes play or record through PipeWire or \
    PulseAudio.";

fn open_reporter(role: &str) -> Result<Reporter> {
    Reporter::open(role, false)
        .with_context(|| format!("cannot report through {DEVICE} (see hucctl doctor)"))
}

/// A desktop may have either server, or both.
fn serve() -> Result<Infallible> {
    let reporter = open_reporter("sound")?;
    let sockets = env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from);
    let sockets =
        sockets.context("XDG_RUNTIME_DIR is not set, so there is no sound server to find")?;

    let socket = sockets.join(pulse::SOCKET);
    thread::spawn(move || waiting::serve(&socket, |connected| pulse::run(&socket, connected)));
    pipewire::init();
    waiting::serve(&sockets.join(session::SOCKET), |connected| {
        session::run(&reporter, connected)
    })
}

fn main() -> ExitCode {
    match env::args_os().nth(1) {
        None => {
            let Err(error) = serve();
            eprintln!("huc-sound: {error:#}");
            return ExitCode::FAILURE;
        }
        Some(word) if word == "--help" || word == "-h" => println!("{USAGE}"),
        Some(word) if word == "--version" => println!("huc-sound {}", env!("CARGO_PKG_VERSION")),
        Some(word) => {
            eprintln!("huc-sound: unexpected argument {word:?}\n{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
