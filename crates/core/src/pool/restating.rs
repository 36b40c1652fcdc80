//! Tells the pool of this member's requests, and again of what the others may lack: the requests from a
//! time when it could not share them, and its nodes before the database drops their entries.

use std::time::Duration;

use bytes::Bytes;

use crate::deliveries::delivery::{Delivery, Slot, SlotState};
use crate::deliveries::dispatch::{Answer, Reply};
use crate::facts::Facts;
use crate::ids::NodeId;
use crate::nodes::node::Share;
use crate::output::Outputs;
use crate::pool::entry::{Body, CellFacts, Description, Effect, NodeNews, SharedRequest};
use crate::request::Request;
use crate::time::Moment;
use crate::trace::{self, Targets};

const NODES_AT_ONCE: usize = 512;
const PAUSE: Duration = Duration::from_millis(10);

/// Tells of a request that has just been dealt with.
pub(crate) fn share_request(
    facts: &mut Facts,
    at: Moment,
    record: &trace::Request,
    out: &mut Outputs,
) {
    if !facts.sharing.is_on() {
        return;
    }
    let request = facts.journal.get(record.number).map(|request| facts.as_stored(request));
    let slots = facts.deliveries.get(record.number).map_or(&[][..], |it| it.slots());
    let slots = slots.iter().filter(|slot| slot.state != SlotState::Folded);
    let shares = match slots.clone().any(|slot| slot.is_trimmed) {
        true => slots.map(share_of).collect(),
        false => Vec::new(),
    };
    let is_decision = request.as_ref().is_some_and(|request| !request.is_own);
    let effect = request.map(|it| {
        let Request { action, scope, area, send_indication, .. } = Request::clone(&it);
        Effect { action, scope, area, send_indication, shares }
    });
    let shared =
        SharedRequest { record: record.clone(), deadline: facts.settings.deadline, effect };
    facts.sharing.tell(at, is_decision, Body::Request(shared.into()), out);
}

fn share_of(slot: &Slot) -> Share {
    match (slot.is_trimmed, slot.has_only_own) {
        (false, _) => Share::Whole,
        (true, false) => Share::OwnAndUnowned,
        (true, true) => Share::Own,
    }
}

/// Tells of its own requests in the journal after a number, with their answers so far.
pub(crate) fn restate_requests(facts: &mut Facts, after: u64, now: Moment, out: &mut Outputs) {
    let own = facts.journal.range(after + 1..).filter(|request| request.origin.is_none());
    for request in Vec::from_iter(own.cloned()) {
        let delivery = facts.deliveries.get(request.number).cloned().unwrap_or_default();
        let slots = || delivery.slots().iter().filter(|slot| slot.state != SlotState::Folded);
        let targets = Targets { sent: slots().map(|slot| slot.node).collect(), absent: Vec::new() };
        share_request(facts, request.at, &facts.record_of(&request, Bytes::new(), targets), out);
        let answer = |slot: &Slot| Some((slot.node, answer_in(&delivery, slot, &request)?));
        for some in Vec::from_iter(slots().filter_map(answer)).chunks(NODES_AT_ONCE) {
            let some = some.iter().map(|(node, answer)| (*node, answer));
            facts.sharing.answers((&request, true), some, now);
        }
        facts.sharing.flush_answers(now, request.number, out);
    }
}

fn answer_in(delivery: &Delivery, slot: &Slot, request: &Request) -> Option<Answer> {
    let reply = match slot.state {
        SlotState::Pending | SlotState::Folded => return None,
        SlotState::Unsent => Reply::Unsent,
        SlotState::Silent => Reply::Silent,
        SlotState::Lost => Reply::Lost,
        SlotState::Refused => Reply::Refused,
        SlotState::Answered => Reply::naming(delivery.cells(slot)),
    };
    let rivals = slot.rivals(request.number).map(|it| Box::new(it.into_inner()));
    Some(Answer { was_overtaken: slot.was_overtaken, rivals, ..Answer::new(slot.at, reply) })
}

/// Goes through the nodes, a few at a time, and then begins again.
pub(crate) struct Restating {
    pub every: Duration,
    pub due: Moment,
    last: Option<NodeId>,
}

impl Default for Restating {
    fn default() -> Self {
        Self { every: Duration::MAX, due: Moment::NEVER, last: None }
    }
}

impl Restating {
    pub fn begin(&mut self, now: Moment) {
        (self.due, self.last) = (now, None);
    }

    pub fn finish(&mut self, facts: &mut Facts, now: Moment, out: &mut Outputs) {
        self.step(facts, now, out);
        while self.last.is_some() {
            self.step(facts, now, out);
        }
    }

    pub fn step(&mut self, facts: &mut Facts, now: Moment, out: &mut Outputs) {
        let Facts { nodes, sharing, .. } = facts;
        let some = Vec::from_iter(nodes.after(self.last).take(NODES_AT_ONCE));
        self.last = some.last().map(|index| nodes.contact(*index).id);
        self.due = now + if self.last.is_some() { PAUSE } else { self.every };
        for index in some.into_iter().filter(|it| nodes[*it].is_local && !nodes[*it].is_removed) {
            let (node, contact) = (&nodes[index], nodes.contact(index));
            let known = || NodeNews::Known(Description::of(node), node.placed.since(node.known));
            sharing.report(node.placed, node.id, known);
            match contact.session {
                Some(_) => sharing.report(contact.up_since.max(node.placed), node.id, || {
                    NodeNews::Up(Description::of(node))
                }),
                None => sharing.report(node.left.unwrap_or(now), node.id, || NodeNews::Down {
                    is_removed: false,
                }),
            }
            let cells = node.cells.iter().map(|cell| CellFacts::of(cell, now));
            sharing.report(now, node.id, || NodeNews::Cells(cells.collect()));
        }
        sharing.flush(now, out);
    }
}
