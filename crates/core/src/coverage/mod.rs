//! What is wanted and what may be on air at one node: a pure function of the journal, the node
//! and the deliveries. Nothing here is stored.

pub(crate) mod broadcast;
mod counts;
pub(crate) mod place;
mod proof;
mod replay;
pub(crate) mod settled;
pub(crate) mod step;
mod stopping;
mod writing;

use pwsgw_proto::{CellCause, Cgi, StatusSource, WarningId};

use crate::area::{Holds, Scope, has, sorted};
use crate::nodes::node::Node;
use crate::request::{Request, Write};
use crate::states::{CellCoverage, CellState, EnbCoverage, EnbState};
use crate::time::Moment;
use crate::warnings::{Entry, Warning, Warnings};
use broadcast::{Broadcast, Heard, Want};
use place::{Cells, Place};
use replay::Replay;
use step::Step;

/// At a node with more places, a request for a few cells is replayed in those alone.
const FEW_PLACES: usize = 64;

pub(crate) struct Coverage<'a> {
    pub node: &'a Node,
    pub now: Moment,
    pub steps: &'a [Step<'a>],
    /// Those with an id come first, sorted.
    places: Vec<(Place<'a>, Vec<Broadcast<'a>>)>,
    /// The result of [`ids_in_listed_cells`].
    in_listed: Option<Vec<Option<WarningId>>>,
}

impl<'a> Coverage<'a> {
    /// `steps` are those of [`Step::all`].
    pub fn of(node: &'a Node, steps: &'a [Step<'a>], warnings: &Warnings, now: Moment) -> Self {
        let mut places = Place::all(node, steps.iter().map(|step| step.request));
        if steps.iter().any(|step| step.had_foreign_cells) {
            places.iter_mut().for_each(|place| place.may_be_foreign = true);
        }
        let is_wide =
            |it: &&Step<'_>| it.request.write().is_some() && it.request.area.cells().is_none();
        let room = if places.len() > FEW_PLACES { 0 } else { steps.iter().filter(is_wide).count() };
        let mut replays = Vec::from_iter(places.into_iter().map(|place| Replay::new(place, room)));
        let unnamed = replays.len() - node.tais.len();
        let in_listed =
            (unnamed > node.cells.len()).then(|| ids_in_listed_cells(node, steps)).flatten();
        for step in steps {
            let is_wanted =
                step.request.write().is_some_and(|it| is_wanted(node, step, it, warnings));
            let skips_listed = in_listed.as_ref().is_some_and(|ids| !has(ids, &step.request.id));
            let take = |replay: &mut Replay<'a>| {
                if !(skips_listed && matches!(replay.place().cells, Cells::Listed(_))) {
                    replay.take(steps, step, is_wanted)
                }
            };
            let Some(cells) =
                step.request.area.cells().filter(|it| it.len().max(FEW_PLACES) < unnamed)
            else {
                replays.iter_mut().for_each(take);
                continue;
            };
            let find = |cgi: Cgi| {
                replays[..unnamed].binary_search_by_key(&Some(cgi), |it| it.place().cgi()).ok()
            };
            let cells = cells.iter().copied().chain(step.cells.iter().map(|named| named.cell));
            for index in sorted(cells.filter_map(find).chain(unnamed..replays.len())) {
                take(&mut replays[index]);
            }
        }
        let places = replays.into_iter().map(Replay::finish).collect();
        Self { node, now, steps, places, in_listed }
    }

    /// The same, for a reader of the broadcasts alone. Without steps it has no places.
    pub fn if_any(node: &'a Node, steps: &'a [Step<'a>], warnings: &Warnings, now: Moment) -> Self {
        match steps {
            [] => Self { node, now, steps, places: Vec::new(), in_listed: None },
            _ => Self::of(node, steps, warnings, now),
        }
    }

    /// The places of an id and serial, each with all of its warnings.
    pub fn places_for(
        &self,
        id: WarningId,
    ) -> impl Iterator<Item = &(Place<'a>, Vec<Broadcast<'a>>)> {
        let has_listed = self.in_listed.as_ref().is_none_or(|ids| has(ids, &Some(id)));
        self.places.iter().filter(move |it| has_listed || !matches!(it.0.cells, Cells::Listed(_)))
    }

    /// Every warning in every place.
    pub fn broadcasts(&self) -> impl Iterator<Item = (Place<'a>, &Broadcast<'a>)> {
        self.places.iter().flat_map(|(place, all)| all.iter().map(|it| (*place, it)))
    }

    /// A place without an id is shown as cell 0.
    pub fn in_place(&self, place: Place<'_>, it: &Broadcast<'_>) -> CellCoverage {
        let (now, state) = (self.now, it.state(place, self.now));
        let cause = match state {
            CellState::Failed => {
                let own = place.known().and_then(|cell| cell.failure);
                own.or(it.cause).or(Some(CellCause::NotScheduled))
            }
            CellState::Silent if !self.node.is_connected => Some(CellCause::EnbUnreachable),
            _ => None,
        };
        let (done, missed, is_reported) =
            (it.counts.done(now), it.counts.missed(now), it.counts.is_reported(now));
        let source = if is_reported { StatusSource::Reported } else { StatusSource::Derived };
        CellCoverage { cell: place.cgi().unwrap_or_default(), state, done, missed, source, cause }
    }

    /// How each warning in memory that is for the node stands there, by id and then by number.
    pub fn warnings(&self, warnings: &Warnings) -> Vec<NodeCoverage> {
        // The keys stand beside the broadcasts, which are too large to be read for each comparison.
        let mut parts = Vec::from_iter(self.broadcasts().map(|it| ((it.1.id, it.1.warning), it)));
        parts.sort_by_key(|(key, _)| *key);
        let (mut all, mut own) = (Vec::new(), Vec::new());
        for parts in parts.chunk_by(|one, next| one.0 == next.0) {
            own.clear();
            own.extend(parts.iter().map(|it| it.1).filter(|(place, it)| it.counts_for(*place)));
            let entry = own.first().and_then(|(_, it)| warnings.get(it.warning));
            all.extend(entry.map(|entry| self.sum_up(entry, &own)));
        }
        all
    }

    fn sum_up(&self, entry: &Entry, parts: &[(Place<'a>, &Broadcast<'a>)]) -> NodeCoverage {
        let (mut cells, mut unconfirmed_since_outage, mut confirmed_listed) =
            (Vec::new(), Vec::new(), Vec::new());
        let (mut rank, mut wanted_until, mut ended_by) = (0, Moment(0), None);
        let lists_cells = entry.writes.iter().any(|write| write.area.cells().is_some());
        for (place, it) in parts.iter().copied() {
            let mut state = it.state(place, self.now);
            // An answer names every cell that airs the warning, so the rest are mostly not there.
            if place.known().is_none() && it.heard == Heard::Failed && !cells.is_empty() {
                let is_added = it.last_write.is_some_and(|it| place.is_added_since(it.layout()));
                if !is_added || it.wanted_until() <= self.now {
                    continue;
                }
                state = CellState::Silent;
            }
            if let Some(cell) = place.known().filter(|_| it.is_meant) {
                cells.push(self.in_place(place, it));
                unconfirmed_since_outage
                    .extend((it.is_after_outage && state == CellState::Silent).then_some(cell.cgi));
                confirmed_listed.extend((lists_cells && it.named_at.is_some()).then_some(cell.cgi));
            }
            wanted_until = wanted_until.max(it.wanted_until());
            ended_by =
                ended_by.max(it.stopped_by.map(|by| (by.request.number, by.request.is_stop())));
            rank = rank.max(match state {
                CellState::Confirmed => 4,
                CellState::Silent => 2 + usize::from(it.heard == Heard::Pending),
                CellState::Stopped | CellState::Expired => usize::from(it.named_at.is_some()),
                CellState::Failed => 0,
            });
        }
        use EnbState::{Confirmed, Failed, Pending, Silent};
        let (state, is_wanted) =
            ([Failed, Confirmed, Silent, Pending, Confirmed][rank], self.now < wanted_until);
        let is_unsent = parts.iter().all(|(_, it)| it.heard == Heard::NotAsked);
        let Warning { id, number: warning, .. } = entry.warning;
        let was_confirmed = parts.iter().any(|(_, it)| it.named_at.is_some());
        let shown = EnbCoverage {
            id,
            warning,
            state,
            is_wanted,
            is_unsent,
            cells,
            unconfirmed_since_outage,
        };
        NodeCoverage { shown, wanted_until, ended_by, was_confirmed, confirmed_listed }
    }

    /// The cells that may air a warning of ours without having confirmed it, whether or not they are
    /// known to be in its area, and whether or not it is still in memory. Sorted.
    pub fn in_doubt(&self) -> Vec<(WarningId, Cgi)> {
        let is_in_doubt = |(place, it): &(Place<'a>, &Broadcast<'a>)| {
            it.warning != 0
                && it.may_be_on_air(self.now)
                && matches!(it.state(*place, self.now), CellState::Silent | CellState::Failed)
        };
        let found = self.broadcasts().filter(is_in_doubt);
        sorted(found.filter_map(|(place, it)| Some((it.id, place.cgi()?))))
    }

    /// The writes that may have been stopped as far as the clocks can tell, each with that Stop, where no
    /// other write is sure to want the same.
    pub fn unordered(&self) -> impl Iterator<Item = (&'a Request, &'a Request)> {
        let of_place = move |(place, all): &(Place<'a>, Vec<Broadcast<'a>>)| {
            let live =
                || all.iter().flat_map(|it| &it.wants).filter(|it| self.now < it.run().end());
            let pairs = live().filter_map(|it| Some((it.step.request, it.unordered?.request)));
            // A cell that has left a write's area still airs it.
            let left = all.iter().filter(|it| it.wants.is_empty()).flat_map(|it| &it.candidates);
            let left = left.filter(|it| self.now < it.wanted_until()).filter_map(|it| {
                Some((it.step.request, it.step.unordered_in(self.steps, *place)?.request))
            });
            let is_open = |(write, _): &(&Request, &Request)| {
                let is_same = |it: &&Want<'_>| {
                    it.step.request.id == write.id
                        && write.write().is_some_and(|own| own.has_same_text(it.write))
                };
                let mut same = live().filter(is_same);
                let is_as_wide =
                    |it: &Want<'_>| it.holds == Holds::Yes || it.step.request.covers(write);
                same.all(|it| it.unordered.is_some() || !it.stops.is_empty() || !is_as_wide(it))
            };
            Vec::from_iter(pairs.chain(left).filter(is_open))
        };
        let is_shared = self.steps.iter().any(|step| step.request.origin.is_some());
        self.places.iter().filter(move |_| is_shared).flat_map(of_place)
    }

    /// The places that have not confirmed a warning that is wanted there, and are not about to. One
    /// that the node has never named counts only if it has been sent that warning.
    pub fn lacking(&self) -> impl Iterator<Item = Place<'a>> {
        let lacks = |(place, it): &(Place<'a>, &Broadcast<'a>)| {
            let is_unconfirmed =
                it.state(*place, self.now) == CellState::Silent && it.heard != Heard::Pending;
            is_unconfirmed
                && it.counts_for(*place)
                && self.now < it.wanted_until()
                && (place.known().is_some() || self.node.cells.is_empty() && it.was_sent)
        };
        self.broadcasts().filter(lacks).map(|(place, _)| place)
    }
}

/// A cell that only requests have listed is a place for their ids and serials, and for those that end
/// others. For any other id it is one of the node's unnamed cells. `None` is every id.
fn ids_in_listed_cells(node: &Node, steps: &[Step<'_>]) -> Option<Vec<Option<WarningId>>> {
    let (own, mut ids) = (node.id.cells(), Vec::new());
    for request in steps.iter().map(|step| step.request) {
        let lists_one = request.area.cells_in(&own).iter().any(|it| node.cell(*it).is_none());
        match (lists_one, request.ends_others()) {
            (true, true) => return None,
            (false, false) => {}
            _ => ids.push(request.id),
        }
    }
    Some(sorted(ids))
}

/// A write that is only kept for other nodes is not wanted here. Nor is a reload once the node has
/// moved, since it was for the tracking areas of the write that it repeats.
fn is_wanted(node: &Node, step: &Step<'_>, write: &Write, warnings: &Warnings) -> bool {
    let entry = || warnings.get(write.warning);
    let is_by_tai = |entry: &Entry| {
        entry
            .writes
            .iter()
            .any(|it| it.position < step.request.position && !it.scope.tais().is_empty())
    };
    let is_left = matches!(step.request.scope, Scope::Node(_)) && step.layout() < node.layout();
    (!step.is_remote || write.replaces || entry().is_some())
        && !(is_left && entry().is_some_and(is_by_tai))
}

/// One warning at one node, with what the census needs of it.
pub(crate) struct NodeCoverage {
    pub shown: EnbCoverage,
    pub wanted_until: Moment,
    /// The last request that ended it here, and whether that was a Stop.
    pub ended_by: Option<(u64, bool)>,
    pub was_confirmed: bool,
    /// The cells that have confirmed it, if it lists any.
    pub confirmed_listed: Vec<Cgi>,
}

impl NodeCoverage {
    /// Whether the node counts in the warning's totals. One that has been removed still does for the
    /// warnings that had ended by then.
    pub fn is_counted(&self, node: &Node) -> bool {
        !node.is_removed || self.wanted_until <= node.since
    }

    /// Whether the node belongs in the warning's record.
    pub fn is_on_record(&self, node: &Node) -> bool {
        self.is_counted(node) || self.was_confirmed
    }
}
