//! What passes between the MME and the links: a request on its way out, and the nodes' answers.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use pwsgw_proto::area::Heading;
use pwsgw_proto::{AreaReport, CellStatus, ReportedCell, WarningArea};
use smallvec::SmallVec;

use crate::area::{Area, Named, has};
use crate::deliveries::pdus::Pdus;
use crate::deliveries::table::Table;
use crate::ids::{NodeId, NodeIndex, Session};
use crate::nodes::Nodes;
use crate::request::Request;
use crate::time::Moment;
use crate::trace::{EnbOutcome, Outcome, Outcomes};

/// What became of a request at one node.
#[derive(Clone, Debug)]
pub struct Answer {
    pub(crate) at: Moment,
    pub(crate) reply: Reply,
    /// One of higher priority passed the request in the node's queue.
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

    /// Adds it to the outcomes of a request, given that one's time and deadline.
    pub(crate) fn trace(&self, enb: NodeId, times: RangeInclusive<Moment>, to: &mut Outcomes) {
        let (outcome, named) = (self.reply.outcome(), self.reply.named());
        let late = self.at > *times.end() && outcome != Outcome::Silent;
        let after_micros = self.at.0.saturating_sub(times.start().0);
        to.cells.extend(named.iter().map(|it| it.1));
        to.enbs.push(EnbOutcome { enb, outcome, late, after_micros, cells: named.len() as u32 });
    }
}

/// An answer with its node. Those to one request are dealt with in runs, which spares most of the
/// work for each. A run is never empty, and its answers are all [`Self::is_like`] each other.
pub(crate) struct NodeAnswer<'a> {
    pub index: NodeIndex,
    /// The likely place of its slot in the delivery.
    pub place: u32,
    pub answer: Cow<'a, Answer>,
}

impl NodeAnswer<'_> {
    /// Whether both have one outcome, and neither came out of turn or may be for another request.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_in_turn = |it: &Answer| !it.was_overtaken && !it.is_early && it.rivals.is_none();
        let (one, other) = (&*self.answer, &*other.answer);
        is_in_turn(one) && is_in_turn(other) && one.reply.outcome() == other.reply.outcome()
    }
}

#[derive(Clone, Debug)]
pub enum Reply {
    /// The cells that it scheduled or cancelled.
    Cells(SmallVec<[Named; 3]>),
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
    pub fn of(list: Option<AreaReport>) -> Self {
        let mut named = SmallVec::new();
        list.iter().for_each(|list| list.iter().for_each(|it| named.push(it)));
        if named.is_empty() { Self::Empty } else { Self::Cells(named) }
    }

    pub(crate) fn naming(cells: &[ReportedCell]) -> Self {
        let named = SmallVec::from_iter(cells.iter().map(|cell| (Heading::Cells, *cell)));
        if named.is_empty() { Self::Empty } else { Self::Cells(named) }
    }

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

    /// The cells that it names.
    pub fn named(&self) -> &[Named] {
        if let Self::Cells(named) = self { named } else { &[] }
    }

    /// Whether a request with this area can have drawn it.
    pub fn fits(&self, area: &Area) -> bool {
        self.named().iter().all(|&(heading, named)| match (area.list(), heading) {
            (Some(WarningArea::Cells(cells)), _) => has(cells, &named.cell),
            (Some(WarningArea::Tais(tais)), Heading::Tai(tai)) => has(tais, &tai),
            (Some(WarningArea::EmergencyAreas(ids)), Heading::EmergencyArea(id)) => has(ids, &id),
            _ => true,
        })
    }
}

/// A request with a slot for each node that it goes to through one thread's links.
pub struct Fanout {
    pub(crate) request: Arc<Request>,
    /// Each with its place among all the request's nodes.
    pub(crate) nodes: Box<[(NodeIndex, u32)]>,
    pub(crate) table: Table<Answer>,
}

/// A request for one thread's links to send.
pub struct Dispatch {
    pub(crate) fanout: Arc<Fanout>,
    /// One for each slot.
    pub(crate) sessions: Vec<Session>,
    pub(crate) pdus: Pdus,
    /// How many threads have yet to send it to all their nodes.
    pub(crate) unfinished: Arc<AtomicUsize>,
}

impl Dispatch {
    /// One for each thread that has any of `targets`, which are connected.
    pub(crate) fn all(
        request: &Arc<Request>,
        targets: &[NodeIndex],
        nodes: &Nodes,
        pdus: &Pdus,
    ) -> Vec<Self> {
        let mut threads: Vec<(Vec<u32>, Vec<Session>)> = Vec::new();
        for (place, index) in (0..).zip(targets) {
            let Some(session) = nodes.contact(*index).session else { continue };
            let thread = usize::from(session.thread);
            if threads.len() <= thread {
                threads.resize_with(thread + 1, Default::default);
            }
            threads[thread].0.push(place);
            threads[thread].1.push(session);
        }
        threads.retain(|(places, _)| !places.is_empty());
        let unfinished = Arc::new(AtomicUsize::new(threads.len()));
        let dispatch = |(places, sessions): (Vec<u32>, Vec<Session>)| {
            let nodes = places.iter().map(|place| (targets[*place as usize], *place)).collect();
            let fanout =
                Fanout { request: request.clone(), nodes, table: Table::new(places.len()) };
            let (pdus, unfinished) = (pdus.for_places(&places), unfinished.clone());
            Self { fanout: Arc::new(fanout), sessions, pdus, unfinished }
        };
        threads.into_iter().map(dispatch).collect()
    }

    /// The place of its links among those of [`crate::s1::Links::for_threads`].
    pub fn thread(&self) -> usize {
        self.sessions.first().map_or(0, |session| session.thread.into())
    }
}
