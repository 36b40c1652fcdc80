//! `decode`.

use crate::{finish, pwsgw, run};

/// Write-Replace Warning Response: 4370, serial 0x3000, accepted.
const RESPONSE: &str = "20000014000003000500021112000b000230000001000100";
/// S1AP Kill Request for the same warning.
const KILL: &str = "002b000f000002006f00021112007000023000";

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

#[test]
fn the_protocol_is_recognised() {
    let ran = run(&["decode", RESPONSE]);
    assert_eq!(ran.code, 0);
    assert!(ran.out.starts_with("SBc-AP Write-Replace Warning Response"), "{}", ran.out);
    assert!(ran.out.contains("4370 (") && ran.out.contains("12288"), "{}", ran.out);
    assert!(run(&["decode", KILL]).out.starts_with("S1AP Kill Request"));
}

#[test]
fn hex_is_taken_however_it_was_pasted() {
    let expected = run(&["decode", KILL]).out;
    let octets: Vec<String> = bytes(KILL).iter().map(|byte| format!("{byte:02X}")).collect();
    let words: Vec<&str> =
        ["decode"].into_iter().chain(octets.iter().map(String::as_str)).collect();
    assert_eq!(run(&words).out, expected);
    let inputs: [Vec<u8>; 5] = [
        octets.join(":").into(),
        format!("0x{}\r\n", octets.join(",\r\n0x")).into(),
        format!("0000   {}\n0010   {}\n", octets[..16].join(" "), octets[16..].join(" ")).into(),
        format!("\u{feff}{KILL}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        bytes(KILL),
    ];
    for input in inputs {
        assert_eq!(finish(&mut pwsgw(&["decode"]), &input).out, expected);
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, input).unwrap();
        assert_eq!(run(&["decode", "--file", file.path().to_str().unwrap()]).out, expected);
    }
}

#[test]
fn several_messages_are_shown_in_turn() {
    let expected = [RESPONSE, KILL].map(|hex| run(&["decode", hex]).out).join("\n");
    let wrapped = format!("{}\n{}\n\n{KILL}", &RESPONSE[..20], &RESPONSE[20..]);
    for input in [format!("{RESPONSE}\n{KILL}\n"), wrapped] {
        assert_eq!(finish(&mut pwsgw(&["decode"]), input.as_bytes()).out, expected);
    }
}

#[test]
fn bad_input_gets_its_cause() {
    for (hex, said) in [("00zz", "'z'"), ("002", "odd"), (&KILL[..20], "10 bytes"), ("", "no hex")]
    {
        let ran = run(&["decode", hex]);
        assert_eq!((ran.code, ran.out.as_str()), (1, ""));
        assert!(ran.err.contains(said), "{}", ran.err);
    }
}
