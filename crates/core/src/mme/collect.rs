//! The collector: drains the tables into the picture, the trace and the CBCs' indications.

use std::sync::Arc;

use pwsgw_proto::{AreaReport, GlobalEnbId, WarningId};

use super::deliver::Label;
use super::{Mme, Timer};
use crate::cbc::{Form, Packer};
use crate::notice::listed;
use crate::order::{Action, Answer, Order, Reply, Round};
use crate::record::{EnbOutcome, Outcome, Outcomes, Record};
use crate::registry::EnbIndex;
use crate::{Association, Concern, Moment};

/// The most eNBs in one record of outcomes.
const OUTCOMES_AT_ONCE: usize = 4096;

/// An order that waits for answers.
pub(super) struct Open {
    round: Arc<Round>,
    waiting: usize,
    /// By `Outcome`.
    outcomes: [usize; 5],
}

impl Open {
    pub fn new(round: Arc<Round>) -> Self {
        Self { waiting: round.enbs.len(), round, outcomes: [0; 5] }
    }

    pub fn at(&self) -> Moment {
        self.round.order.at
    }
}

/// The results of one order that have not gone out yet.
pub(super) struct Batch {
    warning: Option<WarningId>,
    flush_at: Moment,
    packers: Vec<Packer>,
    outcomes: Outcomes,
}

/// Whose results go into a packer.
#[derive(Clone, Copy)]
pub(super) struct Recipient {
    pub order: u64,
    pub warning: Option<WarningId>,
    /// The CBC's place.
    pub cbc: usize,
    pub association: Option<Association>,
}

impl Mme {
    pub(super) fn collect(&mut self, now: Moment, round: &Round, filled: usize) {
        let order = &round.order;
        let (mut outcomes, mut confirmed, mut at) = ([0; 5], (0, 0), now);
        while let Some((slot, answer)) = round.table.collect(filled) {
            let (outcome, begun) = self.settle(now, order, round.enbs[slot as usize], answer);
            outcomes[outcome as usize] += 1;
            at = answer.at;
            confirmed = (confirmed.0 + u32::from(begun > 0), confirmed.1 + begun);
        }
        self.sweeper.keep_busy(now);
        self.count_confirmed(at, order, confirmed);
        if let Some(open) = self.open.get_mut(&order.number) {
            let answers: usize = outcomes.iter().sum();
            (open.waiting, self.awaited) = (open.waiting - answers, self.awaited - answers);
            open.outcomes.iter_mut().zip(outcomes).for_each(|(total, more)| *total += more);
            if open.waiting == 0 {
                self.close(now, order.number);
            }
        }
    }

    pub(super) fn collect_late(
        &mut self,
        now: Moment,
        order: &Order,
        index: EnbIndex,
        answer: &Answer,
    ) {
        let (_, begun) = self.settle(now, order, index, answer);
        self.sweeper.keep_busy(now);
        self.count_confirmed(answer.at, order, (u32::from(begun > 0), begun));
    }

    fn count_confirmed(&mut self, now: Moment, order: &Order, (enbs, cells): (u32, u32)) {
        if let Some(warning) = self.warnings.known.get_mut(&order.id()).filter(|_| cells > 0) {
            warning.confirmed(now, enbs, cells);
            warning.finished = None;
            self.sweeper.unsettle(order.id());
        }
    }

    /// Retires the slots that are still empty, and sends what there is.
    pub(super) fn close(&mut self, now: Moment, number: u64) {
        let Some(Open { round, waiting, mut outcomes }) = self.open.remove(&number) else { return };
        let order = &round.order;
        (self.open_slots, self.awaited) =
            (self.open_slots - round.enbs.len(), self.awaited - waiting);
        self.timers.remove(&(order.deadline, Timer::Deadline(number)));
        let mut silent: Vec<GlobalEnbId> = Vec::new();
        for (slot, index) in (0..).zip(&round.enbs).filter(|_| waiting > 0) {
            if round.table.retire(slot) {
                self.settle(now, order, *index, &Answer { at: now, reply: Reply::Silent });
                silent.push(self.registry[*index].id);
            }
        }
        self.flush(now, number);
        if !silent.is_empty() {
            let text = format!(
                "{} eNBs have not answered request {number}: {}",
                silent.len(),
                listed(&silent)
            );
            self.notice(Concern::EnbSilent, text);
        }
        outcomes[Outcome::Silent as usize] += silent.len();
        if round.enbs.len() > 1 {
            let counts = Outcome::ALL.iter().zip(outcomes).filter(|(_, count)| *count > 0);
            let counts: Vec<_> =
                counts.map(|(outcome, count)| format!("{count} {}", outcome.name())).collect();
            let text = format!(
                "request {number} is complete after {:.1?}; eNBs: {}",
                now.since(order.at),
                counts.join(", ")
            );
            self.notice(Concern::RequestCompleted, text);
        }
    }

    /// One eNB's part in an order is over. Also returns how many cells it has put on air.
    fn settle(
        &mut self,
        now: Moment,
        order: &Order,
        index: EnbIndex,
        answer: &Answer,
    ) -> (Outcome, u32) {
        // Its wait for company began when it came.
        self.batch(answer.at, order.number, order.warning);
        let nothing = AreaReport::default();
        let (outcome, report) = match &answer.reply {
            Reply::Cells(report) => (Outcome::Confirmed, &**report),
            Reply::Status(_) => (Outcome::Confirmed, &nothing),
            Reply::Empty => (Outcome::Empty, &nothing),
            Reply::Failed => (Outcome::Failed, &nothing),
            Reply::Silent => (Outcome::Silent, &nothing),
            Reply::Lost => (Outcome::Unreachable, &nothing),
        };
        let enb = &mut self.registry[index];
        (enb.answered, enb.unsaved) = (now, true);
        let (id, mut begun) = (enb.id, 0);
        let is_answered = matches!(outcome, Outcome::Confirmed | Outcome::Empty);
        let form = match &order.action {
            Action::Write(write) => {
                if is_answered {
                    begun = enb.written(answer.at, order, write, report);
                } else if outcome == Outcome::Failed {
                    enb.refused(answer.at, order, write);
                } else {
                    enb.unanswered(order.id(), order.number);
                }
                self.reports_after_write(now, index, order, write);
                Form::Scheduled
            }
            Action::Kill { all } if is_answered => {
                enb.killed(answer.at, order, *all, report);
                // Or a gateway that keeps crashing would replay ever more Kills at each start.
                if order.is_recovery && enb.debts.is_empty() {
                    self.store_enb(index);
                }
                self.reports_after_stop(now, index, (!all).then(|| order.id()));
                Form::Cancelled
            }
            Action::Kill { all } => {
                self.kill_unanswered(now, order, *all, index);
                Form::Cancelled
            }
            Action::Query => {
                self.query_answered(now, order, index, answer);
                Form::Scheduled
            }
        };
        if outcome == Outcome::Failed {
            self.notice(
                Concern::EnbFailed,
                format!("request {} has failed at eNB {id}", order.number),
            );
        }
        if is_answered && order.send_indication {
            self.pass_on(now, order, form, id, report);
        }
        self.trace(now, order, id, outcome, answer.at, report);
        (outcome, begun)
    }

    fn pass_on(
        &mut self,
        now: Moment,
        order: &Order,
        form: Form,
        enb: GlobalEnbId,
        report: &AreaReport,
    ) {
        for cbc in 0..self.cbcs.len() {
            if self.cbcs[cbc].gets_results_of(&order.cbc) {
                let to = Recipient {
                    order: order.number,
                    warning: order.warning,
                    cbc,
                    association: order.association,
                };
                self.pack(now, to, form, |packer| match report.is_empty() {
                    true => packer.add_empty(enb),
                    false => packer.add_cells(report),
                });
            }
        }
    }

    fn trace(
        &mut self,
        now: Moment,
        order: &Order,
        enb: GlobalEnbId,
        outcome: Outcome,
        at: Moment,
        report: &AreaReport,
    ) {
        let outcomes = &mut self.batch(now, order.number, order.warning).outcomes;
        let before = outcomes.cells.len();
        outcomes.cells.extend(report.iter().map(|(_, cell)| cell));
        let (cells, after_micros) =
            ((outcomes.cells.len() - before) as u32, at.since(order.at).as_micros() as u64);
        let late = at > order.deadline && outcome != Outcome::Silent;
        outcomes.enbs.push(EnbOutcome { enb, outcome, late, after_micros, cells });
        if outcomes.enbs.len() >= OUTCOMES_AT_ONCE {
            let full = std::mem::replace(
                outcomes,
                Outcomes { request: order.number, ..Outcomes::default() },
            );
            self.record(Record::Outcomes(full));
        }
    }

    fn batch(&mut self, now: Moment, order: u64, warning: Option<WarningId>) -> &mut Batch {
        self.batches.entry(order).or_insert_with(|| {
            let flush_at = now + self.settings.flush_after;
            self.timers.insert((flush_at, Timer::Flush(order)));
            let outcomes = Outcomes { request: order, ..Outcomes::default() };
            Batch { warning, flush_at, packers: Vec::new(), outcomes }
        })
    }

    /// Adds to a CBC's packer, and sends the messages that this fills.
    pub(super) fn pack(
        &mut self,
        now: Moment,
        to: Recipient,
        form: Form,
        add: impl FnOnce(&mut Packer),
    ) {
        self.batch(now, to.order, to.warning);
        let (Some(batch), cbc) = (self.batches.get_mut(&to.order), &self.cbcs[to.cbc].settings)
        else {
            return;
        };
        let place =
            batch.packers.iter().position(|packer| packer.form == form && packer.cbc == cbc.name);
        let place = place.unwrap_or_else(|| {
            batch.packers.push(Packer::new(cbc, to.association, batch.warning, form));
            batch.packers.len() - 1
        });
        let packer = &mut batch.packers[place];
        add(packer);
        if !packer.full.is_empty() {
            let (cbc, label, full) = (
                packer.cbc.clone(),
                Label::Result(packer.association),
                std::mem::take(&mut packer.full),
            );
            full.into_iter().for_each(|pdu| self.indicate(now, cbc.clone(), pdu, label));
        }
    }

    pub(super) fn flush(&mut self, now: Moment, order: u64) {
        let Some(batch) = self.batches.remove(&order) else { return };
        self.timers.remove(&(batch.flush_at, Timer::Flush(order)));
        for mut packer in batch.packers {
            packer.finish();
            let label = Label::Result(packer.association);
            packer
                .full
                .into_iter()
                .for_each(|pdu| self.indicate(now, packer.cbc.clone(), pdu, label));
        }
        if !batch.outcomes.enbs.is_empty() {
            self.record(Record::Outcomes(batch.outcomes));
        }
    }

    pub(super) fn flush_all(&mut self, now: Moment) {
        while let Some(order) = self.batches.keys().next().copied() {
            self.flush(now, order);
        }
    }
}
