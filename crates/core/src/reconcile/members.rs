//! Which corrections a member of a pool may send, and which it leaves to the others.

use std::sync::Arc;
use std::time::Duration;

use super::kills::Kill;
use super::resends::{Resend, resends};
use crate::area::Holds;
use crate::coverage::Coverage;
use crate::coverage::place::Place;
use crate::coverage::step::Step;
use crate::facts::Facts;
use crate::member::{MemberId, RunId};
use crate::request::{Request, Write};
use crate::time::{Moment, Position};

/// In this time a member sends its Kill, and the next learns of it.
const TURN: Duration = Duration::from_millis(1500);
/// What seems to be a late copy may be a Stop in its own right, so it waits no longer than this.
const COPY_WAITS: Duration = Duration::from_secs(5);
/// The text of an ETWS warning is awaited for this long after its primary notification.
const TEXT_WITHIN: Duration = Duration::from_secs(60);

/// Whether a write may be sent again at all. Whoever can write to the pool's database can make one up,
/// so without `resend_warnings` it must be one that a CBC has also sent here.
pub(super) fn may_repeat(facts: &Facts, write: &Request, warning: u64) -> bool {
    facts.warnings.get(warning).is_some()
        && (facts.settings.resend_warnings || has_taken(facts, None, write, warning))
}

/// Whether a write or a copy of it has gone through a run of another member, or else through this one.
fn has_taken(facts: &Facts, run: Option<RunId>, write: &Request, warning: u64) -> bool {
    let is_copy = |it: &Arc<Request>| {
        it.run() == run
            && write.position <= it.position
            && it.covers(write)
            && it
                .write()
                .zip(write.write())
                .is_some_and(|(one, other)| one.template == other.template)
    };
    write.run() == run
        || facts.warnings.get(warning).is_some_and(|entry| entry.writes.iter().any(is_copy))
}

/// The node has set up here after the position `set_up_after`.
pub(super) fn is_ours_to_send(
    facts: &Facts,
    coverage: &Coverage<'_>,
    kill: &Kill<'_>,
    set_up_after: Position,
) -> bool {
    // The member's later entries may have the answer to its Stop, or the write again.
    let run = kill.cause.run().and_then(|run| facts.members.get(run));
    let is_followed = run.is_none_or(|it| kill.cause.number <= it.followed_up_to);
    !facts.journal.marks.is_member
        || is_followed
            && !is_only_replaced(coverage, kill, set_up_after)
            && !(kill.needs_rewrite && has_better_sender(facts, coverage, kill))
}

/// Whether another member that has the node can send more of the writes again that a Kill may end. No two
/// members can think that of each other, so one of them sends it.
fn has_better_sender(facts: &Facts, coverage: &Coverage<'_>, kill: &Kill<'_>) -> bool {
    let may_end = |it: &Resend<'_>| {
        let is_in = |place: Place<'_>, area| place.is_in(area, coverage.node.layout()) != Holds::No;
        let mut places = coverage.places_for(kill.id).map(|(place, _)| *place);
        it.write.id == Some(kill.id)
            && places.any(|place| is_in(place, &kill.area) && is_in(place, &it.area))
    };
    let writes = Vec::from_iter(resends(coverage, None).into_iter().filter(may_end));
    let ours = writes.iter().filter(|it| may_repeat(facts, it.write, it.warning)).count();
    let theirs =
        |run| writes.iter().filter(|it| has_taken(facts, Some(run), it.write, it.warning)).count();
    facts.members.runs_reaching(coverage.node).any(|it| ours < theirs(it.run))
}

/// When a Kill may go. If another member has taken its cause since the node set up here, the members that
/// have the node take turns, so that the first one's answer spares it the others' Kills.
pub(super) fn turn_for(
    facts: &Facts,
    coverage: &Coverage<'_>,
    kill: &Kill<'_>,
    set_up_after: Position,
) -> Moment {
    let cause = kill.cause;
    let this = MemberId { group: facts.settings.group_id, code: facts.settings.code };
    let is_taken_in = cause.origin.is_some() && set_up_after < cause.position;
    let before = facts.members.reaching(coverage.node).filter(|it| is_taken_in && *it < this);
    let lag = if may_be_late_copy(facts, coverage, kill) { COPY_WAITS } else { Duration::ZERO };
    let wait = lag + TURN * before.count() as u32;
    if wait.is_zero() { Moment(0) } else { cause.at + wait }
}

/// A CBC that sends everything to several members may lag on one. If the node has had a Kill's cause through
/// another member, and a write since, the copy of that write may be about to make the Kill wrong.
fn may_be_late_copy(facts: &Facts, coverage: &Coverage<'_>, kill: &Kill<'_>) -> bool {
    let sent = coverage.steps.iter().filter(|it| it.is_sent() && !it.request.is_own);
    let writes =
        sent.map(|it| it.request).filter(|it| it.id == Some(kill.id) && it.write().is_some());
    facts.copies.originals(kill.cause).any(|first| {
        let between = first.position..kill.cause.position;
        writes.clone().any(|it| it.run() == first.run() && between.contains(&it.position))
    })
}

/// Taking in another member's write sends nothing, and a Kill alone would leave the cells without any
/// warning. So what that write has replaced airs on, until the node sets up again or the write is over there.
fn is_only_replaced(coverage: &Coverage<'_>, kill: &Kill<'_>, set_up_after: Position) -> bool {
    let aired =
        coverage.broadcasts().filter(|(_, it)| it.id == kill.id).flat_map(|(_, it)| &it.candidates);
    let first = aired.map(|it| it.step.request.position).min();
    let is_missed = |it: &&Step<'_>| {
        !it.is_answered()
            && !it.request.is_own
            && it.request.ends(kill.id)
            && first <= Some(it.request.position)
    };
    let mut missed = coverage.steps.iter().filter(is_missed).map(|it| it.request);
    let is_taken_in =
        |it: &Request| it.origin.is_some() && !it.is_stop() && set_up_after < it.position;
    let is_running = |write: &Request| {
        let own = coverage.broadcasts().filter(|(_, it)| write.id == Some(it.id));
        let is_primary = write.write().is_some_and(Write::is_bare_primary);
        own.flat_map(|(_, it)| &it.wants).any(|want| coverage.now < want.run().end())
            || is_primary && coverage.now < write.at + TEXT_WITHIN
    };
    !kill.cause.is_stop() && missed.clone().all(is_taken_in) && missed.any(is_running)
}
