//! Files that are cut or damaged give what can be read, and say why the rest cannot.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use pwsgw_proto::text::is_unprintable;

use crate::formats::varied_pcapng;
use crate::writing::*;
use crate::{KILL, read, read_frames, saved};

#[test]
fn a_file_that_is_cut_anywhere_gives_the_frames_before_the_cut() {
    let file = pcap(BARE_SCTP, &[kill(1), kill(2)]);
    let record = 16 + kill(1).len();
    for length in 4..file.len() {
        let read = read(&file[..length]);
        assert_eq!(read.messages.len(), usize::from(length >= 24 + record));
        match length {
            _ if length == 24 || length == 24 + record => read.assert_faults(&[]),
            _ if length < 24 + record => {
                read.assert_faults(&["the capture is cut off before its first frame"]);
            }
            _ => read.assert_faults(&["the capture is cut off after frame 1"]),
        }
    }
    let file = varied_pcapng();
    read(&file[..file.len() - 1]).assert_faults(&["the capture is cut off after frame 6"]);
}

#[test]
fn a_snap_length_anywhere_in_a_message_or_its_headers_is_named() {
    let order = Order::Little;
    for frame in [ipv4(SCTP, &kill(1)), ipv6(UDP, &udp([1111, 2222], &kill(1)))] {
        for kept in 0..frame.len() {
            let record = order.pcap_record([0, 0], &frame, kept);
            let read = read(&[pcap(RAW_IP, &[]), record].concat()[..]);
            // The last byte is the chunk's padding.
            if kept == frame.len() - 1 {
                assert_eq!((read.frames, read.faults), (vec![1], vec![]));
            } else {
                read.assert_faults(&[&format!("frame 1: the snap length has cut it to {kept} of")]);
            }
        }
    }
}

#[test]
fn a_snap_length_that_costs_no_message_of_ours_is_no_fault() {
    let frames = [
        ipv4(6, &[0; 200]),
        ipv4(UDP, &udp([53, 53], &[0xff; 200])),
        ipv4(SCTP, &sctp(S1AP_PORTS, 1, &[chunk(4, 0, &[], &[0; 200])])),
        ipv4(SCTP, &sctp(OTHER_PORTS, 1, &[data(WHOLE, 1, 46, &[0; 200])])),
    ];
    let records = frames.map(|frame| Order::Little.pcap_record([0, 0], &frame, 96));
    let read = read(&[pcap(RAW_IP, &[]), records.concat()].concat()[..]);
    read.assert_faults(&[]);
    let expected = "skipped 1 frame without SCTP, 1 SCTP packet without data, \
                    2 incomplete packets with no sign of SBc-AP or S1AP";
    assert_eq!(read.skipped, expected);
}

#[test]
fn wrong_lengths_in_a_frame_are_named() {
    let overlong_chunk = [kill(1), vec![0, WHOLE, 1, 0]].concat();
    let read =
        read_frames(RAW_IP, &[ipv4(SCTP, &overlong_chunk), ipv4(SCTP, &kill(2))[..60].to_vec()]);
    read.assert_faults(&[
        "frame 1: the lengths of its SCTP chunks do not add up",
        "frame 2: it is shorter than its IP header says",
    ]);
    assert_eq!(read.messages, [KILL]);
}

#[test]
fn frames_that_cannot_be_read_do_not_hide_the_others() {
    let order = Order::Little;
    let blocks = [
        order.section(),
        order.interface(105, 0, &[]),
        order.interface(BARE_SCTP, 0, &[]),
        order.packet(0, 0, &kill(1)).repeat(3),
        order.packet(2, 0, &kill(2)),
        order.block(6, &[&order.words(&[1, 0, 0, 500, 500])]),
        order.packet(1, 0, &kill(3)),
    ];
    let read = read(&blocks.concat()[..]);
    read.assert_faults(&[
        "frame 1: its link type 105 is not read",
        "frame 4: the capture does not describe its interface 2",
        "frame 5: the lengths within its block do not add up",
        "could not read 2 more frames of link type 105",
    ]);
    assert_eq!(read.frames, [6]);
}

#[test]
fn a_record_with_an_impossible_length_ends_the_reading() {
    let words = |words| Order::Little.words(words);
    let damaged = "the capture is damaged after frame 1, and the rest is not read: a record claims";
    let file = [pcap(BARE_SCTP, &[kill(1)]), words(&[0, 0, u32::MAX, 0])].concat();
    read(&file[..]).assert_faults(&[damaged]);
    for block in [[6, 0, 0], [6, 12, 16]] {
        let file = [varied_pcapng(), Order::Big.words(&block)].concat();
        read(&file[..]).assert_faults(&["the capture is damaged after frame 7"]);
    }
}

fn any_file() -> impl Strategy<Value = Vec<u8>> {
    let names = ["exchange.pcap", "interfaces.pcapng.gz", "ip-fragments.pcap", "exported.pcapng"];
    prop_oneof![select(names.map(saved).to_vec()), Just(varied_pcapng())]
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1000))]

    #[test]
    fn whatever_the_damage_what_is_said_is_printable(
        mut file in any_file(),
        damage in vec((any::<Index>(), prop_oneof![any::<u8>(), Just(0), Just(0xff)]), 1..30),
    ) {
        for (at, byte) in damage {
            *at.get_mut(&mut file) = byte;
        }
        let read = read(&file[..]);
        let said = [read.headings.concat(), read.faults.concat(), read.skipped].concat();
        prop_assert!(!said.contains(is_unprintable));
    }
}
