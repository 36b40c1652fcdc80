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
    /// How many are to be read now. If the sending goes on and on, no more wait than one fan-out draws
    /// from so many `links`, and none for so long that its eNB could be taken for silent.
    pub fn due(&self, now: Moment, is_sending: bool, links: usize, deadline: Duration) -> usize {
        if !is_sending {
            return self.answers.len();
        }
        let overdue = self.answers.partition_point(|answer| answer.at + deadline / 4 <= now);
        overdue.max(self.answers.len().saturating_sub(links))
    }

    /// The oldest, in order.
    pub fn take(&mut self, most: usize) -> impl Iterator<Item = Received> + '_ {
        self.answers.drain(..most.min(self.answers.len()))
    }
}
