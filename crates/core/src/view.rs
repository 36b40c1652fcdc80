//! The picture of eNBs, cells and warnings, as the operator is shown it.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, GlobalEnbId, StatusSource, Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::Moment;
pub use crate::mme::{EnbView, Scan};
use crate::record::named;

named! {
    /// How a warning stands in a cell.
    CellState {
        /// The eNB said that it is on air, and nothing has happened since to doubt it.
        Confirmed = "confirmed",
        Failed = "failed",
        /// The eNB has not answered, or cannot be reached.
        Silent = "silent",
        /// By a Stop or a replacement.
        Stopped = "stopped",
        Expired = "expired",
    }
}

named! {
    /// How a warning stands at an eNB.
    EnbState {
        /// In one cell at least.
        Confirmed = "confirmed",
        Failed = "failed",
        Silent = "silent",
        Pending = "pending",
    }
}

named! {
    Readiness {
        Ready = "ready",
        Failed = "failed",
        Unreachable = "unreachable",
    }
}

named! {
    WarningState {
        Live = "live",
        Stopped = "stopped",
        Expired = "expired",
        Replaced = "replaced",
    }
}

/// One warning in one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellPicture {
    pub cell: Cgi,
    pub state: CellState,
    pub done: u32,
    pub missed: u32,
    /// Of `done`. `missed` is always derived.
    pub source: StatusSource,
    pub cause: Option<CellCause>,
}

impl CellPicture {
    pub fn is_gap(&self) -> bool {
        self.missed > 0 || matches!(self.state, CellState::Failed | CellState::Silent)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CellView {
    pub cell: Cgi,
    pub tai: Option<Tai>,
    pub emergency_areas: Vec<EmergencyAreaId>,
    pub readiness: Readiness,
    pub cause: Option<CellCause>,
    pub since_unix_ms: i64,
    pub warnings: Vec<(WarningId, CellPicture)>,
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
    pub(crate) enbs: [u32; 4],
    pub(crate) cells: [u32; 5],
    pub(crate) wanted_until: Moment,
    pub(crate) replaced: bool,
}

impl Tally {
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

/// Confirmations so far, some time after a warning came.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    pub micros: u64,
    pub enbs: u32,
    pub cells: u32,
}

/// Totals over the eNBs that have been counted into it.
#[derive(Clone, Debug, Default)]
pub struct Census {
    pub connected_enbs: u32,
    pub missing_enbs: u32,
    pub owed_stops: u32,
    pub(crate) cells: [u32; 3],
    pub(crate) warnings: BTreeMap<WarningId, Tally>,
}

impl Census {
    pub fn cells(&self, readiness: Readiness) -> u32 {
        self.cells[readiness as usize]
    }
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
