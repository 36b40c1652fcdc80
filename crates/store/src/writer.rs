//! The handle on the thread that writes. None of its methods waits for the disk, except to close.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use pwsgw_core::Change;

use crate::database::Database;
use crate::entry::Entry;
use crate::error::Error;
use crate::outbox::tables::{Progress, ThisRun};
use crate::queue::{Health, SharedQueue};
use crate::reader::Reader;
use crate::space;
use crate::upkeep::Limits;
use crate::worker::{Report, Worker, cannot_open};

/// Damaged rows past this many wait for a later reader to find them.
const MOST_DAMAGED: usize = 1024;

#[derive(Clone)]
pub struct Writer {
    path: PathBuf,
    queue: Arc<SharedQueue>,
    closed: Arc<Mutex<mpsc::Receiver<Result<(), String>>>>,
}

impl Writer {
    /// `stamp` is stored with every write, and comes back as [`crate::Opened::stamp`].
    pub fn spawn(
        database: Database,
        limits: Limits,
        stamp: impl Fn() -> Vec<u8> + Send + 'static,
        report: impl Fn(Report) + Send + 'static,
    ) -> io::Result<Self> {
        let (path, queue) = (database.path().to_owned(), Arc::new(SharedQueue::new(limits, None)));
        let worker = Worker::new(queue.clone(), stamp, report);
        Self::running(path, queue, move || worker.run(database))
    }

    /// The same for a database that could not be opened. It is tried again until
    /// [`Report::Opened`], and the trace waits meanwhile.
    pub fn spawn_unopened(
        path: &Path,
        error: &Error,
        limits: Limits,
        stamp: impl Fn() -> Vec<u8> + Send + 'static,
        report: impl Fn(Report) + Send + 'static,
    ) -> io::Result<Self> {
        let seal = Database::unseal(path);
        let queue = Arc::new(SharedQueue::new(limits, Some(cannot_open(path, error))));
        let (worker, own) = (Worker::new(queue.clone(), stamp, report), path.to_owned());
        Self::running(path.to_owned(), queue, move || {
            let database = worker.open(&own, &seal)?;
            worker.run(database)
        })
    }

    fn running(
        path: PathBuf,
        queue: Arc<SharedQueue>,
        run: impl FnOnce() -> Result<(), String> + Send + 'static,
    ) -> io::Result<Self> {
        let (done, closed) = mpsc::channel();
        std::thread::Builder::new().name("store".to_owned()).spawn(move || done.send(run()))?;
        Ok(Self { path, queue, closed: Arc::new(Mutex::new(closed)) })
    }

    /// Returns `false` if the queue is overflowing.
    pub fn store(&self, entries: impl IntoIterator<Item = Entry>) -> bool {
        self.queue.change(|queue| queue.extend(entries))
    }

    /// Answers [`Report::Opened`] with the results of [`pwsgw_core::Mme::merge`].
    pub fn merge(&self, renumbered_by: u64, changes: impl IntoIterator<Item = Change>) {
        self.queue.change(|queue| queue.merge(renumbered_by, changes));
    }

    /// The gateway's entries for a pool are of this run. It must come before the first of them.
    #[doc(hidden)]
    pub fn set_run(&self, run: ThisRun) {
        self.queue.lock().run = Some((run, 0));
    }

    #[doc(hidden)]
    pub fn progress(&self) -> Progress {
        self.queue.lock().progress
    }

    pub fn set_limits(&self, limits: Limits) {
        self.queue.lock().limits = limits;
    }

    #[doc(hidden)]
    pub fn max_outbox_bytes(&self) -> u64 {
        self.queue.lock().limits.max_outbox_bytes
    }

    pub fn health(&self) -> Health {
        self.queue.lock().health()
    }

    /// Whether the database has been opened and merged.
    pub fn is_open(&self) -> bool {
        !self.queue.lock().is_unmerged
    }

    /// The bytes of the database and its log. This looks at the disk.
    pub fn size(&self) -> u64 {
        self.path.canonicalize().map_or(0, |path| space::on_disk(&path))
    }

    /// A reader whose damaged rows are set aside. This looks at the disk.
    pub fn reader(&self) -> Result<Reader, String> {
        if !self.is_open() {
            return Err(self.health().fault.unwrap_or_default());
        }
        let (reader, queue) = (Reader::open(&self.path), self.queue.clone());
        Ok(reader.map_err(|error| error.to_string())?.reporting(move |row| {
            let damaged = &mut queue.lock().damaged;
            if damaged.len() < MOST_DAMAGED && !damaged.contains(&row) {
                damaged.push(row);
            }
        }))
    }

    /// Stores what is queued and seals the database, or says why not.
    pub fn close(&self, patience: Duration) -> Result<(), String> {
        self.queue.change(|queue| queue.is_closing = true);
        let closed = self.closed.lock().unwrap_or_else(PoisonError::into_inner);
        closed.recv_timeout(patience).unwrap_or_else(|_| Err("the disk does not answer".to_owned()))
    }
}
