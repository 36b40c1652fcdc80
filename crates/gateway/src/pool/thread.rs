//! The pool's thread. In each round it ships some of the outbox, says how far it has got, and reads some
//! of what the others have shipped. The MME never waits for it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use pwsgw_core::pool::{Heartbeat, RunId, RunState, Sample, Standing};
use pwsgw_core::{Concern, Mme, Moment};
use pwsgw_pool::{
    Call, Claim, Connector, Database, Follower, Read, RunRow, Shipper, Snapshot, Word,
};
use pwsgw_store::Reader;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::state::Pool;
use super::watch;
use crate::handle::{Handle, Unavailable};
use crate::shared::{SOON, Shared};

/// A round comes this often without a notification, and no oftener than the second while there are many.
const POLL_EVERY: Duration = Duration::from_secs(1);
const LEAST_PAUSE: Duration = Duration::from_millis(5);
/// While the MME waits for news, the others are asked this often.
const ASK_EVERY: Duration = Duration::from_millis(25);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
const PRUNE_EVERY: Duration = Duration::from_secs(60);
/// The MME is given about this much at a time, and nothing while the store has more to write.
const BYTES_IN_A_TURN: usize = 128 << 10;
const MOST_QUEUED: usize = 8 << 20;
/// At a shutdown, how long the last entries may take.
pub const LAST_ROUND: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Pool(#[from] pwsgw_pool::Error),
    #[error("the outbox cannot be read: {0}")]
    Store(String),
    #[error(transparent)]
    Mme(#[from] Unavailable),
}

pub struct Member {
    pub shared: Arc<Shared>,
    pub pool: Arc<Pool>,
    /// Its changes wait for the network's events.
    pub mme: Handle,
    pub connector: Connector,
}

struct Rounds<'a> {
    shared: &'a Shared,
    pool: &'a Pool,
    mme: &'a Handle,
    rows: &'a RefCell<Vec<RunRow>>,
    shipper: Shipper,
    follower: Follower,
    /// As the MME last said.
    oldest_request: Option<Moment>,
    prune_at: Instant,
}

/// One connection, and the snapshot that is being read through it.
struct Session {
    database: Database,
    reader: Reader,
    snapshot: Option<Snapshot>,
}

/// It brings the number of decisions at a shutdown, and where to say that all is shipped.
pub type Last = oneshot::Receiver<(Option<u64>, std::sync::mpsc::Sender<()>)>;

impl Member {
    pub async fn run(self, last: Last) {
        crate::threads::lower_priority();
        let Self { shared, pool, mme, mut connector } = self;
        let (shared, pool, mme, rows) = (&*shared, &*pool, &mme, &RefCell::new(Vec::new()));
        let (shipper, follower) =
            (Shipper::new(pool.this, shared.writer.clone()), Follower::default());
        let (oldest_request, prune_at) = (None, Instant::now());
        let mut rounds =
            Rounds { shared, pool, mme, rows, shipper, follower, oldest_request, prune_at };
        let mut session = None;
        let watching = async {
            loop {
                if let Ok(standing) = mme.ask(|mme, _| mme.standing()).await {
                    watch::update(
                        pool,
                        &standing,
                        &rows.borrow(),
                        shared.clock.now(),
                        &shared.notices,
                    );
                }
                sleep(POLL_EVERY / 4).await;
            }
        };
        let last = tokio::select! {
            last = last => last.ok(),
            () = rounds.serve(&mut connector, &mut session) => None,
            () = watching => None,
        };
        let Some((decisions, done)) = last else { return };
        if let Some((mut session, decisions)) = session.zip(decisions) {
            let _ = timeout(LAST_ROUND, rounds.finish(&mut session, decisions)).await;
        }
        let _ = done.send(());
    }
}

impl Rounds<'_> {
    async fn serve(&mut self, connector: &mut Connector, session: &mut Option<Session>) {
        let mut pause = SOON;
        while !self.shared.writer.is_open() {
            sleep(SOON).await;
        }
        loop {
            let began = Instant::now();
            let fault = match self.open(connector).await {
                Ok(opened) => self.follow(session.insert(opened)).await,
                Err(fault) => fault,
            };
            if session.take().is_some() {
                connector.avoid_last();
            }
            let backlog =
                self.shared.writer.reader().ok().and_then(|it| self.shipper.backlog(&it).ok());
            {
                let mut view = self.pool.view();
                (view.host, view.error) = (None, Some(fault.to_string()));
                view.backlog = backlog.unwrap_or(view.backlog);
            }
            pause = if began.elapsed() > 2 * LONGEST_RETRY {
                SOON
            } else {
                LONGEST_RETRY.min(pause * 2)
            };
            sleep(pause).await;
        }
    }

    async fn open(&mut self, connector: &mut Connector) -> Result<Session, Fault> {
        let mut database = Database::open(connector, self.pool.this.run).await?;
        let reader = self.shared.writer.reader().map_err(Fault::Store)?;
        for _ in 0..3 {
            self.sample(&mut database).await?;
        }
        let clock = self.shared.clock;
        self.shipper
            .resume(&reader, &self.follower.snapshot(&mut database, || clock.now()).await?.rows)?;
        Ok(Session { database, reader, snapshot: None })
    }

    async fn sample(&mut self, database: &mut Database) -> Result<Sample, Fault> {
        let clock = self.shared.clock;
        let (sample, step) = self.follower.sample(database, || clock.now()).await?;
        if let Some(step) = step.filter(|it| it.abs() > 100_000) {
            let what = "requests from around now may be harder to put in order";
            let text = format!(
                "the database's clock has stepped by {:+.1} s, so {what}",
                step as f64 / 1e6
            );
            self.shared.notices.post(Concern::DatabaseClock.notice(text));
        }
        self.pool.view().uncertainty = Some(sample.time_of(clock.now()).1);
        Ok(sample)
    }

    /// Takes rounds until one fails.
    async fn follow(&mut self, session: &mut Session) -> Fault {
        let mut is_asked = true;
        loop {
            let began = Instant::now();
            let pause = match self.round(session, std::mem::take(&mut is_asked)).await {
                Ok(pause) => pause,
                Err(fault) => return fault,
            };
            let mut until = began + pause;
            loop {
                tokio::select! {
                    biased;
                    call = session.database.called() => match call {
                        Ok(call) => is_asked |= call == Call::Answer,
                        Err(error) => return error.into(),
                    },
                    () = self.pool.wake.notified() => {}
                    () = sleep_until(until) => break,
                }
                until = until.min(began + LEAST_PAUSE);
            }
        }
    }

    /// Returns how soon the next is due.
    async fn round(&mut self, session: &mut Session, is_asked: bool) -> Result<Duration, Fault> {
        let writer = self.shared.writer.clone();
        let stand =
            move |mme: &Mme, at| (mme.standing(), mme.needs_news(), at, writer.progress().0);
        let (standing, needs_news, at, handed) = self.mme.ask(stand).await?;
        standing
            .decisions
            .into_iter()
            .for_each(|decisions| self.shipper.claim(Claim { at, decisions, handed }));
        self.oldest_request = standing.oldest_request;
        let (has_shipped, is_through) = self.ship(session, false).await?;
        if has_shipped || is_asked || needs_news {
            session.database.call(if needs_news { Call::Answer } else { Call::Read }).await?;
        }
        if is_through && self.pool.has_dropped.swap(false, Relaxed) {
            self.change(|mme, now| mme.share_again(now)).await?;
        }
        let is_read = self.read(session, &standing).await?;
        if self.pool.view().host.replace(session.database.host().to_owned()).is_none() {
            self.pool.view().error = None;
            let (member, host) = (self.pool.this.member, session.database.host());
            self.shared.notices.post(
                Concern::PoolUp
                    .notice(format!("member {member} has the pool's database at {host}")),
            );
        }
        if is_read && is_through && self.prune_at <= Instant::now() {
            let every = PRUNE_EVERY.min(self.pool.profile().retention);
            let has_more = session.database.prune().await?;
            self.prune_at = Instant::now() + if has_more { Duration::ZERO } else { every };
        }
        Ok(match () {
            () if !is_through || !is_read => LEAST_PAUSE,
            () if needs_news => ASK_EVERY,
            () if !self.shipper.is_complete() || self.prune_at <= Instant::now() => SOON,
            () => POLL_EVERY,
        })
    }

    /// Says whether it has shipped anything, and whether nothing is left.
    async fn ship(
        &mut self,
        session: &mut Session,
        has_stopped: bool,
    ) -> Result<(bool, bool), Fault> {
        let clock = self.sample(&mut session.database).await?;
        let (profile, read_at) = (self.pool.profile().clone(), self.pool.view().read_at);
        let word =
            Word { profile: &profile, read_at, oldest_request: self.oldest_request, has_stopped };
        let stores = (&mut session.database, &session.reader);
        let (has_shipped, backlog) =
            self.shipper.ship(stores, (self.shared.clock.now(), clock), word).await?;
        self.pool.view().backlog = backlog;
        Ok((has_shipped, backlog.entries == 0))
    }

    async fn change(
        &self,
        change: impl FnOnce(&mut Mme, Moment) + Send + 'static,
    ) -> Result<(), Unavailable> {
        self.mme.change(|mme, now| (change(mme, now), None)).await
    }

    /// Reads on in the snapshot, or in a new one, and says whether that is through.
    async fn read(&mut self, session: &mut Session, standing: &Standing) -> Result<bool, Fault> {
        let (Session { database, reader, snapshot: kept }, clock) = (session, self.shared.clock);
        let own = self.shipper.own_runs(reader)?;
        let is_own = |run: RunId| own.iter().any(|own| own.this.run == run);
        let snapshot = match kept.take() {
            Some(snapshot) => snapshot,
            None => {
                let snapshot = self.follower.snapshot(database, || clock.now()).await?;
                let mut pruned = self.follower.pruned(&snapshot);
                pruned.retain(|it| !is_own(it.run));
                if !pruned.is_empty() {
                    self.change(move |mme, _| mme.pass_over(&pruned)).await?;
                }
                snapshot
            }
        };
        let mut read = BTreeMap::from_iter(standing.runs.iter().map(|(it, read)| (it.run, *read)));
        // A store that was restored or lost power may lack the last entries of its own earlier runs.
        for own in &own {
            let last = if own.this.run == self.pool.this.run { u64::MAX } else { own.last_entry };
            read.insert(own.this.run, read.get(&own.this.run).map_or(last, |it| last.max(*it)));
        }
        // A second reading shows whether the first has left anything, and is mostly empty.
        for _ in 0..2 {
            let health = self.shared.writer.health();
            let has_room =
                standing.has_room && (health.queued_bytes < MOST_QUEUED || health.fault.is_some());
            if !has_room && self.follower.has_more(&snapshot, &read) {
                self.change(|mme, now| mme.take_in(now, [])).await?;
                break;
            }
            let entries = self.follower.next(database, &snapshot, &read).await?;
            if entries.is_empty() {
                let mut beats = self.follower.finish(&snapshot);
                for beat in beats.iter_mut().filter(|it| is_own(it.run)) {
                    (beat.state, beat.decisions) = (RunState::Over, 0);
                }
                return self.hear(database, snapshot, beats).await.map(|()| true);
            }
            read.extend(entries.iter().map(|it| (it.entry.run, it.entry.number)));
            self.take_in(entries).await?;
        }
        *kept = Some(snapshot);
        Ok(false)
    }

    async fn take_in(&self, entries: Vec<Read>) -> Result<(), Unavailable> {
        let (mut some, mut bytes, mut entries) = (Vec::new(), 0, entries.into_iter().peekable());
        while let Some(Read { entry, bytes: size, fault }) = entries.next() {
            if let Some(why) = fault {
                let text = format!(
                    "entry {} of member {} cannot be read, and is passed over: {why}",
                    entry.number, entry.member
                );
                self.shared.notices.post(Concern::PoolGap.notice(text));
            }
            some.push(entry);
            bytes += size + 1024;
            if bytes >= BYTES_IN_A_TURN || entries.peek().is_none() {
                let some = std::mem::take(&mut some);
                self.change(|mme, now| mme.take_in(now, some)).await?;
                self.shared.changes.fetch_add(1, Relaxed);
                bytes = 0;
            }
        }
        Ok(())
    }

    async fn hear(
        &mut self,
        database: &mut Database,
        snapshot: Snapshot,
        beats: Vec<Heartbeat>,
    ) -> Result<(), Fault> {
        let read_at = snapshot.read_at;
        self.change(move |mme, now| mme.hear(now, read_at, &beats)).await?;
        if self.shipper.replace(database, &snapshot.rows, snapshot.time).await? {
            database.call(Call::Read).await?;
        }
        self.pool.view().read_at = Some(read_at);
        *self.rows.borrow_mut() = snapshot.rows;
        Ok(())
    }

    /// Ships the rest, and says that this run has stopped in order.
    async fn finish(&mut self, session: &mut Session, decisions: u64) -> Result<(), Fault> {
        let (at, handed) = (self.shared.clock.now(), self.shared.writer.progress().0);
        self.shipper.claim(Claim { at, decisions, handed });
        while !self.shipper.is_complete() {
            self.ship(session, false).await?;
            sleep(LEAST_PAUSE).await;
        }
        self.shipper.claim(Claim { at, decisions, handed });
        self.ship(session, true).await?;
        Ok(session.database.call(Call::Read).await?)
    }
}
