//! Which requests and slots still bear on what is wanted or may be on air. The rest are dropped,
//! which changes no node's coverage.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};

use crate::area::Scope;
use crate::change::{Fact, Table};
use crate::coverage::Coverage;
use crate::coverage::broadcast::Broadcast;
use crate::coverage::settled::Settled;
use crate::coverage::step::{Step, missing_slot};
use crate::facts::Facts;
use crate::ids::NodeId;
use crate::output::Outputs;
use crate::reconcile::kills::{Kill, MOST_TRIES};
use crate::reports::series::series;
use crate::request::{Action, COPIES_WITHIN, Request};
use crate::time::{Moment, Position};

/// How many Stops and replacements are kept for nodes that we do not know yet.
const MOST_FOR_NEWCOMERS: usize = 1024;
/// The same while the store is awaited, and how many slots of theirs are then left unfolded.
const MOST_FOR_STORE: usize = 16_384;
const SLOTS_FOR_STORE: usize = 1 << 20;
/// How many requests are left as they are while another member may yet tell of earlier ones.
const MOST_FOR_MEMBERS: usize = 1024;
const MOST_FOR_COPIES: usize = 32;

/// The nodes for which a request matters, and those that had it and for which it does not. One that has
/// answered it is not listed among the first.
#[derive(Default)]
struct Use {
    is_wanted: bool,
    needed: Vec<NodeId>,
    spare: Vec<NodeId>,
}

pub(super) struct Retention {
    began: Moment,
    /// The requests up to this one are weighed, except for those that were open.
    pub last: u64,
    open: BTreeSet<u64>,
    /// Up to here, no other member could still tell of a request when it began.
    pub settled: Position,
    uses: HashMap<u64, Use>,
    /// The warnings that matter at some node.
    running: HashSet<u64>,
}

impl Retention {
    pub fn new(facts: &Facts, began: Moment) -> Self {
        let settled = facts.settled_up_to();
        let unsettled = facts.journal.in_order(settled.next()..).rev().take(MOST_FOR_MEMBERS);
        // Every member must know that a node has had a Stop, when it learns of that Stop's copy.
        let copied =
            Position::from(Moment(settled.0).earlier_by(COPIES_WITHIN)).min(settled)..=settled;
        let copied = facts.journal.in_order(copied).rev().filter(|it| it.is_stop() && !it.is_own);
        let unsettled = unsettled.chain(copied.take(MOST_FOR_COPIES));
        let unsettled = unfolded(facts, unsettled.map(|it| it.number));
        let open = facts.deliveries.open_requests().map(|it| it.number).chain(unsettled).collect();
        let (last, uses, running) = (facts.journal.marks.last, HashMap::new(), HashSet::new());
        Self { began, last, open, settled, uses, running }
    }

    /// The requests of a warning that stays are needed.
    pub fn keep(&mut self, settled: &[Settled<'_>]) {
        for request in settled.iter().flat_map(|it| [it.write].into_iter().chain(it.stop)) {
            self.uses.entry(request.number).or_default().is_wanted = true;
        }
    }

    /// Weighs a node's other requests. `stays` says whether a warning will still be in memory.
    pub fn visit(
        &mut self,
        coverage: &Coverage<'_>,
        kills: &[Kill<'_>],
        stays: impl Fn(u64) -> bool,
        is_forgotten: bool,
    ) {
        if coverage.steps.is_empty() {
            return;
        }
        let (node, now, series) = (coverage.node, coverage.now, series(coverage));
        let is_unsettled = |it: &&Step<'_>| {
            let number = it.request.number;
            number > self.last
                || self.open.contains(&number)
                || now < it.done_by
                || node.known >= self.began
        };
        let mut found = Vec::from_iter(coverage.steps.iter().filter(is_unsettled));
        found.extend(series.iter().map(|it| it.step));
        let mut others = Vec::new();
        for (_, it) in coverage.broadcasts() {
            if it.may_be_on_air(now)
                || stays(it.warning)
                || it.matters_to.iter().any(|it| stays(*it))
            {
                self.running.insert(it.warning);
                found.extend(it.steps());
            } else {
                others.push(it);
            }
        }
        // The Kills that have settled nothing count against the next.
        let ids = Vec::from_iter(kills.iter().map(|kill| kill.id));
        let tries =
            coverage.steps.iter().rev().filter(|it| it.request.is_own && it.request.is_stop());
        found.extend(
            tries.filter(|it| ids.contains(&it.request.warning_id())).take(MOST_TRIES * ids.len()),
        );
        // A request that stays keeps those that its order or its effect depends on, and all that has
        // ended what it may have begun.
        let (mut numbers, mut begun) = (HashSet::new(), HashSet::new());
        while !found.is_empty() && !is_forgotten {
            while let Some(step) = found.pop() {
                if numbers.insert(step.request.number) {
                    begun.extend(
                        step.request.write().filter(|_| !step.is_spent).map(|it| it.warning),
                    );
                    let others = step.rivals.iter().chain(&step.overtaken_by).chain(&step.amid);
                    let others = others.chain(&step.crossing).chain(&step.unordered);
                    found.extend(others.map(|place| &coverage.steps[*place]));
                }
            }
            let matters =
                |it: &mut &Broadcast<'_>| it.matters_to.iter().any(|it| begun.contains(it));
            for it in others.extract_if(.., matters) {
                self.running.insert(it.warning);
                found.extend(it.steps());
            }
            let is_begun = |it: &mut &Broadcast<'_>| match it.warning {
                0 => numbers.contains(&it.grounds[0].request.number),
                warning => begun.contains(&warning),
            };
            found.extend(others.extract_if(.., is_begun).flat_map(Broadcast::steps));
        }
        for step in coverage.steps.iter().filter(|it| it.request.number <= self.last) {
            let (uses, is_needed) = (
                self.uses.entry(step.request.number).or_default(),
                numbers.contains(&step.request.number),
            );
            uses.is_wanted |= is_needed;
            if !(step.is_remote || is_needed && step.is_answered()) {
                if is_needed { &mut uses.needed } else { &mut uses.spare }.push(node.id);
            }
        }
    }

    /// Drops and folds, oldest first, so that a crash never leaves a write without its Stop.
    pub fn apply(mut self, facts: &mut Facts, now: Moment, out: &mut Outputs) {
        let (kept, mut dropped) = (for_newcomers(facts, now, out), Vec::new());
        if facts.awaits_store {
            self.open.extend(unfolded(facts, kept.iter().rev().copied()));
        }
        let is_weighed =
            |it: &&Arc<Request>| it.number <= self.last && !self.open.contains(&it.number);
        let weighed = facts.journal.in_order(..).filter(is_weighed);
        for request in Vec::from_iter(weighed.cloned()) {
            let (number, marks) = (request.number, facts.journal.marks);
            let Use { is_wanted, needed, spare } = self.uses.remove(&number).unwrap_or_default();
            if !is_wanted && !kept.contains(&number) {
                dropped.push(number);
                facts.deliveries.remove(number);
                if marks.is_member && !request.is_own {
                    let dormant =
                        Arc::new(Request { is_dormant: true, ..Request::clone(&request) });
                    facts.dormant.add(dormant.clone());
                    out.put(Fact::Request(dormant));
                } else {
                    out.delete(Table::Journal, number);
                }
                out.delete(Table::Deliveries, number);
                continue;
            }
            let is_over = |warning: u64| {
                !self.running.contains(&warning) && facts.warnings.get(warning).is_none()
            };
            let is_spent = request.write().is_some_and(|it| it.replaces && is_over(it.warning));
            if !spare.is_empty()
                || is_spent && facts.deliveries.get(number).is_none_or(|it| !it.is_spent)
            {
                let is_kept = facts.deliveries.get(number).is_some();
                let delivery = facts.deliveries.change(number);
                delivery.is_spent |= is_spent;
                let missing = |id| {
                    Some(missing_slot(
                        &request,
                        &facts.nodes[facts.nodes.find(id)?],
                        marks,
                        is_kept,
                    ))
                };
                delivery.fold(&needed, &spare, self.began, missing);
            }
            facts
                .deliveries
                .take_unsaved(Some(number))
                .into_iter()
                .for_each(|(number, it)| out.put(Fact::Delivery(number, it)));
        }
        facts.journal.remove(&dropped);
        while let Some(oldest) = facts.dormant.take_excess() {
            facts.journal.marks.dropped = facts.journal.marks.dropped.max(oldest.position);
            out.put(Fact::Marks(facts.journal.marks));
            out.delete(Table::Journal, oldest.number);
        }
    }
}

/// The first of these requests. Their answers may bear on warnings that the store or another member has.
fn unfolded(facts: &Facts, requests: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut slots = 0;
    let has_room = |number: &u64| {
        slots += facts.deliveries.get(*number).map_or(0, |it| it.slots().len());
        slots <= SLOTS_FOR_STORE
    };
    requests.take_while(has_room).collect()
}

/// What a node that sets up later needs: the writes of the warnings in memory and what may have
/// ended them, and after a crash every Stop. While the store is awaited, all that ends anything.
fn for_newcomers(facts: &mut Facts, now: Moment, out: &mut Outputs) -> BTreeSet<u64> {
    let (warnings, may_lack_nodes) = (&facts.warnings, facts.journal.may_lack_nodes(now));
    let oldest = warnings.iter().map(|it| it.first().position).min().unwrap_or(Position::END);
    let may_end = |it: &Request| match it.action {
        _ if facts.awaits_store && !it.is_own => it.is_stop() || it.ends_others(),
        // One that names a node is kept for that node, if it matters there.
        _ if it.is_own || matches!(it.scope, Scope::Node(_)) => false,
        Action::Stop => {
            may_lack_nodes
                || warnings.with_id(it.warning_id()).any(|own| own.first().position < it.position)
        }
        _ => it.ends_others() && oldest < it.position,
    };
    let mut stops = facts.journal.in_order(..).rev().filter(|it| may_end(it));
    let most = if facts.awaits_store { MOST_FOR_STORE } else { MOST_FOR_NEWCOMERS };
    let mut kept: BTreeSet<u64> = stops.by_ref().take(most).map(|it| it.number).collect();
    let lost = stops.next().map(|it| it.position);
    drop(stops);
    for entry in warnings.iter() {
        kept.extend(entry.writes.iter().chain(&entry.ended_by).map(|it| it.number));
    }
    if let Some(lost) = lost.filter(|lost| *lost > facts.journal.marks.distrusted) {
        facts.distrust(lost, "there have been too many Stops and replacements since", out);
    }
    kept
}
