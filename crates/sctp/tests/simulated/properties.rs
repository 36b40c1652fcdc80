//! What holds for any traffic on any wire, and for any bytes. The seeds are fixed.

use std::collections::VecDeque;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pwsgw_sctp::{DownReason, Event, Outgoing, SendError, Settings};

use crate::network::*;
use crate::script::*;

fn sizes() -> impl Strategy<Value = usize> {
    prop_oneof![1..100_usize, 1300..1400_usize, 1..12_000_usize, 1..80_000_usize]
}

/// Mostly one prompt copy; else none, a late one, or two.
fn fates() -> impl Strategy<Value = Vec<u64>> {
    prop_oneof![12 => Just(vec![5]), 1 => Just(vec![]), 3 => vec(1..300_u64, 1..3)]
}

fn chunks() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        4 => (95..130_u32, 0..16_u8, 0..3000_usize).prop_map(|(t, f, n)| data(t, f, &vec![7; n])),
        1 => (any::<u8>(), 0..2_u8, vec(any::<u8>(), 0..40)).prop_map(|(k, f, v)| chunk(k, f, &v)),
        1 => (0..15_u8, vec(any::<u8>(), 0..40)).prop_map(|(kind, value)| chunk(kind, 0, &value)),
        1 => vec(any::<u8>(), 0..20),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(132),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_message_arrives_once_and_in_the_order_of_its_stream(
        traffic in vec((0..2_usize, 0..4_u16, sizes()), 1..24),
        fates in vec(fates(), 50..200),
        receive_buffer in 1500..200_000_usize,
    ) {
        let settings = Settings {
            receive_buffer,
            max_retransmissions: 100,
            stall_timeout: seconds(3000),
            ..Settings::default()
        };
        let mut net = Network::with(settings);
        let mut fates = fates.into_iter().cycle();
        net.wire = Box::new(move |_, _| fates.next().unwrap().into_iter().map(ms).collect());
        let ids = net.associate();

        // The PPID numbers the messages.
        let mut unsent: [VecDeque<Outgoing>; 2] = Default::default();
        for (ppid, (side, stream, size)) in (0..).zip(traffic) {
            unsent[side].push_back(Outgoing { stream, ppid, receipt: Some(ppid.into()), ..message(size) });
        }
        let (mut undelivered, mut unacknowledged) = (unsent.clone(), unsent.clone());
        let mut busy = [false; 2];
        while unacknowledged.iter().any(|messages| !messages.is_empty()) {
            for side in [SERVER, CLIENT] {
                while !busy[side] && let Some(message) = unsent[side].front() {
                    match net.ends[side].send(net.now, ids[side], message, false) {
                        Err(SendError::Busy) => busy[side] = true,
                        sent => drop((sent.unwrap(), unsent[side].pop_front())),
                    }
                }
            }
            prop_assert!(net.step(seconds(3000)), "stuck");
            for side in [SERVER, CLIENT] {
                for event in net.events(side) {
                    match event {
                        Event::Message { stream, ppid, payload, .. } => {
                            let theirs = &mut undelivered[1 - side];
                            let next = theirs.iter().position(|m| m.stream == stream).unwrap();
                            let next = theirs.remove(next).unwrap();
                            prop_assert!(next.ppid == ppid && next.payload == payload);
                        }
                        Event::Acknowledged { receipt, .. } => {
                            let oldest = unacknowledged[side].pop_front().unwrap();
                            prop_assert_eq!(oldest.receipt, Some(receipt));
                            prop_assert!(undelivered[side].iter().all(|m| m.ppid > oldest.ppid));
                        }
                        Event::Writable { .. } => prop_assert!(std::mem::take(&mut busy[side])),
                        other => prop_assert!(false, "{other:?}"),
                    }
                }
            }
        }
        prop_assert!(net.log.iter().all(|(_, _, packet)| packet.len() <= 1400 - 28));
        prop_assert_eq!(net.ends.each_ref().map(|end| end.bytes_held()), [0, 0]);
    }

    #[test]
    fn no_chunks_break_the_limits_or_outlive_their_association(
        packets in vec((vec(chunks(), 1..4), 0..400_u64), 1..60),
    ) {
        let limits = Settings { max_message: 4000, receive_buffer: 8000, ..Settings::default() };
        let mut peer = Script::with(limits);
        let id = peer.associate(7);
        for (chunks, pause) in packets {
            peer.say(&chunks.concat());
            peer.wait(ms(pause));
            prop_assert!(peer.server.bytes_held() <= 4000 + 8000 + 3064);
        }
        peer.wait(seconds(60));
        let mut events = peer.events();
        let ended = matches!(events.pop(), Some(Event::Down { id: down, reason })
            if down == id && reason != DownReason::Failed);
        prop_assert!(ended);
        for event in events {
            match event {
                Event::Message { payload, .. } => prop_assert!(payload.len() <= 4000),
                Event::Oversized { size, .. } => prop_assert!(size > 4000),
                other => prop_assert!(false, "{other:?}"),
            }
        }
        prop_assert_eq!((peer.server.bytes_held(), peer.server.deadline()), (0, None));
    }
}
