//! The DATA chunks that were sent and lie beyond the peer's cumulative TSN, and what its SACKs say
//! of each (RFC 9260 sections 6.2.1 and 7.2.4).

use std::collections::VecDeque;
use std::time::Duration;

use super::pacer::Mark;
use super::wire::{self, DATA_HEADER};

const MISSES_FOR_FAST_RETRANSMIT: u8 = 3;

/// A chunk's part of its message.
#[derive(Clone, Copy)]
pub struct Fragment {
    /// The message's number in the association. It wraps.
    pub message: u32,
    pub offset: u32,
    pub length: u16,
    pub is_last: bool,
}

impl Fragment {
    /// What it takes of a packet.
    pub fn size(self) -> usize {
        DATA_HEADER + usize::from(self.length).next_multiple_of(4)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    InFlight,
    /// Marked for retransmission.
    Lost,
    /// In a gap block. The peer may still discard it.
    Received,
}

struct Sent {
    fragment: Fragment,
    state: State,
    misses: u8,
    was_fast_retransmitted: bool,
    mark: Mark,
}

/// What is new in a SACK.
#[derive(Default)]
pub struct Progress {
    /// The cumulative TSN has moved.
    pub advanced: bool,
    /// Messages that now lie wholly behind it.
    pub messages: usize,
    pub bytes: usize,
    /// The latest that has arrived of what was paced.
    pub mark: Mark,
    pub found_loss: bool,
    /// How long the timed chunk and its SACK have stood in queues.
    pub queueing: Option<Duration>,
}

pub struct Outstanding {
    chunks: VecDeque<Sent>,
    cumulative: u32,
    bytes: BytesByState,
}

#[derive(Default)]
struct BytesByState([usize; 3]);

impl BytesByState {
    fn of(&self, state: State) -> usize {
        self.0[state as usize]
    }

    fn set(&mut self, chunk: &mut Sent, state: State) {
        self.0[chunk.state as usize] -= chunk.fragment.size();
        self.0[state as usize] += chunk.fragment.size();
        (chunk.state, chunk.misses) = (state, 0);
    }

    fn receive(&mut self, chunk: &mut Sent, progress: &mut Progress) {
        if chunk.state != State::Received {
            progress.bytes += chunk.fragment.size();
            progress.mark = progress.mark.max(chunk.mark);
            self.set(chunk, State::Received);
        }
    }
}

impl Outstanding {
    pub fn new(first_tsn: u32) -> Self {
        let cumulative = first_tsn.wrapping_sub(1);
        Self { chunks: VecDeque::new(), cumulative, bytes: BytesByState::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    pub fn len(&self) -> usize {
        self.chunks.len()
    }

    pub fn flight(&self) -> usize {
        self.bytes.of(State::InFlight)
    }

    pub fn first_tsn(&self) -> u32 {
        self.cumulative.wrapping_add(1)
    }

    pub fn next_tsn(&self) -> u32 {
        self.first_tsn().wrapping_add(self.chunks.len() as u32)
    }

    fn index(&self, tsn: u32) -> usize {
        tsn.wrapping_sub(self.first_tsn()) as usize
    }

    pub fn has_arrived(&self, tsn: u32) -> bool {
        !wire::after(tsn, self.cumulative)
            || self.chunks.get(self.index(tsn)).is_some_and(|chunk| chunk.state == State::Received)
    }

    /// The first chunk from this TSN on that is marked for retransmission.
    pub fn next_lost(&self, from: u32) -> Option<(u32, Fragment)> {
        if self.bytes.of(State::Lost) == 0 {
            return None;
        }
        let mut chunks = (0..).zip(self.chunks.iter().skip(self.index(from)));
        let (ahead, lost) = chunks.find(|(_, chunk)| chunk.state == State::Lost)?;
        Some((from.wrapping_add(ahead), lost.fragment))
    }

    /// Takes a retransmission, or a new chunk with the next TSN.
    pub fn on_sent(&mut self, tsn: u32, fragment: Fragment, mark: Mark) {
        let (index, state) = (self.index(tsn), State::InFlight);
        if let Some(chunk) = self.chunks.get_mut(index) {
            self.bytes.set(chunk, state);
            chunk.mark = mark;
        } else {
            self.bytes.0[state as usize] += fragment.size();
            let was_fast_retransmitted = false;
            self.chunks.push_back(Sent {
                fragment,
                state,
                misses: 0,
                was_fast_retransmitted,
                mark,
            });
        }
    }

    /// None if the TSN is out of date or was never sent.
    pub fn on_cumulative(&mut self, tsn: u32) -> Option<Progress> {
        let count = tsn.wrapping_sub(self.cumulative) as usize;
        if count > self.chunks.len() {
            return None;
        }
        let mut progress = Progress { advanced: count > 0, ..Progress::default() };
        for mut chunk in self.chunks.drain(..count) {
            self.bytes.receive(&mut chunk, &mut progress);
            self.bytes.0[State::Received as usize] -= chunk.fragment.size();
            progress.messages += usize::from(chunk.fragment.is_last);
        }
        self.cumulative = tsn;
        if self.chunks.is_empty() {
            self.chunks.shrink_to(32);
        }
        Some(progress)
    }

    /// Takes the gap blocks of a SACK, lowest first. A chunk is missed if it lies below one that
    /// has newly arrived, or with `misses_all` below any that has arrived.
    pub fn on_gaps(&mut self, mut gaps: &[[u16; 2]], misses_all: bool, progress: &mut Progress) {
        if gaps.is_empty() && self.bytes.of(State::Received) == 0 {
            return;
        }
        let mut is_passed = false;
        for (index, chunk) in self.chunks.iter_mut().enumerate().rev() {
            let offset = index as u16 + 1;
            while let [lower @ .., [start, _]] = gaps
                && *start > offset
            {
                gaps = lower;
            }
            if gaps.last().is_some_and(|[_, end]| offset <= *end) {
                is_passed |= misses_all || chunk.state != State::Received;
                self.bytes.receive(chunk, progress);
            } else if chunk.state == State::Received {
                // The peer has reneged.
                self.bytes.set(chunk, State::InFlight);
                chunk.misses = 1;
            } else if is_passed && chunk.state == State::InFlight && !chunk.was_fast_retransmitted {
                chunk.misses += 1;
                if chunk.misses == MISSES_FOR_FAST_RETRANSMIT {
                    self.bytes.set(chunk, State::Lost);
                    (chunk.was_fast_retransmitted, progress.found_loss) = (true, true);
                }
            }
        }
    }

    /// Marks all that is in flight for retransmission. The first chunk is marked in any case: if
    /// the peer still had it, its cumulative TSN would say so.
    pub fn mark_all_lost(&mut self) {
        for (index, chunk) in self.chunks.iter_mut().enumerate() {
            if index == 0 || chunk.state == State::InFlight {
                self.bytes.set(chunk, State::Lost);
            }
        }
    }
}
