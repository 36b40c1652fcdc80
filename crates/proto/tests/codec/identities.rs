//! Identities as people write them.

use std::fmt::Display;
use std::str::FromStr;

use pwsgw_proto::{Cgi, EmergencyAreaId, GlobalEnbId, Plmn, Tai, WarningId};

fn reads<T: FromStr<Err: Display> + Display>(shown: &str, same: &[&str], refused: &[&str]) {
    for text in same.iter().chain([&shown]) {
        let read = text.parse::<T>().map(|it| it.to_string()).map_err(|error| error.to_string());
        assert_eq!(read.as_deref(), Ok(shown), "{text}");
    }
    for text in refused {
        let error = text.parse::<T>().err().unwrap_or_else(|| panic!("{text} was accepted"));
        assert!(error.to_string().contains(" is not a"), "{error}");
    }
}

#[test]
fn each_identity_has_one_form_and_reads_the_usual_others() {
    reads::<Plmn>(
        "001-01",
        &["001/01", "00101", " 001 01 "],
        &["", "1-1", "001-1", "001-0001", "00a-01"],
    );
    reads::<Tai>(
        "001-01/7",
        &["00101:0x7", "001/01/7", "001-01-7"],
        &["001-01", "7", "001-01/65536"],
    );
    reads::<Cgi>("001-01/268435455", &["001-01/0xFFFFFFF"], &["001-01/268435456", "001-01/-1"]);
    reads::<EmergencyAreaId>("16777215", &["0xffffff"], &["16777216", "x"]);
    reads::<WarningId>("4370/12288", &["0x1112/0x3000"], &["4370", "65536/1", "1/65536"]);
    reads::<GlobalEnbId>(
        "001-01/macro/0",
        &["001-01/0", "001/01/Macro/0"],
        &["001-01/pico/1", "0"],
    );
    reads::<GlobalEnbId>(
        "001-01/short_macro/262143",
        &["001-01/short/262143", "00101:short-macro:0x3ffff"],
        &["001-01/short/262144", "001-01/1048576"],
    );
}

#[test]
fn a_leading_zero_makes_another_mnc() {
    assert_eq!("315-10".parse(), Ok(Plmn([0x13, 0xf5, 0x01])));
    assert_eq!("315-010".parse(), Ok(Plmn([0x13, 0x05, 0x01])));
    assert_eq!(Plmn([0x13, 0x05, 0x01]).to_string(), "315-010");
}

#[test]
fn a_cell_begins_with_the_bits_of_its_enb() {
    for (kind, first, last) in
        [("macro", 256, 511), ("home", 1, 1), ("short", 1024, 2047), ("long", 128, 255)]
    {
        let cells = format!("001-01/{kind}/1").parse::<GlobalEnbId>().unwrap().cells();
        assert_eq!((cells.start().id, cells.end().id), (first, last), "{kind}");
    }
}
