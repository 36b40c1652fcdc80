//! What the core asks to have stored: the trace (TS 23.041 9.1.3.4), and its own state.
//!
//! These types are stored as they are. A change to one needs a migration of the store.

use std::ops::RangeInclusive;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{GlobalEnbId, ReportedCell, Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::view::{CellPicture, WarningView};

/// Records are stored in the order in which they are given, but see [`Self::may_overtake`].
#[derive(Clone, Debug)]
pub enum Record {
    /// Tell [`crate::Mme::committed`] when this is on disk.
    Request(Box<Request>),
    Outcomes(Outcomes),
    Archive(Box<Archive>),
    Put {
        shelf: Shelf,
        key: u64,
        value: Vec<u8>,
    },
    Delete {
        shelf: Shelf,
        keys: RangeInclusive<u64>,
    },
}

impl Record {
    /// Whether it may be stored before earlier records of which this is not true. So a request and
    /// its place in the journal need not wait for the state of a whole network to be saved.
    pub fn may_overtake(&self) -> bool {
        match self {
            // No CBC waits for the gateway's own, and after a restart they come in floods.
            Self::Request(request) => {
                !matches!(request.procedure, Procedure::Resend | Procedure::ReplayedStop)
            }
            Self::Put { shelf, .. } => matches!(shelf, Shelf::Journal | Shelf::Areas),
            Self::Archive(_) => true,
            Self::Outcomes(_) | Self::Delete { .. } => false,
        }
    }
}

/// The kinds of state that outlive a restart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shelf {
    /// Long Warning Area Lists.
    Areas = 0,
    /// The one row with the live warnings.
    Warnings = 1,
    Enbs = 2,
    /// Orders that the rows above may not reflect yet.
    Journal = 3,
    /// Indications that wait for their CBC.
    Held = 4,
}

impl Shelf {
    pub const ALL: [Self; 5] = [Self::Areas, Self::Warnings, Self::Enbs, Self::Journal, Self::Held];

    pub(crate) fn put(self, key: u64, value: &impl Serialize) -> Record {
        let value = postcard::to_stdvec(value).expect("state has no type that postcard lacks");
        Record::Put { shelf: self, key, value }
    }

    pub(crate) fn delete(self, key: u64) -> Record {
        Record::Delete { shelf: self, keys: key..=key }
    }
}

/// Gives an enum the names by which the API and the store know its values.
macro_rules! named {
    ($(#[$doc:meta])* $type:ident { $($(#[$value_doc:meta])* $value:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $type {
            $($(#[$value_doc])* $value,)*
        }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$value,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$value => $name,)*
                }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name().eq_ignore_ascii_case(name))
            }
        }
    };
}
pub(crate) use named;

named! {
    Procedure {
        WriteReplace = "write-replace",
        Stop = "stop",
        StopAll = "stop-all",
        Query = "query",
        /// The gateway's own, for an eNB that came late or restarted.
        Resend = "resend",
        /// The gateway's own, for an eNB that missed a Stop.
        ReplayedStop = "replayed-stop",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub number: u64,
    pub received_unix_ms: i64,
    pub cbc: Arc<str>,
    pub procedure: Procedure,
    pub warning: Option<WarningId>,
    pub cause: u8,
    /// Why it was refused.
    pub reason: Option<String>,
    /// SBc-AP as the CBC sent it, or S1AP for the gateway's own requests.
    pub pdu: Bytes,
    pub targets: Targets,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Targets {
    pub sent: Vec<GlobalEnbId>,
    /// Known eNBs that it was for and that had no association.
    pub absent: Vec<GlobalEnbId>,
}

named! {
    Outcome {
        Confirmed = "confirmed",
        /// It answered, and named no cell.
        Empty = "empty",
        Failed = "failed",
        Silent = "silent",
        Unreachable = "unreachable",
    }
}

/// Some eNBs' outcomes of one request. A late answer follows that eNB's `Silent`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcomes {
    pub request: u64,
    pub enbs: Vec<EnbOutcome>,
    /// The cells of all of `enbs`, one eNB after the other.
    pub cells: Vec<ReportedCell>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EnbOutcome {
    pub enb: GlobalEnbId,
    pub outcome: Outcome,
    pub late: bool,
    pub after_micros: u64,
    pub cells: u32,
}

impl Outcomes {
    pub fn iter(&self) -> impl Iterator<Item = (&EnbOutcome, &[ReportedCell])> {
        let mut rest = self.cells.as_slice();
        self.enbs.iter().map(move |enb| {
            let cells;
            (cells, rest) = rest.split_at(rest.len().min(enb.cells as usize));
            (enb, cells)
        })
    }
}

/// How a warning ended, written as it leaves memory.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Archive {
    pub warning: WarningView,
    /// Those of the eNBs that it was for.
    pub tais: Vec<Tai>,
    pub gaps: Gaps,
}

/// The cells that failed, were silent or missed a broadcast.
pub type Gaps = Vec<(GlobalEnbId, CellPicture)>;
