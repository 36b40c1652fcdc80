//! Takes the steps of a schedule, carries the messages, and holds the gateway to the judge.

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_proto::errors::Diagnostics;
use pwsgw_proto::{Cgi, Dialect, Protocol, WarningId, s1ap, sbcap};

use crate::checks::{self, Act, Verdict};
use crate::enb::{PERIOD, Sender, cgi, enb_id, lengthen, node_of, warning_id};
use crate::gateway::{Gateway, PROBE};
use crate::judge::{Judge, Logged, News};
use crate::schedule::{
    Area, ENBS, Fault, Kind, LongLists, Request, SECTORS, Schedule, Sector, Step,
};
use crate::site::Site;

/// An answer comes within ten minutes, or never.
const LATEST: u64 = 590_000;

pub struct World {
    gateway: Gateway,
    long_lists: Option<LongLists>,
    sites: Vec<Site>,
    judge: Judge,
    /// Cells to which something has happened that the gateway could not hear of.
    unheard: BTreeSet<Sector>,
    /// What is wanted, and was ended for the sake of a stopped text.
    to_write_again: Vec<(Sector, WarningId)>,
    /// How long the log was at the last crash.
    crashed_at: usize,
    /// The requests that the gateway has made of its own accord, with the time and the eNB.
    pub corrections: Vec<(u64, usize, s1ap::Message)>,
    /// The eNBs that got such a Kill before they had named a cell.
    pub killed_unnamed: BTreeSet<usize>,
    acts: Vec<Act>,
    heard: BTreeMap<(usize, Cgi), Vec<News>>,
}

impl World {
    pub fn new(schedule: &Schedule) -> Self {
        let (judge, unheard, to_write_again, crashed_at, corrections, acts, heard) =
            Default::default();
        let gateway = Gateway::new(schedule);
        let sites = (0..ENBS).map(|enb| Site::new(enb, schedule.gives_headings)).collect();
        let mut world = Self {
            gateway,
            long_lists: schedule.long_lists,
            sites,
            judge,
            unheard,
            to_write_again,
            crashed_at,
            corrections,
            killed_unnamed: BTreeSet::new(),
            acts,
            heard,
        };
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
            Step::Fail(sector) => self.sites[sector.0].interrupt(sector.1, true),
            Step::Restart(sector) => self.sites[sector.0].interrupt(sector.1, false),
            Step::Move { enb, sectors, to } => {
                self.recover(*enb, false)?;
                self.sites[*enb].rearrange(*sectors, *to);
            }
            Step::Wait(ms) => self.wait(*ms)?,
            Step::Shutdown(down_for) => self.shut_down(*down_for)?,
            Step::StartWithoutStore => {
                self.shut_down(1)?;
                self.gateway.lose_store();
                // A write may now reach an eNB before the Kill that it has missed.
                self.sites.iter_mut().for_each(|site| site.is_orderly = false);
            }
            Step::StoreOpens => self.merge_store()?,
            Step::Crash { during, tenths, down_for } => self.crash(during, *tenths, *down_for)?,
        }
        self.pump()?;
        self.gateway.check_census()?;
        // Without its store, the gateway cannot know that a cell keeps an earlier text.
        if self.gateway.is_without_store() {
            return Ok(());
        }
        let sites = Vec::from_iter(self.sites.iter().map(|site| (&site.enb, site.has_news())));
        checks::what_is_shown(&self.gateway, &sites, &self.unheard)
    }

    fn request(&mut self, request: &Request) -> Verdict {
        if let Area::Cells(cells) = &request.area {
            self.gateway.listed.extend(cells.iter().copied().map(cgi));
        }
        let mut message = request.on_the_wire();
        self.long_lists.into_iter().for_each(|lists| lengthen(&mut message, lists));
        let accepted = self.gateway.cbc_sends(request.cbc, message.encode().unwrap());
        let (is_accepted, targets) = (accepted.is_some(), accepted.unwrap_or_default());
        let is_trimmed = self.long_lists.is_some_and(|lists| lists.are_trimmed);
        let is_needless = |site: &Site| {
            let mut cells = site.enb.cells.iter().enumerate();
            is_trimmed
                && !cells.any(|(sector, it)| request.area.holds((site.enb.number, sector), &it.tas))
        };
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
            } else if !may_be_refused && !is_needless(site) {
                return Err(format!("eNB {} is not sent {request:?}", site.enb.number));
            }
        }
        if !is_write || is_accepted {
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
        let (message, since) = (request.to_enbs(), self.judge.log.len());
        let acted = self.sites[enb].enb.act(self.gateway.now, &message, (Sender::OtherMme, since));
        let Some((_, effects)) = acted else { return };
        let ended = effects.ended.iter().map(|(sector, it)| ((enb, *sector), it.id, since));
        self.judge.foreign_ends.extend(ended);
        for sector in effects.named {
            self.unheard.insert((enb, sector));
            if matches!(request.kind, Kind::Write { .. }) {
                self.judge.foreign_writes.push(((enb, sector), warning_id(request.id), since));
            }
        }
    }

    fn recover(&mut self, enb: usize, in_reverse: bool) -> Verdict {
        let site = &mut self.sites[enb];
        if site.is_connected && site.fault != Some(Fault::Deaf) {
            site.recover(in_reverse);
            self.gateway.writable(enb);
            self.pump()?;
            self.sites[enb].stalled_at = None;
        }
        Ok(())
    }

    fn cut(&mut self, enb: usize) {
        // Otherwise the gateway could not tell which requests came before the cut.
        self.gateway.now += 1;
        self.gateway.cut(enb);
        self.sites[enb].drop_link();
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

    fn shut_down(&mut self, down_for: u64) -> Verdict {
        self.merge_store()?;
        self.gateway.wind_up();
        self.pump()?;
        // As for a cut, the requests so far must be seen to have come before it.
        self.gateway.now += 1;
        self.gateway.shut_down(down_for);
        self.sites.iter_mut().for_each(Site::drop_link);
        Ok(())
    }

    fn merge_store(&mut self) -> Verdict {
        if self.gateway.is_without_store() {
            self.gateway.merge_store();
            self.pump()?;
        }
        Ok(())
    }

    fn crash(&mut self, during: &Step, tenths: usize, down_for: u64) -> Verdict {
        self.merge_store()?;
        let (logged, indications) =
            (self.judge.log.len(), self.sites.iter().map(|it| it.outgoing.len()));
        let had_news: Vec<usize> = indications.collect();
        let corrected = self.corrections.len();
        self.gateway.stop_disk();
        self.take(during)?;
        let is_recorded = self.gateway.crash(tenths, down_for);
        self.crashed_at = self.judge.log.len();
        self.judge.log.iter_mut().for_each(|logged| logged.sent_to = (0..ENBS).collect());
        self.sites.iter_mut().for_each(Site::drop_link);
        // Results that were not passed on yet are lost, and so is what the eNBs have just said.
        self.acts.iter_mut().for_each(|act| act.has_arrived = false);
        self.sites.iter_mut().for_each(|site| site.is_orderly = false);
        match during {
            Step::Connect(enb) => {
                let site = &mut self.sites[*enb];
                let is_as_before =
                    self.judge.log.last().map(|it| &it.layouts[*enb].1) == Some(&site.told);
                // A resend whose record is lost has a schedule that the gateway no longer knows.
                let is_write =
                    |it: &(_, _, _)| matches!(it.2, s1ap::Message::WriteReplaceRequest(_));
                if tenths < 10 && self.corrections[corrected..].iter().any(is_write) {
                    self.unheard.extend((0..SECTORS).map(|sector| (*enb, sector)));
                }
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
        let is_own = is_own || id.message_id == PROBE;
        self.corrections.extend(is_own.then(|| (now, enb, message.clone())));
        let has_named = || self.acts.iter().any(|act| act.sector.0 == enb && act.has_arrived);
        self.killed_unnamed.extend((is_own && !is_write && !has_named()).then_some(enb));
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
        let is_prompt = site.fault.is_none();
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
            // Such answers do not tell which emergency area a cell was named for.
            let is_vague = site.has_had_rivals
                && matches!(self.judge.log[write].request.area, Area::EmergencyAreas(_));
            let is_clear = is_answered && site.is_orderly && !site.has_refused && !is_vague;
            if !is_write && self.judge.may_air_stopped(it, write, is_clear) {
                // After a crash the write waits for the answer. The last broadcast needs none.
                let is_due = !self.judge.cannot_repeat(now, write, (enb, *sector), &layout)
                    && (write >= self.crashed_at || is_prompt)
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

    /// What each cell airs, and until when.
    pub fn on_air(&self) -> Vec<(Sector, WarningId, u8, u64)> {
        let mut all = Vec::new();
        for (enb, site) in self.sites.iter().enumerate() {
            for (sector, cell) in site.enb.cells.iter().enumerate() {
                let airing = cell.broadcasts.iter().filter(|it| self.gateway.now <= it.last);
                all.extend(airing.map(|it| ((enb, sector), it.id, it.text, it.last)));
            }
        }
        all.sort_unstable();
        all
    }

    /// Brings every link up, lets the network go quiet, and looks at what is left on air.
    pub fn finish(&mut self) -> Verdict {
        self.merge_store()?;
        for enb in 0..ENBS {
            self.take(&Step::Recover { enb, in_reverse: false })?;
            if !self.sites[enb].is_connected || self.sites[enb].fault.is_some() {
                self.take(&Step::Connect(enb))?;
            }
        }
        self.take(&Step::Wait(400_000))?;
        checks::what_is_on_air(
            self.gateway.now,
            &Vec::from_iter(&self.sites),
            &self.judge,
            &self.unheard,
        )?;
        checks::what_is_heard(&self.sites, &self.acts, &self.heard)?;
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
