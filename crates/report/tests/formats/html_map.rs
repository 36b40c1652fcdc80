use pwsgw_report::Row;

use crate::html_page::{assert_has, page};
use crate::sample::*;

fn sites_at<'a>(positions: impl IntoIterator<Item = (f64, f64)>) -> Vec<Row<'a>> {
    let site = |(enb, position)| with(aired(enb, 0), |row| row.position = Some(position));
    (0..).zip(positions).map(site).collect()
}

/// What stands between the first `open` and the next `close`.
fn between<'a>(text: &'a str, open: &str, close: &str) -> &'a str {
    text.split_once(open).unwrap().1.split_once(close).unwrap().0
}

/// Where the marks of a class are on the map.
fn marks(page: &str, class: &str) -> Vec<[f64; 2]> {
    let path = between(page, &format!("<path class=\"{class}\" style"), "/>");
    let place = |mark: &str| {
        let (x, y) = mark.split_once('m').unwrap().0.split_once(' ').unwrap();
        [x.parse().unwrap(), y.parse().unwrap()]
    };
    path.split('M').skip(1).map(place).collect()
}

#[test]
fn a_site_has_one_mark_for_all_its_cells() {
    let rows = [failed(1, 0), failed(1, 1), aired(2, 0), failed(2, 1)];
    let page = page(&warning(), &rows);
    let counts = ["confirmed", "partial", "failed"].map(|class| marks(&page, class).len());
    assert_eq!(counts, [0, 1, 1]);
    assert_has(
        &page,
        &["Confirmed: 0<", "exceptions: 1<", "Failed: 1<", "Every site has a position"],
    );
}

#[test]
fn the_map_says_which_sites_it_lacks() {
    assert_has(&page(&warning(), &rows()), &["1 site has no position"]);
    let nowhere = [with(aired(1, 0), |row| row.position = None)];
    assert_has(&page(&warning(), &nowhere), &["No site has a position, so there is no map."]);
    let expected = ["so the map has only the warning area", "class=\"area\" d=\"M"];
    assert_has(&page(&circle((1.0, 2.0), 5.0), &nowhere), &expected);
}

#[test]
fn distances_are_true_in_the_far_north_and_across_the_antimeridian() {
    // The second is 10 km east of the first, and the third 10 km north.
    let page = page(&warning(), &sites_at([(70.0, 179.9), (70.0, -179.837), (70.09, 179.9)]));
    let [corner, east, north] = marks(&page, "confirmed")[..] else { panic!("{page}") };
    let bar: f64 = between(between(&page, "class=\"scale\"", "/>"), "h", "v").parse().unwrap();
    assert_has(&page, &[">179.9° E<", ">180.0°<", ">179.9° W<", ">70.04° N<", ">2 km<"]);
    for units in [east[0] - corner[0], corner[1] - north[1]] {
        assert!((units / bar * 2.0 - 10.0).abs() < 0.05, "{units} for a bar of {bar}");
    }
}

#[test]
fn a_site_at_the_centre_of_a_circle_is_in_the_middle_of_the_map() {
    let page = page(&circle((0.0, -179.99), 30.0), &sites_at([(0.0, -179.99)]));
    assert_eq!(marks(&page, "confirmed"), [[320.0, 270.0]]);
}

#[test]
fn a_crowd_is_thinned_without_losing_the_site_that_failed() {
    let crowd = (0..5000).map(|n| (50.0 + f64::from(n) * 1e-6, 8.0));
    let mut rows = sites_at(crowd.chain([(55.0, 9.0)]));
    rows.push(with(failed(9000, 0), |row| row.position = Some((50.0, 8.0))));
    let page = page(&warning(), &rows);
    assert!(marks(&page, "confirmed").len() <= 3);
    assert_eq!(marks(&page, "failed").len(), 1);
    assert_has(&page, &["Confirmed: 5,001<", "share a mark"]);
}
