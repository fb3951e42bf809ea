// SPDX-License-Identifier: GPL-2.0

//! What HuC needs of the task that makes a system call. All but `futex_holder` may sleep.

use crate::policy::{
    class::wait::{Holder, Kind},
    control::{
        reporters::FileId,
        trust::{Opener, Trust},
    },
    report::{self, role, rule::Rule, Call, Target},
};
use core::ptr::NonNull;
use kernel::{
    bindings,
    error::{from_err_ptr, to_result},
    fs::{File, LocalFile},
    miscdevice::MiscDeviceRegistration,
    prelude::*,
    sync::aref::ARef,
    task::{Kuid, Task},
    uaccess::UserSlice,
};

static_assert!(report::SCHED_FLAG == bindings::SCHED_FLAG_HUC_REPORT as u64);
static_assert!(report::FLAG_PIDFD == bindings::HUC_REPORT_PIDFD);
static_assert!(report::FLAG_SERVER == bindings::HUC_REPORT_SERVER);
static_assert!(report::FLAG_NEVER == bindings::HUC_REPORT_NEVER);
static_assert!(report::FLAG_CAPTURE == bindings::HUC_REPORT_CAPTURE);
static_assert!(report::FLAG_RULE == bindings::HUC_REPORT_RULE);
static_assert!(report::FLAG_WATCHED == bindings::HUC_REPORT_WATCHED);
static_assert!(Rule::NEVER == bindings::HUC_RULE_NEVER);
static_assert!(Rule::ALWAYS == bindings::HUC_RULE_ALWAYS);
static_assert!(Rule::FILE == bindings::HUC_RULE_FILE);
static_assert!(Rule::INHERITED == bindings::HUC_RULE_INHERITED);
static_assert!(role::FLAG_NO_DISPLAY == bindings::HUC_ROLE_NO_DISPLAY);
static_assert!(role::NAME_LEN == bindings::HUC_ROLE_NAME_LEN as usize);
static_assert!(report::INPUT_MAX == bindings::HUC_INPUT_MAX);
static_assert!(report::OUTPUT_SCREEN == bindings::HUC_OUTPUT_SCREEN);
static_assert!(report::OUTPUT_MAX == bindings::HUC_OUTPUT_MAX);
static_assert!(report::SIZE == bindings::HUC_REPORT_SIZE_VER0);
static_assert!(report::SIZE as usize == size_of::<bindings::huc_report>());
static_assert!(report::LIFETIME.millis() == bindings::HUC_REPORT_LIFETIME_MS as u64);

/// The flags of the call's `struct huc_report`, without checking or changing any of it.
pub(crate) fn peek_flags(report: UserPtr) -> Result<u32> {
    let flags = report.wrapping_byte_add(core::mem::offset_of!(bindings::huc_report, flags));
    UserSlice::new(flags, size_of::<u32>()).reader().read()
}

/// Copies the call's `struct huc_report` in.
pub(crate) fn read_call(pid: i32, from: UserPtr) -> Result<Call> {
    let mut raw = bindings::huc_report::default();
    // SAFETY: `raw` is writable, and the helper checks the user's pointer.
    to_result(unsafe { bindings::huc_copy_report(&mut raw, from.as_mut_ptr()) })?;
    Ok(Call {
        pid,
        size: raw.size,
        sched_policy: raw.sched_policy,
        sched_flags: raw.sched_flags,
        flags: raw.flags,
        pidfd: raw.pidfd,
        input: raw.input,
        output: raw.output,
        area: raw.area,
        rule: raw.rule,
        reserved: raw.reserved,
    })
}

/// Finds the task that a call names.
pub(crate) fn find(target: Target) -> Result<ARef<Task>> {
    let task = match target {
        Target::Pid(0) => return Ok(ARef::from(&**current!())),
        // SAFETY: Takes any number.
        Target::Pid(pid) => unsafe { bindings::find_get_task_by_vpid(pid) },
        // SAFETY: Takes any number, and the flags are writable.
        Target::Pidfd(fd) => from_err_ptr(unsafe { bindings::pidfd_get_task(fd, &mut 0) })?,
    };
    // SAFETY: Both functions return a reference of our own.
    Ok(unsafe { ARef::from_raw(NonNull::new(task.cast()).ok_or(ESRCH)?) })
}

/// Whether the caller may change how `task` is scheduled.
pub(crate) fn may_rate(task: &Task) -> bool {
    // SAFETY: The task is valid.
    unsafe { bindings::huc_task_may_rate(task.as_ptr()) }
}

pub(crate) fn trust() -> Trust {
    // SAFETY: Needs only a task's context.
    match unsafe { bindings::huc_caller_is_server() } {
        true => Trust::Server,
        false => Trust::Outsider,
    }
}

pub(crate) fn opener() -> Opener<Kuid> {
    Opener {
        user: Kuid::current_euid(),
        // SAFETY: Needs only a task's context.
        program: unsafe { bindings::huc_caller_program() },
    }
}

/// The holder that the caller's futex, which held `value`, and the memory around it name.
pub(crate) fn futex_holder(address: UserPtr, value: u32, is_shared: bool) -> Option<Holder> {
    let address = address.as_mut_ptr().cast();
    let holder = |kind, pid| (pid > 0).then_some(Holder { kind, pid });
    // SAFETY: The helper takes any address, and does not fault.
    let owner = unsafe { bindings::huc_futex_owner(address, value) };
    // SAFETY: The address is only compared.
    let joined = || unsafe { bindings::huc_futex_joined(address) };
    // The kernel wakes an exiting thread's futex as a shared one.
    holder(Kind::Lock, owner).or_else(|| holder(Kind::Join, is_shared.then(joined)?))
}

pub(crate) fn file_id(file: &File) -> FileId {
    FileId(file.as_ptr().addr())
}

/// Calls `f` with the first file that the caller has open on `device`, which stays open meanwhile.
/// A file does not count once its opener has lost the right to open it.
pub(crate) fn with_open_file<T, R>(
    device: &MiscDeviceRegistration<T>,
    f: impl FnOnce(FileId) -> R,
) -> Option<R>
where
    T: kernel::miscdevice::MiscDevice,
{
    // SAFETY: The registration is valid, and its `fops` does not change.
    let raw = unsafe { bindings::huc_find_open_file((*device.as_raw()).fops) };
    // SAFETY: The helper returns a reference of our own, and a `LocalFile` assumes no more.
    let _open = unsafe { ARef::<LocalFile>::from_raw(NonNull::new(raw.cast())?) };
    Some(f(FileId(raw.addr())))
}
