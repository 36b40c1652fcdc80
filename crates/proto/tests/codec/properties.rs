//! What holds for any input. The seed is fixed; `PROPTEST_CASES` runs more cases.

use std::sync::LazyLock;

use bytes::Bytes;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use pwsgw_proto::errors::{Objection, Verdict, judge};
use pwsgw_proto::*;

use crate::samples;

/// The short samples of both protocols.
static PDUS: LazyLock<Vec<Bytes>> = LazyLock::new(|| {
    let sbcap = samples::sbcap().into_iter().map(|(_, message)| message.encode().unwrap());
    let s1ap = samples::s1ap().into_iter().map(|(_, message)| message.encode().unwrap());
    sbcap.chain(s1ap).filter(|bytes| bytes.len() < 400).collect()
});

fn config(cases: u32) -> ProptestConfig {
    let default = ProptestConfig::default();
    let cases = cases.max(default.cases);
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(29_168), failure_persistence: None, ..default }
}

fn damaged() -> impl Strategy<Value = Vec<u8>> {
    (any::<Index>(), vec(any::<(Index, u8, bool)>(), 1..4)).prop_map(|(pdu, edits)| {
        let mut bytes = pdu.get(&PDUS).to_vec();
        for (at, value, one_bit) in edits {
            *at.get_mut(&mut bytes) ^= if one_bit { 1 << (value % 8) } else { value };
        }
        bytes
    })
}

/// A reply is sound and draws no reply to an error in turn; what is executed survives a relay.
fn survives<P: Protocol + PartialEq + std::fmt::Debug>(
    bytes: &[u8],
    reply: fn(&[u8], &Objection) -> Option<P>,
    encode: fn(&P) -> Result<Bytes, EncodeError>,
) {
    let sound = |message: P| {
        let again = judge(&encode(&message).unwrap(), Dialect::Status, true);
        assert_eq!(again, Verdict::Execute { message, notice: None, misordered: false });
    };
    match judge::<P>(bytes, Dialect::Status, false) {
        Verdict::Refuse(objection) => reply(bytes, &objection).into_iter().for_each(sound),
        Verdict::Execute { message, .. } => sound(message),
        Verdict::Drop(_) => {}
    }
}

fn cell() -> impl Strategy<Value = ReportedCell> {
    (any::<[u8; 3]>(), 0..1u32 << 28, any::<u16>()).prop_map(|(plmn, id, broadcasts)| {
        ReportedCell { cell: Cgi { plmn: Plmn(plmn), id }, broadcasts }
    })
}

fn enb() -> impl Strategy<Value = GlobalEnbId> {
    ("[0-9]{3}-[0-9]{2,3}", 0..4usize, any::<u32>()).prop_map(|(plmn, kind, id)| {
        let kind = EnbKind::ALL[kind];
        GlobalEnbId { plmn: plmn.parse().unwrap(), kind, id: id >> (32 - kind.bits()) }
    })
}

#[test]
fn no_part_of_a_message_is_executed() {
    for bytes in PDUS.iter().flat_map(|pdu| (0..pdu.len()).map(|length| &pdu[..length])) {
        assert!(sbcap::Message::decode(bytes, Dialect::Status).is_err());
        assert!(s1ap::Message::decode(bytes, Dialect::Status).is_err());
    }
}

proptest! {
    #![proptest_config(config(10_000))]

    #[test]
    fn a_damaged_message_gets_a_sound_reply_or_none(bytes in damaged()) {
        survives(&bytes, sbcap::reply, sbcap::Message::encode);
        survives(&bytes, s1ap::reply, s1ap::Message::encode);
        if let Ok(description) = describe::describe(&bytes) {
            prop_assert!(!description.to_string().contains(|c: char| c.is_control() && c != '\n'));
        }
    }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn any_mix_of_lists_comes_back_as_it_was(
        cells in vec(cell(), 0..5),
        tais in vec((any::<([u8; 3], u16)>(), vec(cell(), 1..4)), 0..4),
        areas in vec((0..1u32 << 24, vec(cell(), 1..4)), 0..4),
        enbs in vec(enb(), 1..6),
    ) {
        let tai = |((plmn, tac), cells)| (Tai { plmn: Plmn(plmn), tac }, cells);
        let cancelled = Some(AreaReport {
            cells,
            tais: tais.into_iter().map(tai).collect(),
            emergency_areas: areas.into_iter().map(|(id, c)| (EmergencyAreaId(id), c)).collect(),
        });
        let sent = sbcap::StopIndication { cancelled, empty: Some(enbs), ..Default::default() };
        let received = sbcap::Message::decode(&sent.encode().unwrap(), Dialect::Standard).unwrap();
        prop_assert_eq!(received.message, Some(sent.into()));
    }

    #[test]
    fn an_enb_is_read_as_it_is_shown(enb in enb()) {
        prop_assert_eq!(enb.to_string().parse(), Ok(enb));
    }

    #[test]
    fn text_comes_back_from_its_pages(text in "[a-zA-Z0-9 @€{}\n]{1,400}|[a-zあ-んЖ ]{1,400}") {
        let alphabet = cbs::Alphabet::fitting(&text);
        let content = cbs::encode(&text, alphabet).unwrap();
        prop_assert_eq!(cbs::decode(alphabet.coding_scheme(), &content), Some(text));
    }

    #[test]
    fn any_page_is_shown_as_one_line(coding: u8, page in vec(any::<u8>(), 83)) {
        let text = cbs::decode(coding, &[&[1], &page[..]].concat()).unwrap_or_default();
        prop_assert!(!text::escape(text.as_bytes()).contains(char::is_control));
    }

    #[test]
    fn any_content_has_text_or_a_note(
        id in 4399..=4400u16,
        coding: u8,
        count in 0..4u8,
        pages in vec(prop_oneof![0..84u8, any::<u8>()], 0..260),
    ) {
        let content = [&[count], &pages[..]].concat();
        let read = cbs::Content::read(pwsgw_proto::MessageId(id), Some(coding), &content);
        prop_assert!(read.text.is_some() || read.note.is_some());
        prop_assert!(read.text.is_none() || id != 4400);
    }

    #[test]
    fn any_coordinates_have_shapes_or_a_fault(
        elements in vec((0..5u16, vec(any::<u8>(), 0..30), -2..3i16), 1..4),
    ) {
        let mut coordinates = Vec::new();
        for (kind, value, error) in elements {
            let length = (value.len() as u16 + 2).saturating_add_signed(error);
            coordinates.extend((kind << 12 | length << 2).to_be_bytes());
            coordinates.extend(value);
        }
        let fence = cbs::GeoFence::read(&coordinates);
        prop_assert!(fence.fault.is_some() || !fence.shapes.is_empty());
    }

    #[test]
    fn escaping_twice_changes_nothing(text in "[a1#م🌊🏴\u{200c}\u{200d}\u{202e}\u{fe0f}\u{20e3}\u{e0061}\u{e007f}]{0,9}") {
        let once = text::escape(text.as_bytes());
        prop_assert_eq!(text::escape(once.as_bytes()), once);
    }

    #[test]
    fn hex_is_read_with_any_separator(
        bytes in vec(any::<u8>(), 1..60),
        separator in "|:| |, 0x|\r\n|-",
    ) {
        let text = bytes.iter().map(|b| format!("{b:02x}")).collect::<Vec<_>>().join(&separator);
        prop_assert_eq!(text::parse_hex(&text), Ok(bytes));
    }
}
