//! The rows of `runs` and `entries`. Their times are microseconds since 1970 by the database's clock.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use pwsgw_core::pool::{MemberId, RunId, RunState};
use pwsgw_store::outbox::{Content, OwnRun};
use tokio_postgres::Row;

use crate::error::{Error, one_line};

/// Keys and counts stay below this, as in the store.
pub(crate) const NUMBERS: u64 = 1 << 56;

/// For each CBC, the value of each setting of its policy.
pub type Policies = BTreeMap<String, BTreeMap<String, String>>;

/// What a member says of itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    pub name: String,
    pub release: String,
    pub policies: Policies,
    pub retention: Duration,
}

/// One run of a member. The name and the release in its profile are escaped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunRow {
    pub run: RunId,
    pub member: MemberId,
    pub profile: Profile,
    pub state: RunState,
    pub started_at: i64,
    pub heard_at: i64,
    pub backlog_entries: u64,
    pub backlog_bytes: u64,
    pub(crate) shipped: u64,
    pub(crate) decisions: u64,
    /// The database has all its requests up to a time, among which are so many decisions.
    pub(crate) complete: Option<(i64, u64)>,
    /// So many of its decisions have been deleted for their age, the last of this time.
    pub(crate) pruned: Option<(i64, u64)>,
}

pub(crate) struct EntryRow {
    pub run: RunId,
    pub entry: u64,
    pub at: i64,
    pub earliest: i64,
    pub latest: i64,
    pub decision: Option<u64>,
    pub content: Content,
}

pub(crate) fn timestamp(micros: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_micros(micros.clamp(0, 1 << 57) as u64)
}

pub(crate) fn micros(time: SystemTime) -> i64 {
    let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    since.as_micros().min(1 << 57) as i64
}

fn count(row: &Row, column: &str) -> Result<u64, Error> {
    Ok((row.try_get::<_, i64>(column)?.max(0) as u64).min(NUMBERS - 1))
}

fn time(row: &Row, column: &str) -> Result<Option<i64>, Error> {
    Ok(row.try_get::<_, Option<SystemTime>>(column)?.map(micros))
}

impl RunRow {
    /// Whether the run has gone on after what a store has of it.
    pub fn outlasts(&self, own: &OwnRun) -> bool {
        self.shipped > own.last_entry || self.state.is_awaited()
    }

    pub(crate) fn read(row: &Row) -> Result<Self, Error> {
        let text =
            |column| Ok::<_, Error>(one_line(&String::from_utf8_lossy(row.try_get(column)?)));
        let (group, code) = (row.try_get::<_, i32>("group_id")?, row.try_get::<_, i32>("code")?);
        let policies = serde_json::from_slice(row.try_get("policies")?).unwrap_or_default();
        let retention = Duration::from_secs(count(row, "retention")?);
        Ok(Self {
            run: RunId(count(row, "run")?),
            member: MemberId { group: group as u16, code: code as u8 },
            profile: Profile {
                name: text("name")?,
                release: text("release")?,
                policies,
                retention,
            },
            // A state that a later release has added is no reason to stop waiting.
            state: RunState::from_name(&text("state")?).unwrap_or(RunState::Stopped),
            started_at: time(row, "started_at")?.unwrap_or(0),
            heard_at: time(row, "heard_at")?.unwrap_or(0),
            backlog_entries: count(row, "backlog_entries")?,
            backlog_bytes: count(row, "backlog_bytes")?,
            shipped: count(row, "shipped")?,
            decisions: count(row, "decisions")?,
            complete: time(row, "complete_until")?.zip(Some(count(row, "complete_decisions")?)),
            pruned: time(row, "pruned_until")?.zip(Some(count(row, "pruned_decisions")?)),
        })
    }
}

impl EntryRow {
    pub fn read(row: &Row) -> Result<Self, Error> {
        let time = |column| Ok::<_, Error>(time(row, column)?.unwrap_or(0));
        let (kind, head, bulk) = (row.try_get("kind")?, row.try_get("head")?, row.try_get("bulk")?);
        let is_decision = row.try_get::<_, Option<i64>>("decision")?.is_some();
        Ok(Self {
            run: RunId(count(row, "run")?),
            entry: count(row, "entry")?,
            at: time("at")?,
            earliest: time("earliest")?,
            latest: time("latest")?,
            decision: is_decision.then(|| count(row, "decision")).transpose()?,
            content: Content { kind, head, bulk },
        })
    }
}
