//! Reads the trace and the warnings. In WAL mode a reader never holds up the writer.

use std::path::Path;
use std::time::Duration;

use pwsgw_core::record::{Outcomes, Request};
use pwsgw_core::view::{CellCoverage, WarningSummary};
use pwsgw_proto::{GlobalEnbId, Tai, WarningId};
use rusqlite::{Connection, OpenFlags, Row, params};

use crate::blob;
use crate::error::Error;
use crate::sql::{all, id_columns, number, warning_id};
use crate::tables::{trace, warnings};
use crate::text::items;

pub struct Reader(Connection);

/// A warning in the store. Several may have the same id and serial.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StoredWarning {
    /// That of its first write, or of its last refusal.
    pub number: u64,
    pub id: WarningId,
    pub is_refused: bool,
    /// How it ended, once it has left the gateway's memory.
    pub summary: Option<WarningSummary>,
}

/// How a warning stood in a cell as it left the gateway's memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StoredCell {
    pub enb: GlobalEnbId,
    pub tai: Option<Tai>,
    pub coverage: CellCoverage,
    pub is_unconfirmed_since_outage: bool,
}

/// Which warnings to list.
#[derive(Clone, Copy, Default)]
pub struct Filter<'a> {
    /// `refused`, or a state in which a warning can end.
    pub state: Option<&'a str>,
    pub tai: Option<&'a dyn Fn(&Tai) -> bool>,
    pub enb: Option<&'a dyn Fn(&GlobalEnbId) -> bool>,
}

fn stored_warning(row: &Row) -> rusqlite::Result<StoredWarning> {
    Ok(StoredWarning {
        number: number(row, "number")?,
        id: warning_id(row)?.unwrap_or_default(),
        is_refused: row.get::<_, String>("state")? == "refused",
        summary: warnings::summary(row)?,
    })
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        connection.busy_timeout(Duration::from_secs(2))?;
        Ok(Self(connection))
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.0
    }

    /// The number and the id of each warning that passes a filter, newest first.
    pub fn warnings(&self, filter: Filter<'_>) -> Result<Vec<(u64, WarningId)>, Error> {
        let sql = "SELECT number, message_id, serial, received_ms, ended_ms, CASE WHEN ?2 THEN tais END AS tais
                   FROM warnings AS it WHERE (?1 IS NULL OR state = ?1) AND NOT (in_memory AND EXISTS (
                       SELECT 1 FROM warnings
                       WHERE message_id = it.message_id AND serial = it.serial AND number < it.number))
                   ORDER BY received_ms DESC, number DESC";
        let found = all(&self.0, sql, params![filter.state, filter.tai.is_some()], |row| {
            let tais: Vec<Tai> = items(row, "tais")?;
            let passes = filter.tai.is_none_or(|is_it| tais.iter().any(is_it))
                && filter.enb.map_or(Ok(true), |is_it| self.was_for(row, is_it))?;
            Ok(passes.then_some((number(row, "number")?, warning_id(row)?.unwrap_or_default())))
        });
        Ok(found?.into_iter().flatten().collect())
    }

    fn was_for(
        &self,
        warning: &Row,
        is_it: &dyn Fn(&GlobalEnbId) -> bool,
    ) -> rusqlite::Result<bool> {
        let sql = "SELECT targets FROM requests WHERE message_id = ?1 AND serial = ?2
                   AND procedure IN ('write-replace', 'resend')
                   AND received_ms BETWEEN ifnull(?3 - 1000, 0) AND ifnull(?4 + 1000, received_ms)";
        let (id, serial) = id_columns(warning_id(warning)?);
        let (from, to): (Option<i64>, Option<i64>) =
            (warning.get("received_ms")?, warning.get("ended_ms")?);
        let has_it = all(&self.0, sql, params![id, serial, from, to], |row| {
            let targets = blob::read(row, "targets", blob::targets)?.unwrap_or_default();
            Ok(targets.sent.iter().chain(&targets.absent).any(is_it))
        });
        Ok(has_it?.contains(&true))
    }

    pub fn numbered(&self, warning: u64) -> Result<Option<StoredWarning>, Error> {
        Ok(all(
            &self.0,
            "SELECT * FROM warnings WHERE number = ?1",
            [warning as i64],
            stored_warning,
        )?
        .pop())
    }

    /// Oldest first.
    pub fn with_id(&self, id: WarningId) -> Result<Vec<StoredWarning>, Error> {
        let sql = "SELECT * FROM warnings WHERE message_id = ?1 AND serial = ?2 ORDER BY number";
        Ok(all(&self.0, sql, id_columns(Some(id)), stored_warning)?)
    }

    /// The cells of a warning that has left memory, by eNB.
    pub fn cells(&self, warning: u64) -> Result<Vec<StoredCell>, Error> {
        let sql = "SELECT cells FROM warning_cells WHERE warning = ?1";
        let cells =
            all(&self.0, sql, [warning as i64], |row| blob::read(row, "cells", blob::cells))?;
        let stored = |(enb, tai, coverage, is_unconfirmed_since_outage)| StoredCell {
            enb,
            tai,
            coverage,
            is_unconfirmed_since_outage,
        };
        Ok(cells.into_iter().flatten().flatten().map(stored).collect())
    }

    /// The requests that name a warning, and the Stop-Alls from its first write until a time.
    pub fn numbers_of(&self, id: WarningId, until_unix_ms: i64) -> Result<Vec<u64>, Error> {
        let sql = "SELECT number FROM requests WHERE message_id = ?1 AND serial = ?2
             UNION SELECT number FROM requests WHERE procedure = 'stop-all' AND received_ms <= ?3 AND number > (
                 SELECT min(number) FROM requests
                 WHERE message_id = ?1 AND serial = ?2 AND procedure = 'write-replace' AND cause = 0)
             ORDER BY number";
        let values = params![id.message_id.0, id.serial.0, until_unix_ms];
        Ok(all(&self.0, sql, values, |row| number(row, "number"))?)
    }

    /// A page of all requests, newest first, and how many there are.
    pub fn numbers(&self, offset: usize, limit: usize) -> Result<(Vec<u64>, usize), Error> {
        let total: i64 = self.0.query_row("SELECT count(*) FROM requests", [], |row| row.get(0))?;
        let sql = "SELECT number FROM requests ORDER BY number DESC LIMIT ?1 OFFSET ?2";
        let page = [limit, offset].map(|count| i64::try_from(count).unwrap_or(i64::MAX));
        Ok((all(&self.0, sql, page, |row| number(row, "number"))?, total as usize))
    }

    pub fn request(&self, number: u64) -> Result<Option<Request>, Error> {
        let sql = "SELECT * FROM requests WHERE number = ?1";
        Ok(all(&self.0, sql, [number as i64], trace::request)?.pop())
    }

    /// In the order in which they were recorded.
    pub fn outcomes(&self, request: u64) -> Result<Vec<Outcomes>, Error> {
        let sql = "SELECT * FROM outcomes WHERE request = ?1 ORDER BY rowid";
        Ok(all(&self.0, sql, [request as i64], trace::outcomes)?)
    }
}
