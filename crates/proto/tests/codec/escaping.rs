//! A peer's text, made inert and left readable.

use pwsgw_proto::text::escape;

#[test]
fn what_acts_reorders_or_hides_becomes_an_escape() {
    let unprintable = "\0\x1b\x7f\u{85}\u{9b}\u{ad}\u{61c}\u{200b}\u{200c}\u{200d}\u{200f}\u{2028}\
                       \u{202e}\u{2060}\u{2066}\u{3164}\u{fe0f}\u{feff}\u{fff9}\u{e0041}";
    for c in unprintable.chars() {
        let expected = format!("a\\u{{{:x}}}b", u32::from(c));
        assert_eq!(escape(format!("a{c}b").as_bytes()), expected);
    }
    assert_eq!(escape(b"a\r\n\xff"), r"a\r\n\xff");
}

#[test]
fn words_and_emoji_keep_the_invisible_characters_that_they_need() {
    for text in [
        "אזעקה",
        "تحذير من فيضان",
        "می\u{200c}شود",
        "SMS\u{200c}ها",
        "അവന്\u{200d} ",
        "⚠\u{fe0f} 1\u{fe0f}\u{20e3} ©\u{fe0f}",
        "👩\u{200d}🚒 🏳\u{fe0f}\u{200d}🌈",
        "🏴\u{e0067}\u{e0062}\u{e0077}\u{e006c}\u{e0073}\u{e007f}",
        "葛\u{e0100}飾",
    ] {
        assert_eq!(escape(text.as_bytes()), text);
    }
}

#[test]
fn no_message_can_be_hidden_behind_an_emoji() {
    assert_eq!(escape("🌊\u{fe0f}\u{fe01}".as_bytes()), "🌊\u{fe0f}\\u{fe01}");
    assert_eq!(escape("🌊\u{200d}\u{200c}🌊".as_bytes()), "🌊\u{200d}\\u{200c}🌊");
    let long_flag = format!("🏴{}\u{e007f}", "\u{e0061}".repeat(8));
    assert!(escape(long_flag.as_bytes()).chars().skip(1).all(|c| c.is_ascii()));
}
