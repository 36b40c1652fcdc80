//! `pwsgw forget`.

use std::sync::Arc;

use pwsgw_core::view::{EnbView, Planned, ProbeState};
use pwsgw_proto::GlobalEnbId;

use super::protocol::{Enb, Reply};
use super::retire;
use super::session::{Outcome, Session, describe, invalid, refused};
use crate::inventory::{Version, names};
use crate::named::Named;

struct Found {
    id: GlobalEnbId,
    enb: Enb,
    is_connected: bool,
    planned: Option<Planned>,
    owed_stops: usize,
}

struct Search {
    /// `None` for a member's name, which is then held against the eNBs' names.
    named: Option<Named<GlobalEnbId>>,
    text: String,
    inventory: Option<Arc<Version>>,
    found: Vec<Found>,
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        let has_name = || {
            let names = names(enb.id(), enb.name(), self.inventory.as_deref());
            names.into_iter().flatten().any(|it| it == self.text)
        };
        if self.named.map_or_else(has_name, |named| named.is(&enb.id(), enb.id().id)) {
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
    let pool = gateway.shared.pool.as_deref();
    let members = pool.map(|pool| retire::named(pool, name)).unwrap_or_default();
    let unknown = || {
        let advice = "pwsgw enbs lists the eNBs, and pwsgw status the members";
        refused(format!("the pool knows no eNB or member {name}; {advice}"))
    };
    let named = match name.parse() {
        Ok(named) => Some(named),
        Err(error) if pool.is_none() => return Err(invalid(error)),
        Err(_) if members.is_empty() => return Err(unknown()),
        Err(_) => None,
    };
    let inventory = gateway.shared.inventories.in_force();
    let search = Search { named, text: name.to_owned(), inventory, found: Vec::new() };
    let mut found = gateway.mme.scan(search, Search::visit).await?.found;
    // A member that is written in full has no other name, while an eNB has a longer one.
    if name.parse().is_ok_and(|member| members.contains(&member)) {
        found.clear();
    }
    if found.len() + members.len() > 1 {
        let members = members.iter().map(|it| format!("member {it}"));
        let ids = Vec::from_iter(found.iter().map(|it| it.id.to_string()).chain(members));
        return Err(invalid(format!(
            "{name} could be any of {}; write it in full",
            ids.join(", ")
        )));
    }
    match pool.zip(members.first()) {
        Some((pool, member)) => return retire::retire(session, pool, *member).await,
        None if pool.is_some() && found.is_empty() => return Err(unknown()),
        None => {}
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
