//! The trace (TS 23.041 9.1.3.4): each request, and what each eNB made of it.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{GlobalEnbId, ReportedCell, WarningId};
use serde::{Deserialize, Serialize};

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
    /// The name of its CBC, or see [`crate::operator::user_of`].
    pub cbc: Arc<str>,
    pub procedure: Procedure,
    pub warning: Option<WarningId>,
    pub cause: u8,
    /// Why it was refused, why it will air nothing, or why the operator has sent it.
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
