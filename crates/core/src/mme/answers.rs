//! How the MME takes the nodes' answers to each part that needs them, and closes a request.

use std::borrow::Cow;
use std::iter::once;

use super::Mme;
use crate::collector;
use crate::deliveries::dispatch::{Answer, Fanout, NodeAnswer, Reply};
use crate::ids::NodeIndex;
use crate::notice::Concern;
use crate::reconcile::{follow_up, note_missed};
use crate::reports::Reporter;
use crate::request::{Action, Request};
use crate::time::Moment;
use crate::trace::Outcome;

/// The nodes of a longer run would leave the processor's cache between one part and the next.
const LONGEST_RUN: usize = 128;

impl Mme {
    /// Takes what is new of the first `filled` answers in a table.
    pub(super) fn collect(&mut self, now: Moment, fanout: &Fanout, filled: usize) {
        let (numbers, mut is_full) = (self.renumbering, false);
        let request = numbers.request(&fanout.request);
        let mut new = std::iter::from_fn(|| fanout.table.collect(filled)).map(|(slot, answer)| {
            let (index, place) = fanout.nodes[slot as usize];
            NodeAnswer { index, place, answer: numbers.answer(answer) }
        });
        let mut some = Vec::with_capacity(filled.min(LONGEST_RUN));
        while let Some(first) = new.next() {
            some.clear();
            some.push(first);
            some.extend(new.by_ref().take(LONGEST_RUN - 1));
            for run in some.chunk_by(NodeAnswer::is_like) {
                self.answered(now, &request, run);
                let outcome = run[0].answer.reply.outcome();
                is_full = self.facts.deliveries.count(request.number, outcome, run.len());
            }
        }
        is_full.then(|| self.close(now, request.number));
        self.sweep.keep_busy(now);
    }

    /// Takes an answer whose slot was closed.
    pub(super) fn late(
        &mut self,
        now: Moment,
        request: &Request,
        index: NodeIndex,
        answer: &Answer,
    ) {
        let request = self.renumbering.request(request);
        let run = [NodeAnswer { index, place: 0, answer: self.renumbering.answer(answer) }];
        match answer.reply {
            Reply::Lost | Reply::Unsent => {
                let shared = once((self.facts.nodes.contact(index).id, &*run[0].answer));
                self.facts.sharing.answers((&request, false), shared, now);
                self.facts.keep(&request, &run)
            }
            _ => self.answered(now, &request, &run),
        }
    }

    /// These nodes' part in a request is over.
    fn answered(&mut self, now: Moment, request: &Request, run: &[NodeAnswer<'_>]) {
        let Self { facts, indications: to, reports, sweep, out, .. } = self;
        let reply = &run[0].answer.reply;
        let answers = run.iter().map(|it| (facts.nodes.contact(it.index).id, &*it.answer));
        to.trace(request, answers.clone());
        facts.sharing.answers((request, true), answers, now);
        if let Action::Query = request.action {
            for NodeAnswer { index, answer, .. } in run {
                Reporter { to, now, index: *index }.relay_answer(facts, request, answer);
            }
        } else if reply.is_response() {
            collector::pass_on(facts, request, run, to);
        }
        facts.keep(request, run);
        for &NodeAnswer { index, ref answer, .. } in run {
            let contact = facts.nodes.contact(index);
            if contact.is_unsaved {
                sweep.changed(now);
            }
            if reply.outcome() == Outcome::Failed {
                let text = format!("request {} has failed at eNB {}", request.number, contact.id);
                out.notice(Concern::EnbFailed, text);
            }
            if !reply.is_response() {
                note_missed(facts, request, &[index], out);
            } else if request.is_stop() {
                follow_up(facts, (index, now), request, answer, out);
            }
            if request.asks_for_reports() || reports.has_series(index) {
                reports.review(facts, Reporter { to, now, index });
            }
        }
    }

    /// Retires the slots that are still empty, and sends what there is.
    pub(super) fn close(&mut self, now: Moment, number: u64) {
        let Some(open) = self.facts.deliveries.close(number) else { return };
        let mut silent = Vec::new();
        for fanout in open.fanouts.iter().filter(|_| open.waiting > 0) {
            let empty = (0..).zip(&fanout.nodes).filter(|(slot, _)| fanout.table.retire(*slot));
            silent.extend(empty.map(|(_, (index, place))| (*place, *index)));
        }
        silent.sort_unstable();
        let silence = Answer::new(now, Reply::Silent);
        for some in silent.chunks(LONGEST_RUN) {
            let of = |&(place, index)| NodeAnswer { index, place, answer: Cow::Borrowed(&silence) };
            self.answered(now, &open.request, &Vec::from_iter(some.iter().map(of)));
        }
        let silent = Vec::from_iter(silent.iter().map(|it| self.facts.nodes[it.1].id));
        collector::sum_up(&open, &silent, now, &mut self.out);
        self.indications.finish(now, number);
        self.facts.sharing.flush_answers(now, number, &mut self.out);
        self.facts.warnings.pack(number);
        self.facts.save_deliveries(Some(number), &mut self.out);
        self.sweep.request_changed(&self.facts, now, &open.request);
    }
}
