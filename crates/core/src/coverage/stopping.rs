//! What a Stop does to one broadcast: it ends what is wanted at once, and what may be on air only
//! as far as the node's answer goes.

use crate::area::{Area, Holds, Scope};
use crate::coverage::broadcast::{Broadcast, Candidate, End, Steps, Want};
use crate::coverage::place::Place;
use crate::coverage::proof::Proof;
use crate::coverage::step::Step;
use crate::request::Action;
use crate::schedule::Run;

/// Takes a CBC's Stop or replacement out of what is wanted. `is_named` says that the node has
/// carried it out in this cell.
pub(crate) fn stop<'a>(
    it: &mut Broadcast<'a>,
    place: Place<'_>,
    step: &'a Step<'a>,
    is_named: bool,
) {
    let (request, now) = (step.request, place.node.layout());
    let (mut is_touched, wants) = (false, it.wants.len());
    // Whether it ends a write. Each is noted, since several that only may can be sure together.
    let mut ends = |holds: Holds, area: &Area, stops: &mut Steps<'a>, layout: usize| {
        if holds != Holds::No {
            stops.retain(|earlier| !request.covers(earlier.request));
            stops.push(step);
        }
        let areas = stops.iter().map(|stop| &stop.request.area);
        is_touched |= holds != Holds::No;
        holds == Holds::Yes || holds == Holds::Maybe && place.is_covered(area, areas, layout)
    };
    let holds_now = step.is_now_for(place, is_named);
    let is_routed = |layout| request.scope.reaches(place.node.id, place.node.tais_in(layout));
    it.wants.retain(|Want { step: write, write: own, stops, .. }| {
        if request.is_unordered_with(write.request) {
            return true;
        }
        // A write that names the node stays wanted when that moves, so the Stop follows it.
        let is_followed = matches!(write.request.scope, Scope::Node(_))
            && request.is_stop()
            && write.layout() < step.layout()
            && is_routed(write.layout());
        let held = if is_followed { place.is_in(&request.area, write.layout()) } else { Holds::No };
        let layout = if held > holds_now { write.layout() } else { now };
        own.run_from(write.request.at).end() <= request.at
            || !ends(holds_now.max(held), &write.request.area, stops, layout)
    });
    let mut is_taken = it.wants.len() < wants;
    let holds = if is_named { Holds::Yes } else { step.is_for(place) };
    let is_earlier = |it: &&mut Candidate<'_>| {
        !it.is_over(request.at)
            && (it.write().is_none() || !request.is_unordered_with(it.step.request))
    };
    for candidate in it.candidates.iter_mut().filter(is_earlier) {
        // A Stop also reaches the cells that got the warning in its TAIs and have since moved.
        let (write, then) = (candidate.step, candidate.step.layout());
        let follows = request.is_stop()
            && then < step.layout()
            && (is_routed(then) || is_routed(step.layout()));
        let held = if follows { place.is_in(&request.area, then) } else { Holds::No };
        let is_elsewhere =
            then < step.layout() && held == Holds::No && write.request.area.tais().is_some();
        let area = if is_elsewhere { &Area::default() } else { &write.request.area };
        let layout = if held == Holds::No { step.layout() } else { then };
        if !step.is_remote && ends(holds.max(held), area, &mut candidate.stops, layout) {
            is_taken |= candidate.stopped_by.is_none();
            candidate.stopped_by.get_or_insert(step);
        }
    }
    if is_touched {
        it.rest_on(step);
    }
    if is_taken {
        it.stopped_by = Some(step);
        if it.wants.is_empty() && it.candidates.is_empty() {
            it.counts.end(request.at);
        }
    }
}

/// The node has named the cell for a Kill of our own. So the cell is in the area of each Stop that
/// covers that Kill's, though we could not tell when the Stop came.
pub(crate) fn prove_stops<'a>(it: &mut Broadcast<'a>, place: Place<'_>, kill: &Step<'_>) {
    let is_proved = |stop: &&Step<'_>| {
        stop.request.is_stop()
            && stop.request.area.covers(&kill.request.area)
            && stop.is_now_for(place, false) != Holds::No
            && kill.is_now_for(place, true) == Holds::Yes
    };
    let stopped_by = &mut it.stopped_by;
    it.wants.retain(|want| {
        let stop = want.stops.iter().copied().find(is_proved);
        *stopped_by = stop.or(*stopped_by);
        stop.is_none()
    });
}

/// Takes a Kill out of what may be on air.
pub(crate) fn kill<'a>(it: &mut Broadcast<'a>, place: Place<'_>, step: &'a Step<'a>, proof: Proof) {
    let (at, holds) = (proof.at, step.holds(place));
    let is_running = it.may_be_on_air(step.request.at);
    // Of two members' Kills that cross, the later may have found it on air.
    let is_found = proof.named.is_some() && it.end == Some(End::NotFound);
    let is_running = is_running || is_found && step.request.came().earliest <= it.ended_at;
    if !is_running || holds == Holds::No && proof.named.is_none() {
        return;
    }
    if let Some(count) = proof.named {
        // A Kill-all names a cell for any warning, and has no counts. A count of 0 is unknown.
        let is_by_id = matches!(step.request.action, Action::Stop);
        if let Some(run) = it
            .candidates
            .first()
            .and_then(Candidate::run)
            .filter(|_| is_by_id && it.counts.run().is_none())
        {
            it.counts.begin(run, false);
        }
        // If nothing else can have put it on air, that write has come first.
        match is_by_id && proof.is_alone {
            true => it.finish(at, End::Cancelled),
            false => it.end_by(step, at, End::Cancelled),
        }
        if is_by_id && count > 0 {
            it.counts.report_at_kill(at, count);
        }
        return it.rest_on(step);
    }
    if !proof.is_done {
        let held =
            it.candidates.iter_mut().filter(|_| holds == Holds::Yes && !proof.may_be_refused);
        held.for_each(|candidate| candidate.unanswered_kill = Some(step));
        return it.doubt_for(step);
    }
    let (before, mut is_in_doubt) = (it.candidates.len(), proof.is_inferred);
    it.candidates.retain(|candidate| {
        if !candidate.step.is_before(step) && candidate.write().is_some() {
            is_in_doubt = true;
            return true;
        }
        candidate.kills.push(step);
        // A TAI names the same cells only under one layout.
        let is_alike = |other: &Step<'_>| {
            other.request.area.tais().is_none() || other.layouts == (step.layout()..=step.layout())
        };
        let kills = candidate.kills.iter().filter(|kill| is_alike(kill));
        let area =
            if is_alike(candidate.step) { &candidate.step.request.area } else { &Area::default() };
        let is_held = holds == Holds::Yes
            || place.is_covered(area, kills.map(|it| &it.request.area), step.layout());
        // A cell that aired it and is missing from the list is unknown, until it is asked by name.
        let was_airing = |run: Run| run.has_more_after(at);
        let sure_run = candidate.write().map(|write| write.run_from(candidate.step.request.at));
        candidate.is_left_out =
            is_held && proof.is_left_out && candidate.is_named && sure_run.is_some_and(was_airing);
        is_in_doubt |= candidate.is_left_out;
        !is_held || candidate.is_left_out
    });
    if it.candidates.is_empty() {
        it.finish(at, End::NotFound);
    } else if is_in_doubt || it.candidates.len() < before {
        it.doubt();
    }
    it.rest_on(step);
}
