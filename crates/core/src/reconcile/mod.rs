//! What must be sent so that a node airs what is wanted, and nothing else. Nothing here is stored.

pub(crate) mod kills;
mod resends;

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{Cgi, WarningArea, WarningId, s1ap};

use crate::admission::policy::permit;
use crate::area::{Area, Holds, Scope};
use crate::compat::record::Record;
use crate::coverage::Coverage;
use crate::coverage::place::Place;
use crate::deliveries::dispatch::Answer;
use crate::deliveries::pdus::Pdus;
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::node::{Node, Share};
use crate::notice::{Concern, listed};
use crate::output::{Output, Outputs};
use crate::request::{Action, Request};
use crate::time::Moment;
use crate::trace::{self, Targets};
use crate::trim::{copy_for, part_of};
use kills::{kills, time_for};
use resends::{Resend, resends};

/// Where a node may have lost what it was sent, or was never sent it.
#[derive(Clone, Copy)]
pub(crate) enum Lacks<'a> {
    Nowhere,
    InCells(&'a [Cgi]),
    /// A Kill of our own has ended something under this id in these cells.
    Killed(WarningId, &'a [Cgi]),
    Anywhere,
}

/// The requests to send now, each with the number of the one that it makes good.
pub(crate) struct Corrections {
    /// Each with its bytes, and what those have of its list.
    requests: Vec<(Request, Bytes, Share)>,
    /// When a Kill that has settled nothing may be sent again.
    pub next: Moment,
}

pub(crate) fn reconcile(
    facts: &Facts,
    index: NodeIndex,
    coverage: &Coverage<'_>,
    lacks: Lacks<'_>,
) -> Corrections {
    let (now, contact) = (coverage.now, facts.nodes.contact(index));
    let mut due = Corrections { requests: Vec::new(), next: Moment::NEVER };
    if contact.session.is_none() {
        return due;
    }
    let own = |cause: &Request, id: WarningId, area: Area, action: Action| {
        let (at, deadline, scope) = (now, now + facts.settings.deadline, Scope::Node(contact.id));
        let request = Request { at, deadline, scope, area, action, ..cause.clone() };
        Request { id: Some(id), is_own: true, association: None, ..request }
    };
    let mut ended: Vec<WarningId> = Vec::new();
    for mut kill in kills(coverage) {
        // The store may yet show the warning to be wanted in other cells.
        if facts.awaits_store && kill.area.list().is_none() {
            kill.area = kill.cause.area.clone();
        }
        let time = time_for(&kill, coverage.steps, contact.set_up_after);
        let WarningId { message_id, serial } = kill.id;
        let is_whole =
            coverage.steps.iter().any(|it| it.had_foreign_cells && it.request.id == Some(kill.id));
        let list = match is_whole {
            true => Some((kill.area.list().cloned(), Share::Whole)),
            false => as_sent(facts, coverage.node, &kill.area),
        };
        if now < time {
            due.next = due.next.min(time);
        } else if let Some((area, share)) = list
            && let Ok(pdu) =
                (s1ap::KillRequest { message_id, serial, area, kill_all: false }).encode()
        {
            ended.extend(kill.needs_rewrite.then_some(kill.id));
            let mut request = own(kill.cause, kill.id, kill.area, Action::Stop);
            request.send_indication &= kill.cause.is_stop();
            due.requests.push((request, pdu, share));
        }
    }
    let distrusted = facts.journal.marks.distrusted;
    let mut writes = match lacks {
        Lacks::InCells(cells) if facts.settings.resend_warnings => resends(coverage, Some(cells)),
        Lacks::Anywhere if facts.settings.resend_warnings => resends(coverage, None),
        // No Stop that the journal lacks has been carried out where that Kill found it on air.
        Lacks::Killed(id, cells) => {
            let all = resends(coverage, Some(cells)).into_iter();
            all.filter(|it| it.write.id == Some(id) && it.write.number <= distrusted).collect()
        }
        _ => Vec::new(),
    };
    if !ended.is_empty() {
        writes.retain(|it| !ended.contains(&it.write.warning_id()));
        writes.extend(
            resends(coverage, None).into_iter().filter(|it| ended.contains(&it.write.warning_id())),
        );
        writes.sort_by_key(|it| it.write.number);
    }
    for Resend { write, warning, area, message } in writes {
        let Some((list, share)) = as_sent(facts, coverage.node, &area) else { continue };
        let action = Action::Write(facts.new_write(warning, &message, None));
        let sent = own(write, write.warning_id(), list.clone().into(), action);
        // The policy may have changed, and this node was not checked against it.
        let cbc = facts.settings.cbcs.iter().find(|cbc| cbc.name == write.cbc);
        let is_permitted = cbc.is_some_and(|cbc| permit(facts, cbc, &sent, &[index]).is_ok());
        let is_trusted = (write.number > distrusted || matches!(lacks, Lacks::Killed(..)))
            && facts.warnings.get(warning).is_some();
        let pdu = s1ap::WriteReplaceRequest { area: list, ..message }.encode().ok();
        let pdu = pdu.filter(|_| is_permitted && is_trusted);
        due.requests.extend(pdu.map(|pdu| (Request { area, ..sent }, pdu, share)));
    }
    due
}

/// The list that a node gets for an area. `None` if it is no target.
fn as_sent(facts: &Facts, node: &Node, area: &Area) -> Option<(Option<WarningArea>, Share)> {
    match part_of(node, area) {
        Some(part) if part.is_empty() => None,
        Some(part) if facts.nodes.is_trimming() => Some((copy_for(node, area), part.share())),
        _ => Some((area.list().cloned(), Share::Whole)),
    }
}

impl Corrections {
    /// Issues them, and says whether there were any.
    pub fn issue(self, facts: &mut Facts, index: NodeIndex, out: &mut Outputs) -> bool {
        let (node, is_any) = (facts.nodes[index].id, !self.requests.is_empty());
        for (mut request, pdu, share) in self.requests {
            let (number, id) = (facts.journal.take_number(), request.warning_id());
            let missed = std::mem::replace(&mut request.number, number);
            if request.is_stop() {
                let text =
                    format!("eNB {node} gets the Kill of {id} that it missed in request {missed}");
                out.notice(Concern::StopReplayed, text);
            } else {
                out.notice(Concern::WarningResent, format!("eNB {node} is resent {id}"));
            }
            let record = trace::Request {
                number,
                received_unix_ms: facts.clock.unix_ms(request.at),
                cbc: request.cbc.clone(),
                procedure: request.procedure(),
                warning: request.id,
                cause: 0,
                reason: None,
                pdu: pdu.clone(),
                targets: Targets { sent: vec![node], absent: Vec::new() },
            };
            facts.issue(&Arc::new(request), &[index], Pdus::for_one(pdu, share), out);
            out.push(Output::Record(Record::Request(Box::new(record))));
        }
        is_any
    }
}

/// Sends a node its corrections, and says whether there were any.
pub(crate) fn correct(
    facts: &mut Facts,
    index: NodeIndex,
    now: Moment,
    lacks: Lacks<'_>,
    out: &mut Outputs,
) -> bool {
    facts.coverage(index, now, |it| reconcile(facts, index, it, lacks)).issue(facts, index, out)
}

/// What cannot wait for the sweep, once a node has answered a Kill.
pub(crate) fn follow_up(
    facts: &mut Facts,
    (index, now): (NodeIndex, Moment),
    kill: &Request,
    answer: &Answer,
    out: &mut Outputs,
) {
    let (id, distrusted) = (kill.warning_id(), facts.journal.marks.distrusted);
    let may_lack = || {
        facts
            .warnings
            .with_id(id)
            .any(|it| it.warning.ended.is_none() && it.warning.number <= distrusted)
    };
    if let cancelled @ [_, ..] = answer.reply.named()
        && kill.is_own
        && may_lack()
    {
        let cells = Vec::from_iter(cancelled.iter().map(|(_, it)| it.cell));
        correct(facts, index, now, Lacks::Killed(id, &cells), out);
    } else if !kill.is_own && answer.rivals.is_none() && facts.nodes[index].layout() > 0 {
        correct(facts, index, now, Lacks::Nowhere, out);
    }
}

/// A Kill-all is never replayed, since it would end what came after it.
pub(crate) fn note_missed(
    facts: &Facts,
    request: &Request,
    nodes: &[NodeIndex],
    out: &mut Outputs,
) {
    let nodes = nodes
        .iter()
        .filter(|_| matches!(request.action, Action::StopAll))
        .map(|it| &facts.nodes[*it]);
    let is_held = |place: Place<'_>| place.is_in(&request.area, place.node.layout()) != Holds::No;
    let missed =
        nodes.filter(|node| Place::all(node, [request].into_iter()).into_iter().any(is_held));
    let (missed, number) = (Vec::from_iter(missed.map(|node| node.id)), request.number);
    if !missed.is_empty() {
        let what = "it will get Kills for the warnings that we know of, and may air others";
        let text =
            format!("eNB {} missed the Stop-All of request {number}: {what}", listed(&missed));
        out.notice(Concern::StopAllMissed, text);
    }
}
