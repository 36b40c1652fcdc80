//! The sending half of an association, which is dcsctp's: queueing, fragmentation,
//! retransmission, round-trip timing and congestion control. SACKs go in, and DATA comes out.
//!
//! dcsctp formats every packet that it sees as hex, even with logging off. So when the association
//! is idle and a message may leave at once, dcsctp gets a one-byte stand-in for each fragment, and
//! the real bytes take its place on the way out. Only one such message is ever in flight, so
//! congestion control overlooks at most [`MAX_STAND_INS`] packets.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use bytes::Bytes;
use dcsctp::api::handover::{HandoverSocketState, SocketHandoverState};
use dcsctp::api::{
    self, DcSctpSocket, LifecycleId, Message, Options, PpId, SendOptions, Socket, SocketEvent,
    SocketTime, StreamId,
};

use super::wire::{self, Chunks, DATA_HEADER, Data, HEADER, Offer, flag, kind};
use crate::{DownReason, Outgoing, Settings};

/// Keeps clear of the largest packet that dcsctp parses.
const MAX_SACK: usize = 4096;
const MAX_STAND_INS: usize = 8;
/// What a message costs beyond its bytes, so that tiny ones fill the buffer too.
const OVERHEAD: usize = 64;
/// Both tags, as far as dcsctp knows. The association checks and writes the real ones.
const TAG: u32 = 1;

pub struct Sender {
    socket: Box<Socket>,
    max_fragment: usize,
    stand_in: Option<StandIn>,
    unacknowledged: VecDeque<Sent>,
    /// The number of the oldest unacknowledged message, counted from 1.
    oldest: u64,
    buffered: usize,
    highest_tsn: u32,
    acknowledged_tsn: u32,
    peer_window: u32,
}

struct StandIn {
    payload: Bytes,
    first_tsn: u32,
    ssn: u16,
}

struct Sent {
    cost: usize,
    receipt: Option<u64>,
    delivered: bool,
}

impl Sender {
    pub fn new(
        settings: &Settings,
        max_packet: usize,
        ours: &Offer,
        theirs: &Offer,
    ) -> Result<Self, DownReason> {
        let options = Options {
            mtu: max_packet,
            rto_initial: settings.rto_initial,
            rto_min: settings.rto_min,
            rto_max: settings.rto_max,
            max_timer_backoff_duration: Some(settings.rto_max),
            max_message_size: settings.max_message,
            max_send_buffer_size: usize::MAX,
            per_stream_send_queue_limit: usize::MAX,
            enable_partial_reliability: false,
            // The association judges whether the peer lives. dcsctp would count the probes of a
            // closed window as failures (RFC 9260 section 6.1), and sends heartbeats in step.
            heartbeat_interval: Duration::ZERO,
            max_retransmissions: None,
            // The checksum is computed outside, in hardware.
            disable_checksum_verification: true,
            zero_checksum_alternate_error_detection_method:
                api::ZERO_CHECKSUM_ALTERNATE_ERROR_DETECTION_METHOD_LOWER_LAYER_DTLS,
            ..Options::default()
        };
        let mut state = SocketHandoverState {
            socket_state: HandoverSocketState::Connected,
            my_verification_tag: TAG,
            peer_verification_tag: TAG,
            my_initial_tsn: ours.tsn,
            ..SocketHandoverState::default()
        };
        state.capabilities.zero_checksum = true;
        state.tx.next_tsn = ours.tsn;
        state.tx.cwnd = (options.cwnd_mtus_initial * max_packet) as u32;
        state.tx.rwnd = theirs.window;
        state.tx.ssthresh = theirs.window;
        let socket = contain(|| {
            let mut socket = Box::new(Socket::new("", &options));
            socket.restore_from_state(&state).ok().map(|()| socket)
        })?;
        Ok(Self {
            socket,
            max_fragment: max_packet - HEADER - DATA_HEADER,
            stand_in: None,
            unacknowledged: VecDeque::new(),
            oldest: 1,
            buffered: 0,
            highest_tsn: ours.tsn.wrapping_sub(1),
            acknowledged_tsn: ours.tsn.wrapping_sub(1),
            peer_window: theirs.window,
        })
    }

    pub fn is_idle(&self) -> bool {
        self.unacknowledged.is_empty()
    }

    pub fn fits(&self, message: &Outgoing, buffer: usize) -> bool {
        self.is_idle() || self.buffered + message.payload.len() + OVERHEAD <= buffer
    }

    pub fn buffered(&self) -> usize {
        self.buffered
    }

    pub fn send(&mut self, now: Duration, message: &Outgoing) -> Result<(), DownReason> {
        let Outgoing { stream, ppid, ref payload, receipt } = *message;
        let number = LifecycleId::new(self.oldest + self.unacknowledged.len() as u64);
        let fragments = payload.len().div_ceil(self.max_fragment);
        let stands_in = self.is_idle() && self.leaves_at_once(fragments, payload.len());
        if stands_in {
            let first_tsn = self.highest_tsn.wrapping_add(1);
            self.stand_in = Some(StandIn { payload: payload.clone(), first_tsn, ssn: 0 });
        }
        let cost = payload.len() + OVERHEAD;
        self.buffered += cost;
        self.unacknowledged.push_back(Sent { cost, receipt, delivered: false });

        let (count, bytes) = if stands_in { (fragments, &[0][..]) } else { (1, &payload[..]) };
        self.at(now, |socket| {
            (0..count).try_for_each(|index| {
                // Only the first stand-in may take a stream sequence number.
                let options = SendOptions {
                    unordered: index > 0,
                    lifecycle_id: number.filter(|_| index + 1 == count),
                    ..SendOptions::default()
                };
                let message = Message::new(StreamId(stream), PpId(ppid), bytes.to_vec());
                socket.send(message, &options).ok()
            })
        })
    }

    /// With nothing in flight one packet may always go; more must fit both windows.
    fn leaves_at_once(&self, fragments: usize, bytes: usize) -> bool {
        fragments == 1
            || fragments <= MAX_STAND_INS
                && bytes <= self.peer_window as usize
                && self.socket.get_metrics().is_some_and(|metrics| bytes <= metrics.cwnd_bytes)
    }

    /// Takes the value of a SACK chunk, and tells whether the cumulative TSN has advanced.
    pub fn on_sack(&mut self, now: Duration, value: &[u8]) -> Result<bool, DownReason> {
        let mut fields = value;
        let (Some(tsn), Some(window)) = (wire::take_u32(&mut fields), wire::take_u32(&mut fields))
        else {
            return Err(DownReason::ProtocolViolation);
        };
        let in_flight = self.highest_tsn.wrapping_sub(self.acknowledged_tsn);
        if tsn.wrapping_sub(self.acknowledged_tsn) > in_flight || value.len() > MAX_SACK {
            return Ok(false);
        }
        let mut packet = Vec::with_capacity(HEADER + wire::CHUNK_HEADER + value.len());
        packet.extend([0, TAG, 0].into_iter().flat_map(u32::to_be_bytes));
        wire::put_item(&mut packet, u16::from_be_bytes([kind::SACK, 0]), value);
        self.at(now, |socket| {
            socket.handle_input(&packet);
            Some(())
        })?;
        self.peer_window = window;
        Ok(std::mem::replace(&mut self.acknowledged_tsn, tsn) != tsn)
    }

    /// SHUTDOWN acknowledges too, but says nothing of the window.
    pub fn on_shutdown(&mut self, now: Duration, tsn: u32) -> Result<bool, DownReason> {
        self.on_sack(now, [tsn, self.peer_window, 0].map(u32::to_be_bytes).as_flattened())
    }

    pub fn on_timer(&mut self, now: Duration) -> Result<(), DownReason> {
        self.at(now, |_| Some(()))
    }

    pub fn deadline(&self) -> Option<Duration> {
        let timeout = (!self.is_idle()).then(|| self.socket.poll_timeout())?;
        (timeout != SocketTime::infinite_future()).then(|| timeout - SocketTime::zero())
    }

    /// Hands out the chunks that dcsctp wants sent.
    pub fn drain(&mut self, mut emit: impl FnMut(Data<'_>)) {
        while let Some(event) = self.socket.poll_event() {
            match event {
                SocketEvent::SendPacket(packet) => {
                    let chunks = Chunks(&packet[HEADER..]).filter(|c| c.kind == kind::DATA);
                    for data in chunks.filter_map(Data::parse) {
                        if wire::after(data.tsn, self.highest_tsn) {
                            self.highest_tsn = data.tsn;
                        }
                        match &mut self.stand_in {
                            Some(stand_in) => emit(stand_in.replace(data, self.max_fragment)),
                            None => emit(data),
                        }
                    }
                }
                SocketEvent::OnLifecycleMessageDelivered(number) => {
                    let index = number.value().wrapping_sub(self.oldest) as usize;
                    if let Some(sent) = self.unacknowledged.get_mut(index) {
                        sent.delivered = true;
                    }
                }
                _ => {}
            }
        }
    }

    /// Frees the oldest messages as far as the peer has them all, and hands out their receipts.
    pub fn retire(&mut self, mut acknowledge: impl FnMut(u64)) {
        while let Some(&Sent { cost, receipt, delivered: true }) = self.unacknowledged.front() {
            self.unacknowledged.pop_front();
            self.oldest += 1;
            self.buffered -= cost;
            self.stand_in = None;
            receipt.into_iter().for_each(&mut acknowledge);
        }
    }

    fn at(
        &mut self,
        now: Duration,
        call: impl FnOnce(&mut Socket) -> Option<()>,
    ) -> Result<(), DownReason> {
        contain(|| {
            self.socket.advance_time(SocketTime::zero() + now);
            call(&mut self.socket)
        })
    }
}

impl StandIn {
    /// The real fragment if `data` is one of the stand-ins, else `data` itself.
    fn replace<'a>(&'a mut self, data: Data<'a>, max_fragment: usize) -> Data<'a> {
        let index = data.tsn.wrapping_sub(self.first_tsn) as usize;
        let mut fragments = self.payload.chunks(max_fragment);
        let Some(payload) = fragments.nth(index) else { return data };
        let mut flags = data.flags & flag::SACK_NOW;
        if index == 0 {
            flags |= flag::BEGIN;
            self.ssn = data.ssn;
        }
        if fragments.next().is_none() {
            flags |= flag::END;
        }
        Data { flags, ssn: self.ssn, payload, ..data }
    }
}

/// A panic or a refusal in dcsctp ends one association, whose socket is then dropped unread.
fn contain<T>(call: impl FnOnce() -> Option<T>) -> Result<T, DownReason> {
    catch_unwind(AssertUnwindSafe(call)).ok().flatten().ok_or(DownReason::Failed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_dcsctp_is_the_failure_of_one_association() {
        let offer = Offer { tag: 1, window: 1500, outbound_streams: 1, inbound_streams: 1, tsn: 0 };
        let mut sender = Sender::new(&Settings::default(), 1200, &offer, &offer).unwrap();
        assert_eq!(sender.at(Duration::ZERO, |_| panic!("a fault")), Err(DownReason::Failed));
    }
}
