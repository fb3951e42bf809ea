// SPDX-License-Identifier: GPL-2.0

//! Whether the running kernel has Debian's latest fixes.

use anyhow::Result;

use super::{ok, problem, warning, Finding};
use crate::boot::notice;
use crate::boot::updates::Updates;

/// Debian is asked every day, and has a new kernel about every week.
const STALE_DAYS: u64 = 7;

pub fn examine() -> Result<Finding> {
    if let Some(notice) = notice::outdated()? {
        return Ok(problem(notice.finding, notice.fix));
    }
    let ask = "sudo apt update";
    Ok(match Updates::load().days_since_answer() {
        None => warning("Debian has yet to answer whether it has newer fixes", ask),
        Some(days @ STALE_DAYS..) => warning(
            format!("for {days} days Debian has not answered whether it has newer fixes"),
            ask,
        ),
        Some(_) => ok("Debian has no newer fix for this kernel"),
    })
}
