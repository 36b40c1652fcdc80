//! The database's clock as a member knows it. Every time that passes between members goes by that clock,
//! with how far it may be out.

use std::time::Duration;

use crate::time::{Moment, Period};

/// One part in this many is the most by which two clocks drift apart. NTP corrects no more than that.
const DRIFT: u64 = 2000;
/// A backlog from before a step of the database's clock is taken to be shipped within this long.
const SHIPPED_WITHIN: Duration = Duration::from_secs(10);

/// The database's clock showed `unix_micros` within `error` microseconds of a moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub at: Moment,
    pub unix_micros: i64,
    pub error: u64,
}

impl Sample {
    /// From a query that has read that clock.
    pub fn between(asked: Moment, unix_micros: i64, answered: Moment) -> Self {
        let half = answered.0.saturating_sub(asked.0).div_ceil(2);
        Self { at: Moment(asked.0 + half), unix_micros, error: half + 1 }
    }

    fn error_at(self, moment: Moment) -> u64 {
        self.error + moment.0.abs_diff(self.at.0).div_ceil(DRIFT)
    }

    /// What the database's clock showed at a moment, and the most by which that is out.
    pub fn time_of(self, moment: Moment) -> (i64, u64) {
        let span = moment.0.wrapping_sub(self.at.0) as i64;
        (self.unix_micros.saturating_add(span), self.error_at(moment))
    }

    /// The same as the time, and the earliest and the latest that it can be.
    pub fn date(self, moment: Moment) -> [i64; 3] {
        let (time, error) = self.time_of(moment);
        [time, time - error as i64, time + error as i64]
    }

    fn moment_of(self, unix_micros: i64) -> Moment {
        Moment(self.at.0.saturating_add_signed(unix_micros.saturating_sub(self.unix_micros)).max(1))
    }

    fn period_of(self, earliest: i64, latest: i64) -> Period {
        let [earliest, latest] = [earliest, latest].map(|it| self.moment_of(it));
        Period {
            earliest: Moment(earliest.0.saturating_sub(self.error_at(earliest))),
            latest: latest + Duration::from_micros(self.error_at(latest)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DatabaseClock {
    best: Sample,
    /// The best before the clock stepped, as it may at a fail-over.
    former: Option<Sample>,
    blur: Option<Blur>,
    /// A time that it has shown already, and had yet to reach again when we learned of that.
    shown: Option<i64>,
}

/// Until when our times must be ordered against some by an earlier clock, and by how many microseconds
/// that may have been behind or ahead.
#[derive(Clone, Copy, Debug, Default)]
struct Blur {
    until: Moment,
    /// What has happened since the last step forward is later by either clock.
    behind: (Moment, i64),
    ahead: i64,
}

impl DatabaseClock {
    pub fn new(sample: Sample) -> Self {
        Self { best: sample, former: None, blur: None, shown: None }
    }

    pub fn best(self) -> Sample {
        self.best
    }

    /// The time of one of this member's own moments, and the earliest and the latest that it can be.
    pub fn date(self, moment: Moment) -> [i64; 3] {
        self.blurred(moment, self.best.date(moment))
    }

    /// Widens such bounds for a reader that has not seen the clock step.
    pub fn blurred(self, moment: Moment, [time, earliest, latest]: [i64; 3]) -> [i64; 3] {
        let Blur { behind: (stepped, behind), ahead, .. } = self.blur.unwrap_or_default();
        let behind = if moment < stepped { behind } else { 0 };
        let latest = latest.saturating_add(ahead);
        [time, earliest.saturating_sub(behind), self.shown.map_or(latest, |it| it.max(latest))]
    }

    /// Takes the time at which the database got its last write or Stop. If that is yet to come, the clock
    /// has stepped back, perhaps before this run, and nothing of ours may seem to be earlier for certain.
    pub fn note_last_decision(&mut self, unix_micros: Option<i64>, now: Moment) {
        let [.., latest] = self.best.date(now);
        self.shown = unix_micros.filter(|it| *it > latest);
    }

    /// Returns by how many microseconds the clock has stepped, if it has.
    pub fn note(&mut self, sample: Sample) -> Option<i64> {
        let (expected, error) = self.best.time_of(sample.at);
        let step = sample.unix_micros.saturating_sub(expected);
        let has_stepped = step.unsigned_abs() > error + sample.error;
        self.blur.take_if(|it| it.until < sample.at);
        if has_stepped {
            let (blur, back) = (self.blur.get_or_insert_default(), step.min(0));
            // After a step back, the clock shows times again that earlier entries have.
            let repeated = Duration::from_micros(back.unsigned_abs());
            blur.until = blur.until.max(sample.at + SHIPPED_WITHIN) + repeated;
            if step > 0 {
                blur.behind = (sample.at, blur.behind.1.saturating_add(step));
            }
            blur.ahead = blur.ahead.saturating_sub(back);
            self.former.get_or_insert(self.best);
        }
        if has_stepped || sample.error <= error {
            self.best = sample;
        }
        has_stepped.then_some(step)
    }

    /// All entries that may have been written before a step have been read.
    pub fn settle(&mut self) {
        self.former = None;
    }

    pub fn moment_of(self, unix_micros: i64) -> Moment {
        self.best.moment_of(unix_micros)
    }

    /// Another member's bounds, on our clock. After a step they may be by either of the database's.
    pub fn period_of(self, earliest: i64, latest: i64) -> Period {
        let period = self.best.period_of(earliest, latest);
        self.former.map(|it| it.period_of(earliest, latest)).map_or(period, |former| Period {
            earliest: period.earliest.min(former.earliest),
            latest: period.latest.max(former.latest),
        })
    }
}
