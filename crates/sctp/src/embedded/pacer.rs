//! A window that keeps packets to many peers from overrunning socket buffers, ours and theirs.
//!
//! An answer releases its own packet and every packet sent before it: those have left the queues
//! too, or their peers are dead or slow. There are two limits. A small one on bursts is lifted by a
//! short timer, so that long round trips do not throttle. One near the size of a socket buffer is
//! lifted only when answers have ceased altogether.
//!
//! Answers that have stood in a queue put the short timer off by as long. More packets would only
//! lengthen that queue, and an urgent message cannot overtake what has left.

use std::time::Duration;

const BURST_HOLD: Duration = Duration::from_millis(4);
const BUFFER_HOLD: Duration = Duration::from_millis(64);

/// A position in all that was ever charged.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(u64);

#[derive(Default)]
pub struct Pacer {
    burst: Limit,
    buffer: Limit,
    charged: u64,
    answered: u64,
    /// That of the last answer, until the small limit is next lifted.
    queueing: Duration,
}

#[derive(Default)]
struct Limit {
    window: u64,
    released: u64,
    lifts_at: Duration,
}

impl Pacer {
    /// `bytes` is the part of a socket buffer that this window may fill.
    pub fn resize(&mut self, bytes: usize) {
        self.buffer.window = bytes as u64;
        self.burst.window = bytes as u64 / 3;
    }

    pub fn has_room(&self) -> bool {
        self.reached().next().is_none()
    }

    fn reached(&self) -> impl Iterator<Item = &Limit> {
        let limits = [&self.burst, &self.buffer].into_iter();
        limits.filter(|limit| self.charged - limit.released >= limit.window)
    }

    /// Charges about what the packets occupy in a Linux socket buffer.
    pub fn charge(&mut self, now: Duration, packets: usize, bytes: usize) -> Mark {
        let burst_hold = self.burst_hold();
        for (limit, hold) in [(&mut self.burst, burst_hold), (&mut self.buffer, BUFFER_HOLD)] {
            // The rest of a long message goes whether or not there is room, and must not put off
            // the end of a hold.
            if self.charged - limit.released < limit.window {
                limit.lifts_at = now + hold;
            }
        }
        self.charged += (packets * 1024 + bytes) as u64;
        Mark(self.charged)
    }

    fn burst_hold(&self) -> Duration {
        self.queueing.clamp(BURST_HOLD, BUFFER_HOLD)
    }

    /// `queueing` is by how much the answer took longer than the peer's quickest, if that is known.
    pub fn release(&mut self, now: Duration, Mark(mark): Mark, queueing: Option<Duration>) {
        if mark > self.answered {
            (self.answered, self.queueing) = (mark, queueing.unwrap_or(self.queueing));
            if self.queueing > BURST_HOLD {
                self.burst.lifts_at = now + self.burst_hold();
            }
            self.buffer.lifts_at = now + BUFFER_HOLD;
            for limit in [&mut self.burst, &mut self.buffer] {
                limit.released = limit.released.max(mark);
            }
        }
    }

    pub fn expire(&mut self, now: Duration) {
        if now >= self.burst.lifts_at {
            self.queueing = Duration::ZERO;
        }
        for limit in [&mut self.burst, &mut self.buffer] {
            if now >= limit.lifts_at {
                limit.released = self.charged;
            }
        }
    }

    /// None while there is room.
    pub fn deadline(&self) -> Option<Duration> {
        self.reached().map(|limit| limit.lifts_at).min()
    }
}
