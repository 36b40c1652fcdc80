//! How soon after its receipt the sites and the cells confirmed the warning.

use crate::row::Row;
use crate::tally::{Count, Tally};
use crate::warning::Warning;

/// The confirmations of the sites, or of the cells.
pub struct Series {
    /// Microseconds after receipt, and how many had confirmed by then. Both only rise.
    pub steps: Vec<(u64, u64)>,
    /// How many should have. No step is higher.
    pub expected: u64,
}

impl Series {
    fn new(mut steps: Vec<(u64, u64)>, expected: u64) -> Self {
        steps.sort_unstable();
        let mut highest = 0;
        steps.retain(|(_, count)| {
            let rises = *count > highest;
            highest = highest.max(*count);
            rises
        });
        Self { steps, expected: expected.max(highest) }
    }

    /// `None` if that share of the expected was never reached.
    pub fn time_to(&self, percent: u64) -> Option<u64> {
        let step = self.steps.iter().find(|(_, count)| count * 100 >= self.expected * percent);
        step.map(|step| step.0)
    }

    pub fn last(&self) -> Option<u64> {
        self.steps.last().map(|step| step.0)
    }
}

/// That of the sites, and then that of the cells.
pub struct Coverage(pub [Series; 2]);

impl Coverage {
    /// Where the warning has no curve, the times of the rows make one.
    pub fn new<'a>(warning: &Warning, tally: &Tally, rows: impl Iterator<Item = Row<'a>>) -> Self {
        let [sites, cells] = if warning.curve.is_empty() {
            steps_of_rows(warning.received_ms, rows)
        } else {
            let points = || warning.curve.iter();
            [
                points().map(|&(at, enbs, _)| (at, enbs.into())).collect(),
                points().map(|&(at, _, cells)| (at, cells.into())).collect(),
            ]
        };
        let expected = tally.whole.expected;
        Self([Series::new(sites, expected.sites), Series::new(cells, expected.cells)])
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|series| series.steps.is_empty())
    }

    /// The lines of the summary, each with the microseconds that the sites and the cells took.
    pub fn milestones(&self) -> [(&'static str, [Option<u64>; 2]); 4] {
        let time_to = |percent| self.0.each_ref().map(|series| series.time_to(percent));
        [
            ("First confirmation", time_to(0)),
            ("Half confirmed", time_to(50)),
            ("95 % confirmed", time_to(95)),
            ("Last confirmation", self.0.each_ref().map(Series::last)),
        ]
    }
}

fn steps_of_rows<'a>(
    received_ms: i64,
    rows: impl Iterator<Item = Row<'a>>,
) -> [Vec<(u64, u64)>; 2] {
    let (mut sites, mut cells, mut seen) = (Vec::new(), Vec::new(), Count::default());
    for row in rows {
        let Some(confirmed_ms) = row.confirmed_ms else { continue };
        let after = confirmed_ms.max(received_ms).abs_diff(received_ms).saturating_mul(1000);
        if seen.add(&row) {
            sites.push(after);
        } else if let (Some(site), Some(_)) = (sites.last_mut(), row.enb) {
            *site = after.min(*site);
        }
        cells.extend(row.cell.map(|_| after));
    }
    [sites, cells].map(|mut times| {
        times.sort_unstable();
        times.into_iter().zip(1..).collect()
    })
}
