//! Latitudes and longitudes.

use crate::*;

fn file(latitude: &str, longitude: &str) -> String {
    format!("enb_id;latitude;longitude\n1;{latitude};{longitude}\n")
}

#[test]
fn a_position_may_be_written_in_many_ways() {
    for (latitude, longitude) in [
        ("52.5", "-13.2625"),
        ("+52,5", "\u{2212}13,2625"),
        ("52.5° N", "W 13.2625°"),
        ("5.25E+01", "'-13.2625"),
        ("52°30'N", "13°15'45\"W"),
        ("N52° 30′ 0″", "13º15’45''w"),
        ("52 30 0,0", "-13:15:45"),
        ("52-30-00N", "13°15.75' W"),
    ] {
        let (north, east) = position(&read(file(latitude, longitude)).sites[0].details).unwrap();
        assert!((north - 52.5).abs() + (east + 13.2625).abs() < 1e-9, "{latitude} {longitude}");
    }
}

#[test]
fn the_sign_holds_for_less_than_a_degree() {
    assert_eq!(position(&read(file("-0°30'", "0°30'W")).sites[0].details), Some((-0.5, -0.5)));
}

#[test]
fn a_heading_may_name_the_hemisphere() {
    let inventory = read("enb_id,Lat (°S),Lon (°W)\n1,33.5,70.5");
    assert_eq!(position(&inventory.sites[0].details), Some((-33.5, -70.5)));
}

#[test]
fn empty_and_zero_are_no_position() {
    for nothing in ["", "0", "0,0", "n/a", "NULL", "-"] {
        assert_eq!(read(file(nothing, nothing)).sites[0].details.position, None, "{nothing}");
    }
}

#[test]
fn a_doubtful_latitude_is_refused() {
    for latitude in
        ["91", "52520008", "52.520.008", "52 E", "-52 N", "52°61'", "52.5 30", "inf", "12-05-24"]
    {
        assert_refused(file(latitude, "13"), &["row 2, column B", latitude, "not a latitude"]);
    }
    assert_refused(format!("{}2;1;1", file("52", "")), &["row 2, column C", "half"]);
}
