//! Warning Area Coordinates and the geo-fencing trigger (ATIS-0700041).

use pwsgw_proto::cbs::{self, Alphabet, Content, GeoFence};
use pwsgw_proto::{MessageId, WarningId};

use crate::wire::bytes;

/// 2.5 km around 45 N, 90 W.
const CIRCLE: &str = "3028 c00001000000 00a0";
/// 0 N 0 E, 45 S 90 E, and the highest latitude at 180 W.
const TRIANGLE: &str = "204c 80000200000 40000300000 fffffc00000 0";

fn lines(hex: &str, most: usize) -> Vec<String> {
    GeoFence::read(&bytes(hex)).lines(most)
}

#[test]
fn circles_polygons_and_the_wait_time_are_read() {
    assert_eq!(
        lines(&format!("100c1e {TRIANGLE} {CIRCLE}"), 10),
        [
            "polygon of 3 points: 0.00000,0.00000 -45.00000,90.00000 89.99996,-180.00000",
            "circle of radius 2.5 km around 45.00000,-90.00000",
            "wait time 30 s",
        ]
    );
    assert_eq!(lines(&format!("{CIRCLE} 100cff"), 10)[1], "wait time left to the handset");
}

#[test]
fn a_short_form_says_what_it_leaves_out() {
    assert_eq!(
        lines(&format!("{TRIANGLE} {CIRCLE}"), 1),
        ["polygon of 3 points: 0.00000,0.00000 …", "and 1 more"]
    );
}

#[test]
fn faulty_coordinates_are_said_to_be_faulty() {
    for (hex, fault) in [
        ("aabb", "at octet 1, an element has the unknown type 10"),
        ("3028 c000", "at octet 1, a circle claims 10 octets, and 4 are left"),
        ("3000", "at octet 1, a circle cannot have 0 octets"),
        ("1008", "at octet 1, a wait time cannot have 2 octets"),
        ("2014 000000", "at octet 1, a polygon cannot have 5 octets"),
        ("2000", "at octet 1, a polygon has fewer than three points"),
        ("100c1e", "there is no circle or polygon"),
        (&format!("{CIRCLE} 30"), "at octet 11, one octet is left over"),
    ] {
        assert_eq!(lines(hex, 10)[0], format!("faulty coordinates: {fault}"));
    }
}

#[test]
fn a_trigger_lists_warnings_and_has_no_text_under_any_coding() {
    let mut page = bytes("01 2140 1112 3000 1113 0001");
    page.resize(83, 0);
    page.push(10);
    for (scheme, content) in [(Some(0x01), &page[..]), (Some(0x44), &page), (None, &page[..11])] {
        let read = Content::read(MessageId(4400), scheme, content);
        assert_eq!((read.text, read.language), (None, None));
        let listed = [WarningId::new(4370, 0x3000), WarningId::new(4371, 1)];
        assert_eq!(read.trigger.unwrap().warnings, listed);
        let said = "geo-fencing trigger for 4370/12288, 4371/1, with their coordinates shared";
        assert_eq!(read.note.unwrap(), said);
    }
}

#[test]
fn a_faulty_trigger_is_not_shown_as_letters() {
    let letters = cbs::encode("Hello", Alphabet::Gsm7).unwrap();
    for content in [&letters[..], &[1], &bytes("01 1000"), &bytes("01 10c0 1112")] {
        let read = Content::read(MessageId(4400), Some(0x0f), content);
        assert_eq!((read.text, read.trigger), (None, None));
        assert!(read.note.unwrap().starts_with("faulty content"));
    }
}
