// SPDX-License-Identifier: GPL-2.0

//! The reports of the display server, and of the sound reporter.

use super::{
    plan::{Kind, Shown},
    session::{Event, Session},
};
use huc_policy::{
    class::application::Desktop,
    control::{
        reporters::FileId,
        trust::{Opener, Trust},
    },
    report::{
        role::{Role, FLAG_NO_DISPLAY},
        Report, INPUT_MAX, OUTPUT_SCREEN,
    },
    units::Nanos,
};

const DISPLAY: FileId = FileId(1);
const SOUND: FileId = FileId(2);

/// What the display server says at `time`. C_tin counts down from the last input.
fn seen(shown: &Shown, time: Nanos) -> Report {
    let begun = !shown.input.is_empty() && shown.input.start <= time;
    let idle = (time - shown.input.end).0.div_ceil(Nanos::SECOND.0) as u32;
    Report {
        input: INPUT_MAX.saturating_sub(idle) * u32::from(begun),
        output: shown.output,
        area: shown.area,
        ..Report::default()
    }
}

impl Session<'_> {
    pub(super) fn open_reporters(&self) {
        let mut controller = self.kernel.controller.borrow_mut();
        for (file, task, no_display) in [
            (DISPLAY, &self.reporter, self.plan.settings.no_display),
            (SOUND, &self.sound_reporter, true),
        ] {
            let (kernel, process) = (&self.kernel, &task.thread.process);
            let opener = Opener {
                user: 0,
                program: 0,
            };
            controller.open((file, opener), process, kernel).unwrap();
            let flags = FLAG_NO_DISPLAY * u32::from(no_display);
            let role = Role::new(flags, *b"model\0\0\0\0\0\0\0").unwrap();
            controller.set_role(file, role, kernel).unwrap();
        }
    }

    pub(super) fn report(&mut self) {
        self.after(Nanos::SECOND, Event::Report);
        let (kernel, time) = (&self.kernel, self.kernel.clock() - self.start);
        let mut controller = kernel.controller.borrow_mut();
        let heard = Report {
            output: OUTPUT_SCREEN,
            ..Report::default()
        };
        for (application, threads) in self.plan.applications.iter().zip(&self.threads) {
            let Kind::Reported(shown) = &application.kind else {
                continue;
            };
            let mut say = |file, by: &crate::kernel::Task, report| {
                let about = (&threads[0][0].thread.process, report);
                let trust = match file {
                    DISPLAY => Trust::Server,
                    _ => Trust::Outsider,
                };
                (controller.report((file, &by.thread.process, trust), about, kernel)).unwrap();
            };
            say(DISPLAY, &self.reporter, seen(shown, time));
            if shown.heard {
                say(SOUND, &self.sound_reporter, heard);
            }
        }
    }
}
