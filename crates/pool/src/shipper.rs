//! Ships the outbox: each run's entries in their order, from where the database says that it stands. So a
//! crash, an outage and a fail-over that loses commits all end the same way.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use pwsgw_core::Moment;
use pwsgw_core::pool::{HEARD_WITHIN, RunId, RunState, Sample};
use pwsgw_store::outbox::{Backlog, OwnRun, Row, Shipped, ThisRun};
use pwsgw_store::{Entry, Reader, Writer};

use crate::database::{Beat, Database};
use crate::dating::date;
use crate::error::Error;
use crate::rows::{EntryRow, Profile, RunRow};

const BYTES_AT_ONCE: u64 = 1 << 20;
/// The store is told this often how far the shipping has got, and less often of the clock alone.
const NOTED_EVERY: Duration = Duration::from_secs(1);
const CLOCK_NOTED_EVERY: Duration = Duration::from_secs(60);
const MOST_CLAIMS: usize = 64;

/// Up to a moment the MME had made so many decisions, and had handed the store all of its requests.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub at: Moment,
    pub decisions: u64,
    /// The first of [`Writer::progress`].
    pub handed: u64,
}

/// What else a heartbeat says.
pub struct Word<'a> {
    pub profile: &'a Profile,
    pub read_at: Option<Moment>,
    pub oldest_request: Option<Moment>,
    pub has_stopped: bool,
}

pub struct Shipper {
    this: ThisRun,
    writer: Writer,
    /// How far the database has each run that is not known to be over.
    shipped: BTreeMap<RunId, u64>,
    /// Those that wait for the disk, or for their entries to be shipped.
    claims: VecDeque<Claim>,
    decisions: u64,
    /// Whether any entry has gone since the store was last told, and when that was.
    noted: (bool, Moment),
}

impl Shipper {
    pub fn new(this: ThisRun, writer: Writer) -> Self {
        let (shipped, claims, decisions, noted) = Default::default();
        Self { this, writer, shipped, claims, decisions, noted }
    }

    /// The runs of this store, ending with this one.
    pub fn own_runs(&self, reader: &Reader) -> Result<Vec<OwnRun>, Error> {
        let mut runs = reader.own_runs()?;
        if runs.last().is_none_or(|last| last.this.run != self.this.run) {
            runs.push(OwnRun::new(self.this));
        }
        Ok(runs)
    }

    /// Learns where a database stands that has just been opened.
    pub fn resume(&mut self, reader: &Reader, rows: &[RunRow]) -> Result<(), Error> {
        self.shipped.clear();
        for own in self.own_runs(reader)? {
            let row = rows.iter().find(|row| row.run == own.this.run);
            let is_done =
                |row: &RunRow| row.state == RunState::Over && own.last_entry <= row.shipped;
            if own.this.run == self.this.run || row.map_or(own.entries > 0, |row| !is_done(row)) {
                self.shipped.insert(own.this.run, row.map_or(0, |row| row.shipped));
            }
        }
        Ok(())
    }

    pub fn claim(&mut self, claim: Claim) {
        if self.claims.len() == MOST_CLAIMS {
            self.claims.pop_back();
        }
        self.claims.push_back(claim);
        self.decisions = claim.decisions;
    }

    /// Whether the database has all that was claimed.
    pub fn is_complete(&self) -> bool {
        self.claims.is_empty()
    }

    pub fn backlog(&self, reader: &Reader) -> Result<Backlog, Error> {
        let mut backlog = Backlog::default();
        for own in reader.own_runs()?.iter().filter(|own| own.entries > 0) {
            let after = self.shipped.get(&own.this.run).copied().unwrap_or(own.shipped);
            backlog = backlog.with(reader.backlog(own.this.run, after)?);
        }
        Ok(backlog)
    }

    /// Ships the next entries, and then says in the database how far it has got. Returns whether there
    /// were any, and what is left.
    pub async fn ship(
        &mut self,
        (database, reader): (&mut Database, &Reader),
        (now, clock): (Moment, Sample),
        word: Word<'_>,
    ) -> Result<(bool, Backlog), Error> {
        let (written, runs) = (self.writer.progress().1, self.own_runs(reader)?);
        let (mut has_shipped, mut is_through) = (false, true);
        for (place, own) in runs.iter().enumerate() {
            let Some(&after) = self.shipped.get(&own.this.run) else { continue };
            let rows = reader.outbox(own.this.run, after, BYTES_AT_ONCE)?;
            let last = rows.last().map_or(own.last_entry.max(after), |row| row.entry);
            if last > after {
                let rows =
                    Vec::from_iter(rows.into_iter().map(|row| dated(&runs, place, row, clock)));
                database.ship((own.this.run, own.this.member), &rows, last).await?;
                self.shipped.insert(own.this.run, last);
                (has_shipped, self.noted.0) = (true, true);
            }
            if last < own.last_entry {
                is_through = false;
                break;
            }
            if own.this.run != self.this.run {
                // The others must know of this run before they stop waiting for the last.
                self.beat(database, clock, &word, (Backlog::default(), None)).await?;
                let (started, error) = clock.time_of(self.this.started);
                database.end(own.this.run, RunState::Over, started + error as i64).await?;
                self.writer.store([Entry::Shipped(Shipped {
                    run: own.this,
                    entry: last,
                    sample: None,
                })]);
                self.shipped.remove(&own.this.run);
                has_shipped = true;
            }
        }
        let proved = self.claims.iter().take_while(|it| is_through && it.handed <= written).count();
        let backlog = if is_through { Backlog::default() } else { self.backlog(reader)? };
        let claim = proved.checked_sub(1).map(|last| self.claims[last]);
        self.beat(database, clock, &word, (backlog, claim)).await?;
        self.claims.drain(..proved);
        let every = if self.noted.0 { NOTED_EVERY } else { CLOCK_NOTED_EVERY };
        if self.noted.1 + every <= now || word.has_stopped {
            let note = |own: &OwnRun| {
                let (entry, sample) =
                    (*self.shipped.get(&own.this.run)?, (own.this == self.this).then_some(clock));
                Some(Entry::Shipped(Shipped { run: own.this, entry, sample }))
            };
            self.writer.store(runs.iter().filter_map(note));
            self.noted = (false, now);
        }
        Ok((has_shipped, backlog))
    }

    async fn beat(
        &self,
        database: &mut Database,
        clock: Sample,
        word: &Word<'_>,
        (backlog, claim): (Backlog, Option<Claim>),
    ) -> Result<(), Error> {
        let earliest = |at: Moment| {
            let (time, error) = clock.time_of(at);
            time - error as i64
        };
        let beat = Beat {
            profile: word.profile,
            state: if word.has_stopped && claim.is_some() {
                RunState::Stopped
            } else {
                RunState::Running
            },
            backlog,
            decisions: self.decisions,
            complete: claim.map(|claim| (earliest(claim.at), claim.decisions)),
            // An entry has its time from before its commit, and no statement takes this long.
            read_until: word.read_at.map(|at| earliest(at) - 30_000_000),
            needs_since: word.oldest_request.map(earliest),
        };
        database.beat(self.this.member, &beat).await
    }

    /// Ends the silent runs of this member that had another store, and says whether there were any.
    pub async fn replace(
        &self,
        database: &mut Database,
        rows: &[RunRow],
        now: i64,
    ) -> Result<bool, Error> {
        let this = rows.iter().find(|row| row.run == self.this.run && row.complete.is_some());
        let Some(this) = this else { return Ok(false) };
        let silent_since = this.started_at.min(now - HEARD_WITHIN.as_micros() as i64);
        let is_replaced = |row: &&RunRow| {
            let is_other = row.member == this.member && !self.shipped.contains_key(&row.run);
            is_other && row.state.is_awaited() && row.heard_at < silent_since
        };
        for row in rows.iter().filter(is_replaced) {
            let is_whole = row.state == RunState::Stopped && row.complete.is_some();
            let state = if is_whole { RunState::Over } else { RunState::Replaced };
            database.end(row.run, state, this.started_at).await?;
        }
        Ok(rows.iter().any(|row| is_replaced(&row)))
    }
}

fn dated(runs: &[OwnRun], place: usize, row: Row, clock: Sample) -> EntryRow {
    let ([at, earliest, latest], run) = (date(runs, place, row.at, clock), runs[place].this.run);
    EntryRow {
        run,
        entry: row.entry,
        at,
        earliest,
        latest,
        decision: row.decision,
        content: row.content,
    }
}
