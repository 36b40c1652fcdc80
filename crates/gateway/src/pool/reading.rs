//! Hands the MME the other members' entries, a little at a time, and then their heartbeats.

use std::sync::atomic::Ordering::Relaxed;

use pwsgw_core::pool::{Pruned, RunId, RunState, Standing};
use pwsgw_core::{Concern, Mme, Moment};
use pwsgw_pool::{Database, Error, Follower, Read, RunRow, Shipper, Snapshot};

use super::rounds::Fault;
use crate::handle::{Handle, Unavailable};
use crate::shared::Shared;

/// The MME is given about this much at a time, and nothing while the store has more to write.
const BYTES_IN_A_TURN: usize = 128 << 10;
const MOST_QUEUED: usize = 8 << 20;
/// What an entry costs the MME however small it is.
const BYTES_OF_AN_ENTRY: usize = 1024;

pub struct Reading<'a> {
    shared: &'a Shared,
    mme: &'a Handle,
    pub follower: Follower,
    /// One that takes more than a round to read.
    begun: Option<Snapshot>,
    /// The runs that this member was shipping when that was taken.
    own: Vec<RunId>,
}

impl<'a> Reading<'a> {
    pub fn new(shared: &'a Shared, mme: &'a Handle) -> Self {
        Self { shared, mme, follower: Follower::default(), begun: None, own: Vec::new() }
    }

    /// Forgets what the last server had, and returns the runs of this one.
    pub async fn resume(&mut self, database: &mut Database) -> Result<Vec<RunRow>, Error> {
        self.begun = None;
        Ok(self.follower.snapshot(database, || self.shared.clock.now()).await?.rows)
    }

    /// Reads on in the snapshot that is begun, or in a new one, and returns it once it is through.
    pub async fn read(
        &mut self,
        database: &mut Database,
        shipper: &Shipper,
        standing: &Standing,
    ) -> Result<Option<Snapshot>, Fault> {
        let mut snapshot = match self.begun.take() {
            Some(snapshot) => snapshot,
            None => self.begin(database, shipper, standing).await?,
        };
        let health = self.shared.writer.health();
        if standing.has_room && (health.queued_bytes < MOST_QUEUED || health.fault.is_some()) {
            self.take_in(self.follower.next(database, &mut snapshot).await?).await?;
        } else if snapshot.has_more() {
            // The MME must know that it has more to come.
            self.change(|mme, now| mme.take_in(now, [])).await?;
        }
        if snapshot.has_more() {
            self.begun = Some(snapshot);
            return Ok(None);
        }
        let (read_at, mut beats) = (snapshot.read_at, self.follower.finish(&snapshot));
        for beat in beats.iter_mut().filter(|it| self.own.contains(&it.run)) {
            (beat.state, beat.decisions) = (RunState::Over, 0);
        }
        self.change(move |mme, now| mme.hear(now, read_at, &beats)).await?;
        Ok(Some(snapshot))
    }

    async fn begin(
        &mut self,
        database: &mut Database,
        shipper: &Shipper,
        standing: &Standing,
    ) -> Result<Snapshot, Fault> {
        let mut snapshot = self.follower.snapshot(database, || self.shared.clock.now()).await?;
        standing.runs.iter().for_each(|(it, read)| snapshot.skip(it.run, *read));
        let mut passed = self.follower.pruned(&snapshot);
        let runs = shipper.own_runs().iter().map(|it| it.this.run);
        self.own = runs.filter(|run| shipper.is_shipping(*run)).collect();
        for own in shipper.own_runs() {
            let (run, member) = (own.this.run, own.this.member);
            snapshot.skip(run, if shipper.is_shipping(run) { u64::MAX } else { own.last_entry });
            // A run that has gone on since this store was copied is read like another member's.
            let has_gone_on = |row: &RunRow| row.run == run && row.outlasts(own);
            if !shipper.is_shipping(run) && snapshot.rows.iter().any(has_gone_on) {
                passed
                    .insert(0, Pruned { run, member, decisions: own.decisions, until: Moment(0) });
            } else {
                passed.retain(|it| it.run != run);
            }
        }
        if !passed.is_empty() {
            self.change(move |mme, _| mme.pass_over(&passed)).await?;
        }
        Ok(snapshot)
    }

    async fn take_in(&self, entries: Vec<Read>) -> Result<(), Unavailable> {
        let (mut some, mut bytes, mut entries) = (Vec::new(), 0, entries.into_iter().peekable());
        while let Some(Read { entry, bytes: size, fault }) = entries.next() {
            if let Some(why) = fault {
                let (number, member) = (entry.number, entry.member);
                self.shared.notices.post(Concern::PoolGap.notice(format!(
                    "entry {number} of member {member} cannot be read, and is passed over: {why}"
                )));
            }
            some.push(entry);
            bytes += size + BYTES_OF_AN_ENTRY;
            if bytes >= BYTES_IN_A_TURN || entries.peek().is_none() {
                let some = std::mem::take(&mut some);
                self.change(|mme, now| mme.take_in(now, some)).await?;
                self.shared.changes.fetch_add(1, Relaxed);
                bytes = 0;
            }
        }
        Ok(())
    }

    async fn change(
        &self,
        change: impl FnOnce(&mut Mme, Moment) + Send + 'static,
    ) -> Result<(), Unavailable> {
        self.mme.change(|mme, now| (change(mme, now), None)).await
    }
}
