//! Text, shares and times as the page shows them.

use std::fmt::{self, Display, Formatter, Write};

use pwsgw_proto::text::escape_lines;

use crate::text::cut;
use crate::value::Time;

/// Anyone's text, cut to a length. It cannot become markup, or reorder the text around it.
pub struct Inert<'a>(pub &'a str, pub usize);

impl Display for Inert<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = cut(escape_lines(self.0), self.1);
        let (open, close) = if text.is_ascii() { ("", "") } else { ("<bdi>", "</bdi>") };
        f.write_str(open)?;
        for c in text.chars() {
            match c {
                '&' => f.write_str("&amp;"),
                '<' => f.write_str("&lt;"),
                '>' => f.write_str("&gt;"),
                '"' => f.write_str("&quot;"),
                _ => f.write_char(c),
            }?;
        }
        f.write_str(close)
    }
}

/// Only all is 100 %, and only none is 0 %.
pub fn share(part: u64, whole: u64) -> String {
    if whole == 0 {
        return "–".to_owned();
    }
    match (part * 1000 + whole / 2) / whole {
        _ if part == whole => "100 %".to_owned(),
        _ if part == 0 => "0 %".to_owned(),
        0 => "&lt; 0.1 %".to_owned(),
        1000 => "&gt; 99.9 %".to_owned(),
        tenths => format!("{}.{} %", tenths / 10, tenths % 10),
    }
}

/// To about three digits, in the unit that suits it.
pub fn duration(micros: u64) -> String {
    let in_units = |unit: f64, name: &str| {
        let value = micros as f64 / unit;
        let scale = if value < 10.0 {
            100.0
        } else if value < 100.0 {
            10.0
        } else {
            1.0
        };
        format!("{} {name}", (value * scale).round() / scale)
    };
    let both = |large: u64, large_name: &str, small: u64, small_name: &str| match small {
        0 => format!("{large} {large_name}"),
        _ => format!("{large} {large_name} {small} {small_name}"),
    };
    match micros / 1_000_000 {
        0 => in_units(1e3, "ms"),
        1..120 => in_units(1e6, "s"),
        seconds @ 120..3600 => both(seconds / 60, "min", seconds % 60, "s"),
        seconds => both(seconds / 3600, "h", seconds / 60 % 60, "min"),
    }
}

/// Writes the times of a table, which leave out the date on which the warning was received.
pub struct Clock {
    date: Option<String>,
}

impl Clock {
    pub fn new(received_ms: i64) -> Self {
        Self { date: Time::new(received_ms).map(|time| time.date_and_clock().0) }
    }

    pub fn show(&self, unix_ms: Option<i64>) -> Option<String> {
        let (date, clock) = Time::new(unix_ms?)?.date_and_clock();
        Some(if self.date.as_ref() == Some(&date) { clock } else { format!("{date} {clock}") })
    }

    pub fn explanation(&self) -> String {
        match &self.date {
            Some(date) => format!("Times are UTC, and on {date} unless they have a date."),
            None => "Times are UTC.".to_owned(),
        }
    }
}

/// The greatest of 1, 2 or 5 times a power of ten that is no more than `most`.
pub fn round_step(most: f64) -> f64 {
    let power = 10f64.powi(most.log10().floor() as i32);
    [5.0, 2.0].into_iter().map(|times| times * power).find(|step| *step <= most).unwrap_or(power)
}
