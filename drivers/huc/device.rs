// SPDX-License-Identifier: GPL-2.0

//! `/dev/huc`, and the report call that holding it open allows.

use crate::{
    policy::{
        control::reporters::FileId,
        machine::task::{Task as _, Tasks},
        report::{role::Role, Fault, Target, FLAG_NEVER, FLAG_RULE},
        task::promotion,
        Word,
    },
    sched::engine::Engine,
    state::{context::Now, stats},
    sys::{caller, task},
};
use kernel::{
    bindings,
    fs::File,
    ioctl::{_IOC_SIZE, _IOW},
    miscdevice::{MiscDevice, MiscDeviceOptions, MiscDeviceRegistration},
    prelude::*,
    sync::{aref::ARef, SetOnce},
    task::Task,
    uaccess::UserSlice,
};

static DEVICE: SetOnce<Pin<KBox<MiscDeviceRegistration<Device>>>> = SetOnce::new();

const SET_ROLE: u32 = _IOW::<bindings::huc_role>(bindings::HUC_IOC_MAGIC, 0);

struct Device;

#[vtable]
impl MiscDevice for Device {
    type Ptr = ();

    fn open(file: &File, _device: &MiscDeviceRegistration<Self>) -> Result {
        let current = current!();
        let process = &Now::thread(current).ok_or(ENOMEM)?.process;
        let file = (caller::file_id(file), caller::opener());
        Engine::ask(|controller, now| controller.open(file, process, now))
    }

    fn ioctl((): (), file: &File, command: u32, argument: usize) -> Result<isize> {
        if command != SET_ROLE {
            return Err(ENOTTY);
        }
        let mut from = UserSlice::new(UserPtr::from_addr(argument), _IOC_SIZE(command)).reader();
        let role = Role::new(from.read()?, from.read()?).ok_or(EINVAL)?;
        Engine::ask(|controller, now| controller.set_role(caller::file_id(file), role, now))?;
        Ok(0)
    }

    fn release((): (), file: &File) {
        // It fails only before the device exists.
        let _ = Engine::ask(|controller, now| {
            controller.close(caller::file_id(file), now);
            Ok(())
        });
    }
}

pub(crate) fn register() -> Result {
    let device = MiscDeviceRegistration::register(MiscDeviceOptions { name: c"huc" });
    let device = KBox::pin_init(device, GFP_KERNEL)?;
    DEVICE.populate(device).then_some(()).ok_or(EBUSY)
}

pub(crate) fn errno(fault: Fault) -> Error {
    match fault {
        Fault::Size => E2BIG,
        Fault::Malformed => EINVAL,
        Fault::Range => ERANGE,
    }
}

/// `sched_setattr(pid, report, 0)` with `SCHED_FLAG_HUC_REPORT`. An error changes no rating.
pub(crate) fn report(pid: i32, report: UserPtr) -> Result {
    match caller::peek_flags(report) {
        Ok(flags) if flags & FLAG_NEVER != 0 => return never_promote_caller(pid, report),
        Ok(flags) if flags & FLAG_RULE != 0 => return overrule(pid, report),
        _ => {}
    }
    let device = DEVICE.as_ref().ok_or(EACCES)?;
    let result = caller::with_open_file(device, |file| report_through(file, pid, report));
    let result = result.unwrap_or(Err(EACCES));
    match result {
        Ok(()) => stats::REPORTS.add(1),
        Err(_) => stats::REFUSED_REPORTS.add(1),
    }
    result
}

fn never_promote_caller(pid: i32, report: UserPtr) -> Result {
    caller::read_call(pid, report)?
        .check_never()
        .map_err(errno)?;
    let current = current!();
    promotion::never_promote(Now::process(current).ok_or(ENOMEM)?, &Now::get());
    Ok(())
}

/// The process that a call names, and whether the caller may rate it.
fn find(target: Target) -> Result<(ARef<Task>, bool)> {
    let task = caller::find(target)?;
    if !task::is_alive(&task) {
        return Err(ESRCH);
    }
    let may_rate = !task.is_kthread() && caller::may_rate(&task);
    Ok((task, may_rate))
}

fn overrule(pid: i32, report: UserPtr) -> Result {
    let (target, rule) = caller::read_call(pid, report)?
        .check_rule()
        .map_err(errno)?;
    let (task, true) = find(target)? else {
        return Err(EPERM);
    };
    promotion::overrule(Now::process(&task).ok_or(ENOMEM)?, rule, &Now::get());
    Ok(())
}

fn report_through(file: FileId, pid: i32, report: UserPtr) -> Result {
    let (target, report) = caller::read_call(pid, report)?.check().map_err(errno)?;
    let (task, may_rate) = find(target)?;
    Now::process(&task).inspect(|it| it.is_refused.set_flag(!may_rate));
    if !may_rate {
        return Err(EPERM);
    }
    let current = current!();
    let (caller, about) = Now::thread(current).zip(Now::thread(&task)).ok_or(ENOMEM)?;
    let by = (file, &caller.process, caller::trust());
    Engine::ask(|controller, now| controller.report(by, (&about.process, report), now))
}
