//! Which corrections a member of a pool may send, and which it leaves to the others.

use std::sync::Arc;
use std::time::Duration;

use super::kills::Kill;
use super::resends::{Resend, resends};
use crate::coverage::Coverage;
use crate::coverage::step::Step;
use crate::facts::Facts;
use crate::member::MemberId;
use crate::nodes::node::Link;
use crate::request::{COPIES_WITHIN, Request};
use crate::time::{Moment, Position};

/// In this time a member sends its Kill, and the next learns of it.
const TURN: Duration = Duration::from_millis(1500);
const LAG_VARIES_BY: Duration = Duration::from_secs(3);

/// Whether a write may be sent again at all. Whoever can write to the pool's database can make one up,
/// so without `resend_warnings` it must be one that a CBC has also sent here.
pub(super) fn may_repeat(facts: &Facts, write: &Request, warning: u64) -> bool {
    let is_copy = |it: &Arc<Request>| {
        it.origin.is_none()
            && write.position <= it.position
            && it.covers(write)
            && it
                .write()
                .zip(write.write())
                .is_some_and(|(one, other)| one.template == other.template)
    };
    let writes = facts.warnings.get(warning).map(|entry| &entry.writes);
    let is_allowed = write.origin.is_none() || facts.settings.resend_warnings;
    writes.is_some_and(|writes| is_allowed || writes.iter().any(is_copy))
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
    // Only the member that took a write can send it again after the Kill.
    let is_theirs = |Resend { write, warning, .. }: &Resend<'_>| {
        let has_node = |it: &Link| it.is_up && Some(it.source.run) == write.run();
        write.id == Some(kill.id)
            && write.run().is_some_and(|run| facts.members.is_heard(run))
            && coverage.node.links.iter().any(has_node)
            && !may_repeat(facts, write, *warning)
    };
    !facts.journal.marks.is_member
        || is_followed
            && !is_only_replaced(facts, coverage, kill, set_up_after)
            && !(kill.needs_rewrite && resends(coverage, None).iter().any(is_theirs))
}

/// When a Kill may go whose cause another member has taken since the node set up here. The members that
/// have the node take turns, so that the first one's answer spares it the others' Kills.
pub(super) fn turn_for(
    facts: &Facts,
    coverage: &Coverage<'_>,
    kill: &Kill<'_>,
    set_up_after: Position,
) -> Moment {
    let cause = kill.cause;
    if cause.origin.is_none() || cause.position <= set_up_after {
        return Moment(0);
    }
    let this = MemberId { group: facts.settings.group_id, code: facts.settings.code };
    let before = facts.members.reaching(coverage.node).filter(|it| *it < this).count();
    (cause.at + TURN * before as u32).max(copy_due_by(facts, coverage.steps, kill))
}

/// A CBC that sends everything to several members may lag on one. So if the node has had a Kill's cause
/// through another member, and a write since, the Kill waits until that write's copy is overdue.
fn copy_due_by(facts: &Facts, steps: &[Step<'_>], kill: &Kill<'_>) -> Moment {
    let cause = kill.cause;
    let is_rewrite = |it: &&Step<'_>| {
        let Request { id, position, is_own, .. } = *it.request;
        it.is_sent()
            && it.request.write().is_some()
            && !is_own
            && id == Some(kill.id)
            && position < cause.position
    };
    let due_by = |Step { request: rewrite, .. }: &Step<'_>| {
        let from = Position::from(cause.at.earlier_by(COPIES_WITHIN)).min(rewrite.position);
        let dormant = facts.dormant.after(from).take_while(|it| it.position < rewrite.position);
        let earlier = facts.journal.in_order(from..rewrite.position).chain(dormant);
        let firsts = earlier.filter(|it| it.run() == rewrite.run() && cause.is_copy_of(it));
        Some(cause.at + rewrite.at.since(firsts.map(|it| it.at).max()?) + LAG_VARIES_BY)
    };
    steps.iter().rfind(is_rewrite).and_then(due_by).unwrap_or_default()
}

/// Taking in another member's write sends nothing, and a Kill alone would leave the cells without any
/// warning. So what that write has replaced airs on, until the node sets up again or the write is over.
fn is_only_replaced(
    facts: &Facts,
    coverage: &Coverage<'_>,
    kill: &Kill<'_>,
    set_up_after: Position,
) -> bool {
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
    let is_running = |it: &Request| {
        let entry = it.write().and_then(|write| facts.warnings.get(write.warning));
        entry.is_some_and(|it| it.is_live(coverage.now) || it.awaits_text())
    };
    !kill.cause.is_stop() && missed.clone().all(is_taken_in) && missed.any(is_running)
}
