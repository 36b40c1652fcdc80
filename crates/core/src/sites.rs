//! The way through all sites, a few at a time: the nodes, and then the planned sites that are absent,
//! or were during a warning.

use crate::coverage::step::Step;
use crate::coverage::{Coverage, NodeCoverage};
use crate::deliveries::Deliveries;
use crate::facts::Facts;
use crate::ids::{NodeId, NodeIndex};
use crate::nodes::node::Node;
use crate::plan::Plan;
use crate::time::Moment;

/// How many pairs of a request and a cell are worked out at a time, so that a message can get in.
const PAIRS_AT_ONCE: usize = 4096;

/// How far a scan of the eNBs has got.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scan {
    last_node: Option<NodeId>,
    /// Once the nodes are through, the digest of a plan and the place of its next site.
    planned: Option<(u64, usize)>,
}

pub(crate) enum Site {
    Node(NodeIndex),
    Absent(Box<Absent>),
}

pub(crate) struct Absent {
    /// It stands for the planned site, and is in no table.
    pub node: Node,
    pub plan: u64,
    /// The site's own node, which has come late or has been retired.
    own: Option<NodeIndex>,
}

impl Scan {
    /// `None` at the end. There may be no sites before that.
    pub(crate) fn next(&mut self, facts: &Facts) -> Option<Vec<Site>> {
        let (mut sites, mut spent) = (Vec::new(), 0);
        let cost = |node: &Node| {
            let requests = facts.journal.lists_for(node.id, node.all_tais()).map(Vec::len);
            (2 + requests.sum::<usize>()) * (1 + node.cells.len())
        };
        let mut nodes = facts.nodes.after(self.last_node).take_while(|_| self.planned.is_none());
        while let Some(index) = nodes.next().filter(|_| spent < PAIRS_AT_ONCE) {
            spent += cost(&facts.nodes[index]);
            self.last_node = Some(facts.nodes[index].id);
            sites.push(Site::Node(index));
        }
        drop(nodes);
        if !sites.is_empty() {
            return Some(sites);
        }
        let (digest, place) = self.planned.unwrap_or_default();
        let plan = facts.plans.from(digest)?;
        let mut place = if plan.digest == digest { place } else { 0 };
        while spent < PAIRS_AT_ONCE && place < plan.sites().len() {
            let absent = Absent::at(facts, plan, place);
            (spent, place) = (spent + absent.as_ref().map_or(1, |it| cost(&it.node)), place + 1);
            sites.extend(absent.map(|it| Site::Absent(it.into())));
        }
        let is_through = place == plan.sites().len();
        self.planned = Some(if is_through { (plan.digest + 1, 0) } else { (plan.digest, place) });
        Some(sites)
    }
}

impl Site {
    /// Shows `read` its coverage, and the warnings in memory that are for it.
    pub fn coverage<T>(
        &self,
        facts: &Facts,
        now: Moment,
        read: impl FnOnce(&Coverage<'_>, Vec<NodeCoverage>) -> T,
    ) -> T {
        match self {
            Self::Node(index) => {
                facts.coverage(*index, now, |it| read(it, it.warnings(&facts.warnings)))
            }
            Self::Absent(absent) => absent.coverage(facts, now, read),
        }
    }
}

impl Absent {
    fn at(facts: &Facts, plan: &Plan, place: usize) -> Option<Self> {
        let (site, oldest) = (&plan.sites()[place], facts.warnings.iter().next());
        let is_late = |node: &Node| oldest.is_some_and(|it| it.first().at <= node.known);
        let (node, own) = match site.find(&facts.nodes) {
            Ok(own) if !own.is_removed && !is_late(own) => return None,
            Ok(own) => (site.as_node(&site.cells), facts.nodes.find(own.id)),
            Err(cells) => (site.as_node(&cells), None),
        };
        Some(Self { node, plan: plan.digest, own })
    }

    /// Whether it is absent now, and in the inventory that is in force.
    pub fn is_missed(&self, facts: &Facts) -> bool {
        self.plan == facts.plans.current && self.own.is_none_or(|it| facts.nodes[it].is_removed)
    }

    /// Shows `read` the warnings that it has missed, of those that go by its plan.
    pub fn coverage<T>(
        &self,
        facts: &Facts,
        now: Moment,
        read: impl FnOnce(&Coverage<'_>, Vec<NodeCoverage>) -> T,
    ) -> T {
        let nothing_sent = Deliveries::default();
        let steps = Step::all(&self.node, &facts.journal, &nothing_sent);
        let coverage = Coverage::if_any(&self.node, &steps, &facts.warnings, now);
        let mut missed = coverage.warnings(&facts.warnings);
        missed.retain(|it| {
            let was_away = |own: &Node| {
                it.wanted_until <= own.known || own.is_removed && own.since < it.wanted_until
            };
            facts.warnings.get(it.shown.warning).is_some_and(|it| it.warning.plan == self.plan)
                && self.own.is_none_or(|own| was_away(&facts.nodes[own]))
        });
        if let Some(own) = self.own.filter(|_| !missed.is_empty()) {
            let has = facts.coverage(own, now, |it| it.warnings(&facts.warnings));
            let has = has.iter().filter(|it| it.is_on_record(&facts.nodes[own]));
            missed.retain(|it| has.clone().all(|own| own.shown.warning != it.shown.warning));
        }
        read(&coverage, missed)
    }
}
