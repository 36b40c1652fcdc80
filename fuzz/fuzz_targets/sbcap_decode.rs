//! Any bytes as SBc-AP: they can be described and judged, a refusal can be encoded, and what is
//! accepted comes back the same from our encoder.

#![no_main]

use pwsgw_proto::errors::{Verdict, judge};
use pwsgw_proto::sbcap::{self, Message};
use pwsgw_proto::{Dialect, Protocol, describe};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(description) = describe::describe_sbcap(bytes) {
        assert!(!description.to_string().is_empty());
    }
    for (dialect, strict) in [(Dialect::Standard, true), (Dialect::Status, false)] {
        match judge::<Message>(bytes, dialect, strict) {
            Verdict::Execute { message, .. } => {
                // A value from a later release can be read and not written.
                if let Ok(encoded) = message.encode() {
                    let again = Message::decode(&encoded, dialect).expect("our own encoding");
                    assert_eq!(again.message, Some(message));
                }
            }
            Verdict::Refuse(objection) => {
                if let Some(reply) = sbcap::reply(bytes, &objection) {
                    reply.encode().expect("a refusal");
                }
            }
            Verdict::Drop(_) => {}
        }
    }
});
