//! Any bytes as a warning's content under any coding, and as its coordinates: something is said
//! of them, and it is inert once escaped.

#![no_main]

use pwsgw_proto::cbs::{Content, GeoFence};
use pwsgw_proto::{MessageId, text};

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    let (coding_scheme, bytes) = input;
    let content = Content::read(MessageId(4370), Some(coding_scheme), bytes);
    let shown = text::escape(content.text.or(content.note).expect("text or a note").as_bytes());
    assert!(!shown.contains(|c: char| c.is_control() || c == '\u{202e}'));
    assert_eq!(text::escape(shown.as_bytes()), shown);

    let trigger = Content::read(MessageId(4400), Some(coding_scheme), bytes);
    assert!(trigger.text.is_none() && trigger.note.is_some());
    assert!(!GeoFence::read(bytes).lines(5).is_empty());
});
