//! One warning at one eNB: what the eNB was asked, and what each cell has made of it.

use pwsgw_proto::{CellCause, Cgi, Tai, WarningId};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Plan;
use crate::Moment;
use crate::area::Area;
use crate::order::{Order, Write};
use crate::schedule::{Run, Schedule};

/// Past this many unanswered writes, the oldest is merged into the next.
const MAX_ASKED: usize = 8;
const MAX_PLANS: usize = 8;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Airing {
    pub id: WarningId,
    /// The area and schedule of the widest write, for cells that become known later.
    pub area: Area,
    pub run: Run,
    /// The eNB was sent the warning, and has not since answered a Kill for all of it.
    pub sent: bool,
    /// It has answered a write.
    pub answered: bool,
    /// The last Stop or replacement that was for this eNB.
    pub last_cut: u64,
    /// Writes that it has not answered, oldest first.
    pub asked: SmallVec<[Asked; 1]>,
    /// Sorted.
    pub cells: SmallVec<[Aired; 3]>,
    /// TAIs through which it got the warning, and which it no longer serves.
    pub former_tais: Vec<Tai>,
    pub plans: Vec<Plan>,
    /// When the timer for its plans is set to go off.
    #[serde(skip)]
    pub timer: Option<Moment>,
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

/// One warning in one cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Aired {
    pub cgi: Cgi,
    /// The last order that told us of it.
    pub order: u64,
    pub run: Run,
    /// How many broadcasts of the run it made before it failed.
    pub failed_after: Option<u32>,
    pub cause: Option<CellCause>,
    pub ended: Option<(Moment, End)>,
    /// In runs before this one, which a failure cut short.
    pub done_earlier: u32,
    pub missed_earlier: u32,
    /// The eNB's own count, and our estimate at that time.
    pub reported: Option<(u16, u32)>,
    /// Something that the eNB did not answer may have ended it.
    pub in_doubt: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum End {
    Cancelled,
    /// The eNB answered a Kill without naming the cell.
    NotFound,
    Replaced,
}

impl Aired {
    pub fn new(cgi: Cgi, order: u64, run: Run) -> Self {
        Self {
            cgi,
            order,
            run,
            failed_after: None,
            cause: None,
            ended: None,
            done_earlier: 0,
            missed_earlier: 0,
            reported: None,
            in_doubt: false,
        }
    }

    /// A cell that should have begun `run` and did not.
    pub fn failed(cgi: Cgi, order: u64, run: Run, cause: Option<CellCause>) -> Self {
        Self { failed_after: Some(0), cause, ..Self::new(cgi, order, run) }
    }

    /// Whether broadcasts are still wanted of it.
    pub fn is_wanted(&self, now: Moment) -> bool {
        self.ended.is_none() && now < self.run.end()
    }

    pub fn is_on_air(&self, now: Moment) -> bool {
        self.is_wanted(now) && self.failed_after.is_none()
    }

    fn due(&self, now: Moment) -> u32 {
        self.run.due(self.ended.map_or(now, |(at, _)| at.min(now)))
    }

    fn estimate(&self, now: Moment) -> u32 {
        self.done_earlier + self.failed_after.unwrap_or_else(|| self.due(now))
    }

    pub fn done(&self, now: Moment) -> u32 {
        let estimate = self.estimate(now);
        self.reported
            .map_or(estimate, |(count, then)| u32::from(count) + estimate.saturating_sub(then))
    }

    pub fn missed(&self, now: Moment) -> u32 {
        self.missed_earlier + self.failed_after.map_or(0, |made| self.due(now).saturating_sub(made))
    }

    /// Whether `done` is the eNB's own figure.
    pub fn is_reported(&self, now: Moment) -> bool {
        self.reported.is_some_and(|(_, then)| then == self.estimate(now))
    }

    pub fn report(&mut self, now: Moment, count: u16) {
        self.reported = Some((count, self.estimate(now)));
    }

    pub fn fail(&mut self, at: Moment, cause: Option<CellCause>) {
        if self.is_on_air(at) {
            self.failed_after = Some(self.run.due(at));
        }
        if self.failed_after.is_some() && self.ended.is_none() {
            self.cause = cause;
        }
    }

    /// The eNB says that the cell airs the warning. Returns whether that is new: a cell that is
    /// airing it already keeps its schedule.
    pub fn confirm(&mut self, order: u64, run: Run) -> bool {
        let now = run.start;
        let text_follows =
            self.run.schedule == Schedule::Primary && run.schedule != Schedule::Primary;
        if self.is_on_air(now) && !text_follows {
            (self.order, self.in_doubt) = (order, false);
            return false;
        }
        let resumes = self.failed_after.is_some() && self.ended.is_none();
        let (done_earlier, missed_earlier) =
            if resumes { (self.done(now), self.missed(now)) } else { (0, 0) };
        *self = Self { done_earlier, missed_earlier, ..Self::new(self.cgi, order, run) };
        true
    }

    pub fn end(&mut self, now: Moment, order: u64, end: End) {
        self.order = order;
        if self.is_wanted(now) {
            (self.ended, self.in_doubt) = (Some((now, end)), false);
        }
    }
}

impl Airing {
    pub fn new(order: &Order, run: Run) -> Self {
        Self {
            id: order.id(),
            area: order.area.clone(),
            run,
            sent: false,
            answered: false,
            last_cut: 0,
            asked: SmallVec::new(),
            cells: SmallVec::new(),
            former_tais: Vec::new(),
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
