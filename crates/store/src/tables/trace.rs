//! `requests` and `outcomes`.

use pwsgw_core::record::{Outcomes, Procedure, Request};
use rusqlite::{Connection, Result, Row, params};

use crate::blob;
use crate::sql::{all, id_columns, number, put, run, warning_id};
use crate::text::unreadable;

/// Requests that go in one step of pruning, which a waiting record must sit out.
pub(crate) const PRUNED_AT_ONCE: u32 = 8;

pub(crate) fn put_request(connection: &Connection, request: &Request) -> Result<()> {
    let Request { number, received_unix_ms, cbc, procedure, cause, reason, pdu, .. } = request;
    let ((id, serial), targets) = (id_columns(request.warning), blob::of_targets(&request.targets));
    let (number, cbc, procedure, pdu) = (*number as i64, &**cbc, procedure.name(), &pdu[..]);
    let row =
        params![number, received_unix_ms, cbc, procedure, id, serial, cause, reason, pdu, targets];
    put(connection, "requests", row)
}

pub(crate) fn request(row: &Row) -> Result<Request> {
    let procedure = Procedure::from_name(&row.get::<_, String>("procedure")?);
    Ok(Request {
        number: number(row, "number")?,
        received_unix_ms: row.get("received_ms")?,
        cbc: row.get::<_, String>("cbc")?.into(),
        procedure: procedure.ok_or_else(|| unreadable("procedure"))?,
        warning: warning_id(row)?,
        cause: row.get("cause")?,
        reason: row.get("reason")?,
        pdu: row.get::<_, Vec<u8>>("pdu")?.into(),
        targets: blob::read(row, "targets", blob::targets)?.unwrap_or_default(),
    })
}

pub(crate) fn put_outcomes(connection: &Connection, outcomes: &Outcomes) -> Result<()> {
    put(connection, "outcomes", params![outcomes.request as i64, blob::of_outcomes(outcomes)])
}

pub(crate) fn outcomes(row: &Row) -> Result<Outcomes> {
    let outcomes = blob::read(row, "enbs", blob::outcomes)?.unwrap_or_default();
    Ok(Outcomes { request: number(row, "request")?, ..outcomes })
}

pub(crate) fn prune(connection: &Connection, before_unix_ms: i64) -> Result<bool> {
    let sql = "SELECT number FROM requests WHERE received_ms < ?1 ORDER BY received_ms LIMIT ?2";
    let oldest: Vec<i64> =
        all(connection, sql, params![before_unix_ms, PRUNED_AT_ONCE], |row| row.get(0))?;
    for number in &oldest {
        run(connection, "DELETE FROM requests WHERE number = ?1", [number])?;
        run(connection, "DELETE FROM outcomes WHERE request = ?1", [number])?;
    }
    Ok(!oldest.is_empty())
}
