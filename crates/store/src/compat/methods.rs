//! The methods that newer ones have replaced.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use pwsgw_core::record::{Gaps, Record, Shelf};
use pwsgw_core::view::WarningView;
use pwsgw_proto::WarningId;

use crate::compat::rows;
use crate::database::{Database, Opened};
use crate::entry::Entry;
use crate::error::Error;
use crate::reader::{Filter, Reader, StoredWarning};
use crate::sql::id_columns;
use crate::tables::target_sets;
use crate::upkeep::Limits;
use crate::worker::{News, Report};
use crate::writer::Writer;

#[deprecated = "see `Database::resume`"]
#[derive(Debug, Default)]
pub struct Saved {
    pub rows: Vec<(Shelf, u64, Vec<u8>)>,
    pub last_request: u64,
    pub stamp: Option<Vec<u8>>,
    pub is_sealed: bool,
    pub set_aside: Option<String>,
}

#[deprecated = "see `Reader::warnings`"]
#[derive(Clone, Debug, PartialEq)]
pub struct Listed {
    pub id: WarningId,
    /// Its last write that was accepted, or else its last.
    pub request: u64,
    pub is_refused: bool,
    pub summary: Option<WarningView>,
}

impl Database {
    #[deprecated = "use `resume`"]
    pub fn open(path: &Path) -> Result<(Self, Saved), Error> {
        let (database, Opened { stored, stamp, is_sealed, set_aside }) = Self::resume(path)?;
        let (rows, last_request) =
            (rows::read(database.connection(), stored.facts)?, stored.last_request);
        Ok((database, Saved { rows, last_request, stamp, is_sealed, set_aside }))
    }

    #[deprecated = "use `store`"]
    pub fn write(&mut self, records: &[Record], stamp: &[u8]) -> Result<(), Error> {
        self.store(&Vec::from_iter(records.iter().cloned().map(Entry::Record)), stamp)
    }

    /// Deletes a few requests from before a time, and says whether there may be more.
    #[deprecated = "the `Writer` prunes, by a clock that cannot be set wrong"]
    pub fn prune(&mut self, before_unix_ms: i64) -> Result<bool, Error> {
        let oldest = "SELECT number FROM requests WHERE received_ms < ?1 LIMIT 8";
        let deletions = [
            format!("DELETE FROM outcomes WHERE request IN ({oldest})"),
            format!("DELETE FROM requests WHERE number IN ({oldest})"),
            "DELETE FROM warnings WHERE number IN (SELECT number FROM warnings
             WHERE NOT in_memory AND coalesce(ended_ms, received_ms, 0) < ?1 LIMIT 8)"
                .to_owned(),
        ];
        self.change(false, |connection| {
            let counts = deletions.iter().map(|sql| connection.execute(sql, [before_unix_ms]));
            Ok(counts.sum::<rusqlite::Result<usize>>()? > 0)
        })
    }
}

impl Writer {
    #[deprecated = "use `spawn`"]
    pub fn start(
        database: Database,
        retention: Duration,
        stamp: impl Fn() -> Vec<u8> + Send + 'static,
        tell: impl Fn(News) + Send + 'static,
    ) -> std::io::Result<Self> {
        Self::spawn(database, Limits::new(retention, None), stamp, move |report| {
            if let Report::News(news) = report {
                tell(news);
            }
        })
    }

    #[deprecated = "use `set_limits`"]
    pub fn set_retention(&self, retention: Duration) {
        self.set_limits(Limits::new(retention, None));
    }

    #[deprecated = "use `store`"]
    pub fn write(&self, records: impl IntoIterator<Item = Record>) -> bool {
        self.store(records.into_iter().map(Entry::Record))
    }
}

impl Reader {
    /// Oldest first.
    fn with_id(&self, id: WarningId) -> Result<Vec<StoredWarning>, Error> {
        let sql =
            "SELECT number FROM warnings WHERE message_id = ?1 AND serial = ?2 ORDER BY number";
        let numbers = self.select(sql, id_columns(Some(id)))?;
        numbers.into_iter().filter_map(|number| self.numbered(number).transpose()).collect()
    }

    #[deprecated = "use `warnings`"]
    pub fn warning_ids(&self, filter: Filter<'_>) -> Result<Vec<WarningId>, Error> {
        let with_tai = self.warnings(Filter { enb: None, ..filter }, None, 0, usize::MAX)?.0;
        let is_unplaced = filter.tai.is_none() && filter.state.is_none_or(|it| it == "accepted");
        let mut numbers =
            [with_tai, if is_unplaced { self.in_memory()? } else { Vec::new() }].concat();
        numbers.sort_unstable();
        let (mut seen, mut ids) = (BTreeSet::new(), Vec::new());
        for number in numbers.into_iter().rev() {
            let Some(StoredWarning { id, .. }) = self.numbered(number)? else { continue };
            let enbs = || target_sets::traced_enbs(self.connection(), id, 0..=i64::MAX);
            let has_enb =
                filter.enb.map_or(Ok(true), |is_it| enbs().map(|it| it.iter().any(is_it)));
            ids.extend((has_enb? && seen.insert(id)).then_some(id));
        }
        Ok(ids)
    }

    #[deprecated = "use `last_with_id`"]
    pub fn warning(&self, id: WarningId) -> Result<Option<Listed>, Error> {
        let Some(last) = self.with_id(id)?.pop() else { return Ok(None) };
        let sql = "SELECT number FROM requests WHERE message_id = ?1 AND serial = ?2
                   AND procedure = 'write-replace' ORDER BY cause = 0, number";
        let writes = self.select(sql, id_columns(Some(id)))?;
        let (request, summary) =
            (*writes.last().unwrap_or(&last.number), last.summary.map(|it| it.view));
        Ok(Some(Listed { id, request, is_refused: last.is_refused, summary }))
    }

    #[deprecated = "use `next_with_id` and `cells`"]
    pub fn airings(&self, id: WarningId) -> Result<Vec<(WarningView, Gaps)>, Error> {
        let mut airings = Vec::new();
        for ended in self.with_id(id)?.into_iter().filter_map(|it| it.summary) {
            let (mut gaps, mut next) = (Gaps::new(), 0);
            while let Some((part, cells)) = self.cells(ended.number, next)? {
                gaps.extend(
                    cells.iter().map(|it| (it.enb, it.coverage)).filter(|it| it.1.is_gap()),
                );
                next = part + 1;
            }
            airings.push((ended.view, gaps));
        }
        Ok(airings)
    }

    /// The requests that name a warning, and the Stop-Alls from its first write until a time.
    #[deprecated = "use `requests_of`, which a step of the clock does not mislead"]
    pub fn numbers_of(&self, id: WarningId, until_unix_ms: i64) -> Result<Vec<u64>, Error> {
        let sql = "SELECT number FROM requests WHERE procedure = 'stop-all' AND received_ms <= ?1";
        let last = self.select(sql, [until_unix_ms])?.into_iter().max().unwrap_or(0);
        self.requests_of(id, (self.span_of(id)?.0.unwrap_or(u64::MAX), last), 0, usize::MAX)
    }
}
