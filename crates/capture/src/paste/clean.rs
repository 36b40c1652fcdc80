//! Takes out of pasted text what terminals, syslog and programming languages have put in.

use std::fmt::Write;

use super::line::Line;
use crate::envelope;

/// Each line with its number. A line break that a logger has escaped begins another line with the
/// same number.
pub fn lines(text: &str) -> Vec<(usize, String)> {
    let mut lines = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line = without_colours(line);
        let code = without_comment(&with_literals_in_hex(&line));
        let broken = code.replace("#012", "\n").replace("\\n", "\n");
        // A dump's text column may look like any of these.
        let is_unchanged = |part: &str| broken.starts_with(part);
        if broken == line || Line::new(number, &line).before_text_column().is_some_and(is_unchanged)
        {
            lines.push((number, line));
        } else {
            lines.extend(broken.split('\n').map(|part| (number, part.to_owned())));
        }
    }
    lines
}

fn without_colours(line: &str) -> String {
    let line = line.replace("#033[", "\x1b[").replace("\\u001b[", "\x1b[");
    let mut parts = line.split("\x1b[");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let command = part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        plain.push_str(command.strip_prefix(['m', 'K']).unwrap_or(command));
    }
    plain
}

/// A comment in an array often shows its bytes as text, which may look like hex.
fn without_comment(line: &str) -> String {
    let code = line.trim_start();
    if let (Some(start), Some(end)) = (line.find("/*"), line.rfind("*/"))
        && start < end
    {
        return format!("{} {}", &line[..start], &line[end + 2..]);
    }
    match [line.find("//"), line.find('#')].into_iter().flatten().min() {
        Some(start) if code.starts_with("0x") && line[..start].contains(',') => {
            line[..start].into()
        }
        _ => line.to_owned(),
    }
}

/// Rewrites Python's `b'\x00+'` and C's `"\x00\x2b"` as `0x00, 0x2b,`.
fn with_literals_in_hex(line: &str) -> String {
    let mut rewritten = String::new();
    let mut rest = line;
    while let Some(quote) = rest.find(['\'', '"']) {
        let (before, literal) = rest.split_at(quote);
        let without_b = before.strip_suffix('b');
        let outside = without_b.unwrap_or(before);
        match read_literal(literal.as_bytes(), without_b.is_some()) {
            Some((bytes, length)) if !outside.ends_with(char::is_alphanumeric) => {
                rewritten.push_str(outside);
                for byte in bytes {
                    let _ = write!(rewritten, " 0x{byte:02x},");
                }
                rest = &literal[length..];
            }
            _ => {
                rewritten.push_str(&rest[..=quote]);
                rest = &literal[1..];
            }
        }
    }
    rewritten + rest
}

/// The bytes of a string literal and its length, unless it is ordinary text or hex in quotes.
fn read_literal(literal: &[u8], is_marked_as_bytes: bool) -> Option<(Vec<u8>, usize)> {
    let (quote, mut rest) = literal.split_first()?;
    // A message begins with bytes that need escapes. An apostrophe in a sentence is not followed by one.
    let is_binary = is_marked_as_bytes || rest.iter().take(2).any(|c| *c == b'\\');
    if !is_binary {
        return None;
    }
    let mut bytes = Vec::new();
    let mut has_escapes = false;
    while rest.first()? != quote {
        let (byte, length) = match rest {
            [b'\\', escape @ ..] => read_escape(escape)?,
            _ => (rest[0], 1),
        };
        bytes.push(byte);
        has_escapes |= length > 1;
        rest = &rest[length..];
    }
    let is_hex = bytes.iter().all(|c| c.is_ascii_hexdigit() || *c == b' ');
    let is_quoted_hex = is_hex && !has_escapes && bytes.len() >= 2 * envelope::SHORTEST;
    (!is_quoted_hex).then_some((bytes, literal.len() - rest.len() + 1))
}

/// The byte for what follows a backslash, and the length of the whole escape.
fn read_escape(escape: &[u8]) -> Option<(u8, usize)> {
    let number = |digits: &[u8], most: usize, radix: u32| {
        let count =
            digits.iter().take(most).take_while(|c| char::from(**c).is_digit(radix)).count();
        Some((u8::from_str_radix(str::from_utf8(&digits[..count]).ok()?, radix).ok()?, count))
    };
    match escape {
        [b'x', digits @ ..] => number(digits, 2, 16).map(|(byte, count)| (byte, count + 2)),
        [b'0'..=b'7', ..] => number(escape, 3, 8).map(|(byte, count)| (byte, count + 1)),
        [name, ..] => {
            let place = b"abtnvfr\\'\"".iter().position(|known| known == name)?;
            Some((b"\x07\x08\t\n\x0b\x0c\r\\'\""[place], 2))
        }
        [] => None,
    }
}
