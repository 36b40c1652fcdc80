//! When a warning is broadcast: once at the start, then once each period.

use std::time::Duration;

use pwsgw_proto::s1ap::WriteReplaceRequest;

#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    start: Duration,
    period_seconds: u32,
    /// `None` repeats until it is killed.
    count: Option<u16>,
}

impl Schedule {
    /// What `request` asks for from `start` on (TS 36.413 8.12.1.2), unless that is nothing.
    pub fn of(request: &WriteReplaceRequest, start: Duration) -> Option<Self> {
        let period_seconds =
            request.extended_repetition_period.unwrap_or(request.repetition_period.into());
        let has_text = request.data_coding_scheme.is_some() && request.content.is_some();
        let count = match (has_text, period_seconds, request.number_of_broadcasts) {
            (true, 1.., 0) if request.concurrent => None,
            (true, 1.., count @ 1..) | (true, 0, count @ 1) => Some(count),
            // An ETWS primary notification goes out whatever period and count say.
            _ if request.warning_type.is_some() => Some(1),
            _ => return None,
        };
        Some(Self { start, period_seconds, count })
    }

    pub fn count(self) -> Option<u16> {
        self.count
    }

    /// The time of a broadcast, counted from 1.
    pub fn time_of(self, broadcast: u32) -> Duration {
        self.start + Duration::from_secs(self.period_seconds.into()) * (broadcast - 1)
    }

    /// The time of the last broadcast.
    pub fn end(self) -> Option<Duration> {
        self.count.map(|count| self.time_of(count.into()))
    }

    pub fn is_over(self, now: Duration) -> bool {
        self.end().is_some_and(|end| end < now)
    }

    /// How many broadcasts have been due up to and including `now`.
    pub fn due(self, now: Duration) -> u32 {
        let Some(elapsed) = now.checked_sub(self.start) else { return 0 };
        let repeats = elapsed.as_secs().checked_div(self.period_seconds.into()).unwrap_or(0);
        let due = u32::try_from(repeats + 1).unwrap_or(u32::MAX);
        self.count.map_or(due, |count| due.min(count.into()))
    }
}
