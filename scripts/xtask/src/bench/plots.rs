// SPDX-License-Identifier: GPL-2.0

//! The figures as SVG plots, in the shape of the paper's.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

use super::plan::{Arm, Workload};
use super::results::{distinct, Case, Figure, Results};
use super::table::{self, DISTRIBUTION};
use crate::host::files;

/// What is plotted against the number of stressors, with a line for each arm.
const AGAINST_LOAD: [(Workload, &str, &str, Scale); 8] = [
    (
        Workload::Film,
        "frames_lost_percent",
        "Frames lost (%)",
        Scale::Percent,
    ),
    (
        Workload::Film,
        "dispatch_ms",
        "Mean dispatch latency (ms)",
        Scale::Log,
    ),
    (
        Workload::Typing,
        "key_p99_ms",
        "Key to pixels, p99 (ms)",
        Scale::Log,
    ),
    (
        Workload::Game,
        "game_cpu_percent",
        "The game's share of a CPU (%)",
        Scale::Percent,
    ),
    (
        Workload::Drag,
        "drag_p99_ms",
        "Pointer to window, p99 (ms)",
        Scale::Log,
    ),
    (
        Workload::Launch,
        "launch_ms",
        "Key to window (ms)",
        Scale::Log,
    ),
    (
        Workload::Mixed,
        "frames_lost_percent",
        "Frames lost (%)",
        Scale::Percent,
    ),
    (
        Workload::Mixed,
        "key_p99_ms",
        "Key to pixels, p99 (ms)",
        Scale::Log,
    ),
];

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 8] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 0, 0),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(240, 228, 66),
    RGBColor(86, 180, 233),
];
const SIZE: (u32, u32) = (760, 400);
const LEGEND_WIDTH: u32 = 140;
const FONT: &str = "sans-serif";

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Percent,
    Log,
}

impl Scale {
    /// Where a value lies along the axis.
    fn place(self, value: f64) -> f64 {
        match self {
            Self::Log => value.max(0.01).log10(),
            _ => value,
        }
    }

    fn label(self, place: f64) -> String {
        match self {
            Self::Log if place.fract() != 0.0 => String::new(),
            Self::Log => format!("{}", 10f64.powi(place as i32)),
            _ => format!("{place}"),
        }
    }

    fn range(self, values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
        let places = values.map(|value| self.place(value));
        let (least, most) = places.fold((f64::MAX, f64::MIN), |(a, b), v| (a.min(v), b.max(v)));
        match self {
            Self::Linear => 0.0..most.max(1.0),
            Self::Percent => -2.0..102.0,
            Self::Log => least.floor()..most.ceil().max(least.floor() + 1.0),
        }
    }
}

/// An x, and the least, the median and the most y.
type Point = (f64, [f64; 3]);

struct Series {
    name: String,
    colour: RGBColor,
    points: Vec<Point>,
    /// The area below the line is filled, over that of earlier series.
    filled: bool,
}

struct Plot<'a> {
    title: String,
    x: (&'a str, Scale),
    y: (&'a str, Scale),
    series: Vec<Series>,
}

impl Plot<'_> {
    /// A plot needs a line, so this writes nothing for one load.
    fn save(&self, path: &Path) -> Result<()> {
        if self.series.iter().all(|series| series.points.len() < 2) {
            return Ok(());
        }
        let mut svg = String::new();
        self.draw(&mut svg)?;
        files::write(path, svg)
    }

    fn draw(&self, svg: &mut String) -> Result<()> {
        let ((x_name, x_scale), (y_name, y_scale)) = (self.x, self.y);
        let points = || self.series.iter().flat_map(|series| &series.points);
        let page = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        page.fill(&WHITE)?;
        let (graph, legend) = page.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        let mut chart = ChartBuilder::on(&graph)
            .caption(&self.title, (FONT, 20))
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(60)
            .build_cartesian_2d(
                x_scale.range(points().map(|point| point.0)),
                y_scale.range(points().flat_map(|point| point.1)),
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 16))
            .x_label_formatter(&|&place| x_scale.label(place))
            .y_label_formatter(&|&place| y_scale.label(place))
            .x_desc(x_name)
            .y_desc(y_name)
            .draw()?;

        for (row, series) in (0..).zip(&self.series) {
            let places: Vec<Point> = (series.points.iter())
                .map(|&(x, y)| (x_scale.place(x), y.map(|y| y_scale.place(y))))
                .collect();
            let line = places.iter().map(|&(x, [_, median, _])| (x, median));
            let colour = series.colour;
            if series.filled {
                chart.draw_series(AreaSeries::new(line, 0.0, colour))?;
            } else {
                // Where lines coincide, an earlier one shows around a later one.
                let width = if row == 0 { 5 } else { 2 };
                chart.draw_series(LineSeries::new(line, colour.stroke_width(width)))?;
                chart.draw_series(places.iter().map(|&(x, [least, median, most])| {
                    ErrorBar::new_vertical(x, least, median, most, colour.filled(), 6)
                }))?;
            }
            let top = 50 + 24 * row;
            legend.draw(&Rectangle::new(
                [(0, top + 3), (18, top + 11)],
                colour.filled(),
            ))?;
            legend.draw(&Text::new(series.name.as_str(), (24, top), (FONT, 16)))?;
        }
        Ok(page.present()?)
    }
}

/// One arm's figures for a measure, by the number of stressors.
fn by_load(results: &Results, case: &Case, measure: &str) -> Vec<Point> {
    let figures = results.figures.iter();
    let mut points: Vec<Point> = figures
        .filter(|figure| figure.case == *case && figure.measure == measure)
        .filter_map(|figure| Some((figure.condition.parse().ok()?, spread(figure))))
        .collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}

fn spread(figure: &Figure) -> [f64; 3] {
    [figure.min, figure.median, figure.max]
}

fn line(name: impl ToString, number: usize, points: Vec<Point>) -> Series {
    Series {
        name: name.to_string(),
        colour: COLOURS[number % COLOURS.len()],
        points,
        filled: false,
    }
}

/// Figures 1 and 7: how the CPUs are divided, and the frames lost.
fn division(results: &Results, case: &Case) -> Vec<Series> {
    let parts = [
        ("film", "film_cpu_percent", COLOURS[4]),
        ("X", "x_cpu_percent", COLOURS[2]),
        ("stressors", "load_cpu_percent", RGBColor(200, 200, 200)),
    ];
    let mut stack: Vec<Series> = Vec::new();
    for (name, measure, colour) in parts {
        let mut points = by_load(results, case, measure);
        for (point, below) in points
            .iter_mut()
            .zip(stack.iter().take(1).flat_map(|s| &s.points))
        {
            point.1 = [point.1[1] + below.1[1]; 3];
        }
        stack.insert(
            0,
            Series {
                colour,
                filled: true,
                ..line(name, 0, points)
            },
        );
    }
    stack.push(line(
        "frames lost",
        0,
        by_load(results, case, "frames_lost_percent"),
    ));
    stack
}

/// Figure 3: the distribution of each program's effective quanta.
fn quanta(results: &Results, case: &Case) -> Vec<Series> {
    let figures = || results.figures.iter().filter(|figure| figure.case == *case);
    let programs = distinct(figures().map(|figure| &figure.condition));
    let point = |figure: &Figure| {
        let micros: f64 = figure.measure.strip_prefix(DISTRIBUTION)?.parse().ok()?;
        Some((micros / 1000.0, spread(figure)))
    };
    let series = programs.into_iter().enumerate().map(|(number, program)| {
        let own = figures().filter(|figure| figure.condition == *program);
        line(program, number, own.filter_map(point).collect())
    });
    series.collect()
}

pub fn draw(results: &Results, dir: &Path) -> Result<()> {
    let stressors = ("Stressors", Scale::Linear);
    let mut arms = distinct(results.figures.iter().map(|figure| figure.case.arm));
    arms.sort();
    for case in table::sections(results) {
        let clock = if case.icount { "" } else { "-no-icount" };
        let path = |what: &str| {
            dir.join(format!(
                "{}-{what}-{}cpu{clock}.svg",
                case.workload, case.cpus
            ))
        };
        let title = format!("{}: {}", case.workload, table::machine(&case));
        let plot = |x, y, series| Plot {
            title: title.clone(),
            x,
            y,
            series,
        };

        for (_, measure, name, scale) in AGAINST_LOAD.iter().filter(|of| of.0 == case.workload) {
            let of = |&arm: &Arm| line(arm, arm as usize, by_load(results, &case.by(arm), measure));
            let series = arms
                .iter()
                .map(of)
                .filter(|series| !series.points.is_empty());
            plot(stressors, (*name, *scale), series.collect()).save(&path(measure))?;
        }
        for &arm in arms.iter().filter(|_| case.workload == Workload::Film) {
            let y = ("CPU time, and frames lost (%)", Scale::Percent);
            let mut plot = plot(stressors, y, division(results, &case.by(arm)));
            plot.title = format!("{arm}, {title}");
            plot.save(&path(&format!("division-{arm}")))?;
        }
        if case.workload == Workload::Traits {
            let x = ("Effective quantum (ms)", Scale::Log);
            let y = ("Quanta of at most this length (%)", Scale::Percent);
            plot(x, y, quanta(results, &case)).save(&path("quanta"))?;
        }
    }
    Ok(())
}
