//! The coverage curve: the share of sites and cells that had confirmed, against time.

use std::io::{self, Write};

use super::marks::sample;
use super::words::{duration, round_step};
use crate::coverage::{Coverage, Series};

const LEFT: f64 = 46.0;
const RIGHT: f64 = 676.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 200.0;

const SECOND: u64 = 1_000_000;
const MINUTE: u64 = 60 * SECOND;
const HOUR: u64 = 60 * MINUTE;
/// The ticks of a logarithmic axis, in microseconds.
const TICKS: [u64; 11] = [
    100,
    1000,
    10_000,
    100_000,
    SECOND,
    10 * SECOND,
    MINUTE,
    10 * MINUTE,
    HOUR,
    6 * HOUR,
    24 * HOUR,
];

pub fn write(out: &mut impl Write, coverage: &Coverage) -> io::Result<()> {
    writeln!(out, "<figure><h2>Coverage over time</h2>")?;
    if coverage.is_empty() {
        return writeln!(
            out,
            "<p>There is no curve, since no time of a confirmation is known.</p></figure>"
        );
    }
    let axis = Axis::new(coverage);
    writeln!(out, r#"<svg viewBox="0 0 700 222" role="img" aria-label="Coverage curve">"#)?;
    for percent in [0, 25, 50, 75, 100] {
        let y = y(percent, 100);
        write!(out, r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/>"#)?;
        writeln!(
            out,
            r#"<text class="end" x="{}" y="{:.1}">{percent} %</text>"#,
            LEFT - 6.0,
            y + 3.5
        )?;
    }
    for tick in &axis.ticks {
        let x = axis.x(*tick);
        write!(out, r#"<path class="grid" d="M{x:.1} {TOP}V{BOTTOM}"/>"#)?;
        writeln!(out, r#"<text x="{x:.1}" y="{}">{}</text>"#, BOTTOM + 16.0, duration(*tick))?;
    }
    writeln!(out, r#"<path class="frame" d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}"/>"#)?;
    let mut legend = String::new();
    for (series, (class, label)) in coverage.0.iter().zip([("sites", "Sites"), ("cells", "Cells")])
    {
        if series.expected > 0 {
            writeln!(out, r#"<path class="{class}" d="{}"/>"#, path(series, &axis))?;
            let key = sample(26, &format!(r#"class="{class}" d="M0 7h26""#));
            legend += &format!("<li>{key}{label}</li>");
        }
    }
    writeln!(
        out,
        "</svg><ul class=\"legend\">{legend}</ul><figcaption>The share that had confirmed the \
         warning, of those that should have aired it, against the time since its receipt.{}\
         </figcaption></figure>",
        if axis.is_logarithmic { " The time axis is logarithmic." } else { "" }
    )
}

fn y(part: u64, whole: u64) -> f64 {
    BOTTOM - (BOTTOM - TOP) * part as f64 / whole as f64
}

/// Steps that fall within half a unit of the drawing are drawn as one.
fn path(series: &Series, axis: &Axis) -> String {
    let column = |step: &(u64, u64)| (axis.x(step.0) * 2.0).round() / 2.0;
    let mut path = format!("M{LEFT} {BOTTOM}");
    for steps in series.steps.chunk_by(|a, b| column(a) == column(b)) {
        let step = &steps[steps.len() - 1];
        path += &format!("H{}V{:.1}", column(step), y(step.1, series.expected));
    }
    path + &format!("H{RIGHT}")
}

/// The axis of time, in microseconds.
struct Axis {
    ticks: Vec<u64>,
    start: f64,
    end: f64,
    is_logarithmic: bool,
}

impl Axis {
    /// On a linear axis, one eNB that is minutes late would squeeze the others into a line.
    fn new(coverage: &Coverage) -> Self {
        let series = || coverage.0.iter();
        let first = series().filter_map(|series| series.time_to(0)).min().unwrap_or(0);
        let last = series().filter_map(Series::last).max().unwrap_or(0).max(1000);
        let is_logarithmic = last > MINUTE || last / 100 > first.max(1000);
        if is_logarithmic {
            let from = TICKS.iter().rposition(|tick| *tick < first).unwrap_or(0);
            let end = last as f64 * 1.5;
            let ticks: Vec<u64> =
                TICKS[from..].iter().copied().filter(|tick| *tick as f64 <= end).collect();
            return Self { ticks, start: TICKS[from] as f64, end, is_logarithmic };
        }
        let step = round_step(last as f64 / 4.0) as u64;
        let steps = last / step + 1;
        let ticks = (0..=steps).map(|tick| tick * step).collect();
        Self { ticks, start: 0.0, end: (steps * step) as f64, is_logarithmic }
    }

    fn x(&self, micros: u64) -> f64 {
        let micros = (micros as f64).max(self.start);
        let along = match self.is_logarithmic {
            true => (micros / self.start).ln() / (self.end / self.start).ln(),
            false => micros / self.end,
        };
        LEFT + (RIGHT - LEFT) * along
    }
}
