//! `warnings` and `warning_sites`.

use pwsgw_core::fact::{Ended, Warning};
use pwsgw_core::record::{Procedure, Request};
use pwsgw_core::view::{CellState, EnbState, Tally, WarningState, WarningSummary, WarningView};
use rusqlite::{Connection, Result, Row, ToSql, params};

use crate::blob;
use crate::sql::{all, id_columns, micros, number, optional_moment, put, run, warning_id};
use crate::tables::target_sets;
use crate::text::{items, list};

/// So that a reader need not hold a national warning's sites all at once.
const SITES_IN_A_PART: usize = 512;

pub(crate) fn put_warning(connection: &Connection, warning: &Warning) -> Result<()> {
    let ((id, serial), curve) = (id_columns(Some(warning.id)), blob::of_curve(&warning.curve));
    let sql = "INSERT INTO warnings (number, message_id, serial, state, in_memory, ended_us, curve, inventory)
               VALUES (?1, ?2, ?3, 'accepted', 1, ?4, ?5, ?6)
               ON CONFLICT DO UPDATE SET in_memory = 1, ended_us = ?4, curve = ?5, inventory = ?6";
    let (number, ended) = (warning.number as i64, warning.ended.map(micros));
    run(connection, sql, params![number, id, serial, ended, curve, inventory(warning.plan)])
}

fn inventory(digest: u64) -> Option<i64> {
    (digest != 0).then_some(digest as i64)
}

fn plan(row: &Row) -> Result<u64> {
    Ok(row.get::<_, Option<i64>>("inventory")?.unwrap_or(0) as u64)
}

pub(crate) fn warning(row: &Row) -> Result<Warning> {
    Ok(Warning {
        number: number(row, "number")?,
        id: warning_id(row)?.unwrap_or_default(),
        ended: optional_moment(row, "ended_us")?,
        curve: blob::read(row, "curve", blob::curve)?.unwrap_or_default(),
        plan: plan(row)?,
    })
}

/// An id and serial that has only ever been refused has one row, for its last refusal.
pub(crate) fn note_request(connection: &Connection, request: &Request, age: i64) -> Result<()> {
    if request.procedure != Procedure::WriteReplace || request.warning.is_none() {
        return Ok(());
    }
    let (number, (id, serial)) = (request.number as i64, id_columns(request.warning));
    // A further write, as each of a flood of reloads is, has no row. The statements below are slow to find that.
    let sql = "SELECT state != 'refused' AND NOT EXISTS (SELECT 1 FROM warnings WHERE number = ?1)
               FROM warnings WHERE message_id = ?2 AND serial = ?3 ORDER BY number LIMIT 1";
    if all(connection, sql, params![number, id, serial], |row| row.get::<_, Option<bool>>(0))?
        == [Some(true)]
    {
        return Ok(());
    }
    let sql = "DELETE FROM warnings WHERE state = 'refused' AND number = (
                   SELECT min(number) FROM warnings WHERE message_id = ?1 AND serial = ?2)";
    run(connection, sql, params![id, serial])?;
    let state = if request.cause == 0 { "accepted" } else { "refused" };
    let sql =
        "INSERT INTO warnings (number, message_id, serial, state, cbc, received_ms, stored_at)
               SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7 WHERE NOT EXISTS (
                   SELECT 1 FROM warnings WHERE message_id = ?2 AND serial = ?3)
                   OR EXISTS (SELECT 1 FROM warnings WHERE number = ?1)
               ON CONFLICT DO UPDATE SET cbc = ?5, received_ms = ?6";
    let cbc = &*request.cbc;
    run(connection, sql, params![number, id, serial, state, cbc, request.received_unix_ms, age])
}

pub(crate) fn put_ended(connection: &Connection, ended: &Ended, age: i64) -> Result<()> {
    let WarningSummary { number, view, tais_not_reached, cells_not_reached, .. } = &ended.summary;
    let (number, (id, serial)) = (*number as i64, id_columns(Some(view.id)));
    let (state, cbc, s1ap) = (view.state.name(), &*view.cbc, &view.template[..]);
    let enbs = EnbState::ALL.iter().map(|state| view.tally.enbs(*state));
    let counts = Vec::from_iter(enbs.chain(CellState::ALL.iter().map(|it| view.tally.cells(*it))));
    let lists = [list(tais_not_reached), list(cells_not_reached)];
    // The row's target set would go with it, if no other warning had that.
    run(connection, "DELETE FROM warnings WHERE number = ?1", [number])?;
    let targets = target_sets::find_or_add(connection, &ended.tais, &ended.enbs)?;
    let last_request = ended.summary.last_request.map(|last| last as i64);
    let mut row: Vec<&dyn ToSql> = vec![&number, &id, &serial, &state, &false, &cbc];
    row.extend(params![view.received_unix_ms, view.ended_unix_ms, None::<i64>]);
    row.extend(params![last_request, age, targets]);
    row.extend(counts.iter().map(|count| count as &dyn ToSql));
    let (curve, inventory) = (blob::of_curve(&ended.curve), inventory(ended.summary.plan));
    row.extend(params![s1ap, curve, lists[0], lists[1], ended.summary.area, inventory]);
    put(connection, "warnings", &row)?;
    for (part, sites) in (0..).zip(ended.sites.chunks(SITES_IN_A_PART)) {
        put(connection, "warning_sites", params![number, part, blob::sites::of_sites(sites)])?;
    }
    Ok(())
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
    (summary.area, summary.plan) = (row.get("area")?, plan(row)?);
    summary.last_request = row.get::<_, Option<i64>>("last_request")?.map(|last| last as u64);
    Ok(Some(summary))
}

/// One that leaves without a summary was another text for cells that kept their first.
pub(crate) fn leave_memory(
    connection: &Connection,
    [first, last]: [i64; 2],
    age: i64,
) -> Result<()> {
    let sql = "DELETE FROM warnings AS it INDEXED BY warnings_in_memory
               WHERE number BETWEEN ?1 AND ?2 AND in_memory AND EXISTS (
                   SELECT 1 FROM warnings
                   WHERE message_id = it.message_id AND serial = it.serial AND number < it.number)";
    run(connection, sql, [first, last])?;
    let sql = "UPDATE warnings INDEXED BY warnings_in_memory SET in_memory = 0, stored_at = ?3
               WHERE number BETWEEN ?1 AND ?2 AND in_memory";
    run(connection, sql, [first, last, age])
}
