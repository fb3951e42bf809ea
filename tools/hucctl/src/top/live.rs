// SPDX-License-Identifier: GPL-2.0

//! The view in a terminal.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::layout::{Constraint, Layout};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Text};
use ratatui::{DefaultTerminal, Frame};

use super::table::{Place, Table};
use super::{columns, title, Unit};
use crate::interruption;
use crate::kernel::Status;
use crate::pace::Pace;
use crate::process::Pid;
use crate::sample::Sampler;

const FIRST_VIEW: Duration = Duration::from_millis(300);
/// How soon a signal is noticed.
const POLL: Duration = Duration::from_millis(250);
/// A process can become rated in its sleep, so even an idle one is read once in this many views.
const TURNS: Pid = 8;
const KEYS: &str = "q quit   ↑↓ PgUp PgDn scroll   c sort by CPU or class   H threads or processes";

/// Backgrounds, since no colour of text is legible on both light and dark terminals.
fn style(class: Option<&str>) -> Style {
    match class {
        Some("HUCIN") => Style::new().black().on_light_green(),
        Some("HUCOUT") => Style::new().black().on_light_cyan(),
        Some("KTHREAD") | None => Style::new().dim(),
        Some(_) => Style::new(),
    }
}

/// What the keys change.
struct View {
    unit: Unit,
    promoted_first: bool,
    first_row: usize,
}

impl View {
    fn draw(&mut self, frame: &mut Frame, status: &Status, table: &Table) {
        let lines = [
            Constraint::Length(1),
            Constraint::Length(1),
            Constraint::Fill(1),
            Constraint::Length(1),
        ];
        let [top, head, body, foot] = Layout::vertical(lines).areas(frame.area());
        let places = table.sorted(self.unit, self.promoted_first);
        self.first_row = self.first_row.min(places.len().saturating_sub(1));
        let shown = places
            .into_iter()
            .filter(|place| !place.is_blank())
            .skip(self.first_row)
            .take(body.height.into());
        let line = |place: Place| {
            let text = columns::line(&place.row());
            Line::styled(text, style(place.known_class()))
        };
        frame.render_widget(Line::from(title(status.state, &status.reporters)), top);
        frame.render_widget(Line::from(columns::heading(self.unit)).reversed(), head);
        frame.render_widget(Text::from_iter(shown.map(line)), body);
        frame.render_widget(Line::from(KEYS).dim(), foot);
    }

    fn press(&mut self, key: KeyCode, page: usize) {
        match key {
            KeyCode::Char('c') => self.promoted_first = !self.promoted_first,
            KeyCode::Char('H') => {
                self.first_row = 0;
                self.unit = match self.unit {
                    Unit::Process => Unit::Thread,
                    Unit::Thread => Unit::Process,
                };
            }
            KeyCode::Down => self.first_row += 1,
            KeyCode::Up => self.first_row = self.first_row.saturating_sub(1),
            KeyCode::PageDown => self.first_row += page,
            KeyCode::PageUp => self.first_row = self.first_row.saturating_sub(page),
            KeyCode::Home => self.first_row = 0,
            _ => {}
        }
    }
}

fn show(terminal: &mut DefaultTerminal, interval: Duration, mut view: View) -> Result<()> {
    let interrupted = interruption()?;
    let mut pace = Pace::default();
    let mut sampler = Sampler::start(&mut pace);
    thread::sleep(FIRST_VIEW.min(interval).max(pace.take_rest()));
    let mut table = Table::new(sampler.sample(&mut pace), |_| true, &mut pace);
    let mut turn = 0;
    loop {
        let status = Status::read()?;
        terminal.draw(|frame| view.draw(frame, &status, &table))?;
        let due = Instant::now() + interval.max(pace.take_rest());
        while let Some(left) = due.checked_duration_since(Instant::now()) {
            if interrupted.load(Ordering::Relaxed) {
                return Ok(());
            }
            if !event::poll(left.min(POLL))? {
                continue;
            }
            if let Event::Key(key) = event::read()? {
                let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
                match key.code {
                    KeyCode::Char('c') if has_control => return Ok(()),
                    KeyCode::Char('q') | KeyCode::Esc => return Ok(()),
                    code => view.press(code, terminal.size()?.height.saturating_sub(3).into()),
                }
            }
            terminal.draw(|frame| view.draw(frame, &status, &table))?;
        }
        // The drawing that keys asked for was done between waits, and is no part of the next burst.
        pace.take_rest();
        turn = (turn + 1) % TURNS;
        let rated: BTreeSet<_> = table.rated().collect();
        let is_wanted = |pid| pid % TURNS == turn || rated.contains(&pid);
        table = Table::new(sampler.sample(&mut pace), is_wanted, &mut pace);
    }
}

pub fn run(interval: Duration, unit: Unit) -> Result<()> {
    let view = View {
        unit,
        promoted_first: true,
        first_row: 0,
    };
    let mut terminal = ratatui::try_init().context("cannot use the terminal")?;
    let result = show(&mut terminal, interval, view);
    ratatui::restore();
    result
}
