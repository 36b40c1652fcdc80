//! When a cell broadcasts a warning (TS 36.413 8.12.1.2).

use std::time::Duration;

use pwsgw_proto::s1ap::WriteReplaceRequest;
use serde::{Deserialize, Serialize};

use crate::Moment;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Schedule {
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

impl Schedule {
    pub fn of(request: &WriteReplaceRequest) -> Self {
        let period = request.extended_repetition_period.unwrap_or(request.repetition_period.into());
        let nothing = Self::Counted { period: 0, count: 0 };
        let text = match (period, request.number_of_broadcasts) {
            (0, 1) => Self::Counted { period, count: 1 },
            (1.., 0) if request.concurrent => Self::UntilStopped { period },
            (0, _) | (_, 0) => nothing,
            (_, count) => Self::Counted { period, count },
        };
        let has_text = request.content.is_some() && text != nothing;
        if request.warning_type.is_some() && !has_text { Self::Primary } else { text }
    }

    /// `None` for as many as it takes.
    pub fn count(self) -> Option<u32> {
        match self {
            Self::Primary => Some(1),
            Self::Counted { count, .. } => Some(count.into()),
            Self::UntilStopped { .. } => None,
        }
    }

    /// A single broadcast is taken to last a second.
    fn period(self) -> Duration {
        Duration::from_secs(match self {
            Self::Primary => 1,
            Self::Counted { period, .. } | Self::UntilStopped { period } => period.max(1).into(),
        })
    }
}

/// A schedule whose first broadcast is at `start`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Run {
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

    /// Whether the last broadcast is not yet past. Once it is, the same warning would begin anew.
    pub fn has_more_after(self, now: Moment) -> bool {
        self.schedule != Schedule::Primary
            && self.schedule.count().is_none_or(|count| now <= self.time_of(count))
    }

    /// The time of a broadcast, counted from 1.
    pub fn time_of(self, broadcast: u32) -> Moment {
        self.start + self.schedule.period() * broadcast.saturating_sub(1)
    }

    /// When the period of the last broadcast is over.
    pub fn end(self) -> Moment {
        self.schedule.count().map_or(Moment::NEVER, |count| self.time_of(count + 1))
    }
}
