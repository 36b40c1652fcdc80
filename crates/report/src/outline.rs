//! A warning's shapes as rings of longitude and latitude, for GeoJSON and for the map.

use std::f64::consts::PI;

use pwsgw_proto::cbs::{Point, Shape};

pub const EARTH_RADIUS_KM: f64 = 6371.0088;

/// How many edges each half of a circle has.
const STEPS: u32 = 64;

/// Longitude and latitude, in degrees. The first corner is not repeated at the end.
pub type Ring = Vec<[f64; 2]>;

/// A counter-clockwise ring, which has no corners if the shape has no extent. Longitudes run on
/// past ±180°, so that no edge jumps at the antimeridian.
pub fn ring(shape: &Shape) -> Ring {
    let ring = match shape {
        Shape::Circle { centre, radius_km } => circle(*centre, *radius_km),
        Shape::Polygon { points } => polygon(points),
        _ => Ring::new(),
    };
    let mut ring = tidied(ring);
    if twice_the_area(&ring) < 0.0 {
        ring.reverse();
    }
    ring
}

/// The least and the greatest longitude.
pub fn span(ring: &Ring) -> (f64, f64) {
    let widen = |(west, east): (f64, f64), [x, _]: &[f64; 2]| (west.min(*x), east.max(*x));
    ring.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// The ring cut at the antimeridian, with every longitude within ±180° (RFC 7946 3.1.9).
pub fn parts(ring: &Ring) -> Vec<Ring> {
    if ring.is_empty() {
        return Vec::new();
    }
    let (west, east) = span(ring);
    let turn = |longitude: f64| ((longitude + 180.0) / 360.0).floor() as i32;
    (turn(west)..=turn(east))
        .map(|turn| ring.iter().map(|[x, y]| [x - 360.0 * f64::from(turn), *y]).collect())
        .flat_map(|ring| clipped(ring, 180.0))
        .flat_map(|ring| clipped(ring, -180.0))
        .map(tidied)
        .filter(|part| !part.is_empty())
        .collect()
}

/// Goes by latitudes and not by bearings, so that a circle around a pole needs no case of its own.
fn circle(centre: Point, radius_km: f64) -> Ring {
    let (middle, radius) = (centre.latitude.to_radians(), radius_km / EARTH_RADIUS_KM);
    let (south, north) = ((middle - radius).max(-PI / 2.0), (middle + radius).min(PI / 2.0));
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let corner = |step: u32, side: f64| {
        let latitude = south + (north - south) * haversine(PI * f64::from(step) / f64::from(STEPS));
        let across =
            (haversine(radius) - haversine(latitude - middle)) / (latitude.cos() * middle.cos());
        let reach = 2.0 * across.clamp(0.0, 1.0).sqrt().asin();
        [centre.longitude + side * reach.to_degrees(), latitude.to_degrees()]
    };
    let eastern = (0..=STEPS).map(|step| corner(step, 1.0));
    eastern.chain((0..=STEPS).rev().map(|step| corner(step, -1.0))).collect()
}

/// Each edge takes the shorter way round the Earth.
fn polygon(points: &[Point]) -> Ring {
    let mut ring = Ring::new();
    for point in points.iter().chain(points.first()) {
        let previous = ring.last().map_or(point.longitude, |corner| corner[0]);
        let turns = ((previous - point.longitude) / 360.0).round();
        ring.push([point.longitude + 360.0 * turns, point.latitude]);
    }
    // One that ends a whole turn from where it began encloses the nearer pole.
    if let [[first, _], .., [last, _]] = ring[..]
        && (last - first).abs() > 180.0
    {
        let pole = 90f64.copysign(points.iter().map(|point| point.latitude).sum());
        ring.extend([[last, pole], [first, pole]]);
    }
    ring
}

/// Rounded to about 10 cm (RFC 7946 11.2), and without repeated corners.
fn tidied(mut ring: Ring) -> Ring {
    ring.retain(|corner| corner.iter().all(|degrees| degrees.is_finite()));
    for degrees in ring.as_flattened_mut() {
        *degrees = (*degrees * 1e6).round() / 1e6;
    }
    ring.dedup();
    if ring.first() == ring.last() {
        ring.pop();
    }
    if ring.len() < 3 { Ring::new() } else { ring }
}

fn edges(ring: &Ring) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// Positive for a counter-clockwise ring.
fn twice_the_area(ring: &Ring) -> f64 {
    edges(ring).map(|(from, to)| (from[0] - to[0]) * (from[1] + to[1])).sum()
}

/// What lies on Greenwich's side of a meridian. A concave ring may fall into several.
fn clipped(mut ring: Ring, meridian: f64) -> Vec<Ring> {
    let is_inside = |corner: [f64; 2]| corner[0] / meridian < 1.0;
    let Some(outside) = ring.iter().position(|corner| !is_inside(*corner)) else {
        return vec![ring];
    };
    ring.rotate_left(outside);
    // A chain runs from where the ring comes in to where it next goes out.
    let (mut chains, mut chain) = (Vec::new(), Ring::new());
    for (from, to) in edges(&ring) {
        if is_inside(from) != is_inside(to) {
            let along = (meridian - from[0]) / (to[0] - from[0]);
            chain.push([meridian, from[1] + along * (to[1] - from[1])]);
        }
        if is_inside(to) {
            chain.push(to);
        } else if is_inside(from) {
            chains.push(std::mem::take(&mut chain));
        }
    }
    joined(chains)
}

/// Along the meridian, the nth exit from the south leads to the nth entry from the south.
fn joined(mut chains: Vec<Ring>) -> Vec<Ring> {
    let exit = |chain: &Ring| chain[chain.len() - 1][1];
    chains.sort_by(|a, b| exit(a).total_cmp(&exit(b)));
    let mut next: Vec<usize> = (0..chains.len()).collect();
    next.sort_by(|a, b| chains[*a][0][1].total_cmp(&chains[*b][0][1]));
    let mut rings = Vec::new();
    for mut at in 0..chains.len() {
        let mut ring = Ring::new();
        while !chains[at].is_empty() {
            ring.append(&mut chains[at]);
            at = next[at];
        }
        rings.extend((!ring.is_empty()).then_some(ring));
    }
    rings
}
