//! The thread that writes.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pwsgw_core::{Concern, Notice};

use crate::damage;
use crate::database::{Database, Opened};
use crate::entry::Entry;
use crate::error::Error;
use crate::queue::SharedQueue;
use crate::upkeep::Upkeep;

/// The pause after a fault, and between rounds of upkeep.
const PAUSE: Duration = Duration::from_millis(500);
/// After a batch, this many steps of pruning may go before the next one.
const STEPS_FOR_ROOM: usize = 8;

/// How the writing goes.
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

/// What the writer tells its owner, from its own thread.
#[derive(Debug)]
#[non_exhaustive]
pub enum Report {
    News(News),
    Notice(Notice),
    /// The database could be opened at last. Nothing is written until [`crate::Writer::merge`].
    Opened(Box<Opened>),
    /// The outbox has new entries.
    #[doc(hidden)]
    Outgoing,
    /// It has had to drop some that were not shipped.
    #[doc(hidden)]
    Unshipped,
}

pub(crate) struct Worker {
    queue: Arc<SharedQueue>,
    stamp: Box<dyn Fn() -> Vec<u8> + Send>,
    report: Box<dyn Fn(Report) + Send>,
    upkeep: Upkeep,
    has_lost_records: bool,
    was_ever_set_aside: bool,
}

pub(crate) fn cannot_open(path: &Path, error: &Error) -> String {
    format!("{} cannot be opened: {error}; records wait, and it is tried again", path.display())
}

impl Worker {
    pub fn new(
        queue: Arc<SharedQueue>,
        stamp: impl Fn() -> Vec<u8> + Send + 'static,
        report: impl Fn(Report) + Send + 'static,
    ) -> Self {
        let (stamp, report, upkeep) = (Box::new(stamp), Box::new(report), Upkeep::new());
        Self { queue, stamp, report, upkeep, has_lost_records: false, was_ever_set_aside: false }
    }

    fn tell(&self, news: News) {
        (self.report)(Report::News(news));
    }

    fn fail(&self, fault: &str) {
        if self.queue.lock().health.fault.replace(fault.to_owned()).as_deref() != Some(fault) {
            self.tell(News::Fault(fault.to_owned()));
        }
    }

    /// Tries until the database is open and merged, or until it is time to close.
    pub fn open(&self, path: &Path, seal: &[u8]) -> Result<Database, String> {
        let mut database = None;
        loop {
            let queue = self.queue.wait(PAUSE);
            match database {
                Some(database) if !queue.is_unmerged => return Ok(database),
                _ if queue.is_closing => return Err("nothing of this run is in it".to_owned()),
                Some(_) => continue,
                None => drop(queue),
            }
            match Database::resume_unsealed(path, Some(seal)) {
                Ok((open, opened)) => {
                    open.mark_fault(true);
                    database = Some(open);
                    (self.report)(Report::Opened(Box::new(opened)));
                }
                Err(error) => self.fail(&cannot_open(path, &error)),
            }
        }
    }

    pub fn run(mut self, mut database: Database) -> Result<(), String> {
        let mut upkeep_at = Instant::now();
        loop {
            let mut queue = self.queue.wait(upkeep_at.saturating_duration_since(Instant::now()));
            let (batch, is_closing) = (queue.next_batch(), queue.is_closing);
            drop(queue);
            if !batch.is_empty() {
                self.store(&mut database, &batch)?;
                self.stored(&database, &batch);
                for _ in 0..STEPS_FOR_ROOM {
                    if !self.upkeep.is_over_size(&database) || !self.prune(&database) {
                        break;
                    }
                }
            } else if is_closing {
                if self.was_ever_set_aside || self.queue.lock().health.lost_records > 0 {
                    return Err("records were lost in this run".to_owned());
                }
                return database.seal(&(self.stamp)()).map_err(|error| error.to_string());
            }
            if Instant::now() >= upkeep_at {
                self.set_aside_damaged(&database);
                let has_more = self.prune(&database);
                if !has_more && batch.is_empty() {
                    self.upkeep.checkpoint(&database);
                }
                upkeep_at =
                    Instant::now() + if has_more { Duration::from_millis(1) } else { PAUSE };
            }
        }
    }

    /// Tries until it works, or until it is time to close. Between tries it makes what room it may.
    fn store(&mut self, database: &mut Database, batch: &[Entry]) -> Result<(), String> {
        let began = Instant::now();
        while let Err(error) =
            database.reconnect().and_then(|()| database.store(batch, &(self.stamp)()))
        {
            let cause = match &error {
                Error::File { cause, .. } => cause.to_string(),
                other => other.to_string(),
            };
            let fault = format!("{} cannot be written: {cause}", database.path().display());
            database.mark_fault(true);
            self.fail(&fault);
            if let Error::Corrupt(why) = error {
                (self.has_lost_records, self.was_ever_set_aside) = (true, true);
                self.upkeep = Upkeep::new();
                database
                    .start_afresh(&why)
                    .into_iter()
                    .for_each(|it| self.tell(News::SetAside(it)));
            }
            if self.queue.lock().is_closing {
                return Err(fault);
            }
            self.make_room(database);
        }
        self.upkeep.is_checkpointed = false;
        if let Some(request) = batch.iter().filter_map(Entry::request).max() {
            self.tell(News::Committed { request, took: began.elapsed() });
        }
        Ok(())
    }

    /// Prunes for one pause. The log may have room for no more than one step at a time.
    fn make_room(&mut self, database: &Database) {
        let until = Instant::now() + PAUSE;
        loop {
            self.upkeep.checkpoint(database);
            if Instant::now() >= until || !self.prune(database) {
                return std::thread::sleep(until.saturating_duration_since(Instant::now()));
            }
        }
    }

    fn stored(&mut self, database: &Database, batch: &[Entry]) {
        let stored = self.queue.lock().stored(batch);
        if batch.iter().any(|entry| matches!(entry, Entry::Outgoing(..))) {
            (self.report)(Report::Outgoing);
        }
        let Some((had_fault, has_overflowed)) = stored else { return };
        let has_lost_records = std::mem::take(&mut self.has_lost_records) || has_overflowed;
        if had_fault || has_lost_records {
            database.mark_fault(false);
            self.tell(News::Recovered { has_lost_records });
        }
    }

    /// Takes one step, and says whether there may be more to do.
    fn prune(&mut self, database: &Database) -> bool {
        let limits = self.queue.lock().limits;
        let pruned = self.upkeep.set_limits(database, limits);
        let pruned = pruned.and_then(|()| self.upkeep.prune(database));
        self.upkeep.notices.drain(..).for_each(|notice| (self.report)(Report::Notice(notice)));
        std::mem::take(&mut self.upkeep.has_dropped_unshipped)
            .then(|| (self.report)(Report::Unshipped));
        // Any other fault will show again in the next write.
        if let Err(Error::Corrupt(why)) = &pruned {
            self.tell(News::NotPruned(why.clone()));
        }
        pruned.unwrap_or(false)
    }

    /// If this fails, the next reader finds the rows again.
    fn set_aside_damaged(&self, database: &Database) {
        let rows = std::mem::take(&mut self.queue.lock().damaged);
        if rows.is_empty() {
            return;
        }
        let moved = database.change(false, |it| damage::set_aside(it, &rows, database.age()));
        if let Some(done) = damage::describe(&moved.unwrap_or(rows)) {
            (self.report)(Report::Notice(Concern::StoreSetAside.notice(done)));
        }
    }
}
