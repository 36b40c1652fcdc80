//! Separators, encodings, and what stands around the table.

use crate::*;

const CLEAN: &str = "enb_id,tac,name,latitude,longitude,region\n\
                     4711,7,Mühlberg Süd,52.52,13.405,Nord\n\
                     4712,8,Große Höhe,-33.87,151.21,Süd\n";

#[track_caller]
fn assert_same(content: impl AsRef<[u8]>) {
    let (inventory, clean) = (read(content), read(CLEAN));
    assert_eq!((inventory.sites, inventory.columns), (clean.sites, clean.columns));
}

#[test]
fn a_clean_file_gives_its_sites() {
    let inventory = read(CLEAN);
    assert_eq!(enbs(&inventory), ["001-01/macro/4711", "001-01/macro/4712"]);
    assert_eq!((tacs(&inventory), ecis(&inventory)), (vec![7, 8], vec![]));
    assert_eq!(inventory.columns, ["region"]);
    assert!(inventory.notes.is_empty());
    let details = &inventory.sites[0].details;
    assert_eq!(details.name.as_deref(), Some("Mühlberg Süd"));
    assert_eq!(position(details), Some((52.52, 13.405)));
    assert_eq!(*details.others, ["Nord".into()]);
}

#[test]
fn any_separator_and_line_end_gives_the_same() {
    for separator in [";", "\t", "|", " ; ", ":", "~"] {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            assert_same(CLEAN.replace(',', separator).replace('.', ",").replace('\n', end));
        }
    }
    assert_same(format!("sep=!\n{}", CLEAN.replace(',', "!")));
    assert_eq!(tacs(&read("enb_id tac\n1 7\n2 8")), [7, 8]);
}

#[test]
fn any_encoding_gives_the_same() {
    for text in [CLEAN.to_owned(), format!("\u{FEFF}{CLEAN}")] {
        assert_same(&text);
        assert_same(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_same(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    assert_same(encoding_rs::WINDOWS_1252.encode(CLEAN).0);
    assert_same(CLEAN.replace('ü', "u\u{308}").replace(' ', "\u{A0}").replace("4711", "４７１１"));
}

#[test]
fn a_code_page_is_guessed_with_a_note() {
    for (encoding, name) in [
        (encoding_rs::WINDOWS_1251, "Москва Северный вокзал"),
        (encoding_rs::SHIFT_JIS, "東京タワーの基地局"),
    ] {
        let inventory = read(encoding.encode(&format!("enb_id;name\n1;{name}\n")).0);
        assert_eq!(inventory.sites[0].details.name.as_deref(), Some(name));
        assert_noted(&inventory, encoding.name());
    }
}

#[test]
fn what_stands_around_the_table_is_skipped() {
    let (headings, rows) = CLEAN.split_once('\n').unwrap();
    for above in ["Plan; all; of 2027\n\n", "Type,eNB\nCount,2\n,,,\n", "# enb_id, tac\n", "2027\n"]
    {
        assert_same(format!("{above}{CLEAN}"));
    }
    for below in
        ["Total: 2", "Total,,,,,", ",,Total,,,", "(2 rows)", "Exported by Kim, 2027", "\x1A"]
    {
        assert_same(format!("{CLEAN}\n{below}"));
    }
    assert_same(format!("{headings}\n,,,deg,deg,\n---,---\n{rows}\n\u{FEFF}{CLEAN}"));
    assert_same(CLEAN.lines().map(|line| format!(",{line},,\n,,\n")).collect::<String>());
    assert_same(format!("{headings}\n{}", rows.replace('\n', ",\n")));
}

#[test]
fn a_row_that_is_commented_out_gets_a_note() {
    let inventory = read("enb_id,tac\n#1,7\n2,8\n");
    assert_eq!(enb_ids(&inventory), [2]);
    assert_noted(&inventory, "Row 2 (\"#1\")");
    assert_refused("enb_id,tac\n#N/A,7\n2,8\n", &["row 2, column A"]);
}

#[test]
fn a_total_is_not_a_site() {
    assert_eq!(enb_ids(&read("name,enb_id\nA,10\nB,20\nTotal,2\n")), [10, 20]);
    assert_eq!(enb_ids(&read("name,enb_id\nA,10\nB,20\nSum,30\n")), [10, 20]);
    assert_eq!(enb_ids(&read("name,enb_id\nTotal,10\nB,20\n")), [10, 20]);
    assert_refused("name,enb_id\nA,10\nTotal,77\n", &["row 3", "an id or a total"]);
}

#[test]
fn a_bad_last_row_is_not_a_footer() {
    for last in ["47l2", "eNB 4712", "4712 old", ",Hill Top", "to do,Hill Top"] {
        assert_refused(format!("enb_id,name\n4711,A\n{last}\n"), &["row 3, column A"]);
    }
}

#[test]
fn data_above_the_headings_is_refused() {
    assert_refused("4711,7\nenb_id,tac\n4712,8\n", &["row 1", "headings are below it"]);
}

#[test]
fn a_separator_without_quotes_does_not_shift_columns() {
    assert_refused("enb_id,lat,lon\n1,52,5,13,4\n", &["row 2, column B", "decimal comma"]);
    assert_refused("enb_id,lat,lon,a,b\n1,52,5,13,4,,\n", &["row 2", "decimal comma"]);
    assert_refused("enb_id,lat,lon,,\n1,52,5,13,4\n", &["row 2", "decimal comma"]);
    assert_refused("enb_id,lat,lon,a,b\n1,52,5,13,4\n2\n", &["row 2", "decimal comma"]);
    assert_refused("enb_id,name,a\n1,Hill,\n2,Port, East,\n", &["row 3", "4 fields"]);
    assert_refused("enb_id,tac\n4,711,7\n", &["row 2, column C", "3 fields"]);
}

#[test]
fn a_short_last_row_gets_a_note() {
    assert_noted(&read("enb_id,tac,name\n1,17,A\n2,1"), "may be cut off");
}

#[test]
fn an_open_quote_does_not_swallow_rows() {
    let unclosed = ["row 2, column B (\"name\")", "not closed"];
    assert_refused("enb_id,name\n1,\"A\n2,B\n3,C\n", &unclosed);
    assert_refused("enb_id,name\n1,\"A\n2,\"B\"\n3,C\n", &unclosed);
    assert_refused("enb_id,name,tac\n1,\"A,7", &unclosed);
    assert_refused("enb_id,name\n1,\"A\n2,Dish 5\"\n3,C\n", &["row 2", "whole rows"]);
}

#[test]
fn quotes_keep_separators_and_lines_in_a_value() {
    let inventory = read("enb_id,name,tac\r\n1,\"A, \"\"B\"\"\r\nC\" ,7\r\n2, \"D\",8");
    let names: Vec<_> = inventory.sites.iter().map(|it| it.details.name.as_deref()).collect();
    assert_eq!(names, [Some("A, \"B\"\nC"), Some("D")]);
}

#[test]
fn rows_are_numbered_as_in_an_editor() {
    for end in ["\n", "\r\n", "\r"] {
        let text = "\nTitle\n\nenb_id,name\n1,\"A\nB\"\n\n\nx,C\n".replace('\n', end);
        assert_refused(text, &["row 9, column A (\"enb_id\"): \"x\" is not a whole number"]);
    }
}
