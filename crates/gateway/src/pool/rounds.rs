//! In each round a member ships some of its outbox, says how far it has got, and reads some of what the
//! others have shipped.

use std::cell::RefCell;
use std::time::Duration;

use pwsgw_core::pool::DatabaseClock;
use pwsgw_core::{Concern, Mme, Moment};
use pwsgw_pool::{Call, Claim, Database, Profile, RunRow, Shipper, Shipping, Word};
use pwsgw_store::Writer;
use tokio::time::{Instant, sleep};

use super::reading::Reading;
use super::state::Pool;
use super::watch::pool_down;
use crate::handle::{Handle, Unavailable};
use crate::shared::{SOON, Shared};

/// A round comes this often without a notification, and no oftener than the second while there are many.
const POLL_EVERY: Duration = Duration::from_secs(1);
pub const LEAST_PAUSE: Duration = Duration::from_millis(5);
/// While the MME waits for news, the others are asked this often.
const ASK_EVERY: Duration = Duration::from_millis(25);
/// Rounds give way for this long to a request that is going out, unless a member waits for news.
const GIVES_WAY_FOR: Duration = Duration::from_millis(250);
const PRUNE_EVERY: Duration = Duration::from_secs(60);
/// What is restated may itself overflow a small outbox.
const RESTATE_AT_MOST_EVERY: Duration = Duration::from_secs(60);
/// How long a shutdown waits for its last answers to reach the outbox.
const LAST_ANSWERS: Duration = Duration::from_secs(1);
/// A smaller step of the database's clock, in microseconds, is not logged.
const NOTABLE_STEP: i64 = 100_000;

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error(transparent)]
    Pool(#[from] pwsgw_pool::Error),
    #[error(transparent)]
    Mme(#[from] Unavailable),
}

pub struct Rounds<'a> {
    shared: &'a Shared,
    pool: &'a Pool,
    mme: &'a Handle,
    /// The runs as the database last had them.
    rows: &'a RefCell<Vec<RunRow>>,
    shipper: Shipper,
    reading: Reading<'a>,
    /// As the MME last said.
    oldest_request: Option<Moment>,
    /// The database lacks entries, which may have told of eNBs.
    must_restate: bool,
    sending_since: Option<Instant>,
    /// None of these is done again before its time.
    restate_at: Instant,
    ask_at: Instant,
    prune_at: Instant,
}

impl<'a> Rounds<'a> {
    pub fn new(
        shared: &'a Shared,
        pool: &'a Pool,
        mme: &'a Handle,
        rows: &'a RefCell<Vec<RunRow>>,
    ) -> Self {
        let now = Instant::now();
        Self {
            shared,
            pool,
            mme,
            rows,
            shipper: Shipper::new(pool.this, shared.writer.clone()),
            reading: Reading::new(shared, mme),
            oldest_request: None,
            must_restate: false,
            sending_since: None,
            restate_at: now,
            ask_at: now,
            prune_at: now,
        }
    }

    /// Begins with a new connection, which may be to another server.
    pub async fn resume(&mut self, database: &mut Database) -> Result<(), Fault> {
        self.reading.follower.remember(self.shipper.last_sample()?);
        // The first answers of a connection are slow, and so tell little of the clock.
        for _ in 0..2 {
            self.sample(database).await?;
        }
        self.reading.follower.look_back(database, || self.shared.clock.now()).await?;
        let (clock, profile) = (self.sample(database).await?, self.pool.profile().clone());
        let rows = self.reading.resume(database).await?;
        // It has read nothing of this server yet, so nobody may prune on its word.
        let word = Word { read_at: None, ..self.word(&profile, clock) };
        self.shipper.resume(database, &rows, &word).await?;
        self.reading.follower.allow_for(self.shipper.reboot()?);
        Ok(())
    }

    /// The connection has ended, or none could be made.
    pub fn fail(&mut self, fault: &Fault) {
        let (backlog, why) = (self.shipper.backlog(), fault.to_string());
        let mut view = self.pool.view();
        (view.host, view.backlog) = (None, backlog.unwrap_or(view.backlog));
        let before = view.error.replace(why.clone());
        drop(view);
        // The alarm logs only its first cause.
        if before.is_some_and(|it| it != why) {
            self.shared.notices.post(pool_down(&why));
        }
    }

    /// Takes one, and returns how soon the next is due.
    pub async fn take(
        &mut self,
        database: &mut Database,
        is_asked: bool,
    ) -> Result<Duration, Fault> {
        let writer = self.shared.writer.clone();
        let stand = move |mme: &Mme, at| {
            let is_sending = mme.is_busy(at) && mme.open_requests() > 0;
            (mme.standing(), mme.needs_news(), is_sending, at, writer.progress().handed)
        };
        let (standing, needs_news, is_sending, at, handed) = self.mme.ask(stand).await?;
        self.sending_since = is_sending.then(|| self.sending_since.unwrap_or_else(Instant::now));
        let left = self.sending_since.and_then(|it| GIVES_WAY_FOR.checked_sub(it.elapsed()));
        if let Some(left) = left.filter(|_| !needs_news && !is_asked) {
            return Ok(left.min(SOON));
        }
        if let Some(decisions) = standing.decisions {
            self.shipper.claim(Claim { at, decisions, handed });
        }
        self.oldest_request = standing.oldest_request;
        let Shipping { has_shipped, backlog, .. } = self.ship(database, false).await?;
        if needs_news && self.ask_at <= Instant::now() {
            self.ask_at = Instant::now() + ASK_EVERY;
            database.call(Call::Answer).await?;
        } else if has_shipped || is_asked {
            database.call(Call::Read).await?;
        }
        let snapshot = self.reading.read(database, &self.shipper, &standing).await?;
        self.note_host(database.host());
        let Some(snapshot) = snapshot else { return Ok(LEAST_PAUSE) };
        if self.shipper.replace(database, &snapshot).await? {
            database.call(Call::Read).await?;
        }
        self.pool.view().read_at = Some(snapshot.read_at);
        self.rows.replace(snapshot.rows);
        if backlog.is_some() {
            return Ok(LEAST_PAUSE);
        }
        self.restate().await?;
        let has_pruned = self.prune(database).await?;
        Ok(match needs_news {
            true => ASK_EVERY,
            false if has_pruned || !self.shipper.is_complete() => SOON,
            false => POLL_EVERY,
        })
    }

    /// Ships the rest, and says that this run has stopped in order.
    pub async fn finish(&mut self, database: &mut Database, decisions: u64) -> Result<(), Fault> {
        let (at, handed) = (self.shared.clock.now(), self.shared.writer.progress().handed);
        self.shipper.claim(Claim { at, decisions, handed });
        // The last answers follow the requests to the disk, and no claim covers them.
        let until = Instant::now() + LAST_ANSWERS;
        let is_writing =
            |writer: &Writer| writer.health().queued_bytes > 0 && Instant::now() < until;
        while is_writing(&self.shared.writer) || !self.shipper.is_complete() {
            self.ship(database, false).await?;
            sleep(LEAST_PAUSE).await;
        }
        while self.ship(database, true).await?.backlog.is_some() {}
        Ok(database.call(Call::Read).await?)
    }

    fn word<'b>(&self, profile: &'b Profile, clock: DatabaseClock) -> Word<'b> {
        let (read_at, oldest_request) = (self.pool.view().read_at, self.oldest_request);
        Word { profile, clock, read_at, oldest_request, has_stopped: false }
    }

    async fn sample(&mut self, database: &mut Database) -> Result<DatabaseClock, Fault> {
        let (clock, step) =
            self.reading.follower.sample(database, || self.shared.clock.now()).await?;
        if let Some(step) = step.filter(|it| it.abs() > NOTABLE_STEP) {
            self.shared.notices.post(Concern::DatabaseClock.notice(format!(
                "the database's clock has stepped by {:+.1} s, so requests from around now may be \
                 harder to put in order",
                step as f64 / 1e6
            )));
        }
        let [time, earliest, latest] = clock.date(self.shared.clock.now());
        self.pool.view().uncertainty = Some(time.abs_diff(earliest).max(time.abs_diff(latest)));
        Ok(clock)
    }

    async fn ship(
        &mut self,
        database: &mut Database,
        has_stopped: bool,
    ) -> Result<Shipping, Fault> {
        let (clock, profile) = (self.sample(database).await?, self.pool.profile().clone());
        let word = Word { has_stopped, ..self.word(&profile, clock) };
        let done = self.shipper.ship(database, self.shared.clock.now(), &word).await?;
        if let Some(why) = &done.refusal {
            let text = format!("the pool's database refuses an entry, which is left out: {why}");
            self.shared.notices.post(Concern::PoolGap.notice(text));
        }
        self.must_restate |= done.has_skipped || done.refusal.is_some();
        self.pool.view().backlog = done.backlog.unwrap_or_default();
        Ok(done)
    }

    fn note_host(&self, host: &str) {
        let mut view = self.pool.view();
        view.error = None;
        if view.host.replace(host.to_owned()).is_none() {
            let text =
                format!("member {} has the pool's database at {host}", self.pool.this.member);
            drop(view);
            self.shared.notices.post(Concern::PoolUp.notice(text));
        }
    }

    async fn restate(&mut self) -> Result<(), Unavailable> {
        if self.must_restate && self.restate_at <= Instant::now() {
            self.mme.change(|mme, now| (mme.share_again(now), None)).await?;
            (self.must_restate, self.restate_at) = (false, Instant::now() + RESTATE_AT_MOST_EVERY);
        }
        Ok(())
    }

    /// Says whether it has deleted anything. The pool works without, so a refusal ends no connection.
    async fn prune(&mut self, database: &mut Database) -> Result<bool, Fault> {
        let now = Instant::now();
        if now < self.prune_at {
            return Ok(false);
        }
        self.prune_at = now + PRUNE_EVERY.min(self.pool.profile().retention);
        match database.prune().await {
            Ok(true) => self.prune_at = now,
            Ok(false) => {}
            Err(error) if error.code().is_some() => {
                tracing::warn!("the pool's old entries cannot be deleted: {error}")
            }
            Err(error) => return Err(error.into()),
        }
        Ok(self.prune_at == now)
    }
}
