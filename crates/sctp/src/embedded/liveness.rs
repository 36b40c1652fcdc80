//! When a silent peer is probed, and when it is given up (RFC 9260 sections 8.1 and 8.3).

use std::time::Duration;

use super::{Context, Outcome};
use crate::DownReason;

/// The heartbeat interval is at least this for each association, which bounds what idle ones cost.
const HEARTBEAT_SPACING: Duration = Duration::from_micros(200);
/// A peer that is never silent still gets a heartbeat in this many intervals, for the round trip.
const INTERVALS_UNMEASURED: u32 = 6;

pub struct Liveness {
    /// When the next HEARTBEAT, SHUTDOWN or SHUTDOWN ACK is sent.
    due: Duration,
    last_probe: Duration,
    unanswered: u16,
    /// In 2,048ths of the interval, up to a half. Without it, all that answered one fan-out would
    /// be probed in one burst.
    jitter: u16,
}

impl Liveness {
    pub fn new(cx: &Context, random: u64) -> Self {
        let jitter = (random % 1024) as u16;
        let mut liveness = Self { due: cx.now, last_probe: cx.now, unanswered: 0, jitter };
        liveness.postpone(cx);
        liveness
    }

    pub fn due(&self) -> Duration {
        self.due
    }

    pub fn unanswered(&self) -> u16 {
        self.unanswered
    }

    /// Any packet shows that the peer lives.
    pub fn heard(&mut self) {
        self.unanswered = 0;
    }

    pub fn postpone(&mut self, cx: &Context) {
        let interval =
            cx.settings.heartbeat.max(HEARTBEAT_SPACING * (cx.associations * cx.threads));
        let interval = interval + interval / 2048 * self.jitter.into();
        self.due = (cx.now + interval).min(self.last_probe + interval * INTERVALS_UNMEASURED);
    }

    /// Counts a retransmission or a probe that is about to go.
    pub fn count(&mut self, cx: &Context) -> Outcome {
        if self.unanswered >= cx.settings.max_retransmissions {
            return Err(DownReason::TimedOut);
        }
        self.unanswered += 1;
        Ok(())
    }

    /// A retransmission probes the peer as well as a heartbeat would.
    pub fn on_retransmission(&mut self, cx: &Context) {
        self.due = self.due.max(cx.now + cx.settings.rto_max + cx.settings.heartbeat);
    }

    pub fn on_probe(&mut self, cx: &Context, rto: Duration) {
        self.last_probe = cx.now;
        self.due = cx.now + cx.settings.backoff(self.unanswered.saturating_sub(1)).max(rto);
    }
}
