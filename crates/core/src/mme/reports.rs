//! Warning Status Reports: the answers to queries, and the series that a write asks for.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{CellCause, GlobalEnbId, StatusSource, WarningId, s1ap};

use super::collect::Recipient;
use super::{Mme, Timer};
use crate::cbc::Form;
use crate::enb::{Plan, Standing};
use crate::order::{Answer, Order, Reply, Write};
use crate::registry::{EnbIndex, Route};
use crate::{Concern, Moment};

impl Mme {
    /// Asks the eNBs that have the extension, and answers for the rest. Returns the first kind.
    pub(super) fn ask(&mut self, order: Order, route: Route, pdu: Bytes) -> Vec<GlobalEnbId> {
        let (now, order) = (order.at, Arc::new(order));
        let (asked, others): (Vec<_>, Vec<_>) =
            route.connected.into_iter().partition(|index| self.registry[*index].status_extension);
        self.dispatch(&order, &asked, pdu, None);
        let otherwise = order.warning.map(|id| self.cause_where_not_aired(now, id));
        for index in others.into_iter().chain(route.absent) {
            let enb = &self.registry[index];
            let standing = match order.warning.zip(otherwise) {
                Some((id, otherwise)) => enb.standing(now, id, &order.area, otherwise, false),
                None => enb.readiness(&order.area),
            };
            self.report(now, self.asker(&order), None, StatusSource::Derived, index, &standing);
        }
        if asked.is_empty() {
            self.flush(now, order.number);
        }
        asked.iter().map(|index| self.registry[*index].id).collect()
    }

    fn cause_where_not_aired(&self, now: Moment, id: WarningId) -> CellCause {
        match self.warnings.known.get(&id) {
            Some(warning) if warning.finished.is_none() && self.is_wanted(now, id) => {
                CellCause::NotScheduled
            }
            Some(_) => CellCause::MessageNotExisting,
            None if self.warnings.has_ended(id) => CellCause::MessageNotExisting,
            None => CellCause::UnknownHere,
        }
    }

    fn is_wanted(&self, now: Moment, id: WarningId) -> bool {
        let everywhere = Default::default();
        self.registry.iter().any(|enb| {
            enb.airing(id).is_some_and(|airing| enb.wanted_until(now, airing, &everywhere) > now)
        })
    }

    fn asker(&self, order: &Order) -> Option<Recipient> {
        let cbc = self.cbc_named(&order.cbc)?;
        Some(Recipient {
            order: order.number,
            warning: order.warning,
            cbc,
            association: order.association,
        })
    }

    fn planner(&self, plan: &Plan, id: WarningId) -> Option<Recipient> {
        let cbc = self.cbc_named(&plan.cbc)?;
        Some(Recipient { order: plan.order, warning: Some(id), cbc, association: plan.association })
    }

    fn report(
        &mut self,
        now: Moment,
        to: Option<Recipient>,
        number: Option<u8>,
        source: StatusSource,
        index: EnbIndex,
        standing: &Standing,
    ) {
        let enb = self.registry[index].id;
        if let Some(to) = to.filter(|to| self.cbcs[to.cbc].settings.status_extension) {
            self.pack(now, to, Form::Status { number, source }, |packer| {
                packer.add_status(enb, standing.vouched, &standing.cells);
            });
        }
    }

    pub(super) fn query_answered(
        &mut self,
        now: Moment,
        order: &Order,
        index: EnbIndex,
        answer: &Answer,
    ) {
        let enb = &mut self.registry[index];
        let (source, standing) = match &answer.reply {
            Reply::Status(cells) => {
                match order.warning {
                    Some(id) => enb.status_reported(answer.at, id, cells),
                    None => enb.readiness_reported(answer.at, &order.area, cells),
                }
                (StatusSource::Reported, Standing { vouched: true, cells: cells.to_vec() })
            }
            _ => (StatusSource::Derived, enb.unreachable(&order.area)),
        };
        self.report(now, self.asker(order), None, source, index, &standing);
    }

    pub(super) fn reports_after_write(
        &mut self,
        now: Moment,
        index: EnbIndex,
        order: &Order,
        write: &Write,
    ) {
        if write.reports.is_some() && self.registry[index].airing(order.id()).is_none() {
            // None of its cells is in the area.
            let standing = Standing { vouched: false, cells: Vec::new() };
            let to = self.asker(order).filter(|_| !self.registry[index].status_extension);
            self.report(now, to, Some(1), StatusSource::Derived, index, &standing);
        }
        self.send_due_reports(now, index, order.id());
        if write.replaces {
            self.reports_after_stop(now, index, None);
        }
    }

    /// Brings forward the last report of each series whose cells have all been stopped.
    pub(super) fn reports_after_stop(
        &mut self,
        now: Moment,
        index: EnbIndex,
        only: Option<WarningId>,
    ) {
        for id in self.planned(index, only) {
            let enb = &mut self.registry[index];
            let Some(airing) = enb.airing(id) else { continue };
            let is_over =
                |plan: &Plan| plan.has_begun() && enb.wanted_until(now, airing, &plan.area) <= now;
            let over: Vec<bool> = airing.plans.iter().map(is_over).collect();
            let plans = enb.airing_mut(id).into_iter().flat_map(|airing| &mut airing.plans);
            plans.zip(over).filter(|(_, is_over)| *is_over).for_each(|(plan, _)| {
                plan.stopped.get_or_insert(now);
            });
            self.send_due_reports(now, index, id);
        }
    }

    /// The warnings for which an eNB has a series of reports under way.
    pub(super) fn planned(&self, index: EnbIndex, only: Option<WarningId>) -> Vec<WarningId> {
        let enb = &self.registry[index];
        let airings = match only {
            Some(id) => enb.airing(id).map_or(&[][..], std::slice::from_ref),
            None => &enb.airings,
        };
        airings.iter().filter(|airing| !airing.plans.is_empty()).map(|airing| airing.id).collect()
    }

    /// Sends the reports that are due, and at once the one that says that every cell has failed.
    pub(super) fn send_due_reports(&mut self, now: Moment, index: EnbIndex, id: WarningId) {
        let grace = self.settings.deadline;
        let mut place = 0;
        while let Some(enb) = self.registry.get(index)
            && let Some(airing) = enb.airing(id)
            && let Some(plan) = airing.plans.get(place)
        {
            let has_failed = plan.has_begun()
                && !plan.by_enb
                && plan.stopped.is_none()
                && enb.has_failed_altogether(now, airing, &plan.area);
            let (number, due) =
                if has_failed { (plan.sent.saturating_add(1), now) } else { plan.next(grace) };
            if now < due {
                place += 1;
                continue;
            }
            let is_last = has_failed || number >= plan.total;
            let standing = match plan.by_enb {
                true if !enb.has_failed_altogether(now, airing, &plan.area) => {
                    enb.unreachable(&plan.area)
                }
                _ => enb.standing(now, id, &plan.area, CellCause::NotScheduled, is_last),
            };
            let (to, order) = (self.planner(plan, id), plan.order);
            self.report(now, to, Some(number), StatusSource::Derived, index, &standing);
            if has_failed && !self.open.contains_key(&order) {
                self.flush(now, order);
            }
            self.plan_advanced(now, index, id, place, number, is_last);
        }
        self.set_report_timer(index, id);
    }

    fn plan_advanced(
        &mut self,
        now: Moment,
        index: EnbIndex,
        id: WarningId,
        place: usize,
        number: u8,
        is_last: bool,
    ) {
        self.sweeper.changed(now);
        let enb = &mut self.registry[index];
        enb.unsaved = true;
        let Some(plans) = enb.airing_mut(id).map(|airing| &mut airing.plans) else { return };
        plans[place].sent = plans[place].sent.max(number);
        if is_last {
            plans.remove(place);
            plans.shrink_to_fit();
        }
    }

    /// After a restart the eNB has a while to come back before a report says that it is away.
    pub(super) fn resume_reports(&mut self, now: Moment, index: EnbIndex, id: WarningId) {
        let Some(airing) =
            self.registry[index].airing_mut(id).filter(|airing| !airing.plans.is_empty())
        else {
            return;
        };
        let next = airing.plans.iter().map(|plan| plan.next(self.settings.deadline).1).min();
        airing.timer = next
            .filter(|next| *next != Moment::NEVER)
            .map(|next| next.max(now + self.settings.deadline));
        self.timers.extend(airing.timer.map(|at| (at, Timer::Report(index, id))));
    }

    pub(super) fn set_report_timer(&mut self, index: EnbIndex, id: WarningId) {
        let Some(airing) = self.registry.get_mut(index).and_then(|enb| enb.airing_mut(id)) else {
            return;
        };
        let next = airing.plans.iter().map(|plan| plan.next(self.settings.deadline).1).min();
        let next = next.filter(|next| *next != Moment::NEVER);
        if let Some(old) = std::mem::replace(&mut airing.timer, next) {
            self.timers.remove(&(old, Timer::Report(index, id)));
        }
        self.timers.extend(next.map(|at| (at, Timer::Report(index, id))));
    }

    /// A report from an eNB is passed on if a series awaits it.
    pub(super) fn enb_reported(
        &mut self,
        now: Moment,
        index: EnbIndex,
        report: s1ap::StatusReport,
    ) {
        let (enb, id) = (&self.registry[index], report.warning());
        let number_in = |plan: &Plan| report.number.unwrap_or(plan.heard.saturating_add(1));
        let awaits = |plan: &Plan| {
            plan.by_enb
                && (plan.heard.saturating_add(1)..=plan.total).contains(&number_in(plan))
                && report.enb == enb.id
        };
        let plans = enb.airing(id).map_or(&[][..], |airing| &airing.plans);
        let Some(place) = plans.iter().position(awaits) else {
            let text = format!(
                "eNB {} sent a status report on {id} that was not asked for, or sent it twice",
                enb.id
            );
            return self.notice(Concern::Unsolicited, text);
        };
        let (plan, cells) = (&plans[place], report.cells.as_deref().unwrap_or_default());
        let (number, to, order) = (number_in(plan), self.planner(plan, id), plan.order);
        let has_failed = !cells.is_empty() && cells.iter().all(|cell| cell.cause.is_some());
        let is_last = number == plan.total || has_failed || plan.stopped.is_some();

        let enb = &mut self.registry[index];
        enb.status_reported(now, id, cells);
        enb.airing_mut(id).into_iter().for_each(|airing| airing.plans[place].heard = number);
        let standing = Standing { vouched: true, cells: cells.to_vec() };
        self.report(now, to, Some(number), StatusSource::Reported, index, &standing);
        if has_failed && !self.open.contains_key(&order) {
            self.flush(now, order);
        }
        self.plan_advanced(now, index, id, place, number, is_last);
        self.set_report_timer(index, id);
    }
}
