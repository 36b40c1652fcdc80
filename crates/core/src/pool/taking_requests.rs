//! Takes another member's requests and answers into the journal, the deliveries and the trace.

use std::borrow::Cow;
use std::sync::Arc;

use crate::area::{Scope, sorted};
use crate::change::{Change, Fact};
use crate::deliveries::delivery::{Delivery, SlotState};
use crate::deliveries::dispatch::{Answer, NodeAnswer};
use crate::facts::Facts;
use crate::member::{Origin, RunId, Source};
use crate::nodes::node::Share;
use crate::output::Outputs;
use crate::pool::awaited::Traced;
use crate::pool::entry::{Answers, Effect, SharedAnswer, SharedRequest};
use crate::reconcile::lacks::Lacks;
use crate::request::{Action, Request};
use crate::time::{Moment, Period, Position};
use crate::trace::{self, Outcomes, Procedure};
use crate::trim::find_unowned;
use crate::warnings::Warning;

/// Whose entry it is and when it was made, on our clock.
#[derive(Clone, Copy)]
pub(crate) struct Told {
    pub source: Source,
    pub entry: u64,
    pub at: Moment,
    pub period: Period,
    /// Otherwise it is read again after a crash, for the facts that were not saved yet.
    pub is_new: bool,
}

/// What has become of a request in the journal.
pub(crate) struct Taken {
    pub request: Arc<Request>,
    /// It came before requests that it bears on, so what followed from those no longer holds.
    pub is_late: bool,
}

fn traced(it: &Request) -> Traced {
    Traced { number: it.number, at: it.at, deadline: it.deadline, is_restated: false }
}

fn find(facts: &Facts, run: RunId, number: u64) -> Option<Arc<Request>> {
    facts.journal.of_run(run, number..=number).next().cloned()
}

pub(crate) fn take_request(
    facts: &mut Facts,
    (told, now): (Told, Moment),
    SharedRequest { record, deadline, effect }: SharedRequest,
    out: &mut Outputs,
) -> Option<Taken> {
    let (run, theirs) = (told.source.run, record.number);
    let known = find(facts, run, theirs);
    let earlier = known.as_deref().map(traced).or(facts.awaited.find((run, theirs)));
    if !told.is_new || earlier.is_some() {
        if let Some(earlier) = earlier.filter(|_| told.is_new) {
            facts.awaited.note((run, theirs), Traced { is_restated: true, ..earlier });
        }
        let unsaved = known.filter(|it| facts.deliveries.get(it.number).is_none())?;
        open(facts, &unsaved, &record, &effect?.shares);
        return Some(Taken { request: unsaved, is_late: false });
    }
    let (number, at) = (facts.journal.take_number(), told.at);
    let origin = Origin { source: told.source, number: theirs, came: told.period };
    facts
        .awaited
        .note((run, theirs), Traced { number, at, deadline: at + deadline, is_restated: false });
    let taken = effect.map(|Effect { action, scope, area, send_indication, shares }| {
        let request = Request {
            number,
            position: position_for(facts, run, at),
            origin: Some(origin),
            deadline: at + deadline,
            is_own: matches!(record.procedure, Procedure::Resend | Procedure::ReplayedStop),
            scope,
            area,
            send_indication,
            ..Request::new(at, record.cbc.clone(), record.warning, action)
        };
        let taken = enter(facts, request, out);
        open(facts, &taken.request, &record, &shares);
        make_good_kills(facts, &taken.request, now);
        taken
    });
    if record.procedure == Procedure::StopAll {
        facts.journal.note_stop_all(at, number);
    }
    if !record.pdu.is_empty() {
        let record = trace::Request { number, received_unix_ms: facts.clock.unix_ms(at), ..record };
        out.changes.push_back(Change::Traced(record.into(), origin));
    }
    taken
}

/// A Kill of our own may have ended a write that was not known here yet.
fn make_good_kills(facts: &mut Facts, write: &Request, now: Moment) {
    if !facts.settings.resend_warnings || write.is_own || write.write().is_none() {
        return;
    }
    let later = facts.journal.in_order(Position::from(write.came().earliest)..);
    for kill in
        later.filter(|it| it.is_own && it.origin.is_none() && it.is_stop() && it.id == write.id)
    {
        if let Scope::Node(node) = kill.scope
            && let Some(index) = facts.nodes.find(node)
        {
            facts.waiting.add_resends(index, now, Lacks::anywhere());
        }
    }
}

/// The clocks may blur a member's own order, which is known.
fn position_for(facts: &mut Facts, run: RunId, at: Moment) -> Position {
    let last = facts.members.get(run).map(|it| it.position).unwrap_or_default();
    let mut position = last.next().max(at.into());
    while facts.journal.in_order(position..=position).next().is_some()
        || facts.dormant.after(position.previous()).next().is_some_and(|it| it.position == position)
    {
        position = position.next();
    }
    facts.members.get_mut(run).into_iter().for_each(|it| it.position = position);
    position
}

fn open(facts: &mut Facts, request: &Request, record: &trace::Request, shares: &[Share]) {
    let share = |place: usize| shares.get(place).copied().unwrap_or_default();
    let mut sent =
        Vec::from_iter(record.targets.sent.iter().zip(0..).map(|it| (*it.0, share(it.1))));
    sent.sort_by_key(|it| it.0);
    sent.dedup_by_key(|it| it.0);
    let key = (request.deadline, request.number);
    request.run().into_iter().for_each(|run| facts.awaited.open(run, key, sent.len()));
    *facts.deliveries.change(request.number) = Delivery::pending(sent.into_iter(), request.at);
}

fn enter(facts: &mut Facts, mut request: Request, out: &mut Outputs) -> Taken {
    let (number, id) = (request.number, request.warning_id());
    let warning = warning_of(facts, &request).unwrap_or(number);
    if let Action::Write(write) = &mut request.action {
        write.warning = warning;
    }
    find_unowned(&request.area, &facts.nodes);
    request.is_copy = facts.copies.is_for_its_group(&request);
    let request = Arc::new(request);
    facts.copies.note(&request);
    let has_woken = !request.is_own && facts.wake_for(&request, out);
    let is_late = has_woken || !request.is_own && facts.journal.bears_on_later(&request);
    let is_first = request.write().is_some() && !request.is_own && warning == number;
    let begun = is_first.then(|| Warning { plan: facts.plans.current, ..Warning::new(number, id) });
    begun.iter().for_each(|warning| out.put(Fact::Warning(warning.clone())));
    facts.journal.append(request.clone());
    out.put(Fact::Request(request.clone()));
    (!request.is_own).then(|| facts.warnings.backdate(warning, request.at));
    if is_late {
        unfold_later(facts, &request);
        let mut all = facts.warnings.take_all();
        all.extend(begun);
        facts.replay_warnings(all, out);
    } else {
        begun.into_iter().for_each(|warning| facts.warnings.insert(warning, &request));
        facts.warnings.apply(&request);
    }
    if request.write().is_some() && request.position <= facts.journal.marks.dropped {
        facts.distrust(request.position, "a member has told of a warning from long ago", out);
    }
    Taken { request, is_late }
}

/// The warning in memory that a write is a part of.
fn warning_of(facts: &Facts, request: &Request) -> Option<u64> {
    let (id, write) = (request.warning_id(), request.write()?);
    if request.is_own {
        let mut same = facts.warnings.with_id(id).filter(|it| it.text().content == write.content);
        return same.rfind(|it| it.first().position < request.position).map(|it| it.warning.number);
    }
    let is_parted = |later: &Request| {
        let mut between = facts.journal.in_order(request.position..later.position);
        between.any(|it| !it.is_own && it.ends(id) && !it.is_unordered_with(request))
    };
    facts.warnings.joined_late(request, is_parted)
}

/// A Stop was folded where it ended nothing that was known then.
fn unfold_later(facts: &mut Facts, write: &Request) {
    let later = facts.journal.in_order(write.position.next()..).filter(|_| write.write().is_some());
    for stop in later.filter(|it| !it.is_own && it.ends(write.warning_id())) {
        if facts.deliveries.get(stop.number).is_some_and(|it| it.is_folded()) {
            let delivery = facts.deliveries.change(stop.number);
            delivery.unfold();
            delivery.is_spent |= stop.is_stop();
        }
    }
}

/// Returns the request, if the journal has it.
pub(crate) fn take_answers(
    facts: &mut Facts,
    told: Told,
    Answers { request: theirs, is_traced, answers }: Answers,
    out: &mut Outputs,
) -> Option<Arc<Request>> {
    let (run, request) = (told.source.run, find(facts, told.source.run, theirs));
    let traced = facts.awaited.find((run, theirs)).or(request.as_deref().map(traced))?;
    let translated = |it: SharedAnswer| {
        let rivals = it.rivals.filter(|it| (it.0..=it.1).contains(&theirs)).map(|(first, last)| {
            let ours = facts.journal.of_run(run, first..=last).map(|it| it.number);
            let ours = sorted(ours.chain([traced.number]));
            Box::new((ours[0], ours[ours.len() - 1]))
        });
        let answer = Answer::new(traced.at + it.after, it.reply);
        (it.node, Answer { was_overtaken: it.was_overtaken, rivals, ..answer })
    };
    let answers = Vec::from_iter(answers.into_iter().map(translated));
    if is_traced && told.is_new {
        let mut outcomes = Outcomes { request: traced.number, ..Outcomes::default() };
        let is_lacking = |node| {
            let slot = facts.deliveries.with_slot(traced.number, node).and_then(|it| it.1);
            slot.is_some_and(|it| it.is_open())
        };
        for (node, it) in answers.iter().filter(|it| !traced.is_restated || is_lacking(it.0)) {
            it.trace(*node, traced.at..=traced.deadline, &mut outcomes);
        }
        out.changes.push_back(Change::Outcomes(outcomes));
    }
    let request = request?;
    let (mut news, mut awaited) = (Vec::with_capacity(answers.len()), 0);
    for (node, answer) in &answers {
        let slot = facts.deliveries.with_slot(request.number, *node).and_then(|it| it.1);
        let (Some(slot), Some(index)) = (slot, facts.nodes.find(*node)) else { continue };
        awaited += usize::from(slot.state == SlotState::Pending);
        if slot.is_open() || slot.state != SlotState::Answered && answer.reply.is_response() {
            news.push(NodeAnswer { index, place: 0, answer: Cow::Borrowed(answer) });
        }
    }
    facts.keep(&request, &news);
    if facts.awaited.count(run, (request.deadline, request.number), awaited) {
        facts.deliveries.pack(&request);
        facts.warnings.pack(request.number);
    }
    Some(request)
}

/// The answers that a request's member has not told are taken to be missing.
pub(crate) fn give_up(facts: &mut Facts, run: RunId, key @ (deadline, number): (Moment, u64)) {
    facts.awaited.count(run, key, usize::MAX);
    if facts.deliveries.get(number).is_some() {
        facts.deliveries.change(number).fall_silent(deadline);
    }
}
