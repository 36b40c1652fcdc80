//! Read access to the nodes, a few at a time so that no reader holds up a warning.

use std::cell::OnceCell;
use std::net::SocketAddr;

use pwsgw_proto::{Cgi, GlobalEnbId, Tai, WarningId};

use crate::area::has;
use crate::census::Census;
use crate::coverage::NodeCoverage;
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::node::{Cell, Node};
use crate::reconcile::kills::kills;
use crate::states::{CellCoverage, CellState, CellView, EnbCoverage, EnbFacts, EnbState};
use crate::time::Moment;

/// How far a scan of the eNBs has got.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scan(Option<GlobalEnbId>);

impl Scan {
    pub(crate) fn step(
        &mut self,
        facts: &Facts,
        now: Moment,
        mut visit: impl FnMut(EnbView<'_>),
    ) -> bool {
        let nodes = facts.next_nodes(&mut self.0);
        for index in nodes.iter().copied() {
            EnbView::visit(facts, index, now, &mut visit);
        }
        !nodes.is_empty()
    }
}

#[derive(Clone, Copy)]
pub struct EnbView<'a> {
    facts: &'a Facts,
    index: NodeIndex,
    node: &'a Node,
    now: Moment,
    found: &'a OnceCell<Found>,
}

/// What is worked out for a node when it is first asked for.
struct Found {
    warnings: Vec<NodeCoverage>,
    in_doubt: Vec<(WarningId, Cgi)>,
    owed_stops: usize,
}

fn is_over(cell: &CellCoverage) -> bool {
    matches!(cell.state, CellState::Stopped | CellState::Expired)
}

impl<'a> EnbView<'a> {
    /// One that has removed itself is not shown.
    pub(crate) fn visit<T>(
        facts: &Facts,
        index: NodeIndex,
        now: Moment,
        visit: impl FnOnce(EnbView<'_>) -> T,
    ) -> Option<T> {
        let (node, found) = (&facts.nodes[index], &OnceCell::new());
        (!node.is_removed).then(|| visit(EnbView { facts, index, node, now, found }))
    }

    fn found(self) -> &'a Found {
        let Self { facts, index, now, .. } = self;
        self.found.get_or_init(|| {
            facts.coverage(index, now, |it| {
                let warnings = it.warnings(&facts.warnings);
                let mut cells = warnings.iter().flat_map(|it| &it.shown.cells);
                let in_doubt = if cells.any(is_over) { it.in_doubt() } else { Vec::new() };
                Found { warnings, in_doubt, owed_stops: kills(it).len() }
            })
        })
    }

    pub fn id(self) -> GlobalEnbId {
        self.node.id
    }

    pub fn tais(self) -> &'a [Tai] {
        &self.node.tais
    }

    pub fn address(self) -> SocketAddr {
        self.node.address
    }

    pub fn is_connected(self) -> bool {
        self.node.is_connected
    }

    pub fn failed_cells(self) -> usize {
        self.node.cells.iter().filter(|cell| cell.failure.is_some()).count()
    }

    pub fn owed_stops(self) -> usize {
        self.found().owed_stops
    }

    pub fn tai_of(self, cell: Cgi) -> Option<Tai> {
        self.node.tai_of(self.node.cell(cell)?)
    }

    pub fn facts(self) -> EnbFacts {
        EnbFacts {
            id: self.node.id,
            name: self.node.name.clone(),
            address: self.node.address,
            tais: self.node.tais.to_vec(),
            connected: self.node.is_connected,
            since_unix_ms: self.facts.clock.unix_ms(self.node.since),
            status_extension: self.node.has_status_extension,
            cells: self.node.cells.len(),
            failed_cells: self.failed_cells(),
            owed_stops: self.owed_stops(),
        }
    }

    /// Each warning in memory that is for this eNB, by id and serial and then oldest first.
    pub fn coverage(self) -> impl Iterator<Item = &'a EnbCoverage> {
        self.found().warnings.iter().map(|it| &it.shown)
    }

    pub fn cells(self) -> impl Iterator<Item = CellView> + 'a {
        self.bare_cells().map(move |cell| {
            let warnings = self.in_cell(cell.cell).map(|(it, coverage)| (it.id, coverage));
            CellView { warnings: warnings.collect(), ..cell }
        })
    }

    /// The cells without their warnings, which take far longer to work out.
    pub fn bare_cells(self) -> impl Iterator<Item = CellView> + 'a {
        self.node.cells.iter().map(move |cell| self.show(cell))
    }

    pub fn bare_cell(self, cell: Cgi) -> Option<CellView> {
        self.node.cell(cell).map(|cell| self.show(cell))
    }

    fn show(self, cell: &Cell) -> CellView {
        let (readiness, cause, since) = self.node.readiness(cell);
        CellView {
            cell: cell.cgi,
            tai: self.node.tai_of(cell),
            emergency_areas: cell.emergency_areas.to_vec(),
            readiness,
            cause,
            since_unix_ms: self.facts.clock.unix_ms(since),
            warnings: Vec::new(),
        }
    }

    /// For each id and serial, the warning that counts in a cell now, and how it stands there.
    pub fn in_cell(self, cell: Cgi) -> impl Iterator<Item = (&'a EnbCoverage, CellCoverage)> {
        let own = move |it: &'a NodeCoverage| {
            let place = it.shown.cells.binary_search_by_key(&cell, |it| it.cell).ok()?;
            Some((&it.shown, it.shown.cells[place]))
        };
        self.by_id().filter_map(move |all| {
            let is_on_air = |it: &(_, CellCoverage)| it.1.state == CellState::Confirmed;
            let (warning, mut shown) = all.iter().filter_map(own).max_by_key(is_on_air)?;
            if is_over(&shown) && has(&self.found().in_doubt, &(warning.id, cell)) {
                shown.state = CellState::Silent;
            }
            Some((warning, shown))
        })
    }

    fn by_id(self) -> impl Iterator<Item = &'a [NodeCoverage]> {
        self.found().warnings.chunk_by(|one, next| one.shown.id == next.shown.id)
    }

    /// The ids and serials of the warnings that are for this eNB.
    pub fn warnings(self) -> impl Iterator<Item = WarningId> + 'a {
        self.by_id().map(|all| all[0].shown.id)
    }

    /// The last warning with this id and serial that is wanted here, or else the last.
    pub(crate) fn current(self, id: WarningId) -> Option<&'a EnbCoverage> {
        self.coverage().filter(|it| it.id == id).max_by_key(|it| it.is_wanted)
    }

    pub fn state_of(self, id: WarningId) -> Option<EnbState> {
        self.current(id).map(|it| it.state)
    }

    /// Whether the warning is live, and not over for this eNB.
    pub fn is_wanted(self, id: WarningId) -> bool {
        self.current(id).is_some_and(|it| it.is_wanted)
    }

    pub fn count_into(self, census: &mut Census) {
        let Self { facts: facts @ Facts { warnings, .. }, index, node, now, .. } = self;
        match self.found.get() {
            Some(found) => census.count(warnings, node, &found.warnings, found.owed_stops),
            None => facts.survey(
                index,
                now,
                |_| true,
                |settled, rest| {
                    census.count(warnings, node, &rest.warnings(warnings), kills(rest).len());
                    census.count_settled(warnings, settled);
                },
            ),
        }
    }
}
