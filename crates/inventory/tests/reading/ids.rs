//! The notations of eNBs, cells, PLMNs and tracking areas.

use crate::*;

#[test]
fn an_enb_may_be_written_in_many_ways() {
    for id in [
        "4711",
        "004711",
        "0x1267",
        "1267h",
        "4711.0",
        "4711,00",
        "4,711",
        "4.711",
        "4 711",
        "4\u{A0}711",
        "4'711",
        "4,711.00",
        "'4711",
        "=\"4711\"",
        "\u{A0}4711 ",
        "4.711E+03",
        "001-01/macro/4711",
        "001-01/4711",
        "001-01-4711",
        "00101:4711",
        "1-1-4711",
        "001_01_0x1267",
    ] {
        assert_eq!(enbs(&read(format!("enb_id\n{id}\n"))), ["001-01/macro/4711"], "{id}");
    }
}

#[test]
fn what_is_no_enb_is_refused() {
    for id in ["-5", "47.5", "47,11", "1.2E+07", "1E5", "4.000", "268435456", "99999999999", "1-2"]
    {
        assert_refused(format!("enb_id;tac\n{id};7\n"), &["row 2, column A", id]);
    }
    assert_refused("enb_id\n001-01/short_macro/300000", &["18 bits"]);
    assert_refused("enb_id\n001014711\n001014712", &["digits of a PLMN"]);
}

#[test]
fn other_thousands_show_that_three_zeros_are_thousands() {
    assert_eq!(enb_ids(&read("enb_id\n4.000\n4.711")), [4000, 4711]);
}

#[test]
fn the_kind_is_the_first_that_fits() {
    let inventory = read("enb_id\n1048575\n1048576\n2097152");
    let expected = ["001-01/macro/1048575", "001-01/home/2097152", "001-01/long_macro/1048576"];
    assert_eq!(enbs(&inventory), expected);
    assert!(inventory.sites.iter().all(|site| !site.is_kind_stated));
}

#[test]
fn bare_hex_is_decided_for_the_whole_column() {
    assert_eq!(tacs(&read("enb_id,TAC (hex)\n1,10\n2,1E5")), [0x10, 0x1E5]);
    let plain = read("enb_id,tac\n1,0010\n2,1A2B\n3,00ff\n4,1E5");
    assert_eq!(tacs(&plain), [0x10, 0x1A2B, 0xFF, 0x1E5]);
    assert_noted(&plain, "read as hex");
    assert_eq!(tacs(&read("enb_id,tac\n1,10\n2,0x10")), [10, 16]);
}

#[test]
fn a_stray_letter_does_not_make_a_column_hex() {
    let ambiguous = ["row 4, column B", "not plainly hex"];
    assert_refused("enb_id,tac\n1,0010\n2,0011\n3,001B\n4,001B", &ambiguous);
    assert_refused("enb_id,cell_id\n1,A\n1,B\n1,C", &ambiguous);
    assert_refused("enb_id,TAC (dec)\n1,1\n2,2\n3,1A2B", &ambiguous);
    assert_refused("enb_id,TAC (hex)\n1,1A\n2,1.20E+04", &["row 3", "spreadsheet"]);
}

#[test]
fn padding_to_the_width_of_hex_gets_a_note() {
    let inventory = read("enb_id,tac\n1,0010\n2,0011");
    assert_eq!(tacs(&inventory), [10, 11]);
    assert_noted(&inventory, "read as decimal");
}

#[test]
fn a_cell_may_be_written_in_many_ways() {
    for id in [
        "1206017",
        "0x126701",
        "1,206,017",
        "1.206.017",
        "1 206 017",
        "001-01/1206017",
        "00101-1206017",
        "001-01-1206017",
        "4711-1",
        "4711/1",
        "001-01-4711-1",
        "00101-4711-1",
    ] {
        for file in [format!("ECI\n{id}"), format!("enb_id;cell_id\n4711;{id}")] {
            let inventory = read(&file);
            assert_eq!(enbs(&inventory), ["001-01/macro/4711"], "{file}");
            assert_eq!(ecis(&inventory), [1206017], "{file}");
            assert!(!inventory.sites[0].is_kind_stated);
        }
    }
}

#[test]
fn a_local_id_follows_the_bits_of_its_kind_of_enb() {
    let cell = |kind, id| format!("enb_id,enb_kind,cell_id\n4711,{kind},{id}");
    assert_eq!(ecis(&read(cell("macro", 255))), [4711 << 8 | 255]);
    assert_eq!(ecis(&read(cell("short", 1023))), [4711 << 10 | 1023]);
    assert_eq!(ecis(&read(cell("long", 127))), [4711 << 7 | 127]);
    assert_eq!(ecis(&read(cell("home", 4711))), [4711]);
    for (kind, id) in [("macro", 256), ("long", 128), ("long", 1206017), ("home", 1)] {
        assert_refused(cell(kind, id), &["row 2, column C", "not a cell of eNB"]);
    }
}

#[test]
fn an_eci_shows_the_kind_that_is_not_stated() {
    assert_eq!(enbs(&read("enb_id,cell_id\n4711,603009")), ["001-01/long_macro/4711"]);
    assert_refused("enb_id,cell_id\n4711,603009\n4711,2", &["row 2", "row 3", "kind"]);
}

#[test]
fn ids_in_one_row_must_agree() {
    assert_refused("enb_id,cell_id\n4712,1206017", &["not a cell of eNB 001-01/macro/4712"]);
    assert_refused("enb_id,cell_id\n4712,4711-1", &["names eNB 4711", "4712"]);
    assert_refused("plmn,enb_id\n001-02,001-01/1", &["names PLMN 001-01", "001-02"]);
}

#[test]
fn local_ids_without_an_enb_are_refused() {
    assert_refused("cell_id\n1\n2", &["row 2", "local cell id"]);
    assert_refused("enb_id,cell_id\n4711,1\n,2", &["row 3", "merged cells"]);
    assert_eq!(enb_ids(&read("cell_id\n1\n257")), [0, 1]);
}

#[test]
fn a_prefix_that_may_be_a_plmn_or_an_enb_is_refused() {
    let error = read_serving(&["262-01"], "cell_id\n26201-1").unwrap_err();
    assert!(error.to_string().contains("a PLMN or with an eNB"), "{error}");
    let pairs = read_serving(&["262-01"], "cell_id\n26201-1\n26202-1").unwrap();
    assert_eq!(enb_ids(&pairs), [26201, 26202]);
}

#[test]
fn a_plmn_gets_its_zeros_back_if_one_served_plmn_fits() {
    let plmn = |served: &[&str], file: &str| {
        read_serving(served, file).map(|it| it.sites[0].id.plmn.to_string()).ok()
    };
    for text in ["001-01", "00101", "001/01", "001 01", "101", "101.0", "1-1", "=\"00101\""] {
        let file = format!("enb_id,plmn\n1,{text}");
        assert_eq!(plmn(&["262-02", "001-01"], &file).as_deref(), Some("001-01"), "{text}");
    }
    assert_eq!(plmn(&["001-01"], "enb_id,mcc,mnc\n1,1,1").as_deref(), Some("001-01"));
    assert_eq!(plmn(&["315-010"], "enb_id,mcc,mnc\n1,315,10").as_deref(), Some("315-010"));
    assert_eq!(plmn(&["315-010"], "enb_id,plmn\n1,315-10").as_deref(), Some("315-10"));
    assert_eq!(plmn(&["001-01", "001-001"], "enb_id,mcc,mnc\n1,1,01").as_deref(), Some("001-01"));
    assert_eq!(plmn(&["001-01", "001-001"], "enb_id,mcc,mnc\n1,1,1"), None);
    assert_eq!(plmn(&["001-01"], "enb_id,mcc,mnc\n1,262,2"), None);
}

#[test]
fn an_assumed_or_foreign_plmn_gets_a_note() {
    let both = ["262-02", "001-01"];
    assert_noted(&read_serving(&both, "enb_id\n1").unwrap(), "taken to be in 262-02");
    assert!(read_serving(&both, "enb_id,plmn\n1,001-01\n2,").is_err());
    let foreign = read("enb_id,plmn\n1,262-02");
    assert_eq!(enbs(&foreign), ["262-02/macro/1"]);
    assert_noted(&foreign, "262-02, which the gateway does not serve");
}

#[test]
fn a_site_may_list_several_tacs() {
    for list in
        ["100,200", "200, 100", "100;200", "100 200", "100/200", "[100|0xC8]", "001-01/100 200"]
    {
        assert_eq!(tacs(&read(format!("enb_id\ttac\n1\t{list}"))), [100, 200], "{list}");
    }
    assert_refused("enb_id;cell_id;tac\n1;1;7 8", &["several TACs for one cell"]);
    assert_refused("enb_id;tac\n1;65536", &["65535"]);
    for range in ["7-9", "101-105", "10001-10005"] {
        assert_refused(format!("enb_id;tac\n1;{range}"), &["row 2, column B"]);
    }
}

#[test]
fn a_tac_with_a_comma_is_one_number_only_if_the_file_shows_it() {
    assert_refused("enb_id;tac\n1;12,345", &["one TAC or two"]);
    assert_eq!(tacs(&read("enb_id;tac\n4,711;12,345")), [12345]);
    assert_eq!(tacs(&read("enb_id;tac\n1;12,345\n2;1,007")), [12345, 1007]);
    assert_eq!(tacs(&read("cell_id;tac\n257;12,345")), [12345]);
    assert_eq!(tacs(&read("enb_id;tac\n1;12\u{A0}345")), [12345]);
}
