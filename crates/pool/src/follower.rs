//! Reads the other members' entries, one state of the database at a time, and puts their times on our clock.

use std::collections::BTreeMap;
use std::time::Duration;

use pwsgw_core::Moment;
use pwsgw_core::pool::{DatabaseClock, Heartbeat, Pruned, Received, RunId, RunState, Sample};

use crate::database::Database;
use crate::dating::Reboot;
use crate::error::Error;
use crate::rows::{EntryRow, RunRow};

const BYTES_AT_ONCE: u64 = 1 << 20;
/// A member is behind if its last complete word is this much older than its last heartbeat.
const BEHIND: Duration = Duration::from_secs(2);

/// The runs as they stood at one moment.
pub struct Snapshot {
    pub read_at: Moment,
    pub rows: Vec<RunRow>,
    /// The database's time just after it.
    pub time: i64,
    /// How far each run has been read, which may be past entries that are no longer there.
    read: BTreeMap<RunId, u64>,
}

impl Snapshot {
    /// Notes that a run's entries up to one need not be read.
    pub fn skip(&mut self, run: RunId, entry: u64) {
        let read = self.read.entry(run).or_default();
        *read = entry.max(*read);
    }

    /// The runs that have more, each with its last entry that has been read and its last of all.
    fn wanted(&self) -> Vec<(RunId, u64, u64)> {
        let after = |run| self.read.get(&run).copied().unwrap_or(0);
        let all = self.rows.iter().map(|row| (row.run, after(row.run), row.shipped));
        all.filter(|(_, after, last)| after < last).collect()
    }

    pub fn has_more(&self) -> bool {
        !self.wanted().is_empty()
    }
}

/// One entry, with how large it was and why it cannot be read, if it cannot.
pub struct Read {
    pub entry: Received,
    pub bytes: usize,
    pub fault: Option<String>,
}

#[derive(Default)]
pub struct Follower {
    clock: Option<DatabaseClock>,
    reboot: Option<Reboot>,
    /// Each run's last heartbeat, with its time as the database has it. Once that clock has stepped, an
    /// old one would be misread.
    beats: BTreeMap<RunId, (i64, Heartbeat)>,
}

impl Follower {
    /// With an earlier run's reading, it notices that the clock has stepped while this member was down.
    pub fn remember(&mut self, sample: Option<Sample>) {
        self.clock = self.clock.or(sample.map(DatabaseClock::new));
    }

    pub fn allow_for(&mut self, reboot: Option<Reboot>) {
        self.reboot = reboot;
    }

    /// Reads the database's clock. Returns what is known of it, and by how many microseconds it
    /// has stepped.
    pub async fn sample(
        &mut self,
        database: &mut Database,
        now: impl Fn() -> Moment,
    ) -> Result<(DatabaseClock, Option<i64>), Error> {
        let (asked, time) = (now(), database.time().await?);
        let sample = Sample::between(asked, time, now());
        let clock = self.clock.get_or_insert(DatabaseClock::new(sample));
        let step = clock.note(sample);
        Ok((*clock, step))
    }

    /// Learns from the entries of a step back that no reading of the clock has shown.
    pub async fn look_back(
        &mut self,
        database: &mut Database,
        now: impl Fn() -> Moment,
    ) -> Result<(), Error> {
        let last = database.last_decision().await?;
        self.clock.iter_mut().for_each(|clock| clock.note_last_decision(last, now()));
        Ok(())
    }

    pub async fn snapshot(
        &mut self,
        database: &mut Database,
        now: impl Fn() -> Moment,
    ) -> Result<Snapshot, Error> {
        let (read_at, rows) = (now(), database.runs().await?);
        let [.., time] = self.clock.map_or([0; 3], |clock| clock.best().date(now()));
        Ok(Snapshot { read_at, rows, time, read: BTreeMap::new() })
    }

    /// The decisions that the database has deleted for their age.
    pub fn pruned(&self, snapshot: &Snapshot) -> Vec<Pruned> {
        let pruned = |row: &RunRow| {
            let ((time, decisions), clock) = row.pruned.zip(self.clock)?;
            let until = clock.period_of(time, time).latest;
            Some(Pruned { run: row.run, member: row.member, decisions, until })
        };
        snapshot.rows.iter().filter_map(pruned).collect()
    }

    /// The next entries of a snapshot.
    pub async fn next(
        &self,
        database: &mut Database,
        snapshot: &mut Snapshot,
    ) -> Result<Vec<Read>, Error> {
        let wanted = snapshot.wanted();
        let (Some(clock), false) = (self.clock, wanted.is_empty()) else { return Ok(Vec::new()) };
        let (rows, refusal) = entries(database, &wanted).await?;
        rows.iter().for_each(|row| snapshot.skip(row.run, row.entry));
        if rows.is_empty() {
            wanted.into_iter().for_each(|(run, _, last)| snapshot.skip(run, last));
        }
        let read = |EntryRow { run, entry, at, earliest, latest, decision, content }| {
            let member = snapshot.rows.iter().find(|row| row.run == run)?.member;
            let (at, period) = (clock.moment_of(at), clock.period_of(earliest, latest));
            let period = self.reboot.map_or(period, |it| it.widen(period, (earliest, latest)));
            let body = refusal.clone().map_or_else(|| content.read(), Err);
            let (body, fault) = body.map_or_else(|why| (None, Some(why)), |it| (it, None));
            let entry = Received { run, member, number: entry, at, period, decision, body };
            Some(Read { entry, bytes: content.bulk.len(), fault })
        };
        Ok(rows.into_iter().filter_map(read).collect())
    }

    /// The heartbeats of a snapshot whose entries have all been read.
    pub fn finish(&mut self, snapshot: &Snapshot) -> Vec<Heartbeat> {
        let Some(clock) = &mut self.clock else { return Vec::new() };
        let mut earlier = std::mem::take(&mut self.beats);
        for row in &snapshot.rows {
            let is_same =
                |(at, it): &(i64, Heartbeat)| *at == row.heard_at && it.state == row.state;
            let known = earlier.remove(&row.run).filter(is_same);
            let beat =
                known.unwrap_or_else(|| (row.heard_at, heartbeat(row, clock, snapshot.time)));
            self.beats.insert(row.run, beat);
        }
        clock.settle();
        self.beats.values().map(|(_, beat)| beat.clone()).collect()
    }
}

/// Where the server cannot give out an entry, those before it come one by one, and then that one with the
/// reason in place of its content.
async fn entries(
    database: &mut Database,
    wanted: &[(RunId, u64, u64)],
) -> Result<(Vec<EntryRow>, Option<String>), Error> {
    let mut refusal = None;
    for bytes in [BYTES_AT_ONCE, 1] {
        match database.entries(wanted, bytes, true).await {
            Err(error) if error.is_of_a_value() => refusal = Some(error.to_string()),
            rows => return Ok((rows?, None)),
        }
    }
    Ok((database.entries(wanted, 1, false).await?, refusal))
}

fn heartbeat(row: &RunRow, clock: &DatabaseClock, now: i64) -> Heartbeat {
    // A time that is yet to come is by another server's clock, and shows nothing.
    let is_past = row.heard_at <= now;
    let at = clock.period_of(row.heard_at, row.heard_at);
    let complete = row.complete.filter(|(until, _)| is_past && *until <= row.heard_at);
    let complete_until = complete.map_or(Moment(0), |(it, _)| clock.period_of(it, it).earliest);
    let at = match row.state.is_awaited() {
        true if is_past => at.earliest,
        true => Moment(1),
        false => at.latest,
    };
    Heartbeat {
        run: row.run,
        member: row.member,
        state: row.state,
        at,
        complete_until,
        is_behind: complete_until + BEHIND < at,
        decisions: if row.state == RunState::Over {
            row.decisions
        } else {
            row.complete.map_or(0, |it| it.1)
        },
    }
}
