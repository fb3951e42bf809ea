// SPDX-License-Identifier: GPL-2.0

//! `/dev/huc`, and the report call that holding it open allows.

use crate::{
    policy::report::Fault,
    sched::{engine::Engine, process::Process, stats},
    sys::{
        caller::{self, FileId},
        task::TaskExt,
    },
};
use kernel::{
    fs::File,
    miscdevice::{MiscDevice, MiscDeviceOptions, MiscDeviceRegistration},
    prelude::*,
    sync::SetOnce,
};

static DEVICE: SetOnce<Pin<KBox<MiscDeviceRegistration<Device>>>> = SetOnce::new();

struct Device;

#[vtable]
impl MiscDevice for Device {
    type Ptr = ();

    fn open(file: &File, _device: &MiscDeviceRegistration<Self>) -> Result {
        let current = current!();
        let process = Process::of(current).ok_or(ENOMEM)?;
        Engine::lock()?.reporters.open(FileId::of(file), process)
    }

    fn release((): (), file: &File) {
        if let Ok(mut engine) = Engine::lock() {
            engine.close(FileId::of(file));
        }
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
    let device = DEVICE.as_ref().ok_or(EACCES)?;
    let result = caller::with_open_file(device, |file| report_through(file, pid, report));
    let result = result.unwrap_or(Err(EACCES));
    match result {
        Ok(()) => stats::REPORTS.add(1),
        Err(_) => stats::REFUSED_REPORTS.add(1),
    }
    result
}

fn report_through(file: FileId, pid: i32, report: UserPtr) -> Result {
    let (target, report) = caller::read_call(pid, report)?.check().map_err(errno)?;
    let task = caller::find(target)?;
    if !task.is_alive() {
        return Err(ESRCH);
    }
    if task.is_kthread() || !caller::may_rate(&task) {
        return Err(EPERM);
    }
    let current = current!();
    let (caller, about) = Process::of(current).zip(Process::of(&task)).ok_or(ENOMEM)?;
    Engine::lock()?.report(file, caller, about, report)
}
