//! Closes the holes of SBc-AP: missed Stops, missed warnings, and eNBs that are lost.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{CellCause, CellStatus, Cgi, Dialect, Protocol, WarningId, s1ap};

use super::{Mme, Timer};
use crate::area::{Area, Holds};
use crate::cbc::{check_area, check_policy, failure_indications, restart_indications};
use crate::enb::{AskedState, Enb};
use crate::ledger::Grant;
use crate::order::{Action, Order, Scope, Write};
use crate::record::{Procedure, Record, Request};
use crate::registry::{EnbIndex, Route};
use crate::schedule::Schedule;
use crate::{Concern, Moment};

impl Mme {
    /// An eNB did not get a Kill, or did not answer it. The debt stands.
    pub(super) fn kill_unanswered(
        &mut self,
        now: Moment,
        order: &Order,
        all: bool,
        index: EnbIndex,
    ) {
        let enb = &self.registry[index];
        if all && !enb.removed && enb.may_be_in(&order.area) {
            let text = format!(
                "eNB {} missed the Stop-All of request {}: it will get Kills for the warnings that we know of, and may air others",
                enb.id, order.number
            );
            self.notice(Concern::StopAllMissed, text);
        }
        self.reports_after_stop(now, index, (!all).then(|| order.id()));
    }

    /// Sends an eNB the Kills that it is owed, or those of one Stop only.
    pub(super) fn replay_stops(&mut self, now: Moment, index: EnbIndex, only: Option<u64>) {
        let enb = &mut self.registry[index];
        for debt in enb.debts.iter_mut().filter(|_| only.is_none()) {
            debt.area = enb.site.share_of(enb.id, &debt.area);
        }
        enb.debts.retain(|debt| !debt.area.is_empty());
        let debts = enb
            .debts
            .iter()
            .filter(|debt| enb.connected && only.is_none_or(|order| order == debt.order));
        for debt in debts.cloned().collect::<Vec<_>>() {
            let WarningId { message_id, serial } = debt.id;
            let kill = s1ap::KillRequest {
                message_id,
                serial,
                area: debt.area.list().cloned(),
                kill_all: false,
            };
            let Ok(pdu) = kill.encode() else { continue };
            let order = self.own_order(
                now,
                index,
                debt.cbc,
                debt.id,
                debt.area,
                Action::Kill { all: false },
            );
            let text = format!(
                "eNB {} gets the Kill of {} that it missed in request {}",
                self.registry[index].id, debt.id, debt.order
            );
            self.notice(Concern::StopReplayed, text);
            self.issue_own(Order { send_indication: debt.send_indication, ..order }, index, pdu);
        }
    }

    /// Sends an eNB, or some of its cells, each warning that is live there, oldest first.
    pub(super) fn resend(&mut self, now: Moment, index: EnbIndex, cells: Option<&[Cgi]>) {
        if !self.settings.resend_warnings {
            return;
        }
        let enb = &self.registry[index];
        let mut due = Vec::new();
        for grant in self.warnings.ledger.grants() {
            if let Some(area) = self.warnings.ledger.area_to_resend(grant, enb, cells)
                && let Some(request) = remainder(now, grant, &area)
                && (request.concurrent || !airs_later_warning(now, enb, grant, &area))
            {
                due.push((grant.order.clone(), area, request));
            }
        }
        due.sort_by_key(|(granted, ..)| granted.number);
        for (granted, area, request) in due {
            let (id, action) = (granted.id(), Action::Write(Write::of(&request, None)));
            let order = self.own_order(now, index, granted.cbc, id, area, action);
            if let Some(pdu) =
                request.encode().ok().filter(|_| self.is_still_allowed(&order, index))
            {
                self.notice(
                    Concern::WarningResent,
                    format!("eNB {} is resent {id}", self.registry[index].id),
                );
                self.issue_own(
                    Order { send_indication: granted.send_indication, ..order },
                    index,
                    pdu,
                );
            }
        }
    }

    /// The policy may have changed, and this eNB was not checked against it.
    fn is_still_allowed(&self, order: &Order, index: EnbIndex) -> bool {
        self.cbc_named(&order.cbc).is_some_and(|place| {
            let (cbc, enb) = (&self.cbcs[place].settings, std::iter::once(&self.registry[index]));
            check_policy(cbc, order)
                .and_then(|()| check_area(cbc, &self.settings.plmns, &self.registry, order, enb))
                .is_ok()
        })
    }

    /// A Stop may have gone unrecorded, so no warning from before now is resent.
    pub fn distrust_records(&mut self, now: Moment, why: &str) {
        self.sweeper.changed(now);
        if self.warnings.ledger.revoke_all() && self.settings.resend_warnings {
            let text = format!(
                "earlier warnings may be over without our knowing, and are no longer resent: {why}"
            );
            self.notice(Concern::ResendSuspended, text);
        }
    }

    fn own_order(
        &mut self,
        now: Moment,
        index: EnbIndex,
        cbc: Arc<str>,
        id: WarningId,
        area: Area,
        action: Action,
    ) -> Order {
        Order {
            number: self.take_number(),
            at: now,
            deadline: now + self.settings.deadline,
            cbc,
            association: None,
            is_recovery: true,
            warning: Some(id),
            scope: Scope::Enb(self.registry[index].id),
            area,
            action,
            send_indication: false,
        }
    }

    fn issue_own(&mut self, order: Order, index: EnbIndex, pdu: Bytes) {
        let is_write = matches!(order.action, Action::Write(_));
        let request = Request {
            number: order.number,
            received_unix_ms: self.unix_ms(order.at),
            cbc: order.cbc.clone(),
            procedure: if is_write { Procedure::Resend } else { Procedure::ReplayedStop },
            warning: order.warning,
            cause: 0,
            reason: None,
            pdu: pdu.clone(),
            targets: self.issue(
                order,
                Route { connected: vec![index], ..Route::default() },
                pdu,
                None,
            ),
        };
        self.record(Record::Request(Box::new(request)));
        self.catch_up();
    }

    pub(super) fn watch_absence(&mut self, index: EnbIndex) {
        let enb = &self.registry[index];
        if self.settings.report_lost_enbs && !enb.connected && !enb.removed && !enb.reported_lost {
            self.timers.insert((enb.since + self.settings.lost_after, Timer::Lost(index)));
        }
    }

    pub(super) fn check_lost(&mut self, now: Moment, index: EnbIndex) {
        let lost_after = self.settings.lost_after;
        let is_lost = |enb: &&mut Enb| {
            !enb.connected && !enb.removed && !enb.reported_lost && enb.since + lost_after <= now
        };
        let Some(enb) =
            self.registry.get_mut(index).filter(is_lost).filter(|_| self.settings.report_lost_enbs)
        else {
            return;
        };
        enb.reported_lost = true;
        let cells: Vec<Cgi> = enb.site.cells.iter().map(|cell| cell.cgi).collect();
        let reason = |cell: &Cgi| CellStatus {
            cell: *cell,
            broadcasts: None,
            cause: Some(CellCause::EnbUnreachable),
        };
        let failure = s1ap::FailureIndication {
            reasons: Some(cells.iter().map(reason).collect()),
            cells,
            enb: enb.id,
        };
        let text = format!(
            "eNB {} has been away for {lost_after:?}; its {} known cells are reported as failed",
            enb.id,
            failure.cells.len()
        );
        self.notice(Concern::EnbLost, text);
        self.tell_cbcs(now, index, |cbc| failure_indications(cbc, &failure));
        self.save_enb(now, index);
    }

    /// Cells that had failed of their own accord stay failed until the eNB says otherwise.
    pub(super) fn report_found(&mut self, now: Moment, index: EnbIndex) {
        let enb = &mut self.registry[index];
        if !std::mem::take(&mut enb.reported_lost) {
            return;
        }
        let cells = enb
            .site
            .cells
            .iter()
            .filter(|cell| cell.failure.is_none())
            .map(|cell| cell.cgi)
            .collect();
        let restart = s1ap::RestartIndication {
            cells,
            enb: enb.id,
            tais: enb.site.tais.to_vec(),
            emergency_areas: None,
        };
        self.tell_cbcs(now, index, |cbc| restart_indications(cbc, &restart));
    }
}

/// The request for what is left of a grant. A primary notification would be stale, and is left out.
fn remainder(now: Moment, grant: &Grant, area: &Area) -> Option<s1ap::WriteReplaceRequest> {
    let Action::Write(write) = &grant.order.action else { return None };
    let s1ap::Message::WriteReplaceRequest(request) =
        s1ap::Message::decode(&write.template, Dialect::Standard).ok()?.message?
    else {
        return None;
    };
    let (period, number_of_broadcasts) = match grant.run.schedule {
        Schedule::Primary => return None,
        Schedule::UntilStopped { period } => (period, 0),
        Schedule::Counted { period, count } => {
            (period, Some(count - grant.run.due(now) as u16).filter(|left| *left > 0)?)
        }
    };
    let extended_repetition_period = Some(period).filter(|period| *period > 4095);
    Some(s1ap::WriteReplaceRequest {
        area: area.list().cloned(),
        repetition_period: extended_repetition_period
            .map_or(period as u16, |_| request.repetition_period),
        extended_repetition_period,
        number_of_broadcasts,
        warning_type: None,
        security_information: None,
        ..request
    })
}

/// Whether a replacing warning, if resent, would end one that came after it.
fn airs_later_warning(now: Moment, enb: &Enb, grant: &Grant, area: &Area) -> bool {
    let (site, granted) = (&enb.site, grant.order.number);
    enb.airings.iter().filter(|other| other.id != grant.order.id()).any(|other| {
        let mut on_air =
            other.cells.iter().filter(|aired| aired.order > granted && aired.is_on_air(now));
        let mut sent = other
            .asked
            .iter()
            .filter(|asked| asked.order > granted && asked.state != AskedState::NotSent);
        on_air.any(|aired| site.holds(area, aired.cgi) != Holds::No)
            || sent.any(|asked| {
                site.cells.is_empty()
                    || site
                        .cells_in(area)
                        .any(|cell| asked.area.holds(&site.tais, cell) != Holds::No)
            })
    })
}
