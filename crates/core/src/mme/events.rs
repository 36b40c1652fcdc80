//! What the links report: eNBs that come, change and go, and cells that fail and restart.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{Dialect, Tai, s1ap};

use super::Mme;
use super::deliver::Label;
use crate::cbc::{failure_indications, restart_indications};
use crate::enb::Enb;
use crate::notice::listed;
use crate::registry::EnbIndex;
use crate::s1::{Arrival, Event};
use crate::{CbcSettings, Concern, Moment};

impl Mme {
    pub fn link_event(&mut self, now: Moment, event: Event) {
        self.catch_up();
        let session = match &event {
            Event::Answered { round, filled } => return self.collect(now, round, *filled),
            Event::Up(arrival) => return self.enb_up(now, arrival),
            Event::Updated { session, .. }
            | Event::DialectChanged { session, .. }
            | Event::Down { session, .. }
            | Event::Late { session, .. }
            | Event::Restarted { session, .. }
            | Event::Failed { session, .. }
            | Event::Reported { session, .. } => *session,
        };
        let Some(index) = self.registry.of_session(session) else { return };
        match event {
            Event::Answered { .. } | Event::Up(_) => {}
            Event::Late { order, answer, .. } => {
                return self.collect_late(now, &order, index, &answer);
            }
            Event::Reported { report, .. } => return self.enb_reported(now, index, *report),
            Event::Updated { name, tais, .. } => {
                let enb = &mut self.registry[index];
                enb.name = name.map(|name| name.0).or(enb.name.take());
                tais.into_iter().for_each(|tais| self.move_enb(index, &tais));
            }
            Event::DialectChanged { dialect, .. } => {
                self.registry[index].status_extension = dialect == Dialect::Status
            }
            Event::Down { removed, .. } => self.enb_down(now, index, removed),
            Event::Restarted { indication, .. } => self.cells_restarted(now, index, &indication),
            Event::Failed { indication, .. } => self.cells_failed(now, index, &indication),
        }
        self.save_enb(now, index);
    }

    fn enb_up(&mut self, now: Moment, arrival: &Arrival) {
        let known = self.registry.find(arrival.id);
        let index = known
            .unwrap_or_else(|| self.registry.insert(Enb::new(arrival.id, arrival.address, now)));
        self.registry.set_session(index, Some(arrival.session));
        self.move_enb(index, &arrival.tais);
        let enb = &mut self.registry[index];
        if !std::mem::replace(&mut enb.connected, true) {
            if now.since(enb.since) > self.settings.lost_after {
                enb.doubt_all();
            }
            enb.since = now;
        }
        (enb.name, enb.address) = (arrival.name.clone().map(|name| name.0), arrival.address);
        (enb.status_extension, enb.removed) = (arrival.dialect == Dialect::Status, false);
        self.report_found(now, index);
        self.save_enb(now, index);
        self.replay_stops(now, index, None);
        self.resend(now, index, None);
        self.planned(index, None).into_iter().for_each(|id| self.set_report_timer(index, id));
    }

    fn move_enb(&mut self, index: EnbIndex, tais: &[Tai]) {
        let warnings = &self.warnings.known;
        self.registry.move_to(index, tais, |airing, tai| {
            warnings.get(&airing.id).is_some_and(|warning| warning.through.names(tai))
        });
    }

    fn enb_down(&mut self, now: Moment, index: EnbIndex, removed: bool) {
        self.registry.set_session(index, None);
        let enb = &mut self.registry[index];
        (enb.connected, enb.removed, enb.since, enb.left) = (false, removed, now, Some(now));
        self.watch_absence(index);
    }

    fn cells_restarted(
        &mut self,
        now: Moment,
        index: EnbIndex,
        indication: &s1ap::RestartIndication,
    ) {
        let enb = &mut self.registry[index];
        enb.cells_restarted(now, indication);
        let id = enb.id;
        if indication.enb != id {
            self.registry.add_alias(index, indication.enb, &indication.cells);
        }
        self.notice(
            Concern::CellsRestarted,
            format!("cells of eNB {id} have restarted: {}", listed(&indication.cells)),
        );
        self.tell_cbcs(now, index, |cbc| restart_indications(cbc, indication));
        self.resend(now, index, Some(&indication.cells));
    }

    fn cells_failed(&mut self, now: Moment, index: EnbIndex, indication: &s1ap::FailureIndication) {
        let enb = &mut self.registry[index];
        enb.cells_failed(now, indication);
        let text = format!("cells of eNB {} have failed: {}", enb.id, listed(&indication.cells));
        self.notice(Concern::CellsFailed, text);
        self.tell_cbcs(now, index, |cbc| failure_indications(cbc, indication));
        self.planned(index, None).into_iter().for_each(|id| self.send_due_reports(now, index, id));
    }

    /// Sends every CBC a PWS Restart or Failure Indication about an eNB.
    pub(super) fn tell_cbcs(
        &mut self,
        now: Moment,
        index: EnbIndex,

        encode: impl Fn(&CbcSettings) -> Vec<Bytes>,
    ) {
        // A confirmation that came after the failure would tell the CBC that the cell is on air.
        let answered = std::mem::take(&mut self.registry[index].answered);
        if answered != Moment::default() && now <= answered + self.settings.flush_after * 2 {
            self.flush_all(now);
        }
        let cbcs: Vec<Arc<CbcSettings>> =
            self.cbcs.iter().map(|cbc| cbc.settings.clone()).collect();
        for cbc in cbcs {
            encode(&cbc)
                .into_iter()
                .for_each(|pdu| self.indicate(now, cbc.name.clone(), pdu, Label::Event));
        }
    }
}
