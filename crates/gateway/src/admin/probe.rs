//! `pwsgw probe`.

use std::collections::BTreeSet;
use std::sync::Arc;

use pwsgw_core::view::{EnbView, ProbeResult, ProbeState};
use pwsgw_proto::Tai;
use tokio::sync::mpsc;

use super::protocol::{Enb, Probed, Reply};
use super::session::{Outcome, Session, describe, refused, unknown};
use crate::handle::{Heard, Listener, Unavailable};
use crate::inventory::Version;

pub(super) async fn probe(session: &Session, tais: &[String]) -> Outcome {
    let (gateway, asked) = (&session.gateway, session.tais(tais)?);
    let (tais, (sender, mut results)) = (asked.concat(), mpsc::channel(1));
    let own = tais.clone();
    let begun = gateway.mme.change(move |mme, now| {
        let number = mme.probe(now, &own);
        let listener: Listener = Box::new(move |heard| match heard {
            Heard::Probe(it) if Some(it.number) == number => {
                let _ = sender.try_send(it.clone());
                false
            }
            _ => !sender.is_closed(),
        });
        (number, Some(listener))
    });
    begun.await?.ok_or_else(|| refused("too many probes are under way; wait for them"))?;
    let search = Search {
        result: results.recv().await.ok_or(Unavailable)?,
        is_member: gateway.shared.pool.is_some(),
        inventory: gateway.shared.inventories.in_force(),
        tais: tais.into_iter().collect(),
        found_tais: BTreeSet::new(),
        enbs: 0,
        of_other_groups: 0,
        unanswered: Vec::new(),
    };
    let Search { enbs, unanswered, found_tais, of_other_groups, .. } =
        gateway.mme.scan(search, Search::visit).await?;
    let unknown_tais = unknown(&asked, |tai| found_tais.contains(tai));
    let of_other_groups = gateway.shared.member().map(|_| of_other_groups);
    let partial = gateway.shared.partial();
    Ok(Reply::Probed(Probed { enbs, unknown_tais, unanswered, of_other_groups, partial }))
}

/// Finds the eNBs that have not answered, and those that could not be asked: planned sites, and the
/// eNBs of other members.
struct Search {
    result: ProbeResult,
    is_member: bool,
    inventory: Option<Arc<Version>>,
    tais: BTreeSet<Tai>,
    found_tais: BTreeSet<Tai>,
    enbs: usize,
    of_other_groups: usize,
    unanswered: Vec<Enb>,
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        let own = enb.tais().iter().filter(|tai| self.tais.contains(tai));
        let is_in_scope = self.tais.is_empty() || own.clone().next().is_some();
        let state = match self.result.enbs.binary_search_by_key(&enb.id(), |it| it.0) {
            Ok(place) => self.result.enbs[place].1,
            Err(_) if !is_in_scope => return,
            Err(_) if enb.is_absent() => ProbeState::Missing,
            Err(_) if !self.is_member || enb.is_connected_here() => return,
            // A warning through this member would miss it.
            Err(_) if enb.is_of_own_group() => ProbeState::Missing,
            Err(_) => {
                self.of_other_groups += 1;
                return self.found_tais.extend(own);
            }
        };
        self.found_tais.extend(own);
        self.enbs += 1;
        if state != ProbeState::Answered {
            self.unanswered.push(describe(enb, state, self.inventory.as_deref()));
        }
    }
}
