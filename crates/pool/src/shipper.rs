//! Ships the outbox: each run's entries in their order, from where the database says that it stands. So a
//! crash, an outage and a fail-over that loses commits all end the same way.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use pwsgw_core::Moment;
use pwsgw_core::pool::{DatabaseClock, HEARD_WITHIN, RunId, RunState, Sample};
use pwsgw_store::Writer;
use pwsgw_store::outbox::{Backlog, OwnRun, Row, ThisRun};

use crate::database::{Beat, Database};
use crate::dating::{Reboot, date};
use crate::error::Error;
use crate::follower::Snapshot;
use crate::outbox::Outbox;
use crate::rows::{EntryRow, Profile, RunRow};

/// The store is told this often how far the shipping has got, and less often of the clock alone.
const NOTED_EVERY: Duration = Duration::from_secs(1);
const CLOCK_NOTED_EVERY: Duration = Duration::from_secs(60);
const MOST_CLAIMS: usize = 64;
/// An entry has its time from before its commit, and no statement takes this many microseconds.
const LONGEST_STATEMENT: i64 = 30_000_000;

/// Up to a moment the MME had made so many decisions, and had handed the store all of its requests.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub at: Moment,
    pub decisions: u64,
    /// As in [`Writer::progress`].
    pub handed: u64,
}

/// What else a heartbeat says.
pub struct Word<'a> {
    pub profile: &'a Profile,
    pub clock: DatabaseClock,
    pub read_at: Option<Moment>,
    pub oldest_request: Option<Moment>,
    pub has_stopped: bool,
}

/// What one step of shipping has done.
#[derive(Default)]
#[non_exhaustive]
pub struct Shipping {
    pub has_shipped: bool,
    /// The database lacks entries that the outbox no longer has.
    pub has_skipped: bool,
    /// Why it has refused an entry, which is thus left out.
    pub refusal: Option<String>,
    /// What is left, if anything is.
    pub backlog: Option<Backlog>,
}

pub struct Shipper {
    this: ThisRun,
    outbox: Outbox,
    /// How far the database has this run, and each earlier one that has yet to be ended there.
    shipped: BTreeMap<RunId, u64>,
    /// Those that wait for the disk or for their entries to be shipped, and the last that holds.
    claims: VecDeque<Claim>,
    proved: Option<Claim>,
    decisions: u64,
    /// When the store is next told how far the shipping has got.
    note_at: Moment,
}

impl Shipper {
    pub fn new(this: ThisRun, writer: Writer) -> Self {
        let (shipped, claims, proved, decisions, note_at) = Default::default();
        let outbox = Outbox::new(this, writer);
        Self { this, outbox, shipped, claims, proved, decisions, note_at }
    }

    /// The runs of this store, ending with this one.
    pub fn own_runs(&self) -> &[OwnRun] {
        self.outbox.runs()
    }

    /// Whether it is this run, or one that this run is about to end.
    pub fn is_shipping(&self, run: RunId) -> bool {
        self.shipped.contains_key(&run)
    }

    /// Learns where a database stands that has just been opened, and makes this run known there.
    pub async fn resume(
        &mut self,
        database: &mut Database,
        rows: &[RunRow],
        word: &Word<'_>,
    ) -> Result<(), Error> {
        self.outbox.refresh()?;
        (self.shipped, self.proved) = Default::default();
        for own in self.outbox.runs() {
            let row = rows.iter().find(|row| row.run == own.this.run);
            let after = match row {
                // Nobody else ships this run, so a higher number is false.
                _ if own.this.run == self.this.run => {
                    Some(row.map(|it| it.shipped).filter(|it| *it <= own.last_entry).unwrap_or(0))
                }
                None => (own.entries > 0).then_some(0),
                // This store is a copy from before that run's end, and cannot vouch for it.
                Some(row) if row.shipped > own.last_entry => None,
                Some(row) if row.shipped == own.last_entry && row.state == RunState::Over => None,
                Some(row) => Some(row.shipped),
            };
            match after {
                Some(after) => _ = self.shipped.insert(own.this.run, after),
                None if own.shipped < own.last_entry => {
                    self.outbox.note_shipped(own.this, own.last_entry, None)
                }
                None => {}
            }
        }
        // The others must know of this run before they stop waiting for the last.
        let backlog = self.backlog()?;
        self.beat(database, word, backlog).await
    }

    /// What an earlier run has last read of the database's clock, if that still holds.
    pub fn last_sample(&mut self) -> Result<Option<Sample>, Error> {
        self.outbox.refresh()?;
        Ok(crate::dating::last_sample(self.outbox.runs(), self.this))
    }

    pub fn reboot(&mut self) -> Result<Option<Reboot>, Error> {
        self.outbox.reboot()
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

    pub fn backlog(&mut self) -> Result<Backlog, Error> {
        self.outbox.refresh()?;
        let mut backlog = Backlog::default();
        for own in self.outbox.runs().to_vec().iter().filter(|own| own.entries > 0) {
            let after = self.shipped.get(&own.this.run).copied().unwrap_or(own.shipped);
            backlog = backlog.with(self.outbox.backlog(own.this.run, after)?);
        }
        Ok(backlog)
    }

    /// Ships the next entries, and then says in the database how far it has got.
    pub async fn ship(
        &mut self,
        database: &mut Database,
        now: Moment,
        word: &Word<'_>,
    ) -> Result<Shipping, Error> {
        let (written, mut done) = (self.outbox.refresh()?, Shipping::default());
        let runs = self.outbox.runs().to_vec();
        for (place, own) in runs.iter().enumerate() {
            let Some(&after) = self.shipped.get(&own.this.run) else { continue };
            let (rows, last) = self.outbox.next(own, after)?;
            if last > after {
                done.has_skipped |= (rows.len() as u64) < last - after;
                let rows = rows.into_iter().map(|row| dated(&runs, place, row, word.clock));
                let refusal =
                    send(database, own.this, &Vec::from_iter(rows), (after, last)).await?;
                self.shipped.insert(own.this.run, last);
                (done.has_shipped, done.refusal) = (true, refusal.or(done.refusal));
                self.note_at = self.note_at.min(now + NOTED_EVERY);
            }
            if last < own.last_entry {
                done.backlog = Some(self.backlog()?);
                break;
            }
            if own.this.run != self.this.run {
                let [.., started] = word.clock.best().date(self.this.started);
                database.end(own.this.run, RunState::Over, started).await?;
                self.outbox.note_shipped(own.this, last, None);
                self.shipped.remove(&own.this.run);
                done.has_shipped = true;
            }
        }
        let holds = |claim: &&Claim| done.backlog.is_none() && claim.handed <= written;
        let proved = self.claims.iter().take_while(holds).count();
        self.proved = self.claims.drain(..proved).next_back().or(self.proved);
        self.beat(database, word, done.backlog.unwrap_or_default()).await?;
        if self.note_at <= now || word.has_stopped {
            for own in &runs {
                let sample = (own.this.run == self.this.run).then_some(word.clock.best());
                if let Some(entry) = self.shipped.get(&own.this.run) {
                    self.outbox.note_shipped(own.this, *entry, sample);
                }
            }
            self.note_at = now + CLOCK_NOTED_EVERY;
        }
        Ok(done)
    }

    /// Each time in it is worked out anew, since the database's clock may have stepped.
    async fn beat(
        &self,
        database: &mut Database,
        word: &Word<'_>,
        backlog: Backlog,
    ) -> Result<(), Error> {
        let earliest = |at: Moment| word.clock.date(at)[1];
        let has_stopped = word.has_stopped && self.is_complete();
        let beat = Beat {
            profile: word.profile,
            state: if has_stopped { RunState::Stopped } else { RunState::Running },
            backlog,
            decisions: self.decisions,
            shipped: self.shipped.get(&self.this.run).copied().unwrap_or(0),
            complete: self.proved.map(|claim| (earliest(claim.at), claim.decisions)),
            read_until: word.read_at.map(|at| earliest(at) - LONGEST_STATEMENT),
            needs_since: word.oldest_request.map(earliest),
        };
        database.beat(self.this.member, &beat).await
    }

    /// Ends the silent runs of this member that the database still awaits, and says whether there were any.
    pub async fn replace(
        &self,
        database: &mut Database,
        snapshot: &Snapshot,
    ) -> Result<bool, Error> {
        let is_this = |row: &&RunRow| row.run == self.this.run && row.complete.is_some();
        let Some(this) = snapshot.rows.iter().find(is_this) else { return Ok(false) };
        let is_silent = |row: &&RunRow| {
            let is_other = row.member == this.member && !self.is_shipping(row.run);
            let since = snapshot.time - HEARD_WITHIN.as_micros() as i64;
            is_other && row.state.is_awaited() && row.heard_at < since
        };
        let mut has_ended = false;
        for row in snapshot.rows.iter().filter(is_silent) {
            // A server that has hung may carry out the last heartbeat of a run after its end.
            let is_it = |own: &OwnRun| own.this.run == row.run && own.last_entry == row.shipped;
            let state = match self.own_runs().iter().any(is_it) {
                true => RunState::Over,
                // That is another gateway with our MME Code, for the operator to retire.
                false if row.heard_at >= this.started_at => continue,
                false if row.state == RunState::Stopped && row.complete.is_some() => RunState::Over,
                false => RunState::Replaced,
            };
            database.end(row.run, state, this.started_at).await?;
            has_ended = true;
        }
        Ok(has_ended)
    }
}

/// Ships `rows` as all that a run has `after` one entry and up to the `last`. One that the database
/// refuses must not hold up the rest for good, so it is found by halving. Returns the reason.
async fn send(
    database: &mut Database,
    run: ThisRun,
    rows: &[EntryRow],
    (mut after, last): (u64, u64),
) -> Result<Option<String>, Error> {
    let (mut parts, mut refusal) = (vec![(rows, last)], None);
    while let Some((rows, last)) = parts.pop() {
        match database.ship((run.run, run.member), rows, (after, last)).await {
            Err(error) if error.is_of_a_value() && rows.len() == 1 => {
                refusal = Some(error.to_string());
                parts.push((&[], last));
            }
            Err(error) if error.is_of_a_value() && rows.len() > 1 => {
                let (early, late) = rows.split_at(rows.len() / 2);
                parts.extend([(late, last), (early, late[0].entry - 1)]);
            }
            shipped => after = shipped.map(|()| last)?,
        }
    }
    Ok(refusal)
}

fn dated(runs: &[OwnRun], place: usize, row: Row, clock: DatabaseClock) -> EntryRow {
    let [at, earliest, latest] = clock.blurred(row.at, date(runs, place, row.at, clock.best()));
    let (run, Row { entry, decision, content, .. }) = (runs[place].this.run, row);
    EntryRow { run, entry, at, earliest, latest, decision, content }
}
