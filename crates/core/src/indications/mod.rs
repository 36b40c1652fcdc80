//! Gathers each request's results into indications and trace records. A CBC hears about a node in
//! the order in which the node acted.

pub(crate) mod cbcs;
mod outbox;
pub(crate) mod packer;
pub(crate) mod split;

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::WarningId;

use crate::area::Named;
use crate::change::Held;
use crate::deliveries::dispatch::Answer;
use crate::ids::{Association, NodeId, NodeIndex};
use crate::request::Request;
use crate::settings::{CbcSettings, Settings};
use crate::time::Moment;
use crate::trace::Outcomes;
use packer::{Form, Packer};

/// The most nodes in one record of outcomes.
const OUTCOMES_AT_ONCE: usize = 4096;

/// The results of one request that have not gone out yet.
#[derive(Default)]
struct Batch {
    flush_at: Moment,
    /// It holds all results that came from this time on.
    since: Moment,
    /// It shares a node with another batch, so those of earlier requests must go first.
    follows: bool,
    /// A node has answered out of turn, so it waits for the earlier answer as long as it may.
    is_early: bool,
    association: Option<Association>,
    about: Option<WarningId>,
    /// With the name of the CBC that each is for.
    packers: Vec<(Arc<str>, Packer)>,
    outcomes: Outcomes,
}

pub(crate) struct Indications {
    pub settings: Arc<Settings>,
    batches: BTreeMap<u64, Batch>,
    flushes: BTreeSet<(Moment, u64)>,
    /// For each node, the latest request for which it has had a part in a batch.
    last_batch: Vec<u64>,
    /// What is ready to go, in order.
    pub ready: Vec<Held>,
    pub records: Vec<Outcomes>,
}

impl Indications {
    pub fn new(settings: Arc<Settings>) -> Self {
        let (batches, flushes, last_batch, ready, records) = Default::default();
        Self { settings, batches, flushes, last_batch, ready, records }
    }

    /// A batch's wait for company begins when its first result came.
    fn batch(&mut self, at: Moment, request: &Request) -> &mut Batch {
        self.batches.entry(request.number).or_insert_with(|| {
            let (flush_at, association) = (at + self.settings.flush_after, request.association);
            self.flushes.insert((flush_at, request.number));
            let about = request.id.filter(|_| !request.ends_others());
            Batch { flush_at, since: at, association, about, ..Batch::default() }
        })
    }

    pub fn trace<'a>(
        &mut self,
        request: &Request,
        run: impl Iterator<Item = (NodeId, &'a Answer)>,
    ) {
        let mut run = run.peekable();
        while let Some((_, first)) = run.peek() {
            let batch = self.batch(first.at, request);
            for (enb, answer) in run.by_ref().take(OUTCOMES_AT_ONCE - batch.outcomes.enbs.len()) {
                answer.trace(enb, request.at..=request.deadline, &mut batch.outcomes);
                batch.is_early |= answer.is_early;
            }
            if batch.outcomes.enbs.len() == OUTCOMES_AT_ONCE {
                let full = Outcomes { request: request.number, ..take(&mut batch.outcomes) };
                self.records.push(full);
            }
        }
    }

    /// Passes results on to each CBC that `hears` them. All name cells, or none does, and the last came `at`.
    pub fn pass_on<'a>(
        &mut self,
        at: Moment,
        request: &Request,
        results: impl Iterator<Item = (NodeIndex, NodeId, &'a [Named])> + Clone,
        hears: impl Fn(&CbcSettings) -> bool,
    ) {
        let is_empty = results.clone().all(|(.., named)| named.is_empty());
        let form = Form::Result { is_stop: request.is_stop(), is_empty };
        for cbc in 0..self.settings.cbcs.len() {
            if hears(&self.settings.cbcs[cbc]) {
                self.pack(at, request, cbc, results.clone().map(|it| it.0), form, |packer| {
                    results.clone().for_each(|(_, id, named)| packer.add_result(id, named))
                });
            }
        }
    }

    /// Adds something about some nodes to the packer of the CBC at a place in the settings.
    pub fn pack(
        &mut self,
        at: Moment,
        request: &Request,
        cbc: usize,
        nodes: impl IntoIterator<Item = NodeIndex>,
        form: Form,
        add: impl FnOnce(&mut Packer),
    ) {
        let (number, mut any_follows) = (request.number, false);
        for node in nodes.into_iter().map(|index| index.0 as usize) {
            if self.last_batch.len() <= node {
                self.last_batch.resize(node + 1, 0);
            }
            let last = self.last_batch[node];
            let other = self.batches.get_mut(&last).filter(|_| last != number);
            let follows = other.map(|other| other.follows = true).is_some();
            self.last_batch[node] = if follows { last.max(number) } else { number };
            any_follows |= follows;
        }
        self.batch(at, request).follows |= any_follows;
        let Some(Batch { packers, .. }) = self.batches.get_mut(&number) else { return };
        let CbcSettings { name, max_message_bytes, .. } = &self.settings.cbcs[cbc];
        let place = packers.iter().position(|it| it.1.form == form && it.0 == *name);
        let place = place.unwrap_or_else(|| {
            packers.push((name.clone(), Packer::new(*max_message_bytes, request.id, form)));
            packers.len() - 1
        });
        add(&mut packers[place].1);
        if !packers[place].1.full.is_empty() {
            self.send(at, number, false);
        }
    }

    /// Whether a result that came at this time is still waiting.
    pub fn holds(&self, request: u64, at: Moment) -> bool {
        self.batches.get(&request).is_some_and(|batch| batch.since <= at)
    }

    /// Sends the messages of a batch that are full, or all of it.
    fn send(&mut self, now: Moment, request: u64, is_all: bool) {
        while self.batches.get(&request).is_some_and(|batch| batch.follows)
            && let Some(first) = self.batches.keys().next().copied().filter(|it| *it < request)
        {
            self.send(now, first, true);
        }
        let Some(batch) = self.batches.get_mut(&request) else { return };
        (batch.follows, batch.since) = (false, Moment(now.0 + 1));
        for (cbc, packer) in &mut batch.packers {
            if is_all {
                packer.finish();
            }
            let (association, about) = (batch.association, batch.about);
            let held = |pdu| Held { association, about, ..Held::new(cbc.clone(), now, true, pdu) };
            self.ready.extend(packer.full.drain(..).map(held));
        }
        if let Some(batch) = is_all.then(|| self.batches.remove(&request)).flatten() {
            self.flushes.remove(&(batch.flush_at, request));
            self.records.extend(
                Some(Outcomes { request, ..batch.outcomes }).filter(|it| !it.enbs.is_empty()),
            );
        }
    }

    /// A request has no more results to wait for.
    pub fn finish(&mut self, now: Moment, request: u64) {
        if self.batches.get(&request).is_some_and(|batch| !batch.is_early) {
            self.send(now, request, true);
        }
    }

    /// Sends all that is waiting about a node.
    pub fn flush_node(&mut self, now: Moment, node: NodeIndex) {
        self.send(now, self.last_batch.get(node.0 as usize).copied().unwrap_or(0), true);
    }

    pub fn next_timer(&self) -> Moment {
        self.flushes.first().map_or(Moment::NEVER, |(at, _)| *at)
    }

    /// Sends the batches that are due by a time.
    pub fn flush(&mut self, now: Moment, due_by: Moment) {
        while let Some((_, request)) = self.flushes.first().filter(|(at, _)| *at <= due_by) {
            self.send(now, *request, true);
        }
    }

    /// Sends every CBC a PWS Restart or Failure Indication. A confirmation that came after it would
    /// tell the CBC that the cell is on air.
    pub fn tell_all(
        &mut self,
        now: Moment,
        node: NodeIndex,
        encode: impl Fn(&CbcSettings) -> Vec<Bytes>,
    ) {
        self.flush_node(now, node);
        for to in &self.settings.cbcs {
            let held = |pdu| Held::new(to.name.clone(), now, false, pdu);
            self.ready.extend(encode(to).into_iter().map(held));
        }
    }
}
