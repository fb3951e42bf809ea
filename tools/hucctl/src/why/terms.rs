// SPDX-License-Identifier: GPL-2.0

//! On what terms a thread is promoted, or why it is not.

use crate::kernel::{State, Status};
use crate::standing::Standing;

/// The loan and the share of a promoted thread.
pub fn of_promotion(standing: &Standing) -> Vec<String> {
    let mut lines = Vec::new();
    if standing.loan_us > 0 {
        let left = standing.loan_us / 1000;
        lines.push(format!(
            "Its rating is a loan, with {left} ms of CPU time left."
        ));
    }
    let share = match standing.share.as_str() {
        "limited" => {
            lines.push("Its share is limited, because the application never rests.".into());
            &limited_share(standing.attention)
        }
        _ if standing.level == "probation" => {
            "It is on probation: ahead of ordinary work, but behind what you can see."
        }
        "full" => "It gets all that it needs: the application rests between frames or keys.",
        "played" => "It gets a full share, because the application has your newest input.",
        "starting" => "It gets a full share, because the application has just been launched.",
        _ => return lines,
    };
    lines.push(share.into());
    lines
}

fn limited_share(attention: u32) -> String {
    match attention {
        0 => "It gets an equal's share, since it changes little or none of the screen.".into(),
        _ => {
            format!("It gets an equal's share, and {attention}% of the most that drawing can add.")
        }
    }
}

pub fn why_not(status: &Status, standing: &Standing) -> &'static str {
    let is_watched = status
        .reporters
        .iter()
        .any(|reporter| reporter.sees_display);
    match standing.reason.as_str() {
        "realtime" => "It is a real-time task, which runs ahead of all that HuC promotes.",
        "kthread" => "It is a kernel thread, which runs ahead of the processes that HuC promotes.",
        "off" if status.state == State::StandingDown => {
            "It is not promoted, because HuC stands down while a sched_ext scheduler is loaded."
        }
        "off" => "It is not promoted, because HuC is off. Run: sudo hucctl on",
        "niced" => "It is not promoted, because it has a positive nice value, SCHED_BATCH or SCHED_IDLE.",
        "never" => "It is not promoted, because it was started under hucctl run --never.",
        "limited" => "It is not promoted, because cpu.max or cpu.idle applies to its control group.",
        "bulk" => {
            "It is not promoted, although it is rated: it is busy, and nothing that you see or \
             hear waits for it."
        }
        "spent" => {
            "It is not promoted any more: it had a rating on loan, and used up the CPU time that \
             came with it. A long job is ordinary work."
        }
        _ if !is_watched => "It is not promoted, and no display server reports to HuC. Run: hucctl doctor",
        _ => {
            "It is not promoted: it gets no input, draws nothing visible, makes no sound, and works \
             for no process that does."
        }
    }
}

#[cfg(test)]
mod tests {
    use super::of_promotion;
    use crate::standing::tests::standing;

    #[test]
    fn a_limited_share_is_told_from_probation() {
        let said = |lines| of_promotion(&standing(lines)).join(" ");
        let limited = said("level: probation, share: limited, attention: 12");
        assert!(limited.contains("never rests") && limited.contains("12%"));
        assert!(!limited.contains("probation"));
        assert!(said("level: probation, share: full, loan_us: 5000").contains("probation"));
        assert_eq!(said("level: kthread, share: none"), "");
    }
}
