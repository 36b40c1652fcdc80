//! Any input to `pwsgw decode`, as a frame and as text: what is said of it is printable.

#![no_main]

use pwsgw_proto::text::is_unprintable;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    for findings in [pwsgw_capture::in_bytes(bytes), pwsgw_capture::in_text(&text)] {
        assert!(!findings.faults.concat().contains(is_unprintable));
        assert!(!findings.skipped.concat().contains(char::is_control));
    }
});
