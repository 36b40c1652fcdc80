//! Read access to the nodes, a few at a time so that no reader holds up a warning.

use std::cell::OnceCell;

use pwsgw_proto::{Cgi, GlobalEnbId, Tai, WarningId};

use crate::area::has;
use crate::census::Census;
use crate::coverage::NodeCoverage;
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::node::Node;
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
        for index in nodes.iter().copied().filter(|index| !facts.nodes[*index].is_removed) {
            visit(EnbView {
                facts,
                index,
                node: &facts.nodes[index],
                now,
                found: &OnceCell::new(),
            });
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

impl<'a> EnbView<'a> {
    fn found(self) -> &'a Found {
        let Self { facts, index, now, .. } = self;
        self.found.get_or_init(|| {
            facts.coverage(index, now, |it| Found {
                warnings: it.warnings(&facts.warnings),
                in_doubt: it.in_doubt(),
                owed_stops: kills(it).len(),
            })
        })
    }

    pub fn id(self) -> GlobalEnbId {
        self.node.id
    }

    pub fn tais(self) -> &'a [Tai] {
        &self.node.tais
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
        self.node.cells.iter().map(move |cell| {
            let (readiness, cause, since) = self.node.readiness(cell);
            let in_cell = |all: &[NodeCoverage]| {
                let own = |it: &EnbCoverage| {
                    it.cells
                        .binary_search_by_key(&cell.cgi, |it| it.cell)
                        .ok()
                        .map(|place| it.cells[place])
                };
                let is_on_air = |it: &CellCoverage| it.state == CellState::Confirmed;
                let mut shown = all.iter().filter_map(|it| own(&it.shown)).max_by_key(is_on_air)?;
                let is_over = matches!(shown.state, CellState::Stopped | CellState::Expired);
                if is_over && has(&self.found().in_doubt, &(all[0].shown.id, cell.cgi)) {
                    shown.state = CellState::Silent;
                }
                Some((all[0].shown.id, shown))
            };
            CellView {
                cell: cell.cgi,
                tai: self.node.tai_of(cell),
                emergency_areas: cell.emergency_areas.to_vec(),
                readiness,
                cause,
                since_unix_ms: self.facts.clock.unix_ms(since),
                warnings: self.by_id().filter_map(in_cell).collect(),
            }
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
        census.count(self.node, &self.found().warnings, self.owed_stops());
    }
}
