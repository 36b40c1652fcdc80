//! Every statement that a member sends. None holds a lock between two round trips, so a member that
//! freezes stands in no other's way, and none is waited for longer than a few seconds.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use pwsgw_core::pool::{MemberId, RunId, RunState};
use pwsgw_store::outbox::Backlog;
use tokio::time::timeout;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Row, Statement};

use crate::connection::Connection;
use crate::connector::Connector;
use crate::error::Error;
use crate::rows::{EntryRow, NUMBERS, Profile, RunRow, micros, timestamp};
use crate::schema;

const PATIENCE: Duration = Duration::from_secs(8);
const MIGRATION_PATIENCE: Duration = Duration::from_secs(60);

/// An earlier run that never reached the database gets its row here. Entries count as shipped only if the
/// database still has those before them.
const SHIP: &str = "
    WITH added AS (
        INSERT INTO pwsgw.entries (run, entry, at, earliest, latest, decision, kind, head, bulk)
        SELECT $1, entry, at, earliest, latest, decision, kind, head::jsonb, bulk
        FROM unnest($6::bigint[], $7::timestamptz[], $8::timestamptz[], $9::timestamptz[], $10::bigint[],
                    $11::text[], $12::text[], $13::text[])
             AS new (entry, at, earliest, latest, decision, kind, head, bulk)
        ON CONFLICT DO NOTHING RETURNING kind, head, latest
    ), retired AS (
        UPDATE pwsgw.runs SET state = 'retired' FROM added
        WHERE kind = 'retired' AND to_jsonb(run) = head -> 'run' AND run <> $1
          AND state NOT IN ('over', 'replaced') AND (heard_at <= latest OR heard_at > clock_timestamp())
    )
    INSERT INTO pwsgw.runs AS old (run, group_id, code, shipped, state)
    VALUES ($1, $2, $3, CASE WHEN $4::bigint = 0 THEN $5::bigint ELSE 0 END, 'stopped')
    ON CONFLICT (run) DO UPDATE
    SET shipped = CASE WHEN old.shipped >= $4 THEN greatest(old.shipped, $5) ELSE greatest(old.shipped, 0) END
    RETURNING shipped";

const BEAT: &str = "
    INSERT INTO pwsgw.runs AS old (
        run, group_id, code, name, release, policies, retention, state, backlog_entries, backlog_bytes,
        decisions, complete_until, complete_decisions, read_until, needs_since)
    VALUES ($1, $2, $3, $4, $5, $6::text::jsonb, $7, $8, $9, $10, $11, $12, $13, $14, $15)
    ON CONFLICT (run) DO UPDATE SET
        group_id = $2, code = $3, name = $4, release = $5, retention = $7, state = $8,
        policies = CASE WHEN old.policies = excluded.policies THEN old.policies ELSE excluded.policies END,
        heard_at = clock_timestamp(), shipped = greatest(old.shipped, 0),
        backlog_entries = $9, backlog_bytes = $10, decisions = $11,
        complete_until = CASE WHEN old.shipped >= $16 THEN $12 END, complete_decisions = $13,
        read_until = $14, needs_since = $15
    RETURNING shipped";

/// Text comes as bytes, since a database in `SQL_ASCII` may hold what it refuses to send as UTF-8.
const RUNS: &str = "
    SELECT run, group_id, code, retention, started_at, heard_at, shipped, backlog_entries, backlog_bytes,
           decisions, complete_until, complete_decisions, pruned_decisions, pruned_until,
           convert_to(name, 'SQL_ASCII') AS name, convert_to(release, 'SQL_ASCII') AS release,
           convert_to(state, 'SQL_ASCII') AS state,
           convert_to(CASE WHEN state = 'running' THEN policies::text ELSE '{}' END, 'SQL_ASCII') AS policies
    FROM pwsgw.runs WHERE run BETWEEN 0 AND $1";

/// The runs' next entries, each run's in their order and otherwise by time.
const ENTRIES: &str = "
    WITH next AS (
        SELECT wanted.run, it.entry, it.bytes, max(it.at) OVER (PARTITION BY wanted.run ORDER BY it.entry) AS due
        FROM unnest($1::bigint[], $2::bigint[], $3::bigint[]) AS wanted (run, after, last), LATERAL (
            SELECT entry, at, octet_length(bulk) + pg_column_size(head) AS bytes FROM pwsgw.entries
            WHERE run = wanted.run AND entry > wanted.after AND entry <= wanted.last
            ORDER BY entry LIMIT 1024) AS it
    ), first AS (
        SELECT run, entry, due, sum(bytes) OVER (ORDER BY due, run, entry) - bytes AS before
        FROM next ORDER BY due, run, entry LIMIT 1024
    )
    SELECT it.* FROM first, LATERAL (
        SELECT run, entry, at, earliest, latest, decision, CASE WHEN $5 THEN kind ELSE '' END AS kind,
               CASE WHEN $5 THEN head::text ELSE '' END AS head, CASE WHEN $5 THEN bulk ELSE '' END AS bulk
        FROM pwsgw.entries WHERE run = first.run AND entry = first.entry OFFSET 0) AS it
    WHERE before < $4::bigint ORDER BY due, first.run, first.entry";

const PRUNE: &str = include_str!("prune.sql");

/// A member's word on itself, which also shows that it is there.
pub(crate) struct Beat<'a> {
    pub profile: &'a Profile,
    pub state: RunState,
    pub backlog: Backlog,
    pub decisions: u64,
    /// The last entry that the database should have.
    pub shipped: u64,
    pub complete: Option<(i64, u64)>,
    /// It has read the entries that were shipped before this time.
    pub read_until: Option<i64>,
    pub needs_since: Option<i64>,
}

/// What one member's `NOTIFY` asks of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Call {
    Read,
    /// Each is to say how far it has got, as well.
    Answer,
}

pub struct Database {
    connection: Connection,
    prepared: HashMap<&'static str, Statement>,
    run: RunId,
}

async fn within<T>(
    patience: Duration,
    host: &str,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let hung = |_| Error::Hung { host: host.to_owned(), seconds: patience.as_secs() };
    timeout(patience, work).await.map_err(hung)?
}

fn column<T>(rows: &[EntryRow], of: impl Fn(&EntryRow) -> T) -> Vec<T> {
    rows.iter().map(of).collect()
}

/// Fails if the run's row, which a statement has returned, has fewer entries than `expected`.
fn check_shipped(rows: &[Row], expected: u64) -> Result<(), Error> {
    let shipped = rows.first().map(|row| row.try_get::<_, i64>("shipped")).transpose()?;
    if shipped >= Some(expected as i64) { Ok(()) } else { Err(Error::Lost) }
}

impl Database {
    /// Finds the primary, brings its schema up to date, and listens for the other members.
    pub async fn open(connector: &mut Connector, run: RunId) -> Result<Self, Error> {
        let mut connection = connector.connect().await?;
        let Connection { client, host, .. } = &mut connection;
        if !within(PATIENCE, host, schema::is_current(client)).await? {
            within(MIGRATION_PATIENCE, host, schema::migrate(client)).await?;
        }
        // Compiling a statement would take longer than any of these runs.
        let listen = async { Ok(client.batch_execute("SET jit = off; LISTEN pwsgw").await?) };
        within(PATIENCE, host, listen).await?;
        Ok(Self { connection, prepared: HashMap::new(), run })
    }

    pub fn host(&self) -> &str {
        &self.connection.host
    }

    async fn query(
        &mut self,
        sql: &'static str,
        values: &[&(dyn ToSql + Sync)],
    ) -> Result<Vec<Row>, Error> {
        let Self { connection, prepared, .. } = self;
        let done = within(PATIENCE, &connection.host, async {
            if !prepared.contains_key(sql) {
                prepared.insert(sql, connection.client.prepare(sql).await?);
            }
            Ok(connection.client.query(&prepared[sql], values).await?)
        });
        match (done.await, connection.cause_of_end()) {
            (Err(_), Some(cause)) => {
                Err(Error::Ended { host: connection.host.clone(), cause: cause.to_owned() })
            }
            (done, _) => done,
        }
    }

    /// Waits for another member's call. Cancelling it loses nothing.
    pub async fn called(&mut self) -> Result<Call, Error> {
        while let Some(payload) = self.connection.notifications.next().await {
            match payload.split_once(' ') {
                Some((_, run)) if run.parse() == Ok(self.run.0) => {}
                Some(("answer", _)) => return Ok(Call::Answer),
                _ => return Ok(Call::Read),
            }
        }
        let cause = self.connection.cause_of_end().unwrap_or("connection closed by the server");
        Err(Error::Ended { host: self.connection.host.clone(), cause: cause.to_owned() })
    }

    pub async fn call(&mut self, call: Call) -> Result<(), Error> {
        let payload =
            format!("{} {}", if call == Call::Answer { "answer" } else { "read" }, self.run.0);
        self.query("SELECT pg_notify('pwsgw', $1)", &[&payload]).await.map(drop)
    }

    pub(crate) async fn time(&mut self) -> Result<i64, Error> {
        let rows = self.query(schema::VERSION, &[]).await?;
        let time = |row: &Row| schema::check(row).and(Ok(row.try_get::<_, SystemTime>("time")?));
        Ok(rows.first().map(time).transpose()?.map_or(0, micros))
    }

    /// When the last write or Stop was shipped. A time far ahead would leave requests unordered for as long.
    pub(crate) async fn last_decision(&mut self) -> Result<Option<i64>, Error> {
        let sql = "SELECT shipped_at FROM pwsgw.entries
                   WHERE decision IS NOT NULL AND shipped_at BETWEEN 'epoch' AND (SELECT clock_timestamp() + '1 h')
                   ORDER BY shipped_at DESC LIMIT 1";
        let rows = self.query(sql, &[]).await?;
        Ok(rows.first().map(|row| row.try_get::<_, SystemTime>(0)).transpose()?.map(micros))
    }

    pub(crate) async fn runs(&mut self) -> Result<Vec<RunRow>, Error> {
        self.query(RUNS, &[&(NUMBERS as i64 - 1)]).await?.iter().map(RunRow::read).collect()
    }

    /// Adds the entries that the database lacks, and notes that the run has no others `after` one and up to `last`.
    pub(crate) async fn ship(
        &mut self,
        (run, member): (RunId, MemberId),
        rows: &[EntryRow],
        (after, last): (u64, u64),
    ) -> Result<(), Error> {
        let (group, code) = (i32::from(member.group), i32::from(member.code));
        let times = |of: fn(&EntryRow) -> i64| column(rows, |row| timestamp(of(row)));
        let texts = |of: fn(&EntryRow) -> &str| Vec::from_iter(rows.iter().map(of));
        let values: [&(dyn ToSql + Sync); 13] = [
            &(run.0 as i64),
            &group,
            &code,
            &(after as i64),
            &(last as i64),
            &column(rows, |row| row.entry as i64),
            &times(|row| row.at),
            &times(|row| row.earliest),
            &times(|row| row.latest),
            &column(rows, |row| row.decision.map(|it| it as i64)),
            &texts(|row| &row.content.kind),
            &texts(|row| &row.content.head),
            &texts(|row| &row.content.bulk),
        ];
        check_shipped(&self.query(SHIP, &values).await?, last)
    }

    pub(crate) async fn beat(&mut self, member: MemberId, beat: &Beat<'_>) -> Result<(), Error> {
        let Profile { name, release, policies, retention } = beat.profile;
        let values: [&(dyn ToSql + Sync); 16] = [
            &(self.run.0 as i64),
            &i32::from(member.group),
            &i32::from(member.code),
            name,
            release,
            &serde_json::to_string(policies).unwrap_or_default(),
            &(retention.as_secs() as i64),
            &beat.state.name(),
            &(beat.backlog.entries as i64),
            &(beat.backlog.bytes as i64),
            &(beat.decisions as i64),
            &beat.complete.map(|it| timestamp(it.0)),
            &beat.complete.map_or(0, |it| it.1 as i64),
            &beat.read_until.map(timestamp),
            &beat.needs_since.map(timestamp),
            &(beat.shipped as i64),
        ];
        check_shipped(&self.query(BEAT, &values).await?, beat.shipped)
    }

    /// Says that a run had ended by a time.
    pub(crate) async fn end(&mut self, run: RunId, state: RunState, at: i64) -> Result<(), Error> {
        let sql = "UPDATE pwsgw.runs SET state = $2, heard_at = $3, backlog_entries = 0, backlog_bytes = 0
                   WHERE run = $1";
        self.query(sql, &[&(run.0 as i64), &state.name(), &timestamp(at)]).await.map(drop)
    }

    /// The next entries of some runs, each after one and up to another, of about so many `bytes` together.
    /// Without `has_content` their kind, head and bulk are empty.
    pub(crate) async fn entries(
        &mut self,
        wanted: &[(RunId, u64, u64)],
        bytes: u64,
        has_content: bool,
    ) -> Result<Vec<EntryRow>, Error> {
        let list = |of: fn(&(RunId, u64, u64)) -> u64| {
            Vec::from_iter(wanted.iter().map(|it| of(it) as i64))
        };
        let (runs, after, last) = (list(|it| it.0.0), list(|it| it.1), list(|it| it.2));
        let rows =
            self.query(ENTRIES, &[&runs, &after, &last, &(bytes as i64), &has_content]).await?;
        rows.iter().map(EntryRow::read).collect()
    }

    /// Deletes some of what is too old, and says whether there was any.
    pub async fn prune(&mut self) -> Result<bool, Error> {
        let rows = self.query(PRUNE, &[]).await?;
        Ok(rows.first().map(|row| row.try_get::<_, i64>(0)).transpose()?.is_some_and(|it| it > 0))
    }
}
