//! The Kills that an eNB has not answered. Each is sent again after its next S1 Setup.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::WarningId;
use serde::{Deserialize, Serialize};

use super::airing::AskedState;
use super::{Airing, Enb, Site};
use crate::Moment;
use crate::area::{Area, Holds};
use crate::order::{Action, Order};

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

    /// The warnings that a Stop is for and that its own Kill would not end, because the eNB has
    /// left the area that the Kill names. An eNB that has left the TAIs gets no Kill-all either,
    /// which would also end the warnings of where it is now.
    pub fn missed_by<'a>(&'a self, stop: &'a Order) -> impl Iterator<Item = usize> + 'a {
        let (all, tais) = (matches!(stop.action, Action::Kill { all: true }), &self.site.tais);
        let is_reached = stop.scope.reaches(self.id, tais);
        (0..self.airings.len()).filter(move |place| {
            let airing = &self.airings[*place];
            (all || airing.id == stop.id())
                && (is_reached || airing.came_through(&stop.scope))
                && (all && !is_reached || airing.has_moved_out_of(&stop.area, tais))
        })
    }

    pub fn owe_after_moving(&mut self, stop: &Order) {
        self.unsaved = true;
        for place in self.missed_by(stop).collect::<Vec<_>>() {
            let has_moved_out = self.airings[place].has_moved_out_of(&stop.area, &self.site.tais);
            let area = if has_moved_out { Area::default() } else { stop.area.clone() };
            self.owe_for(
                place,
                &Order { area, ..stop.clone() },
                matches!(stop.action, Action::Kill { all: true }),
            );
        }
    }

    fn owe_for(&mut self, place: usize, order: &Order, all: bool) -> bool {
        let (site, airing) = (&self.site, &mut self.airings[place]);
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

    fn places_of_debts(&self, id: WarningId) -> Range<usize> {
        self.debts.partition_point(|debt| debt.id < id)
            ..self.debts.partition_point(|debt| debt.id <= id)
    }

    pub(super) fn debts_for(&self, id: WarningId) -> &[Debt] {
        &self.debts[self.places_of_debts(id)]
    }

    fn add_debt(&mut self, id: WarningId, order: &Order, send_indication: bool) {
        let places = self.places_of_debts(id);
        self.debts.extract_if(places, |debt| order.area.covers(&debt.area)).for_each(drop);
        if self.debts.is_empty() {
            self.debts.reserve_exact(1);
        }
        let (area, cbc) = (order.area.clone(), order.cbc.clone());
        let debt = Debt { id, area, order: order.number, cbc, send_indication };
        self.debts.insert(self.places_of_debts(id).end, debt);
    }

    pub(super) fn repay(&mut self, order: &Order, all: bool) {
        let places = if all { 0..self.debts.len() } else { self.places_of_debts(order.id()) };
        let is_paid = |debt: &mut Debt| {
            // A debt may have been narrowed to a list of another kind, or widened after a move.
            let is_own = debt.order == order.number && debt.area.list().is_some();
            is_own
                || debt.order <= order.number && order.area.covers_at(&self.site.tais, &debt.area)
        };
        self.debts.extract_if(places, is_paid).for_each(drop);
        if self.debts.is_empty() {
            self.debts = Vec::new();
        }
    }

    /// A later write of the same warning cancels a debt as far as it covers the cells.
    pub(super) fn forgive(&mut self, write: &Order) {
        if self.debts_for(write.id()).is_empty() {
            return;
        }
        let (id, site, is_on_record) = (self.id, &self.site, !self.is_unsure(write.at));
        let mut airing = self.airings.iter_mut().find(|airing| airing.id == write.id());
        self.debts.retain_mut(|debt| {
            if debt.id != write.id() {
                return true;
            }
            debt.area = site.share_of(id, &debt.area);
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
