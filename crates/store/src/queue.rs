//! The bounded queue before the thread that writes. While the disk fails, entries wait. When the
//! queue overflows, all that follow are lost until it is empty.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pwsgw_core::Change;

use crate::damage::DamagedRow;
use crate::entry::Entry;
use crate::outbox::tables::{Progress, Shipped, ThisRun};
use crate::upkeep::Limits;

const MAX_QUEUED_BYTES: usize = 256 << 20;
/// Small, since a request that comes meanwhile has to sit the batch out.
const BATCH_BYTES: usize = 256 << 10;
/// A write that takes longer makes the store unhealthy.
const HUNG: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Health {
    pub fault: Option<String>,
    pub queued_bytes: usize,
    pub lost_records: u64,
}

pub(crate) struct Queue {
    /// What must be one transaction, what a response waits for, and the rest.
    together: Vec<Entry>,
    /// Those that came at one time are stored together.
    awaited: VecDeque<Vec<Entry>>,
    others: VecDeque<Entry>,
    /// The run in a pool, and its last entry. A store that is begun afresh does not count them anew.
    pub run: Option<(ThisRun, u64)>,
    is_run_stored: bool,
    /// It counts groups of awaited entries, of which so many have been taken.
    pub progress: Progress,
    taken: u64,
    is_overflowing: bool,
    writing_since: Option<Instant>,
    pub health: Health,
    pub limits: Limits,
    /// What readers have come across.
    pub damaged: Vec<DamagedRow>,
    /// The entries are of a run that began without the database, and have not been merged with it.
    pub is_unmerged: bool,
    pub is_closing: bool,
}

impl Queue {
    fn is_empty(&self) -> bool {
        self.together.is_empty() && self.awaited.is_empty() && self.others.is_empty()
    }

    /// Returns `false` if it is overflowing.
    pub fn extend(&mut self, entries: impl IntoIterator<Item = Entry>) -> bool {
        let (is_unmerged, mut awaited) = (self.is_unmerged, Vec::new());
        self.is_overflowing |= self.health.queued_bytes > MAX_QUEUED_BYTES;
        for entry in entries.into_iter().filter(|entry| !is_unmerged || entry.is_trace()) {
            if self.is_overflowing {
                self.health.lost_records += 1;
            } else {
                self.health.queued_bytes += entry.size();
                match entry.may_overtake() {
                    true => awaited.push(entry),
                    false => self.others.push_back(entry),
                }
            }
        }
        self.progress.handed += u64::from(!awaited.is_empty());
        self.awaited.extend(Some(awaited).filter(|it| !it.is_empty()));
        !self.is_overflowing
    }

    pub fn merge(&mut self, renumbered_by: u64, changes: impl IntoIterator<Item = Change>) {
        let waiting = self.awaited.iter_mut().flatten().chain(&mut self.others);
        waiting.for_each(|it| it.renumber(renumbered_by));
        // A request that is restated for the pool takes its record from the trace.
        let is_shared = |it: &Entry| matches!(it, Entry::Change(Change::Shared(_)));
        let (shared, facts): (Vec<_>, _) =
            changes.into_iter().map(Entry::Change).partition(is_shared);
        self.health.queued_bytes += shared.iter().chain(&facts).map(Entry::size).sum::<usize>();
        self.together = facts;
        self.progress.handed += 1;
        self.awaited.push_back(shared);
        self.is_unmerged = false;
    }

    pub fn next_batch(&mut self) -> Vec<Entry> {
        let (mut batch, mut bytes) = (std::mem::take(&mut self.together), 0);
        while bytes < BATCH_BYTES && !self.is_empty() {
            let awaited = self.awaited.pop_front();
            for entry in awaited.unwrap_or_else(|| Vec::from_iter(self.others.pop_front())) {
                bytes += entry.size();
                batch.push(self.numbered(entry));
            }
        }
        // A run that tells the pool nothing may still be the one in which the clock has lost count.
        if let Some((run, _)) = self.run.filter(|_| !self.is_run_stored && !batch.is_empty()) {
            let first = Entry::Shipped(Shipped { run, entry: 0, sample: None });
            (self.health.queued_bytes, self.is_run_stored) =
                (self.health.queued_bytes + first.size(), true);
            batch.insert(0, first);
        }
        self.taken = self.progress.handed - self.awaited.len() as u64;
        self.writing_since = (!batch.is_empty()).then(Instant::now);
        batch
    }

    fn numbered(&mut self, entry: Entry) -> Entry {
        match (entry, &mut self.run) {
            (Entry::Change(Change::Shared(entry)), Some((run, last))) => {
                *last += 1;
                Entry::Outgoing(*run, *last, entry)
            }
            (entry, _) => entry,
        }
    }

    /// Notes that a batch is on disk. Unless entries are still being lost or requests still wait
    /// from a fault, it says whether there had been one, and whether any entries were lost.
    pub fn stored(&mut self, batch: &[Entry]) -> Option<(bool, bool)> {
        (self.writing_since, self.progress.written) = (None, self.taken);
        self.progress.last_entry = self.run.map_or(0, |(_, last)| last);
        self.health.queued_bytes -= batch.iter().map(Entry::size).sum::<usize>();
        let is_behind = self.health.fault.is_some() && !self.awaited.is_empty();
        if is_behind || self.is_overflowing && !self.is_empty() {
            return None;
        }
        Some((self.health.fault.take().is_some(), std::mem::take(&mut self.is_overflowing)))
    }

    pub fn health(&self) -> Health {
        let hung = self.writing_since.map(|since| since.elapsed()).filter(|took| *took > HUNG);
        let hung = hung.map(|took| format!("a write has not finished after {} s", took.as_secs()));
        Health { fault: self.health.fault.clone().or(hung), ..self.health.clone() }
    }
}

pub(crate) struct SharedQueue {
    queue: Mutex<Queue>,
    wake: Condvar,
}

impl SharedQueue {
    /// With a `fault`, the database is not open yet.
    pub fn new(limits: Limits, fault: Option<String>) -> Self {
        let queue = Queue {
            together: Vec::new(),
            awaited: VecDeque::new(),
            others: VecDeque::new(),
            run: None,
            is_run_stored: false,
            progress: Progress::default(),
            taken: 0,
            is_overflowing: false,
            writing_since: None,
            is_unmerged: fault.is_some(),
            health: Health { fault, ..Health::default() },
            limits,
            damaged: Vec::new(),
            is_closing: false,
        };
        Self { queue: Mutex::new(queue), wake: Condvar::new() }
    }

    pub fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the queue, and wakes the thread that writes.
    pub fn change<T>(&self, change: impl FnOnce(&mut Queue) -> T) -> T {
        let done = change(&mut self.lock());
        self.wake.notify_one();
        done
    }

    /// Waits until there is something to write or it is time to close, but not for `longest`.
    pub fn wait(&self, longest: Duration) -> MutexGuard<'_, Queue> {
        let is_idle = |it: &mut Queue| (it.is_empty() || it.is_unmerged) && !it.is_closing;
        let waited = self.wake.wait_timeout_while(self.lock(), longest, is_idle);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}
