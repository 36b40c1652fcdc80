//! What a capture file has of one frame, in either format.

use std::fmt::{self, Display, Formatter};
use std::time::{Duration, UNIX_EPOCH};

pub const MICROSECONDS: u64 = 1_000_000;
pub const NANOSECONDS: u64 = 1_000_000_000;
/// RFC 3339 ends with the year 9999.
const LAST_SECOND: u64 = 253_402_300_799;

/// Whatever Wireshark gives a frame number.
pub enum Record<'a> {
    Frame(Captured<'a>),
    /// Such as a journal entry.
    Other,
    /// It cannot be read, and the records after it can.
    Faulty(String),
}

pub struct Captured<'a> {
    pub link_type: u16,
    pub time: Option<Time>,
    pub bytes: &'a [u8],
    /// On the wire, which is more than was captured if a snap length has cut the frame.
    pub length: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time {
    pub since_epoch: Duration,
    has_nanoseconds: bool,
}

impl Time {
    /// `None` unless it lies in the years 1970 to 9999.
    pub fn new(seconds: i64, ticks: u64, ticks_per_second: u64) -> Option<Self> {
        let seconds = ticks.checked_div(ticks_per_second)?.checked_add_signed(seconds)?;
        let fraction = u128::from(ticks % ticks_per_second) * u128::from(NANOSECONDS);
        let nanoseconds = (fraction / u128::from(ticks_per_second)) as u32;
        (seconds <= LAST_SECOND).then(|| Self {
            since_epoch: Duration::new(seconds, nanoseconds),
            has_nanoseconds: ticks_per_second > MICROSECONDS,
        })
    }
}

impl Display for Time {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let time = UNIX_EPOCH + self.since_epoch;
        if self.has_nanoseconds {
            humantime::format_rfc3339_nanos(time).fmt(f)
        } else {
            humantime::format_rfc3339_micros(time).fmt(f)
        }
    }
}
