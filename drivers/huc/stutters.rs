// SPDX-License-Identifier: GPL-2.0

//! `/proc/huc_stutters`. Each reader sees its own processes' stutters, and root sees all.

use crate::{
    policy::{
        standing::loan::Context as _,
        stutter::incident::{Identity, Incident, Party},
        units::Nanos,
    },
    state::{context::Now, journal},
    sys::task::{self, Sight},
};
use kernel::{fmt, seq_file::SeqFile, seq_print};

/// A party's three fields, as far as the reader may see them.
struct Shown<'a>(&'a str, &'a Party, &'a SeqFile);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(key, party, file) = *self;
        let (process, tid, rank) = match task::sight_of(party.process.owner, file) {
            Sight::None => (Identity::default(), 0, "hidden"),
            // Whether it is promoted tells whether somebody is typing into it.
            Sight::Public => (party.process, party.tid, party.rank.public_name()),
            Sight::Private => (party.process, party.tid, party.rank.name()),
        };
        write!(
            f,
            " {key}_pid={} {key}_tid={tid} {key}_rank={rank}",
            process.pid
        )?;
        write!(f, " {key}_name=")?;
        let mut name = process.name.iter().take_while(|&&byte| byte != 0);
        name.try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

fn show_incident(file: &SeqFile, line: &str, incident: &Incident, at: Nanos) {
    seq_print!(
        file,
        "{} cause={} before_us={} span_us={} length_us={}{}{}\n",
        line,
        incident.cause.name(),
        (at - incident.begin).micros(),
        (incident.end - incident.begin).micros(),
        incident.length.micros(),
        Shown("victim", &incident.victim, file),
        Shown("culprit", &incident.culprit, file),
    );
}

pub(crate) fn show(file: &SeqFile) {
    let mut number = 0;
    // The lock is held for one copy at a time.
    while let Some(it) = journal::with(|journal| journal.after(number).copied()).flatten() {
        number = it.number;
        if task::sight_of(it.by.process.owner, file) != Sight::Private {
            continue;
        }
        seq_print!(
            file,
            "stutter number={} kind={} date_ms={} length_us={} count={} span_ms={} age_ms={}{}\n",
            it.number,
            it.kind.name(),
            it.date.millis(),
            it.length.micros(),
            it.count,
            (it.last - it.first).millis(),
            (Now::get().now() - it.last).millis(),
            Shown("by", &it.by, file),
        );
        show_incident(file, "main", &it.main, it.at);
        for part in it.parts.iter().filter(|part| part.length > Nanos::ZERO) {
            show_incident(file, "part", part, it.at);
        }
    }
}
