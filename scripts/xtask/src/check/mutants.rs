// SPDX-License-Identifier: GPL-2.0

//! Shows that each rule has a test which fails without it, by running cargo-mutants on the policy.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{ensure, Context, Result};
use serde::{Deserialize, Serialize};

use super::Suite;
use crate::host::key::Key;
use crate::host::step::Step;
use crate::host::{cargo, cores, files, Host};
use crate::runner::inputs::Inputs;
use crate::runner::item::{Attempt, Build, Item};
use crate::runner::report::Report;

const VERSION: &str = "27.1.0";
const POLICY: &str = "kernel/sched/huc/policy";
/// The percentage of the viable mutants that must be caught.
const LEAST_CAUGHT: usize = 90;
/// The random desktops are left out: they are too slow, and would not say which rule has gone.
const ARGUMENTS: &str = "mutants --in-place --package huc-policy --profile mutants \
    --cargo-arg=--test=model --timeout 20 --cap-lints true --output .";
const TEST_ARGUMENTS: &str = "-- -- --skip desktop::";
/// A mutant may allocate for ever.
const MEMORY_LIMIT: &str = "--as=8000000000";

/// What became of one file's mutants. One that made a test hang was caught too.
#[derive(Default, Deserialize, Serialize)]
struct Tally {
    caught: usize,
    survivors: Vec<String>,
}

fn install(host: &Host) -> Result<PathBuf> {
    let key = Key::default().with(VERSION);
    let installed = host.cache.artifact("cargo-mutants", key, |out| {
        let step = Step::start(host, "cargo-mutants", "Building cargo-mutants")?;
        let mut cargo = cargo::on_host(out);
        cargo.args(["install", "cargo-mutants", "--locked", "--debug"]);
        step.run(cargo.args(["--version", VERSION, "--root", "."]))
            .map(drop)
    })?;
    Ok(installed.dir.join("bin/cargo-mutants"))
}

/// Tries the mutants of `file` in the copy of the checkout that has this `number`.
fn mutate(suite: &Suite, program: &Path, number: usize, file: &Path, step: &Step) -> Result<Tally> {
    let (host, name) = (suite.host, format!("mutants-{number}"));
    let (_lock, dir) = (host.cache.lock(&name)?, host.cache.build_dir(&name));
    for name in suite.checkout.names() {
        files::write(&dir.join(name), files::read(&host.repo.join(name))?)?;
    }
    let out = dir.join("mutants.out");
    files::remove(&out)?;
    let mut command = std::process::Command::new("prlimit");
    command.arg(MEMORY_LIMIT).arg(program).current_dir(&dir);
    command
        .args(ARGUMENTS.split_whitespace())
        .arg("--file")
        .arg(file);
    command.args(TEST_ARGUMENTS.split_whitespace());
    command.env_remove("CARGO_TARGET_DIR");
    command.envs([("PROPTEST_CASES", "16"), ("PROPTEST_MAX_SHRINK_ITERS", "0")]);
    // It fails when a mutant survives, so its lists tell whether it has finished.
    let ran = step.run(command.env("RUST_BACKTRACE", "0"));
    let list = |name| -> Result<Vec<String>> {
        let text = files::read_text(&out.join(name))?;
        Ok(text.lines().map(str::to_owned).collect())
    };
    let read = || -> Result<Tally> {
        let all: Vec<serde_json::Value> =
            serde_json::from_slice(&files::read(&out.join("mutants.json"))?)?;
        let (survivors, unviable) = (list("missed.txt")?, list("unviable.txt")?.len());
        let caught = list("caught.txt")?.len() + list("timeout.txt")?.len();
        let tried = caught + survivors.len() + unviable;
        ensure!(tried == all.len(), "{tried} of {} were tried", all.len());
        Ok(Tally { caught, survivors })
    };
    read().or_else(|error| ran.and(Err(error)))
}

pub(super) fn items<'a>(suite: &'a Suite) -> Result<Vec<Item<'a>>> {
    let compiler = cargo::on_host(&suite.host.repo).arg("-vV").output()?.stdout;
    let sources = [POLICY, "tests/kunit", "Cargo.toml", "Cargo.lock", file!()];
    let inputs = suite.checkout.under(&sources).with(compiler);
    let version = Inputs::default().with(VERSION);
    let program = Build::new("cargo-mutants", version, 120, || install(suite.host));
    let free_copies = Arc::new(Mutex::new(Vec::from_iter((0..cores()).rev())));

    let mut items = Vec::new();
    for file in suite.checkout.names() {
        let Ok(part) = file.strip_prefix(POLICY) else {
            continue;
        };
        let text = files::read_text(&suite.host.repo.join(file))?;
        if part.starts_with("tests") || part.starts_with("benches") || !text.contains(" fn ") {
            continue;
        }
        let (built, free_copies) = (program.clone(), free_copies.clone());
        let work = move |attempt: &mut Attempt| {
            let (step, program) = (attempt.step(suite.host)?, built.get()?);
            let copies = || free_copies.lock().expect("no holder panics");
            let number = copies()
                .pop()
                .context("more items than cores are running")?;
            let tally = mutate(suite, &program, number, file, &step);
            copies().push(number);
            let tally = tally?;
            attempt.notes = format!("{} caught\n{}", tally.caught, tally.survivors.join("\n"));
            attempt.record.readings = serde_json::to_string(&tally)?;
            Ok(())
        };
        let name = format!("mutants/{}", part.with_extension("").display());
        let item = Item::new(name, inputs.clone(), text.lines().count() as u64, work);
        items.push(item.on_cores(1).needs(&program));
    }
    Ok(items)
}

/// Prints the score, lists the survivors in `list`, and says whether the suite has passed. Only a
/// run of the `whole` policy can fall short.
pub(super) fn judge(report: &Report, whole: bool, list: &Path) -> Result<bool> {
    let mut all = Tally::default();
    for record in report.verdicts.iter().filter_map(|(_, it)| it.record()) {
        let tally: Tally = serde_json::from_str(&record.readings)?;
        all.caught += tally.caught;
        all.survivors.extend(tally.survivors);
    }
    files::write(list, all.survivors.join("\n") + "\n")?;
    let viable = all.caught + all.survivors.len();
    println!(
        "{} of {viable} viable mutants were caught; the survivors are in {}",
        all.caught,
        list.display()
    );
    let falls_short = whole && report.status() == 0 && all.caught * 100 < viable * LEAST_CAUGHT;
    if falls_short {
        println!("FAIL mutants: under {LEAST_CAUGHT}% were caught");
    }
    Ok(!falls_short)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runner::records::Record;
    use crate::runner::report::Verdict;

    fn passes(caught: usize, survivors: usize, whole: bool) -> bool {
        let survivors = vec!["a mutant".to_owned(); survivors];
        let record = Record {
            readings: serde_json::to_string(&Tally { caught, survivors }).unwrap(),
            ..Record::default()
        };
        let mut report = Report::default();
        report.verdicts = vec![("mutants/file".into(), Verdict::Reused(record))];
        let list = tempfile::NamedTempFile::new().unwrap();
        judge(&report, whole, list.path()).unwrap()
    }

    #[test]
    fn the_whole_policy_needs_nine_in_ten_caught() {
        assert!(passes(90, 10, true) && !passes(89, 10, true) && passes(1, 10, false));
    }
}
