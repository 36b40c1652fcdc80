//! The demo's cells that fail and recover while a warning is on air.

use std::time::Duration;

use pwsgw_proto::sbcap::{Message, WriteReplaceRequest};
use pwsgw_proto::{CellCause, Cgi, WarningId};

use super::PATIENCE;
use super::story::Story;
use crate::cbc::{self, Outcome};
use crate::error::ensure;
use crate::table::{ms, table};
use crate::{Error, clock};

/// From the first broadcast. Halfway between two, so that no count hangs on a millisecond.
const FAILS_AFTER: Duration = Duration::from_millis(500);
const OUTAGE: Duration = Duration::from_secs(3);

/// A cell that fails, and one of the same eNB that does not.
#[derive(Clone, Copy)]
struct Pair {
    failing: Cgi,
    neighbour: Cgi,
}

/// The broadcasts that a cell has made, and how many fewer those are than its neighbour's.
#[derive(Clone, Copy)]
struct Count {
    made: u32,
    missed: u32,
}

impl Pair {
    fn count(self, made_by: impl Fn(Cgi) -> Option<u32>) -> Option<Count> {
        let made = made_by(self.failing)?;
        Some(Count { made, missed: made_by(self.neighbour)?.saturating_sub(made) })
    }
}

impl Story {
    pub fn lose_and_reload_cells(&mut self, warning: &WriteReplaceRequest) -> Result<(), Error> {
        say!("\n3. Cells fail, and restart {} seconds later.", OUTAGE.as_secs());
        let pairs = self.one_pair_of_each_kind();
        std::thread::sleep((self.on_air_since + FAILS_AFTER).saturating_sub(clock::now()));
        for pair in &pairs {
            self.fail(pair.failing)?;
        }
        std::thread::sleep(OUTAGE);
        for pair in &pairs {
            self.restart(pair.failing, warning)?;
        }

        let id = warning.warning();
        let before: Vec<Count> = pairs.iter().map(|pair| self.true_count(*pair, id)).collect();
        let outcome = self.query(Some(id))?;
        let mut rows =
            vec![["A status query shows", "broadcasts", "missed", "source"].map(Into::into)];
        for (pair, before) in pairs.into_iter().zip(before) {
            rows.push(row(&outcome, pair, before, self.true_count(pair, id))?);
        }
        say!("{}", table(&rows));
        Ok(())
    }

    /// On an eNB without the status extension, and on one with it.
    fn one_pair_of_each_kind(&self) -> Vec<Pair> {
        let plan = self.fleet.plan();
        let pair = |extended| {
            let mut cells = plan.cells((0..plan.count).find(|e| plan.is_extended(*e) == extended)?);
            Some(Pair { neighbour: cells.next()?, failing: cells.next()? })
        };
        [false, true].into_iter().filter_map(pair).collect()
    }

    fn fail(&mut self, cell: Cgi) -> Result<(), Error> {
        let failed_at = clock::now();
        self.fleet.fail_cells([cell], CellCause::CellDown);
        let told = self.cbc.take(PATIENCE, |arrival| {
            matches!(&arrival.message, Message::FailureIndication(f) if f.cells == [cell])
        })?;
        let told =
            told.ok_or_else(|| Error::Unmet(format!("the CBC was not told that {cell} failed")))?;
        say!("  Cell {cell} is down. The CBC knew after {}.", ms(told.at - failed_at));
        Ok(())
    }

    fn restart(&mut self, cell: Cgi, warning: &WriteReplaceRequest) -> Result<(), Error> {
        let restarted_at = clock::now();
        self.fleet.restart_cells([cell]);
        let told =
            self.cbc.take(PATIENCE, |a| matches!(a.message, Message::RestartIndication(_)))?;
        let Some(Message::RestartIndication(restart)) = told.map(|arrival| arrival.message) else {
            return Err(Error::Unmet(format!("the CBC was not told that {cell} restarted")));
        };
        let mut outcome = self.cbc.request(cbc::reload(warning, &restart))?.accepted()?;
        self.cbc.gather_cells(&mut outcome, 1, PATIENCE)?;
        outcome.verify([cell])?;
        say!(
            "  Cell {cell} is back. The CBC had reloaded it after {}.",
            ms(outcome.last_at - restarted_at)
        );
        Ok(())
    }

    fn true_count(&self, pair: Pair, warning: WarningId) -> Count {
        pair.count(|cell| Some(self.fleet.broadcasts(cell, warning))).expect("both are counted")
    }
}

/// What the query says of a cell, which must be within one broadcast of the truth. That has moved
/// from `before` to `after` meanwhile.
fn row(outcome: &Outcome, pair: Pair, before: Count, after: Count) -> Result<[String; 4], Error> {
    let cell = pair.failing;
    let made_by = |cell| {
        let status = outcome.statuses().find(|status| status.cell == cell)?;
        status.broadcasts.filter(|_| status.cause.is_none()).map(u32::from)
    };
    let report = outcome.reports.iter().find(|r| r.cells.iter().flatten().any(|c| c.cell == cell));
    let Some((told, report)) = pair.count(made_by).zip(report) else {
        return Err(Error::Unmet(format!("the status report does not show {cell} on air again")));
    };
    let near_truth = (before.made.saturating_sub(1)..=after.made + 1).contains(&told.made);
    ensure(near_truth && told.missed > 0, || {
        format!(
            "cell {cell} made {} broadcasts and missed {}, but the status report says {} and {}",
            after.made, after.missed, told.made, told.missed
        )
    })?;
    let source = report.source.name().into();
    Ok([format!("Cell {cell}"), told.made.to_string(), told.missed.to_string(), source])
}
