//! `warnings` and `warning_cells`.

use pwsgw_core::fact::{Ended, Warning};
use pwsgw_core::record::{Procedure, Request};
use pwsgw_core::view::{CellState, EnbState, Tally, WarningState, WarningSummary, WarningView};
use rusqlite::{Connection, Result, Row, ToSql, params};

use crate::blob;
use crate::sql::{all, id_columns, micros, number, optional_moment, put, run, warning_id};
use crate::tables::trace::PRUNED_AT_ONCE;
use crate::text::{items, list};

pub(crate) fn put_warning(connection: &Connection, warning: &Warning) -> Result<()> {
    let ((id, serial), curve) = (id_columns(Some(warning.id)), blob::of_curve(&warning.curve));
    let sql = "INSERT INTO warnings (number, message_id, serial, state, in_memory, ended_us, curve)
               VALUES (?1, ?2, ?3, 'accepted', 1, ?4, ?5)
               ON CONFLICT DO UPDATE SET in_memory = 1, ended_us = ?4, curve = ?5";
    run(
        connection,
        sql,
        params![warning.number as i64, id, serial, warning.ended.map(micros), curve],
    )
}

pub(crate) fn warning(row: &Row) -> Result<Warning> {
    Ok(Warning {
        number: number(row, "number")?,
        id: warning_id(row)?.unwrap_or_default(),
        ended: optional_moment(row, "ended_us")?,
        curve: blob::read(row, "curve", blob::curve)?.unwrap_or_default(),
    })
}

/// An id and serial that has only ever been refused has one row, for its last refusal.
pub(crate) fn note_request(connection: &Connection, request: &Request) -> Result<()> {
    if request.procedure != Procedure::WriteReplace || request.warning.is_none() {
        return Ok(());
    }
    let (id, serial) = id_columns(request.warning);
    let sql = "DELETE FROM warnings WHERE message_id = ?1 AND serial = ?2 AND state = 'refused'";
    run(connection, sql, params![id, serial])?;
    let state = if request.cause == 0 { "accepted" } else { "refused" };
    let sql = "INSERT INTO warnings (number, message_id, serial, state, cbc, received_ms)
               SELECT ?1, ?2, ?3, ?4, ?5, ?6 WHERE NOT EXISTS (
                   SELECT 1 FROM warnings WHERE message_id = ?2 AND serial = ?3)
                   OR EXISTS (SELECT 1 FROM warnings WHERE number = ?1)
               ON CONFLICT DO UPDATE SET cbc = ?5, received_ms = ?6";
    let (number, cbc) = (request.number as i64, &*request.cbc);
    run(connection, sql, params![number, id, serial, state, cbc, request.received_unix_ms])
}

pub(crate) fn put_ended(connection: &Connection, ended: &Ended) -> Result<()> {
    let WarningSummary { number, view, tais_not_reached, cells_not_reached, .. } = &ended.summary;
    let (number, (id, serial)) = (*number as i64, id_columns(Some(view.id)));
    let (state, cbc, s1ap) = (view.state.name(), &*view.cbc, &view.template[..]);
    let enbs = EnbState::ALL.iter().map(|state| view.tally.enbs(*state));
    let counts = Vec::from_iter(enbs.chain(CellState::ALL.iter().map(|it| view.tally.cells(*it))));
    let lists = [list(&ended.tais), list(tais_not_reached), list(cells_not_reached)];
    let mut row: Vec<&dyn ToSql> = vec![&number, &id, &serial, &state, &false, &cbc];
    row.extend(params![view.received_unix_ms, view.ended_unix_ms, None::<i64>]);
    row.extend(counts.iter().map(|count| count as &dyn ToSql));
    row.extend([&s1ap as &dyn ToSql, &None::<i64>, &lists[0], &lists[1], &lists[2]]);
    put(connection, "warnings", &row)?;
    put(connection, "warning_cells", params![number, blob::of_cells(&ended.cells)])
}

/// `None` for one that has not been seen to end.
pub(crate) fn summary(row: &Row) -> Result<Option<WarningSummary>> {
    let Some(state) = WarningState::from_name(&row.get::<_, String>("state")?) else {
        return Ok(None);
    };
    let (mut enbs, mut cells) = ([0; 4], [0; 5]);
    for (count, state) in enbs.iter_mut().zip(EnbState::ALL) {
        *count = row.get(&*format!("enbs_{}", state.name()))?;
    }
    for (count, state) in cells.iter_mut().zip(CellState::ALL) {
        *count = row.get(&*format!("cells_{}", state.name()))?;
    }
    let view = WarningView {
        id: warning_id(row)?.unwrap_or_default(),
        state,
        cbc: row.get::<_, String>("cbc")?.into(),
        received_unix_ms: row.get("received_ms")?,
        ended_unix_ms: row.get("ended_ms")?,
        template: row.get::<_, Vec<u8>>("s1ap")?.into(),
        tally: Tally::new(enbs, cells),
    };
    let mut summary = WarningSummary::new(number(row, "number")?, view);
    summary.tais_not_reached = items(row, "tais_not_reached")?;
    summary.cells_not_reached = items(row, "cells_not_reached")?;
    Ok(Some(summary))
}

/// One that leaves without a summary was another text for cells that kept their first.
pub(crate) fn leave_memory(connection: &Connection, numbers: [i64; 2]) -> Result<()> {
    let sql = "DELETE FROM warnings AS it WHERE number BETWEEN ?1 AND ?2 AND in_memory AND EXISTS (
                   SELECT 1 FROM warnings
                   WHERE message_id = it.message_id AND serial = it.serial AND number < it.number)";
    run(connection, sql, numbers)?;
    let sql = "UPDATE warnings SET in_memory = 0 WHERE number BETWEEN ?1 AND ?2 AND in_memory";
    run(connection, sql, numbers)
}

pub(crate) fn prune(connection: &Connection, before_unix_ms: i64) -> Result<bool> {
    let sql = "SELECT number FROM warnings
               WHERE in_memory = 0 AND coalesce(ended_ms, received_ms, 0) < ?1 LIMIT ?2";
    let oldest: Vec<i64> =
        all(connection, sql, params![before_unix_ms, PRUNED_AT_ONCE], |row| row.get(0))?;
    for number in &oldest {
        run(connection, "DELETE FROM warnings WHERE number = ?1", [number])?;
        run(connection, "DELETE FROM warning_cells WHERE warning = ?1", [number])?;
    }
    Ok(!oldest.is_empty())
}
