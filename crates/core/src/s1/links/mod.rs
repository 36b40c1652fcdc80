//! The S1 associations of one thread.

mod setup;

use std::cmp::Reverse;
use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::s1ap::{self, Cause, Message, UeIds};
use pwsgw_proto::{GlobalEnbId, Protocol, pdu};

use crate::deliveries::dispatch::{Answer, Dispatch, Reply};
use crate::notice::{Concern, Handling, Seen};
use crate::request::Priority;
use crate::s1::event::{Action, Event, LinkId};
use crate::s1::link::{Link, SetUp};
use crate::s1::management::release_stray_ue;
use crate::s1::pending::Pending;
use crate::s1::queue::{Addressed, Item, Outgoing};
use crate::s1::receive::{Received, receive};
use crate::s1::registry::Registry;
use crate::settings::Settings;
use crate::time::Moment;

const QUEUE_FULL: &str = "its queue is full (limits.enb_queue_bytes)";

pub struct Links {
    pub(crate) settings: Arc<Settings>,
    links: Vec<Option<Link>>,
    registry: Registry,
    sessions: u32,
    stray_ues: u32,
    out: Pending,
}

fn find(links: &mut [Option<Link>], id: LinkId) -> Option<&mut Link> {
    links.get_mut(id.index())?.as_mut().filter(|link| link.id == id)
}

impl Links {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self::for_threads(settings, 1).remove(0)
    }

    /// Links for each of so many threads, which together are one MME's. Their events must reach it
    /// through one queue.
    pub fn for_threads(settings: Arc<Settings>, threads: usize) -> Vec<Self> {
        let links = |registry| {
            let (links, sessions, stray_ues, out) = Default::default();
            Self { settings: settings.clone(), links, registry, sessions, stray_ues, out }
        };
        Registry::for_threads(threads).map(links).collect()
    }

    pub fn reconfigure(&mut self, settings: Arc<Settings>) {
        for link in self.links.iter_mut().flatten() {
            let dialect = settings.dialect_of_enb(link.address.ip());
            if std::mem::replace(&mut link.dialect, dialect) != dialect
                && let Some(SetUp { session, .. }) = link.enb
            {
                self.out.events.push_back(Event::DialectChanged { session, dialect });
            }
        }
        self.settings = settings;
    }

    pub fn opened(&mut self, now: Moment, id: LinkId, address: SocketAddr) {
        self.links.resize_with(self.links.len().max(id.index() + 1), || None);
        if let Some(unclosed) = self.links[id.index()].as_ref().map(|link| link.id) {
            self.remove(now, unclosed);
        }
        let dialect = self.settings.dialect_of_enb(address.ip());
        self.links[id.index()] = Some(Link::new(id, address, dialect, now));
        self.await_setup(now, id);
    }

    pub fn closed(&mut self, now: Moment, id: LinkId, reason: &dyn Display) {
        if let Some(link) = find(&mut self.links, id).filter(|link| link.enb.is_some()) {
            link.remark(&mut self.out, Concern::EnbDown, format!("is gone: {reason}"));
        }
        self.remove(now, id);
    }

    /// Ends an association of our own accord, and tells the operator why.
    pub fn abort(&mut self, now: Moment, id: LinkId, concern: Concern, why: &str) {
        let Some(link) = find(&mut self.links, id) else { return };
        self.out.notice(concern, format!("ending the association of {link}: {why}"));
        self.out.actions.push_back(Action::Abort(id));
        self.remove(now, id);
    }

    pub fn receive(&mut self, now: Moment, id: LinkId, ppid: u32, bytes: &[u8]) -> Seen {
        let handling = self.handle(now, id, ppid, bytes).unwrap_or(Handling::Dropped);
        Seen { header: pdu::peek(bytes), handling }
    }

    pub fn oversized(&mut self, id: LinkId, size: usize) {
        let Some(link) = find(&mut self.links, id) else { return };
        let what =
            format!("sent {size} octets, too many for one message (limits.max_message_bytes)");
        link.remark(&mut self.out, Concern::Oversized, what);
        let cause = Some(Cause::OVERLOAD);
        link.reply(&mut self.out, s1ap::ErrorIndication { cause, ..Default::default() });
    }

    /// Puts a request into the queue of each eNB that it is for. If one has no room even for a Kill, its
    /// association ends, so that the Kill is owed at the next S1 Setup.
    pub fn dispatch(&mut self, now: Moment, dispatch: Dispatch) {
        let Dispatch { fanout, sessions, pdus, unfinished } = dispatch;
        let (request, unsent) = (fanout.request.clone(), sessions.len().into());
        let (number, is_kill) = (request.number, request.is_stop());
        let outgoing = Arc::new(Outgoing {
            request,
            fanout: Arc::downgrade(&fanout),
            pdus,
            unsent,
            unfinished,
        });
        for (slot, session) in (0..).zip(sessions) {
            let addressed = Addressed { outgoing: outgoing.clone(), slot, was_overtaken: false };
            let link = self.links.get_mut(session.link as usize).and_then(Option::as_mut);
            let (mut reply, mut full) = (Reply::Unsent, None);
            match link.filter(|link| link.enb.is_some_and(|enb| enb.session == session)) {
                Some(link)
                    if link
                        .queue
                        .has_room_for(&outgoing.request, self.settings.enb_queue_bytes) =>
                {
                    link.push(&mut self.out, Item::Request(addressed));
                    continue;
                }
                Some(link) if is_kill => full = Some(link.id),
                Some(_) if outgoing.request.is_probe() => reply = Reply::QueueFull,
                Some(link) => {
                    let what = format!("does not get request {number}: {QUEUE_FULL}");
                    link.remark(&mut self.out, Concern::QueueFull, what);
                    reply = Reply::QueueFull;
                }
                None => {}
            }
            outgoing.count_off();
            self.out.fill(session, addressed, Answer::new(now, reply));
            full.into_iter().for_each(|id| self.abort(now, id, Concern::QueueFull, QUEUE_FULL));
        }
    }

    pub fn has_transmits(&self) -> bool {
        self.out.turns.iter().any(|turns| !turns.is_empty())
    }

    /// Whether one of them is a priority warning or a primary notification, or stands before one.
    pub fn has_urgent_transmits(&self) -> bool {
        self.out.turns[Priority::Listed as usize..].iter().any(|turns| !turns.is_empty())
    }

    /// Gives one link its turn. `send` says whether the transport took the message; if it did
    /// not, the link waits for [`Self::writable`].
    pub fn transmit(&mut self, now: Moment, send: impl FnOnce(LinkId, &Bytes) -> bool) {
        let priority = self.out.turns.iter().rposition(|turns| !turns.is_empty()).unwrap_or(0);
        if let Some(id) = self.out.turns[priority].pop_front()
            && let Some(link) = find(&mut self.links, id)
            && let Some(is_sent) = link.begin_turn(priority).map(|pdu| send(id, &pdu))
        {
            link.end_turn(&mut self.out, now, is_sent);
        }
    }

    pub fn writable(&mut self, id: LinkId) {
        find(&mut self.links, id).into_iter().for_each(|link| link.unblock(&mut self.out));
    }

    pub fn next_timer(&self) -> Moment {
        self.out.timers.peek().map_or(Moment::NEVER, |Reverse((at, _))| *at)
    }

    pub fn advance(&mut self, now: Moment) {
        while self.next_timer() <= now
            && let Some(Reverse((_, id))) = self.out.timers.pop()
        {
            let Some(link) = find(&mut self.links, id) else { continue };
            link.resume(&mut self.out, now);
            if link.enb.is_none() && link.setup_deadline <= now {
                let why = "no S1 Setup succeeded in time (s1ap.setup_timeout)";
                self.abort(now, id, Concern::SetupTimedOut, why);
            }
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.out.events.pop_front()
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.out.actions.pop_front()
    }

    /// Every association, set up or not.
    pub fn peers(&self) -> impl Iterator<Item = (LinkId, SocketAddr)> + '_ {
        self.links.iter().flatten().map(|link| (link.id, link.address))
    }

    /// The eNB that is set up on a link.
    pub fn enb(&mut self, id: LinkId) -> Option<GlobalEnbId> {
        find(&mut self.links, id)?.enb.map(|enb| enb.id)
    }

    /// How many messages wait in the eNBs' queues.
    pub fn queued(&self) -> usize {
        self.out.queued
    }

    fn handle(&mut self, now: Moment, id: LinkId, ppid: u32, bytes: &[u8]) -> Option<Handling> {
        let (link, out) = (find(&mut self.links, id)?, &mut self.out);
        if let Some(setup) = &mut link.waiting_setup {
            setup.later.push((ppid, Bytes::copy_from_slice(bytes)));
            return Some(Handling::Accepted);
        }
        if ppid != Message::PPID {
            link.remark(out, Concern::WrongPpid, format!("uses PPID {ppid}, and S1AP's is 18"));
        }
        match receive(link, out, now, &self.settings, bytes) {
            Received::Done(handling) => Some(handling),
            Received::Setup(request, diagnostics) => {
                self.set_up(now, id, (request, diagnostics), 0)
            }
            Received::Removal(diagnostics) => {
                let name = Some(self.settings.name.as_str().into());
                link.remark(out, Concern::EnbRemoved, "has removed itself");
                link.reply(out, s1ap::RemovalResponse { name, diagnostics });
                self.end_session(now, id, true);
                Some(Handling::Accepted)
            }
            Received::StrayUe => {
                self.stray_ues = self.stray_ues.wrapping_add(1);
                release_stray_ue(
                    link,
                    out,
                    UeIds { mme: Some(self.stray_ues), ..s1ap::salvage(bytes).ue },
                );
                Some(Handling::Refused)
            }
        }
    }

    fn end_session(&mut self, now: Moment, id: LinkId, removed: bool) {
        let link = find(&mut self.links, id);
        if let Some(enb) = link.and_then(|link| link.end_session(&mut self.out, now, removed)) {
            self.registry.release(enb);
            self.await_setup(now, id);
        }
    }

    fn await_setup(&mut self, now: Moment, id: LinkId) {
        let deadline = now + self.settings.setup_timeout;
        find(&mut self.links, id).into_iter().for_each(|link| link.setup_deadline = deadline);
        self.out.timers.push(Reverse((deadline, id)));
    }

    fn remove(&mut self, now: Moment, id: LinkId) {
        self.end_session(now, id, false);
        let gone = self.links.get_mut(id.index()).and_then(|it| it.take_if(|link| link.id == id));
        self.out.queued -= gone.map_or(0, |link| link.queue.len());
    }
}
