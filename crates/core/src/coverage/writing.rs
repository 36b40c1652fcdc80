//! What a write does in one place: it is wanted at once, may be on air once it is sent, and is sure
//! to be once the node names the cell. A cell that airs its id and serial already keeps its first
//! schedule and text (TS 36.413 8.12.1.2).

use smallvec::SmallVec;

use crate::area::{Holds, Scope};
use crate::coverage::broadcast::{Broadcast, Candidate, End, Heard, Want};
use crate::coverage::place::Place;
use crate::coverage::proof::Proof;
use crate::coverage::step::Step;
use crate::coverage::stopping::stop;
use crate::request::{Request, Write};

/// What is not known of a write's order in one place.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    /// Something later may have ended the cell's warnings before it came.
    pub may_follow: bool,
    /// Something that went by another association may have ended it or kept it out.
    pub is_crossed: bool,
    /// A Stop or replacement that may have come before it or after.
    pub unordered: Option<&'a Step<'a>>,
}

pub(super) struct Writing<'a, 'b> {
    place: Place<'a>,
    step: &'a Step<'a>,
    write: &'a Write,
    proof: Proof,
    order: Order<'a>,
    /// The running broadcasts of its id and serial.
    same: &'b [usize],
    /// Whether its area held the place when the node carried it out.
    holds: Holds,
    /// The node has answered, and has not named the cell.
    is_left_out: bool,
    /// The cell is sure to have aired its id and serial already, or sure to have begun it.
    is_repeat: bool,
    has_begun: bool,
    /// It is a repeat, and the cell airs another text.
    is_kept_out: bool,
    /// It is taken for a repeat, so it is not wanted beyond the first schedule.
    is_governed: bool,
}

impl<'a, 'b> Writing<'a, 'b> {
    pub fn new(
        place: Place<'a>,
        (step, write): (&'a Step<'a>, &'a Write),
        proof: Proof,
        order: Order<'a>,
        same: &'b [usize],
        all: &[Broadcast<'a>],
    ) -> Self {
        let (request, is_named) = (step.request, proof.named.is_some());
        let earlier = || same.iter().map(|index| &all[*index]);
        let holds = if is_named { Holds::Yes } else { step.holds(place) };
        let is_left_out = proof.is_done && proof.is_exact && !is_named;
        let is_in_order = !order.may_follow && !order.is_crossed;
        let is_repeat = is_in_order && earlier().any(|it| Some(step.done_by) <= it.repeats_until);
        let may_be_repeat = earlier().any(|it| it.may_have_more_after(request.came().earliest));
        let is_first = !may_be_repeat && step.amid.is_none() && !order.is_crossed;
        let governs = |want: &Want<'_>| {
            let is_as_wide = want.holds == Holds::Yes || want.step.request.covers(request);
            // A write that names the node need not outlast its move.
            let is_left = matches!(want.step.request.scope, Scope::Node(_))
                && want.step.layout() < step.layout();
            let is_unstopped = want.stops.is_empty() && want.unordered.is_none();
            is_as_wide && !is_left && is_unstopped && want.run().has_more_after(request.at)
        };
        Self {
            place,
            step,
            write,
            proof,
            order,
            same,
            holds,
            is_left_out,
            is_repeat,
            has_begun: is_named && proof.is_exact && is_first,
            is_kept_out: is_repeat && earlier().any(|it| it.is_sure() && it.may_differ_from(write)),
            is_governed: (is_repeat || is_left_out || !step.is_sent())
                && earlier().any(|it| it.wants.iter().any(governs)),
        }
    }

    /// Without the Concurrent indicator, it ends the other `running` warnings where it begins.
    pub fn replace(&self, running: &[usize], all: &mut [Broadcast<'a>]) {
        let Self { step, has_begun, .. } = *self;
        let (request, at) = (step.request, step.request.at);
        // It replaces nothing where an earlier write has asked for the same id and serial.
        let asking = self.same.iter().map(|index| &all[*index]).flat_map(|it| {
            let wants = it.wants.iter().filter(|want| want.run().has_more_after(at));
            let candidates =
                it.candidates.iter().filter(|it| it.stopped_by.is_none() && it.has_more_after(at));
            wants.map(|it| it.step.request).chain(candidates.map(|it| it.step.request))
        });
        let is_earlier = |it: &Request| it.ends_others() || !it.is_unordered_with(request);
        let is_repeat =
            asking.map(|it| if is_earlier(it) { Holds::Yes } else { Holds::Maybe }).max();
        let is_meant =
            !request.is_own && (has_begun || is_repeat.is_none() && !self.write.is_faulty);
        let is_open = is_repeat == Some(Holds::Maybe) && self.wanted() != Holds::No;
        // Another member's copy of it may have come before a write that was under way, and made it a repeat.
        let may_follow = |Candidate { step: it, .. }: &Candidate<'_>| {
            request.is_urgent() && it.may_be_overtaken()
                || !it.crossing.is_empty() && at <= it.done_by
        };
        for index in running.iter().filter(|index| !self.same.contains(index)) {
            let it = &mut all[*index];
            if is_meant && it.warning != 0 {
                stop(it, self.place, step, has_begun);
            } else if is_open {
                it.wants.iter_mut().for_each(|want| want.unordered = Some(step));
                it.rest_on(step);
            }
            if has_begun && !it.candidates.iter().any(may_follow) {
                it.end_by(step, step.slot.at, End::Replaced);
                it.rest_on(step);
            } else if self.holds != Holds::No && !self.is_left_out && !self.is_repeat {
                it.doubt_for(step);
            }
            if self.is_left_out && self.holds == Holds::Maybe {
                it.note_outside(step);
            }
            let spared = it.warning;
            for own in self.same.iter().filter(|_| !has_begun) {
                all[*own].note_matters_to(spared);
            }
        }
    }

    /// Whether its sender wants it in the place as that is now.
    pub fn wanted(&self) -> Holds {
        let is_named = self.proof.named.is_some() && self.proof.is_exact;
        if self.step.request.is_own {
            Holds::No
        } else {
            self.step.is_now_for(self.place, is_named)
        }
    }

    /// Whether its warning needs a broadcast in the place.
    pub fn leaves_mark(&self, wanted: Holds) -> bool {
        wanted != Holds::No && !self.is_governed || self.holds != Holds::No && !self.is_kept_out
    }

    /// Enters it in the broadcast of its warning, which is at `index`.
    pub fn apply(&self, wanted: Holds, index: usize, all: &mut [Broadcast<'a>]) {
        if self.is_left_out && self.holds == Holds::Yes {
            for other in self.same.iter().filter(|other| **other != index) {
                self.rule_out(&mut all[*other]);
            }
        }
        let (&Self { step, write, holds, .. }, it) = (self, &mut all[index]);
        if wanted != Holds::No && !self.is_governed {
            it.wants.retain(|want| step.request.at < want.run().end());
            // After a Stop that has left nothing here, what came before it no longer matters,
            // unless it has borne on another warning.
            let is_final = |stop: &&Step<'_>| stop.is_final_in(self.place);
            if let Some(stop) = it.stopped_by.filter(is_final)
                && it.wants.is_empty()
                && it.candidates.is_empty()
                && it.matters_to.is_empty()
                && it.grounds.iter().all(|it| it.request.is_stop() || !it.request.ends_others())
            {
                it.grounds.retain(|ground| ground.request.position >= stop.request.position);
                (it.is_meant, it.was_sent, it.named_at) = (false, false, None);
            }
            let (stops, unordered) = (SmallVec::new(), self.order.unordered);
            it.wants.push(Want { step, write, holds: wanted, stops, unordered });
            it.rest_on(step);
            (it.stopped_by, it.end) = (None, None);
        }
        it.is_meant |= wanted == Holds::Yes || holds == Holds::Yes;
        if holds == Holds::No || self.is_left_out || self.is_kept_out {
            self.miss(it);
        } else if self.is_repeat && it.repeats_until.is_some() {
            it.last_write = Some(step);
        } else {
            self.put_on_air(index, all);
        }
    }

    /// A cell that aired its id and serial would have been named. But a node may leave out a cell that
    /// it has named before, and still air it there.
    fn rule_out(&self, it: &mut Broadcast<'a>) {
        let is_ruled_out = |it: &mut Candidate<'_>| !it.is_named && it.step.is_before(self.step);
        if !self.order.is_crossed && it.candidates.drain_filter(is_ruled_out).count() > 0 {
            it.rest_on(self.step);
        }
    }

    /// The cell has not begun it.
    fn miss(&self, it: &mut Broadcast<'a>) {
        let Self { step, holds, .. } = *self;
        let may_be_on_air = it.may_be_on_air(step.request.at);
        if holds == Holds::Yes || holds == Holds::Maybe && !may_be_on_air {
            self.rule_out(it);
            it.last_write = Some(step);
            it.fail(step.slot.at, None);
        } else if holds == Holds::Maybe && self.is_left_out {
            it.note_outside(step);
            it.rest_on(step);
        } else if !may_be_on_air {
            it.heard = Heard::NotAsked;
        }
        it.counts.miss(self.write.run_from(step.request.at));
    }

    /// The cell may have begun it. If the node names the cell, that airs it or one that it had.
    fn put_on_air(&self, index: usize, all: &mut [Broadcast<'a>]) {
        let Self { step, write, proof, .. } = *self;
        let (request, at, is_named) = (step.request, step.request.at, proof.named.is_some());
        // It is sure to be on air only as long as it would be had it come as early as it may have.
        let start = request.came().earliest;
        let (own, earliest) = (write.run_from(at), write.run_from(start));
        let (mut first, mut may_go_on) = (earliest, false);
        // What has crossed it has come before a write that is sure.
        let is_in_order = !self.order.is_crossed || all[index].sure_until > at;
        let mut is_sure = is_named && (proof.is_exact || proof.is_alike) && is_in_order;
        for other in self.same {
            let (it, mut has_other_text) = (&mut all[*other], false);
            for rival in it.candidates.iter_mut().filter(|it| it.has_more_after(start)) {
                let Some(theirs) = rival.write() else { continue };
                // Requests on one association arrive in order, so the Kill came before this write.
                rival.is_superseded |=
                    is_named && rival.unanswered_kill.is_some_and(|it| it.may_precede(request));
                has_other_text |= !theirs.has_same_text(write);
                is_sure &= theirs.has_same_text(write) || rival.is_superseded;
                may_go_on |= *other == index;
                let run = theirs.run_from(rival.step.request.came().earliest);
                first = if run.end() < first.end() { run } else { first };
            }
            if !is_named && it.is_sure() && !it.may_differ_from(write) {
                it.sure_until = it.sure_until.min(earliest.end());
                it.repeats_until = it.repeats_until.map(|it| it.min(earliest.last()));
                it.rest_on(step);
            } else if !is_named
                || *other != index && (has_other_text || !it.may_have_more_after(at))
            {
                it.doubt_for(step);
            }
        }
        let (it, mut candidate) =
            (&mut all[index], Candidate::new(step, is_named && proof.is_exact));
        if request.is_own {
            stop_resend(it, &mut candidate);
        }
        // Of writes that keep coming, only those count that may end at another time or lie elsewhere.
        it.candidates.retain(|old| {
            let is_as_wide =
                candidate.is_named || !old.is_named && request.area.covers(&old.step.request.area);
            let is_alike = old.last() == candidate.last() && old.step.layouts == step.layouts;
            !(is_as_wide && is_alike && old.step.is_before(step))
                && if is_named { old.has_more_after(start) } else { !old.is_over(start) }
        });
        it.candidates.push(candidate);
        (it.was_sent, it.end, it.last_write) = (true, None, Some(step));
        if is_named {
            // A cell that only another member has gets the CBC's copy a little later.
            let mut wants = it.wants.iter().map(|want| want.step);
            let is_copy = wants.any(|it| !it.is_sent() && request.is_copy_of(it.request));
            it.counts.excuse_from(if is_copy { at.earlier_by(own.schedule.period()) } else { at });
            if !step.is_answered() && !may_go_on {
                // Only a later try has been answered, so no broadcast before that is known.
                it.counts.miss(own);
            }
            it.counts.begin(write.run_from(proof.at), may_go_on);
            if !may_go_on || it.named_at.is_none() {
                it.rest_on(step);
            }
            it.named_at = it.named_at.or((proof.is_exact || proof.is_alike).then_some(proof.at));
            (it.is_after_outage, it.cause, it.cut_at) = (false, None, None);
            it.heard = if is_sure { Heard::Confirmed } else { Heard::Silent };
            it.doubt();
            if is_sure {
                let period = first.schedule.period().min(own.schedule.period());
                it.sure_until = first.end().max(start + period);
                it.repeats_until =
                    Some(first.last()).filter(|_| proof.is_exact && own.has_more_after(at));
            }
        } else if !it.is_sure() || it.sure_until <= at {
            it.heard = Heard::of(step);
            if it.heard == Heard::Failed || self.place.has_failed() {
                it.counts.miss(own);
            }
        }
    }
}

/// A resend is wanted no more than the write that it repeats. Its member cannot have known of a Stop that
/// another had only just taken.
fn stop_resend<'a>(it: &Broadcast<'a>, resend: &mut Candidate<'a>) {
    let request = resend.step.request;
    let is_unknown = |stop: &&Step<'_>| stop.request.run() != request.run();
    let wants = || it.wants.iter().filter(|want| request.at < want.run().end());
    if wants().next().is_none() {
        resend.stopped_by = it.stopped_by.filter(is_unknown);
        resend.stops.extend(resend.stopped_by);
    } else if wants().all(|want| !want.stops.is_empty()) {
        resend.stops.extend(wants().flat_map(|want| want.stops.iter().copied()).filter(is_unknown));
    }
}
