//! Any message is found in any layout, and nothing else ever is.

use proptest::collection::vec;
use proptest::prelude::*;
use pwsgw_capture::{Findings, in_bytes, in_text};
use pwsgw_proto::sbcap::WriteReplaceRequest;

/// Its last IE holds bytes that could pass for hex, comments and escapes in a text column.
fn message() -> impl Strategy<Value = Vec<u8>> {
    let octet = prop_oneof![any::<u8>(), Just(0), prop::sample::select(&b"012abn \\/*#|'\""[..])];
    vec(octet, 1..200).prop_map(|content| {
        let request = WriteReplaceRequest { content: Some(content.into()), ..Default::default() };
        request.encode().unwrap().to_vec()
    })
}

#[derive(Clone, Debug)]
struct Layout {
    prefix: String,
    has_offsets: bool,
    has_text_column: bool,
    row: usize,
    group: usize,
}

fn layout() -> impl Strategy<Value = Layout> {
    let prefix =
        r"|Dec [12][0-9] [01][0-9]:00:[0-5]0 db0[0-9] mme\[[0-9]{1,4}\]: |\[ +[0-9]\.00\] ";
    (prefix, any::<[bool; 2]>(), 1..5usize, 0..3u32).prop_map(|(prefix, has, row, group)| Layout {
        prefix,
        has_offsets: has[0],
        has_text_column: has[1],
        row: row * 8,
        group: 2usize.pow(group),
    })
}

impl Layout {
    fn print(&self, bytes: &[u8]) -> String {
        let mut text = String::new();
        for (index, row) in bytes.chunks(self.row).enumerate() {
            text += &self.prefix;
            if self.has_offsets {
                text += &format!("{:04x}: ", index * self.row);
            }
            text += &row.chunks(self.group).map(hex::encode).collect::<Vec<_>>().join(" ");
            if self.has_text_column {
                text += "  ";
                text.extend(
                    row.iter().map(|c| if (32..127).contains(c) { *c as char } else { '.' }),
                );
            }
            text += "\n";
        }
        text
    }
}

fn messages(findings: Findings) -> Vec<Vec<u8>> {
    findings.messages.into_iter().map(|message| message.bytes).collect()
}

/// Raw IPv4 with one DATA chunk, or one I-DATA chunk, for the SBc-AP port.
fn frame(is_interleaved: bool, flags: u8, place: u32, payload: &[u8]) -> Vec<u8> {
    let tsn = (u32::MAX - 1).wrapping_add(place);
    let fields = match is_interleaved {
        true => vec![tsn, 0, 9, if place == 0 { 24 } else { place }],
        false => vec![tsn, 0, 24],
    };
    let length = (4 + 4 * fields.len() + payload.len()) as u16;
    let mut frame =
        hex::decode("4500000000000000408400000a0000010a0000029c4071f00000000100000000").unwrap();
    frame.extend([if is_interleaved { 64 } else { 0 }, flags]);
    frame.extend(length.to_be_bytes());
    frame.extend(fields.into_iter().flat_map(u32::to_be_bytes));
    frame.extend(payload);
    frame.resize(frame.len().next_multiple_of(4), 0);
    let total = frame.len() as u16;
    frame[2..4].copy_from_slice(&total.to_be_bytes());
    frame
}

proptest! {
    #[test]
    fn messages_come_back_from_any_layout(sent in vec(message(), 1..3), layout in layout()) {
        let text: String = sent.iter().map(|message| layout.print(message)).collect();
        let findings = in_text(&text);
        prop_assert!(findings.faults.is_empty(), "{text}{findings:?}");
        prop_assert_eq!(messages(findings), sent, "{}", text);
    }

    #[test]
    fn a_message_that_is_cut_short_is_never_completed(
        sent in message(),
        lacking in 1..10usize,
        layout in layout(),
    ) {
        let text = layout.print(&sent[..sent.len() - lacking]) + &layout.prefix + "20 eNBs";
        let findings = in_text(&text);
        prop_assert!(findings.messages.is_empty() && !findings.faults.is_empty(), "{text}");
    }

    #[test]
    fn fragments_are_put_together_in_any_order_and_once(
        sent in message(),
        is_interleaved: bool,
        order in Just(vec![0, 1, 1, 2, 2]).prop_shuffle(),
        layout in layout(),
    ) {
        let parts = [(2, &sent[..8]), (0, &sent[8..12]), (1, &sent[12..])];
        let mut text = String::new();
        for place in order {
            let (flags, payload) = parts[place];
            text += &layout.print(&frame(is_interleaved, flags, place as u32, payload));
        }
        let findings = in_text(&text);
        prop_assert!(findings.faults.is_empty(), "{text}{findings:?}");
        prop_assert_eq!(messages(findings), [sent], "{}", text);
    }

    #[test]
    fn a_damaged_frame_gives_nothing_that_is_not_in_it(
        sent in message(),
        damage in vec((0..48usize, any::<u8>()), 0..3),
        length in 0..400usize,
    ) {
        let mut frame = frame(false, 3, 0, &sent);
        for (at, byte) in damage {
            frame[at] = byte;
        }
        frame.truncate(length);
        for found in messages(in_bytes(&frame)) {
            prop_assert!(found.is_empty() || frame.windows(found.len()).any(|part| part == found));
        }
    }

    #[test]
    fn what_is_said_of_any_text_is_printable(
        text in r#"(00|0000|0010|2b|0x|\\x|b'|"|/\*|\*/|\*|#012|:| |  |\n|é|\x1b\[|\u{202e}){0,40}"#,
    ) {
        let Findings { skipped, faults, .. } = in_text(&text);
        prop_assert!(!(skipped.concat() + &faults.concat()).contains(pwsgw_proto::text::is_unprintable));
    }
}
