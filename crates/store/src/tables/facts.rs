//! The core's changes, each to its table, and the facts read back: `journal`, `deliveries`,
//! `held_indications` and `marks` are here.

use std::sync::Arc;

use pwsgw_core::fact::{Action, Fact, Held, MAX_ENDED, Marks, Request, Scope, Table, Write};
use pwsgw_core::pool::{Origin, Period};
use pwsgw_core::{Change, Stored};
use pwsgw_proto::GlobalEnbId;
use rusqlite::{Connection, Result, Row, params};

use crate::blob;
use crate::damage::Sieve;
use crate::outbox;
use crate::sql::{
    NUMBERS, all, id_columns, micros, moment, number, optional_moment, position, put, run,
    warning_id,
};
use crate::tables::{enbs, members, trace, warnings};
use crate::text::{items, list, optional, unreadable};

pub(crate) fn apply(connection: &Connection, change: &Change, age: i64) -> Result<()> {
    match change {
        Change::Put(fact) => put_fact(connection, fact),
        Change::Ended(ended) => warnings::put_ended(connection, ended, age),
        Change::Traced(request, origin) => {
            trace::put_request(connection, request, Some(origin), age)?;
            warnings::note_request(connection, request, age)
        }
        Change::Outcomes(outcomes) => trace::put_outcomes(connection, outcomes),
        // It has no number unless the gateway is in a pool's run.
        Change::Shared(_) => Ok(()),
        Change::Delete(table, keys) => {
            let keys = [*keys.start() as i64, *keys.end() as i64];
            let sql = match table {
                Table::Nodes => return enbs::delete(connection, keys),
                Table::Warnings => return warnings::leave_memory(connection, keys, age),
                Table::Marks => "DELETE FROM marks WHERE row BETWEEN ?1 AND ?2",
                Table::Journal => "DELETE FROM journal WHERE request BETWEEN ?1 AND ?2",
                Table::Deliveries => "DELETE FROM deliveries WHERE request BETWEEN ?1 AND ?2",
                Table::Members => "DELETE FROM member_runs WHERE run BETWEEN ?1 AND ?2",
                Table::Saved => "DELETE FROM saved_entries WHERE run BETWEEN ?1 AND ?2",
                Table::Held => "DELETE FROM held_indications WHERE number BETWEEN ?1 AND ?2",
            };
            run(connection, sql, keys)
        }
    }
}

pub(crate) fn put_fact(connection: &Connection, fact: &Fact) -> Result<()> {
    let key = fact.key().1 as i64;
    match fact {
        Fact::Node(node) => enbs::put_node(connection, node),
        Fact::Warning(warning) => warnings::put_warning(connection, warning),
        Fact::Request(request) => put_request(connection, request),
        Fact::Delivery(_, it) => put(
            connection,
            "deliveries",
            params![key, micros(it.folded), it.is_spent, blob::of_slots(it)],
        ),
        Fact::Held(Held { cbc, at, is_result, pdu, .. }) => put(
            connection,
            "held_indications",
            params![key, &**cbc, micros(*at), is_result, &pdu[..]],
        ),
        Fact::Member(run) => members::put_run(connection, run),
        Fact::Saved(_, entry) => put(connection, "saved_entries", params![key, *entry as i64]),
        Fact::Marks(Marks { last, position, alive, distrusted, crash, is_member, dropped }) => {
            let [position, distrusted, dropped] =
                [position, distrusted, dropped].map(|it| it.0 as i64);
            let (after, at) = crash.map(|(after, at)| (after as i64, micros(at))).unzip();
            put(
                connection,
                "marks",
                params![
                    key,
                    *last as i64,
                    micros(*alive),
                    distrusted,
                    after,
                    at,
                    position,
                    is_member,
                    dropped
                ],
            )
        }
    }
}

fn put_request(connection: &Connection, request: &Request) -> Result<()> {
    let action = match request.action {
        Action::Write(_) => "write",
        Action::Stop => "stop",
        Action::StopAll => "stop-all",
        Action::Query | Action::Probe => return Ok(()),
    };
    let (to_enb, tais) = match &request.scope {
        Scope::Node(enb) => (Some(enb.to_string()), None),
        Scope::TrackingAreas(tais) => (None, Some(list(tais.iter()))),
        Scope::Everywhere => (None, None),
    };
    let (write, (id, serial)) = (request.write(), id_columns(request.id));
    let (origin, source) = (request.origin, request.origin.map(|it| it.source));
    let row = params![
        request.number as i64,
        micros(request.at),
        micros(request.deadline),
        &*request.cbc,
        request.is_own,
        action,
        id,
        serial,
        request.send_indication,
        write.map(|write| write.warning as i64),
        write.and_then(|write| write.reports),
        write.map(|write| &write.template[..]),
        to_enb,
        tais,
        request.area.list().map(blob::of_area),
        write.is_some_and(|write| write.has_priority),
        request.position.0 as i64,
        request.is_dormant,
        request.is_copy,
        source.map(|it| it.member.to_string()),
        source.map(|it| it.run.0 as i64),
        source.map(|it| it.is_of_other_group),
        origin.map(|it| it.number as i64),
        origin.map(|it| micros(it.came.earliest)),
        origin.map(|it| micros(it.came.latest)),
    ];
    put(connection, "journal", row)
}

fn request(row: &Row) -> Result<Fact> {
    let action = match &*row.get::<_, String>("action")? {
        "write" => {
            let message =
                Write::decode(&row.get::<_, Vec<u8>>("s1ap")?).ok_or_else(|| unreadable("s1ap"))?;
            let mut write = Write::new(number(row, "warning")?, &message, row.get("reports")?);
            write.has_priority = row.get("has_priority")?;
            Action::Write(write)
        }
        "stop" => Action::Stop,
        "stop-all" => Action::StopAll,
        _ => return Err(unreadable("action")),
    };
    let tais = row.get::<_, Option<String>>("tais")?.map(|_| items(row, "tais")).transpose()?;
    Ok(Fact::Request(Arc::new(Request {
        number: number(row, "request")?,
        position: position(row, "position")?,
        origin: origin(row)?,
        is_dormant: row.get("is_dormant")?,
        is_copy: row.get("is_copy")?,
        at: moment(row, "at_us")?,
        deadline: moment(row, "deadline_us")?,
        cbc: row.get::<_, String>("cbc")?.into(),
        association: None,
        is_own: row.get("is_own")?,
        id: warning_id(row)?,
        scope: Scope::of(optional::<GlobalEnbId>(row, "to_enb")?, tais.as_deref()),
        area: blob::read(row, "area", blob::area)?.into(),
        action,
        send_indication: row.get("send_indication")?,
    })))
}

pub(crate) fn origin(row: &Row) -> Result<Option<Origin>> {
    let origin = |_: String| {
        let came =
            Period { earliest: moment(row, "earliest_us")?, latest: moment(row, "latest_us")? };
        Ok(Origin { source: members::source(row)?, number: number(row, "member_number")?, came })
    };
    row.get::<_, Option<String>>("member")?.map(origin).transpose()
}

fn delivery(row: &Row) -> Result<Fact> {
    let mut delivery = blob::read(row, "slots", blob::slots)?.unwrap_or_default();
    (delivery.folded, delivery.is_spent) = (moment(row, "folded_us")?, row.get("is_spent")?);
    Ok(Fact::Delivery(number(row, "request")?, Arc::new(delivery)))
}

fn held(row: &Row) -> Result<Fact> {
    let (cbc, pdu) = (row.get::<_, String>("cbc")?.into(), row.get::<_, Vec<u8>>("pdu")?.into());
    let held = Held::new(cbc, moment(row, "at_us")?, row.get("is_result")?, pdu);
    Ok(Fact::Held(Held { number: number(row, "number")?, ..held }))
}

fn marks(row: &Row) -> Result<Fact> {
    let after = row.get::<_, Option<i64>>("crashed_after")?.map(|after| after as u64);
    Ok(Fact::Marks(Marks {
        last: number(row, "last_request")?,
        alive: moment(row, "alive_us")?,
        distrusted: position(row, "distrusted_up_to")?,
        position: position(row, "position")?,
        is_member: row.get("is_member")?,
        dropped: position(row, "dropped_up_to")?,
        crash: after.zip(optional_moment(row, "crash_us")?),
    }))
}

/// Without the doubt, which is for the caller to settle.
pub(crate) fn load(sieve: &Sieve<'_>) -> Result<Stored> {
    let connection = sieve.connection;
    let mut facts = sieve.rows("marks", "SELECT * FROM marks", [], marks)?;
    facts.extend(enbs::nodes(sieve)?.map(|node| Fact::Node(node.into())));
    let sql = "SELECT * FROM warnings INDEXED BY warnings_in_memory WHERE in_memory";
    facts
        .extend(sieve.rows("warnings", sql, [], warnings::warning)?.into_iter().map(Fact::Warning));
    facts.extend(sieve.rows("journal", "SELECT * FROM journal", [], request)?);
    facts.extend(sieve.rows("deliveries", "SELECT * FROM deliveries", [], delivery)?);
    facts.extend(sieve.rows("held_indications", "SELECT * FROM held_indications", [], held)?);
    facts.extend(members::load(sieve)?);
    let sql = "SELECT message_id, serial FROM warnings WHERE NOT in_memory AND state != 'refused'
               ORDER BY number DESC LIMIT ?1";
    let ended = all(connection, sql, [MAX_ENDED as i64], |row| Ok(warning_id(row).ok().flatten()));
    let ended = ended?.into_iter().flatten().rev().collect();
    let sql = "SELECT max((SELECT ifnull(max(number), 0) FROM requests WHERE number < ?1),
                          (SELECT ifnull(max(number), 0) FROM warnings WHERE number < ?1), 0) AS last";
    let last_request = connection.query_row(sql, [NUMBERS as i64], |row| number(row, "last"))?;
    let last_shared = outbox::tables::last_request(connection)?;
    Ok(Stored { facts, ended, last_request, last_shared, ..Stored::default() })
}
