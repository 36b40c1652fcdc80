//! A node's requests in the order in which they were sent, as far as that is known.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use pwsgw_proto::{Cgi, ReportedCell};
use smallvec::SmallVec;

use crate::area::{Holds, sorted};
use crate::coverage::place::Place;
use crate::deliveries::Deliveries;
use crate::deliveries::delivery::{ANSWERED_WITHIN, Slot, SlotState};
use crate::journal::{Journal, Marks};
use crate::nodes::cell::CellEvent;
use crate::nodes::node::Node;
use crate::request::{Priority, Request};
use crate::time::Moment;

/// Where more requests than this compete for answers, they are taken to be answered in order.
const MOST_RIVALS: usize = 64;

/// One request at one node.
pub(crate) struct Step<'a> {
    pub request: &'a Request,
    pub slot: Slot,
    pub cells: &'a [ReportedCell],
    /// The layouts under which the node may have carried it out.
    pub layouts: RangeInclusive<usize>,
    /// It is from before the node's time, or has been found not to matter there. So it bears on
    /// what is wanted and on nothing else.
    pub is_remote: bool,
    pub is_spent: bool,
    /// The steps whose answers cannot be told from its own, by their place among all.
    pub rivals: Vec<usize>,
    /// The latest time at which the node can have carried it out.
    pub done_by: Moment,
    /// From then on, the node may have been sent a write that a crash has hidden.
    pub crash_after: Moment,
    /// The next replacing write of higher priority, if that may have reached the node before it.
    pub overtaken_by: Option<usize>,
    /// One of the rivals for its id and serial, of which it is not known which came before it.
    pub amid: Option<usize>,
    /// It is an unanswered write whose copy of a long list had cells outside the node's id. The node may
    /// air those, though they have since found an owner or the settings have changed.
    pub had_foreign_cells: bool,
    /// It may end such a write.
    pub ends_foreign_cells: bool,
    /// The other members' requests that bear on it, and that the node may have carried out before it
    /// or after.
    pub crossing: Vec<usize>,
    /// Of a CBC's write, the Stops and replacements that may have come before it or after.
    pub unordered: Vec<usize>,
}

/// The slot of a node that has none in a delivery. After a crash, any target may have been sent it,
/// and under TAIs that the crash has taken from its record. Another member names all its targets.
pub(crate) fn missing_slot(request: &Request, node: &Node, marks: Marks, is_kept: bool) -> Slot {
    let is_target = || {
        request.origin.map_or(node.is_of_group(None), |_| !is_kept)
            && request.scope.reaches(node.id, node.tais_in(node.layout_of(request.position)))
    };
    match marks.crash.filter(|(last, _)| request.number <= *last && is_target()) {
        Some((_, start)) => Slot::new(node.id, SlotState::Lost, start).moved(),
        None => Slot::new(node.id, SlotState::Unsent, request.at),
    }
}

impl<'a> Step<'a> {
    pub fn all(node: &'a Node, journal: &'a Journal, deliveries: &'a Deliveries) -> Vec<Self> {
        Self::link(Self::unlinked(node, journal, deliveries))
    }

    /// The same before they refer to one another by their places.
    pub fn unlinked(node: &'a Node, journal: &'a Journal, deliveries: &'a Deliveries) -> Vec<Self> {
        let step = |request: &'a Request| {
            let (found, layout) =
                (deliveries.with_slot(request.number, node.id), node.layout_of(request.position));
            let delivery = found.map(|(delivery, _)| delivery);
            let own = found.and_then(|(it, slot)| slot.map(|slot| (*slot, it.cells(slot))));
            let is_folded = delivery.is_some_and(|it| node.known < it.folded);
            // Where the clocks leave it open, the request's own member may hold the node to it.
            let blur = request.origin.map(|it| it.came.latest.into());
            let is_earlier = request.position.max(blur.unwrap_or_default()) <= node.known_after;
            let is_remote =
                own.map_or(is_folded || is_earlier, |own| own.0.state == SlotState::Folded);
            let own = own.filter(|_| !is_remote);
            let reaches = |layout| request.scope.reaches(node.id, node.tais_in(layout));
            let (slot, cells) = match own {
                Some(own) => own,
                None if !(0..=node.layout()).any(reaches) => return None,
                None if request.is_for_its_group() && !node.is_of_group(request.group()) => {
                    return None;
                }
                None if is_remote => (Slot::new(node.id, SlotState::Unsent, request.at), &[][..]),
                None => (missing_slot(request, node, journal.marks, found.is_some()), &[][..]),
            };
            let is_open = slot.is_open();
            let may_move = is_open || slot.has_moved;
            let layouts = layout..=if may_move { node.layout() } else { layout };
            let done_by = if is_open { slot.at + ANSWERED_WITHIN } else { slot.at };
            let (is_spent, rivals) = (delivery.is_some_and(|it| it.is_spent), Vec::new());
            let is_long =
                request.area.cells().is_some() && (slot.is_trimmed || request.area.is_long());
            let had_foreign_cells = is_long
                && request.write().is_some()
                && !slot.has_only_own
                && !matches!(slot.state, SlotState::Unsent | SlotState::Answered)
                && (own.is_some() || delivery.is_none());
            Some(Self {
                request,
                slot,
                cells,
                layouts,
                is_remote,
                is_spent,
                rivals,
                done_by,
                crash_after: if request.is_stop() {
                    journal.crash_after(request)
                } else {
                    Moment::NEVER
                },
                overtaken_by: None,
                amid: None,
                had_foreign_cells,
                ends_foreign_cells: false,
                crossing: Vec::new(),
                unordered: Vec::new(),
            })
        };
        let lists = journal.lists_for(node.id, node.all_tais());
        let mut requests = SmallVec::<[_; 8]>::new();
        lists.for_each(|list| requests.extend(list.iter().map(|it| (it.position, &**it))));
        requests.sort_by_key(|(position, _)| *position);
        requests.dedup_by_key(|(_, request)| request.number);
        let mut steps = Vec::with_capacity(requests.len());
        steps.extend(requests.into_iter().filter_map(|(_, request)| step(request)));
        steps
    }

    pub fn link(mut steps: Vec<Self>) -> Vec<Self> {
        Self::find_rivals(&mut steps);
        Self::find_overtakers(&mut steps);
        if steps.iter().any(|step| step.request.origin.is_some()) {
            Self::find_crossings(&mut steps);
        }
        let mut ids = BTreeSet::new();
        for step in &mut steps {
            let request = step.request;
            step.ends_foreign_cells = match request.ends_others() {
                true => !ids.is_empty(),
                false => request.is_stop() && ids.contains(&request.id),
            };
            ids.extend(step.had_foreign_cells.then_some(request.id));
        }
        steps
    }

    /// Each member has an association of its own with the node, and nothing orders one against another.
    fn find_crossings(steps: &mut [Self]) {
        let by_id = sorted((0..).zip(&*steps).map(|(place, step)| (step.request.id, place)));
        let ending = Vec::from_iter((0..steps.len()).filter(|it| steps[*it].request.ends_others()));
        for of_id in by_id.chunk_by(|one, next| one.0 == next.0) {
            for &(id, place) in of_id {
                let (own, mut crossing, mut unordered) = (&steps[place], Vec::new(), Vec::new());
                let Some(write) = own.request.write() else { continue };
                let ending = ending.iter().copied().filter(|it| steps[*it].request.id != id);
                for index in of_id.iter().map(|it| it.1).chain(ending) {
                    let other = &steps[index];
                    let ends = other.request.ends(own.request.warning_id());
                    let differs =
                        other.request.write().is_some_and(|it| it.template != write.template);
                    let is_apart = own.is_before(other) || other.is_before(own);
                    crossing.extend(((ends || differs) && !is_apart).then_some(index));
                    let is_unordered = ends && own.request.is_unordered_with(other.request);
                    unordered.extend(is_unordered.then_some(index));
                }
                for other in crossing.iter().copied() {
                    let other = &mut steps[other];
                    other.crossing.extend(other.request.is_stop().then_some(place));
                }
                (steps[place].crossing, steps[place].unordered) = (crossing, unordered);
            }
        }
    }

    fn find_overtakers(steps: &mut [Self]) {
        // For each priority, the next replacing write that has a higher one.
        let mut next: [Option<(usize, Moment)>; Priority::COUNT] = Default::default();
        for (place, step) in steps.iter_mut().enumerate().rev().filter(|it| it.1.is_sent()) {
            let (request, priority) = (step.request, step.request.priority() as usize);
            if request.ends_others() {
                next[..priority].fill(Some((place, request.at)));
            } else {
                step.overtaken_by =
                    next[priority].filter(|it| step.may_follow(it.1)).map(|it| it.0);
            }
        }
    }

    fn find_rivals(steps: &mut [Self]) {
        let range_of = |step: &Self| step.slot.rivals(step.request.number);
        let kind = |step: &Self| (step.request.run(), step.request.subject());
        let ranges = steps.iter().filter_map(|it| Some((kind(it), range_of(it)?.into_inner())));
        let mut ranges = Vec::from_iter(ranges);
        if ranges.is_empty() {
            return;
        }
        ranges.sort_unstable();
        ranges.dedup_by(|(subject, (first, last)), (earlier, (_, end))| {
            let overlaps = subject == earlier && first <= end;
            *end = if overlaps { *last.max(end) } else { *end };
            overlaps
        });
        let by_number = sorted((0..).zip(&*steps).map(|(place, it)| (it.request.number, place)));
        for ((run, subject), (first, last)) in ranges {
            let is_rival = |step: &Self| {
                kind(step) == (run, subject)
                    && step.is_sent()
                    && (!step.is_answered() || range_of(step).is_some())
            };
            let start = by_number.partition_point(|(number, _)| *number < first);
            let within = by_number[start..].iter().take_while(|it| it.0 <= last).map(|it| it.1);
            let rivals: Vec<usize> = within.filter(|place| is_rival(&steps[*place])).collect();
            if let [first, .., last] = rivals[..]
                && rivals.len() <= MOST_RIVALS
            {
                let others =
                    steps[first..last].iter_mut().filter(|it| it.request.subject() != subject);
                others.filter(|it| it.request.id == subject.1).for_each(|it| it.amid = Some(first));
                let done_by =
                    rivals.iter().map(|place| steps[*place].done_by).max().unwrap_or_default();
                for place in &rivals {
                    (steps[*place].rivals, steps[*place].done_by) = (rivals.clone(), done_by);
                }
            }
        }
    }

    pub fn layout(&self) -> usize {
        *self.layouts.start()
    }

    pub fn is_sent(&self) -> bool {
        self.slot.state != SlotState::Unsent
    }

    pub fn is_answered(&self) -> bool {
        self.slot.state == SlotState::Answered
    }

    pub fn may_be_overtaken(&self) -> bool {
        self.slot.was_overtaken || self.overtaken_by.is_some()
    }

    /// Whether the node may have carried it out after something else that it did by `time`.
    pub fn may_follow(&self, time: Moment) -> bool {
        let is_in_order = self.is_answered() && !self.slot.was_overtaken && self.rivals.is_empty();
        !is_in_order && time <= self.done_by
    }

    /// The same for what the node has told of a cell, here or to another member.
    pub fn may_follow_event(&self, event: &CellEvent) -> bool {
        match self.request.run() == event.run {
            true => self.may_follow(event.at),
            false => event.at <= self.surely_done_by(),
        }
    }

    /// The latest time at which the node can have carried it out, whatever its member's clock was.
    pub fn surely_done_by(&self) -> Moment {
        self.done_by + self.request.came().latest.since(self.request.at)
    }

    /// Whether the node cannot have carried it out after a later request. Of one member's requests, this
    /// is true unless one has overtaken.
    pub fn is_before(&self, later: &Self) -> bool {
        self.request.run() == later.request.run()
            || !self.is_sent()
            || self.surely_done_by() < later.request.came().earliest
    }

    /// A Stop or replacement for a place that may have come before this write or after.
    pub fn unordered_in<'b>(&self, steps: &'b [Self], place: Place<'_>) -> Option<&'b Self> {
        let mut unordered = self.unordered.iter().map(|it| &steps[*it]);
        unordered.find(|it| it.is_now_for(place, false) != Holds::No)
    }

    /// Whether it went before a later request on the same association, and was not refused.
    pub fn may_precede(&self, later: &Request) -> bool {
        let is_guessed = self.slot.state == SlotState::Lost && self.slot.has_moved;
        self.is_sent()
            && !is_guessed
            && self.request.run() == later.run()
            && self.slot.state != SlotState::Refused
            && later.at < self.done_by
    }

    /// Whether its area may hold a place when the node carries it out.
    pub fn holds(&self, place: Place<'_>) -> Holds {
        let place =
            Place { may_be_foreign: self.had_foreign_cells || self.ends_foreign_cells, ..place };
        match self.is_sent() {
            true => place.is_in_during(&self.request.area, self.layouts.clone()),
            false => Holds::No,
        }
    }

    /// Whether its sender meant it for a place. A node that moved while it was away may have done
    /// so before the request came, or after.
    pub fn is_for(&self, place: Place<'_>) -> Holds {
        let place = Place { may_be_foreign: self.ends_foreign_cells, ..place };
        let moved = place.node.moves.get(self.layout()).and_then(|moved| moved.away_since);
        let next = self.layout()
            + usize::from(
                moved.is_some_and(|since| since <= self.request.at) && !self.is_answered(),
            );
        place.is_meant_by(self.request, self.layout()).max(place.is_meant_by(self.request, next))
    }

    /// Whether it is for a place as that is now. That the node has named the cell settles it, unless
    /// the area's TAIs may hold other cells by now.
    pub fn is_now_for(&self, place: Place<'_>, is_named: bool) -> Holds {
        let place = Place { may_be_foreign: self.ends_foreign_cells, ..place };
        let now = place.node.layout();
        let is_as_sent = self.layouts == (now..=now) || self.request.area.tais().is_none();
        match place.is_meant_by(self.request, now) {
            Holds::Maybe if is_named && is_as_sent => Holds::Yes,
            holds => holds,
        }
    }

    /// Whether it is a Stop that the node is sure to have carried out in a place as that is now.
    pub fn is_final_in(&self, place: Place<'_>) -> bool {
        let is_named = self.count_of(place.cgi()).is_some();
        self.request.is_stop()
            && self.is_done_here(place.node)
            && self.is_now_for(place, is_named) == Holds::Yes
    }

    /// Whether the node is sure to have carried it out under its present TAIs.
    pub fn is_done_here(&self, node: &Node) -> bool {
        self.is_answered() && self.rivals.is_empty() && self.layout() == node.layout()
    }

    pub fn count_of(&self, cell: Option<Cgi>) -> Option<u16> {
        let place = self.cells.binary_search_by_key(&cell?, |named| named.cell).ok()?;
        Some(self.cells[place].broadcasts)
    }
}
