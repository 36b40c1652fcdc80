//! Pages of text (TS 23.041 9.3.35, TS 23.038) and the meaning of a warning's numbers.

use pwsgw_proto::cbs::{Alphabet, TextError, WarningType, decode, encode};
use pwsgw_proto::{MessageId, Serial};

use crate::wire::bytes;

fn page(data: &str) -> Vec<u8> {
    let mut page = [&[1], &bytes(data)[..]].concat();
    let used = page.len() - 1;
    page.resize(83, 0);
    page.push(used as u8);
    page
}

#[test]
fn gsm_text_is_packed_in_septets_and_padded_with_returns() {
    let content = encode("hellohello", Alphabet::Gsm7).unwrap();
    assert_eq!(content[..12], bytes("01 e8329bfd4697d9ec 77 a3d1"));
    assert_eq!((content.len(), content[83]), (84, 9));
    assert_eq!(decode(0x0f, &page("e8329bfd4697d9ec37")).unwrap(), "hellohello");
}

#[test]
fn each_character_has_its_code_in_the_default_alphabet() {
    let codes =
        [('@', 0), ('Ç', 9), ('_', 0x11), ('É', 0x1f), ('¤', 0x24), ('§', 0x5f), ('à', 0x7f)];
    for (c, code) in codes {
        assert_eq!(encode(&c.to_string(), Alphabet::Gsm7).unwrap()[1] & 0x7f, code, "{c}");
    }
    assert_eq!(decode(0x01, &page("9b32")).unwrap(), "€");
}

#[test]
fn ucs2_is_big_endian_and_may_follow_a_language() {
    assert_eq!(Alphabet::fitting("地震"), Alphabet::Ucs2);
    let content = encode("地震", Alphabet::Ucs2).unwrap();
    assert_eq!((&content[..7], content[83]), (&bytes("01 57309707 000d")[..], 4));
    assert_eq!(decode(0x11, &page("ea30 57309707")).unwrap(), "地震");
}

#[test]
fn a_page_holds_93_or_41_characters_and_a_warning_15_pages() {
    let pages = |text: String, alphabet| encode(&text, alphabet).map(|content| content[0]);
    assert_eq!(pages("a".repeat(93), Alphabet::Gsm7), Ok(1));
    assert_eq!(pages("a".repeat(92) + "€", Alphabet::Gsm7), Ok(2));
    assert_eq!(pages("a".repeat(41 * 15), Alphabet::Ucs2), Ok(15));
    assert_eq!(pages("a".repeat(41 * 15 + 1), Alphabet::Ucs2), Err(TextError::TooLong(16)));
}

#[test]
fn text_that_cannot_be_sent_is_refused_with_the_reason() {
    assert_eq!(encode("", Alphabet::Gsm7), Err(TextError::Empty));
    assert_eq!(encode("ą", Alphabet::Gsm7), Err(TextError::NotGsm7('ą')));
    assert_eq!(encode("🌊", Alphabet::Ucs2), Err(TextError::NotUcs2('🌊')));
}

#[test]
fn content_that_is_not_text_has_none() {
    for content in [&[][..], &[0], &[1, 2, 3], &page("41")[..83]] {
        assert_eq!(decode(0x0f, content), None);
    }
    for binary_or_compressed in [0x44, 0x60, 0xf4] {
        assert_eq!(decode(binary_or_compressed, &page("41")), None);
    }
}

#[test]
fn numbers_have_their_meaning() {
    let meanings = [
        (4353, "ETWS tsunami"),
        (4370, "CMAS Presidential / EU-Alert 1"),
        (4392, "CMAS Amber / EU-Amber, additional language"),
        (4399, "CMAS state or local test, additional language"),
        (6399, "reserved for public warnings"),
        (6401, "not a public warning id"),
    ];
    for (id, meaning) in meanings {
        assert_eq!(MessageId(id).meaning(), meaning);
    }
    assert_eq!(Serial(0x7012).meaning(), "scope PLMN, code 769, update 2");
    assert_eq!(WarningType::new(1, true, true), WarningType(0x0380));
    assert_eq!(WarningType(0x0480).to_string(), "earthquake-and-tsunami, popup");
}
