// SPDX-License-Identifier: GPL-2.0

//! The table of the workloads `pressure` and `pressure-rest`.
//!
//! Their arms are not schedulers, and all run in one boot. So each figure belongs to HuC's arm, and
//! its measure is named `ARM:MEASURE`.

use comfy_table::{presets, Table};

use super::results::{distinct, Case, Figure, Results};

pub fn render(results: &Results, case: &Case) -> String {
    let figures = results.figures.iter().filter(|it| it.case == *case);
    let names: Vec<_> = figures
        .filter_map(|it| Some((&it.condition, it.measure.split_once(':')?)))
        .collect();
    let arms = distinct(names.iter().map(|(_, (arm, _))| *arm));
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    table.set_header([&["situation", "measure"], &arms[..]].concat());
    for (situation, measure) in distinct(names.iter().map(|&(it, (_, measure))| (it, measure))) {
        let cells = arms.iter().map(|arm| {
            let figure = results.get(case, situation, &format!("{arm}:{measure}"));
            figure.map_or("-".into(), Figure::to_string)
        });
        table.add_row([situation.clone(), measure.into()].into_iter().chain(cells));
    }
    table.trim_fmt()
}

#[cfg(test)]
mod tests {
    use super::super::plan::{Arm, Workload};
    use super::*;
    use crate::guest::machine::Machine;
    use serde_json::{from_value, json};

    #[test]
    fn each_arm_is_a_column() -> anyhow::Result<()> {
        let case = Case::new(Arm::Huc, Workload::Pressure, Some(&Machine::plain(1, true)));
        let mut results = Results::default();
        for (measure, value) in [("huc:a_ms", 100), ("bfq:a_ms", 200), ("bfq:b_ms", 300)] {
            let reading = json!({"condition": "it", "measure": measure, "value": value});
            results.add(&case, from_value(reading)?);
        }
        let text = render(&results, &case);
        let words = Vec::from_iter(text.split_whitespace()).join(" ");
        assert_eq!(
            words,
            "situation measure huc bfq it a_ms 100 200 it b_ms - 300"
        );
        Ok(())
    }
}
