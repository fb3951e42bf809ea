// SPDX-License-Identifier: MIT

//! Stands in for libhuc-ledger, which needs `/dev/huc`. A process's entry is its PID.

use std::cell::RefCell;
use std::ffi::{c_char, c_int};

thread_local! {
    /// The processes that have been given input.
    pub static INPUT: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

#[no_mangle]
extern "C" fn huc_ledger_input(_ledger: usize, process: usize) {
    INPUT.with_borrow_mut(|all| all.push(process));
}

#[no_mangle]
extern "C" fn huc_ledger_connect_pid(_ledger: usize, pid: c_int) -> usize {
    pid as usize
}

answers! {
    huc_ledger_open(*const c_char, usize) -> usize = 1;
    huc_ledger_measure_frames(usize) -> () = ();
    huc_ledger_close(usize) -> () = ();
    huc_ledger_connect(usize, c_int) -> usize = 0;
    huc_ledger_disconnect(usize, usize) -> () = ();
    huc_ledger_assist(usize, usize) -> () = ();
    huc_ledger_expect_launch(usize, usize) -> () = ();
    huc_ledger_frame(usize, usize, u64) -> () = ();
    huc_ledger_output(usize, usize, u64, u64) -> () = ();
    huc_ledger_user_is_active(usize) -> () = ();
    huc_ledger_set_away(usize, bool) -> () = ();
    huc_ledger_timeout(usize) -> c_int = -1;
    huc_ledger_tick(usize) -> () = ();
    huc_process_set_server(usize) -> () = ();
    huc_process_has_output(usize) -> bool = false;
    huc_process_is_watched(usize) -> bool = false;
    huc_process_hover(usize) -> () = ();
    huc_process_draws(usize) -> bool = false;
}
