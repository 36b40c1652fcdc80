//! The database file: opening it, checking it, setting it aside, and closing it cleanly.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use pwsgw_core::Stored;
use rusqlite::{Connection, OptionalExtension, TransactionBehavior, params};

use crate::entry::Entry;
use crate::error::Error;
use crate::lock::{Lock, with_suffix};
use crate::schema;
use crate::sql::put;
use crate::tables::{facts, trace, warnings};

/// A larger file is not checked page by page at the start, which would keep warnings waiting.
const LARGEST_CHECKED: u64 = 256 << 20;

pub struct Database {
    path: PathBuf,
    connection: Connection,
    lock: Lock,
}

/// What an earlier run left.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Opened {
    pub stored: Stored,
    /// The stamp of the last write. `None` for a new database.
    pub stamp: Option<Vec<u8>>,
    /// That run stored everything, and ended in order.
    pub is_sealed: bool,
    /// What was wrong with the database, and where it is now.
    pub set_aside: Option<String>,
}

impl Database {
    /// Opens or creates the database, for this process alone. A corrupt one is set aside.
    pub fn resume(path: &Path) -> Result<(Self, Opened), Error> {
        let failed = |cause| Error::File { path: path.to_owned(), cause };
        path.parent().map(std::fs::create_dir_all).transpose().map_err(failed)?;
        // SQLite would not say why it cannot open the file.
        let file = std::fs::File::options().append(true).create(true).open(path).map_err(failed)?;
        if !file.metadata().map_err(failed)?.is_file() {
            return Err(Error::Device);
        }
        // Closing it later would drop SQLite's locks on the file.
        drop(file);
        let path = path.canonicalize().map_err(failed)?;
        let (mut lock, seal) = Lock::take(&path)?;
        let opened = connect(&path, || lock.set_seal(&[]).map_err(failed)).and_then(|connection| {
            let saved = load(&connection, &seal)?;
            Ok((connection, saved))
        });
        let (connection, saved) = match opened {
            Err(Error::Corrupt(why)) => {
                let set_aside = Some(set_aside(&path, &why)?);
                (
                    connect(&path, || lock.set_seal(&[]).map_err(failed))?,
                    Opened { set_aside, ..Opened::default() },
                )
            }
            Err(fault) if fault.is_disk_fault() => {
                // The caller may run without us, and then the seal would be a lie.
                lock.set_seal(&[]).map_err(failed)?;
                return Err(fault);
            }
            opened => opened?,
        };
        Ok((Self { path, connection, lock }, saved))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.connection
    }

    /// Sets the database aside and begins an empty one. Says what was done.
    pub fn start_afresh(&mut self, why: &str) -> Result<String, Error> {
        drop(std::mem::replace(&mut self.connection, Connection::open_in_memory()?));
        let done = set_aside(&self.path, why)?;
        self.reconnect().map(|()| done)
    }

    pub(crate) fn reconnect(&mut self) -> Result<(), Error> {
        if self.connection.path().is_none_or(str::is_empty) {
            self.connection = connect(&self.path, || Ok(()))?;
        }
        Ok(())
    }

    /// Stores entries as one transaction. One with a request is on disk when this returns.
    pub fn store(&mut self, entries: &[Entry], stamp: &[u8]) -> Result<(), Error> {
        let is_awaited = entries.iter().any(|entry| entry.request().is_some());
        self.connection.pragma_update(
            None,
            "synchronous",
            if is_awaited { "FULL" } else { "NORMAL" },
        )?;
        let transaction =
            self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        entries.iter().try_for_each(|entry| entry.write(&transaction))?;
        put(&transaction, "meta", params!["stamp", stamp])?;
        Ok(transaction.commit()?)
    }

    /// Deletes a few requests from before a time, and says whether there may be more.
    pub fn prune(&mut self, before_unix_ms: i64) -> Result<bool, Error> {
        self.connection.pragma_update(None, "synchronous", "NORMAL")?;
        let transaction = self.connection.transaction()?;
        let has_pruned = trace::prune(&transaction, before_unix_ms)?
            | warnings::prune(&transaction, before_unix_ms)?;
        Ok(transaction.commit().map(|()| has_pruned)?)
    }

    pub(crate) fn checkpoint(&self) -> Result<(), Error> {
        Ok(self.connection.query_row("PRAGMA wal_checkpoint(PASSIVE)", [], |_| Ok(()))?)
    }

    /// Marks the database as complete, and closes it.
    pub fn seal(mut self, stamp: &[u8]) -> Result<(), Error> {
        let seal = format!("{}\n", since_1970().as_nanos());
        self.connection.pragma_update(None, "synchronous", "FULL")?;
        put(&self.connection, "meta", params!["stamp", stamp])?;
        put(&self.connection, "meta", params!["seal", seal.as_bytes()])?;
        drop(self.connection);
        self.lock.set_seal(seal.as_bytes()).map_err(|cause| Error::File { path: self.path, cause })
    }
}

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// `is_ours` runs once the file is known to be one that we may change.
fn connect(path: &Path, is_ours: impl FnOnce() -> Result<(), Error>) -> Result<Connection, Error> {
    let mut connection = Connection::open(path)?;
    connection.busy_timeout(Duration::from_secs(1))?;
    connection.set_prepared_statement_cache_capacity(64);
    let version = schema::version(&connection, path)?;
    is_ours()?;
    if std::fs::metadata(path).is_ok_and(|file| file.len() <= LARGEST_CHECKED) {
        let verdict: String =
            connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
        if verdict != "ok" {
            return Err(Error::Corrupt(verdict.replace('\n', " ")));
        }
    }
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 8192; PRAGMA journal_size_limit = 33554432",
    )?;
    schema::migrate(&mut connection, version)?;
    Ok(connection)
}

fn load(connection: &Connection, seal: &[u8]) -> Result<Opened, Error> {
    let meta = |name: &str| {
        connection
            .query_row("SELECT value FROM meta WHERE name = ?1", [name], |row| {
                row.get::<_, Vec<u8>>(0)
            })
            .optional()
    };
    let is_sealed = meta("seal")?.is_some_and(|own| own == seal);
    Ok(Opened {
        stored: facts::load(connection)?,
        stamp: meta("stamp")?,
        is_sealed,
        set_aside: None,
    })
}

/// Renames the database and its log to a name that is free.
fn set_aside(path: &Path, why: &str) -> Result<String, Error> {
    let mut second = since_1970().as_secs();
    while with_suffix(path, &format!(".corrupt-{second}")).exists() {
        second += 1;
    }
    let aside = with_suffix(path, &format!(".corrupt-{second}"));
    for suffix in ["-wal", "-shm", ""] {
        let from = with_suffix(path, suffix);
        if from.exists() {
            std::fs::rename(&from, with_suffix(&aside, suffix))
                .map_err(|cause| Error::File { path: from, cause })?;
        }
    }
    Ok(format!(
        "{} is corrupt ({why}); it is kept as {}, and a new one is begun",
        path.display(),
        aside.display()
    ))
}
