//! The layers between a frame and its messages.

use crate::writing::*;
use crate::{KILL, read_frames};

#[test]
fn each_link_type_is_read_down_to_its_message() {
    let (v4, v6) = (ipv4(SCTP, &kill(1)), ipv6(SCTP, &kill(1)));
    let mut with_options = ipv4(SCTP, &[&[1; 12][..], &kill(1)].concat());
    with_options[0] = 0x48;
    let with_extension = ipv6(60, &[&[SCTP, 0, 1, 4, 0, 0, 0, 0][..], &kill(1)].concat());
    let ethernet = |tags: &str| format!("020000000002020000000001{tags}0800");
    let with_checksum = [&v4[..], &[0xaa; 4]].concat();
    let cases = [
        (0, "02000000".to_owned(), &v4),
        (0, "0000001e".to_owned(), &v6),
        (108, "00000002".to_owned(), &v4),
        (1, ethernet(""), &v4),
        (1, ethernet("81000064"), &v4),
        (1, ethernet("88a8000a81000064"), &v4),
        (0x2400_0001, ethernet(""), &with_checksum),
        (113, "00040001000602000000000100000800".to_owned(), &v4),
        (276, "86dd000000000002000104060200000000010000".to_owned(), &v6),
        (12, String::new(), &v4),
        (14, String::new(), &v6),
        (101, String::new(), &with_extension),
        (228, String::new(), &with_options),
        (229, String::new(), &v6),
        (248, String::new(), &kill(1)),
        (252, "000c00046970000000000000".to_owned(), &v4),
        (252, "000e0008736374702e707069002000040000001200000000".to_owned(), &KILL.to_vec()),
    ];
    for (link_type, header, rest) in cases {
        let read = read_frames(link_type, &[[&hex::decode(&header).unwrap()[..], rest].concat()]);
        assert_eq!(read.messages, [KILL], "link type {link_type}, {header}: {read:?}");
    }
}

#[test]
fn sctp_over_udp_is_found_on_any_ports() {
    let packet = sctp(OTHER_PORTS, 1, &[data(WHOLE, 1, 18, KILL)]);
    let read = read_frames(RAW_IP, &[ipv6(UDP, &udp([1111, 2222], &packet))]);
    assert!(read.headings[0].ends_with("  [::1]:4000/1111 -> [::2]:5000/2222"), "{read:?}");
}

#[test]
fn the_ppid_or_else_the_port_or_else_the_payload_tells_our_protocols() {
    let frames = [
        sctp(OTHER_PORTS, 1, &[data(WHOLE, 1, 18u32.swap_bytes(), KILL)]),
        sctp(S1AP_PORTS, 1, &[data(WHOLE, 2, 24, KILL)]),
        sctp(S1AP_PORTS, 1, &[data(WHOLE, 3, 0, KILL), data(WHOLE, 4, 99, KILL)]),
        sctp(OTHER_PORTS, 1, &[data(WHOLE, 5, 0, KILL)]),
    ];
    let read = read_frames(BARE_SCTP, &frames);
    assert_eq!(read.protocols, ["S1AP", "SBc-AP", "S1AP", "S1AP", "unnamed"]);
}

#[test]
fn other_protocols_take_one_line_however_many_they_are() {
    let mut frames = Vec::new();
    for tsn in 0..100 {
        frames.extend([
            ipv4(6, &[0; 20]),
            // A DNS query whose id is our port.
            ipv4(UDP, &udp([5353, 53], b"\x8e\x3c\x01\0\0\x01\0\0\0\0\0\0\x02ex\0\0\x01\0\x01")),
            ipv4(SCTP, &sctp(S1AP_PORTS, 1, &[chunk(3, 0, &[tsn, 1000, 0], &[])])),
            ipv4(SCTP, &sctp(OTHER_PORTS, 2, &[data(WHOLE, tsn, 60, KILL)])),
            // A Diameter client that happens to have our port.
            ipv4(SCTP, &sctp([36412, 3868], 3, &[data(WHOLE, tsn, 46, b"\x01\0\0\x14")])),
        ]);
    }
    let read = read_frames(RAW_IP, &frames);
    assert!(read.messages.is_empty() && read.faults.is_empty(), "{read:?}");
    let expected = "skipped 200 frames without SCTP, 200 messages of other protocols \
                    (PPID 46, 60), 100 SCTP packets without data";
    assert_eq!(read.skipped, expected);
}
