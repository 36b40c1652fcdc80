//! The management procedures of S1 (TS 36.413 8.7), for an MME without subscribers.

use std::time::Duration;

use pwsgw_proto::errors::{Diagnostics, ErrorKind, Objection};
use pwsgw_proto::s1ap::{self, Cause, Gummeis, ResetType, SupportedTa, TimeToWait, UeIds};
use pwsgw_proto::{GlobalEnbId, Plmn, Tai};

use super::{Action, Arrival, Event, LinkId, Links, Session, SetUp};
use crate::notice::listed;
use crate::{Concern, Handling, Moment};

/// An id that changes association twice, each time after less than this, is flapping.
const SETTLED: Duration = Duration::from_secs(60);

struct Refusal {
    cause: Cause,
    wait: TimeToWait,
    why: String,
}

impl Links {
    pub(super) fn set_up(
        &mut self,
        now: Moment,
        id: LinkId,
        request: s1ap::SetupRequest,
        diagnostics: Option<Diagnostics>,
    ) -> Handling {
        let Some(link) = self.link(id) else { return Handling::Dropped };
        let (address, dialect, before) = (link.address, link.dialect, link.enb);
        let admitted = self.served_tais(&request.supported_tas).and_then(|tais| {
            if before.is_none() { self.has_room_for(request.enb) } else { Ok(()) }.map(|()| tais)
        });
        let tais = match admitted {
            Ok(tais) => tais,
            Err(Refusal { cause, wait, why }) => {
                let text =
                    format!("S1 Setup refused: eNB {} at {} {why}", request.enb, address.ip());
                self.notice(Concern::SetupRefused, text);
                // A repeated Setup wipes what the first one said, even if it fails.
                self.end_session(now, id, false);
                self.reply(id, s1ap::SetupFailure { cause, time_to_wait: Some(wait), diagnostics });
                return Handling::Refused;
            }
        };
        let enb = match before {
            Some(same) if same.id == request.enb => same,
            _ => self.begin_session(now, id, request.enb),
        };
        let settings = &self.settings;
        let gummeis = Gummeis {
            plmns: settings.plmns.clone(),
            group_ids: vec![settings.group_id],
            codes: vec![settings.code],
        };
        let name = Some(settings.name.as_str().into());
        // Capacity 0 keeps subscribers away (TS 23.401 4.3.7.3).
        let gummeis = vec![gummeis];
        self.reply(
            id,
            s1ap::SetupResponse { name, gummeis, capacity: 0, diagnostics, ..Default::default() },
        );
        let name = request.name;
        let shown = name.as_ref().map_or(String::new(), |name| format!(" as \"{name}\""));
        self.remark(
            id,
            Concern::EnbUp,
            format_args!("is set up{shown}, serving {}", listed(&tais)),
        );
        let arrival = Arrival { session: enb.session, id: enb.id, name, tais, address, dialect };
        self.demand(now, id, Event::Up(Box::new(arrival)));
        Handling::Accepted
    }

    /// The new association wins: the old one is usually a rebooted eNB's, and not yet timed out.
    fn begin_session(&mut self, now: Moment, id: LinkId, enb: GlobalEnbId) -> SetUp {
        // An eNB that takes another id leaves none missing.
        self.end_session(now, id, true);
        let mut takeovers = 0;
        if let Some(old) = self.by_enb.get(&enb).and_then(|old| self.link(*old)) {
            let earlier = old.enb.filter(|_| now.since(old.opened) < SETTLED);
            takeovers = earlier.map_or(1, |enb| enb.takeovers.saturating_add(1));
            let (concern, why) = match takeovers {
                1 => (Concern::EnbReplaced, "it has set up again on another"),
                _ => (Concern::EnbFlapping, "its id keeps moving; do two eNBs have it?"),
            };
            self.abort(now, old.id, concern, why);
        }
        self.sessions = self.sessions.wrapping_add(1);
        let session = Session { link: id.index() as u32, serial: self.sessions };
        let set_up = SetUp { id: enb, session, takeovers };
        if let Some(link) = self.link_mut(id) {
            link.enb = Some(set_up);
        }
        self.by_enb.insert(enb, id);
        self.actions.push_back(Action::SetUp(id));
        set_up
    }

    /// An eNB's TAIs, sorted, if it broadcasts a PLMN of ours. That of its id does not matter.
    fn served_tais(&self, supported: &[SupportedTa]) -> Result<Vec<Tai>, Refusal> {
        let mut tais: Vec<Tai> = supported.iter().flat_map(SupportedTa::tais).collect();
        tais.sort_unstable();
        tais.dedup();
        if tais.iter().any(|tai| self.settings.plmns.contains(&tai.plmn)) {
            return Ok(tais);
        }
        let mut offered: Vec<Plmn> = tais.iter().map(|tai| tai.plmn).collect();
        offered.dedup();
        let (offered, served) = (listed(&offered), listed(&self.settings.plmns));
        let why = format!("offers PLMN {offered}, and we serve {served} (mme.plmns)");
        Err(Refusal { cause: Cause::UNKNOWN_PLMN, wait: TimeToWait::S10, why })
    }

    fn has_room_for(&self, enb: GlobalEnbId) -> Result<(), Refusal> {
        let limit = self.settings.max_enbs;
        if self.by_enb.len() < limit || self.by_enb.contains_key(&enb) {
            return Ok(());
        }
        let why = format!("is one more than the {limit} that we take (limits.max_enbs)");
        Err(Refusal { cause: Cause::OVERLOAD, wait: TimeToWait::S20, why })
    }

    pub(super) fn update(
        &mut self,
        now: Moment,
        id: LinkId,
        enb: SetUp,
        update: s1ap::ConfigurationUpdate,
        diagnostics: Option<Diagnostics>,
    ) -> Handling {
        match update.supported_tas.map(|supported| self.served_tais(&supported)).transpose() {
            Ok(tais) => {
                self.reply(id, s1ap::ConfigurationUpdateAcknowledge { diagnostics });
                if let Some(tais) = &tais {
                    self.remark(
                        id,
                        Concern::EnbUpdated,
                        format_args!("now serves {}", listed(tais)),
                    );
                }
                self.demand(
                    now,
                    id,
                    Event::Updated { session: enb.session, name: update.name, tais },
                );
                Handling::Accepted
            }
            Err(Refusal { cause, wait, why }) => {
                self.remark(
                    id,
                    Concern::SetupRefused,
                    format_args!("keeps its configuration: it {why}"),
                );
                let time_to_wait = Some(wait);
                self.reply(
                    id,
                    s1ap::ConfigurationUpdateFailure { cause, time_to_wait, diagnostics },
                );
                Handling::Refused
            }
        }
    }

    /// A Reset is about UEs, of which we have none. The setup and the warnings stay.
    pub(super) fn reset(
        &mut self,
        id: LinkId,
        reset: s1ap::Reset,
        diagnostics: Option<Diagnostics>,
    ) -> Handling {
        let connections = match reset.reset_type {
            ResetType::All => None,
            ResetType::Partial(mut items) => {
                items.retain(|ids| *ids != UeIds::default());
                Some(items).filter(|items| !items.is_empty())
            }
        };
        self.remark(id, Concern::Reset, format_args!("resets its UEs, cause {}", reset.cause));
        self.reply(id, s1ap::ResetAcknowledge { connections, diagnostics });
        Handling::Accepted
    }

    pub(super) fn remove_enb(
        &mut self,
        now: Moment,
        id: LinkId,
        enb: SetUp,
        request: &s1ap::RemovalRequest,
        diagnostics: Option<Diagnostics>,
    ) -> Result<Handling, Box<Objection>> {
        if request.enb != enb.id {
            let (header, reason) =
                (s1ap::RemovalRequest::HEADER, format!("it is not {}", request.enb));
            return Err(Box::new(Objection::to::<s1ap::Message>(
                Some(header),
                ErrorKind::Semantic,
                reason,
            )));
        }
        self.remark(id, Concern::EnbRemoved, format_args!("has removed itself"));
        self.end_session(now, id, true);
        let name = Some(self.settings.name.as_str().into());
        self.reply(id, s1ap::RemovalResponse { name, diagnostics });
        Ok(Handling::Accepted)
    }

    /// This cause makes the UE register afresh, through an MME that has capacity. A NAS reject
    /// could bar it from the network.
    pub(super) fn release_stray_ue(&mut self, id: LinkId, enb_ue_id: Option<u32>) {
        let what =
            format_args!("sent us a UE; is a real MME up, and does its code differ from mme.code?");
        self.remark(id, Concern::StrayUe, what);
        if enb_ue_id.is_some() {
            self.stray_ues = self.stray_ues.wrapping_add(1);
            let ids = UeIds { mme: Some(self.stray_ues), enb: enb_ue_id };
            self.reply(
                id,
                s1ap::UeReleaseCommand { ids, cause: Cause::LOAD_BALANCING_TAU_REQUIRED },
            );
        }
    }
}
