//! What the store is given to write: the records of the trace, and the changes to the facts.

use pwsgw_core::Change;
use pwsgw_core::fact::Fact;
use pwsgw_core::pool::{self, Body};
use pwsgw_core::record::{Record, Request};
use rusqlite::{Connection, Result};

use crate::compat::rows;
use crate::outbox::tables::{self as outbox, Shipped, ThisRun};
use crate::tables::inventories::InventoryPart;
use crate::tables::{facts, trace, warnings};

/// What a row costs to write, as so many octets of a blob would.
const ROW: usize = 256;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Entry {
    Record(Record),
    Change(Change),
    Inventory(InventoryPart),
    /// What a [`Change::Shared`] becomes when its turn to be written has given it a number.
    #[doc(hidden)]
    Outgoing(ThisRun, u64, pool::Entry),
    #[doc(hidden)]
    Shipped(Shipped),
}

fn size_of(it: &Request) -> usize {
    it.pdu.len() + size_of_val(&it.targets.sent[..]) + size_of_val(&it.targets.absent[..])
}

impl Entry {
    pub(crate) fn may_overtake(&self) -> bool {
        match self {
            Self::Record(record) => record.may_overtake(),
            Self::Change(change) => change.may_overtake(),
            Self::Inventory(_) | Self::Outgoing(..) | Self::Shipped(_) => false,
        }
    }

    /// The number of the request that it records, if a response may be waiting for it.
    pub(crate) fn request(&self) -> Option<u64> {
        if let Self::Record(Record::Request(request)) = self { Some(request.number) } else { None }
    }

    /// Whether it is a record of what has happened, which no later state takes the place of.
    pub(crate) fn is_trace(&self) -> bool {
        matches!(self, Self::Record(_) | Self::Change(Change::Ended(_)) | Self::Inventory(_))
    }

    /// Adds to the numbers of the requests in an entry of the trace.
    pub(crate) fn renumber(&mut self, by: u64) {
        match self {
            Self::Record(Record::Request(it)) => it.number += by,
            Self::Record(Record::Outcomes(it)) => it.request += by,
            Self::Change(Change::Ended(it)) => {
                it.summary.number += by;
                it.summary.last_request = it.summary.last_request.map(|last| last + by);
            }
            _ => {}
        }
    }

    pub(crate) fn size(&self) -> usize {
        ROW + match self {
            Self::Record(Record::Request(it)) | Self::Change(Change::Traced(it, _)) => size_of(it),
            Self::Change(Change::Shared(it)) | Self::Outgoing(.., it) => match &it.body {
                Body::Request(it) => size_of(&it.record),
                Body::Answers(it) => size_of_val(&it.answers[..]),
                Body::Nodes(reports) => size_of_val(&reports[..]),
                Body::Retired(_) | Body::Gap => 0,
            },
            Self::Record(Record::Outcomes(it)) | Self::Change(Change::Outcomes(it)) => {
                size_of_val(&it.enbs[..]) + size_of_val(&it.cells[..])
            }
            Self::Record(Record::Put { value, .. }) => value.len(),
            Self::Inventory(part) => part.blob.len(),
            Self::Change(Change::Ended(it)) => {
                it.sites.iter().map(|it| size_of_val(it) + size_of_val(&it.airings[..])).sum()
            }
            Self::Change(Change::Put(Fact::Node(it))) => ROW * (1 + it.cells.len()),
            Self::Change(Change::Put(Fact::Request(it))) => {
                it.write().map_or(0, |it| it.template.len())
            }
            Self::Change(Change::Put(Fact::Delivery(_, it))) => 2 * size_of_val(it.slots()),
            Self::Change(Change::Put(Fact::Held(it))) => it.pdu.len(),
            _ => 0,
        }
    }

    /// `age` is the time on the store's own clock.
    pub(crate) fn write(&self, connection: &Connection, age: i64) -> Result<()> {
        match self {
            Self::Inventory(part) => part.put(connection),
            Self::Outgoing(run, number, it) => {
                outbox::put_entry(connection, (run, *number), it, age)
            }
            Self::Shipped(shipped) => outbox::put_shipped(connection, shipped, age),
            Self::Change(change) => facts::apply(connection, change, age),
            Self::Record(Record::Outcomes(outcomes)) => trace::put_outcomes(connection, outcomes),
            Self::Record(Record::Request(request)) => {
                trace::put_request(connection, request, None, age)?;
                warnings::note_request(connection, request, age)
            }
            Self::Record(other) => rows::write(connection, other, age),
        }
    }
}
