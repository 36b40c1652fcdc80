//! What each request, answer and event does to the warnings of one place, taken in order.

use pwsgw_proto::{CellCause, WarningId};
use smallvec::SmallVec;

use crate::area::Holds;
use crate::coverage::broadcast::{Broadcast, Candidate, End, Heard, Want};
use crate::coverage::place::Place;
use crate::coverage::step::{Proof, Step};
use crate::coverage::stopping::{kill, stop};
use crate::deliveries::delivery::SlotState;
use crate::nodes::node::CellEvent;
use crate::request::{Action, Write};
use crate::schedule::Run;
use crate::time::Moment;

type Indices = SmallVec<[usize; 4]>;

pub(crate) struct Replay<'a> {
    place: Place<'a>,
    broadcasts: Vec<Broadcast<'a>>,
    /// Those that may be wanted or on air, sorted.
    running: SmallVec<[(WarningId, u32); 4]>,
    /// Those that are still to come.
    events: &'a [CellEvent],
    outages: &'a [u64],
}

impl<'a> Replay<'a> {
    pub fn new(place: Place<'a>) -> Self {
        let (events, outages) =
            (place.known().map_or(&[][..], |cell| &cell.events), &place.node.outages);
        Self { place, broadcasts: Vec::new(), running: SmallVec::new(), events, outages }
    }

    pub fn place(&self) -> Place<'a> {
        self.place
    }

    pub fn finish(mut self) -> (Place<'a>, Vec<Broadcast<'a>>) {
        self.catch_up(u64::MAX);
        (self.place, self.broadcasts)
    }

    /// `is_wanted` is false for a write that is only kept for other nodes.
    pub fn take(&mut self, step: &'a Step<'a>, proof: Proof, is_wanted: bool) {
        let request = step.request;
        self.catch_up(request.number);
        if request.ends_others() {
            let broadcasts = &self.broadcasts;
            self.running.retain(|(_, index)| {
                let it = &broadcasts[*index as usize];
                request.at < it.wanted_until() || it.may_be_on_air(request.at)
            });
        }
        match &request.action {
            Action::Write(write) => self.write(step, write, proof, is_wanted),
            Action::Stop | Action::StopAll => self.stop(step, proof),
            Action::Query => {}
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
        let may_be_known = warning != 0 && warning != step.request.number;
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
    fn catch_up(&mut self, request: u64) {
        while let Some(event) = self.events.split_first().filter(|(event, _)| event.after < request)
        {
            self.events = event.1;
            self.event(event.0);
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
            let has_more = it.candidates.iter().any(|it| it.has_more_after(event.at));
            match (event.id, event.cause) {
                (Some(_), None) => {}
                // Its last period may be over by the node's reckoning and not yet by ours.
                (Some(_), Some(CellCause::MessageNotExisting)) if !has_more => {}
                (Some(_), Some(CellCause::MessageNotExisting)) => {
                    it.wants.clear();
                    it.finish(event.at, End::NotFound);
                }
                _ if it.may_be_on_air(event.at) || event.at < it.wanted_until() => {
                    it.candidates.retain(|candidate| candidate.step.may_follow(event.at));
                    it.wants.iter().for_each(|want| it.counts.miss(want.run()));
                    let unheard = it.candidates.last().map(|it| heard_of(it.step));
                    it.fail(event.at, event.cause);
                    it.heard = unheard.unwrap_or(Heard::Failed);
                }
                _ => {}
            }
            event.broadcasts.into_iter().for_each(|count| it.counts.report(event.at, count));
        }
    }

    fn stop(&mut self, step: &'a Step<'a>, proof: Proof) {
        let (request, id) = (step.request, step.request.warning_id());
        let is_all = matches!(request.action, Action::StopAll);
        let is_settled = step.is_answered() && step.rivals.is_empty();
        if !is_all
            && !request.is_own
            && !step.is_remote
            && !is_settled
            && step.is_for(self.place) != Holds::No
        {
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
        for index in self.running((!is_all).then_some(id)) {
            let it = &mut self.broadcasts[index];
            let named = proof.named.filter(|_| proof.is_exact || it.id == id);
            if !request.is_own {
                stop(it, self.place, step, named.is_some() && proof.is_exact);
            }
            kill(it, self.place, step, Proof { named, ..proof });
            if it.wants.is_empty() && it.candidates.is_empty() {
                self.running.retain(|(_, other)| *other as usize != index);
            }
        }
    }

    fn write(&mut self, step: &'a Step<'a>, write: &'a Write, proof: Proof, is_wanted: bool) {
        let (request, place, id) = (step.request, self.place, step.request.warning_id());
        let (is_named, now) = (proof.named.is_some(), place.node.layout());
        let holds = if is_named { Holds::Yes } else { step.holds(place) };
        let is_left_out = proof.is_done && proof.is_exact && !is_named;
        let same = self.running(Some(id));
        let any = |is_it: &dyn Fn(&Broadcast<'a>) -> bool| {
            same.iter().any(|index| is_it(&self.broadcasts[*index]))
        };
        // A cell that airs this id and serial keeps its first schedule and text.
        let may_follow =
            step.may_be_overtaken || self.events.iter().any(|it| step.may_follow(it.at));
        let is_repeat =
            !may_follow && any(&|it| it.repeats_until.is_some_and(|it| step.done_by <= it));
        let may_be_repeat = any(&|it| it.candidates.iter().any(|it| it.has_more_after(request.at)));
        let has_begun = is_named && proof.is_exact && !may_be_repeat && !step.is_amid_rivals;
        // Where it is taken for a repeat, it is not wanted beyond the first schedule.
        let governs = |want: &Want<'_>| {
            let is_as_wide = want.holds == Holds::Yes || want.step.request.covers(request);
            is_as_wide && want.stops.is_empty() && want.run().has_more_after(request.at)
        };
        let is_governed = (is_repeat || is_left_out || !step.is_sent())
            && any(&|it| it.wants.iter().any(governs));

        if write.replaces {
            let is_asked_for = any(&|it| {
                it.wants.iter().any(|want| want.run().has_more_after(request.at))
                    || it
                        .candidates
                        .iter()
                        .any(|it| it.stopped_by.is_none() && it.has_more_after(request.at))
            });

            let may_begin = holds != Holds::No && !is_left_out && !is_repeat;
            let is_meant = !request.is_own && (has_begun || !is_asked_for && !write.is_faulty);
            self.replace(
                step,
                &same,
                is_meant,
                has_begun,
                may_begin,
                is_left_out && holds == Holds::Maybe,
            );
        }
        if step.is_spent {
            return;
        }
        let is_as_sent = step.layouts == (now..=now) || request.area.tais().is_none();
        let wanted = match place.is_meant_by(request, now) {
            _ if request.is_own || !is_wanted => Holds::No,
            Holds::Maybe if is_named && proof.is_exact && is_as_sent => Holds::Yes,
            holds => holds,
        };
        let is_new_want = wanted != Holds::No && !is_governed;
        let is_other_text = |it: &Broadcast<'a>| {
            it.is_sure()
                && it
                    .candidates
                    .iter()
                    .filter_map(Candidate::write)
                    .any(|it| !it.has_same_text(write))
        };
        let is_kept_out = is_repeat && self.any_of(&same, is_other_text);
        same.iter().for_each(|other| self.broadcasts[*other].note_matters_to(write.warning));
        if !is_new_want && (holds == Holds::No || is_kept_out) {
            return;
        }
        let index = self.enter(id, write.warning, step);
        let it = &mut self.broadcasts[index];
        it.is_meant |= wanted == Holds::Yes || holds == Holds::Yes;
        if is_new_want {
            it.wants.retain(|want| request.at < want.run().end());
            it.wants.push(Want { step, write, holds: wanted, stops: SmallVec::new() });
            it.rest_on(step);
            (it.stopped_by, it.end) = (None, None);
        }
        if holds == Holds::No || is_left_out || is_kept_out {
            if holds == Holds::Yes || holds == Holds::Maybe && !it.may_be_on_air(request.at) {
                // A node may leave out a cell that it has named before, and still air it there.
                it.candidates.retain(|candidate| candidate.is_named);
                it.last_write = Some(step);
                it.fail(step.slot.at, None);
            } else if holds == Holds::Maybe && is_left_out {
                it.candidates.iter_mut().for_each(|candidate| candidate.kills.push(step));
                it.rest_on(step);
            } else if !it.may_be_on_air(request.at) {
                it.heard = Heard::NotAsked;
            }
            it.counts.miss(write.run_from(request.at));
        } else if is_repeat && it.repeats_until.is_some() {
            it.last_write = Some(step);
        } else {
            self.put_on_air(index, &same, step, write, proof);
        }
    }

    fn any_of(&self, indices: &[usize], is_it: impl Fn(&Broadcast<'a>) -> bool) -> bool {
        indices.iter().any(|index| is_it(&self.broadcasts[*index]))
    }

    /// A write without the Concurrent indicator ends the other warnings where it begins.
    fn replace(
        &mut self,
        step: &'a Step<'a>,
        same: &[usize],
        is_meant: bool,
        has_begun: bool,
        may_begin: bool,
        is_left_out: bool,
    ) {
        for index in self.running(None).into_iter().filter(|index| !same.contains(index)) {
            let it = &mut self.broadcasts[index];
            if is_meant && it.warning != 0 {
                stop(it, self.place, step, has_begun);
            }
            let may_follow =
                |it: &Candidate<'_>| step.request.is_urgent() && it.step.may_be_overtaken;
            if has_begun && !it.candidates.iter().any(may_follow) {
                it.finish(step.slot.at, End::Replaced);
                it.rest_on(step);
            } else if may_begin && it.is_sure() {
                it.doubt();
                it.rest_on(step);
            }
            if is_left_out {
                it.candidates.iter_mut().for_each(|candidate| candidate.kills.push(step));
            }
            let spared = it.warning;
            for own in same.iter().filter(|_| !has_begun) {
                self.broadcasts[*own].note_matters_to(spared);
            }
        }
    }

    /// The cell may have begun a write. If the node names it, it airs that or one that it had.
    fn put_on_air(
        &mut self,
        index: usize,
        same: &[usize],
        step: &'a Step<'a>,
        write: &'a Write,
        proof: Proof,
    ) {
        let (request, is_named) = (step.request, proof.named.is_some());
        let own = write.run_from(request.at);
        let (mut first, mut may_go_on) = (own, false);
        let mut is_sure = is_named && (proof.is_exact || proof.is_alike);
        for other in same {
            let it = &mut self.broadcasts[*other];
            let mut has_other_text = false;
            for rival in it.candidates.iter_mut().filter(|it| it.has_more_after(request.at)) {
                let Some(theirs) = rival.write() else { continue };
                let is_same_text = theirs.has_same_text(write);
                // Requests on one association arrive in order, so the Kill came before this write.
                rival.is_superseded |=
                    is_named && rival.unanswered_kill.is_some_and(|it| it.may_precede(request));
                has_other_text |= !is_same_text;
                is_sure &= is_same_text || rival.is_superseded;
                may_go_on |= *other == index;
                let run = theirs.run_from(rival.step.request.at);
                first = if run.end() < first.end() { run } else { first };
            }
            if !is_named && it.is_sure() {
                let is_as_good = !has_other_text
                    && it
                        .candidates
                        .iter()
                        .filter_map(Candidate::write)
                        .all(|it| it.has_same_text(write));
                it.sure_until = if is_as_good { it.sure_until.min(own.end()) } else { Moment(0) };
                it.repeats_until =
                    it.repeats_until.filter(|_| is_as_good).map(|it| it.min(own.last()));
                it.rest_on(step);
            } else if *other != index
                && it.is_sure()
                && (has_other_text || !it.candidates.iter().any(|it| it.has_more_after(request.at)))
            {
                it.doubt();
                it.rest_on(step);
            }
        }
        let (it, candidate) =
            (&mut self.broadcasts[index], Candidate::new(step, is_named && proof.is_exact));
        let (last, area) = (candidate.last(), &request.area);
        // Of writes that keep coming, only those count that may end at another time or lie elsewhere.
        it.candidates.retain(|old| {
            let is_as_wide =
                is_named && proof.is_exact || !old.is_named && area.covers(&old.step.request.area);
            let is_outdone = is_as_wide && old.last() == last && old.step.layouts == step.layouts;
            !is_outdone && (!is_named || old.has_more_after(request.at))
        });
        let run: Option<Run> = candidate.run();
        it.candidates.push(candidate);
        (it.was_sent, it.end, it.last_write) = (true, None, Some(step));
        if is_named {
            run.into_iter().for_each(|run| it.counts.begin(run, may_go_on));
            if !may_go_on || !it.was_named {
                it.rest_on(step);
            }
            (it.was_named, it.is_after_outage, it.cause) = (true, false, None);
            it.heard = if is_sure { Heard::Confirmed } else { Heard::Silent };
            it.doubt();
            if is_sure {
                it.sure_until = first
                    .end()
                    .max(request.at + first.schedule.period().min(own.schedule.period()));
                it.repeats_until =
                    Some(first.last()).filter(|_| proof.is_exact && own.has_more_after(request.at));
            }
        } else if !it.is_sure() || it.sure_until <= request.at {
            it.heard = heard_of(step);
            if it.heard == Heard::Failed
                || self.place.known().is_some_and(|cell| cell.failure.is_some())
            {
                it.counts.miss(own);
            }
        }
    }
}

fn heard_of(step: &Step<'_>) -> Heard {
    match step.slot.state {
        SlotState::Pending => Heard::Pending,
        SlotState::Refused => Heard::Failed,
        _ => Heard::Silent,
    }
}
