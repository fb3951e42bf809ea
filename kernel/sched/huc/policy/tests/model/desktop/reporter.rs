// SPDX-License-Identifier: GPL-2.0

//! The display server's reports.

use super::{
    plan::Kind,
    session::{Event, Session},
};
use huc_policy::{
    class::application::Desktop,
    control::reporters::FileId,
    report::{
        role::{Role, FLAG_NO_DISPLAY},
        Report, INPUT_MAX,
    },
    units::Nanos,
};

const FILE: FileId = FileId(1);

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

impl Session<'_> {
    pub(super) fn open_reporter(&self) {
        let (kernel, process) = (&self.kernel, &self.reporter.thread.process);
        let mut controller = kernel.controller.borrow_mut();
        controller.open((FILE, 0), process, kernel).unwrap();
        let flags = FLAG_NO_DISPLAY * u32::from(self.plan.settings.no_display);
        let role = Role::new(flags, *b"model\0\0\0\0\0\0\0").unwrap();
        controller.set_role(FILE, role, kernel).unwrap();
    }

    pub(super) fn report(&mut self) {
        self.after(Nanos::SECOND, Event::Report);
        let (kernel, by) = (&self.kernel, (FILE, &self.reporter.thread.process));
        let mut controller = kernel.controller.borrow_mut();
        for (application, threads) in self.plan.applications.iter().zip(&self.threads) {
            let report = report_on(&application.kind, kernel.clock() - self.start);
            let about = (&threads[0].thread.process, report);
            controller.report(by, about, kernel).unwrap();
        }
    }
}
