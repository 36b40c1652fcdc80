//! How a cell or a site has done, in the four classes that order the rows and mark the map.

use crate::row::Row;

/// The worst comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Never confirmed, and known not to be on air.
    Failed,
    /// Never confirmed. It may have been on air or not.
    Unconfirmed,
    /// Confirmed, but not in every cell, not throughout, or without a confirmed Stop.
    Partial,
    Confirmed,
}

impl Outcome {
    pub const ALL: [Self; 4] = [Self::Failed, Self::Unconfirmed, Self::Partial, Self::Confirmed];

    pub fn of(row: &Row) -> Self {
        let has_exception = row.reason.is_some()
            || row.missed.is_some_and(|missed| missed > 0)
            || matches!(row.state, "failed" | "silent" | "missing");
        match row.is_confirmed {
            false if row.state == "failed" => Self::Failed,
            false => Self::Unconfirmed,
            true if has_exception => Self::Partial,
            true => Self::Confirmed,
        }
    }

    /// That of a site with cells of both outcomes. It has failed only if all of them have.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Failed | Self::Unconfirmed, Self::Failed | Self::Unconfirmed) => {
                Self::Unconfirmed
            }
            _ => Self::Partial,
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Failed => "Failed",
            Self::Unconfirmed => "Unconfirmed",
            Self::Partial => "Confirmed with exceptions",
            Self::Confirmed => "Confirmed",
        }
    }
}
