//! Any bytes as S1AP: they can be described and judged, a refusal can be encoded, what is accepted
//! comes back the same from our encoder, and the quick reader of responses takes nothing faulty.

#![no_main]

use pwsgw_proto::errors::{Verdict, judge};
use pwsgw_proto::s1ap::{self, Message};
use pwsgw_proto::{Dialect, Protocol, describe};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(description) = describe::describe_s1ap(bytes) {
        assert!(!description.to_string().is_empty());
    }
    if s1ap::UsualResponse::read(bytes).is_some() {
        let verdict = judge::<Message>(bytes, Dialect::Standard, true);
        assert!(matches!(verdict, Verdict::Execute { notice: None, misordered: false, .. }));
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
                if let Some(reply) = s1ap::reply(bytes, &objection) {
                    reply.encode().expect("a refusal");
                }
            }
            Verdict::Drop(_) => {}
        }
    }
});
