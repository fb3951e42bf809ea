// SPDX-License-Identifier: GPL-2.0

//! One stutter in the Trace Event Format, with a track for each thread and cause.

use serde_json::{json, Value};

use super::journal::{Part, Stutter};
use super::words;
use crate::trace::label;

pub fn events(stutter: &Stutter) -> Vec<Value> {
    let micros = |ms: f64| (ms * 1000.0) as u64;
    let parts = stutter.parts.iter();
    let end = parts.fold(stutter.length_ms, |most, it| most.max(it.before_ms));
    let mut all = vec![
        label("process_name", 1, 1, stutter.by.name.as_str()),
        label("thread_name", 1, 1, "stutter"),
        json!({
            "ph": "X", "pid": 1, "tid": 1, "name": super::what(stutter),
            "ts": micros(end - stutter.length_ms), "dur": micros(stutter.length_ms),
            "args": {"cause": words::cause(stutter), "advice": words::advice(stutter)},
        }),
    ];
    // Parts of one thread may overlap by a tick, and the viewer drops slices that do.
    for (track, part) in (2..).zip(&stutter.parts) {
        let Part {
            cause,
            victim,
            culprit,
            ..
        } = part;
        let thread = victim.as_ref().map_or("another user's".into(), |it| {
            format!("{} {}", it.name, it.tid)
        });
        all.push(label("thread_name", 1, track, &thread));
        all.push(json!({
            "ph": "X", "pid": 1, "tid": track, "cat": cause,
            "name": culprit.as_ref().map_or(cause.clone(), |it| format!("{cause}: {}", it.name)),
            "ts": micros(end - part.before_ms), "dur": micros(part.span_ms.max(part.length_ms)),
            "args": part,
        }));
    }
    all
}
