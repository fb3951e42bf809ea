// SPDX-License-Identifier: GPL-2.0

//! Whole runs, of items that only count how often they are run.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use anyhow::{bail, ensure};
use tempfile::tempdir;

use super::inputs::{Checkout, Inputs};
use super::item::Build;
use super::*;
use crate::host::files;

fn runner() -> Runner {
    Runner {
        reuses: true,
        keeps: true,
        splits: true,
        deadline: None,
        cores: 2,
    }
}

fn item(name: &str, input: &str, passes: bool) -> Item<'static> {
    Item::new(name, Inputs::default().with(input), 60, move |_| {
        ensure!(passes, "it failed");
        Ok(())
    })
}

fn outcome(runner: &Runner, cache: &Path, items: &[Item]) -> Result<(u8, String)> {
    let report = runner.run(cache, items)?;
    Ok((report.status(), report.to_string()))
}

#[test]
fn a_second_run_does_only_what_failed_or_is_stale() -> Result<()> {
    let cache = tempdir()?;
    let run = |items: &[Item]| outcome(&runner(), cache.path(), items);
    let first = [
        item("a", "1", true),
        item("b", "1", false),
        item("c", "1", true),
    ];
    let wanted = "FAIL b\n2 passed, 1 failed; 0 reused";
    assert_eq!(run(&first)?, (1, wanted.into()));
    let second = [
        item("a", "1", false),
        item("b", "1", true),
        item("c", "2", false),
    ];
    let wanted = "FAIL c\n2 passed, 1 failed; 1 reused";
    assert_eq!(run(&second)?, (1, wanted.into()));
    Ok(())
}

#[test]
fn a_fresh_run_that_fails_takes_back_the_kept_pass() -> Result<()> {
    let cache = tempdir()?;
    let run = |reuses, passes| {
        let runner = Runner { reuses, ..runner() };
        outcome(&runner, cache.path(), &[item("a", "1", passes)]).map(|(status, _)| status)
    };
    let statuses = [
        run(true, true)?,
        run(true, false)?,
        run(false, false)?,
        run(true, false)?,
    ];
    assert_eq!(statuses, [0, 0, 1, 1]);
    Ok(())
}

#[test]
fn a_result_is_not_kept_if_an_input_was_edited_meanwhile() -> Result<()> {
    let (cache, repo) = (tempdir()?, tempdir()?);
    let file = repo.path().join("scenario");
    files::write(&file, "broken")?;
    let inputs = Checkout::read(repo.path())?.under(&["scenario"]);
    // Time stamps move by the kernel's tick.
    thread::sleep(Duration::from_millis(20));
    let items = [Item::new("a", inputs, 1, |_| files::write(&file, "mended"))];
    for _ in 0..2 {
        let (_, summary) = outcome(&runner(), cache.path(), &items)?;
        assert_eq!(summary, "1 passed, 0 failed; 0 reused");
    }
    Ok(())
}

#[test]
fn a_run_that_is_out_of_time_stops_between_items_and_resumes() -> Result<()> {
    let cache = tempdir()?;
    let deadline = Instant::now() + Duration::from_secs(1);
    let slow = Item::new("slow", Inputs::default(), 600, |_| {
        thread::sleep(deadline.saturating_duration_since(Instant::now()));
        Ok(())
    });
    let items = [slow, item("vm/a", "", true), item("vm/b", "", true)];
    let items = items.map(|item| item.on_cores(2));
    let limited = Runner {
        deadline: Some(deadline),
        ..runner()
    };
    let wanted = "Left, for about 2 minutes: vm/ (2)\n\
        UNFINISHED: 2 not run, 1 passed, 0 failed; 0 reused";
    assert_eq!(outcome(&limited, cache.path(), &items)?, (3, wanted.into()));
    let wanted = (0, "3 passed, 0 failed; 1 reused".into());
    assert_eq!(outcome(&runner(), cache.path(), &items)?, wanted);
    Ok(())
}

#[test]
fn a_build_is_made_once_and_only_for_an_item_that_runs() -> Result<()> {
    let (cache, made) = (tempdir()?, AtomicUsize::new(0));
    for _ in 0..2 {
        let build = Build::new(
            "it",
            Inputs::default(),
            1,
            || Ok(made.fetch_add(1, Relaxed)),
        );
        let items = ["a", "b"].map(|name| {
            Item::new(name, Inputs::default(), 1, |_| build.get().map(drop)).needs(&build)
        });
        assert_eq!(runner().run(cache.path(), &items)?.status(), 0);
        assert_eq!(made.load(Relaxed), 1);
    }
    Ok(())
}

#[test]
fn a_failed_build_or_a_panic_stops_only_what_depends_on_it() -> Result<()> {
    let build = Build::<()>::new("it", Inputs::default(), 1, || bail!("no"));
    let panics = Item::new("c", Inputs::default(), 1, |_| panic!("on purpose"));
    let items = [
        item("a", "", true).needs(&build),
        item("b", "", true),
        panics,
    ];
    let wanted = "FAIL c\nFAIL build/it\nLeft, for a minute or so: a (1)\n\
        UNFINISHED: 1 not run, 1 passed, 2 failed; 0 reused";
    assert_eq!(
        outcome(&runner(), tempdir()?.path(), &items)?,
        (1, wanted.into())
    );
    Ok(())
}

#[test]
fn a_known_failure_is_listed_even_when_it_is_reused() -> Result<()> {
    let cache = tempdir()?;
    let items = [Item::new("a", Inputs::default(), 1, |attempt| {
        attempt.record.known_failure = Some("a fault".into());
        Ok(())
    })];
    for reused in 0..2 {
        let wanted =
            format!("KNOWN a: a fault\n0 passed, 0 failed, 1 known to fail; {reused} reused");
        assert_eq!(outcome(&runner(), cache.path(), &items)?, (0, wanted));
    }
    Ok(())
}

#[test]
fn a_repeated_item_is_reported_with_how_often_it_failed() -> Result<()> {
    let items = [1, 2, 3].map(|round| item("a", "", round != 2).in_round(round));
    let (_, summary) = outcome(&runner(), tempdir()?.path(), &items)?;
    assert_eq!(summary, "FAIL a: 1 of 3 runs\n2 passed, 1 failed; 0 reused");
    Ok(())
}

#[test]
fn minutes_are_a_positive_number() {
    assert_eq!(parse_minutes("0.5"), Ok(Duration::from_secs(30)));
    for bad in ["0", "-1", "nan", "inf", "ten", ""] {
        assert!(parse_minutes(bad).is_err(), "{bad}");
    }
}
