//! A request that has passed its checks: a CBC's, or one that the gateway makes on its behalf.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::s1ap::{self, procedure};
use pwsgw_proto::{Dialect, Protocol, WarningId};
use serde::{Deserialize, Serialize};

use crate::area::{Area, Scope};
use crate::ids::Association;
use crate::member::{Origin, RunId};
use crate::schedule::{Run, Schedule, fault_of};
use crate::time::{Moment, Period, Position};
use crate::trace::Procedure;

/// A CBC that sends one request to several members of a pool does so within this long.
pub(crate) const COPIES_WITHIN: Duration = Duration::from_secs(60);

/// How the name of a sender begins that is no CBC.
pub(crate) const OPERATOR: &str = "operator:";

/// The user id of the operator who sent a request, given the sender's name in the trace.
pub fn user_of(sender: &str) -> Option<u32> {
    sender.strip_prefix(OPERATOR)?.parse().ok()
}

/// What a node's response names: the S1AP procedure, and the id and serial.
pub(crate) type Subject = (u8, Option<WarningId>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    /// Counts up through restarts, in the order in which this gateway has come to know the requests.
    pub number: u64,
    /// Each node is sent a member's requests in this order, unless one of higher priority overtakes.
    pub position: Position,
    /// `None` unless it went through another member of the pool.
    pub origin: Option<Origin>,
    pub at: Moment,
    pub deadline: Moment,
    pub cbc: Arc<str>,
    #[serde(skip)]
    pub association: Option<Association>,
    /// A gateway made it. It changes what is on air, and never what is wanted.
    pub is_own: bool,
    /// `None` for a query about readiness.
    pub id: Option<WarningId>,
    pub scope: Scope,
    pub area: Area,
    pub action: Action,
    pub send_indication: bool,
    /// It bears on no node, and is kept in case another member tells late of one that came before it.
    pub is_dormant: bool,
    /// The CBC has sent it to another MME group of the pool just before.
    pub is_copy: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    Write(Write),
    Stop,
    StopAll,
    Query,
    /// A Kill for a warning that does not exist. It is numbered apart from all other requests.
    Probe,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Write {
    /// The warning that it is a part of, which has the number of its first write.
    pub warning: u64,
    pub reports: Option<u8>,
    /// Its message id was among those that go first.
    pub has_priority: bool,
    /// The S1AP request without its area. The other fields follow from it.
    pub template: Bytes,
    pub(crate) schedule: Schedule,
    pub(crate) content: Option<Bytes>,
    /// It lacks the Concurrent indicator, so it ends what else is on air.
    pub(crate) replaces: bool,
    /// It carries an ETWS primary notification.
    pub(crate) is_primary: bool,
    /// The standard airs no text on its schedule.
    pub(crate) is_faulty: bool,
}

/// Which of the requests that wait for a node goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Priority {
    Probe,
    Ordinary,
    /// A write with one of `priority.message_ids`.
    Listed,
    /// An ETWS primary notification.
    Primary,
}

impl Priority {
    pub const COUNT: usize = 4;
}

impl Write {
    pub fn new(warning: u64, message: &s1ap::WriteReplaceRequest, reports: Option<u8>) -> Self {
        let bare = s1ap::WriteReplaceRequest { area: None, ..message.clone() };
        Self {
            warning,
            reports,
            has_priority: false,
            template: bare.encode().unwrap_or_default(),
            schedule: Schedule::of(message),
            content: message.content.as_deref().map(Bytes::copy_from_slice),
            replaces: !message.concurrent,
            is_primary: message.warning_type.is_some(),
            is_faulty: fault_of(message).is_some(),
        }
    }

    /// Reads a template.
    pub fn decode(template: &[u8]) -> Option<s1ap::WriteReplaceRequest> {
        match s1ap::Message::decode(template, Dialect::Standard).ok()?.message? {
            s1ap::Message::WriteReplaceRequest(message) => Some(message),
            _ => None,
        }
    }

    pub(crate) fn run_from(&self, start: Moment) -> Run {
        Run { start, schedule: self.schedule }
    }

    /// How many broadcasts are due in so many milliseconds from the first.
    pub fn broadcasts_in(&self, ms: i64) -> u32 {
        self.run_from(Moment(0)).due(Moment(ms.max(0) as u64 * 1000))
    }

    pub(crate) fn is_bare_primary(&self) -> bool {
        self.schedule == Schedule::Primary
    }

    /// Whether a cell that has this can air the text of a `later` write of its id and serial.
    pub(crate) fn has_same_text(&self, later: &Self) -> bool {
        self.warning == later.warning || self.content == later.content || self.is_bare_primary()
    }
}

impl Request {
    /// One for everywhere, which has no number or position yet.
    pub fn new(at: Moment, cbc: Arc<str>, id: Option<WarningId>, action: Action) -> Self {
        Self {
            number: 0,
            position: Position::default(),
            origin: None,
            at,
            deadline: at,
            cbc,
            association: None,
            is_own: false,
            id,
            scope: Scope::Everywhere,
            area: Area::default(),
            action,
            send_indication: false,
            is_dormant: false,
            is_copy: false,
        }
    }

    pub fn procedure(&self) -> Procedure {
        match (&self.action, self.is_own) {
            (Action::Write(_), false) => Procedure::WriteReplace,
            (Action::Write(_), true) => Procedure::Resend,
            (Action::Stop, false) => Procedure::Stop,
            (Action::Stop, true) => Procedure::ReplayedStop,
            (Action::StopAll, _) => Procedure::StopAll,
            (Action::Query | Action::Probe, _) => Procedure::Query,
        }
    }

    pub(crate) fn subject(&self) -> Subject {
        let code = match self.action {
            Action::Write(_) => procedure::WRITE_REPLACE,
            Action::Stop | Action::StopAll | Action::Probe => procedure::KILL,
            Action::Query => procedure::QUERY,
        };
        (code, self.id)
    }

    /// The id and serial of a write or a Stop.
    pub(crate) fn warning_id(&self) -> WarningId {
        self.id.unwrap_or_default()
    }

    pub fn write(&self) -> Option<&Write> {
        if let Action::Write(write) = &self.action { Some(write) } else { None }
    }

    pub(crate) fn asks_for_reports(&self) -> bool {
        self.write().is_some_and(|write| write.reports.is_some())
    }

    pub(crate) fn is_probe(&self) -> bool {
        matches!(self.action, Action::Probe)
    }

    pub(crate) fn is_stop(&self) -> bool {
        matches!(self.action, Action::Stop | Action::StopAll)
    }

    /// Whether it ends warnings of other ids than its own.
    pub(crate) fn ends_others(&self) -> bool {
        matches!(self.action, Action::StopAll | Action::Write(Write { replaces: true, .. }))
    }

    /// Whether it ends a warning in the cells that carry it out.
    pub(crate) fn ends(&self, id: WarningId) -> bool {
        if self.id == Some(id) { self.is_stop() } else { self.ends_others() }
    }

    /// Whether it is sure to be for every cell that `other` is for.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.scope.covers(&other.scope)
            && self.area.covers(&other.area)
            && self.shares_nodes_with(other)
    }

    /// Otherwise it is for its own MME group alone, and `other` went through another.
    pub(crate) fn shares_nodes_with(&self, other: &Self) -> bool {
        !self.is_for_its_group() || self.group() == other.group()
    }

    /// A write that names no place is for the nodes of the MME that it was sent to (TS 29.168 4.3.3.2).
    /// In a pool those are the nodes of that member's MME group. So is a copy, which must not undo what the
    /// other group has been sent since.
    pub(crate) fn is_for_its_group(&self) -> bool {
        self.is_copy
            || self.write().is_some()
                && self.scope == Scope::Everywhere
                && self.area.list().is_none()
    }

    /// `None` for our own.
    pub(crate) fn group(&self) -> Option<u16> {
        self.origin?.source.group()
    }

    /// The run of another member whose associations it went through.
    pub(crate) fn run(&self) -> Option<RunId> {
        self.origin.map(|origin| origin.source.run)
    }

    pub(crate) fn came(&self) -> Period {
        self.origin.map_or(self.at.into(), |origin| origin.came)
    }

    /// Whether it asks for the same as one shortly before it.
    pub(crate) fn repeats(&self, earlier: &Self) -> bool {
        let holds = |one: &Self, other: &Self| {
            one.scope.covers(&other.scope) && one.area.covers(&other.area)
        };
        (self.id, self.procedure()) == (earlier.id, earlier.procedure())
            && earlier.position < self.position
            && self.at < earlier.at + COPIES_WITHIN
            && self.write().map(|it| &it.template) == earlier.write().map(|it| &it.template)
            && holds(self, earlier)
            && holds(earlier, self)
    }

    /// Whether a CBC has probably sent an `earlier` request to another member as well, and this is that.
    pub(crate) fn is_copy_of(&self, earlier: &Self) -> bool {
        self.run() != earlier.run() && !self.is_own && self.repeats(earlier)
    }

    /// Whether both are from CBCs, and the clocks cannot tell which came first. Only our own requests, and
    /// those of one run of another member, have an order without them.
    pub(crate) fn is_unordered_with(&self, other: &Self) -> bool {
        self.run() != other.run()
            && !(self.is_own || other.is_own)
            && self.came().earliest <= other.came().latest
            && other.came().earliest <= self.came().latest
    }

    pub(crate) fn priority(&self) -> Priority {
        match self.action {
            Action::Write(Write { is_primary: true, .. }) => Priority::Primary,
            Action::Write(Write { has_priority: true, .. }) => Priority::Listed,
            Action::Probe => Priority::Probe,
            _ => Priority::Ordinary,
        }
    }

    pub(crate) fn is_urgent(&self) -> bool {
        self.priority() > Priority::Ordinary
    }

    /// Whether this may reach a node before an `earlier` request. Not if that one would then end
    /// it, or is about the same warning. Those of one priority keep their order.
    pub(crate) fn may_overtake(&self, earlier: &Self) -> bool {
        self.priority() > earlier.priority() && !earlier.ends_others() && self.id != earlier.id
    }
}
