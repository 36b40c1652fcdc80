//! An invented island in the Atlantic, with a site for each eNB and a storm over a part of it.

use std::f64::consts::TAU;
use std::fmt::Write;

use crate::area::{self, Shape};
use crate::{Error, Plan};

/// East and north of the island's middle. Its coast is about 1 away.
type Spot = (f64, f64);

/// Latitude and longitude, in open sea.
const MIDDLE: (f64, f64) = (46.0, -31.0);
const KM_IN_A_DEGREE: f64 = 111.2;
/// Each with its spread. A road leads from each to the next, round the mountains.
const TOWNS: [(Spot, f64); 7] = [
    ((-0.62, -0.12), 0.11),
    ((-0.15, -0.42), 0.05),
    ((0.45, -0.36), 0.08),
    ((0.98, 0.12), 0.06),
    ((0.42, 0.48), 0.05),
    ((-0.25, 0.42), 0.06),
    ((-0.85, 0.30), 0.04),
];
const MOUNTAINS: (Spot, f64) = ((0.2, 0.06), 0.22);
const STORM_CIRCLE: (Spot, f64) = ((-0.66, -0.06), 0.42);
/// Convex, and anticlockwise.
const STORM_POLYGON: [Spot; 5] =
    [(-0.32, -0.66), (0.35, -0.78), (0.86, -0.44), (0.62, -0.14), (-0.18, -0.24)];
/// Where the planned sites are whose eNBs never connect.
const UNBUILT: [Spot; 3] = [(-0.86, -0.24), (0.16, -0.55), (0.72, 0.36)];

const TREES: [&str; 16] = [
    "Alder", "Aspen", "Birch", "Bramble", "Cedar", "Clover", "Elder", "Fern", "Gorse", "Hazel",
    "Heather", "Juniper", "Larch", "Rowan", "Thistle", "Willow",
];
const LANDMARKS: [&str; 15] = [
    "Bank", "Bridge", "Brook", "Cross", "Dale", "Field", "Ford", "Gate", "Green", "Heath", "Hill",
    "Mill", "Moor", "Ridge", "Well",
];

pub(super) struct Island {
    plan: Plan,
    /// By the number of the eNB.
    sites: Vec<Spot>,
}

impl Island {
    /// The same each time, for a plan of one size.
    pub fn new(plan: Plan) -> Self {
        let mut dice = Dice(1);
        let others = std::iter::repeat_with(|| dice.spot()).filter(|spot| is_inhabited(*spot));
        // Even a single eNB is in the storm.
        let mut sites = Vec::from_iter([TOWNS[0].0].into_iter().chain(others).take(plan.count));
        gather(&mut sites, plan.enbs_per_tai);
        Self { plan, sites }
    }

    /// A planning export by cell. It has the unbuilt sites too, and a wrong TAC for the last eNB.
    pub fn inventory(&self) -> String {
        let plan = &self.plan;
        let built = self.sites.iter().enumerate().map(|(enb, spot)| {
            let tac = plan.tai(enb).tac + u16::from(enb + 1 == plan.count);
            (tac, format!("{} {}", self.place(enb), self.house_number(enb)), *spot)
        });
        let unbuilt = UNBUILT.into_iter().zip(["West", "South", "East"]).map(|(spot, side)| {
            let neighbour = self.nearest(spot, 0..plan.count)[0];
            (plan.tai(neighbour).tac, format!("{} {side}", self.place(neighbour)), spot)
        });
        let mut text = "enb_id,cell_id,tac,name,latitude,longitude\n".to_owned();
        for (enb, (tac, name, spot)) in built.chain(unbuilt).enumerate() {
            let (id, position) = (plan.id(enb).id, self.position(spot));
            for cell in plan.cells(enb) {
                let _ = writeln!(text, "{id},{},{tac},{name},{position}", cell.id);
            }
        }
        text
    }

    /// The storm's Warning Area Coordinates.
    pub fn geo_fence(&self) -> Result<Option<bytes::Bytes>, Error> {
        let (centre, radius) = STORM_CIRCLE;
        let circle = format!("{} {}", self.position(centre), (radius * self.km()).round());
        let polygon = STORM_POLYGON.map(|corner| self.position(corner)).join(" ");
        let shapes = [circle, polygon].into_iter().map(|text| text.parse::<Shape>());
        area::coordinates(&shapes.collect::<Result<Vec<_>, _>>().map_err(Error::Invalid)?)
    }

    /// The eNBs of each tracking area that has a site in the storm, in ascending order.
    pub fn enbs_to_warn(&self) -> Vec<usize> {
        let enbs = Vec::from_iter(0..self.plan.count);
        let areas = enbs.chunks(self.plan.enbs_per_tai);
        let hit = areas.filter(|area| area.iter().any(|enb| is_in_storm(self.sites[*enb])));
        hit.flatten().copied().collect()
    }

    /// Some eNBs, those nearest to a spot first.
    pub fn nearest(&self, spot: Spot, enbs: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut enbs = Vec::from_iter(enbs);
        // The bits of positive numbers sort as the numbers do.
        enbs.sort_by_cached_key(|enb| distance(self.sites[*enb], spot).to_bits());
        enbs
    }

    /// A larger network has a larger island.
    fn km(&self) -> f64 {
        8.0 * (self.plan.count as f64).powf(0.3)
    }

    fn position(&self, (east, north): Spot) -> String {
        let degrees = self.km() / KM_IN_A_DEGREE;
        let latitude = MIDDLE.0 + north * degrees;
        let longitude = MIDDLE.1 + east * degrees / latitude.to_radians().cos();
        format!("{latitude:.5},{longitude:.5}")
    }

    /// The name of an eNB's tracking area. The lengths of the two lists have no common factor, so all
    /// pairs come before one repeats.
    fn place(&self, enb: usize) -> String {
        let area = enb / self.plan.enbs_per_tai;
        format!("{} {}", TREES[area % TREES.len()], LANDMARKS[area * 7 % LANDMARKS.len()])
    }

    /// It tells apart the sites of one place.
    fn house_number(&self, enb: usize) -> usize {
        let size = self.plan.enbs_per_tai;
        enb / (size * TREES.len() * LANDMARKS.len()) * size + enb % size + 1
    }
}

fn distance(a: Spot, b: Spot) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

fn is_inhabited(spot @ (east, north): Spot) -> bool {
    let (east, north) = (east / 1.25, north / 0.72);
    let bearing = north.atan2(east);
    let waves = [(3.0, 0.09, 1.0), (5.0, 0.08, 2.4), (9.0, 0.04, 0.5), (23.0, 0.02, 0.0)];
    let bays = waves.map(|(count, depth, phase)| depth * (count * bearing + phase).sin());
    let mountains = MOUNTAINS.1 * (1.0 + 0.3 * (9.0 * spot.0).sin() * (7.0 * spot.1).cos());
    east.hypot(north) < 1.0 + bays.iter().sum::<f64>() && distance(spot, MOUNTAINS.0) > mountains
}

fn is_in_storm(spot: Spot) -> bool {
    let mut sides = STORM_POLYGON.iter().zip(STORM_POLYGON.iter().cycle().skip(1));
    distance(spot, STORM_CIRCLE.0) < STORM_CIRCLE.1
        || sides.all(|(a, b)| (b.0 - a.0) * (spot.1 - a.1) > (b.1 - a.1) * (spot.0 - a.0))
}

/// Orders sites so that each run of `size`, which is a tracking area, lies together.
fn gather(sites: &mut [Spot], size: usize) {
    if sites.len() <= size {
        return;
    }
    let extent = |along: fn(&Spot) -> f64| {
        let values = sites.iter().map(along);
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    };
    let is_wide = extent(|spot| spot.0) > extent(|spot| spot.1);
    let along = |spot: &Spot| if is_wide { spot.0 } else { spot.1 };
    let half = sites.len().div_ceil(size) / 2 * size;
    sites.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
    let (first, second) = sites.split_at_mut(half);
    gather(first, size);
    gather(second, size);
}

/// A linear congruential generator.
struct Dice(u64);

impl Dice {
    /// From 0 up to 1.
    fn roll(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// In a town, by a road, or anywhere, which may be at sea.
    fn spot(&mut self) -> Spot {
        let town = (self.roll().powi(2) * TOWNS.len() as f64) as usize;
        let ((here, spread), (next, _)) = (TOWNS[town], TOWNS[(town + 1) % TOWNS.len()]);
        let (way, spread) = match self.roll() {
            ..0.2 => (0.0, spread),
            ..0.28 => (self.roll(), 0.012),
            _ => return (self.roll() * 3.0 - 1.5, self.roll() * 1.8 - 0.9),
        };
        let reach = spread * (-2.0 * (1.0 - self.roll()).ln()).sqrt();
        let (north, east) = (self.roll() * TAU).sin_cos();
        (
            here.0 + (next.0 - here.0) * way + east * reach,
            here.1 + (next.1 - here.1) * way + north * reach,
        )
    }
}
