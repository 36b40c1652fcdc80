//! The record of a warning at one site: whether and when each cell has aired it, and otherwise why not.
//! It is worked out while the warning is in memory, and is stored as it leaves.

use bytes::Bytes;
use pwsgw_proto::{CellCause, Cgi, GlobalEnbId, StatusSource, Tai};

use crate::states::{CellCoverage, CellState, EnbState};
use crate::trace::named;

#[derive(Clone, Debug, PartialEq)]
pub struct SiteRecord {
    pub enb: GlobalEnbId,
    /// As the eNB gave it. Escape it before it is shown.
    pub name: Option<Bytes>,
    /// Those that it had when the warning came.
    pub tais: Vec<Tai>,
    pub state: EnbState,
    /// By cell. If no cell is known to be in the warning's area, there is one for the site.
    pub airings: Vec<Airing>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Airing {
    pub cell: Option<Cgi>,
    /// The cell counts in the warning's totals. Otherwise only a request or the inventory has named it.
    pub is_counted: bool,
    pub tai: Option<Tai>,
    pub state: CellState,
    pub done: u32,
    pub missed: u32,
    pub source: StatusSource,
    pub cause: Option<CellCause>,
    /// When the eNB first confirmed the warning, and when it confirmed its end.
    pub confirmed_unix_ms: Option<i64>,
    pub stopped_unix_ms: Option<i64>,
    pub reason: Option<Reason>,
}

named! {
    /// Why a cell has not aired a warning or all of it, or why that is not known. The store has a
    /// reason as its place here, so new ones go at the end.
    Reason {
        Absent = "its eNB is in the inventory, and had not connected",
        Away = "its eNB was not connected",
        Late = "its eNB connected after the warning was sent",
        Unsent = "the warning could not be sent to its eNB",
        Pending = "its eNB has yet to answer",
        Silent = "its eNB did not answer",
        Lost = "the association ended before an answer was recorded",
        Refused = "its eNB refused the warning",
        NotScheduled = "its eNB answered, and did not schedule it",
        CellFailed = "the cell had failed",
        Restarted = "the cell restarted, and was not sent the warning again",
        Interrupted = "it was off air for a part of the time",
        SinceOutage = "unconfirmed since the outage",
        Gone = "its eNB confirmed it, and was then disconnected",
        InDoubt = "a later request may have ended or changed it",
        OnlyAtStop = "its eNB did not confirm it, and named the cell when it was stopped",
        StopUnanswered = "its eNB has not confirmed the Stop, and may still air it",
        MovedIn = "its eNB entered the area after the warning was sent",
        Ambiguous = "its eNB's answer may be about another warning with this id and serial",
        Cut = "its eNB ended it, though it may still have been wanted there",
        Untold = "the member of the pool that sent it has not told of its eNB's answer",
        Unheard = "its eNB confirmed it, and the member of the pool that had it is unheard",
        AwayFromMember = "its eNB was not connected to the member of the pool that took the warning",
    }
}

impl Reason {
    /// The eNB was not connected when the warning was sent.
    pub fn is_missing(self) -> bool {
        matches!(self, Self::Absent | Self::Away | Self::AwayFromMember)
    }

    /// The eNB was never sent the warning.
    pub fn is_unsent(self) -> bool {
        self.is_missing() || matches!(self, Self::Late | Self::Unsent | Self::MovedIn)
    }
}

impl Airing {
    pub fn of(cell: Option<Cgi>, state: CellState) -> Self {
        let (is_counted, tai, done, missed, cause, reason) = Default::default();
        let (source, confirmed_unix_ms, stopped_unix_ms) = (StatusSource::Derived, None, None);
        Self {
            cell,
            is_counted,
            tai,
            state,
            done,
            missed,
            source,
            cause,
            confirmed_unix_ms,
            stopped_unix_ms,
            reason,
        }
    }

    /// `None` unless it counts in the warning's totals.
    pub fn coverage(&self) -> Option<CellCoverage> {
        let Self { cell, state, done, missed, source, cause, .. } = *self;
        let cell = cell.filter(|_| self.is_counted)?;
        Some(CellCoverage { cell, state, done, missed, source, cause })
    }
}

impl From<CellCoverage> for Airing {
    fn from(CellCoverage { cell, state, done, missed, source, cause }: CellCoverage) -> Self {
        Self { is_counted: true, done, missed, source, cause, ..Self::of(Some(cell), state) }
    }
}

impl SiteRecord {
    /// Of cells that are sorted by their eNBs, and of which no more is known.
    pub fn of_cells(cells: &[(GlobalEnbId, CellCoverage)]) -> Vec<Self> {
        let site = |own: &[(GlobalEnbId, CellCoverage)]| {
            let has = |state| own.iter().any(|it| it.1.state == state);
            let state = match (has(CellState::Silent), own.iter().any(|it| it.1.done > 0)) {
                (true, _) => EnbState::Silent,
                (false, true) => EnbState::Confirmed,
                (false, false) => EnbState::Failed,
            };
            let airings = own.iter().map(|it| it.1.into()).collect();
            Self { enb: own[0].0, name: None, tais: Vec::new(), state, airings }
        };
        cells.chunk_by(|one, next| one.0 == next.0).map(site).collect()
    }
}
