//! JSON that does nothing to a terminal, whatever a peer wrote. Each unprintable character is
//! written as a `\u` escape, so a parser reads the same value.

use std::io::{self, Write};

use pwsgw_proto::text::is_unprintable;
use serde_json::Value;

/// Writes compact JSON.
pub fn write(out: impl Write, value: &Value) -> io::Result<()> {
    write!(Escaping(out), "{value}")
}

/// Writes indented JSON.
pub fn write_pretty(out: impl Write, value: &Value) -> io::Result<()> {
    write!(Escaping(out), "{value:#}")
}

/// Compact JSON.
pub fn to_string(value: &Value) -> String {
    let mut json = Vec::new();
    // Writing to memory cannot fail.
    let _ = write(&mut json, value);
    String::from_utf8_lossy(&json).into_owned()
}

/// Takes JSON in pieces of whole characters. Outside its strings JSON is ASCII, and inside them
/// serde_json has escaped everything below the space.
#[doc(hidden)]
pub struct Escaping<W>(pub W);

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, json: &[u8]) -> io::Result<usize> {
        let mut written = 0;
        if json.iter().any(|byte| *byte >= 0x7f) {
            for (at, c) in str::from_utf8(json).map_err(io::Error::other)?.char_indices() {
                if c > ' ' && is_unprintable(c) {
                    self.0.write_all(&json[written..at])?;
                    for unit in c.encode_utf16(&mut [0; 2]) {
                        write!(self.0, "\\u{unit:04x}")?;
                    }
                    written = at + c.len_utf8();
                }
            }
        }
        self.0.write_all(&json[written..])?;
        Ok(json.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn unprintable_characters_become_escapes() {
        let mut out = Vec::new();
        write(&mut out, &json!({ "a\u{202e}": ["\x1b\x7f\u{9b}é\u{2028}\u{e0041}🌊", 1] }))
            .unwrap();
        let expected = r#"{"a\u202e":["\u001b\u007f\u009bé\u2028\udb40\udc41🌊",1]}"#;
        assert_eq!(str::from_utf8(&out), Ok(expected));
    }

    #[test]
    fn every_character_keeps_its_value() {
        let value = json!([('\0'..=char::MAX).collect::<String>()]);
        let mut out = Vec::new();
        write_pretty(&mut out, &value).unwrap();
        assert!(serde_json::from_slice::<Value>(&out).unwrap() == value);
        assert!(!str::from_utf8(&out).unwrap().replace('\n', "").contains(is_unprintable));
    }
}
