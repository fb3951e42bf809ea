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

const EDGES: [Edge; 11] = [
    Right(7),
    Left(8),
    Right(19),
    Right(24),
    Right(30),
    Right(38),
    Left(39),
    Left(50),
    Right(63),
    Right(67),
    Left(68),
];

fn lay_out(cells: [&str; EDGES.len()]) -> String {
    let mut line = String::with_capacity(80);
    for (cell, edge) in cells.into_iter().zip(EDGES) {
        let start = match edge {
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
    let (id, role) = match unit {
        Unit::Process => ("PID", "ATTENDED"),
        Unit::Thread => ("TID", "THREAD"),
    };
    lay_out([
        id, "CLASS", "IN", "OUT", "CPU%", "WAIT ms", "REASON", role, "WORK", "ORD", "NAME",
    ])
}

pub fn line(row: &Row) -> String {
    const NONE: &str = "-";
    let word = |pick: fn(&Standing) -> &str| row.standing.map_or(NONE, pick);
    let of_table = |pick| match row.standing {
        Some(standing) if !standing.is_in_table() => NONE,
        _ => word(pick),
    };
    let number =
        |pick: fn(&Standing) -> u32| row.standing.map_or(NONE.into(), |it| pick(it).to_string());
    let ordinary = match row.summary.and_then(|summary| summary.ordinary_threads) {
        Some(count) => &count.to_string(),
        None => NONE,
    };
    lay_out([
        &row.tid.unwrap_or(row.pid).to_string(),
        word(|it| &it.class),
        &number(|it| it.input),
        &number(|it| it.output),
        &format!("{:.1}", row.cpu_percent),
        &row.dispatch_ms.map_or(NONE.into(), |ms| format!("{ms:.2}")),
        row.standing.map_or("not-yours", |it| &it.reason),
        match row.tid {
            Some(_) => word(|it| &it.thread),
            None => of_table(|it| &it.attended),
        },
        of_table(|it| &it.work),
        ordinary,
        row.name.as_str(),
    ])
}

#[cfg(test)]
mod tests {
    use super::{heading, line, Row, Unit};
    use crate::name::Name;
    use crate::standing::{tests::standing, Summary};

    #[test]
    fn wide_values_stay_apart_and_leave_room_for_a_name() {
        let realtime = standing("class: FIFO, reason: realtime, attended: neither, work: rests");
        let standing = standing(
            "class: HUCOUT, in: 1000, out: 2000, reason: propagated, thread: helper, \
             attended: watched, work: rests",
        );
        let summary = Summary {
            ordinary_threads: Some(199),
            ..Summary::of([&standing])
        };
        let mut row = Row {
            pid: 4_194_303,
            tid: None,
            name: &Name::new(b"twelve-chars"),
            standing: Some(&standing),
            summary: Some(&summary),
            thread_count: 200,
            cpu_percent: 100.0,
            dispatch_ms: Some(1234.5),
        };
        assert_eq!(
            [heading(Unit::Process), line(&row)],
            [
                "    PID CLASS    IN  OUT  CPU% WAIT ms REASON     ATTENDED WORK ORD NAME",
                "4194303 HUCOUT 1000 2000 100.0 1234.50 propagated watched rests 199 twelve-chars",
            ]
        );
        row.tid = Some(7);
        assert_eq!(
            [heading(Unit::Thread), line(&row)],
            [
                "    TID CLASS    IN  OUT  CPU% WAIT ms REASON     THREAD   WORK ORD NAME",
                "      7 HUCOUT 1000 2000 100.0 1234.50 propagated helper  rests 199 twelve-chars",
            ]
        );
        assert_eq!(line(&row).len(), 80);
        (row.tid, row.standing) = (None, Some(&realtime));
        assert!(line(&row).ends_with("realtime   -           - 199 twelve-chars"));
        row.tid = Some(7);
        (row.standing, row.summary, row.cpu_percent) = (None, None, 6400.0);
        assert_eq!(
            line(&row),
            "      7 -         -    - 6400.0 1234.50 not-yours -           -   - twelve-chars"
        );
    }
}
