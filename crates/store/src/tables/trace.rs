//! `requests` and `outcomes`.

use pwsgw_core::record::{Outcomes, Procedure, Request};
use rusqlite::{Connection, Result, Row, params};

use crate::blob;
use crate::sql::{id_columns, number, put, run, warning_id};
use crate::text::unreadable;

pub(crate) fn put_request(connection: &Connection, request: &Request, age: i64) -> Result<()> {
    let Request { number, received_unix_ms, cbc, procedure, cause, reason, pdu, .. } = request;
    let ((id, serial), targets) = (id_columns(request.warning), blob::of_targets(&request.targets));
    let (number, cbc, procedure, pdu) = (*number as i64, &**cbc, procedure.name(), &pdu[..]);
    let row = params![
        number,
        received_unix_ms,
        cbc,
        procedure,
        id,
        serial,
        cause,
        reason,
        age,
        pdu,
        targets
    ];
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

/// Those of a request that has been pruned would never be.
pub(crate) fn put_outcomes(connection: &Connection, outcomes: &Outcomes) -> Result<()> {
    let sql = "INSERT INTO outcomes SELECT number, ?2 FROM requests WHERE number = ?1";
    run(connection, sql, params![outcomes.request as i64, blob::of_outcomes(outcomes)])
}

pub(crate) fn outcomes(row: &Row) -> Result<Outcomes> {
    let outcomes = blob::read(row, "enbs", blob::outcomes)?.unwrap_or_default();
    Ok(Outcomes { request: number(row, "request")?, ..outcomes })
}
