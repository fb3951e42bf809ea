// SPDX-License-Identifier: GPL-2.0

//! Where C calls in. Each function turns what its caller guarantees into guard types, and hands on
//! to safe code.
//!
//! # Safety
//!
//! Every pointer must be valid, and the caller must hold the locks that `huc_rust.h` names for the
//! function. `#[export]` checks each signature against that header.

#![allow(clippy::missing_safety_doc)]

mod disk;
mod memory;

use crate::{
    driver,
    machine::{
        rq::{Held, Rq, Unpinned},
        task::{attach, detach},
    },
    policy::{
        class::wait::{Holder, Kind},
        control::{pad, trust},
        graph::wakeup::Via,
        machine::task::Task as _,
        report::pad::Event,
        rq::{balance, class, search},
        stutter::watch,
        task::{
            promotion, waits,
            wake::{self, Cause},
        },
        units::{Nanos, NodeId},
    },
    sched::{engine::Engine, fork, watchdog},
    state::{context::Now, pads, process::Process, tunables},
    sys::{
        caller,
        cpu::Cpu,
        sysctl::Sysctl as _,
        task::{self, Movable, PiLocked},
    },
};
use kernel::{
    bindings::{self, device, huc_rq, task_struct},
    pid_namespace::PidNamespace,
    prelude::*,
    seq_file::SeqFile,
    task::Task,
};

static_assert!(wake::SETTLED == bindings::HUC_WAKE_SETTLED);

/// Calls `f` with the locked `rq`, and a `task` that the scheduler holds there.
#[inline(always)]
unsafe fn on_rq(
    rq: *mut huc_rq,
    task: *mut task_struct,
    f: impl FnOnce(&mut Rq<'_>, Held<'_>, &Now),
) {
    // SAFETY: The caller holds the lock until `f` has returned, and the task is valid.
    let (rq, task) = unsafe { (Rq::from_raw(rq), Held::new(&*task.cast())) };
    if let Some(mut rq) = rq {
        f(&mut rq, task, &Now::get());
    }
}

#[inline(always)]
unsafe fn pi_locked<'a>(task: *mut task_struct) -> PiLocked<'a> {
    // SAFETY: The task is valid, and the caller holds its lock while it uses the result.
    unsafe { PiLocked::new(&*task.cast()) }
}

#[export]
unsafe extern "C" fn huc_rust_other_percent() -> c_uint {
    tunables::OTHER_SHARE.get()
}

#[export]
unsafe extern "C" fn huc_rust_enqueue(rq: *mut huc_rq, p: *mut task_struct, wakeup: bool) {
    // SAFETY: The rq is locked.
    unsafe { on_rq(rq, p, |rq, task, now| class::enqueue(rq, task, wakeup, now)) }
}

#[export]
unsafe extern "C" fn huc_rust_dequeue(rq: *mut huc_rq, p: *mut task_struct) {
    // SAFETY: The rq is locked.
    unsafe { on_rq(rq, p, |rq, task, now| class::dequeue(rq, task, now)) }
}

#[export]
unsafe extern "C" fn huc_rust_charge(rq: *mut huc_rq, p: *mut task_struct, delta: u64) {
    // SAFETY: The rq is locked.
    unsafe {
        on_rq(rq, p, |rq, task, now| {
            class::charge(rq, task, Nanos(delta), now)
        })
    }
}

#[export]
unsafe extern "C" fn huc_rust_wakeup_preempt(
    rq: *mut huc_rq,
    p: *mut task_struct,
    by_running: bool,
) {
    // SAFETY: The rq is locked.
    unsafe {
        on_rq(rq, p, |rq, task, now| {
            class::wakeup_preempt(rq, task, by_running, now)
        })
    }
}

#[export]
unsafe extern "C" fn huc_rust_pick(rq: *mut huc_rq, by_sibling: bool) -> *mut task_struct {
    // SAFETY: The rq is locked.
    let mut rq = unsafe { Rq::from_raw(rq) };
    let next = rq
        .as_mut()
        .and_then(|rq| class::pick(rq, by_sibling, &Now::get()));
    next.map_or(core::ptr::null_mut(), Task::as_ptr)
}

#[export]
unsafe extern "C" fn huc_rust_set_next(rq: *mut huc_rq, p: *mut task_struct, first: bool) {
    // SAFETY: The rq is locked.
    unsafe { on_rq(rq, p, |rq, task, _| class::set_next::<Now>(rq, task, first)) }
}

#[export]
unsafe extern "C" fn huc_rust_passed_over(rq: *mut huc_rq, next: *mut task_struct) {
    // SAFETY: The rq is locked.
    unsafe {
        on_rq(rq, next, |rq, next, now| {
            class::passed_over(rq, next.class(), now)
        })
    }
}

#[export]
unsafe extern "C" fn huc_rust_task_tick(rq: *mut huc_rq, p: *mut task_struct) {
    // SAFETY: The rq is locked.
    unsafe { on_rq(rq, p, |rq, task, now| class::tick(rq, task, now)) }
}

#[export]
unsafe extern "C" fn huc_rust_yield(rq: *mut huc_rq, p: *mut task_struct) {
    // SAFETY: The rq is locked.
    unsafe { on_rq(rq, p, |rq, task, now| class::yield_cpu(rq, task, now)) }
}

#[export]
unsafe extern "C" fn huc_rust_push(rq: *mut huc_rq) {
    // SAFETY: The rq is locked, and not pinned.
    if let Some(mut rq) = unsafe { Unpinned::from_raw(rq) } {
        balance::push(&mut rq, &Now::get());
    }
}

#[export]
unsafe extern "C" fn huc_rust_pull(rq: *mut huc_rq) {
    // SAFETY: The rq is locked, and not pinned.
    if let Some(mut rq) = unsafe { Unpinned::from_raw(rq) } {
        balance::pull(&mut rq, &Now::get());
    }
}

#[export]
unsafe extern "C" fn huc_rust_select_cpu(p: *mut task_struct, prev: c_int) -> c_int {
    // SAFETY: The task's lock is held, and `prev` is a CPU that it has been on.
    let (task, prev) = unsafe { (pi_locked(p), Cpu::new_unchecked(prev as u32)) };
    search::select_cpu(task, prev, &Now::get()).number() as c_int
}

#[export]
unsafe extern "C" fn huc_rust_wake(
    p: *mut task_struct,
    curr: *mut task_struct,
    by_current: bool,
    cpu: c_int,
) -> bindings::pid_t {
    // SAFETY: The task's lock is held, and no rq lock. Only the current task, or an interrupt of it,
    // writes its `cause`.
    let (task, cause) = unsafe { (Movable::new(&*p.cast()), (*curr).huc.cause) };
    // SAFETY: These are the task and the CPU that this runs on.
    let (current, cpu) = unsafe { (&*curr.cast::<Task>(), Cpu::new_unchecked(cpu as u32)) };
    let by = |via| Cause::Process(NodeId(cause.process), via);
    let cause = match cause.via {
        bindings::huc_via_HUC_VIA_DEVICE => Cause::Device,
        bindings::huc_via_HUC_VIA_GRAB => Cause::GrabbedDevice,
        _ if !by_current || cause.process == NodeId::NONE.0 => Cause::Nobody,
        bindings::huc_via_HUC_VIA_MESSAGE | bindings::huc_via_HUC_VIA_LOOPBACK => by(Via::Message),
        bindings::huc_via_HUC_VIA_DRAIN => by(Via::Drain),
        bindings::huc_via_HUC_VIA_KEYS => by(Via::Keys),
        bindings::huc_via_HUC_VIA_PRINT => by(Via::Print),
        _ => Cause::Nobody,
    };
    wake::wake(task, cause, (current, cpu), &Now::get())
}

#[export]
unsafe extern "C" fn huc_rust_preempted_in_kernel(p: *mut task_struct) {
    // SAFETY: The task is valid.
    waits::left_in_kernel::<Now>(unsafe { &*p.cast() });
}

#[export]
unsafe extern "C" fn huc_rust_promotes(p: *mut task_struct, policy: c_int, prio: c_int) -> bool {
    let params = task::params(policy as u32, prio);
    // SAFETY: The task's lock is held.
    promotion::choose(unsafe { pi_locked(p) }, params, &Now::get()).is_some()
}

#[export]
unsafe extern "C" fn huc_rust_tick(cpu: c_uint, has_queued: bool, in_kernel: bool) {
    let (current, now): (&Task, _) = (current!(), &Now::get());
    // SAFETY: `cpu` is the one that this runs on.
    let cpu = unsafe { Cpu::new_unchecked(cpu) };
    watch::tick(current, cpu, task::interrupted, now);
    waits::tick(current, in_kernel, now);
    promotion::tick(current, cpu, now);
    if has_queued {
        balance::tick(current, cpu, now);
    }
}

#[export]
unsafe extern "C" fn huc_rust_keys_read(writer: u64) {
    wake::keys_read(&**current!(), NodeId(writer), &Now::get());
}

#[export]
unsafe extern "C" fn huc_rust_wait_begin(
    curr: *mut task_struct,
    object: *const c_void,
    kind: bindings::huc_wait,
    pid: bindings::pid_t,
) -> bool {
    // SAFETY: This is the task that is running.
    let (current, object) = (unsafe { &*curr.cast::<Task>() }, object.addr() as u64);
    Kind::from_u32(kind)
        .is_some_and(|kind| waits::begin(current, object, Holder { kind, pid }, &Now::get()))
}

#[export]
unsafe extern "C" fn huc_rust_futex_wait_begin(
    curr: *mut task_struct,
    uaddr: *mut u32,
    val: u32,
    shared: bool,
) -> bool {
    // SAFETY: This is the task that is running.
    let current = unsafe { &*curr.cast::<Task>() };
    let claim = || caller::futex_holder(UserPtr::from_ptr(uaddr.cast()), val, shared);
    waits::begin_on_futex(current, (uaddr.addr() as u64, shared), claim, &Now::get())
}

#[export]
unsafe extern "C" fn huc_rust_wait_end() {
    waits::end(&**current!(), &Now::get());
}

#[export]
unsafe extern "C" fn huc_rust_follow_wait(waiter: bindings::pid_t) {
    waits::follow(waiter, &Now::get());
}

#[export]
unsafe extern "C" fn huc_rust_input_seen() {
    trust::input_seen(&Now::get());
}

#[export]
unsafe extern "C" fn huc_rust_pad_button(pad: *const device, parent: *const device) {
    pads::event([pad.addr(), parent.addr()], Event::Button);
}

#[export]
unsafe extern "C" fn huc_rust_pad_axis(
    pad: *const device,
    parent: *const device,
    number: c_uint,
    from: c_int,
    to: c_int,
    range: u32,
) {
    let event = Event::Axis {
        number: number as usize,
        from,
        to,
        range,
    };
    pads::event([pad.addr(), parent.addr()], event);
}

#[export]
unsafe extern "C" fn huc_rust_input_read(device: *const device) {
    let is_in_use = || pads::is_in_use(device.addr());
    let give_input = |process: &Process| {
        Engine::ask(|controller, now| Ok(controller.pad_input(process, now))) == Ok(true)
    };
    pad::read(&**current!(), is_in_use, give_input, &Now::get());
}

#[export]
unsafe extern "C" fn huc_rust_input_written() {
    wake::input_written::<Now>(current!());
}

#[export]
unsafe extern "C" fn huc_rust_watchdog() -> u64 {
    watchdog::check().map_or(u64::MAX, |left| left.0)
}

#[export]
unsafe extern "C" fn huc_rust_free(p: *mut task_struct) {
    // SAFETY: Called once, when the last reference to the task has gone.
    unsafe { detach(p) }
}

#[export]
unsafe extern "C" fn huc_rust_fork(p: *mut task_struct) {
    // SAFETY: The task is valid.
    let child = unsafe { &*p.cast() };
    if let Some(attached) = fork::fork(child) {
        // SAFETY: Called once, before the child is first woken.
        unsafe { attach(child, attached) }
    }
}

#[export]
unsafe extern "C" fn huc_rust_pass() {
    if let Ok(mut engine) = Engine::lock() {
        engine.pass();
    }
}

#[export]
unsafe extern "C" fn huc_rust_stand_down(down: bool) {
    if let Ok(mut engine) = Engine::lock() {
        engine.stand_down(down);
    }
}

#[export]
unsafe extern "C" fn huc_rust_report(pid: bindings::pid_t, report: *mut c_void) -> c_int {
    driver::device::report(pid, UserPtr::from_ptr(report)).map_or_else(Error::to_errno, |()| 0)
}

#[export]
unsafe extern "C" fn huc_rust_proc_show(
    m: *mut bindings::seq_file,
    ns: *mut bindings::pid_namespace,
    p: *mut task_struct,
) {
    // SAFETY: All three are valid throughout, and the file is this thread's to write.
    let (file, ns_ref, task) =
        unsafe { (SeqFile::from_raw(m), PidNamespace::from_ptr(ns), &*p.cast()) };
    let is_initial = ns == &raw mut bindings::init_pid_ns;
    driver::proc::show(file, task, (!is_initial).then_some(ns_ref));
}

#[export]
unsafe extern "C" fn huc_rust_status_show(m: *mut bindings::seq_file) {
    // SAFETY: The file is valid throughout, and is this thread's to write.
    driver::status::show(unsafe { SeqFile::from_raw(m) });
}

#[export]
unsafe extern "C" fn huc_rust_stutters_show(m: *mut bindings::seq_file) {
    // SAFETY: The file is valid throughout, and is this thread's to write.
    driver::stutters::show(unsafe { SeqFile::from_raw(m) });
}
