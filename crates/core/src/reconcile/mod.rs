//! What must be sent so that a node airs what is wanted, and nothing else. Nothing here is stored.

pub(crate) mod kills;
pub(crate) mod lacks;
mod members;
mod resends;

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{WarningArea, WarningId, s1ap};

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
use crate::pool::members::HEARD_WITHIN;
use crate::pool::restating::share_request;
use crate::request::{Action, Request};
use crate::time::{Moment, Position};
use crate::trace::Targets;
use crate::trim::{copy_for, part_of};
use kills::{Kill, kills, time_for};
use lacks::Lacks;
use members::{is_ours_to_send, may_repeat, turn_for};
use resends::{Resend, resends};

/// What may go now. In a pool, the rest waits for news of what the other members have done.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    has_kills: bool,
    /// The writes up to this position may be resent.
    resends: Option<Position>,
}

impl Turn {
    /// For Kills that follow from what has just happened here.
    pub fn at_once(facts: &Facts) -> Self {
        Self { has_kills: true, resends: (!facts.journal.marks.is_member).then_some(Position::END) }
    }

    /// For Kills that another member may have sent already, or made wrong by a later write.
    pub fn after_news(facts: &Facts, now: Moment) -> Self {
        let is_starting = now < facts.started + HEARD_WITHIN && !facts.members.is_database_heard();
        let has_news =
            is_starting || facts.members.reading.is_some() || facts.members.heard_until().is_some();
        Self { has_kills: !facts.journal.marks.is_member || !has_news, ..Self::at_once(facts) }
    }

    /// All requests up to a time are known.
    pub fn sure_since(time: Moment) -> Self {
        Self { has_kills: true, resends: Some(time.into()) }
    }
}

/// The requests to send now, each with the number of the one that it makes good.
pub(crate) struct Corrections {
    now: Moment,
    /// Each with its bytes, and what those have of its list.
    requests: Vec<(Request, Bytes, Share)>,
    /// When a Kill that has settled nothing may be sent again.
    pub next: Moment,
    /// What waits for its turn.
    has_waiting_kills: bool,
    waiting: Lacks,
}

pub(crate) fn reconcile(
    facts: &Facts,
    index: NodeIndex,
    coverage: &Coverage<'_>,
    mut lacks: Lacks,
    turn: Turn,
) -> Corrections {
    let (now, contact) = (coverage.now, facts.nodes.contact(index));
    let (requests, has_waiting_kills, waiting) = Default::default();
    let mut due = Corrections { now, requests, next: Moment::NEVER, has_waiting_kills, waiting };
    if contact.session.is_none() {
        return due;
    }
    let is_ours = |it: &Kill<'_>| is_ours_to_send(facts, coverage, it, contact.set_up_after);
    for mut kill in kills(coverage).into_iter().filter(is_ours) {
        // The store may yet show the warning to be wanted in other cells.
        if facts.awaits_store && kill.area.list().is_none() {
            kill.area = kill.cause.area.clone();
        }
        let turn_at = turn_for(facts, coverage, &kill, contact.set_up_after);
        let time = time_for(&kill, coverage.steps, contact.set_up_after).max(turn_at);
        let WarningId { message_id, serial } = kill.id;
        let is_whole =
            coverage.steps.iter().any(|it| it.had_foreign_cells && it.request.id == Some(kill.id));
        let list = match is_whole {
            true => Some((kill.area.list().cloned(), Share::Whole)),
            false => as_sent(facts, coverage.node, &kill.area),
        };
        if now < time {
            due.next = due.next.min(time);
        } else if !turn.has_kills {
            due.has_waiting_kills = true;
        } else if let Some((area, share)) = list
            && let Ok(pdu) =
                (s1ap::KillRequest { message_id, serial, area, kill_all: false }).encode()
        {
            lacks.ended.extend(kill.needs_rewrite.then_some(kill.id));
            let mut request = own(facts, coverage, (kill.cause, kill.id), kill.area, Action::Stop);
            request.send_indication &= kill.cause.is_stop();
            due.requests.push((request, pdu, share));
        }
    }
    if !facts.settings.resend_warnings {
        (lacks.anywhere, lacks.in_cells) = Default::default();
    }
    match turn.resends {
        Some(up_to) => due.add_resends(facts, index, coverage, &lacks, up_to),
        None => due.waiting = lacks,
    }
    due
}

/// A request of our own for one node, which makes good another.
fn own(
    facts: &Facts,
    coverage: &Coverage<'_>,
    (cause, id): (&Request, WarningId),
    area: Area,
    action: Action,
) -> Request {
    Request {
        number: cause.number,
        deadline: coverage.now + facts.settings.deadline,
        is_own: true,
        scope: Scope::Node(coverage.node.id),
        area,
        send_indication: cause.send_indication,
        ..Request::new(coverage.now, cause.cbc.clone(), Some(id), action)
    }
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
    fn add_resends(
        &mut self,
        facts: &Facts,
        index: NodeIndex,
        coverage: &Coverage<'_>,
        lacks: &Lacks,
        up_to: Position,
    ) {
        let distrusted = facts.journal.marks.distrusted;
        let mut writes = match &lacks.in_cells[..] {
            _ if lacks.anywhere => resends(coverage, None),
            [] => Vec::new(),
            cells => resends(coverage, Some(cells)),
        };
        // No Stop that the journal lacks has been carried out where that Kill found it on air.
        for (id, cells) in &lacks.killed {
            let is_it =
                |it: &Resend<'_>| it.write.id == Some(*id) && it.write.position <= distrusted;
            writes.retain(|it| !is_it(it));
            writes.extend(resends(coverage, Some(cells)).into_iter().filter(is_it));
        }
        if !lacks.ended.is_empty() {
            let is_ended = |it: &Resend<'_>| lacks.ended.contains(&it.write.warning_id());
            writes.retain(|it| !is_ended(it));
            writes.extend(resends(coverage, None).into_iter().filter(is_ended));
        }
        writes.sort_by_key(|it| it.write.position);
        for Resend { write, warning, area, message } in writes {
            let Some((list, share)) = as_sent(facts, coverage.node, &area) else { continue };
            let (id, action) =
                (write.warning_id(), Action::Write(facts.new_write(warning, &message, None)));
            let sent = own(facts, coverage, (write, id), list.clone().into(), action);
            // The policy may have changed or be another member's, and this node was not checked against it.
            let cbc = facts.settings.cbcs.iter().find(|cbc| cbc.name == write.cbc);
            let is_permitted = cbc.is_some_and(|cbc| permit(facts, cbc, &sent, &[index]).is_ok());
            let is_trusted = (write.position > distrusted || lacks.killed.contains_key(&id))
                && write.position <= up_to
                && may_repeat(facts, write, warning);
            let pdu = s1ap::WriteReplaceRequest { area: list, ..message }.encode().ok();
            let pdu = pdu.filter(|_| is_permitted && is_trusted);
            self.requests.extend(pdu.map(|pdu| (Request { area, ..sent }, pdu, share)));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.requests.is_empty()
    }

    pub fn issue(self, facts: &mut Facts, index: NodeIndex, out: &mut Outputs) {
        let node = facts.nodes[index].id;
        self.has_waiting_kills.then(|| facts.waiting.add_kills(index, self.now));
        if self.waiting != Lacks::default() {
            facts.waiting.add_resends(index, self.now, self.waiting);
        }
        for (mut request, pdu, share) in self.requests {
            let (number, id) = (facts.journal.take_number(), request.warning_id());
            let missed = std::mem::replace(&mut request.number, number);
            request.position = facts.journal.take_position(self.now);
            if request.is_stop() {
                let text =
                    format!("eNB {node} gets the Kill of {id} that it missed in request {missed}");
                out.notice(Concern::StopReplayed, text);
            } else {
                out.notice(Concern::WarningResent, format!("eNB {node} is resent {id}"));
            }
            let targets = Targets { sent: vec![node], absent: Vec::new() };
            let record = facts.record_of(&request, pdu.clone(), targets);
            facts.issue(&Arc::new(request), &[index], Pdus::for_one(pdu, share), out);
            share_request(facts, self.now, &record, out);
            out.push(Output::Record(Record::Request(Box::new(record))));
        }
    }
}

/// Sends a node its corrections.
pub(crate) fn correct(
    facts: &mut Facts,
    (index, now): (NodeIndex, Moment),
    lacks: Lacks,
    turn: Turn,
    out: &mut Outputs,
) {
    let due = facts.coverage(index, now, |it| reconcile(facts, index, it, lacks, turn));
    due.issue(facts, index, out)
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
        let mut all = facts.warnings.with_id(id);
        all.any(|it| it.warning.ended.is_none() && it.first().position <= distrusted)
    };
    if let cancelled @ [_, ..] = answer.reply.named()
        && kill.is_own
        && may_lack()
    {
        let lacks = Lacks::killed(id, cancelled.iter().map(|(_, it)| it.cell).collect());
        correct(facts, (index, now), lacks, Turn::at_once(facts), out);
    } else if !kill.is_own && answer.rivals.is_none() && facts.nodes[index].layout() > 0 {
        correct(facts, (index, now), Lacks::default(), Turn::at_once(facts), out);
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
