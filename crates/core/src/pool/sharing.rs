//! Makes the entries that tell the other members of this one's requests, answers and nodes.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::change::Change;
use crate::deliveries::dispatch::Answer;
use crate::ids::NodeId;
use crate::member::RunId;
use crate::nodes::cell::Cell;
use crate::nodes::node::Node;
use crate::output::Outputs;
use crate::pool::entry::*;
use crate::request::Request;
use crate::time::Moment;

/// Reports wait this long for more of their kind, and one entry has up to this many.
const GATHERED_FOR: Duration = Duration::from_millis(20);
const MOST_IN_AN_ENTRY: usize = 2048;
/// Answers wait this long for the last of their request, so that sharing them does not slow its fan-out.
const HELD_FOR: Duration = Duration::from_millis(300);

#[derive(Default)]
pub(crate) struct Sharing {
    /// `None` outside a pool, and while the store takes nothing.
    run: Option<RunId>,
    decisions: u64,
    reports: Vec<(Moment, NodeId, NodeNews)>,
    answers: BTreeMap<(u64, bool), Vec<SharedAnswer>>,
    reports_due: Option<Moment>,
    answers_due: Option<Moment>,
}

impl Description {
    pub(crate) fn of(node: &Node) -> Self {
        let Node { address, has_status_extension, .. } = *node;
        Self { name: node.name.clone(), address, tais: node.tais.to_vec(), has_status_extension }
    }
}

impl CellFacts {
    pub(crate) fn of(cell: &Cell, now: Moment) -> Self {
        let (emergency_areas, age) = (cell.emergency_areas.to_vec(), now.since(cell.last_told()));
        Self { cell: cell.cgi, tai: cell.tai, emergency_areas, failure: cell.failure, age }
    }
}

impl Sharing {
    pub fn begin(&mut self, run: RunId) {
        self.run = Some(run);
    }

    pub fn pause(&mut self) {
        *self = Self { decisions: self.decisions, ..Self::default() };
    }

    pub fn is_on(&self) -> bool {
        self.run.is_some()
    }

    pub fn decisions(&self) -> Option<u64> {
        self.run.map(|_| self.decisions)
    }

    fn hand_over(&mut self, at: Moment, is_decision: bool, body: Body, out: &mut Outputs) {
        let Some(run) = self.run else { return };
        self.decisions += u64::from(is_decision);
        let decision = is_decision.then_some(self.decisions);
        out.changes.push_back(Change::Shared(Entry { run, at, decision, body }));
    }

    /// It follows the reports, since it may be for a node that they make known.
    pub fn tell(&mut self, at: Moment, is_decision: bool, body: Body, out: &mut Outputs) {
        self.flush_reports(out);
        self.hand_over(at, is_decision, body, out);
    }

    pub fn answers<'a>(
        &mut self,
        (request, is_traced): (&Request, bool),
        answers: impl Iterator<Item = (NodeId, &'a Answer)>,
        now: Moment,
    ) {
        if !self.is_on() {
            return;
        }
        let shared = answers.map(|(node, it)| SharedAnswer {
            node,
            reply: it.reply.clone(),
            after: it.at.since(request.at),
            was_overtaken: it.was_overtaken,
            rivals: it.rivals.as_deref().copied(),
        });
        self.answers_due.get_or_insert(now + HELD_FOR);
        self.answers.entry((request.number, is_traced)).or_default().extend(shared);
    }

    pub fn flush_answers(&mut self, now: Moment, request: u64, out: &mut Outputs) {
        for is_traced in [true, false] {
            let mut all =
                self.answers.remove(&(request, is_traced)).unwrap_or_default().into_iter();
            while all.len() > 0 {
                let answers = all.by_ref().take(MOST_IN_AN_ENTRY).collect();
                let body = Body::Answers(Answers { request, is_traced, answers });
                self.hand_over(now, false, body, out);
            }
        }
        self.answers_due.take_if(|_| self.answers.is_empty());
    }

    /// `news` is made only if there is anybody to tell.
    pub fn report(&mut self, at: Moment, node: NodeId, news: impl FnOnce() -> NodeNews) {
        if self.is_on() {
            self.reports.push((at, node, news()));
            let is_full = self.reports.len() >= MOST_IN_AN_ENTRY;
            let due = if is_full { at } else { at + GATHERED_FOR };
            self.reports_due = Some(self.reports_due.map_or(due, |it| it.min(due)));
        }
    }

    fn flush_reports(&mut self, out: &mut Outputs) {
        self.reports_due = None;
        let Some(last) = self.reports.iter().map(|it| it.0).max() else { return };
        let report = |(at, node, news)| NodeReport { node, age: last.since(at), news };
        let reports = self.reports.drain(..).map(report).collect();
        self.hand_over(last, false, Body::Nodes(reports), out);
    }

    pub fn next_timer(&self) -> Moment {
        self.reports_due.into_iter().chain(self.answers_due).fold(Moment::NEVER, Moment::min)
    }

    pub fn flush_due(&mut self, now: Moment, out: &mut Outputs) {
        if self.answers_due.is_some_and(|due| due <= now) {
            self.flush(now, out);
        } else if self.next_timer() <= now {
            self.flush_reports(out);
        }
    }

    pub fn flush(&mut self, now: Moment, out: &mut Outputs) {
        self.flush_reports(out);
        while let Some(((request, _), _)) = self.answers.first_key_value() {
            self.flush_answers(now, *request, out);
        }
    }
}
