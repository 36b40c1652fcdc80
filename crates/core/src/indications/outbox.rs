//! The indications of one CBC, kept in order until its SCTP has acknowledged them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::sbcap::{self, Message, procedure};
use pwsgw_proto::{Dialect, Protocol, pdu};

use crate::change::{Fact, Held, Table};
use crate::ids::Association;
use crate::output::{Output, Outputs};
use crate::settings::CbcSettings;
use crate::states::CbcView;
use crate::time::Moment;

/// How much may be unacknowledged, so that a response never waits behind more.
const WINDOW: usize = 256 * 1024;
/// What an entry costs beside its PDU.
const OVERHEAD: usize = 96;
/// After a reboot, a CBC's old association is dead and has not timed out yet.
const STALE: Duration = Duration::from_secs(1);

pub(crate) struct Outbox {
    pub cbc: Arc<CbcSettings>,
    /// Oldest first.
    pub associations: Vec<Association>,
    /// Those up to this number are in the store.
    pub saved: u64,
    /// Restart and Failure Indications, then results, each by number.
    waiting: [VecDeque<Held>; 2],
    in_flight: VecDeque<(Association, Held)>,
    in_flight_bytes: usize,
    bytes: usize,
    dropped: u64,
}

impl Outbox {
    pub fn new(cbc: Arc<CbcSettings>) -> Self {
        let (associations, saved, waiting, in_flight) = Default::default();
        let (in_flight_bytes, bytes, dropped) = (0, 0, 0);
        Self { cbc, associations, saved, waiting, in_flight, in_flight_bytes, bytes, dropped }
    }

    pub fn len(&self) -> usize {
        self.waiting[0].len() + self.waiting[1].len() + self.in_flight.len()
    }

    pub fn view(&self) -> CbcView {
        let (name, associations) = (self.cbc.name.clone(), self.associations.len());
        let (held, held_bytes, dropped) = (self.len(), self.bytes, self.dropped);
        CbcView { name, associations, held, held_bytes, dropped }
    }

    pub fn push(&mut self, held: Held) {
        self.bytes += held.pdu.len() + OVERHEAD;
        self.waiting[usize::from(held.is_result)].push_back(held);
    }

    /// Takes out what has not been sent, oldest first.
    pub fn take_waiting(&mut self) -> Vec<Held> {
        let mut all = Vec::from_iter(self.waiting.iter_mut().flat_map(std::mem::take));
        all.sort_by_key(|held| held.number);
        self.bytes -= all.iter().map(|held| held.pdu.len() + OVERHEAD).sum::<usize>();
        all
    }

    pub fn connect(&mut self, now: Moment, association: Association) {
        self.associations.push(association);
        while let Some((old, _)) = self.in_flight.front().filter(|it| it.1.at + STALE < now) {
            self.take_back(*old);
        }
    }

    /// Sends what the window has room for.
    pub fn send(&mut self, out: &mut Outputs) {
        let Some(newest) = self.associations.last().copied() else { return };
        while self.in_flight_bytes < WINDOW {
            let queues = self.waiting.iter_mut().filter(|queue| !queue.is_empty());
            let Some(queue) = queues.min_by_key(|queue| queue[0].number) else { return };
            let own = queue[0].association.filter(|own| self.associations.contains(own));
            let association = own.unwrap_or(newest);
            // Two associations keep no order between them, and that of one warning's news matters.
            let is_apart =
                |held: &Held| held.about.zip(queue[0].about).is_some_and(|it| it.0 != it.1);
            let mut others = self.in_flight.iter().filter(|it| it.0 != association);
            if self.associations.len() > 1 && others.any(|it| !is_apart(&it.1)) {
                return;
            }
            let Some(held) = queue.pop_front() else { return };
            let Some(pdu) = for_dialect(&held.pdu, self.cbc.status_extension) else {
                self.release(&held, out);
                self.dropped += 1;
                continue;
            };
            out.push(Output::Send { association, pdu, receipt: Some(held.number) });
            self.in_flight_bytes += held.pdu.len();
            self.in_flight.push_back((association, held));
        }
    }

    /// The association has delivered this message, and all that it was given before.
    pub fn acknowledge(&mut self, association: Association, receipt: u64, out: &mut Outputs) {
        let last =
            self.in_flight.iter().position(|it| (it.0, it.1.number) == (association, receipt));
        for held in self.take_sent(association, last.map_or(0, |last| last + 1)) {
            self.release(&held, out);
        }
        self.send(out);
    }

    /// What an association had not acknowledged goes back to its place in the queue.
    pub fn take_back(&mut self, association: Association) {
        for held in self.take_sent(association, self.in_flight.len()) {
            let queue = &mut self.waiting[usize::from(held.is_result)];
            let place = queue.partition_point(|other| other.number < held.number);
            queue.insert(place, Held { association: None, ..held });
        }
    }

    /// Takes an association's messages out of the first `count` that are in flight.
    fn take_sent(&mut self, association: Association, count: usize) -> Vec<Held> {
        let (own, others): (Vec<_>, Vec<_>) =
            self.in_flight.drain(..count).partition(|it| it.0 == association);
        others.into_iter().rev().for_each(|it| self.in_flight.push_front(it));
        self.in_flight_bytes -= own.iter().map(|it| it.1.pdu.len()).sum::<usize>();
        own.into_iter().map(|(_, held)| held).collect()
    }

    /// Drops what has waited for `hold`, and what is past `bound`, oldest results first.
    /// Returns how many.
    pub fn trim(&mut self, now: Moment, hold: Duration, bound: usize, out: &mut Outputs) -> u64 {
        let before = self.dropped;
        for kind in [1, 0] {
            while self.waiting[kind]
                .front()
                .is_some_and(|it| self.bytes > bound || it.at + hold < now)
                && let Some(held) = self.waiting[kind].pop_front()
            {
                self.release(&held, out);
                self.dropped += 1;
            }
        }
        self.dropped - before
    }

    fn release(&mut self, held: &Held, out: &mut Outputs) {
        self.bytes -= held.pdu.len() + OVERHEAD;
        if held.number <= self.saved {
            out.delete(Table::Held, held.number);
        }
    }

    /// Stores those that have waited for this long.
    pub fn save(&mut self, now: Moment, wait: Duration, out: &mut Outputs) {
        let saved = self.saved;
        let waiting = self
            .waiting
            .iter()
            .flat_map(|all| all.range(all.partition_point(|it| it.number <= saved)..));
        let all = self.in_flight.iter().map(|(_, held)| held).chain(waiting);
        for held in all.filter(|held| held.number > saved && held.at + wait <= now) {
            self.saved = self.saved.max(held.number);
            out.put(Fact::Held(held.clone()));
        }
    }
}

/// The extension may have been turned off for the CBC while an indication waited.
fn for_dialect(indication: &Bytes, has_extension: bool) -> Option<Bytes> {
    match pdu::peek(indication).filter(|_| !has_extension).map(|header| header.procedure) {
        Some(procedure::REPORT) => None,
        Some(procedure::FAILURE_INDICATION) => {
            let message = Message::decode(indication, Dialect::Status).ok()?.message?;
            let Message::FailureIndication(failure) = message else { return None };
            sbcap::FailureIndication { reasons: None, ..failure }.encode().ok()
        }
        _ => Some(indication.clone()),
    }
}
