//! The migration from format 1. Nothing else uses this module.

mod journal;
mod node;
mod state;
mod traced;
mod types;

use std::collections::BTreeMap;

use pwsgw_core::fact::{Ended, SiteRecord};
use pwsgw_core::record::{EnbOutcome, Outcome, Outcomes, Targets};
use pwsgw_core::view::{CellCoverage, CellState, Tally, WarningState, WarningSummary, WarningView};
use rusqlite::{Connection, Result, Row, params};
use serde::de::DeserializeOwned;

use crate::age::Age;
use crate::blob;
use crate::damage::{self, DamagedRow, Sieve};
use crate::sql::{all, number, run};
use crate::tables::{facts, target_sets, trace, warnings};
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

/// Fills the new tables from the old ones, and drops those. Returns the rows that it has set aside.
pub(crate) fn migrate(connection: &Connection) -> Result<Vec<DamagedRow>> {
    let (sieve, age) = (Sieve::new(connection), last_write_unix_ms(connection)?);
    // Row by row, so that the pages of the old rows are used again and the file hardly grows.
    for request in
        all(connection, "SELECT number FROM old_requests", [], |row| row.get::<_, i64>(0))?
    {
        let sql = "SELECT number, targets FROM old_requests WHERE number = ?1";
        let read = |row: &Row| decode::<types::Targets>(row, "targets");
        for (sent, absent) in sieve.rows("old_requests", sql, [request], read)? {
            let sql =
                "INSERT OR IGNORE INTO requests SELECT number, received_ms, cbc, procedure, message_id,
                 serial, cause, reason, min(received_ms, ?3), pdu, ?2, NULL, NULL
                 FROM old_requests WHERE number = ?1";
            let targets = blob::of_targets(&Targets { sent, absent });
            run(connection, sql, params![request, targets, age])?;
            run(connection, "DELETE FROM old_requests WHERE number = ?1", [request])?;
        }
    }
    for key in all(connection, "SELECT rowid FROM old_outcomes", [], |row| row.get::<_, i64>(0))? {
        let sql = "SELECT rowid, enbs FROM old_outcomes WHERE rowid = ?1";
        for old in sieve.rows("old_outcomes", sql, [key], outcomes)? {
            run(connection, "DELETE FROM old_outcomes WHERE rowid = ?1", [key])?;
            trace::put_outcomes(connection, &old)?;
        }
    }
    migrate_ended(&sieve, age)?;
    Age::at(age).save(connection)?;
    connection.execute("INSERT OR IGNORE INTO meta SELECT * FROM old_meta", [])?;
    connection.execute(
        "INSERT OR IGNORE INTO warnings (number, message_id, serial, state, cbc, received_ms, stored_at)
         SELECT request, old.message_id, old.serial, state, cbc, received_ms, stored_at
         FROM old_warnings AS old JOIN requests ON number = request WHERE summary IS NULL",
        [],
    )?;
    for fact in read_state(&sieve, age)?.into_facts(connection)? {
        facts::put_fact(connection, &fact)?;
    }
    let damaged = damage::set_aside(connection, &sieve.into_damaged(), age)?;
    // A warning in memory has a new number, and takes over the row of its last write.
    connection.execute_batch(
        "UPDATE warnings AS it SET cbc = old.cbc, received_ms = old.received_ms FROM warnings AS old
         WHERE it.in_memory AND NOT old.in_memory AND old.state = 'accepted'
             AND old.message_id = it.message_id AND old.serial = it.serial;
         DELETE FROM warnings AS old WHERE NOT in_memory AND state = 'accepted' AND EXISTS (
             SELECT 1 FROM warnings WHERE in_memory AND message_id = old.message_id AND serial = old.serial);
         DROP TABLE old_requests; DROP TABLE old_outcomes; DROP TABLE old_warnings;
         DROP TABLE old_meta; DROP TABLE airings; DROP TABLE state",
    )?;
    Ok(damaged)
}

/// Format 1 has only the wall clock to tell how old a record is. The store's own clock begins at
/// that of the last write, so that the wall clock of this start prunes nothing.
fn last_write_unix_ms(connection: &Connection) -> Result<i64> {
    let sql = "SELECT cast(value AS text) FROM old_meta WHERE name = 'stamp'";
    let stamp = all(connection, sql, [], |row| Ok(row.get::<_, String>(0).ok()))?.pop().flatten();
    let micros = stamp.and_then(|stamp| stamp.split(' ').nth(2)?.parse::<i64>().ok());
    let sql = "SELECT min(unixepoch() * 1000, coalesce(?1 / 1000,
                   (SELECT cast(received_ms AS integer) FROM old_requests ORDER BY number DESC), 0))";
    connection.query_row(sql, [micros], |row| row.get(0))
}

fn migrate_ended(sieve: &Sieve<'_>, age: i64) -> Result<()> {
    let connection = sieve.connection;
    // Format 1 has no number for the end of a warning. The first Stop-All after its last write may
    // have been that, whatever the wall clock said, if nothing else accounts for its being stopped.
    let last_request = "SELECT max(?3, ifnull(max(number), 0)) FROM requests INDEXED BY stop_alls
        WHERE procedure = 'stop-all' AND number > ?3 AND (received_ms <= ?4 + 1 OR ?5 AND NOT EXISTS (
            SELECT 1 FROM requests WHERE message_id = ?1 AND serial = ?2 AND number > ?3 AND procedure = 'stop')
            AND number = (SELECT min(number) FROM requests WHERE procedure = 'stop-all' AND number > ?3))";
    let earlier =
        "SELECT ifnull(max(number), 0) FROM warnings WHERE message_id = ?1 AND serial = ?2";
    let keys = "SELECT rowid FROM airings ORDER BY request";
    for key in all(connection, keys, [], |row| row.get::<_, i64>(0))? {
        let sql = "SELECT airings.rowid, airings.*, tais FROM airings LEFT JOIN old_warnings
                   USING (message_id, serial, request) WHERE airings.rowid = ?1";
        for mut ended in sieve.rows("airings", sql, [key], ended)? {
            let (WarningView { id, state, ended_unix_ms, .. }, number) =
                (ended.summary.view.clone(), ended.summary.number as i64);
            let (message_id, serial) = (id.message_id.0, id.serial.0);
            let values =
                params![message_id, serial, number, ended_unix_ms, state == WarningState::Stopped];
            let last: Vec<i64> = all(connection, last_request, values, |row| row.get(0))?;
            let before: Vec<i64> =
                all(connection, earlier, (message_id, serial), |row| row.get(0))?;
            ended.summary.last_request = Some(last[0] as u64);
            ended.enbs = target_sets::traced_enbs(connection, id, before[0] + 1..=i64::MAX)?;
            warnings::put_ended(connection, &ended, ended_unix_ms.unwrap_or(age).min(age))?;
        }
    }
    Ok(())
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
        Ok((enb, CellCoverage { cell, state, done, missed, source, cause }))
    };
    let mut gaps: Vec<types::Gap> = decode(row, "gaps")?;
    gaps.sort_by_key(|gap| (gap.enb, gap.cell));
    let sites = SiteRecord::of_cells(&gaps.into_iter().map(cell).collect::<Result<Vec<_>>>()?);
    let (summary, tais) = (WarningSummary::new(number(row, "request")?, view), decode(row, "tais"));
    Ok(Ended { tais: tais.unwrap_or_default(), ..Ended::new(summary, sites) })
}

fn shelf<T: DeserializeOwned>(sieve: &Sieve<'_>, shelf: u8) -> Result<BTreeMap<u64, T>> {
    let read = |row: &Row| Ok((row.get::<_, i64>("key")? as u64, decode(row, "value")?));
    let rows = sieve.rows("state", "SELECT * FROM state WHERE shelf = ?1", [shelf], read)?;
    Ok(rows.into_iter().collect())
}

fn read_state(sieve: &Sieve<'_>, last_write_unix_ms: i64) -> Result<State> {
    let connection = sieve.connection;
    let sql = "SELECT ifnull(max(cast(cast(value AS text) AS integer)), 0) AS alive FROM meta WHERE name = 'stamp'";
    let last = "SELECT ifnull(max(number), 0) AS last FROM requests";
    let mut state = State {
        alive: connection.query_row(sql, [], |row| number(row, "alive"))?,
        last_request: connection.query_row(last, [], |row| number(row, "last"))?,
        areas: shelf(sieve, types::AREAS)?,
        warnings: shelf(sieve, types::WARNINGS)?.into_values().next().unwrap_or_default(),
        enbs: shelf(sieve, types::ENBS)?.into_values().collect(),
        orders: shelf(sieve, types::JOURNAL)?.into_values().collect(),
        held: shelf(sieve, types::HELD)?.into_values().collect(),
        has_lost_enbs: false,
    };
    let has_lost = |shelf: u8| sieve.has_damaged("state", shelf.into());
    state.has_lost_enbs = has_lost(types::ENBS);
    let has_lost_writes = has_lost(types::WARNINGS) || has_lost(types::JOURNAL);
    if state.has_lost_enbs || has_lost_writes {
        let traced =
            traced::orders(connection, has_lost_writes, (state.alive, last_write_unix_ms))?;
        let applied = state.warnings.applied;
        let is_missing = |order: &types::Order| {
            order.number > applied || matches!(order.action, types::Action::Kill { .. })
        };
        state.orders.extend(traced.into_iter().filter(is_missing));
        state.orders.sort_by_key(|order| order.number);
    }
    Ok(state)
}
