//! What an eNB and an answer cost in a pool, and how fast a backlog goes.

use std::time::Duration;

use super::report::{CatchingUp, Elsewhere, ForEachAnswer, Gateway, Shared};
use super::rig::{A, ALONE, B, CATCHING_UP_PATIENCE, Rig};
use super::trace::Watch;
use crate::bench::process::{Memory, Paused, cpu_time, thread_time};
use crate::bench::report::{milliseconds, ratio};
use crate::daemon::{Daemon, STORE_FILE};
use crate::error::ensure;
use crate::{Error, clock};

/// The first is how a member counts entries against `pool.max_backlog_bytes`.
const SIZES: &str = "
    SELECT sum(64 + octet_length(head::text) + octet_length(bulk)),
           pg_total_relation_size('pwsgw.entries'), pg_current_wal_insert_lsn() - '0/0',
           sum((head #> '{counts,confirmed}')::bigint)
    FROM pwsgw.entries";

/// What the database has.
#[derive(Clone, Copy)]
struct Sizes {
    bytes: [f64; 3],
    answers: f64,
}

impl Sizes {
    fn for_each(self, before: Self, count: usize) -> Shared {
        let [outbox_bytes, database_bytes, wal_bytes] =
            [0, 1, 2].map(|it| ratio((self.bytes[it] - before.bytes[it]).max(0.0), count as f64));
        Shared { outbox_bytes, database_bytes, wal_bytes }
    }

    /// Fails unless the database has each answer since then once.
    fn require_answers(self, before: Self, count: usize) -> Result<(), Error> {
        let found = self.answers - before.answers;
        ensure(found == count as f64, || format!("the database has {found} of {count} answers"))
    }
}

/// What a gateway has used so far.
struct Used {
    /// The MME's thread, the store's, and the whole process.
    times: [Duration; 3],
    pool: Option<Duration>,
    store_bytes: u64,
}

/// The log is left out, since it is used over again. An idle store has moved all of it to this file.
fn store_bytes(daemon: &Daemon) -> Result<u64, Error> {
    let file = std::fs::metadata(daemon.directory.join(STORE_FILE));
    file.map(|it| it.len()).map_err(Error::io("measure a gateway's store"))
}

fn micros_for_each(time: Duration, count: usize) -> f64 {
    ratio(time.as_secs_f64() * 1e6, count as f64)
}

impl Used {
    fn of(daemon: &Daemon, is_member: bool) -> Result<Self, Error> {
        let thread = |name| thread_time(daemon.pid, name);
        Ok(Self {
            times: [thread("mme")?, thread("store")?, cpu_time(daemon.pid)?],
            pool: is_member.then(|| thread("pool")).transpose()?,
            store_bytes: store_bytes(daemon)?,
        })
    }

    fn for_each(&self, before: &Self, count: usize) -> Gateway {
        let each = |now: Duration, then| micros_for_each(now.saturating_sub(then), count);
        let [mme_us, store_us, process_us] =
            [0, 1, 2].map(|it| each(self.times[it], before.times[it]));
        let grown = self.store_bytes.saturating_sub(before.store_bytes);
        Gateway {
            pool_us: self.pool.zip(before.pool).map(|(now, then)| each(now, then)),
            mme_us,
            store_us,
            process_us,
            store_bytes: ratio(grown as f64, count as f64),
        }
    }
}

impl Rig<'_> {
    fn sizes(&mut self) -> Result<Sizes, Error> {
        let [outbox, table, log, answers] = self.database.numbers(SIZES)?;
        Ok(Sizes { bytes: [outbox, table, log], answers })
    }

    /// A warning and its Stop through each gateway, from which they learn the cells.
    fn teach_cells(&mut self) -> Result<[u64; 2], Error> {
        self.database.require_alone()?;
        self.round(ALONE)?;
        self.round(A)?;
        self.level()?;
        Ok([Memory::of(self.daemons[B].pid)?.resident, store_bytes(self.daemons[B])?])
    }

    /// What is there whatever the fleet's size drops out of the difference from a tenth of it.
    pub fn grow(&mut self) -> Result<(Shared, Elsewhere), Error> {
        // Otherwise new rows would go where an earlier run's have been, and seem to take no room.
        self.database.query("VACUUM FULL pwsgw.entries")?;
        let (all, few) = (self.plan.count, self.plan.count / 10);
        self.grow_to(few)?;
        let (with_few, before) = (self.teach_cells()?, self.sizes()?);
        self.grow_to(all)?;
        let for_each_setup = self.sizes()?.for_each(before, all - few);
        let with_all = self.teach_cells()?;
        let known = &self.daemons[B].status()?["enbs"]["connected"];
        ensure(known == all, || format!("B knows of {known} eNBs at A, and not of {all}"))?;
        let [memory_bytes, store_bytes] =
            [0, 1].map(|it| with_all[it].saturating_sub(with_few[it]) / (all - few) as u64);
        Ok((for_each_setup, Elsewhere { memory_bytes, store_bytes }))
    }

    fn used(&mut self) -> Result<([Used; 3], Option<Duration>), Error> {
        let of = |gateway| Used::of(self.daemons[gateway], gateway != ALONE);
        let server = self.server.as_mut().map(|it| it.cpu_time()).transpose()?;
        Ok(([of(ALONE)?, of(A)?, of(B)?], server))
    }

    /// So many warnings and Stops go through each of the two gateways that have the eNBs.
    pub fn cost_of_answers(&mut self, rounds: u16) -> Result<ForEachAnswer, Error> {
        let answers = 2 * usize::from(rounds) * self.enbs();
        let (sizes_before, (before, server_before)) = (self.sizes()?, self.used()?);
        for _ in 0..rounds {
            self.database.require_alone()?;
            self.round(ALONE)?;
            self.round(A)?;
        }
        self.level()?;
        let ((used, server), sizes) = (self.used()?, self.sizes()?);
        sizes.require_answers(sizes_before, answers)?;
        let [without_pool, sender, taker] =
            [ALONE, A, B].map(|it| used[it].for_each(&before[it], answers));
        let server = server.zip(server_before).map(|(now, then)| now.saturating_sub(then));
        Ok(ForEachAnswer {
            answers,
            shared: sizes.for_each(sizes_before, answers),
            postgresql_us: server.map(|time| micros_for_each(time, answers)),
            without_pool,
            sender,
            taker,
        })
    }

    /// The outage is a lock, which ends without a wait for the members to call again. B is paused
    /// until A has shipped all, so that each has the cores to itself.
    pub fn catch_up(&mut self, rounds: u16) -> Result<CatchingUp, Error> {
        let (answers, before) = (2 * usize::from(rounds) * self.enbs(), self.sizes()?);
        self.database.hold()?;
        for _ in 0..rounds {
            self.round(A)?;
        }
        // No member can join while the lock is held, and nothing is shipped before it ends.
        self.database.require_alone()?;
        self.settle()?;
        self.mark()?;
        self.settle()?;

        let paused = Paused::new(self.daemons[B].pid)?;
        let released_at = self.database.release()?;
        let shipping = self.last_shipped_at()? - released_at;
        self.sizes()?.require_answers(before, answers)?;
        self.settle()?;

        let (watch, resumed_at) = (Watch::new(self.daemons[B])?, clock::now());
        drop(paused);
        let taking_in = watch.until_traced(self.requests, CATCHING_UP_PATIENCE)? - resumed_at;
        let (shipping, rate) = (Duration::from_secs_f64(shipping.max(1e-6)), |time: Duration| {
            (answers as f64 / time.as_secs_f64()) as u64
        });
        Ok(CatchingUp {
            answers,
            shipping_ms: milliseconds(shipping),
            taking_in_ms: milliseconds(taking_in),
            shipped_a_second: rate(shipping),
            taken_in_a_second: rate(taking_in),
        })
    }

    /// Waits for A's last request. The database has noted when it came, so it is seldom asked.
    fn last_shipped_at(&mut self) -> Result<f64, Error> {
        let sql = "SELECT count(*), extract(epoch FROM max(shipped_at))
                   FROM pwsgw.entries WHERE kind = 'request'";
        let (mut requests, mut at) = (0.0, 0.0);
        let is_shipped = clock::wait_for(CATCHING_UP_PATIENCE, || {
            std::thread::sleep(Duration::from_secs(1));
            [requests, at] = self.database.numbers(sql)?;
            Ok::<_, Error>(requests >= self.requests as f64)
        })?;
        ensure(is_shipped, || format!("A has shipped {requests} of {} requests", self.requests))?;
        Ok(at)
    }
}
