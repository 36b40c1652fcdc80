//! One warning at one eNB: what the eNB was asked, and what each cell has made of it.

use pwsgw_proto::{Cgi, Tai, WarningId};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::aired::Aired;
use super::{Plan, Site};
use crate::Moment;
use crate::area::{Area, Holds};
use crate::order::{Order, Scope, Write};
use crate::schedule::Run;

/// Past this many unanswered writes, the oldest is merged into the next.
const MAX_ASKED: usize = 8;
const MAX_PLANS: usize = 8;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Airing {
    pub id: WarningId,
    /// The area and schedule of the widest write, for cells that become known later.
    pub area: Area,
    pub run: Run,
    /// No write was for a cell outside `area`.
    pub is_within_area: bool,
    /// The eNB was sent the warning, and has not since answered a Kill for all of it.
    pub sent: bool,
    /// It has answered a write.
    pub answered: bool,
    /// Writes that it has not answered, oldest first.
    pub asked: SmallVec<[Asked; 1]>,
    /// Sorted.
    pub cells: SmallVec<[Aired; 3]>,
    /// If the eNB's TAIs have changed since it was first asked.
    pub moved: Option<Box<Moved>>,
    pub plans: Vec<Plan>,
    /// When the timer for its plans is set to go off.
    #[serde(skip)]
    pub timer: Option<Moment>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Moved {
    /// All that it has had before its present ones.
    pub from: Vec<Tai>,
    /// Those of them through which it got the warning.
    pub through: Vec<Tai>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Asked {
    pub order: u64,
    pub area: Area,
    pub run: Run,
    pub replaces: bool,
    pub state: AskedState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum AskedState {
    Pending,
    Silent,
    /// It had no association.
    NotSent,
}

impl Airing {
    pub fn new(order: &Order, run: Run) -> Self {
        Self {
            id: order.id(),
            area: order.area.clone(),
            run,
            is_within_area: true,
            sent: false,
            answered: false,
            asked: SmallVec::new(),
            cells: SmallVec::new(),
            moved: None,
            plans: Vec::new(),
            timer: None,
        }
    }

    pub fn cell(&self, cgi: Cgi) -> Option<&Aired> {
        self.cells.binary_search_by_key(&cgi, |cell| cell.cgi).ok().map(|place| &self.cells[place])
    }

    pub fn cell_mut(&mut self, cgi: Cgi) -> Option<&mut Aired> {
        let place = self.cells.binary_search_by_key(&cgi, |cell| cell.cgi).ok()?;
        Some(&mut self.cells[place])
    }

    /// Adds those of `cells` that it lacks.
    pub fn add(&mut self, cells: impl Iterator<Item = Aired>) {
        let known = self.cells.len();
        for aired in cells {
            if self.cells[..known].binary_search_by_key(&aired.cgi, |cell| cell.cgi).is_err() {
                self.cells.push(aired);
            }
        }
        if self.cells.len() > known {
            self.cells.sort_by_key(|cell| cell.cgi);
            self.cells.dedup_by_key(|cell| cell.cgi);
        }
    }

    /// Whether the eNB got the warning through one of a Stop's TAIs, before it moved.
    pub fn came_through(&self, scope: &Scope) -> bool {
        self.moved.iter().flat_map(|moved| &moved.through).any(|tai| scope.names(tai))
    }

    /// Whether an area was all of the eNB before it moved, and no longer is.
    pub fn has_moved_out_of(&self, area: &Area, enb_tais: &[Tai]) -> bool {
        self.moved.as_ref().is_some_and(|moved| area.spans(&moved.from) && !area.spans(enb_tais))
    }

    /// Whether broadcasts are wanted of a cell, or may be.
    pub fn is_live(&self, now: Moment) -> bool {
        let is_open = |asked: &Asked| asked.state == AskedState::Pending || now < asked.run.end();
        self.cells.iter().any(|cell| cell.is_wanted(now)) || self.asked.iter().any(is_open)
    }

    pub fn ask(&mut self, order: &Order, write: &Write, is_sent: bool) {
        let run = write.run_from(order.at);
        let is_idle =
            self.asked.is_empty() && !self.cells.iter().any(|cell| cell.is_wanted(order.at));
        if is_idle || !self.area.covers(&order.area) && order.area.covers(&self.area) {
            (self.area, self.run) = (order.area.clone(), run);
        }
        self.is_within_area = is_idle || self.is_within_area && self.area.covers(&order.area);
        self.sent |= is_sent;
        if self.asked.len() == MAX_ASKED {
            let oldest = self.asked.remove(0);
            let next = &mut self.asked[0];
            if !next.area.covers(&oldest.area) {
                next.area = Area::default();
            }
            if oldest.run.end() > next.run.end() {
                next.run = oldest.run;
            }
            if next.state == AskedState::NotSent && oldest.state != AskedState::NotSent {
                next.state = AskedState::Silent;
            }
        }
        let state = if is_sent { AskedState::Pending } else { AskedState::NotSent };
        let (area, replaces) = (order.area.clone(), write.replaces);
        self.asked.push(Asked { order: order.number, area, run, replaces, state });
    }

    /// Marks those of the known cells in a write's area that `has_failed` picks.
    pub fn fail_where(
        &mut self,
        site: &Site,
        now: Moment,
        order: &Order,
        run: Run,
        has_failed: impl Fn(&Cgi, Option<&Aired>) -> bool,
    ) {
        let asked =
            site.cells.iter().filter(|cell| order.area.holds(&site.tais, cell) == Holds::Yes);
        let failed = asked.filter(|cell| has_failed(&cell.cgi, self.cell(cell.cgi)));
        let failed: Vec<Aired> =
            failed.map(|cell| Aired::failed(cell.cgi, order.number, run, cell.failure)).collect();
        self.add(failed.iter().cloned());
        for failed in failed {
            match self.cell_mut(failed.cgi) {
                Some(aired) if aired.is_wanted(now) => {
                    aired.order = order.number;
                    aired.fail(now, failed.cause);
                }
                Some(ended) => *ended = failed,
                None => {}
            }
        }
    }

    /// A CBC that asks again for reports on the same cells gets the new series only.
    pub fn plan(&mut self, plan: Plan) {
        self.plans.retain(|old| old.cbc != plan.cbc || !plan.area.covers(&old.area));
        if self.plans.len() == MAX_PLANS {
            self.plans.remove(1);
        }
        self.plans.reserve_exact(1);
        self.plans.push(plan);
    }

    /// Drops the unanswered writes that an answer to a later order makes moot.
    pub fn settle(&mut self, enb_tais: &[Tai], order: &Order) {
        self.asked.retain(|asked| {
            let is_moot = |asked: &Asked| {
                asked.order < order.number && order.area.covers_at(enb_tais, &asked.area)
            };
            asked.order != order.number && !is_moot(asked)
        });
    }

    pub fn areas_mut(&mut self) -> impl Iterator<Item = &mut Area> {
        let asked = self.asked.iter_mut().map(|asked| &mut asked.area);
        let planned = self.plans.iter_mut().map(|plan| &mut plan.area);
        asked.chain(planned).chain([&mut self.area])
    }
}
