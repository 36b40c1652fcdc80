//! Text from peers made safe to show, and hex from people made into bytes.

use std::borrow::Cow;
use std::fmt::Write;

/// Whether a character acts on a terminal, breaks a line, reorders text or cannot be seen: the
/// controls, the line and paragraph separators, Unicode's default-ignorable code points, and the
/// other format characters that have no glyph.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{3164}' | '\u{feff}' | '\u{ffa0}')
        || matches!(c, '\u{115f}'..='\u{1160}' | '\u{17b4}'..='\u{17b5}' | '\u{180b}'..='\u{180f}')
        || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}')
        || matches!(c, '\u{fe00}'..='\u{fe0f}' | '\u{fff0}'..='\u{fffb}')
        || matches!(c, '\u{13430}'..='\u{1343f}' | '\u{1bca0}'..='\u{1bca3}')
        || matches!(c, '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}')
}

/// A peer's bytes as one line of text. Unprintable characters and invalid UTF-8 are written as
/// escapes. Joiners and variation selectors stay where they shape a word or an emoji.
pub fn escape(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        let valid = chunk.valid();
        for (at, c) in valid.char_indices() {
            if is_unprintable(c) && !is_spelling(&valid[..at], c, &valid[at + c.len_utf8()..]) {
                text.extend(c.escape_default());
            } else {
                text.push(c);
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// The same for a text of several lines. Its line breaks stay, as line feeds.
#[doc(hidden)]
pub fn escape_lines(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let text = text.replace("\r\n", "\n");
    text.split('\n').map(|line| escape(line.as_bytes())).collect::<Vec<_>>().join("\n").into()
}

/// Whether an invisible character belongs to the word or the emoji that it stands in.
fn is_spelling(before: &str, c: char, after: &str) -> bool {
    let (previous, next) = (before.chars().next_back(), after.chars().next());
    let is_from = |first, c: Option<char>| c.is_some_and(|c| c >= first && !is_unprintable(c));
    match c {
        // The scripts that join begin with Arabic. Latin, Greek and Cyrillic come before it.
        '\u{200c}' | '\u{200d}' => {
            let is_repeated = matches!(previous, Some('\u{200c}' | '\u{200d}'));
            !is_repeated && (is_from('\u{600}', previous) || is_from('\u{600}', next))
        }
        '\u{fe0e}' | '\u{fe0f}' if matches!(previous, Some('©' | '®')) => true,
        '\u{fe0f}' if next == Some('\u{20e3}') => is_from('#', previous),
        '\u{180b}'..='\u{180f}' | '\u{fe00}'..='\u{fe0f}' | '\u{e0100}'..='\u{e01ef}' => {
            is_from('\u{1000}', previous)
        }
        '\u{e0020}'..='\u{e007f}' => is_in_a_flag(before, c, after),
        _ => false,
    }
}

/// The flag of a region is a black flag, three to seven tag letters or digits, and a cancel tag.
fn is_in_a_flag(before: &str, tag: char, after: &str) -> bool {
    let is_letter = |c: &char| matches!(c, '\u{e0030}'..='\u{e0039}' | '\u{e0061}'..='\u{e007a}');
    let rest = || std::iter::once(tag).chain(after.chars());
    let earlier = before.chars().rev().take(8).take_while(is_letter).count();
    let later = rest().take(8).take_while(is_letter).count();
    (3..=7).contains(&(earlier + later))
        && before.chars().nth_back(earlier) == Some('\u{1f3f4}')
        && rest().nth(later) == Some('\u{e007f}')
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HexError {
    #[error("there are no hex digits")]
    Empty,
    #[error("{found:?} on line {line} is not a hex digit")]
    NotHex { found: char, line: usize },
    #[error("the last octet is incomplete: there are {0} hex digits, an odd number")]
    Odd(usize),
}

/// Reads hex as people paste it: with spaces, colons, commas, dashes, `0x`, `\x` and line breaks,
/// or as a dump with offsets and a text column.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, HexError> {
    let text = text.trim_start_matches('\u{feff}');
    if let Some(bytes) = parse_dump(text) {
        return Ok(bytes);
    }
    let mut digits = String::new();
    for (line, content) in text.lines().enumerate() {
        let separator = |c: char| c.is_whitespace() || ":,;-\"'{}[]".contains(c);
        for word in content.replace("\\x", " 0x").split(separator) {
            let bare = word.strip_prefix("0x").or(word.strip_prefix("0X"));
            if bare.is_some_and(|bare| bare.len() == 1) {
                digits.push('0');
            }
            let word = bare.unwrap_or(word);
            if let Some(found) = word.chars().find(|c| !c.is_ascii_hexdigit()) {
                return Err(HexError::NotHex { found, line: line + 1 });
            }
            digits.push_str(word);
        }
    }
    if digits.is_empty() {
        return Err(HexError::Empty);
    }
    hex::decode(&digits).map_err(|_| HexError::Odd(digits.len()))
}

/// A dump whose lines are each led by an offset that counts the octets before it.
fn parse_dump(text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (offset, rest) = line.split_once(' ').unwrap_or((line, ""));
        // Plain hex in groups can begin with 0000 too, but has no colon or wider gap after it.
        let marked = offset.ends_with(':') || rest.starts_with(' ') || !bytes.is_empty();
        let offset = offset.trim_start_matches("0x").trim_end_matches(':');
        if !marked || offset.len() < 4 || usize::from_str_radix(offset, 16).ok()? != bytes.len() {
            return None;
        }
        let start = bytes.len();
        let mut gap = 0;
        for word in rest.trim_start().split(' ') {
            // The text column follows two spaces on a full line, and more on a short one.
            match hex::decode(word) {
                _ if gap >= 2 || (gap == 1 && bytes.len() - start == 16) => break,
                _ if word.is_empty() => gap += 1,
                Ok(octets) => {
                    bytes.extend(octets);
                    gap = 0;
                }
                Err(_) => break,
            }
        }
    }
    (!bytes.is_empty()).then_some(bytes)
}
