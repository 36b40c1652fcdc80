//! Works out the record of a warning at one site from its coverage there.

use pwsgw_proto::{Cgi, Tai};

use crate::airing::{Airing, Reason, SiteRecord};
use crate::coverage::broadcast::{Broadcast, End, Heard};
use crate::coverage::place::{Cells, Place};
use crate::coverage::step::Step;
use crate::coverage::{Coverage, NodeCoverage};
use crate::deliveries::delivery::SlotState;
use crate::facts::Facts;
use crate::nodes::node::Node;
use crate::plan::NO_TAI;
use crate::sites::Site;
use crate::states::CellState;
use crate::time::Moment;

pub(crate) fn record_at(
    facts: &Facts,
    site: &Site,
    warning: u64,
    now: Moment,
) -> Option<SiteRecord> {
    site.coverage(facts, now, |coverage, all| {
        let own = all.iter().find(|it| it.shown.warning == warning);
        own.filter(|it| it.is_on_record(coverage.node)).map(|it| record_of(facts, coverage, it))
    })
}

/// `own` is one of the warnings of `coverage`.
pub(crate) fn record_of(facts: &Facts, coverage: &Coverage<'_>, own: &NodeCoverage) -> SiteRecord {
    let (node, warning) = (coverage.node, own.shown.warning);
    let parts = coverage.broadcasts().filter(|it| it.1.warning == warning);
    let parts = Vec::from_iter(parts.filter(|(place, it)| it.counts_for(*place)));
    let layouts = parts.iter().filter_map(|(_, it)| write_of(it)).map(Step::layout);
    let layout = layouts.max().unwrap_or(node.layout());
    let airing = |(place, it): &(Place<'_>, &Broadcast<'_>)| {
        let shown = coverage.in_place(*place, it);
        Airing {
            tai: tai_of(*place, layout),
            confirmed_unix_ms: it.named_at.map(|at| facts.clock.unix_ms(at)),
            stopped_unix_ms: it.end.map(|_| facts.clock.unix_ms(it.ended_at)),
            reason: reason(*place, it, (shown.state, shown.missed), coverage.now),
            cell: place.cgi(),
            is_counted: place.known().is_some(),
            ..shown.into()
        }
    };
    let sure = parts.iter().filter(|(_, it)| it.is_meant);
    let (cells, others): (Vec<_>, Vec<_>) = sure.partition(|it| it.0.cgi().is_some());
    let mut airings = Vec::from_iter(cells.into_iter().map(airing));

    // A planned cell that the node has not named is one of its unnamed cells in that tracking area.
    let plan = facts.warnings.get(warning).and_then(|it| facts.plans.get(it.warning.plan));
    let planned = plan.into_iter().flat_map(|plan| plan.cells_of(node.id));
    let is_new = |cgi: Cgi| {
        node.cell(cgi).is_none_or(|cell| own.wanted_until <= cell.known)
            && parts.iter().all(|(place, it)| place.cgi() != Some(cgi) || !it.is_meant)
    };
    for (cgi, tai) in planned.filter(|it| !node.is_only_planned() && is_new(it.0)) {
        let holds_it = |(place, _): &&&(Place<'_>, &Broadcast<'_>)| {
            let is_in = |tai: Tai| matches!(place.cells, Cells::Unnamed(it) if it.tac == tai.tac);
            others.len() == node.tais.len() || tai.is_some_and(is_in)
        };
        let part = others.iter().find(holds_it).map(|it| airing(it));
        airings.extend(part.map(|it| Airing { cell: Some(cgi), tai: tai.or(it.tai), ..it }));
    }
    airings.sort_by_key(|it| it.cell);

    if airings.is_empty() {
        let least_known = parts.iter().max_by_key(|(_, it)| it.heard != Heard::Failed);
        let whole = |it| Airing { cell: None, is_counted: false, tai: None, ..airing(it) };
        airings.extend(least_known.map(whole));
    }
    let tais = node.tais_in(layout).iter().copied().filter(|tai| *tai != NO_TAI).collect();
    let name = node.name_at(own.wanted_until).cloned();
    SiteRecord { enb: node.id, name, tais, state: own.shown.state, airings }
}

/// The last write that has borne on it, or else the one that wanted it.
fn write_of<'a>(it: &Broadcast<'a>) -> Option<&'a Step<'a>> {
    it.last_write.or_else(|| it.grounds.iter().copied().rfind(|it| it.request.write().is_some()))
}

/// A cell's own, or its node's only tracking area.
fn tai_of(place: Place<'_>, layout: usize) -> Option<Tai> {
    let node: &Node = place.node;
    let own = place.known().and_then(|cell| node.tai_in(layout, cell));
    let plmn = place.cgi().map_or(node.id.plmn, |cgi| cgi.plmn);
    own.or(node.only_tai(layout, plmn)).filter(|tai| *tai != NO_TAI)
}

fn reason(
    place: Place<'_>,
    it: &Broadcast<'_>,
    (state, missed): (CellState, u32),
    now: Moment,
) -> Option<Reason> {
    if it.named_at.is_none() {
        return Some(why_unconfirmed(place, it));
    }
    let has_failed = it.cause.is_some() || place.has_failed();
    Some(match state {
        _ if it.stopped_by.is_some() && it.wanted_until() <= now && it.may_be_on_air(now) => {
            Reason::StopUnanswered
        }
        _ if it.heard == Heard::Failed && has_failed => Reason::CellFailed,
        _ if it.heard == Heard::Failed && write_of(it).is_some_and(|it| it.cells.is_empty()) => {
            Reason::NotScheduled
        }
        _ if it.heard == Heard::Failed => Reason::Restarted,
        CellState::Silent if it.is_after_outage => Reason::SinceOutage,
        CellState::Silent if !place.node.is_connected => Reason::Gone,
        CellState::Silent => Reason::InDoubt,
        _ if missed > 0 => Reason::Interrupted,
        _ => return None,
    })
}

fn why_unconfirmed(place: Place<'_>, it: &Broadcast<'_>) -> Reason {
    let Some(step) = write_of(it) else { return Reason::Unsent };
    match step.slot.state {
        _ if place.node.is_only_planned() => Reason::Absent,
        _ if it.end == Some(End::Cancelled) => Reason::OnlyAtStop,
        _ if step.is_remote => Reason::Late,
        SlotState::Unsent if step.slot.at == step.request.at => Reason::Away,
        SlotState::Unsent | SlotState::Folded => Reason::Unsent,
        SlotState::Pending => Reason::Pending,
        SlotState::Silent => Reason::Silent,
        SlotState::Lost => Reason::Lost,
        SlotState::Refused => Reason::Refused,
        SlotState::Answered if it.heard != Heard::Failed => Reason::InDoubt,
        SlotState::Answered if it.cause.is_some() || place.has_failed() => Reason::CellFailed,
        SlotState::Answered => Reason::NotScheduled,
    }
}
