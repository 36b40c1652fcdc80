//! The store's own clock, by which records grow old. It counts milliseconds that have surely passed:
//! it follows the time since boot, and stands still from the last write before a reboot until the
//! next start. So no setting of the wall clock makes a record look older than it is.

use rusqlite::{Connection, OptionalExtension, Result, params};
use rustix::time::{ClockId, clock_gettime};

use crate::sql::put;

#[derive(Clone, Debug)]
pub(crate) struct Age {
    /// Its reading at the boot. It may be before 0.
    at_boot: i64,
    boot_id: String,
}

fn since_boot() -> i64 {
    let time = clock_gettime(ClockId::Boottime);
    time.tv_sec * 1000 + time.tv_nsec / 1_000_000
}

impl Age {
    /// One that reads `now`.
    pub fn at(now: i64) -> Self {
        let boot_id = std::fs::read_to_string("/proc/sys/kernel/random/boot_id");
        let boot_id = boot_id.unwrap_or_default().trim().to_owned();
        Self { at_boot: now.saturating_sub(since_boot()), boot_id }
    }

    /// Carries on from the last write, or else from the newest record.
    pub fn resume(connection: &Connection) -> Result<Self> {
        let sql = "SELECT cast(value AS text) FROM meta WHERE name = 'age'";
        let saved = connection.query_row(sql, [], |row| Ok(row.get::<_, String>(0).ok()));
        if let Some(age) = saved.optional()?.flatten().and_then(|saved| Self::read(&saved)) {
            return Ok(age);
        }
        let sql = "SELECT cast(stored_at AS integer) FROM requests ORDER BY number DESC LIMIT 1";
        Ok(Self::at(connection.query_row(sql, [], |row| row.get(0)).optional()?.unwrap_or(0)))
    }

    fn read(saved: &str) -> Option<Self> {
        let mut words = saved.split(' ');
        let (reading, then): (i64, i64) =
            (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
        let mut age = Self::at(reading);
        if !age.boot_id.is_empty() && words.next()? == age.boot_id && then <= since_boot() {
            age.at_boot = reading.checked_sub(then)?;
        }
        Some(age)
    }

    pub fn now(&self) -> i64 {
        self.at_boot.saturating_add(since_boot())
    }

    pub fn save(&self, connection: &Connection) -> Result<()> {
        let then = since_boot();
        let saved = format!("{} {then} {}", self.at_boot.saturating_add(then), self.boot_id);
        put(connection, "meta", params!["age", saved.as_bytes()])
    }
}
