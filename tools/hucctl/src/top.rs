// SPDX-License-Identifier: GPL-2.0

//! `hucctl top`.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use anyhow::{Context, Result};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::layout::{Constraint, Layout};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Text};
use ratatui::{DefaultTerminal, Frame};
use serde::Serialize;

use crate::kernel::{Reporter, State, Status};
use crate::name::Name;
use crate::process::{self, Pid};
use crate::sample::{rounded, Snapshot, Usage};
use crate::standing::Standing;
use crate::{interruption, Output};

const FIRST_VIEW: Duration = Duration::from_millis(300);
/// How soon a signal is noticed.
const POLL: Duration = Duration::from_millis(250);
const KEYS: &str = "q quit   ↑↓ PgUp PgDn scroll   c sort by CPU or class";

#[derive(Serialize)]
struct Row {
    pid: Pid,
    name: Name,
    /// Absent for another user's process.
    #[serde(flatten)]
    standing: Option<Standing>,
    /// Of one CPU.
    cpu_percent: f64,
    /// The mean wait from becoming runnable to running, if it ran.
    dispatch_ms: Option<f64>,
}

#[derive(Serialize)]
struct View {
    state: State,
    reporters: Vec<Reporter>,
    processes: Vec<Row>,
}

fn columns([pid, class, input, output, cpu, wait, reason, name]: [&str; 8]) -> String {
    format!("{pid:>7} {class:<8} {input:>5} {output:>5} {cpu:>6} {wait:>8}  {reason:<11} {name}")
}

fn heading() -> String {
    columns([
        "PID", "CLASS", "IN", "OUT", "CPU%", "WAIT ms", "REASON", "NAME",
    ])
}

impl Row {
    fn text(&self) -> String {
        let [class, input, output, reason] = match &self.standing {
            Some(s) => [
                s.class.clone(),
                s.input.to_string(),
                s.output.to_string(),
                s.reason.clone(),
            ],
            None => ["?"; 4].map(String::from),
        };
        let (pid, cpu) = (self.pid.to_string(), format!("{:.1}", self.cpu_percent));
        let wait = self.dispatch_ms.map_or("-".into(), |ms| format!("{ms:.2}"));
        columns([
            &pid,
            &class,
            &input,
            &output,
            &cpu,
            &wait,
            &reason,
            self.name.as_str(),
        ])
    }

    /// Backgrounds, since no colour of text is legible on both light and dark terminals.
    fn style(&self) -> Style {
        match self
            .standing
            .as_ref()
            .map(|standing| standing.class.as_str())
        {
            Some("HUCIN") => Style::new().black().on_light_green(),
            Some("HUCOUT") => Style::new().black().on_light_cyan(),
            Some("KTHREAD") | None => Style::new().dim(),
            Some(_) => Style::new(),
        }
    }
}

impl View {
    fn between(before: &Snapshot, after: &Snapshot) -> Result<Self> {
        let mut totals: BTreeMap<Pid, (f64, Usage)> = BTreeMap::new();
        for activity in after.since(before) {
            let (percent, usage) = totals.entry(activity.pid).or_default();
            *percent += activity.percent;
            *usage = usage.combined(activity.usage, u64::saturating_add);
        }
        let row = |(pid, (percent, usage)): (Pid, (f64, Usage))| Row {
            pid,
            name: process::name(pid),
            standing: Standing::read(pid).ok(),
            cpu_percent: rounded(percent),
            dispatch_ms: (usage.waited_ns.checked_div(usage.dispatches))
                .map(|ns| rounded(ns as f64 / 1e6)),
        };
        let Status {
            state, reporters, ..
        } = Status::read()?;
        let mut view = Self {
            state,
            reporters,
            processes: totals.into_iter().map(row).collect(),
        };
        view.sort(true);
        Ok(view)
    }

    fn sort(&mut self, promoted_first: bool) {
        let rank = |row: &Row| {
            let standing = row
                .standing
                .as_ref()
                .filter(|s| promoted_first && s.is_promoted());
            standing.map_or(2, |standing| u8::from(standing.class != "HUCIN"))
        };
        let busier = |a: &Row, b: &Row| {
            b.cpu_percent
                .total_cmp(&a.cpu_percent)
                .then(a.pid.cmp(&b.pid))
        };
        self.processes
            .sort_by(|a, b| rank(a).cmp(&rank(b)).then_with(|| busier(a, b)));
    }

    fn title(&self) -> String {
        let reporters: Vec<_> = self.reporters.iter().map(ToString::to_string).collect();
        let reporters = if reporters.is_empty() {
            "none".into()
        } else {
            reporters.join(", ")
        };
        format!("HuC is {}. Reporters: {reporters}", self.state)
    }

    fn draw(&self, frame: &mut Frame, first: usize) {
        let lines = [
            Constraint::Length(1),
            Constraint::Length(1),
            Constraint::Fill(1),
            Constraint::Length(1),
        ];
        let [title, head, body, foot] = Layout::vertical(lines).areas(frame.area());
        let rows = self.processes.iter().skip(first).take(body.height.into());
        frame.render_widget(Line::from(self.title()), title);
        frame.render_widget(Line::from(heading()).reversed(), head);
        frame.render_widget(
            Text::from_iter(rows.map(|row| Line::styled(row.text(), row.style()))),
            body,
        );
        frame.render_widget(Line::from(KEYS).dim(), foot);
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}", self.title(), heading())?;
        self.processes
            .iter()
            .try_for_each(|row| writeln!(f, "{}", row.text()))
    }
}

fn view_after(wait: Duration) -> Result<(View, Snapshot)> {
    let before = Snapshot::take()?;
    thread::sleep(wait);
    let after = Snapshot::take()?;
    Ok((View::between(&before, &after)?, after))
}

fn live(terminal: &mut DefaultTerminal, interval: Duration) -> Result<()> {
    let interrupted = interruption()?;
    let (mut view, mut last) = view_after(FIRST_VIEW.min(interval))?;
    let (mut first, mut promoted_first) = (0usize, true);
    let (mut due, mut is_stale) = (Instant::now() + interval, true);
    while !interrupted.load(Ordering::Relaxed) {
        if Instant::now() >= due {
            let now = Snapshot::take()?;
            (view, last) = (View::between(&last, &now)?, now);
            (due, is_stale) = (Instant::now() + interval, true);
        }
        if std::mem::take(&mut is_stale) {
            view.sort(promoted_first);
            first = first.min(view.processes.len().saturating_sub(1));
            terminal.draw(|frame| view.draw(frame, first))?;
        }
        if !event::poll(due.saturating_duration_since(Instant::now()).min(POLL))? {
            continue;
        }
        is_stale = true;
        let Event::Key(key) = event::read()? else {
            continue;
        };
        let page = usize::from(terminal.size()?.height.saturating_sub(3));
        match key.code {
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => break,
            KeyCode::Char('q') | KeyCode::Esc => break,
            KeyCode::Char('c') => promoted_first = !promoted_first,
            KeyCode::Down => first += 1,
            KeyCode::Up => first = first.saturating_sub(1),
            KeyCode::PageDown => first += page,
            KeyCode::PageUp => first = first.saturating_sub(page),
            KeyCode::Home => first = 0,
            _ => {}
        }
    }
    Ok(())
}

pub fn run(interval: Duration, output: Output) -> Result<()> {
    if output.json || !io::stdout().is_terminal() {
        return output.print(&view_after(interval)?.0);
    }
    let mut terminal = ratatui::try_init().context("cannot use the terminal")?;
    let result = live(&mut terminal, interval);
    ratatui::restore();
    result
}
