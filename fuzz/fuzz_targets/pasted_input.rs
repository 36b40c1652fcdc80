//! Any input to `pwsgw decode`, as a frame, text and a capture: what is said of it is printable.

#![no_main]

use std::io::Read;

use pwsgw_capture::Capture;
use pwsgw_proto::text::is_unprintable;

/// A pcap header up to its link type, and a pcapng section header, which any input gets past.
const CAPTURE_STARTS: [&[u8]; 2] = [
    b"\xd4\xc3\xb2\xa1\x02\0\x04\0\0\0\0\0\0\0\0\0\0\0\x04\0",
    b"\n\r\r\n\x1c\0\0\0\x4d\x3c\x2b\x1a\x01\0\0\0\0\0\0\0\0\0\0\0\x1c\0\0\0",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    for findings in [pwsgw_capture::in_bytes(bytes), pwsgw_capture::in_text(&text)] {
        assert!(!findings.faults.concat().contains(is_unprintable));
        assert!(!findings.skipped.concat().contains(char::is_control));
    }
    read_capture(bytes);
    for start in CAPTURE_STARTS {
        read_capture(start.chain(bytes));
    }
});

fn read_capture(file: impl Read) {
    let Ok(mut capture) = Capture::open(file) else { return };
    for found in &mut capture {
        let said = found.map_or_else(|fault| fault, |(origin, _)| origin.to_string());
        assert!(!said.contains(is_unprintable));
    }
    assert!(!capture.skipped().unwrap_or_default().contains(is_unprintable));
}
