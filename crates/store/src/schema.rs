//! The tables, as the migrations that lead to them. A released migration is never changed.

use std::path::Path;

use rusqlite::Connection;

use crate::Error;

/// "PWSG".
const APPLICATION_ID: u32 = 0x5057_5347;

/// Blobs are postcard encodings of the types in `pwsgw_core`, and are part of the format.
const MIGRATIONS: [&str; 1] = ["
    CREATE TABLE requests (
        number      INTEGER PRIMARY KEY,
        received_ms INTEGER NOT NULL,
        cbc         TEXT NOT NULL,
        procedure   TEXT NOT NULL,
        message_id  INTEGER,
        serial      INTEGER,
        cause       INTEGER NOT NULL,
        reason      TEXT,
        pdu         BLOB NOT NULL,
        targets     BLOB NOT NULL
    );
    CREATE INDEX requests_by_warning ON requests (message_id, serial);
    CREATE INDEX requests_by_time ON requests (received_ms);
    CREATE INDEX stop_alls ON requests (number) WHERE procedure = 'stop-all';

    CREATE TABLE outcomes (request INTEGER NOT NULL, enbs BLOB NOT NULL);
    CREATE INDEX outcomes_by_request ON outcomes (request);

    CREATE TABLE warnings (
        message_id  INTEGER NOT NULL,
        serial      INTEGER NOT NULL,
        request     INTEGER NOT NULL,
        state       TEXT NOT NULL,
        summary     BLOB,
        tais        BLOB,
        PRIMARY KEY (message_id, serial)
    );
    CREATE INDEX warnings_by_request ON warnings (request);

    CREATE TABLE airings (
        message_id  INTEGER NOT NULL,
        serial      INTEGER NOT NULL,
        request     INTEGER NOT NULL,
        summary     BLOB NOT NULL,
        gaps        BLOB NOT NULL
    );
    CREATE INDEX airings_by_warning ON airings (message_id, serial);
    CREATE UNIQUE INDEX airings_by_request ON airings (request);

    CREATE TABLE state (
        shelf INTEGER NOT NULL,
        key   INTEGER NOT NULL,
        value BLOB NOT NULL,
        PRIMARY KEY (shelf, key)
    ) WITHOUT ROWID;

    CREATE TABLE meta (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
"];

/// The format that this release writes.
pub const VERSION: u32 = MIGRATIONS.len() as u32;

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

/// All steps are one transaction, so a failed upgrade leaves the old format.
pub(crate) fn migrate(connection: &mut Connection, from: u32) -> Result<(), Error> {
    if from == VERSION {
        return Ok(());
    }
    let transaction = connection.transaction()?;
    MIGRATIONS[from as usize..].iter().try_for_each(|step| transaction.execute_batch(step))?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", VERSION)?;
    Ok(transaction.commit()?)
}
