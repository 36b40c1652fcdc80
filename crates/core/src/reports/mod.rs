//! Warning Status Reports: the answers to queries, and the series that a write asks for.

pub(crate) mod series;
mod status;

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_proto::{CellCause, StatusSource, WarningId, s1ap};

use crate::area::Area;
use crate::coverage::Coverage;
use crate::deliveries::delivery::Slot;
use crate::deliveries::dispatch::{Answer, Reply};
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::indications::Indications;
use crate::indications::packer::Form;
use crate::node_events;
use crate::notice::Concern;
use crate::output::Outputs;
use crate::request::Request;
use crate::time::Moment;
use series::{Series, series};
use status::Status;

/// Where reports about one node go.
pub(crate) struct Reporter<'a> {
    pub to: &'a mut Indications,
    pub now: Moment,
    pub index: NodeIndex,
}

impl Reporter<'_> {
    fn report(
        &mut self,
        facts: &Facts,
        request: &Request,
        number: Option<u8>,
        source: StatusSource,
        status: &Status,
    ) {
        let mut cbcs = facts.settings.cbcs.iter();
        let Some(cbc) = cbcs.position(|it| it.name == request.cbc && it.status_extension) else {
            return;
        };
        let (id, form) = (facts.nodes[self.index].id, Form::Status { number, source });
        self.to.pack(self.now, request, cbc, [self.index], form, |packer| {
            packer.add_status(id, status.is_vouched, &status.cells)
        });
    }

    /// Answers a query for a node that is not asked.
    pub fn answer(&mut self, facts: &Facts, query: &Request) {
        let of_warning = |id: WarningId| {
            let otherwise = match facts.warnings.with_id(id).any(|it| it.is_live(self.now)) {
                true => CellCause::NotScheduled,
                false if facts.warnings.was_known(id) => CellCause::MessageNotExisting,
                false => CellCause::UnknownHere,
            };
            facts.coverage(self.index, self.now, |it| {
                Status::of_warning(it, id, &query.area, otherwise, false)
            })
        };
        let status = query
            .id
            .map_or_else(|| Status::readiness(&facts.nodes[self.index], &query.area), of_warning);
        self.report(facts, query, None, StatusSource::Derived, &status);
    }

    /// Passes on a node's own answer to a query, or says that there is none.
    pub fn relay_answer(&mut self, facts: &mut Facts, query: &Request, answer: &Answer) {
        let Reply::Status(cells) = &answer.reply else {
            let status = Status::unreachable(&facts.nodes[self.index], &query.area);
            return self.report(facts, query, None, StatusSource::Derived, &status);
        };
        node_events::reported(facts, self.index, (answer.at, query.id), &query.area, cells);
        let status = Status { is_vouched: true, cells: cells.to_vec() };
        self.report(facts, query, None, StatusSource::Reported, &status);
    }

    /// Passes on a node's own report, if a series awaits it.
    pub fn relay_report(
        &mut self,
        facts: &mut Facts,
        report: s1ap::StatusReport,
        out: &mut Outputs,
    ) {
        let (id, index, now) = (report.warning(), self.index, self.now);
        let node = facts.nodes[index].id;
        let status = Status { is_vouched: true, cells: report.cells.unwrap_or_default() };
        let has_failed =
            !status.cells.is_empty() && status.cells.iter().all(|it| it.cause.is_some());
        let mut relay = |it: Series<'_>| {
            let (request, (sent, heard)) = (it.step.request, it.step.slot.reports);
            let number = report.number.unwrap_or(heard.saturating_add(1));
            let is_awaited = it.is_by_node && heard < number && number <= it.total;
            (is_awaited && request.id == Some(id) && report.enb == node).then_some(())?;
            self.report(facts, request, Some(number), StatusSource::Reported, &status);
            let sent = if has_failed || it.stopped.is_some() { it.total } else { sent.max(number) };
            Some((request.number, it.step.slot.with_reports(sent, number)))
        };
        let Some((request, slot)) =
            facts.coverage(index, now, |it| series(it).into_iter().find_map(&mut relay))
        else {
            let what = "that was not asked for, or sent it twice";
            return out.notice(
                Concern::Unsolicited,
                format!("eNB {node} sent a status report on {id} {what}"),
            );
        };
        node_events::reported(facts, index, (now, Some(id)), &Area::default(), &status.cells);
        self.note(facts, request, slot, has_failed);
    }

    /// That every cell has failed is told at once.
    fn note(&mut self, facts: &mut Facts, request: u64, slot: Slot, has_failed: bool) {
        facts.deliveries.change(request).note_reports(slot);
        if has_failed && !facts.deliveries.is_open(request) {
            self.to.finish(self.now, request);
        }
    }

    /// Sends the reports of a series that are due. Returns how many it has had, and its next time.
    fn catch_up(
        &mut self,
        facts: &Facts,
        coverage: &Coverage<'_>,
        it: &Series<'_>,
    ) -> (u8, Moment) {
        let (request, mut sent) = (it.step.request, it.step.slot.reports.0);
        while sent < it.total {
            let (number, due) = it.next(sent, facts.settings.deadline);
            // After a restart a node has a while to come back before a report says that it is away.
            let is_awaited = request.at < facts.started && !coverage.node.is_connected;
            let due =
                if is_awaited { due.max(facts.started + facts.settings.deadline) } else { due };
            if self.now < due {
                return (sent, due);
            }
            sent = if it.has_failed && !it.is_by_node { it.total } else { number };
            let (id, area, otherwise) =
                (request.warning_id(), &request.area, CellCause::NotScheduled);
            let status = match it.is_by_node && !it.has_failed {
                true => Status::unreachable(coverage.node, area),
                false => Status::of_warning(coverage, id, area, otherwise, sent == it.total),
            };
            self.report(facts, request, Some(number), StatusSource::Derived, &status);
        }
        (sent, Moment::NEVER)
    }
}

/// The nodes that may have a series under way, and when to look at each.
#[derive(Default)]
pub(crate) struct Reports {
    nodes: BTreeMap<NodeIndex, Moment>,
    timers: BTreeSet<(Moment, NodeIndex)>,
}

impl Reports {
    pub fn has_series(&self, index: NodeIndex) -> bool {
        self.nodes.contains_key(&index)
    }

    pub fn set_timer(&mut self, index: NodeIndex, at: Option<Moment>) {
        self.nodes.remove(&index).map(|old| self.timers.remove(&(old, index)));
        self.nodes.extend(at.map(|at| (index, at)));
        self.timers.extend(at.map(|at| (at, index)));
    }

    pub fn next_timer(&self) -> Option<(Moment, NodeIndex)> {
        self.timers.first().copied()
    }

    /// Sends the reports that are due for a node.
    pub fn review(&mut self, facts: &mut Facts, mut reporter: Reporter<'_>) {
        let (index, now, mut next) = (reporter.index, reporter.now, None::<Moment>);
        let review = |coverage: &Coverage<'_>| {
            let changed = series(coverage).into_iter().filter_map(|it| {
                let ((sent, due), slot) = (reporter.catch_up(facts, coverage, &it), it.step.slot);
                next = next.into_iter().chain((sent < it.total).then_some(due)).min();
                let changed = (
                    it.step.request.number,
                    slot.with_reports(sent, slot.reports.1),
                    it.has_failed,
                );
                (sent > slot.reports.0).then_some(changed)
            });
            Vec::from_iter(changed)
        };
        for (request, slot, has_failed) in
            facts.nodes.get(index).map(|_| facts.coverage(index, now, review)).unwrap_or_default()
        {
            reporter.note(facts, request, slot, has_failed);
        }
        self.set_timer(index, next);
    }
}
