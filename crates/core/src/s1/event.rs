//! What the links tell the MME and the transport.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::s1ap::{FailureIndication, Name, RestartIndication, StatusReport};
use pwsgw_proto::{Dialect, Tai};

use crate::deliveries::dispatch::{Answer, Fanout};
use crate::ids::{NodeId, Session};
use crate::notice::Notice;
use crate::request::Request;

/// The transport's name for an association. Its low 32 bits must be a small index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u64);

impl LinkId {
    pub(super) fn index(self) -> usize {
        self.0 as u32 as usize
    }
}

/// For [`crate::Mme::link_event`], in this order. `Up` follows each S1 Setup that succeeds.
/// `Answered` says how many answers a request's table has now, and `Late` has one whose slot was
/// closed.
pub enum Event {
    Up(Box<Arrival>),
    Updated { session: Session, name: Option<Name>, tais: Option<Vec<Tai>> },
    DialectChanged { session: Session, dialect: Dialect },
    Down { session: Session, removed: bool },
    Answered { round: Arc<Fanout>, filled: usize },
    Late { session: Session, order: Arc<Request>, answer: Answer },
    Restarted { session: Session, indication: Box<RestartIndication> },
    Failed { session: Session, indication: Box<FailureIndication> },
    Reported { session: Session, report: Box<StatusReport> },
}

impl Event {
    /// `None` for one that names its nodes in another way.
    pub(crate) fn session(&self) -> Option<Session> {
        match self {
            Self::Up(_) | Self::Answered { .. } => None,
            Self::Updated { session, .. }
            | Self::DialectChanged { session, .. }
            | Self::Down { session, .. }
            | Self::Late { session, .. }
            | Self::Restarted { session, .. }
            | Self::Failed { session, .. }
            | Self::Reported { session, .. } => Some(*session),
        }
    }
}

pub struct Arrival {
    pub(crate) session: Session,
    pub(crate) id: NodeId,
    pub(crate) name: Option<Name>,
    pub(crate) tais: Vec<Tai>,
    pub(crate) address: SocketAddr,
    pub(crate) dialect: Dialect,
}

/// What the transport, the log and the metrics are asked to do.
#[derive(Debug, PartialEq)]
pub enum Action {
    Abort(LinkId),
    /// The peer may now send messages of the full size.
    SetUp(LinkId),
    PauseReading(LinkId, bool),
    Notice(Notice),
    /// The last eNB of a request has been handed it, this long after the request came.
    FannedOut(Duration),
}
