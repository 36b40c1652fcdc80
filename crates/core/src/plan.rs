//! The sites that should be there, as the operator's inventory has them. They bear on what is shown and
//! counted, and never on what is sent.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::Arc;

use pwsgw_proto::{Cgi, EnbKind, GlobalEnbId, Tai};

use crate::area::places_in;
use crate::nodes::Nodes;
use crate::nodes::cell::Cell;
use crate::nodes::node::{Node, Share};
use crate::time::{Moment, Position};

/// The tracking area of a site for which the inventory gives none. No request lists it.
pub(crate) const NO_TAI: Tai = Tai { plmn: pwsgw_proto::Plmn([0xff; 3]), tac: 0 };

#[derive(Clone, Debug)]
pub struct PlannedSite {
    pub id: GlobalEnbId,
    /// Otherwise the kind in its id is a guess.
    pub is_kind_stated: bool,
    /// Both are sorted.
    pub tais: Vec<Tai>,
    pub cells: Vec<(Cgi, Option<Tai>)>,
}

/// One version of the inventory.
#[derive(Debug)]
pub struct Plan {
    /// It tells the versions apart, and is never 0.
    pub digest: u64,
    /// Sorted.
    sites: Vec<PlannedSite>,
    /// The cells of all sites, sorted, and for each the place of its site.
    cells: Vec<Cgi>,
    site_of_cell: Vec<u32>,
}

/// The ids that a number of an unknown kind may stand for.
fn namesakes(id: GlobalEnbId) -> impl Iterator<Item = GlobalEnbId> {
    EnbKind::ALL.into_iter().map(move |kind| GlobalEnbId { kind, ..id })
}

impl PlannedSite {
    /// Whether its number alone says which node it is. Cells would say more.
    fn goes_by_number(&self) -> bool {
        !self.is_kind_stated && self.cells.is_empty()
    }

    /// The node that it is, or that has all of its cells. Otherwise those of its cells that no node has.
    pub(crate) fn find<'a>(&self, nodes: &'a Nodes) -> Result<&'a Node, Vec<(Cgi, Option<Tai>)>> {
        let others = namesakes(self.id).filter(|_| self.goes_by_number());
        if let Some(index) = [self.id].into_iter().chain(others).find_map(|id| nodes.find(id)) {
            return Ok(&nodes[index]);
        }
        let holder = |cgi: Cgi| {
            let owner = nodes.owner_of(cgi).filter(|_| !self.is_kind_stated);
            owner.or_else(|| nodes.gateways().find(|node| node.cell(cgi).is_some()))
        };
        let left = Vec::from_iter(self.cells.iter().copied().filter(|it| holder(it.0).is_none()));
        self.cells.first().filter(|_| left.is_empty()).and_then(|it| holder(it.0)).ok_or(left)
    }

    /// A node with these cells that has never been sent anything, so that it is judged like any other.
    pub(crate) fn as_node(&self, cells: &[(Cgi, Option<Tai>)]) -> Node {
        let cell = |&(cgi, tai): &(Cgi, Option<Tai>)| Cell { tai, ..Cell::new(cgi, Moment(0)) };
        Node {
            known_after: Position::END,
            tais: if self.tais.is_empty() { &[NO_TAI] } else { &self.tais[..] }.into(),
            cells: cells.iter().map(cell).collect(),
            share: Share::Own,
            ..Node::new(self.id, (Ipv4Addr::UNSPECIFIED, 0).into(), Moment(0))
        }
    }
}

impl Plan {
    /// `sites` are sorted by their ids.
    pub fn new(digest: u64, sites: Vec<PlannedSite>) -> Self {
        let of_site = |(place, site): (u32, &PlannedSite)| {
            Vec::from_iter(site.cells.iter().map(|cell| (cell.0, place)))
        };
        let mut cells = Vec::from_iter((0..).zip(&sites).flat_map(of_site));
        cells.sort_unstable();
        let (cells, site_of_cell) = cells.into_iter().unzip();
        Self { digest, sites, cells, site_of_cell }
    }

    pub fn sites(&self) -> &[PlannedSite] {
        &self.sites
    }

    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    /// The place of the site that has a cell.
    pub fn site_with(&self, cell: Cgi) -> Option<usize> {
        self.cells.binary_search(&cell).ok().map(|place| self.site_of_cell[place] as usize)
    }

    /// The place of the site that an eNB is.
    pub fn site_of(&self, enb: GlobalEnbId) -> Option<usize> {
        let find = |id| self.sites.binary_search_by_key(&id, |site| site.id).ok();
        let by_number =
            || namesakes(enb).filter_map(find).find(|it| self.sites[*it].goes_by_number());
        let by_cell = || {
            let own = self.site_of_cell[places_in(&self.cells, &enb.cells(), 0)].iter();
            own.map(|place| *place as usize).find(|place| !self.sites[*place].is_kind_stated)
        };
        find(enb).or_else(by_number).or_else(by_cell)
    }

    /// The planned cells whose ids begin with an eNB's, each with its TAI.
    pub(crate) fn cells_of(&self, enb: GlobalEnbId) -> impl Iterator<Item = (Cgi, Option<Tai>)> {
        places_in(&self.cells, &enb.cells(), 0).filter_map(move |place| {
            let site = &self.sites[self.site_of_cell[place] as usize];
            let own = site.cells.binary_search_by_key(&self.cells[place], |cell| cell.0).ok()?;
            Some(site.cells[own]).filter(|_| site.id == enb || !site.is_kind_stated)
        })
    }

    pub(crate) fn compare(&self, node: &Node) -> Planned {
        if node.is_only_planned() {
            return Planned::Absent;
        }
        let site = self.site_of(node.id);
        if site.is_none() {
            let has_any = node.cells.iter().any(|cell| self.site_with(cell.cgi).is_some());
            return if has_any { Planned::AsPlanned } else { Planned::Unplanned };
        }
        let lacks = |planned: &Tai| node.tais.iter().all(|tai| tai.tac != planned.tac);
        let by_site = site.map(|place| &self.sites[place]).filter(|site| site.cells.is_empty());
        let is_wrong = |&(cgi, planned): &(Cgi, Tai)| {
            let own = node.cell(cgi).and_then(|cell| cell.tai);
            lacks(&planned) || own.is_some_and(|own| own.tac != planned.tac)
        };
        let mut cells = self.cells_of(node.id).filter_map(|(cgi, tai)| Some((cgi, tai?)));
        let wrong = by_site.and_then(|site| site.tais.iter().copied().find(lacks));
        match wrong.or_else(|| cells.find(is_wrong).map(|(_, planned)| planned)) {
            Some(planned) => Planned::WrongTac(planned.tac),
            None => Planned::AsPlanned,
        }
    }
}

/// How an eNB compares with the inventory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Planned {
    AsPlanned,
    /// Only the inventory has it.
    Absent,
    Unplanned,
    /// The inventory has this TAC for it or for one of its cells, and the eNB says otherwise.
    WrongTac(u16),
}

/// The version in force, and those that were when the warnings in memory ended.
#[derive(Default)]
pub(crate) struct Plans {
    /// Its digest, or 0.
    pub current: u64,
    all: BTreeMap<u64, Arc<Plan>>,
}

impl Plans {
    pub fn get(&self, digest: u64) -> Option<&Arc<Plan>> {
        self.all.get(&digest)
    }

    pub fn in_force(&self) -> Option<&Arc<Plan>> {
        self.get(self.current)
    }

    /// The one with this digest, or else the next.
    pub fn from(&self, digest: u64) -> Option<&Arc<Plan>> {
        self.all.range(digest..).next().map(|(_, plan)| plan)
    }

    pub fn add(&mut self, plan: Arc<Plan>) {
        self.all.insert(plan.digest, plan);
    }

    pub fn retain(&mut self, is_used: impl Fn(u64) -> bool) {
        self.all.retain(|digest, _| *digest == self.current || is_used(*digest));
    }
}
