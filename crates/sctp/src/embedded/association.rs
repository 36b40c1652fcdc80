//! An association that is up: joins its two halves, watches the peer, and shuts down
//! (RFC 9260 sections 6, 8 and 9). An `Err` ends it.

use std::time::Duration;

use super::outbox::Route;
use super::pacer::Mark;
use super::receiver::Receiver;
use super::sender::Sender;
use super::wire::{self, Chunk, Chunks, Data, Offer, cause, flag, kind, parameter};
use super::{Context, Outcome};
use crate::reassembly::Share;
use crate::{AssocId, DownReason, Event, Outgoing, SendError};

/// With the timers' coarseness, this stays under the 200 ms of section 6.2.
const SACK_DELAY: Duration = Duration::from_millis(180);
/// The heartbeat interval is at least this for each association, which bounds what idle ones cost.
const HEARTBEAT_SPACING: Duration = Duration::from_micros(200);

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
    share: Share,
    mark: Mark,
    retry_mark: Mark,
    /// A retransmission or a probe is due, and waits for its turn in the upkeep window.
    awaits_turn: bool,
    /// When the SACK that we owe must leave.
    sack_due: Option<Duration>,
    /// Somebody waits for the peer's SACK, so we ask for it at once.
    wants_sack: bool,
    refused_send: bool,
    /// When the next HEARTBEAT, SHUTDOWN or SHUTDOWN ACK is sent.
    probe_due: Duration,
    resend_after: Duration,
    unanswered: u16,
    stall_due: Option<Duration>,
    /// When a shutdown is given up.
    close_due: Option<Duration>,
}

impl Association {
    pub fn new(
        cx: &mut Context,
        id: AssocId,
        route: Route,
        ours: &Offer,
        theirs: &Offer,
        max_message: usize,
    ) -> Self {
        let inbound = ours.inbound_streams.min(theirs.outbound_streams);
        let tie = cx.secrets.draw().max(1);
        let mut association = Self {
            id,
            route,
            peer_tag: theirs.tag,
            tie,
            streams: ours.outbound_streams.min(theirs.inbound_streams),
            state: State::Established,
            sender: Sender::new(&cx.settings, cx.outbox.max_packet(&route), ours, theirs),
            receiver: Receiver::new(id, theirs.tsn, inbound, ours.window as usize, max_message),
            share: Share::default(),
            mark: Mark::default(),
            retry_mark: Mark::default(),
            awaits_turn: false,
            sack_due: None,
            wants_sack: false,
            refused_send: false,
            probe_due: Duration::ZERO,
            resend_after: Duration::ZERO,
            unanswered: 0,
            stall_due: None,
            close_due: None,
        };
        association.heard(cx);
        association
    }

    pub fn deadline(&self) -> Option<Duration> {
        [self.sack_due, self.stall_due, self.close_due, self.retry_due()]
            .into_iter()
            .flatten()
            .min()
    }

    fn retry_due(&self) -> Option<Duration> {
        let first = self.resend_due().map_or(self.probe_due, |due| due.min(self.probe_due));
        (!self.awaits_turn).then_some(first)
    }

    /// Whether [`Self::send`] may be called with this message.
    pub fn admit(&mut self, cx: &Context, message: &Outgoing) -> Result<(), SendError> {
        if self.state != State::Established {
            return Err(SendError::Closed);
        }
        message.check(self.streams, &cx.settings)?;
        if !self.sender.fits(message, cx.settings.send_buffer) {
            self.refused_send = true;
            return Err(SendError::Busy);
        }
        Ok(())
    }

    pub fn send(&mut self, cx: &mut Context, message: &Outgoing, paced: bool) -> Outcome {
        if self.sender.is_idle() {
            self.stall_due = Some(cx.now + cx.settings.stall_timeout);
        }
        // A place among the heartbeats must not hold up a retransmission of this.
        self.awaits_turn &= !self.sender.is_idle();
        self.wants_sack |= paced || message.receipt.is_some();
        self.sender.send(&cx.settings, cx.now, message)?;
        let (chunks, bytes) = self.transmit(cx);
        if paced && chunks > 0 {
            self.mark = cx.fan_out.charge(cx.now, chunks, bytes);
        }
        Ok(())
    }

    /// Takes the chunks of a packet whose tag was right.
    pub fn on_chunks(&mut self, cx: &mut Context, chunks: Chunks<'_>) -> Outcome {
        self.heard(cx);
        cx.upkeep.release(cx.now, self.retry_mark);
        let (mut got_data, mut in_order, mut asked) = (false, true, false);
        // One answer a packet, or a packet of many small chunks would be multiplied.
        let mut answer = None;
        for chunk in chunks {
            match chunk.kind {
                kind::DATA => {
                    let data = Data::parse(chunk).filter(|data| !data.payload.is_empty());
                    let data = data.ok_or(DownReason::ProtocolViolation)?;
                    if data.stream >= self.receiver.streams {
                        let stream = (u32::from(data.stream) << 16).to_be_bytes();
                        answer = Some((kind::ERROR, wire::item(cause::INVALID_STREAM, &stream)));
                    }
                    got_data = true;
                    asked |= data.flags & flag::SACK_NOW != 0;
                    in_order &= self.receiver.on_data(&data, &mut cx.events)?;
                    self.account(cx);
                }
                kind::HEARTBEAT => answer = Some((kind::HEARTBEAT_ACK, chunk.value.to_vec())),
                _ if chunk.kind <= kind::SHUTDOWN_COMPLETE => self.on_control(cx, chunk)?,
                // The two high bits of an unknown type say what to do (section 3.2).
                unknown => {
                    if unknown & 0x40 != 0 {
                        let quoted = &chunk.whole[..chunk.whole.len().min(256)];
                        answer = Some((kind::ERROR, wire::item(cause::UNRECOGNIZED_CHUNK, quoted)));
                    }
                    if unknown & 0x80 == 0 {
                        break;
                    }
                }
            }
        }
        if let Some((kind, value)) = answer {
            self.control(cx, kind, &value);
        }
        if got_data {
            self.owe_sack(cx, in_order, asked);
        }
        Ok(())
    }

    fn on_control(&mut self, cx: &mut Context, mut chunk: Chunk<'_>) -> Outcome {
        match (chunk.kind, self.state) {
            (kind::SACK, _) => {
                cx.fan_out.release(cx.now, self.mark);
                let advanced = self.sender.on_sack(&cx.settings, cx.now, chunk.value)?;
                self.after_sack(cx, advanced);
            }
            (kind::SHUTDOWN, _) => {
                let tsn = wire::take_u32(&mut chunk.value).ok_or(DownReason::ProtocolViolation)?;
                let advanced = self.sender.on_shutdown(&cx.settings, cx.now, tsn)?;
                self.begin_closing(cx, State::ShutdownReceived);
                self.after_sack(cx, advanced);
            }
            (kind::SHUTDOWN_ACK, State::ShutdownSent | State::ShutdownAckSent) => {
                self.control(cx, kind::SHUTDOWN_COMPLETE, &[]);
                return Err(DownReason::Closed);
            }
            (kind::SHUTDOWN_COMPLETE, State::ShutdownAckSent) => return Err(DownReason::Closed),
            (kind::ABORT, _) => return Err(DownReason::Aborted),
            _ => {}
        }
        Ok(())
    }

    /// Takes an ABORT or SHUTDOWN COMPLETE that bears the peer's own tag.
    pub fn on_reflected(&mut self, cx: &mut Context, chunk: Chunk<'_>) -> Outcome {
        self.on_control(cx, chunk)
    }

    fn after_sack(&mut self, cx: &mut Context, advanced: bool) {
        self.transmit(cx);
        let id = self.id;
        self.sender.retire(|receipt| cx.events.push_back(Event::Acknowledged { id, receipt }));
        if self.sender.is_idle() {
            (self.stall_due, self.wants_sack) = (None, false);
        } else if advanced {
            self.stall_due = Some(cx.now + cx.settings.stall_timeout);
        }
        if advanced && self.close_due.is_some() {
            self.close_due = Some(cx.now + cx.settings.stall_timeout);
        }
        if self.refused_send && advanced && self.sender.buffered() <= cx.settings.send_buffer / 2 {
            self.refused_send = false;
            cx.events.push_back(Event::Writable { id });
        }
        self.continue_closing(cx);
    }

    /// Gaps and every second packet are acknowledged at once. A SACK that the peer asked for waits
    /// for the next flush, so that a reply can carry it.
    fn owe_sack(&mut self, cx: &mut Context, in_order: bool, asked: bool) {
        if self.state == State::ShutdownSent {
            self.send_sack(cx);
            self.probe(cx);
        } else if !in_order || self.sack_due.is_some() {
            self.send_sack(cx);
        } else {
            self.sack_due = Some(cx.now + SACK_DELAY.min(cx.settings.rto_min / 2));
            if asked {
                cx.sacks_asked.push(self.id);
            }
        }
    }

    pub fn send_owed_sack(&mut self, cx: &mut Context) {
        if self.sack_due.is_some() {
            self.send_sack(cx);
        }
    }

    fn send_sack(&mut self, cx: &mut Context) {
        self.sack_due = None;
        write_sack(cx, &mut self.receiver, &self.route, self.peer_tag);
    }

    /// Sends what the sender has ready, and returns how many chunks and bytes that was.
    fn transmit(&mut self, cx: &mut Context) -> (usize, usize) {
        let (mut chunks, mut bytes) = (0, 0);
        self.sender.drain(|mut data| {
            if self.sack_due.take().is_some() {
                write_sack(cx, &mut self.receiver, &self.route, self.peer_tag);
            }
            if self.wants_sack && data.flags & flag::END != 0 {
                data.flags |= flag::SACK_NOW;
            }
            cx.outbox.data(&self.route, self.peer_tag, &data);
            chunks += 1;
            bytes += data.payload.len();
        });
        (chunks, bytes)
    }

    pub fn on_timer(&mut self, cx: &mut Context) -> Outcome {
        let now = cx.now;
        let due = |deadline: Option<Duration>| deadline.is_some_and(|deadline| deadline <= now);
        if due(self.close_due) {
            return Err(DownReason::TimedOut);
        }
        self.sender.rest(&cx.settings, now);
        if due(self.retry_due()) {
            self.awaits_turn = true;
            let queue = if self.sender.is_idle() { &mut cx.to_probe } else { &mut cx.to_resend };
            queue.push_back(self.id);
        }
        if due(self.sack_due) {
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
        let now = cx.now;
        self.awaits_turn = false;
        let (chunks, bytes) = if self.resend_due().is_some_and(|due| due <= now) {
            self.count_unanswered(cx)?;
            self.sender.retransmit(&cx.settings, now)?;
            // A retransmission probes the peer as well as a heartbeat would.
            self.probe_due = self.probe_due.max(now + cx.settings.rto_max + cx.settings.heartbeat);
            self.resend_after = now + cx.settings.rto_min;
            let sent = self.transmit(cx);
            // Some peers drop data in silence while their window is closed, and answer this.
            if self.unanswered > 2 {
                self.send_heartbeat(cx);
            }
            sent
        } else if self.probe_due <= now {
            self.count_unanswered(cx)?;
            self.probe(cx);
            (1, 0)
        } else {
            return Ok(());
        };
        self.retry_mark = cx.upkeep.charge(now, chunks.min(1), bytes);
        Ok(())
    }

    /// After a freeze the sender's timers are all overdue, and would use up its tries at once.
    fn resend_due(&self) -> Option<Duration> {
        self.sender.deadline().map(|due| due.max(self.resend_after))
    }

    fn send_heartbeat(&mut self, cx: &mut Context) {
        let time = (cx.now.as_millis() as u64).to_be_bytes();
        self.control(cx, kind::HEARTBEAT, &wire::item(parameter::HEARTBEAT_INFO, &time));
    }

    fn count_unanswered(&mut self, cx: &Context) -> Outcome {
        if self.unanswered >= cx.settings.max_retransmissions {
            return Err(DownReason::TimedOut);
        }
        self.unanswered += 1;
        Ok(())
    }

    /// Any packet shows that the peer lives. Each association waits up to half an interval longer,
    /// or all that answered one fan-out would be probed in one burst.
    fn heard(&mut self, cx: &Context) {
        if !matches!(self.state, State::ShutdownSent | State::ShutdownAckSent) {
            let interval = cx.settings.heartbeat.max(HEARTBEAT_SPACING * cx.associations);
            self.probe_due = cx.now + interval + interval / 2048 * (self.tie % 1024) as u32;
        }
        self.unanswered = 0;
    }

    fn probe(&mut self, cx: &mut Context) {
        match self.state {
            State::ShutdownSent => {
                self.control(cx, kind::SHUTDOWN, &self.receiver.cumulative_tsn().to_be_bytes());
            }
            State::ShutdownAckSent => self.control(cx, kind::SHUTDOWN_ACK, &[]),
            _ => self.send_heartbeat(cx),
        }
        self.probe_due = cx.now + cx.settings.backoff(self.unanswered.saturating_sub(1));
    }

    pub fn shutdown(&mut self, cx: &mut Context) {
        if self.state == State::Established {
            self.begin_closing(cx, State::ShutdownPending);
            self.continue_closing(cx);
        }
    }

    fn begin_closing(&mut self, cx: &Context, state: State) {
        self.state = state;
        self.refused_send = false;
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
            self.account(cx);
            self.send_sack(cx);
        }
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

    fn account(&mut self, cx: &mut Context) {
        cx.budget.set(self.id, &mut self.share, self.receiver.bytes_held());
    }

    pub fn control(&self, cx: &mut Context, kind: u8, value: &[u8]) {
        cx.outbox.control(&self.route, self.peer_tag, kind, 0, value);
    }
}

fn write_sack(cx: &mut Context, receiver: &mut Receiver, route: &Route, tag: u32) {
    cx.scratch.clear();
    receiver.write_sack(&mut cx.scratch);
    cx.outbox.control(route, tag, kind::SACK, 0, &cx.scratch);
}
