// SPDX-License-Identifier: GPL-2.0

//! The figures as text: a table for each workload and machine, and where a peer is ahead.

use comfy_table::{presets, Table};

use super::plan::{Arm, Workload};
use super::results::{distinct, Case, Figure, Results};
use super::{harm, pressure};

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
const TIE: f64 = 0.05;

/// The points of a distribution are for the plots.
pub const DISTRIBUTION: &str = "quanta_percent_within_us_";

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
                figure.map_or("-".into(), Figure::to_string)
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
        workload if workload.is_pressure() => pressure::render(results, case),
        _ => by_arm(results, case).trim_fmt(),
    };
    format!("{}: {}\n{body}\n", case.workload, machine(case))
}

/// The peer with the best median for the same figure, and by what part HuC's is worse.
fn best_peer<'a>(results: &'a Results, ours: &Figure) -> Option<(&'a Figure, f64)> {
    let &(_, more_is_better) = CONTESTED.iter().find(|(name, _)| *name == ours.measure)?;
    let badness = |it: &Figure| match more_is_better {
        true => -it.median,
        false => it.median,
    };
    let peers = results.figures.iter().filter(|peer| {
        peer.case.arm.is_peer()
            && peer.case.by(Arm::Huc) == ours.case
            && (&peer.condition, &peer.measure) == (&ours.condition, &ours.measure)
    });
    let best = peers.min_by(|a, b| badness(a).total_cmp(&badness(b)))?;
    let behind = badness(ours) - badness(best);
    Some((best, behind / ours.median.abs().max(f64::MIN_POSITIVE)))
}

/// Counts the figures that a peer has too, and lists those in which one is ahead.
fn standing(results: &Results, title: &str, include: fn(&Figure) -> bool) -> Option<String> {
    let ours = (results.figures.iter()).filter(|it| it.case.arm == Arm::Huc && include(it));
    let contests: Vec<_> = ours
        .filter_map(|ours| Some((ours, best_peer(results, ours)?)))
        .collect();
    let mut defeats: Vec<_> = contests.iter().filter(|(_, (_, by))| *by > TIE).collect();
    defeats.sort_by_key(|(ours, _)| (&ours.case, &ours.measure));
    let mut text = format!(
        "{title}, a peer is over {}% ahead in {} of {} figures.\n",
        100.0 * TIE,
        defeats.len(),
        contests.len()
    );
    for (ours, (best, _)) in defeats {
        text += &format!(
            "  {}, {}, load {}: {} is {best} with {} and {ours} with huc\n",
            ours.case.workload,
            machine(&ours.case),
            ours.condition,
            ours.measure,
            best.case.arm,
        );
    }
    (!contests.is_empty()).then_some(text)
}

/// These two workloads bring a load of their own.
fn is_loaded(figure: &Figure) -> bool {
    let load = figure.condition.rsplit(", ").next();
    load != Some("0") || matches!(figure.case.workload, Workload::Mixed | Workload::SoundHog)
}

pub fn render(results: &Results) -> String {
    let mut parts = vec!["Medians, with the least and the most where runs differ.\n".to_owned()];
    parts.extend(sections(results).iter().map(|case| section(results, case)));
    parts.extend(standing(results, "Without load", |it| !is_loaded(it)));
    parts.extend(standing(results, "Under load", is_loaded));
    parts.join("\n")
}

#[cfg(test)]
mod tests {
    use super::super::results::tests::results;
    use super::*;

    #[test]
    fn the_best_peer_is_named_if_its_median_is_over_5_percent_ahead() {
        let text = render(&results(&[
            (Arm::Huc, "dispatch_ms", 1.0),
            (Arm::Huc, "dispatch_ms", 4.0),
            (Arm::Eevdf, "dispatch_ms", 2.2),
            (Arm::Lavd, "dispatch_ms", 2.0),
            (Arm::Rr, "dispatch_ms", 0.5),
            (Arm::Huc, "background_percent", 96.0),
            (Arm::Eevdf, "background_percent", 99.0),
            (Arm::Huc, "game_cpu_percent", 80.0),
            (Arm::Focus, "game_cpu_percent", 85.0),
            (Arm::Huc, "underruns", 0.0),
            (Arm::Cake, "underruns", 0.0),
            (Arm::Huc, "launch_ms", 9.0),
        ]));
        let standing = "Under load, a peer is over 5% ahead in 2 of 4 figures.
  film, 1 vCPU, emulated with icount, load 32: \
            dispatch_ms is 2.00 with lavd and 2.50 (1.00-4.00) with huc
  film, 1 vCPU, emulated with icount, load 32: \
            game_cpu_percent is 85.0 with focus and 80.0 with huc\n";
        assert!(text.ends_with(standing), "{text}");
        assert!(!text.contains("Without load"), "{text}");
    }
}
