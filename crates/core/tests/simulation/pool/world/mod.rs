//! Takes the turns of a pool's schedule, and carries the messages and the entries.

mod verdicts;

use std::collections::BTreeSet;

use pwsgw_core::Settings;
use pwsgw_core::pool::RunState;
use pwsgw_proto::errors::Diagnostics;
use pwsgw_proto::{Dialect, Protocol, s1ap};

use super::database::{Client, Database};
use super::schedule::{Event, Link, MEMBERS, Schedule, Turn};
use super::site::PoolSite;
use crate::checks::Verdict;
use crate::enb::{Sender, enb_id};
use crate::gateway::Gateway;
use crate::judge::{Judge, Logged};
use crate::schedule::{ENBS, Fault, Kind, Request, SECTORS, Sector};
use crate::site::Site;

/// An answer comes within ten minutes, or never.
const LATEST: u64 = 590_000;
const BEAT: u64 = 3000;
/// Nothing is resent on the strength of older news.
const FRESH: u64 = 1010;

#[derive(Default)]
struct Member {
    is_down: bool,
    client: Client,
    /// It has taken in the log up to here.
    knows: usize,
}

pub struct World {
    now: u64,
    pub gateways: Vec<Gateway>,
    members: [Member; MEMBERS],
    database: Database,
    pub sites: Vec<PoolSite>,
    judge: Judge,
    /// The member of each request in the log, and which of its runs that was.
    takers: Vec<(usize, usize)>,
    unheard: BTreeSet<Sector>,
    /// How far two members' times may have been out, in milliseconds, and since when one has not shipped.
    blur: u64,
    apart_since: Option<u64>,
    /// When all members last knew all, and when an eNB last moved.
    whole_at: u64,
    moved_at: u64,
    pub corrections: Vec<(u64, Link, s1ap::Message)>,
}

impl World {
    pub fn new(schedule: &Schedule) -> Self {
        Self::with(schedule, |_| ())
    }

    /// The last eNB is not connected yet, and eNB 1 is not connected to member 2.
    pub fn with(schedule: &Schedule, adjust: impl Fn(&mut Settings)) -> Self {
        let site = |enb| PoolSite {
            site: Site::new(enb, schedule.base.gives_headings),
            links: Default::default(),
            was_faulty: false,
        };
        let (members, database, judge, takers, unheard, apart_since, corrections) =
            Default::default();
        let gateways = (0..MEMBERS)
            .map(|member| Gateway::of_pool(&schedule.base, member as u8, &adjust))
            .collect();
        let sites = (0..ENBS).map(site).collect();
        let mut world = Self {
            now: 1000,
            gateways,
            members,
            database,
            sites,
            judge,
            takers,
            unheard,
            blur: 1,
            apart_since,
            whole_at: 0,
            moved_at: 0,
            corrections,
        };
        let links = (0..ENBS - 1).flat_map(|enb| (0..MEMBERS).map(move |member| (enb, member)));
        let event = Event::Connect(links.filter(|link| *link != (1, 2)).collect());
        world.take(&Turn { event, is_hasty: false, pause: 10 }).unwrap();
        world
    }

    fn running(&self) -> Vec<usize> {
        (0..MEMBERS).filter(|member| !self.members[*member].is_down).collect()
    }

    pub fn take(&mut self, turn: &Turn) -> Verdict {
        match &turn.event {
            Event::Request(request, members) => {
                members.iter().try_for_each(|member| self.request(request, *member))?
            }
            &Event::Falter(link, fault) => self.falter(link, Some(fault)),
            &Event::Delay(link) => self.falter(link, None),
            &Event::Recover(link) => self.recover(link)?,
            Event::Cut(links) => links.iter().for_each(|link| self.cut(*link)),
            Event::Connect(links) => links.iter().try_for_each(|link| self.connect(*link))?,
            &Event::Interrupt { sector: (enb, sector), has_failed, only } => {
                // No cell fails or restarts twice in a second.
                self.wait(1100)?;
                self.sites[enb].site.interrupt(sector, has_failed);
                self.sites[enb].tell(only, self.judge.log.len());
            }
            &Event::Move { enb, sectors, to } => {
                (0..MEMBERS).try_for_each(|member| self.recover((enb, member)))?;
                self.wait(2)?;
                let PoolSite { site, links, .. } = &mut self.sites[enb];
                site.is_connected = links.iter().any(|link| link.is_up);
                if links.iter().all(|link| link.fault.is_none()) {
                    site.rearrange(sectors, to);
                    self.moved_at = self.now;
                    self.sites[enb].tell(None, self.judge.log.len());
                    self.pump()?;
                    self.wait(2)?;
                }
            }
            Event::Wait(ms) => self.wait(*ms)?,
            Event::Database(members, is_there) => {
                members.iter().for_each(|it| self.members[*it].client.is_cut_off = !is_there)
            }
            &Event::FailOver { lacks, ahead } => {
                self.database.fail_over(self.now.saturating_sub(lacks), ahead);
                self.blur += 2000 * ahead.unsigned_abs();
            }
            &Event::Shutdown(member) if !self.members[member].is_down => self.shut_down(member)?,
            Event::Crash { member, during, tenths } if !self.members[*member].is_down => {
                self.crash(*member, during, *tenths)?
            }
            &Event::Start(member) => self.start(member),
            Event::Shutdown(_) | Event::Crash { .. } => {}
        }
        self.pump()?;
        if !turn.is_hasty && self.exchange(true)? {
            self.check_what_is_shown()?;
        }
        self.wait(turn.pause)
    }

    fn request(&mut self, request: &Request, member: usize) -> Verdict {
        if self.members[member].is_down {
            return Ok(());
        }
        let accepted =
            self.gateways[member].cbc_sends(request.cbc, request.on_the_wire().encode().unwrap());
        if accepted.is_none() && matches!(request.kind, Kind::Write { .. }) {
            return Ok(());
        }
        let sent_to = Vec::from_iter(
            (0..ENBS).filter(|it| accepted.iter().flatten().any(|id| *id == enb_id(*it))),
        );
        for enb in &sent_to {
            self.sites[*enb].links[member].expected.push((self.judge.log.len(), request.to_enbs()));
        }
        let layouts =
            self.sites.iter().map(|it| (it.site.layout(), it.site.told.clone())).collect();
        let (request, at) = (request.clone(), self.now);
        self.judge.log.push(Logged {
            request,
            at,
            layouts,
            sent_to,
            done_by: vec![],
            is_unrecorded: false,
        });
        self.takers.push((member, self.gateways[member].runs.len()));
        self.pump()
    }

    fn falter(&mut self, (enb, member): Link, fault: Option<Fault>) {
        let link = &mut self.sites[enb].links[member];
        if link.is_up && link.fault.is_none() && !link.is_delayed {
            (link.fault, link.is_delayed, link.faltered) = (fault, fault.is_none(), self.now);
            link.stalled_at = (fault == Some(Fault::Stalled)).then_some(self.judge.log.len());
            self.sites[enb].was_faulty = true;
        }
    }

    fn recover(&mut self, (enb, member): Link) -> Verdict {
        let link = &mut self.sites[enb].links[member];
        if link.is_up && link.fault != Some(Fault::Deaf) {
            (link.fault, link.is_delayed) = (None, false);
            self.gateways[member].writable(enb);
            self.pump()?;
            self.sites[enb].links[member].stalled_at = None;
        }
        Ok(())
    }

    fn cut(&mut self, (enb, member): Link) {
        // Otherwise a member could not tell which requests came before the cut.
        self.now += 1;
        self.gateways.iter_mut().for_each(|gateway| gateway.now = self.now);
        self.gateways[member].cut(enb);
        if self.sites[enb].cut(member) {
            self.unheard.extend((0..SECTORS).map(|sector| (enb, sector)));
        }
    }

    fn connect(&mut self, (enb, member): Link) -> Verdict {
        if self.members[member].is_down {
            return Ok(());
        }
        self.cut((enb, member));
        self.pump()?;
        let PoolSite { site, links, .. } = &mut self.sites[enb];
        site.told = Some(site.layout());
        let setup = s1ap::SetupRequest {
            enb: enb_id(enb),
            supported_tas: site.supported_tas(),
            ..Default::default()
        };
        (links[member].is_up, links[member].lacked_at) = (true, self.judge.log.len());
        links[member].outgoing.push_back(setup.into());
        self.sites[enb].tell(None, self.judge.log.len());
        self.gateways[member].open(enb);
        self.pump()
    }

    fn shut_down(&mut self, member: usize) -> Verdict {
        self.gateways[member].wind_up();
        self.pump()?;
        (0..ENBS).for_each(|enb| self.cut((enb, member)));
        self.pump()?;
        let (gateway, Member { client, is_down, .. }) =
            (&mut self.gateways[member], &mut self.members[member]);
        gateway.save();
        (!client.is_cut_off).then(|| self.database.ship(gateway, client, RunState::Stopped));
        *is_down = true;
        Ok(())
    }

    fn crash(&mut self, member: usize, during: &Request, tenths: usize) -> Verdict {
        let logged = self.judge.log.len();
        self.gateways[member].stop_disk();
        self.request(during, member)?;
        let is_recorded = self.gateways[member].end_in_crash(tenths);
        self.members[member].is_down = true;
        for (enb, site) in self.sites.iter_mut().enumerate() {
            site.was_faulty = true;
            if site.cut(member) {
                self.unheard.extend((0..SECTORS).map(|sector| (enb, sector)));
            }
        }
        self.judge.log.iter_mut().for_each(|logged| logged.sent_to = (0..ENBS).collect());
        if let Some(lost) = self.judge.log.get_mut(logged).filter(|_| !is_recorded) {
            lost.is_unrecorded = true;
            self.unheard
                .extend(lost.done_by.iter().flat_map(|enb| (0..SECTORS).map(|it| (*enb, it))));
            // The CBC has had no response, and tries again.
            if !matches!(during.kind, Kind::Write { .. }) {
                self.start(member);
                self.request(during, member)?;
            }
        }
        Ok(())
    }

    fn start(&mut self, member: usize) {
        if std::mem::take(&mut self.members[member].is_down) {
            self.members[member].client.restart();
            self.gateways[member].start_in_pool();
        }
    }

    /// Each member that can ships and reads. Says whether all then know all, but for the answers that are
    /// held unless it `is_flushed`.
    fn exchange(&mut self, is_flushed: bool) -> Result<bool, String> {
        let mut there = self.running();
        there.retain(|member| !self.members[*member].client.is_cut_off);
        let since = *self.apart_since.get_or_insert(self.now);
        self.blur = self.blur.max(2 + (self.now - since) / 400);
        let is_whole = there.len() == MEMBERS;
        self.apart_since = Some(if is_whole { self.now } else { since });
        loop {
            let made =
                |world: &Self| world.gateways.iter().map(|it| it.outbox().len()).sum::<usize>();
            let before = made(self);
            for member in &there {
                let gateway = &mut self.gateways[*member];
                is_flushed.then(|| gateway.flush_entries());
                self.database.ship(gateway, &mut self.members[*member].client, RunState::Running);
            }
            for member in &there {
                self.database.read(&mut self.gateways[*member], &mut self.members[*member].client);
                is_whole.then(|| self.members[*member].knows = self.judge.log.len());
            }
            self.pump()?;
            if made(self) == before {
                self.whole_at = if is_whole { self.now } else { self.whole_at };
                return Ok(is_whole);
            }
        }
    }

    fn wait(&mut self, ms: u64) -> Verdict {
        let end = self.now + ms;
        while self.now < end {
            let running = self.running();
            let is_asked = running.iter().any(|it| {
                self.gateways[*it].mme.needs_news() && !self.members[*it].client.is_cut_off
            });
            let beat = if is_asked && self.now % BEAT < 200 {
                self.now + 25
            } else {
                (self.now / BEAT + 1) * BEAT
            };
            let beat = if is_asked { beat.min(self.now + 400) } else { beat };
            let timers = running.iter().map(|it| self.gateways[*it].next_timer());
            self.now = timers.fold(end.min(beat), u64::min).max(self.now + 1);
            self.gateways.iter_mut().for_each(|gateway| gateway.now = self.now);
            for member in running {
                while self.gateways[member].advance_towards(self.now)? {
                    self.pump()?;
                }
            }
            for link in (0..ENBS).flat_map(|enb| (0..MEMBERS).map(move |member| (enb, member))) {
                let own = &self.sites[link.0].links[link.1];
                if (own.fault.is_some() || own.is_delayed) && own.faltered + LATEST < self.now {
                    self.recover(link)?;
                }
            }
            self.pump()?;
            if self.now == beat {
                self.exchange(false)?;
            }
        }
        Ok(())
    }

    /// Carries messages until none is under way.
    fn pump(&mut self) -> Verdict {
        let mut is_quiet = false;
        while !std::mem::replace(&mut is_quiet, true) {
            for member in self.running() {
                let is_stalled =
                    |enb: usize| self.sites[enb].links[member].fault == Some(Fault::Stalled);
                for (enb, pdu, is_own) in self.gateways[member].run(is_stalled).0 {
                    let message =
                        s1ap::Message::decode(&pdu, Dialect::Standard).unwrap().message.unwrap();
                    self.send((enb, member), message, is_own);
                }
                for enb in 0..ENBS {
                    while let link = &mut self.sites[enb].links[member]
                        && !link.is_delayed
                        && let Some((message, asked)) = link.incoming.pop_front()
                    {
                        self.carry_out((enb, member), &message, asked)?;
                    }
                    let link = &mut self.sites[enb].links[member];
                    if !matches!(link.fault, Some(Fault::Late | Fault::Deaf)) {
                        for message in link.outgoing.drain(..) {
                            self.gateways[member].enb_sends(enb, &message.encode().unwrap());
                            is_quiet = false;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Notes what a member should have known when it sent a request.
    fn send(&mut self, (enb, member): Link, message: s1ap::Message, is_own: bool) {
        let (link, log) = (&mut self.sites[enb].links[member], &self.judge.log);
        let subject = |it: &s1ap::Message| match it {
            s1ap::Message::WriteReplaceRequest(write) => Some((write.warning(), true)),
            s1ap::Message::KillRequest(kill) => Some((kill.warning(), false)),
            _ => None,
        };
        let Some((_, is_write)) = subject(&message) else { return };
        let place =
            link.expected.iter().position(|it| !is_own && subject(&it.1) == subject(&message));
        let known = match is_write {
            true => log.partition_point(|it| it.at + FRESH < self.now).max(link.lacked_at),
            false => self.members[member].knows,
        };
        let asked = match place.map(|place| link.expected.remove(place).0) {
            Some(logged) => (Sender::Cbc(logged), logged + 1),
            None => (Sender::Gateway, link.stalled_at.map_or(known, |it| it.min(known))),
        };
        self.corrections.extend(is_own.then(|| (self.now, (enb, member), message.clone())));
        link.incoming.push_back((message, asked));
    }

    fn carry_out(
        &mut self,
        (enb, member): Link,
        message: &s1ap::Message,
        asked: (Sender, usize),
    ) -> Verdict {
        let PoolSite { site, links, .. } = &mut self.sites[enb];
        let link = &mut links[member];
        if link.fault.take_if(|fault| *fault == Fault::RefusesNext).is_some() {
            let diagnostics = Some(Diagnostics {
                procedure: Some(message.header().procedure),
                ..Default::default()
            });
            link.outgoing
                .push_back(s1ap::ErrorIndication { diagnostics, ..Default::default() }.into());
        } else if link.fault != Some(Fault::Deaf)
            && let Some((answer, effects)) = site.enb.act(self.now, message, asked)
        {
            let is_lost = link.fault.take_if(|fault| *fault == Fault::LosesNextAnswer).is_some();
            link.outgoing.extend((!is_lost).then_some(answer));
            match asked.0 {
                Sender::Cbc(logged) => self.judge.log[logged].done_by.push(enb),
                _ => return self.judge_correction((enb, member), message, asked.1, &effects),
            }
        }
        Ok(())
    }
}
