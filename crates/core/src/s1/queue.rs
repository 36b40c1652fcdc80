//! Each eNB's bounded queue, the turns in which the queues send, and the slots that await answers.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::{Dialect, WarningId, s1ap};

use super::{Action, Event, LinkId, Links, Session, Timer};
use crate::bucket::Rate;
use crate::order::{self, Answer, Order, Reply, Round};
use crate::{Concern, Dispatch, Moment};

/// We stop reading from a peer that has not taken this many of our replies.
const MAX_REPLIES: u16 = 64;
/// How many requests past their deadline an eNB may still answer.
const MAX_OVERDUE: usize = 64;
/// For messages that make work for the MME. An eNB with 65,535 cells needs 256 to restart.
const DEMANDS: Rate = Rate { per_second: 200, burst: 2000 };

/// An order as all its links share it.
struct Shipment {
    order: Arc<Order>,
    /// Weak, so that an eNB that never answers keeps no table alive.
    round: Weak<Round>,
}

struct Payload {
    shipment: Arc<Shipment>,
    pdu: Bytes,
    extended_pdu: Option<Bytes>,
    unsent: AtomicUsize,
}

struct Ticket {
    shipment: Arc<Shipment>,
    slot: u32,
}

enum Item {
    Order { payload: Arc<Payload>, slot: u32 },
    Reply(Box<Bytes>),
}

impl Item {
    fn pdu(&self, dialect: Dialect) -> &Bytes {
        match (self, dialect) {
            (Self::Order { payload, .. }, Dialect::Status) => {
                payload.extended_pdu.as_ref().unwrap_or(&payload.pdu)
            }
            (Self::Order { payload, .. }, Dialect::Standard) => &payload.pdu,
            (Self::Reply(pdu), _) => pdu,
        }
    }

    fn size(&self) -> usize {
        self.pdu(Dialect::Standard).len()
    }

    fn order(&self) -> Option<&Order> {
        match self {
            Self::Order { payload, .. } => Some(&payload.shipment.order),
            Self::Reply(_) => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    items: VecDeque<Item>,
    bytes: usize,
    replies: u16,
    urgent: u32,
    /// Whether it is in line for a turn, among the ready and among the urgent.
    in_line: [bool; 2],
    /// The transport has no room for it.
    blocked: bool,
    /// Orders that were sent, oldest first.
    awaited: VecDeque<Ticket>,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    fn push(&mut self, item: Item) {
        self.bytes += item.size();
        let mut place = self.items.len();
        match item.order() {
            Some(order) if order.is_urgent() => {
                self.urgent += 1;
                let passes =
                    |earlier: &&Item| earlier.order().is_some_and(|e| order.may_overtake(e));
                place -= self.items.iter().rev().take_while(passes).count();
            }
            Some(_) => {}
            None => self.replies = self.replies.saturating_add(1),
        }
        self.items.insert(place, item);
    }

    fn pop(&mut self) -> Option<Item> {
        let item = self.items.pop_front()?;
        self.bytes -= item.size();
        match item.order() {
            Some(order) => self.urgent -= u32::from(order.is_urgent()),
            None => self.replies = self.replies.saturating_sub(1),
        }
        if self.items.is_empty() && self.items.capacity() > 16 {
            self.items = VecDeque::new();
        }
        Some(item)
    }

    /// A retry supersedes an overdue request for the same thing, whose answer may never come.
    fn await_answer(&mut self, now: Moment, ticket: Ticket) {
        let overdue = |ticket: &&Ticket| ticket.shipment.order.deadline <= now;
        let overdue = self.awaited.iter().take_while(overdue).count();
        for place in (0..overdue).rev() {
            if place + MAX_OVERDUE < overdue
                || ticket.shipment.order.supersedes(&self.awaited[place].shipment.order)
            {
                self.awaited.remove(place);
            }
        }
        self.awaited.push_back(ticket);
    }

    /// The oldest request that an answer fits. An Error Indication names no warning, and is more
    /// likely about a request that is still open than about an overdue one.
    fn take_ticket(
        &mut self,
        now: Moment,
        procedure: u8,
        warning: Option<Option<WarningId>>,
    ) -> Option<Ticket> {
        let orders = || self.awaited.iter().map(|ticket| &ticket.shipment.order);
        let place = match warning {
            Some(warning) => {
                orders().position(|o| o.procedure() == procedure && o.warning == warning)
            }
            None => (orders().position(|o| o.procedure() == procedure && o.deadline > now))
                .or_else(|| orders().rposition(|o| o.procedure() == procedure)),
        };
        let ticket = self.awaited.remove(place?);
        if self.awaited.is_empty() && self.awaited.capacity() > 16 {
            self.awaited = VecDeque::new();
        }
        ticket
    }
}

impl Links {
    /// Puts an order into the queue of each eNB that it is for.
    pub fn dispatch(&mut self, now: Moment, dispatch: Dispatch) {
        let Dispatch { round, sessions, pdu, extended_pdu } = dispatch;
        let shipment = Shipment { order: round.order.clone(), round: Arc::downgrade(&round) };
        let (shipment, unsent) = (Arc::new(shipment), AtomicUsize::new(sessions.len()));
        let payload = Arc::new(Payload { shipment, pdu, extended_pdu, unsent });
        // A Kill may go past the bound, and past twice the bound the association ends, so that
        // the Kill is owed at the next S1 Setup.
        let is_kill = matches!(round.order.action, order::Action::Kill { .. });
        let bound = self.settings.enb_queue_bytes << u8::from(is_kill);
        for (slot, session) in (0..).zip(sessions) {
            let link = self.links.get_mut(session.link as usize).and_then(Option::as_mut);
            let reply = match link.filter(|link| link.enb.is_some_and(|enb| enb.session == session))
            {
                Some(link) if link.queue.bytes < bound => {
                    link.queue.push(Item::Order { payload: payload.clone(), slot });
                    let id = link.id;
                    self.queued += 1;
                    self.line_up(id);
                    continue;
                }
                Some(link) if is_kill => {
                    let (id, why) = (link.id, "its queue is full (limits.enb_queue_bytes)");
                    self.abort(now, id, Concern::QueueFull, why);
                    Reply::Lost
                }
                Some(link) => {
                    let text = format!(
                        "{link} does not get request {}: its queue is full (limits.enb_queue_bytes)",
                        round.order.number
                    );
                    self.notice(Concern::QueueFull, text);
                    Reply::Failed
                }
                None => Reply::Lost,
            };
            payload.unsent.fetch_sub(1, Relaxed);
            let ticket = Ticket { shipment: payload.shipment.clone(), slot };
            self.fill(session, ticket, Answer { at: now, reply });
        }
    }

    pub fn has_transmits(&self) -> bool {
        !self.urgent.is_empty() || !self.ready.is_empty()
    }

    /// How long the caller may keep answers back from [`Self::receive`], for a fan-out's sake.
    pub fn answers_may_wait(&self) -> Duration {
        if self.has_transmits() { self.settings.head_start() } else { Duration::ZERO }
    }

    /// Gives one link its turn. `send` says whether the transport took the message; if it did
    /// not, the link waits for [`Self::writable`].
    pub fn transmit(&mut self, now: Moment, send: impl FnOnce(LinkId, &Bytes) -> bool) {
        let is_urgent = !self.urgent.is_empty();
        let Some(id) = self.urgent.pop_front().or_else(|| self.ready.pop_front()) else { return };
        let Some(link) = self.link_mut(id) else { return };
        link.queue.in_line[usize::from(is_urgent)] = false;
        let Some(item) = link.queue.items.front().filter(|_| !link.queue.blocked) else { return };
        if !send(id, item.pdu(link.dialect)) {
            link.queue.blocked = true;
            return;
        }
        match link.queue.pop() {
            Some(Item::Order { payload, slot }) => {
                link.queue.await_answer(now, Ticket { shipment: payload.shipment.clone(), slot });
                if payload.unsent.fetch_sub(1, Relaxed) == 1 {
                    self.actions.push_back(Action::FannedOut(now.since(payload.shipment.order.at)));
                }
            }
            _ if link.paused && link.queue.replies == 0 => self.resume(now, id),
            _ => {}
        }
        self.queued -= 1;
        self.line_up(id);
    }

    pub fn writable(&mut self, id: LinkId) {
        if let Some(link) = self.link_mut(id) {
            link.queue.blocked = false;
            self.line_up(id);
        }
    }

    fn line_up(&mut self, id: LinkId) {
        let Some(queue) = self.link_mut(id).map(|link| &mut link.queue) else { return };
        let is_urgent = queue.urgent > 0;
        if !queue.blocked
            && !queue.items.is_empty()
            && !std::mem::replace(&mut queue.in_line[usize::from(is_urgent)], true)
        {
            if is_urgent { &mut self.urgent } else { &mut self.ready }.push_back(id);
        }
    }

    pub(super) fn reply(&mut self, id: LinkId, message: impl Into<s1ap::Message>) {
        let (Some(link), Ok(pdu)) = (self.link_mut(id), message.into().encode()) else { return };
        link.queue.push(Item::Reply(Box::new(pdu)));
        if link.queue.replies >= MAX_REPLIES && !std::mem::replace(&mut link.paused, true) {
            self.actions.push_back(Action::PauseReading(id, true));
        }
        self.queued += 1;
        self.line_up(id);
    }

    /// Passes on what a link has for the MME, and slows down a link that has too much.
    pub(super) fn demand(&mut self, now: Moment, id: LinkId, event: Event) {
        self.events.push_back(event);
        let Some(link) = self.link_mut(id) else { return };
        link.demands.spend(now, DEMANDS);
        let wait = link.demands.wait(now, DEMANDS);
        if !wait.is_zero() && !std::mem::replace(&mut link.paused, true) {
            let text = format!("{link} sends too much, and is read more slowly");
            self.notice(Concern::Throttled, text);
            self.actions.push_back(Action::PauseReading(id, true));
            self.timers.push(Reverse((now + wait, Timer::Resume, id)));
        }
    }

    pub(super) fn resume(&mut self, now: Moment, id: LinkId) {
        let Some(link) = self.link_mut(id).filter(|link| link.paused) else { return };
        let wait = link.demands.wait(now, DEMANDS);
        if !wait.is_zero() {
            self.timers.push(Reverse((now + wait, Timer::Resume, id)));
        } else if link.queue.replies < MAX_REPLIES {
            link.paused = false;
            self.actions.push_back(Action::PauseReading(id, false));
        }
    }

    /// Fills the slot that an answer belongs in, and says whether there is one.
    pub(super) fn answered(
        &mut self,
        id: LinkId,
        procedure: u8,
        warning: Option<Option<WarningId>>,
        answer: Answer,
    ) -> bool {
        let Some(link) = self.link_mut(id) else { return false };
        let found = link.enb.zip(link.queue.take_ticket(answer.at, procedure, warning));
        found.map(|(enb, ticket)| self.fill(enb.session, ticket, answer)).is_some()
    }

    pub(super) fn give_up_orders(&mut self, now: Moment, id: LinkId, session: Session) {
        let Some(queue) = self.link_mut(id).map(|link| &mut link.queue) else { return };
        let (mut tickets, before) = (std::mem::take(&mut queue.awaited), queue.len());
        for _ in 0..before {
            match queue.pop() {
                Some(Item::Order { payload, slot }) => {
                    payload.unsent.fetch_sub(1, Relaxed);
                    tickets.push_back(Ticket { shipment: payload.shipment.clone(), slot });
                }
                reply => reply.into_iter().for_each(|reply| queue.push(reply)),
            }
        }
        self.queued -= before - queue.len();
        for ticket in tickets {
            self.fill(session, ticket, Answer { at: now, reply: Reply::Lost });
        }
    }

    fn fill(&mut self, session: Session, Ticket { shipment, slot }: Ticket, answer: Answer) {
        // A run of answers to one order is one event.
        let unplaced = match self.events.back_mut() {
            Some(Event::Answered { round, filled })
                if Arc::as_ptr(round) == shipment.round.as_ptr() =>
            {
                round.table.fill(slot, answer).map(|now_filled| *filled = now_filled)
            }
            _ => match shipment.round.upgrade() {
                Some(round) => (round.table.fill(slot, answer))
                    .map(|filled| self.events.push_back(Event::Answered { round, filled })),
                None => Err(answer),
            },
        };
        if let Err(answer) = unplaced
            && !matches!(answer.reply, Reply::Lost)
        {
            self.events.push_back(Event::Late { session, order: shipment.order.clone(), answer });
        }
    }
}
