// SPDX-License-Identifier: GPL-2.0

//! What a reporter may say (§4.1.1), and how often.

pub mod pad;
pub mod role;
pub mod rule;

use super::units::Nanos;
use rule::Rule;

/// `SCHED_FLAG_HUC_REPORT`.
pub const SCHED_FLAG: u64 = 1 << 63;
/// `HUC_REPORT_PIDFD`.
pub const FLAG_PIDFD: u32 = 1;
/// `HUC_REPORT_SERVER`.
pub const FLAG_SERVER: u32 = 2;
/// `HUC_REPORT_NEVER`.
pub const FLAG_NEVER: u32 = 4;
/// `HUC_REPORT_CAPTURE`.
pub const FLAG_CAPTURE: u32 = 8;
/// `HUC_REPORT_RULE`.
pub const FLAG_RULE: u32 = 0x10;
/// `HUC_REPORT_WATCHED`.
pub const FLAG_WATCHED: u32 = 0x20;
/// `HUC_INPUT_MAX`, the paper's K.
pub const INPUT_MAX: u32 = 5;
/// `HUC_OUTPUT_SCREEN`.
pub const OUTPUT_SCREEN: u32 = 1_000_000;
/// `HUC_OUTPUT_MAX`.
pub const OUTPUT_MAX: u32 = 1_000_000_000;
/// `HUC_REPORT_SIZE_VER0`.
pub const SIZE: u32 = 48;
/// `HUC_REPORT_LIFETIME_MS`.
pub const LIFETIME: Nanos = Nanos::from_millis(2500);

/// The arguments of a report call, as user space gave them.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)] // The UAPI header documents each.
pub struct Call {
    pub pid: i32,
    pub size: u32,
    pub sched_policy: u32,
    pub sched_flags: u64,
    pub flags: u32,
    pub pidfd: i32,
    pub input: u32,
    pub output: u32,
    pub area: u32,
    pub rule: u32,
    pub reserved: [u32; 2],
}

/// How a call names its process.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Target {
    /// By a PID in the caller's namespace; 0 is the caller.
    Pid(i32),
    /// By a pidfd.
    Pidfd(i32),
}

/// What is wrong with a call.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Fault {
    /// The structure is too short.
    Size,
    /// An unknown flag, a field that must be zero, or two names for the process.
    Malformed,
    /// C_tin or C_tout is too large.
    Range,
}

/// One reporter's view of one process.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Report {
    /// C_tin.
    pub input: u32,
    /// C_tout.
    pub output: u32,
    /// The most pixels that one frame has changed, or zero if the reporter does not say.
    pub area: u32,
    /// The process serves many clients, and passes no rating on.
    pub server: bool,
    /// The process steadily reads the screen or a camera.
    pub captures: bool,
    /// The user wants it to count as watched, and the output stands for nothing else.
    pub wished: bool,
}

impl Report {
    /// Whether the report rates nothing.
    pub fn is_empty(self) -> bool {
        self.input == 0 && self.output == 0
    }

    /// Two reporters' views of one process: the later input, and all the output.
    pub fn combined(self, other: Self) -> Self {
        Self {
            input: self.input.max(other.input),
            output: self.output.saturating_add(other.output),
            area: self.area.max(other.area),
            server: self.server || other.server,
            captures: self.captures || other.captures,
            wished: self.wished || other.wished,
        }
    }

    /// Whether this has a kind of rating that `earlier` lacked, and so must not wait for a pass.
    pub fn is_first_after(self, earlier: Self) -> bool {
        (self.input > 0 && earlier.input == 0) || (self.output > 0 && earlier.output == 0)
    }
}

impl Call {
    /// Checks a call with [`FLAG_NEVER`], which is about the caller and says nothing else.
    pub fn check_never(&self) -> Result<(), Fault> {
        let rest = Self {
            flags: self.flags & !FLAG_NEVER,
            ..*self
        };
        let is_bare = rest.check()? == (Target::Pid(0), Report::default());
        is_bare.then_some(()).ok_or(Fault::Malformed)
    }

    /// Checks a call with [`FLAG_RULE`], which names a process and says nothing else.
    pub fn check_rule(&self) -> Result<(Target, Rule), Fault> {
        let rest = Self {
            flags: self.flags & !FLAG_RULE,
            rule: 0,
            ..*self
        };
        let (target, report) = rest.check()?;
        let rule = Rule::new(self.rule).filter(|_| report == Report::default());
        Ok((target, rule.ok_or(Fault::Malformed)?))
    }

    /// Checks everything that can be checked without finding the process.
    pub fn check(&self) -> Result<(Target, Report), Fault> {
        if self.size < SIZE {
            return Err(Fault::Size);
        }
        if self.sched_flags != SCHED_FLAG
            || self.sched_policy != 0
            || self.flags & !(FLAG_PIDFD | FLAG_SERVER | FLAG_CAPTURE | FLAG_WATCHED) != 0
            || (self.rule, self.reserved) != (0, [0; 2])
        {
            return Err(Fault::Malformed);
        }
        let target = match (self.flags & FLAG_PIDFD != 0, self.pid, self.pidfd) {
            (true, 0, pidfd) => Target::Pidfd(pidfd),
            (false, pid @ 0.., 0) => Target::Pid(pid),
            _ => return Err(Fault::Malformed),
        };
        if self.input > INPUT_MAX || self.output > OUTPUT_MAX {
            return Err(Fault::Range);
        }
        let report = Report {
            input: self.input,
            output: self.output,
            area: self.area,
            server: self.flags & FLAG_SERVER != 0,
            captures: self.flags & FLAG_CAPTURE != 0,
            wished: self.flags & FLAG_WATCHED != 0,
        };
        Ok((target, report))
    }
}

/// Holds one reporter to [`RateLimit::PER_SECOND`] calls a second, with as many in a burst.
#[derive(Debug, Default)]
pub struct RateLimit {
    /// When the calls so far would have ended, had they been evenly spaced.
    busy_until: Nanos,
}

impl RateLimit {
    /// Calls a second.
    pub const PER_SECOND: u32 = 2000;

    /// Counts a call, unless it is one too many.
    pub fn admit(&mut self, now: Nanos) -> bool {
        let until = self.busy_until.max(now) + Nanos::SECOND.scaled(1, Self::PER_SECOND);
        let admitted = until <= now + Nanos::SECOND;
        if admitted {
            self.busy_until = until;
        }
        admitted
    }
}
