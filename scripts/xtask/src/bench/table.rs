// SPDX-License-Identifier: GPL-2.0

//! The figures as text: a table for each workload and machine, and where a peer is ahead.

use comfy_table::{presets, Table};

use super::harm;
use super::plan::{Arm, Workload};
use super::results::{distinct, Case, Figure, Results};

/// The measures on which arms compete, and whether more is better.
const CONTESTED: [(&str, bool); 10] = [
    ("frames_lost_percent", false),
    ("dispatch_ms", false),
    ("key_median_ms", false),
    ("key_p99_ms", false),
    ("game_cpu_percent", true),
    ("drag_median_ms", false),
    ("drag_p99_ms", false),
    ("launch_ms", false),
    ("underruns", false),
    ("background_percent", true),
];

/// Figures that differ by less than this part are a tie.
const TIE: f64 = 0.01;

/// The points of a distribution are for the plots.
pub const DISTRIBUTION: &str = "quanta_percent_within_us_";

/// Three significant digits, or all before the point.
fn number(value: f64) -> String {
    let decimals = match value.abs() {
        size if size == 0.0 || size >= 100.0 => 0,
        10.0.. => 1,
        _ => 2,
    };
    format!("{value:.decimals$}")
}

pub fn cell(figure: &Figure) -> String {
    let [median, min, max] = [figure.median, figure.min, figure.max].map(number);
    match min == max {
        true => median,
        false => format!("{median} ({min}-{max})"),
    }
}

pub fn machine(case: &Case) -> String {
    match (case.cpus, case.icount) {
        (0, _) => "on the host".into(),
        (cpus, true) => format!("{cpus} vCPU, emulated with icount"),
        (cpus, false) => format!("{cpus} vCPU, without icount"),
    }
}

/// Each workload and machine that has figures, as the case that HuC's arm would have.
pub fn sections(results: &Results) -> Vec<Case> {
    let cases = results
        .figures
        .iter()
        .map(|figure| figure.case.by(Arm::Huc));
    let mut sections = distinct(cases);
    sections.sort();
    sections
}

fn by_arm(results: &Results, case: &Case) -> Table {
    let figures: Vec<_> = (results.figures.iter())
        .filter(|f| f.case.by(Arm::Huc) == *case && !f.measure.starts_with(DISTRIBUTION))
        .collect();
    let mut arms = distinct(figures.iter().map(|figure| figure.case.arm));
    arms.sort();
    let mut table = Table::new();
    let header = [
        "measure",
        if case.workload.is_contest() {
            "load"
        } else {
            "case"
        },
    ];
    let header = header.map(String::from).into_iter();
    table.load_preset(presets::NOTHING);
    table.set_header(header.chain(arms.iter().map(Arm::to_string)));
    for measure in distinct(figures.iter().map(|figure| &figure.measure)) {
        let measured = figures.iter().filter(|figure| figure.measure == *measure);
        for condition in distinct(measured.map(|figure| &figure.condition)) {
            let cells = arms.iter().map(|&arm| {
                let figure = results.get(&case.by(arm), condition, measure);
                figure.map_or("-".into(), cell)
            });
            table.add_row(
                [measure.clone(), condition.clone()]
                    .into_iter()
                    .chain(cells),
            );
        }
    }
    table
}

fn section(results: &Results, case: &Case) -> String {
    let body = match case.workload {
        Workload::Harm => harm::render(results, case),
        _ => by_arm(results, case).trim_fmt(),
    };
    format!("{}: {}\n{body}\n", case.workload, machine(case))
}

/// If some peer's worst run is better than HuC's best, names the best such peer.
fn defeat(results: &Results, ours: &Figure) -> Option<String> {
    let &(_, more_is_better) = CONTESTED.iter().find(|(name, _)| *name == ours.measure)?;
    let badness = |value: f64| if more_is_better { -value } else { value };
    let (our_best, _) = ordered(badness(ours.min), badness(ours.max));
    let peers = results.figures.iter().filter(|peer| {
        let (_, their_worst) = ordered(badness(peer.min), badness(peer.max));
        peer.case.arm.is_peer()
            && peer.case.by(Arm::Huc) == ours.case
            && (&peer.condition, &peer.measure) == (&ours.condition, &ours.measure)
            && their_worst < our_best - our_best.abs() * TIE
    });
    let best = peers.min_by(|a, b| badness(a.median).total_cmp(&badness(b.median)))?;
    Some(format!(
        "  {}, {}, load {}: {} is {} with {} and {} with huc\n",
        ours.case.workload,
        machine(&ours.case),
        ours.condition,
        ours.measure,
        number(best.median),
        best.case.arm,
        number(ours.median)
    ))
}

fn ordered(a: f64, b: f64) -> (f64, f64) {
    (a.min(b), a.max(b))
}

pub fn render(results: &Results) -> String {
    let mut parts = vec!["Medians, with the least and the most where runs differ.\n".to_owned()];
    parts.extend(sections(results).iter().map(|case| section(results, case)));
    let ours = results.figures.iter().filter(|f| f.case.arm == Arm::Huc);
    let defeats: String = ours.filter_map(|ours| defeat(results, ours)).collect();
    if !defeats.is_empty() {
        parts.push(format!(
            "A peer is ahead in every run, by over 1%:\n{defeats}"
        ));
    }
    parts.join("\n")
}

#[cfg(test)]
mod tests {
    use super::super::results::tests::results;
    use super::*;

    #[test]
    fn a_peer_that_is_ahead_in_every_run_is_named() {
        let text = render(&results(&[
            (Arm::Huc, "dispatch_ms", 2.0),
            (Arm::Huc, "dispatch_ms", 3.0),
            (Arm::Lavd, "dispatch_ms", 1.0),
            (Arm::Rr, "dispatch_ms", 0.5),
            (Arm::Huc, "background_percent", 99.0),
            (Arm::Eevdf, "background_percent", 98.0),
        ]));
        assert!(text.contains("2.50 (2.00-3.00)"), "{text}");
        assert!(
            text.ends_with("dispatch_ms is 1.00 with lavd and 2.50 with huc\n"),
            "{text}"
        );
    }
}
