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

/// The wall clock, which only records and views use. No decision does.
#[derive(Clone, Copy, Default)]
pub(crate) struct WallClock {
    /// At `Moment(0)`, in microseconds since 1970.
    origin: i64,
}

impl WallClock {
    pub fn reading(unix_micros: i64, now: Moment) -> Self {
        Self { origin: unix_micros - now.0 as i64 }
    }

    pub fn unix_ms(self, moment: Moment) -> i64 {
        self.origin.saturating_add_unsigned(moment.0) / 1000
    }
}
