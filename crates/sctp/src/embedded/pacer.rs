//! The window that keeps a fan-out from overrunning socket buffers, ours and the peers'.
//!
//! An answer releases its own packet and every packet sent before it: those have left the queues
//! too, or their peers are dead or slow. If nobody answers, a short timer releases all.

use std::time::Duration;

const HOLD: Duration = Duration::from_millis(4);

/// A position in all that was ever charged.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(u64);

pub struct Pacer {
    pub window: u64,
    charged: Mark,
    released: Mark,
    last_charge: Duration,
}

impl Pacer {
    pub fn new() -> Self {
        Self { window: 128 << 10, charged: Mark(0), released: Mark(0), last_charge: Duration::ZERO }
    }

    pub fn has_room(&self) -> bool {
        self.charged.0 - self.released.0 < self.window
    }

    /// Charges about what the packets occupy in a Linux socket buffer.
    pub fn charge(&mut self, now: Duration, packets: usize, bytes: usize) -> Mark {
        self.charged.0 += (packets * 1024 + bytes) as u64;
        self.last_charge = now;
        self.charged
    }

    pub fn release(&mut self, mark: Mark) {
        self.released = self.released.max(mark);
    }

    pub fn expire(&mut self, now: Duration) {
        if now >= self.last_charge + HOLD {
            self.released = self.charged;
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        (!self.has_room()).then(|| self.last_charge + HOLD)
    }
}
