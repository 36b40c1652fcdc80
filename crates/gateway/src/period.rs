//! The time between a `since` and an `until`, as an operator types them.

use std::ops::RangeInclusive;

use jiff::civil::Time;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{Span, Timestamp};

use crate::clock::unix_micros;

const LAST_NANOSECOND: i32 = 999_999_999;

/// Both ends belong to it, and either may be open.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    since: Option<Timestamp>,
    until: Option<Timestamp>,
}

/// Why two texts are no period.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(
        "{end}: {text:?} is not a time; write 2027-01-02, 2027-01-02 10:00 (in UTC), \
         2027-01-02T10:00:00+01:00, or a time ago such as 2h or 7d"
    )]
    Unreadable { end: &'static str, text: String },
    #[error(
        "{end}: {text:?} could have its day or its month first; write year, month and day, as in \
         2027-01-02"
    )]
    Ambiguous { end: &'static str, text: String },
    #[error("since ({since}) is after until ({until})")]
    Reversed { since: String, until: String },
}

impl Period {
    /// A time ago is counted from now.
    pub fn parse(since: Option<&str>, until: Option<&str>) -> Result<Self, Error> {
        Self::parse_at(Timestamp::from_microsecond(unix_micros()).unwrap_or_default(), since, until)
    }

    fn parse_at(now: Timestamp, since: Option<&str>, until: Option<&str>) -> Result<Self, Error> {
        let read = |end, text: Option<&str>| {
            let time = |text| dated(text).or_else(|| ago(text, now).map(|it| it..=it));
            let text = text.map(str::trim);
            text.map(|text| time(text).ok_or_else(|| fault(end, text))).transpose()
        };
        let since = read("since", since)?.map(|it| *it.start());
        let until = read("until", until)?.map(|it| *it.end());
        match since.zip(until).filter(|(since, until)| since > until) {
            None => Ok(Self { since, until }),
            Some((since, until)) => {
                Err(Error::Reversed { since: format!("{since:.3}"), until: format!("{until:.3}") })
            }
        }
    }

    /// Since and until in RFC 3339, which means the same whenever it is read.
    pub fn ends(self) -> [Option<String>; 2] {
        [self.since, self.until].map(|end| end.map(|end| format!("{end:.3}")))
    }

    /// In milliseconds since 1970. None if both ends are open.
    pub(crate) fn unix_ms(self) -> Option<RangeInclusive<i64>> {
        let (since, until) =
            (self.since.unwrap_or(Timestamp::MIN), self.until.unwrap_or(Timestamp::MAX));
        self.since.or(self.until).map(|_| since.as_millisecond()..=until.as_millisecond())
    }

    /// A time that is not known is only in a period that has no ends.
    pub(crate) fn has(self, unix_ms: impl FnOnce() -> Option<i64>) -> bool {
        self.unix_ms().is_none_or(|period| unix_ms().is_some_and(|it| period.contains(&it)))
    }
}

/// The first and the last instant that a date, with or without a time, stands for.
fn dated(text: &str) -> Option<RangeInclusive<Timestamp>> {
    let mut text = text.to_ascii_uppercase();
    text.truncate(text.strip_suffix("UTC").unwrap_or(&text).trim_end().len());
    // The plus of an offset becomes a space when it is typed into an address.
    if text.contains('T') {
        text = text.replacen(' ', "+", 1);
    }
    let pieces = Pieces::parse(&text).ok()?;
    let (first, last) = match (pieces.time(), pieces.to_numeric_offset()) {
        // A zone's name means nothing without the zones' database.
        (_, None) if pieces.time_zone_annotation().is_some() => return None,
        (None, _) => (Time::MIN, Time::MAX),
        // A table shows no fractions, and a time that is copied from a row must not miss that row.
        (Some(time), None) if time.subsec_nanosecond() == 0 => {
            (time, time.with().subsec_nanosecond(LAST_NANOSECOND).build().ok()?)
        }
        (Some(time), _) => (time, time),
    };
    let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC);
    let at = |time| offset.to_timestamp(pieces.date().to_datetime(time)).ok();
    Some(at(first)?..=at(last)?)
}

/// `2h`, `-2h` and `2 hours ago` are the same. `10:00:00` would be read as ten hours, though a time
/// of day is meant, and `+2h` as the past.
fn ago(text: &str, now: Timestamp) -> Option<Timestamp> {
    let span: Span = Some(text).filter(|it| !it.contains([':', '+']))?.parse().ok()?;
    Offset::UTC.to_timestamp(Offset::UTC.to_datetime(now).checked_sub(span.abs()).ok()?).ok()
}

fn fault(end: &'static str, text: &str) -> Error {
    let date = text.split(' ').next().unwrap_or_default();
    let could_be_month = |part: &str| part.len() <= 2 && matches!(part.parse(), Ok(1..=12u8));
    match date.split(['/', '.', '-']).take_while(|part| could_be_month(part)).count() {
        2.. => Error::Ambiguous { end, text: text.to_owned() },
        _ => Error::Unreadable { end, text: text.to_owned() },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(since: &str, until: &str) -> Result<[String; 2], String> {
        let now = "2027-03-09T12:00:00Z".parse().unwrap();
        let period = Period::parse_at(now, Some(since), Some(until));
        period.map(|it| it.ends().map(Option::unwrap)).map_err(|error| error.to_string())
    }

    #[test]
    fn each_form_stands_for_its_first_and_last_instant() {
        for (typed, day, first, last) in [
            ("2027-01-02", "01-02", "00:00:00.000", "23:59:59.999"),
            (" 2027-01-02 10:00 ", "01-02", "10:00:00.000", "10:00:00.999"),
            ("2027-01-02 10:00:07 UTC", "01-02", "10:00:07.000", "10:00:07.999"),
            ("2027-01-02T10:00:07.250", "01-02", "10:00:07.250", "10:00:07.250"),
            ("2027-01-02t10:00:07z", "01-02", "10:00:07.000", "10:00:07.000"),
            ("2027-01-02T01:00:00+02:00", "01-01", "23:00:00.000", "23:00:00.000"),
            ("2027-01-02T01:00:00 02:00", "01-01", "23:00:00.000", "23:00:00.000"),
            ("2027-01-02 10:00-0530", "01-02", "15:30:00.000", "15:30:00.000"),
            ("2h", "03-09", "10:00:00.000", "10:00:00.000"),
            ("-1h30m", "03-09", "10:30:00.000", "10:30:00.000"),
            ("7d", "03-02", "12:00:00.000", "12:00:00.000"),
            ("1 month ago", "02-09", "12:00:00.000", "12:00:00.000"),
        ] {
            let expected = [first, last].map(|time| format!("2027-{day}T{time}Z"));
            assert_eq!(ends(typed, typed), Ok(expected), "{typed}");
        }
    }

    #[test]
    fn what_could_mean_two_things_or_nothing_is_refused() {
        for typed in ["01/02/2027", "1.2.27", "01-02-2027 10:00"] {
            assert!(ends(typed, "1h").unwrap_err().contains("its day or its month"), "{typed}");
        }
        let zoned = ["2027-01-02 10:00 CET", "2027-01-02T10:00[Asia/Tokyo]"];
        for typed in ["10:00:00", "2", "+2h", "2027-02-30", "19000y", ""].iter().chain(&zoned) {
            let expected = format!("until: {typed:?} is not a time");
            assert!(ends("7d", typed).unwrap_err().starts_with(&expected), "{typed}");
        }
        let reversed = "since (2027-03-09T11:00:00.000Z) is after until (2027-03-09T10:00:00.000Z)";
        assert_eq!(ends("1h", "2h").unwrap_err(), reversed);
    }
}
