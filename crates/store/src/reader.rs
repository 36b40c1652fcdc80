//! Reads the trace. In WAL mode a reader never holds up the writer.

use std::path::Path;
use std::time::Duration;

use pwsgw_core::record::{Gaps, Outcomes, Procedure, Request, Targets};
use pwsgw_core::view::WarningView;
use pwsgw_proto::{GlobalEnbId, Tai, WarningId};
use rusqlite::types::Type;
use rusqlite::{Connection, OpenFlags, OptionalExtension, Row, params};
use serde::de::DeserializeOwned;

use crate::Error;

pub struct Reader(Connection);

/// A warning in the store.
#[derive(Clone, Debug, PartialEq)]
pub struct Listed {
    pub id: WarningId,
    /// Its last write that was accepted, or else its last.
    pub request: u64,
    pub is_refused: bool,
    /// How it ended, once it has left the gateway's memory.
    pub summary: Option<WarningView>,
}

/// Which warnings to list.
#[derive(Clone, Copy, Default)]
pub struct Filter<'a> {
    /// `refused`, or a state in which a warning can end.
    pub state: Option<&'a str>,
    pub tai: Option<&'a dyn Fn(&Tai) -> bool>,
    pub enb: Option<&'a dyn Fn(&GlobalEnbId) -> bool>,
}

fn unreadable(
    column: usize,
    error: impl Into<Box<dyn std::error::Error + Send + Sync>>,
) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(column, Type::Blob, error.into())
}

fn blob<T: DeserializeOwned>(row: &Row, column: usize) -> rusqlite::Result<Option<T>> {
    let bytes =
        row.get_ref(column)?.as_blob_or_null().map_err(|error| unreadable(column, error))?;
    bytes.map(postcard::from_bytes).transpose().map_err(|error| unreadable(column, error))
}

fn listed(row: &Row) -> rusqlite::Result<Listed> {
    Ok(Listed {
        id: WarningId::new(row.get(0)?, row.get(1)?),
        request: row.get::<_, i64>(2)? as u64,
        is_refused: row.get::<_, String>(3)? == "refused",
        summary: blob(row, 4)?,
    })
}

fn request(row: &Row) -> rusqlite::Result<Request> {
    let (id, serial): (Option<u16>, Option<u16>) = (row.get(4)?, row.get(5)?);
    Ok(Request {
        number: row.get::<_, i64>(0)? as u64,
        received_unix_ms: row.get(1)?,
        cbc: row.get::<_, String>(2)?.into(),
        procedure: Procedure::from_name(&row.get::<_, String>(3)?)
            .ok_or_else(|| unreadable(3, "no such procedure"))?,
        warning: id.zip(serial).map(|(id, serial)| WarningId::new(id, serial)),
        cause: row.get(6)?,
        reason: row.get(7)?,
        pdu: row.get::<_, Vec<u8>>(8)?.into(),
        targets: blob(row, 9)?.unwrap_or_default(),
    })
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        connection.busy_timeout(Duration::from_secs(2))?;
        Ok(Self(connection))
    }

    /// The ids of the warnings that pass a filter, newest first.
    pub fn warning_ids(&self, filter: Filter<'_>) -> Result<Vec<WarningId>, Error> {
        let mut query = self.0.prepare(
            "SELECT message_id, serial, CASE WHEN ?2 THEN tais END FROM warnings
             WHERE ?1 IS NULL OR state = ?1 ORDER BY request DESC",
        )?;
        let (mut rows, mut ids) =
            (query.query(params![filter.state, filter.tai.is_some()])?, Vec::new());
        while let Some(row) = rows.next()? {
            let id = WarningId::new(row.get(0)?, row.get(1)?);
            let tais: Vec<Tai> = blob(row, 2)?.unwrap_or_default();
            if filter.tai.is_none_or(|is_it| tais.iter().any(is_it))
                && filter.enb.map_or(Ok(true), |is_it| self.was_for(id, is_it))?
            {
                ids.push(id);
            }
        }
        Ok(ids)
    }

    fn was_for(&self, id: WarningId, is_it: &dyn Fn(&GlobalEnbId) -> bool) -> Result<bool, Error> {
        let mut query = self.0.prepare_cached(
            "SELECT targets FROM requests WHERE message_id = ?1 AND serial = ?2 AND procedure IN ('write-replace', 'resend')",
        )?;
        for targets in
            query.query_map([id.message_id.0, id.serial.0], |row| blob::<Targets>(row, 0))?
        {
            if targets?.is_some_and(|targets| targets.sent.iter().chain(&targets.absent).any(is_it))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn warning(&self, id: WarningId) -> Result<Option<Listed>, Error> {
        let sql = "SELECT message_id, serial, request, state, summary FROM warnings WHERE message_id = ?1 AND serial = ?2";
        Ok(self
            .0
            .prepare_cached(sql)?
            .query_row([id.message_id.0, id.serial.0], listed)
            .optional()?)
    }

    /// Each time that a warning has ended and left memory, oldest first.
    pub fn airings(&self, id: WarningId) -> Result<Vec<(WarningView, Gaps)>, Error> {
        let mut query = self.0.prepare("SELECT summary, gaps FROM airings WHERE message_id = ?1 AND serial = ?2 ORDER BY request")?;
        let airings = query.query_map([id.message_id.0, id.serial.0], |row| {
            Ok(blob(row, 0)?.zip(blob(row, 1)?))
        })?;
        Ok(airings.filter_map(Result::transpose).collect::<Result<_, _>>()?)
    }

    /// The requests that name a warning, and the Stop-Alls from its first write until a time.
    pub fn numbers_of(&self, id: WarningId, until_unix_ms: i64) -> Result<Vec<u64>, Error> {
        let mut query = self.0.prepare(
            "SELECT number FROM requests WHERE message_id = ?1 AND serial = ?2
             UNION SELECT number FROM requests WHERE procedure = 'stop-all' AND received_ms <= ?3 AND number > (
                 SELECT min(number) FROM requests
                 WHERE message_id = ?1 AND serial = ?2 AND procedure = 'write-replace' AND cause = 0)
             ORDER BY number",
        )?;
        let numbers = query
            .query_map(params![id.message_id.0, id.serial.0, until_unix_ms], |row| {
                Ok(row.get::<_, i64>(0)? as u64)
            })?;
        Ok(numbers.collect::<Result<_, _>>()?)
    }

    /// A page of all requests, newest first, and how many there are.
    pub fn numbers(&self, offset: usize, limit: usize) -> Result<(Vec<u64>, usize), Error> {
        let total: i64 = self.0.query_row("SELECT count(*) FROM requests", [], |row| row.get(0))?;
        let mut query = self
            .0
            .prepare("SELECT number FROM requests ORDER BY number DESC LIMIT ?1 OFFSET ?2")?;
        let page = [limit, offset].map(|count| i64::try_from(count).unwrap_or(i64::MAX));
        let numbers = query.query_map(page, |row| Ok(row.get::<_, i64>(0)? as u64))?;
        Ok((numbers.collect::<Result<_, _>>()?, total as usize))
    }

    pub fn request(&self, number: u64) -> Result<Option<Request>, Error> {
        let mut query = self.0.prepare_cached("SELECT * FROM requests WHERE number = ?1")?;
        Ok(query.query_row([number as i64], request).optional()?)
    }

    /// In the order in which they were recorded.
    pub fn outcomes(&self, request: u64) -> Result<Vec<Outcomes>, Error> {
        let mut query =
            self.0.prepare_cached("SELECT enbs FROM outcomes WHERE request = ?1 ORDER BY rowid")?;
        let outcomes =
            query.query_map([request as i64], |row| Ok(blob(row, 0)?.unwrap_or_default()))?;
        Ok(outcomes.collect::<Result<_, _>>()?)
    }
}
