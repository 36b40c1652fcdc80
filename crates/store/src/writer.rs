//! The thread that writes, and the bounded queue before it. While the disk fails, records wait;
//! when the queue overflows, all that follow are lost until it is empty.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant, SystemTime};

use crate::database::Database;
use crate::entry::Entry;
use crate::error::Error;

const MAX_QUEUED_BYTES: usize = 256 << 20;
/// Small, since a request that comes meanwhile has to sit the batch out.
const BATCH_BYTES: usize = 256 << 10;
/// The pause after a fault, and between rounds of upkeep.
const PAUSE: Duration = Duration::from_millis(500);
/// A write that takes longer makes the store unhealthy.
const HUNG: Duration = Duration::from_secs(2);

/// What the writer tells its owner, from its own thread.
#[derive(Debug, PartialEq, Eq)]
pub enum News {
    /// The requests up to this one are on disk.
    Committed {
        request: u64,
        took: Duration,
    },
    Fault(String),
    SetAside(String),
    NotPruned(String),
    /// It writes again. If records were lost, the state must be saved anew.
    Recovered {
        has_lost_records: bool,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Health {
    pub fault: Option<String>,
    pub queued_bytes: usize,
    pub lost_records: u64,
}

#[derive(Default)]
struct Queue {
    /// What a response waits for, and the rest.
    awaited: VecDeque<Entry>,
    others: VecDeque<Entry>,
    health: Health,
    is_overflowing: bool,
    writing_since: Option<Instant>,
    retention: Duration,
    is_closing: bool,
}

impl Queue {
    fn is_empty(&self) -> bool {
        self.awaited.is_empty() && self.others.is_empty()
    }
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    wake: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A handle on the writing thread.
#[derive(Clone)]
pub struct Writer {
    shared: Arc<Shared>,
    closed: Arc<Mutex<mpsc::Receiver<Result<(), String>>>>,
}

impl Writer {
    /// `stamp` is stored with every write, and comes back as [`crate::Opened::stamp`].
    pub fn start(
        database: Database,
        retention: Duration,
        stamp: impl Fn() -> Vec<u8> + Send + 'static,
        tell: impl Fn(News) + Send + 'static,
    ) -> std::io::Result<Self> {
        let shared = Arc::new(Shared::default());
        shared.lock().retention = retention;
        let (done, closed) = mpsc::channel();
        let (stamp, tell, started) =
            (Box::new(stamp), Box::new(tell), (SystemTime::now(), Instant::now()));
        let thread = Thread {
            database,
            shared: shared.clone(),
            stamp,
            tell,
            started,
            has_lost_records: false,
            was_ever_set_aside: false,
        };
        std::thread::Builder::new()
            .name("store".to_owned())
            .spawn(move || done.send(thread.run()))?;
        Ok(Self { shared, closed: Arc::new(Mutex::new(closed)) })
    }

    /// Never waits for the disk. Returns `false` if the queue is overflowing.
    pub fn store(&self, entries: impl IntoIterator<Item = Entry>) -> bool {
        let mut queue = self.shared.lock();
        for entry in entries {
            queue.is_overflowing |= queue.health.queued_bytes > MAX_QUEUED_BYTES;
            if queue.is_overflowing {
                queue.health.lost_records += 1;
            } else {
                queue.health.queued_bytes += entry.size();
                if entry.may_overtake() { &mut queue.awaited } else { &mut queue.others }
                    .push_back(entry);
            }
        }
        let is_taken = !queue.is_overflowing;
        drop(queue);
        self.shared.wake.notify_one();
        is_taken
    }

    pub fn set_retention(&self, retention: Duration) {
        self.shared.lock().retention = retention;
    }

    pub fn health(&self) -> Health {
        let queue = self.shared.lock();
        let hung = queue.writing_since.map(|since| since.elapsed()).filter(|took| *took > HUNG);
        let hung = hung.map(|took| format!("a write has not finished after {} s", took.as_secs()));
        Health { fault: queue.health.fault.clone().or(hung), ..queue.health.clone() }
    }

    /// Stores what is queued and seals the database, or says why not.
    pub fn close(&self, patience: Duration) -> Result<(), String> {
        self.shared.lock().is_closing = true;
        self.shared.wake.notify_one();
        let closed = self.closed.lock().unwrap_or_else(PoisonError::into_inner);
        closed.recv_timeout(patience).unwrap_or_else(|_| Err("the disk does not answer".to_owned()))
    }
}

struct Thread {
    database: Database,
    shared: Arc<Shared>,
    stamp: Box<dyn Fn() -> Vec<u8> + Send>,
    tell: Box<dyn Fn(News) + Send>,
    started: (SystemTime, Instant),
    has_lost_records: bool,
    was_ever_set_aside: bool,
}

impl Thread {
    fn run(mut self) -> Result<(), String> {
        let (mut upkeep_at, mut is_clean) = (Instant::now(), false);
        loop {
            let (batch, bytes, is_closing) = self.next_batch(upkeep_at);
            if !batch.is_empty() {
                self.store(&batch)?;
                self.stored(bytes);
                is_clean = false;
            } else if is_closing {
                if self.was_ever_set_aside || self.shared.lock().health.lost_records > 0 {
                    return Err("records were lost in this run".to_owned());
                }
                return self.database.seal(&(self.stamp)()).map_err(|error| error.to_string());
            }
            if Instant::now() >= upkeep_at {
                let pruned = self.database.prune(self.horizon());
                // Any other fault will show again in the next write.
                if let Err(Error::Corrupt(why)) = &pruned {
                    (self.tell)(News::NotPruned(why.clone()));
                }
                let has_more = pruned.unwrap_or(false);
                if !has_more && batch.is_empty() && !is_clean {
                    is_clean = self.database.checkpoint().is_ok();
                }
                upkeep_at =
                    Instant::now() + if has_more { Duration::from_millis(1) } else { PAUSE };
            }
        }
    }

    fn next_batch(&self, until: Instant) -> (Vec<Entry>, usize, bool) {
        let is_idle = |queue: &mut Queue| queue.is_empty() && !queue.is_closing;
        let wait = until.saturating_duration_since(Instant::now());
        let waited = self.shared.wake.wait_timeout_while(self.shared.lock(), wait, is_idle);
        let (mut queue, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while let Some(entry) = queue.awaited.pop_front().or_else(|| queue.others.pop_front()) {
            bytes += entry.size();
            batch.push(entry);
            if bytes >= BATCH_BYTES {
                break;
            }
        }
        queue.writing_since = (!batch.is_empty()).then(Instant::now);
        (batch, bytes, queue.is_closing)
    }

    /// Tries until it works, or until it is time to close.
    fn store(&mut self, batch: &[Entry]) -> Result<(), String> {
        let began = Instant::now();
        while let Err(error) =
            self.database.reconnect().and_then(|()| self.database.store(batch, &(self.stamp)()))
        {
            let fault = format!("{} cannot be written: {error}", self.database.path().display());
            if self.shared.lock().health.fault.replace(fault.clone()).as_ref() != Some(&fault) {
                (self.tell)(News::Fault(fault.clone()));
            }
            if let Error::Corrupt(why) = error {
                (self.has_lost_records, self.was_ever_set_aside) = (true, true);
                self.database
                    .start_afresh(&why)
                    .into_iter()
                    .for_each(|done| (self.tell)(News::SetAside(done)));
            }
            if self.shared.lock().is_closing {
                return Err(fault);
            }
            std::thread::sleep(PAUSE);
        }
        let request = batch.iter().filter_map(Entry::request).max();
        request
            .into_iter()
            .for_each(|request| (self.tell)(News::Committed { request, took: began.elapsed() }));
        Ok(())
    }

    fn stored(&mut self, bytes: usize) {
        let mut queue = self.shared.lock();
        (queue.writing_since, queue.health.queued_bytes) =
            (None, queue.health.queued_bytes - bytes);
        if queue.is_overflowing && !queue.is_empty() {
            return;
        }
        let has_lost_records =
            std::mem::take(&mut queue.is_overflowing) | std::mem::take(&mut self.has_lost_records);
        let had_fault = queue.health.fault.take().is_some();
        drop(queue);
        if had_fault || has_lost_records {
            (self.tell)(News::Recovered { has_lost_records });
        }
    }

    /// Records from before this are pruned. A wall clock that leaps ahead does not move it.
    fn horizon(&self) -> i64 {
        let now = SystemTime::now().min(self.started.0 + self.started.1.elapsed());
        let now = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        now.saturating_sub(self.shared.lock().retention).as_millis() as i64
    }
}
