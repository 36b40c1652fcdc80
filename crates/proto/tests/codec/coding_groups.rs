//! Each coding group of TS 23.038 clause 5, and messages of several pages.

use pwsgw_proto::MessageId;
use pwsgw_proto::cbs::Content;

use crate::wire::bytes;

/// Septets packed after `header` and its fill bits. ASCII letters and digits are their own codes.
fn packed(header: &str, septets: &[u8]) -> Vec<u8> {
    let mut octets = bytes(header);
    let mut bit = (octets.len() * 8).next_multiple_of(7);
    for septet in septets {
        octets.resize((bit + 7).div_ceil(8), 0);
        let [low, high] = (u16::from(*septet) << (bit % 8)).to_le_bytes();
        octets[bit / 8] |= low;
        *octets.last_mut().unwrap() |= high;
        bit += 7;
    }
    octets
}

fn gsm(text: &str) -> Vec<u8> {
    packed("", text.as_bytes())
}

fn ucs2(before: &str, text: &str) -> Vec<u8> {
    bytes(before).into_iter().chain(text.encode_utf16().flat_map(u16::to_be_bytes)).collect()
}

fn pages(used: &[Vec<u8>]) -> Vec<u8> {
    let mut content = vec![used.len() as u8];
    for page in used {
        content.extend(page.iter().chain(&[0; 82]).take(82));
        content.push(page.len() as u8);
    }
    content
}

fn read(scheme: u8, content: &[u8]) -> Content {
    Content::read(MessageId(4370), Some(scheme), content)
}

fn text(scheme: u8, used: &[Vec<u8>]) -> String {
    read(scheme, &pages(used)).text.unwrap()
}

#[test]
fn each_of_the_256_codings_has_its_alphabet_or_is_not_text() {
    // A row for each group. 7 is GSM 7-bit, U is UCS-2, and a dash is not text. The others have a
    // language indication (l, L) or a User Data Header (h, H), in capitals if they are UCS-2.
    let groups = "7777777777777777 lL77777777777777 7UUU777777777777 7777777777777777 \
                  7777----UUUU7777 7777----UUUU7777 ---------------- ---------------- \
                  7777777777777777 hhhh----HHHHhhhh 7777777777777777 7777777777777777 \
                  7777777777777777 ---------------- ---------------- 7777----7777----";
    for (scheme, kind) in (0..=255).zip(groups.replace(' ', "").chars()) {
        let page = match kind {
            '7' | '-' => gsm("Flood"),
            'l' => gsm("en\rFlood"),
            'h' => packed("05 0003070101", b"Flood"),
            'U' => ucs2("", "Flood"),
            'L' => ucs2("6537", "Flood"),
            _ => ucs2("05 0003070101", "Flood"),
        };
        let content = read(scheme, &pages(&[page]));
        assert_eq!(content.text.as_deref(), (kind != '-').then_some("Flood"), "{scheme:#x}");
        assert_eq!(content.note.is_some(), kind == '-', "{scheme:#x}");
    }
}

#[test]
fn the_language_comes_from_the_coding_or_from_the_indication() {
    let language = |scheme, page| read(scheme, &pages(&[page])).language;
    let named = (0..=255).filter(|scheme| !matches!(scheme, 0x10 | 0x11));
    let named: Vec<String> = named.filter_map(|scheme| language(scheme, gsm("x"))).collect();
    assert_eq!(named.join(" "), "de en it fr es nl sv da pt fi no el tr hu pl cs he ar ru is");
    assert_eq!(language(0x10, gsm("SV\rHej")).unwrap(), "sv");
    assert_eq!(language(0x11, ucs2("ea30", "地震")).unwrap(), "ja");
    assert_eq!(language(0x10, gsm("\n1\rHej")), None);
}

#[test]
fn a_language_indication_is_left_out_of_each_page_that_has_it() {
    assert_eq!(text(0x10, &[gsm("en\rMove "), gsm("en\rup")]), "Move up");
    assert_eq!(text(0x10, &[gsm("en\rMove "), gsm("uphill")]), "Move uphill");
    assert_eq!(text(0x11, &[ucs2("ea30", "地"), ucs2("ea30", "震")]), "地震");
    assert_eq!(text(0x11, &[ucs2("ea30", "地"), ucs2("", "震")]), "地震");
    assert_eq!(text(0x10, &[gsm("e")]) + &text(0x11, &[bytes("ea")]), "");
}

#[test]
fn a_character_or_a_line_break_may_be_split_between_pages() {
    assert_eq!(text(0x48, &[bytes("0041 d83c"), bytes("df0a 0042")]), "A🌊B");
    assert_eq!(text(0x11, &[bytes("6537 d83c"), bytes("6537 df0a")]), "🌊");
    assert_eq!(text(0x0f, &[gsm("5\x1b"), gsm("e")]), "5€");
    assert_eq!(text(0x10, &[gsm("en\r5\x1b\r\r"), gsm("en\re")]), "5€");
    assert_eq!(text(0x0f, &[gsm("a\r"), gsm("\nb")]), "a\r\nb");
    assert_eq!(text(0x48, &[bytes("d83c 0041")]), "\u{fffd}A");
}

#[test]
fn padding_is_not_text_even_if_the_length_counts_it() {
    let full = |text: &str| gsm(&format!("{text:\r<93}"));
    assert_eq!(text(0x0f, &[full("Move "), full("up"), full("")]), "Move up");
    assert_eq!(text(0x48, &[ucs2("", "a\r\r"), ucs2("", "b\0\0"), bytes("0063 0d")]), "abc");
    assert_eq!(text(0x0f, &[gsm("1234567")]), "1234567");
    assert_eq!(text(0x0f, &[gsm("1234567\r")]), "1234567");
    assert_eq!(text(0x0f, &[gsm("123\0")]), "123@");
    assert_eq!(text(0x0f, &[vec![], gsm("a")]), "a");
}

#[test]
fn an_escape_without_a_character_of_its_own_shows_the_plain_one() {
    assert_eq!(
        text(0x0f, &[gsm("\x1b(\x1b)\x1b/\x1b<\x1b=\x1b>\x1b@\x1b\x14\x1b\n")]),
        "{}\\[~]|^\x0c"
    );
    assert_eq!(text(0x0f, &[gsm("\x1bA\x1b\x1bB\x1b")]), "A B");
}

#[test]
fn a_byte_order_mark_is_obeyed() {
    assert_eq!(text(0x48, &[bytes("feff 0416")]), "Ж");
    assert_eq!(text(0x48, &[bytes("fffe 1604"), bytes("2f04")]), "ЖЯ");
}

#[test]
fn a_user_data_header_picks_the_national_tables_of_its_page() {
    let cases: [(&str, &[u8], &str); 8] = [
        ("03 240101", b"\x1bSi\x1bsli\x07", "Şişliì"),
        ("03 250101", b"\x1c\x07\x0c\x1be", "Şığ€"),
        ("03 240102", b"\x1ba\x1b\x09", "áç"),
        ("06 250103 240103", b"\x7b\x04\x1b\x7f", "ãêâ"),
        ("06 240106 250106", b"\x2f\x42\x4c\x5f\x27\x59\x1b\x19", "नमस्ते।"),
        ("06 240104 250104", b"\x15\x1b\x19", "ক০"),
        ("03 25010d", b"\x00\x02", "\u{627}\u{628}"),
        ("06 2401ff 250102", b"\x1be\x07", "€ì"),
    ];
    for (header, septets, expected) in cases {
        assert_eq!(text(0x90, &[packed(header, septets)]), expected);
    }
    assert_eq!(text(0x90, &[packed("03 250101", b"\x07"), packed("00", b"\x07")]), "ıì");
    assert_eq!(text(0x90, &[packed("04 250101 24", b"\x07")]), "ì");
}

#[test]
fn faulty_pages_are_said_to_be_faulty() {
    let page = pages(&[gsm(&"a".repeat(93))]);
    let (too_long, with_more) = ([&page[..83], &[93]].concat(), [&page[..], &[0]].concat());
    for (scheme, content, has_text, said) in [
        (0x0f, &page[..83], false, "a page count of 1 needs 84 octets, not 83"),
        (0x0f, &[0], false, "no page"),
        (0x90, &pages(&[bytes("09 00")]), false, "longer than its page"),
        (0x0f, &too_long, true, "page 1 claims 93 of its 82 octets"),
        (0x0f, &with_more, true, "needs 84 octets, not 85"),
        (0x0f, &pages(&vec![gsm("a"); 16]), true, "16 pages"),
    ] {
        let Content { text, note, .. } = read(scheme, content);
        let note = note.unwrap();
        assert!(note.starts_with("faulty content") && note.contains(said), "{note}");
        assert_eq!(text.is_some(), has_text, "{note}");
    }
    assert_eq!(Content::read(MessageId(4370), None, &page).text, None);
}
