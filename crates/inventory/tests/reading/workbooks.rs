//! Workbooks of other writers, which `files/write.py` makes.

use crate::*;

#[test]
fn typed_cells_and_formulas_read_like_text() {
    let inventory = read(include_bytes!("files/typed.xlsx"));
    let csv = read(
        "enb_id,tac,name,lat,lon,On air,Shared\n\
         4711,7,Mühlberg,52.520008,13.404954,2024-03-01,TRUE\n\
         4712,26,Hafen,52.5,-13.25,2023-11-20T08:30:00,",
    );
    assert_eq!(inventory.notes, ["Hidden sheets are not read: \"Last year\"."]);
    assert_eq!((inventory.sites, inventory.columns), (csv.sites, csv.columns));
}

#[test]
fn two_sheets_with_ids_are_refused() {
    assert_refused(include_bytes!("files/two-sheets.xlsx"), &["\"North\", \"South\"", "hide"]);
}

#[test]
fn what_a_spreadsheet_has_damaged_is_refused() {
    assert_refused(
        include_bytes!("files/damaged.xlsx"),
        &[
            "sheet \"Plan\"",
            "row 2, column A (\"enb_id\"): \"4.711\" is not a whole number",
            "row 3, column B (\"TAC (hex)\"): \"\" is a formula without a result",
            "row 4, column B (\"TAC (hex)\"): \"1200\" is stored as a number",
            "row 5, column A (\"enb_id\"): \"4711-01-01\"",
            "row 5, column B (\"TAC (hex)\"): \"#N/A\"",
        ],
    );
}

#[test]
fn a_workbook_that_is_cut_off_is_refused() {
    assert_refused(&include_bytes!("files/typed.xlsx")[..3000], &["damaged"]);
}
