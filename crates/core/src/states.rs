//! The states of eNBs, cells and warnings, as the operator is shown them.

use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, GlobalEnbId, StatusSource, Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::request::Write;
use crate::schedule::fault_of;
use crate::trace::named;

named! {
    /// How a warning stands in a cell.
    CellState {
        /// The eNB said that it is on air, and nothing has happened since to doubt it.
        Confirmed = "confirmed",
        Failed = "failed",
        /// Unconfirmed: it may be on air or not.
        Silent = "silent",
        /// By a Stop or a replacement.
        Stopped = "stopped",
        Expired = "expired",
    }
}

named! {
    /// How a warning stands at an eNB. It is confirmed there if it is in one cell at least.
    EnbState { Confirmed = "confirmed", Failed = "failed", Silent = "silent", Pending = "pending", }
}

named! {
    Readiness { Ready = "ready", Failed = "failed", Unreachable = "unreachable", }
}

named! {
    WarningState { Live = "live", Stopped = "stopped", Expired = "expired", Replaced = "replaced", }
}

named! {
    /// What an eNB has made of a probe.
    #[non_exhaustive]
    ProbeState {
        Answered = "answered",
        /// It sent an Error Indication, or a response that cannot be read.
        Refused = "refused",
        Silent = "silent",
        /// It was not connected.
        Missing = "missing",
    }
}

impl ProbeState {
    /// Whether the eNB was asked, and has not answered as it must.
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Refused | Self::Silent)
    }
}

/// How a warning stands in one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellCoverage {
    pub cell: Cgi,
    pub state: CellState,
    pub done: u32,
    pub missed: u32,
    /// Of `done`. `missed` is always derived.
    pub source: StatusSource,
    pub cause: Option<CellCause>,
}

impl CellCoverage {
    pub fn is_gap(&self) -> bool {
        self.missed > 0 || matches!(self.state, CellState::Failed | CellState::Silent)
    }
}

/// How one of the warnings with an id and serial stands at an eNB.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EnbCoverage {
    pub id: WarningId,
    /// The number of the warning's first write.
    pub warning: u64,
    pub state: EnbState,
    pub is_wanted: bool,
    /// The eNB was not connected when the warning was sent, and has not been sent it since.
    pub is_unsent: bool,
    /// The known cells that it is for, sorted.
    pub cells: Vec<CellCoverage>,
    /// Those of them that had confirmed it before a long absence of the eNB or of the gateway.
    pub unconfirmed_since_outage: Vec<Cgi>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CellView {
    pub cell: Cgi,
    pub tai: Option<Tai>,
    pub emergency_areas: Vec<EmergencyAreaId>,
    pub readiness: Readiness,
    pub cause: Option<CellCause>,
    pub since_unix_ms: i64,
    /// For each id and serial, the warning that counts in this cell now.
    pub warnings: Vec<(WarningId, CellCoverage)>,
}

/// An eNB without its cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EnbFacts {
    pub id: GlobalEnbId,
    /// As it came. Escape it before it is shown.
    pub name: Option<Bytes>,
    pub address: SocketAddr,
    pub tais: Vec<Tai>,
    pub connected: bool,
    pub since_unix_ms: i64,
    pub status_extension: bool,
    pub cells: usize,
    pub failed_cells: usize,
    pub owed_stops: usize,
}

/// How many eNBs and cells a warning has in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    enbs: [u32; 4],
    cells: [u32; 5],
}

impl Tally {
    /// The counts are in the order of [`EnbState::ALL`] and [`CellState::ALL`].
    pub fn new(enbs: [u32; 4], cells: [u32; 5]) -> Self {
        Self { enbs, cells }
    }

    pub(crate) fn count(&mut self, enb: &EnbCoverage) {
        self.enbs[enb.state as usize] += 1;
        enb.cells.iter().for_each(|cell| self.cells[cell.state as usize] += 1);
    }

    /// An eNB that has confirmed, with so many cells in one state.
    pub(crate) fn count_alike(&mut self, state: CellState, cells: usize) {
        self.enbs[EnbState::Confirmed as usize] += 1;
        self.cells[state as usize] += cells as u32;
    }

    pub(crate) fn with(self, more: Self) -> Self {
        let enbs = std::array::from_fn(|state| self.enbs[state] + more.enbs[state]);
        Self { enbs, cells: std::array::from_fn(|state| self.cells[state] + more.cells[state]) }
    }

    pub fn targeted(&self) -> u32 {
        self.enbs.iter().sum()
    }

    pub fn enbs(&self, state: EnbState) -> u32 {
        self.enbs[state as usize]
    }

    pub fn cells(&self, state: CellState) -> u32 {
        self.cells[state as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WarningView {
    pub id: WarningId,
    pub state: WarningState,
    pub cbc: Arc<str>,
    pub received_unix_ms: i64,
    pub ended_unix_ms: Option<i64>,
    /// The S1AP request without its area.
    pub template: Bytes,
    pub tally: Tally,
}

impl WarningView {
    /// Why the standard airs no text on its schedule, if it does not.
    pub fn reason(&self) -> Option<&'static str> {
        fault_of(&Write::decode(&self.template)?)
    }
}

/// One warning. Several may have the same id and serial.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WarningSummary {
    /// The number of its first write.
    pub number: u64,
    pub view: WarningView,
    /// What its writes list, and no eNB serves or has confirmed. Sorted.
    pub tais_not_reached: Vec<Tai>,
    pub cells_not_reached: Vec<Cgi>,
    /// Once it has ended, the last request that bears on it. No later Stop-All does.
    pub last_request: Option<u64>,
    /// Where its writes are for, in words. The first release did not keep that.
    pub area: Option<String>,
    /// The digest of the inventory that it goes by, or 0.
    pub plan: u64,
}

impl WarningSummary {
    pub fn new(number: u64, view: WarningView) -> Self {
        let (tais_not_reached, cells_not_reached, last_request, area, plan) = Default::default();
        Self { number, view, tais_not_reached, cells_not_reached, last_request, area, plan }
    }
}

/// Confirmations so far, some time after a warning came.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    pub micros: u64,
    pub enbs: u32,
    pub cells: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CbcView {
    pub name: Arc<str>,
    pub associations: usize,
    /// Indications that it has not acknowledged.
    pub held: usize,
    pub held_bytes: usize,
    pub dropped: u64,
}
