//! `decode` takes what people paste. The files in `pasted/` are the output of tshark 4.0, tcpdump
//! and hexdump, for frames that were made for these tests.

use crate::{Ran, finish, pwsgw, run};

const KILL: &str = "002b000f000002006f00021112007000023000";
const RESPONSE: &str = "20000014000003000500021112000b000230000001000100";
const SYSLOG: &str = "Dec 24 17:22:29 mme1 mme[1234]:";
const ROWS: [&str; 2] = ["00 2b 00 0f 00 00 02 00 6f 00 02 11 12 00 70 00", "02 30 00"];

fn paste(text: &str) -> Ran {
    finish(&mut pwsgw(&["decode"]), text.as_bytes())
}

fn file(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/commands/pasted");
    std::fs::read_to_string(format!("{folder}/{name}.txt")).unwrap()
}

fn shown(messages: &[&str]) -> String {
    messages.iter().map(|hex| run(&["decode", hex]).out).collect::<Vec<_>>().join("\n")
}

fn assert_gives_the_kill<T: AsRef<str>>(texts: impl IntoIterator<Item = T>, said: &str) {
    let expected = shown(&[KILL]);
    for text in texts {
        let Ran { code, out, err } = paste(text.as_ref());
        assert_eq!((code, &out), (0, &expected), "{}\n{err}", text.as_ref());
        assert!(err.contains(said), "{}\n{err}", text.as_ref());
    }
}

fn assert_refused(text: &str, said: &str) {
    let Ran { code, out, err } = paste(text);
    assert_eq!((code, out.as_str()), (1, ""), "{text}\n{err}");
    assert!(err.contains(said), "{text}\n{err}");
}

#[test]
fn zeros_after_a_message_are_skipped_and_counted() {
    let zeros = "00".repeat(109);
    let texts =
        [format!("{KILL}{zeros}"), format!("buffer: {KILL}\n{zeros}"), file("hexdump-padded")];
    assert_gives_the_kill(texts, "skipped 109 zero bytes of padding");
    let raw = b"\0+\0\x0f\0\0\x02\0o\0\x02\x11\x12\0p\0\x020\0\0\0\0";
    assert_eq!(finish(&mut pwsgw(&["decode"]), raw).out, shown(&[KILL]));
}

#[test]
fn other_programs_logs_lose_their_prefixes_and_headings() {
    let [first, second] = ROWS;
    let open5gs = "0000: 002b000f 00000200 6f000211 12007000   .+......o.....p.\n\
                   0010: 023000                                .0.";
    let logs = [
        format!("\x1b[1;32m20261224172229123 DS1AP\x1b[0;m Rx 19: {first} {second} (link.c:20)"),
        format!("12/24 17:22:29.123: [mme] ERROR: Cannot decode (../src/mme-sm.c:20)\n{open5gs}"),
        format!("{SYSLOG} {}", open5gs.replace('\n', &format!("\n{SYSLOG} "))),
        format!("{SYSLOG} {}", open5gs.replace('\n', "#012")),
        format!("17:22:29.5 [S1AP   ] [D] Tx S1AP SDU\n    0000: {first}\n    0010: {second}"),
        format!(
            "    |  0  1  2  3\n0012 7F12AB S1AP 0000 | {first} |\n0013 7F1200 S1AP 0010 | {second}"
        ),
        format!("[0000] {first}\n[0016] {second}"),
        format!("{SYSLOG} Rx len 19 {first}\n{SYSLOG} {second}\n{SYSLOG} 24 eNBs"),
        format!("S1AP PDU (19 bytes):\n{first}  .+......o.....p.\n{second}  .0.\ndone"),
        format!("Rx {first} {second} 19 bytes"),
        format!("len=19 data=0x{} id=4370", KILL.to_uppercase()),
        format!("a terminal has wrapped this: {}\n{}", &KILL[..15], &KILL[15..]),
    ];
    assert_gives_the_kill(logs, "skipped");
}

#[test]
fn a_time_that_looks_like_hex_is_not_taken_for_the_message() {
    let [first, second] = ROWS;
    let texts = [
        format!("17:22:29 {first}\n17:22:30 {second}"),
        format!("20 00 00 {first}\n20 00 01 {second}"),
        format!("20:00:00 {}", ROWS.join(" ").replace(' ', ":")),
        // As hex, this line is one message of the procedure 0x26 with a body of 0x16 bytes.
        format!("2026-12-16 17:22:29 {KILL}"),
    ];
    assert_gives_the_kill(texts, "skipped what stands beside the hex");
    assert_refused(&format!("17:22:29 {first} 02\n17:22:30 00"), "18 bytes of its 19");
    assert_refused(&format!("2026-12-15 17:22:29 {}", &KILL[..36]), "cut short");
    assert_refused(&format!("{SYSLOG} {first} 02 30\n{SYSLOG} 24 eNBs"), "18 bytes of its 19");
}

#[test]
fn dump_tools_and_source_code_are_read() {
    let texts = [
        "$ hexdump f\n0000000 2b00 0f00 0000 0002 006f 1102 0012 0070\n0000010 3002 0000\n0000013",
        "0000000 00 2b 00 0f 00 00 02 00 6f 00 02 11 12 00 70 00\n0000020 02 30 00\n0000023",
        "0000000 025400 007400 000000 000002 000157 010402 000022 000160\n0000020 030002 000000",
        "$ xxd f\n00000000: 002b 000f 0000 0200 6f00 0211 1200 7000  .+......o.....p.\n\
         00000010: 0230 00                                  .0.",
        "unsigned char pdu[19] = {\n0x00, 0x2b, 0x0, 0xf, 0x00, 0x00, 0x02, 0x00, /* .+ 00 */\n\
         0x6f, 0x00, 0x02, 0x11, 0x12, 0x00, 0x70, 0x00, // 0x10\n0x02, 0x30, 0x00 };",
        r"can't parse b'\x00+\x00\x0f\x00\x00\x02\x00o\x00\x02\x11\x12\x00p\x00\x020\x00'",
        "pdu = (b'\\0+\\0\\x0f\\0\\0\\2\\0o'\n       b\"\\0\\2\\21\\22\\0p\\0\\0020\\0\")",
    ];
    assert_gives_the_kill(texts, "");
}

#[test]
fn a_text_column_never_completes_a_message() {
    let rows = format!("x 0000  {}   .+......o.....p.\nx 0010  31 32  12", ROWS[0]);
    assert_refused(&rows, "18 bytes of its 19");
}

#[test]
fn a_frame_is_read_down_to_its_message() {
    for (name, said) in [
        ("tshark-ethernet", "headers (Ethernet, IPv4, SCTP)"),
        ("tshark-cooked", "headers (Linux cooked, IPv4, SCTP)"),
        ("tshark-cooked2-ipv6-udp", "headers (Linux cooked v2, IPv6, UDP, SCTP)"),
        ("tshark-raw-ip", "headers (IPv4, SCTP)"),
        ("tcpdump", "headers (IPv4, SCTP)"),
        ("tshark-vxlan", "84 bytes of unknown headers"),
        ("tshark-sctp-fragments", "a reassembled copy"),
        ("tshark-ip-fragments", "an IP fragment"),
    ] {
        assert_gives_the_kill([file(name)], said);
    }
}

#[test]
fn each_message_of_each_frame_is_shown_once() {
    let ran = paste(&file("tshark-several-frames"));
    assert_eq!((ran.code, ran.out), (0, shown(&[KILL, KILL, RESPONSE])));
    for said in ["(Ethernet, VLAN, IPv4, SCTP)", "without data (SACK)", "protocol (PPID 60)"] {
        assert!(ran.err.contains(said), "{}", ran.err);
    }
}

#[test]
fn a_fragment_gives_a_message_only_with_the_others_or_with_wiresharks_copy() {
    let frames = file("tshark-sctp-fragments");
    let (first, second) = frames.split_at(frames.find("Frame (").unwrap());
    assert_refused(first, "give all of its frames");
    assert_gives_the_kill([second], "skipped");
    assert_gives_the_kill([format!("{first}{}", second.split("Reass").next().unwrap())], "skipped");
}

#[test]
fn a_message_that_is_cut_short_does_not_hide_the_others() {
    let ran = paste(&format!("{SYSLOG} {}\n{SYSLOG} {KILL}\n{SYSLOG} {RESPONSE}", &RESPONSE[..30]));
    assert_eq!((ran.code, ran.out), (1, shown(&[KILL, RESPONSE])));
    assert!(ran.err.contains("line 1: a message is cut short: there are 15 bytes of its 24"));
    let [first, second] = ROWS;
    let ran = paste(&format!("{SYSLOG} {first}\n{SYSLOG} {first}\n{SYSLOG} {second}"));
    assert_eq!((ran.code, ran.out), (1, shown(&[KILL])));
    let frame = file("tshark-ethernet");
    assert_refused(&frame[..frame.find("0050").unwrap()], "a frame is cut short");
}

#[test]
fn two_readings_are_refused_with_the_way_to_decide() {
    // The second line is a Kill, and has just the length that the first line's last IE lacks.
    let lines = format!("{SYSLOG} 0001001a00000103e74013\n{SYSLOG} {KILL}");
    assert_refused(&lines, "Join the lines into one, or give line 2 alone");
    // The 30 that leads the second line is a byte, and the last zero padding, or it is a prefix.
    let lines = format!("x 19 {} 02\nx 30 00 00", ROWS[0]);
    assert_refused(&lines, "two readings");
    // The 20 is a line number and the Kill is cut short, or it is a byte of the Kill.
    assert_refused(&format!("x 19 {} 02\nx 20 00", ROWS[0]), "two readings");
    assert_refused(&format!("{KILL}0001"), "a message ends after 19 of these 21 bytes");
}

#[test]
fn text_without_a_message_is_refused_and_quoted_inertly() {
    assert_refused("\u{202e}no\x07 hex", r#"skipped line 1 ("\u{202e}no\u{7} hex")"#);
}
