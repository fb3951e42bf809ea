// SPDX-License-Identifier: GPL-2.0

//! What the window needs of each resource for a frame, and the load that competes for that.
//!
//! The files have no name, so nothing is left of them however the check ends.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{hint, iter, thread};

use anyhow::{ensure, Context, Result};
use clap::ValueEnum;
use memmap2::Mmap;
use rustix::fs::{fadvise, statfs, Advice};
use serde::Serialize;

use crate::process::cpu_time;
use crate::rules::users_dir;

const MIB: usize = 1 << 20;
const PAGE: usize = 4096;
/// The CPU time of a frame. That of a player which is short of something else is less.
const WORK: [Duration; 2] = [Duration::from_millis(14), Duration::from_millis(2)];
const WINDOW_FILE: usize = 32 * MIB;
const READS_A_FRAME: usize = 2;
/// The window goes over its memory in so many frames.
const FRAMES_A_ROUND: usize = 50;
const LOAD_FILE: usize = 128 * MIB;
const READERS: usize = 16;

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Resource {
    Cpu,
    Disk,
    Memory,
}

pub fn busy_loops() -> usize {
    4 * thread::available_parallelism().map_or(1, usize::from)
}

fn directory() -> PathBuf {
    users_dir("XDG_CACHE_HOME", ".cache")
}

fn empty_file() -> Result<File> {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_TMPFILE);
    let file = fs::create_dir_all(directory()).and_then(|()| options.mode(0o600).open(directory()));
    file.context("no file can be made in your cache directory")
}

/// Its contents cannot be compressed, and are on the disk.
fn file_of(length: usize) -> Result<File> {
    let (mut file, mut block) = (empty_file()?, vec![0; MIB]);
    fastrand::fill(&mut block);
    iter::repeat_n(&block, length / MIB).try_for_each(|it| file.write_all(it))?;
    file.sync_all()?;
    // Or a read would bring in its neighbours.
    fadvise(&file, 0, None, Advice::Random)?;
    Ok(file)
}

fn read_uncached(file: &File, length: usize, block: &mut [u8]) -> Result<()> {
    let offset = (fastrand::usize(..length / block.len()) * block.len()) as u64;
    fadvise(
        file,
        offset,
        (block.len() as u64).try_into().ok(),
        Advice::DontNeed,
    )?;
    Ok(file.read_exact_at(block, offset)?)
}

fn map(file: &File) -> Result<Mmap> {
    // SAFETY: The file has no name, so nobody else can change it.
    Ok(unsafe { Mmap::map(file) }?)
}

fn touch(bytes: &[u8]) {
    bytes
        .iter()
        .step_by(PAGE)
        .for_each(|it| _ = hint::black_box(*it));
}

fn compute(time: Duration) {
    let used = || cpu_time(0).unwrap_or(Duration::MAX);
    let done = used().saturating_add(time);
    while used() < done {
        (0..1000).for_each(|step| _ = hint::black_box(step));
    }
}

fn forever(threads: usize, step: impl Fn() + Send + Sync + 'static) -> Result<()> {
    let step = Arc::new(step);
    for step in iter::repeat_n(step, threads) {
        thread::Builder::new().spawn(move || loop {
            step();
        })?;
    }
    Ok(())
}

impl Resource {
    pub fn load_in_words(self) -> String {
        match self {
            Self::Cpu => format!("{} busy loops", busy_loops()),
            Self::Disk => format!("{READERS} readers of its disk"),
            Self::Memory => "a job that goes over more pages than the memory holds".into(),
        }
    }

    /// Fails if it cannot be measured here.
    pub fn examine(self) -> Result<()> {
        if self != Self::Cpu {
            empty_file()?;
            let place = statfs(directory())?;
            // Its pages could not be dropped, and the load would run the memory out.
            ensure!(
                place.f_type != libc::TMPFS_MAGIC,
                "your cache directory is not on a disk"
            );
            let free = place.f_bavail.saturating_mul(place.f_bsize as u64);
            ensure!(
                free > 2 * (LOAD_FILE + WINDOW_FILE) as u64,
                "your cache directory is nearly full"
            );
        }
        Ok(())
    }

    /// What the window does for each frame.
    pub fn frame(self) -> Result<Box<dyn FnMut(u32) -> Result<()>>> {
        let [much, little] = WORK;
        Ok(match self {
            Self::Cpu => Box::new(move |_| {
                compute(much);
                Ok(())
            }),
            Self::Disk => {
                let file = file_of(WINDOW_FILE)?;
                fadvise(&file, 0, None, Advice::DontNeed)?;
                Box::new(move |_| {
                    compute(little);
                    (0..READS_A_FRAME)
                        .try_for_each(|_| read_uncached(&file, WINDOW_FILE, &mut [0; PAGE]))
                })
            }
            Self::Memory => {
                let pages = map(&file_of(WINDOW_FILE)?)?;
                Box::new(move |frame| {
                    compute(little);
                    let mut parts = pages.chunks(WINDOW_FILE / FRAMES_A_ROUND);
                    touch(
                        parts
                            .nth(frame as usize % FRAMES_A_ROUND)
                            .unwrap_or_default(),
                    );
                    Ok(())
                })
            }
        })
    }

    /// Starts the threads of the load, and returns once that is at its full strength.
    pub fn start_load(self) -> Result<()> {
        match self {
            Self::Cpu => forever(busy_loops(), || hint::black_box(())),
            Self::Disk => {
                let file = file_of(LOAD_FILE)?;
                fadvise(&file, 0, None, Advice::DontNeed)?;
                forever(READERS, move || {
                    _ = read_uncached(&file, LOAD_FILE, &mut vec![0; MIB / 4])
                })
            }
            Self::Memory => {
                // A hole takes no room on the disk, and its pages can always be dropped.
                let (info, file) = (rustix::system::sysinfo(), empty_file()?);
                let memory = info.totalram * u64::from(info.mem_unit);
                file.set_len(memory + memory / 4)?;
                let pages = map(&file)?;
                touch(&pages);
                forever(1, move || touch(&pages))
            }
        }
    }
}
