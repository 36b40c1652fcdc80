//! One warning in one place: which writes want it there, and which may have put it on air.

use pwsgw_proto::{CellCause, WarningId};
use smallvec::SmallVec;

use crate::area::Holds;
use crate::coverage::counts::Counts;
use crate::coverage::place::Place;
use crate::coverage::step::Step;
use crate::deliveries::delivery::SlotState;
use crate::journal::STOP_FOLLOWS_FOR;
use crate::request::{Request, Write};
use crate::schedule::Run;
use crate::states::CellState;
use crate::time::Moment;

pub(crate) type Steps<'a> = SmallVec<[&'a Step<'a>; 2]>;

/// A CBC's write, as far as it is for the place as that is now.
pub(crate) struct Want<'a> {
    pub step: &'a Step<'a>,
    pub write: &'a Write,
    pub holds: Holds,
    /// The later Stops and replacements that may be for the place.
    pub stops: Steps<'a>,
    /// One that may be for the place, and of which it is not known whether it came later.
    pub unordered: Option<&'a Step<'a>>,
}

impl Want<'_> {
    pub fn run(&self) -> Run {
        self.write.run_from(self.step.request.at)
    }
}

/// A write that may be on air. Only the node's answer, its restart or the schedule ends that.
pub(crate) struct Candidate<'a> {
    /// A write, or a Stop that stands for whatever another MME may have sent under its id.
    pub step: &'a Step<'a>,
    /// The node has named the cell for it.
    pub is_named: bool,
    /// The first Stop or replacement that is sure to be for it, and all that may be.
    pub stopped_by: Option<&'a Step<'a>>,
    pub stops: Steps<'a>,
    /// The answered requests that show the cell to be outside their areas, or else off air.
    pub kills: Steps<'a>,
    /// The last Kill that went unanswered.
    pub unanswered_kill: Option<&'a Step<'a>>,
    /// The node has confirmed another text since that Kill, so it has most likely carried it out.
    pub is_superseded: bool,
    /// A Kill Response has named other cells, and not this one.
    pub is_left_out: bool,
}

impl<'a> Candidate<'a> {
    pub fn new(step: &'a Step<'a>, is_named: bool) -> Self {
        let (stopped_by, stops, kills, unanswered_kill, is_superseded, is_left_out) =
            Default::default();
        Self {
            step,
            is_named,
            stopped_by,
            stops,
            kills,
            unanswered_kill,
            is_superseded,
            is_left_out,
        }
    }

    pub fn write(&self) -> Option<&'a Write> {
        self.step.request.write()
    }

    /// The Stops and replacements that it may be on air in spite of. One that only may be for it is
    /// settled once the node has carried it out: the cell is outside its area, or off air.
    pub fn open_stops(&self, place: Place<'a>) -> impl Iterator<Item = &'a Step<'a>> {
        self.stops.iter().rev().copied().filter(move |stop| {
            let (Request { position, area, .. }, then) = (stop.request, self.step.layout());
            let layout = if place.is_in(area, then) == Holds::No { stop.layout() } else { then };
            let kills = self
                .kills
                .iter()
                .filter(|it| area.tais().is_none() || it.layouts == (layout..=layout));
            let mut kills = kills.map(|kill| kill.request);
            self.stopped_by.is_some()
                || !kills.any(|it| it.position >= *position && it.area.covers(area))
        })
    }

    /// As the CBC asked for it, or from the node's answer on.
    pub fn run(&self) -> Option<Run> {
        let start = if self.step.is_answered() { self.step.slot.at } else { self.step.request.at };
        self.write().map(|write| write.run_from(start))
    }

    fn latest_run(&self) -> Option<Run> {
        self.write().map(|write| write.run_from(self.step.surely_done_by()))
    }

    /// The latest time of its last broadcast.
    pub fn last(&self) -> Moment {
        self.latest_run().map_or(self.step.request.at + STOP_FOLLOWS_FOR, Run::last)
    }

    /// Whether a write of the same id and serial would begin nothing, if this is on air.
    pub fn has_more_after(&self, now: Moment) -> bool {
        self.latest_run().is_some_and(|run| run.has_more_after(now))
    }

    pub fn is_over(&self, now: Moment) -> bool {
        self.latest_run().map_or(self.last(), Run::end) <= now
    }

    /// Until when it is wanted, since nobody has stopped it.
    pub fn wanted_until(&self) -> Moment {
        match self.run().filter(|_| self.stopped_by.is_none()) {
            Some(_) if self.step.slot.state == SlotState::Pending => Moment::NEVER,
            run => run.map_or(Moment(0), Run::end),
        }
    }
}

/// What the node last said of it, or left unsaid.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Heard {
    #[default]
    NotAsked,
    Pending,
    Silent,
    Failed,
    Confirmed,
}

impl Heard {
    /// Of a write for which the node has not named the cell.
    pub fn of(step: &Step<'_>) -> Self {
        match step.slot.state {
            SlotState::Pending => Self::Pending,
            SlotState::Refused => Self::Failed,
            _ => Self::Silent,
        }
    }
}

/// How the node has shown that it is off air.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Cancelled,
    NotFound,
    Replaced,
}

#[derive(Default)]
pub(crate) struct Broadcast<'a> {
    pub id: WarningId,
    /// 0 for what another MME may have sent.
    pub warning: u64,
    pub wants: SmallVec<[Want<'a>; 1]>,
    pub candidates: SmallVec<[Candidate<'a>; 1]>,
    /// Until when it is sure to be on air, and until when a write of its id is sure to be a repeat.
    pub sure_until: Moment,
    pub repeats_until: Option<Moment>,
    pub heard: Heard,
    pub cause: Option<CellCause>,
    /// A write is sure to be for the place.
    pub is_meant: bool,
    pub was_sent: bool,
    /// When the node first named the cell for it, in an answer that can be about no other warning.
    pub named_at: Option<Moment>,
    /// It was sure to be on air until a long absence of the node or of the gateway.
    pub is_after_outage: bool,
    /// The last Stop or replacement that took something from it.
    pub stopped_by: Option<&'a Step<'a>>,
    pub end: Option<End>,
    pub ended_at: Moment,
    /// When the node ended it though a write may still have wanted it, unless it has begun again.
    pub cut_at: Option<Moment>,
    pub counts: Counts,
    /// The steps on which all this rests, beside its wants and candidates.
    pub grounds: SmallVec<[&'a Step<'a>; 4]>,
    pub last_write: Option<&'a Step<'a>>,
    /// The warnings for which it matters that this one was on air.
    pub matters_to: Vec<u64>,
}

impl<'a> Broadcast<'a> {
    pub fn rest_on(&mut self, step: &'a Step<'a>) {
        if self.grounds.last().is_none_or(|last| !std::ptr::eq(*last, step)) {
            self.grounds.push(step);
        }
    }

    /// The node has answered a write without the cell, which is thus outside its area or off air.
    pub fn note_outside(&mut self, step: &'a Step<'a>) {
        let earlier = self.candidates.iter_mut().filter(|it| it.step.is_before(step));
        earlier.for_each(|candidate| candidate.kills.push(step));
    }

    pub fn note_matters_to(&mut self, warning: u64) {
        if warning != self.warning && self.matters_to.last() != Some(&warning) {
            self.matters_to.push(warning);
            self.grounds.extend(self.candidates.iter().map(|it| it.step));
        }
    }

    /// Every step that would change it by being left out.
    pub fn steps(&self) -> impl Iterator<Item = &'a Step<'a>> {
        let kills =
            self.candidates.iter().flat_map(|it| it.unanswered_kill.into_iter().chain([it.step]));
        let wants = self.wants.iter().map(|want| want.step);
        self.grounds.iter().copied().chain(self.last_write).chain(wants).chain(kills)
    }

    /// The last write that has borne on it, or else the one that wanted it.
    pub fn write(&self) -> Option<&'a Step<'a>> {
        let is_write = |step: &&Step<'_>| step.request.write().is_some();
        self.last_write.or_else(|| self.grounds.iter().copied().rfind(is_write))
    }

    pub fn is_sure(&self) -> bool {
        self.sure_until > Moment(0)
    }

    pub fn doubt(&mut self) {
        (self.sure_until, self.repeats_until) = (Moment(0), None);
    }

    /// A step makes it unsure that it is on air.
    pub fn doubt_for(&mut self, step: &'a Step<'a>) {
        if self.is_sure() {
            self.doubt();
            self.rest_on(step);
        }
    }

    /// Whether a write of its id and serial at this time may begin nothing.
    pub fn may_have_more_after(&self, now: Moment) -> bool {
        self.candidates.iter().any(|it| it.has_more_after(now))
    }

    /// Whether the cell may air another text than that of a later write.
    pub fn may_differ_from(&self, write: &Write) -> bool {
        self.candidates.iter().filter_map(Candidate::write).any(|it| !it.has_same_text(write))
    }

    /// The cell has stopped airing it, or never began, though nobody asked for that.
    pub fn fail(&mut self, at: Moment, cause: Option<CellCause>) {
        self.doubt();
        self.counts.fail(at);
        (self.heard, self.cause, self.is_after_outage) = (Heard::Failed, cause, false);
        if let Some(stop) = self.stopped_by.filter(|_| self.wants.is_empty()) {
            self.counts.end(at.max(stop.request.at));
        }
    }

    /// The node has carried out a request that ends it. A write through another member may have come
    /// after that.
    pub fn end_by(&mut self, step: &'a Step<'a>, at: Moment, end: End) {
        let may_follow = |it: &Candidate<'_>| it.write().is_some() && !it.step.is_before(step);
        self.candidates.retain(|it| may_follow(it) && !it.is_over(step.request.at));
        match self.candidates.is_empty() {
            true => self.finish(at, end),
            false => self.doubt(),
        }
    }

    /// The node has shown that it is off air.
    pub fn finish(&mut self, at: Moment, end: End) {
        self.candidates.clear();
        if self.wants.iter().any(|want| at < want.run().end()) {
            self.cut_at = Some(at);
            return self.fail(at, None);
        }
        self.doubt();
        self.counts.end(at);
        (self.end, self.ended_at, self.is_after_outage) = (Some(end), at, false);
    }

    pub fn may_be_on_air(&self, now: Moment) -> bool {
        self.candidates.iter().any(|candidate| !candidate.is_over(now))
    }

    /// Until when it is wanted, or when it was stopped.
    pub fn wanted_until(&self) -> Moment {
        let wants = self.wants.iter().map(|want| want.run().end());
        let stopped = self.stopped_by.map(|stop| stop.request.at);
        wants
            .chain(self.candidates.iter().map(Candidate::wanted_until))
            .chain(stopped)
            .max()
            .unwrap_or_default()
    }

    /// Whether the place should carry it or should have, as far as anybody can tell.
    pub fn counts_for(&self, place: Place<'_>) -> bool {
        let since = place.known().map_or(Moment(0), |cell| cell.known).max(place.node.placed);
        let is_open = match self.heard {
            // A list of cells would name those of the node, unless that is a HeNB gateway.
            Heard::NotAsked => {
                self.wants.iter().any(|want| want.step.request.area.cells().is_none())
            }
            Heard::Pending | Heard::Silent => true,
            Heard::Failed => {
                self.candidates.iter().any(|it| it.step.slot.state == SlotState::Refused)
            }
            Heard::Confirmed => false,
        };
        self.warning != 0
            && (self.is_meant || is_open)
            && (self.was_sent || since < self.wanted_until())
    }

    /// Of those with one id and serial, the one that ranks highest counts in the place.
    pub fn precedence(&self, place: Place<'_>, now: Moment) -> (bool, u64) {
        (self.state(place, now) == CellState::Confirmed, self.warning)
    }

    pub fn state(&self, place: Place<'_>, now: Moment) -> CellState {
        let is_wanted = now < self.wanted_until();
        let is_past = |it: &Candidate<'_>| it.run().is_some_and(|run| run.last() < now);
        let is_unheard = matches!(self.heard, Heard::Pending | Heard::Silent) && self.end.is_none();
        if now < self.sure_until && is_wanted && place.node.is_connected {
            CellState::Confirmed
        } else if self.heard == Heard::Confirmed
            && self.is_sure()
            && self.sure_until <= now
            && self.candidates.iter().all(is_past)
        {
            CellState::Expired
        } else if self.may_be_on_air(now) || is_unheard || self.heard == Heard::NotAsked {
            if place.has_failed() || self.heard == Heard::Failed {
                CellState::Failed
            } else {
                CellState::Silent
            }
        } else if self.heard == Heard::Failed && (is_wanted || self.counts.done(now) == 0) {
            // A cell that never aired the warning stays failed, however the warning ends.
            CellState::Failed
        } else if self.end.is_some() || self.heard == Heard::Failed && self.stopped_by.is_some() {
            CellState::Stopped
        } else {
            CellState::Expired
        }
    }
}
