//! Takes each node's answer into the facts, the trace and the CBCs' indications.

use pwsgw_proto::area::Heading;

use crate::coverage::step::Step;
use crate::deliveries::Open;
use crate::deliveries::dispatch::NodeAnswer;
use crate::facts::Facts;
use crate::ids::{NodeId, NodeIndex};
use crate::indications::Indications;
use crate::notice::{Concern, listed};
use crate::output::Outputs;
use crate::request::Request;
use crate::settings::CbcSettings;
use crate::time::{Moment, Position};
use crate::trace::Outcome;

fn is_heard(request: &Request, cbc: &CbcSettings) -> bool {
    request.send_indication && cbc.hears(&request.cbc)
}

/// Passes a run of responses on, before the facts have it. Each CBC hears a response that would hear
/// any of the requests that it fits.
pub(crate) fn pass_on(
    facts: &Facts,
    request: &Request,
    run: &[NodeAnswer<'_>],
    to: &mut Indications,
) {
    let Some(NodeAnswer { index, answer, .. }) = run.last() else { return };
    let rivals = || {
        let all = answer.rivals.iter().flat_map(|it| facts.journal.range(it.0..=it.1));
        all.filter(|it| it.origin.is_none())
    };
    let hears = |cbc: &CbcSettings| {
        is_heard(request, cbc)
            || rivals().any(|it| it.subject() == request.subject() && is_heard(it, cbc))
    };
    if answer.was_overtaken {
        to.flush_node(answer.at, *index);
    }
    let id = |index| facts.nodes.contact(index).id;
    let results = run.iter().map(|it| (it.index, id(it.index), it.answer.reply.named()));
    to.pass_on(answer.at, request, results, hears);
    let last =
        rivals().next_back().map_or(request.position, |it| it.position.max(request.position));
    let is_outdated = |index: &NodeIndex| last < facts.nodes.contact(*index).answered;
    for index in run.iter().map(|it| it.index).filter(is_outdated).filter(|_| !answer.was_overtaken)
    {
        repeat_later(facts, (request, last), index, answer.at, to);
    }
}

/// If the CBCs have heard what a node did after request `last`, they hear it again, so that it is the
/// last word.
fn repeat_later(
    facts: &Facts,
    (request, last): (&Request, Position),
    index: NodeIndex,
    at: Moment,
    to: &mut Indications,
) {
    let is_later = |Step { request, cells, .. }: &&Step<'_>| {
        request.position > last && request.origin.is_none() && !cells.is_empty()
    };
    for Step { request: later, slot, cells, .. } in facts.steps(index).iter().filter(is_later) {
        let bears_on_it = later.id == request.id || later.ends_others() || request.ends_others();
        if bears_on_it && later.subject() != request.subject() && !to.holds(later.number, slot.at) {
            let named = Vec::from_iter(cells.iter().map(|cell| (Heading::Cells, *cell)));
            let result = (index, facts.nodes.contact(index).id, &named[..]);
            to.pass_on(at, later, [result].into_iter(), |cbc| is_heard(later, cbc));
        }
    }
}

/// Tells the operator how a request has ended.
pub(crate) fn sum_up(open: &Open, silent: &[NodeId], now: Moment, out: &mut Outputs) {
    let (Request { number, at, .. }, mut outcomes) = (&*open.request, open.outcomes);
    outcomes[Outcome::Silent as usize] += silent.len();
    if let count @ 1.. = silent.len() {
        let text = format!("{count} eNBs have not answered request {number}: {}", listed(silent));
        out.notice(Concern::EnbSilent, text);
    }
    if open.slots > 1 {
        let counts = Outcome::ALL.iter().zip(outcomes).filter(|(_, count)| *count > 0);
        let counts = Vec::from_iter(counts.map(|(it, count)| format!("{count} {}", it.name())));
        let (took, counts) = (now.since(*at), counts.join(", "));
        let text = format!("request {number} is complete after {took:.1?}; eNBs: {counts}");
        out.notice(Concern::RequestCompleted, text);
    }
}
