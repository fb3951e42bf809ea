// SPDX-License-Identifier: GPL-2.0

//! The table of the workload `harm`: each situation with HuC, beside the same on stock Linux.
//!
//! Both figures belong to HuC's arm, since they come from one boot. A figure's condition is the
//! situation, so a new one in `tests/vm/harness/situations/` needs nothing here.

use comfy_table::{presets, Table};

use super::results::{Case, Figure, Results};

/// What the name of stock's measure has before that of HuC's.
const STOCK: &str = "stock_";

const MOST_TIME: f64 = 1.25;
const LEAST_RATE: f64 = 0.8;
/// What an application may take beyond its stock share, against the administrator's `cpu.weight`.
const MOST_POINTS: f64 = 5.0;

/// HuC's figure as a multiple of stock's, or for a share that is taken, as points above it.
#[derive(Clone, Copy)]
enum Ratio {
    Time(f64),
    Rate(f64),
    Taken(f64),
}

impl Ratio {
    fn new(measure: &str, ours: f64, stock: f64) -> Self {
        let divide = |a: f64, b: f64| if a == b { 1.0 } else { a / b };
        if measure.ends_with("_ms") {
            Self::Time(divide(ours, stock))
        } else if measure.ends_with("_lost_percent") {
            Self::Rate(divide(100.0 - ours, 100.0 - stock))
        } else if measure.ends_with("_taken_percent") {
            Self::Taken(ours - stock)
        } else {
            Self::Rate(divide(ours, stock))
        }
    }

    fn text(self) -> String {
        match self {
            Self::Time(ratio) => format!("{ratio:.2} of the time"),
            Self::Rate(ratio) => format!("{ratio:.2} of the rate"),
            Self::Taken(points) => format!("{points:+.1} points"),
        }
    }

    fn is_lawful(self) -> bool {
        match self {
            Self::Time(ratio) => ratio <= MOST_TIME,
            Self::Rate(ratio) => ratio >= LEAST_RATE,
            Self::Taken(points) => points <= MOST_POINTS,
        }
    }
}

pub fn render(results: &Results, case: &Case) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    table.set_header(["situation", "measure", "huc", "stock", "ratio", ""]);
    let figures = results.figures.iter();
    for ours in figures.filter(|f| f.case == *case && !f.measure.starts_with(STOCK)) {
        let stock = results.get(case, &ours.condition, &format!("{STOCK}{}", ours.measure));
        let ratio = stock.map(|stock| Ratio::new(&ours.measure, ours.median, stock.median));
        let is_worse = ratio.is_some_and(|ratio| !ratio.is_lawful());
        table.add_row([
            ours.condition.clone(),
            ours.measure.clone(),
            ours.to_string(),
            stock.map_or("-".into(), Figure::to_string),
            ratio.map_or("-".into(), Ratio::text),
            if is_worse { "WORSE" } else { "" }.into(),
        ]);
    }
    format!(
        "{}\nWORSE is over {MOST_TIME} of stock's time, or under {LEAST_RATE} of its rate. \
         For a loss, the rate is what is left.\n\
         What is taken may be {MOST_POINTS} points over stock's.",
        table.trim_fmt()
    )
}

#[cfg(test)]
mod tests {
    use super::super::plan::{Arm, Workload};
    use super::*;
    use crate::guest::machine::Machine;
    use anyhow::Result;
    use serde_json::{from_value, json};

    /// The words of the one row that these figures make, after its measure.
    fn row(measure: &str, ours: f64, stock: Option<f64>) -> Result<String> {
        let case = Case::new(Arm::Huc, Workload::Harm, Some(&Machine::plain(1, true)));
        let mut results = Results::default();
        let stock = stock.map(|value| (STOCK, value));
        for (prefix, value) in stock.into_iter().chain([("", ours)]) {
            let measure = format!("{prefix}{measure}");
            let reading = json!({"condition": "it", "measure": measure, "value": value});
            results.add(&case, from_value(reading)?);
        }
        let text = render(&results, &case);
        let rows: Vec<_> = text.lines().filter(|line| line.contains(measure)).collect();
        assert_eq!(rows.len(), 1, "{text}");
        let words: Vec<_> = rows[0].split_whitespace().skip(2).collect();
        Ok(words.join(" "))
    }

    #[test]
    fn a_row_is_marked_only_beyond_the_law() -> Result<()> {
        for (measure, ours, stock, wanted) in [
            ("time_ms", 125.0, 100.0, "125 100 1.25 of the time"),
            ("time_ms", 126.0, 100.0, "126 100 1.26 of the time WORSE"),
            ("a_per_s", 160.0, 200.0, "160 200 0.80 of the rate"),
            ("a_per_s", 150.0, 200.0, "150 200 0.75 of the rate WORSE"),
            ("a_per_s", 0.0, 0.0, "0 0 1.00 of the rate"),
            ("a_lost_percent", 10.0, 0.0, "10.0 0 0.90 of the rate"),
            ("a_lost_percent", 80.0, 0.0, "80.0 0 0.20 of the rate WORSE"),
            ("a_taken_percent", 15.0, 10.0, "15.0 10.0 +5.0 points"),
            ("a_taken_percent", 16.0, 10.0, "16.0 10.0 +6.0 points WORSE"),
        ] {
            assert_eq!(row(measure, ours, Some(stock))?, wanted);
        }
        Ok(())
    }

    #[test]
    fn a_figure_without_stocks_is_not_judged() -> Result<()> {
        assert_eq!(row("time_ms", 100.0, None)?, "100 - -");
        Ok(())
    }
}
