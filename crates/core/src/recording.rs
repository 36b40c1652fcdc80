//! Works out the record of a warning at one site from its coverage there.

use pwsgw_proto::{Cgi, Tai};

use crate::airing::{Airing, Reason, SiteRecord};
use crate::area::{Holds, has, only_tai};
use crate::coverage::broadcast::{Broadcast, Heard};
use crate::coverage::place::{Cells, Place};
use crate::coverage::step::Step;
use crate::coverage::{Coverage, NodeCoverage};
use crate::facts::Facts;
use crate::plan::NO_TAI;
use crate::reasons::reason;
use crate::sites::Site;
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
    let writes = || parts.iter().filter_map(|(place, it)| Some((*place, it.write()?)));
    let layout = writes().map(|(place, it)| layout_of(place, it)).max().unwrap_or(node.layout());
    let entry = facts.warnings.get(warning);
    let is_listed = |tai: &&Tai| {
        let mut areas = entry.into_iter().flat_map(|it| &it.writes).map(|it| it.area.tais());
        areas.any(|listed| listed.is_none_or(|listed| has(listed, tai)))
    };
    let all_tais = node.tais_in(layout).iter().filter(|tai| **tai != NO_TAI);
    let tais = Vec::from_iter(all_tais.filter(is_listed).copied());
    let plan = entry.and_then(|it| facts.plans.get(it.warning.plan));
    let planned = Vec::from_iter(plan.into_iter().flat_map(|plan| plan.cells_of(node.id)));
    let airing = |(place, it): &(Place<'_>, &Broadcast<'_>)| {
        let shown = coverage.in_place(*place, it);
        let reason = reason(facts, coverage, (*place, it), &shown);
        let in_plan = planned.iter().find(|it| Some(it.0) == place.cgi()).and_then(|it| it.1);
        let stopped_at = it.end.map(|_| it.ended_at).or(it.cut_at);
        // Such counts may be the other warning's.
        let has_counts = reason != Some(Reason::Ambiguous);
        Airing {
            tai: tai_of(*place, layout, &tais, in_plan),
            confirmed_unix_ms: it.named_at.map(|at| facts.clock.unix_ms(at)),
            stopped_unix_ms: stopped_at.map(|at| facts.clock.unix_ms(at)),
            reason,
            cell: place.cgi(),
            is_counted: place.known().is_some(),
            ..if has_counts { shown.into() } else { Airing::of(None, shown.state) }
        }
    };
    let sure = parts.iter().filter(|(_, it)| it.is_meant);
    let (cells, others): (Vec<_>, Vec<_>) = sure.partition(|it| it.0.cgi().is_some());
    let mut airings = Vec::from_iter(cells.into_iter().map(airing));

    // A planned cell that the node has not named is one of its unnamed cells in that tracking area.
    let is_new = |cgi: Cgi| {
        node.cell(cgi).is_none_or(|cell| own.wanted_until <= cell.known)
            && parts.iter().all(|(place, it)| place.cgi() != Some(cgi) || !it.is_meant)
    };
    for (cgi, tai) in planned.iter().copied().filter(|it| !node.is_only_planned() && is_new(it.0)) {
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
    let name = node.name_at(own.wanted_until).cloned();
    SiteRecord { enb: node.id, name, tais, state: own.shown.state, airings }
}

/// The layout under which a write was first for a place.
fn layout_of(place: Place<'_>, write: &Step<'_>) -> usize {
    let is_meant = |layout: &usize| place.is_meant_by(write.request, *layout) != Holds::No;
    (write.layout()..=place.node.layout()).find(is_meant).unwrap_or(write.layout())
}

/// A cell's own, or the only one of its site's `tais`, or the one of those that the plan gives it.
fn tai_of(place: Place<'_>, layout: usize, tais: &[Tai], planned: Option<Tai>) -> Option<Tai> {
    let own = place.known().and_then(|cell| place.node.tai_in(layout, cell));
    let tac = planned.map(|it| it.tac).filter(|tac| tais.iter().any(|it| it.tac == *tac));
    let left = tais.iter().filter(|it| tac.is_none_or(|tac| it.tac == tac));
    let plmn = place.cgi().map_or(place.node.id.plmn, |cgi| cgi.plmn);
    own.or_else(|| only_tai(left, plmn)).filter(|tai| *tai != NO_TAI)
}
