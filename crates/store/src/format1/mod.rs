//! The migration from format 1. Nothing else uses this module.

mod journal;
mod node;
mod state;
mod types;

use std::collections::BTreeMap;

use pwsgw_core::fact::Ended;
use pwsgw_core::record::{EnbOutcome, Outcome, Outcomes, Targets};
use pwsgw_core::view::{CellCoverage, CellState, Tally, WarningState, WarningSummary, WarningView};
use rusqlite::{Connection, Result, Row, params};
use serde::de::DeserializeOwned;

use crate::blob;
use crate::sql::{all, number, run};
use crate::tables::{facts, trace, warnings};
use crate::text::unreadable;
use state::State;

/// Moves the old tables out of the way of the new ones.
pub(crate) const SET_ASIDE: &str = "
    DROP INDEX requests_by_warning; DROP INDEX requests_by_time; DROP INDEX stop_alls;
    DROP INDEX outcomes_by_request;
    ALTER TABLE requests RENAME TO old_requests; ALTER TABLE outcomes RENAME TO old_outcomes;
    ALTER TABLE warnings RENAME TO old_warnings; ALTER TABLE meta RENAME TO old_meta";

fn decode<T: DeserializeOwned>(row: &Row, column: &str) -> Result<T> {
    let bytes = row.get_ref(column)?.as_blob().map_err(|_| unreadable(column))?;
    postcard::from_bytes(bytes).map_err(|_| unreadable(column))
}

fn coded<T: Copy, const N: usize>(values: [T; N], code: u8) -> Result<T> {
    values.get(usize::from(code)).copied().ok_or_else(|| unreadable("a state"))
}

/// Fills the new tables from the old ones, and drops those.
pub(crate) fn migrate(connection: &Connection) -> Result<()> {
    // Row by row, so that the pages of the old rows are used again and the file hardly grows.
    for request in
        all(connection, "SELECT number FROM old_requests", [], |row| row.get::<_, i64>(0))?
    {
        let sql = "SELECT targets FROM old_requests WHERE number = ?1";
        let (sent, absent): types::Targets =
            connection.query_row(sql, [request], |row| decode(row, "targets"))?;
        let sql =
            "INSERT INTO requests SELECT number, received_ms, cbc, procedure, message_id, serial,
                   cause, reason, pdu, ?2 FROM old_requests WHERE number = ?1";
        run(connection, sql, params![request, blob::of_targets(&Targets { sent, absent })])?;
        run(connection, "DELETE FROM old_requests WHERE number = ?1", [request])?;
    }
    for key in all(connection, "SELECT rowid FROM old_outcomes", [], |row| row.get::<_, i64>(0))? {
        let old = connection.query_row(
            "SELECT enbs FROM old_outcomes WHERE rowid = ?1",
            [key],
            outcomes,
        )?;
        run(connection, "DELETE FROM old_outcomes WHERE rowid = ?1", [key])?;
        trace::put_outcomes(connection, &old)?;
    }
    let sql = "SELECT airings.*, tais FROM airings LEFT JOIN old_warnings USING (request)";
    all(connection, sql, [], |row| warnings::put_ended(connection, &ended(row)?))?;
    connection.execute_batch(
        "INSERT INTO meta SELECT * FROM old_meta;
         INSERT OR IGNORE INTO warnings (number, message_id, serial, state, cbc, received_ms)
         SELECT request, old.message_id, old.serial, state, cbc, received_ms
         FROM old_warnings AS old JOIN requests ON number = request WHERE summary IS NULL",
    )?;
    for fact in read_state(connection)?.into_facts(connection)? {
        facts::put_fact(connection, &fact)?;
    }
    // A warning in memory has a new number, and takes over the row of its last write.
    connection.execute_batch(
        "UPDATE warnings AS it SET cbc = old.cbc, received_ms = old.received_ms FROM warnings AS old
         WHERE it.in_memory AND NOT old.in_memory AND old.state = 'accepted'
             AND old.message_id = it.message_id AND old.serial = it.serial;
         DELETE FROM warnings AS old WHERE NOT in_memory AND state = 'accepted' AND EXISTS (
             SELECT 1 FROM warnings WHERE in_memory AND message_id = old.message_id AND serial = old.serial);
         DROP TABLE old_requests; DROP TABLE old_outcomes; DROP TABLE old_warnings;
         DROP TABLE old_meta; DROP TABLE airings; DROP TABLE state",
    )
}

fn outcomes(row: &Row) -> Result<Outcomes> {
    use Outcome::{Confirmed, Empty, Failed, Silent, Unreachable};
    let types::Outcomes { request, enbs, cells } = decode(row, "enbs")?;
    let outcome = |(enb, outcome, late, after_micros, cells)| {
        let outcome = coded([Confirmed, Empty, Failed, Silent, Unreachable], outcome)?;
        Ok(EnbOutcome { enb, outcome, late, after_micros, cells })
    };
    Ok(Outcomes { request, enbs: enbs.into_iter().map(outcome).collect::<Result<_>>()?, cells })
}

/// Format 1 kept only the cells with a gap.
fn ended(row: &Row) -> Result<Ended> {
    use CellState::{Confirmed, Expired, Failed, Silent, Stopped};
    use WarningState::{Live, Replaced};
    let old: types::Summary = decode(row, "summary")?;
    let view = WarningView {
        id: old.id,
        state: coded([Live, WarningState::Stopped, WarningState::Expired, Replaced], old.state)?,
        cbc: old.cbc.into(),
        received_unix_ms: old.received_unix_ms,
        ended_unix_ms: old.ended_unix_ms,
        template: old.template.into(),
        tally: Tally::new(old.enbs, old.cells),
    };
    let cell = |types::Gap { enb, cell, state, done, missed, source, cause }| {
        let state = coded([Confirmed, Failed, Silent, Stopped, Expired], state)?;
        Ok((enb, None, CellCoverage { cell, state, done, missed, source, cause }, false))
    };
    let cells =
        decode::<Vec<types::Gap>>(row, "gaps")?.into_iter().map(cell).collect::<Result<_>>()?;
    let has_tais = row.get_ref("tais")?.as_blob().is_ok();
    let tais = if has_tais { decode(row, "tais")? } else { Vec::new() };
    Ok(Ended { summary: WarningSummary::new(number(row, "request")?, view), tais, cells })
}

fn shelf<T: DeserializeOwned>(connection: &Connection, shelf: u8) -> Result<BTreeMap<u64, T>> {
    let read = |row: &Row| Ok((number(row, "key")?, decode(row, "value")?));
    Ok(all(connection, "SELECT * FROM state WHERE shelf = ?1", [shelf], read)?
        .into_iter()
        .collect())
}

fn read_state(connection: &Connection) -> Result<State> {
    let sql = "SELECT ifnull(max(cast(cast(value AS text) AS integer)), 0) AS alive FROM meta WHERE name = 'stamp'";
    let last = "SELECT ifnull(max(number), 0) AS last FROM requests";
    Ok(State {
        alive: connection.query_row(sql, [], |row| number(row, "alive"))?,
        last_request: connection.query_row(last, [], |row| number(row, "last"))?,
        areas: shelf(connection, types::AREAS)?,
        warnings: shelf(connection, types::WARNINGS)?.into_values().next().unwrap_or_default(),
        enbs: shelf(connection, types::ENBS)?.into_values().collect(),
        orders: shelf(connection, types::JOURNAL)?.into_values().collect(),
        held: shelf(connection, types::HELD)?.into_values().collect(),
    })
}
