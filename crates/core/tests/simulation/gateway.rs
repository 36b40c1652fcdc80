//! The core under test, with its disk, behind bytes and milliseconds.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_core::record::{Procedure, Record, Shelf};
use pwsgw_core::s1::{LinkId, Links};
use pwsgw_core::view::{CellState, Census, EnbView, Scan, WarningState};
use pwsgw_core::{Association, Mme, Moment, Output, Restored, Settings};
use pwsgw_proto::{Cgi, Dialect, GlobalEnbId, Protocol, WarningId, s1ap};

use crate::enb::plmn;
use crate::schedule::ENBS;

#[allow(dead_code, unused_imports)]
#[path = "../mme/network/words.rs"]
mod words;

/// A cell that is shown as `confirmed` or as `stopped`.
pub struct Shown {
    pub cell: Cgi,
    pub id: WarningId,
    pub text: u8,
    pub is_on_air: bool,
    /// No later warning has its id and text.
    pub is_latest: bool,
}

pub struct Gateway {
    pub now: u64,
    settings: Arc<Settings>,
    mme: Mme,
    links: Links,
    open: [Option<LinkId>; ENBS],
    associations: u64,
    /// The gateway's own requests, which the links send from the same memory.
    own: Vec<Bytes>,
    to_cbcs: Vec<(usize, Bytes)>,
    is_disk_stopped: bool,
    unwritten: Vec<Record>,
    rows: BTreeMap<(Shelf, u64), Vec<u8>>,
    last_request: u64,
}

impl Gateway {
    pub fn new(resend_warnings: bool) -> Self {
        let (plmns, cbcs) = (vec![plmn(1), plmn(2)], vec![words::cbc("0"), words::cbc("1")]);
        let settings = Arc::new(Settings { plmns, cbcs, resend_warnings, ..words::settings() });
        let (mme, links) = (Mme::new(settings.clone()), Links::new(settings.clone()));
        let (open, associations, own, to_cbcs, is_disk_stopped, unwritten, rows, last_request) =
            Default::default();
        let mut gateway = Self {
            now: 1000,
            settings,
            mme,
            links,
            open,
            associations,
            own,
            to_cbcs,
            is_disk_stopped,
            unwritten,
            rows,
            last_request,
        };
        gateway.start(0, None);
        gateway
    }

    fn moment(&self) -> Moment {
        Moment(self.now * 1000)
    }

    fn start(&mut self, down_for: u64, doubt: Option<String>) {
        self.now += down_for * 1000;
        let rows =
            self.rows.iter().map(|((shelf, key), value)| (*shelf, *key, value.clone())).collect();
        let saved = Restored { rows, last_request: self.last_request, doubt };
        self.mme = Mme::restore(self.settings.clone(), self.moment(), &saved).unwrap();
        (self.links, self.open) = (Links::new(self.settings.clone()), [None; ENBS]);
        for cbc in 0..2 {
            self.mme.cbc_up(
                self.moment(),
                Association(cbc),
                &cbc.to_string(),
                ([10, 0, 0, 1], 1).into(),
            );
        }
    }

    pub fn wind_up(&mut self) {
        self.mme.wind_up(self.moment());
    }

    pub fn shut_down(&mut self, down_for: u64) {
        self.mme.save(self.moment());
        self.carry_out();
        self.start(down_for, None);
    }

    pub fn stop_disk(&mut self) {
        self.is_disk_stopped = true;
    }

    /// Says whether a request was among the records that reached the disk.
    pub fn crash(&mut self, tenths: usize, down_for: u64) -> bool {
        let before = self.last_request;
        self.write(self.unwritten.len() * tenths / 10);
        (self.is_disk_stopped, self.unwritten) = (false, Vec::new());
        self.start(down_for, Some("a crash".to_owned()));
        self.last_request > before
    }

    fn write(&mut self, count: usize) {
        self.unwritten.sort_by_key(|record| !record.may_overtake());
        for record in self.unwritten.drain(..count) {
            match record {
                Record::Request(request) => {
                    self.last_request = self.last_request.max(request.number)
                }
                Record::Put { shelf, key, value } => _ = self.rows.insert((shelf, key), value),
                Record::Delete { shelf, keys } => {
                    self.rows.retain(|(own, key), _| *own != shelf || !keys.contains(key))
                }
                _ => {}
            }
        }
    }

    /// Returns the eNBs that the CBC's request was sent to.
    pub fn cbc_sends(&mut self, cbc: usize, pdu: Bytes) -> Vec<GlobalEnbId> {
        self.mme.receive(self.moment(), Association(cbc as u64), 24, pdu);
        self.mme.catch_up();
        self.carry_out()
    }

    pub fn open(&mut self, enb: usize) {
        self.associations += 1;
        let link = LinkId(self.associations << 32 | enb as u64);
        self.open[enb] = Some(link);
        self.links.opened(self.moment(), link, ([10, 0, 1, enb as u8], 1).into());
    }

    pub fn cut(&mut self, enb: usize) {
        if let Some(link) = self.open[enb].take() {
            self.links.closed(self.moment(), link, &"cut");
        }
    }

    pub fn writable(&mut self, enb: usize) {
        self.links.writable(self.open[enb].unwrap());
    }

    pub fn enb_sends(&mut self, enb: usize, pdu: &[u8]) {
        self.links.receive(self.moment(), self.open[enb].unwrap(), 18, pdu);
    }

    /// Goes on to the next timer, and says whether that came before `end`.
    pub fn advance_towards(&mut self, end: u64) -> bool {
        let next = self.mme.next_timer().min(self.links.next_timer()).since(Moment(0));
        let next = next.min(Duration::from_millis(end + 1)).as_micros().div_ceil(1000) as u64;
        self.now = next.clamp(self.now, end);
        self.links.advance(self.moment());
        self.mme.advance(self.moment());
        next <= end
    }

    fn carry_out(&mut self) -> Vec<GlobalEnbId> {
        let mut targets = Vec::new();
        while let Some(output) = self.mme.poll_output() {
            match output {
                Output::Dispatch(dispatch) => self.links.dispatch(self.moment(), dispatch),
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
                            _ => targets.clone_from(&request.targets.sent),
                        }
                    }
                    self.unwritten.push(record);
                }
                Output::Notice(_) | Output::Responded(_) => {}
            }
        }
        if !self.is_disk_stopped && !self.unwritten.is_empty() {
            self.write(self.unwritten.len());
            self.mme.committed(self.moment(), self.last_request);
            self.carry_out();
        }
        targets
    }

    /// What goes to the eNBs, with whether it is the gateway's own, and what goes to the CBCs.
    pub fn run(
        &mut self,
        is_stalled: impl Fn(usize) -> bool,
    ) -> (Vec<(usize, Bytes, bool)>, Vec<(usize, Bytes)>) {
        let mut to_enbs = Vec::new();
        loop {
            self.carry_out();
            while self.links.has_transmits() {
                self.links.transmit(self.moment(), |link, pdu| {
                    let enb = link.0 as u32 as usize;
                    let is_own = self.own.iter().any(|own| own.as_ptr() == pdu.as_ptr());
                    to_enbs.extend((!is_stalled(enb)).then(|| (enb, pdu.clone(), is_own)));
                    !is_stalled(enb)
                });
            }
            while self.links.poll_action().is_some() {}
            let Some(event) = self.links.poll_event() else {
                return (to_enbs, std::mem::take(&mut self.to_cbcs));
            };
            self.mme.link_event(self.moment(), event);
        }
    }

    fn for_each_enb(&self, mut visit: impl FnMut(EnbView<'_>)) {
        let mut scan = Scan::default();
        while self.mme.scan(self.moment(), &mut scan, &mut visit) {}
    }

    pub fn shown(&self) -> Vec<Shown> {
        let (mut shown, warnings) =
            (Vec::new(), self.mme.warnings(self.moment(), &Census::default()));
        self.for_each_enb(|enb| {
            for warning in &warnings {
                let text = text_of(&warning.template);
                for it in enb.pictures(warning.id) {
                    let is_on_air = it.state == CellState::Confirmed;
                    if is_on_air || it.state == CellState::Stopped {
                        shown.push(Shown {
                            cell: it.cell,
                            id: warning.id,
                            text,
                            is_on_air,
                            is_latest: true,
                        });
                    }
                }
            }
        });
        shown
    }

    pub fn live_and_owed(&self) -> (usize, u32) {
        let mut census = Census::default();
        self.for_each_enb(|enb| enb.count_into(&mut census));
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
