//! The Kills that an eNB has not answered. Each is sent again after its next S1 Setup.

use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::WarningId;
use serde::{Deserialize, Serialize};

use super::airing::AskedState;
use super::{Airing, Enb, Site};
use crate::Moment;
use crate::area::{Area, Holds};
use crate::order::Order;

/// For how long after a crash a Stop is owed to eNBs of which we have no record of the warning.
const UNSURE_FOR: Duration = Duration::from_secs(24 * 3600);
/// Of such Stops an eNB is owed this many at most.
const MAX_UNSURE_DEBTS: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Debt {
    pub id: WarningId,
    pub area: Area,
    /// The Stop, its sender, and whether that wants the result.
    pub order: u64,
    pub cbc: Arc<str>,
    pub send_indication: bool,
}

impl Enb {
    pub(super) fn owe(&mut self, order: &Order, all: bool) {
        let mut owed = false;
        for place in if all {
            0..self.airings.len()
        } else {
            self.place_of(order.id()).map_or(0..0, |p| p..p + 1)
        } {
            owed |= self.owe_for(place, order, all);
        }
        if self.is_unsure(order.at) && !owed && !all && self.debts.len() < MAX_UNSURE_DEBTS {
            self.add_debt(order.id(), order, order.send_indication);
        }
    }

    /// Whether it may have got a warning in a run that crashed before recording it.
    pub(super) fn is_unsure(&self, now: Moment) -> bool {
        self.crashed_under.is_some_and(|crash| now < crash + UNSURE_FOR)
    }

    /// For an eNB that a Stop-All misses because it has left the TAIs: a Kill-all would also end
    /// the warnings of where it is now.
    pub fn owe_from_former_tais(&mut self, order: &Order) {
        self.unsaved = true;
        for place in 0..self.airings.len() {
            if self.airings[place].former_tais.iter().any(|tai| order.scope.names(tai)) {
                self.owe_for(place, order, true);
            }
        }
    }

    fn owe_for(&mut self, place: usize, order: &Order, all: bool) -> bool {
        let (site, airing) = (&self.site, &mut self.airings[place]);
        airing.last_cut = order.number;
        let is_live =
            airing.is_live(order.at) || airing.cells.is_empty() && order.at < airing.run.end();
        airing.asked.retain(|asked| {
            asked.state != AskedState::NotSent || !order.area.covers_at(&site.tais, &asked.area)
        });
        let (id, is_owed) = (airing.id, airing.sent && (is_live || !all));
        if is_owed {
            self.add_debt(id, order, order.send_indication && !all);
        }
        is_owed
    }

    fn add_debt(&mut self, id: WarningId, order: &Order, send_indication: bool) {
        self.debts.retain(|debt| debt.id != id || !order.area.covers(&debt.area));
        let (area, cbc) = (order.area.clone(), order.cbc.clone());
        self.debts.reserve_exact(1 + self.debts.len() / 8);
        self.debts.push(Debt { id, area, order: order.number, cbc, send_indication });
    }

    pub(super) fn repay(&mut self, order: &Order, all: bool) {
        self.debts.retain(|debt| {
            let is_covered = || (all || debt.id == order.id()) && order.area.covers(&debt.area);
            !(debt.order == order.number || debt.order < order.number && is_covered())
        });
        if self.debts.is_empty() {
            self.debts = Vec::new();
        }
    }

    /// A later write of the same warning cancels a debt as far as it covers the cells.
    pub(super) fn forgive(&mut self, write: &Order) {
        if !self.debts.iter().any(|debt| debt.id == write.id()) {
            return;
        }
        let (site, is_on_record) = (&self.site, !self.is_unsure(write.at));
        let mut airing = self.airings.iter_mut().find(|airing| airing.id == write.id());
        self.debts.retain_mut(|debt| {
            if debt.id != write.id() {
                return true;
            }
            // The Kill may have been carried out, with its answer lost.
            for aired in airing.iter_mut().flat_map(|airing| &mut airing.cells) {
                aired.doubt_if(site.holds(&debt.area, aired.cgi) != Holds::No);
            }
            debt.area = still_owed(
                site,
                airing.as_deref().filter(|_| is_on_record),
                &debt.area,
                &write.area,
            );
            !debt.area.is_empty()
        });
    }
}

/// What is left of the area of a Kill once `rewritten` is taken out.
fn still_owed(site: &Site, airing: Option<&Airing>, owed: &Area, rewritten: &Area) -> Area {
    let nothing = Area::of_cells([]);
    if rewritten.covers_at(&site.tais, owed) {
        return nothing;
    }
    let Some(airing) = airing else {
        return owed.without(rewritten).unwrap_or_else(|| owed.clone());
    };
    if airing.is_within_area && rewritten.covers(&airing.area) {
        return nothing;
    }
    // Writes that were sent and not answered may be on air in cells that we do not know.
    let mut unknown = airing.asked.iter().filter(|asked| asked.state != AskedState::NotSent);
    if !unknown.all(|asked| rewritten.covers(&asked.area)) {
        let is_all_of_it = airing.is_within_area && owed.covers(&airing.area);
        let rest = owed
            .without(rewritten)
            .or_else(|| airing.area.without(rewritten).filter(|_| is_all_of_it));
        return rest.unwrap_or_else(|| owed.clone());
    }
    let cells = airing.cells.iter().filter(|aired| aired.ended.is_none()).map(|aired| aired.cgi);
    let rest: Vec<_> = cells
        .filter(|cgi| {
            site.holds(owed, *cgi) != Holds::No && site.holds(rewritten, *cgi) != Holds::Yes
        })
        .collect();
    if rest.is_empty() {
        nothing
    } else if rest.iter().all(|cgi| site.holds(owed, *cgi) == Holds::Yes) && rest.len() <= 65_535 {
        Area::of_cells(rest)
    } else {
        owed.without(rewritten).unwrap_or_else(|| owed.clone())
    }
}
