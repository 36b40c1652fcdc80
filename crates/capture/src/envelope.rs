//! Where a message begins and ends among other bytes. Both protocols have the same envelope: kind,
//! procedure, criticality, and a body with its length.

use pwsgw_proto::describe::describe;

/// So many bytes settle whether a message begins.
pub const HEAD: usize = 8;
/// A message without IEs.
pub const SHORTEST: usize = 7;
/// A longer body comes in fragments of up to four times this (X.691 11.9.3.8).
const FRAGMENT: usize = 16_384;
const SHORTEST_IE: usize = 5;

/// Whether these bytes begin with a header, a length and a count of IEs that fit together.
pub fn begins(bytes: &[u8]) -> bool {
    let [0x00 | 0x20 | 0x40, _, 0x00 | 0x40 | 0x80, rest @ ..] = bytes else { return false };
    let (length, body) = match rest {
        [length @ 0..0x80, body @ ..] => (usize::from(*length), body),
        [high @ 0x80..=0xbf, low, body @ ..] => (long_length(*high, *low), body),
        [0xc1..=0xc4, body @ ..] => (FRAGMENT, body),
        _ => return false,
    };
    match body {
        // Procedure 0 has mandatory IEs in both protocols, and a 3 among zeros is common.
        [0, 0, 0, ..] => length == 3 && bytes[1] != 0,
        [0x00 | 0x40 | 0x80 | 0xc0, 0, ies @ 1..=u8::MAX, ..] => {
            usize::from(*ies) * SHORTEST_IE <= length
        }
        _ => false,
    }
}

fn long_length(high: u8, low: u8) -> usize {
    usize::from(u16::from_be_bytes([high & 0x3f, low]))
}

/// The length that a message claims. Of one in fragments that is cut short, the least it can be.
pub fn length(bytes: &[u8]) -> usize {
    let mut at = 3;
    loop {
        match bytes.get(at..).unwrap_or_default() {
            [length @ 0..0x80, ..] => return at + 1 + usize::from(*length),
            [high @ 0x80..=0xbf, low, ..] => return at + 2 + long_length(*high, *low),
            [0x80..=0xbf] => return at + 2,
            [count, ..] => at += 1 + usize::from(count & 7) * FRAGMENT,
            [] => return at + 1,
        }
    }
}

/// Why the IEs do not fill exactly these bytes, if they do not. Their values may be faulty.
pub fn check(message: &[u8]) -> Result<(), String> {
    match describe(message) {
        Ok(description) if !description.ies.is_empty() || message.len() == SHORTEST => Ok(()),
        Ok(_) => Err("its IEs cannot be read".to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

pub fn is_whole(bytes: &[u8]) -> bool {
    begins(bytes) && length(bytes) == bytes.len() && check(bytes).is_ok()
}

/// Bytes divided into messages, zeros and the rest. The lengths alone decide.
pub struct Split<'a> {
    pub messages: Vec<&'a [u8]>,
    pub zeros: usize,
    /// A message that is cut short, or no message.
    pub rest: &'a [u8],
}

pub fn split(bytes: &[u8]) -> Split<'_> {
    let mut split = Split { messages: Vec::new(), zeros: 0, rest: bytes };
    loop {
        if begins(split.rest) {
            let Some((message, rest)) = split.rest.split_at_checked(length(split.rest)) else {
                return split;
            };
            split.messages.push(message);
            split.rest = rest;
        } else if let [0, rest @ ..] = split.rest {
            split.zeros += 1;
            split.rest = rest;
        } else {
            return split;
        }
    }
}
