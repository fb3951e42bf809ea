// SPDX-License-Identifier: GPL-2.0

//! A stutter's cause in words, and what to do about it.

use super::journal::{Party, Stutter};

fn named(party: &Party) -> String {
    let kind = match party.rank.as_str() {
        "realtime" => ", a real-time task",
        "kernel" => ", a kernel thread",
        _ => "",
    };
    format!("{} ({}{kind})", party.name, party.pid)
}

pub fn cause(stutter: &Stutter) -> String {
    let main = &stutter.main;
    let subject = match &main.victim {
        Some(it) if it.pid == stutter.by.pid => "It".into(),
        Some(it) => format!("It depends on {}. That", named(it)),
        None => "It depends on another user's process. That".into(),
    };
    let culprit = main.culprit.as_ref().map(|it| match main.victim.as_ref() {
        Some(victim) if victim.pid == it.pid => format!("its own thread {}", it.tid),
        _ => named(it),
    });
    let what = match (main.cause.as_str(), culprit) {
        ("cpu", Some(who)) => format!("waited for the CPU, which {who} had"),
        ("cpu", None) => "waited for the CPU".into(),
        ("interrupts", _) => "lost its CPU to interrupts".into(),
        ("lock", Some(who)) => format!("waited for a lock that {who} held"),
        ("lock", None) => "waited in the kernel, for a lock or a device".into(),
        ("disk", Some(who)) => format!("waited for a disk, which {who} was keeping busy"),
        ("disk", None) => "waited for a disk".into(),
        ("memory", Some(who)) => format!("waited for memory, which {who} was using up"),
        ("memory", None) => "waited for memory".into(),
        ("limit", _) => "was held by the cpu.max of its control group".into(),
        _ => "was busy itself".into(),
    };
    format!("{subject} {what}.")
}

pub fn advice(stutter: &Stutter) -> String {
    let main = &stutter.main;
    let victim = main.victim.as_ref().unwrap_or(&stutter.by);
    let culprit = main.culprit.as_ref().filter(|it| it.pid != victim.pid);
    match (main.cause.as_str(), culprit.map(|it| (&it.name, it.pid, it.rank.as_str()))) {
        ("cpu", Some((name, pid, "realtime"))) => {
            format!("HuC cannot put anything ahead of that. Stop {name}, or run: sudo chrt -a -o -p 0 {pid}")
        }
        ("cpu", _) if victim.rank == "ordinary" => {
            format!("It was not promoted then. To see why: hucctl why {}", victim.pid)
        }
        ("cpu", Some((name, pid, "promoted"))) => {
            format!("Both were promoted. Pause {name}, or run: hucctl set {pid} never")
        }
        ("cpu", Some((_, _, "kernel"))) => {
            "That works for other programs, as in encrypting their writes. Pause the one that gives it work.".into()
        }
        ("cpu", _) => "A busy window gets only its stock share until you use it. Click in it, or pause the other work.".into(),
        ("interrupts", _) => "A device or its driver is at fault. /proc/softirqs shows which count is rising.".into(),
        ("lock", Some((name, ..))) => format!("Pause {name}, or give the two different files to work on."),
        ("lock", None) => "That is the program's own doing, or its driver's. No scheduler can shorten it.".into(),
        ("disk", Some((name, pid, _))) => format!("Pause {name}, or run: ionice -c 3 -p {pid}"),
        ("disk", None) => "Nothing else was seen to use the disk. Move the files to a faster one.".into(),
        ("memory", Some((name, ..))) => format!("Give {name} less to do at once, or limit it with MemoryHigh=."),
        ("memory", None) => "Close some programs, or add swap on zram.".into(),
        ("limit", _) => format!("Raise CPUQuota= for the unit that this names: systemctl status {}", victim.pid),
        _ => "More CPU time would not help. Lower its settings, or give it less to do.".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::super::journal::tests::late_frame;
    use super::{advice, cause};

    #[test]
    fn each_cause_has_its_own_words_and_advice() {
        for (why, rank, said, advised) in [
            (
                "cpu",
                "realtime",
                "which hog (9, a real-time task) had",
                "chrt",
            ),
            ("cpu", "promoted", "which hog (9) had", "hucctl set 9 never"),
            ("cpu", "hidden", "for the CPU", "Click"),
            ("interrupts", "hidden", "interrupts", "softirqs"),
            ("lock", "ordinary", "a lock that hog (9) held", "Pause hog"),
            ("disk", "ordinary", "hog (9) was keeping busy", "ionice"),
            ("memory", "ordinary", "hog (9) was using up", "MemoryHigh"),
            ("limit", "hidden", "cpu.max", "CPUQuota"),
            ("busy", "hidden", "It was busy itself.", "less to do"),
        ] {
            let it = late_frame(why, rank);
            assert!(cause(&it).contains(said), "{}", cause(&it));
            assert!(advice(&it).contains(advised), "{}", advice(&it));
        }
    }
}
