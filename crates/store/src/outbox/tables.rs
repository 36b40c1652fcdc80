//! `own_runs` and `outbox`.

use std::time::Duration;

use pwsgw_core::Moment;
use pwsgw_core::pool::{Body, Entry, MemberId, RunId, Sample};
use rusqlite::{Connection, OptionalExtension, Result, params};

use crate::damage::Sieve;
use crate::outbox::Content;
use crate::sql::{all, micros, moment, number, optional_moment, run};
use crate::tables::trace;
use crate::text::one;

/// A replica that is further behind than this would lack what no member can ship again.
const KEPT_AFTER_SHIPPING: Duration = Duration::from_secs(3600);
/// That time counts from when an entry was stored, unless it has waited for longer than this.
const LATE_AFTER: Duration = Duration::from_secs(60);

/// The run that the gateway is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ThisRun {
    pub run: RunId,
    pub member: MemberId,
    pub started: Moment,
    /// The gateway's clock has carried on exactly from the run before.
    pub is_continuous: bool,
}

/// This run, or an earlier one with this store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OwnRun {
    pub this: ThisRun,
    pub last_entry: u64,
    pub decisions: u64,
    pub shipped: u64,
    /// How many of its entries are still here.
    pub entries: u64,
    pub sample: Option<Sample>,
}

impl OwnRun {
    pub fn new(this: ThisRun) -> Self {
        Self { this, last_entry: 0, decisions: 0, shipped: 0, entries: 0, sample: None }
    }
}

/// How far the store has got with this run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How often it has been handed requests with their entries, and how many of those are on disk.
    pub handed: u64,
    pub written: u64,
    /// The last entry on disk.
    pub last_entry: u64,
}

/// The database has a run's entries up to one, and its clock stood so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shipped {
    pub run: ThisRun,
    pub entry: u64,
    pub sample: Option<Sample>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    pub entry: u64,
    pub at: Moment,
    pub decision: Option<u64>,
    pub content: Content,
}

/// The entries that wait to be shipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backlog {
    pub entries: u64,
    pub bytes: u64,
    pub oldest: Option<Moment>,
}

impl Backlog {
    pub fn with(self, more: Self) -> Self {
        let oldest = self.oldest.into_iter().chain(more.oldest).min();
        Self { entries: self.entries + more.entries, bytes: self.bytes + more.bytes, oldest }
    }
}

fn put_run(connection: &Connection, it: &ThisRun) -> Result<()> {
    let sql = "INSERT OR IGNORE INTO own_runs (run, member, started_us, is_continuous) VALUES (?, ?, ?, ?)";
    let (id, member) = (it.run.0 as i64, it.member.to_string());
    run(connection, sql, params![id, member, micros(it.started), it.is_continuous])
}

pub(crate) fn put_entry(
    connection: &Connection,
    (this, entry): (&ThisRun, u64),
    it: &Entry,
    age: i64,
) -> Result<()> {
    let (mut traced, mut request) = (None, 0);
    if let Body::Request(shared) = &it.body {
        request = shared.record.number as i64;
        // One that is restated from the journal takes the rest of its record from the trace.
        let sql = "SELECT * FROM requests WHERE number = ?1";
        let find = || Sieve::new(connection).rows("requests", sql, [request], trace::request);
        if let Some(mut record) =
            shared.record.pdu.is_empty().then(find).transpose()?.and_then(|mut it| it.pop())
        {
            let mut shared = shared.clone();
            record.targets.sent = std::mem::take(&mut shared.record.targets.sent);
            shared.record = record;
            traced = Some(Body::Request(shared));
        }
    }
    let Content { kind, head, bulk } = Content::of(traced.as_ref().unwrap_or(&it.body));
    // When room is short, the answers go first and what the CBCs have asked for goes last.
    let worth = u8::from(!matches!(it.body, Body::Answers(_))) + u8::from(it.decision.is_some());
    let (id, entry, decision) = (this.run.0 as i64, entry as i64, it.decision.map(|it| it as i64));
    let bytes = (64 + head.len() + bulk.len()) as i64;
    put_run(connection, this)?;
    let sql = "INSERT INTO outbox VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    run(
        connection,
        sql,
        params![id, entry, bytes, worth, age, micros(it.at), decision, kind, head, bulk],
    )?;
    let sql = "UPDATE own_runs SET last_entry = ?2, last_request = max(last_request, ?3),
               entries = entries + 1, bytes = bytes + ?4, decisions = max(decisions, ?5) WHERE run = ?1";
    run(connection, sql, [id, entry, request, bytes, decision.unwrap_or(0)])
}

pub(crate) fn put_shipped(connection: &Connection, it: &Shipped, age: i64) -> Result<()> {
    let sql = "UPDATE own_runs SET shipped = ?2, sample_us = ifnull(?3, sample_us),
               sample_database_us = ifnull(?4, sample_database_us),
               sample_error_us = ifnull(?5, sample_error_us),
               shipped_late_at = iif((
                   SELECT stored_at FROM outbox WHERE run = ?1 AND entry > own_runs.shipped AND entry <= ?2
                   ORDER BY entry LIMIT 1) < ?6, ?7, shipped_late_at)
               WHERE run = ?1";
    let late = age - LATE_AFTER.as_millis() as i64;
    let (at, time) = it.sample.map(|it| (micros(it.at), it.unix_micros)).unzip();
    let error = it.sample.map(|it| it.error as i64);
    put_run(connection, &it.run)?;
    run(connection, sql, params![it.run.run.0 as i64, it.entry as i64, at, time, error, late, age])
}

/// Oldest first.
pub(crate) fn runs(sieve: &Sieve<'_>) -> Result<Vec<OwnRun>> {
    sieve.rows("own_runs", "SELECT rowid, * FROM own_runs ORDER BY rowid", [], |row| {
        let (run, member) = (RunId(number(row, "run")?), one(row, "member")?);
        let (started, is_continuous) = (moment(row, "started_us")?, row.get("is_continuous")?);
        let sample = |at| -> Result<Sample> {
            let (unix_micros, error) =
                (row.get("sample_database_us")?, number(row, "sample_error_us")?);
            Ok(Sample { at, unix_micros, error })
        };
        Ok(OwnRun {
            this: ThisRun { run, member, started, is_continuous },
            last_entry: number(row, "last_entry")?,
            decisions: number(row, "decisions")?,
            shipped: number(row, "shipped")?,
            entries: number(row, "entries")?,
            sample: optional_moment(row, "sample_us")?.map(sample).transpose()?,
        })
    })
}

/// The last request that any run has handed to the pool.
pub(crate) fn last_request(connection: &Connection) -> Result<u64> {
    let sql = "SELECT ifnull(max(last_request), 0) AS last FROM own_runs";
    Ok(connection.query_row(sql, [], |row| Ok(number(row, "last")))?.unwrap_or(0))
}

/// A run's next entries `after` one, of about so many `bytes` together.
pub(crate) fn rows(sieve: &Sieve<'_>, run: RunId, after: u64, bytes: u64) -> Result<Vec<Row>> {
    let sql = "SELECT * FROM outbox WHERE run = ?1 AND entry IN (
                   SELECT entry FROM (
                       SELECT entry, sum(bytes) OVER (ORDER BY entry) - bytes AS before FROM (
                           SELECT entry, bytes FROM outbox WHERE run = ?1 AND entry > ?2
                           ORDER BY entry LIMIT 2048))
                   WHERE before < ?3)
               ORDER BY entry";
    sieve.rows("outbox", sql, [run.0, after, bytes].map(|it| it as i64), |row| {
        let content =
            Content { kind: row.get("kind")?, head: row.get("head")?, bulk: row.get("bulk")? };
        let decision = row.get::<_, Option<i64>>("decision")?.map(|it| it as u64);
        Ok(Row { entry: number(row, "entry")?, at: moment(row, "at_us")?, decision, content })
    })
}

pub(crate) fn backlog(connection: &Connection, run: RunId, after: u64) -> Result<Backlog> {
    let sql = "SELECT count(*) AS entries, max(cast(total(bytes) AS integer), 0) AS bytes, (
                   SELECT at_us FROM outbox WHERE run = ?1 AND entry > ?2 ORDER BY entry LIMIT 1
               ) AS oldest FROM outbox WHERE run = ?1 AND entry > ?2";
    let read = |row: &rusqlite::Row| {
        let (entries, bytes) = (number(row, "entries")?, number(row, "bytes")?);
        // A damaged row is set aside when its turn to be shipped comes.
        Ok(Backlog { entries, bytes, oldest: optional_moment(row, "oldest").unwrap_or(None) })
    };
    Ok(all(connection, sql, [run.0 as i64, after as i64], read)?.pop().unwrap_or_default())
}

pub(crate) fn bytes(connection: &Connection) -> Result<u64> {
    let sql = "SELECT cast(total(bytes) AS integer) FROM own_runs";
    Ok(connection.prepare_cached(sql)?.query_row([], |row| row.get::<_, i64>(0))?.max(0) as u64)
}

/// The next entry to delete, if there are more than `most` bytes or it has long been shipped, and whether
/// it has been. A run's last decision stays, since it shows the others that earlier ones are missing.
pub(crate) fn next_to_drop(
    connection: &Connection,
    most: u64,
    age: i64,
) -> Result<Option<(i64, bool)>> {
    let first = |sql, age: i64| {
        connection.prepare_cached(sql)?.query_row([age], |row| row.get(0)).optional()
    };
    let is_full = bytes(connection)? > most;
    // Nobody ships an entry whose run has been set aside as damaged.
    let shipped = "SELECT id FROM (SELECT id, run, entry, stored_at FROM outbox ORDER BY id LIMIT 1)
                   LEFT JOIN own_runs USING (run)
                   WHERE shipped ISNULL OR entry <= shipped AND max(stored_at, shipped_late_at) < ?1";
    let before = if is_full { i64::MAX } else { age - KEPT_AFTER_SHIPPING.as_millis() as i64 };
    let least = "SELECT id FROM outbox AS it INDEXED BY outbox_by_worth WHERE ?1 AND (worth < 2 OR EXISTS (
                     SELECT 1 FROM outbox INDEXED BY outbox_by_worth WHERE worth = 2 AND id > it.id AND run = it.run))
                 ORDER BY worth, id LIMIT 1";
    match first(shipped, before)? {
        None if is_full => Ok(first(least, 1)?.map(|id| (id, false))),
        found => Ok(found.map(|id| (id, true))),
    }
}
