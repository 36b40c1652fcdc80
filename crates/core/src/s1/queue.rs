//! The messages that wait to be sent to one eNB.

use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Weak};

use bytes::Bytes;
use pwsgw_proto::Dialect;

use crate::deliveries::dispatch::{Fanout, Pdus};
use crate::request::Request;

/// A request as all its links share it.
pub(super) struct Outgoing {
    pub request: Arc<Request>,
    /// Weak, so that an eNB that never answers keeps no table alive.
    pub fanout: Weak<Fanout>,
    pub pdus: Pdus,
    pub unsent: AtomicUsize,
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
    pub fn pdu(&self, dialect: Dialect) -> &Bytes {
        match self {
            Self::Request(it) => it.outgoing.pdus.of(dialect),
            Self::Reply(pdu) => pdu,
        }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    items: VecDeque<Item>,
    pub bytes: usize,
    pub replies: u32,
    /// How many ETWS primary notifications it holds.
    pub urgent: u32,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn front(&self) -> Option<&Item> {
        self.items.front()
    }

    pub fn push(&mut self, item: Item) {
        self.bytes += item.pdu(Dialect::Standard).len();
        let mut place = self.items.len();
        if let Item::Request(Addressed { outgoing, .. }) = &item {
            self.urgent += u32::from(outgoing.request.is_urgent());
            while let Some(Item::Request(earlier)) = self.items.get_mut(place.wrapping_sub(1))
                && outgoing.request.may_overtake(&earlier.outgoing.request)
            {
                (earlier.was_overtaken, place) = (true, place - 1);
            }
        } else {
            self.replies += 1;
        }
        self.items.insert(place, item);
    }

    pub fn pop(&mut self) -> Option<Item> {
        let item = self.items.pop_front()?;
        self.bytes -= item.pdu(Dialect::Standard).len();
        match &item {
            Item::Request(it) => self.urgent -= u32::from(it.outgoing.request.is_urgent()),
            Item::Reply(_) => self.replies -= 1,
        }
        if self.items.is_empty() && self.items.capacity() > 16 {
            self.items = VecDeque::new();
        }
        Some(item)
    }
}
