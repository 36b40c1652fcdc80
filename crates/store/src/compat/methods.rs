//! The methods that newer ones have replaced.

use std::path::Path;

use pwsgw_core::record::{Gaps, Record, Shelf};
use pwsgw_core::view::WarningView;
use pwsgw_proto::WarningId;

use crate::compat::rows;
use crate::database::{Database, Opened};
use crate::entry::Entry;
use crate::error::Error;
use crate::reader::{Filter, Reader, StoredCell};
use crate::sql::{all, id_columns, number};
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
}

impl Writer {
    #[deprecated = "use `store`"]
    pub fn write(&self, records: impl IntoIterator<Item = Record>) -> bool {
        self.store(records.into_iter().map(Entry::Record))
    }
}

impl Reader {
    #[deprecated = "use `warnings`"]
    pub fn warning_ids(&self, filter: Filter<'_>) -> Result<Vec<WarningId>, Error> {
        let (mut seen, all) = (std::collections::BTreeSet::new(), self.warnings(filter)?);
        Ok(all.into_iter().map(|(_, id)| id).filter(|id| seen.insert(*id)).collect())
    }

    #[deprecated = "use `with_id`"]
    pub fn warning(&self, id: WarningId) -> Result<Option<Listed>, Error> {
        let Some(last) = self.with_id(id)?.pop() else { return Ok(None) };
        let sql = "SELECT number FROM requests WHERE message_id = ?1 AND serial = ?2
                   AND procedure = 'write-replace' ORDER BY cause = 0, number";
        let writes =
            all(self.connection(), sql, id_columns(Some(id)), |row| number(row, "number"))?;
        let (request, summary) =
            (*writes.last().unwrap_or(&last.number), last.summary.map(|it| it.view));
        Ok(Some(Listed { id, request, is_refused: last.is_refused, summary }))
    }

    #[deprecated = "use `with_id` and `cells`"]
    pub fn airings(&self, id: WarningId) -> Result<Vec<(WarningView, Gaps)>, Error> {
        let ended = self.with_id(id)?.into_iter().filter_map(|it| it.summary);
        let gaps = |cells: Vec<_>| cells.into_iter().filter(|it: &StoredCell| it.coverage.is_gap());
        ended
            .map(|it| {
                Ok((
                    it.view,
                    gaps(self.cells(it.number)?).map(|it| (it.enb, it.coverage)).collect(),
                ))
            })
            .collect()
    }
}
