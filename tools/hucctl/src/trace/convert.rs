// SPDX-License-Identifier: GPL-2.0

//! From the kernel's text to the Trace Event Format, with a track for each CPU.
//!
//! The text quotes the names of tasks, which may hold anything, even a line break. But a name has 15
//! bytes at most, so events are found by markers that are longer than that.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{json, Map, Value};

use super::arrows::Arrows;
use crate::name::Name;
use crate::process::Pid;

const SWITCH: &str = ": sched_switch: prev_comm=";
/// Each of HuC's events, and its first field.
const HUC_EVENTS: [(&str, &str); 6] = [
    ("huc_level", "tid"),
    ("huc_pass", "sources"),
    ("huc_rating", "pid"),
    ("huc_report", "reporter"),
    ("huc_wakeup", "from"),
    ("huc_wait", "waiter"),
];
/// The viewer's two groups of tracks.
const CPUS: u32 = 1;
const DECISIONS: u32 = 2;

enum Event<'a> {
    Switch {
        thread: Pid,
        name: &'a str,
    },
    /// The position in [`HUC_EVENTS`], and the fields.
    Huc(usize, &'a str),
}

/// The CPU and the microsecond from the end of `NAME-PID [CPU] FLAGS SECONDS`.
fn stamp(before: &str) -> Option<(u32, u64)> {
    let mut words = before.split_whitespace().rev();
    let micros = words.next()?.replace('.', "").parse().ok()?;
    let cpu = words
        .take(2)
        .find_map(|word| word.strip_prefix('[')?.strip_suffix(']'))?;
    Some((cpu.parse().ok()?, micros))
}

fn switch(fields: &str) -> Option<Event<'_>> {
    fields
        .match_indices(" next_pid=")
        .take(3)
        .find_map(|(at, key)| {
            let (thread, rest) = fields[at + key.len()..].split_once(' ')?;
            rest.strip_prefix("next_prio=")?;
            let (_, name) = fields[..at].rsplit_once("==> next_comm=")?;
            Some(Event::Switch {
                thread: thread.parse().ok()?,
                name,
            })
        })
}

/// In the kernel's order, each with its CPU and time.
fn events(text: &str) -> impl Iterator<Item = ((u32, u64), Event<'_>)> {
    let mut found = BTreeMap::new();
    for (at, _) in text.match_indices(SWITCH) {
        found.extend(switch(&text[at..]).map(|event| (at, event)));
    }
    for (kind, (name, first)) in HUC_EVENTS.iter().enumerate() {
        for (at, marker) in text.match_indices(&format!(": {name}: {first}=")) {
            let fields = text[at + marker.len() - first.len() - 1..].lines().next();
            found.extend(fields.map(|fields| (at, Event::Huc(kind, fields))));
        }
    }
    found
        .into_iter()
        .filter_map(|(at, event)| Some((stamp(&text[..at])?, event)))
}

fn arguments(fields: &str) -> Map<String, Value> {
    let value = |text: &str| text.parse::<u64>().map_or(text.into(), Value::from);
    let pairs = fields.split(' ').filter_map(|field| field.split_once('='));
    pairs.map(|(key, text)| (key.into(), value(text))).collect()
}

pub fn label(what: &str, group: u32, track: usize, name: &str) -> Value {
    json!({"ph": "M", "name": what, "pid": group, "tid": track, "args": {"name": name}})
}

/// `text` has a character for each byte. `levels` are those of the threads when the recording began.
pub fn to_trace_events(text: &str, mut levels: BTreeMap<Pid, String>) -> Vec<Value> {
    // A track's number is a thread ID to the viewer, and so must be its own.
    let cpu_track = |cpu: u32| 100 + cpu as usize;
    let decision_track = |kind: usize| 10 + kind;
    let mut all = vec![
        label("process_name", CPUS, 1, "CPUs"),
        label("process_name", DECISIONS, 2, "HuC"),
    ];
    let mut running: BTreeMap<u32, (u64, Pid, &str, String)> = BTreeMap::new();
    let (mut tracks, mut arrows) = (BTreeSet::new(), Arrows::default());
    for ((cpu, time), event) in events(text) {
        match event {
            Event::Switch { thread, name } => {
                let level = levels
                    .get(&thread)
                    .map_or("other", String::as_str)
                    .to_owned();
                let ended = running.insert(cpu, (time, thread, name, level));
                arrows.switch(
                    ended.as_ref().map(|it| it.1),
                    thread,
                    (cpu_track(cpu), time),
                );
                if let Some((since, thread @ 1.., name, level)) = ended {
                    tracks.insert((CPUS, cpu_track(cpu), format!("CPU {cpu}")));
                    all.push(json!({
                        "ph": "X", "pid": CPUS, "tid": cpu_track(cpu), "ts": since,
                        "dur": time.saturating_sub(since), "cat": level,
                        "name": format!("{} [{level}]", Name::new(&Vec::from_iter(name.chars().map(|byte| byte as u8)))),
                        "args": {"tid": thread, "level": level},
                    }));
                }
            }
            Event::Huc(kind, fields) => {
                let ((name, _), arguments) = (HUC_EVENTS[kind], arguments(fields));
                let thread = |key| Some(arguments.get(key)?.as_u64()? as Pid);
                let word = |key| arguments.get(key)?.as_str();
                levels.extend(thread("tid").zip(word("to").map(String::from)));
                if let (Some(waiter), Some(deputy)) = (thread("waiter"), thread("deputy")) {
                    arrows.wait(waiter, deputy, word("wait").unwrap_or("wait"), time);
                }
                tracks.insert((DECISIONS, decision_track(kind), name.to_owned()));
                all.push(json!({
                    "ph": "i", "s": "t", "pid": DECISIONS, "tid": decision_track(kind), "ts": time,
                    "cat": "huc", "name": name, "args": arguments,
                }));
            }
        }
    }
    all.extend(arrows.into_events(CPUS));
    all.extend(
        tracks
            .iter()
            .map(|(group, track, name)| label("thread_name", *group, *track, name)),
    );
    all
}

/// The events that were overwritten, by the recording's header.
pub fn lost(text: &str) -> u64 {
    let counts = || {
        let (_, rest) = text.split_once("entries-written: ")?;
        let (kept, written) = rest.split_whitespace().next()?.split_once('/')?;
        written.parse::<u64>().ok()?.checked_sub(kept.parse().ok()?)
    };
    counts().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn switch_line(time: &str, from: &str, to: &str, pid: Pid) -> String {
        format!(
            "{from:>16}-1 [001] d..2. {time}: sched_switch: prev_comm={from} prev_pid=1 prev_prio=120 \
             prev_state=S ==> next_comm={to} next_pid={pid} next_prio=120\n"
        )
    }

    #[test]
    fn a_wait_is_an_arrow_to_each_deputy_that_runs() {
        let wait = |time, deputy| {
            format!("  a-7 [001] d..3. {time}: huc_wait: waiter=7 wait=futex deputy={deputy}\n")
        };
        let text = [
            switch_line("0.000100", "sh", "window", 7),
            switch_line("0.000200", "window", "game", 5),
            wait("0.000300", 8),
            wait("0.000400", 9),
            switch_line("0.000500", "game", "worker", 9),
            switch_line("0.000600", "worker", "worker", 8),
            wait("0.000700", 8),
        ];
        let trace = to_trace_events(&text.concat(), BTreeMap::new());
        let flows = trace.iter().filter(|it| it["cat"] == "wait");
        let flows = Vec::from_iter(flows.map(|it| json!([it["ph"], it["id"], it["ts"]])));
        let wanted = json!([["s", 0, 199], ["f", 0, 500], ["s", 1, 199], ["f", 1, 700]]);
        assert_eq!(json!(flows), wanted);
    }

    #[test]
    fn no_name_can_pass_for_a_field() {
        let name = "\n next_pid=9 \x1b";
        let text = [
            "# entries-in-buffer/entries-written: 3/5   #P:2\n",
            "  sh-1 [001] d..3. 0.999000: huc_level: tid=7 from=other to=input\n",
            &switch_line("1.000000", "sh", name, 7),
            &switch_line("1.000250", name, "swapper/1", 0),
        ];
        let trace = to_trace_events(&text.concat(), BTreeMap::new());
        let slices: Vec<_> = trace.iter().filter(|event| event["ph"] == "X").collect();
        assert_eq!(slices.len(), 1);
        assert_eq!(slices[0]["name"], r"\n next_pid=9 \u{1b} [input]");
        assert_eq!(
            (&slices[0]["dur"], &slices[0]["args"]["tid"]),
            (&250.into(), &7.into())
        );
        assert_eq!(lost(&text.concat()), 2);
    }
}
