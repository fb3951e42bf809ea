// SPDX-License-Identifier: GPL-2.0

//! The processes that a user means by a number, a name or a path.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::Path;

use anyhow::{bail, Result};

use crate::name::Name;
use crate::process::{self, Pid};
use crate::rules::program_called;

const SUGGESTIONS: usize = 3;

/// Those that fit the strictest reading of `wanted` that any fits.
fn processes(wanted: &OsStr) -> Vec<Pid> {
    if let Some(pid) = wanted.to_str().and_then(|text| text.parse().ok()) {
        return vec![pid];
    }
    let program = wanted.to_str().and_then(program_called);
    let name = Path::new(wanted).file_name().unwrap_or(wanted);
    let name = name.as_encoded_bytes().to_ascii_lowercase();
    let readings: [&dyn Fn(Pid) -> Option<bool>; 3] = [
        &|pid| {
            Some(process::is_called(
                &process::comm(pid)?,
                wanted.as_encoded_bytes(),
            ))
        },
        &|pid| Some(*program.as_ref()? == process::executable(pid)?),
        &|pid| {
            Some(process::is_called(
                &process::comm(pid)?.to_ascii_lowercase(),
                &name,
            ))
        },
    ];
    let fitting = |fits: &dyn Fn(Pid) -> Option<bool>| {
        Vec::from_iter(
            process::all()
                .into_iter()
                .filter(|&pid| fits(pid) == Some(true)),
        )
    };
    let mut found = readings.into_iter().map(fitting);
    found.find(|it| !it.is_empty()).unwrap_or_default()
}

/// Those of `names` that begin like `wanted`, or else those that contain it or are a slip of the finger away.
fn alike(wanted: &str, names: impl Iterator<Item = Name>) -> Vec<Name> {
    let wanted = wanted.to_lowercase();
    let ranked = BTreeSet::from_iter(names.filter_map(|name| {
        let text = name.as_str().to_lowercase();
        let slips = strsim::damerau_levenshtein(&text, &wanted);
        (text.contains(&wanted) || slips <= wanted.len() / 3)
            .then(|| (!text.starts_with(&wanted), slips, name))
    }));
    let kind = ranked.first().map(|it| it.0);
    let best = ranked.into_iter().filter(|it| Some(it.0) == kind);
    best.map(|it| it.2).take(SUGGESTIONS).collect()
}

/// Calls `f` for each. Of several with one name, those for which it succeeds are answer enough.
pub fn each<T>(wanted: &OsStr, f: impl FnMut(Pid) -> Result<T>) -> Result<Vec<T>> {
    let pids = processes(wanted);
    if pids.is_empty() {
        let name = Path::new(wanted)
            .file_name()
            .unwrap_or(wanted)
            .to_string_lossy();
        let names = alike(&name, process::all().into_iter().map(process::name));
        let wanted = Name::from(wanted);
        match Vec::from_iter(names.iter().map(Name::as_str)).join(" or ") {
            none if none.is_empty() => bail!("no process is called '{wanted}'"),
            some => bail!("no process is called '{wanted}'; did you mean {some}?"),
        }
    }
    let (done, failed): (Vec<_>, Vec<_>) = pids.into_iter().map(f).partition(Result::is_ok);
    (if done.is_empty() { failed } else { done })
        .into_iter()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_beginning_comes_before_a_part_and_a_slip() {
        let like = |wanted| {
            let names = ["lamp", "mpv", "firefox", "mpv", "sh"].map(|it| Name::new(it.as_bytes()));
            Vec::from_iter(
                alike(wanted, names.into_iter())
                    .iter()
                    .map(ToString::to_string),
            )
        };
        assert_eq!(like("MP"), ["mpv"]);
        assert_eq!(like("amp"), ["lamp"]);
        assert_eq!(like("firefxo"), ["firefox"]);
        assert!(like("vim").is_empty());
    }
}
