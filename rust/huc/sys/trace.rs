// SPDX-License-Identifier: GPL-2.0

//! The `huc:*` tracepoints.

use crate::policy::{machine::Trace, units::Nanos};
use kernel::tracepoint::declare_trace;

declare_trace! {
    /// # Safety
    ///
    /// None: it takes only numbers.
    unsafe fn huc_report(reporter: i32, pid: i32, input: u32, output: u32);
    /// # Safety
    ///
    /// None: it takes only numbers.
    unsafe fn huc_wakeup(from: i32, to: i32, via: u32, lent: bool);
    /// # Safety
    ///
    /// None: it takes only numbers.
    unsafe fn huc_wait(waiter: i32, kind: u32, deputy: i32);
    /// # Safety
    ///
    /// None: it takes only numbers.
    unsafe fn huc_rating(pid: i32, input: u32, output: u32, reason: u32, source: i32);
    /// # Safety
    ///
    /// None: it takes only numbers.
    unsafe fn huc_level(tid: i32, from: u32, to: u32);
    /// # Safety
    ///
    /// None: it takes only numbers.
    unsafe fn huc_pass(sources: u32, edges: u32, duration: u64);
}

#[inline(always)]
pub(crate) fn step(step: Trace<'_>) {
    // SAFETY: None of them has a precondition.
    unsafe {
        match step {
            Trace::Report { by, about, report } => {
                huc_report(by.pid(), about.pid(), report.input, report.output);
            }
            Trace::Wakeup {
                from,
                to,
                via,
                lent,
            } => huc_wakeup(from.pid(), to.pid(), via as u32, lent),
            Trace::Wait {
                waiter,
                kind,
                deputy,
            } => huc_wait(waiter, kind.map_or(0, |it| it as u32), deputy),
            Trace::Rating { of, standing } => {
                let (ratings, source) = (standing.ratings(), standing.source().pid());
                let reason = standing.reason() as u32;
                huc_rating(of.pid(), ratings.input.0, ratings.output.0, reason, source);
            }
            Trace::Level { tid, from, to } => huc_level(tid, from as u32, to as u32),
        }
    }
}

pub(crate) fn pass(sources: usize, edges: usize, duration: Nanos) {
    // SAFETY: No precondition.
    unsafe { huc_pass(sources as u32, edges as u32, duration.0) }
}
