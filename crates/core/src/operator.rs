//! What the operator may do beside the CBCs. Nothing here can start a warning.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::sbcap::StopRequest;
use pwsgw_proto::{Tai, WarningArea, WarningId};

use crate::area::{Scope, has, sorted};
use crate::deliveries::delivery::Delivery;
use crate::facts::Facts;
pub use crate::request::user_of;
use crate::request::{OPERATOR, Request};
use crate::settings::{CbcSettings, Indications};
use crate::time::Moment;
use crate::warnings::Entry;

/// The trace has this and a user id where it has the name of a CBC.
/// The size of SBc-AP's OMC ID.
const OMC_ID_OCTETS: usize = 20;

/// The operator's Stop.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stop {
    /// `None` stops every warning.
    pub warning: Option<WarningId>,
    /// With none, it is for everywhere.
    pub tais: Vec<Tai>,
    pub user_id: u32,
    /// Who the caller says that they are. The trace has it as the OMC ID.
    pub login: Option<String>,
    pub reason: String,
}

/// What a Stop would end, and whom it would go to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// The live warnings, oldest first.
    pub warnings: Vec<LiveWarning>,
    /// The gateway has carried a warning with its id and serial.
    pub is_known: bool,
    pub connected_enbs: usize,
    /// Those that only other members of the pool reach.
    pub enbs_of_others: usize,
    pub missing_enbs: usize,
    /// Those of its TAIs that no eNB has, sorted.
    pub unknown_tais: Vec<Tai>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LiveWarning {
    pub id: WarningId,
    pub number: u64,
    /// Whether the Stop may end it, in some cells or in all.
    pub is_stopped: bool,
    pub cbc: Arc<str>,
    pub received_unix_ms: i64,
    /// The S1AP request without its area.
    pub template: Bytes,
    /// Where it was written for, in words.
    pub area: String,
    pub confirmed_enbs: u32,
}

impl Stop {
    /// The name under which the trace has it.
    pub fn sender(&self) -> String {
        format!("{OPERATOR}{}", self.user_id)
    }

    fn scope(&self) -> Scope {
        Scope::of(None, Some(&self.tais[..]).filter(|tais| !tais.is_empty()))
    }

    /// As a CBC would send it. Its TAIs are its area too, since an eNB may have cells in others.
    pub(crate) fn request(&self) -> StopRequest {
        let WarningId { message_id, serial } = self.warning.unwrap_or_default();
        let tais = Some(sorted(self.tais.iter().copied())).filter(|tais| !tais.is_empty());
        let login = self.login.as_deref().filter(|login| !login.is_empty());
        StopRequest {
            message_id,
            serial,
            area: tais.clone().map(WarningArea::Tais),
            tais,
            omc_id: login.map(|login| login.bytes().take(OMC_ID_OCTETS).collect()),
            send_indication: true,
            stop_all: self.warning.is_none(),
            ..Default::default()
        }
    }

    /// The operator may stop any warning anywhere.
    pub(crate) fn policy(&self) -> CbcSettings {
        CbcSettings {
            name: self.sender().into(),
            max_message_bytes: 0,
            indications: Indications::None,
            strict: false,
            status_extension: false,
            message_ids: vec![0..=u16::MAX],
            allow_stop_all: true,
            allow_replace: false,
            plmns: Vec::new(),
            tais: Vec::new(),
            warning_rate: 0,
            warning_burst: 0,
        }
    }

    pub(crate) fn preview(&self, facts: &Facts, now: Moment) -> Preview {
        let scope = self.scope();
        let (route, tais) = (facts.nodes.route(&scope), scope.tais());
        let elsewhere = route.elsewhere.iter().filter(|it| !facts.nodes[**it].is_removed);
        let not_here = Vec::from_iter(route.absent.iter().chain(elsewhere).copied());
        let enbs_of_others =
            not_here.iter().filter(|it| facts.members.reach(&facts.nodes[**it])).count();
        // An eNB that was reached through one of its TAIs may air the warning in the others.
        let may_meet = |write: &Arc<Request>| {
            let is_routed = |index: &_| {
                let node = &facts.nodes[*index];
                write.scope.reaches(node.id, &node.tais)
            };
            let is_listed = |listed: &[Tai]| listed.iter().any(|tai| has(tais, tai));
            tais.is_empty()
                || is_listed(write.scope.tais())
                || write.area.tais().is_none_or(is_listed)
                    && route.connected.iter().chain(&not_here).any(is_routed)
        };
        let live = |entry: &Entry| LiveWarning {
            id: entry.warning.id,
            number: entry.warning.number,
            is_stopped: self.warning.is_none_or(|id| id == entry.warning.id)
                && entry.writes.iter().any(may_meet),
            cbc: entry.first().cbc.clone(),
            received_unix_ms: facts.clock.unix_ms(entry.began),
            template: entry.text().template.clone(),
            area: entry.area_in_words(),
            confirmed_enbs: confirmations(facts, entry),
        };
        Preview {
            warnings: facts.warnings.iter().filter(|it| it.is_live(now)).map(live).collect(),
            is_known: self.warning.is_none_or(|id| facts.warnings.was_known(id)),
            connected_enbs: route.connected.len(),
            enbs_of_others,
            missing_enbs: not_here.len() - enbs_of_others,
            unknown_tais: tais.iter().copied().filter(|it| !facts.nodes.has_any_in(it)).collect(),
        }
    }
}

/// A crash may have taken the warning's curve, and left the answers to its first write.
fn confirmations(facts: &Facts, entry: &Entry) -> u32 {
    let answered = |it: &Arc<Delivery>| {
        it.slots().iter().filter(|slot| !it.cells(slot).is_empty()).count() as u32
    };
    let first = facts.deliveries.get(entry.first().number).map_or(0, answered);
    first.max(entry.warning.curve.last().map_or(0, |it| it.enbs))
}
