// SPDX-License-Identifier: GPL-2.0

//! `/proc/huc`. Anybody may read it, so it has nothing that tells when the user types.

use super::proc::pid_in;
use crate::{
    policy::machine::task::Tasks as _,
    sched::{status::Status, watchdog::LastStall},
    state::{context::Now, stats},
    sys::task,
};
use kernel::{prelude::*, seq_file::SeqFile, seq_print};

pub(crate) fn show(file: &SeqFile) {
    let status = Status::read();
    seq_print!(file, "state: {}\n", status.state.name());
    let current = current!();
    // One that has gone is nobody's secret.
    let is_hidden =
        |pid| Now::get().with_task(pid, |it| Some(task::is_hidden(it, file))) == Some(true);
    for (process, role) in status.reporters.iter().flatten() {
        let pid = match is_hidden(process.pid()) {
            true => 0,
            false => pid_in(current.active_pid_ns(), *process),
        };
        let sees = if role.sees_display() { "" } else { "no-" };
        seq_print!(file, "reporter: {} {} {}display\n", pid, role.name(), sees);
    }
    for counter in stats::TROUBLES {
        seq_print!(file, "{}: {}\n", counter.name, counter.get());
    }
    match LastStall::get() {
        Some(stall) if is_hidden(stall.tid()) => {
            seq_print!(file, "watchdog: {}\n", stall.nameless())
        }
        Some(stall) => seq_print!(file, "watchdog: {}\n", stall),
        None => seq_print!(file, "watchdog: quiet\n"),
    }
}
