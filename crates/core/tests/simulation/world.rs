//! Takes the steps of a schedule, carries the messages, and holds the gateway to the judge.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bytes::Bytes;
use pwsgw_proto::cbs::WarningType;
use pwsgw_proto::errors::Diagnostics;
use pwsgw_proto::{Cgi, Dialect, EmergencyAreaId, Protocol, WarningId, s1ap, sbcap};

use crate::enb::{
    Cell, Enb, PERIOD, Sender, cgi, emergency_areas, enb_id, node_of, tai, warning_id,
};
use crate::gateway::{Gateway, Shown};
use crate::judge::{Judge, Layout, Logged, News, is_heard, last_about};
use crate::schedule::{Area, ENBS, Fault, Kind, Request, SECTORS, Schedule, Sector, Step, Ta};

type Verdict = Result<(), String>;

/// An answer comes within ten minutes, or never.
const LATEST: u64 = 590_000;

/// eNB 0 has two TAs with one code, and the cells of eNB 3 are shared by two PLMNs.
const LAYOUTS: [[&[Ta]; SECTORS]; ENBS] = [
    [&[(1, 1)], &[(2, 1)], &[]],
    [&[(1, 1)], &[(1, 2)], &[]],
    [&[(1, 2)], &[(1, 2)], &[]],
    [&[(1, 1), (2, 1)], &[(1, 1), (2, 1)], &[]],
];

/// What an eNB did in a cell, as its answer says.
struct Act {
    sector: Sector,
    news: News,
    sender: Sender,
    has_arrived: bool,
}

struct Site {
    enb: Enb,
    is_connected: bool,
    told: Option<Layout>,
    fault: Option<Fault>,
    faltered: u64,
    /// With the acts that each tells of.
    outgoing: VecDeque<(s1ap::Message, Vec<usize>)>,
    /// The CBCs' requests that are on their way to it, by their place in the log.
    expected: Vec<(usize, bool, WarningId)>,
    /// How long the log was when its transport stalled.
    stalled_at: Option<usize>,
    /// Whether its answers have always arrived in the order of its acts.
    is_orderly: bool,
    /// Answers that cannot be told apart have changed places.
    is_ambiguous: bool,
    has_refused: bool,
}

impl Site {
    fn layout(&self) -> Layout {
        self.enb.cells.iter().map(|cell| cell.tas.clone()).collect()
    }

    fn supported_tas(&self) -> Vec<s1ap::SupportedTa> {
        self.enb.tas().into_iter().map(|ta| tai(ta).into()).collect()
    }
}

pub struct World {
    gateway: Gateway,
    sites: Vec<Site>,
    judge: Judge,
    /// Cells to which something has happened that the gateway could not hear of.
    unheard: BTreeSet<Sector>,
    /// What is wanted, and was ended for the sake of a stopped text.
    to_write_again: Vec<(Sector, WarningId)>,
    /// How long the log was at the last crash.
    crashed_at: usize,
    acts: Vec<Act>,
    heard: BTreeMap<(usize, Cgi), Vec<News>>,
}

fn encode(request: &Request) -> sbcap::Message {
    let WarningId { message_id, serial } = warning_id(request.id);
    let tais = request.via.as_ref().map(|via| via.iter().copied().map(tai).collect());
    let (area, send_indication) = (request.area.on_the_wire(), true);
    let Kind::Write { text, count, replaces, is_primary } = request.kind else {
        let stop_all = request.kind == Kind::StopAll;
        let stop = sbcap::StopRequest { message_id, serial, tais, area, ..Default::default() };
        return sbcap::StopRequest { stop_all, send_indication, ..stop }.into();
    };
    sbcap::Message::from(sbcap::WriteReplaceRequest {
        message_id,
        serial,
        tais,
        area,
        enb: request.to.map(node_of),
        repetition_period: (PERIOD / 1000) as u16,
        number_of_broadcasts: count,
        warning_type: is_primary.then(|| WarningType::new(0, true, true)),
        data_coding_scheme: (text > 0).then_some(0x0f),
        content: (text > 0).then(|| Bytes::from(vec![1, text])),
        concurrent: !replaces,
        send_indication,
        ..Default::default()
    })
}

impl World {
    pub fn new(schedule: &Schedule) -> Self {
        let site = |(number, layout): (usize, [&[Ta]; SECTORS])| {
            let cells = layout.map(|tas| Cell { tas: tas.to_vec(), ..Cell::default() }).into();
            let enb = Enb { number, cells, gives_headings: schedule.gives_headings };
            let (is_connected, told, fault, outgoing, expected, stalled_at) = Default::default();
            Site {
                enb,
                is_connected,
                told,
                fault,
                faltered: 0,
                outgoing,
                expected,
                stalled_at,
                is_orderly: true,
                is_ambiguous: false,
                has_refused: false,
            }
        };
        let (judge, unheard, to_write_again, crashed_at, acts, heard) = Default::default();
        let (gateway, sites) = (Gateway::new(schedule.resends), (0..).zip(LAYOUTS).map(site));
        let sites = sites.collect();
        let mut world =
            Self { gateway, sites, judge, unheard, to_write_again, crashed_at, acts, heard };
        world.gateway.checks_folding = schedule.checks_folding;
        (0..ENBS - 1).for_each(|enb| world.connect(enb).unwrap());
        world
    }

    pub fn take(&mut self, step: &Step) -> Verdict {
        match step {
            Step::Request(request) => self.request(request)?,
            Step::OtherMme(enb, request) => self.other_mme(*enb, request),
            Step::Falter(enb, fault) if self.sites[*enb].fault.is_none() => {
                let site = &mut self.sites[*enb];
                (site.fault, site.faltered) =
                    (site.is_connected.then_some(*fault), self.gateway.now);
                site.stalled_at =
                    (site.fault == Some(Fault::Stalled)).then_some(self.judge.log.len());
            }
            Step::Falter(..) => {}
            Step::Recover { enb, in_reverse } => self.recover(*enb, *in_reverse)?,
            Step::Cut(enb) => self.cut(*enb),
            Step::Connect(enb) => self.connect(*enb)?,
            Step::Fail(sector) => self.interrupt(*sector, true),
            Step::Restart(sector) => self.interrupt(*sector, false),
            Step::Move { enb, sectors, to } => self.rearrange(*enb, *sectors, *to)?,
            Step::Wait(ms) => self.wait(*ms)?,
            Step::Shutdown(down_for) => {
                self.gateway.wind_up();
                self.pump()?;
                self.gateway.shut_down(*down_for);
                (0..ENBS).for_each(|enb| self.drop_link(enb));
            }
            Step::Crash { during, tenths, down_for } => self.crash(during, *tenths, *down_for)?,
        }
        self.pump()?;
        self.check_what_is_shown()
    }

    fn request(&mut self, request: &Request) -> Verdict {
        let targets = self.gateway.cbc_sends(request.cbc, encode(request).encode().unwrap());
        let is_write = matches!(request.kind, Kind::Write { .. });
        let is_routed = |site: &Site| {
            let via = request.via.as_ref();
            site.is_connected
                && match request.to {
                    Some(to) => to.0 == site.enb.number,
                    None => via.is_none_or(|via| site.enb.tas().iter().any(|ta| via.contains(ta))),
                }
        };
        // A reload finds a HeNB only if the gateway knows its cell to be in the area.
        let may_be_refused = request.to.is_some_and(|to| node_of(to) != enb_id(to.0));
        for site in self.sites.iter_mut().filter(|site| is_routed(site)) {
            if targets.contains(&enb_id(site.enb.number)) {
                site.expected.push((self.judge.log.len(), is_write, warning_id(request.id)));
            } else if !may_be_refused {
                return Err(format!("eNB {} is not sent {request:?}", site.enb.number));
            }
        }
        if !is_write || !targets.is_empty() {
            let layouts =
                self.sites.iter().map(|site| (site.layout(), site.told.clone())).collect();
            let (request, at) = (request.clone(), self.gateway.now);
            self.judge.log.push(Logged {
                request,
                at,
                layouts,
                sent_to: (0..ENBS).filter(|enb| targets.contains(&enb_id(*enb))).collect(),
                done_by: vec![],
                is_unrecorded: false,
            });
        }
        Ok(())
    }

    fn other_mme(&mut self, enb: usize, request: &Request) {
        let message = match encode(request) {
            sbcap::Message::WriteReplaceRequest(write) => write.to_s1ap().into(),
            sbcap::Message::StopRequest(stop) => stop.to_s1ap().into(),
            _ => unreachable!(),
        };
        let since = self.judge.log.len();
        let acted = self.sites[enb].enb.act(self.gateway.now, &message, (Sender::OtherMme, since));
        for sector in acted.into_iter().flat_map(|(_, effects)| effects.named) {
            self.unheard.insert((enb, sector));
            if matches!(request.kind, Kind::Write { .. }) {
                self.judge.foreign_writes.push(((enb, sector), warning_id(request.id), since));
            }
        }
    }

    fn recover(&mut self, enb: usize, in_reverse: bool) -> Verdict {
        let site = &mut self.sites[enb];
        if site.is_connected && site.fault != Some(Fault::Deaf) {
            // Only answers change places. An indication keeps its own.
            let is_answer = |(message, _): &(s1ap::Message, _)| !is_indication(message);
            let messages = site.outgoing.make_contiguous();
            messages.split_mut(|it| !is_answer(it)).filter(|_| in_reverse).for_each(<[_]>::reverse);
            site.is_orderly &= !in_reverse;
            let subjects = Vec::from_iter(site.outgoing.iter().filter_map(|it| subject_of(&it.0)));
            site.is_ambiguous |=
                in_reverse && BTreeSet::from_iter(&subjects).len() < subjects.len();
            site.fault = None;
            self.gateway.writable(enb);
            self.pump()?;
            self.sites[enb].stalled_at = None;
        }
        Ok(())
    }

    fn drop_link(&mut self, enb: usize) {
        let site = &mut self.sites[enb];
        site.outgoing.retain(|(message, _)| is_indication(message));
        (site.is_connected, site.fault, site.stalled_at) = (false, None, None);
        site.expected.clear();
    }

    fn cut(&mut self, enb: usize) {
        self.gateway.cut(enb);
        self.drop_link(enb);
    }

    fn connect(&mut self, enb: usize) -> Verdict {
        self.cut(enb);
        self.pump()?;
        let site = &mut self.sites[enb];
        (site.is_connected, site.told) = (true, Some(site.layout()));
        let (supported_tas, enb_id) = (site.supported_tas(), enb_id(enb));
        let setup = s1ap::SetupRequest { enb: enb_id, supported_tas, ..Default::default() };
        site.outgoing.push_front((setup.into(), Vec::new()));
        self.gateway.open(enb);
        self.pump()
    }

    fn interrupt(&mut self, sector: Sector, has_failed: bool) {
        let site = &mut self.sites[sector.0];
        let cell = &mut site.enb.cells[sector.1];
        if cell.tas.is_empty() {
            return;
        }
        (cell.has_failed, cell.broadcasts) = (has_failed, Vec::new());
        let (cells, enb) = (vec![cgi(sector)], node_of(sector));
        let tais = cell.tas.iter().copied().map(tai).collect();
        let emergency_areas =
            Some(emergency_areas(sector).into_iter().map(EmergencyAreaId).collect());
        let indication = match has_failed {
            true => s1ap::FailureIndication { cells, enb, reasons: None }.into(),
            false => s1ap::RestartIndication { cells, enb, tais, emergency_areas }.into(),
        };
        site.outgoing.push_back((indication, Vec::new()));
    }

    /// S1AP has no way to tell of a cell that moves while its eNB's tracking areas stay the same,
    /// so every move here changes those.
    fn rearrange(&mut self, enb: usize, sectors: usize, to: Ta) -> Verdict {
        self.recover(enb, false)?;
        let site = &mut self.sites[enb];
        let mut layout = site.layout();
        let moved = if sectors == SECTORS { SECTORS - 1..SECTORS } else { 0..sectors };
        layout[moved].fill(vec![to]);
        let set_of = |layout: &Layout| layout.concat().into_iter().collect::<BTreeSet<Ta>>();
        let is_news =
            site.told.iter().chain([&site.layout()]).all(|it| set_of(it) != set_of(&layout));
        if is_news && site.fault.is_none() && site.outgoing.is_empty() {
            site.enb.cells.iter_mut().zip(&layout).for_each(|(cell, tas)| cell.tas = tas.clone());
            if site.is_connected {
                let supported_tas = Some(site.supported_tas());
                let update = s1ap::ConfigurationUpdate { supported_tas, ..Default::default() };
                site.outgoing.push_back((update.into(), Vec::new()));
                site.told = Some(layout);
            }
        }
        Ok(())
    }

    fn wait(&mut self, ms: u64) -> Verdict {
        let end = self.gateway.now + ms;
        while self.gateway.advance_towards(end)? {
            for enb in 0..ENBS {
                let site = &self.sites[enb];
                if matches!(site.fault, Some(Fault::Late | Fault::Stalled))
                    && site.faltered + LATEST < self.gateway.now
                {
                    self.recover(enb, false)?;
                }
            }
            self.pump()?;
        }
        Ok(())
    }

    fn crash(&mut self, during: &Step, tenths: usize, down_for: u64) -> Verdict {
        let (logged, indications) =
            (self.judge.log.len(), self.sites.iter().map(|it| it.outgoing.len()));
        let had_news: Vec<usize> = indications.collect();
        self.gateway.stop_disk();
        self.take(during)?;
        let is_recorded = self.gateway.crash(tenths, down_for);
        self.crashed_at = self.judge.log.len();
        self.judge.log.iter_mut().for_each(|logged| logged.sent_to = (0..ENBS).collect());
        (0..ENBS).for_each(|enb| self.drop_link(enb));
        // Results that were not passed on yet are lost, and so is what the eNBs have just said.
        self.acts.iter_mut().for_each(|act| act.has_arrived = false);
        self.sites.iter_mut().for_each(|site| site.is_orderly = false);
        match during {
            Step::Connect(enb) => {
                let site = &mut self.sites[*enb];
                let is_as_before =
                    self.judge.log.last().map(|it| &it.layouts[*enb].1) == Some(&site.told);
                if had_news[*enb] > 0 || !is_as_before {
                    self.unheard.extend((0..SECTORS).map(|sector| (*enb, sector)));
                    site.told = Some(vec![Vec::new(); SECTORS]);
                }
            }
            Step::Request(request) if !is_recorded && self.judge.log.len() > logged => {
                self.judge.log[logged].is_unrecorded = true;
                for enb in self.judge.log[logged].done_by.clone() {
                    self.unheard.extend((0..SECTORS).map(|sector| (enb, sector)));
                }
                // The CBC has had no response, and tries again.
                if !matches!(request.kind, Kind::Write { .. }) {
                    self.request(request)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Carries messages until none is under way.
    fn pump(&mut self) -> Verdict {
        loop {
            let is_stalled = |enb: usize| self.sites[enb].fault == Some(Fault::Stalled);
            let (to_enbs, to_cbcs) = self.gateway.run(is_stalled);
            to_cbcs.into_iter().for_each(|(cbc, pdu)| self.cbc_receives(cbc, &pdu));
            let mut is_quiet = to_enbs.is_empty();
            to_enbs
                .into_iter()
                .try_for_each(|(enb, pdu, is_own)| self.enb_receives(enb, &pdu, is_own))?;
            for (enb, site) in self.sites.iter_mut().enumerate() {
                let is_held = matches!(site.fault, Some(Fault::Late | Fault::Deaf));
                while let Some((message, acts)) =
                    (site.is_connected && !is_held).then(|| site.outgoing.pop_front()).flatten()
                {
                    acts.into_iter().for_each(|act| self.acts[act].has_arrived = true);
                    self.gateway.enb_sends(enb, &message.encode().unwrap());
                    is_quiet = false;
                }
            }
            if is_quiet {
                if let Some((sector, id)) = self.to_write_again.first() {
                    return Err(format!(
                        "the gateway ends {id} in {sector:?}, and does not write it again"
                    ));
                }
                return Ok(());
            }
        }
    }

    fn cbc_receives(&mut self, cbc: usize, pdu: &[u8]) {
        let (news, list) = match sbcap::Message::decode(pdu, Dialect::Standard).unwrap().message {
            Some(sbcap::Message::WriteReplaceIndication(it)) => {
                ((it.warning(), true), it.scheduled)
            }
            Some(sbcap::Message::StopIndication(it)) => ((it.warning(), false), it.cancelled),
            _ => return,
        };
        for (_, reported) in list.unwrap_or_default().iter() {
            self.heard.entry((cbc, reported.cell)).or_default().push(news);
        }
    }

    fn enb_receives(&mut self, enb: usize, pdu: &[u8], is_own: bool) -> Verdict {
        let (now, site) = (self.gateway.now, &mut self.sites[enb]);
        let message = s1ap::Message::decode(pdu, Dialect::Standard).unwrap().message.unwrap();
        let news @ (id, is_write) = match &message {
            s1ap::Message::WriteReplaceRequest(write) => (write.warning(), true),
            s1ap::Message::KillRequest(kill) => (kill.warning(), false),
            _ => return Ok(()),
        };
        let place = site.expected.iter().position(|it| (it.1, it.2) == (is_write, id));
        let asked = match place.filter(|_| !is_own).map(|place| site.expected.remove(place).0) {
            Some(logged) => (Sender::Cbc(logged), logged + 1),
            None => (Sender::Gateway, site.stalled_at.unwrap_or(self.judge.log.len())),
        };
        self.to_write_again
            .retain(|(sector, own)| !(is_write && is_own && (sector.0, *own) == (enb, id)));
        match site.fault {
            Some(Fault::Deaf) => return Ok(()),
            Some(Fault::RefusesNext) => {
                let procedure = Some(message.header().procedure);
                let diagnostics = Some(Diagnostics { procedure, ..Default::default() });
                let error = s1ap::ErrorIndication { diagnostics, ..Default::default() };
                site.outgoing.push_back((error.into(), Vec::new()));
                (site.fault, site.has_refused) = (None, true);
                return Ok(());
            }
            _ => {}
        }
        let Some((answer, effects)) = site.enb.act(now, &message, asked) else { return Ok(()) };
        let (first, sender) = (self.acts.len(), asked.0);
        let act = |sector: &usize| Act { sector: (enb, *sector), news, sender, has_arrived: false };
        self.acts.extend(effects.named.iter().map(act));
        match site.fault.take_if(|fault| *fault == Fault::LosesNextAnswer) {
            Some(_) => site.is_orderly = false,
            None => site.outgoing.push_back((answer, (first..self.acts.len()).collect())),
        }
        if let Sender::Cbc(logged) = asked.0 {
            self.judge.log[logged].done_by.push(enb);
            return Ok(());
        }
        // What waited in a stalled queue was decided before the requests behind it came.
        let layout = site.layout();
        for (sector, it) in
            effects.ended.iter().filter(|(_, it)| !is_write || it.sender != Sender::OtherMme)
        {
            let wish = self.judge.wish_for(now, (enb, *sector), &layout, it);
            let Some(write) = wish.filter(|write| *write < asked.1) else { continue };
            let mut acts = self.acts.iter().filter(|act| act.sector == (enb, *sector));
            let is_answered = acts.any(|act| act.has_arrived && act.sender == Sender::Cbc(write));
            if !is_write
                && self.judge.may_air_stopped(
                    it,
                    write,
                    is_answered && site.is_orderly && !site.has_refused,
                )
            {
                // A crash ends all resending, and the last broadcast needs none.
                let is_due = !self.judge.is_unsafe_to_repeat(write, (enb, *sector), &layout)
                    && write >= self.crashed_at
                    && now + 2 * PERIOD < it.last;
                self.to_write_again.extend(is_due.then_some(((enb, *sector), it.id)));
            } else {
                return Err(format!(
                    "the gateway ends {it:?} in {enb}/{sector}, which request {write} wants"
                ));
            }
        }
        for (sector, it) in effects.begun.iter().filter(|_| site.stalled_at.is_none()) {
            if !self.judge.may_be_asked_for((enb, *sector), &layout, it) {
                return Err(format!("the gateway begins {it:?} in {enb}/{sector} unasked"));
            }
        }
        Ok(())
    }

    fn sectors() -> impl Iterator<Item = Sector> {
        (0..ENBS).flat_map(|enb| (0..SECTORS).map(move |sector| (enb, sector)))
    }

    fn check_what_is_shown(&self) -> Verdict {
        let (now, shown) = (self.gateway.now, self.gateway.shown());
        for Shown { cell, id, text, is_on_air, is_latest } in shown {
            let sector =
                Self::sectors().find(|sector| cgi(*sector) == cell).ok_or("a cell is invented")?;
            let site = &self.sites[sector.0];
            let is_news_under_way = site.outgoing.iter().any(|(message, _)| is_indication(message));
            if self.unheard.contains(&sector) || is_news_under_way && is_on_air {
                continue;
            }
            let mut own = site.enb.cells[sector.1].broadcasts.iter().filter(|it| it.id == id);
            // It is on air until the period of its last broadcast is over.
            let is_true = match is_on_air {
                true => own.any(|it| {
                    (it.text == text || it.text == 0) && now <= it.last.saturating_add(PERIOD)
                }),
                false => !is_latest || !own.any(|it| it.text == text && now < it.last),
            };
            if !is_true {
                let state = if is_on_air { "confirmed" } else { "stopped" };
                return Err(format!(
                    "{id} with text {text} is falsely shown {state} in {sector:?}"
                ));
            }
        }
        Ok(())
    }

    fn check_what_is_heard(&self) -> Verdict {
        for (sector, cbc) in Self::sectors().flat_map(|sector| [(sector, 0), (sector, 1)]) {
            let arrived = self.acts.iter().filter(|act| act.sector == sector && act.has_arrived);
            let acts: Vec<News> = arrived
                .clone()
                .filter(|act| act.sender != Sender::Gateway)
                .map(|act| act.news)
                .collect();
            let heard = self.heard.get(&(cbc, cgi(sector))).map_or(&[][..], Vec::as_slice);
            let is_last_heard_last = |act: &Act| {
                let last =
                    self.acts.iter().rfind(|it| (it.sector, it.news.0) == (sector, act.news.0));
                last.is_none_or(|last| {
                    !(last.has_arrived && last.sender != Sender::Gateway)
                        || last_about(act.news.0, heard) == Some(&last.news)
                })
            };
            let site = &self.sites[sector.0];
            if !is_heard(&acts, heard, site.is_orderly)
                || !site.is_ambiguous && !arrived.into_iter().all(is_last_heard_last)
            {
                return Err(format!(
                    "in {sector:?} the eNB did {acts:?}, and CBC {cbc} heard {heard:?}"
                ));
            }
        }
        Ok(())
    }

    /// Brings every link up, lets the network go quiet, and looks at what is left on air.
    pub fn finish(&mut self) -> Verdict {
        for enb in 0..ENBS {
            self.take(&Step::Recover { enb, in_reverse: false })?;
            if !self.sites[enb].is_connected || self.sites[enb].fault.is_some() {
                self.take(&Step::Connect(enb))?;
            }
        }
        self.take(&Step::Wait(400_000))?;
        let now = self.gateway.now;
        for sector in Self::sectors() {
            for it in self.sites[sector.0].enb.cells[sector.1]
                .broadcasts
                .iter()
                .filter(|it| now < it.last)
            {
                let stop = self.judge.stop_of(now, sector, &self.sites[sector.0].layout(), it);
                // A write that we could not know to be a repeat has seemed to replace it.
                let is_replacing =
                    |it: &Logged| matches!(it.request.kind, Kind::Write { replaces: true, .. });
                let seems_replaced = self.unheard.contains(&sector)
                    && self.judge.log[it.since..].iter().any(is_replacing);
                if let Some(stop) = stop.filter(|stop| {
                    !seems_replaced || self.judge.log[*stop].request.kind == Kind::Stop
                }) {
                    return Err(format!("{it:?} airs on in {sector:?} after request {stop}"));
                }
            }
        }
        self.check_what_is_heard()?;
        self.check_that_it_still_works()
    }

    /// A gateway that confirmed nothing, or never finished, would pass the other checks.
    fn check_that_it_still_works(&mut self) -> Verdict {
        let kind = Kind::Write { text: 1, count: 0, replaces: false, is_primary: false };
        let request = Request { cbc: 0, id: 9, kind, to: None, via: None, area: Area::All };
        self.take(&Step::Request(request.clone()))?;
        self.take(&Step::Wait(200))?;
        let cells = self.sites.iter().flat_map(|site| &site.enb.cells);
        let working = cells.filter(|cell| !cell.tas.is_empty() && !cell.has_failed).count();
        let shown = self.gateway.shown().into_iter();
        if shown.filter(|it| it.id == warning_id(9) && it.is_on_air).count() != working {
            return Err("a new warning is not confirmed in every working cell".to_owned());
        }
        self.take(&Step::Request(Request { kind: Kind::StopAll, ..request }))?;
        self.take(&Step::Wait(200_000))?;
        match self.gateway.live_and_owed() {
            (0, 0) => Ok(()),
            left => Err(format!("after a Stop-All, live warnings and owed Stops are {left:?}")),
        }
    }
}

fn subject_of(answer: &s1ap::Message) -> Option<News> {
    match answer {
        s1ap::Message::WriteReplaceResponse(it) => Some((it.warning(), true)),
        s1ap::Message::KillResponse(it) => Some((it.warning(), false)),
        _ => None,
    }
}

fn is_indication(message: &s1ap::Message) -> bool {
    matches!(message, s1ap::Message::RestartIndication(_) | s1ap::Message::FailureIndication(_))
}
