//! pcap, pcapng and gzip.

use std::io::{self, Read, Write};

use flate2::write::GzEncoder;
use pwsgw_capture::Capture;

use crate::writing::{BARE_SCTP, Order, RAW_IP, SCTP, ipv4, kill, pcap};
use crate::{KILL, read};

const TSRESOL: u16 = 9;
const TSOFFSET: u16 = 14;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn pcap_is_read_in_both_byte_orders_and_units() {
    let frame = ipv4(SCTP, &kill(1));
    for order in [Order::Little, Order::Big] {
        for (magic, fraction) in [(0xa1b2_c3d4, "000042"), (0xa1b2_3c4d, "000000042")] {
            let record = order.pcap_record([1_800_000_000, 42], &frame, frame.len());
            let read = read(&[order.pcap_header(magic, RAW_IP), record].concat()[..]);
            let heading = format!(
                "Frame 1  2027-01-15T08:00:00.{fraction}Z  10.0.0.1:36412 -> 10.0.0.2:5000"
            );
            assert_eq!((read.headings, read.messages), (vec![heading], vec![KILL.to_vec()]));
        }
    }
}

#[test]
fn the_modified_pcap_format_is_read() {
    let (order, frame) = (Order::Little, kill(1));
    let record = order.words(&[1, 0, frame.len() as u32, frame.len() as u32, 0, 0]);
    let file = [order.pcap_header(0xa1b2_cd34, BARE_SCTP), record, frame].concat();
    assert_eq!(read(&file[..]).messages, [KILL]);
}

/// Two sections, with every kind of block that has a frame number and one that has none.
pub fn varied_pcapng() -> Vec<u8> {
    let ip = |tsn| ipv4(SCTP, &kill(tsn));
    let (little, big, length) = (Order::Little, Order::Big, ip(0).len() as u32);
    let old_fields = [big.halves(&[1, 7]), big.words(&[0, 512, length, length])].concat();
    [
        little.section(),
        little.interface(RAW_IP, 0, &[(2, b"no UTF-8: \xff")]),
        little.interface(BARE_SCTP, 0, &[(TSRESOL, &[12])]),
        little.packet(0, 1_000_001, &ip(1)),
        little.block(0x7777, &[b"unknown"]),
        little.packet(1, 2_000_000_003_000, &kill(2)),
        little.block(3, &[&little.words(&[length]), &ip(3)]),
        little.block(0xbad, &[&little.words(&[32473]), b"custom"]),
        big.section(),
        big.interface(BARE_SCTP, 0, &[(TSRESOL, &[3]), (TSOFFSET, &86_400i64.to_be_bytes())]),
        big.interface(RAW_IP, 0, &[(TSRESOL, &[0x80 | 10])]),
        big.packet(0, 1_250, &kill(5)),
        big.packet(1, 3 * 1024 + 256, &ip(6)),
        big.block(2, &[&old_fields, &ip(7)]),
    ]
    .concat()
}

#[test]
fn each_section_and_interface_of_pcapng_has_its_own_order_link_and_clock() {
    let read = read(&varied_pcapng()[..]);
    let expected = [
        "Frame 1  1970-01-01T00:00:01.000001Z  10.0.0.1:36412 -> 10.0.0.2:5000",
        "Frame 2  1970-01-01T00:00:02.000000003Z  port 36412 -> port 5000",
        "Frame 3  10.0.0.1:36412 -> 10.0.0.2:5000",
        "Frame 5  1970-01-02T00:00:01.250000Z  port 36412 -> port 5000",
        "Frame 6  1970-01-01T00:00:03.250000Z  10.0.0.1:36412 -> 10.0.0.2:5000",
        "Frame 7  1970-01-01T00:00:00.500000Z  10.0.0.1:36412 -> 10.0.0.2:5000",
    ];
    assert_eq!(read.headings, expected);
    read.assert_faults(&[]);
}

#[test]
fn a_time_beyond_the_calendar_is_left_out() {
    let order = Order::Little;
    for unit in [0, 100] {
        let interface = order.interface(BARE_SCTP, 0, &[(TSRESOL, &[unit])]);
        let file = [order.section(), interface, order.packet(0, u64::MAX, &kill(1))].concat();
        assert_eq!(read(&file[..]).headings, ["Frame 1  port 36412 -> port 5000"]);
    }
}

#[test]
fn the_padding_of_a_simple_packet_block_completes_no_message() {
    let order = Order::Little;
    let block = order.block(3, &[&order.words(&[48]), &kill(1)[..45]]);
    let read = read(&[order.section(), order.interface(BARE_SCTP, 45, &[]), block].concat()[..]);
    read.assert_faults(&["frame 1: the snap length has cut it to 45 of its 48 bytes"]);
    assert!(read.messages.is_empty());
}

#[test]
fn gzip_is_read_through_all_its_members_and_up_to_a_cut() {
    let file = pcap(BARE_SCTP, &[kill(1), kill(2)]);
    let members = [gzip(&file[..100]), gzip(&file[100..])].concat();
    assert_eq!(read(&members[..]).frames, [1, 2]);
    let cut = read(&members[..gzip(&file[..100]).len() + 12]);
    assert_eq!(cut.frames, [1]);
    cut.assert_faults(&["the capture is cut off after frame 1"]);
}

#[test]
fn another_compressed_file_is_refused_with_the_way_to_read_it() {
    read(&gzip(b"002b")[..]).assert_faults(&["this gzip file holds no capture. Use: gzip -dc"]);
    read(&b"\x28\xb5\x2f\xfd\0"[..]).assert_faults(&["this file is compressed with zstd. Use"]);
    assert!(!Capture::begins(b"\n\r\r\n002b") && !Capture::begins(KILL));
}

/// Gives one byte at a time, and fails the test where a pipe would block.
struct OpenPipe<'a>(&'a [u8]);

impl Read for OpenPipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(!self.0.is_empty(), "the reader waits for the next frame");
        self.0.read(&mut buffer[..1])
    }
}

#[test]
fn a_message_comes_without_waiting_for_the_next_frame() {
    for (file, count) in [(pcap(BARE_SCTP, &[kill(1)]), 1), (varied_pcapng(), 6)] {
        let capture = Capture::open(OpenPipe(&file)).unwrap();
        assert_eq!(capture.take(count).flatten().count(), count);
    }
}
