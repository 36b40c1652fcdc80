//! The warnings that are live or have just ended, and the ledger of where each may be resent.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{Cgi, WarningId};
use serde::{Deserialize, Serialize};

use crate::Moment;
use crate::area::{Area, Holds};
use crate::enb::Enb;
use crate::order::{Action, Order, Scope, Write};
use crate::schedule::{Run, Schedule};
use crate::view::Progress;

/// A warning with more grants gets no further ones; with more cuts it is no longer resent.
const MAX_LEDGER: usize = 256;
/// How many ended warnings we can tell from ones that we never saw.
const MAX_ENDED: usize = 16_384;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Warnings {
    pub known: BTreeMap<WarningId, Warning>,
    ended: VecDeque<WarningId>,
    /// The last order that this reflects.
    pub applied: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Warning {
    pub cbc: Arc<str>,
    pub received: Moment,
    pub template: Bytes,
    /// The last order that may have changed it.
    pub last_order: u64,
    /// When a Stop for it last came, if after the last write.
    pub stopped: Option<Moment>,
    /// Since when no broadcast is wanted of any known eNB. The sweep finds out.
    pub finished: Option<Moment>,
    /// The TAIs that it was routed by.
    pub through: Scope,
    pub curve: Vec<Progress>,
    pub grants: Vec<Grant>,
    cuts: Vec<Cut>,
}

/// A CBC's write, as leave to air the warning in an area until its run ends.
#[derive(Serialize, Deserialize)]
pub(crate) struct Grant {
    pub order: Order,
    pub run: Run,
}

/// A Stop or a replacement, which takes an area out of the grants before it.
#[derive(Serialize, Deserialize)]
struct Cut {
    order: u64,
    scope: Scope,
    area: Area,
}

impl Warnings {
    pub fn has_ended(&self, id: WarningId) -> bool {
        self.ended.contains(&id)
    }

    pub fn forget(&mut self, id: WarningId) {
        self.known.remove(&id);
        self.ended.retain(|ended| *ended != id);
        if self.ended.len() == MAX_ENDED {
            self.ended.pop_front();
        }
        self.ended.push_back(id);
    }

    pub fn note(&mut self, order: &Order) {
        self.applied = order.number;
        let id = order.id();
        let ends_others = match &order.action {
            Action::Write(write) => {
                let warning = self.known.entry(id).or_insert_with(|| Warning::new(order, write));
                warning.write(order, write);
                write.replaces
            }
            Action::Kill { all } => {
                self.known.get_mut(&id).into_iter().for_each(|warning| warning.cut(order));
                *all
            }
            Action::Query => false,
        };
        if ends_others {
            let others = self.known.iter_mut().filter(|(other, _)| **other != id);
            others.for_each(|(_, other)| other.cut(order));
        }
    }

    /// Nothing that is known now will be resent. Returns whether anything might have been.
    pub fn revoke_grants(&mut self) -> bool {
        let had_grants = self.known.values().any(|warning| !warning.grants.is_empty());
        self.known
            .values_mut()
            .for_each(|warning| (warning.grants, warning.cuts) = Default::default());
        had_grants
    }

    pub fn areas_mut(&mut self) -> impl Iterator<Item = &mut Area> {
        self.known.values_mut().flat_map(|warning| {
            let granted = warning.grants.iter_mut().map(|grant| &mut grant.order.area);
            granted.chain(warning.cuts.iter_mut().map(|cut| &mut cut.area))
        })
    }
}

impl Warning {
    fn new(order: &Order, write: &Write) -> Self {
        Self {
            cbc: order.cbc.clone(),
            received: order.at,
            template: write.template.clone(),
            last_order: order.number,
            stopped: None,
            finished: None,
            through: Scope::of(None, Some(&[])),
            curve: Vec::new(),
            grants: Vec::new(),
            cuts: Vec::new(),
        }
    }

    fn write(&mut self, order: &Order, write: &Write) {
        let was_over = self.finished.take().is_some() || self.stopped.is_some();
        self.last_order = order.number;
        if order.is_recovery {
            return;
        }
        self.stopped = None;
        if was_over && !matches!(order.scope, Scope::Enb(_)) {
            (self.cbc, self.received) = (order.cbc.clone(), order.at);
            self.curve.clear();
        }
        // The text of an ETWS warning may follow its primary notification.
        if was_over || write.template.len() > self.template.len() && self.grants.is_empty() {
            self.template = write.template.clone();
        }
        if let (Scope::TrackingAreas(old), Scope::TrackingAreas(new)) =
            (&self.through, &order.scope)
            && !self.through.covers(&order.scope)
        {
            self.through = Scope::of(None, Some(&[&old[..], new].concat()));
        }
        self.grant(order, write);
    }

    fn grant(&mut self, order: &Order, write: &Write) {
        self.grants.retain(|grant| order.at < grant.run.end());
        let last_cut = self.cuts.last().map_or(0, |cut| cut.order);
        let mut uncut = self.grants.iter().filter(|grant| grant.order.number > last_cut);
        // Cells that air it keep their first schedule, so a retry does not prolong it.
        let run = uncut.clone().next().map_or(write.run_from(order.at), |first| first.run);
        let is_reload = matches!(order.scope, Scope::Enb(_))
            && self.grants.iter().any(|grant| !matches!(grant.order.scope, Scope::Enb(_)));
        let is_retry = uncut.any(|grant| grant.order.covers(order));
        if write.schedule != Schedule::Primary
            && !is_reload
            && !is_retry
            && self.grants.len() < MAX_LEDGER
        {
            let own = write.run_from(order.at);
            self.grants.push(Grant {
                order: order.clone(),
                run: if own.end() < run.end() { own } else { run },
            });
        }
    }

    fn cut(&mut self, order: &Order) {
        if order.is_recovery {
            return;
        }
        if self.finished.is_none() {
            self.last_order = order.number;
            if matches!(order.action, Action::Kill { .. }) {
                self.stopped = Some(order.at);
            }
        }
        self.grants.retain(|grant| !order.covers(&grant.order));
        self.cuts.push(Cut {
            order: order.number,
            scope: order.scope.clone(),
            area: order.area.clone(),
        });
        if self.grants.is_empty() || self.cuts.len() > MAX_LEDGER {
            (self.grants, self.cuts) = Default::default();
        }
    }

    /// When it ended, given until when broadcasts were wanted.
    pub fn end_by(&self, wanted_until: Moment) -> Moment {
        wanted_until.max(self.stopped.unwrap_or(self.received))
    }

    /// Counts confirmations into a curve whose points thin out with time.
    pub fn confirmed(&mut self, now: Moment, enbs: u32, cells: u32) {
        let micros = now.since(self.received).as_micros() as u64;
        let last = self.curve.last().copied().unwrap_or_default();
        if let [.., before, _] = self.curve[..]
            && micros < before.micros + before.micros / 16 + 500
        {
            self.curve.pop();
        }
        let (enbs, cells) = (last.enbs.saturating_add(enbs), last.cells.saturating_add(cells));
        self.curve.push(Progress { micros, enbs, cells });
    }

    /// The part of a grant that is sure to hold still at an eNB, within `only` if that is given.
    pub fn area_to_resend(&self, grant: &Grant, enb: &Enb, only: Option<&[Cgi]>) -> Option<Area> {
        let (site, granted) = (&enb.site, &grant.order.area);
        if !grant.order.scope.reaches(enb.id, &site.tais) || !enb.may_be_in(granted) {
            return None;
        }
        let mut area = match only {
            // An area that may hold other cells is still no wider than the grant.
            Some(cells) if cells.iter().any(|cgi| site.holds(granted, *cgi) == Holds::Maybe) => {
                granted.clone()
            }
            Some(cells) => Area::of_cells(
                cells.iter().copied().filter(|cgi| site.holds(granted, *cgi) == Holds::Yes),
            ),
            None => granted.clone(),
        };
        let last_cut_here = enb.airing(grant.order.id()).map_or(0, |airing| airing.last_cut);
        let former = enb.airing(grant.order.id()).map_or(&[][..], |airing| &airing.former_tais);
        for cut in self.cuts.iter().filter(|cut| cut.order > grant.order.number) {
            let reached =
                cut.scope.reaches(enb.id, &site.tais) || cut.scope.reaches(enb.id, former);
            if !reached && cut.order > last_cut_here {
                continue;
            }
            area = match area.without(&cut.area) {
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
