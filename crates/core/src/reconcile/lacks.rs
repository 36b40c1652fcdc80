//! Where a node may have lost what it was sent, or was never sent it.

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_proto::{Cgi, WarningId};

use crate::area::sorted;

/// The default is nowhere.
#[derive(Default, PartialEq)]
pub(crate) struct Lacks {
    pub anywhere: bool,
    pub in_cells: Vec<Cgi>,
    /// A Kill of our own has ended something under each id in these cells.
    pub killed: BTreeMap<WarningId, Vec<Cgi>>,
    /// A Kill of our own could not be aimed so as to spare the writes with these ids.
    pub ended: BTreeSet<WarningId>,
}

impl Lacks {
    pub fn anywhere() -> Self {
        Self { anywhere: true, ..Self::default() }
    }

    pub fn in_cells(cells: &[Cgi]) -> Self {
        Self { in_cells: cells.to_vec(), ..Self::default() }
    }

    pub fn killed(id: WarningId, cells: Vec<Cgi>) -> Self {
        Self { killed: [(id, cells)].into(), ..Self::default() }
    }

    pub fn with(mut self, more: Self) -> Self {
        for (id, cells) in more.killed {
            let own = self.killed.entry(id).or_default();
            *own = sorted(cells.into_iter().chain(own.drain(..)));
        }
        self.ended.extend(more.ended);
        let in_cells = sorted(self.in_cells.into_iter().chain(more.in_cells));
        Self { anywhere: self.anywhere || more.anywhere, in_cells, ..self }
    }
}
