//! For each request, a slot for each node that it went to. The links fill an open request's table
//! without a lock, and what they fill in stays as the evidence.

pub(crate) mod delivery;
pub(crate) mod dispatch;
pub(crate) mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::ids::NodeIndex;
use crate::nodes::Nodes;
use crate::request::{Action, Request};
use crate::time::Moment;
use crate::trace::Outcome;
use delivery::Delivery;
use dispatch::{Dispatch, Fanout, Pdus};
use table::Table;

/// The slots of all open tables together: about two gigabytes.
const MAX_SLOTS: usize = 1 << 24;

/// A request that waits for answers.
pub(crate) struct Open {
    pub fanout: Arc<Fanout>,
    pub waiting: usize,
    /// By `Outcome`.
    pub outcomes: [usize; 5],
}

#[derive(Default)]
pub(crate) struct Deliveries {
    /// Shared with the store, while it writes one.
    evidence: BTreeMap<u64, Arc<Delivery>>,
    unsaved: BTreeSet<u64>,
    open: BTreeMap<u64, Open>,
    deadlines: BTreeSet<(Moment, u64)>,
    /// The slots of the open tables, and how many of them are empty.
    slots: usize,
    awaited: usize,
}

impl Deliveries {
    pub fn get(&self, request: u64) -> Option<&Arc<Delivery>> {
        self.evidence.get(&request)
    }

    /// The delivery of a request in the journal. It is made if need be, and is to be saved.
    pub fn change(&mut self, request: u64) -> &mut Delivery {
        self.unsaved.insert(request);
        Arc::make_mut(self.evidence.entry(request).or_default())
    }

    pub fn remove(&mut self, request: u64) {
        self.evidence.remove(&request);
        self.unsaved.remove(&request);
    }

    /// Takes the mark off one that has changed since it was saved, or off the oldest such.
    pub fn take_unsaved(&mut self, only: Option<u64>) -> Option<(u64, Arc<Delivery>)> {
        let request = self.unsaved.take(&only.or(self.unsaved.first().copied())?)?;
        Some((request, self.get(request)?.clone()))
    }

    /// Opens a table with a slot for each of `targets`, which are connected.
    pub fn open(
        &mut self,
        request: &Arc<Request>,
        targets: &[NodeIndex],
        nodes: &Nodes,
        pdus: Pdus,
    ) -> Dispatch {
        let contacts = || targets.iter().map(|index| nodes.contact(*index));
        let (number, waiting, table) = (request.number, targets.len(), Table::new(targets.len()));
        let fanout = Arc::new(Fanout { request: request.clone(), nodes: targets.into(), table });
        if !matches!(request.action, Action::Query) {
            *self.change(number) = Delivery::pending(contacts().map(|it| it.id), request.at);
        }
        self.open.insert(number, Open { fanout: fanout.clone(), waiting, outcomes: [0; 5] });
        self.deadlines.insert((request.deadline, number));
        (self.slots, self.awaited) = (self.slots + waiting, self.awaited + waiting);
        Dispatch { fanout, sessions: contacts().filter_map(|it| it.session).collect(), pdus }
    }

    /// Counts an answer that a table has yielded, and says whether the table is full now.
    pub fn count(&mut self, request: u64, outcome: Outcome) -> bool {
        let Some(open) = self.open.get_mut(&request) else { return false };
        (open.waiting, self.awaited) = (open.waiting - 1, self.awaited - 1);
        open.outcomes[outcome as usize] += 1;
        open.waiting == 0
    }

    pub fn close(&mut self, request: u64) -> Option<Open> {
        let open = self.open.remove(&request)?;
        self.slots -= open.fanout.nodes.len();
        self.awaited -= open.waiting;
        self.deadlines.remove(&(open.fanout.request.deadline, request));
        self.evidence.get_mut(&request).and_then(Arc::get_mut).into_iter().for_each(Delivery::pack);
        Some(open)
    }

    pub fn is_open(&self, request: u64) -> bool {
        self.open.contains_key(&request)
    }

    /// Oldest first.
    pub fn open_requests(&self) -> impl ExactSizeIterator<Item = &Request> {
        self.open.values().map(|open| &*open.fanout.request)
    }

    pub fn has_room_for(&self, slots: usize) -> bool {
        self.awaited + slots <= MAX_SLOTS
    }

    /// The next request to close, and when. Nothing refuses a Stop, and a few silent nodes must not
    /// keep warnings out by holding large tables open. So past the bounds, the oldest give way.
    pub fn next_to_close(&self, most_open: usize) -> Option<(Moment, u64)> {
        let is_crowded = self.open.len() > most_open || self.slots > MAX_SLOTS;
        self.deadlines
            .first()
            .map(|(at, number)| (if is_crowded { Moment(0) } else { *at }, *number))
    }
}
