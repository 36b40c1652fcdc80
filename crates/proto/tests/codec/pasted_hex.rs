//! Hex as it comes out of logs, source code, Wireshark and dump tools.

use pwsgw_proto::text::{HexError, parse_hex};

use crate::wire::bytes;

#[test]
fn separators_and_prefixes_do_not_matter() {
    for text in [
        "0000000B",
        "\u{feff}00 00\r\n00\t0b\n",
        "00:00:00:0b",
        "0x0000000b",
        "0000 000b",
        "{ 0x0, 0x00, 0X00, 0xb };",
        r#""\x00\x00\x00\x0b""#,
    ] {
        assert_eq!(parse_hex(text), Ok(vec![0, 0, 0, 11]), "{text}");
    }
}

#[test]
fn a_dump_loses_its_offsets_and_its_text_column() {
    let wireshark = "0000   61 62 20 63 64 20 00 01 02 03 04 05 06 07 08 09   ab cd ..........\n\
                     0010   61 62                                             ab\n";
    let hexdump = "00000000  61 62 20 63 64 20 00 01  02 03 04 05 06 07 08 09  |ab cd ..........|\n\
                   00000010  61 62                                             |ab|\n00000012\n";
    let xxd = "00000000: 6162 2063 6420 0001 0203 0405 0607 0809  ab cd ..........\n\
               00000010: 6162                                     ab\n";
    let tcpdump = "\t0x0000:  6162 2063 6420 0001 0203 0405 0607 0809\n\t0x0010:  6162\n";
    let wide = "0000: 61 62 20 63 64 20 00 01 02 03 04 05 06 07 08 09 61 62";
    for dump in [wireshark, hexdump, xxd, tcpdump, wide] {
        assert_eq!(parse_hex(dump), Ok(bytes("616220636420 00010203040506070809 6162")), "{dump}");
    }
}

#[test]
fn what_is_not_hex_is_refused_with_the_reason() {
    assert_eq!(parse_hex(" \n"), Err(HexError::Empty));
    assert_eq!(parse_hex("00 1"), Err(HexError::Odd(3)));
    assert_eq!(parse_hex("00\n0g"), Err(HexError::NotHex { found: 'g', line: 2 }));
}
