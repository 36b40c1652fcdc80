//! The accepted writes and Stops, numbered and immutable.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeBounds;
use std::sync::Arc;
use std::time::Duration;

use foldhash::{HashMap, HashSet};
use pwsgw_proto::{MessageId, Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::area::Scope;
use crate::ids::NodeId;
use crate::request::Request;
use crate::time::Moment;

/// For how long a Stop follows a node that is not known to air its warning. It is the time for
/// which handsets ignore a repeat.
pub(crate) const STOP_FOLLOWS_FOR: Duration = Duration::from_secs(24 * 3600);
/// A request with more TAIs is not filed under each.
const MOST_TAIS_FILED: usize = 64;
const MOST_STOP_ALLS_NOTED: usize = 1024;

/// What is known of the journal's own gaps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Marks {
    /// The last number that was given out. Queries and refused requests have one too.
    pub last: u64,
    /// When the gateway was last known to be running.
    pub alive: Moment,
    /// A Stop may be missing after the writes up to this number, so they are not resent.
    pub distrusted: u64,
    /// The last request before the last crash, and the time of the start that followed.
    pub crash: Option<(u64, Moment)>,
}

#[derive(Default)]
pub(crate) struct Journal {
    requests: BTreeMap<u64, Arc<Request>>,
    /// The same requests by their scope, each list in the order of their numbers.
    by_node: HashMap<NodeId, Vec<Arc<Request>>>,
    by_tai: HashMap<Tai, Vec<Arc<Request>>>,
    wide: Vec<Arc<Request>>,
    /// Those with a long list of cells.
    long: Vec<Arc<Request>>,
    /// How many requests have each id and serial, and the last that ends warnings of other ids.
    by_id: HashMap<Option<WarningId>, usize>,
    last_ending: u64,
    /// The last Stop-Alls of this run, refused ones too.
    stop_alls: VecDeque<(Moment, u64)>,
    pub marks: Marks,
}

impl Journal {
    pub fn take_number(&mut self) -> u64 {
        self.marks.last += 1;
        self.marks.last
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
        *self.by_id.entry(request.id).or_default() += 1;
        self.last_ending = if request.ends_others() { request.number } else { self.last_ending };
        self.requests.insert(request.number, request);
    }

    pub fn range(
        &self,
        numbers: impl RangeBounds<u64>,
    ) -> impl DoubleEndedIterator<Item = &Arc<Request>> {
        self.requests.range(numbers).map(|(_, request)| request)
    }

    /// The requests that may be routed to a node with these TAIs, each list in order.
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
            && self.last_ending < request.number
            && self.by_id.get(&request.id) == Some(&1)
    }

    /// Those of its requests. A Stop stands for what another MME may have sent.
    pub fn message_ids(&self) -> HashSet<MessageId> {
        self.by_id.keys().flatten().map(|id| id.message_id).collect()
    }

    pub fn remove(&mut self, numbers: &[u64]) {
        let before = self.requests.len();
        for request in numbers.iter().filter_map(|number| self.requests.remove(number)) {
            if let Entry::Occupied(count) = self.by_id.entry(request.id).and_modify(|it| *it -= 1)
                && *count.get() == 0
            {
                count.remove();
            }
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

    /// Whether a node that seems new may be one whose record a crash has taken.
    pub fn may_lack_nodes(&self, now: Moment) -> bool {
        self.marks.crash.is_some_and(|(_, at)| now < at + STOP_FOLLOWS_FOR)
    }
}
