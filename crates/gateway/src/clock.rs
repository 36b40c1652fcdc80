//! The core's clock. It is the system's time since boot, so a step of the wall clock cannot move
//! it, shifted so that it carries on from the run before.

use std::time::{Duration, SystemTime};

use pwsgw_core::Moment;
use rustix::time::{ClockId, clock_gettime};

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
    fn is_of_same_boot(&self, later: &Self) -> bool {
        !self.boot_id.is_empty()
            && self.boot_id == later.boot_id
            && self.since_boot <= later.since_boot
    }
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
    time.tv_sec * 1_000_000 + time.tv_nsec / 1000
}

fn boot_id() -> String {
    std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned()
}

impl Clock {
    /// Carries on from the stamp of an earlier run. Also says whether it is known how long ago
    /// that was.
    pub fn resume(stamp: Option<&[u8]>) -> (Self, bool) {
        Self::resume_at(
            stamp,
            &Reading { since_boot: since_boot(), wall: unix_micros(), boot_id: boot_id() },
        )
    }

    fn resume_at(stamp: Option<&[u8]>, now: &Reading) -> (Self, bool) {
        let (moment, is_known) = match stamp.map(read_stamp) {
            None => (1, true),
            Some(None) => (now.wall, false),
            Some(Some((moment, then))) if then.is_of_same_boot(now) => {
                (moment + now.since_boot - then.since_boot, true)
            }
            // Just after a boot the wall clock may be anything, so this is only a guess.
            Some(Some((moment, then))) => (moment + (now.wall - then.wall).max(0), false),
        };
        (Self { boot: moment - now.since_boot }, is_known)
    }

    pub fn now(self) -> Moment {
        Moment((self.boot + since_boot()) as u64)
    }

    /// Makes what the next run resumes from.
    pub fn stamper(self) -> impl Fn() -> Vec<u8> + Send + 'static {
        let boot_id = boot_id();
        move || {
            let since_boot = since_boot();
            format!("{} {since_boot} {} {boot_id}", self.boot + since_boot, unix_micros())
                .into_bytes()
        }
    }

    /// Waits until a moment, or for `longest`.
    pub async fn sleep_until(self, moment: Moment, longest: Duration) {
        match moment.since(self.now()).min(longest) {
            Duration::ZERO => {}
            wait => tokio::time::sleep(wait).await,
        }
    }
}

fn read_stamp(stamp: &[u8]) -> Option<(i64, Reading)> {
    let mut words = std::str::from_utf8(stamp).ok()?.split(' ');
    let mut number = || words.next()?.parse().ok();
    let (moment, since_boot, wall) = (number()?, number()?, number()?);
    Some((moment, Reading { since_boot, wall, boot_id: words.next()?.to_owned() }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resumed(since_boot: i64, wall: i64, boot_id: &str) -> (i64, bool) {
        let now = Reading { since_boot, wall, boot_id: boot_id.to_owned() };
        let (clock, is_known) = Clock::resume_at(Some(b"5000 100 70000 first"), &now);
        (clock.boot + since_boot, is_known)
    }

    #[test]
    fn within_one_boot_the_wall_clock_does_not_matter() {
        assert_eq!(resumed(130, 0, "first"), (5030, true));
        assert_eq!(resumed(130, 9_000_000, "first"), (5030, true));
    }

    #[test]
    fn after_a_reboot_the_wall_clock_is_only_a_guess() {
        assert_eq!(resumed(10, 70_400, "second"), (5400, false));
    }

    #[test]
    fn time_never_goes_back() {
        assert_eq!(resumed(10, 60_000, "second"), (5000, false));
    }
}
