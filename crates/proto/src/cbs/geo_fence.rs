//! Warning Area Coordinates (TS 23.041 9.3.63, ATIS-0700041): the shapes within which a handset
//! presents a warning.

use std::fmt::{self, Display, Formatter};

const WAIT_TIME: u8 = 1;
const POLYGON: u8 = 2;
const CIRCLE: u8 = 3;

const DEGREE_BITS: usize = 22;
const POINT_BITS: usize = 2 * DEGREE_BITS;
const RADIUS_BITS: usize = 20;

/// In degrees. North and east are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    pub latitude: f64,
    pub longitude: f64,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    Circle { centre: Point, radius_km: f64 },
    Polygon { points: Vec<Point> },
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GeoFence {
    /// How many seconds a handset may take to find its position. 0 has it use the position that
    /// it has, and 255 leaves the time to the handset.
    pub wait_time: Option<u8>,
    /// If there is a fault, those before it.
    pub shapes: Vec<Shape>,
    pub fault: Option<String>,
}

impl GeoFence {
    pub fn read(coordinates: &[u8]) -> Self {
        let mut fence = Self::default();
        let mut at = 0;
        while at < coordinates.len() {
            match fence.read_element(&coordinates[at..]) {
                Ok(length) => at += length,
                Err(fault) => {
                    fence.fault = Some(format!("at octet {}, {fault}", at + 1));
                    return fence;
                }
            }
        }
        if fence.shapes.is_empty() {
            fence.fault = Some("there is no circle or polygon".to_owned());
        }
        fence
    }

    /// An element has four bits of type, ten of length, two spare ones and its value. The length,
    /// which is returned, counts all of its octets.
    fn read_element(&mut self, octets: &[u8]) -> Result<usize, String> {
        let left = octets.len();
        if left < 2 {
            return Err("one octet is left over".to_owned());
        }
        let (kind, length) = (octets[0] >> 4, bits(octets, 4, 10) as usize);
        let name = match kind {
            WAIT_TIME => "a wait time",
            POLYGON => "a polygon",
            CIRCLE => "a circle",
            _ => return Err(format!("an element has the unknown type {kind}")),
        };
        if length > left {
            return Err(format!("{name} claims {length} octets, and {left} are left"));
        }
        let value = octets.get(2..length).unwrap_or_default();
        let points = value.len() * 8 / POINT_BITS;
        match (kind, value.len()) {
            (WAIT_TIME, 1) => self.wait_time = Some(value[0]),
            (CIRCLE, 8) => {
                let radius_km = f64::from(bits(value, POINT_BITS, RADIUS_BITS)) / 64.0;
                self.shapes.push(Shape::Circle { centre: Point::read(value, 0), radius_km });
            }
            (POLYGON, octets) if octets == (points * POINT_BITS).div_ceil(8) => {
                if points < 3 {
                    return Err("a polygon has fewer than three points".to_owned());
                }
                let points = (0..points).map(|place| Point::read(value, place)).collect();
                self.shapes.push(Shape::Polygon { points });
            }
            _ => return Err(format!("{name} cannot have {length} octets")),
        }
        Ok(length)
    }

    /// In words: a line for the fault, each shape and the wait time. No more than `most` shapes
    /// are listed, and no more than `most` points of each.
    pub fn lines(&self, most: usize) -> Vec<String> {
        let mut lines = Vec::new();
        lines.extend(self.fault.as_ref().map(|fault| format!("faulty coordinates: {fault}")));
        lines.extend(self.shapes.iter().take(most).map(|shape| shape.line(most)));
        if self.shapes.len() > most {
            lines.push(format!("and {} more", self.shapes.len() - most));
        }
        lines.extend(self.wait_time.map(|seconds| match seconds {
            u8::MAX => "wait time left to the handset".to_owned(),
            _ => format!("wait time {seconds} s"),
        }));
        lines
    }
}

impl Shape {
    fn line(&self, most: usize) -> String {
        match self {
            Self::Circle { centre, radius_km } => {
                let radius_km = (radius_km * 1000.0).round() / 1000.0;
                format!("circle of radius {radius_km} km around {centre}")
            }
            Self::Polygon { points } => {
                let shown: Vec<String> = points.iter().take(most).map(Point::to_string).collect();
                let more = if points.len() > most { " …" } else { "" };
                format!("polygon of {} points: {}{more}", points.len(), shown.join(" "))
            }
        }
    }
}

impl Point {
    fn read(value: &[u8], place: usize) -> Self {
        let degrees = |start: usize, range: f64| {
            let steps = f64::from(bits(value, place * POINT_BITS + start, DEGREE_BITS));
            steps * range / f64::from(1 << DEGREE_BITS) - range / 2.0
        };
        Self { latitude: degrees(0, 180.0), longitude: degrees(DEGREE_BITS, 360.0) }
    }
}

/// Latitude first, as in CAP. Five decimals tell any two coded points apart.
impl Display for Point {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{:.5},{:.5}", self.latitude, self.longitude)
    }
}

/// `count` bits from bit `start` on, the most significant first.
fn bits(octets: &[u8], start: usize, count: usize) -> u32 {
    let mut value = 0;
    for at in start..start + count {
        value = value << 1 | u32::from(octets[at / 8] >> (7 - at % 8) & 1);
    }
    value
}
