//! What a planning export says about the radio network.

use std::sync::Arc;

use pwsgw_proto::{Cgi, GlobalEnbId, Tai};

/// The sites and cells that the operator has planned.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Inventory {
    /// Sorted by id, each once.
    pub sites: Vec<Site>,
    /// The headings of the other columns, as written.
    pub columns: Vec<String>,
    /// Assumptions that are worth a warning, each a whole sentence.
    pub notes: Vec<String>,
}

/// One eNB.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Site {
    pub id: GlobalEnbId,
    /// False if the kind in `id` was assumed.
    pub is_kind_stated: bool,
    /// Those of the site's rows and of its cells, sorted, each once.
    pub tais: Vec<Tai>,
    /// Sorted by CGI. Empty in a file by site.
    pub cells: Vec<Cell>,
    pub details: Details,
}

/// One cell of a site.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    pub cgi: Cgi,
    pub tai: Option<Tai>,
    pub details: Details,
}

/// What a report shows beside an identity.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// The name of the site, also in the details of a cell.
    pub name: Option<Arc<str>>,
    pub position: Option<Position>,
    /// One value for each of [`Inventory::columns`], or none if all are empty.
    pub others: Box<[Box<str>]>,
}

/// Degrees north and east.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
}
