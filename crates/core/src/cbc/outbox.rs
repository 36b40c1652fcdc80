//! The indications of one CBC, kept in order until its SCTP has acknowledged them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::sbcap::{self, Message, procedure};
use pwsgw_proto::{Dialect, Protocol, pdu};
use serde::{Deserialize, Serialize};

use crate::record::{Record, Shelf};
use crate::{Association, Moment, Output};

/// How much may be unacknowledged, so that a response never waits behind more.
const WINDOW: usize = 256 * 1024;
/// What an entry costs beside its PDU.
const OVERHEAD: usize = 96;
/// Most are acknowledged within this time, and are never written to disk.
const SAVE_AFTER: Duration = Duration::from_millis(250);

const STALE: Duration = Duration::from_secs(1);

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Held {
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
}

#[derive(Default)]
pub(crate) struct Outbox {
    /// Restart and Failure Indications, then results, each by number.
    waiting: [VecDeque<Held>; 2],
    in_flight: VecDeque<(Association, Held)>,
    in_flight_bytes: usize,
    pub bytes: usize,
    /// Those up to this number are in the store.
    saved: u64,
    pub dropped: u64,
}

impl Outbox {
    pub fn len(&self) -> usize {
        self.waiting[0].len() + self.waiting[1].len() + self.in_flight.len()
    }

    pub fn push(&mut self, held: Held) {
        self.bytes += held.pdu.len() + OVERHEAD;
        self.waiting[usize::from(held.is_result)].push_back(held);
    }

    pub fn restore(&mut self, held: Held) {
        self.saved = held.number;
        self.push(held);
    }

    /// Sends what the window has room for.
    pub fn send(
        &mut self,
        associations: &[Association],
        has_extension: bool,
        outputs: &mut VecDeque<Output>,
    ) {
        let Some(newest) = associations.last() else { return };
        while self.in_flight_bytes < WINDOW {
            let queues = self.waiting.iter_mut().filter(|queue| !queue.is_empty());
            let Some(queue) = queues.min_by_key(|queue| queue[0].number) else { return };
            let association =
                queue[0].association.filter(|own| associations.contains(own)).unwrap_or(*newest);
            // Two associations keep no order between them, and that of a failure matters.
            let could_overtake = |(sent_on, earlier): &(Association, Held)| {
                *sent_on != association && !(earlier.is_result && queue[0].is_result)
            };
            if associations.len() > 1 && self.in_flight.iter().any(could_overtake) {
                return;
            }
            let Some(held) = queue.pop_front() else { return };
            let Some(pdu) =
                (if has_extension { Some(held.pdu.clone()) } else { standard_part(&held.pdu) })
            else {
                self.release(&held, outputs);
                self.dropped += 1;
                continue;
            };
            outputs.push_back(Output::Send { association, pdu, receipt: Some(held.number) });
            self.in_flight_bytes += held.pdu.len();
            self.in_flight.push_back((association, held));
        }
    }

    /// The association has delivered this message, and all that it was given before.
    pub fn acknowledge(
        &mut self,
        association: Association,
        receipt: u64,
        outputs: &mut VecDeque<Output>,
    ) {
        let is_it = |(sent_on, held): &(Association, Held)| {
            *sent_on == association && held.number == receipt
        };
        let Some(last) = self.in_flight.iter().position(is_it) else { return };
        for place in (0..=last).rev() {
            if self.in_flight[place].0 == association
                && let Some((_, held)) = self.in_flight.remove(place)
            {
                self.in_flight_bytes -= held.pdu.len();
                self.release(&held, outputs);
            }
        }
    }

    /// What an association had not acknowledged goes back to its place in the queue.
    pub fn take_back(&mut self, association: Association) {
        for (sent_on, mut held) in std::mem::take(&mut self.in_flight) {
            if sent_on != association {
                self.in_flight.push_back((sent_on, held));
                continue;
            }
            self.in_flight_bytes -= held.pdu.len();
            held.association = None;
            let queue = &mut self.waiting[usize::from(held.is_result)];
            queue.insert(queue.partition_point(|other| other.number < held.number), held);
        }
    }

    /// For a CBC that has connected again: after a reboot its old association is dead, and has not
    /// timed out yet.
    pub fn take_back_stale(&mut self, now: Moment) {
        while let Some((association, _)) =
            self.in_flight.front().filter(|(_, held)| held.at + STALE < now)
        {
            self.take_back(*association);
        }
    }

    /// Drops what has waited for `hold`, and what is past `bound`, oldest results first.
    /// Returns how many.
    pub fn trim(
        &mut self,
        now: Moment,
        hold: Duration,
        bound: usize,
        outputs: &mut VecDeque<Output>,
    ) -> u64 {
        let before = self.dropped;
        for queue in [1, 0] {
            while self.waiting[queue]
                .front()
                .is_some_and(|held| self.bytes > bound || held.at + hold < now)
            {
                self.waiting[queue]
                    .pop_front()
                    .into_iter()
                    .for_each(|held| self.release(&held, outputs));
                self.dropped += 1;
            }
        }
        self.dropped - before
    }

    fn release(&mut self, held: &Held, outputs: &mut VecDeque<Output>) {
        self.bytes -= held.pdu.len() + OVERHEAD;
        if held.number <= self.saved {
            outputs.push_back(Output::Record(Shelf::Held.delete(held.number)));
        }
    }

    pub fn forget_saved(&mut self) {
        self.saved = 0;
    }

    fn unsaved(&self) -> impl Iterator<Item = &Held> {
        let waiting = self.waiting.iter().flat_map(|queue| {
            queue.range(queue.partition_point(|held| held.number <= self.saved)..)
        });
        self.in_flight
            .iter()
            .map(|(_, held)| held)
            .filter(|held| held.number > self.saved)
            .chain(waiting)
    }

    /// Stores those that have waited for a while, or all.
    pub fn save(&mut self, now: Moment, all: bool, outputs: &mut VecDeque<Output>) {
        let due: Vec<&Held> =
            self.unsaved().filter(|held| all || held.at + SAVE_AFTER <= now).collect();
        let records: Vec<Record> =
            due.iter().map(|held| Shelf::Held.put(held.number, held)).collect();
        self.saved = due.iter().map(|held| held.number).max().unwrap_or(self.saved);
        outputs.extend(records.into_iter().map(Output::Record));
    }
}

/// The extension may have been turned off for the CBC while an indication waited.
fn standard_part(indication: &Bytes) -> Option<Bytes> {
    match pdu::peek(indication)?.procedure {
        procedure::REPORT => None,
        procedure::FAILURE_INDICATION => {
            match Message::decode(indication, Dialect::Status).ok()?.message? {
                Message::FailureIndication(failure) => {
                    sbcap::FailureIndication { reasons: None, ..failure }.encode().ok()
                }
                _ => None,
            }
        }
        _ => Some(indication.clone()),
    }
}
