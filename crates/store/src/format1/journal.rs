//! A journal in the making. Format 1 kept conclusions, so the migration makes up the requests and
//! answers that lead to the same ones. They get new numbers, in the order of the old.

use std::collections::BTreeMap;
use std::sync::Arc;

use pwsgw_core::Moment;
use pwsgw_core::fact::{Action, Area, Delivery, Fact, Position, Request, Scope, Slot};
use pwsgw_proto::{ReportedCell, WarningId};

/// What a request stands for. Those with one old number are put in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    /// A warning's first write, which is for no eNB.
    Heading,
    /// A write of a warning whose text is no longer known.
    Earlier,
    Ended,
    Wanted,
    Answered,
    Missed,
}

/// The old number, the stage, and whatever else tells it from others.
pub(super) type Key = (u64, Stage, WarningId, String);

pub(super) struct Draft {
    pub request: Request,
    pub slots: Vec<(Slot, Vec<ReportedCell>)>,
    pub is_spent: bool,
}

#[derive(Default)]
pub(super) struct Journal(BTreeMap<Key, Draft>);

pub(super) fn request(
    id: WarningId,
    at: u64,
    cbc: &str,
    scope: Scope,
    area: Area,
    action: Action,
) -> Request {
    Request { scope, area, ..Request::new(Moment(at), cbc.into(), Some(id), action) }
}

impl Journal {
    /// Equal keys share one request, so that what many eNBs have in common is stored once.
    pub fn entry(&mut self, key: Key, make: impl FnOnce() -> Request) -> &mut Draft {
        self.0.entry(key).or_insert_with(|| Draft {
            request: make(),
            slots: Vec::new(),
            is_spent: false,
        })
    }

    /// The number that each request gets, if the first follows `last`.
    pub fn numbers(&self, last: u64) -> BTreeMap<Key, u64> {
        self.0.keys().cloned().zip(last + 1..).collect()
    }

    /// `warning_of` gives the number of an id's warning. With `new_after`, the Stops also follow the
    /// eNBs that first set up after that time.
    pub fn into_facts(
        self,
        last: u64,
        warning_of: impl Fn(WarningId) -> Option<u64>,
        new_after: Option<u64>,
    ) -> Vec<Fact> {
        let mut facts = Vec::new();
        for ((key, Draft { mut request, mut slots, is_spent }), number) in
            self.0.into_iter().zip(last + 1..)
        {
            (request.number, request.position) = (number, Position(number));
            if let Action::Write(write) = &mut request.action {
                write.warning = request
                    .id
                    .and_then(&warning_of)
                    .filter(|_| !is_spent && key.1 != Stage::Earlier)
                    .unwrap_or(number);
            }
            // An eNB without a slot has had no part in it.
            let mut delivery = Delivery::default();
            (delivery.folded, delivery.is_spent) = (
                new_after.filter(|_| request.write().is_none()).map_or(Moment::NEVER, Moment),
                is_spent,
            );
            slots.sort_by_key(|(slot, _)| slot.node);
            for own in slots.chunk_by(|one, next| one.0.node == next.0.node) {
                delivery.push(own[0].0, own.iter().flat_map(|(_, cells)| cells.iter().copied()));
            }
            facts.extend([
                Fact::Request(Arc::new(request)),
                Fact::Delivery(number, Arc::new(delivery)),
            ]);
        }
        facts
    }
}
