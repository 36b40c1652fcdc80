//! The rows counted as sites and cells: in all, by reason and by tracking area.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use pwsgw_proto::{GlobalEnbId, Tai};

use crate::outcome::Outcome;
use crate::row::Row;
use crate::warning::Warning;

/// Some of the rows. A site counts as soon as one of its rows does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Count {
    pub sites: u64,
    pub cells: u64,
    pub rows: u64,
    /// The rows of an eNB stand together, so only the latest can come again.
    latest: Option<GlobalEnbId>,
}

impl Count {
    /// Returns whether the row is the first of its site.
    pub fn add(&mut self, row: &Row) -> bool {
        let is_new_site = row.enb.is_some() && row.enb != self.latest;
        self.latest = row.enb;
        self.sites += u64::from(is_new_site);
        self.cells += u64::from(row.cell.is_some());
        self.rows += 1;
        is_new_site
    }

    /// The sites, and then the cells.
    pub fn both(self) -> [u64; 2] {
        [self.sites, self.cells]
    }
}

/// How much of a tracking area, or of the whole, has confirmed the warning.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reach {
    pub expected: Count,
    pub confirmed: Count,
    pub last_confirmed_ms: Option<i64>,
}

impl Reach {
    fn add(&mut self, row: &Row) {
        self.expected.add(row);
        if row.is_confirmed {
            self.confirmed.add(row);
        }
        self.last_confirmed_ms = self.last_confirmed_ms.max(row.confirmed_ms);
    }
}

#[derive(Debug, Default)]
pub struct Tally<'a> {
    pub whole: Reach,
    /// `None` has the rows without a TAI. A row with several counts in each.
    pub areas: BTreeMap<Option<Tai>, Reach>,
    /// The commonest comes first.
    pub reasons: Vec<(&'a str, Count)>,
    stopped: Count,
    /// Confirmed on air, and neither stopped nor expired since.
    not_stopped: Count,
    pub sites_without_cells: u64,
    pub cells_without_site: u64,
    outcomes: [u64; Outcome::ALL.len()],
    /// Sites of which one cell is stopped and another is not.
    half_stopped: u64,
}

impl<'a> Tally<'a> {
    pub fn new(rows: impl Iterator<Item = Row<'a>>) -> Self {
        let mut tally = Self::default();
        let mut reasons = HashMap::<&str, Count>::new();
        for row in rows {
            tally.add(&row);
            if let Some(reason) = row.reason {
                reasons.entry(reason).or_default().add(&row);
            }
        }
        tally.stopped.sites -= tally.half_stopped;
        tally.reasons = reasons.into_iter().collect();
        tally.reasons.sort_unstable_by_key(|(reason, count)| (Reverse(count.rows), *reason));
        tally
    }

    fn add(&mut self, row: &Row) {
        self.whole.add(row);
        for tai in row.tais.iter().copied().map(Some).chain(row.tais.is_empty().then_some(None)) {
            self.areas.entry(tai).or_default().add(row);
        }
        self.sites_without_cells += u64::from(row.cell.is_none());
        self.cells_without_site += u64::from(row.enb.is_none());
        self.outcomes[Outcome::of(row) as usize] += 1;
        let is_new_site = match row.is_stopped {
            true => self.stopped.add(row),
            false => row.is_confirmed && row.state != "expired" && self.not_stopped.add(row),
        };
        self.half_stopped +=
            u64::from(is_new_site && self.stopped.latest == self.not_stopped.latest);
    }

    pub fn rows_with(&self, outcome: Outcome) -> u64 {
        self.outcomes[outcome as usize]
    }

    /// The lines of the summary, each with its sites and its cells.
    pub fn lines(&self, warning: &Warning) -> Vec<(&'static str, [u64; 2])> {
        let (expected, confirmed) = (self.whole.expected.both(), self.whole.confirmed.both());
        let mut lines = vec![
            ("Should have aired it", expected),
            ("Confirmed on air", confirmed),
            ("Never confirmed", [0, 1].map(|unit| expected[unit] - confirmed[unit])),
        ];
        let has_ended = matches!(&*warning.state, "stopped" | "replaced");
        if has_ended || self.stopped.rows > 0 {
            lines.push(("Stop confirmed", self.stopped.both()));
        }
        if has_ended {
            lines.push(("Aired, Stop not confirmed", self.not_stopped.both()));
        }
        lines
    }
}
