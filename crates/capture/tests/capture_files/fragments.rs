//! Messages in SCTP and IP fragments, and chunks that come twice.

use proptest::prelude::*;

use crate::writing::*;
use crate::{KILL, read, read_frames};

const MORE_FRAGMENTS: u16 = 0x2000;

/// The chunks of a message in pieces of `size`, numbered from `tsn`.
fn chunks(message: &[u8], size: usize, tsn: u32, is_interleaved: bool) -> Vec<Vec<u8>> {
    let last = message.len().div_ceil(size) as u32 - 1;
    let chunk_at = |(place, piece): (u32, &[u8])| {
        let flags = if place == 0 { FIRST } else { MIDDLE } | if place == last { LAST } else { 0 };
        let fields = [tsn.wrapping_add(place), 0, tsn, if place == 0 { 18 } else { place }];
        if is_interleaved {
            chunk(64, flags, &fields, piece)
        } else {
            data(flags, fields[0], 18, piece)
        }
    };
    (0..).zip(message.chunks(size)).map(chunk_at).collect()
}

fn ip_fragments(host: u8, protocol: u8, id: u16, payload: &[u8]) -> [Vec<u8>; 2] {
    let (first, last) = payload.split_at(24);
    [
        ipv4_fragment(host, protocol, id, MORE_FRAGMENTS, first),
        ipv4_fragment(host, protocol, id, 3, last),
    ]
}

/// Two messages each in both directions of one association and in another between the same ports,
/// all with the same TSNs, which wrap. Every chunk is sent again on a second path in IP fragments.
fn crowded_link(is_interleaved: bool) -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
    let (mut messages, mut frames) = (Vec::new(), Vec::new());
    for (ports, tag) in [([36412, 5000], 1), ([5000, 36412], 1), ([36412, 5000], 2)] {
        for tsn in [u32::MAX - 1, 2] {
            let message = [KILL, &[messages.len() as u8]].concat();
            for chunk in chunks(&message, 5, tsn, is_interleaved) {
                let packet = sctp(ports, tag, &[chunk]);
                frames.extend(ip_fragments(3, SCTP, frames.len() as u16, &packet));
                frames.push(ipv4(SCTP, &packet));
            }
            messages.push(message);
        }
    }
    (messages, frames)
}

proptest! {
    #[test]
    fn each_message_is_shown_once_whatever_the_order_and_the_copies(
        frames in any::<bool>().prop_flat_map(|is_interleaved| {
            let frames = crowded_link(is_interleaved).1;
            Just([frames.clone(), frames].concat()).prop_shuffle()
        }),
    ) {
        let order = Order::Little;
        let packets = frames.iter().flat_map(|frame| order.packet(0, 0, frame)).collect();
        let file = [order.section(), order.interface(RAW_IP, 0, &[]), packets].concat();
        let mut read = read(&file[..]);
        read.messages.sort();
        read.assert_faults(&[]);
        prop_assert_eq!(read.messages, crowded_link(false).0);
    }
}

#[test]
fn a_message_that_is_sent_again_with_a_new_tsn_is_shown_again() {
    let read = read_frames(BARE_SCTP, &[kill(1), kill(1), kill(2), kill(1)]);
    assert_eq!((read.frames, read.skipped.as_str()), (vec![1, 3], "skipped 2 repeated chunks"));
}

#[test]
fn made_up_headers_hide_no_message() {
    let packet = sctp(S1AP_PORTS, 0, &[data(WHOLE, 0, 18, KILL)]);
    assert_eq!(read_frames(BARE_SCTP, &[packet.clone(), packet]).frames, [1, 2]);
}

#[test]
fn a_missing_sctp_fragment_is_named_by_its_neighbour() {
    let [first, middle, last] = chunks(KILL, 7, 10, false).try_into().unwrap();
    let packet = |tag, chunk: &Vec<u8>| sctp(S1AP_PORTS, tag, std::slice::from_ref(chunk));
    let other = sctp(OTHER_PORTS, 4, &[data(FIRST, 1, 46, b"Diameter")]);
    let frames = [packet(2, &first), packet(2, &middle), packet(3, &last), other, kill(1)];
    let read = read_frames(BARE_SCTP, &frames);
    read.assert_faults(&[
        "frame 2: an S1AP message is not whole: the SCTP fragment after TSN 11 is not in the",
        "frame 3: an S1AP message is not whole: the SCTP fragment before TSN 12 is not in the",
    ]);
    assert_eq!(read.frames, [5]);
    assert_eq!(read.skipped, "skipped 1 incomplete packet with no sign of SBc-AP or S1AP");
}

#[test]
fn a_missing_ip_fragment_is_named_and_the_chunks_before_it_are_read() {
    let packet = sctp(S1AP_PORTS, 1, &[data(WHOLE, 1, 18, KILL), data(WHOLE, 2, 18, KILL)]);
    let first = ipv4_fragment(1, UDP, 7, MORE_FRAGMENTS, &udp([1, 2], &packet)[..80]);
    let [other, _] = ip_fragments(1, UDP, 8, &udp([53, 53], &[0xff; 40]));
    let read = read_frames(RAW_IP, &[first, other]);
    read.assert_faults(&["frame 1: its IP datagram is not whole, since the capture lacks a"]);
    assert_eq!(read.messages, [KILL]);
}

#[test]
fn an_old_ip_fragment_is_not_joined_to_a_datagram_with_the_same_identification() {
    let [_, stale] =
        ip_fragments(1, SCTP, 7, &sctp(S1AP_PORTS, 1, &[data(WHOLE, 1, 18, &[9; 19])]));
    let mut frames = vec![stale];
    frames.resize(70, ipv4(6, &[0; 20]));
    frames.extend(ip_fragments(1, SCTP, 7, &kill(2)));
    let read = read_frames(RAW_IP, &frames);
    read.assert_faults(&["frame 1: its IP datagram is not whole"]);
    assert_eq!(read.messages, [KILL]);
}

/// This would take minutes if each fragment walked along the others.
#[test]
fn a_hundred_thousand_fragments_may_come_backwards() {
    let message: Vec<u8> = (0..100_000).map(|place| place as u8).collect();
    let packet = |chunk| sctp(S1AP_PORTS, 1, &[chunk]);
    let frames: Vec<_> = chunks(&message, 1, 0, false).into_iter().rev().map(packet).collect();
    assert!(read_frames(BARE_SCTP, &frames).messages == [message]);
}

#[test]
fn the_oldest_fragments_are_given_up_before_they_fill_the_memory() {
    let beginnings: Vec<_> = (0..1000).map(|tsn| data(FIRST, tsn, 18, &[0])).collect();
    let mut frames: Vec<_> = (1..300).map(|tag| sctp(S1AP_PORTS, tag, &beginnings)).collect();
    frames.push(sctp(S1AP_PORTS, 300, &chunks(KILL, 7, 0, false)));
    let read = read_frames(BARE_SCTP, &frames);
    assert!(read.faults[0].ends_with("after TSN 0 did not come within 256 MiB"), "{read:?}");
    assert_eq!(
        read.faults[10..],
        ["could not read 298990 more parts of messages in SCTP fragments"]
    );
    assert_eq!(read.messages, [KILL]);
}
