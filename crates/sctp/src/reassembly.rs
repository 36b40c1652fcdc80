//! Joins the pieces of a message, within a limit for each message and a budget for all.

use std::collections::BTreeMap;

use bytes::Bytes;

use crate::{AssocId, Event};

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
