//! Records as rows.

use pwsgw_core::record::{Archive, Procedure, Record, Request};
use rusqlite::{Connection, Result, params};
use serde::Serialize;

/// Requests that go in one step of pruning, which a waiting record must sit out.
const PRUNED_AT_ONCE: u32 = 8;

fn blob(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value)
        .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))
}

fn run(connection: &Connection, sql: &str, values: impl rusqlite::Params) -> Result<()> {
    connection.prepare_cached(sql)?.execute(values).map(drop)
}

pub(crate) fn set_meta(connection: &Connection, name: &str, value: &[u8]) -> Result<()> {
    run(connection, "INSERT OR REPLACE INTO meta VALUES (?1, ?2)", params![name, value])
}

pub(crate) fn write(connection: &Connection, record: &Record) -> Result<()> {
    match record {
        Record::Request(request) => write_request(connection, request),
        Record::Outcomes(outcomes) => run(
            connection,
            "INSERT INTO outcomes VALUES (?1, ?2)",
            params![outcomes.request as i64, blob(outcomes)?],
        ),
        Record::Archive(archive) => write_archive(connection, archive),
        Record::Put { shelf, key, value } => run(
            connection,
            "INSERT OR REPLACE INTO state VALUES (?1, ?2, ?3)",
            params![*shelf as u8, *key as i64, value],
        ),
        Record::Delete { shelf, keys } => run(
            connection,
            "DELETE FROM state WHERE shelf = ?1 AND key BETWEEN ?2 AND ?3",
            params![*shelf as u8, *keys.start() as i64, *keys.end() as i64],
        ),
    }
}

fn write_request(connection: &Connection, request: &Request) -> Result<()> {
    let Request { number, received_unix_ms, cbc, procedure, warning, cause, reason, pdu, targets } =
        request;
    let (number, id, serial) =
        (*number as i64, warning.map(|w| w.message_id.0), warning.map(|w| w.serial.0));
    run(
        connection,
        "INSERT OR REPLACE INTO requests VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)",
        params![
            number,
            received_unix_ms,
            &**cbc,
            procedure.name(),
            id,
            serial,
            cause,
            reason,
            &pdu[..],
            blob(targets)?
        ],
    )?;
    if *procedure != Procedure::WriteReplace || warning.is_none() {
        return Ok(());
    }
    // A refusal does not hide an earlier warning of the same id and serial.
    run(
        connection,
        "INSERT INTO warnings (message_id, serial, request, state) VALUES (?1, ?2, ?3, ?4)
         ON CONFLICT DO UPDATE SET request = ?3, state = ?4, summary = NULL, tais = NULL
         WHERE ?4 = 'accepted' OR state = 'refused'",
        params![id, serial, number, if *cause == 0 { "accepted" } else { "refused" }],
    )
}

/// The same id and serial may air again, so each airing has a row beside the warning's one.
fn write_archive(connection: &Connection, Archive { warning, tais, gaps }: &Archive) -> Result<()> {
    let (id, serial, summary) = (warning.id.message_id.0, warning.id.serial.0, blob(warning)?);
    run(
        connection,
        "UPDATE warnings SET state = ?3, summary = ?4, tais = ?5 WHERE message_id = ?1 AND serial = ?2",
        params![id, serial, warning.state.name(), summary, blob(tais)?],
    )?;
    run(
        connection,
        "INSERT OR REPLACE INTO airings
         SELECT ?1, ?2, request, ?3, ?4 FROM warnings WHERE message_id = ?1 AND serial = ?2",
        params![id, serial, summary, blob(gaps)?],
    )
}

pub(crate) fn prune(connection: &Connection, before_unix_ms: i64) -> Result<bool> {
    let mut oldest = connection.prepare_cached(
        "SELECT number FROM requests WHERE received_ms < ?1 ORDER BY received_ms LIMIT ?2",
    )?;
    let numbers: Vec<i64> = oldest
        .query_map(params![before_unix_ms, PRUNED_AT_ONCE], |row| row.get(0))?
        .collect::<Result<_>>()?;
    for number in &numbers {
        run(connection, "DELETE FROM requests WHERE number = ?1", [number])?;
        run(connection, "DELETE FROM outcomes WHERE request = ?1", [number])?;
        run(connection, "DELETE FROM airings WHERE request = ?1", [number])?;
        run(connection, "DELETE FROM warnings WHERE request = ?1", [number])?;
    }
    Ok(!numbers.is_empty())
}
