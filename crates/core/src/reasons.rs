//! Why a cell has not aired a warning or all of it. What happens after the warning has ended must not
//! change the answer, unless it tells of that warning.

use crate::airing::Reason;
use crate::area::Holds;
use crate::coverage::Coverage;
use crate::coverage::broadcast::{Broadcast, End, Heard};
use crate::coverage::place::Place;
use crate::coverage::step::Step;
use crate::deliveries::delivery::SlotState;
use crate::facts::Facts;
use crate::states::{CellCoverage, CellState};

pub(crate) fn reason(
    facts: &Facts,
    coverage: &Coverage<'_>,
    (place, it): (Place<'_>, &Broadcast<'_>),
    shown: &CellCoverage,
) -> Option<Reason> {
    if it.named_at.is_none() {
        return Some(why_unconfirmed(facts, coverage, place, it));
    }
    let (now, has_failed) = (coverage.now, it.heard == Heard::Failed);
    Some(match shown.state {
        _ if it.stopped_by.is_some() && it.wanted_until() <= now && it.may_be_on_air(now) => {
            Reason::StopUnanswered
        }
        CellState::Stopped if it.cut_at.is_some() => return None,
        _ if has_failed && it.cut_at.is_some() => Reason::Cut,
        _ if has_failed && was_down(place, it) => Reason::CellFailed,
        _ if has_failed && it.write().is_some_and(|it| it.cells.is_empty()) => Reason::NotScheduled,
        _ if has_failed => Reason::Restarted,
        CellState::Silent if it.is_after_outage => Reason::SinceOutage,
        CellState::Silent if !place.node.is_connected => {
            facts.members.last_reaching(place.node).next().map_or(Reason::Gone, |_| Reason::Unheard)
        }
        CellState::Silent => Reason::InDoubt,
        _ if shown.missed > 0 => Reason::Interrupted,
        _ => return None,
    })
}

fn why_unconfirmed(
    facts: &Facts,
    coverage: &Coverage<'_>,
    place: Place<'_>,
    it: &Broadcast<'_>,
) -> Reason {
    let Some(step) = it.write() else { return Reason::Unsent };
    let (request, rivals) = (step.request, step.rivals.iter().map(|it| &coverage.steps[*it]));
    let is_other =
        |rival: &Step<'_>| rival.request.write().is_some_and(|w| w.warning != it.warning);
    let is_ambiguous =
        rivals.clone().any(is_other) && rivals.clone().any(|it| !it.cells.is_empty());
    // A crash may have taken its answer.
    let is_on_record = facts.journal.marks.crash.is_none_or(|(last, _)| last < request.number);
    let member = request.run().and_then(|run| facts.members.get(run));
    let is_untold = member.is_some_and(|it| it.complete_until < request.deadline);
    let away = if facts.journal.marks.is_member { Reason::AwayFromMember } else { Reason::Away };
    match step.slot.state {
        _ if place.node.is_only_planned() => Reason::Absent,
        _ if is_ambiguous && it.heard != Heard::Failed => Reason::Ambiguous,
        _ if it.end == Some(End::Cancelled) => Reason::OnlyAtStop,
        _ if step.is_remote => Reason::Late,
        _ if place.is_meant_by(request, step.layout()) == Holds::No => Reason::MovedIn,
        SlotState::Unsent if step.slot.at == request.at => away,
        SlotState::Unsent | SlotState::Folded => Reason::Unsent,
        SlotState::Pending => Reason::Pending,
        SlotState::Silent | SlotState::Lost if is_untold && request.deadline <= step.slot.at => {
            Reason::Untold
        }
        SlotState::Silent => Reason::Silent,
        SlotState::Lost if request.deadline < step.slot.at && is_on_record => Reason::Silent,
        SlotState::Lost => Reason::Lost,
        SlotState::Refused => Reason::Refused,
        SlotState::Answered if it.heard != Heard::Failed => Reason::InDoubt,
        SlotState::Answered if was_down(place, it) => Reason::CellFailed,
        SlotState::Answered => Reason::NotScheduled,
    }
}

/// Whether the node had reported the cell as failed when the warning came, or did so while it was wanted.
fn was_down(place: Place<'_>, it: &Broadcast<'_>) -> bool {
    let Some((cell, write)) = place.known().zip(it.write()) else { return it.cause.is_some() };
    let mut failures = cell.events.iter().filter(|it| it.id.is_none() && it.cause.is_some());
    it.cause.is_some()
        || match failures.find(|event| write.request.at < event.at) {
            Some(first) => first.at < it.wanted_until() && it.named_at.is_none(),
            None => cell.failure.is_some() || write.request.at.max(cell.known) < cell.since,
        }
}
