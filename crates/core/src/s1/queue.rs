//! The messages that wait to be sent to one eNB.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use bytes::Bytes;
use pwsgw_proto::Dialect;

use crate::deliveries::dispatch::Fanout;
use crate::deliveries::pdus::Pdus;
use crate::request::{Priority, Request};

/// A request as one thread's links share it.
pub(super) struct Outgoing {
    pub request: Arc<Request>,
    /// Weak, so that an eNB that never answers keeps no table alive.
    pub fanout: Weak<Fanout>,
    pub pdus: Pdus,
    /// The links of this thread that have yet to send it, and the threads.
    pub unsent: AtomicUsize,
    pub unfinished: Arc<AtomicUsize>,
}

impl Outgoing {
    /// One link is done with it. Says whether that was the last of all threads.
    pub fn count_off(&self) -> bool {
        self.unsent.fetch_sub(1, Relaxed) == 1 && self.unfinished.fetch_sub(1, Relaxed) == 1
    }
}

/// A request on one link, with its slot in the table.
#[derive(Clone)]
pub(super) struct Addressed {
    pub outgoing: Arc<Outgoing>,
    pub slot: u32,
    pub was_overtaken: bool,
}

pub(super) enum Item {
    Request(Addressed),
    Reply(Box<Bytes>),
}

impl Item {
    pub fn pdu(&self, dialect: Dialect) -> Cow<'_, Bytes> {
        match self {
            Self::Request(it) => it.outgoing.pdus.of(it.slot as usize, dialect),
            Self::Reply(pdu) => Cow::Borrowed(pdu),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Request(it) => it.outgoing.pdus.len(it.slot as usize),
            Self::Reply(pdu) => pdu.len(),
        }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    items: VecDeque<Item>,
    bytes: usize,
    /// The part of that which warnings with priority take.
    urgent_bytes: usize,
    pub replies: u32,
    /// How many requests it holds of each priority.
    requests: [u32; Priority::COUNT],
}

impl Queue {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn front(&self) -> Option<&Item> {
        self.items.front()
    }

    /// Ordinary warnings keep out no warning with priority, and neither kind keeps out a Kill.
    pub fn has_room_for(&self, request: &Request, bound: usize) -> bool {
        match request.is_stop() {
            true => self.bytes - self.urgent_bytes < 2 * bound,
            false if request.is_urgent() => self.urgent_bytes < bound,
            false => self.bytes < bound,
        }
    }

    /// The highest that it holds. What stands before that request shares it.
    pub fn priority(&self) -> usize {
        let least = if self.replies > 0 { Priority::Ordinary as usize } else { 0 };
        self.requests.iter().rposition(|count| *count > 0).unwrap_or(0).max(least)
    }

    pub fn push(&mut self, item: Item) {
        let bytes = item.len();
        self.bytes += bytes;
        let mut place = self.items.len();
        if let Item::Request(Addressed { outgoing, .. }) = &item {
            self.requests[outgoing.request.priority() as usize] += 1;
            self.urgent_bytes += if outgoing.request.is_urgent() { bytes } else { 0 };
            while let Some(Item::Request(earlier)) = self.items.get_mut(place.wrapping_sub(1))
                && outgoing.request.may_overtake(&earlier.outgoing.request)
            {
                (earlier.was_overtaken, place) = (true, place - 1);
            }
        } else {
            self.replies += 1;
        }
        match place == self.items.len() {
            true => self.items.push_back(item),
            false => self.items.insert(place, item),
        }
    }

    pub fn pop(&mut self) -> Option<Item> {
        let item = self.items.pop_front()?;
        let bytes = item.len();
        self.bytes -= bytes;
        match &item {
            Item::Request(Addressed { outgoing, .. }) => {
                self.requests[outgoing.request.priority() as usize] -= 1;
                self.urgent_bytes -= if outgoing.request.is_urgent() { bytes } else { 0 };
            }
            Item::Reply(_) => self.replies -= 1,
        }
        if self.items.is_empty() && self.items.capacity() > 16 {
            self.items = VecDeque::new();
        }
        Some(item)
    }
}
