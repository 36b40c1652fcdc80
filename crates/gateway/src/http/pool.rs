//! The pool in the status, and the headers that say which member has answered and whether it knows all.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::HeaderValue;
use axum::middleware::Next;
use axum::response::Response;
use pwsgw_core::Moment;
use pwsgw_core::pool::MemberId;
use pwsgw_core::view::Census;
use pwsgw_proto::text::escape;
use schemars::JsonSchema;
use serde::Serialize;

use super::text::{Text, Time};
use crate::clock::unix_micros;
use crate::pool::reach::Reach;
use crate::pool::state::{self, MemberState};
use crate::shared::Shared;

/// Each with its description.
pub(super) const HEADERS: [(&str, &str); 2] = [
    ("Pwsgw-Member", "In a pool, the member that has answered."),
    ("Pwsgw-Partial", "Why the answer may lack something of other members', if it may."),
];
/// Whoever can write to the database chooses a member's name and release.
const LONGEST_NAME: usize = 150;

/// The pool, as this member sees it.
#[derive(Serialize, JsonSchema)]
pub(super) struct Pool {
    /// This one.
    member: Text<MemberId>,
    /// Why what it shows may lack something of other members', if it may.
    pub partial: Option<String>,
    database: Database,
    backlog: Backlog,
    /// This one too, and none that has been retired. Two that share an MME Code have one id.
    members: Vec<Member>,
    /// How many eNBs are connected to this very member.
    enbs_here: u32,
    /// How many are connected to a member, and not to another heard one of its MME group.
    partly_connected_enbs: u32,
    /// How many eNBs are not resent warnings yet, since another member may have stopped those.
    waiting_resends: usize,
}

/// The pool's PostgreSQL database.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "PoolDatabase")]
struct Database {
    /// Whether there is a connection, and it has answered within 5 seconds.
    connected: bool,
    /// The server of that connection.
    host: Option<String>,
    /// Why it is not connected. Null during the first try.
    error: Option<String>,
    /// When this member last had read all of it. Null if it has not since it started.
    read_at: Option<Time>,
    /// How far this member's times may be out, on the database's clock.
    clock_uncertainty_ms: Option<f64>,
}

/// What this member has yet to ship to the database.
#[derive(Serialize, JsonSchema)]
struct Backlog {
    entries: u64,
    bytes: u64,
    /// That of the oldest entry.
    age_seconds: Option<f64>,
    /// The setting `pool.max_backlog_bytes`.
    max_bytes: u64,
}

/// A gateway of the pool.
#[derive(Serialize, JsonSchema)]
struct Member {
    member: Text<MemberId>,
    /// Its `mme.name`, with control characters escaped. Null until the database has been read.
    name: Option<String>,
    /// Its release of pwsgw, likewise.
    release: Option<String>,
    /// It is the one that answers.
    is_this: bool,
    state: Text<MemberState>,
    /// When it last wrote to the database. For this member, when it last read it.
    heard_at: Option<Time>,
    /// What it had yet to ship then.
    backlog_entries: u64,
    backlog_bytes: u64,
    /// How many eNBs are connected to it. Null for another member that is not heard.
    enbs: Option<u32>,
}

impl Pool {
    pub fn of(shared: &Shared, census: &Census) -> Option<Self> {
        let pool = shared.pool.as_ref()?;
        let (view, now, wall) = (pool.view().clone(), shared.clock.now(), unix_micros());
        let time = |at: Moment| Text((wall - now.since(at).as_micros() as i64) / 1000);
        let inert = |text: &str| {
            let text = String::from_iter(text.chars().take(LONGEST_NAME));
            (!text.is_empty()).then(|| escape(text.as_bytes()))
        };
        let member = |it: &state::Member| Member {
            member: Text(it.id),
            name: inert(&it.name),
            release: inert(&it.release),
            is_this: it.is_this,
            state: Text(it.state),
            heard_at: it.heard.map(time),
            backlog_entries: it.backlog_entries,
            backlog_bytes: it.backlog_bytes,
            enbs: (it.is_this || it.state.is_heard())
                .then(|| Reach::enbs_of(census, (!it.is_this).then_some(it.id))),
        };
        let (connected, backlog) = (view.is_database_up(), view.backlog);
        let silence = (!connected && view.host.is_some()).then(|| "it does not answer".to_owned());
        Some(Self {
            member: Text(pool.this.member),
            members: view.members.iter().map(member).collect(),
            partial: view.partial,
            database: Database {
                connected,
                host: view.host,
                error: view.error.or(silence),
                read_at: view.read_at.map(time),
                clock_uncertainty_ms: view.uncertainty.map(|micros| micros as f64 / 1000.0),
            },
            backlog: Backlog {
                entries: backlog.entries,
                bytes: backlog.bytes,
                age_seconds: backlog.oldest.map(|at| now.since(at).as_millis() as f64 / 1000.0),
                max_bytes: shared.writer.max_outbox_bytes(),
            },
            enbs_here: Reach::enbs_of(census, None),
            partly_connected_enbs: Reach::of(pool).partly_connected(census),
            waiting_resends: view.waiting_resends,
        })
    }
}

/// An answer that began while something was lacking is partial, whatever has come meanwhile.
pub(super) async fn mark(
    State(shared): State<Arc<Shared>>,
    request: Request,
    next: Next,
) -> Response {
    let (member, partial) = (shared.member().map(|it| it.to_string()), shared.partial());
    let mut response = next.run(request).await;
    for ((name, _), text) in HEADERS.into_iter().zip([member, partial.or_else(|| shared.partial())])
    {
        if let Some(value) = text.and_then(|text| HeaderValue::try_from(text).ok()) {
            response.headers_mut().insert(name, value);
        }
    }
    response
}
