//! The embedded, single-homed SCTP. It has no sockets and no clock: packets and the time go in,
//! packets and events come out. [`Endpoint`](crate::Endpoint) drives it, and so can a test.

mod association;
mod congestion;
mod cookie;
mod destination;
mod dial;
mod input;
mod liveness;
mod mtu;
mod outbox;
mod outstanding;
mod pacer;
mod queue;
mod receiver;
mod rto;
mod sender;
mod throttle;
mod upkeep;
mod wire;

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use dashmap::DashMap;
use foldhash::HashMap;

use self::association::Association;
use self::cookie::Secrets;
use self::dial::Dial;
use self::outbox::{Key, Route};
pub use self::outbox::{Outbox, Path};
use self::pacer::Pacer;
use self::throttle::Throttle;
use self::wire::cause;
pub(crate) use self::wire::is_mtu_probe;
use crate::count::Count;
use crate::paths::PathChanges;
use crate::reassembly::Budget;
use crate::slab::Slab;
use crate::timers::{Alarm, Timers};
use crate::zone::Local;
use crate::{
    AssocId, DownReason, Error, Event, Listen, ListenerId, Outgoing, PathStatus, SendError,
    Settings,
};

/// Linux's default limit, doubled as it is for a socket.
const DEFAULT_SOCKET_BUFFER: usize = 425_984;
const FIRST_PICKED_PORT: u16 = 1024;

/// How many associations have this tag of ours, local port and remote port. It is for all threads, since
/// a packet from a peer's other address may come to any.
type Tags = Arc<DashMap<(u32, u16, u16), u32>>;

/// An `Err` ends the association.
type Outcome = Result<(), DownReason>;

/// Times are counted from any fixed instant, and never go back.
pub struct Engine {
    cx: Context,
    entries: Slab<Entry>,
    by_address: HashMap<Key, AssocId>,
    tags: Tags,
    listeners: Vec<Listener>,
    timers: Timers,
    throttle: Throttle,
    last_picked_port: u16,
    dials_next: bool,
}

/// What all associations share.
struct Context {
    now: Duration,
    settings: Settings,
    associations: u32,
    /// How many engines share the associations.
    threads: u32,
    outbox: Outbox,
    events: VecDeque<Event>,
    paths: PathChanges,
    fan_out: Pacer,
    /// Paces retransmissions, heartbeats and handshakes. Unpaced, they would grow with an overload
    /// and so keep it going.
    upkeep: Pacer,
    /// Who waits for room in it.
    to_resend: VecDeque<AssocId>,
    to_probe: VecDeque<AssocId>,
    to_dial: VecDeque<AssocId>,
    to_probe_mtu: VecDeque<AssocId>,
    budget: Budget,
    secrets: Secrets,
    sacks_asked: Vec<AssocId>,
    scratch: Vec<u8>,
}

impl Context {
    fn divide(&mut self, threads: usize) {
        self.threads = threads as u32;
        self.budget.divide(&self.settings, threads);
    }
}

struct Entry {
    phase: Phase,
    /// Our verification tag.
    tag: u32,
    listener: Option<ListenerId>,
    alarm: Alarm,
}

enum Phase {
    Dialing(Box<Dial>),
    Up(Box<Association>),
}

struct Listener {
    listen: Listen,
    locals: Vec<Local>,
    associations: Count,
}

/// What the engines that serve one listener have in common.
#[derive(Clone)]
pub(crate) struct Shared {
    locals: Vec<Local>,
    threads: usize,
    tags: Tags,
    associations: Count,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    /// The peer is sent an ABORT.
    Here,
    ByPeer,
}

impl Engine {
    /// `secret` signs cookies and yields tags, so outside tests it must come from a secure source.
    pub fn new(settings: Settings, secret: [u8; 64]) -> Result<Self, Error> {
        settings.validate()?;
        let mut secrets = Secrets::new(secret);
        let mut engine = Self {
            entries: Slab::new(),
            by_address: HashMap::default(),
            tags: Tags::default(),
            listeners: Vec::new(),
            timers: Timers::default(),
            throttle: Throttle::new(secrets.draw()),
            last_picked_port: secrets.draw() as u16,
            dials_next: false,
            cx: Context {
                associations: 0,
                threads: 1,
                now: Duration::ZERO,
                outbox: Outbox::new(),
                events: VecDeque::new(),
                paths: PathChanges::new(),
                fan_out: Pacer::default(),
                upkeep: Pacer::default(),
                to_resend: VecDeque::new(),
                to_probe: VecDeque::new(),
                to_dial: VecDeque::new(),
                to_probe_mtu: VecDeque::new(),
                budget: Budget::new(settings.reassembly_budget),
                secrets,
                sacks_asked: Vec::new(),
                scratch: Vec::new(),
                settings,
            },
        };
        engine.set_socket_buffer(DEFAULT_SOCKET_BUFFER);
        Ok(engine)
    }

    pub fn listen(&mut self, listen: Listen) -> Result<ListenerId, Error> {
        listen.validate()?;
        let locals = listen.addresses.iter().copied().map(Local::from).collect();
        self.listen_on(listen, locals)
    }

    pub(crate) fn listen_on(
        &mut self,
        mut listen: Listen,
        locals: Vec<Local>,
    ) -> Result<ListenerId, Error> {
        listen.port = self.claim_port(listen.addresses[0], listen.port, |engine, port| {
            locals.iter().all(|local| engine.listener_at(*local, port).is_none())
        })?;
        self.listeners.push(Listener { listen, locals, associations: Count::default() });
        Ok(ListenerId(self.listeners.len() - 1))
    }

    pub(crate) fn listener(&self, listener: ListenerId) -> Option<(&Listen, &[Local])> {
        self.listeners.get(listener.0).map(|it| (&it.listen, &it.locals[..]))
    }

    /// From now on it is one of so many engines that serve a listener.
    pub(crate) fn share(&mut self, listener: ListenerId, threads: usize) -> Shared {
        let Listener { locals, associations, .. } = &self.listeners[listener.0];
        let (locals, tags, associations) =
            (locals.clone(), self.tags.clone(), associations.clone());
        self.cx.divide(threads);
        Shared { locals, threads, tags, associations }
    }

    /// Makes a new engine another of those.
    pub(crate) fn join(&mut self, listen: Listen, shared: Shared) {
        let Shared { locals, threads, tags, associations } = shared;
        self.listeners.push(Listener { listen, locals, associations });
        self.tags = tags;
        self.cx.divide(threads);
    }

    pub fn listener_port(&self, listener: ListenerId) -> Option<u16> {
        self.listeners.get(listener.0).map(|listener| listener.listen.port)
    }

    /// The INIT leaves in [`Self::run_timers`], when its turn comes.
    pub fn connect(
        &mut self,
        path: Path,
        local_port: u16,
        remote_port: u16,
        streams: u16,
    ) -> Result<AssocId, Error> {
        let route = |local_port| Route { path, local_port, remote_port };
        let local_port = self.claim_port(path.local, local_port, |engine, port| {
            // On one host, the peer's own port would make our packets look like its answers.
            (local_port != 0 || port != remote_port)
                && !engine.by_address.contains_key(&route(port).key())
                && engine.listener_at(path.our_end(), port).is_none()
        })?;
        let dial = Dial::new(&mut self.cx, route(local_port), streams);
        let id = self.insert(dial, None);
        self.cx.to_dial.push_back(id);
        Ok(id)
    }

    /// A `paced` message counts against [`Self::has_room`] until the peer answers.
    pub fn send(
        &mut self,
        now: Duration,
        id: AssocId,
        message: &Outgoing,
        paced: bool,
    ) -> Result<(), SendError> {
        self.cx.now = now;
        match &mut self.entries.get_mut(id).ok_or(SendError::Closed)?.phase {
            Phase::Dialing(dial) => {
                dial.refused_send = true;
                Err(SendError::Busy)
            }
            Phase::Up(association) => {
                association.send(&mut self.cx, message, paced)?;
                self.settle(id, Ok(()));
                Ok(())
            }
        }
    }

    pub fn has_room(&self) -> bool {
        self.cx.fan_out.has_room()
    }

    /// Sizes the pacing windows for a socket whose receive buffer holds `bytes`.
    pub fn set_socket_buffer(&mut self, bytes: usize) {
        // A longer queue could take a busy peer longer to read than the retransmission time-out.
        let bytes = bytes.clamp(64 << 10, 4 << 20);
        self.cx.fan_out.resize(bytes / 4 * 3);
        self.cx.upkeep.resize(bytes / 4);
    }

    pub fn set_max_message(&mut self, id: AssocId, bytes: usize) {
        let bytes = bytes.min(self.cx.settings.max_message);
        match self.entries.get_mut(id).map(|entry| &mut entry.phase) {
            Some(Phase::Dialing(dial)) => dial.max_message = bytes,
            Some(Phase::Up(association)) => association.set_max_message(bytes),
            None => {}
        }
    }

    /// For the calls that do not take the time.
    pub(crate) fn set_time(&mut self, now: Duration) {
        self.cx.now = now;
    }

    pub fn pause_reading(&mut self, id: AssocId, paused: bool) {
        match self.entries.get_mut(id).map(|entry| &mut entry.phase) {
            Some(Phase::Dialing(dial)) => dial.paused = paused,
            Some(Phase::Up(association)) => {
                let outcome = association.pause_reading(&mut self.cx, paused);
                self.settle(id, outcome);
            }
            None => {}
        }
    }

    pub fn shutdown(&mut self, now: Duration, id: AssocId) {
        self.cx.now = now;
        if let Some(Entry { phase: Phase::Up(association), .. }) = self.entries.get_mut(id) {
            association.shutdown(&mut self.cx);
            self.settle(id, Ok(()));
        } else {
            self.end(id, DownReason::Closed, Ending::Here);
        }
    }

    pub fn abort(&mut self, id: AssocId) {
        self.end(id, DownReason::Aborted, Ending::Here);
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        let event = self.cx.events.pop_front()?;
        if let Event::Down { id, .. } = event {
            self.entries.recycle(id);
        }
        Some(event)
    }

    /// See [`Endpoint::poll_paths`](crate::Endpoint::poll_paths).
    pub fn poll_paths(&mut self) -> Option<(AssocId, Vec<PathStatus>)> {
        self.cx.paths.pop_first()
    }

    pub fn waiting_events(&self) -> usize {
        self.cx.events.len()
    }

    /// Bytes of unfinished and undelivered messages.
    pub fn bytes_held(&self) -> usize {
        self.cx.budget.used()
    }

    pub fn outbox(&mut self) -> &mut Outbox {
        &mut self.cx.outbox
    }

    /// Sends the SACKs that peers asked for and that no reply has carried.
    pub fn send_owed_sacks(&mut self) {
        let mut asked = std::mem::take(&mut self.cx.sacks_asked);
        for id in asked.drain(..) {
            if let Some(Entry { phase: Phase::Up(association), .. }) = self.entries.get_mut(id) {
                association.send_owed_sack(&mut self.cx);
            }
        }
        self.cx.sacks_asked = asked;
    }

    fn insert(&mut self, dial: Dial, listener: Option<ListenerId>) -> AssocId {
        let (route, tag) = (dial.route, dial.ours.tag);
        let phase = Phase::Dialing(Box::new(dial));
        let id = self.entries.insert(Entry { phase, tag, listener, alarm: Alarm::default() });
        self.by_address.insert(route.key(), id);
        *self.tags.entry((tag, route.local_port, route.remote_port)).or_default() += 1;
        if let Some(listener) = listener {
            self.listeners[listener.0].associations.add();
        }
        id
    }

    /// Follows every step of an association: arms its timer, or ends it.
    fn settle(&mut self, id: AssocId, outcome: Outcome) {
        match outcome {
            Err(reason @ (DownReason::Closed | DownReason::Aborted | DownReason::Refused)) => {
                self.end(id, reason, Ending::ByPeer);
            }
            Err(reason) => self.end(id, reason, Ending::Here),
            Ok(()) => {
                let Some(entry) = self.entries.get_mut(id) else { return };
                let deadline = match &entry.phase {
                    Phase::Dialing(dial) => dial.retry_due,
                    Phase::Up(association) => association.deadline(),
                };
                if let Some(deadline) = deadline {
                    self.timers.arm(id, &mut entry.alarm, self.cx.now, deadline);
                }
            }
        }
    }

    fn end(&mut self, id: AssocId, reason: DownReason, ending: Ending) {
        let Some(entry) = self.entries.remove(id) else { return };
        let (route, peer_tag) = match entry.phase {
            Phase::Dialing(dial) => (dial.route, dial.answer.map(|(theirs, _)| theirs.tag)),
            Phase::Up(association) => {
                self.cx.associations -= 1;
                let known = (association.route, Some(association.peer_tag));
                association.end(&mut self.cx, ending == Ending::ByPeer);
                known
            }
        };
        if let (Ending::Here, Some(peer_tag)) = (ending, peer_tag) {
            let cause = match reason {
                DownReason::ProtocolViolation => cause::PROTOCOL_VIOLATION,
                DownReason::OverBudget => cause::OUT_OF_RESOURCE,
                _ => cause::USER_ABORT,
            };
            self.cx.outbox.abort(&route, peer_tag, cause);
        }
        self.cx.paths.remove(&id);
        self.by_address.remove(&route.key());
        let tag = (entry.tag, route.local_port, route.remote_port);
        self.tags.remove_if_mut(&tag, |_, count| {
            *count -= 1;
            *count == 0
        });
        if let Some(listener) = entry.listener {
            self.listeners[listener.0].associations.remove();
        }
        self.cx.events.push_back(Event::Down { id, reason });
    }

    fn association(&mut self, id: AssocId) -> Option<&Association> {
        match &self.entries.get_mut(id)?.phase {
            Phase::Up(association) => Some(association),
            Phase::Dialing(_) => None,
        }
    }

    fn listener_at(&self, local: Local, port: u16) -> Option<ListenerId> {
        self.listeners
            .iter()
            .position(|l| l.listen.port == port && l.locals.iter().any(|it| it.overlaps(local)))
            .map(ListenerId)
    }

    /// The port that is `wanted`, or for 0 the next that is free.
    fn claim_port(
        &mut self,
        address: IpAddr,
        wanted: u16,
        is_free: impl Fn(&Self, u16) -> bool,
    ) -> Result<u16, Error> {
        if wanted != 0 && is_free(self, wanted) {
            return Ok(wanted);
        }
        for _ in (FIRST_PICKED_PORT..=u16::MAX).take_while(|_| wanted == 0) {
            self.last_picked_port = self.last_picked_port.wrapping_add(1).max(FIRST_PICKED_PORT);
            if is_free(self, self.last_picked_port) {
                return Ok(self.last_picked_port);
            }
        }
        Err(Error::Bind {
            protocol: "SCTP",
            address: SocketAddr::new(address, wanted),
            source: std::io::ErrorKind::AddrInUse.into(),
        })
    }
}
