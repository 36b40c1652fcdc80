//! What each request, answer and event does to the warnings of one place, taken in order.

use std::iter::repeat;

use pwsgw_proto::{CellCause, WarningId};
use smallvec::SmallVec;

use crate::area::{Holds, has, sorted};
use crate::coverage::broadcast::{Broadcast, Candidate, End, Heard};
use crate::coverage::place::Place;
use crate::coverage::proof::Proof;
use crate::coverage::step::Step;
use crate::coverage::stopping::{kill, prove_stops, stop};
use crate::coverage::writing::{Order, Writing};
use crate::nodes::cell::{Cell, CellEvent};
use crate::request::{Action, COPIES_WITHIN, Write};
use crate::time::Position;

type Indices = SmallVec<[usize; 4]>;

pub(crate) struct Replay<'a> {
    place: Place<'a>,
    broadcasts: Vec<Broadcast<'a>>,
    /// Those that may be wanted or on air, sorted.
    running: SmallVec<[(WarningId, u32); 4]>,
    /// Those that are still to come.
    events: &'a [CellEvent],
    outages: &'a [Position],
}

impl<'a> Replay<'a> {
    /// `room` is how many broadcasts it is likely to have.
    pub fn new(place: Place<'a>, room: usize) -> Self {
        let (events, outages) =
            (place.known().map_or(&[][..], |cell| &cell.events), &place.node.outages);
        Self {
            place,
            broadcasts: Vec::with_capacity(room),
            running: SmallVec::new(),
            events,
            outages,
        }
    }

    pub fn place(&self) -> Place<'a> {
        self.place
    }

    pub fn finish(mut self) -> (Place<'a>, Vec<Broadcast<'a>>) {
        self.catch_up(Position::END);
        (self.place, self.broadcasts)
    }

    /// `is_wanted` is false for a write that is only kept for other nodes.
    pub fn take(&mut self, steps: &'a [Step<'a>], step: &'a Step<'a>, is_wanted: bool) {
        let (request, proof) = (step.request, step.proof(steps, self.place));
        self.catch_up(request.position);
        let is_over = |index: &usize| {
            let it = &self.broadcasts[*index];
            it.wanted_until() <= request.at && !it.may_be_on_air(request.came().earliest)
        };
        if request.ends_others() || request.write().is_some() {
            let running = self.running(request.id.filter(|_| !request.ends_others()));
            let over = sorted(running.into_iter().filter(is_over));
            if !over.is_empty() {
                self.running.retain(|(_, index)| !has(&over, &(*index as usize)));
            }
        }
        match &request.action {
            Action::Write(write) => self.write(steps, (step, write), proof, is_wanted),
            Action::Stop | Action::StopAll => self.stop(steps, step, proof),
            Action::Query | Action::Probe => {}
        }
    }

    /// The running broadcasts of one id, or of all.
    fn running(&self, id: Option<WarningId>) -> Indices {
        let first = id.map_or(0, |id| self.running.partition_point(|(other, _)| *other < id));
        let rest =
            self.running[first..].iter().take_while(|(other, _)| id.is_none_or(|id| id == *other));
        rest.map(|(_, index)| *index as usize).collect()
    }

    /// The broadcast of a warning, which is made if need be.
    fn enter(&mut self, id: WarningId, warning: u64, step: &'a Step<'a>) -> usize {
        // Another member may have taken an earlier write of it than the one whose number it has.
        let may_be_known =
            warning != 0 && (warning != step.request.number || !self.running(Some(id)).is_empty());
        let known =
            may_be_known.then(|| self.broadcasts.iter().rposition(|it| it.warning == warning));
        let index = known.flatten().unwrap_or_else(|| {
            self.broadcasts.push(Broadcast { id, warning, ..Broadcast::default() });
            self.broadcasts.len() - 1
        });
        if let Err(place) = self.running.binary_search(&(id, index as u32)) {
            self.running.insert(place, (id, index as u32));
            self.broadcasts[index].rest_on(step);
        }
        index
    }

    /// Takes the events and outages that came before a request.
    fn catch_up(&mut self, request: Position) {
        while let Some(event) = self.events.split_first().filter(|(event, _)| event.after < request)
        {
            self.events = event.1;
            if !self.place.known().is_some_and(|cell| cell.repeats(event.0)) {
                self.event(event.0);
            }
        }
        let passed = self.outages.partition_point(|after| *after < request);
        for index in if passed > 0 { self.running(None) } else { Indices::new() } {
            let it = &mut self.broadcasts[index];
            it.is_after_outage |= it.is_sure();
            it.doubt();
        }
        self.outages = &self.outages[passed..];
    }

    fn event(&mut self, event: &CellEvent) {
        for index in self.running(event.id) {
            let it = &mut self.broadcasts[index];
            let has_more = it.may_have_more_after(event.at);
            match (event.id, event.cause) {
                (Some(_), None) => {}
                // Its last period may be over by the node's reckoning and not yet by ours.
                (Some(_), Some(CellCause::MessageNotExisting)) if !has_more => {}
                (Some(_), Some(CellCause::MessageNotExisting)) => {
                    it.wants.clear();
                    it.finish(event.at, End::NotFound);
                }
                _ if it.may_be_on_air(event.at) || event.at < it.wanted_until() => {
                    // The news may have waited on its association, so what another member has sent may
                    // be on air all the same.
                    let is_apart = |it: &Candidate<'_>| {
                        it.write().is_some() && it.step.request.run() != event.run
                    };
                    let may_follow = |it: &&Candidate<'_>| it.step.may_follow_event(event);
                    it.candidates
                        .retain(|candidate| is_apart(candidate) || may_follow(&&*candidate));
                    it.wants.iter().for_each(|want| it.counts.miss(want.run()));
                    let unheard =
                        it.candidates.iter().rfind(may_follow).map(|it| Heard::of(it.step));
                    it.fail(event.at, event.cause);
                    it.heard = unheard.unwrap_or(Heard::Failed);
                }
                _ => {}
            }
            event.broadcasts.into_iter().for_each(|count| it.counts.report(event.at, count));
        }
    }

    fn stop(&mut self, steps: &'a [Step<'a>], step: &'a Step<'a>, proof: Proof) {
        let (request, id) = (step.request, step.request.warning_id());
        let is_all = matches!(request.action, Action::StopAll);
        let is_copy = |it: &Step<'_>| {
            it.request.run() != request.run()
                && (it.request.is_stop() && it.request.id == request.id)
                && it.request.area.covers(&request.area)
                && it.is_done_here(self.place.node)
                && request.at < it.crash_after.min(it.slot.at + COPIES_WITHIN)
        };
        let is_shared = request.origin.is_some() || !self.place.node.links.is_empty();
        let is_done = step.is_answered() && step.rivals.is_empty();
        let is_missed = !is_all
            && !request.is_own
            && !step.is_remote
            && !step.is_spent
            && !is_done
            && step.is_for(self.place) != Holds::No;
        if is_missed
            && is_shared
            && let Some(copy) = steps.iter().find(|it| is_copy(it))
        {
            // The copy must stay in the journal for as long as this does.
            let index = self.enter(id, 0, step);
            self.broadcasts[index].rest_on(copy);
        } else if is_missed {
            let index = self.enter(id, 0, step);
            let mut foreign = Candidate::new(step, false);
            foreign.stopped_by = Some(step);
            // A Stop that is repeated stands for the earlier ones.
            for earlier in self.running(Some(id)) {
                let is_covered = |it: &Candidate<'_>| {
                    request.area.covers(&it.step.request.area) && it.step.layout() == step.layout()
                };
                let it = &mut self.broadcasts[earlier];
                if it.candidates.drain_filter(|it| it.write().is_none() && is_covered(it)).count()
                    > 0
                {
                    it.rest_on(step);
                }
            }
            self.broadcasts[index].candidates.push(foreign);
        }
        let is_write = |it: &&Step<'_>| it.request.id == request.id && it.request.write().is_some();
        let sent = || steps.iter().filter(is_write).filter(|it| it.is_sent());
        let is_alone = !step.crossing.is_empty() && proof.is_exact && sent().count() == 1;
        for index in self.running((!is_all).then_some(id)) {
            let it = &mut self.broadcasts[index];
            let named = proof.named.filter(|_| proof.is_exact || it.id == id);
            if !request.is_own {
                stop(it, self.place, step, named.is_some() && proof.is_exact);
            } else if named.is_some() && proof.is_exact {
                prove_stops(it, self.place, step);
            }
            kill(it, self.place, step, Proof { named, is_alone, ..proof });
            if it.wants.is_empty() && it.candidates.is_empty() {
                self.running.retain(|(_, other)| *other as usize != index);
            }
        }
    }

    /// Whether something that went by another association may have ended a write or kept it out.
    fn is_crossed(&self, steps: &[Step<'_>], step: &Step<'_>) -> bool {
        let may_end = |(cell, event): (&Cell, &CellEvent)| {
            event.run != step.request.run()
                && event.after < step.request.position
                && step.request.came().earliest <= event.heard
                && (event.id.is_none() || event.id == step.request.id && event.cause.is_some())
                && !cell.repeats(event)
        };
        let mut events = self.place.known().into_iter().flat_map(|it| repeat(it).zip(&it.events));
        step.crossing.iter().any(|it| steps[*it].holds(self.place) != Holds::No)
            || events.any(may_end)
    }

    fn write(
        &mut self,
        steps: &'a [Step<'a>],
        (step, write): (&'a Step<'a>, &'a Write),
        proof: Proof,
        is_wanted: bool,
    ) {
        let id = step.request.warning_id();
        let (same, all) = (self.running(Some(id)), &self.broadcasts);
        let may_follow =
            step.may_be_overtaken() || self.events.iter().any(|it| step.may_follow_event(it));
        let unordered = step.unordered_in(steps, self.place);
        let order = Order { may_follow, is_crossed: self.is_crossed(steps, step), unordered };
        let writing = Writing::new(self.place, (step, write), proof, order, &same, all);
        if write.replaces {
            writing.replace(&self.running(None), &mut self.broadcasts);
        }
        if step.is_spent {
            return;
        }
        same.iter().for_each(|other| self.broadcasts[*other].note_matters_to(write.warning));
        let wanted = if is_wanted { writing.wanted() } else { Holds::No };
        if writing.leaves_mark(wanted) {
            let index = self.enter(id, write.warning, step);
            writing.apply(wanted, index, &mut self.broadcasts);
        }
    }
}
