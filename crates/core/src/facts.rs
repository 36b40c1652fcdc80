//! The four parts that hold the facts: how requests and answers enter them, and how they are saved.

use std::ops::RangeInclusive;
use std::sync::Arc;

use pwsgw_proto::s1ap;

use crate::area::Scope;
use crate::change::{Fact, Table};
use crate::coverage::Coverage;
use crate::coverage::settled::Settled;
use crate::coverage::step::Step;
use crate::deliveries::Deliveries;
use crate::deliveries::dispatch::NodeAnswer;
use crate::deliveries::pdus::Pdus;
use crate::ids::NodeIndex;
use crate::journal::Journal;
use crate::nodes::Nodes;
use crate::notice::Concern;
use crate::output::{Output, Outputs};
use crate::plan::Plans;
use crate::request::{Action, Request, Write};
use crate::settings::Settings;
use crate::time::{Moment, WallClock};
use crate::trim;
use crate::warnings::{Warning, Warnings};

/// A node with more cells, or a request with more slots, waits for the sweep to be saved.
const LARGEST_SAVED_AT_ONCE: usize = 128;

pub(crate) struct Facts {
    pub settings: Arc<Settings>,
    /// The message ids whose writes go first.
    pub priority: Vec<RangeInclusive<u16>>,
    /// The names of the CBCs that may only stop warnings.
    pub may_not_write: Vec<Arc<str>>,
    pub clock: WallClock,
    pub started: Moment,
    /// The facts of earlier runs are still to come, and any request may turn out to bear on them.
    pub awaits_store: bool,
    pub journal: Journal,
    pub warnings: Warnings,
    pub nodes: Nodes,
    pub deliveries: Deliveries,
    pub plans: Plans,
}

impl Facts {
    pub fn new(settings: Arc<Settings>, started: Moment, warnings: Warnings) -> Self {
        let (priority, clock, awaits_store, journal, nodes, deliveries) = Default::default();
        Self {
            settings,
            priority,
            may_not_write: Vec::new(),
            clock,
            started,
            awaits_store,
            journal,
            warnings,
            nodes,
            deliveries,
            plans: Plans::default(),
        }
    }

    /// Takes the facts of an earlier run.
    pub fn restore(
        &mut self,
        mut facts: Vec<Fact>,
        last: u64,
        doubt: Option<&str>,
        out: &mut Outputs,
    ) {
        facts.sort_by_key(Fact::key);
        let mut warnings: Vec<Warning> = Vec::new();
        for fact in facts {
            match fact {
                Fact::Marks(marks) => self.journal.marks = marks,
                Fact::Node(node) => {
                    let (index, alive) = (self.nodes.insert(*node), self.journal.marks.alive);
                    self.nodes.update(index, |node| node.leave(self.started, alive));
                }
                Fact::Warning(warning) => warnings.push(warning),
                Fact::Request(request) => {
                    if let Ok(place) =
                        warnings.binary_search_by_key(&request.number, |it| it.number)
                        && request.write().is_some()
                    {
                        self.warnings.insert(warnings.remove(place), &request);
                    }
                    self.warnings.apply(&request);
                    self.journal.marks.last = self.journal.marks.last.max(request.number);
                    self.journal.append(request);
                }
                Fact::Delivery(number, saved)
                    if self.journal.range(number..=number).count() > 0 =>
                {
                    for slot in saved.slots() {
                        let named = saved.cells(slot).iter().map(|it| it.cell);
                        let Some(index) = self.nodes.find(slot.node) else { continue };
                        self.nodes.update(index, |node| node.learn(slot.at, named));
                    }
                    let delivery = self.deliveries.change(number);
                    *delivery = Arc::unwrap_or_clone(saved);
                    if !delivery.give_up(self.started, doubt.is_some()) {
                        self.deliveries.take_unsaved(Some(number));
                    }
                    self.journal.range(number..=number).for_each(|it| self.deliveries.pack(it));
                }
                Fact::Delivery(number, _) => out.delete(Table::Deliveries, number),
                Fact::Held(_) => {}
            }
        }
        warnings.iter().for_each(|unwritten| out.delete(Table::Warnings, unwritten.number));
        let marks = &mut self.journal.marks;
        marks.last = marks.last.max(last);
        if let Some(why) = doubt {
            marks.crash = Some((marks.last, self.started));
            self.distrust(self.journal.marks.last, why, out);
        }
    }

    pub fn steps(&self, index: NodeIndex) -> Vec<Step<'_>> {
        Step::all(&self.nodes[index], &self.journal, &self.deliveries)
    }

    pub fn coverage<T>(
        &self,
        index: NodeIndex,
        now: Moment,
        read: impl FnOnce(&Coverage<'_>) -> T,
    ) -> T {
        read(&Coverage::of(&self.nodes[index], &self.steps(index), &self.warnings, now))
    }

    /// The settled warnings among those that `may_be` so, and the coverage of the rest. That serves to
    /// count and to tell whether Kills are owed, but not to aim anything.
    pub fn survey<T>(
        &self,
        index: NodeIndex,
        now: Moment,
        may_be: impl Fn(u64) -> bool,
        read: impl FnOnce(&[Settled<'_>], &Coverage<'_>) -> T,
    ) -> T {
        let node = &self.nodes[index];
        let mut steps = Step::unlinked(node, &self.journal, &self.deliveries);
        let may_be = |warning| self.warnings.get(warning).is_some() && may_be(warning);
        let settled = Settled::take(node, &mut steps, now, may_be);
        read(&settled, &Coverage::if_any(node, &Step::link(steps), &self.warnings, now))
    }

    pub fn new_write(
        &self,
        warning: u64,
        message: &s1ap::WriteReplaceRequest,
        reports: Option<u8>,
    ) -> Write {
        let has_priority = self.priority.iter().any(|ids| ids.contains(&message.message_id.0));
        Write { has_priority, ..Write::new(warning, message, reports) }
    }

    /// For the long lists that have come from the store.
    pub fn find_unowned(&self) {
        let requests = self.journal.range(..).filter(|request| !request.is_own);
        requests.for_each(|request| trim::find_unowned(&request.area, &self.nodes));
    }

    /// The cells of the nodes that have become known no longer go to all others.
    pub fn note_owners(&mut self) {
        for index in self.nodes.take_new_owners() {
            let node = &self.nodes[index];
            self.journal.with_unowned().for_each(|request| trim::note_owner(&request.area, node));
        }
    }

    /// Whether it is a Stop that can end nothing, now or at any node that may yet set up.
    pub fn is_in_vain(&self, stop: &Request) -> bool {
        let has_nodes = match &stop.scope {
            Scope::TrackingAreas(tais) => self.nodes.has_had_any(tais),
            _ => self.nodes.len() > 0,
        };
        stop.is_stop()
            && !self.awaits_store
            && !self.journal.may_lack_nodes(stop.at)
            && !has_nodes
            && !self.warnings.iter().any(|entry| stop.ends(entry.warning.id))
    }

    /// Sends a request to connected nodes, and enters a write or a Stop in the journal.
    pub fn issue(
        &mut self,
        request: &Arc<Request>,
        to: &[NodeIndex],
        pdus: Pdus,
        out: &mut Outputs,
    ) {
        if !to.is_empty() {
            let dispatches = self.deliveries.open(request, to, &self.nodes, &pdus);
            out.queue.extend(dispatches.into_iter().map(Output::Dispatch));
        }
        let (number, id) = (request.number, request.warning_id());
        if request.write().is_some_and(|write| write.warning == number) {
            let warning = Warning { plan: self.plans.current, ..Warning::new(number, id) };
            out.put(Fact::Warning(warning.clone()));
            self.warnings.insert(warning, request);
        }
        if !matches!(request.action, Action::Query) {
            self.warnings.apply(request);
            self.journal.append(request.clone());
            out.put(self.to_store(request));
        }
    }

    /// A request of our own shares its long list with the CBC's, and is stored with the node's copy.
    fn to_store(&self, request: &Arc<Request>) -> Fact {
        let slot = |id| self.deliveries.with_slot(request.number, id)?.1;
        let is_trimmed = |id| slot(id).is_some_and(|it| it.is_trimmed);
        let node = match request.scope {
            Scope::Node(id) if request.is_own && is_trimmed(id) => self.nodes.find(id),
            _ => None,
        };
        Fact::Request(match node.and_then(|it| trim::copy_for(&self.nodes[it], &request.area)) {
            Some(copy) => Arc::new(Request { area: Some(copy).into(), ..Request::clone(request) }),
            None => request.clone(),
        })
    }

    /// Keeps a run of answers, and what they tell of the nodes' cells.
    pub fn keep(&mut self, request: &Request, run: &[NodeAnswer<'_>]) {
        let (number, is_write) = (request.number, request.write().is_some());
        for NodeAnswer { index, answer, .. } in
            run.iter().filter(|it| it.answer.reply.is_response())
        {
            let last = answer.rivals.as_ref().map(|it| self.last_rival(*index, request, it.1));
            self.nodes.note_response(*index, last.flatten().unwrap_or(number));
            if let named @ [_, ..] = answer.reply.named() {
                self.nodes.update(*index, |node| node.learn_from(answer.at, named, is_write));
            }
        }
        self.count_confirmed(request, run);
        if self.deliveries.get(number).is_some() {
            self.deliveries.change(number).keep(number, &self.nodes, run);
        }
    }

    /// The last request up to `last` that an answer may be for, if the node answers in order.
    fn last_rival(&self, index: NodeIndex, request: &Request, last: u64) -> Option<u64> {
        let steps = self.steps(index);
        let later = steps.iter().filter(|it| (request.number..=last).contains(&it.request.number));
        let is_passable =
            |it: &&Step<'_>| it.request.subject() == request.subject() || !it.slot.is_open();
        later.take_while(is_passable).last().map(|it| it.request.number)
    }

    /// A warning's curve counts each node once.
    fn count_confirmed(&mut self, request: &Request, run: &[NodeAnswer<'_>]) {
        let Some(warning) = request.write().map(|write| write.warning) else { return };
        let has_named = |step: &Step<'_>| {
            !step.cells.is_empty() && step.request.write().is_some_and(|it| it.warning == warning)
        };
        let is_first = |it: &&NodeAnswer<'_>| {
            let steps = || Step::all(&self.nodes[it.index], &self.journal, &self.deliveries);
            warning == request.number || !steps().iter().any(has_named)
        };
        let confirmed =
            run.iter().filter(|it| !it.answer.reply.named().is_empty()).filter(is_first);
        self.warnings.confirm(
            warning,
            confirmed.map(|it| (it.answer.at, it.answer.reply.named().len() as u32)),
        );
    }

    /// A Stop may have gone unrecorded, so no write up to this number is resent.
    pub fn distrust(&mut self, up_to: u64, why: &str, out: &mut Outputs) {
        let before = self.journal.marks.distrusted;
        let mut writes = self.warnings.iter().flat_map(|entry| &entry.writes);
        if self.settings.resend_warnings
            && writes.any(|it| (before + 1..=up_to).contains(&it.number))
        {
            let what = "earlier warnings may be over without our knowing, and are no longer resent";
            out.notice(Concern::ResendSuspended, format!("{what}: {why}"));
        }
        self.journal.marks.distrusted = before.max(up_to);
        out.put(Fact::Marks(self.journal.marks));
    }

    /// Saves a node that has changed. Unless it `must`, a large one is left for later.
    pub fn save_node(&mut self, index: NodeIndex, must: bool, out: &mut Outputs) {
        let is_small = self.nodes[index].cells.len() <= LARGEST_SAVED_AT_ONCE;
        if (must || is_small) && std::mem::take(&mut self.nodes.contact_mut(index).is_unsaved) {
            out.put(Fact::Node(Box::new(self.nodes[index].clone())));
        }
    }

    /// Saves the deliveries that have changed, or `only` one, if that is small.
    pub fn save_deliveries(&mut self, only: Option<u64>, out: &mut Outputs) {
        let size =
            only.and_then(|number| self.deliveries.get(number)).map_or(0, |it| it.slots().len());
        while size <= LARGEST_SAVED_AT_ONCE
            && let Some((number, delivery)) = self.deliveries.take_unsaved(only)
        {
            out.put(Fact::Delivery(number, delivery));
        }
    }

    pub fn mark_alive(&mut self, now: Moment, out: &mut Outputs) {
        self.journal.marks.alive = now;
        out.put(Fact::Marks(self.journal.marks));
    }

    /// Saves all that has changed.
    pub fn save(&mut self, now: Moment, out: &mut Outputs) {
        for index in Vec::from_iter(self.nodes.after(None)) {
            self.save_node(index, true, out);
        }
        self.save_deliveries(None, out);
        self.warnings.iter().for_each(|entry| out.put(Fact::Warning(entry.warning.clone())));
        self.mark_alive(now, out);
    }

    /// Writes everything again, after the store has lost some changes.
    pub fn save_again(&mut self, now: Moment, out: &mut Outputs) {
        let (last, requests) = (self.journal.marks.last, || self.journal.range(..).cloned());
        let delivery = |it: Arc<Request>| {
            Some(Fact::Delivery(it.number, self.deliveries.get(it.number)?.clone()))
        };
        let nodes =
            self.nodes.after(None).map(|index| Fact::Node(self.nodes[index].clone().into()));
        out.replace(
            Table::Warnings,
            self.warnings.iter().map(|it| Fact::Warning(it.warning.clone())),
            last,
        );
        out.replace(Table::Journal, requests().map(|it| self.to_store(&it)), last);
        out.replace(Table::Nodes, nodes, (1 << 56) - 1);
        out.replace(Table::Deliveries, requests().filter_map(delivery), last);
        self.mark_alive(now, out);
    }
}
