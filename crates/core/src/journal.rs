//! The accepted writes and Stops, numbered, placed in order and immutable.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::ops::{RangeBounds, RangeInclusive};
use std::sync::Arc;
use std::time::Duration;

use foldhash::{HashMap, HashSet};
use pwsgw_proto::{MessageId, Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::area::Scope;
use crate::ids::NodeId;
use crate::member::RunId;
use crate::request::Request;
use crate::time::{Moment, Position};

/// For how long a Stop follows a node that is not known to air its warning. It is the time for
/// which handsets ignore a repeat.
pub(crate) const STOP_FOLLOWS_FOR: Duration = Duration::from_secs(24 * 3600);
/// A request with more TAIs is not filed under each.
const MOST_TAIS_FILED: usize = 64;
const MOST_STOP_ALLS_NOTED: usize = 1024;
/// A member that crashes does so within this long of when it was last heard.
const CRASHES_WITHIN: Duration = Duration::from_secs(5);

/// What is known of the journal's own gaps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Marks {
    /// The last number that was given out. Queries and refused requests have one too.
    pub last: u64,
    /// The last position that was given out.
    pub position: Position,
    /// When the gateway was last known to be running.
    pub alive: Moment,
    /// A Stop may be missing after the writes up to this position, so they are not resent.
    pub distrusted: Position,
    /// The last request before the last crash, and the time of the start that followed.
    pub crash: Option<(u64, Moment)>,
    /// The last run was a member of a pool.
    pub is_member: bool,
    /// The dormant requests up to this position have been dropped.
    pub dropped: Position,
}

/// The requests with one id and serial: how many there are, and the last of each kind.
#[derive(Default)]
struct OfId {
    count: usize,
    write: Position,
    stop: Position,
    /// One that ends warnings of other ids.
    ending: Position,
}

#[derive(Default)]
pub(crate) struct Journal {
    requests: BTreeMap<u64, Arc<Request>>,
    order: BTreeMap<Position, Arc<Request>>,
    /// The same requests by their scope.
    by_node: HashMap<NodeId, Vec<Arc<Request>>>,
    by_tai: HashMap<Tai, Vec<Arc<Request>>>,
    wide: Vec<Arc<Request>>,
    /// Those with a long list of cells.
    long: Vec<Arc<Request>>,
    by_id: HashMap<Option<WarningId>, OfId>,
    /// The last that ends warnings of other ids.
    last_ending: Position,
    /// Our numbers for the other members' requests, by the numbers that they have there.
    by_origin: BTreeMap<(RunId, u64), u64>,
    /// The last Stop-Alls of this run, refused ones too.
    stop_alls: VecDeque<(Moment, u64)>,
    /// When other members were last heard that may have crashed then, and lost a write that they had sent.
    pub crashes: Vec<Moment>,
    pub marks: Marks,
}

impl Journal {
    pub fn take_number(&mut self) -> u64 {
        self.marks.last += 1;
        self.marks.last
    }

    pub fn take_position(&mut self, now: Moment) -> Position {
        self.marks.position = self.marks.position.next().max(now.into());
        self.marks.position
    }

    /// The position of something that happens now. In a pool it follows the time, since it must also
    /// come after the requests of which other members have yet to tell.
    pub fn present(&mut self, now: Moment) -> Position {
        if self.marks.is_member {
            self.marks.position = self.marks.position.max(now.into());
        }
        self.marks.position
    }

    pub fn append(&mut self, request: Arc<Request>) {
        match &request.scope {
            Scope::Node(node) => self.by_node.entry(*node).or_default().push(request.clone()),
            Scope::TrackingAreas(tais) if tais.len() <= MOST_TAIS_FILED => tais
                .iter()
                .for_each(|tai| self.by_tai.entry(*tai).or_default().push(request.clone())),
            _ => self.wide.push(request.clone()),
        }
        if request.area.cells().is_some() && request.area.unowned().is_some() && !request.is_own {
            self.long.push(request.clone());
        }
        let of_id = self.by_id.entry(request.id).or_default();
        let raise = |last: &mut Position| *last = request.position.max(*last);
        of_id.count += 1;
        if !request.is_own {
            raise(if request.is_stop() { &mut of_id.stop } else { &mut of_id.write });
        }
        if request.ends_others() {
            [&mut of_id.ending, &mut self.last_ending].into_iter().for_each(raise);
        }
        raise(&mut self.marks.position);
        let origin = request.origin.map(|it| (it.source.run, it.number));
        self.by_origin.extend(origin.map(|origin| (origin, request.number)));
        self.order.insert(request.position, request.clone());
        self.requests.insert(request.number, request);
    }

    pub fn get(&self, number: u64) -> Option<&Arc<Request>> {
        self.requests.get(&number)
    }

    /// By their positions.
    pub fn in_order(
        &self,
        positions: impl RangeBounds<Position>,
    ) -> impl DoubleEndedIterator<Item = &Arc<Request>> {
        self.order.range(positions).map(|(_, request)| request)
    }

    /// The requests of another member's run, given their numbers there.
    pub fn of_run(
        &self,
        run: RunId,
        numbers: RangeInclusive<u64>,
    ) -> impl DoubleEndedIterator<Item = &Arc<Request>> {
        let found = self.by_origin.range((run, *numbers.start())..=(run, *numbers.end()));
        found.filter_map(|(_, number)| self.get(*number))
    }

    /// Whether a request that comes after this one may end it, be ended by it or keep its text out.
    pub fn bears_on_later(&self, request: &Request) -> bool {
        let is_later = |it: Position| request.position < it;
        let others = || self.by_id.iter().filter(|it| *it.0 != request.id).map(|it| it.1);
        let own = self.by_id.get(&request.id);
        let is_new = request.write().is_none_or(|write| write.warning == request.number);
        is_new && own.is_some_and(|it| is_later(it.write))
            || request.ends_others() && others().any(|it| is_later(it.write))
            || request.write().is_some()
                && (own.is_some_and(|it| is_later(it.stop))
                    || is_later(self.last_ending) && others().any(|it| is_later(it.ending)))
    }

    pub fn range(
        &self,
        numbers: impl RangeBounds<u64>,
    ) -> impl DoubleEndedIterator<Item = &Arc<Request>> {
        self.requests.range(numbers).map(|(_, request)| request)
    }

    /// The requests that may be routed to a node with these TAIs.
    pub fn lists_for<'a>(
        &'a self,
        node: NodeId,
        tais: impl Iterator<Item = &'a Tai>,
    ) -> impl Iterator<Item = &'a Vec<Arc<Request>>> {
        tais.filter_map(|tai| self.by_tai.get(tai))
            .chain(self.by_node.get(&node))
            .chain([&self.wide])
    }

    /// The CBCs' requests that may list cells of no known node.
    pub fn with_unowned(&self) -> impl Iterator<Item = &Arc<Request>> {
        self.long.iter()
    }

    /// Whether it is a write that bears on no other request, and on which no other bears.
    pub fn stands_alone(&self, request: &Request) -> bool {
        request.write().is_some()
            && self.last_ending < request.position
            && self.by_id.get(&request.id).is_some_and(|it| it.count == 1)
    }

    /// Those of its requests. A Stop stands for what another MME may have sent.
    pub fn message_ids(&self) -> HashSet<MessageId> {
        self.by_id.keys().flatten().map(|id| id.message_id).collect()
    }

    pub fn remove(&mut self, numbers: &[u64]) {
        let before = self.requests.len();
        for request in numbers.iter().filter_map(|number| self.requests.remove(number)) {
            let of_id = self.by_id.entry(request.id).and_modify(|it| it.count -= 1);
            if let Entry::Occupied(of_id) = of_id
                && of_id.get().count == 0
            {
                of_id.remove();
            }
            self.order.remove(&request.position);
            request.origin.map(|it| self.by_origin.remove(&(it.source.run, it.number)));
        }
        if self.requests.len() == before {
            return;
        }
        let is_left = |list: &mut Vec<Arc<Request>>| {
            list.retain(|request| self.requests.contains_key(&request.number));
            !list.is_empty()
        };
        is_left(&mut self.wide);
        is_left(&mut self.long);
        self.by_node.retain(|_, list| is_left(list));
        self.by_tai.retain(|_, list| is_left(list));
    }

    pub fn note_stop_all(&mut self, at: Moment, number: u64) {
        if self.stop_alls.len() == MOST_STOP_ALLS_NOTED {
            self.stop_alls.pop_front();
        }
        self.stop_alls.push_back((at, number));
    }

    pub fn stop_alls(&self) -> impl DoubleEndedIterator<Item = (Moment, u64)> {
        self.stop_alls.iter().copied()
    }

    /// From when on a crash may have hidden a write that followed a request.
    pub fn crash_after(&self, request: &Request) -> Moment {
        let is_before_own =
            self.marks.is_member && self.marks.crash.is_some_and(|it| request.number <= it.0);
        let others = self.crashes.iter().copied().filter(|at| request.at < *at + CRASHES_WITHIN);
        if is_before_own { Moment(0) } else { others.min().unwrap_or(Moment::NEVER) }
    }

    /// Whether a node that seems new may be one whose record a crash has taken.
    pub fn may_lack_nodes(&self, now: Moment) -> bool {
        self.marks.crash.is_some_and(|(_, at)| now < at + STOP_FOLLOWS_FOR)
    }
}
