//! The versions of the database's schema, and the way from each to the current one.

use tokio_postgres::{Client, GenericClient, Row};

use crate::error::Error;

/// Each migration, with the oldest version whose release still works after it. A migration must leave
/// the release before it working, so that the members can be upgraded one at a time.
const MIGRATIONS: [(&str, i32); 1] = [(include_str!("../migrations/1.sql"), 1)];
/// "pwsgw", as the key of an advisory lock.
const LOCK: i64 = 0x70_77_73_67_77;

const BEGINNING: &str = "
    DO $$ BEGIN
        IF to_regnamespace('pwsgw') IS NULL THEN CREATE SCHEMA pwsgw; END IF;
    END $$;
    CREATE TABLE pwsgw.migrations (
        version     integer PRIMARY KEY,
        works_since integer NOT NULL,
        applied_at  timestamptz NOT NULL DEFAULT now()
    )";

/// A member reads the clock before all else in a round, and so notices a migration by another.
pub(crate) const VERSION: &str = "
    SELECT coalesce(max(version), 0) AS version, coalesce(max(works_since), 0) AS works_since,
           clock_timestamp() AS time
    FROM pwsgw.migrations";

/// `None` for a database that has no schema of ours.
async fn version(client: &impl GenericClient) -> Result<Option<i32>, Error> {
    // Unlike a look-up by name, this sees what another member has committed while we waited for the lock.
    let sql = "SELECT FROM pg_tables WHERE schemaname = 'pwsgw' AND tablename = 'migrations'";
    if client.query_opt(sql, &[]).await?.is_none() {
        return Ok(None);
    }
    let row = client.query_one(VERSION, &[]).await?;
    check(&row).map(Some)
}

/// The `version` of a row, unless its `works_since` rules this release out.
pub(crate) fn check(row: &Row) -> Result<i32, Error> {
    let (found, needed): (i32, i32) = (row.try_get("version")?, row.try_get("works_since")?);
    let known = MIGRATIONS.len() as i32;
    if needed > known { Err(Error::Newer { found, known }) } else { Ok(found) }
}

pub(crate) async fn is_current(client: &Client) -> Result<bool, Error> {
    Ok(version(client).await? >= Some(MIGRATIONS.len() as i32))
}

/// Members that start together take turns, and only the first finds anything to do.
pub(crate) async fn migrate(client: &mut Client) -> Result<(), Error> {
    let transaction = client.transaction().await?;
    transaction.execute("SELECT pg_advisory_xact_lock($1)", &[&LOCK]).await?;
    let found = version(&transaction).await?;
    if found.is_none() {
        transaction.batch_execute(BEGINNING).await?;
    }
    for (version, (sql, works_since)) in (1..).zip(MIGRATIONS).filter(|it| Some(it.0) > found) {
        transaction.batch_execute(sql).await?;
        let note = "INSERT INTO pwsgw.migrations VALUES ($1, $2)";
        transaction.execute(note, &[&version, &works_since]).await?;
    }
    Ok(transaction.commit().await?)
}
