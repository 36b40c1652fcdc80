//! Any PDU as readable fields.

use pwsgw_proto::cbs::{self, Alphabet};
use pwsgw_proto::describe::describe;
use pwsgw_proto::{MessageId, sbcap};

use crate::samples;
use crate::wire::*;

fn shown(bytes: &[u8]) -> String {
    describe(bytes).unwrap().to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn every_sample_is_told_from_the_other_protocols() {
    let sbcap = samples::sbcap().into_iter().map(|(n, m)| ("SBc-AP", n, m.title(), m.encode()));
    let s1ap = samples::s1ap().into_iter().map(|(n, m)| ("S1AP", n, m.title(), m.encode()));
    for (protocol, name, title, bytes) in sbcap.chain(s1ap) {
        let bytes = bytes.unwrap();
        if bytes.len() < 2000 {
            let description = describe(&bytes).unwrap();
            assert_eq!((description.protocol, &*description.title), (protocol, title), "{name}");
            assert!(description.ies.iter().all(|ie| !ie.name.is_empty()), "{name}");
        }
    }
}

#[test]
fn a_warning_is_shown_with_its_kind_and_its_text_on_one_line() {
    let request = sbcap::WriteReplaceRequest {
        message_id: MessageId(4379),
        tais: Some(vec!["001-01/7".parse().unwrap(), "311-280/8".parse().unwrap()]),
        data_coding_scheme: Some(0x48),
        content: cbs::encode("Go\n\u{202e}up", Alphabet::Ucs2).ok(),
        ..Default::default()
    };
    let text = shown(&request.encode().unwrap());
    for part in [
        "SBc-AP Write-Replace Warning Request (procedure 0, initiating message, reject)",
        "Message Identifier [5, reject] 4379 (CMAS Amber / EU-Amber)",
        "List of TAIs [14, reject] TAI 001-01/7 TAI 311-280/8",
        r"Text Go\n\u{202e}up",
    ] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn a_faulty_ie_is_shown_in_hex_beside_the_sound_ones() {
    let ies = [(5, REJECT, "1112"), (11, REJECT, "30"), (999, IGNORE, "abcd")];
    let bytes = pdu([INITIATING, 1, REJECT], &ies);
    assert!(describe(&bytes).unwrap().is_malformed());
    let text = shown(&bytes);
    for part in ["4370", "[11, reject] 30 ", "[999, ignore] abcd", "Fault: IE 11 (Serial Number"] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn a_subscriber_procedure_is_named_though_its_code_is_one_of_sbcaps() {
    let ies = [(0, REJECT, "0007"), (8, REJECT, "0009"), (2, IGNORE, "0080")];
    let description = describe(&pdu([INITIATING, 4, REJECT], &ies)).unwrap();
    assert_eq!((description.protocol, &*description.title), ("S1AP", "HandoverCancel"));
    assert_eq!(description.ies[1].value, "9");
    assert!(description.ies[2].value.contains("handover-cancelled"), "{description}");
    assert!(description.ies.iter().all(|ie| !ie.name.is_empty()), "{description}");
}

#[test]
fn what_is_no_pdu_is_an_error() {
    for text in ["", "ff", "00000023000005", "0011000300"] {
        assert!(describe(&bytes(text)).is_err(), "{text}");
    }
}
