//! What one member tells the others. An entry's other times are spans from its own, so only that one
//! is converted between the clocks.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::{CellCause, CellStatus, Cgi, EmergencyAreaId, GlobalEnbId, Tai, WarningId};

use crate::area::{Area, Scope};
use crate::deliveries::dispatch::Reply;
use crate::member::{MemberId, RunId};
use crate::nodes::node::Share;
use crate::request::Action;
use crate::time::{Moment, Period};
use crate::trace;

/// One on its way to the other members.
#[derive(Clone, Debug)]
pub struct Entry {
    pub run: RunId,
    pub at: Moment,
    /// If it bears on what is wanted, how many of that run have done so. So the loss of one shows.
    pub decision: Option<u64>,
    pub body: Body,
}

/// One that has come from another member, with its times on our clock.
#[derive(Clone, Debug)]
pub struct Received {
    pub run: RunId,
    pub member: MemberId,
    /// It counts up within the run.
    pub number: u64,
    pub at: Moment,
    pub period: Period,
    pub decision: Option<u64>,
    /// `None` if it cannot be read.
    pub body: Option<Body>,
}

#[derive(Clone, Debug)]
pub enum Body {
    Request(Box<SharedRequest>),
    Answers(Answers),
    Nodes(Vec<NodeReport>),
    /// The operator has retired another member.
    Retired(RunId),
    /// The member may have passed on Stops of which it cannot tell.
    Gap,
}

#[derive(Clone, Debug)]
pub struct SharedRequest {
    /// It has no PDU if it is restated from the journal.
    pub record: trace::Request,
    /// How long the nodes have to answer.
    pub deadline: Duration,
    /// `None` if it has not entered the journal.
    pub effect: Option<Effect>,
}

#[derive(Clone, Debug)]
pub struct Effect {
    pub action: Action,
    pub scope: Scope,
    pub area: Area,
    pub send_indication: bool,
    /// What each target got of a long list. Empty if all got the whole.
    pub shares: Vec<Share>,
}

#[derive(Clone, Debug)]
pub struct Answers {
    /// The number of a request of the same run.
    pub request: u64,
    /// The trace does not have the end of an association that follows a node's silence.
    pub is_traced: bool,
    pub answers: Vec<SharedAnswer>,
}

#[derive(Clone, Debug)]
pub struct SharedAnswer {
    pub node: GlobalEnbId,
    pub reply: Reply,
    /// From the request.
    pub after: Duration,
    pub was_overtaken: bool,
    /// The first and the last request that it fits, if it fits more than one.
    pub rivals: Option<(u64, u64)>,
}

#[derive(Clone, Debug)]
pub struct NodeReport {
    pub node: GlobalEnbId,
    /// How long before the entry it happened.
    pub age: Duration,
    pub news: NodeNews,
}

#[derive(Clone, Debug)]
pub enum NodeNews {
    /// It has set up, or has changed what it said then.
    Up(Description),
    /// It has been known since this much earlier.
    Known(Description, Duration),
    Down {
        is_removed: bool,
    },
    /// The operator has retired it.
    Retired,
    Cells(Vec<CellFacts>),
    /// Cells have failed or restarted, or with an id have reported on a warning.
    Events {
        id: Option<WarningId>,
        cells: Vec<CellStatus>,
        /// How much earlier it may have happened, while the node was away.
        backdated: Duration,
        /// The first request that the node had yet to answer.
        before: Option<u64>,
    },
}

#[derive(Clone, Debug)]
pub struct Description {
    pub name: Option<Bytes>,
    pub address: SocketAddr,
    pub tais: Vec<Tai>,
    pub has_status_extension: bool,
}

#[derive(Clone, Debug)]
pub struct CellFacts {
    pub cell: Cgi,
    pub tai: Option<Tai>,
    pub emergency_areas: Vec<EmergencyAreaId>,
    pub failure: Option<CellCause>,
    /// How much earlier it last said whether it is ready.
    pub age: Duration,
}
