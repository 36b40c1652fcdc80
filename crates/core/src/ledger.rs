//! The ledger from which warnings are resent: where each was granted, and what was cut from it.

use std::collections::{BTreeMap, VecDeque};

use pwsgw_proto::{Cgi, WarningArea, WarningId};
use serde::{Deserialize, Serialize};

use crate::Moment;
use crate::area::{Area, Holds};
use crate::enb::Enb;
use crate::order::{Action, Order, Scope, Write};
use crate::schedule::{Run, Schedule};

/// A warning's further writes are not resent.
const MAX_GRANTS: usize = 256;
/// Past this the oldest cut goes, and the grants that it applies to go with it.
const MAX_CUTS: usize = 1024;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    grants: BTreeMap<WarningId, Vec<Grant>>,
    /// Oldest first.
    cuts: VecDeque<Cut>,
}

/// A CBC's write, as leave to air the warning in an area until its run ends.
#[derive(Serialize, Deserialize)]
pub(crate) struct Grant {
    pub order: Order,
    pub run: Run,
}

/// A Stop or a replacement, which takes an area out of the grants before it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Cut {
    order: u64,
    ends: Ends,
    scope: Scope,
    pub area: Area,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Ends {
    Only(WarningId),
    AllBut(WarningId),
    All,
}

impl Cut {
    fn of(order: &Order) -> Self {
        let ends = match order.action {
            Action::Kill { all: true } => Ends::All,
            Action::Kill { all: false } | Action::Query => Ends::Only(order.id()),
            Action::Write(_) => Ends::AllBut(order.id()),
        };
        Self { order: order.number, ends, scope: order.scope.clone(), area: order.area.clone() }
    }

    /// One cut that takes at least what an earlier one and a replacing write take.
    pub fn merged(earlier: Option<Self>, order: &Order) -> Self {
        let mut cut = Self::of(order);
        if let Some(earlier) = earlier {
            cut.ends = if earlier.ends == cut.ends { cut.ends } else { Ends::All };
            cut.area = if cut.area.covers(&earlier.area) { cut.area } else { Area::default() };
        }
        cut
    }

    fn applies_to(&self, grant: &Grant) -> bool {
        grant.order.number < self.order
            && match self.ends {
                Ends::Only(id) => id == grant.order.id(),
                Ends::AllBut(id) => id != grant.order.id(),
                Ends::All => true,
            }
    }
}

impl Ledger {
    pub fn grants(&self) -> impl Iterator<Item = &Grant> {
        self.grants.values().flatten()
    }

    pub fn grants_of(&self, id: WarningId) -> &[Grant] {
        self.grants.get(&id).map_or(&[], Vec::as_slice)
    }

    /// Returns whether grants had to go to keep the ledger within its bound.
    pub fn note(&mut self, order: &Order) -> bool {
        match &order.action {
            _ if order.is_recovery => false,
            Action::Write(write) => {
                self.grant(order, write);
                // An eNB keeps the cuts of the writes that name it.
                write.replaces && !matches!(order.scope, Scope::Enb(_)) && self.cut(order)
            }
            Action::Kill { .. } => self.cut(order),
            Action::Query => false,
        }
    }

    fn grant(&mut self, order: &Order, write: &Write) {
        let running =
            || self.grants_of(order.id()).iter().filter(|grant| order.at < grant.run.end());
        let uncut = || running().filter(|grant| !self.cuts.iter().any(|cut| cut.applies_to(grant)));
        let is_for_one_enb = |order: &Order| matches!(order.scope, Scope::Enb(_));
        let is_reload =
            is_for_one_enb(order) && running().any(|grant| !is_for_one_enb(&grant.order));
        if write.schedule == Schedule::Primary
            || is_reload
            || uncut().any(|grant| grant.order.covers(order))
            || running().count() == MAX_GRANTS
        {
            return;
        }
        // Cells that air it keep their first schedule, so a wider retry does not prolong it.
        let overlapping =
            uncut().filter(|grant| !order.is_apart_from(&grant.order)).map(|grant| grant.run);
        let run = overlapping.fold(write.run_from(order.at), |run, first| {
            if first.end() < run.end() { first } else { run }
        });
        self.grants.entry(order.id()).or_default().push(Grant { order: order.clone(), run });
    }

    fn cut(&mut self, order: &Order) -> bool {
        let (cut, mut is_needed) = (Cut::of(order), false);
        let ids = if let Ends::Only(id) = cut.ends {
            id..=id
        } else {
            WarningId::new(0, 0)..=WarningId::new(u16::MAX, u16::MAX)
        };
        for (_, grants) in self.grants.range_mut(ids) {
            grants.retain(|grant| !(cut.applies_to(grant) && order.covers(&grant.order)));
            is_needed |= grants.iter().any(|grant| cut.applies_to(grant));
        }
        self.cuts.extend(is_needed.then_some(cut));
        if self.cuts.len() > MAX_CUTS {
            self.tidy(order.at);
        }
        let Some(oldest) = (self.cuts.len() > MAX_CUTS).then(|| self.cuts.pop_front()).flatten()
        else {
            return false;
        };
        self.grants
            .values_mut()
            .for_each(|grants| grants.retain(|grant| !oldest.applies_to(grant)));
        true
    }

    /// Drops the grants that have run out, and the cuts that no longer apply to any.
    pub fn tidy(&mut self, now: Moment) {
        self.grants.values_mut().for_each(|grants| grants.retain(|grant| now < grant.run.end()));
        self.grants.retain(|_, grants| !grants.is_empty());
        self.cuts.retain(|cut| self.grants.values().flatten().any(|grant| cut.applies_to(grant)));
    }

    pub fn revoke(&mut self, id: WarningId) {
        self.grants.remove(&id);
    }

    /// Nothing that is known now will be resent. Returns whether anything might have been.
    pub fn revoke_all(&mut self) -> bool {
        std::mem::take(self).grants().next().is_some()
    }

    pub fn areas_mut(&mut self) -> impl Iterator<Item = &mut Area> {
        let granted = self.grants.values_mut().flatten().map(|grant| &mut grant.order.area);
        granted.chain(self.cuts.iter_mut().map(|cut| &mut cut.area))
    }

    /// The part of a grant that is sure to hold still at an eNB, within `only` if that is given.
    pub fn area_to_resend(&self, grant: &Grant, enb: &Enb, only: Option<&[Cgi]>) -> Option<Area> {
        let (site, granted) = (&enb.site, &grant.order.area);
        if !grant.order.scope.reaches(enb.id, &site.tais) || !enb.may_be_in(granted) {
            return None;
        }
        let mut area = match only
            .filter(|cells| cells.iter().all(|cgi| site.holds(granted, *cgi) != Holds::Maybe))
        {
            Some(cells) => Area::of_cells(
                cells.iter().copied().filter(|cgi| site.holds(granted, *cgi) == Holds::Yes),
            ),
            // That may hold other cells too, and is still no wider than the grant.
            None => site.share_of(enb.id, granted),
        };
        let moved = enb.airing(grant.order.id()).and_then(|airing| airing.moved.as_ref());
        let former = moved.map_or(&[][..], |moved| &moved.from);
        for cut in self.cuts.iter().chain(&enb.replaced).filter(|cut| cut.applies_to(grant)) {
            if !cut.scope.reaches(enb.id, &site.tais) && !cut.scope.reaches(enb.id, former) {
                continue;
            }
            if !former.is_empty()
                && matches!(cut.area.list(), Some(WarningArea::Tais(_)))
                && !cut.area.misses(former)
            {
                return None;
            }
            area = match area.clear_of(&cut.area) {
                Some(rest) => rest,
                None if cut.area.misses(&site.tais) => area,
                None => Area::of_cells(site.cells.iter().filter_map(|cell| {
                    let is_kept = area.holds(&site.tais, cell) == Holds::Yes;
                    (is_kept && cut.area.holds(&site.tais, cell) == Holds::No).then_some(cell.cgi)
                })),
            };
        }
        (!area.is_empty() && enb.may_be_in(&area)).then_some(area)
    }
}
