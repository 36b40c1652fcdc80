//! Learns what the peer has of our data, for receipts and to notice a stall. The kernel reports
//! neither, so its send queue is looked at: soon when a receipt waits, else rarely.

use std::collections::VecDeque;
use std::time::Duration;

use socket2::Socket;

use super::socket;

/// Receipts are settled when the queue is empty, so steady traffic must let it run empty.
const MAX_UNSETTLED: usize = 256;
const SOON: Duration = Duration::from_millis(2);
const LOOKS_PER_STALL: u32 = 8;

#[derive(Default)]
pub struct Delivery {
    receipts: VecDeque<u64>,
    /// How many of them the kernel no longer holds.
    settled: usize,
    /// When data last moved. None while nothing is outstanding.
    progress: Option<Duration>,
    acknowledged_chunks: u64,
    stalled: bool,
    pub next_look: Option<Duration>,
}

impl Delivery {
    pub fn is_full(&self) -> bool {
        self.receipts.len() - self.settled >= MAX_UNSETTLED
    }

    pub fn sent(&mut self, now: Duration, receipt: Option<u64>, stall_timeout: Duration) {
        self.progress.get_or_insert(now);
        self.receipts.extend(receipt);
        let look = now + if receipt.is_some() { SOON } else { stall_timeout / LOOKS_PER_STALL };
        self.next_look = Some(self.next_look.map_or(look, |planned| planned.min(look)));
    }

    /// Tells whether a stall has just begun.
    pub fn look(&mut self, socket: &Socket, now: Duration, stall_timeout: Duration) -> bool {
        if socket::is_drained(socket) {
            self.settled = self.receipts.len();
            (self.progress, self.next_look, self.stalled) = (None, None, false);
            return false;
        }
        if let Ok(chunks) = socket::acknowledged_chunks(socket)
            && chunks > self.acknowledged_chunks
        {
            (self.acknowledged_chunks, self.progress, self.stalled) = (chunks, Some(now), false);
        }
        let waited = now - *self.progress.get_or_insert(now);
        let rarely = stall_timeout / LOOKS_PER_STALL;
        let awaited = self.settled < self.receipts.len();
        self.next_look = Some(now + if awaited { waited.max(SOON).min(rarely) } else { rarely });
        waited >= stall_timeout && !std::mem::replace(&mut self.stalled, true)
    }

    pub fn has_stalled(&self) -> bool {
        self.stalled
    }

    pub fn has_settled(&self) -> bool {
        self.settled > 0
    }

    /// An ABORT or a restart empties the queue too. So call this only when everything that was
    /// readable at the last look has been read, and neither was among it.
    pub fn take_settled(&mut self) -> impl Iterator<Item = u64> {
        self.receipts.drain(..std::mem::take(&mut self.settled))
    }
}
