//! Which part of the Earth the map shows, and where a place falls on it. Mercator's projection
//! keeps a circle round and the graticule straight at every latitude.

use crate::outline::{self, EARTH_RADIUS_KM, Ring};

pub const WIDTH: f64 = 640.0;
const LEAST_HEIGHT: f64 = 300.0;
const GREATEST_HEIGHT: f64 = 540.0;
/// The projection never reaches a pole.
const LAST_LATITUDE: f64 = 89.0;
/// In degrees, so that a single site has some surroundings.
const LEAST_SPAN: f64 = 0.02;
/// How much larger the map is than what it shows. The scale bar stands in the margin.
const MARGIN: f64 = 1.18;

pub struct Projection {
    /// Where the map is cut open. Longitudes run east from here, past 180° if need be.
    seam: f64,
    west: f64,
    top: f64,
    /// Units of the drawing to a degree of longitude.
    scale: f64,
    pub height: f64,
}

impl Projection {
    /// Shows all the places, each a longitude and a latitude, and all the rings. It needs one.
    pub fn around(places: impl Iterator<Item = [f64; 2]> + Clone, rings: &[Ring]) -> Self {
        let spans = places.clone().map(|[x, _]| (x, x)).chain(rings.iter().map(outline::span));
        let seam = seam(spans);
        let corners = rings.iter().flat_map(|ring| east_of(seam, ring));
        let (mut least, mut most) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        for [x, y] in places.map(|[x, y]| [x + turns(seam, x), y]).chain(corners) {
            least = [least[0].min(x), least[1].min(northing(y))];
            most = [most[0].max(x), most[1].max(northing(y))];
        }
        let [wide, high] = [0, 1].map(|axis| (most[axis] - least[axis]).max(LEAST_SPAN) * MARGIN);
        let scale = (WIDTH / wide).min(GREATEST_HEIGHT / high);
        let height = (high * scale).max(LEAST_HEIGHT).round();
        let west = (least[0] + most[0] - WIDTH / scale) / 2.0;
        let top = (least[1] + most[1] + height / scale) / 2.0;
        Self { seam, west, top, scale, height }
    }

    pub fn place(&self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        [self.x(longitude + turns(self.seam, longitude)), self.y(latitude)]
    }

    pub fn ring(&self, ring: &Ring) -> impl Iterator<Item = [f64; 2]> {
        east_of(self.seam, ring).map(|[x, y]| [self.x(x), self.y(y)])
    }

    /// Takes a longitude as [`Self::longitude`] gives it.
    pub fn x(&self, longitude: f64) -> f64 {
        (longitude - self.west) * self.scale
    }

    pub fn y(&self, latitude: f64) -> f64 {
        (self.top - northing(latitude)) * self.scale
    }

    /// It may lie beyond ±180°.
    pub fn longitude(&self, x: f64) -> f64 {
        self.west + x / self.scale
    }

    pub fn latitude(&self, y: f64) -> f64 {
        let latitude = (self.top - y / self.scale).to_radians().sinh().atan().to_degrees();
        latitude.clamp(-LAST_LATITUDE, LAST_LATITUDE)
    }

    /// The length on the ground of one unit of the drawing.
    pub fn km_at(&self, latitude: f64) -> f64 {
        EARTH_RADIUS_KM.to_radians() * latitude.to_radians().cos() / self.scale
    }
}

fn northing(latitude: f64) -> f64 {
    latitude.clamp(-LAST_LATITUDE, LAST_LATITUDE).to_radians().tan().asinh().to_degrees()
}

/// The whole turns, in degrees, that bring a longitude within one turn east of the seam.
fn turns(seam: f64, longitude: f64) -> f64 {
    -360.0 * ((longitude - seam) / 360.0).floor()
}

fn east_of(seam: f64, ring: &Ring) -> impl Iterator<Item = [f64; 2]> {
    let turns = turns(seam, outline::span(ring).0);
    ring.iter().map(move |[x, y]| [x + turns, *y])
}

/// A meridian in the widest gap between the spans of longitude, or else the antimeridian.
fn seam(spans: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut is_taken = [false; 360];
    for (west, east) in spans {
        for degree in (west.floor() as i32..=east.floor() as i32).take(360) {
            is_taken[degree.rem_euclid(360) as usize] = true;
        }
    }
    let gap = |from: &usize| (0..360).take_while(|east| !is_taken[(from + east) % 360]).count();
    let widest = (0..360).filter(|from| !is_taken[*from]).max_by_key(gap);
    widest.map_or(-180.0, |from| from as f64 + 0.5)
}
