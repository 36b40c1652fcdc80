//! The management procedures of S1 (TS 36.413 8.7), for an MME without subscribers.

use pwsgw_proto::Tai;
use pwsgw_proto::errors::Diagnostics;
use pwsgw_proto::s1ap::{self, Cause, Gummeis, ResetType, SupportedTa, TimeToWait, UeIds};

use crate::area::sorted;
use crate::notice::{Concern, Handling, listed};
use crate::s1::event::Event;
use crate::s1::link::Link;
use crate::s1::pending::Pending;
use crate::settings::Settings;
use crate::time::Moment;

/// The cause and the time to wait for the eNB, and the reason for the operator.
pub(super) type Refusal = (Cause, Option<TimeToWait>, String);

/// An eNB's TAIs, sorted, if it broadcasts a PLMN of ours. That of its id does not matter.
pub(super) fn served_tais(settings: &Settings, tas: &[SupportedTa]) -> Result<Vec<Tai>, Refusal> {
    let tais = sorted(tas.iter().flat_map(SupportedTa::tais));
    if tais.iter().any(|tai| settings.plmns.contains(&tai.plmn)) {
        return Ok(tais);
    }
    let (offered, served) =
        (listed(&sorted(tais.iter().map(|it| it.plmn))), listed(&settings.plmns));
    let why = format!("offers PLMN {offered}, and we serve {served} (mme.plmns)");
    Err((Cause::UNKNOWN_PLMN, Some(TimeToWait::S10), why))
}

/// Capacity 0 keeps subscribers away (TS 23.401 4.3.7.3).
pub(super) fn setup_response(
    of: &Settings,
    diagnostics: Option<Diagnostics>,
) -> s1ap::SetupResponse {
    let (plmns, name) = (of.plmns.clone(), Some(of.name.as_str().into()));
    let gummeis = vec![Gummeis { plmns, group_ids: vec![of.group_id], codes: vec![of.code] }];
    s1ap::SetupResponse { name, gummeis, capacity: 0, diagnostics, ..Default::default() }
}

pub(super) fn update(
    link: &mut Link,
    out: &mut Pending,
    now: Moment,
    settings: &Settings,
    (update, diagnostics): (s1ap::ConfigurationUpdate, Option<Diagnostics>),
) -> Handling {
    let tais = match update.supported_tas.map(|tas| served_tais(settings, &tas)).transpose() {
        Ok(tais) => tais,
        Err((cause, time_to_wait, why)) => {
            link.remark(out, Concern::SetupRefused, format!("keeps its configuration: it {why}"));
            link.reply(out, s1ap::ConfigurationUpdateFailure { cause, time_to_wait, diagnostics });
            return Handling::Refused;
        }
    };
    link.reply(out, s1ap::ConfigurationUpdateAcknowledge { diagnostics });
    if let Some(tais) = &tais {
        link.remark(out, Concern::EnbUpdated, format!("now serves {}", listed(tais)));
    }
    if let Some(enb) = link.enb {
        link.demand(out, now, Event::Updated { session: enb.session, name: update.name, tais });
    }
    Handling::Accepted
}

/// A Reset is about UEs, of which we have none. The setup and the warnings stay.
pub(super) fn reset(
    link: &mut Link,
    out: &mut Pending,
    it: s1ap::Reset,
    notes: Option<Diagnostics>,
) {
    let mut items = if let ResetType::Partial(items) = it.reset_type { items } else { Vec::new() };
    items.retain(|ids| *ids != UeIds::default());
    let connections = Some(items).filter(|items| !items.is_empty());
    link.remark(out, Concern::Reset, format!("resets its UEs, cause {}", it.cause));
    link.reply(out, s1ap::ResetAcknowledge { connections, diagnostics: notes });
}

/// This cause makes the UE register afresh, through an MME that has capacity. A NAS reject could
/// bar it from the network. `ids.mme` is any number that is not in use.
pub(super) fn release_stray_ue(link: &mut Link, out: &mut Pending, ids: UeIds) {
    let what = "sent us a UE; is a real MME up, and does its code differ from mme.code?";
    link.remark(out, Concern::StrayUe, what);
    if ids.enb.is_some() {
        link.reply(out, s1ap::UeReleaseCommand { ids, cause: Cause::LOAD_BALANCING_TAU_REQUIRED });
    }
}
