// SPDX-License-Identifier: GPL-2.0

//! The way from a reporter to a promoted process.

use serde::Serialize;

use crate::kernel::Reporter;
use crate::name::Name;
use crate::process::Pid;
use crate::standing::Standing;

#[derive(Serialize)]
pub struct Link {
    pid: Pid,
    pub name: Name,
    /// Absent if the process is gone, or another user's.
    reason: Option<String>,
}

#[derive(Default)]
pub struct Chain {
    /// Where it begins, if it could be followed that far.
    pub origin: Option<&'static str>,
    /// From the reporter on.
    pub links: Vec<Link>,
    pub explanation: Vec<String>,
}

impl Chain {
    pub fn leading_to(
        pid: Pid,
        reporters: &[Reporter],
        look_up: impl Fn(Pid) -> (Name, Option<Standing>),
    ) -> Self {
        let mut chain = Self::default();
        let mut next = Some(pid);
        while let Some(pid) = next.take() {
            let (name, standing) = look_up(pid);
            chain.links.push(Link {
                pid,
                name: name.clone(),
                reason: standing.as_ref().map(|standing| standing.basis.clone()),
            });
            let Some(standing) = standing else {
                let end = format!("Process {pid} is gone, or another user's.");
                chain.explanation.push(end);
                break;
            };
            let reporter = reporters.iter().find(|it| it.pid == standing.source);
            if let Some(reporter) = reporter.filter(|_| standing.basis == "reported") {
                chain.begin_at(reporter, &name, &standing);
                break;
            }
            if standing.basis == "remapper" {
                chain.origin = Some("mouse or keyboard");
            }
            let (source, _) = look_up(standing.source);
            chain.explanation.push(step(&standing, pid, &name, &source));
            let is_new = |pid: &Pid| chain.links.iter().all(|link| link.pid != *pid);
            let leads_on = standing.source != 0 && standing.basis != "reporter";
            next = Some(standing.source).filter(|pid| leads_on && is_new(pid));
        }
        chain.links.reverse();
        chain.explanation.reverse();
        chain
    }

    fn begin_at(&mut self, reporter: &Reporter, rated: &Name, standing: &Standing) {
        let Reporter {
            pid, name, role, ..
        } = reporter;
        let (origin, deed) = match (standing.input > 0, role.as_str()) {
            (true, _) if standing.pad => {
                ("game pad", "it draws, and reads the pad that you are using")
            }
            (true, _) => ("mouse or keyboard", "you are giving it input"),
            (false, "rules") => ("your rule", "you have said always"),
            (false, _) if standing.captures => {
                ("capture", "it records or shares the screen or a camera")
            }
            (false, "sound" | "pulseaudio") => ("sound", "it plays, records or carries sound"),
            (false, _) if reporter.sees_display => ("screen", "it draws where you can see"),
            (false, _) => ("output", "it makes output for you"),
        };
        self.origin = Some(origin);
        let line = format!("{name}, the {role} reporter, rates {rated}: {deed}.");
        self.explanation.push(line);
        self.links.push(Link {
            pid: *pid,
            name: name.clone(),
            reason: Some("reporter".into()),
        });
    }
}

/// How one process came by its rating from the next.
fn step(standing: &Standing, pid: Pid, name: &Name, source: &Name) -> String {
    match standing.basis.as_str() {
        "reporter" if standing.source == pid => {
            format!("{name} is a reporter, and has input to deliver.")
        }
        "reporter" => format!("{name} is a reporter, and serves {source}."),
        "reported" => format!("{source} has reported {name}."),
        "woken" => format!("{source} woke {name}."),
        "forked" => format!("{source} started {name}."),
        "propagated" => format!("{source} usually hands its input on to {name}."),
        "supplier" => format!("{name} steadily feeds {source}."),
        "remapper" => {
            format!("{name} takes your input from a device, and passes it on as another.")
        }
        "lock-holder" => format!("{source} is waiting, and {name} runs on its turn."),
        other => format!("{name} had a rating to lend, and is now {other}."),
    }
}

#[cfg(test)]
mod tests {
    use super::{Chain, Name, Reporter};
    use crate::standing::tests::standing;

    fn follow(second: &str, third: &str) -> Chain {
        let reporters = [Reporter {
            pid: 1,
            name: Name::new(b"server"),
            role: "x11".into(),
            sees_display: true,
        }];
        Chain::leading_to(3, &reporters, |pid| match pid {
            2 => (Name::new(b"window"), Some(standing(second))),
            3 => (Name::new(b"job"), Some(standing(third))),
            _ => (Name::new(b"(gone)"), None),
        })
    }

    #[test]
    fn it_passes_through_a_first_thread_that_is_bulk() {
        let chain = follow(
            "in: 1000, reason: bulk, basis: reported, source: 1",
            "in: 1000, basis: woken, source: 2",
        );
        let pids: Vec<_> = chain.links.iter().map(|link| link.pid).collect();
        assert_eq!(
            (chain.origin, pids),
            (Some("mouse or keyboard"), vec![1, 2, 3])
        );
        assert_eq!(chain.explanation[1], "window woke job.");
    }

    #[test]
    fn it_ends_at_a_circle_or_a_missing_process() {
        let circle = follow("basis: woken, source: 3", "basis: woken, source: 2");
        assert_eq!((circle.origin, circle.links.len()), (None, 2));
        let broken = follow("", "basis: forked, source: 9");
        assert_eq!(
            broken.explanation[0],
            "Process 9 is gone, or another user's."
        );
    }
}
