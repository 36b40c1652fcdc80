//! The parts that hold the facts, and how requests and answers enter them.

use std::ops::RangeInclusive;
use std::sync::Arc;

use bytes::Bytes;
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
use crate::pool::awaited::Awaited;
use crate::pool::copies::Copies;
use crate::pool::dormant::Dormant;
use crate::pool::members::Members;
use crate::pool::sharing::Sharing;
use crate::pool::waiting::Waiting;
use crate::request::{Action, Request, Write};
use crate::settings::Settings;
use crate::time::{Moment, Position, WallClock};
use crate::trace::{self, Targets};
use crate::trim;
use crate::warnings::{Warning, Warnings};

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
    pub members: Members,
    pub awaited: Awaited,
    pub copies: Copies,
    pub dormant: Dormant,
    pub waiting: Waiting,
    pub sharing: Sharing,
    /// The last request of an earlier run that the pool was told of, and whether it may lack some for good.
    pub unshared: (u64, bool),
}

impl Facts {
    pub fn new(settings: Arc<Settings>, started: Moment, warnings: Warnings) -> Self {
        let (priority, clock, awaits_store, journal, nodes, deliveries) = Default::default();
        let (members, awaited, dormant, waiting, sharing, unshared) = Default::default();
        Self {
            members,
            awaited,
            copies: Copies::default(),
            dormant,
            waiting,
            sharing,
            unshared,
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
            && !self.journal.marks.is_member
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
            self.journal.marks.is_member.then(|| self.copies.note(request));
            self.warnings.apply(request);
            self.journal.append(request.clone());
            out.put(Fact::Request(self.as_stored(request)));
        }
    }

    /// A request of our own shares its long list with the CBC's, and is stored with the node's copy.
    pub fn as_stored(&self, request: &Arc<Request>) -> Arc<Request> {
        let slot = |id| self.deliveries.with_slot(request.number, id)?.1;
        let is_trimmed = |id| slot(id).is_some_and(|it| it.is_trimmed);
        let node = match request.scope {
            Scope::Node(id) if request.is_own && is_trimmed(id) => self.nodes.find(id),
            _ => None,
        };
        match node.and_then(|it| trim::copy_for(&self.nodes[it], &request.area)) {
            Some(copy) => Arc::new(Request { area: Some(copy).into(), ..Request::clone(request) }),
            None => request.clone(),
        }
    }

    /// The trace's record of a request in the journal.
    pub fn record_of(&self, request: &Request, pdu: Bytes, targets: Targets) -> trace::Request {
        trace::Request {
            number: request.number,
            received_unix_ms: self.clock.unix_ms(request.at),
            cbc: request.cbc.clone(),
            procedure: request.procedure(),
            warning: request.id,
            cause: 0,
            reason: None,
            pdu,
            targets,
        }
    }

    /// Works out anew what the journal leaves of these warnings.
    pub fn replay_warnings(&mut self, warnings: Vec<Warning>, out: &mut Outputs) {
        let unwritten = self.warnings.replay(warnings, self.journal.in_order(..));
        unwritten.for_each(|warning| out.delete(Table::Warnings, warning.number));
    }

    /// Puts the dormant requests back into the journal that an earlier one bears on, or that bear on it.
    /// Says whether there were any.
    pub fn wake_for(&mut self, earlier: &Request, out: &mut Outputs) -> bool {
        let (mut written, mut woken) =
            (Vec::from_iter(earlier.write().and(earlier.id)), Vec::new());
        for it in self.dormant.after(earlier.position) {
            let is_live = it.write().is_some_and(|it| self.warnings.get(it.warning).is_some());
            if is_live && earlier.ends(it.warning_id()) {
                written.extend(it.id);
            } else if !written.iter().any(|id| it.ends(*id)) {
                continue;
            }
            woken.push(it.position);
        }
        for request in woken.iter().filter_map(|it| self.dormant.take(*it)) {
            let request = Arc::new(Request { is_dormant: false, ..Request::clone(&request) });
            let is_live = request.write().is_some_and(|it| self.warnings.get(it.warning).is_some());
            self.deliveries.change(request.number).is_spent = !is_live;
            self.journal.append(request.clone());
            out.put(Fact::Request(request));
        }
        !woken.is_empty()
    }

    /// Whether answers to a request are awaited, here or from its member.
    pub fn is_open(&self, number: u64) -> bool {
        let is_awaited = |it: &Arc<Request>| {
            it.run().is_some_and(|run| self.awaited.is_open(run, (it.deadline, number)))
        };
        self.deliveries.is_open(number) || self.journal.get(number).is_some_and(is_awaited)
    }

    /// Up to where no other member can still tell of a request.
    pub fn settled_up_to(&self) -> Position {
        match self.journal.marks.is_member {
            true if self.sharing.is_on() => self.members.complete_until().into(),
            true => Position::default(),
            false => Position::END,
        }
    }

    /// Keeps a run of answers, and what they tell of the nodes' cells.
    pub fn keep(&mut self, request: &Request, run: &[NodeAnswer<'_>]) {
        let (number, is_write) = (request.number, request.write().is_some());
        for NodeAnswer { index, answer, .. } in
            run.iter().filter(|it| it.answer.reply.is_response())
        {
            let named = answer.reply.named();
            if request.origin.is_some() {
                self.nodes.update(*index, |node| node.learn_late(answer.at, named, is_write));
                continue;
            }
            let last = answer.rivals.as_ref().map(|it| self.last_rival(*index, request, it.1));
            self.nodes.note_response(*index, last.flatten().unwrap_or(request.position));
            if !named.is_empty() {
                self.nodes.update(*index, |node| node.learn_from(answer.at, named, is_write));
            }
        }
        self.count_confirmed(request, run);
        if self.deliveries.get(number).is_some() {
            self.deliveries.change(number).keep(request, &self.nodes, run);
        }
    }

    /// The last request up to `last` that an answer may be for, if the node answers in order.
    fn last_rival(&self, index: NodeIndex, request: &Request, last: u64) -> Option<Position> {
        let steps = self.steps(index);
        let own = steps.iter().filter(|it| it.request.origin.is_none());
        let later = own.filter(|it| (request.number..=last).contains(&it.request.number));
        let is_passable =
            |it: &&Step<'_>| it.request.subject() == request.subject() || !it.slot.is_open();
        later.take_while(is_passable).last().map(|it| it.request.position)
    }

    /// A warning's curve counts each node once.
    fn count_confirmed(&mut self, request: &Request, run: &[NodeAnswer<'_>]) {
        let Some(warning) = request.write().map(|write| write.warning) else { return };
        // Through another member, a second write of it may be answered first.
        let is_only = match self.journal.marks.is_member {
            true => self
                .warnings
                .get(warning)
                .is_some_and(|it| it.last_request == request.number && it.writes.len() == 1),
            false => true,
        } && warning == request.number;
        let has_named = |step: &Step<'_>| {
            !step.cells.is_empty() && step.request.write().is_some_and(|it| it.warning == warning)
        };
        let is_first = |it: &&NodeAnswer<'_>| {
            let steps = || Step::all(&self.nodes[it.index], &self.journal, &self.deliveries);
            is_only || !steps().iter().any(has_named)
        };
        let confirmed =
            run.iter().filter(|it| !it.answer.reply.named().is_empty()).filter(is_first);
        self.warnings.confirm(
            warning,
            request.origin.is_some(),
            confirmed.map(|it| (it.answer.at, it.answer.reply.named().len() as u32)),
        );
    }

    /// A Stop may have gone unrecorded, so no write up to this position is resent.
    pub fn distrust(&mut self, up_to: Position, why: &str, out: &mut Outputs) {
        let before = self.journal.marks.distrusted;
        let mut writes = self.warnings.iter().flat_map(|entry| &entry.writes);
        if self.settings.resend_warnings
            && writes.any(|it| (before.next()..=up_to).contains(&it.position))
        {
            let what = "earlier warnings may be over without our knowing, and are no longer resent";
            out.notice(Concern::ResendSuspended, format!("{what}: {why}"));
        }
        self.journal.marks.distrusted = before.max(up_to);
        out.put(Fact::Marks(self.journal.marks));
    }
}
