//! What passes between the MME and the links: a request on its way out, and the nodes' answers.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::area::Heading;
use pwsgw_proto::{AreaReport, CellStatus, Dialect, WarningArea};

use crate::area::{Area, has};
use crate::deliveries::table::Table;
use crate::ids::{NodeIndex, Session};
use crate::request::Request;
use crate::time::Moment;
use crate::trace::Outcome;

/// What became of a request at one node.
#[derive(Clone, Debug)]
pub struct Answer {
    pub(crate) at: Moment,
    pub(crate) reply: Reply,
    /// An ETWS primary notification passed the request in the node's queue.
    pub(crate) was_overtaken: bool,
    /// The node has yet to answer a request that it was sent before this one.
    pub(crate) is_early: bool,
    /// The first and the last request that it fits, if it fits more than one.
    pub(crate) rivals: Option<Box<(u64, u64)>>,
}

impl Answer {
    pub(crate) fn new(at: Moment, reply: Reply) -> Self {
        Self { at, reply, was_overtaken: false, is_early: false, rivals: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Reply {
    /// The cells that it scheduled or cancelled.
    Cells(Box<AreaReport>),
    /// A response without a list.
    Empty,
    Status(Box<[CellStatus]>),
    /// An Error Indication, or a response that cannot be read.
    Refused,
    /// The node's queue had no room for the request.
    QueueFull,
    /// The association ended before the request was sent.
    Unsent,
    /// The association ended before an answer came.
    Lost,
    /// The deadline came first.
    Silent,
}

impl Reply {
    pub fn outcome(&self) -> Outcome {
        match self {
            Self::Cells(_) | Self::Status(_) => Outcome::Confirmed,
            Self::Empty => Outcome::Empty,
            Self::Refused | Self::QueueFull => Outcome::Failed,
            Self::Unsent | Self::Lost => Outcome::Unreachable,
            Self::Silent => Outcome::Silent,
        }
    }

    pub fn is_response(&self) -> bool {
        matches!(self, Self::Cells(_) | Self::Status(_) | Self::Empty)
    }

    pub fn report(&self) -> Option<&AreaReport> {
        if let Self::Cells(report) = self { Some(report) } else { None }
    }

    /// Whether a request with this area can have drawn it.
    pub fn fits(&self, area: &Area) -> bool {
        let mut named = self.report().into_iter().flat_map(AreaReport::iter);
        named.all(|(heading, named)| match (area.list(), heading) {
            (Some(WarningArea::Cells(cells)), _) => has(cells, &named.cell),
            (Some(WarningArea::Tais(tais)), Heading::Tai(tai)) => has(tais, &tai),
            (Some(WarningArea::EmergencyAreas(ids)), Heading::EmergencyArea(id)) => has(ids, &id),
            _ => true,
        })
    }
}

/// A request with a slot for each node that it goes to.
pub struct Fanout {
    pub(crate) request: Arc<Request>,
    pub(crate) nodes: Box<[NodeIndex]>,
    pub(crate) table: Table<Answer>,
}

/// A request, encoded once, for the links to send.
pub struct Dispatch {
    pub(crate) fanout: Arc<Fanout>,
    /// One for each slot.
    pub(crate) sessions: Vec<Session>,
    pub(crate) pdus: Pdus,
}

pub(crate) struct Pdus {
    pub standard: Bytes,
    /// For nodes with the status extension, where it differs.
    pub extended: Option<Bytes>,
}

impl Pdus {
    pub fn of(&self, dialect: Dialect) -> &Bytes {
        self.extended.as_ref().filter(|_| dialect == Dialect::Status).unwrap_or(&self.standard)
    }
}
