//! The database's time for an entry of this run or an earlier one, with its bounds.

use pwsgw_core::Moment;
use pwsgw_core::pool::Sample;
use pwsgw_store::outbox::OwnRun;

/// An entry of which nothing else is known is no older than this, in microseconds.
const OLDEST: i64 = 366 * 86_400 * 1_000_000;

/// The time, and the earliest and the latest that it can be. `runs` come oldest first and end with this
/// one, whose clock `present` goes by. The entry is of the run at `place`.
pub(crate) fn date(runs: &[OwnRun], place: usize, at: Moment, present: Sample) -> [i64; 3] {
    let by = |sample: Sample| {
        let (time, error) = sample.time_of(at);
        [time, time - error as i64, time + error as i64]
    };
    // Across a reboot the gateway's clock only guesses how much time has passed.
    let is_break = |place: &usize| !runs[*place].this.is_continuous;
    let Some(end) = (place + 1..runs.len()).find(is_break) else { return by(present) };
    let first = (0..=place).rfind(is_break).unwrap_or(0);
    if let Some(own) = runs[first..end].iter().rev().find_map(|run| run.sample) {
        return by(own);
    }
    let resumed = (end..runs.len()).rfind(is_break).map_or(present.at, |it| runs[it].this.started);
    let (latest, error) = present.time_of(resumed);
    let latest = latest + error as i64;
    let before = runs[..first].iter().rev().find_map(|run| run.sample);
    let earliest = before.map_or(latest - OLDEST, |it| it.unix_micros.min(latest));
    [present.time_of(at).0.clamp(earliest, latest), earliest, latest]
}
