//! The indications of one CBC, kept in order until its SCTP has acknowledged them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::record::{Record, Shelf};
use crate::{Association, Moment, Output};

/// How much may be unacknowledged, so that a response never waits behind more.
const WINDOW: usize = 256 * 1024;
/// What an entry costs beside its PDU.
const OVERHEAD: usize = 96;
/// Most are acknowledged within this time, and are never written to disk.
const SAVE_AFTER: Duration = Duration::from_millis(250);

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Held {
    /// Counts up over all CBCs.
    pub number: u64,
    pub cbc: Arc<str>,
    pub at: Moment,
    /// A result gives way to a PWS Restart or Failure Indication.
    pub is_result: bool,
    /// It has an IE or procedure of the status extension.
    pub is_private: bool,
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
    pub fn send(&mut self, associations: &[Association], outputs: &mut VecDeque<Output>) {
        let Some(newest) = associations.last() else { return };
        while self.in_flight_bytes < WINDOW {
            let queues = self.waiting.iter_mut().filter(|queue| !queue.is_empty());
            let Some(held) =
                queues.min_by_key(|queue| queue[0].number).and_then(VecDeque::pop_front)
            else {
                return;
            };
            let association =
                held.association.filter(|own| associations.contains(own)).unwrap_or(*newest);
            outputs.push_back(Output::Send {
                association,
                pdu: held.pdu.clone(),
                receipt: Some(held.number),
            });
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
        for (sent_on, held) in std::mem::take(&mut self.in_flight) {
            if sent_on != association {
                self.in_flight.push_back((sent_on, held));
                continue;
            }
            self.in_flight_bytes -= held.pdu.len();
            let queue = &mut self.waiting[usize::from(held.is_result)];
            queue.insert(queue.partition_point(|other| other.number < held.number), held);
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

    /// Drops those that wait and that the CBC must no longer get.
    pub fn discard(&mut self, is_unwanted: impl Fn(&Held) -> bool, outputs: &mut VecDeque<Output>) {
        for held in std::mem::take(&mut self.waiting).into_iter().flatten() {
            if is_unwanted(&held) {
                self.release(&held, outputs);
                self.dropped += 1;
            } else {
                self.waiting[usize::from(held.is_result)].push_back(held);
            }
        }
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
