// SPDX-License-Identifier: MIT

//! HuC's sound reporter. See Documentation/sound.rst.

mod graph;
mod identity;
mod ledger;
mod session;
mod silence;

use std::convert::Infallible;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use huc_report::{Reporter, DEVICE};

const RECONNECT: Duration = Duration::from_secs(2);
const USAGE: &str = "usage: huc-sound\n\
    Tells the HuC scheduler which of this user's processes play or record sound through PipeWire.";

fn serve() -> Result<Infallible> {
    let reporter = Reporter::open("sound", false)
        .with_context(|| format!("cannot report through {DEVICE} (see hucctl doctor)"))?;
    pipewire::init();
    let mut last_complaint = String::new();
    loop {
        let Err(error) = session::run(&reporter, || last_complaint.clear());
        let complaint = format!("{error:#}");
        if complaint != last_complaint {
            eprintln!("huc-sound: {complaint}; waiting for it");
            last_complaint = complaint;
        }
        thread::sleep(RECONNECT);
    }
}

fn main() -> ExitCode {
    match std::env::args_os().nth(1) {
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
