//! A request on its way to the eNBs, and their answers on the way back.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::s1ap::{self, procedure};
use pwsgw_proto::{AreaReport, CellStatus, GlobalEnbId, Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::area::Area;
use crate::registry::EnbIndex;
use crate::s1::Session;
use crate::schedule::{Run, Schedule};
use crate::table::Table;
use crate::{Association, Moment};

/// Which eNBs a request is for (TS 29.168 4.3.3.2).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Scope {
    Enb(GlobalEnbId),
    /// Sorted.
    TrackingAreas(Arc<[Tai]>),
    Everywhere,
}

impl Scope {
    /// The first rule that applies wins.
    pub fn of(enb: Option<GlobalEnbId>, tais: Option<&[Tai]>) -> Self {
        match (enb, tais) {
            (Some(enb), _) => Self::Enb(enb),
            (None, Some(tais)) => {
                let mut tais = tais.to_vec();
                tais.sort_unstable();
                tais.dedup();
                Self::TrackingAreas(tais.into())
            }
            (None, None) => Self::Everywhere,
        }
    }

    pub fn names(&self, tai: &Tai) -> bool {
        matches!(self, Self::TrackingAreas(tais) if tais.binary_search(tai).is_ok())
    }

    pub fn reaches(&self, enb: GlobalEnbId, tais: &[Tai]) -> bool {
        match self {
            Self::Enb(named) => *named == enb,
            Self::TrackingAreas(_) => tais.iter().any(|tai| self.names(tai)),
            Self::Everywhere => true,
        }
    }

    /// Whether it is sure to reach every eNB that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Everywhere, _) => true,
            (_, Self::TrackingAreas(tais)) => tais.iter().all(|tai| self.names(tai)),
            _ => self == other,
        }
    }
}

/// A request that has passed its checks: a CBC's, or one that recovery makes on its behalf.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Order {
    /// Counts up through restarts, and names the trace record.
    pub(crate) number: u64,
    pub(crate) at: Moment,
    pub(crate) deadline: Moment,
    pub(crate) cbc: Arc<str>,
    #[serde(skip)]
    pub(crate) association: Option<Association>,
    pub(crate) is_recovery: bool,
    /// `None` for a query about readiness.
    pub(crate) warning: Option<WarningId>,
    pub(crate) scope: Scope,
    pub(crate) area: Area,
    pub(crate) action: Action,
    pub(crate) send_indication: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Action {
    Write(Write),
    Kill { all: bool },
    Query,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Write {
    pub schedule: Schedule,
    /// It lacks the Concurrent indicator, so it ends what else is on air.
    pub replaces: bool,
    /// It carries an ETWS primary notification.
    pub primary: bool,
    pub reports: Option<u8>,
    /// The S1AP request without its area, to show it and to resend it from.
    pub template: Bytes,
}

impl Write {
    pub fn of(request: &s1ap::WriteReplaceRequest, reports: Option<u8>) -> Self {
        let bare = s1ap::WriteReplaceRequest { area: None, ..request.clone() };
        Self {
            schedule: Schedule::of(request),
            replaces: !request.concurrent,
            primary: request.warning_type.is_some(),
            reports,
            template: bare.encode().unwrap_or_default(),
        }
    }

    pub fn run_from(&self, start: Moment) -> Run {
        Run { start, schedule: self.schedule }
    }
}

impl Order {
    pub(crate) fn procedure(&self) -> u8 {
        match self.action {
            Action::Write(_) => procedure::WRITE_REPLACE,
            Action::Kill { .. } => procedure::KILL,
            Action::Query => procedure::QUERY,
        }
    }

    /// The warning that a write or a kill names.
    pub(crate) fn id(&self) -> WarningId {
        self.warning.unwrap_or_default()
    }

    /// Whether it is sure to be for every cell that `other` is for.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.scope.covers(&other.scope) && self.area.covers(&other.area)
    }

    /// Whether an answer that may be to an `overdue` order can be taken as one to this. For a Kill
    /// that is so only if the two are the same, or a debt would count as paid.
    pub(crate) fn supersedes(&self, overdue: &Self) -> bool {
        let is_same_kind = match (&self.action, &overdue.action) {
            (Action::Kill { all }, Action::Kill { all: was_all }) => {
                all == was_all && self.area.covers(&overdue.area) && overdue.area.covers(&self.area)
            }
            _ => self.procedure() == overdue.procedure(),
        };
        is_same_kind && self.warning == overdue.warning
    }

    /// Whether the two name places that have nothing in common.
    pub(crate) fn is_apart_from(&self, other: &Self) -> bool {
        let routes_apart = matches!((&self.scope, &other.scope), (Scope::TrackingAreas(tais), Scope::TrackingAreas(_)) if !tais.iter().any(|tai| other.scope.names(tai)));
        routes_apart
            || self.area.without(&other.area).is_some_and(|rest| rest.list() == self.area.list())
    }

    pub(crate) fn is_urgent(&self) -> bool {
        matches!(self.action, Action::Write(Write { primary: true, .. }))
    }

    /// Whether this may reach an eNB before an `earlier` order. Not if that one would then end
    /// it, or is about the same warning. Primary notifications keep their own order.
    pub(crate) fn may_overtake(&self, earlier: &Self) -> bool {
        let ends_others = match &earlier.action {
            Action::Write(write) => write.replaces,
            Action::Kill { all } => *all,
            Action::Query => false,
        };
        self.is_urgent() && !earlier.is_urgent() && !ends_others && self.warning != earlier.warning
    }
}

/// What became of an order at one eNB.
#[derive(Debug)]
pub struct Answer {
    pub(crate) at: Moment,
    pub(crate) reply: Reply,
}

#[derive(Debug)]
pub(crate) enum Reply {
    /// The cells that it scheduled or cancelled.
    Cells(Box<AreaReport>),
    /// A response without a list.
    Empty,
    Status(Box<[CellStatus]>),
    /// An Error Indication, a response that cannot be read, or no room in the eNB's queue.
    Failed,
    /// The association ended first.
    Lost,
    /// The deadline came first.
    Silent,
}

/// An order with a slot for each eNB that it is sent to.
pub struct Round {
    pub(crate) order: Arc<Order>,
    pub(crate) enbs: Box<[EnbIndex]>,
    pub(crate) table: Table<Answer>,
}

/// An order, encoded once, for the links to send.
pub struct Dispatch {
    pub(crate) round: Arc<Round>,
    /// One for each slot.
    pub(crate) sessions: Vec<Session>,
    pub(crate) pdu: Bytes,
    /// For eNBs with the status extension, where it differs.
    pub(crate) extended_pdu: Option<Bytes>,
}
