use std::f64::consts::PI;

use pwsgw_proto::text::is_unprintable;
use pwsgw_report::{Format, Row, Warning};
use serde_json::{Value, from_value, json};

use crate::sample::*;

const EARTH_RADIUS_KM: f64 = 6371.0088;

type Ring = Vec<[f64; 2]>;

fn features(warning: &Warning, rows: &[Row]) -> Vec<Value> {
    let collection: Value =
        serde_json::from_slice(&written(Format::Geojson, warning, rows)).unwrap();
    assert_eq!(collection["type"], "FeatureCollection");
    collection["features"].as_array().unwrap().clone()
}

/// Those of the first shape, each checked against RFC 7946 3.1.6.
fn rings(warning: &Warning) -> Vec<Ring> {
    let geometry = features(warning, &[])[0]["geometry"].clone();
    let coordinates = geometry["coordinates"].clone();
    let polygons = if geometry["type"] == "Polygon" { json!([coordinates]) } else { coordinates };
    let rings = from_value::<Vec<[Ring; 1]>>(polygons).unwrap().concat();
    for ring in &rings {
        assert!(ring.len() >= 4 && ring.first() == ring.last() && area_km2(ring) > 0.0, "{ring:?}");
        assert!(ring.iter().all(|[x, y]| x.abs() <= 180.0 && y.abs() <= 90.0), "{ring:?}");
    }
    rings
}

/// On the sphere, and negative for a clockwise ring.
fn area_km2(ring: &Ring) -> f64 {
    let strip = |edge: &[[f64; 2]]| {
        (edge[0][0] - edge[1][0]).to_radians()
            * ((edge[0][1] + edge[1][1]) / 2.0).to_radians().sin()
    };
    ring.windows(2).map(strip).sum::<f64>() * EARTH_RADIUS_KM.powi(2)
}

/// West, south, east and north of each ring, in order.
fn bounds(warning: &Warning) -> Vec<[i32; 4]> {
    let of = |ring: &Ring| {
        let along = |axis: usize| ring.iter().map(move |corner| corner[axis].round() as i32);
        [along(0).min(), along(1).min(), along(0).max(), along(1).max()].map(Option::unwrap)
    };
    with(rings(warning).iter().map(of).collect(), |bounds: &mut Vec<_>| bounds.sort())
}

#[test]
fn a_row_is_a_point_with_typed_properties() {
    let features = features(&warning(), &rows());
    let expected = json!({
        "type": "Feature",
        "geometry": { "type": "Point", "coordinates": [151.25, -33.5] },
        "properties": {
            "feature": "cell", "site": "Ålvik, north", "enb": "001-01/macro/1", "enb_id": 1,
            "cell": "001-01/256", "cell_id": 256, "tai": "001-01/7", "tac": 7, "state": "stopped",
            "confirmed": true, "confirmed_at": "2026-03-01T12:00:00.290Z",
            "stopped": true, "stopped_at": "2026-03-01T12:10:00.250Z",
            "broadcasts": 10, "broadcasts_source": "reported", "broadcasts_missed": 0,
            "reason": null, "latitude": -33.5, "longitude": 151.25,
        },
    });
    assert_eq!((features.len(), &features[0]), (5, &expected));
    assert_eq!(features[3].get("geometry"), Some(&Value::Null));
    assert_eq!(features[3]["properties"]["feature"], "site");
}

#[test]
fn without_rows_the_collection_is_empty() {
    assert!(features(&warning(), &[]).is_empty());
}

#[test]
fn text_keeps_its_value_and_does_nothing_to_a_terminal() {
    let others = others(&[HOSTILE]);
    let (warning, row) = hostile(&others);
    let rows = [row];
    let properties = &features(&warning, &rows)[0]["properties"];
    assert_eq!([&properties["site"], &properties[SHOWN.replace('\n', " ")]], [HOSTILE; 2]);
    assert!(!text(Format::Geojson, &warning, &rows).replace('\n', "").contains(is_unprintable));
}

#[test]
fn a_kept_column_has_one_type() {
    let others = [others(&["-5", "12"]), others(&["", "007"]), others(&["2.5", ""])];
    let rows = others.each_ref().map(|others| with(aired(1, 0), |row| row.others = others));
    let features = features(&with_columns(&["tilt", "code"]), &rows);
    let column = |name| features.iter().map(|it| it["properties"][name].clone()).collect::<Value>();
    assert_eq!(column("tilt"), json!([-5, null, 2.5]));
    assert_eq!(column("code"), json!(["12", "007", null]));
}

#[test]
fn a_clockwise_polygon_is_turned_and_closed() {
    let warning = polygon(&[(0.0, 10.0), (1.0, 10.0), (0.0, 12.0)]);
    assert_eq!(rings(&warning), [[[12.0, 0.0], [10.0, 1.0], [10.0, 0.0], [12.0, 0.0]]]);
    assert_eq!(features(&warning, &rows())[0]["properties"], json!({ "feature": "polygon" }));
}

#[test]
fn a_polygon_is_cut_at_the_antimeridian() {
    let square = polygon(&[(-18.0, 178.0), (-18.0, -179.0), (-16.0, -179.0), (-16.0, 178.0)]);
    assert_eq!(bounds(&square), [[-180, -18, -179, -16], [178, -18, 180, -16]]);
    let touching = polygon(&[(0.0, -180.0), (1.0, 178.0), (2.0, -180.0)]);
    assert_eq!(bounds(&touching), [[178, 0, 180, 2]]);
}

#[test]
fn each_arm_across_the_antimeridian_is_a_part_of_its_own() {
    let longitudes = [177.0, -178.0, -178.0, 179.0, 179.0, -178.0, -178.0, 177.0];
    let latitudes = [0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0];
    let corners: Vec<_> = latitudes.into_iter().zip(longitudes).collect();
    let expected = [[-180, 0, -178, 1], [-180, 2, -178, 3], [177, 0, 180, 3]];
    assert_eq!(bounds(&polygon(&corners)), expected);
}

#[test]
fn a_polygon_around_a_pole_encloses_it() {
    let cap = polygon(&[(-80.0, -180.0), (-80.0, -60.0), (-80.0, 60.0)]);
    assert_eq!(bounds(&cap), [[-180, -90, 180, -80]]);
}

#[test]
fn a_circle_has_its_area_wherever_it_lies() {
    for (centre, radius_km, parts) in [
        ((0.0, 0.0), 0.1, 1),
        ((78.2, 15.6), 50.0, 1),
        ((-17.0, 179.9), 100.0, 2),
        ((85.0, 20.0), 1000.0, 2),
        ((-90.0, 0.0), 500.0, 1),
        ((10.0, 0.0), 16_000.0, 1),
    ] {
        let rings = rings(&circle(centre, radius_km));
        let cap = 2.0 * PI * EARTH_RADIUS_KM.powi(2) * (1.0 - (radius_km / EARTH_RADIUS_KM).cos());
        let ratio = rings.iter().map(area_km2).sum::<f64>() / cap;
        assert!((ratio - 1.0).abs() < 0.01, "{ratio} at {centre:?}");
        assert_eq!(rings.len(), parts, "at {centre:?}");
    }
}

#[test]
fn a_circle_without_extent_has_only_its_properties() {
    let feature = &features(&circle((1.0, 2.0), 0.0), &[])[0];
    let properties =
        json!({ "feature": "circle", "radius_km": 0.0, "latitude": 1.0, "longitude": 2.0 });
    assert_eq!((&feature["geometry"], &feature["properties"]), (&Value::Null, &properties));
}
