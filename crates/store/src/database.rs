//! The database file: opening it, checking it, setting it aside, and closing it cleanly.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use pwsgw_core::{Change, Stored};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OptionalExtension, TransactionBehavior, params};

use crate::age::Age;
use crate::damage::{self, DamagedRow, Sieve};
use crate::entry::Entry;
use crate::error::Error;
use crate::lock::{FAULT_MARK, Lock, with_suffix};
use crate::schema;
use crate::space::{self, Size};
use crate::sql::put;
use crate::tables::{facts, repair};

/// A larger file is not checked page by page at the start, which would keep warnings waiting.
const LARGEST_CHECKED: u64 = 256 << 20;

pub struct Database {
    path: PathBuf,
    connection: Connection,
    /// Closing it would drop SQLite's locks on the file, so it outlives the connection.
    file: File,
    lock: Lock,
    age: Age,
    /// What opening has found to be done. It goes with the next write, since the disk may be full.
    damaged: Vec<DamagedRow>,
    repairs: Vec<Entry>,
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
    /// What was wrong with the database or with some of its rows, and where they are now.
    pub set_aside: Option<String>,
}

impl Database {
    /// Opens or creates the database, for this process alone. What is corrupt is set aside.
    pub fn resume(path: &Path) -> Result<(Self, Opened), Error> {
        Self::resume_unsealed(path, None)
    }

    /// The same after [`Self::unseal`], with what that has returned.
    pub(crate) fn resume_unsealed(
        path: &Path,
        former: Option<&[u8]>,
    ) -> Result<(Self, Opened), Error> {
        let failed = |cause| Error::File { path: path.to_owned(), cause };
        path.parent().map(std::fs::create_dir_all).transpose().map_err(failed)?;
        // SQLite would not say why it cannot open the file.
        let file = open_file(path)?;
        let path = path.canonicalize().map_err(failed)?;
        let (lock, seal) = Lock::take(&path)?;
        let seal = former.map_or(seal, <[u8]>::to_vec);
        let (connection, age) = (Connection::open_in_memory()?, Age::at(0));
        let (damaged, repairs) = Default::default();
        let mut database = Self { path, connection, file, lock, age, damaged, repairs };
        match database.connect().and_then(|migrated| database.load(&seal, migrated)) {
            Ok(opened) => Ok((database, opened)),
            Err(Error::Corrupt(why)) => {
                // Damage to the trace need not cost the Stops that eNBs have missed.
                let salvaged = database.load(&[], Vec::new()).unwrap_or_default();
                let set_aside = Some(database.start_afresh(&why)?);
                let facts = salvaged.stored.facts.iter().cloned();
                database.repairs.extend(facts.map(|fact| Entry::Change(Change::Put(fact))));
                Ok((database, Opened { set_aside, is_sealed: false, ..salvaged }))
            }
            Err(error) => Err(error),
        }
    }

    /// Takes the mark of a clean shutdown away, because a run is about to begin without the database.
    /// It holds again if that run is merged in.
    pub(crate) fn unseal(path: &Path) -> Vec<u8> {
        let Ok(Ok((lock, seal))) = path.canonicalize().map(|path| Lock::take(&path)) else {
            return Vec::new();
        };
        lock.mark_fault(true);
        seal
    }

    /// Lets the next start know whether requests may be missing that the CBCs had a response to.
    pub(crate) fn mark_fault(&self, has_fault: bool) {
        self.lock.mark_fault(has_fault);
    }

    /// Returns the rows that a migration has set aside.
    fn connect(&mut self) -> Result<Vec<DamagedRow>, Error> {
        self.connection = Connection::open(&self.path)?;
        self.connection.busy_timeout(Duration::from_secs(1))?;
        self.connection.set_prepared_statement_cache_capacity(128);
        // Otherwise SQLite plans a statement anew for each value that it compares with an index.
        self.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        let version = schema::version(&self.connection, &self.path)?;
        let is_small = self.file.metadata().is_ok_and(|file| file.len() <= LARGEST_CHECKED);
        if is_small {
            let verdict: String =
                self.connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
            // A value of the wrong kind is damage to one row.
            if verdict != "ok" && !verdict.contains(" value in ") {
                return Err(Error::Corrupt(verdict.replace('\n', " ")));
            }
        }
        if version < schema::VERSION {
            self.connection.pragma_update(None, "auto_vacuum", "INCREMENTAL")?;
        }
        self.connection
            .execute_batch("PRAGMA journal_mode = WAL; PRAGMA recursive_triggers = ON")?;
        space::bound_log(&self.connection, None)?;
        let migrated = schema::migrate(&mut self.connection, version)?;
        // Only then can an older file give room back. Without it, that room is still used again.
        if (1..schema::VERSION).contains(&version) && is_small {
            let _ = self.connection.execute_batch("VACUUM");
        }
        self.age = Age::resume(&self.connection)?;
        space::reserve_log(&self.path);
        Ok(migrated)
    }

    fn load(&mut self, seal: &[u8], mut damaged: Vec<DamagedRow>) -> Result<Opened, Error> {
        let meta = |name: &str| {
            let sql = "SELECT cast(value AS blob) FROM meta WHERE name = ?1";
            self.connection.query_row(sql, [name], |row| row.get::<_, Vec<u8>>(0)).optional()
        };
        let (is_sealed, stamp) = (meta("seal")?.is_some_and(|own| own == seal), meta("stamp")?);
        let sieve = Sieve::new(&self.connection);
        let mut stored = facts::load(&sieve)?;
        self.damaged = sieve.into_damaged();
        let rebuilt = repair::rebuild(&self.connection, &self.damaged, &stored.facts)?;
        self.repairs = rebuilt.iter().map(|it| Entry::Change(Change::Put(it.clone()))).collect();
        stored.facts.extend(rebuilt);
        if seal == FAULT_MARK {
            stored.doubt_confirmations();
        }
        damaged.extend(self.damaged.iter().cloned());
        self.lock.set_seal(&[]).map_err(|cause| Error::File { path: self.path.clone(), cause })?;
        Ok(Opened { stored, stamp, is_sealed, set_aside: damage::describe(&damaged) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.connection
    }

    /// The time on the store's own clock.
    pub(crate) fn age(&self) -> i64 {
        self.age.now()
    }

    /// Sets the database aside and begins an empty one. Says what was done.
    pub fn start_afresh(&mut self, why: &str) -> Result<String, Error> {
        drop(std::mem::replace(&mut self.connection, Connection::open_in_memory()?));
        (self.damaged, self.repairs) = Default::default();
        let done = set_aside(&self.path, why)?;
        self.reconnect().map(|()| done)
    }

    pub(crate) fn reconnect(&mut self) -> Result<(), Error> {
        if self.connection.path().is_none_or(str::is_empty) {
            self.file = open_file(&self.path)?;
            if let Err(error) = self.connect() {
                self.connection = Connection::open_in_memory()?;
                return Err(error);
            }
        }
        Ok(())
    }

    /// Stores entries as one transaction. One with a request is on disk when this returns.
    pub fn store(&mut self, entries: &[Entry], stamp: &[u8]) -> Result<(), Error> {
        let is_awaited = entries.iter().any(|entry| entry.request().is_some());
        let age = self.age();
        self.change(is_awaited, |connection| {
            damage::set_aside(connection, &self.damaged, age)?;
            self.repairs.iter().chain(entries).try_for_each(|it| it.write(connection, age))?;
            self.age.save(connection)?;
            put(connection, "meta", params!["stamp", stamp])
        })?;
        (self.damaged, self.repairs) = Default::default();
        Ok(())
    }

    /// Runs one transaction.
    pub(crate) fn change<T>(
        &self,
        is_awaited: bool,
        change: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        let synchronous = if is_awaited { "FULL" } else { "NORMAL" };
        self.connection.pragma_update(None, "synchronous", synchronous)?;
        let transaction =
            rusqlite::Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
        let before = Size::of(&transaction)?.whole;
        let done = change(&transaction)?;
        let after = Size::of(&transaction)?.whole;
        if after > before {
            let failed = |cause| Error::File { path: self.path.clone(), cause };
            space::reserve(&self.file, after).map_err(failed)?;
        }
        transaction.commit()?;
        Ok(done)
    }

    /// Copies the log into the database, and says whether no reader kept it from copying all.
    pub(crate) fn checkpoint(&self) -> Result<bool, Error> {
        let is_done = |row: &rusqlite::Row| {
            Ok(!row.get::<_, bool>(0)? && row.get::<_, i64>(1)? == row.get::<_, i64>(2)?)
        };
        Ok(self.connection.query_row("PRAGMA wal_checkpoint(PASSIVE)", [], is_done)?)
    }

    /// Marks the database as complete, and closes it.
    pub fn seal(mut self, stamp: &[u8]) -> Result<(), Error> {
        let seal = format!("{}\n", since_1970().as_nanos());
        self.store(&[], stamp)?;
        self.change(true, |connection| put(connection, "meta", params!["seal", seal.as_bytes()]))?;
        drop(self.connection);
        let sealed = self.lock.set_seal(seal.as_bytes());
        space::reserve_for_next_start(self.lock.file());
        sealed.map_err(|cause| Error::File { path: self.path, cause })
    }
}

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn open_file(path: &Path) -> Result<File, Error> {
    let failed = |cause| Error::File { path: path.to_owned(), cause };
    let mut options = File::options();
    let file = options.read(true).write(true).create(true).truncate(false).open(path);
    let file = file.map_err(failed)?;
    if file.metadata().map_err(failed)?.is_file() { Ok(file) } else { Err(Error::Device) }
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
