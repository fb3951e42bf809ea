// SPDX-License-Identifier: GPL-2.0

//! On what terms a thread is promoted, or why it is not.

use crate::kernel::{State, Status};
use crate::standing::Standing;

/// The loan of a promoted thread, and its place in the policy's table.
pub fn of_promotion(standing: &Standing) -> Vec<String> {
    let mut lines = Vec::new();
    if standing.loan_us > 0 {
        let left = standing.loan_us / 1000;
        lines.push(format!(
            "Its rating is a loan, with {left} ms of CPU time left."
        ));
    }
    let row = match standing.attended.as_str() {
        "played" if standing.share == "starting" => "played, since you have just launched it",
        "neither" => "neither played nor watched",
        row => row,
    };
    let column = match standing.work.as_str() {
        "rests" => "it rests",
        // Of all that does not rest, only a job has this share.
        _ if standing.share == "full" => "this is a fresh job of it",
        "fresh" => "it is fresh: it has just stopped resting",
        _ => "it is busy",
    };
    lines.push(format!("Its application is {row}, and {column}."));
    lines
}

/// What it gets there.
pub fn promoted_share(standing: &Standing) -> &'static str {
    match (standing.attended.as_str(), standing.level.as_str()) {
        ("neither", _) => "It runs promptly, up to its stock share.",
        (_, "input" | "output") if standing.rests() => "It gets what it needs, at once.",
        (_, "light") => {
            "It is held to its stock share, because its application's busy threads need the rest."
        }
        ("played", "played") => "It gets all the CPU time that can be taken from unattended work.",
        (_, "probation") => "It gets its stock share: what Linux would give it without HuC.",
        _ => "It is having a chance: more CPU time for a moment, to show whether it would rest.",
    }
}

/// What an ordinary thread gets, unless a setting or the lack of anything rated decides that.
pub fn of_ordinary(standing: &Standing) -> Option<&'static str> {
    let is_attended = match standing.reason.as_str() {
        "bulk" => standing.attended != "neither",
        "unattended" | "unrated" | "spent" | "never" => false,
        _ => return None,
    };
    Some(match standing.work.as_str() {
        "rests" if standing.thread == "plain" => return None,
        "rests" => "It rests, so it runs promptly, up to its stock share.",
        _ if is_attended => {
            "It keeps its stock share, less what its application's resting threads take."
        }
        "fresh" => "It is fresh: it keeps its stock share beside busy work until it proves busy.",
        _ => "It is busy, so it gets what played and watched applications leave.",
    })
}

pub fn why_not(status: &Status, standing: &Standing) -> &'static str {
    let has_display = status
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
        "never" => "It is not promoted, because you have said never.",
        "limited" => "It is not promoted, because cpu.max or cpu.idle applies to its control group, or core scheduling isolates it.",
        "bulk" => {
            "It is not promoted, although it is rated: it is busy, and nothing that you see or \
             hear waits for it."
        }
        "unattended" => {
            "It is not promoted, although it is rated: it does not rest, and its application is \
             neither played nor watched."
        }
        "spent" => {
            "It is not promoted any more: it had a rating on loan, and used up the CPU time that \
             came with it. A long job is ordinary work."
        }
        _ if standing.refused => {
            "It is not promoted, because the report about it was refused: a desktop may rate only \
             its own user's processes. Run it without sudo."
        }
        _ if !has_display => "It is not promoted, and no display server reports to HuC. Run: hucctl doctor",
        _ => {
            "It is not promoted: it gets no input, draws nothing visible, makes no sound, and works \
             for no process that does."
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{of_ordinary, of_promotion, promoted_share};
    use crate::standing::tests::standing;

    #[test]
    fn a_promoted_thread_is_told_its_cell_and_its_share() {
        for (values, cell, share) in [
            ("played rests input full", "played, and it rests", "at once"),
            ("played busy played played", "it is busy", "all the CPU"),
            ("played fresh played starting", "launched", "all the CPU"),
            ("played fresh played full", "a fresh job", "all the CPU"),
            ("played busy input played", "played", "a chance"),
            ("watched rests output full", "watched", "at once"),
            ("watched rests light full", "it rests", "busy threads"),
            ("watched fresh probation limited", "is fresh", "stock share"),
            ("watched busy probation limited", "is busy", "stock share"),
            ("watched busy played limited", "watched", "a chance"),
            ("neither rests light full", "neither played", "promptly"),
        ] {
            let keys = ["attended", "work", "level", "share"].into_iter();
            let lines = keys.zip(values.split(' '));
            let lines = Vec::from_iter(lines.map(|(key, value)| format!("{key}: {value}")));
            let standing = standing(&lines.join(", "));
            let said = [&*of_promotion(&standing)[0], promoted_share(&standing)].map(str::to_owned);
            assert!(
                said[0].contains(cell) && said[1].contains(share),
                "{values}: {said:?}"
            );
        }
    }

    #[test]
    fn an_ordinary_thread_is_told_its_share() {
        let said = |lines| of_ordinary(&standing(lines)).unwrap_or_default();
        assert!(said("reason: unrated, work: rests, thread: light").contains("promptly"));
        assert!(said("reason: spent, work: fresh").contains("is fresh"));
        assert!(said("reason: unattended, work: busy").contains("leave"));
        assert!(said("reason: bulk, attended: watched, work: busy").contains("keeps"));
        assert!(said("reason: never, attended: watched, work: busy").contains("leave"));
        assert_eq!(said("reason: unrated, work: rests, thread: plain"), "");
        assert_eq!(said("reason: off, work: busy"), "");
    }
}
