use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use pwsgw_report::{Format, Row, Warning};

use crate::sample::*;

fn open(warning: &Warning, rows: &[Row]) -> Xlsx<Cursor<Vec<u8>>> {
    Xlsx::new(Cursor::new(written(Format::Xlsx, warning, rows))).unwrap()
}

/// Each row with its cells parted by bars. Text is in quotes, so that the types show.
fn sheet(warning: &Warning, rows: &[Row], name: &str) -> Vec<String> {
    let cell = |cell: &Data| match cell {
        Data::String(text) => format!("'{text}'"),
        Data::DateTime(time) => format!("{:?}", time.to_ymd_hms_milli()),
        other => other.to_string(),
    };
    let line = |row: &[Data]| row.iter().map(cell).collect::<Vec<_>>().join("|");
    let cells = open(warning, rows).worksheet_range(name).unwrap();
    cells.rows().map(|row| line(row).trim_end_matches('|').to_owned()).collect()
}

#[test]
fn cells_have_their_types() {
    let lines = sheet(&warning(), &rows(), "Cells");
    assert_eq!(lines.len(), 6);
    assert_eq!(
        lines[1],
        "'Ålvik, north'|'001-01/macro/1'|1|'001-01/256'|256|'001-01/7'|7|'stopped'|true|\
         (2026, 3, 1, 12, 0, 0, 290)|true|(2026, 3, 1, 12, 10, 0, 250)|10|'reported'|0||-33.5|151.25"
    );
    assert_eq!(lines[5], "|||'001-01/1024'|1024|||'failed'|false||false|||||'left out'");
}

#[test]
fn without_rows_there_is_the_heading_and_the_summary() {
    assert_eq!(open(&warning(), &[]).sheet_names(), ["Cells", "Summary"]);
    let lines = sheet(&warning(), &[], "Cells");
    assert!(lines.len() == 1 && lines[0].starts_with("'site'|'enb'|"), "{lines:?}");
}

#[test]
fn a_kept_value_is_a_number_only_if_that_loses_nothing() {
    let texts = ["-5", "2.25", "123456789012345", "007", "1.50", "1e3", "-0", "1234567890123456"];
    let others = others(&texts);
    let row = with(aired(1, 0), |row| row.others = &others);
    let line = &sheet(&with_columns(&texts), &[row], "Cells")[1];
    let expected = "|-5|2.25|123456789012345|'007'|'1.50'|'1e3'|'-0'|'1234567890123456'";
    assert!(line.ends_with(expected), "{line}");
}

#[test]
fn no_text_becomes_a_formula() {
    let others = others(&[HOSTILE]);
    let (warning, row) = hostile(&others);
    let rows = [row];
    for (name, times) in [("Cells", 3), ("Summary", 7)] {
        assert!(open(&warning, &rows).worksheet_formula(name).unwrap().is_empty());
        let cells = sheet(&warning, &rows, name).concat();
        assert_eq!(cells.matches(&format!("'{SHOWN}'")).count(), times, "{cells}");
    }
}

#[test]
fn text_is_cut_to_what_a_cell_holds() {
    let long = "a".repeat(40_000);
    let row = with(aired(1, 0), |row| row.site = Some(&long));
    let line = &sheet(&warning(), &[row], "Cells")[1];
    assert!(line.starts_with(&format!("'{}…'|", &long[..32_766])));
}

#[test]
fn the_summary_counts_sites_and_cells() {
    let lines = sheet(&warning(), &rows(), "Summary");
    for expected in [
        "'Message identifier'|4370",
        "'Received'|(2026, 3, 1, 12, 0, 0, 250)",
        "'Should have aired it'|3|4|1|1",
        "'Confirmed on air'|2|2|0.6666666666666666|0.5",
        "'First confirmation'|0.04|0.04",
        "'95 % confirmed'|'not reached'|'not reached'",
        "'left out'|1|2",
    ] {
        assert!(lines.iter().any(|line| line == expected), "{expected} is not in {lines:#?}");
    }
}

#[test]
fn a_partial_report_says_so_before_any_figure() {
    let partial = with(warning(), |it| it.partial = Some("member 1/2 is unheard".to_owned()));
    let line = &sheet(&partial, &rows(), "Summary")[1];
    assert!(line.starts_with("'Partial'|'This report is partial, because member 1/2"), "{line}");
    assert!(!sheet(&warning(), &rows(), "Summary").concat().contains("partial"));
}
