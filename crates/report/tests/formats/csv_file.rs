use pwsgw_report::{Format, Row, Warning};

use crate::sample::*;

fn records(warning: &Warning, rows: &[Row]) -> Vec<Vec<String>> {
    let file = written(Format::Csv, warning, rows);
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&file[..]);
    reader.into_records().map(|it| it.unwrap().iter().map(String::from).collect()).collect()
}

fn site_as_written(site: &str) -> String {
    records(&warning(), &[with(aired(1, 0), |row| row.site = Some(site))])[1][0].clone()
}

#[test]
fn each_row_has_its_values_under_one_heading() {
    let lines: Vec<_> = records(&warning(), &rows()).iter().map(|it| it.join("|")).collect();
    let expected = [
        "site|enb|enb_id|cell|cell_id|tai|tac|state|confirmed|confirmed_at|stopped|stopped_at|\
         broadcasts|broadcasts_source|broadcasts_missed|reason|latitude|longitude",
        "Ålvik, north|001-01/macro/1|1|001-01/256|256|001-01/7|7|stopped|true|\
         2026-03-01T12:00:00.290Z|true|2026-03-01T12:10:00.250Z|10|reported|0||-33.5|151.25",
        "|001-01/macro/1|1|001-01/257|257|001-01/7|7|failed|false||false|||||left out|-33.5|151.25",
        "Ålvik, north|001-01/macro/2|2|001-01/512|512|001-01/7|7|silent|true|\
         2026-03-01T12:00:00.290Z|false||10|estimated|0|no answer to the Stop|-33.5|151.25",
        "|001-01/macro/3|3|||001-01/7 001-01/8||missing|false||false|||||not connected||",
        "|||001-01/1024|1024|||failed|false||false|||||left out||",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn without_rows_there_is_a_byte_order_mark_and_the_heading() {
    let file = text(Format::Csv, &warning(), &[]);
    assert!(file.starts_with("\u{feff}\"site\",") && file.ends_with(",\"longitude\"\r\n"));
    assert_eq!(file.lines().count(), 1);
}

#[test]
fn no_text_becomes_a_formula() {
    let others = others(&[HOSTILE]);
    let (warning, row) = hostile(&others);
    let records = records(&warning, &[row]);
    let defused = format!("'{SHOWN}");
    assert_eq!([&records[1][0], &records[1][15], &records[1][18]], [&defused; 3]);
    assert_eq!(records[0][18], defused.replace('\n', " "));
    for formula in ["+1", "-1+2", "@SUM(A1)", " =1", "-inf", "-"] {
        assert_eq!(site_as_written(formula), format!("'{formula}"));
    }
}

#[test]
fn no_formula_appears_where_semicolons_split_the_fields() {
    assert_eq!(site_as_written("a;=1;\"\"=2\n@3; b"), "a;'=1;'\"\"=2\n'@3; b");
}

#[test]
fn negative_numbers_stay_numbers() {
    let others = others(&["-5", "-0.50", "007"]);
    let row = with(aired(1, 0), |row| row.others = &others);
    let file = text(Format::Csv, &with_columns(&["a", "b", "c"]), &[row]);
    assert!(file.ends_with(",-33.5,151.25,-5,-0.50,007\r\n"), "{file}");
}

#[test]
fn text_is_cut_to_what_a_cell_holds() {
    let longest = "é".repeat(32_767);
    assert_eq!(site_as_written(&longest), longest);
    assert_eq!(site_as_written(&"🌊".repeat(20_000)), "🌊".repeat(16_383) + "…");
}

#[test]
fn headings_are_made_unique() {
    let warning = with_columns(&["Site", "owner", "owner", "owner_2", "", " ", "feature"]);
    let records = records(&warning, &[aired(1, 0)]);
    let expected = ["Site_2", "owner", "owner_2", "owner_2_2", "column", "column_2", "feature_2"];
    assert_eq!(records[0][18..], expected);
    assert_eq!(records[1][18..], [""; 7]);
}
