//! What the MME asks of its surroundings.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;

use crate::change::{Change, Fact, Table};
use crate::compat::record::Record;
use crate::deliveries::dispatch::Dispatch;
use crate::ids::Association;
use crate::notice::{Concern, Notice};

/// To be done in this order.
pub enum Output {
    /// For [`crate::s1::Links::dispatch`].
    Dispatch(Dispatch),
    /// With a receipt, tell [`crate::Mme::acknowledged`] when the CBC's SCTP has it.
    Send {
        association: Association,
        pdu: Bytes,
        receipt: Option<u64>,
    },
    /// To be stored after what [`crate::Mme::poll_change`] has.
    Record(Record),
    Notice(Notice),
    /// A response went, this long after its request came.
    Responded(Duration),
}

#[derive(Default)]
pub(crate) struct Outputs {
    pub queue: VecDeque<Output>,
    pub changes: VecDeque<Change>,
}

impl Outputs {
    pub fn push(&mut self, output: Output) {
        self.queue.push_back(output);
    }

    pub fn notice(&mut self, concern: Concern, text: String) {
        self.push(Output::Notice(concern.notice(text)));
    }

    pub fn reply(&mut self, association: Association, pdu: Option<Bytes>) {
        self.queue.extend(pdu.map(|pdu| Output::Send { association, pdu, receipt: None }));
    }

    pub fn put(&mut self, fact: Fact) {
        self.changes.push_back(Change::Put(fact));
    }

    pub fn delete(&mut self, table: Table, key: u64) {
        self.changes.push_back(Change::Delete(table, key..=key));
    }

    /// Makes a table hold these facts, which are in order, and no others up to the key `last`.
    pub fn replace(&mut self, table: Table, facts: impl Iterator<Item = Fact>, last: u64) {
        let mut next = 0;
        for fact in facts {
            let key = fact.key().1;
            self.changes.extend((next < key).then(|| Change::Delete(table, next..=key - 1)));
            self.put(fact);
            next = key + 1;
        }
        self.changes.extend((next <= last).then_some(Change::Delete(table, next..=last)));
    }
}
