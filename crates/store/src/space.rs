//! Room on the disk. A full disk must never leave the store unable to delete, and deleting needs the
//! log. So the log has room of its own, and nothing is committed to it that the database file has
//! no room for. A checkpoint can then always empty it.

use std::fs::File;
use std::io;
use std::path::Path;

use rusqlite::Connection;
use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;

use crate::lock::with_suffix;

/// The log keeps this much of the disk, and is cut back to it after a checkpoint.
const LOG_RESERVE: u64 = 1 << 20;
/// A commit that takes the log past this is followed by a checkpoint.
const LONGEST_LOG: u64 = 32 << 20;

/// The database in bytes, with the changes that are still in the log.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub whole: u64,
    pub free: u64,
}

impl Size {
    pub fn of(connection: &Connection) -> rusqlite::Result<Self> {
        let pragma =
            |sql| connection.prepare_cached(sql)?.query_row([], |row| row.get::<_, u32>(0));
        let page = u64::from(pragma("PRAGMA page_size")?);
        let (whole, free) = (pragma("PRAGMA page_count")?, pragma("PRAGMA freelist_count")?);
        Ok(Self { whole: page * u64::from(whole), free: page * u64::from(free) })
    }

    pub fn used(self) -> u64 {
        self.whole - self.free
    }
}

/// The database, its log and the log's index.
pub(crate) fn on_disk(path: &Path) -> u64 {
    let length = |suffix| std::fs::metadata(with_suffix(path, suffix)).map_or(0, |it| it.len());
    ["", "-wal", "-shm"].into_iter().map(length).sum()
}

/// What the database alone may take of `max_bytes`. The rest is for the log.
pub(crate) fn database_share(max_bytes: u64) -> u64 {
    max_bytes / 4 * 3
}

pub(crate) fn bound_log(connection: &Connection, max_bytes: Option<u64>) -> rusqlite::Result<()> {
    let longest = max_bytes.map_or(LONGEST_LOG, |max| LONGEST_LOG.min(max / 8));
    connection.pragma_update(None, "wal_autocheckpoint", (longest / 4096).max(1) as i64)?;
    connection.pragma_update(None, "journal_size_limit", LOG_RESERVE.min(longest) as i64)
}

/// If the disk is too full for that already, the log grows as far as it can.
pub(crate) fn reserve_log(path: &Path) {
    if let Ok(log) = File::options().write(true).open(with_suffix(path, "-wal")) {
        let _ = fallocate(log, FallocateFlags::KEEP_SIZE, 0, LOG_RESERVE);
    }
}

/// Holds the room that the log and its index have just given up, in a file that outlasts them.
pub(crate) fn reserve_for_next_start(file: &File) {
    let reserve = |length: &u64| fallocate(file, FallocateFlags::KEEP_SIZE, 0, *length).is_ok();
    let _ = [LOG_RESERVE + (64 << 10), LOG_RESERVE, LOG_RESERVE / 8].into_iter().find(reserve);
}

/// Makes the database file at least so long. SQLite cuts off what it does not come to need.
pub(crate) fn reserve(file: &File, length: u64) -> io::Result<()> {
    let now = file.metadata()?.len();
    if length <= now {
        return Ok(());
    }
    match fallocate(file, FallocateFlags::empty(), now, length - now) {
        Ok(()) | Err(Errno::OPNOTSUPP | Errno::NOSYS) => Ok(()),
        Err(error) => Err(error.into()),
    }
}
