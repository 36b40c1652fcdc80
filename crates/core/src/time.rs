//! Time as the core knows it.

use std::ops::{Add, AddAssign};
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Microseconds on a clock that never jumps, and that carries on across a restart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment(pub u64);

impl Moment {
    pub const NEVER: Self = Self(u64::MAX);

    /// Zero if `earlier` is not.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }

    pub(crate) fn earlier_by(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(span.as_micros().try_into().unwrap_or(u64::MAX)).max(1))
    }

    /// The same time on a clock that is `micros` ahead. 0 and `NEVER` are no times, and stay.
    pub(crate) fn shifted(self, micros: i64) -> Self {
        match self {
            Self(0) | Self::NEVER => self,
            Self(own) => Self(own.saturating_add_signed(micros).max(1)),
        }
    }
}

impl Add<Duration> for Moment {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(span.as_micros().try_into().unwrap_or(u64::MAX)))
    }
}

impl AddAssign<Duration> for Moment {
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}

/// The earliest and the latest time at which something can have happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Period {
    pub earliest: Moment,
    pub latest: Moment,
}

impl From<Moment> for Period {
    fn from(at: Moment) -> Self {
        Self { earliest: at, latest: at }
    }
}

/// A place in the order of the requests and of the nodes' events. It is the moment, or just after it
/// if that is taken, so a request of another member can be put between two earlier ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position(pub u64);

impl Position {
    /// After every request.
    pub const END: Self = Self(u64::MAX);

    pub(crate) fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub(crate) fn previous(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

impl From<Moment> for Position {
    fn from(at: Moment) -> Self {
        Self(at.0)
    }
}

/// A smaller change of the wall clock is no step, in microseconds.
const LEAST_STEP: u64 = 1_000_000;
const MOST_STEPS: usize = 64;

/// The wall clock, which only records and views use. No decision does. A moment keeps the time
/// that the clock showed then, as the trace and the log do.
#[derive(Default)]
pub(crate) struct WallClock {
    /// From each moment on, the time at `Moment(0)` in microseconds since 1970. The first also
    /// holds for all before it.
    origins: Vec<(Moment, i64)>,
}

impl WallClock {
    pub fn set(&mut self, now: Moment, unix_micros: i64) {
        let origin = unix_micros.saturating_sub_unsigned(now.0);
        match self.origins.last_mut() {
            Some((_, last)) if last.abs_diff(origin) < LEAST_STEP => *last = origin,
            _ => self.origins.push((now, origin)),
        }
        if self.origins.len() > MOST_STEPS {
            self.origins.remove(1);
        }
    }

    pub fn unix_ms(&self, moment: Moment) -> i64 {
        let in_force = self.origins.iter().rfind(|(from, _)| *from <= moment);
        let origin = in_force.or(self.origins.first()).map_or(0, |(_, origin)| *origin);
        origin.saturating_add_unsigned(moment.0) / 1000
    }
}
