//! Steps the MME, its links, eNBs, CBCs and a disk in simulated time.

mod disk;
mod seen;
mod words;

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;

pub use bytes::Bytes;
use disk::Disk;
use pwsgw_core::s1::{Action, LinkId, Links};
use pwsgw_core::{Association, Mme, Moment, Notice, Output, Settings, Stored};
use pwsgw_lab::enb::Enb;
use pwsgw_proto::{Dialect, Protocol};
pub use seen::Report;
pub use words::*;

const MIN_COVERAGE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Manner {
    Prompt,
    /// It acts on requests, and its answers wait in `unsent`.
    Slow,
    /// What it is sent is lost.
    Deaf,
    /// The transport has no room for it.
    Stalled,
}

pub struct Site {
    pub enb: Enb,
    pub link: Option<LinkId>,
    pub manner: Manner,
    pub received: Vec<s1ap::Message>,
    pub unsent: VecDeque<s1ap::Message>,
    pub is_paused: bool,
}

#[derive(Default)]
pub struct Centre {
    pub association: Option<Association>,
    /// With the time and the size on the wire.
    pub received: Vec<(Duration, usize, sbcap::Message)>,
    /// What it is sent is lost, and never acknowledged.
    pub is_deaf: bool,
}

pub struct Network {
    pub now: Duration,
    pub settings: Settings,
    pub mme: Mme,
    pub links: Links,
    pub sites: BTreeMap<u32, Site>,
    pub cbcs: Vec<Centre>,
    pub disk: Disk,
    pub notices: Vec<Notice>,
    /// Which CBC each association was with, and each message that went over it.
    associations: Vec<usize>,
    pub sent_on: Vec<Association>,
    next_link: u64,
}

impl Network {
    pub fn with_enbs(numbers: impl IntoIterator<Item = u32>) -> Self {
        Self::with(|_| {}, numbers)
    }

    pub fn with(
        change: impl FnOnce(&mut Settings),
        numbers: impl IntoIterator<Item = u32>,
    ) -> Self {
        let mut settings = settings();
        change(&mut settings);
        let mut net = Self {
            now: seconds(1),
            mme: Mme::resume(Arc::new(settings.clone()), Moment(0), Stored::default()),
            links: Links::new(Arc::new(settings.clone())),
            sites: BTreeMap::new(),
            cbcs: settings.cbcs.iter().map(|_| Centre::default()).collect(),
            settings,
            disk: Disk::default(),
            notices: Vec::new(),
            associations: Vec::new(),
            sent_on: Vec::new(),
            next_link: 0,
        };
        net.configure();
        (0..net.cbcs.len()).for_each(|cbc| _ = net.cbc_connects(cbc));
        numbers.into_iter().for_each(|number| net.add(number, enb(number)));
        net
    }

    /// As the gateway's defaults have it.
    fn configure(&mut self) {
        self.mme.set_min_coverage(MIN_COVERAGE);
        self.mme.set_priority(vec![NATIONAL.message_id.0..=NATIONAL.message_id.0]);
        self.trim(true, None);
    }

    pub fn trim(&mut self, is_on: bool, henb_gateways: Option<&[&str]>) {
        let mut trimming = pwsgw_core::Trimming::default();
        trimming.is_on = is_on;
        trimming.henb_gateways =
            henb_gateways.map(|all| all.iter().map(|it| it.parse().unwrap()).collect());
        self.mme.set_trimming(trimming);
    }

    pub fn moment(&self) -> Moment {
        Moment::default() + self.now
    }

    pub fn reconfigure(&mut self, change: impl FnOnce(&mut Settings)) {
        change(&mut self.settings);
        self.links.reconfigure(Arc::new(self.settings.clone()));
        self.mme.reconfigure(self.moment(), Arc::new(self.settings.clone()));
        self.pump();
    }

    pub fn site(&mut self, number: u32) -> &mut Site {
        self.sites.get_mut(&number).unwrap()
    }

    /// An eNB that has not connected yet.
    pub fn place(&mut self, number: u32, enb: Enb) {
        let (received, unsent) = Default::default();
        self.sites.insert(
            number,
            Site { enb, link: None, manner: Manner::Prompt, received, unsent, is_paused: false },
        );
    }

    pub fn add(&mut self, number: u32, enb: Enb) {
        self.place(number, enb);
        self.connect(number);
        self.site(number).received.clear();
    }

    /// Opens an association, and says nothing on it.
    pub fn open(&mut self, number: u32) {
        self.next_link += 1;
        let (link, now) = (LinkId(self.next_link), self.moment());
        let site = self.site(number);
        (site.link, site.manner) = (Some(link), Manner::Prompt);
        let network = if site.enb.has_status_extension() { 1 } else { 0 };
        self.links.opened(now, link, SocketAddr::from(([10, network, 0, number as u8], 36412)));
    }

    /// Sets up, and then reports what happened to its cells while it was away.
    pub fn connect(&mut self, number: u32) {
        self.open(number);
        let request = self.site(number).enb.setup_request();
        let link = self.sites[&number].link.unwrap();
        self.links.receive(self.moment(), link, 18, &request.encode().unwrap());
        self.answers(number);
    }

    /// Answers that are under way are lost. The eNB keeps its indications for next time.
    pub fn cut(&mut self, number: u32) {
        if let Some(link) = self.drop_link(number) {
            self.links.closed(self.moment(), link, &"cut");
        }
        self.pump();
    }

    fn drop_link(&mut self, number: u32) -> Option<LinkId> {
        use s1ap::Message::{FailureIndication, RestartIndication};
        let site = self.site(number);
        site.unsent
            .retain(|message| matches!(message, FailureIndication(_) | RestartIndication(_)));
        site.link.take()
    }

    /// Makes an eNB prompt, and lets out what it has held back.
    pub fn answers(&mut self, number: u32) {
        let (now, site) = (self.moment(), self.site(number));
        site.manner = Manner::Prompt;
        if let Some(link) = site.link {
            for message in std::mem::take(&mut site.unsent) {
                self.links.receive(now, link, 18, &message.encode().unwrap());
            }
            self.links.writable(link);
        }
        self.pump();
    }

    pub fn enb_sends(&mut self, number: u32, message: impl Into<s1ap::Message>) {
        self.enb_sends_bytes(number, &message.into().encode().unwrap());
    }

    pub fn enb_sends_bytes(&mut self, number: u32, bytes: &[u8]) {
        self.links.receive(self.moment(), self.sites[&number].link.unwrap(), 18, bytes);
        self.pump();
    }

    /// Sends now if the eNB is prompt and connected, or else later.
    fn say(&mut self, number: u32, message: s1ap::Message) {
        let (now, site) = (self.moment(), self.site(number));
        match site.link.filter(|_| site.manner == Manner::Prompt) {
            Some(link) => _ = self.links.receive(now, link, 18, &message.encode().unwrap()),
            None => site.unsent.push_back(message),
        }
    }

    pub fn other_mme_sends(&mut self, number: u32, write: WriteReplaceRequest) {
        let now = self.now;
        self.site(number).enb.handle(now, write.to_s1ap().into());
    }

    pub fn other_mme_stops(&mut self, number: u32, stop: StopRequest) {
        let now = self.now;
        self.site(number).enb.handle(now, stop.to_s1ap().into());
    }

    /// Gives an eNB a cell in each of these tracking areas, which then air only this.
    pub fn rebuild(&mut self, number: u32, tacs: &[u16], airing: WriteReplaceRequest) {
        self.site(number).enb = enb_in(number, tacs);
        self.other_mme_sends(number, airing);
        let supported_tas = Some(self.site(number).enb.setup_request().supported_tas);
        self.enb_sends(number, s1ap::ConfigurationUpdate { supported_tas, ..Default::default() });
    }

    pub fn cells_fail(&mut self, number: u32, cells: &[Cgi], cause: CellCause) {
        let now = self.now;
        let indication = self.site(number).enb.fail_cells(now, cells, cause);
        self.say(number, indication.into());
        self.pump();
    }

    pub fn cells_restart(&mut self, number: u32, cells: &[Cgi]) {
        let now = self.now;
        let indication = self.site(number).enb.restart_cells(now, cells);
        self.say(number, indication.into());
        self.pump();
    }

    pub fn cbc_connects(&mut self, cbc: usize) -> Association {
        let association = Association(self.associations.len() as u64);
        self.associations.push(cbc);
        (self.cbcs[cbc].association, self.cbcs[cbc].is_deaf) = (Some(association), false);
        self.mme.cbc_up(
            self.moment(),
            association,
            &self.settings.cbcs[cbc].name,
            SocketAddr::from(([10, 9, 0, 1], 1)),
        );
        self.pump();
        association
    }

    pub fn cbc_leaves(&mut self, cbc: usize) {
        self.mme.cbc_down(self.moment(), self.cbcs[cbc].association.take().unwrap(), &"cut");
        self.pump();
    }

    /// The first CBC sends a request. Returns the cause of the response, if that has come.
    pub fn cbc_sends(&mut self, request: impl Into<sbcap::Message>) -> Option<Cause> {
        self.cbc_sends_bytes(0, 24, request.into().encode().unwrap())
    }

    pub fn cbc_sends_bytes(&mut self, cbc: usize, ppid: u32, pdu: Bytes) -> Option<Cause> {
        let before = self.cbcs[cbc].received.len();
        self.mme.receive(self.moment(), self.cbcs[cbc].association.unwrap(), ppid, pdu);
        self.pump();
        self.cbcs[cbc].received[before..].iter().find_map(|(_, _, message)| seen::cause_of(message))
    }

    pub fn advance(&mut self, span: Duration) {
        let end = self.now + span;
        loop {
            let own = self.mme.next_timer().min(self.links.next_timer()).since(Moment::default());
            let next = self
                .sites
                .values()
                .filter_map(|site| site.enb.next_timer())
                .fold(own, Duration::min);
            self.now = next.clamp(self.now, end);
            self.links.advance(self.moment());
            self.mme.advance(self.moment());
            self.pump();
            if next > end {
                return;
            }
        }
    }

    /// Moves messages until none is under way.
    pub fn pump(&mut self) {
        while self.step_mme() | self.step_links() | self.step_disk() {}
    }

    fn step_mme(&mut self) -> bool {
        let Some(output) = self.mme.poll_output() else { return false };
        match output {
            Output::Dispatch(dispatch) => self.links.dispatch(self.moment(), dispatch),
            Output::Send { association, pdu, receipt } => {
                let cbc = &mut self.cbcs[self.associations[association.0 as usize]];
                if !cbc.is_deaf && cbc.association.is_some() {
                    let received = sbcap::Message::decode(&pdu, Dialect::Status).unwrap();
                    assert_eq!(received.faults, []);
                    cbc.received.push((self.now, pdu.len(), received.message.unwrap()));
                    self.sent_on.push(association);
                    receipt
                        .into_iter()
                        .for_each(|receipt| self.mme.acknowledged(association, receipt));
                }
            }
            Output::Record(record) => self.disk.queue(&mut self.mme, Some(record)),
            Output::Notice(notice) => self.notices.push(notice),
            Output::Responded(_) => {}
        }
        self.step_mme();
        true
    }

    fn step_links(&mut self) -> bool {
        let (now, mut has_moved) = (self.now, false);
        while self.links.has_transmits() {
            let mut answer = None;
            self.links.transmit(self.moment(), |link, pdu| {
                let Some((number, site)) =
                    self.sites.iter_mut().find(|(_, site)| site.link == Some(link))
                else {
                    return true;
                };
                if matches!(site.manner, Manner::Prompt | Manner::Slow) {
                    let message =
                        s1ap::Message::decode(pdu, Dialect::Status).unwrap().message.unwrap();
                    answer = site.enb.answer(now, &message).map(|answer| (*number, answer));
                    site.received.push(message);
                }
                site.manner != Manner::Stalled
            });
            answer.into_iter().for_each(|(number, answer)| self.say(number, answer));
        }
        let due = self
            .sites
            .iter_mut()
            .filter(|(_, site)| site.enb.next_timer().is_some_and(|at| at <= now));
        let reports: Vec<_> =
            due.map(|(number, site)| (*number, site.link.is_some(), site.enb.poll(now))).collect();
        for (number, _, reports) in reports.into_iter().filter(|(_, is_connected, _)| *is_connected)
        {
            reports.into_iter().for_each(|report| self.say(number, report));
        }
        while let Some(action) = self.links.poll_action() {
            let on = |link| {
                self.sites
                    .iter()
                    .find(|(_, site)| site.link == Some(link))
                    .map(|(number, _)| *number)
            };
            match action {
                Action::Notice(notice) => self.notices.push(notice),
                Action::Abort(link) => {
                    on(link).into_iter().for_each(|number| _ = self.drop_link(number))
                }
                Action::PauseReading(link, is_paused) => {
                    on(link).into_iter().for_each(|number| self.site(number).is_paused = is_paused)
                }
                Action::SetUp(_) | Action::FannedOut(_) => {}
            }
        }
        while let Some(event) = self.links.poll_event() {
            self.mme.link_event(self.moment(), event);
            has_moved = true;
        }
        has_moved || self.links.has_transmits()
    }

    fn step_disk(&mut self) -> bool {
        self.disk.queue(&mut self.mme, None);
        let count = if self.disk.is_stuck { 0 } else { self.disk.queued() };
        self.disk.write(count);
        self.mme.committed(self.moment(), self.disk.last_request);
        count > 0
    }

    /// A clean shutdown and a start. The CBCs come back, and the eNBs have yet to.
    pub fn restart(&mut self) {
        self.restart_after(Duration::ZERO);
    }

    pub fn restart_after(&mut self, downtime: Duration) {
        self.disk.is_stuck = false;
        self.mme.wind_up(self.moment());
        self.pump();
        self.mme.save(self.moment());
        self.pump();
        self.now += downtime;
        self.start(None);
    }

    /// What is not on disk is lost.
    pub fn crash(&mut self) {
        self.start(Some("a crash"));
    }

    /// A clean shutdown, and a start at which the store cannot be opened.
    pub fn restart_without_store(&mut self) {
        self.restart();
        self.disk.lock();
        self.run(Mme::without_store(Arc::new(self.settings.clone()), self.moment()));
    }

    pub fn store_opens(&mut self) {
        self.mme.wind_up(self.moment());
        self.pump();
        let stored = self.disk.unlock();
        self.disk.last_request += self.mme.merge(self.moment(), stored, 0);
        self.pump();
    }

    fn start(&mut self, doubt: Option<&str>) {
        let stored = self.disk.reopen(doubt);
        self.run(Mme::resume(Arc::new(self.settings.clone()), self.moment(), stored));
    }

    fn run(&mut self, mme: Mme) {
        self.mme = mme;
        self.configure();
        self.links = Links::new(Arc::new(self.settings.clone()));
        self.sites
            .keys()
            .copied()
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|number| _ = self.drop_link(number));
        for cbc in 0..self.cbcs.len() {
            if self.cbcs[cbc].association.is_some() {
                self.cbc_connects(cbc);
            }
        }
        self.pump();
    }
}
