//! Reads a latitude or a longitude, in decimal degrees or in degrees, minutes and seconds.

use crate::heading::Unit;
use crate::number::is_digits;

const MINUS: [char; 4] = ['-', '\u{2212}', '\u{2013}', '\u{2010}'];
const DEGREES: [char; 3] = ['°', 'º', '˚'];
const MINUTES: [char; 4] = ['\'', '′', '’', '´'];
const SECONDS: [char; 3] = ['"', '″', '”'];

#[derive(Clone, Copy)]
pub(crate) struct Axis {
    name: &'static str,
    limit: f64,
    positive: char,
    negative: char,
}

pub(crate) const LATITUDE: Axis =
    Axis { name: "latitude", limit: 90.0, positive: 'N', negative: 'S' };
pub(crate) const LONGITUDE: Axis =
    Axis { name: "longitude", limit: 180.0, positive: 'E', negative: 'W' };

impl Axis {
    /// `unit` is that of the heading, which may name a hemisphere.
    pub fn read(self, text: &str, unit: Unit) -> Result<f64, String> {
        let Self { name, limit, positive, negative } = self;
        let is_heading_negative = matches!(unit, Unit::South | Unit::West);
        let plain = text.parse().ok().filter(|it: &f64| it.is_finite() && !is_heading_negative);
        let degrees = plain.or_else(|| self.spelt(text, is_heading_negative)).ok_or_else(|| {
            format!(
                "is not a {name}. Write degrees as in -12.5, 12,5 {negative} or \
                 12°30'00\"{positive}"
            )
        })?;
        if degrees.abs() > limit {
            return Err(format!(
                "is not a {name} from -{limit} to {limit}. Look for a lost decimal mark or \
                 swapped columns, and write WGS 84 degrees"
            ));
        }
        Ok(degrees)
    }

    fn spelt(self, text: &str, is_heading_negative: bool) -> Option<f64> {
        let without = |letter: char| {
            let cases = [letter, letter.to_ascii_lowercase()];
            text.strip_suffix(cases).or(text.strip_prefix(cases)).map(str::trim)
        };
        let (text, is_letter_negative) = match (without(self.positive), without(self.negative)) {
            (Some(text), _) => (text, Some(false)),
            (_, Some(text)) => (text, Some(true)),
            _ => (text, None),
        };
        let (text, has_minus) = match text.strip_prefix(MINUS) {
            Some(text) => (text, true),
            None => (text.strip_prefix('+').unwrap_or(text), false),
        };
        if has_minus && is_letter_negative == Some(false) {
            return None;
        }
        // Without a hemisphere, 12-05-24 is more likely a date.
        let size = sexagesimal(text.trim_start(), is_letter_negative.is_some())?;
        Some(if has_minus || is_letter_negative.unwrap_or(is_heading_negative) {
            -size
        } else {
            size
        })
    }
}

/// Degrees, then perhaps minutes, then perhaps seconds. Only the last may have a fraction.
fn sexagesimal(mut text: &str, allows_dashes: bool) -> Option<f64> {
    let mut total = 0.0;
    for (marks, per_degree) in [(&DEGREES[..], 1.0), (&MINUTES, 60.0), (&SECONDS, 3600.0)] {
        let end = text.find(|it: char| !it.is_ascii_digit() && it != '.' && it != ',');
        let (number, rest) = text.split_at(end.unwrap_or(text.len()));
        let value: f64 = number.replace(',', ".").parse().ok()?;
        if per_degree > 1.0 && value >= 60.0 {
            return None;
        }
        total += value / per_degree;

        let rest = rest.trim_start();
        let two_minute_marks = rest.strip_prefix(MINUTES).and_then(|it| it.strip_prefix(MINUTES));
        text = (rest.strip_prefix(marks).or(two_minute_marks.filter(|_| marks == SECONDS)))
            .or(rest.strip_prefix(|it| it == ':' || it == '-' && allows_dashes))
            .unwrap_or(rest)
            .trim_start();
        if text.is_empty() {
            return Some(total);
        } else if !is_digits(number) {
            break;
        }
    }
    None
}
