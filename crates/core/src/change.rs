//! The facts that outlive a restart, and the changes to them that the store must make.

use std::ops::RangeInclusive;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::airing::SiteRecord;
use crate::area::sorted;
use crate::deliveries::delivery::Delivery;
use crate::ids::{Association, NodeId};
use crate::journal::Marks;
use crate::member::{MemberRun, Origin, RunId};
use crate::nodes::node::Node;
use crate::pool::entry::{Body, Entry};
use crate::request::Request;
use crate::states::{Progress, WarningSummary};
use crate::time::{Moment, Position};
use crate::trace;
use crate::warnings::Warning;

/// A kind of fact. Facts are restored in this order, and then by key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    Marks,
    Nodes,
    Warnings,
    Journal,
    Deliveries,
    Held,
    Members,
    Saved,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Fact {
    Marks(Marks),
    Node(Box<Node>),
    Warning(Warning),
    Request(Arc<Request>),
    Delivery(u64, Arc<Delivery>),
    Held(Held),
    Member(MemberRun),
    /// The last entry of another member's run whose answers and events are in the other facts.
    Saved(RunId, u64),
}

impl Fact {
    pub fn key(&self) -> (Table, u64) {
        match self {
            Self::Marks(_) => (Table::Marks, 0),
            Self::Node(node) => (Table::Nodes, crate::ids::key_of(node.id)),
            Self::Warning(warning) => (Table::Warnings, warning.number),
            Self::Request(request) => (Table::Journal, request.number),
            Self::Delivery(request, _) => (Table::Deliveries, *request),
            Self::Held(held) => (Table::Held, held.number),
            Self::Member(it) => (Table::Members, it.run.0),
            Self::Saved(run, _) => (Table::Saved, run.0),
        }
    }
}

/// An indication on its way to a CBC.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Held {
    /// Counts up over all CBCs.
    pub number: u64,
    pub cbc: Arc<str>,
    pub at: Moment,
    /// A result gives way to a PWS Restart or Failure Indication.
    pub is_result: bool,
    pub pdu: Bytes,
    /// The association of the request, to be used while it lives.
    #[serde(skip)]
    pub association: Option<Association>,
    /// The only warning that it is about, if there is one.
    #[serde(skip)]
    pub about: Option<WarningId>,
}

impl Held {
    pub fn new(cbc: Arc<str>, at: Moment, is_result: bool, pdu: Bytes) -> Self {
        Self { number: 0, cbc, at, is_result, pdu, association: None, about: None }
    }
}

/// How a warning stood as it left memory.
#[derive(Clone, Debug)]
pub struct Ended {
    pub summary: WarningSummary,
    /// The nodes that it was for, and their TAIs.
    pub enbs: Vec<NodeId>,
    pub tais: Vec<Tai>,
    pub sites: Vec<SiteRecord>,
    pub curve: Vec<Progress>,
}

impl Ended {
    pub fn new(summary: WarningSummary, sites: Vec<SiteRecord>) -> Self {
        let enbs = sorted(sites.iter().map(|site| site.enb));
        let tais = sorted(sites.iter().flat_map(|site| &site.tais).copied());
        Self { summary, enbs, tais, sites, curve: Vec::new() }
    }
}

/// To be stored in the order in which they are given, but see [`Self::may_overtake`].
#[derive(Clone, Debug)]
pub enum Change {
    Put(Fact),
    Delete(Table, RangeInclusive<u64>),
    Ended(Box<Ended>),
    /// For the other members of the pool.
    Shared(Entry),
    /// The trace of another member's request.
    Traced(Box<trace::Request>, Origin),
    Outcomes(trace::Outcomes),
}

impl Change {
    /// Whether it may be stored before earlier changes of which this is not true. So a CBC's request
    /// need not wait for the state of a whole network to be saved. Those that come at one time must be
    /// stored together, so that no request is lost to the pool and none is taken from it twice.
    pub fn may_overtake(&self) -> bool {
        match self {
            Self::Put(Fact::Request(it)) => !it.is_dormant && (!it.is_own || it.origin.is_some()),
            Self::Put(fact) => matches!(fact, Fact::Warning(_) | Fact::Member(_)),
            Self::Shared(entry) => !matches!(entry.body, Body::Answers(_)),
            Self::Traced(..) | Self::Outcomes(_) => true,
            Self::Delete(..) | Self::Ended(_) => false,
        }
    }
}

/// What the store holds of an earlier run.
#[derive(Clone, Debug, Default)]
pub struct Stored {
    pub facts: Vec<Fact>,
    /// The last warnings to have left memory, oldest first.
    pub ended: Vec<WarningId>,
    /// The number of the last request in the trace.
    pub last_request: u64,
    /// Why the facts may be incomplete, if that run did not end cleanly.
    pub doubt: Option<String>,
    /// It may have answered requests that it could not record.
    pub has_lost_requests: bool,
    /// The last request that was handed to the pool.
    pub last_shared: u64,
}

impl Stored {
    /// That run may have passed on Stops that it could not record, so no cell counts as confirmed.
    pub fn doubt_confirmations(&mut self) {
        let last = self.last_position();
        self.has_lost_requests = true;
        for fact in &mut self.facts {
            if let Fact::Node(node) = fact {
                let place = node.outages.partition_point(|after| *after < last);
                node.outages.insert(place, last);
            }
        }
    }

    /// No request or event of that run has a later one.
    pub(crate) fn last_position(&self) -> Position {
        let positions = self.facts.iter().map(|fact| match fact {
            Fact::Marks(marks) => marks.position,
            Fact::Request(request) => request.position,
            Fact::Node(node) => node.last_position(),
            _ => Position::default(),
        });
        positions.max().unwrap_or_default()
    }

    /// When that run was last known to be running.
    pub fn last_alive(&self) -> Moment {
        let times = self.facts.iter().map(|fact| match fact {
            Fact::Marks(marks) => marks.alive,
            Fact::Request(request) => request.at,
            Fact::Node(node) => node.since,
            _ => Moment(0),
        });
        times.max().unwrap_or_default()
    }
}
