//! `pwsgw forget`.

use std::sync::Arc;

use pwsgw_core::view::{EnbView, Planned, ProbeState};
use pwsgw_proto::GlobalEnbId;

use super::protocol::{Enb, Reply};
use super::session::{Outcome, Session, describe, invalid, refused};
use crate::inventory::Version;
use crate::named::Named;

struct Found {
    id: GlobalEnbId,
    enb: Enb,
    is_connected: bool,
    planned: Option<Planned>,
    owed_stops: usize,
}

struct Search {
    named: Named<GlobalEnbId>,
    inventory: Option<Arc<Version>>,
    found: Vec<Found>,
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        if self.named.is(&enb.id(), enb.id().id) {
            self.found.push(Found {
                id: enb.id(),
                enb: describe(enb, ProbeState::Missing, self.inventory.as_deref()),
                is_connected: enb.is_connected(),
                planned: enb.planned(),
                owed_stops: enb.owed_stops(),
            });
        }
    }
}

pub(super) async fn forget(session: &Session, name: &str) -> Outcome {
    let (gateway, user_id) = (&session.gateway, session.user_id);
    let (named, inventory) =
        (name.parse().map_err(invalid)?, gateway.shared.inventories.in_force());
    let search = Search { named, inventory, found: Vec::new() };
    let mut found = gateway.mme.scan(search, Search::visit).await?.found;
    if found.len() > 1 {
        let ids = Vec::from_iter(found.iter().map(|it| it.id.to_string())).join(", ");
        return Err(invalid(format!("{name} could be any of {ids}; write it in full")));
    }
    let Some(Found { id, enb, is_connected, planned, owed_stops }) = found.pop() else {
        return Err(refused(format!("the gateway knows no eNB {name}; pwsgw enbs lists them")));
    };
    if planned == Some(Planned::Absent) {
        let advice = "take it out of that file, and reload";
        return Err(refused(format!("only the inventory has eNB {id}; {advice}")));
    }
    let forgotten = gateway.mme.change(move |mme, now| (mme.forget(now, id, user_id), None));
    if is_connected || !forgotten.await? {
        return Err(refused(format!("eNB {id} is connected, so it is not gone")));
    }
    let is_planned = planned.is_some_and(|it| it != Planned::Unplanned);
    Ok(Reply::Forgotten { enb, owed_stops, is_planned })
}
