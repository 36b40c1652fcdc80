//! Takes in what the nodes have told other members. Any of it may be older than what is known.

use std::time::Duration;

use pwsgw_proto::area::Heading;
use pwsgw_proto::{CellStatus, WarningId};

use crate::facts::Facts;
use crate::ids::{NodeId, NodeIndex};
use crate::nodes::cell::CellEvent;
use crate::nodes::node::{Link, Node};
use crate::pool::entry::{CellFacts, Description, NodeNews, NodeReport};
use crate::pool::taking_requests::Told;
use crate::presence::{settle, tell_tais};
use crate::time::{Moment, Position};

/// Returns the nodes that the reports are about.
pub(crate) fn take_reports(
    facts: &mut Facts,
    told: Told,
    mut reports: Vec<NodeReport>,
    now: Moment,
) -> Vec<NodeIndex> {
    reports.retain(|report| {
        let links = facts.nodes.find(report.node).map_or(&[][..], |it| &facts.nodes[it].links);
        links.iter().all(|it| it.source.run != told.source.run || it.entry < told.entry)
    });
    let take = |NodeReport { node, age, news }| {
        let index = take_report(facts, told.earlier_by(age), node, news)?;
        settle(facts, index, now);
        Some(index)
    };
    let nodes = Vec::from_iter(reports.into_iter().filter_map(take));
    facts.note_owners();
    nodes
}

impl Told {
    fn earlier_by(mut self, age: Duration) -> Self {
        for at in [&mut self.at, &mut self.period.earliest, &mut self.period.latest] {
            *at = at.earlier_by(age);
        }
        self
    }
}

fn take_report(facts: &mut Facts, told: Told, id: NodeId, news: NodeNews) -> Option<NodeIndex> {
    let (at, found) = (told.at, facts.nodes.find(id));
    // A member that has the node is believed if it may have been told last.
    let last = found.map(|it| facts.nodes[it].told.max(facts.nodes[it].placed));
    let last = last.filter(|it| *it <= told.period.latest).unwrap_or_default();
    let index = match &news {
        NodeNews::Up(it) => describe(facts, id, (at, at.max(last)), it),
        NodeNews::Known(it, earlier) => describe(facts, id, (at.earlier_by(*earlier), at), it),
        _ => found?,
    };
    let Facts { nodes, journal, members, settings, .. } = facts;
    let before = match &news {
        NodeNews::Events { before: Some(first), .. } => {
            journal.of_run(told.source.run, *first..=u64::MAX).next().map(|it| it.position)
        }
        _ => None,
    };
    // An event keeps its place among the member's requests, whatever the clocks say.
    let last = members.get(told.source.run).map(|it| it.position).unwrap_or_default();
    let after = before.map_or(Position::from(at), Position::previous);
    let is_last = before.is_none() && (told.is_new || last <= told.period.latest.into());
    let after = if is_last { after.max(last) } else { after };
    if matches!(news, NodeNews::Events { before: None, .. }) {
        members.get_mut(told.source.run).into_iter().for_each(|it| it.position = last.max(after));
    }
    nodes.update(index, |node| {
        let is_ended =
            |it: &Link| members.get(it.source.run).is_none_or(|it| !it.state.is_awaited());
        let link = (!matches!(news, NodeNews::Retired)).then(|| node.link_with(told, is_ended));
        match (news, link) {
            (NodeNews::Up(_), Some(link)) if !node.links[link].is_up => {
                node.arrive(link, at, settings.lost_after)
            }
            (NodeNews::Down { is_removed }, Some(link)) => {
                node.depart(link, at, journal.marks.distrusted);
                node.is_removed |= is_removed && node.links.iter().all(|it| !it.is_up);
            }
            (NodeNews::Retired, _) if node.links.iter().all(|it| it.since < at) => {
                node.links.iter_mut().for_each(|it| it.is_up = false);
                node.is_removed = true;
            }
            (NodeNews::Cells(cells), _) => take_cells(node, at, cells),
            (NodeNews::Events { id, cells, backdated, .. }, _) => {
                take_events(node, told, after, (id, backdated), &cells)
            }
            _ => {}
        }
        true
    });
    Some(index)
}

/// The node has been `known` since a time, and has said this of itself `at` another.
fn describe(
    facts: &mut Facts,
    id: NodeId,
    (known, at): (Moment, Moment),
    it: &Description,
) -> NodeIndex {
    let known_after = Position::from(known);
    let index = facts.nodes.find(id).unwrap_or_else(|| {
        let node = Node { is_local: false, known_after, ..Node::new(id, it.address, known) };
        facts.nodes.insert(node)
    });
    let is_here = facts.nodes.contact(index).session.is_some();
    facts.nodes.update(index, |node| {
        if !is_here && node.told <= at {
            node.rename(at, it.name.clone());
            (node.address, node.has_status_extension) = (it.address, it.has_status_extension);
        }
        true
    });
    tell_tais(facts, index, at, &it.tais);
    facts.nodes.update(index, |node| {
        (node.known, node.known_after) = (node.known.min(known), node.known_after.min(known_after));
        node.placed = if node.moves.is_empty() { node.placed.min(at) } else { node.placed };
        true
    });
    index
}

impl Node {
    /// The place of its link with a member's run. That takes the place of one which `is_ended`.
    fn link_with(&mut self, told: Told, is_ended: impl Fn(&Link) -> bool) -> usize {
        let (source, entry) = (told.source, told.entry);
        let own = self.links.iter().position(|it| it.source.run == source.run);
        let place = own.unwrap_or_else(|| {
            self.links.retain(|it| it.source.member != source.member || !is_ended(it));
            self.links.reserve_exact(1);
            self.links.push(Link { source, is_up: false, since: Moment(0), entry });
            self.links.len() - 1
        });
        self.links[place].entry = entry;
        place
    }
}

fn take_cells(node: &mut Node, at: Moment, cells: Vec<CellFacts>) {
    let first = cells.iter().map(|it| at.earlier_by(it.age)).min().unwrap_or(at);
    node.learn(first, cells.iter().map(|it| it.cell));
    let is_current = node.placed <= at;
    for CellFacts { cell, tai, emergency_areas, failure, age } in cells {
        let Some(cell) = node.cell_mut(cell) else { continue };
        let areas = emergency_areas.into_iter().map(Heading::EmergencyArea);
        for heading in tai.filter(|_| is_current).map(Heading::Tai).into_iter().chain(areas) {
            cell.file_under(heading);
        }
        if cell.last_told() <= at.earlier_by(age) {
            cell.set_failure(at.earlier_by(age), failure);
        }
    }
}

fn take_events(
    node: &mut Node,
    told: Told,
    after: Position,
    (id, backdated): (Option<WarningId>, Duration),
    cells: &[CellStatus],
) {
    let (at, run, heard) =
        (told.at.earlier_by(backdated), Some(told.source.run), told.period.latest);
    node.learn(told.at, cells.iter().map(|status| status.cell));
    for CellStatus { cell, broadcasts, cause } in cells.iter().copied() {
        let Some(cell) = node.cell_mut(cell) else { continue };
        if id.is_none() && cell.last_told() <= told.at {
            cell.set_failure(told.at, cause);
        }
        cell.note(CellEvent { after, at, run, heard, id, cause, broadcasts });
    }
}
