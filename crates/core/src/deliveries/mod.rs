//! For each request, a slot for each node that it went to. The links fill an open request's table
//! without a lock, and what they fill in stays as the evidence.

pub(crate) mod delivery;
pub(crate) mod dispatch;
pub(crate) mod pdus;
pub(crate) mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use foldhash::HashMap;
use pwsgw_proto::ReportedCell;

use crate::ids::{NodeId, NodeIndex};
use crate::nodes::Nodes;
use crate::request::{Action, Request};
use crate::time::Moment;
use crate::trace::Outcome;
use delivery::{Delivery, Slot};
use dispatch::{Dispatch, Fanout};
use pdus::Pdus;

/// The slots of all open tables together: about three gigabytes.
const MAX_SLOTS: usize = 1 << 24;

/// A request that waits for answers.
pub(crate) struct Open {
    pub request: Arc<Request>,
    /// One for each thread that sends it, so that each table is filled in the order of its events.
    pub fanouts: Vec<Arc<Fanout>>,
    pub slots: usize,
    pub waiting: usize,
    /// By `Outcome`.
    pub outcomes: [usize; 5],
}

#[derive(Default)]
struct Evidence {
    /// Shared with the store, while it writes it.
    delivery: Arc<Delivery>,
    is_unsaved: bool,
    /// The place of the slot that was last asked for.
    last_asked: AtomicUsize,
}

#[derive(Default)]
pub(crate) struct Deliveries {
    evidence: HashMap<u64, Evidence>,
    last_cells: Arc<Vec<ReportedCell>>,
    unsaved: BTreeSet<u64>,
    open: BTreeMap<u64, Open>,
    deadlines: BTreeSet<(Moment, u64)>,
    /// The slots of the open tables, and how many of them are empty.
    slots: usize,
    awaited: usize,
}

impl Deliveries {
    pub fn get(&self, request: u64) -> Option<&Arc<Delivery>> {
        self.evidence.get(&request).map(|it| &it.delivery)
    }

    /// The same, with a node's slot in it.
    pub fn with_slot(&self, request: u64, node: NodeId) -> Option<(&Delivery, Option<&Slot>)> {
        let Evidence { delivery, last_asked, .. } = self.evidence.get(&request)?;
        Some((delivery, delivery.slot_after(node, last_asked)))
    }

    /// The delivery of a request in the journal. It is made if need be, and is to be saved.
    pub fn change(&mut self, request: u64) -> &mut Delivery {
        let evidence = self.evidence.entry(request).or_default();
        if !std::mem::replace(&mut evidence.is_unsaved, true) {
            self.unsaved.insert(request);
        }
        Arc::make_mut(&mut evidence.delivery)
    }

    pub fn remove(&mut self, request: u64) {
        self.evidence.remove(&request);
        self.unsaved.remove(&request);
    }

    /// Those that have changed since they were saved, unless no node has answered them yet.
    pub fn answered_and_unsaved(&self) -> Vec<u64> {
        let is_answered = |it: &u64| self.open.get(it).is_none_or(|open| open.waiting < open.slots);
        self.unsaved.iter().copied().filter(is_answered).collect()
    }

    /// Takes the mark off one that has changed since it was saved, or off the oldest such.
    pub fn take_unsaved(&mut self, only: Option<u64>) -> Option<(u64, Arc<Delivery>)> {
        let request = self.unsaved.take(&only.or(self.unsaved.first().copied())?)?;
        let evidence = self.evidence.get_mut(&request)?;
        evidence.is_unsaved = false;
        Some((request, evidence.delivery.clone()))
    }

    /// Opens tables with a slot for each of `targets`, which are connected.
    pub fn open(
        &mut self,
        request: &Arc<Request>,
        targets: &[NodeIndex],
        nodes: &Nodes,
        pdus: &Pdus,
    ) -> Vec<Dispatch> {
        let dispatches = Dispatch::all(request, targets, nodes, pdus);
        let (number, slots) = (request.number, targets.len());
        if !matches!(request.action, Action::Query) {
            let target =
                |(place, index): (_, &NodeIndex)| (nodes.contact(*index).id, pdus.share(place));
            *self.change(number) =
                Delivery::pending(targets.iter().enumerate().map(target), request.at);
        }
        let fanouts = dispatches.iter().map(|it| it.fanout.clone()).collect();
        let open =
            Open { request: request.clone(), fanouts, slots, waiting: slots, outcomes: [0; 5] };
        self.open.insert(number, open);
        self.deadlines.insert((request.deadline, number));
        (self.slots, self.awaited) = (self.slots + slots, self.awaited + slots);
        dispatches
    }

    /// Counts answers that a table has yielded, and says whether all tables are full now.
    pub fn count(&mut self, request: u64, outcome: Outcome, answers: usize) -> bool {
        let Some(open) = self.open.get_mut(&request) else { return false };
        (open.waiting, self.awaited) = (open.waiting - answers, self.awaited - answers);
        open.outcomes[outcome as usize] += answers;
        open.waiting == 0
    }

    pub fn close(&mut self, request: u64) -> Option<Open> {
        let open = self.open.remove(&request)?;
        self.slots -= open.slots;
        self.awaited -= open.waiting;
        self.deadlines.remove(&(open.request.deadline, request));
        self.pack(&open.request);
        Some(open)
    }

    /// Warnings for one area draw the same answers, so these are kept once.
    pub fn pack(&mut self, request: &Request) {
        let Some(delivery) =
            self.evidence.get_mut(&request.number).and_then(|it| Arc::get_mut(&mut it.delivery))
        else {
            return;
        };
        if request.write().is_some() && delivery.slots().len() > 1 {
            delivery.pack(&mut self.last_cells);
        }
    }

    pub fn is_open(&self, request: u64) -> bool {
        self.open.contains_key(&request)
    }

    /// Oldest first.
    pub fn open_requests(&self) -> impl ExactSizeIterator<Item = &Request> {
        self.open.values().map(|open| &*open.request)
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
