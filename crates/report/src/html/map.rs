//! The map: each site by its outcome, over the warning's shapes.

use std::collections::HashSet;
use std::io::{self, Write};

use pwsgw_proto::cbs::Shape;

use super::marks;
use super::projection::{Projection, WIDTH};
use super::words::round_step;
use crate::outcome::Outcome;
use crate::outline::{self, Ring};
use crate::row::Row;
use crate::text::grouped;

/// Room for the labels of the graticule.
const LEFT: f64 = 58.0;
const BELOW: f64 = 20.0;
/// Among more places than this, the confirmed ones are drawn paler, so that the others stand out.
const CROWD: usize = 10_000;

/// The sites that have a position.
#[derive(Default)]
struct Sites {
    /// Longitude and latitude. A site whose cells lie apart has several.
    places: Vec<([f64; 2], Outcome)>,
    counts: [u64; Outcome::ALL.len()],
}

impl Sites {
    fn new<'a>(rows: impl Iterator<Item = Row<'a>>) -> Self {
        let mut sites = Self::default();
        let mut rows = rows.filter(|row| row.enb.is_some()).peekable();
        while let Some(first) = rows.next() {
            let mut outcome = Outcome::of(&first);
            let mut places = Vec::from_iter(first.place());
            while let Some(row) = rows.next_if(|row| row.enb == first.enb) {
                outcome = outcome.and(Outcome::of(&row));
                places.extend(row.place());
            }
            places.dedup();
            sites.counts[outcome as usize] += u64::from(!places.is_empty());
            sites.places.extend(places.into_iter().map(|(y, x)| ([x, y], outcome)));
        }
        sites
    }
}

pub fn write<'a>(
    out: &mut impl Write,
    shapes: &[Shape],
    all_sites: u64,
    rows: impl Iterator<Item = Row<'a>>,
) -> io::Result<()> {
    let sites = Sites::new(rows);
    let rings: Vec<Ring> = shapes.iter().map(outline::ring).filter(|it| !it.is_empty()).collect();
    let class = if sites.places.len() > CROWD { r#" class="crowded""# } else { "" };
    writeln!(out, "<figure{class}><h2>Map</h2>")?;
    if sites.places.is_empty() {
        if rings.is_empty() {
            return writeln!(out, "<p>No site has a position, so there is no map.</p></figure>");
        }
        writeln!(out, "<p>No site has a position, so the map has only the warning area.</p>")?;
    }
    let projection = Projection::around(sites.places.iter().map(|place| place.0), &rings);
    let height = projection.height;
    let view = format!("-{LEFT} -6 700 {}", height + BELOW + 6.0);
    writeln!(out, r#"<svg viewBox="{view}" role="img" aria-label="Map of the sites">"#)?;
    let mut area = String::new();
    for ring in &rings {
        let corners: Vec<_> =
            projection.ring(ring).map(|[x, y]| format!("{x:.1} {y:.1}")).collect();
        area += &format!("M{}z", corners.join(" "));
    }
    writeln!(out, r#"<path class="area" d="{area}"/>"#)?;
    graticule(out, &projection)?;
    let is_thinned = draw_sites(out, &projection, &sites)?;
    // Drawn again, since a crowd of sites hides what is under it.
    writeln!(out, r#"<path class="border" d="{area}"/>"#)?;
    let middle = projection.latitude(height / 2.0);
    scale_bar(out, projection.km_at(middle), height)?;
    writeln!(out, r#"<path class="frame" d="M0 0H{WIDTH}V{height}H0z"/></svg>"#)?;
    legend(out, &sites, !rings.is_empty())?;

    write!(out, "<figcaption>")?;
    match all_sites.saturating_sub(sites.counts.iter().sum()) {
        _ if sites.places.is_empty() => {}
        0 => write!(out, "Every site has a position. ")?,
        1 => write!(out, "<b>1 site has no position</b> and is not on the map. ")?,
        n => write!(out, "<b>{} sites have no position</b> and are not on the map. ", grouped(n))?,
    }
    if sites.counts[Outcome::Partial as usize] > 0 {
        write!(
            out,
            "A site has exceptions if a cell of it may not have aired all of the warning, "
        )?;
        write!(out, "or has not confirmed the Stop. ")?;
    }
    if is_thinned {
        write!(out, "Sites of one kind that would cover each other share a mark. ")?;
    }
    let middle = degrees(middle, 0.1, ["N", "S"]);
    writeln!(
        out,
        "Mercator projection, north up. The scale is true at {middle}.</figcaption></figure>"
    )
}

/// One path for each outcome, the worst on top. Returns whether a place has been left out.
fn draw_sites(out: &mut impl Write, projection: &Projection, sites: &Sites) -> io::Result<bool> {
    let size_among = |count: usize| (160.0 / (count as f64).sqrt()).clamp(1.6, 4.5);
    let exceptions = sites.places.iter().filter(|place| place.1 != Outcome::Confirmed).count();
    let mut is_thinned = false;
    for outcome in Outcome::ALL.into_iter().rev() {
        let size = match outcome {
            Outcome::Confirmed if sites.places.len() <= 50 => 7.0,
            Outcome::Confirmed => size_among(sites.places.len()),
            _ => size_among(exceptions * 4),
        };
        let (class, figure) = (marks::class(outcome), marks::figure(outcome, size));
        let mut taken = HashSet::new();
        write!(out, r#"<path class="{class}" style="--size:{size:.1}px" d=""#)?;
        for (place, _) in sites.places.iter().filter(|place| place.1 == outcome) {
            let [x, y] = projection.place(*place);
            // A fixed grid bounds the number of marks, however many sites there are.
            if taken.insert([x, y].map(|along| (along / 2.5) as i32)) {
                write!(out, "M{x:.1} {y:.1}{figure}")?;
            } else {
                is_thinned = true;
            }
        }
        writeln!(out, r#""/>"#)?;
    }
    Ok(is_thinned)
}

fn graticule(out: &mut impl Write, projection: &Projection) -> io::Result<()> {
    let height = projection.height;
    let (step, meridians) = lines(projection.longitude(0.0), projection.longitude(WIDTH));
    for longitude in meridians {
        let x = projection.x(longitude);
        write!(out, r#"<path class="grid" d="M{x:.1} 0V{height}"/>"#)?;
        if x < WIDTH - 26.0 {
            let label = degrees((longitude + 180.0).rem_euclid(360.0) - 180.0, step, ["E", "W"]);
            writeln!(out, r#"<text x="{x:.1}" y="{}">{label}</text>"#, height + 14.0)?;
        }
    }
    let (step, parallels) = lines(projection.latitude(height), projection.latitude(0.0));
    for latitude in parallels {
        let (y, label) = (projection.y(latitude), degrees(latitude, step, ["N", "S"]));
        write!(out, r#"<path class="grid" d="M0 {y:.1}H{WIDTH}"/>"#)?;
        writeln!(out, r#"<text class="end" x="-5" y="{:.1}">{label}</text>"#, y + 3.5)?;
    }
    Ok(())
}

/// A round step, and its multiples from one number of degrees to another.
fn lines(from: f64, to: f64) -> (f64, impl Iterator<Item = f64>) {
    let step = match round_step(((to - from) / 3.0).max(1e-4)) {
        // These divide 180, so the lines stay round beyond the antimeridian.
        100.0.. => 60.0,
        50.0.. => 30.0,
        step => step,
    };
    let multiples = (from / step).ceil() as i64..=(to / step).floor() as i64;
    (step, multiples.map(move |multiple| multiple as f64 * step))
}

/// With as many decimals as the step needs.
fn degrees(value: f64, step: f64, [positive, negative]: [&str; 2]) -> String {
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let number = format!("{:.decimals$}°", value.abs());
    match value {
        _ if value.abs() < step / 2.0 || value.abs() > 180.0 - step / 2.0 => number,
        0.0.. => format!("{number} {positive}"),
        _ => format!("{number} {negative}"),
    }
}

fn scale_bar(out: &mut impl Write, km_per_unit: f64, height: f64) -> io::Result<()> {
    let metres = round_step(km_per_unit * 1000.0 * WIDTH / 4.0);
    let (length, y) = (metres / 1000.0 / km_per_unit, height - 8.0);
    let label = match metres.round() as u64 {
        metres @ ..1000 => format!("{metres} m"),
        metres => format!("{} km", grouped(metres / 1000)),
    };
    write!(out, r#"<path class="scale" d="M10 {}v5h{length:.1}v-5"/>"#, y - 5.0)?;
    writeln!(out, r#"<text class="start" x="{:.1}" y="{y}">{label}</text>"#, length + 16.0)
}

fn legend(out: &mut impl Write, sites: &Sites, has_area: bool) -> io::Result<()> {
    write!(out, r#"<ul class="legend">"#)?;
    for outcome in Outcome::ALL.into_iter().rev().filter(|_| !sites.places.is_empty()) {
        let count = grouped(sites.counts[outcome as usize]);
        write!(out, "<li>{}{}: {count}</li>", marks::key(outcome), outcome.label())?;
    }
    if has_area {
        let key = marks::sample(22, r#"class="area border" d="M1 2h20v10h-20z""#);
        write!(out, "<li>{key}Warning area</li>")?;
    }
    writeln!(out, "</ul>")
}
