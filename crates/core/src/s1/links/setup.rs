//! S1 Setup, and which association stands for an eNB that sets up on two. The new one wins: the old
//! one is usually a rebooted eNB's, and not yet timed out.

use std::time::Duration;

use pwsgw_proto::errors::Diagnostics;
use pwsgw_proto::s1ap::{self, Cause, TimeToWait};

use super::{Links, find};
use crate::ids::Session;
use crate::notice::{Concern, Handling, listed};
use crate::s1::event::{Action, Arrival, Event, LinkId};
use crate::s1::link::{SetUp, WaitingSetup};
use crate::s1::management::{Refusal, served_tais, setup_response};
use crate::s1::registry::{Claim, Takeover};
use crate::time::Moment;

/// An id that changes association twice, each time after less than this, is flapping.
const SETTLED: Duration = Duration::from_secs(60);

type Setup = (s1ap::SetupRequest, Option<Diagnostics>);

impl Links {
    /// What is to be given to [`Self::take_over`] on another thread. Ask only when every event has
    /// been taken and is in the MME's queue: it must hear of an eNB's old association before the new.
    pub fn poll_takeover(&mut self) -> Option<Takeover> {
        self.registry.poll()
    }

    pub fn take_over(&mut self, now: Moment, takeover: Takeover) {
        let Takeover { enb, link: id, .. } = takeover;
        let Some(takeovers) = takeover.done else {
            let takeovers = self.registry.link_of(enb).map_or(0, |old| self.replace(now, old));
            return self.registry.answer(takeover, takeovers);
        };
        let setup = find(&mut self.links, id).and_then(|link| link.waiting_setup.take());
        let Some(WaitingSetup { request, diagnostics, later }) = setup.map(|it| *it) else {
            return;
        };
        self.set_up(now, id, (request, diagnostics), takeovers);
        later.into_iter().for_each(|(ppid, pdu)| _ = self.handle(now, id, ppid, &pdu));
        find(&mut self.links, id).into_iter().for_each(|link| link.resume(&mut self.out, now));
    }

    /// `takeovers` is not 0 if an old association of the eNB has just been ended for this one.
    pub(super) fn set_up(
        &mut self,
        now: Moment,
        id: LinkId,
        (request, diagnostics): Setup,
        takeovers: u8,
    ) -> Option<Handling> {
        let (enb, before) = (request.enb, find(&mut self.links, id)?.enb);
        let tais = match served_tais(&self.settings, &request.supported_tas) {
            Ok(tais) => tais,
            Err(refusal) => return self.refuse(now, id, (request, diagnostics), refusal),
        };
        let limit = self.settings.max_enbs;
        let most = if before.is_some() || takeovers > 0 { usize::MAX } else { limit };
        let set_up = match before.filter(|it| it.id == enb) {
            Some(same) => same,
            None => match self.registry.claim(enb, id, most) {
                Claim::Granted => {
                    SetUp { id: enb, session: self.begin_session(now, id), takeovers }
                }
                Claim::Held(old) => {
                    let takeovers = self.replace(now, old);
                    return self.set_up(now, id, (request, diagnostics), takeovers);
                }
                Claim::Asked => {
                    let link = find(&mut self.links, id)?;
                    let setup = WaitingSetup { request, diagnostics, later: Vec::new() };
                    link.waiting_setup = Some(Box::new(setup));
                    link.pause(&mut self.out);
                    return Some(Handling::Accepted);
                }
                Claim::Refused => {
                    let why =
                        format!("is one more than the {limit} that we take (limits.max_enbs)");
                    let refusal = (Cause::OVERLOAD, Some(TimeToWait::S20), why);
                    return self.refuse(now, id, (request, diagnostics), refusal);
                }
            },
        };
        let (link, out, name) = (find(&mut self.links, id)?, &mut self.out, request.name);
        link.enb = Some(set_up);
        link.reply(out, setup_response(&self.settings, diagnostics));
        let shown = name.as_ref().map_or(String::new(), |name| format!(" as \"{name}\""));
        link.remark(out, Concern::EnbUp, format!("is set up{shown}, serving {}", listed(&tais)));
        let (session, address, dialect) = (set_up.session, link.address, link.dialect);
        let arrival = Arrival { session, id: enb, name, tais, address, dialect };
        link.demand(out, now, Event::Up(Box::new(arrival)));
        Some(Handling::Accepted)
    }

    fn refuse(
        &mut self,
        now: Moment,
        id: LinkId,
        (request, diagnostics): Setup,
        (cause, time_to_wait, why): Refusal,
    ) -> Option<Handling> {
        let link = find(&mut self.links, id)?;
        let text = format!("S1 Setup refused: eNB {} at {} {why}", request.enb, link.address.ip());
        self.out.notice(Concern::SetupRefused, text);
        link.reply(&mut self.out, s1ap::SetupFailure { cause, time_to_wait, diagnostics });
        // A repeated Setup wipes what the first one said, even if it fails.
        self.end_session(now, id, false);
        Some(Handling::Refused)
    }

    fn begin_session(&mut self, now: Moment, id: LinkId) -> Session {
        // An eNB that takes another id leaves none away.
        self.end_session(now, id, true);
        self.sessions = self.sessions.wrapping_add(1);
        self.out.actions.push_back(Action::SetUp(id));
        Session { thread: self.registry.thread, link: id.index() as u32, serial: self.sessions }
    }

    /// Ends an eNB's old association. Returns how often in quick succession it has had a new one.
    fn replace(&mut self, now: Moment, old: LinkId) -> u8 {
        let recent = find(&mut self.links, old).filter(|it| now.since(it.opened) < SETTLED);
        let takeovers =
            recent.and_then(|it| it.enb).map_or(1, |enb| enb.takeovers.saturating_add(1));
        let (concern, why) = match takeovers {
            1 => (Concern::EnbReplaced, "it has set up again on another"),
            _ => (Concern::EnbFlapping, "its id keeps moving; do two eNBs have it?"),
        };
        self.abort(now, old, concern, why);
        takeovers
    }
}
