// SPDX-License-Identifier: GPL-2.0

//! Prints each test's result as it comes, and the count at the end.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use anyhow::Result;

#[derive(Default)]
struct Counts {
    passed: usize,
    failed: Vec<String>,
}

#[derive(Default)]
pub struct Tally(Mutex<Counts>);

impl Tally {
    /// Runs a test, which may leave notes to print under its result.
    pub fn time(&self, name: &str, test: impl FnOnce(&mut String) -> Result<()>) {
        let (started, mut notes) = (Instant::now(), String::new());
        let result = test(&mut notes);
        let mut counts = self.counts();
        let verdict = if result.is_ok() { "ok  " } else { "FAIL" };
        println!(
            "{verdict} {name} ({:.1} s)",
            started.elapsed().as_secs_f32()
        );
        match result {
            Ok(()) => counts.passed += 1,
            Err(error) => {
                notes += &format!("{error:#}");
                counts.failed.push(name.to_owned());
            }
        }
        notes.lines().for_each(|line| println!("       {line}"));
    }

    pub fn is_empty(&self) -> bool {
        let counts = self.counts();
        counts.passed == 0 && counts.failed.is_empty()
    }

    /// Returns whether all passed.
    pub fn summarise(&self) -> bool {
        let counts = self.counts();
        println!();
        counts
            .failed
            .iter()
            .for_each(|name| println!("FAIL {name}"));
        println!("{} passed, {} failed", counts.passed, counts.failed.len());
        counts.failed.is_empty()
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
