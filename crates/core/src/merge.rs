//! Joins the facts of a run that began without its store to those of the runs before it. The
//! earlier facts move onto this run's clock, and this run's requests are numbered after theirs.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::area::Heading;

use crate::area::sorted;
use crate::change::{Fact, Stored};
use crate::deliveries::dispatch::Answer;
use crate::facts::Facts;
use crate::nodes::node::Node;
use crate::output::Outputs;
use crate::request::{Action, Request};
use crate::time::{Moment, Position};
use crate::warnings::{Warning, Warnings};

/// The requests up to `last` have had `by` added to their numbers. The links still know them by
/// the old ones.
#[derive(Clone, Copy, Default)]
pub(crate) struct Renumbering {
    last: u64,
    pub by: u64,
}

impl Renumbering {
    fn number(self, number: u64) -> u64 {
        if number <= self.last { number + self.by } else { number }
    }

    pub fn request(self, request: &Request) -> Cow<'_, Request> {
        if request.number > self.last {
            return Cow::Borrowed(request);
        }
        let mut request = request.clone();
        request.number += self.by;
        if let Action::Write(write) = &mut request.action {
            write.warning += self.by;
        }
        Cow::Owned(request)
    }

    pub fn answer(self, answer: &Answer) -> Cow<'_, Answer> {
        match answer.rivals.as_deref() {
            Some(&(first, last)) if first <= self.last => {
                let rivals = Some(Box::new((self.number(first), self.number(last))));
                Cow::Owned(Answer { rivals, ..answer.clone() })
            }
            _ => Cow::Borrowed(answer),
        }
    }
}

impl Stored {
    /// Moves it onto a clock that is `micros` ahead. Its requests come before those from `next` on, even
    /// if a reboot has hidden how long ago they were.
    #[doc(hidden)]
    pub fn shift(&mut self, micros: i64, next: Moment) {
        let room = next.0.wrapping_sub(self.last_position().0) as i64;
        self.facts.iter_mut().for_each(|fact| shift(fact, micros, micros.min(room)));
    }
}

fn shift(fact: &mut Fact, micros: i64, places: i64) {
    let shift = |at: &mut Moment| *at = at.shifted(micros);
    let shift_position = |it: &mut Position| it.0 = Moment(it.0).shifted(places).0;
    match fact {
        Fact::Marks(marks) => {
            shift(&mut marks.alive);
            marks.crash.iter_mut().for_each(|(_, at)| shift(at));
            [&mut marks.position, &mut marks.distrusted, &mut marks.dropped]
                .into_iter()
                .for_each(shift_position);
        }
        Fact::Node(node) => {
            [&mut node.since, &mut node.known, &mut node.placed].into_iter().for_each(shift);
            node.left.iter_mut().for_each(shift);
            node.moves.iter_mut().flat_map(|it| &mut it.away_since).for_each(shift);
            node.links.iter_mut().for_each(|link| shift(&mut link.since));
            node.positions().for_each(shift_position);
            for cell in &mut node.cells {
                [&mut cell.since, &mut cell.known].into_iter().for_each(shift);
                cell.events.iter_mut().flat_map(|it| [&mut it.at, &mut it.heard]).for_each(shift);
            }
        }
        Fact::Warning(warning) => warning.ended.iter_mut().for_each(shift),
        Fact::Request(request) => {
            let request = Arc::make_mut(request);
            let came = request
                .origin
                .iter_mut()
                .flat_map(|it| [&mut it.came.earliest, &mut it.came.latest]);
            came.chain([&mut request.at, &mut request.deadline]).for_each(shift);
            shift_position(&mut request.position);
        }
        Fact::Delivery(_, delivery) => Arc::make_mut(delivery).times().for_each(shift),
        Fact::Held(held) => shift(&mut held.at),
        Fact::Member(run) => {
            [&mut run.heard, &mut run.complete_until].into_iter().for_each(shift);
            shift_position(&mut run.position);
        }
        Fact::Saved(..) => {}
    }
}

/// No request of `facts` may be open, and the times of `stored` are already on its clock.
pub(crate) fn merge(facts: &mut Facts, mut stored: Stored, out: &mut Outputs) -> Renumbering {
    let mut joined =
        Facts::new(facts.settings.clone(), facts.started, Warnings::new(stored.ended.drain(..)));
    let is_doubted = stored.doubt.is_some();
    joined.restore(stored, out);
    let own = facts.journal.marks;
    let numbers = Renumbering { last: own.last, by: joined.journal.marks.last };

    append_requests(&mut joined, facts, numbers);
    let marks = &mut joined.journal.marks;
    marks.last += own.last;
    marks.position = marks.position.max(own.position);
    // This run began by distrusting what it could not read.
    if own.distrusted > facts.started.into() {
        marks.distrusted = own.distrusted;
    }

    // Open tables and the links know a node by its index, so the nodes stay where they are.
    for index in Vec::from_iter(facts.nodes.after(None)) {
        let mut node = facts.nodes[index].clone();
        match joined.nodes.find(node.id) {
            Some(known) => node = continued(&joined.nodes[known], node, facts.settings.lost_after),
            // A crash may have taken its record.
            None if is_doubted => node.known_after = Position::default(),
            None => {}
        }
        facts.nodes.replace(index, node);
    }
    for node in joined.nodes.after(None).map(|index| &joined.nodes[index]) {
        if facts.nodes.find(node.id).is_none() {
            facts.nodes.insert(node.clone());
        }
    }
    (facts.journal, facts.warnings) = (joined.journal, joined.warnings);
    (facts.deliveries, facts.awaits_store) = (joined.deliveries, false);
    (facts.members, facts.awaited) = (joined.members, joined.awaited);
    (facts.dormant, facts.unshared) = (joined.dormant, joined.unshared);
    numbers
}

fn append_requests(joined: &mut Facts, own: &Facts, numbers: Renumbering) {
    // A CBC may have written again what was live already. That makes no new warning.
    let mut repeated = BTreeMap::new();
    for old in own.journal.range(..) {
        let mut request = numbers.request(old).into_owned();
        let (number, id, at) = (request.number, request.warning_id(), request.at);
        let mut begun = own.warnings.get(old.number).map(|entry| entry.warning.clone());
        if let Action::Write(write) = &mut request.action {
            if let Some(live) =
                begun.as_ref().and_then(|_| joined.warnings.joined_by(id, write, at))
            {
                repeated.insert(number, live);
                begun = None;
            }
            write.warning = *repeated.get(&write.warning).unwrap_or(&write.warning);
        }
        let request = Arc::new(request);
        if let Some(warning) = begun {
            joined.warnings.insert(Warning { number, ..warning }, &request);
        }
        joined.warnings.apply(&request);
        if let Some(delivery) = own.deliveries.get(old.number) {
            let copy = joined.deliveries.change(number);
            copy.clone_from(delivery);
            // It was folded where it ended nothing that was known then.
            if request.is_stop() || request.ends_others() {
                copy.unfold();
            }
        }
        joined.journal.append(request);
    }
    for (at, number) in own.journal.stop_alls() {
        joined.journal.note_stop_all(at, number + numbers.by);
    }
}

/// One node from its record of earlier runs and its record of this one, which began with an outage.
fn continued(earlier: &Node, mut later: Node, lost_after: Duration) -> Node {
    let set_up_after = later.outages.first().copied().unwrap_or(later.known_after);
    if earlier.left.is_some_and(|left| later.known.since(left) <= lost_after) {
        later.outages = later.outages.into_iter().skip(1).collect();
    }
    let mut node = earlier.clone();
    if later.tais_in(0) != &earlier.tais[..] {
        node.move_to(later.known, set_up_after, later.tais_in(0));
    }
    if !later.moves.is_empty() {
        node.cells.iter_mut().for_each(|cell| cell.tai = None);
        node.placed = later.placed;
    }
    node.moves.append(&mut later.moves);
    node.outages.append(&mut later.outages);
    node.learn(later.known, later.cells.iter().map(|cell| cell.cgi));
    for named in std::mem::take(&mut later.cells) {
        let Some(cell) = node.cell_mut(named.cgi) else { continue };
        cell.set_failure(named.since, named.failure);
        named.events.into_iter().for_each(|event| cell.note(event));
        cell.tai = named.tai.or(cell.tai);
        for area in named.emergency_areas {
            cell.file_under(Heading::EmergencyArea(area));
        }
    }
    for alias in &later.aliases {
        node.add_alias(alias.id, &alias.cells, &alias.tais);
    }
    Node {
        left: later.left.or(earlier.left),
        is_reported_lost: later.is_reported_lost || earlier.is_reported_lost,
        known: earlier.known,
        known_after: earlier.known_after,
        placed: node.placed,
        cells: node.cells,
        moves: node.moves,
        outages: node.outages,
        aliases: node.aliases,
        links: node.links,
        emergency_areas: sorted(
            later.emergency_areas.iter().chain(&earlier.emergency_areas).copied(),
        ),
        ..later
    }
}
