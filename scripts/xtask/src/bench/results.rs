// SPDX-License-Identifier: GPL-2.0

//! The figures, and their file. Documentation/benchmark.rst describes the format.

use std::fmt;
use std::path::Path;

use anyhow::{ensure, Context, Result};
use serde::{Deserialize, Serialize};

use super::plan::{Arm, Workload};
use crate::guest::machine::Machine;
use crate::host::files;

const FORMAT: u32 = 1;

/// What was run, and where.
#[derive(Clone, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Case {
    pub workload: Workload,
    /// Zero on the host.
    pub cpus: u32,
    pub icount: bool,
    pub arm: Arm,
}

impl Case {
    pub fn new(arm: Arm, workload: Workload, machine: Option<&Machine>) -> Self {
        Self {
            workload,
            cpus: machine.map_or(0, |machine| machine.cpus),
            icount: machine.is_some_and(|machine| machine.icount),
            arm,
        }
    }

    /// The same case, as `arm` ran it.
    pub fn by(&self, arm: Arm) -> Self {
        Self { arm, ..*self }
    }
}

/// One number from one run.
#[derive(Deserialize)]
pub struct Reading {
    /// The load, or whatever else varies within the workload.
    condition: String,
    measure: String,
    value: f64,
}

impl Reading {
    pub fn parse_all(printed: &str) -> Result<Vec<Self>> {
        let readings = serde_json::Deserializer::from_str(printed).into_iter();
        let readings: Result<_, _> = readings.collect();
        readings.with_context(|| format!("not readings: {printed}"))
    }
}

/// One measure, over all runs.
#[derive(Deserialize, Serialize)]
pub struct Figure {
    #[serde(flatten)]
    pub case: Case,
    pub condition: String,
    pub measure: String,
    pub median: f64,
    pub min: f64,
    pub max: f64,
    pub values: Vec<f64>,
}

impl Figure {
    fn is(&self, case: &Case, condition: &str, measure: &str) -> bool {
        self.case == *case && self.condition == condition && self.measure == measure
    }

    fn push(&mut self, value: f64) {
        self.values.push(value);
        let mut sorted = self.values.clone();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len() - 1;
        self.median = (sorted[last / 2] + sorted[last.div_ceil(2)]) / 2.0;
        (self.min, self.max) = (sorted[0], sorted[last]);
    }
}

/// Two or three significant digits, or all before the point.
fn number(value: f64) -> String {
    let decimals = match value.abs() {
        size if size == 0.0 || size >= 100.0 => 0,
        10.0.. => 1,
        0.1.. => 2,
        _ => 3,
    };
    format!("{value:.decimals$}")
}

/// The median, with the least and the most if they differ.
impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, min, max] = [self.median, self.min, self.max].map(number);
        match min == max {
            true => f.write_str(&median),
            false => write!(f, "{median} ({min}-{max})"),
        }
    }
}

#[derive(Deserialize, Serialize)]
pub struct Results {
    format: u32,
    /// In the order in which they were first measured.
    pub figures: Vec<Figure>,
}

impl Default for Results {
    fn default() -> Self {
        Self {
            format: FORMAT,
            figures: Vec::new(),
        }
    }
}

impl Results {
    pub fn add(&mut self, case: &Case, reading: Reading) {
        let Reading {
            condition,
            measure,
            value,
        } = reading;
        let mut figures = self.figures.iter_mut();
        match figures.find(|figure| figure.is(case, &condition, &measure)) {
            Some(figure) => figure.push(value),
            None => self.figures.push(Figure {
                case: case.clone(),
                condition,
                measure,
                median: value,
                min: value,
                max: value,
                values: vec![value],
            }),
        }
    }

    pub fn get(&self, case: &Case, condition: &str, measure: &str) -> Option<&Figure> {
        let mut figures = self.figures.iter();
        figures.find(|figure| figure.is(case, condition, measure))
    }

    /// Takes `other`'s values as further runs.
    pub fn merge(&mut self, other: Self) {
        for Figure {
            case,
            condition,
            measure,
            values,
            ..
        } in other.figures
        {
            for value in values {
                let (condition, measure) = (condition.clone(), measure.clone());
                self.add(
                    &case,
                    Reading {
                        condition,
                        measure,
                        value,
                    },
                );
            }
        }
    }

    pub fn load(path: &Path) -> Result<Self> {
        let text = files::read_text(path)?;
        Self::parse(&text).with_context(|| format!("{} is not a results.json", path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let text = text.trim_start_matches('\u{feff}');
        let Header { format } = serde_json::from_str(text)?;
        ensure!(
            format == FORMAT,
            "its format is {format}, and this reads {FORMAT}"
        );
        Ok(serde_json::from_str(text)?)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        files::write(path, serde_json::to_string_pretty(self)? + "\n")
    }
}

/// Each different item once, in the order of their first appearance.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn results(rows: &[(Arm, &str, f64)]) -> Results {
        let mut results = Results::default();
        for &(arm, measure, value) in rows {
            let case = Case::new(arm, Workload::Film, Some(&Machine::plain(1, true)));
            let (condition, measure) = ("32".into(), measure.into());
            results.add(
                &case,
                Reading {
                    condition,
                    measure,
                    value,
                },
            );
        }
        results
    }

    #[test]
    fn runs_give_a_median_and_a_spread() {
        let results = results(&[9.0, 1.0, 2.0, 4.0].map(|value| (Arm::Huc, "lost", value)));
        let Figure {
            median, min, max, ..
        } = results.figures[0];
        assert_eq!((median, min, max), (3.0, 1.0, 9.0));
    }

    #[test]
    fn format_1_is_read_and_a_later_one_is_named() -> Result<()> {
        let stored = r#"{"format": 1, "figures": [{"workload": "film", "cpus": 1, "icount": true,
            "arm": "huc", "condition": "32", "measure": "lost", "median": 2.0, "min": 2.0,
            "max": 2.0, "values": [2.0]}]}"#;
        let mut joined = results(&[(Arm::Huc, "lost", 1.0), (Arm::Rr, "lost", 0.0)]);
        joined.merge(Results::parse(stored)?);
        let medians: Vec<_> = joined.figures.iter().map(|figure| figure.median).collect();
        assert_eq!(medians, [1.5, 0.0]);
        let error = Results::parse(r#"{"format": 2}"#)
            .err()
            .context("accepted")?;
        assert!(error.to_string().contains("format is 2"));
        Ok(())
    }
}
