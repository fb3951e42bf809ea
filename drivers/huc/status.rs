// SPDX-License-Identifier: GPL-2.0

//! `/proc/huc`. Anybody may read it, so it has nothing that tells when the user types.

use super::proc::pid_in;
use crate::{
    sched::{status::Status, watchdog::LastStall},
    state::stats,
};
use kernel::{prelude::*, seq_file::SeqFile, seq_print};

pub(crate) fn show(file: &SeqFile) {
    let status = Status::read();
    seq_print!(file, "state: {}\n", status.state.name());
    let current = current!();
    for (process, role) in status.reporters.iter().flatten() {
        let pid = pid_in(current.active_pid_ns(), *process);
        let sees = if role.sees_display() { "" } else { "no-" };
        seq_print!(file, "reporter: {} {} {}display\n", pid, role.name(), sees);
    }
    for counter in stats::TROUBLES {
        seq_print!(file, "{}: {}\n", counter.name, counter.get());
    }
    match LastStall::get() {
        Some(stall) => seq_print!(file, "watchdog: {}\n", stall),
        None => seq_print!(file, "watchdog: quiet\n"),
    }
}
