//! The core's clock. It is the system's time since boot, so a step of the wall clock cannot move
//! it, shifted so that it carries on from the run before. The wall clock is held against it.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use pwsgw_core::Moment;
use rustix::time::{ClockId, clock_gettime};

const SECOND: i64 = 1_000_000;
/// A longer time between two boots may be a clock in the wrong zone or worse, and is not counted.
const LONGEST_DOWNTIME: i64 = 3600 * SECOND;
/// A smaller step of the wall clock is an ordinary correction.
const TOLERANCE: i64 = 60 * SECOND;
/// A wall clock that has stepped, and has kept to its new time for this long, is believed.
const BELIEVED_AFTER: i64 = 3600 * SECOND;
const YEAR_2020: i64 = 1_577_836_800 * SECOND;
/// A run without its store begins here, which leaves 35 years for the stored facts to move into.
const LATE_START: i64 = 1 << 50;

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The moment at which the system booted. It may be before 0.
    boot: i64,
}

/// The clocks as they stood at one time.
#[derive(Clone, Debug, PartialEq)]
struct Reading {
    since_boot: i64,
    wall: i64,
    boot_id: String,
}

impl Reading {
    fn now() -> Self {
        let boot_id =
            std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        Self { since_boot: since_boot(), wall: unix_micros(), boot_id: boot_id.trim().to_owned() }
    }

    fn is_of_same_boot(&self, later: &Self) -> bool {
        !self.boot_id.is_empty()
            && self.boot_id == later.boot_id
            && self.since_boot <= later.since_boot
    }
}

/// What the wall clock is believed to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Belief {
    /// The time at `Moment(0)`, in microseconds since 1970.
    pub origin: i64,
    /// Since which moment the wall clock has said otherwise.
    doubted_since: Option<i64>,
}

impl Belief {
    /// The same on a clock that is `micros` ahead.
    pub fn shifted(self, micros: i64) -> Self {
        Self {
            origin: self.origin - micros,
            doubted_since: self.doubted_since.map(|it| it + micros),
        }
    }

    /// By how much the wall clock is ahead, while it is doubted.
    fn check(&mut self, moment: i64, wall: i64) -> Option<i64> {
        let ahead = wall - moment - self.origin;
        let since = *self.doubted_since.get_or_insert(moment);
        if ahead.abs() <= TOLERANCE || moment - since >= BELIEVED_AFTER {
            *self = Self { origin: wall - moment, doubted_since: None };
        }
        self.doubted_since.map(|_| ahead)
    }
}

/// How a run carries on from the one before.
pub struct Resumed {
    pub clock: Clock,
    pub belief: Belief,
    /// Whether it is known how long ago that run ended.
    pub is_time_known: bool,
}

pub fn unix_micros() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as i64
}

pub fn rfc3339(unix_ms: i64) -> String {
    const YEAR_9999: i64 = 253_370_764_800_000;
    let since_1970 = Duration::from_millis(unix_ms.clamp(0, YEAR_9999) as u64);
    humantime::format_rfc3339_millis(SystemTime::UNIX_EPOCH + since_1970).to_string()
}

fn since_boot() -> i64 {
    let time = clock_gettime(ClockId::Boottime);
    time.tv_sec * SECOND + time.tv_nsec / 1000
}

impl Clock {
    /// Carries on from the stamp of an earlier run, or else from when that was last `alive`.
    pub fn resume(stamp: Option<&[u8]>, alive: Moment) -> Resumed {
        Self::resume_at(stamp, alive.0 as i64, &Reading::now())
    }

    /// For a run that may yet be merged with earlier ones.
    pub fn without_store() -> Resumed {
        Self::resume(None, Moment(LATE_START as u64))
    }

    /// Whether it has no room for a pool's requests from before the gateway's first start.
    pub fn is_young(self) -> bool {
        self.now() < Moment(LATE_START as u64 / 2)
    }

    fn resume_at(stamp: Option<&[u8]>, alive: i64, now: &Reading) -> Resumed {
        let (moment, belief, is_time_known) = match stamp.and_then(read_stamp) {
            None => {
                let belief = Belief { origin: now.wall - alive - 1, doubted_since: None };
                (alive + 1, belief, stamp.is_none() && alive == 0)
            }
            Some((moment, then, belief)) if then.is_of_same_boot(now) => {
                (moment + now.since_boot - then.since_boot, belief, true)
            }
            // Just after a boot the wall clock may be anything, so this is only a guess.
            Some((moment, then, belief)) => {
                let downtimes = [now.wall - belief.origin - moment, now.wall - then.wall];
                let downtime = downtimes.into_iter().find(|it| (0..LONGEST_DOWNTIME).contains(it));
                (moment + downtime.unwrap_or(0), belief, false)
            }
        };
        Resumed { clock: Self { boot: moment - now.since_boot }, belief, is_time_known }
    }

    pub fn now(self) -> Moment {
        Moment((self.boot + since_boot()) as u64)
    }

    /// In microseconds.
    pub fn ahead_of(self, other: Self) -> i64 {
        self.boot - other.boot
    }

    /// Waits until a moment, or for `longest`.
    pub async fn sleep_until(self, moment: Moment, longest: Duration) {
        match moment.since(self.now()).min(longest) {
            Duration::ZERO => {}
            wait => tokio::time::sleep(wait).await,
        }
    }
}

/// Notices when the wall clock steps, within a run or between two.
pub struct WallWatch {
    clock: Clock,
    boot_id: String,
    belief: Mutex<Belief>,
}

impl WallWatch {
    pub fn new(clock: Clock, belief: Belief) -> Self {
        Self { clock, boot_id: Reading::now().boot_id, belief: Mutex::new(belief) }
    }

    pub fn belief(&self) -> MutexGuard<'_, Belief> {
        self.belief.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Why the wall clock seems wrong, if it does.
    pub fn check(&self) -> Option<String> {
        let (moment, wall) = (self.clock.now().0 as i64, unix_micros());
        let what = match self.belief().check(moment, wall) {
            Some(ahead) => {
                let span = Duration::from_secs(ahead.unsigned_abs() / SECOND as u64);
                let direction = if ahead > 0 { "ahead of" } else { "behind" };
                format!(
                    "is {} {direction} the gateway's own count",
                    humantime::format_duration(span)
                )
            }
            None if wall < YEAR_2020 => "has not been set".to_owned(),
            None => return None,
        };
        Some(format!(
            "the clock shows {} and {what}; new records get its time, and nothing is pruned or \
             expires by it",
            rfc3339(wall / 1000)
        ))
    }

    /// What the next run resumes from: the moment, the time since boot, the wall clock, the boot,
    /// how far the wall clock is ahead of what is believed, and since which moment.
    pub fn stamp(&self) -> Vec<u8> {
        let (since_boot, wall) = (since_boot(), unix_micros());
        let (moment, mut belief) = (self.clock.boot + since_boot, self.belief());
        let mut stamp = format!("{moment} {since_boot} {wall} {}", self.boot_id);
        if let Some((ahead, since)) = belief.check(moment, wall).zip(belief.doubted_since) {
            stamp += &format!(" {ahead} {since}");
        }
        stamp.into_bytes()
    }
}

fn read_stamp(stamp: &[u8]) -> Option<(i64, Reading, Belief)> {
    let words: Vec<&str> = std::str::from_utf8(stamp).ok()?.split(' ').collect();
    let number = |place: usize| {
        words.get(place)?.parse::<i64>().ok().filter(|it| it.unsigned_abs() < 1 << 60)
    };
    let (moment, since_boot, wall) = (number(0).filter(|it| *it >= 0)?, number(1)?, number(2)?);
    let origin = wall - number(4).unwrap_or(0) - moment;
    let reading = Reading { since_boot, wall, boot_id: (*words.get(3)?).to_owned() };
    Some((moment, reading, Belief { origin, doubted_since: number(5) }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const YEAR: i64 = 365 * 86_400;

    /// In seconds: the moment, whether it is known, and how far the wall clock is doubted.
    fn resumed(stamp: &str, since_boot: i64, wall: i64, boot_id: &str) -> (i64, bool, Option<i64>) {
        let in_micros =
            |word: &str| word.parse().map_or(word.into(), |it: i64| (it * SECOND).to_string());
        let stamp = stamp.split(' ').map(in_micros).collect::<Vec<_>>().join(" ");
        let (since_boot, wall) = (since_boot * SECOND, wall * SECOND);
        let now = Reading { since_boot, wall, boot_id: boot_id.to_owned() };
        let Resumed { clock, mut belief, is_time_known } =
            Clock::resume_at(Some(stamp.as_bytes()), 4000 * SECOND, &now);
        let moment = clock.boot + since_boot;
        (moment / SECOND, is_time_known, belief.check(moment, wall).map(|it| it / SECOND))
    }

    const STAMP: &str = "5000 100 70000 first";

    #[test]
    fn within_one_boot_the_wall_clock_does_not_matter() {
        assert_eq!(resumed(STAMP, 130, 70_030, "first"), (5030, true, None));
        assert_eq!(resumed(STAMP, 130, 30, "first"), (5030, true, Some(-70_000)));
        assert_eq!(resumed(STAMP, 130, 70_030 + YEAR, "first"), (5030, true, Some(YEAR)));
    }

    #[test]
    fn after_a_reboot_the_wall_clock_is_only_a_guess() {
        assert_eq!(resumed(STAMP, 10, 70_400, "second"), (5400, false, None));
    }

    #[test]
    fn time_neither_goes_back_nor_leaps() {
        assert_eq!(resumed(STAMP, 10, 60_000, "second"), (5000, false, Some(-10_000)));
        assert_eq!(resumed(STAMP, 10, 73_700, "second"), (5000, false, Some(3700)));
        assert_eq!(resumed(STAMP, 10, 70_000 + YEAR, "second"), (5000, false, Some(YEAR)));
    }

    #[test]
    fn a_doubt_outlives_a_restart_and_ends_when_the_clock_is_put_right() {
        let stamp = format!("5000 100 {} first {YEAR} 4900", 70_000 + YEAR);
        assert_eq!(resumed(&stamp, 130, 70_030 + YEAR, "first"), (5030, true, Some(YEAR)));
        assert_eq!(resumed(&stamp, 10, 70_400 + YEAR, "second"), (5400, false, Some(YEAR)));
        assert_eq!(resumed(&stamp, 10, 70_400, "second"), (5400, false, None));
    }

    #[test]
    fn a_clock_that_keeps_to_its_new_time_is_believed_after_an_hour() {
        let stamp = format!("5000 100 {} first {YEAR} 4900", 70_000 + YEAR);
        assert_eq!(resumed(&stamp, 3600, 73_500 + YEAR, "first"), (8500, true, None));
    }

    #[test]
    fn an_unreadable_stamp_leaves_the_last_sign_of_life() {
        assert_eq!(resumed("rubbish", 10, 70_400, "first"), (4000, false, None));
    }
}
