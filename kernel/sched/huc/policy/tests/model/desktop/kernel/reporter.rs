// SPDX-License-Identifier: GPL-2.0

//! The display server's reports, and the pass that follows them each second.

use super::{task::State, Event, Kernel};
use crate::desktop::plan::Kind;
use huc_policy::{
    class::attention::Attention,
    rating::{Rating, Ratings},
    report::{Report, INPUT_MAX},
    standing::loan::{Account, Context},
    units::{Nanos, NodeId},
};

/// What is said of an application of `kind` at `time`. C_tin counts down from the last input.
fn report_on(kind: &Kind, time: Nanos) -> Report {
    let Kind::Reported { output, input } = kind else {
        return Report::default();
    };
    let begun = !input.is_empty() && input.start <= time;
    let idle = (time - input.end).0.div_ceil(Nanos::SECOND.0) as u32;
    Report {
        input: INPUT_MAX.saturating_sub(idle) * u32::from(begun),
        output: *output,
        ..Report::default()
    }
}

impl Kernel<'_> {
    pub(super) fn report(&mut self) {
        self.after(Nanos::SECOND, Event::Report);
        self.check_waits();
        let (time, now) = (self.global.clock - self.start, self.global.now());
        let applications = self.plan.applications.iter();
        let reports: Vec<_> = applications.map(|it| report_on(&it.kind, time)).collect();
        let newest = reports.iter().map(|it| it.input).max().unwrap_or(0);
        let most = reports.iter().map(|it| it.output).max().unwrap_or(0);

        self.global.top = Ratings::ZERO;
        for (index, &report) in reports.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
            let temporal = Ratings {
                input: Rating::of_input(report.input),
                output: Rating::of_output(report.output, most),
            };
            let standing = &mut self.processes[index].standing;
            standing.reported(NodeId::NONE, Account(index as u16), false);
            standing.smooth(temporal, now);
            standing.raise(temporal, now);
            self.global.top = self.global.top.best(standing.ratings());
            self.global.applications[index].set_attention(Attention::of(report, newest, true));
        }
        if let Some(index) = self.server.map(|server| self.tasks[server].process) {
            let standing = &mut self.processes[index].standing;
            standing.start_reporting(Account(index as u16));
            standing.serves(NodeId::NONE);
            standing.smooth(self.global.top, now);
            standing.raise(self.global.top, now);
        }
        for task in 0..self.tasks.len() {
            let this = &self.tasks[task];
            if this.state != State::Dead && self.processes[this.process].standing.is_rated() {
                self.review(task);
                self.count_bulk(task);
            }
        }
    }
}
