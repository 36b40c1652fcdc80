//! Files that are no export, or are too large.

use std::path::Path;

use proptest::prelude::*;
use rustix::fs::{CWD, FileType, Mode};

use crate::*;

const HEADING: &str = r#"<row><c t="str"><v>enb_id</v></c></row>"#;

fn refusal(path: &Path) -> String {
    pwsgw_inventory::read(path, &["001-01".parse().unwrap()]).unwrap_err().to_string()
}

#[test]
fn what_is_no_export_is_named() {
    assert_refused("", &["empty"]);
    assert_refused("\u{FEFF}\r\n,,\r\n", &["empty"]);
    assert_refused("enb_id,tac\n", &["no rows below"]);
    assert_refused(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", &["old .xls"]);
    assert_refused(b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\0\x01", &["not text"]);
}

#[test]
fn only_a_regular_file_of_bounded_size_is_opened() {
    let folder = tempfile::tempdir().unwrap();
    let [missing, pipe, huge] = ["missing", "pipe", "huge"].map(|name| folder.path().join(name));
    rustix::fs::mknodat(CWD, &pipe, FileType::Fifo, Mode::RUSR, 0).unwrap();
    std::fs::File::create(&huge).unwrap().set_len(1 << 30).unwrap();
    assert!(refusal(folder.path()).contains("a directory"));
    assert!(refusal(&pipe).contains("a pipe"));
    assert!(refusal(&huge).contains("larger than 256 MiB"));
    assert!(refusal(&missing).starts_with(&format!("{}: the file cannot", missing.display())));
}

#[test]
fn twenty_faults_are_shown_and_the_rest_counted() {
    let error = read_serving(&["001-01"], format!("enb_id\n{}", "x\n".repeat(50))).unwrap_err();
    let message = error.to_string();
    let lines: Vec<_> = message.lines().collect();
    assert_eq!((lines.len(), lines[21]), (22, "  and 30 more"));
    assert!(lines[20].starts_with("  row 21, column A"));
}

#[test]
fn an_endless_row_is_refused() {
    assert_refused(format!("enb_id,tac\n1{}", ",".repeat(20_000)), &["16384 columns"]);
    assert_refused(format!("enb_id\n\"{}", "1\n".repeat(600_000)), &["row 2", "1 MiB"]);
}

#[test]
fn a_far_cell_costs_no_dense_range() {
    let far =
        r#"<row r="1048576"><c r="A1048576"><v>7</v></c><c r="XFD1048576"><v>1</v></c></row>"#;
    let inventory = read(xlsx::workbook(&format!("{HEADING}{far}"), "", ""));
    assert_eq!((enb_ids(&inventory), inventory.columns), (vec![7], vec!["Column XFD".into()]));

    let many = "<row><c><v>1</v></c></row>".repeat(2000);
    assert_refused(xlsx::workbook(&format!("{HEADING}{many}{far}"), "", ""), &["32000000 fields"]);
}

#[test]
fn styles_that_would_multiply_in_memory_are_refused() {
    let font = format!(r#"<fonts><font><name val="{}"/></font></fonts>"#, "x".repeat(10_000));
    assert_refused(xlsx::workbook(HEADING, "", &font), &["too large when unpacked"]);
}

const PIECES: [&str; 32] = [
    ",",
    ";",
    "\n",
    "\r",
    "\"",
    "'",
    " ",
    "\u{A0}",
    "-",
    "/",
    ".",
    "0",
    "1",
    "000",
    "4711",
    "001-01",
    "268435455",
    "0x",
    "E",
    "h",
    "ü",
    "°",
    "macro",
    "home",
    "Total",
    "#",
    "=",
    "(",
    "enb_id",
    "tac",
    "\n1,1,",
    "\u{FEFF}",
];

proptest! {
    #[test]
    fn any_text_gives_sorted_sites_or_a_message(
        headings in prop::sample::subsequence(
            vec!["enb_id", "cell_id", "tac", "plmn", "enb_kind", "lat,lon", "mcc,mnc"], 1..4),
        pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..12),
    ) {
        match read_serving(&["001-01"], format!("{}\n{}", headings.join(","), pieces.concat())) {
            Ok(inventory) => {
                prop_assert!(inventory.sites.is_sorted_by(|a, b| a.id < b.id));
                for site in &inventory.sites {
                    prop_assert!(site.cells.iter().all(|it| site.id.cells().contains(&it.cgi)));
                }
            }
            Err(error) => prop_assert!(error.to_string().lines().count() <= 22),
        }
    }
}
