// SPDX-License-Identifier: GPL-2.0

//! One process, as `/proc` shows it.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::process::{pidfd_open, PidfdFlags};

use crate::name::Name;

pub type Pid = u32;

/// Parses the first kilobyte of a process's or a thread's file.
///
/// procfs gives that in one read, so this takes three system calls where `fs::read` takes five.
pub fn read<T>(pid: Pid, file: &str, parse: impl FnOnce(&[u8]) -> T) -> io::Result<T> {
    let mut bytes = [0; 1024];
    let length = File::open(format!("/proc/{pid}/{file}"))?.read(&mut bytes)?;
    Ok(parse(&bytes[..length]))
}

/// The CPU time of all of a process's threads, in one system call. PID 0 is the caller.
pub fn cpu_time(pid: Pid) -> Option<Duration> {
    // The clock that clock_getcpuclockid(3) returns, without its system call to check the PID.
    let clock = (!libc::clockid_t::try_from(pid).ok()? << 3) | 2;
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is valid for writing, and a clock that does not exist is only an error.
    let status = unsafe { libc::clock_gettime(clock, &mut time) };
    (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

fn numbers_in(dir: &str) -> Vec<Pid> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect()
}

pub fn all() -> Vec<Pid> {
    numbers_in("/proc")
}

pub fn threads(pid: Pid) -> Vec<Pid> {
    let dir = format!("/proc/{pid}/task");
    // It has two links and one for each thread. Most processes have one, and need no listing.
    match fs::metadata(&dir) {
        Ok(metadata) if metadata.nlink() == 3 => vec![pid],
        _ => numbers_in(&dir),
    }
}

/// The process that a thread belongs to.
pub fn of_thread(thread: Pid) -> Option<Pid> {
    let find = |status: &[u8]| {
        let status = String::from_utf8_lossy(status);
        let line = status.lines().find_map(|line| line.strip_prefix("Tgid:"));
        line?.trim().parse().ok()
    };
    read(thread, "status", find).ok()?
}

pub fn comm(pid: Pid) -> Option<Vec<u8>> {
    let mut comm = read(pid, "comm", <[u8]>::to_vec).ok()?;
    comm.pop();
    Some(comm)
}

pub fn name(pid: Pid) -> Name {
    Name::new(comm(pid).as_deref().unwrap_or(b"(gone)"))
}

/// The field of `/proc/PID/stat` that has this number in proc(5), from the third on.
pub fn stat(pid: Pid, number: usize) -> Option<String> {
    let field = |bytes: &[u8]| {
        let text = String::from_utf8_lossy(bytes);
        Some(text.rsplit_once(") ")?.1.split(' ').nth(number - 3)?.into())
    };
    read(pid, "stat", field).ok()?
}

pub fn pidfd(pid: Pid) -> io::Result<OwnedFd> {
    let pid = i32::try_from(pid)
        .ok()
        .and_then(rustix::process::Pid::from_raw);
    Ok(pidfd_open(
        pid.ok_or(io::ErrorKind::NotFound)?,
        PidfdFlags::empty(),
    )?)
}

/// Where its executable is, or was until an upgrade replaced it.
pub fn executable(pid: Pid) -> Option<PathBuf> {
    let path = fs::read_link(format!("/proc/{pid}/exe")).ok()?;
    let path = path.as_os_str().as_bytes();
    Some(OsStr::from_bytes(path.strip_suffix(b" (deleted)").unwrap_or(path)).into())
}

/// The script that it was started as, which is then both its name and one of the first arguments.
pub fn script(pid: Pid) -> Option<PathBuf> {
    let (line, comm) = (read(pid, "cmdline", <[u8]>::to_vec).ok()?, comm(pid)?);
    let words = line.split(|&byte| byte == 0).skip(1).take(2);
    let mut paths = words.map(|word| Path::new(OsStr::from_bytes(word)));
    let is_it = |path: &&Path| {
        path.file_name()
            .is_some_and(|it| is_called(&comm, it.as_bytes()))
    };
    paths.find(is_it).map(Into::into)
}

/// Whether `comm` is `name`, of which the kernel may have kept only the beginning.
pub fn is_called(comm: &[u8], name: &[u8]) -> bool {
    const KEPT: usize = 15;
    comm == name || (comm.len() == KEPT && name.starts_with(comm))
}

/// The processes called `name`.
pub fn named(name: &[u8]) -> Vec<Pid> {
    let mut pids = all();
    pids.retain(|&pid| comm(pid).is_some_and(|comm| is_called(&comm, name)));
    pids
}

#[cfg(test)]
mod tests {
    use super::{cpu_time, of_thread, threads};

    #[test]
    fn a_thread_leads_to_its_process() {
        let pid = std::process::id();
        let threads = std::thread::spawn(move || {
            let threads = threads(pid);
            let is_ours = |&thread: &u32| thread != pid && of_thread(thread) == Some(pid);
            assert!(threads.iter().any(is_ours));
            threads
        });
        assert!(threads.join().unwrap().contains(&pid));
    }

    #[test]
    fn only_a_process_that_exists_has_a_clock() {
        assert!(cpu_time(0).unwrap() <= cpu_time(std::process::id()).unwrap());
        assert_eq!(cpu_time(5_000_000), None);
    }
}
