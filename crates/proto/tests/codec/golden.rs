//! The samples against the octets of Erlang's ASN.1 compiler.
//!
//! `golden.txt` has its output, with a length and CRC-32 for long messages. The interop suite
//! checks that file, and sets `PWSGW_GOLDEN` to a fresh one that has every octet.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use pwsgw_proto::{AreaReport, Cgi, Dialect, EncodeError, Protocol, Tai, WarningArea, s1ap, sbcap};

use crate::{samples, wire};

fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    let table: Vec<u32> = (0..256).map(|byte| (0..8).fold(byte, shift)).collect();
    !bytes.iter().fold(!0, |crc, byte| (crc >> 8) ^ table[usize::from(crc as u8 ^ byte)])
}

fn agree<P: Protocol + PartialEq>(
    protocol: &str,
    samples: Vec<(String, P)>,
    encode: fn(&P) -> Result<Bytes, EncodeError>,
) {
    let golden = match std::env::var_os("PWSGW_GOLDEN") {
        Some(path) => std::fs::read_to_string(path).expect("PWSGW_GOLDEN names a file"),
        None => include_str!("golden.txt").to_owned(),
    };
    let lines =
        golden.lines().filter_map(|line| line.strip_prefix(protocol)?.trim().split_once(' '));
    let mut golden: BTreeMap<_, _> = lines.collect();
    for (name, message) in samples {
        let theirs = golden.remove(&*name).unwrap_or_else(|| panic!("no golden bytes for {name}"));
        let bytes = encode(&message).unwrap_or_else(|error| panic!("{name}: {error}"));
        let ours = match theirs.contains(':') {
            true => format!("{}:{:08x}", bytes.len(), crc32(&bytes)),
            false => hex::encode(&bytes),
        };
        assert!(ours == theirs, "{name}:\n  ours {ours:.600}\ntheirs {theirs:.600}");
        let received = P::decode(&bytes, Dialect::Status).unwrap_or_else(|e| panic!("{name}: {e}"));
        assert_eq!(received.faults, [], "{name}");
        assert!(received.message == Some(message), "{name} decodes to another value");
    }
    assert!(golden.is_empty(), "no sample for {:?}", golden.keys());
}

#[test]
fn sbcap_is_written_and_read_as_an_independent_compiler_does() {
    agree("sbcap", samples::sbcap(), sbcap::Message::encode);
}

#[test]
fn s1ap_is_written_and_read_as_an_independent_compiler_does() {
    agree("s1ap", samples::s1ap(), s1ap::Message::encode);
}

#[test]
fn the_samples_put_a_body_and_an_ie_on_each_side_of_every_fragment_edge() {
    let (mut bodies, mut values) = (BTreeSet::new(), BTreeSet::new());
    for (_, message) in samples::sbcap().iter().filter(|(name, _)| name.starts_with("ie-of")) {
        let bytes = message.encode().unwrap();
        bodies.insert(wire::body(&bytes).len() as u32);
        values.extend(wire::ies(&bytes).iter().map(|(.., value)| value.len() as u32));
    }
    for size in samples::FRAGMENT_EDGES.map(|edge| [edge - 1, edge, edge + 1]).concat() {
        assert!(bodies.contains(&size), "no body of {size}");
        assert!(values.contains(&size), "no IE of {size}");
    }
}

#[test]
fn a_request_reaches_s1ap_with_every_ie_that_an_enb_needs() {
    let (from_cbc, to_enb) = (samples::sbcap(), samples::s1ap());
    let pairs = [
        ("write-every-ie", "write-every-ie"),
        ("write-tais", "write-tais"),
        ("write-areas", "write-areas"),
        ("status-write", "write-least"),
        ("stop-every-ie", "kill"),
        ("status-query", "status-query"),
    ];
    for (from, to) in pairs {
        let mapped: s1ap::Message = match &from_cbc.iter().find(|s| s.0 == from).unwrap().1 {
            sbcap::Message::WriteReplaceRequest(request) => request.to_s1ap().into(),
            sbcap::Message::StopRequest(request) => request.to_s1ap().into(),
            sbcap::Message::StatusQuery(request) => request.to_s1ap().into(),
            other => panic!("{other:?}"),
        };
        assert_eq!(mapped, to_enb.iter().find(|s| s.0 == to).unwrap().1, "{from}");
    }
}

#[test]
fn a_value_outside_its_type_is_refused_by_the_name_of_its_ie() {
    let refused = |ie: &str, change: fn(&mut sbcap::WriteReplaceRequest)| {
        let mut request = sbcap::WriteReplaceRequest::default();
        change(&mut request);
        let error = request.encode().map(drop).expect_err(ie).to_string();
        assert!(error.starts_with(ie), "{error}");
    };
    refused("List of TAIs", |r| r.tais = Some(Vec::new()));
    refused("List of TAIs", |r| r.tais = Some(vec![Tai::default(); 65_536]));
    refused("Warning Area List", |r| {
        r.area = Some(WarningArea::Cells(vec![Cgi { id: 1 << 28, ..Cgi::default() }]));
    });
    refused("Repetition Period", |r| r.repetition_period = 4097);
    refused("Extended Repetition Period", |r| r.extended_repetition_period = Some(4095));
    refused("Warning Message Content", |r| r.content = Some(Bytes::new()));
    refused("Warning Message Content", |r| r.content = Some(vec![0; 9601].into()));
    refused("Warning Security Information", |r| r.security_information = Some(vec![0; 49].into()));
    refused("Number of Reports", |r| r.number_of_reports = Some(0));

    let nowhere = Some(AreaReport::default());
    assert!(s1ap::KillResponse { cancelled: nowhere, ..Default::default() }.encode().is_err());
}
