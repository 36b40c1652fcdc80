//! What S1 tells of nodes: they come, change and go, and their cells fail and restart.

use std::time::Duration;

use pwsgw_proto::area::Heading;
use pwsgw_proto::s1ap::{FailureIndication, RestartIndication};
use pwsgw_proto::{CellCause, CellStatus, Cgi, Dialect, WarningId};

use crate::area::{Area, Holds, sorted};
use crate::coverage::Coverage;
use crate::coverage::place::{Cells, Place};
use crate::coverage::step::Step;
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::cell::CellEvent;
use crate::nodes::node::Node;
use crate::notice::{Concern, listed};
use crate::output::Outputs;
use crate::pool::entry::{CellFacts, Description, NodeNews};
use crate::presence::settle;
use crate::s1::event::Arrival;
use crate::time::{Moment, Position};

/// A failure or a restart that is reported this soon after a return took place while the node was away.
const JUST_BACK: Duration = Duration::from_secs(3);
const MAX_RESTART_AREAS: usize = 256;

pub(crate) fn set_up(facts: &mut Facts, now: Moment, arrival: Arrival) -> NodeIndex {
    facts.nodes.find(arrival.id).into_iter().for_each(|index| settle(facts, index, now));
    let Facts { settings, journal, nodes, .. } = facts;
    let last = journal.present(now);
    let index = nodes.find(arrival.id).unwrap_or_else(|| {
        let known_after = if journal.may_lack_nodes(now) { Position::default() } else { last };
        nodes.insert(Node { known_after, ..Node::new(arrival.id, arrival.address, now) })
    });
    nodes.set_session(index, arrival.session, last);
    nodes.contact_mut(index).up_since = now;
    nodes.move_to(index, now, last, &arrival.tais);
    nodes.update(index, |node| {
        if !std::mem::replace(&mut node.is_connected, true) {
            node.note_return(now, last, settings.lost_after);
            node.since = now;
        }
        node.rename(now, arrival.name.map(|name| name.0));
        (node.address, node.is_local) = (arrival.address, true);
        (node.has_status_extension, node.is_removed) = (arrival.dialect == Dialect::Status, false);
        true
    });
    facts.note_owners();
    share_description(facts, index, now);
    index
}

pub(crate) fn share_description(facts: &mut Facts, index: NodeIndex, now: Moment) {
    let node = &facts.nodes[index];
    facts.sharing.report(now, node.id, || NodeNews::Up(Description::of(node)));
}

fn share_cells(facts: &mut Facts, index: NodeIndex, now: Moment, cells: &[Cgi]) {
    let node = &facts.nodes[index];
    let cells = cells.iter().filter_map(|cgi| node.cell(*cgi)).map(|it| CellFacts::of(it, now));
    facts.sharing.report(now, node.id, || NodeNews::Cells(cells.collect()));
}

/// The position of what a node says now, and the first request of ours that it has yet to answer. It
/// follows what the node has answered here, and also what it may have answered other members.
fn position_of_event(facts: &mut Facts, index: NodeIndex, now: Moment) -> (Position, Option<u64>) {
    let answered = facts.nodes.contact(index).answered;
    if !facts.journal.marks.is_member {
        return (answered, None);
    }
    let is_awaited = |Step { request, slot, .. }: &Step<'_>| {
        request.origin.is_none() && answered < request.position && slot.is_open()
    };
    let first = facts.steps(index).into_iter().find(is_awaited).map(|it| it.request);
    match first.map(|it| (it.position.previous(), Some(it.number))) {
        Some(found) => found,
        None => (facts.journal.present(now), None),
    }
}

/// Notes what a node says of a warning in some cells. Without `id`, they have stopped airing any.
fn note(
    facts: &mut Facts,
    index: NodeIndex,
    now: Moment,
    id: Option<WarningId>,
    cells: &[CellStatus],
) {
    let ((after, before), node) = (position_of_event(facts, index, now), &facts.nodes[index]);
    let at = node.left.filter(|_| id.is_none() && now.since(node.since) < JUST_BACK).unwrap_or(now);
    if !cells.is_empty() {
        let news =
            || NodeNews::Events { id, cells: cells.to_vec(), backdated: now.since(at), before };
        facts.sharing.report(now, node.id, news);
    }
    facts.nodes.update(index, |node| {
        node.learn(now, cells.iter().map(|status| status.cell));
        for CellStatus { cell, broadcasts, cause } in cells.iter().copied() {
            let Some(cell) = node.cell_mut(cell) else { continue };
            id.is_none().then(|| cell.set_failure(now, cause));
            cell.note(CellEvent { after, at, run: None, heard: now, id, cause, broadcasts });
        }
        !cells.is_empty()
    });
}

fn statuses(cells: &[Cgi], cause: impl Fn(Cgi) -> Option<CellCause>) -> Vec<CellStatus> {
    cells.iter().map(|it| CellStatus { cell: *it, broadcasts: None, cause: cause(*it) }).collect()
}

pub(crate) fn failed(
    facts: &mut Facts,
    index: NodeIndex,
    now: Moment,
    it: &FailureIndication,
    out: &mut Outputs,
) {
    let reason =
        |cgi| it.reasons.iter().flatten().find(|it| it.cell == cgi).and_then(|it| it.cause);
    let cells = statuses(&it.cells, |cgi| reason(cgi).or(Some(CellCause::Unspecified)));
    note(facts, index, now, None, &cells);
    let (id, cells) = (facts.nodes[index].id, listed(&it.cells));
    out.notice(Concern::CellsFailed, format!("cells of eNB {id} have failed: {cells}"));
}

/// The cells are ready, and hold no warning.
pub(crate) fn restarted(
    facts: &mut Facts,
    index: NodeIndex,
    now: Moment,
    it: &RestartIndication,
    out: &mut Outputs,
) {
    let id = facts.nodes[index].id;
    note(facts, index, now, None, &statuses(&it.cells, |_| None));
    // The lists are for all the cells together, so they place a cell only if it is alone or they
    // have one item.
    let tai = it.tais.iter().filter(|_| it.tais.len() == 1).copied().map(Heading::Tai);
    let areas = it.emergency_areas.as_deref().unwrap_or_default();
    let areas = areas.iter().filter(|_| it.cells.len() == 1).copied().map(Heading::EmergencyArea);
    let headings: Vec<Heading> = tai.chain(areas).collect();
    facts.nodes.update(index, |node| {
        for (cgi, heading) in
            it.cells.iter().flat_map(|cgi| headings.iter().map(move |it| (cgi, it)))
        {
            node.cell_mut(*cgi).map(|cell| cell.file_under(*heading));
        }
        node.emergency_areas =
            sorted(it.emergency_areas.iter().flatten().chain(&node.emergency_areas).copied());
        node.emergency_areas.truncate(MAX_RESTART_AREAS);
        true
    });
    share_cells(facts, index, now, &it.cells);
    if it.enb != id {
        facts.nodes.add_alias(index, it.enb, &it.cells, &it.tais);
    }
    let cells = listed(&it.cells);
    out.notice(Concern::CellsRestarted, format!("cells of eNB {id} have restarted: {cells}"));
}

/// A node's own account of a warning, or its list of the cells of an area that are not ready.
pub(crate) fn reported(
    facts: &mut Facts,
    index: NodeIndex,
    (now, id): (Moment, Option<WarningId>),
    area: &Area,
    cells: &[CellStatus],
) {
    let node = &facts.nodes[index];
    let unready = sorted(cells.iter().filter(|it| it.cause.is_some()).map(|it| it.cell));
    let is_held =
        |cell| Place::new(node, Cells::Known(cell)).is_in(area, node.layout()) == Holds::Yes;
    let held = node.cells.iter().filter(|cell| id.is_none() && is_held(cell));
    let ready: Vec<Cgi> =
        held.map(|it| it.cgi).filter(|it| unready.binary_search(it).is_err()).collect();
    facts.nodes.update(index, |node| {
        let is_news = node.learn(now, cells.iter().map(|status| status.cell));
        let is_mended =
            |cgi: &&Cgi| node.cell_mut(**cgi).is_some_and(|it| it.set_failure(now, None));
        ready.iter().filter(is_mended).count() > 0 || is_news
    });
    let has_changed = |cgi: &Cgi| facts.nodes[index].cell(*cgi).is_some_and(|it| it.since == now);
    let mended = Vec::from_iter(ready.into_iter().filter(has_changed));
    (!mended.is_empty()).then(|| share_cells(facts, index, now, &mended));
    let told = cells.iter().copied().filter(|it| id.is_some() || it.cause.is_some());
    note(facts, index, now, id, &Vec::from_iter(told));
}

/// When the CBCs are to be told that a node is lost.
pub(crate) fn lost_at(facts: &Facts, node: &Node) -> Moment {
    let is_watched = facts.settings.report_lost_enbs && !node.is_removed && !node.is_reported_lost;
    let is_member = facts.journal.marks.is_member;
    let may_be_reached = is_member && facts.members.may_reach(node, facts.settings.group_id);
    match is_watched && node.is_local && !node.is_connected && !may_be_reached {
        true => node.since.max(facts.started) + facts.settings.lost_after,
        false => Moment::NEVER,
    }
}

/// The Failure Indication that a lost node cannot send.
pub(crate) fn lost(facts: &mut Facts, index: NodeIndex, out: &mut Outputs) -> FailureIndication {
    facts.nodes.update(index, |node| !std::mem::replace(&mut node.is_reported_lost, true));
    let (node, span) = (&facts.nodes[index], facts.settings.lost_after);
    let (enb, cells) = (node.id, Vec::from_iter(node.cells.iter().map(|cell| cell.cgi)));
    let what = format!("its {} known cells are reported as failed", cells.len());
    out.notice(Concern::EnbLost, format!("eNB {enb} has been missing for {span:?}; {what}"));
    let reasons = Some(statuses(&cells, |_| Some(CellCause::EnbUnreachable)));
    FailureIndication { cells, enb, reasons }
}

/// The Restart Indication that makes the CBCs reload a node that was reported lost, or that has not
/// confirmed what it should air. Cells that have failed stay so until the node says otherwise.
pub(crate) fn found(facts: &mut Facts, index: NodeIndex, now: Moment) -> Option<RestartIndication> {
    let was_lost = facts.nodes[index].is_reported_lost;
    facts.nodes.update(index, |node| std::mem::take(&mut node.is_reported_lost));
    let lacking = |it: &Coverage<'_>| sorted(it.lacking().map(Place::cgi));
    let lacking = facts.settings.report_lost_enbs.then(|| facts.coverage(index, now, lacking));
    let (node, lacking) = (&facts.nodes[index], lacking.unwrap_or_default());
    if !was_lost && lacking.is_empty() {
        return None;
    }
    let ready = || node.cells.iter().filter(|cell| cell.failure.is_none());
    let mut areas =
        sorted(ready().flat_map(|it| &it.emergency_areas).chain(&node.emergency_areas).copied());
    areas.truncate(MAX_RESTART_AREAS);
    // The indication must name cells. Without known ones, it has all that the node may have.
    let cells = match lacking[..] {
        _ if !node.cells.is_empty() => ready().map(|it| it.cgi).collect(),
        [None, ..] => {
            let (first, last) = node.id.cells().into_inner();
            (first.id..=last.id).map(|id| Cgi { id, ..first }).collect()
        }
        _ => lacking.into_iter().flatten().collect(),
    };
    let emergency_areas = Some(areas).filter(|it| !it.is_empty());
    Some(RestartIndication { cells, enb: node.id, tais: node.tais.to_vec(), emergency_areas })
}
