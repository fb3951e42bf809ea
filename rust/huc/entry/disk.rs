// SPDX-License-Identifier: GPL-2.0

//! Where the block layer's hooks call in.

use crate::{
    policy::{
        class::application::Desktop as _,
        disk::{
            gate::{Gate, Limits, Request},
            sender::{Facts, Sender},
            ticket::Ticket,
        },
        event::{Event, Events as _},
        machine::{
            task::{Task as _, Tasks as _},
            Machine as _,
        },
        standing::loan::Context as _,
        stutter::watch,
        tuning::DISK_PIECE,
        units::Nanos,
    },
    state::{context::Now, gates, tunables::IO},
    sys::sysctl::Sysctl as _,
};
use kernel::{bindings::huc_disk_request, prelude::*, task::Task};

fn for_gate(raw: &huc_disk_request, sender: Sender) -> Request {
    Request {
        sender,
        is_write: raw.is_write,
        bytes: raw.bytes,
        since: Nanos(raw.since),
    }
}

fn enter(raw: &mut huc_disk_request, task: &Task, now: &Now) -> Option<Sender> {
    let facts = Facts {
        bytes: raw.bytes,
        is_write: raw.is_write,
        is_async: raw.is_async,
        is_metadata: raw.is_metadata,
        is_urgent: raw.is_urgent,
        gives_way: raw.gives_way,
        dirtied: Nanos(raw.dirtied_ns_ago),
    };
    let sender = Sender::of(task, facts, &gates::SESSIONS, now)?;
    if sender.is_bulk() {
        now.global().disk_hog.see(task, now.now());
    }
    let clock = now.clock();
    let number = match sender {
        Sender::User => gates::claim(raw.disk, clock),
        _ => gates::used(raw.disk, sender.watched_for(), clock),
    }?;
    if sender.is_bulk() {
        (raw.gate, raw.since) = (number as u32, clock.0);
        (raw.is_paced, raw.session) = (sender == Sender::Paced, task.session());
        if raw.can_split {
            raw.bytes = raw.bytes.min(DISK_PIECE);
        }
        return Some(sender);
    }
    let request = for_gate(raw, sender);
    let send = |gate: &mut Gate| (gate.send(&request, clock), gate.cost(&request));
    let (ticket, cost) = gates::with(number, clock, send)?;
    raw.ticket = ticket.pack();
    if let Some(process) = Now::process(task).filter(|_| sender == Sender::User) {
        now.count(Event::DiskUser);
        process.disk.charge(cost, now.now(), clock);
    }
    Some(sender)
}

#[export]
unsafe extern "C" fn huc_rust_disk_enter(request: *mut huc_disk_request) -> bool {
    // SAFETY: The request is the caller's own.
    let (raw, now) = (unsafe { &mut *request }, &Now::get());
    let current: &Task = current!();
    watch::request(current, raw.is_swap, now);
    IO.get() != 0 && enter(raw, current, now).is_some_and(Sender::is_bulk)
}

#[export]
unsafe extern "C" fn huc_rust_disk_try(request: *mut huc_disk_request) -> bool {
    // SAFETY: The request's owner sleeps until it has been let go, under the lock that the caller has.
    let (raw, now) = (unsafe { &mut *request }, Now::get());
    if IO.get() == 0 || !now.is_active() {
        return true;
    }
    let sender = if raw.is_paced {
        Sender::Paced
    } else {
        Sender::Bulk
    };
    let (request, clock) = (for_gate(raw, sender), now.clock());
    let limits = Limits {
        other_percent: now.other_percent(),
        longest_wait: now.watchdog_timeout(),
    };
    let admit = |gate: &mut Gate| gate.admit(&request, (limits, clock), &now);
    match gates::with(raw.gate as usize, clock, admit) {
        Some(Ok(ticket)) => raw.ticket = ticket.pack(),
        Some(Err(retry)) => {
            now.count_if(raw.retry_ns == 0, Event::DiskHeld);
            raw.retry_ns = retry.0;
            return false;
        }
        None => {}
    }
    gates::SESSIONS.waited(raw.session, clock - request.since, now.now());
    true
}

#[export]
unsafe extern "C" fn huc_rust_disk_leave(ticket: u64) -> c_uint {
    let (ticket, now) = (Ticket::unpack(ticket), Now::get());
    let clock = now.clock();
    gates::with(ticket.gate.into(), clock, |it| it.end(ticket, clock, &now));
    ticket.gate.into()
}
