//! Answers from eNBs that wait while a fan-out is under way. Read in bulk they also cost less.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_core::Moment;
use pwsgw_core::s1::LinkId;
use pwsgw_proto::{Kind, pdu};

const MAX_ANSWERS: usize = 16_384;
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
    /// They are being read, until none is left.
    pub is_due: bool,
}

impl Postponed {
    pub fn is_empty(&self) -> bool {
        self.answers.is_empty()
    }

    pub fn takes(&self, pdu: &[u8]) -> bool {
        let is_answer = pdu::peek(pdu).is_some_and(|header| header.kind == Kind::Successful);
        is_answer && pdu.len() <= LARGEST_ANSWER && self.answers.len() < MAX_ANSWERS
    }

    pub fn push(&mut self, answer: Received) {
        self.answers.push_back(answer);
    }

    pub fn review(&mut self, now: Moment, wait: Duration) {
        self.is_due |= self.answers.front().is_some_and(|oldest| oldest.at + wait <= now);
    }

    /// The oldest, in order.
    pub fn take(&mut self, most: usize) -> impl Iterator<Item = Received> + '_ {
        self.is_due &= self.answers.len() > most;
        self.answers.drain(..most.min(self.answers.len()))
    }
}
