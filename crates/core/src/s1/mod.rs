//! The S1 associations: setup and management, each eNB's queue, and matching answers to orders.
//! Nothing here knows what a warning means.

mod manage;
mod queue;
mod receive;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, VecDeque};
use std::fmt::{self, Display, Formatter};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::s1ap::{self, Name};
use pwsgw_proto::{Dialect, GlobalEnbId, Tai};

use crate::bucket::Bucket;
use crate::order::{Answer, Order, Round};
use crate::{Concern, Moment, Notice, Settings};
use queue::Queue;

/// The transport's name for an association. Its low 32 bits must be a small index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u64);

impl LinkId {
    fn index(self) -> usize {
        self.0 as u32 as usize
    }
}

/// The time for which one association stands for one eNB. An order that is addressed to a
/// session cannot reach another eNB that takes the association's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Session {
    pub(crate) link: u32,
    serial: u32,
}

/// For [`crate::Mme::link_event`], in this order.
pub enum Event {
    /// S1 Setup succeeded, for the first time or again.
    Up(Box<Arrival>),
    Updated {
        session: Session,
        name: Option<Name>,
        tais: Option<Vec<Tai>>,
    },
    DialectChanged {
        session: Session,
        dialect: Dialect,
    },
    Down {
        session: Session,
        removed: bool,
    },
    /// The round's table has `filled` answers now.
    Answered {
        round: Arc<Round>,
        filled: usize,
    },
    /// An answer whose slot was retired.
    Late {
        session: Session,
        order: Arc<Order>,
        answer: Answer,
    },
    Restarted {
        session: Session,
        indication: Box<s1ap::RestartIndication>,
    },
    Failed {
        session: Session,
        indication: Box<s1ap::FailureIndication>,
    },
    Reported {
        session: Session,
        report: Box<s1ap::StatusReport>,
    },
}

pub struct Arrival {
    pub(crate) session: Session,
    pub(crate) id: GlobalEnbId,
    pub(crate) name: Option<Name>,
    pub(crate) tais: Vec<Tai>,
    pub(crate) address: SocketAddr,
    pub(crate) dialect: Dialect,
}

/// What the transport, the log and the metrics are asked to do.
#[derive(Debug, PartialEq)]
pub enum Action {
    Abort(LinkId),
    /// The peer may now send messages of the full size.
    SetUp(LinkId),
    PauseReading(LinkId, bool),
    Notice(Notice),
    /// The last eNB of an order has been handed it, this long after the request came.
    FannedOut(Duration),
}

struct Link {
    id: LinkId,
    address: SocketAddr,
    dialect: Dialect,
    opened: Moment,
    enb: Option<SetUp>,
    queue: Queue,
    /// Limits what it may ask of the MME. Past it, we read more slowly and lose nothing.
    demands: Bucket,
    paused: bool,
    /// When it must be set up by.
    setup_deadline: Moment,
}

#[derive(Clone, Copy)]
struct SetUp {
    id: GlobalEnbId,
    session: Session,
    /// How often in quick succession this id has moved to a new association.
    takeovers: u8,
}

impl Display for Link {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.enb {
            Some(enb) => write!(f, "eNB {} at {}", enb.id, self.address),
            None => write!(f, "the S1 peer at {}", self.address),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Setup,
    Resume,
}

/// All S1 associations.
pub struct Links {
    settings: Arc<Settings>,
    links: Vec<Option<Link>>,
    by_enb: HashMap<GlobalEnbId, LinkId>,
    sessions: u32,
    stray_ues: u32,
    /// Links with something to send: first those with an ETWS primary notification.
    urgent: VecDeque<LinkId>,
    ready: VecDeque<LinkId>,
    queued: usize,
    timers: BinaryHeap<Reverse<(Moment, Timer, LinkId)>>,
    events: VecDeque<Event>,
    actions: VecDeque<Action>,
}

impl Links {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self {
            settings,
            links: Vec::new(),
            by_enb: HashMap::new(),
            sessions: 0,
            stray_ues: 0,
            urgent: VecDeque::new(),
            ready: VecDeque::new(),
            queued: 0,
            timers: BinaryHeap::new(),
            events: VecDeque::new(),
            actions: VecDeque::new(),
        }
    }

    pub fn reconfigure(&mut self, settings: Arc<Settings>) {
        for link in self.links.iter_mut().flatten() {
            let dialect = settings.dialect_of_enb(link.address.ip());
            if std::mem::replace(&mut link.dialect, dialect) != dialect
                && let Some(SetUp { session, .. }) = link.enb
            {
                self.events.push_back(Event::DialectChanged { session, dialect });
            }
        }
        self.settings = settings;
    }

    pub fn opened(&mut self, now: Moment, id: LinkId, address: SocketAddr) {
        if self.links.len() <= id.index() {
            self.links.resize_with(id.index() + 1, || None);
        }
        self.links[id.index()] = Some(Link {
            id,
            address,
            dialect: self.settings.dialect_of_enb(address.ip()),
            opened: now,
            enb: None,
            queue: Queue::default(),
            demands: Bucket::default(),
            paused: false,
            setup_deadline: now + self.settings.setup_timeout,
        });
        self.timers.push(Reverse((now + self.settings.setup_timeout, Timer::Setup, id)));
    }

    pub fn closed(&mut self, now: Moment, id: LinkId, reason: &dyn Display) {
        if let Some(link) = self.link(id).filter(|link| link.enb.is_some()) {
            self.notice(Concern::EnbDown, format!("{link} is gone: {reason}"));
        }
        self.remove(now, id);
    }

    /// Ends an association of our own accord, and tells the operator why.
    pub fn abort(&mut self, now: Moment, id: LinkId, concern: Concern, why: &str) {
        let Some(link) = self.link(id) else { return };
        self.notice(concern, format!("ending the association of {link}: {why}"));
        self.actions.push_back(Action::Abort(id));
        self.remove(now, id);
    }

    pub fn next_timer(&self) -> Moment {
        self.timers.peek().map_or(Moment::NEVER, |timer| timer.0.0)
    }

    pub fn advance(&mut self, now: Moment) {
        while self.next_timer() <= now
            && let Some(Reverse((_, timer, id))) = self.timers.pop()
        {
            match timer {
                Timer::Setup
                    if self
                        .link(id)
                        .is_some_and(|link| link.enb.is_none() && link.setup_deadline <= now) =>
                {
                    let why = "no S1 Setup succeeded in time (s1ap.setup_timeout)";
                    self.abort(now, id, Concern::SetupTimedOut, why);
                }
                Timer::Setup => {}
                Timer::Resume => self.resume(now, id),
            }
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// Every association, set up or not.
    pub fn peers(&self) -> impl Iterator<Item = (LinkId, SocketAddr)> + '_ {
        self.links.iter().flatten().map(|link| (link.id, link.address))
    }

    /// How many messages wait in the eNBs' queues.
    pub fn queued(&self) -> usize {
        self.queued
    }

    fn link(&self, id: LinkId) -> Option<&Link> {
        self.links.get(id.index())?.as_ref().filter(|link| link.id == id)
    }

    fn link_mut(&mut self, id: LinkId) -> Option<&mut Link> {
        self.links.get_mut(id.index())?.as_mut().filter(|link| link.id == id)
    }

    fn notice(&mut self, concern: Concern, text: String) {
        self.actions.push_back(Action::Notice(concern.notice(text)));
    }

    fn remove(&mut self, now: Moment, id: LinkId) {
        self.end_session(now, id, false);
        if let Some(link) = self.link(id) {
            self.queued -= link.queue.len();
            self.links[id.index()] = None;
        }
    }

    /// The association no longer stands for its eNB.
    fn end_session(&mut self, now: Moment, id: LinkId, removed: bool) {
        let Some(enb) = self.link_mut(id).and_then(|link| link.enb.take()) else { return };
        let setup_deadline = now + self.settings.setup_timeout;
        self.link_mut(id).into_iter().for_each(|link| link.setup_deadline = setup_deadline);
        self.timers.push(Reverse((setup_deadline, Timer::Setup, id)));
        self.by_enb.remove(&enb.id);
        self.events.push_back(Event::Down { session: enb.session, removed });
        self.give_up_orders(now, id, enb.session);
    }
}
