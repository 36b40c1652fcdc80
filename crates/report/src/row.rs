//! What a report says of one cell.

use pwsgw_proto::{Cgi, GlobalEnbId, Tai};

/// A cell that should have aired the warning, or such a site whose cells are not known. Each `_ms`
/// is a Unix time in milliseconds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Row<'a> {
    pub site: Option<&'a str>,
    /// `None` for a listed cell of no known eNB.
    pub enb: Option<GlobalEnbId>,
    /// `None` for a site whose cells are not known.
    pub cell: Option<Cgi>,
    /// Usually one.
    pub tais: &'a [Tai],
    /// Latitude and longitude, in degrees.
    pub position: Option<(f64, f64)>,
    /// `confirmed`, `stopped`, `expired`, `failed`, `silent` or `missing`.
    pub state: &'a str,
    /// Whether it has ever been confirmed on air.
    pub is_confirmed: bool,
    pub confirmed_ms: Option<i64>,
    /// Whether the eNB has confirmed the Stop or the replacement.
    pub is_stopped: bool,
    pub stopped_ms: Option<i64>,
    pub broadcasts: Option<u32>,
    /// Whether the eNB has reported `broadcasts`. Otherwise they are an estimate.
    pub is_reported: bool,
    /// An estimate of the broadcasts that it has missed.
    pub missed: Option<u32>,
    /// Why it did not air the warning, or not all of it, or why its Stop is unconfirmed.
    pub reason: Option<&'a str>,
    /// One for each of [`Warning::columns`](crate::Warning::columns), or none.
    pub others: &'a [Box<str>],
}

impl Row<'_> {
    /// The position, if it is one on Earth.
    pub(crate) fn place(&self) -> Option<(f64, f64)> {
        self.position.filter(|(latitude, longitude)| {
            (-90.0..=90.0).contains(latitude) && (-180.0..=180.0).contains(longitude)
        })
    }
}
