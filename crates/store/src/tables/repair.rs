//! Makes good the facts whose rows are damaged, where other rows hold the same. A lost Stop would
//! make its warning wanted again, and a lost write would hide one that is on air.

use std::sync::Arc;

use pwsgw_core::Moment;
use pwsgw_core::fact::{Action, Fact, Position, Request, Scope, Warning};
use rusqlite::types::Value;
use rusqlite::{Connection, Result, Row};

use crate::damage::{DamagedRow, Sieve};
use crate::sql::{all, moment, position};
use crate::tables::facts::origin;
use crate::tables::trace::{self, Asked};

/// The facts to add to those that are `sound`.
pub(crate) fn rebuild(
    connection: &Connection,
    damaged: &[DamagedRow],
    sound: &[Fact],
) -> Result<Vec<Fact>> {
    let numbers = |table: &'static str| {
        damaged.iter().filter(move |row| row.table == table).filter_map(|row| match row.key[..] {
            [Value::Integer(number)] => Some(number as u64),
            _ => None,
        })
    };
    let mut rebuilt = Vec::new();
    for number in numbers("journal") {
        let request = from_trace(connection, number, sound)?;
        rebuilt.extend(request.map(|request| Fact::Request(Arc::new(request))));
    }
    for number in numbers("warnings") {
        let first = requests(sound).chain(requests(&rebuilt)).find(|it| it.number == number);
        let warning = |id| Fact::Warning(Warning::new(number, id));
        rebuilt.extend(first.and_then(|it| it.id).map(warning));
    }
    Ok(rebuilt)
}

fn requests(facts: &[Fact]) -> impl Iterator<Item = &Request> {
    facts.iter().filter_map(|fact| if let Fact::Request(it) = fact { Some(&**it) } else { None })
}

/// A CBC's write or Stop. The gateway's own requests follow from these again.
fn from_trace(connection: &Connection, number: u64, sound: &[Fact]) -> Result<Option<Request>> {
    let sql = "SELECT * FROM requests WHERE number = ?1";
    let traced =
        Sieve::new(connection).rows("requests", sql, [number as i64], trace::request)?.pop();
    let Some(traced) = traced else { return Ok(None) };
    let Some(Asked { mut action, enb, tais, area, send_indication }) = trace::asked(&traced) else {
        return Ok(None);
    };
    if let Action::Write(write) = &mut action {
        let begun = sound.iter().filter_map(|fact| match fact {
            Fact::Warning(own) if Some(own.id) == traced.warning => Some(own.number),
            _ => None,
        });
        write.warning = begun.filter(|own| *own <= number).max().unwrap_or(number);
    }
    let sql = "SELECT * FROM journal WHERE request = ?1";
    let left = |row: &Row| {
        Ok((moment(row, "at_us").ok(), position(row, "position").ok(), origin(row).ok()))
    };
    let (at, position, origin) =
        all(connection, sql, [number as i64], left)?.pop().unwrap_or_default();
    let before = requests(sound).filter(|it| it.number < number).max_by_key(|it| it.position);
    let at = at.or(before.map(|it| it.at)).unwrap_or(Moment(1));
    let next = Position(before.map_or(0, |it| it.position.0 + 1)).max(at.into());
    Ok(Some(Request {
        number,
        position: position.unwrap_or(next),
        origin: origin.flatten(),
        scope: Scope::of(enb, tais.as_deref()),
        area: area.into(),
        send_indication,
        ..Request::new(at, traced.cbc, traced.warning, action)
    }))
}
