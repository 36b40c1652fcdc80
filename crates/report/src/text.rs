//! Text and numbers, made fit for a cell or a page.

use std::borrow::Cow;

/// At most `most` UTF-16 units, which is how Excel counts. An ellipsis marks a cut.
pub fn cut(text: Cow<'_, str>, most: usize) -> Cow<'_, str> {
    if text.len() <= most || text.encode_utf16().nth(most).is_none() {
        return text;
    }
    let mut units = 0;
    let fits = |c: &char| {
        units += c.len_utf16();
        units < most
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// Whether it is digits, with perhaps a minus sign before them and a point among them.
pub fn is_decimal(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|c| c.is_ascii_digit());
    text.strip_prefix('-').unwrap_or(text).splitn(2, '.').all(is_digits)
}

/// The number that is written as exactly this text. Excel keeps 15 digits, and no sign of zero.
pub fn exact_number(text: &str) -> Option<f64> {
    if !is_decimal(text) || text == "-0" || text.bytes().filter(u8::is_ascii_digit).count() > 15 {
        return None;
    }
    text.parse().ok().filter(|number: &f64| number.to_string() == text)
}

/// As in `12,345`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// As in `1 site` and `1,200 sites`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}
