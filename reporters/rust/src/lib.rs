// SPDX-License-Identifier: MIT

//! `<linux/huc.h>` for Rust: what `reporters/ledger/src/huc_kernel.c` is to C.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};

/// A process is a reporter while it holds this open.
pub const DEVICE: &str = "/dev/huc";
/// The C_tout of a client that changes one whole screen each second.
pub const OUTPUT_SCREEN: u32 = 1_000_000;

const SCHED_FLAG_REPORT: u64 = 1 << 63;
const REPORT_PIDFD: u32 = 1;
const REPORT_SERVER: u32 = 2;
const REPORT_NEVER: u32 = 4;
const REPORT_CAPTURE: u32 = 8;
const REPORT_RULE: u32 = 0x10;
const REPORT_WATCHED: u32 = 0x20;
const ROLE_NO_DISPLAY: u32 = 1;
const IOC_SET_ROLE: libc::Ioctl = libc::_IOW::<RawRole>(0xBB, 0);

#[repr(C)]
#[derive(Default)]
struct RawReport {
    size: u32,
    sched_policy: u32,
    sched_flags: u64,
    flags: u32,
    pidfd: i32,
    input: u32,
    output: u32,
    area: u32,
    rule: u32,
    reserved: [u32; 2],
}

impl RawReport {
    fn send(mut self) -> io::Result<()> {
        (self.size, self.sched_flags) = (size_of::<Self>() as u32, SCHED_FLAG_REPORT);
        // SAFETY: The kernel reads `size` bytes of the report, and writes only that field.
        check(unsafe { libc::syscall(libc::SYS_sched_setattr, 0, &raw mut self, 0) })
    }
}

#[repr(C)]
struct RawRole {
    flags: u32,
    name: [u8; 12],
}

fn check(result: impl Into<i64>) -> io::Result<()> {
    match result.into() {
        0.. => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// What a reporter says of one process. The default withdraws an earlier report.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Report {
    /// C_tin.
    pub input: u32,
    /// C_tout.
    pub output: u32,
    /// The process serves many clients, and is to pass no rating on.
    pub server: bool,
    /// The process steadily records or shares the screen or a camera.
    pub captures: bool,
    /// The user wants the process to count as watched, and the output stands for nothing else.
    pub watched: bool,
}

/// Dropping it withdraws all its reports.
pub struct Reporter {
    _device: File,
}

impl Reporter {
    /// `name` is up to 11 of a-z, 0-9 and '-'.
    pub fn open(name: &str, sees_display: bool) -> io::Result<Self> {
        let device = File::options().read(true).write(true).open(DEVICE)?;
        let mut role = RawRole {
            flags: if sees_display { 0 } else { ROLE_NO_DISPLAY },
            name: Default::default(),
        };
        let room = role.name.get_mut(..name.len());
        room.ok_or(io::ErrorKind::InvalidInput)?
            .copy_from_slice(name.as_bytes());
        // SAFETY: The request reads one `RawRole`.
        check(unsafe { libc::ioctl(device.as_raw_fd(), IOC_SET_ROLE, &raw const role) })?;
        Ok(Self { _device: device })
    }

    /// Replaces the report about the process of a pidfd. It lapses unless renewed each second.
    pub fn report(&self, process: BorrowedFd<'_>, report: Report) -> io::Result<()> {
        let raw = RawReport {
            flags: REPORT_PIDFD
                | if report.server { REPORT_SERVER } else { 0 }
                | if report.captures { REPORT_CAPTURE } else { 0 }
                | if report.watched { REPORT_WATCHED } else { 0 },
            pidfd: process.as_raw_fd(),
            input: report.input,
            output: report.output,
            ..RawReport::default()
        };
        raw.send()
    }
}

/// Keeps this process, and all that it starts from now on, from being promoted.
pub fn never_promote() -> io::Result<()> {
    let raw = RawReport {
        flags: REPORT_NEVER,
        ..RawReport::default()
    };
    raw.send()
}

/// What the user says of a process.
#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// It is not promoted.
    Never = 1,
    /// A reporter is to report it as watched.
    Always = 2,
}

/// How the user has said so.
#[derive(Clone, Copy, Debug)]
pub enum Origin {
    /// By a command, for this process alone.
    Command = 0,
    /// In a file of rules.
    File = 4,
    /// By a command, for its children too.
    Inherited = 8,
}

/// Sets the rule for the process of a pidfd, or with `None` takes it away.
pub fn overrule(process: BorrowedFd<'_>, rule: Option<(Rule, Origin)>) -> io::Result<()> {
    let raw = RawReport {
        flags: REPORT_RULE | REPORT_PIDFD,
        pidfd: process.as_raw_fd(),
        rule: rule.map_or(0, |(rule, origin)| rule as u32 | origin as u32),
        ..RawReport::default()
    };
    raw.send()
}
