//! The formats of the database, and the way from each to the current one.

use std::path::Path;

use rusqlite::Connection;

use crate::damage::DamagedRow;
use crate::error::Error;
use crate::format1;

/// "PWSG".
const APPLICATION_ID: u32 = 0x5057_5347;

/// The format that this release writes. A released format is never changed.
pub const VERSION: u32 = 2;

/// The format of a database that we may use, without writing to it. 0 for an empty one.
pub(crate) fn version(connection: &Connection, path: &Path) -> Result<u32, Error> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    let (application, found) = (pragma("application_id")? as u32, pragma("user_version")? as u32);
    let tables: i64 =
        connection.query_row("SELECT count(*) FROM sqlite_schema", [], |row| row.get(0))?;
    match application {
        APPLICATION_ID | 0 if found > VERSION => {
            Err(Error::Newer { path: path.to_owned(), found, known: VERSION })
        }
        APPLICATION_ID => Ok(found),
        0 if tables == 0 => Ok(0),
        _ => Err(Error::Foreign(path.to_owned())),
    }
}

/// All steps are one transaction, so a failed upgrade leaves the old format. Returns the rows that
/// it has set aside.
pub(crate) fn migrate(connection: &mut Connection, from: u32) -> Result<Vec<DamagedRow>, Error> {
    if from == VERSION {
        return Ok(Vec::new());
    }
    let transaction = connection.transaction()?;
    if from == 1 {
        transaction.execute_batch(format1::SET_ASIDE)?;
    }
    transaction.execute_batch(include_str!("format2.sql"))?;
    let damaged = if from == 1 { format1::migrate(&transaction)? } else { Vec::new() };
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", VERSION)?;
    transaction.commit()?;
    Ok(damaged)
}
