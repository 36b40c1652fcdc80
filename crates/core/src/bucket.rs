//! A rate limit that allows bursts.

use std::time::Duration;

use crate::time::Moment;

/// A token bucket, kept as the time at which it will be full again.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bucket(Moment);

#[derive(Clone, Copy)]
pub(crate) struct Rate {
    pub per_second: u32,
    pub burst: u32,
}

impl Rate {
    fn interval(self) -> Duration {
        Duration::from_secs(1) / self.per_second.max(1)
    }
}

impl Bucket {
    /// How long it is until there is a token.
    pub fn wait(self, now: Moment, rate: Rate) -> Duration {
        self.0.since(now).saturating_sub(rate.interval() * rate.burst.saturating_sub(1))
    }

    /// Takes a token, on credit if there is none.
    pub fn spend(&mut self, now: Moment, rate: Rate) {
        self.0 = self.0.max(now) + rate.interval();
    }

    /// Takes a token if there is one.
    pub fn take(&mut self, now: Moment, rate: Rate) -> bool {
        let has_one = self.wait(now, rate).is_zero();
        if has_one {
            self.spend(now, rate);
        }
        has_one
    }
}
