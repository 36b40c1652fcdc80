//! Holds the members to the judge, and to one another.

use std::collections::BTreeSet;

use pwsgw_core::Concern;
use pwsgw_proto::{WarningId, s1ap};

use super::World;
use crate::checks::{self, Verdict};
use crate::enb::{Effects, warning_id};
use crate::gateway::Gateway;
use crate::judge::Logged;
use crate::pool::schedule::{Event, Link, MEMBERS, Turn};
use crate::pool::site::PoolSite;
use crate::schedule::{Area, ENBS, Kind, Request, SECTORS, Sector};

impl World {
    pub(super) fn check_what_is_shown(&self) -> Verdict {
        let sites = Vec::from_iter(self.sites.iter().map(|it| (&it.site.enb, it.is_holding())));
        for (member, gateway) in self.gateways.iter().enumerate() {
            let verdict = gateway.check_census();
            let verdict =
                verdict.and_then(|()| checks::what_is_shown(gateway, &sites, &self.unheard));
            verdict
                .map_err(|fault| format!("at member {member} after {} ms, {fault}", self.now))?;
        }
        Ok(())
    }

    /// Whether a request that ends this id has come too close in time to a write through another run:
    /// one of this id, or one that would make a repeat of it.
    fn is_unordered(&self, id: WarningId) -> bool {
        let log = || self.judge.log.iter().zip(&self.takers);
        log().filter(|(it, _)| it.may_end(id)).any(|(end, taker)| {
            let own = end.written(warning_id(end.request.id)).map(|_| warning_id(end.request.id));
            let is_rival = |it: &Logged| {
                it.written(id).is_some()
                    || !it.may_end(id) && own.is_some_and(|own| it.written(own).is_some())
            };
            log().any(|(it, other)| {
                is_rival(it) && other != taker && it.at.abs_diff(end.at) <= self.blur
            })
        })
    }

    /// When an eNB had the same Kill, if all members know of that and nothing has borne on it since.
    fn needless_since(&self, enb: usize, message: &s1ap::Message) -> Option<u64> {
        let s1ap::Message::KillRequest(kill) = message else { return None };
        let mut log = self.judge.log.iter();
        let last =
            log.rfind(|it| it.may_end(kill.warning()) || it.written(kill.warning()).is_some());
        let since = last.map_or(0, |it| it.at).max(self.moved_at) + self.blur;
        let is_resend = |it: &s1ap::Message| matches!(it, s1ap::Message::WriteReplaceRequest(it) if it.warning() == kill.warning());
        let latest = self.corrections.iter().rev().filter(|it| it.1.0 == enb);
        let same = latest.take_while(|it| !is_resend(&it.2)).filter(|it| it.2 == *message);
        same.map(|it| it.0).find(|at| since < *at && at + 400 < self.whole_at)
    }

    pub(super) fn judge_correction(
        &self,
        (enb, member): Link,
        message: &s1ap::Message,
        known: usize,
        effects: &Effects,
    ) -> Verdict {
        let (PoolSite { site, links, was_faulty }, judge) = (&self.sites[enb], &self.judge);
        let (layout, is_kill) = (site.layout(), matches!(message, s1ap::Message::KillRequest(_)));
        if !was_faulty && let Some(at) = self.needless_since(enb, message) {
            return Err(format!(
                "member {member} repeats {message:?}, answered by {enb} at {at} ms"
            ));
        }
        for (sector, it) in effects.ended.iter().filter(|(_, it)| it.since <= known) {
            let wish =
                judge.wish_for(self.now, (enb, *sector), &layout, it).filter(|it| *it < known);
            let Some(write) = wish else { continue };
            let is_clear =
                !was_faulty && judge.log[write].done_by.contains(&enb) && !self.is_unordered(it.id);
            if !is_kill || !judge.may_air_stopped(it, write, is_clear) {
                return Err(format!(
                    "member {member} ends {it:?} in {enb}/{sector}, which request {write} wants"
                ));
            }
        }
        for (sector, it) in effects.begun.iter().filter(|_| links[member].stalled_at.is_none()) {
            let later = (known..=judge.log.len())
                .map(|since| crate::enb::Broadcast { since, ..it.clone() });
            if !later.into_iter().any(|it| judge.may_be_asked_for((enb, *sector), &layout, &it)) {
                return Err(format!("member {member} begins {it:?} in {enb}/{sector} unasked"));
            }
        }
        Ok(())
    }

    /// Brings every member and link up, lets the network go quiet, and looks at what is left on air.
    pub fn finish(&mut self) -> Verdict {
        let mut take = |event| self.take(&Turn { event, is_hasty: false, pause: 2 });
        take(Event::Database((0..MEMBERS).collect(), true))?;
        (0..MEMBERS).try_for_each(|member| take(Event::Start(member)))?;
        for enb in 0..ENBS {
            (0..MEMBERS).try_for_each(|member| self.recover((enb, member)))?;
            let links = &self.sites[enb].links;
            let deaf = Vec::from_iter((0..MEMBERS).filter(|it| links[*it].fault.is_some()));
            deaf.into_iter().for_each(|member| self.cut((enb, member)));
            // One member is enough to put an eNB right.
            if self.sites[enb].links.iter().all(|link| !link.is_up) {
                self.connect((enb, (enb + self.judge.log.len()) % MEMBERS))?;
            }
        }
        self.wait(620_000)?;
        self.check_what_is_shown()?;
        // What another member has replaced may air on until the eNB sets up again, unlike what it has stopped.
        let all = (0..ENBS * SECTORS).map(|it| (it / SECTORS, it % SECTORS)).collect();
        self.check_what_is_on_air(Some(all))?;
        for enb in
            (0..ENBS).filter(|_| self.judge.log.iter().any(Logged::replaces)).collect::<Vec<_>>()
        {
            let member = self.sites[enb].links.iter().position(|link| link.is_up).unwrap();
            self.connect((enb, member))?;
        }
        self.wait(5000)?;
        self.check_what_is_on_air(None)?;
        self.check_that_it_still_works()?;
        let traces = Vec::from_iter(self.gateways.iter().map(Gateway::traced));
        match traces
            .iter()
            .find(|trace| **trace != traces[0] || !trace.is_sorted_by(|one, next| one < next))
        {
            Some(other) => Err(format!("one trace has {:?}, and another {other:?}", traces[0])),
            None => Ok(()),
        }
    }

    fn check_what_is_on_air(&mut self, unreplaced: Option<BTreeSet<Sector>>) -> Verdict {
        for id in [1, 2, 3].map(warning_id) {
            let alarms = self.gateways.iter().flat_map(|gateway| &gateway.notices);
            let mut alarms = alarms.filter(|it| it.concern == Concern::Unordered);
            let is_raised = alarms.any(|it| it.text.contains(&format!("warning {id} ")));
            if is_raised && !self.is_unordered(id) {
                return Err(format!("the requests of {id} are said to be unordered"));
            }
            // That is for the operator to settle.
            for cell in
                self.sites.iter_mut().flat_map(|it| &mut it.site.enb.cells).filter(|_| is_raised)
            {
                cell.broadcasts.retain(|it| it.id != id);
            }
            self.unheard.extend(
                (0..ENBS * SECTORS).map(|it| (it / SECTORS, it % SECTORS)).filter(|_| is_raised),
            );
        }
        let sites = Vec::from_iter(self.sites.iter().map(|it| &it.site));
        checks::what_is_on_air(
            self.now,
            &sites,
            &self.judge,
            unreplaced.as_ref().unwrap_or(&self.unheard),
        )
    }

    /// A pool that confirmed nothing, or never finished, would pass the other checks.
    fn check_that_it_still_works(&mut self) -> Verdict {
        let kind = Kind::Write { text: 1, count: 0, replaces: false, is_primary: false };
        let request = Request { cbc: 0, id: 9, kind, to: None, via: None, area: Area::All };
        let event = Event::Request(request.clone(), (0..MEMBERS).collect());
        self.take(&Turn { event, is_hasty: false, pause: 4000 })?;
        let cells = self.sites.iter().flat_map(|it| &it.site.enb.cells);
        let working = cells.filter(|cell| !cell.tas.is_empty() && !cell.has_failed).count();
        for shown in self.gateways.iter().map(Gateway::shown) {
            if shown.iter().filter(|it| it.id == warning_id(9) && it.is_on_air).count() != working {
                return Err("a new warning is not confirmed once in every working cell".to_owned());
            }
        }
        let event = Event::Request(Request { kind: Kind::StopAll, ..request }, vec![0]);
        self.take(&Turn { event, is_hasty: false, pause: 700_000 })?;
        if let Some(member) = self.gateways.iter().position(Gateway::owes_a_connected_enb) {
            return Err(format!("member {member} owes a Stop that it could send"));
        }
        // A crash or the clocks may leave one member with doubts that only its own Kill settles.
        let links = (0..ENBS).flat_map(|enb| (0..MEMBERS).map(move |member| (enb, member)));
        let down = links.filter(|it| !self.sites[it.0].links[it.1].is_up).collect();
        self.take(&Turn { event: Event::Connect(down), is_hasty: false, pause: 10_000 })?;
        match Vec::from_iter(self.gateways.iter().map(Gateway::live_and_owed))[..] {
            [(0, 0), (0, 0), (0, 0)] => Ok(()),
            ref left => Err(format!("after a Stop-All, live warnings and owed Stops are {left:?}")),
        }
    }
}
