//! The database's time for an entry of this run or an earlier one, with its bounds, and what a reboot
//! leaves open of the other members' times.

use pwsgw_core::Moment;
use pwsgw_core::pool::{DatabaseClock, Period, Sample};
use pwsgw_store::outbox::{OwnRun, ThisRun};

/// An entry of which nothing else is known is no older than this, in microseconds.
const OLDEST: i64 = 366 * 86_400 * 1_000_000;

/// The time, and the earliest and the latest that it can be. `runs` come oldest first and end with this
/// one, whose clock `present` goes by. The entry is of the run at `place`.
pub(crate) fn date(runs: &[OwnRun], place: usize, at: Moment, present: Sample) -> [i64; 3] {
    // Across a reboot the gateway's clock only guesses how much time has passed.
    let is_break = |place: &usize| !runs[*place].this.is_continuous;
    let Some(end) = (place + 1..runs.len()).find(is_break) else { return present.date(at) };
    let first = (0..=place).rfind(is_break).unwrap_or(0);
    if let Some(own) = runs[first..end].iter().rev().find_map(|run| run.sample) {
        return own.date(at);
    }
    let resumed = (end..runs.len()).rfind(is_break).map_or(present.at, |it| runs[it].this.started);
    let [.., latest] = present.date(resumed);
    let before = runs[..first].iter().rev().find_map(|run| run.sample);
    let earliest = before.map_or(latest - OLDEST, |it| it.unix_micros.min(latest));
    [present.time_of(at).0.clamp(earliest, latest), earliest, latest]
}

/// The last reading of the database's clock since the host has booted.
pub(crate) fn last_sample(runs: &[OwnRun], this: ThisRun) -> Option<Sample> {
    let mut is_same_boot = this.is_continuous;
    let earlier = runs.iter().rev().filter(|it| it.this.run != this.run);
    earlier
        .take_while(|it| std::mem::replace(&mut is_same_boot, it.this.is_continuous))
        .find_map(|it| it.sample)
}

/// The last reboot, across which the gateway's clock may have lost or gained any time. Another member's
/// Stop from the downtime may thus seem to come before a write from before it.
#[derive(Clone, Copy, Debug)]
pub struct Reboot {
    resumed: Moment,
    /// The database's clock in the boot before, or else when that boot's first run began.
    before: Result<Sample, Moment>,
    /// That of the last write or Stop that is known from before.
    last_decision: Moment,
}

impl Reboot {
    /// `last_decision` is asked for the last one before a moment.
    pub(crate) fn among<E>(
        runs: &[OwnRun],
        last_decision: impl FnOnce(Moment) -> Result<Option<Moment>, E>,
    ) -> Result<Option<Self>, E> {
        let is_break = |place: &usize| !runs[*place].this.is_continuous;
        let Some(end) = (1..runs.len()).rfind(is_break) else { return Ok(None) };
        let boot = &runs[(0..end).rfind(is_break).unwrap_or(0)..end];
        let before = boot.iter().rev().find_map(|run| run.sample).ok_or(boot[0].this.started);
        let resumed = runs[end].this.started;
        Ok(last_decision(resumed)?.map(|last_decision| Self { resumed, before, last_decision }))
    }

    /// Widens the `period` that the present clock gives to an entry's bounds, so that it is ordered against
    /// the earlier requests only where the clock before the reboot agrees.
    pub(crate) fn widen(self, period: Period, (earliest, latest): (i64, i64)) -> Period {
        if self.resumed < period.earliest {
            return period;
        }
        let then = match self.before {
            Ok(sample) => DatabaseClock::new(sample).period_of(earliest, latest),
            Err(earliest) => Period { earliest, latest: self.last_decision },
        };
        let may_be_earlier = then.earliest <= self.last_decision;
        Period {
            earliest: if may_be_earlier {
                period.earliest.min(then.earliest)
            } else {
                period.earliest
            },
            latest: period.latest.max(then.latest.min(self.last_decision)),
        }
    }
}

#[cfg(test)]
mod tests {
    use pwsgw_core::pool::RunId;

    use super::*;

    const SECOND: u64 = 1_000_000;

    /// The database's clock showed `time` at `at`, both in seconds.
    fn sample(at: u64, time: u64) -> Sample {
        Sample { at: Moment(at * SECOND), unix_micros: (time * SECOND) as i64, error: 0 }
    }

    fn run(started: u64, is_continuous: bool, sample: Option<Sample>) -> OwnRun {
        let (run, member, started) = (RunId(started), Default::default(), Moment(started * SECOND));
        let mut own = OwnRun::new(ThisRun { run, member, started, is_continuous });
        own.sample = sample;
        own
    }

    /// In whole seconds, for an entry at 2,000 s and the last run's clock as it stands at 10,000 s.
    fn dated(runs: &[OwnRun], place: usize) -> [i64; 3] {
        date(runs, place, Moment(2000 * SECOND), sample(10_000, 90_000))
            .map(|it| it / SECOND as i64)
    }

    #[test]
    fn within_one_boot_only_the_drift_is_uncertain() {
        let runs = [run(0, false, Some(sample(0, 5))), run(9000, true, None)];
        assert_eq!(dated(&runs, 0), [82_000, 81_996, 82_004]);
    }

    #[test]
    fn before_a_reboot_it_goes_by_a_reading_from_that_boot() {
        let runs = [
            run(0, true, None),
            run(3000, true, Some(sample(4000, 50_000))),
            run(8000, false, None),
        ];
        assert_eq!(dated(&runs, 0), [48_000, 47_999, 48_001]);
    }

    #[test]
    fn a_start_remembers_the_databases_clock_and_a_reboot_does_not() {
        let known = Some(sample(0, 5));
        let runs = [run(0, false, known), run(10, true, None), run(20, false, None)];
        assert_eq!(last_sample(&runs[..2], run(30, true, None).this), known);
        assert_eq!(last_sample(&runs, runs[2].this), None);
        assert_eq!(last_sample(&runs, run(30, true, None).this), None);
    }

    #[test]
    fn without_one_it_lies_between_the_boots_before_and_after() {
        let runs = [
            run(0, true, Some(sample(500, 40_000))),
            run(1000, false, None),
            run(8000, false, None),
        ];
        assert_eq!(dated(&runs, 1), [82_000, 40_000, 88_001]);
        assert_eq!(dated(&runs[1..], 0)[1], 88_001 - OLDEST / SECOND as i64);
    }
}
