//! Finds where a packet belongs: an association, a handshake, or nowhere
//! (RFC 9260 sections 5.1, 5.2, 8.4 and 8.5).

use std::time::Duration;

use super::association::Association;
use super::cookie::{self, Cookie};
use super::dial::Dial;
use super::outbox::{Path, Route};
use super::wire::{self, Init, Offer, Packet, cause, flag, kind, parameter};
use super::{Ending, Engine, Phase};
use crate::settings::LISTENER_STREAMS;
use crate::{AssocId, DownReason, Event, ListenerId, Refusal, Stack};

impl Engine {
    /// Takes one SCTP packet, without its IP and UDP headers.
    pub fn receive(&mut self, now: Duration, path: Path, bytes: &[u8]) {
        self.cx.now = now;
        let Some(packet) = Packet::parse(bytes, self.cx.settings.accept_zero_checksum) else {
            return;
        };
        let route =
            Route { path, local_port: packet.destination_port, remote_port: packet.source_port };
        let known = self.by_address.get(&route.key()).copied();
        match (packet.first.kind, known) {
            (kind::INIT, _) => self.on_init(&route, &packet, known),
            (kind::COOKIE_ECHO, _) => self.on_cookie_echo(&route, &packet, known),
            (_, Some(id)) => self.on_packet(id, &route, &packet),
            (_, None) => self.on_stray(&route, &packet),
        }
        while let Some(id) = self.cx.budget.must_go() {
            self.end(id, DownReason::OverBudget, Ending::Here);
        }
    }

    fn on_packet(&mut self, id: AssocId, route: &Route, packet: &Packet<'_>) {
        let Some(entry) = self.entries.get_mut(id) else { return };
        let outcome = match &mut entry.phase {
            Phase::Dialing(dial) => match dial.on_chunk(&mut self.cx, packet.tag, packet.first) {
                Ok(Some(theirs)) => {
                    self.establish(id, &theirs);
                    return self.on_packet(id, route, packet);
                }
                outcome => outcome.map(drop),
            },
            Phase::Up(association) if packet.first.is_reflected() => {
                if packet.tag != association.peer_tag {
                    return;
                }
                association.on_control(&mut self.cx, packet.first)
            }
            Phase::Up(association) => {
                if packet.tag != entry.tag {
                    return;
                }
                // Only a packet with our tag may move the UDP port (RFC 6951 section 5.4).
                association.route.path = route.path;
                association.on_chunks(&mut self.cx, packet.chunks.clone())
            }
        };
        self.settle(id, outcome);
    }

    fn on_init(&mut self, route: &Route, packet: &Packet<'_>, known: Option<AssocId>) {
        let alone = packet.tag == 0 && packet.chunks.clone().nth(1).is_none();
        if !alone || !self.may_answer(route) {
            return;
        }
        let Some(init) = Init::parse(packet.first) else { return };
        let theirs = init.offer;
        let Some(listener) = self.listener_at(route.path.our_end(), route.local_port) else {
            return self.cx.outbox.control(route, theirs.tag, kind::ABORT, 0, &[]);
        };
        if !init.acceptable {
            return self.cx.outbox.abort(route, theirs.tag, cause::INVALID_PARAMETER);
        }
        if !self.admits(listener, route, theirs.tag, known.is_some()) {
            return;
        }
        let tie = known.and_then(|id| self.association(id)).map_or(0, |old| old.tie);
        let ours = self.cx.secrets.offer(self.cx.settings.receive_buffer, LISTENER_STREAMS);
        let cookie = self.cx.secrets.sign(&Cookie { made: self.cx.now, ours, theirs, tie }, route);
        let answer = &mut self.cx.scratch;
        answer.clear();
        ours.put(answer);
        wire::put_item(answer, parameter::STATE_COOKIE, &cookie);
        for unknown in init.unrecognized {
            wire::put_item(answer, parameter::UNRECOGNIZED, unknown);
        }
        self.cx.outbox.control(route, theirs.tag, kind::INIT_ACK, 0, answer);
    }

    fn on_cookie_echo(&mut self, route: &Route, packet: &Packet<'_>, known: Option<AssocId>) {
        let Some(listener) = self.listener_at(route.path.our_end(), route.local_port) else {
            return;
        };
        let cookie = self.cx.secrets.verify(packet.first.value, route);
        let Some(cookie) = cookie.filter(|cookie| cookie.ours.tag == packet.tag) else { return };
        let peer_tag = cookie.theirs.tag;

        // Our COOKIE ACK was lost (section 5.2.4, case D).
        let repeated = known.filter(|id| {
            self.entries.get_mut(*id).is_some_and(|entry| entry.tag == packet.tag)
                && self.association(*id).is_some_and(|old| old.peer_tag == peer_tag)
        });
        let Some(id) = repeated.or_else(|| self.accept(listener, route, &cookie, known)) else {
            return;
        };
        self.cx.outbox.control(route, peer_tag, kind::COOKIE_ACK, 0, &[]);
        self.on_packet(id, route, packet);
    }

    fn accept(
        &mut self,
        listener: ListenerId,
        route: &Route,
        cookie: &Cookie,
        known: Option<AssocId>,
    ) -> Option<AssocId> {
        let Cookie { made, ours, theirs, tie } = *cookie;
        if let Some(late) = self.cx.now.checked_sub(made + cookie::LIFETIME) {
            if self.may_answer(route) {
                let micros = u32::try_from(late.as_micros()).unwrap_or(u32::MAX);
                let stale = wire::item(cause::STALE_COOKIE, &micros.to_be_bytes());
                self.cx.outbox.control(route, theirs.tag, kind::ERROR, 0, &stale);
            }
            return None;
        }
        if let Some(id) = known {
            // Anything but a restart (case A) is a late or replayed cookie.
            self.association(id).filter(|old| old.tie == tie && old.peer_tag != theirs.tag)?;
            self.end(id, DownReason::Restarted, Ending::ByPeer);
        }
        if !self.admits(listener, route, theirs.tag, false) {
            return None;
        }
        self.throttle.refund(route.path.remote.ip());
        let max_message = self.listeners[listener.0].listen.max_message;
        let id =
            self.insert(Dial::answered(&self.cx, *route, ours, made, max_message), Some(listener));
        self.establish(id, &theirs);
        Some(id)
    }

    /// Turns a finished handshake into an association.
    fn establish(&mut self, id: AssocId, theirs: &Offer) {
        let Some(entry) = self.entries.get_mut(id) else { return };
        let Phase::Dialing(dial) = &entry.phase else { return };
        let Dial { route, paused, refused_send, .. } = **dial;
        self.cx.associations += 1;
        let mut association = Association::new(&mut self.cx, id, dial, theirs);
        let outcome = association.pause_reading(&mut self.cx, paused);
        let (listener, peer, streams) = (entry.listener, route.peer(), association.streams);
        entry.phase = Phase::Up(Box::new(association));
        self.cx.events.push_back(Event::Up { id, listener, peer, streams });
        self.cx.events.extend(refused_send.then_some(Event::Writable { id }));
        self.settle(id, outcome);
    }

    /// Refuses the peer, and says so, unless it is allowed and there is room for it.
    fn admits(&mut self, listener: ListenerId, route: &Route, tag: u32, replaces: bool) -> bool {
        let state = &self.listeners[listener.0];
        let (reason, cause) = if !(state.listen.admit)(route.path.remote.ip()) {
            (Refusal::NotAllowed, cause::USER_ABORT)
        } else if !replaces && state.associations.get() >= state.listen.max_associations {
            (Refusal::TooMany, cause::OUT_OF_RESOURCE)
        } else {
            return true;
        };
        self.cx.outbox.abort(route, tag, cause);
        self.cx.events.push_back(Event::Refused { listener, peer: route.peer(), reason });
        false
    }

    /// Tells the sender that its association is gone (section 8.4).
    fn on_stray(&mut self, route: &Route, packet: &Packet<'_>) {
        let silent = [kind::ABORT, kind::SHUTDOWN_COMPLETE, kind::COOKIE_ACK, kind::ERROR];
        let has = |kind| packet.chunks.clone().any(|chunk| chunk.kind == kind);
        // A multihomed peer probes from its other addresses. An ABORT would end what works.
        let other_path = self.tags.contains_key(&(packet.tag, route.local_port, route.remote_port));
        if packet.tag == 0 || other_path || silent.into_iter().any(has) || !self.may_answer(route) {
            return;
        }
        let answer = if has(kind::SHUTDOWN_ACK) { kind::SHUTDOWN_COMPLETE } else { kind::ABORT };
        self.cx.outbox.control(route, packet.tag, answer, flag::REFLECTED, &[]);
    }

    /// A raw socket also sees the packets of other programs, which are not ours to answer.
    fn may_answer(&mut self, route: &Route) -> bool {
        let ours = self.cx.settings.stack != Stack::Raw
            || self.listener_at(route.path.our_end(), route.local_port).is_some();
        ours && self.throttle.allows(self.cx.now, route.path.remote.ip())
    }
}
