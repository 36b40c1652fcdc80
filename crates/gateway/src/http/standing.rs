//! How a warning stands in a cell, as the list of cells and the trace record show it.

use pwsgw_core::view::{CellCoverage, CellState, EnbCoverage};
use pwsgw_proto::{CellCause, StatusSource, WarningId};
use pwsgw_store::StoredCell;
use schemars::JsonSchema;
use serde::Serialize;

use super::text::Text;

pub(super) const SINCE_OUTAGE: &str = "unconfirmed since the outage";
const UNSENT: &str = "its eNB has not been sent it";

/// How one warning stands in one cell.
#[derive(Clone, Copy)]
pub(super) struct InCell {
    pub id: WarningId,
    pub number: u64,
    pub coverage: CellCoverage,
    /// Whether it is still wanted at the cell's eNB.
    pub is_wanted: bool,
    reason: Option<&'static str>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Standing {
    state: Text<CellState>,
    /// Whether the state is `confirmed`.
    on_air: bool,
    broadcasts_done: u32,
    /// Always derived from the schedule.
    broadcasts_missed: u32,
    /// Where `broadcasts_done` comes from.
    source: Text<StatusSource>,
    cause: Option<Text<CellCause>>,
    /// Why the cell is silent, if that is known.
    reason: Option<&'static str>,
}

impl InCell {
    pub fn of(enb: &EnbCoverage, coverage: CellCoverage) -> Self {
        let is_after_outage = enb.unconfirmed_since_outage.binary_search(&coverage.cell).is_ok();
        let is_unsent = enb.is_unsent && coverage.state == CellState::Silent;
        let reason = is_after_outage.then_some(SINCE_OUTAGE).or(is_unsent.then_some(UNSENT));
        Self { id: enb.id, number: enb.warning, coverage, is_wanted: enb.is_wanted, reason }
    }

    pub fn stored(id: WarningId, number: u64, cell: &StoredCell) -> Self {
        let reason = cell.is_unconfirmed_since_outage.then_some(SINCE_OUTAGE);
        Self { id, number, coverage: cell.coverage, is_wanted: false, reason }
    }

    pub fn standing(self) -> Standing {
        let Self { coverage, reason, .. } = self;
        Standing {
            state: Text(coverage.state),
            on_air: coverage.state == CellState::Confirmed,
            broadcasts_done: coverage.done,
            broadcasts_missed: coverage.missed,
            source: Text(coverage.source),
            cause: coverage.cause.map(Text),
            reason,
        }
    }
}
