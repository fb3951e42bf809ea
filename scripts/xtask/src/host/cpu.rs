// SPDX-License-Identifier: GPL-2.0

//! The CPU time of the commands that a thread runs, and their priority.

use std::cell::Cell;
use std::os::unix::process::ExitStatusExt;
use std::panic::resume_unwind;
use std::process::{Child, ExitStatus};
use std::time::Duration;
use std::{io, mem, thread};

thread_local! {
    static USED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// The CPU time of all that this thread has passed to [`wait`], with their descendants.
pub fn used() -> Duration {
    USED.get()
}

pub fn wait(child: Child) -> io::Result<ExitStatus> {
    // SAFETY: `rusage` is made of integers.
    let (mut status, mut usage) = (0, unsafe { mem::zeroed::<libc::rusage>() });
    // SAFETY: Both pointers are to live values of the types that the call writes.
    if unsafe { libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage) } < 0 {
        return Err(io::Error::last_os_error());
    }
    let time = |it: libc::timeval| Duration::new(it.tv_sec as u64, it.tv_usec as u32 * 1000);
    USED.set(used() + time(usage.ru_utime) + time(usage.ru_stime));
    Ok(ExitStatus::from_raw(status))
}

/// Runs `work` and its commands as SCHED_IDLE, which a guest's threads preempt at once. It takes a
/// thread of its own, since only root could switch back.
pub fn when_idle<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let idle = || {
        let no_priority = libc::sched_param { sched_priority: 0 };
        // SAFETY: The pointer is to a live value. Any thread may lower its own priority.
        unsafe { libc::sched_setscheduler(0, libc::SCHED_IDLE, &no_priority) };
        work()
    };
    thread::scope(|scope| scope.spawn(idle).join()).unwrap_or_else(|panic| resume_unwind(panic))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::Command;

    #[test]
    fn a_command_inherits_idle_priority_and_its_cpu_time_is_counted() {
        let script = "[ $(cut -d' ' -f41 /proc/self/stat) = 5 ] && exit 7";
        let (status, used) = when_idle(|| {
            let child = Command::new("sh").args(["-c", script]).spawn();
            (child.and_then(wait).unwrap(), used())
        });
        assert_eq!(status.code(), Some(7));
        assert!(used > Duration::ZERO && super::used().is_zero());
    }
}
