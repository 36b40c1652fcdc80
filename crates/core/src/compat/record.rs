//! The records for the store. Only those of the trace are still in use.

use std::ops::RangeInclusive;

use pwsgw_proto::{GlobalEnbId, Tai};
use serde::{Deserialize, Serialize};

use crate::change::{Change, Ended, Table};
use crate::states::{CellCoverage, WarningView};
use crate::trace::{Outcomes, Procedure, Request};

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
    /// Whether it may be stored before earlier records of which this is not true. No CBC waits for
    /// the gateway's own requests, and after a restart they come in floods.
    pub fn may_overtake(&self) -> bool {
        match self {
            Self::Request(it) => {
                !matches!(it.procedure, Procedure::Resend | Procedure::ReplayedStop)
            }
            Self::Put { shelf, .. } => *shelf == Shelf::Journal,
            Self::Archive(_) | Self::Outcomes(_) | Self::Delete { .. } => false,
        }
    }
}

#[deprecated = "see `Mme::resume` and `Mme::poll_change`"]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shelf {
    Areas,
    Warnings,
    Enbs,
    Journal,
    Held,
}

impl Shelf {
    pub const ALL: [Self; 5] = [Self::Areas, Self::Warnings, Self::Enbs, Self::Journal, Self::Held];

    /// A row's key has its table in the top octet.
    fn of(table: Table, key: u64) -> (Self, u64) {
        let shelf = match table {
            Table::Warnings | Table::Journal => Self::Journal,
            Table::Held => Self::Held,
            _ => Self::Enbs,
        };
        (shelf, (table as u64) << 56 | key)
    }
}

#[deprecated = "see `Mme::resume` and `Mme::poll_change`"]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Archive {
    pub warning: WarningView,
    pub tais: Vec<Tai>,
    pub gaps: Gaps,
}

/// The cells that failed, were unconfirmed or missed a broadcast.
pub type Gaps = Vec<(GlobalEnbId, CellCoverage)>;

#[deprecated = "it is `CellCoverage` now"]
pub type CellPicture = CellCoverage;

impl Record {
    /// `None` for what only a pool has.
    #[doc(hidden)]
    pub fn of(change: Change) -> Option<Self> {
        Some(match change {
            Change::Shared(_) | Change::Traced(..) | Change::Outcomes(_) => return None,
            Change::Put(fact) => {
                let (shelf, key) = Shelf::of(fact.key().0, fact.key().1);
                Self::Put { shelf, key, value: postcard::to_stdvec(&fact).unwrap_or_default() }
            }
            Change::Delete(table, keys) => {
                let (shelf, first) = Shelf::of(table, *keys.start());
                Self::Delete { shelf, keys: first..=Shelf::of(table, *keys.end()).1 }
            }
            Change::Ended(ended) => {
                let Ended { summary, tais, sites, .. } = *ended;
                let cells = sites.iter().flat_map(|site| {
                    site.airings.iter().filter_map(|it| Some((site.enb, it.coverage()?)))
                });
                let gaps = cells.filter(|it| it.1.is_gap()).collect();
                Self::Archive(Box::new(Archive { warning: summary.view, tais, gaps }))
            }
        })
    }
}
