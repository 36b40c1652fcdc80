//! Read access to the nodes, a few at a time so that no reader holds up a warning.

use std::cell::OnceCell;
use std::net::SocketAddr;

use pwsgw_proto::{Cgi, GlobalEnbId, Tai, WarningId};

use crate::area::has;
use crate::census::Census;
use crate::coverage::{Coverage, NodeCoverage};
use crate::facts::Facts;
use crate::member::MemberId;
use crate::nodes::cell::Cell;
use crate::nodes::node::Node;
use crate::plan::{NO_TAI, Planned};
use crate::reconcile::kills::kills;
use crate::sites::Site;
use crate::states::{
    CellCoverage, CellState, CellView, EnbCoverage, EnbFacts, EnbState, ProbeState,
};
use crate::time::Moment;

#[derive(Clone, Copy)]
pub struct EnbView<'a> {
    facts: &'a Facts,
    site: &'a Site,
    node: &'a Node,
    now: Moment,
    found: &'a OnceCell<Found>,
}

/// What is worked out for a node when it is first asked for.
struct Found {
    warnings: Vec<NodeCoverage>,
    in_doubt: Vec<(WarningId, Cgi)>,
    /// The id of each Kill that it is owed.
    owed: Vec<WarningId>,
}

fn is_over(cell: &CellCoverage) -> bool {
    matches!(cell.state, CellState::Stopped | CellState::Expired)
}

impl<'a> EnbView<'a> {
    /// One that nobody misses is not shown.
    pub(crate) fn visit<T>(
        facts: &Facts,
        site: &Site,
        now: Moment,
        visit: impl FnOnce(EnbView<'_>) -> T,
    ) -> Option<T> {
        let node = match site {
            Site::Node(index) => Some(&facts.nodes[*index]).filter(|node| !node.is_removed)?,
            Site::Absent(absent) => absent.is_missed(facts).then_some(&absent.node)?,
        };
        Some(visit(EnbView { facts, site, node, now, found: &OnceCell::new() }))
    }

    fn found(self) -> &'a Found {
        let Self { facts, now, .. } = self;
        let find = |it: &Coverage<'_>, warnings: Vec<NodeCoverage>| {
            let mut cells = warnings.iter().flat_map(|it| &it.shown.cells);
            let in_doubt = if cells.any(is_over) { it.in_doubt() } else { Vec::new() };
            Found { warnings, in_doubt, owed: kills(it).iter().map(|kill| kill.id).collect() }
        };
        self.found.get_or_init(|| self.site.coverage(facts, now, find))
    }

    pub fn id(self) -> GlobalEnbId {
        self.node.id
    }

    pub fn tais(self) -> &'a [Tai] {
        self.node.tais.strip_suffix(&[NO_TAI]).unwrap_or(&self.node.tais)
    }

    /// As it came. Escape it before it is shown.
    pub fn name(self) -> Option<&'a [u8]> {
        self.node.name.as_deref()
    }

    pub fn address(self) -> SocketAddr {
        self.node.address
    }

    pub fn is_connected(self) -> bool {
        self.node.is_connected
    }

    /// Whether it has an association with this very gateway.
    pub fn is_connected_here(self) -> bool {
        matches!(self.site, Site::Node(it) if self.facts.nodes.contact(*it).session.is_some())
    }

    /// The other members of the pool that are heard, and have an association with it.
    #[doc(hidden)]
    pub fn members(self) -> impl Iterator<Item = MemberId> + 'a {
        self.facts.members.reaching(self.node)
    }

    /// Those that had one when they were last heard, and have not shut down.
    #[doc(hidden)]
    pub fn unheard_members(self) -> impl Iterator<Item = MemberId> + 'a {
        self.facts.members.last_reaching(self.node)
    }

    /// Whether it has set up with this gateway, or with another member of its MME group.
    #[doc(hidden)]
    pub fn is_of_own_group(self) -> bool {
        self.node.is_of_group(None)
    }

    /// Only the inventory has it, so it has no address and no time.
    pub fn is_absent(self) -> bool {
        self.node.is_only_planned()
    }

    pub fn failed_cells(self) -> usize {
        self.node.cells.iter().filter(|cell| cell.failure.is_some()).count()
    }

    pub fn owed_stops(self) -> usize {
        self.found().owed.len()
    }

    /// The stopped warnings that it may still air.
    pub fn owed(self) -> &'a [WarningId] {
        &self.found().owed
    }

    /// What it made of its last probe, and when.
    pub fn probed(self) -> Option<(ProbeState, i64)> {
        self.node.probed.map(|it| (it.state, self.facts.clock.unix_ms(it.at)))
    }

    /// `None` without an inventory.
    pub fn planned(self) -> Option<Planned> {
        self.facts.plans.in_force().map(|plan| plan.compare(self.node))
    }

    pub fn tai_of(self, cell: Cgi) -> Option<Tai> {
        self.node.tai_of(self.node.cell(cell)?).filter(|tai| *tai != NO_TAI)
    }

    pub fn facts(self) -> EnbFacts {
        EnbFacts {
            id: self.node.id,
            name: self.node.name.clone(),
            address: self.node.address,
            tais: self.tais().to_vec(),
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
            tai: self.node.tai_of(cell).filter(|tai| *tai != NO_TAI),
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
            let rank =
                |it: &(_, CellCoverage)| (it.1.state == CellState::Confirmed, self.began(it.0));
            let (warning, mut shown) = all.iter().filter_map(own).max_by_key(rank)?;
            if is_over(&shown) && has(&self.found().in_doubt, &(warning.id, cell)) {
                shown.state = CellState::Silent;
            }
            Some((warning, shown))
        })
    }

    /// In a pool, a warning that was told late has a higher number than those that followed it.
    fn began(self, it: &EnbCoverage) -> Option<Moment> {
        let entry = self.facts.journal.marks.is_member.then(|| self.facts.warnings.get(it.warning));
        entry.flatten().map(|entry| entry.began)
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
        self.coverage().filter(|it| it.id == id).max_by_key(|it| (it.is_wanted, self.began(it)))
    }

    pub fn state_of(self, id: WarningId) -> Option<EnbState> {
        self.current(id).map(|it| it.state)
    }

    /// Whether the warning is live, and not over for this eNB.
    pub fn is_wanted(self, id: WarningId) -> bool {
        self.current(id).is_some_and(|it| it.is_wanted)
    }

    /// See also [`crate::Mme::count`], which has the eNBs that are no longer shown too.
    pub fn count_into(self, census: &mut Census) {
        let Self { facts, site, node, now, .. } = self;
        match (site, self.found.get()) {
            // The simulation compares this full replay with the shorter way for settled warnings.
            (Site::Node(_), Some(found)) => {
                census.count_enb(facts, node, &found.owed);
                census.count(&facts.warnings, node, &found.warnings);
            }
            _ => census.count_site(facts, site, now),
        }
    }
}
