//! The fleet's associations, one for each eNB and gateway: calling, S1 Setup and calling again.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::Protocol;
use pwsgw_proto::s1ap::{Message, SetupFailure};
use pwsgw_sctp::{AssocId, DownReason, Endpoint, Outgoing, SendError};

use super::{Plan, Status};
use crate::{Error, clock};

const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_BACKOFF: Duration = Duration::from_secs(4);
const SETUP_TIMEOUT: Duration = Duration::from_secs(20);
/// Messages that one link keeps back. Past it the association ends, or the oldest indication goes.
const MAX_WAITING: usize = 4096;

/// An eNB's number times the number of gateways, plus the gateway's.
pub(super) type LinkId = usize;

#[derive(Clone, Default)]
struct Link {
    association: Option<AssocId>,
    wanted: bool,
    set_up: bool,
    failures: u8,
    /// No call is made before this.
    not_before: Duration,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Call(LinkId),
    SetupOverdue(AssocId),
}

pub(super) struct Links {
    pub endpoint: Endpoint,
    pub status: Status,
    plan: Plan,
    links: Vec<Link>,
    /// By [`AssocId::index`].
    owners: Vec<LinkId>,
    timers: BinaryHeap<Reverse<(Duration, Timer)>>,
    /// What found its association's send buffer full.
    backlogs: HashMap<AssocId, VecDeque<Outgoing>>,
    /// Failure and restart indications that a gateway's SCTP has not acknowledged.
    undelivered: HashMap<LinkId, VecDeque<Outgoing>>,
    last_receipt: u64,
}

impl Links {
    pub fn new(plan: Plan) -> Result<Self, Error> {
        Ok(Self {
            endpoint: Endpoint::new(plan.sctp.clone())?,
            status: Status { set_up: vec![0; plan.gateways.len()], ..Status::default() },
            links: vec![Link::default(); plan.count * plan.gateways.len()],
            plan,
            owners: Vec::new(),
            timers: BinaryHeap::new(),
            backlogs: HashMap::new(),
            undelivered: HashMap::new(),
            last_receipt: 0,
        })
    }

    pub fn of(&self, enb: usize) -> Range<LinkId> {
        enb * self.plan.gateways.len()..(enb + 1) * self.plan.gateways.len()
    }

    pub fn enb(&self, link: LinkId) -> usize {
        link / self.plan.gateways.len()
    }

    fn gateway(&self, link: LinkId) -> usize {
        link % self.plan.gateways.len()
    }

    /// The link that `association` belongs to, unless it has given it up.
    pub fn find(&self, association: AssocId) -> Option<LinkId> {
        let link = *self.owners.get(association.index())?;
        (self.links[link].association == Some(association)).then_some(link)
    }

    pub fn connect(&mut self, enb: usize) -> Result<(), Error> {
        (0..self.plan.gateways.len()).try_for_each(|gateway| self.connect_to(enb, gateway))
    }

    pub fn connect_to(&mut self, enb: usize, gateway: usize) -> Result<(), Error> {
        let link = self.of(enb).nth(gateway).expect("the fleet has no such gateway");
        if !std::mem::replace(&mut self.links[link].wanted, true) {
            self.status.wanted += 1;
            self.call_at(link, self.links[link].not_before)?;
        }
        Ok(())
    }

    pub fn disconnect(&mut self, enb: usize) {
        for link in self.of(enb) {
            self.status.wanted -= usize::from(std::mem::take(&mut self.links[link].wanted));
            self.hang_up(link);
        }
    }

    pub fn reconnect(&mut self, enb: usize, gateway: usize) {
        let link = self.of(enb).nth(gateway).expect("the fleet has no such gateway");
        self.hang_up(link);
        self.timers.push(Reverse((self.links[link].not_before, Timer::Call(link))));
    }

    fn call_at(&mut self, link: LinkId, time: Duration) -> Result<(), Error> {
        if time > clock::now() {
            self.timers.push(Reverse((time, Timer::Call(link))));
            return Ok(());
        }
        if !self.links[link].wanted || self.links[link].association.is_some() {
            return Ok(());
        }
        let gateway = self.plan.gateways[self.gateway(link)];
        let local = self.plan.local_addresses(self.enb(link), gateway);
        let association = self.endpoint.connect(gateway.connect_from(local))?;
        if self.owners.len() <= association.index() {
            self.owners.resize(association.index() + 1, 0);
        }
        self.owners[association.index()] = link;
        self.links[link].association = Some(association);
        Ok(())
    }

    fn hang_up(&mut self, link: LinkId) {
        if let Some(association) = self.links[link].association.take() {
            self.endpoint.abort(association);
            self.backlogs.remove(&association);
        }
        if std::mem::take(&mut self.links[link].set_up) {
            let gateway = self.gateway(link);
            self.status.set_up[gateway] -= 1;
        }
    }

    /// Gives the association up, and calls again after a back-off of at least `at_least`.
    fn retry(&mut self, link: LinkId, at_least: Duration, problem: impl std::fmt::Display) {
        self.hang_up(link);
        let gateway = self.plan.gateways[self.gateway(link)];
        self.status.last_problem = Some(format!("{gateway}: {problem}"));
        let state = &mut self.links[link];
        let backoff = (FIRST_BACKOFF * (1 << state.failures.min(8))).min(MAX_BACKOFF);
        // Spread by the link's number, so that a fleet does not stay in step.
        let spread = backoff * (link % 64) as u32 / 256;
        state.failures = state.failures.saturating_add(1);
        state.not_before = clock::now() + at_least.max(backoff) + spread;
        self.timers.push(Reverse((state.not_before, Timer::Call(link))));
    }

    pub fn on_up(&mut self, association: AssocId, setup_request: Bytes) {
        self.send(association, setup_request);
        self.timers.push(Reverse((clock::now() + SETUP_TIMEOUT, Timer::SetupOverdue(association))));
    }

    pub fn on_down(&mut self, association: AssocId, reason: DownReason) {
        if let Some(link) = self.find(association) {
            self.retry(link, Duration::ZERO, reason);
        }
    }

    pub fn on_setup_response(&mut self, link: LinkId) {
        let gateway = self.gateway(link);
        let Link { association: Some(association), set_up: false, .. } = self.links[link] else {
            return;
        };
        (self.links[link].set_up, self.links[link].failures) = (true, 0);
        self.status.set_up[gateway] += 1;
        self.status.last_setup = clock::now();
        for indication in self.undelivered.get(&link).cloned().unwrap_or_default() {
            self.queue(association, indication);
        }
    }

    /// Obeys Time To Wait (TS 36.413 8.7.3.3).
    pub fn on_setup_failure(&mut self, link: LinkId, failure: &SetupFailure) {
        let wait = Duration::from_secs(failure.time_to_wait.map_or(0, |wait| wait.seconds()));
        self.retry(link, wait, format_args!("S1 Setup refused with cause {}", failure.cause));
    }

    pub fn on_writable(&mut self, association: AssocId) {
        for message in self.backlogs.remove(&association).unwrap_or_default() {
            self.queue(association, message);
        }
    }

    pub fn on_acknowledged(&mut self, association: AssocId, receipt: u64) {
        let Some(link) = self.find(association) else { return };
        let Some(waiting) = self.undelivered.get_mut(&link) else { return };
        waiting.retain(|indication| indication.receipt > Some(receipt));
        if waiting.is_empty() {
            self.undelivered.remove(&link);
        }
    }

    /// The association of a link that is set up.
    pub fn serving(&self, link: LinkId) -> Option<AssocId> {
        self.links[link].association.filter(|_| self.links[link].set_up)
    }

    pub fn send(&mut self, association: AssocId, payload: Bytes) {
        self.queue(association, outgoing(payload, None));
    }

    /// Sends to every gateway, and again after each S1 Setup until it is acknowledged.
    pub fn indicate(&mut self, enb: usize, payload: &Bytes) {
        self.last_receipt += 1;
        let indication = outgoing(payload.clone(), Some(self.last_receipt));
        for link in self.of(enb) {
            let waiting = self.undelivered.entry(link).or_default();
            if waiting.len() == MAX_WAITING {
                waiting.pop_front();
            }
            waiting.push_back(indication.clone());
            if let Some(association) = self.serving(link) {
                self.queue(association, indication.clone());
            }
        }
    }

    fn queue(&mut self, association: AssocId, message: Outgoing) {
        if !self.backlogs.contains_key(&association)
            && self.endpoint.send(association, &message) != Err(SendError::Busy)
        {
            return;
        }
        let backlog = self.backlogs.entry(association).or_default();
        backlog.push_back(message);
        if backlog.len() > MAX_WAITING
            && let Some(link) = self.find(association)
        {
            self.retry(link, Duration::ZERO, "it has stopped reading");
        }
    }

    /// Does what is due, and tells when more will be.
    pub fn run_timers(&mut self, now: Duration) -> Option<Duration> {
        while self.timers.peek()?.0.0 <= now {
            match self.timers.pop()?.0.1 {
                Timer::Call(link) => {
                    if let Err(error) = self.call_at(link, self.links[link].not_before) {
                        self.retry(link, Duration::ZERO, error);
                    }
                }
                Timer::SetupOverdue(association) => {
                    if let Some(link) = self.find(association).filter(|l| !self.links[*l].set_up) {
                        self.retry(link, Duration::ZERO, "no answer to S1 Setup");
                    }
                }
            }
        }
        self.timers.peek().map(|timer| timer.0.0)
    }
}

fn outgoing(payload: Bytes, receipt: Option<u64>) -> Outgoing {
    Outgoing { stream: 0, ppid: Message::PPID, payload, receipt }
}
