//! One S1 association: what it has to send, what it awaits, and how fast it is read.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::fmt::{self, Display, Formatter};
use std::mem::replace;
use std::net::SocketAddr;

use bytes::Bytes;
use pwsgw_proto::errors::Diagnostics;
use pwsgw_proto::{Dialect, s1ap};

use crate::bucket::{Bucket, Rate};
use crate::deliveries::dispatch::{Answer, Reply};
use crate::ids::{NodeId, Session};
use crate::notice::Concern;
use crate::request::{Priority, Subject};
use crate::s1::awaited::Awaited;
use crate::s1::event::{Action, Event, LinkId};
use crate::s1::pending::Pending;
use crate::s1::queue::{Item, Queue};
use crate::time::Moment;

/// We stop reading from a peer that has not taken this many of our replies.
const MAX_REPLIES: u32 = 64;
/// For messages that make work for the MME. An eNB with 65,535 cells needs 256 to restart.
const DEMANDS: Rate = Rate { per_second: 200, burst: 2000 };

#[derive(Clone, Copy)]
pub(super) struct SetUp {
    pub id: NodeId,
    pub session: Session,
    /// How often in quick succession this id has moved to a new association.
    pub takeovers: u8,
}

/// An S1 Setup that waits for another thread to end the eNB's old association.
pub(super) struct WaitingSetup {
    pub request: s1ap::SetupRequest,
    pub diagnostics: Option<Diagnostics>,
    /// What the peer has sent since, each with its PPID.
    pub later: Vec<(u32, Bytes)>,
}

pub(super) struct Link {
    pub id: LinkId,
    pub address: SocketAddr,
    pub dialect: Dialect,
    pub opened: Moment,
    pub enb: Option<SetUp>,
    /// When it must be set up by.
    pub setup_deadline: Moment,
    pub waiting_setup: Option<Box<WaitingSetup>>,
    pub queue: Queue,
    awaited: Awaited,
    /// Whether it waits for a turn, by priority.
    has_turn: [bool; Priority::COUNT],
    /// The transport has no room for it.
    is_blocked: bool,
    /// Limits what it may ask of the MME. Past it, we read more slowly and lose nothing.
    demands: Bucket,
    is_paused: bool,
}

impl Display for Link {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.enb {
            Some(enb) => write!(f, "eNB {} at {}", enb.id, self.address),
            None => write!(f, "the S1 peer at {}", self.address),
        }
    }
}

impl Link {
    pub fn new(id: LinkId, address: SocketAddr, dialect: Dialect, now: Moment) -> Self {
        Self {
            id,
            address,
            dialect,
            opened: now,
            enb: None,
            setup_deadline: Moment::NEVER,
            waiting_setup: None,
            queue: Queue::default(),
            awaited: Awaited::default(),
            has_turn: [false; Priority::COUNT],
            is_blocked: false,
            demands: Bucket::default(),
            is_paused: false,
        }
    }

    pub fn remark(&self, out: &mut Pending, concern: Concern, what: impl Display) {
        out.notice(concern, format!("{self} {what}"));
    }

    pub fn push(&mut self, out: &mut Pending, item: Item) {
        self.queue.push(item);
        out.queued += 1;
        self.ask_for_turn(out);
    }

    pub fn reply(&mut self, out: &mut Pending, message: impl Into<s1ap::Message>) {
        let Ok(pdu) = message.into().encode() else { return };
        self.push(out, Item::Reply(Box::new(pdu)));
        if self.queue.replies >= MAX_REPLIES {
            self.pause(out);
        }
    }

    pub fn pause(&mut self, out: &mut Pending) {
        if !replace(&mut self.is_paused, true) {
            out.actions.push_back(Action::PauseReading(self.id, true));
        }
    }

    fn ask_for_turn(&mut self, out: &mut Pending) {
        let priority = self.queue.priority();
        if !self.is_blocked && self.queue.len() > 0 && !replace(&mut self.has_turn[priority], true)
        {
            out.turns[priority].push_back(self.id);
        }
    }

    pub fn unblock(&mut self, out: &mut Pending) {
        self.is_blocked = false;
        self.ask_for_turn(out);
    }

    /// Begins a turn, and returns the message for it.
    pub fn begin_turn(&mut self, priority: usize) -> Option<Cow<'_, Bytes>> {
        self.has_turn[priority] = false;
        self.queue.front().filter(|_| !self.is_blocked).map(|item| item.pdu(self.dialect))
    }

    pub fn end_turn(&mut self, out: &mut Pending, now: Moment, is_sent: bool) {
        self.is_blocked = !is_sent;
        match is_sent.then(|| self.queue.pop()).flatten() {
            Some(Item::Request(sent)) => {
                if sent.outgoing.count_off() && !sent.outgoing.request.is_probe() {
                    out.actions.push_back(Action::FannedOut(now.since(sent.outgoing.request.at)));
                }
                self.awaited.push(now, sent);
            }
            Some(Item::Reply(_)) if self.queue.replies == 0 => self.resume(out, now),
            _ => {}
        }
        out.queued -= usize::from(is_sent);
        self.ask_for_turn(out);
    }

    /// Passes an event on to the MME, and slows down a link that has too many.
    pub fn demand(&mut self, out: &mut Pending, now: Moment, event: Event) {
        out.events.push_back(event);
        self.demands.spend(now, DEMANDS);
        if !self.demands.wait(now, DEMANDS).is_zero() && !replace(&mut self.is_paused, true) {
            self.remark(out, Concern::Throttled, "sends too much, and is read more slowly");
            out.actions.push_back(Action::PauseReading(self.id, true));
            self.resume(out, now);
        }
    }

    /// Reads on if it may, or sets a timer for that.
    pub fn resume(&mut self, out: &mut Pending, now: Moment) {
        let wait = self.demands.wait(now, DEMANDS);
        if self.is_paused && !wait.is_zero() {
            out.timers.push(Reverse((now + wait, self.id)));
        } else if self.queue.replies < MAX_REPLIES
            && self.waiting_setup.is_none()
            && replace(&mut self.is_paused, false)
        {
            out.actions.push_back(Action::PauseReading(self.id, false));
        }
    }

    /// Fills the slot that a response belongs in, and says whether there is one.
    pub fn answered(&mut self, out: &mut Pending, now: Moment, to: Subject, reply: Reply) -> bool {
        let found = self.enb.zip(self.awaited.take(now, to, reply));
        let filled = found.map(|(enb, (sent, answer))| out.fill(enb.session, sent, answer));
        if self.awaited.has_errors() {
            self.fill_refused(out, now, to.0);
            self.fill_refused(out, now, s1ap::procedure::KILL);
        }
        filled.is_some()
    }

    /// The eNB has refused some request of this procedure.
    pub fn refused(&mut self, out: &mut Pending, now: Moment, procedure: u8) {
        self.awaited.note_error(now, procedure);
        self.fill_refused(out, now, procedure);
    }

    fn fill_refused(&mut self, out: &mut Pending, now: Moment, procedure: u8) {
        let Some(enb) = self.enb else { return };
        for sent in self.awaited.refused(procedure) {
            out.fill(enb.session, sent, Answer::new(now, Reply::Refused));
        }
    }

    /// The association no longer stands for its eNB, which is returned. Replies stay queued.
    pub fn end_session(&mut self, out: &mut Pending, now: Moment, removed: bool) -> Option<NodeId> {
        let SetUp { id, session, .. } = self.enb.take()?;
        self.awaited.drain().for_each(|it| out.fill(session, it, Answer::new(now, Reply::Lost)));
        for item in std::iter::from_fn(|| self.queue.pop()).collect::<Vec<_>>() {
            if let Item::Request(unsent) = item {
                unsent.outgoing.count_off();
                out.queued -= 1;
                out.fill(session, unsent, Answer::new(now, Reply::Unsent));
            } else {
                self.queue.push(item);
            }
        }
        out.events.push_back(Event::Down { session, removed });
        Some(id)
    }
}
