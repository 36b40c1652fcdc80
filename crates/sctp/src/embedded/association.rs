//! An association that is up: joins its two halves, watches the peer, and shuts down
//! (RFC 9260 sections 6, 8 and 9). An `Err` ends it.

use std::time::Duration;

use super::destination::Destination;
use super::dial::Dial;
use super::liveness::Liveness;
use super::mtu::Probe;
use super::outbox::Route;
use super::pacer::Mark;
use super::receiver::{Receiver, Urgency};
use super::sender::Sender;
use super::wire::{self, Chunk, Chunks, Data, Heartbeat, Offer, Sack, cause, flag, kind};
use super::{Context, Outcome};
use crate::reassembly::{Share, Unfinished};
use crate::{AssocId, DownReason, Event, Outgoing, SendError};

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Established,
    ShutdownPending,
    ShutdownSent,
    ShutdownReceived,
    ShutdownAckSent,
}

pub struct Association {
    id: AssocId,
    pub route: Route,
    pub peer_tag: u32,
    /// Proves that a restart began while this very association stood.
    pub tie: u64,
    pub streams: u16,
    state: State,
    sender: Sender,
    receiver: Receiver,
    destination: Destination,
    liveness: Liveness,
    share: Share,
    unfinished: Unfinished,
    retry_mark: Mark,
    /// A retransmission or a probe is due, and waits for its turn in the upkeep window.
    awaits_turn: bool,
    /// What is queued counts against the window of the fan-out.
    is_paced: bool,
    /// Somebody waits for the peer's SACK, so we ask for it at once.
    wants_sack: bool,
    refused_send: bool,
    stall_due: Option<Duration>,
    /// When a shutdown is given up.
    close_due: Option<Duration>,
}

impl Association {
    pub fn new(cx: &mut Context, id: AssocId, dial: &Dial, theirs: &Offer) -> Self {
        let &Dial { route, ref ours, cookie_sent, max_message, .. } = dial;
        let inbound = ours.inbound_streams.min(theirs.outbound_streams);
        let tie = cx.secrets.draw().max(1);
        let handshake = cx.now.saturating_sub(cookie_sent);
        let mut destination = Destination::new(&cx.settings, route.path.remote.ip(), handshake);
        destination.report(cx, id);
        Self {
            id,
            route,
            peer_tag: theirs.tag,
            tie,
            streams: ours.outbound_streams.min(theirs.inbound_streams),
            state: State::Established,
            sender: Sender::new(&destination, ours, theirs),
            receiver: Receiver::new(id, theirs.tsn, inbound, ours.window as usize, max_message),
            destination,
            liveness: Liveness::new(cx, tie),
            share: Share::default(),
            unfinished: Unfinished::default(),
            retry_mark: Mark::default(),
            awaits_turn: false,
            is_paced: false,
            wants_sack: false,
            refused_send: false,
            stall_due: None,
            close_due: None,
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        let sack_due = self.receiver.sack_due();
        [sack_due, self.unfinished.due, self.stall_due, self.close_due, self.retry_due()]
            .into_iter()
            .flatten()
            .min()
    }

    fn retry_due(&self) -> Option<Duration> {
        let due = [self.sender.deadline(), Some(self.liveness.due()), self.mtu_probe_due()];
        due.into_iter().flatten().min().filter(|_| !self.awaits_turn)
    }

    fn mtu_probe_due(&self) -> Option<Duration> {
        self.destination.mtu.deadline().filter(|_| !self.has_sent_shutdown())
    }

    fn has_sent_shutdown(&self) -> bool {
        matches!(self.state, State::ShutdownSent | State::ShutdownAckSent)
    }

    pub fn send(
        &mut self,
        cx: &mut Context,
        message: &Outgoing,
        paced: bool,
    ) -> Result<(), SendError> {
        if self.state != State::Established {
            return Err(SendError::Closed);
        }
        message.check(self.streams, &cx.settings)?;
        if !self.sender.queue.fits(message, cx.settings.send_buffer) {
            (self.refused_send, self.wants_sack) = (true, true);
            return Err(SendError::Busy);
        }
        if self.sender.is_idle() {
            self.stall_due = Some(cx.now + cx.settings.stall_timeout);
            // A place among the heartbeats must not hold up a retransmission of this.
            self.awaits_turn = false;
        }
        self.is_paced |= paced;
        self.wants_sack |= paced || message.receipt.is_some();
        self.sender.push(cx.now, &self.destination, message);
        self.transmit(cx, self.is_paced);
        Ok(())
    }

    /// Takes the chunks of a packet whose tag was right.
    pub fn on_chunks(&mut self, cx: &mut Context, chunks: Chunks<'_>) -> Outcome {
        self.liveness.heard();
        if !self.has_sent_shutdown() {
            self.liveness.postpone(cx);
        }
        cx.upkeep.release(cx.now, self.retry_mark, None);
        let (tsn, mut urgency) = (self.receiver.cumulative_tsn(), None);
        // One answer of each kind, or a packet of many small chunks would be multiplied.
        let (mut heartbeat, mut error) = (None, None);
        for chunk in chunks {
            match chunk.kind {
                kind::DATA => {
                    let data = Data::parse(chunk).filter(|data| !data.payload.is_empty());
                    let data = data.ok_or(DownReason::ProtocolViolation)?;
                    if data.stream >= self.receiver.streams {
                        let stream = (u32::from(data.stream) << 16).to_be_bytes();
                        error = Some(wire::item(cause::INVALID_STREAM, &stream));
                    }
                    urgency = urgency.max(Some(self.receiver.on_data(&data, &mut cx.events)?));
                }
                kind::HEARTBEAT => heartbeat = Some(chunk.value),
                // Its flag names a tag that this packet does not bear (section 8.5.1).
                _ if chunk.is_reflected() => break,
                _ if chunk.kind <= kind::SHUTDOWN_COMPLETE => self.on_control(cx, chunk)?,
                // The two high bits of an unknown type say what to do (section 3.2).
                unknown => {
                    if unknown & 0x40 != 0 {
                        let quoted = &chunk.whole[..chunk.whole.len().min(256)];
                        error = Some(wire::item(cause::UNRECOGNIZED_CHUNK, quoted));
                    }
                    if unknown & 0x80 == 0 {
                        break;
                    }
                }
            }
        }
        heartbeat.inspect(|value| self.control(cx, kind::HEARTBEAT_ACK, value));
        error.inspect(|value| self.control(cx, kind::ERROR, value));
        if let Some(urgency) = urgency {
            self.account(cx, tsn != self.receiver.cumulative_tsn());
            self.owe_sack(cx, urgency);
        }
        self.transmit(cx, self.is_paced);
        Ok(())
    }

    /// Also takes an ABORT or SHUTDOWN COMPLETE that bears the peer's own tag.
    pub fn on_control(&mut self, cx: &mut Context, chunk: Chunk<'_>) -> Outcome {
        match (chunk.kind, self.state) {
            (kind::SACK | kind::SHUTDOWN, _) => {
                let sack = Sack::parse(chunk).ok_or(DownReason::ProtocolViolation)?;
                if chunk.kind == kind::SHUTDOWN {
                    self.begin_closing(cx, State::ShutdownReceived);
                }
                self.on_sack(cx, &sack);
                self.continue_closing(cx);
            }
            (kind::HEARTBEAT_ACK, _) => {
                self.destination.on_heartbeat_ack(cx, chunk);
                self.destination.report(cx, self.id);
            }
            (kind::SHUTDOWN_ACK, State::ShutdownSent | State::ShutdownAckSent) => {
                self.control(cx, kind::SHUTDOWN_COMPLETE, &[]);
                return Err(DownReason::Closed);
            }
            // Both ends have all data by now. A peer that has closed answers a late packet of ours
            // with an ABORT, which may come in place of its SHUTDOWN COMPLETE.
            (kind::SHUTDOWN_COMPLETE | kind::ABORT, State::ShutdownAckSent) => {
                return Err(DownReason::Closed);
            }
            (kind::ABORT, _) => return Err(DownReason::Aborted),
            _ => {}
        }
        Ok(())
    }

    fn on_sack(&mut self, cx: &mut Context, sack: &Sack) {
        let progress = self.sender.on_sack(&cx.settings, cx.now, &mut self.destination, sack);
        let Some(progress) = progress else { return };
        cx.fan_out.release(cx.now, progress.mark, progress.queueing);
        if !progress.advanced {
            return;
        }
        let (id, queue) = (self.id, &mut self.sender.queue);
        queue.retire(progress.messages, |receipt| {
            cx.events.push_back(Event::Acknowledged { id, receipt });
        });
        if self.refused_send && queue.buffered() <= cx.settings.send_buffer / 2 {
            self.refused_send = false;
            cx.events.push_back(Event::Writable { id });
        }
        let later = cx.now + cx.settings.stall_timeout;
        (self.stall_due, self.close_due) = (Some(later), self.close_due.map(|_| later));
        if queue.is_empty() {
            (self.stall_due, self.wants_sack, self.is_paced) = (None, false, false);
        }
    }

    fn owe_sack(&mut self, cx: &mut Context, urgency: Urgency) {
        if self.state == State::ShutdownSent {
            self.send_sack(cx);
            self.probe(cx);
        } else if urgency == Urgency::AtOnce {
            self.send_sack(cx);
        } else {
            self.receiver.delay_sack(&cx.settings, cx.now);
            cx.sacks_asked.extend((urgency == Urgency::Asked).then_some(self.id));
        }
    }

    pub fn send_owed_sack(&mut self, cx: &mut Context) {
        if self.receiver.sack_due().is_some() {
            self.send_sack(cx);
        }
    }

    fn send_sack(&mut self, cx: &mut Context) {
        write_sack(cx, &mut self.receiver, &self.route, self.peer_tag);
    }

    /// Sends what the sender has ready, and returns how many bytes that was.
    fn transmit(&mut self, cx: &mut Context, is_paced: bool) -> usize {
        let (pmdcs, mut bytes) = (self.destination.mtu.pmdcs(), 0);
        self.sender.transmit(cx.now, &self.destination, |mut data, begins_packet| {
            if self.receiver.sack_due().is_some() {
                write_sack(cx, &mut self.receiver, &self.route, self.peer_tag);
            }
            if self.wants_sack && data.flags & flag::END != 0 {
                data.flags |= flag::SACK_NOW;
            }
            cx.outbox.data(&self.route, self.peer_tag, pmdcs, &data);
            bytes += data.payload.len();
            match is_paced {
                true => cx.fan_out.charge(cx.now, begins_packet.into(), data.payload.len()),
                false => Mark::default(),
            }
        });
        bytes
    }

    pub fn on_timer(&mut self, cx: &mut Context) -> Outcome {
        let now = cx.now;
        let due = |deadline: Option<Duration>| deadline.is_some_and(|deadline| deadline <= now);
        if due(self.close_due) {
            return Err(DownReason::TimedOut);
        }
        self.unfinished.check(self.id, now, &mut cx.events)?;
        if due(self.retry_due()) {
            self.awaits_turn = true;
            let queue = match (self.sender.is_idle(), self.liveness.due() <= now) {
                (false, _) => &mut cx.to_resend,
                (true, true) => &mut cx.to_probe,
                (true, false) => &mut cx.to_probe_mtu,
            };
            queue.push_back(self.id);
        }
        if due(self.receiver.sack_due()) {
            self.send_sack(cx);
        }
        if due(self.stall_due) {
            self.stall_due = None;
            cx.events.push_back(Event::Stalled { id: self.id });
        }
        Ok(())
    }

    /// Retransmits or probes, if that is still due now that its turn has come.
    pub fn retry(&mut self, cx: &mut Context) -> Outcome {
        let (now, rto) = (cx.now, self.destination.rto.get());
        self.awaits_turn = false;
        let bytes = if self.sender.deadline().is_some_and(|due| due <= now) {
            self.liveness.count(cx)?;
            self.liveness.on_retransmission(cx);
            self.sender.on_timeout(&cx.settings, now, &mut self.destination);
            // The upkeep window pays for this, so that dead peers never hold up a fan-out.
            let bytes = self.transmit(cx, false);
            // Some peers drop data in silence while their window is closed, and answer this.
            if self.liveness.unanswered() > 2 {
                self.send_heartbeat(cx, 0);
            }
            Some(bytes)
        } else if self.liveness.due() <= now {
            self.liveness.count(cx)?;
            self.probe(cx);
            Some(0)
        } else if self.mtu_probe_due().is_some_and(|due| due <= now) {
            self.destination.mtu.next_probe(now, rto).map(|Probe { size, is_repeated }| {
                self.send_heartbeat(cx, size);
                if is_repeated {
                    self.send_heartbeat(cx, 0);
                }
                size.into()
            })
        } else {
            None
        };
        if let Some(bytes) = bytes {
            self.retry_mark = cx.upkeep.charge(now, 1, bytes);
        }
        self.destination.report(cx, self.id);
        Ok(())
    }

    fn send_heartbeat(&self, cx: &mut Context, probed: u16) {
        cx.outbox.heartbeat(&self.route, self.peer_tag, &Heartbeat { sent: cx.now, probed });
    }

    fn probe(&mut self, cx: &mut Context) {
        match self.state {
            State::ShutdownSent => {
                self.control(cx, kind::SHUTDOWN, &self.receiver.cumulative_tsn().to_be_bytes());
            }
            State::ShutdownAckSent => self.control(cx, kind::SHUTDOWN_ACK, &[]),
            _ => self.send_heartbeat(cx, 0),
        }
        self.liveness.on_probe(cx, self.destination.rto.get());
    }

    pub fn shutdown(&mut self, cx: &mut Context) {
        if self.state == State::Established {
            self.begin_closing(cx, State::ShutdownPending);
            self.continue_closing(cx);
        }
    }

    fn begin_closing(&mut self, cx: &Context, state: State) {
        self.state = state;
        (self.refused_send, self.wants_sack) = (false, true);
        self.close_due.get_or_insert(cx.now + cx.settings.stall_timeout);
    }

    fn continue_closing(&mut self, cx: &mut Context) {
        self.state = match self.state {
            State::ShutdownPending if self.sender.is_idle() => State::ShutdownSent,
            State::ShutdownReceived if self.sender.is_idle() => State::ShutdownAckSent,
            _ => return,
        };
        self.send_owed_sack(cx);
        self.probe(cx);
    }

    pub fn set_max_message(&mut self, bytes: usize) {
        self.receiver.assembler.limit = bytes;
    }

    pub fn pause_reading(&mut self, cx: &mut Context, paused: bool) -> Outcome {
        let held = self.receiver.bytes_held();
        let resumes = std::mem::replace(&mut self.receiver.paused, paused) && !paused;
        if resumes && held > 0 {
            self.receiver.deliver_held(&mut cx.events)?;
            self.send_sack(cx);
        }
        self.account(cx, false);
        Ok(())
    }

    /// Gives up what the association holds. What we acknowledged while paused is still delivered
    /// if the peer ended it.
    pub fn end(mut self, cx: &mut Context, by_peer: bool) {
        if by_peer {
            self.receiver.paused = false;
            // A broken fragment only cuts the rest off: the association is ending anyway.
            let _ = self.receiver.deliver_held(&mut cx.events);
        }
        cx.budget.set(self.id, &mut self.share, 0);
    }

    fn account(&mut self, cx: &mut Context, advanced: bool) {
        cx.budget.set(self.id, &mut self.share, self.receiver.bytes_held());
        let due = cx.now + cx.settings.stall_timeout;
        self.close_due = self.close_due.map(|close| if advanced { due } else { close });
        self.unfinished.update(due, self.receiver.is_waiting(), advanced);
    }

    fn control(&self, cx: &mut Context, kind: u8, value: &[u8]) {
        cx.outbox.control(&self.route, self.peer_tag, kind, 0, value);
    }
}

fn write_sack(cx: &mut Context, receiver: &mut Receiver, route: &Route, tag: u32) {
    cx.scratch.clear();
    receiver.write_sack(&mut cx.scratch);
    cx.outbox.control(route, tag, kind::SACK, 0, &cx.scratch);
}
