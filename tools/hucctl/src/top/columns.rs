// SPDX-License-Identifier: GPL-2.0

//! A row as a line of text.

use std::iter;

use super::table::Row;
use super::Unit;
use crate::standing::Standing;

/// The column at which a cell starts or ends.
///
/// Fixed widths for the widest values would not fit in 80 columns. Instead a wide value takes
/// the room that its neighbours leave, and moves them only as far as it must.
#[derive(Clone, Copy)]
enum Edge {
    Left(usize),
    Right(usize),
}
use Edge::{Left, Right};

const COMMON: [Edge; 7] = [
    Right(7),
    Left(8),
    Right(19),
    Right(24),
    Right(30),
    Right(38),
    Left(39),
];
const BY_PROCESS: [Edge; 3] = [Right(54), Right(58), Left(59)];
const BY_THREAD: [Edge; 4] = [Left(50), Right(60), Right(64), Left(65)];

fn lay_out(unit: Unit, cells: [&str; 11]) -> String {
    let [common @ .., kind, limited, ordinary, name] = cells;
    let (edges, kind) = match unit {
        Unit::Process => (&BY_PROCESS[..], None),
        Unit::Thread => (&BY_THREAD[..], Some(kind)),
    };
    let cells = common
        .into_iter()
        .chain(kind)
        .chain([limited, ordinary, name]);
    let mut line = String::with_capacity(80);
    for (cell, edge) in cells.zip(COMMON.iter().chain(edges)) {
        let start = match *edge {
            Left(start) => start,
            Right(end) => end.saturating_sub(cell.len()),
        };
        let gap = start.saturating_sub(line.len());
        line.extend(iter::repeat_n(' ', gap.max(usize::from(!line.is_empty()))));
        line.push_str(cell);
    }
    line
}

pub fn heading(unit: Unit) -> String {
    let id = if unit == Unit::Thread { "TID" } else { "PID" };
    lay_out(
        unit,
        [
            id, "CLASS", "IN", "OUT", "CPU%", "WAIT ms", "REASON", "THREAD", "LIM", "ORD", "NAME",
        ],
    )
}

pub fn line(row: &Row) -> String {
    const UNREADABLE: &str = "?";
    const NONE: &str = "-";
    let (unit, is_limited) = match row.tid {
        Some(_) => (Unit::Thread, row.standing.map(Standing::is_limited)),
        None => (Unit::Process, row.summary.map(|summary| summary.limited)),
    };
    let word = |pick: fn(&Standing) -> &str| row.standing.map_or(UNREADABLE, pick);
    let number = |pick: fn(&Standing) -> u32| {
        row.standing
            .map_or(UNREADABLE.into(), |it| pick(it).to_string())
    };
    let ordinary = match row.summary.map(|summary| summary.ordinary_threads) {
        Some(Some(count)) => &count.to_string(),
        Some(None) => NONE,
        None => UNREADABLE,
    };
    lay_out(
        unit,
        [
            &row.tid.unwrap_or(row.pid).to_string(),
            word(|it| &it.class),
            &number(|it| it.input),
            &number(|it| it.output),
            &format!("{:.1}", row.cpu_percent),
            &row.dispatch_ms.map_or(NONE.into(), |ms| format!("{ms:.2}")),
            word(|it| &it.reason),
            word(|it| &it.thread),
            is_limited.map_or(UNREADABLE, |is| if is { "yes" } else { NONE }),
            ordinary,
            row.name.as_str(),
        ],
    )
}

#[cfg(test)]
mod tests {
    use super::{heading, line, Row, Unit};
    use crate::name::Name;
    use crate::standing::{tests::standing, Summary};

    #[test]
    fn wide_values_stay_apart_and_within_80_columns() {
        let standing = standing(
            "class: HUCOUT, in: 1000, out: 2000, reason: propagated, thread: helper, share: limited",
        );
        let summary = Summary {
            ordinary_threads: Some(199),
            ..Summary::of([&standing])
        };
        let mut row = Row {
            pid: 4_194_303,
            tid: None,
            name: &Name::new(b"fifteen-letters"),
            standing: Some(&standing),
            summary: Some(&summary),
            thread_count: 200,
            cpu_percent: 100.0,
            dispatch_ms: Some(1234.5),
        };
        assert_eq!(
            [heading(Unit::Process), line(&row)],
            [
                "    PID CLASS    IN  OUT  CPU% WAIT ms REASON      LIM ORD NAME",
                "4194303 HUCOUT 1000 2000 100.0 1234.50 propagated  yes 199 fifteen-letters",
            ]
        );
        row.tid = Some(7);
        assert_eq!(
            [heading(Unit::Thread), line(&row)],
            [
                "    TID CLASS    IN  OUT  CPU% WAIT ms REASON     THREAD LIM ORD NAME",
                "      7 HUCOUT 1000 2000 100.0 1234.50 propagated helper yes 199 fifteen-letters",
            ]
        );
        assert_eq!(line(&row).len(), 80);
        (row.standing, row.summary, row.cpu_percent) = (None, None, 6400.0);
        assert_eq!(
            line(&row),
            "      7 ?         ?    ? 6400.0 1234.50 ?         ?        ?   ? fifteen-letters"
        );
    }
}
