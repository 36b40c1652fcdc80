//! The kernel's SCTP: one socket for each association, all under one level-triggered epoll.

mod delivery;
mod handoff;
mod limits;
mod link;
mod listener;
mod paths;
mod reception;
mod socket;

use std::collections::VecDeque;
use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use rustix::event::epoll::EventFlags;

use self::limits::Limits;
use self::link::Link;
use self::listener::Listener;
pub(crate) use self::listener::Part;
use self::socket::Read;
use crate::paths::PathChanges;
use crate::poller::Poller;
use crate::reassembly::Budget;
use crate::slab::Slab;
use crate::sources::Sources;
use crate::sys::Inbox;
use crate::timers::Timers;
use crate::zone::Local;
use crate::{
    AssocId, Connect, DownReason, Error, Event, Listen, ListenerId, Outgoing, PathStatus, Refusal,
    SendError, Settings,
};

/// Reads of one socket before the others have their turn.
const READS_PER_TURN: usize = 4;
/// Sends, accepts, connects or timers in one go.
const STEPS_PER_TURN: usize = 64;
const CONNECT_PAUSE: Duration = Duration::from_millis(4);
const LISTENER_REST: Duration = Duration::from_millis(100);

pub(crate) struct Kernel {
    cx: Context,
    links: Slab<Link>,
    listeners: Vec<Listener>,
    poller: Poller,
    timers: Timers,
    limits: Limits,
    sources: Sources,
    to_connect: VecDeque<(AssocId, Vec<IpAddr>)>,
    next_connects: Duration,
    sent_this_turn: usize,
    /// Taken out while it is read from.
    inbox: Option<Box<Inbox>>,
}

/// What all associations share.
struct Context {
    now: Duration,
    settings: Settings,
    events: VecDeque<Event>,
    paths: PathChanges,
    budget: Budget,
}

/// Listeners take epoll tokens from the top, where no association's index reaches.
fn listener_token(index: usize) -> u64 {
    !(index as u64)
}

impl Kernel {
    pub fn new(settings: Settings) -> Result<Self, Error> {
        let probe = socket::open(&settings, &[Ipv4Addr::LOCALHOST.into()], 1)?;
        Ok(Self {
            links: Slab::new(),
            listeners: Vec::new(),
            poller: Poller::new()?,
            timers: Timers::default(),
            limits: Limits::find(&probe, &settings).map_err(|e| Error::io("size a socket", e))?,
            sources: Sources::default(),
            to_connect: VecDeque::new(),
            next_connects: Duration::ZERO,
            sent_this_turn: 0,
            inbox: None,
            cx: Context {
                now: Duration::ZERO,
                events: VecDeque::new(),
                paths: PathChanges::new(),
                budget: Budget::new(settings.reassembly_budget),
                settings,
            },
        })
    }

    pub fn listen(&mut self, listen: Listen, locals: &[Local]) -> Result<ListenerId, Error> {
        self.add_listener(Listener::open(&self.cx.settings, listen, locals)?)
    }

    pub fn listener(&self, listener: ListenerId) -> Option<&Listen> {
        self.listeners.get(listener.0).map(|listener| &listener.listen)
    }

    pub fn spread(&mut self, listener: ListenerId, threads: usize) -> Result<Vec<Part>, Error> {
        let parts = self.listeners[listener.0].spread(threads);
        let parts = parts.map_err(|e| Error::io("share a listener among threads", e))?;
        self.cx.budget.divide(&self.cx.settings, threads);
        Ok(parts)
    }

    pub fn join(&mut self, listen: Listen, part: Part) -> Result<(), Error> {
        self.cx.budget.divide(&self.cx.settings, part.threads);
        self.add_listener(Listener::joining(listen, part)).map(drop)
    }

    fn add_listener(&mut self, listener: Listener) -> Result<ListenerId, Error> {
        let index = self.listeners.len();
        self.poller
            .add(&listener, listener_token(index), EventFlags::IN)
            .map_err(|e| Error::io("watch a listener", e))?;
        self.listeners.push(listener);
        Ok(ListenerId(index))
    }

    pub fn connect(&mut self, connect: &Connect) -> Result<AssocId, Error> {
        let mut local = connect.local.clone();
        if local.is_empty() {
            // Unbound, the kernel would advertise every address of the host.
            for remote in &connect.remote {
                local.push(self.sources.towards(*remote)?);
            }
        }
        let all = [&local[..], &connect.remote].concat();
        let socket = socket::open(&self.cx.settings, &all, connect.streams)?;
        let local = Vec::from_iter(local.into_iter().map(Local::from));
        socket::bind(&socket, &local, connect.local_port)?;
        let peer = SocketAddr::new(connect.remote[0], connect.port);
        let id = self.links.insert(Link::new(socket, peer, None, self.cx.settings.max_message));
        self.to_connect.push_back((id, connect.remote.clone()));
        Ok(id)
    }

    pub fn send(
        &mut self,
        now: Duration,
        id: AssocId,
        message: &Outgoing,
    ) -> Result<(), SendError> {
        self.cx.now = now;
        self.sent_this_turn += 1;
        let result = self.links.get_mut(id).ok_or(SendError::Closed)?.send(&self.cx, message);
        self.settle(id, Ok(()));
        result
    }

    /// Each socket has its own buffers, so pacing only has to leave time for reading.
    pub fn has_room(&self) -> bool {
        self.sent_this_turn < STEPS_PER_TURN
    }

    pub fn set_max_message(&mut self, id: AssocId, bytes: usize) {
        if let Some(link) = self.links.get_mut(id) {
            link.assembler.limit = bytes.min(self.cx.settings.max_message);
        }
    }

    pub fn pause_reading(&mut self, now: Duration, id: AssocId, paused: bool) {
        self.cx.now = now;
        let Some(link) = self.links.get_mut(id) else { return };
        link.pause_reading(&mut self.cx, id, paused);
        self.settle(id, Ok(()));
    }

    pub fn shutdown(&mut self, now: Duration, id: AssocId) {
        self.cx.now = now;
        let Some(link) = self.links.get_mut(id) else { return };
        let outcome = link.shutdown(&self.cx);
        self.settle(id, outcome);
    }

    pub fn abort(&mut self, id: AssocId) {
        self.settle(id, Err(DownReason::Aborted));
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        let event = self.cx.events.pop_front()?;
        if let Event::Down { id, .. } = event {
            self.links.recycle(id);
        }
        Some(event)
    }

    pub fn poll_paths(&mut self) -> Option<(AssocId, Vec<PathStatus>)> {
        self.cx.paths.pop_first()
    }

    pub fn waiting_events(&self) -> usize {
        self.cx.events.len()
    }

    pub fn warnings(&self) -> Vec<String> {
        let caps = self.listeners.iter().map(|listener| listener.listen.max_associations);
        self.limits.warnings(&self.cx.settings, caps.fold(0, usize::saturating_add))
    }

    pub fn poller(&mut self) -> &mut Poller {
        &mut self.poller
    }

    pub fn deadline(&self) -> Option<Duration> {
        let connects = (!self.to_connect.is_empty()).then_some(self.next_connects);
        let rests = self.listeners.iter().filter_map(|listener| listener.rests_until);
        rests.chain(connects).chain(self.timers.deadline()).min()
    }

    /// Does a bounded amount of work, and tells whether sockets may hold more.
    pub fn turn(&mut self, now: Duration, may_read: bool) -> bool {
        (self.cx.now, self.sent_this_turn) = (now, 0);
        let mut ready = Vec::new();
        if may_read {
            self.poller.poll(&mut ready);
        }
        for &(token, flags) in &ready {
            if !token < self.listeners.len() as u64 {
                self.accept(!token as usize);
            } else {
                self.on_ready(AssocId(token), flags);
            }
        }
        self.run_timers();
        self.start_connects();
        !ready.is_empty()
    }

    fn accept(&mut self, index: usize) {
        for _ in 0..STEPS_PER_TURN {
            let listener = &mut self.listeners[index];
            match listener.accept() {
                Ok(None) => {}
                Ok(Some((peer, Ok(socket)))) => {
                    self.adopt(socket, peer, Some(ListenerId(index)));
                }
                Ok(Some((peer, Err(reason)))) => {
                    let listener = ListenerId(index);
                    self.cx.events.push_back(Event::Refused { listener, peer, reason });
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                // That one peer has gone, which must not keep the next waiting.
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(_) => {
                    let token = listener_token(index);
                    if self.poller.change(&*listener, token, EventFlags::empty()).is_ok() {
                        listener.rests_until = Some(self.cx.now + LISTENER_REST);
                    }
                    break;
                }
            }
        }
    }

    /// Gives a socket with an association a new id.
    fn adopt(
        &mut self,
        socket: socket2::Socket,
        peer: SocketAddr,
        listener: Option<ListenerId>,
    ) -> AssocId {
        let mut limit = self.cx.settings.max_message;
        if let Some(listener) = listener {
            limit = limit.min(self.listeners[listener.0].listen.max_message);
        }
        let id = self.links.insert(Link::new(socket, peer, listener, limit));
        self.watch(id);
        id
    }

    fn watch(&mut self, id: AssocId) {
        let Some(link) = self.links.get_mut(id) else { return };
        link.watched = Some(link.interest());
        if self.poller.add(&link.socket, id.0, link.interest()).is_err() {
            self.settle(id, Err(DownReason::Failed));
        }
    }

    fn on_ready(&mut self, id: AssocId, flags: EventFlags) {
        let Some(link) = self.links.get_mut(id) else { return };
        if flags.intersects(EventFlags::HUP | EventFlags::RDHUP) {
            // The peer sends no more, so what is left is read now.
            link.pause_reading(&mut self.cx, id, false);
        } else if flags.contains(EventFlags::OUT) {
            link.on_writable(&mut self.cx, id);
        }
        if flags == EventFlags::OUT { self.settle(id, Ok(())) } else { self.read(id) }
    }

    fn read(&mut self, mut id: AssocId) {
        let Some(link) = self.links.get_mut(id) else { return };
        let mut inbox = self.inbox.take().unwrap_or_else(Inbox::new);
        // Up comes alone, so that the caller can set a limit or pause before the first message.
        let wanted = if link.streams.is_some() { READS_PER_TURN } else { 1 };
        let mut outcome = Ok(());
        let drained = match inbox.receive::<READS_PER_TURN>(&link.socket, wanted) {
            Ok(batch) => {
                let drained = batch.len() < wanted;
                for read in batch.map(Read::from) {
                    if let Read::Restarted { .. } = read {
                        id = self.restart(id);
                    }
                    let Some(link) = self.links.get_mut(id) else { break };
                    outcome = link.on_read(&mut self.cx, id, read);
                    if outcome.is_err() {
                        break;
                    }
                }
                drained
            }
            Err(error) => {
                outcome = link.on_read_error(&error);
                error.kind() == io::ErrorKind::WouldBlock
            }
        };
        self.inbox = Some(inbox);
        if let Some(link) = self.links.get_mut(id).filter(|_| drained && outcome.is_ok()) {
            link.acknowledge(&mut self.cx, id);
        }
        self.settle(id, outcome);
        while let Some(id) = self.cx.budget.must_go() {
            self.settle(id, Err(DownReason::OverBudget));
        }
    }

    /// The kernel keeps the socket across a peer's restart. The caller gets a new association.
    fn restart(&mut self, id: AssocId) -> AssocId {
        let Some(old) = self.remove(id, DownReason::Restarted) else { return id };
        self.poller.remove(&old.socket);
        // It may have come back with fewer addresses, and without the one that it was admitted by.
        let peer = paths::primary(&old.socket).map_or(old.peer, socket::canonical);
        if let Some(listener) = old.listener
            && !(self.listeners[listener.0].listen.admit)(peer.ip())
        {
            socket::abort(old.socket);
            self.cx.events.push_back(Event::Refused {
                listener,
                peer,
                reason: Refusal::NotAllowed,
            });
            return id;
        }
        // It fails only if the association has ended, which reading will show.
        let _ = socket::subscribe(&old.socket, true);
        old.listener.inspect(|listener| self.listeners[listener.0].associations.add());
        self.adopt(old.socket, peer, old.listener)
    }

    fn run_timers(&mut self) {
        let now = self.cx.now;
        for _ in 0..STEPS_PER_TURN {
            let Some(due) = self.timers.pop(now) else { break };
            let Some(link) = self.links.get_mut(due.id) else { continue };
            if !link.alarm.rings(due) {
                continue;
            }
            match link.on_timer(&mut self.cx, due.id) {
                Ok(()) if link.needs_read() => self.read(due.id),
                outcome => self.settle(due.id, outcome),
            }
        }
        for (index, listener) in self.listeners.iter_mut().enumerate() {
            if listener.rests_until.take_if(|until| *until <= now).is_some()
                && self.poller.change(&*listener, listener_token(index), EventFlags::IN).is_err()
            {
                listener.rests_until = Some(now + LISTENER_REST);
            }
        }
    }

    /// A few at a time, or the peer's backlog would overflow and refuse them.
    fn start_connects(&mut self) {
        if self.to_connect.is_empty() || self.cx.now < self.next_connects {
            return;
        }
        self.next_connects = self.cx.now + CONNECT_PAUSE;
        for _ in 0..STEPS_PER_TURN {
            let Some((id, remote)) = self.to_connect.pop_front() else { break };
            let Some(link) = self.links.get_mut(id) else { continue };
            match socket::start_connect(&link.socket, &remote, link.peer.port()) {
                Ok(()) => self.watch(id),
                Err(error) => {
                    link.note(&error);
                    let reason = link.reason_or(DownReason::Failed);
                    self.settle(id, Err(reason));
                }
            }
        }
    }

    /// Follows every step of an association: watches what it now waits for, or ends it.
    fn settle(&mut self, id: AssocId, outcome: Result<(), DownReason>) {
        let Some(link) = self.links.get_mut(id) else { return };
        let outcome = outcome.and_then(|()| {
            if let Some(deadline) = link.deadline(self.cx.now) {
                self.timers.arm(id, &mut link.alarm, self.cx.now, deadline);
            }
            let interest = link.interest();
            if link.watched.is_some_and(|watched| watched != interest) {
                link.watched = Some(interest);
                self.poller.change(&link.socket, id.0, interest).map_err(|_| DownReason::Failed)?;
            }
            Ok(())
        });
        if let Err(reason) = outcome
            && let Some(link) = self.remove(id, reason)
            && reason != DownReason::Closed
        {
            socket::abort(link.socket);
        }
    }

    fn remove(&mut self, id: AssocId, reason: DownReason) -> Option<Link> {
        let mut link = self.links.remove(id)?;
        self.cx.budget.set(id, &mut link.share, 0);
        if let Some(listener) = link.listener {
            self.listeners[listener.0].associations.remove();
        }
        self.cx.paths.remove(&id);
        self.cx.events.push_back(Event::Down { id, reason });
        Some(link)
    }
}
