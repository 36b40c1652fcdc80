//! `requests` and `outcomes`.

use pwsgw_core::fact::{Action, Write};
use pwsgw_core::pool::Origin;
use pwsgw_core::record::{Outcomes, Procedure, Request};
use pwsgw_proto::{Dialect, GlobalEnbId, Protocol, Tai, WarningArea, sbcap};
use rusqlite::{Connection, Result, Row, params};

use crate::blob;
use crate::sql::{id_columns, number, put, run, warning_id};
use crate::text::unreadable;

pub(crate) fn put_request(
    connection: &Connection,
    request: &Request,
    origin: Option<&Origin>,
    age: i64,
) -> Result<()> {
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
        targets,
        origin.map(|it| it.source.member.to_string()),
        origin.map(|it| it.number as i64),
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

/// What a CBC's write or Stop asked for.
pub(crate) struct Asked {
    /// A write stands for a warning of its own.
    pub action: Action,
    pub enb: Option<GlobalEnbId>,
    pub tais: Option<Vec<Tai>>,
    pub area: Option<WarningArea>,
    pub send_indication: bool,
}

/// Reads a traced request's PDU again. `None` for any other kind of request.
pub(crate) fn asked(traced: &Request) -> Option<Asked> {
    let message = sbcap::Message::decode(&traced.pdu, Dialect::Status).ok()?.message?;
    let (action, enb, tais, area, send_indication) = match message {
        sbcap::Message::StopRequest(it) => {
            let action = if it.stop_all { Action::StopAll } else { Action::Stop };
            (action, None, it.tais, it.area, it.send_indication)
        }
        // A reload for a HeNB went elsewhere than it says.
        sbcap::Message::WriteReplaceRequest(it)
            if it.enb.is_none_or(|enb| traced.targets.sent == [enb]) =>
        {
            let write = Write::new(traced.number, &it.to_s1ap(), it.number_of_reports);
            (Action::Write(write), it.enb, it.tais, it.area, it.send_indication)
        }
        _ => return None,
    };
    Some(Asked { action, enb, tais, area, send_indication })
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
