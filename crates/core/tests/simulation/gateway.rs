//! The core under test, with its disk, behind bytes and milliseconds.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_core::pool::{Entry, MemberId, RunId};
use pwsgw_core::record::{Procedure, Record};
use pwsgw_core::s1::{LinkId, Links};
use pwsgw_core::view::{CellState, Census, EnbView, Scan, WarningState};
use pwsgw_core::{Association, Mme, Moment, Notice, Output, Settings, Stored, Trimming};
use pwsgw_proto::{Cgi, Dialect, GlobalEnbId, MessageId, Protocol, WarningId, s1ap};

use crate::enb::{enb_id, plmn, warning_id};
use crate::schedule::{ENBS, HENB_GATEWAY, LongLists, Schedule};

#[allow(dead_code)]
#[path = "../mme/network/disk.rs"]
mod disk;
#[allow(dead_code, unused_imports)]
#[path = "../mme/network/words.rs"]
mod words;

/// A cell that is shown as `confirmed` or as `stopped`.
pub struct Shown {
    pub cell: Cgi,
    pub id: WarningId,
    pub text: u8,
    pub is_on_air: bool,
    /// It is what the cell shows for this id, and no later warning has that id and text.
    pub is_latest: bool,
    pub missed: u32,
}

pub const PROBE: MessageId = MessageId(6399);
const PROBE_EVERY: Duration = Duration::from_secs(9);
const LATE_START: u64 = 1 << 50;

/// The eNB, the message, and whether that is the gateway's own.
type ToEnb = (usize, Bytes, bool);

fn address_of(enb: usize) -> IpAddr {
    [10, 0, 1, enb as u8].into()
}

pub struct Gateway {
    pub now: u64,
    pub checks_folding: bool,
    /// The cells that the CBCs' requests have listed.
    pub listed: Vec<Cgi>,
    settings: Arc<Settings>,
    pub mme: Mme,
    /// Its runs in a pool, and what it has told its operator there.
    pub runs: Vec<RunId>,
    pub notices: Vec<Notice>,
    has_crashed: bool,
    long_lists: Option<LongLists>,
    is_probed: bool,
    /// One for each thread, which take new associations in turn.
    links: Vec<Links>,
    open: [Option<LinkId>; ENBS],
    associations: u64,
    /// The gateway's own requests, which the links send from the same memory.
    own: Vec<Bytes>,
    to_cbcs: Vec<(usize, Bytes)>,
    disk: disk::Disk,
    /// How far the core's clock is ahead of `now`, in microseconds.
    ahead: u64,
}

impl Gateway {
    pub fn new(schedule: &Schedule) -> Self {
        let Schedule { resends: resend_warnings, long_lists, is_probed, .. } = *schedule;
        let (plmns, cbcs) = (vec![plmn(1), plmn(2)], vec![words::cbc("0"), words::cbc("1")]);
        let settings = Arc::new(Settings { plmns, cbcs, resend_warnings, ..words::settings() });
        let mme = Mme::resume(settings.clone(), Moment(0), Stored::default());
        let (links, now) = (Vec::new(), 1000);
        let (checks_folding, listed, open, associations, own, to_cbcs, disk) = Default::default();
        let mut gateway = Self {
            now,
            checks_folding,
            listed,
            settings,
            mme,
            runs: Vec::new(),
            notices: Vec::new(),
            has_crashed: false,
            long_lists,
            is_probed,
            links,
            open,
            associations,
            own,
            to_cbcs,
            disk,
            ahead: 0,
        };
        gateway.start(0, None);
        gateway
    }

    /// A member of a pool. Each one's clock is minutes ahead of the last one's.
    pub fn of_pool(schedule: &Schedule, code: u8, adjust: impl Fn(&mut Settings)) -> Self {
        let mut gateway = Self::new(schedule);
        let mut settings = Settings { code, ..Settings::clone(&gateway.settings) };
        adjust(&mut settings);
        gateway.settings = Arc::new(settings);
        gateway.ahead = LATE_START + 171_234_000 * u64::from(code);
        gateway.start_in_pool();
        gateway
    }

    pub fn member(&self) -> MemberId {
        MemberId { group: self.settings.group_id, code: self.settings.code }
    }

    pub fn start_in_pool(&mut self) {
        let doubt = std::mem::take(&mut self.has_crashed).then_some("a crash");
        self.start(0, doubt);
        self.runs.push(RunId(1000 * u64::from(self.settings.code) + self.runs.len() as u64));
        self.mme.set_pool(self.moment(), self.runs.last().copied(), Duration::from_secs(500));
        self.mme.set_wall_clock(self.moment(), self.now as i64 * 1000);
    }

    pub fn outbox(&self) -> &[Entry] {
        &self.disk.outbox
    }

    /// Does at once what it would do within milliseconds.
    pub fn flush_entries(&mut self) {
        self.mme.flush_entries(self.moment());
        self.carry_out();
    }

    /// The CBCs' requests in its trace, each by its member's code and its number there. Sorted.
    pub fn traced(&self) -> Vec<(u8, u64)> {
        let name = |record: &Record| match record {
            Record::Request(it)
                if !matches!(it.procedure, Procedure::Resend | Procedure::ReplayedStop) =>
            {
                let origin = self.disk.origins.get(&it.number);
                Some(origin.map_or((self.settings.code, it.number), |it| {
                    (it.source.member.code, it.number)
                }))
            }
            _ => None,
        };
        let mut all = Vec::from_iter(self.disk.trace.iter().filter_map(name));
        all.sort_unstable();
        all
    }

    /// A member's request reaches the disk together with its entry for the pool. Says whether it has.
    pub fn end_in_crash(&mut self, tenths: usize) -> bool {
        let (before, count) = (self.disk.last_request, self.disk.queued() * tenths / 10);
        self.disk.write(if count < self.disk.awaited() { 0 } else { count });
        self.has_crashed = true;
        self.disk.last_request > before
    }

    pub fn moment(&self) -> Moment {
        Moment(self.now * 1000 + self.ahead)
    }

    fn start(&mut self, down_for: u64, doubt: Option<&str>) {
        self.now += down_for * 1000;
        self.mme = Mme::resume(self.settings.clone(), self.moment(), self.disk.reopen(doubt));
        self.open_links();
    }

    fn open_links(&mut self) {
        let threads = if self.long_lists.is_some() { 2 } else { 1 };
        (self.links, self.open) =
            (Links::for_threads(self.settings.clone(), threads), [None; ENBS]);
        self.mme.set_probing(self.moment(), PROBE, self.is_probed.then_some(PROBE_EVERY));
        if let Some(lists) = self.long_lists {
            let id = warning_id(2).message_id.0;
            self.mme.set_priority(vec![id..=id]);
            let mut trimming = Trimming::default();
            trimming.is_on = lists.are_trimmed;
            trimming.henb_gateways =
                lists.is_gateway_named.then(|| vec![address_of(HENB_GATEWAY).into()]);
            self.mme.set_trimming(trimming);
        }
        for cbc in 0..2 {
            let (name, address) = (cbc.to_string(), ([10, 0, 0, 1], 1).into());
            self.mme.cbc_up(self.moment(), Association(cbc), &name, address);
        }
    }

    pub fn wind_up(&mut self) {
        self.mme.wind_up(self.moment());
    }

    pub fn shut_down(&mut self, down_for: u64) {
        self.save();
        self.start(down_for, None);
    }

    pub fn save(&mut self) {
        self.mme.save(self.moment());
        self.carry_out();
    }

    /// After a shutdown, it starts with another clock and without its store.
    pub fn lose_store(&mut self) {
        self.disk.lock();
        self.ahead += LATE_START;
        self.mme = Mme::without_store(self.settings.clone(), self.moment());
        self.open_links();
    }

    pub fn is_without_store(&self) -> bool {
        self.disk.locked.is_some()
    }

    pub fn merge_store(&mut self) {
        self.wind_up();
        self.carry_out();
        let stored = self.disk.unlock();
        self.disk.last_request += self.mme.merge(self.moment(), stored, LATE_START as i64);
    }

    pub fn stop_disk(&mut self) {
        self.disk.is_stuck = true;
    }

    /// Says whether a request was among the records that reached the disk.
    pub fn crash(&mut self, tenths: usize, down_for: u64) -> bool {
        let before = self.disk.last_request;
        self.disk.write(self.disk.queued() * tenths / 10);
        self.start(down_for, Some("a crash"));
        self.disk.last_request > before
    }

    /// Returns the eNBs that the CBC's request was sent to, unless it was refused.
    pub fn cbc_sends(&mut self, cbc: usize, pdu: Bytes) -> Option<Vec<GlobalEnbId>> {
        self.mme.receive(self.moment(), Association(cbc as u64), 24, pdu);
        self.carry_out()
    }

    fn links_of(&mut self, link: LinkId) -> &mut Links {
        let thread = (link.0 >> 32) as usize % self.links.len();
        &mut self.links[thread]
    }

    pub fn open(&mut self, enb: usize) {
        self.associations += 1;
        let (link, now) = (LinkId(self.associations << 32 | enb as u64), self.moment());
        self.open[enb] = Some(link);
        self.links_of(link).opened(now, link, (address_of(enb), 1).into());
    }

    pub fn cut(&mut self, enb: usize) {
        if let (Some(link), now) = (self.open[enb].take(), self.moment()) {
            self.links_of(link).closed(now, link, &"cut");
        }
    }

    pub fn writable(&mut self, enb: usize) {
        let link = self.open[enb].unwrap();
        self.links_of(link).writable(link);
    }

    pub fn enb_sends(&mut self, enb: usize, pdu: &[u8]) {
        let (link, now) = (self.open[enb].unwrap(), self.moment());
        self.links_of(link).receive(now, link, 18, pdu);
    }

    /// The state in each cell of each warning that is wanted at its eNB, and who is owed a Kill.
    fn coverage(&self) -> (Vec<(u64, Cgi, CellState)>, Vec<GlobalEnbId>) {
        let (mut all, mut owed) = (Vec::new(), Vec::new());
        self.for_each_enb(|enb| {
            for it in enb.coverage().filter(|it| it.is_wanted) {
                all.extend(it.cells.iter().map(|cell| (it.warning, cell.cell, cell.state)));
            }
            // How a Kill is aimed depends on the cells that only some request has told of.
            let mut listed = self.listed.iter().filter(|it| enb.id().cells().contains(it));
            let is_known = listed.all(|cgi| enb.cells().any(|it| it.cell == *cgi));
            owed.extend((is_known && enb.owed_stops() > 0).then(|| enb.id()));
        });
        (all, owed)
    }

    pub fn next_timer(&self) -> u64 {
        let next =
            self.links.iter().map(Links::next_timer).fold(self.mme.next_timer(), Moment::min);
        next.since(Moment(self.ahead)).as_micros().div_ceil(1000) as u64
    }

    /// Goes on to the next timer, and says whether that came before `end`.
    pub fn advance_towards(&mut self, end: u64) -> Result<bool, String> {
        let next = self.next_timer();
        self.now = next.clamp(self.now, end);
        let now = self.moment();
        self.links.iter_mut().for_each(|links| links.advance(now));
        let requests = |mme: &Mme| (mme.open_requests(), mme.next_request());
        let before = self.checks_folding.then(|| (requests(&self.mme), self.coverage()));
        self.mme.advance(self.moment());
        // Where time has only let the sweep drop and fold, nothing may have changed.
        let before = before.filter(|it| it.0 == requests(&self.mme)).map(|it| it.1);
        if let Some((before, after)) =
            before.map(|it| (it, self.coverage())).filter(|it| it.0 != it.1)
        {
            return Err(format!("folding has changed {before:?} to {after:?}"));
        }
        Ok(next <= end)
    }

    fn carry_out(&mut self) -> Option<Vec<GlobalEnbId>> {
        let (mut targets, now) = (None, self.moment());
        while let Some(output) = self.mme.poll_output() {
            match output {
                Output::Dispatch(dispatch) => self.links[dispatch.thread()].dispatch(now, dispatch),
                Output::Send { association, pdu, receipt } => {
                    self.to_cbcs.push((association.0 as usize, pdu));
                    receipt
                        .into_iter()
                        .for_each(|receipt| self.mme.acknowledged(association, receipt));
                }
                Output::Record(record) => {
                    if let Record::Request(request) = &record {
                        match request.procedure {
                            Procedure::Resend | Procedure::ReplayedStop => {
                                self.own.push(request.pdu.clone())
                            }
                            _ => {
                                targets = (request.cause == 0).then(|| request.targets.sent.clone())
                            }
                        }
                    }
                    self.disk.queue(&mut self.mme, Some(record));
                }
                Output::Notice(notice) if !self.runs.is_empty() => self.notices.push(notice),
                Output::Notice(_) | Output::Responded(_) => {}
            }
        }
        self.disk.queue(&mut self.mme, None);
        if !self.disk.is_stuck && self.disk.queued() > 0 {
            self.disk.write(self.disk.queued());
            self.mme.committed(self.moment(), self.disk.last_request);
            self.carry_out();
        }
        targets
    }

    /// What goes to the eNBs, and what goes to the CBCs.
    pub fn run(&mut self, is_stalled: impl Fn(usize) -> bool) -> (Vec<ToEnb>, Vec<(usize, Bytes)>) {
        let mut to_enbs = Vec::new();
        loop {
            self.carry_out();
            let now = self.moment();
            for links in &mut self.links {
                while links.has_transmits() {
                    links.transmit(now, |link, pdu| {
                        let enb = link.0 as u32 as usize;
                        let is_own = self.own.iter().any(|own| own.as_ptr() == pdu.as_ptr());
                        to_enbs.extend((!is_stalled(enb)).then(|| (enb, pdu.clone(), is_own)));
                        !is_stalled(enb)
                    });
                }
                while links.poll_action().is_some() {}
            }
            if let Some(event) = self.links.iter_mut().find_map(Links::poll_event) {
                self.mme.link_event(now, event);
            } else if let Some(takeover) = self.links.iter_mut().find_map(Links::poll_takeover) {
                self.links[takeover.thread()].take_over(now, takeover);
            } else {
                return (to_enbs, std::mem::take(&mut self.to_cbcs));
            }
        }
    }

    fn for_each_enb(&self, mut visit: impl FnMut(EnbView<'_>)) {
        let mut scan = Scan::default();
        while self.mme.scan(self.moment(), &mut scan, &mut visit) {}
    }

    fn census(&self) -> Census {
        let mut census = Census::default();
        self.for_each_enb(|enb| enb.count_into(&mut census));
        census
    }

    /// An eNB whose coverage has been asked for is counted from that, and any other by a short cut.
    pub fn check_census(&self) -> Result<(), String> {
        let mut replayed = Census::default();
        self.for_each_enb(|enb| {
            enb.coverage().count();
            enb.count_into(&mut replayed);
        });
        let [quick, replayed] = [self.census(), replayed].map(|it| format!("{it:?}"));
        if quick == replayed {
            Ok(())
        } else {
            Err(format!("the census is {quick}, not {replayed}"))
        }
    }

    pub fn shown(&self) -> Vec<Shown> {
        let census = self.census();
        let warnings = self.mme.warnings_from(0, self.moment(), &census);
        let warnings =
            Vec::from_iter(warnings.map(|(number, it)| (number, it.id, text_of(&it.template))));
        let mut shown = Vec::new();
        self.for_each_enb(|enb| {
            let cells = Vec::from_iter(enb.cells());
            for coverage in enb.coverage() {
                let (number, id, text) =
                    *warnings.iter().find(|it| it.0 == coverage.warning).unwrap();
                let is_last =
                    !warnings.iter().any(|it| it.0 > number && (it.1, it.2) == (id, text));
                for it in &coverage.cells {
                    let is_latest =
                        is_last && cells.iter().any(|own| own.warnings.contains(&(id, *it)));
                    let is_on_air = it.state == CellState::Confirmed;
                    if is_on_air || it.state == CellState::Stopped {
                        shown.push(Shown {
                            cell: it.cell,
                            id,
                            text,
                            is_on_air,
                            is_latest,
                            missed: it.missed,
                        });
                    }
                }
            }
        });
        shown
    }

    pub fn owes_a_connected_enb(&self) -> bool {
        let is_owed = |enb: EnbView<'_>| enb.is_connected_here() && enb.owed_stops() > 0;
        (0..ENBS).any(|enb| self.mme.enb(self.moment(), enb_id(enb), is_owed) == Some(true))
    }

    pub fn live_and_owed(&self) -> (usize, u32) {
        let census = self.census();
        let warnings = self.mme.warnings(self.moment(), &census);
        (warnings.iter().filter(|it| it.state == WarningState::Live).count(), census.owed_stops)
    }
}

fn text_of(template: &[u8]) -> u8 {
    match s1ap::Message::decode(template, Dialect::Standard).unwrap().message {
        Some(s1ap::Message::WriteReplaceRequest(write)) => {
            write.content.map_or(0, |content| content[1])
        }
        _ => panic!("the template is no write"),
    }
}
