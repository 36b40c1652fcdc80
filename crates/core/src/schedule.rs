//! When a cell broadcasts a warning (TS 36.413 8.12.1.2).

use std::time::Duration;

use pwsgw_proto::s1ap::WriteReplaceRequest;
use serde::{Deserialize, Serialize};

use crate::time::Moment;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Schedule {
    /// An ETWS primary notification and no text: once, whatever period and count say.
    Primary,
    Counted {
        period: u32,
        count: u16,
    },
    UntilStopped {
        period: u32,
    },
}

fn period_of(request: &WriteReplaceRequest) -> u32 {
    request.extended_repetition_period.unwrap_or(request.repetition_period.into())
}

/// Why the standard airs no text on this schedule, if it does not.
pub(crate) fn fault_of(request: &WriteReplaceRequest) -> Option<&'static str> {
    match (period_of(request), request.number_of_broadcasts) {
        _ if request.warning_type.is_some() && request.content.is_none() => None,
        (0, 0) => Some("the standard airs no such text: its period and its count are 0"),
        (0, 2..) => Some("the standard airs no such text: its period is 0, and its count above 1"),
        (1.., 0) if !request.concurrent => {
            Some("the standard airs no such text: a count of 0 needs the Concurrent indicator")
        }
        _ => None,
    }
}

impl Schedule {
    /// For a schedule with a fault, it is the most that a lenient eNB would make of it.
    pub fn of(request: &WriteReplaceRequest) -> Self {
        match (period_of(request), request.number_of_broadcasts) {
            _ if request.warning_type.is_some() && request.content.is_none() => Self::Primary,
            (period @ 1.., 0) => Self::UntilStopped { period },
            (period, count) => Self::Counted { period, count: count.max(1) },
        }
    }

    /// `None` for as many as it takes.
    pub(crate) fn count(self) -> Option<u32> {
        match self {
            Self::Primary => Some(1),
            Self::Counted { count, .. } => Some(count.into()),
            Self::UntilStopped { .. } => None,
        }
    }

    /// A single broadcast is taken to last a second.
    pub(crate) fn period(self) -> Duration {
        Duration::from_secs(match self {
            Self::Primary => 1,
            Self::Counted { period, .. } | Self::UntilStopped { period } => period.max(1).into(),
        })
    }
}

/// A schedule whose first broadcast is at `start`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    pub start: Moment,
    pub schedule: Schedule,
}

impl Run {
    /// How many broadcasts were due by `now`.
    pub fn due(self, now: Moment) -> u32 {
        if now < self.start {
            return 0;
        }
        let due = now.since(self.start).as_secs() / self.schedule.period().as_secs() + 1;
        due.min(self.schedule.count().unwrap_or(u32::MAX).into()) as u32
    }

    /// The time of a broadcast, counted from 1.
    pub(crate) fn time_of(self, broadcast: u32) -> Moment {
        self.start + self.schedule.period() * broadcast.saturating_sub(1)
    }

    /// The time of the last broadcast. Once it is past, the same warning would begin anew.
    pub(crate) fn last(self) -> Moment {
        self.schedule.count().map_or(Moment::NEVER, |count| self.time_of(count))
    }

    pub(crate) fn has_more_after(self, now: Moment) -> bool {
        self.schedule != Schedule::Primary && now <= self.last()
    }

    /// When the period of the last broadcast is over.
    pub fn end(self) -> Moment {
        self.last() + self.schedule.period()
    }
}
