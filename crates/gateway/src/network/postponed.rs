//! Sending comes first: answers from eNBs wait while their thread has anything to send. Read in bulk
//! they also cost less.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_core::Moment;
use pwsgw_core::s1::LinkId;
use pwsgw_proto::{Kind, pdu};

/// A larger one is read at once, which bounds the memory.
const LARGEST_ANSWER: usize = 1024;

pub(super) struct Received {
    pub at: Moment,
    pub link: LinkId,
    pub ppid: u32,
    pub pdu: Bytes,
}

#[derive(Default)]
pub(super) struct Postponed {
    answers: VecDeque<Received>,
}

impl Postponed {
    pub fn takes(pdu: &[u8]) -> bool {
        pdu.len() <= LARGEST_ANSWER && pdu::peek(pdu).is_some_and(|it| it.kind == Kind::Successful)
    }

    pub fn push(&mut self, answer: Received) {
        self.answers.push_back(answer);
    }

    /// How many are to be read now, so that no more than `may_wait` are left, and none that has waited
    /// for so long that its eNB could be taken for silent.
    pub fn due(&self, now: Moment, may_wait: usize, deadline: Duration) -> usize {
        let overdue = self.answers.partition_point(|answer| answer.at + deadline / 4 <= now);
        overdue.max(self.answers.len().saturating_sub(may_wait))
    }

    /// The oldest, in order.
    pub fn take(&mut self, most: usize) -> impl Iterator<Item = Received> + '_ {
        self.answers.drain(..most.min(self.answers.len()))
    }
}
