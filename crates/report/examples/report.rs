//! Writes the report of a made-up warning to standard output, to look at or to measure.
//!
//! `cargo run --release -p pwsgw-report --example report -- html 300 3` has 300 sites of 3 cells.

use std::error::Error;
use std::f64::consts::TAU;
use std::io;
use std::time::Instant;

use pwsgw_proto::cbs::{GeoFence, Shape};
use pwsgw_proto::{Cgi, EnbKind, GlobalEnbId, Plmn, Tai, WarningId};
use pwsgw_report::{Format, Row, Warning};

const USAGE: &str = "usage: report csv|xlsx|geojson|html SITES CELLS [LATITUDE LONGITUDE]";
const PLMN: Plmn = Plmn([0x00, 0xf1, 0x10]);
const RECEIVED_MS: i64 = 1_772_366_400_250;
const ENDED_MS: i64 = RECEIVED_MS + 45 * 60_000;
const TOWNS: [&str; 6] =
    ["Ålvik", "Northgate", "Old Harbour", "São Brás", "Mill Hill", "Eastfield"];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [format, sites, cells, centre @ ..] = &arguments[..] else { return Err(USAGE.into()) };
    let format = Format::from_name(format).ok_or(USAGE)?;
    let (sites, cells): (u32, u32) = (sites.parse()?, cells.parse()?);
    let centre = match centre {
        [latitude, longitude] => (latitude.parse()?, longitude.parse()?),
        _ => (60.4, 5.9),
    };
    let region = Region { centre, radius_km: 2.0 * f64::from(sites).sqrt().max(1.0) };
    let sites: Vec<Site> = (0..sites).map(|id| Site::new(id, &region)).collect();
    let rows = sites.iter().flat_map(|site| {
        (0..if site.fate == Fate::NeverSeen { 1 } else { cells }).map(|cell| site.row(cell))
    });
    let warning = warning(&region, &sites, cells);
    let start = Instant::now();
    pwsgw_report::write(format, &warning, rows.clone(), io::stdout())?;
    eprintln!("{} rows in {:.2?}", rows.count(), start.elapsed());
    Ok(())
}

/// A number from 0 to 1 that is always the same for a site and a purpose.
fn chance(id: u32, purpose: u64) -> f64 {
    let mut bits = u64::from(id) << 8 | purpose;
    for _ in 0..3 {
        bits = (bits ^ bits >> 29).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

struct Region {
    centre: (f64, f64),
    radius_km: f64,
}

impl Region {
    /// The position at so many radii east and north of the centre.
    fn at(&self, east: f64, north: f64) -> (f64, f64) {
        let degrees = self.radius_km / 111.2;
        let latitude = self.centre.0 + north * degrees;
        let longitude = self.centre.1 + east * degrees / latitude.to_radians().cos();
        let rounded = |degrees: f64| (degrees * 1e5).round() / 1e5;
        (rounded(latitude), rounded((longitude + 180.0).rem_euclid(360.0) - 180.0))
    }

    fn shapes(&self) -> Vec<Shape> {
        // A point can only be read from coordinates, such as those of this empty circle.
        let mut shapes = GeoFence::read(&[0x30, 0x28, 0, 0, 0, 0, 0, 0, 0, 0]).shapes;
        let Some(Shape::Circle { centre: mut point, .. }) = shapes.pop() else { return shapes };
        let mut point = |(east, north)| {
            (point.latitude, point.longitude) = self.at(east, north);
            point
        };
        let corners =
            [(-1.1, -0.5), (-0.3, -1.0), (0.5, -0.8), (0.3, 0.2), (0.1, 1.0), (-0.9, 0.8)];
        let polygon = Shape::Polygon { points: corners.map(&mut point).into() };
        vec![polygon, Shape::Circle { centre: point((0.6, 0.2)), radius_km: self.radius_km * 0.55 }]
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Aired,
    Late,
    CellFailed,
    Refused,
    Silent,
    NeverSeen,
    MissedStop,
}

struct Site {
    id: u32,
    name: String,
    tai: [Tai; 1],
    position: Option<(f64, f64)>,
    fate: Fate,
    /// Microseconds after receipt.
    confirmed: Option<u64>,
    others: [Box<str>; 3],
}

impl Site {
    fn new(id: u32, region: &Region) -> Self {
        let town = (id + id / 300) % TOWNS.len() as u32;
        let (bearing, reach) = (TAU * chance(id, 0), 0.5 * chance(id, 1).powf(0.8));
        let (north, east) = f64::from(town).sin_cos();
        let position =
            region.at(0.6 * east + reach * bearing.cos(), 0.45 * north + reach * bearing.sin());
        let fate = match (id % 300 * 47 + 23) % 300 {
            0..3 => Fate::Late,
            3..6 => Fate::CellFailed,
            6..8 => Fate::Refused,
            8..10 => Fate::Silent,
            10 => Fate::NeverSeen,
            11 => Fate::MissedStop,
            _ => Fate::Aired,
        };
        let confirmed = match fate {
            Fate::Refused | Fate::Silent | Fate::NeverSeen => None,
            Fate::Late => Some(400_000_000 + (chance(id, 3) * 5e7) as u64),
            _ => Some((18_000.0 / (1.02 - chance(id, 3)).powf(0.8)) as u64),
        };
        let name = TOWNS[town as usize];
        let height = format!("{}", 15 + id % 30);
        Self {
            id,
            name: format!("{name} {}", id / 6 + 1),
            tai: [Tai { plmn: PLMN, tac: (100 + town + id / 1200 * 6) as u16 }],
            position: (chance(id, 4) > 0.01).then_some(position),
            fate,
            confirmed,
            others: [name.into(), format!("{id:06}").into(), height.into()],
        }
    }

    fn row(&self, cell: u32) -> Row<'_> {
        let enb = GlobalEnbId { plmn: PLMN, kind: EnbKind::Macro, id: 4000 + self.id };
        let (state, reason) = match self.fate {
            Fate::Late => ("stopped", Some("the eNB was not connected when the warning came")),
            Fate::CellFailed if cell == 0 => ("failed", Some("the cell has reported a failure")),
            Fate::Refused => ("failed", Some("the eNB refused the request")),
            Fate::Silent => ("silent", Some("the eNB did not answer")),
            Fate::NeverSeen => ("missing", Some("the eNB has never connected")),
            Fate::MissedStop => ("silent", Some("the eNB did not answer the Stop")),
            Fate::Aired | Fate::CellFailed => ("stopped", None),
        };
        let confirmed = self.confirmed.filter(|_| state != "failed");
        let missed = confirmed.map_or(45, |after| (after / 60_000_000) as u32);
        let mut row = Row::default();
        (row.site, row.enb, row.tais) = (Some(&*self.name), Some(enb), &self.tai[..]);
        row.cell =
            (self.fate != Fate::NeverSeen).then_some(Cgi { plmn: PLMN, id: enb.id << 8 | cell });
        (row.position, row.others) = (self.position, &self.others[..]);
        (row.state, row.reason, row.missed) = (state, reason, Some(missed));
        row.is_confirmed = confirmed.is_some();
        row.confirmed_ms = confirmed.map(|after| RECEIVED_MS + after as i64 / 1000);
        (row.is_stopped, row.is_reported) = (state == "stopped", state == "stopped");
        row.stopped_ms = row.is_stopped.then_some(ENDED_MS + 20 + i64::from(self.id % 90));
        row.broadcasts = confirmed.map(|_| 45 - missed);
        row
    }
}

fn warning(region: &Region, sites: &[Site], cells: u32) -> Warning {
    let mut warning = Warning::default();
    (warning.id, warning.number) = (WarningId::new(4371, 12288), 1842);
    (warning.gateway, warning.cbc) = ("pwsgw-west-1".into(), "national-cbc".into());
    (warning.received_ms, warning.ended_ms) = (RECEIVED_MS, Some(ENDED_MS));
    (warning.state, warning.made_ms) = ("stopped".into(), ENDED_MS + 3_600_000);
    warning.text = Some(
        "FLOOD WARNING. The river is rising fast. Leave low ground now and go to higher ground. \
         Do not walk or drive through water. Listen to local radio."
            .into(),
    );
    let facts = [
        ("Area", "a polygon and a circle"),
        ("Schedule", "every 60 s until stopped"),
        ("Stopped by", "national-cbc"),
    ];
    warning.facts = facts.map(|(label, fact)| (label.into(), fact.into())).into();
    warning.notes = vec!["The warning and the sites of this report are made up.".into()];
    warning.columns = ["municipality", "asset", "height_m"].map(String::from).into();
    warning.shapes = region.shapes();
    let aired = |site: &Site| cells.saturating_sub(u32::from(site.fate == Fate::CellFailed));
    let mut answers: Vec<_> =
        sites.iter().filter_map(|site| Some((site.confirmed?, aired(site)))).collect();
    answers.sort_unstable();
    let mut so_far = 0;
    for (enbs, (after, cells)) in (1..).zip(answers) {
        so_far += cells;
        warning.curve.push((after, enbs, so_far));
    }
    warning
}
