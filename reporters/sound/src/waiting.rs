// SPDX-License-Identifier: MIT

//! Waits for a sound server that is not there, without waking an idle machine.

use std::convert::Infallible;
use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::Result;
use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

const RECONNECT: Duration = Duration::from_secs(2);

fn until_created(socket: &Path) -> Result<()> {
    loop {
        let watcher = inotify::init(CreateFlags::CLOEXEC)?;
        let dir = socket.ancestors().skip(1).find(|dir| dir.exists());
        let dir = dir.unwrap_or(Path::new("/"));
        inotify::add_watch(&watcher, dir, WatchFlags::CREATE | WatchFlags::MOVED_TO)?;
        let mut below = socket.ancestors().take_while(|path| *path != dir);
        if socket.exists() {
            return Ok(());
        } else if !below.any(Path::exists) {
            rustix::io::read(&watcher, &mut [0; 512])?;
        }
    }
}

/// Runs a `session` with the server at `socket` whenever there is one. A session says when it has
/// connected, so that only a new complaint is logged.
pub fn serve(socket: &Path, session: impl Fn(&mut dyn FnMut()) -> Result<Infallible>) -> ! {
    let mut last_complaint = String::new();
    loop {
        // If that cannot be watched for, trying now and then will do.
        until_created(socket).ok();
        let Err(error) = session(&mut || last_complaint.clear());
        let complaint = format!("{error:#}");
        if complaint != last_complaint {
            eprintln!("huc-sound: {complaint}; waiting for it");
            last_complaint = complaint;
        }
        thread::sleep(RECONNECT);
    }
}
