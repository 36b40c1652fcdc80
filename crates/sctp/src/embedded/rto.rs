//! The retransmission time-out (RFC 9260 section 6.3.1).

use std::time::Duration;

use crate::Settings;

pub struct Rto {
    /// The smoothed round-trip time and its variation.
    estimate: Option<(Duration, Duration)>,
    value: Duration,
    shortest: Duration,
}

impl Rto {
    /// The round trip of the `handshake` may include a retransmission. So it is no measurement, but
    /// it keeps the first message on a long path from being sent twice.
    pub fn new(settings: &Settings, handshake: Duration) -> Self {
        let value = (handshake + settings.rto_min).clamp(settings.rto_initial, settings.rto_max);
        Self { estimate: None, value, shortest: Duration::MAX }
    }

    pub fn get(&self) -> Duration {
        self.value
    }

    /// By how much a round trip that was observed exceeds the shortest. That time went in queues.
    pub fn excess(&self, measured: Duration) -> Duration {
        measured.saturating_sub(self.shortest)
    }

    pub fn observe(&mut self, settings: &Settings, measured: Duration) {
        self.shortest = self.shortest.min(measured);
        let measured = measured.min(settings.rto_max);
        let (smoothed, variation) =
            self.estimate.map_or((measured, measured / 2), |(time, variation)| {
                ((7 * time + measured) / 8, (3 * variation + time.abs_diff(measured)) / 4)
            });
        self.estimate = Some((smoothed, variation));
        // Heartbeats are answered at once and SACKs may wait, so on a long and steady path the
        // variation alone would leave no time for a SACK.
        self.value = (smoothed + (4 * variation).max(settings.rto_min)).min(settings.rto_max);
    }

    /// The doubled value holds until the next measurement (section 6.3.3).
    pub fn back_off(&mut self, settings: &Settings) {
        self.value = (2 * self.value).min(settings.rto_max);
    }
}
