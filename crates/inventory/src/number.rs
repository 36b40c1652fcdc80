//! The ways in which one whole number is written. Its column decides between them.

use std::borrow::Cow;

const THOUSANDS: [char; 8] = [',', '.', ' ', '\'', '\u{2019}', '\u{A0}', '\u{2009}', '\u{202F}'];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Numeral<'a> {
    /// `4711` or `4711.0`: decimal, or hex that happens to have no letter.
    Digits(&'a str),
    /// `0x1A2B` or `1A2Bh`.
    MarkedHex(&'a str),
    /// `1A2B`: hex, or a typing error.
    Lettered(&'a str),
    /// `1E5`: hex, or 100000.
    HexOrExponent(&'a str),
    /// `1,206,017`, as its digits.
    Grouped(String),
    /// `4.000`: 4000 or 4, as the digits of 4000.
    GroupedOrWhole(String),
    /// `1.206017E+06`, as its digits if it has them all.
    Exponent(Option<String>),
}

impl<'a> Numeral<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        if is_digits(text) {
            return Some(Self::Digits(text));
        }
        let marked =
            (text.strip_prefix("0x").or(text.strip_prefix("0X"))).or(text.strip_suffix(['h', 'H']));
        if let Some(digits) = marked {
            return is_hex(digits).then_some(Self::MarkedHex(digits));
        }
        let exponent = text.split_once(['e', 'E']);
        if is_hex(text) {
            return Some(match exponent {
                Some((a, b)) if is_digits(a) && is_digits(b) => Self::HexOrExponent(text),
                _ => Self::Lettered(text),
            });
        }
        if let Some((mantissa, exponent)) = exponent {
            return Self::with_exponent(mantissa, exponent.parse().ok()?);
        }
        let whole = (text.rsplit_once(['.', ',']))
            .filter(|(_, zeros)| is_digits(zeros) && zeros.bytes().all(|digit| digit == b'0'))
            .map(|(whole, _)| whole);
        match (ungrouped(text), whole) {
            (Some(digits), Some(whole)) if is_digits(whole) => Some(Self::GroupedOrWhole(digits)),
            (Some(digits), _) => Some(Self::Grouped(digits)),
            (None, Some(whole)) if is_digits(whole) => Some(Self::Digits(whole)),
            (None, whole) => ungrouped(whole?).map(Self::Grouped),
        }
    }

    fn with_exponent(mantissa: &str, exponent: u16) -> Option<Self> {
        let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
        if !is_digits(whole) || !(fraction.is_empty() || is_digits(fraction)) {
            return None;
        }
        // `1.20E+02` is how a spreadsheet shows the hex `12E1`, so two places prove nothing.
        let exact = (fraction.split_at_checked(exponent.into()))
            .filter(|(_, rest)| fraction.len() > 2 && rest.bytes().all(|digit| digit == b'0'));
        Some(Self::Exponent(exact.map(|(digits, _)| format!("{whole}{digits}"))))
    }

    /// Its digits, if it is plainly a decimal number.
    pub fn decimal(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Digits(digits) => Some(digits.into()),
            Self::Grouped(digits) | Self::Exponent(Some(digits)) => Some(digits.into()),
            _ => None,
        }
    }
}

/// The digits of a number that has one kind of separator between its thousands.
fn ungrouped(text: &str) -> Option<String> {
    let separator = text.chars().find(|it| THOUSANDS.contains(it))?;
    let (first, rest) = text.split_once(separator)?;
    let is_grouped = is_digits(first)
        && first.len() <= 3
        && !first.starts_with('0')
        && rest.split(separator).all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| text.replace(separator, ""))
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
