//! The files in `saved/` hold a gateway's traffic with one simulated eNB and a CBC, on loopback and
//! on ports of its own. Each `.txt` has the frames, times and endpoints that tshark 4.0 gives.
//!
//! | File | Saved by |
//! |---|---|
//! | `exchange.pcap` | `tcpdump -i lo` |
//! | `interfaces.pcapng.gz` | `mergecap`, from that file, two taken beside it, and a run over IPv6 |
//! | `ip-fragments.pcap` | `tcpdump -i lo`, while its chunks were sent again over an MTU of 1280 |
//! | `exported.pcapng` | `tshark -U 'OSI layer 3'` |
//! | `snap-length.pcapng` | `editcap -s 120` |
//!
//! The two beside it are from `tcpdump -i any`: Linux cooked v1, and v2 with `--nano`.

use crate::{Read, read, saved};

fn read_saved(name: &str) -> Read {
    read(&saved(name)[..])
}

#[test]
fn each_message_has_the_frame_time_and_endpoints_that_tshark_gives() {
    for (name, extension) in
        [("exchange", "pcap"), ("interfaces", "pcapng.gz"), ("ip-fragments", "pcap")]
    {
        let read = read_saved(&format!("{name}.{extension}"));
        let lines = read.headings.iter().zip(&read.protocols);
        let lines: Vec<_> =
            lines.map(|(heading, protocol)| format!("{heading}  {protocol}")).collect();
        let expected = String::from_utf8(saved(&format!("{name}.txt"))).unwrap();
        assert_eq!(lines, expected.lines().collect::<Vec<_>>());
        read.assert_faults(&[]);
    }
}

#[test]
fn the_messages_are_the_bytes_that_tshark_exports() {
    let (ours, exported) = (read_saved("exchange.pcap"), read_saved("exported.pcapng"));
    assert_eq!(ours.messages.len(), 14);
    assert_eq!((&ours.messages, &ours.protocols), (&exported.messages, &exported.protocols));
    assert!(exported.headings[0].ends_with("Z  127.1.0.1:50834 -> 127.0.0.1:47412"));
    let warnings = [ours.messages[3].clone(), ours.messages[2].clone()];
    assert_eq!(read_saved("ip-fragments.pcap").messages, warnings);
}

#[test]
fn what_three_interfaces_have_captured_is_shown_once() {
    let merged = read_saved("interfaces.pcapng.gz");
    assert_eq!(merged.messages[14..], read_saved("exchange.pcap").messages);
    assert_eq!(merged.skipped, "skipped 171 SCTP packets without data, 44 repeated chunks");
}

#[test]
fn a_snap_length_is_named_and_the_chunks_before_the_cut_are_read() {
    let read = read_saved("snap-length.pcapng");
    assert_eq!(read.frames, [7, 30, 31, 43, 45, 49, 53, 54]);
    assert_eq!(
        read.faults[0],
        "frame 8: the snap length has cut it to 120 of its 126 bytes. Capture with -s 0"
    );
    assert!(read.faults[8].starts_with("frame 31: the snap length"));
    assert_eq!(read.faults[10..], ["could not read 1 more frame cut by the snap length"]);
}
