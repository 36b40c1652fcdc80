//! What a member of a pool has to tell the others. Each entry is stored with the request that it tells
//! of, and stays for a while after it is shipped, since the pool's database may lose its last commits.
//! This is for the other crates of pwsgw alone, and changes with them.

mod answers;
mod forms;
mod nodes;
mod requests;
pub(crate) mod tables;

use pwsgw_core::pool::{Body, RunId};
use serde::{Deserialize, Serialize};

pub use tables::{Backlog, OwnRun, Progress, Row, Shipped, ThisRun};

/// An entry's content, as the outbox and the pool's database have it. `docs/pool-database.md` gives
/// the forms. A reader passes over the members of an object that it does not know.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Content {
    pub kind: String,
    /// Two JSON objects: what a query may want, and the long lists.
    pub head: String,
    pub bulk: String,
}

#[derive(Serialize, Deserialize)]
struct Retired {
    run: u64,
}

#[derive(Serialize)]
struct Nothing {}

impl Content {
    fn new(kind: &str, head: impl Serialize, bulk: impl Serialize) -> Self {
        let head = serde_json::to_string(&head).unwrap_or_default();
        Self { kind: kind.to_owned(), head, bulk: serde_json::to_string(&bulk).unwrap_or_default() }
    }

    pub fn of(body: &Body) -> Self {
        match body {
            Body::Request(it) => Self::new("request", requests::head(it), requests::bulk(it)),
            Body::Answers(it) => Self::new("answers", answers::head(it), answers::bulk(it)),
            Body::Nodes(it) => Self::new("enbs", nodes::head(it), nodes::bulk(it)),
            Body::Retired(run) => Self::new("retired", Retired { run: run.0 }, Nothing {}),
            Body::Gap => Self::new("gap", Nothing {}, Nothing {}),
        }
    }

    /// `Ok(None)` for a kind that a later release has added.
    pub fn read(&self) -> Result<Option<Body>, String> {
        fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, String> {
            serde_json::from_str(text).map_err(|error| forms::printable(&error.to_string()))
        }
        let (head, bulk) = (&self.head, &self.bulk);
        Ok(Some(match &*self.kind {
            "request" => Body::Request(requests::read(parse(head)?, parse(bulk)?)?.into()),
            "answers" => Body::Answers(answers::read(parse(head)?, parse(bulk)?)),
            "enbs" => Body::Nodes(nodes::read(parse(bulk)?)),
            "retired" => Body::Retired(RunId(parse::<Retired>(head)?.run)),
            "gap" => Body::Gap,
            _ => return Ok(None),
        }))
    }
}
