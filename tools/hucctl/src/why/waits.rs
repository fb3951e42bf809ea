// SPDX-License-Identifier: GPL-2.0

//! Whom a process's threads are waiting for, and who stands in for whom.

use super::threads::Thread;
use crate::name::Name;
use crate::process::Pid;

/// Any thread may be asleep on a futex or a socket with nothing to do. That is worth a line only if it
/// has a deputy, or was asked about.
pub fn explain(thread: &Thread, is_asked: bool, name: impl Fn(Pid) -> Name) -> Option<String> {
    let it = &thread.standing;
    let who = |id| format!("{} ({id})", name(id));
    let subject = format!("Its thread {} ({})", thread.name, thread.id);
    if it.waiter != 0 {
        return Some(format!("{subject} stands in for {}.", who(it.waiter)));
    }
    let what = match (it.wait.as_str(), it.holder) {
        ("none" | "", _) => return None,
        _ if it.deputy == 0 && !is_asked && !it.wait.ends_with("lock") => return None,
        ("lock", holder @ 1..) => format!("a lock that {} holds", who(holder)),
        ("join", holder @ 1..) => format!("{} to end", who(holder)),
        ("file-lock", holder @ 1..) => format!("a file that {} has locked", who(holder)),
        ("child", holder @ 1..) => format!("its child {}", who(holder)),
        ("peer", holder @ 1..) => format!("a message from {}", who(holder)),
        ("readers", _) => "the readers of a lock in the kernel".into(),
        ("futex", _) => "another of its threads".into(),
        _ => "another thread or process".into(),
    };
    Some(match it.deputy {
        0 => format!("{subject} is waiting for {what}."),
        deputy => format!(
            "{subject} is waiting for {what}; {} stands in for it.",
            who(deputy)
        ),
    })
}

#[cfg(test)]
mod tests {
    use super::super::threads::tests::thread;
    use super::{explain, Name};

    fn said(lines: &str, is_asked: bool) -> Option<String> {
        let name = |id| Name::new(format!("t{id}").as_bytes());
        explain(&thread(7, "main", lines), is_asked, name)
    }

    #[test]
    fn it_names_the_holder_and_the_deputy_at_the_end_of_the_chain() {
        assert_eq!(
            said("wait: file-lock, holder: 8, deputy: 9", false).unwrap(),
            "Its thread main (7) is waiting for a file that t8 (8) has locked; t9 (9) stands in for it."
        );
        assert_eq!(
            said("wait: none, waiter: 3", false).unwrap(),
            "Its thread main (7) stands in for t3 (3)."
        );
    }

    #[test]
    fn an_idle_thread_gets_a_line_only_if_it_was_asked_about() {
        assert_eq!(said("wait: futex", false), None);
        assert_eq!(said("wait: none", true), None);
        assert!(said("wait: futex", true).is_some_and(|it| it.ends_with("of its threads.")));
    }
}
