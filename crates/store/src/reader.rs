//! Reads the trace and the warnings, a bounded part at a time. In WAL mode a reader never holds up
//! the writer. A row that cannot be decoded is passed over.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use pwsgw_core::Moment;
use pwsgw_core::fact::{Reason, SiteRecord};
use pwsgw_core::pool::{MemberId, RunId};
use pwsgw_core::record::{Outcomes, Request};
use pwsgw_core::view::{CellCoverage, Progress, WarningSummary};
use pwsgw_inventory::Inventory;
use pwsgw_proto::{GlobalEnbId, MessageId, Tai, WarningId};
use rusqlite::{Connection, OpenFlags, Params, Row, ToSql, params};

use crate::blob;
use crate::damage::{DamagedRow, Sieve};
use crate::error::Error;
use crate::outbox::tables::{self as outbox, Backlog, OwnRun};
use crate::sql::{all, id_columns, micros, number, optional_moment, warning_id};
use crate::tables::{inventories, target_sets, trace, warnings};
use crate::text::{list, one};

/// The rows of the trace are counted in blocks of 2 to the power of this many numbers.
const BLOCK_BITS: u32 = 12;

pub struct Reader {
    connection: Connection,
    report: Box<dyn Fn(DamagedRow) + Send>,
}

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

/// A list that is paged by blocks of numbers, as parts of SQL.
struct Listing<'a> {
    /// The table that counts its rows, and the query for how many each block has, newest first.
    counts: (&'static str, &'a str),
    /// A `FROM` with a `WHERE`, for reading the rows by number and by time.
    by_number: &'a str,
    by_time: &'a str,
    /// What a row must meet to be listed.
    passes: &'a str,
}

impl Listing<'_> {
    /// The query for the blocks' counts, and that for a part of one block.
    ///
    /// The clock may have stepped, so times need not rise with numbers. Each block's earliest and
    /// latest time is looked up, and only a block that the period cuts through is counted anew.
    fn queries(&self, period: Option<RangeInclusive<i64>>) -> (String, String) {
        let Self { counts: (_, counts), by_number, by_time, passes } = *self;
        let part = "ORDER BY number DESC LIMIT ? OFFSET ?";
        let Some((since, until)) = period.map(RangeInclusive::into_inner) else {
            let block =
                format!("BETWEEN :block << {BLOCK_BITS} AND ((:block + 1) << {BLOCK_BITS}) - 1");
            let rows = format!("SELECT number {by_number} AND {passes} AND number {block} {part}");
            return (counts.to_owned(), rows);
        };
        let is_within = format!("received_ms BETWEEN {since} AND {until}");
        let block = format!("number >> {BLOCK_BITS}");
        // Compared with a column's affinity, an expression is not looked up in its index.
        let its_rows = format!("{by_time} AND {block} = +block");
        let counts = format!(
            "SELECT block, iif(
                 (SELECT {is_within} {its_rows} ORDER BY received_ms LIMIT 1)
                     AND (SELECT {is_within} {its_rows} ORDER BY received_ms DESC LIMIT 1),
                 count, (SELECT count(*) {its_rows} AND {is_within} AND {passes})
             ) AS count FROM ({counts}) ORDER BY block DESC"
        );
        let rows = format!("{by_time} AND {passes} AND {block} = :block AND {is_within}");
        (counts, format!("SELECT number {rows} {part}"))
    }
}

fn stored_warning(row: &Row) -> rusqlite::Result<StoredWarning> {
    Ok(StoredWarning {
        number: number(row, "number")?,
        id: warning_id(row)?.unwrap_or_default(),
        is_refused: row.get::<_, String>("state")? == "refused",
        summary: warnings::summary(row)?,
    })
}

fn signed(number: impl TryInto<i64>) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        connection.busy_timeout(Duration::from_secs(2))?;
        Ok(Self { connection, report: Box::new(drop) })
    }

    pub(crate) fn reporting(self, report: impl Fn(DamagedRow) + Send + 'static) -> Self {
        Self { report: Box::new(report), ..self }
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.connection
    }

    pub(crate) fn sifted<T>(
        &self,
        read: impl FnOnce(&Sieve<'_>) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        let sieve = Sieve::new(&self.connection);
        let found = read(&sieve);
        sieve.into_damaged().into_iter().for_each(&self.report);
        Ok(found?)
    }

    pub(crate) fn select(&self, sql: &str, values: impl Params) -> Result<Vec<u64>, Error> {
        Ok(all(&self.connection, sql, values, |row| number(row, "number"))?)
    }

    /// A page of numbers, newest first, and how many there are. Only the blocks on the page are read.
    fn page(
        &self,
        listing: Listing<'_>,
        values: &[&dyn ToSql],
        period: Option<RangeInclusive<i64>>,
        (mut offset, limit): (usize, usize),
    ) -> Result<(Vec<u64>, usize), Error> {
        let (table, (counts, rows)) = (listing.counts.0, listing.queries(period));
        let _snapshot = self.connection.unchecked_transaction()?;
        let counted = |row: &Row| Ok((row.get::<_, i64>(0)?, row.get::<_, u16>("count")?.into()));
        let blocks: Vec<(i64, usize)> =
            self.sifted(|it| it.rows(table, &counts, values, counted))?;
        let mut page = Vec::new();
        for (block, count) in blocks.iter().copied() {
            if offset < count && page.len() < limit {
                let (wanted, skipped) = (signed(limit - page.len()), signed(offset));
                page.extend(
                    self.select(&rows, &*[values, params![block, wanted, skipped]].concat())?,
                );
            }
            offset = offset.saturating_sub(count);
        }
        Ok((page, blocks.iter().map(|(_, count)| count).sum()))
    }

    /// A page of all requests, newest first, and how many there are.
    pub fn numbers(&self, offset: usize, limit: usize) -> Result<(Vec<u64>, usize), Error> {
        self.numbers_received(None, offset, limit)
    }

    /// The same for those that were received in a period, in milliseconds since 1970.
    pub fn numbers_received(
        &self,
        period: Option<RangeInclusive<i64>>,
        offset: usize,
        limit: usize,
    ) -> Result<(Vec<u64>, usize), Error> {
        let listing = Listing {
            counts: (
                "request_counts",
                "SELECT block, count FROM request_counts ORDER BY block DESC",
            ),
            by_number: "FROM requests WHERE true",
            by_time: "FROM requests INDEXED BY requests_by_time WHERE true",
            passes: "true",
        };
        self.page(listing, &[], period, (offset, limit))
    }

    /// A page of the warnings that have left the gateway's memory, or were refused.
    pub fn warnings(
        &self,
        filter: Filter<'_>,
        message_id: Option<MessageId>,
        offset: usize,
        limit: usize,
    ) -> Result<(Vec<u64>, usize), Error> {
        self.warnings_received(None, filter, message_id, offset, limit)
    }

    /// The same for those that were received in a period, in milliseconds since 1970.
    pub fn warnings_received(
        &self,
        period: Option<RangeInclusive<i64>>,
        filter: Filter<'_>,
        message_id: Option<MessageId>,
        offset: usize,
        limit: usize,
    ) -> Result<(Vec<u64>, usize), Error> {
        let mut sets = None;
        if filter.tai.is_some() || filter.enb.is_some() {
            let ids = self.sifted(|sieve| target_sets::search(sieve, filter.tai, filter.enb))?;
            sets = Some(format!("[{}]", list(ids).replace(' ', ",")));
        }
        let passes = "(?2 IS NULL OR state = ?2)
                      AND (?3 IS NULL OR +target_set IN (SELECT value FROM json_each(?3)))";
        let counts = format!(
            "SELECT block, sum(count) AS count FROM warning_counts WHERE message_id = ifnull(?1, -1)
             AND {passes} GROUP BY block ORDER BY block DESC"
        );
        let listing = Listing {
            counts: ("warning_counts", &counts),
            by_number: "FROM warnings INDEXED BY warnings_listed WHERE NOT in_memory",
            by_time: "FROM warnings INDEXED BY warnings_by_time WHERE NOT in_memory",
            passes: &format!("(?1 IS NULL OR message_id = ?1) AND {passes}"),
        };
        let values = params![message_id.map(|id| id.0), filter.state, sets];
        self.page(listing, values, period, (offset, limit))
    }

    /// The numbers of the warnings that the store takes to be in the gateway's memory, oldest first.
    pub fn in_memory(&self) -> Result<Vec<u64>, Error> {
        self.select("SELECT number FROM warnings INDEXED BY warnings_in_memory WHERE in_memory", [])
    }

    pub fn numbered(&self, warning: u64) -> Result<Option<StoredWarning>, Error> {
        let sql = "SELECT * FROM warnings WHERE number = ?1";
        Ok(self.sifted(|it| it.rows("warnings", sql, [signed(warning)], stored_warning))?.pop())
    }

    /// The number of the first warning with an id and serial `after` a number. Those in the gateway's
    /// memory are left out.
    pub fn next_with_id(&self, id: WarningId, after: u64) -> Result<Option<u64>, Error> {
        let sql = "SELECT number FROM warnings INDEXED BY warnings_by_id WHERE message_id = ?1
                   AND serial = ?2 AND number > ?3 AND NOT in_memory ORDER BY number LIMIT 1";
        Ok(self.select(sql, params![id.message_id.0, id.serial.0, signed(after)])?.pop())
    }

    /// The number of the last warning with an id and serial `before` a number.
    #[doc(hidden)]
    pub fn previous_with_id(&self, id: WarningId, before: u64) -> Result<Option<u64>, Error> {
        let sql = "SELECT number FROM warnings INDEXED BY warnings_by_id WHERE message_id = ?1
                   AND serial = ?2 AND number < ?3 ORDER BY number DESC LIMIT 1";
        Ok(self.select(sql, params![id.message_id.0, id.serial.0, signed(before)])?.pop())
    }

    /// The number of the last warning with an id and serial.
    pub fn last_with_id(&self, id: WarningId) -> Result<Option<u64>, Error> {
        let sql = "SELECT number FROM warnings WHERE message_id = ?1 AND serial = ?2
                   ORDER BY in_memory, number DESC LIMIT 1";
        Ok(self.select(sql, id_columns(Some(id)))?.pop())
    }

    /// The sites of a warning that has left memory come in parts. This is the first part from a number
    /// on, with its own number.
    #[doc(hidden)]
    pub fn sites(&self, warning: u64, from: u32) -> Result<Option<(u32, Vec<SiteRecord>)>, Error> {
        let sql = "SELECT rowid, part, sites FROM warning_sites WHERE warning = ?1 AND part >= ?2
                   ORDER BY part LIMIT 1";
        self.sifted(|sieve| {
            let parts = all(&self.connection, sql, params![signed(warning), from], |row| {
                let sites = blob::read(row, "sites", blob::sites::sites);
                let sites =
                    sites.or_else(|it| sieve.note("warning_sites", row, &it).map(|()| None))?;
                Ok(row.get("part").ok().map(|part| (part, sites.unwrap_or_default())))
            });
            Ok(parts?.pop().flatten())
        })
    }

    /// The same, as the cells that count in its totals.
    pub fn cells(&self, warning: u64, from: u32) -> Result<Option<(u32, Vec<StoredCell>)>, Error> {
        let of_site = |SiteRecord { enb, airings, .. }| {
            airings.into_iter().filter_map(move |it| {
                let is_unconfirmed_since_outage = it.reason == Some(Reason::SinceOutage);
                let coverage = it.coverage()?;
                Some(StoredCell { enb, tai: it.tai, coverage, is_unconfirmed_since_outage })
            })
        };
        let cells = |sites: Vec<SiteRecord>| sites.into_iter().flat_map(of_site).collect();
        Ok(self.sites(warning, from)?.map(|(part, sites)| (part, cells(sites))))
    }

    /// The confirmations of a warning over time, as they were last saved.
    pub fn curve(&self, warning: u64) -> Result<Vec<Progress>, Error> {
        let sql = "SELECT number, curve FROM warnings WHERE number = ?1";
        let curve = |row: &Row| blob::read(row, "curve", blob::curve);
        let found = self.sifted(|it| it.rows("warnings", sql, [signed(warning)], curve))?.pop();
        Ok(found.flatten().unwrap_or_default())
    }

    /// The inventory with a digest, or else the last that was stored, with its digest.
    pub fn inventory(&self, digest: Option<u64>) -> Result<Option<(u64, Inventory)>, Error> {
        let _snapshot = self.connection.unchecked_transaction()?;
        self.sifted(|sieve| inventories::read(sieve, digest))
    }

    /// The numbers between which a Stop-All bears on the stored warnings with an id and serial: from
    /// the first write to the last request of those that have left memory.
    pub fn span_of(&self, id: WarningId) -> Result<(Option<u64>, Option<u64>), Error> {
        let sql = "SELECT min(first), max(last) FROM (
            SELECT min(number) AS first, max(iif(in_memory, NULL, ifnull(last_request, 1 << 62))) AS last
            FROM warnings WHERE message_id = ?1 AND serial = ?2 AND state != 'refused'
            UNION ALL SELECT min(number), NULL FROM requests
            WHERE message_id = ?1 AND serial = ?2 AND procedure = 'write-replace' AND cause = 0)";
        let number = |row: &Row, column| row.get::<_, i64>(column).ok().map(|it| it as u64);
        let span = |row: &Row| Ok((number(row, 0), number(row, 1)));
        Ok(self.connection.query_row(sql, id_columns(Some(id)), span)?)
    }

    /// The next `limit` requests `after` a number that name a warning, or are Stop-Alls in a span.
    pub fn requests_of(
        &self,
        id: WarningId,
        (first, last): (u64, u64),
        after: u64,
        limit: usize,
    ) -> Result<Vec<u64>, Error> {
        let sql =
            "SELECT number FROM requests WHERE message_id = ?1 AND serial = ?2 AND number > ?3
                   UNION SELECT number FROM requests INDEXED BY stop_alls
                   WHERE procedure = 'stop-all' AND number > max(?3, ?4) AND number <= ?5
                   ORDER BY number LIMIT ?6";
        let [after, first, last] = [after, first, last].map(signed);
        self.select(sql, params![id.message_id.0, id.serial.0, after, first, last, signed(limit)])
    }

    pub fn request(&self, number: u64) -> Result<Option<Request>, Error> {
        let sql = "SELECT * FROM requests WHERE number = ?1";
        Ok(self.sifted(|it| it.rows("requests", sql, [signed(number)], trace::request))?.pop())
    }

    /// The other member of the pool that a request went through, and its number there.
    #[doc(hidden)]
    pub fn origin(&self, request: u64) -> Result<Option<(MemberId, u64)>, Error> {
        let sql = "SELECT number, member, member_number FROM requests WHERE number = ?1 AND member NOT NULL";
        let origin = |row: &Row| Ok((one(row, "member")?, number(row, "member_number")?));
        Ok(self.sifted(|it| it.rows("requests", sql, [signed(request)], origin))?.pop())
    }

    /// The gateway's runs in a pool, oldest first.
    #[doc(hidden)]
    pub fn own_runs(&self) -> Result<Vec<OwnRun>, Error> {
        self.sifted(outbox::runs)
    }

    /// When the last write or Stop of a CBC or the operator came that the journal has from before a moment.
    #[doc(hidden)]
    pub fn last_decision(&self, before: Moment) -> Result<Option<Moment>, Error> {
        let sql = "SELECT max(at_us) AS last FROM journal WHERE NOT is_own AND at_us < ?1";
        let last = |row: &Row| Ok(optional_moment(row, "last").ok().flatten());
        Ok(self.connection.query_row(sql, [micros(before)], last)?)
    }

    /// A run's next entries `after` one, of about so many `bytes` together.
    #[doc(hidden)]
    pub fn outbox(&self, run: RunId, after: u64, bytes: u64) -> Result<Vec<outbox::Row>, Error> {
        self.sifted(|sieve| outbox::rows(sieve, run, after, bytes))
    }

    #[doc(hidden)]
    pub fn backlog(&self, run: RunId, after: u64) -> Result<Backlog, Error> {
        Ok(outbox::backlog(&self.connection, run, after)?)
    }

    /// Visits a request's outcomes in the order in which they were recorded.
    pub fn each_outcome(&self, request: u64, mut visit: impl FnMut(Outcomes)) -> Result<(), Error> {
        let sql = "SELECT rowid, * FROM outcomes WHERE request = ?1 ORDER BY rowid";
        let read = |row: &Row| trace::outcomes(row).map(&mut visit);
        self.sifted(|sieve| sieve.rows("outcomes", sql, [signed(request)], read)).map(drop)
    }

    /// All of them at once.
    pub fn outcomes(&self, request: u64) -> Result<Vec<Outcomes>, Error> {
        let mut all = Vec::new();
        self.each_outcome(request, |outcomes| all.push(outcomes)).map(|()| all)
    }
}
