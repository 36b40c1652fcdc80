//! Joins the pieces of a message, within a limit for each message, a budget for all, and a time.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use bytes::Bytes;

use crate::{AssocId, DownReason, Event, Settings};

/// The next bytes of a message.
pub(crate) struct Piece<'a> {
    pub stream: u16,
    pub ppid: u32,
    pub bytes: &'a [u8],
    pub last: bool,
}

pub(crate) struct Assembler {
    pub limit: usize,
    /// Empty while a message over the limit is being skipped.
    kept: Vec<u8>,
    seen: usize,
}

impl Assembler {
    pub fn new(limit: usize) -> Self {
        Self { limit, kept: Vec::new(), seen: 0 }
    }

    pub fn in_message(&self) -> bool {
        self.seen > 0
    }

    pub fn held(&self) -> usize {
        self.kept.len()
    }

    pub fn push(&mut self, id: AssocId, piece: Piece<'_>) -> Option<Event> {
        let Piece { stream, ppid, bytes, last } = piece;
        let whole_so_far = self.kept.len() == self.seen;
        self.seen = self.seen.saturating_add(bytes.len());
        if whole_so_far && self.seen <= self.limit {
            // Exact for a message in one piece, which then becomes `Bytes` at no cost.
            if last {
                self.kept.reserve_exact(bytes.len());
            }
            self.kept.extend_from_slice(bytes);
        } else {
            self.kept = Vec::new();
        }
        if !last {
            return None;
        }
        let (kept, size) = (std::mem::take(&mut self.kept), std::mem::take(&mut self.seen));
        Some(if kept.len() == size {
            Event::Message { id, stream, ppid, payload: Bytes::from(kept) }
        } else {
            Event::Oversized { id, size }
        })
    }
}

/// Ends an association whose peer leaves a message unfinished.
#[derive(Default)]
pub(crate) struct Unfinished {
    pub due: Option<Duration>,
}

impl Unfinished {
    /// `due` counts from the start of the wait, and anew whenever the message `has_grown`.
    pub fn update(&mut self, due: Duration, is_waiting: bool, has_grown: bool) {
        self.due = is_waiting.then_some(self.due.filter(|_| !has_grown).unwrap_or(due));
    }

    pub fn check(
        &self,
        id: AssocId,
        now: Duration,
        events: &mut VecDeque<Event>,
    ) -> Result<(), DownReason> {
        if self.due.is_none_or(|due| now < due) {
            return Ok(());
        }
        events.push_back(Event::Stalled { id });
        Err(DownReason::TimedOut)
    }
}

/// One association's part of the [`Budget`].
#[derive(Default)]
pub(crate) struct Share {
    bytes: usize,
    ticket: u64,
}

/// When the budget runs out, the association that has held bytes the longest must go. Refusing
/// the newest instead would let peers that never finish a message shut out those that do.
pub(crate) struct Budget {
    limit: usize,
    used: usize,
    holders: BTreeMap<u64, AssocId>,
    tickets: u64,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { limit, used: 0, holders: BTreeMap::new(), tickets: 0 }
    }

    /// One of so many threads has its part of the budget, and room for one message at least.
    pub fn divide(&mut self, settings: &Settings, threads: usize) {
        self.limit = (settings.reassembly_budget / threads).max(settings.max_message);
    }

    pub fn set(&mut self, id: AssocId, share: &mut Share, bytes: usize) {
        if share.bytes == 0 && bytes > 0 {
            self.tickets += 1;
            share.ticket = self.tickets;
            self.holders.insert(share.ticket, id);
        } else if share.bytes > 0 && bytes == 0 {
            self.holders.remove(&share.ticket);
        }
        self.used = self.used - share.bytes + bytes;
        share.bytes = bytes;
    }

    pub fn used(&self) -> usize {
        self.used
    }

    pub fn must_go(&self) -> Option<AssocId> {
        if self.used > self.limit { self.holders.values().next().copied() } else { None }
    }
}
