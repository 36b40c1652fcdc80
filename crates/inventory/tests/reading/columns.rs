//! Which column is read for what.

use crate::*;

#[test]
fn headings_may_have_any_case_spacing_and_unit() {
    let clean = read("enb_id;cell_id;tac;name;latitude;longitude\n4711;1;7;A;1.5;2.5");
    for headings in [
        " eNB ID ;Cell  ID;TAC;NAME;Latitude (°);Longitude [deg]",
        "ENODEB_ID;Cell Identity;Tracking Area Code (TAC);Site Name;lat;lng",
        "eNodeB;Local Cell ID;tac_dec;eNodeB Name;Lat (WGS84, deg);Long_DD",
    ] {
        assert_eq!(read(format!("{headings}\n4711;1;7;A;1.5;2.5")), clean, "{headings}");
    }
}

#[test]
fn the_exact_name_wins_and_the_synonym_is_kept() {
    let inventory = read("eNodeB ID,enb_id,TAC (hex),TAC,Site Name,name\n1,2,1A,26,A,B");
    assert_eq!((enb_ids(&inventory), tacs(&inventory)), (vec![2], vec![26]));
    assert_eq!(inventory.sites[0].details.name.as_deref(), Some("B"));
    assert_eq!(inventory.columns, ["eNodeB ID", "TAC (hex)", "Site Name"]);
}

#[test]
fn two_equally_good_columns_are_refused() {
    assert_refused("enb_id,eNB ID\n1,2", &["row 1, column B", "same thing as column A"]);
    assert_refused("ECI,ECGI\n257,258", &["row 1, column B", "same thing as column A"]);
}

#[test]
fn a_vague_heading_over_words_is_kept() {
    assert_eq!(read("eNodeB,ECI\nHill,1206017").columns, ["eNodeB"]);
}

#[test]
fn unknown_words_in_brackets_get_a_note() {
    assert_noted(&read("enb_id,TAC (planned)\n1,7"), "column B");
}

#[test]
fn a_column_of_kinds_is_read_only_if_all_are_kinds() {
    let kinds = read("enb_id,enb_type\n1,Macro\n2,HeNB\n3,Long Macro\n4,");
    let expected = ["001-01/macro/1", "001-01/macro/4", "001-01/home/2", "001-01/long_macro/3"];
    assert_eq!(enbs(&kinds), expected);
    let stated: Vec<_> = kinds.sites.iter().map(|site| site.is_kind_stated).collect();
    assert_eq!(stated, [true, false, true, true]);

    let models = read("enb_id,enb_type\n1,home\n2,rooftop");
    assert_eq!(enbs(&models), ["001-01/macro/1", "001-01/macro/2"]);
    assert_eq!(models.columns, ["enb_type"]);
    assert_noted(&models, "\"rooftop\"");
}

#[test]
fn values_without_a_heading_are_kept() {
    assert_eq!(read(",enb_id,,remark\n0,1,,").columns, ["Column A", "remark"]);
    assert_noted(&read("enb_id,name,\n1,Port, East"), "no heading in column C");
}

#[test]
fn half_of_a_pair_of_columns_is_refused() {
    assert_refused("enb_id,latitute,longitude\n1,2.5,3.5", &["column C", "no latitude"]);
    assert_refused("enb_id,mcc\n1,001", &["column B", "no mnc"]);
}

#[test]
fn a_file_without_an_id_column_shows_its_headings() {
    assert_refused("Site ID,TAC\n1,7", &["enb_id or cell_id", "\"Site ID\", \"TAC\""]);
}
