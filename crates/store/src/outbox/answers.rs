//! An entry of the kind `answers`.

use pwsgw_core::pool::{Answers, Reply, SharedAnswer};
use pwsgw_core::record::Outcome;
use pwsgw_proto::area::Heading;
use pwsgw_proto::{Cgi, EmergencyAreaId, GlobalEnbId, ReportedCell, Tai};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::outbox::forms::{Written, is_default, micros, span};

#[derive(Serialize, Deserialize)]
pub(super) struct Head {
    request: u64,
    is_traced: bool,
    /// For queries alone: how many have each outcome, and how many cells they name.
    #[serde(skip_deserializing)]
    counts: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Bulk {
    answers: Vec<Answer>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    #[default]
    Response,
    Status,
    Refused,
    QueueFull,
    Unsent,
    Lost,
    #[serde(other)]
    Silent,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    enb: Written<GlobalEnbId>,
    us: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    reply: Kind,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    cells: Vec<Written<Cgi>>,
    /// These two have an item for each cell, or none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    broadcasts: Vec<u16>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    headings: Vec<Option<Under>>,
    #[serde(default, skip_serializing_if = "is_default")]
    was_overtaken: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    fits: Option<(u64, u64)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
enum Under {
    Tai(Written<Tai>),
    EmergencyArea(Written<EmergencyAreaId>),
}

pub(super) fn head(it: &Answers) -> Head {
    let replies = || it.answers.iter().map(|answer| &answer.reply);
    let count = |outcome: &Outcome| replies().filter(|it| it.outcome() == *outcome).count();
    let counts = Outcome::ALL.iter().map(|outcome| (outcome.name(), count(outcome)));
    let counts = counts.chain([("cells", replies().map(|it| it.named().len()).sum())]);
    let counts = counts.map(|(name, count)| (name.to_owned(), count.into())).collect();
    Head { request: it.request, is_traced: it.is_traced, counts }
}

pub(super) fn bulk(it: &Answers) -> Bulk {
    Bulk { answers: it.answers.iter().map(answer).collect() }
}

fn answer(it: &SharedAnswer) -> Answer {
    let named = it.reply.named();
    let under = |heading| match heading {
        Heading::Cells => None,
        Heading::Tai(tai) => Some(Under::Tai(Written(tai))),
        Heading::EmergencyArea(area) => Some(Under::EmergencyArea(Written(area))),
    };
    let has_counts = named.iter().any(|(_, cell)| cell.broadcasts > 0);
    let has_headings = named.iter().any(|(heading, _)| *heading != Heading::Cells);
    Answer {
        enb: Written(it.node),
        us: micros(it.after),
        reply: match it.reply {
            Reply::Cells(_) | Reply::Empty => Kind::Response,
            Reply::Status(_) => Kind::Status,
            Reply::Refused => Kind::Refused,
            Reply::QueueFull => Kind::QueueFull,
            Reply::Unsent => Kind::Unsent,
            Reply::Lost => Kind::Lost,
            Reply::Silent => Kind::Silent,
        },
        cells: named.iter().map(|it| Written(it.1.cell)).collect(),
        broadcasts: named.iter().filter(|_| has_counts).map(|it| it.1.broadcasts).collect(),
        headings: named.iter().filter(|_| has_headings).map(|it| under(it.0)).collect(),
        was_overtaken: it.was_overtaken,
        fits: it.rivals,
    }
}

pub(super) fn read(Head { request, is_traced, .. }: Head, bulk: Bulk) -> Answers {
    Answers { request, is_traced, answers: bulk.answers.into_iter().map(shared).collect() }
}

fn shared(it: Answer) -> SharedAnswer {
    let named = |(place, Written(cell)): (usize, &Written<Cgi>)| {
        let heading = match it.headings.get(place).copied().flatten() {
            None => Heading::Cells,
            Some(Under::Tai(tai)) => Heading::Tai(tai.0),
            Some(Under::EmergencyArea(area)) => Heading::EmergencyArea(area.0),
        };
        let broadcasts = it.broadcasts.get(place).copied().unwrap_or(0);
        (heading, ReportedCell { cell: *cell, broadcasts })
    };
    let reply = match it.reply {
        Kind::Response if it.cells.is_empty() => Reply::Empty,
        Kind::Response => Reply::Cells(it.cells.iter().enumerate().map(named).collect()),
        Kind::Status => Reply::Status([].into()),
        Kind::Refused => Reply::Refused,
        Kind::QueueFull => Reply::QueueFull,
        Kind::Unsent => Reply::Unsent,
        Kind::Lost => Reply::Lost,
        Kind::Silent => Reply::Silent,
    };
    let (node, after) = (it.enb.0, span(it.us));
    SharedAnswer { node, reply, after, was_overtaken: it.was_overtaken, rivals: it.fits }
}
