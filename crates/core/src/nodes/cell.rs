//! What a node has told us of one of its cells.

use std::time::Duration;

use pwsgw_proto::area::Heading;
use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, Tai, WarningId};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::member::RunId;
use crate::time::{Moment, Position};

const MAX_EMERGENCY_AREAS: usize = 256;
pub(super) const MAX_CELL_EVENTS: usize = 64;
/// No cell fails or restarts twice in this time.
const SAME_EVENT_WITHIN: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cell {
    pub cgi: Cgi,
    pub tai: Option<Tai>,
    pub emergency_areas: SmallVec<[EmergencyAreaId; 4]>,
    /// Why it is not ready.
    pub failure: Option<CellCause>,
    /// When `failure` last changed.
    pub since: Moment,
    /// When the node first named it.
    pub known: Moment,
    /// Oldest first.
    pub events: Vec<CellEvent>,
    /// When the node last told any member whether it is ready, in this run.
    #[serde(skip)]
    pub told: Moment,
}

/// Something that a node said of a cell, other than in answer to a write or a Kill.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CellEvent {
    /// The last request that the node is known to have dealt with before.
    pub after: Position,
    pub at: Moment,
    /// The other member's run that it was told to.
    pub run: Option<RunId>,
    /// The latest time at which it was told.
    pub heard: Moment,
    /// `None` for a failure or a restart, which ends every warning. Otherwise it is a status report.
    pub id: Option<WarningId>,
    pub cause: Option<CellCause>,
    pub broadcasts: Option<u16>,
}

impl Cell {
    pub fn new(cgi: Cgi, now: Moment) -> Self {
        let (tai, emergency_areas, failure, events) = Default::default();
        Self { cgi, tai, emergency_areas, failure, since: now, known: now, events, told: now }
    }

    /// When the node last said whether it is ready, as far as that is known.
    pub(crate) fn last_told(&self) -> Moment {
        self.told.max(self.since)
    }

    /// Says whether that is news.
    pub(crate) fn set_failure(&mut self, now: Moment, failure: Option<CellCause>) -> bool {
        if self.failure.is_some() != failure.is_some() {
            self.since = now;
        }
        self.told = now;
        std::mem::replace(&mut self.failure, failure) != failure
    }

    /// Says whether that is news. A shared cell has a TAI for each PLMN, and keeps the first.
    pub(crate) fn file_under(&mut self, heading: Heading) -> bool {
        let areas = &mut self.emergency_areas;
        match heading {
            Heading::Tai(tai) if self.tai.is_none_or(|own| own.tac != tai.tac) => {
                self.tai = Some(tai)
            }
            Heading::EmergencyArea(area)
                if areas.len() < MAX_EMERGENCY_AREAS && !areas.contains(&area) =>
            {
                areas.push(area)
            }
            _ => return false,
        }
        true
    }

    /// Whether an event is the same failure or restart that the node has just told another member of.
    pub(crate) fn repeats(&self, event: &CellEvent) -> bool {
        let is_earlier = |it: &&CellEvent| {
            (it.id, it.cause) == (None, event.cause)
                && (it.heard, it.run) < (event.heard, event.run)
                && event.heard < it.heard + SAME_EVENT_WITHIN
        };
        let earlier = || self.events.iter().filter(is_earlier);
        let count = |run| earlier().filter(|it| it.run == run).count();
        event.id.is_none() && earlier().any(|it| count(it.run) > count(event.run))
    }

    /// Past the bound only counts of broadcasts suffer, since the last failure or restart stays.
    pub(crate) fn note(&mut self, event: CellEvent) {
        self.events.retain(|old| old.id.is_none() || old.id != event.id || old.cause.is_some());
        // A member's own events keep their order.
        let is_before = |old: &CellEvent| old.run == event.run || old.after <= event.after;
        let place = self.events.iter().rposition(is_before).map_or(0, |place| place + 1);
        self.events.insert(place, event);
        if self.events.len() > MAX_CELL_EVENTS {
            let last = self.events.iter().rposition(|event| event.id.is_none());
            self.events.remove(if last == Some(1) { 2 } else { 1 });
        }
    }
}
