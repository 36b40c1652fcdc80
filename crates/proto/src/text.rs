//! Text from peers made safe to show, and hex from people made into bytes.

use std::fmt::Write;

/// A peer's bytes as one line of text. Control characters, those that reorder or hide text, and
/// invalid UTF-8 are written as escapes.
pub fn escape(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            let hidden = matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
                || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || hidden {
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
