//! A pool's members and their runs, and where a request has come from.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::time::{Moment, Period, Position};
use crate::trace::named;

/// A member's MME Group ID and MME Code, as in `32768/250`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct MemberId {
    pub group: u16,
    pub code: u8,
}

impl Display for MemberId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.group, self.code)
    }
}

impl FromStr for MemberId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let read = |(group, code): (&str, &str)| {
            Some(Self { group: group.parse().ok()?, code: code.parse().ok()? })
        };
        let wrong = || "a member is written as its MME Group ID and Code, as in 32768/250".into();
        text.split_once('/').and_then(read).ok_or_else(wrong)
    }
}

/// One run of a member, from its start to its end. It is drawn at random, so a store that is restored,
/// copied or begun anew never continues the entries of another.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct RunId(pub u64);

/// Another member, as the source of a request or an association.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    pub member: MemberId,
    pub run: RunId,
    /// Its MME Group ID is not ours, so it serves another region.
    pub is_of_other_group: bool,
}

impl Source {
    /// `None` for our own.
    pub(crate) fn group(self) -> Option<u16> {
        self.is_of_other_group.then_some(self.member.group)
    }
}

/// Where a request of another member has come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub source: Source,
    /// The number that it has there.
    pub number: u64,
    /// When it came, on our clock.
    pub came: Period,
}

named! {
    #[derive(Default)]
    RunState {
        #[default]
        Running = "running",
        /// It has shut down in order. The next run may have begun without reaching the database.
        Stopped = "stopped",
        /// The next run has shipped all that it left.
        Over = "over",
        /// The operator has said that it is gone for good.
        Retired = "retired",
        /// A member with another store has taken its place, so what it had not shipped is lost.
        Replaced = "replaced",
    }
}

impl RunState {
    /// Whether its member may have requests that are yet to be told.
    pub fn is_awaited(self) -> bool {
        matches!(self, Self::Running | Self::Stopped)
    }
}

/// How far another member's run has been taken in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemberRun {
    pub run: RunId,
    pub member: MemberId,
    pub state: RunState,
    /// When it came to that state, or was last heard.
    pub heard: Moment,
    pub complete_until: Moment,
    /// Its last entry that the trace and the journal have, and its last decision.
    pub taken: u64,
    pub decisions: u64,
    /// That of its last request.
    pub position: Position,
    /// Up to this number of ours, what followed its requests has been taken in too.
    pub followed_up_to: u64,
}
