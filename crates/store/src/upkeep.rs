//! What the store does for itself between writes: it prunes, gives room back and checkpoints.

use std::time::{Duration, Instant};

use pwsgw_core::{Concern, Notice};
use rusqlite::{Connection, OptionalExtension};

use crate::database::Database;
use crate::error::Error;
use crate::outbox::tables as outbox;
use crate::space::{self, Size};
use crate::sql::run;
use crate::tables::inventories;

/// A waiting record must sit out one step of pruning.
const LONGEST_STEP: Duration = Duration::from_millis(3);
const MOST_ROWS: usize = 256;
/// Free pages up to this size stay in the file, and as much is given back in one step.
const SLACK: u64 = 256 << 10;
/// How long a reader may block checkpoints before the operator is told, and between two notices.
const QUIET: Duration = Duration::from_secs(60);

/// The tables that are pruned: the oldest row's age and key, and what deletes it.
const PRUNED: [(&str, &[&str]); 3] = [
    (
        "SELECT stored_at, number FROM requests ORDER BY stored_at LIMIT 1",
        &["DELETE FROM requests WHERE number = ?1", "DELETE FROM outcomes WHERE request = ?1"],
    ),
    (
        "SELECT stored_at, number FROM warnings WHERE NOT in_memory ORDER BY stored_at LIMIT 1",
        &["DELETE FROM warnings WHERE number = ?1"],
    ),
    (
        "SELECT stored_at, rowid FROM damaged_rows ORDER BY rowid LIMIT 1",
        &["DELETE FROM damaged_rows WHERE rowid = ?1"],
    ),
];

/// How much of the trace is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    pub retention: Duration,
    /// Of the database and its log together.
    pub max_bytes: Option<u64>,
    /// Of the entries for a pool.
    pub max_outbox_bytes: u64,
}

impl Limits {
    pub fn new(retention: Duration, max_bytes: Option<u64>) -> Self {
        Self { retention, max_bytes, max_outbox_bytes: u64::MAX }
    }

    /// The outbox leaves most of `max_bytes` to the trace.
    pub fn outbox_bytes(self) -> u64 {
        self.max_bytes.map_or(u64::MAX, |it| it / 4).min(self.max_outbox_bytes)
    }
}

/// The oldest row of the trace.
struct Oldest {
    stored_at: i64,
    key: i64,
    deletions: &'static [&'static str],
}

impl Oldest {
    fn find(connection: &Connection) -> rusqlite::Result<Option<Self>> {
        let mut found = Vec::new();
        for (sql, deletions) in PRUNED {
            let read = |row: &rusqlite::Row| {
                Ok(Self { stored_at: row.get(0).unwrap_or(i64::MAX), key: row.get(1)?, deletions })
            };
            found.extend(connection.prepare_cached(sql)?.query_row([], read).optional()?);
        }
        Ok(found.into_iter().min_by_key(|it| it.stored_at))
    }
}

pub(crate) struct Upkeep {
    limits: Option<Limits>,
    /// Rows in one step. It is less after a failure, as a full disk leaves the log little room.
    rows: usize,
    /// Since when the log has changes that a checkpoint has failed to copy.
    blocked_since: Option<Instant>,
    pub is_checkpointed: bool,
    /// When the operator was last told of `store.max_bytes`, and whether there was a trace then.
    told_of_size: Option<(Instant, bool)>,
    pub notices: Vec<Notice>,
    pub has_dropped_unshipped: bool,
}

impl Upkeep {
    pub fn new() -> Self {
        let (limits, blocked_since, is_checkpointed, told_of_size, notices) = Default::default();
        Self {
            limits,
            rows: MOST_ROWS,
            blocked_since,
            is_checkpointed,
            told_of_size,
            notices,
            has_dropped_unshipped: false,
        }
    }

    /// Says how much will go, before any of it does.
    pub fn set_limits(&mut self, database: &Database, limits: Limits) -> Result<(), Error> {
        if self.limits == Some(limits) {
            return Ok(());
        }
        let (connection, horizon) = (database.connection(), horizon(database, limits));
        space::bound_log(connection, limits.max_bytes)?;
        let count = |sql| connection.query_row(sql, [horizon], |row| row.get::<_, i64>(0));
        let requests = count("SELECT count(*) FROM requests WHERE stored_at < ?1")?;
        let warnings =
            count("SELECT count(*) FROM warnings WHERE NOT in_memory AND stored_at < ?1")?;
        let is_shorter = self.limits.map(|before| limits.retention < before.retention);
        if is_shorter.unwrap_or(requests + warnings > 0) {
            let sql = "SELECT ifnull(sum(count), 0) FROM request_counts";
            let all: i64 = connection.query_row(sql, [], |row| row.get(0))?;
            self.notices.push(Concern::TracePruned.notice(format!(
                "{requests} of the {all} requests in the trace and the records of {warnings} ended \
                 warnings are older than store.retention, and will be deleted now"
            )));
        }
        (self.limits, self.told_of_size) = (Some(limits), None);
        Ok(())
    }

    /// Deletes some of what is too old or finds no room, or else gives some free room back. Says
    /// whether there was anything to do.
    pub fn prune(&mut self, database: &Database) -> Result<bool, Error> {
        let Some(limits) = self.limits else { return Ok(false) };
        if outbox::next_to_drop(database.connection(), limits.outbox_bytes(), database.age())?
            .is_some()
        {
            self.is_checkpointed = false;
            return self.prune_outbox(database, limits).map(|()| true);
        }
        let (horizon, size) = (horizon(database, limits), Size::of(database.connection())?);
        let most = limits.max_bytes.map_or(u64::MAX, space::database_share);
        let oldest = Oldest::find(database.connection())?;
        if size.used() > most {
            self.tell_of_size(size, most, oldest.is_some());
        }
        let done = if oldest.is_some_and(|it| it.stored_at < horizon || size.used() > most) {
            database.change(false, |connection| self.delete(connection, horizon, most))
        } else if size.free > SLACK || size.free > 0 && size.whole > most {
            let can_shrink: bool =
                database.connection().pragma_query_value(None, "auto_vacuum", |row| row.get(0))?;
            if !can_shrink {
                return Ok(false);
            }
            database.change(false, |connection| self.shrink(connection))
        } else {
            return Ok(false);
        };
        self.rows = if done.is_ok() { MOST_ROWS.min(self.rows * 2) } else { 1 };
        self.is_checkpointed = false;
        done.map(|()| true)
    }

    fn prune_outbox(&mut self, database: &Database, limits: Limits) -> Result<(), Error> {
        let (most, mut has_dropped) = (limits.outbox_bytes(), false);
        database.change(false, |connection| {
            let began = Instant::now();
            while let Some((id, is_shipped)) =
                outbox::next_to_drop(connection, most, database.age())?
            {
                run(connection, "DELETE FROM outbox WHERE id = ?1", [id])?;
                has_dropped |= !is_shipped;
                if began.elapsed() > LONGEST_STEP {
                    break;
                }
            }
            Ok(())
        })?;
        self.has_dropped_unshipped |= has_dropped;
        Ok(())
    }

    /// Whether `store.max_bytes` or the bound of the outbox leaves no room for more.
    pub fn is_over_size(&self, database: &Database) -> bool {
        let Some(limits) = self.limits else { return false };
        let (connection, most) =
            (database.connection(), limits.max_bytes.map(space::database_share));
        most.is_some_and(|most| Size::of(connection).is_ok_and(|it| it.used() > most))
            || outbox::bytes(connection).is_ok_and(|bytes| bytes > limits.outbox_bytes())
    }

    fn delete(&self, connection: &Connection, horizon: i64, most: u64) -> rusqlite::Result<()> {
        let began = Instant::now();
        for _ in 0..self.rows {
            let Some(oldest) = Oldest::find(connection)? else { break };
            let is_due = oldest.stored_at < horizon || Size::of(connection)?.used() > most;
            if !is_due {
                break;
            }
            oldest.deletions.iter().try_for_each(|sql| run(connection, sql, [oldest.key]))?;
            if began.elapsed() > LONGEST_STEP {
                break;
            }
        }
        inventories::delete_unused(connection)
    }

    fn shrink(&self, connection: &Connection) -> rusqlite::Result<()> {
        let pages = (SLACK / 4096).min(self.rows as u64) as i64;
        connection.pragma(None, "incremental_vacuum", pages, |_| Ok(()))
    }

    fn tell_of_size(&mut self, size: Size, most: u64, has_trace: bool) {
        if self.told_of_size.is_some_and(|(at, had)| at.elapsed() < QUIET && (has_trace || !had)) {
            return;
        }
        self.told_of_size = Some((Instant::now(), has_trace));
        let state = format!(
            "the database holds {} KiB, and store.max_bytes leaves it {} KiB",
            size.used() >> 10,
            most >> 10
        );
        self.notices.push(match has_trace {
            true => Concern::TracePruned.notice(format!("{state}, so its oldest trace is deleted")),
            false => Concern::LimitReached
                .notice(format!("{state}; it has no trace left, and live state is never deleted")),
        });
    }

    pub fn checkpoint(&mut self, database: &Database) {
        if self.is_checkpointed {
            return;
        }
        let done = database.checkpoint();
        self.is_checkpointed = matches!(done, Ok(true));
        if !matches!(done, Ok(false)) {
            self.blocked_since = None;
        } else if self.blocked_since.get_or_insert_with(Instant::now).elapsed() > QUIET {
            self.blocked_since = None;
            self.notices.push(Concern::CheckpointBlocked.notice(format!(
                "another program has been reading {} for a minute; the log beside it grows until \
                 that ends",
                database.path().display()
            )));
        }
    }
}

/// Records that were stored before this are too old.
fn horizon(database: &Database, limits: Limits) -> i64 {
    database.age().saturating_sub(limits.retention.as_millis().try_into().unwrap_or(i64::MAX))
}
