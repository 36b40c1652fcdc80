//! How rows become sites and cells.

use crate::*;

#[test]
fn a_site_takes_its_details_from_its_cells_in_any_order() {
    let headings = "enb_id,cell_id,tac,name,lat,lon,region,azimuth";
    let (first, second) = ("4711,1,8,A,1.5,2.5,North,0", "4711,2,7,B,3.5,4.5,North,120");
    let inventory = read(format!("{headings}\n{second}\n{first}"));
    assert_eq!(inventory, read(format!("{headings}\n{first}\n{second}\n{first}")));
    assert_eq!((ecis(&inventory), tacs(&inventory)), (vec![1206017, 1206018], vec![7, 8]));

    let site = &inventory.sites[0];
    assert_eq!(site.details.name.as_deref(), Some("A"));
    assert_eq!(position(&site.details), Some((1.5, 2.5)));
    assert_eq!(*site.details.others, ["North".into(), "".into()]);
    let cell = &site.cells[1];
    assert_eq!(cell.tai, "001-01/7".parse().ok());
    assert_eq!(cell.details.name.as_deref(), Some("B"));
    assert_eq!(*cell.details.others, ["North".into(), "120".into()]);
}

#[test]
fn a_site_name_wins_over_the_name_of_a_cell() {
    let inventory = read("cell_id,name,Site Name\n257,Hill-1,Hill\n258,,Hill");
    let site = &inventory.sites[0];
    assert_eq!(inventory.columns, ["name"]);
    assert_eq!(site.cells[0].details.name.as_deref(), Some("Hill"));
    assert!(site.cells[1].details.others.is_empty() && site.details.others.is_empty());
}

#[test]
fn a_site_may_be_repeated_with_another_tac() {
    let inventory = read("enb_id,tac,name\n1,8,A\n1,7,\n1,8,A");
    assert_eq!((enb_ids(&inventory), tacs(&inventory)), (vec![1], vec![7, 8]));
}

#[test]
fn a_site_needs_no_cell_in_a_file_by_cell() {
    let inventory = read("enb_id,cell_id\n1,1\n2,");
    assert_eq!((enb_ids(&inventory), ecis(&inventory)), (vec![1, 2], vec![257]));
}

#[test]
fn rows_that_contradict_each_other_are_both_named() {
    assert_refused("cell_id,tac\n257,7\n258,7\n257,8", &["row 4, column B", "\"7\" in row 2"]);
    assert_refused("cell_id,band\n257,3\n257,7", &["row 3", "row 2", "cell 001-01/257"]);
    assert_refused("enb_id,name\n1,A\n1,B", &["row 3", "row 2", "eNB 001-01/macro/1"]);
    let two_owners = "enb_id,enb_kind,cell_id\n1,macro,257\n257,home,257";
    assert_refused(two_owners, &["row 3", "also a cell of eNB 001-01/macro/1 in row 2"]);
}

#[test]
fn rows_that_are_valid_and_likely_wrong_give_a_note() {
    assert_noted(&read("enb_id,tac\n1,7\n2,\n3,\n"), "Row 3 has no TAC in column B");
    assert_noted(&read("enb_id,lat,lon,note,owner\n1,52,52,13,40\n"), "whole degrees");
    assert_eq!(read("enb_id,tac,lat,lon\n1,7,52,13\n2,7,52.5,13\n").notes, [""; 0]);
}
