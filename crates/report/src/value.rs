//! One typed field of a report, which each format writes in its own way.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};
use std::time::{Duration, UNIX_EPOCH};

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Empty,
    Text(Cow<'a, str>),
    /// From one of the inventory's other columns: text that may stand for a number.
    Kept(&'a str),
    Integer(u64),
    Decimal(f64),
    Flag(bool),
    Time(Time),
}

impl<'a> Value<'a> {
    pub fn text(text: Option<&'a str>) -> Self {
        text.map_or(Self::Empty, |text| Self::Text(text.into()))
    }

    pub fn identity(id: Option<impl Display>) -> Self {
        id.map_or(Self::Empty, |id| Self::Text(id.to_string().into()))
    }

    pub fn integer(number: Option<impl Into<u64>>) -> Self {
        number.map_or(Self::Empty, |number| Self::Integer(number.into()))
    }

    pub fn time(unix_ms: Option<i64>) -> Self {
        unix_ms.and_then(Time::new).map_or(Self::Empty, Self::Time)
    }
}

impl Display for Value<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Text(text) => text.fmt(f),
            Self::Kept(text) => text.fmt(f),
            Self::Integer(number) => number.fmt(f),
            Self::Decimal(number) => number.fmt(f),
            Self::Flag(flag) => flag.fmt(f),
            Self::Time(time) => time.fmt(f),
        }
    }
}

/// A moment from 1970 to 9999, which every format can hold. It is shown as RFC 3339, in UTC.
#[derive(Clone, Copy, Debug)]
pub struct Time {
    unix_ms: u64,
}

impl Time {
    const YEAR_10000_MS: u64 = 253_402_300_800_000;

    pub fn new(unix_ms: i64) -> Option<Self> {
        let unix_ms = u64::try_from(unix_ms).ok()?;
        (unix_ms < Self::YEAR_10000_MS).then_some(Self { unix_ms })
    }

    pub fn unix_ms(self) -> u64 {
        self.unix_ms
    }

    /// As in `2026-03-01` and `12:00:00.250`.
    pub fn date_and_clock(self) -> (String, String) {
        let text = self.to_string();
        (text[..10].to_owned(), text[11..23].to_owned())
    }
}

impl Display for Time {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(self.unix_ms)).fmt(f)
    }
}
