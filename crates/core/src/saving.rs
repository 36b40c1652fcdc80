//! How the facts are saved, and how they come back from the store.

use std::sync::Arc;

use crate::change::{Fact, Stored, Table};
use crate::deliveries::delivery::{Delivery, SlotState};
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::output::Outputs;
use crate::request::Request;
use crate::time::{Moment, Position};

/// A node with more cells, or a request with more slots, waits for the sweep to be saved.
const LARGEST_SAVED_AT_ONCE: usize = 128;

impl Facts {
    /// Takes the facts of an earlier run.
    pub fn restore(&mut self, stored: Stored, out: &mut Outputs) {
        let position = stored.last_position().max(self.started.into());
        let Stored { mut facts, last_request, doubt, has_lost_requests, last_shared, .. } = stored;
        facts.sort_by_key(Fact::key);
        let (mut warnings, mut last) = (Vec::new(), last_request.max(last_shared));
        for fact in facts {
            match fact {
                Fact::Marks(marks) => self.journal.marks = marks,
                Fact::Node(node) => {
                    let (index, alive) = (self.nodes.insert(*node), self.journal.marks.alive);
                    self.nodes.update(index, |node| node.leave(self.started, alive));
                }
                Fact::Warning(warning) => warnings.push(warning),
                Fact::Request(request) => {
                    last = last.max(request.number);
                    match request.is_dormant {
                        true => self.dormant.add(request),
                        false => self.journal.append(request),
                    }
                }
                Fact::Delivery(number, saved) => match self.journal.get(number).cloned() {
                    Some(request) => self.restore_delivery(&request, saved, doubt.is_some()),
                    None => out.delete(Table::Deliveries, number),
                },
                Fact::Member(run) => self.members.restore(run, self.started),
                Fact::Saved(run, entry) => self.members.restore_saved(run, entry),
                Fact::Held(_) => {}
            }
        }
        // That one was woken may not have reached the disk.
        let writes = self.journal.in_order(..).filter(|it| it.origin.is_some() && !it.is_own);
        for write in Vec::from_iter(writes.filter(|it| it.write().is_some()).cloned()) {
            self.wake_for(&write, out);
        }
        self.replay_warnings(warnings, out);
        let marks = &mut self.journal.marks;
        (marks.last, marks.position) = (marks.last.max(last), position);
        self.unshared = (last_shared, has_lost_requests || !marks.is_member && marks.last > 0);
        if let Some(why) = doubt {
            marks.crash = Some((marks.last, self.started));
            self.distrust(position, &why, out);
        }
    }

    fn restore_delivery(&mut self, request: &Request, saved: Arc<Delivery>, is_crash: bool) {
        for slot in saved.slots() {
            let named = saved.cells(slot).iter().map(|it| it.cell);
            let Some(index) = self.nodes.find(slot.node) else { continue };
            self.nodes.update(index, |node| node.learn(slot.at, named));
        }
        let delivery = self.deliveries.change(request.number);
        *delivery = Arc::unwrap_or_clone(saved);
        // Another member's associations have outlived our restart.
        if let Some(run) = request.run() {
            let pending = delivery.slots().iter().filter(|it| it.state == SlotState::Pending);
            self.awaited.open(run, (request.deadline, request.number), pending.count());
        }
        if request.origin.is_some() || !delivery.give_up(self.started, is_crash) {
            self.deliveries.take_unsaved(Some(request.number));
        }
        self.deliveries.pack(request);
    }

    /// Saves a node that has changed. Unless it `must`, a large one is left for later.
    pub fn save_node(&mut self, index: NodeIndex, must: bool, out: &mut Outputs) {
        let is_small = self.nodes[index].cells.len() <= LARGEST_SAVED_AT_ONCE;
        if (must || is_small) && std::mem::take(&mut self.nodes.contact_mut(index).is_unsaved) {
            out.put(Fact::Node(Box::new(self.nodes[index].clone())));
        }
    }

    /// Saves the deliveries that have changed, or `only` one, if that is small.
    pub fn save_deliveries(&mut self, only: Option<u64>, out: &mut Outputs) {
        let size =
            only.and_then(|number| self.deliveries.get(number)).map_or(0, |it| it.slots().len());
        while size <= LARGEST_SAVED_AT_ONCE
            && let Some((number, delivery)) = self.deliveries.take_unsaved(only)
        {
            out.put(Fact::Delivery(number, delivery));
        }
    }

    pub fn mark_alive(&mut self, now: Moment, out: &mut Outputs) {
        self.journal.marks.alive = now;
        out.put(Fact::Marks(self.journal.marks));
    }

    /// Saves all that has changed.
    pub fn save(&mut self, now: Moment, out: &mut Outputs) {
        for index in Vec::from_iter(self.nodes.after(None)) {
            self.save_node(index, true, out);
        }
        self.save_deliveries(None, out);
        self.warnings.iter().for_each(|entry| out.put(Fact::Warning(entry.warning.clone())));
        self.members.save(Vec::from_iter(self.members.all()), out);
        self.sharing.flush(now, out);
        self.mark_alive(now, out);
    }

    /// Writes everything again, after the store has lost some changes.
    pub fn save_again(&mut self, now: Moment, out: &mut Outputs) {
        let (last, requests) = (self.journal.marks.last, || self.journal.range(..).cloned());
        let delivery = |it: Arc<Request>| {
            Some(Fact::Delivery(it.number, self.deliveries.get(it.number)?.clone()))
        };
        let nodes =
            self.nodes.after(None).map(|index| Fact::Node(self.nodes[index].clone().into()));
        out.replace(
            Table::Warnings,
            self.warnings.iter().map(|it| Fact::Warning(it.warning.clone())),
            last,
        );
        let dormant = self.dormant.after(Position::default()).cloned();
        let mut all = Vec::from_iter(requests().map(|it| self.as_stored(&it)).chain(dormant));
        all.sort_by_key(|request| request.number);
        out.replace(Table::Journal, all.into_iter().map(Fact::Request), last);
        out.replace(Table::Nodes, nodes, (1 << 56) - 1);
        out.replace(Table::Deliveries, requests().filter_map(delivery), last);
        for (run, entry) in self.members.all() {
            out.put(Fact::Member(run));
            out.put(Fact::Saved(run.run, entry));
        }
        self.mark_alive(now, out);
    }
}
