//! dcsctp as the sender of an association that has lost a packet or outgrown its first window:
//! queueing, retransmission and congestion control. SACKs go in, and DATA comes out.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use dcsctp::api::handover::{
    HandoverOutgoingStream, HandoverOutstandingData, HandoverSocketState, SocketHandoverState,
};
use dcsctp::api::{
    self, DcSctpSocket, LifecycleId, Message, Options, PpId, SendOptions, Socket, SocketEvent,
    SocketTime, StreamId,
};

use super::wire::{self, Chunks, Data, HEADER, flag, kind};
use crate::{DownReason, Outgoing, Settings};

/// The congestion window that an association starts with, in packets.
pub const INITIAL_WINDOW: usize = 10;
/// Both tags, as far as dcsctp knows. The association checks and writes the real ones.
const TAG: u32 = 1;

/// Where dcsctp takes up.
pub struct Handover<'a> {
    pub max_packet: usize,
    pub rto: Duration,
    /// When the retransmission timer was started.
    pub since: Duration,
    pub acknowledged_tsn: u32,
    pub peer_window: u32,
    /// By stream.
    pub next_ssns: &'a [u16],
    /// In TSN order, each with the number of its message.
    pub in_flight: Vec<(u64, Data<'a>)>,
}

pub enum Output<'a> {
    Chunk(Data<'a>),
    /// The peer has the message with this number.
    Delivered(u64),
}

pub struct Recovery(Socket);

impl Recovery {
    pub fn new(settings: &Settings, from: &Handover<'_>) -> Result<Box<Self>, DownReason> {
        let options = Options {
            mtu: from.max_packet,
            rto_initial: from.rto,
            rto_min: settings.rto_min,
            rto_max: settings.rto_max,
            max_timer_backoff_duration: Some(settings.rto_max),
            max_message_size: settings.max_message,
            max_send_buffer_size: usize::MAX,
            per_stream_send_queue_limit: usize::MAX,
            enable_partial_reliability: false,
            enable_handover_with_outstanding_data: true,
            // The association judges whether the peer lives. dcsctp would count the probes of a
            // closed window as failures, against RFC 9260 section 6.1.
            heartbeat_interval: Duration::ZERO,
            max_retransmissions: None,
            // The checksum is computed outside, in hardware.
            disable_checksum_verification: true,
            zero_checksum_alternate_error_detection_method:
                api::ZERO_CHECKSUM_ALTERNATE_ERROR_DETECTION_METHOD_LOWER_LAYER_DTLS,
            ..Options::default()
        };
        contain(|| {
            let mut socket = Socket::new("", &options);
            socket.advance_time(SocketTime::zero() + from.since);
            socket.restore_from_state(&from.state(options.default_stream_priority)).ok()?;
            Some(Box::new(Self(socket)))
        })
    }

    pub fn send(
        &mut self,
        now: Duration,
        message: &Outgoing,
        number: u64,
    ) -> Result<(), DownReason> {
        let options = SendOptions { lifecycle_id: LifecycleId::new(number), ..Default::default() };
        let Outgoing { stream, ppid, ref payload, .. } = *message;
        let message = Message::new(StreamId(stream), PpId(ppid), payload.to_vec());
        self.at(now, |socket| socket.send(message, &options).ok())
    }

    /// Takes the value of a SACK chunk.
    pub fn on_sack(&mut self, now: Duration, value: &[u8]) -> Result<(), DownReason> {
        let mut packet = [0, TAG, 0].map(u32::to_be_bytes).concat();
        wire::put_item(&mut packet, u16::from_be_bytes([kind::SACK, 0]), value);
        self.at(now, |socket| {
            socket.handle_input(&packet);
            Some(())
        })
    }

    pub fn on_timer(&mut self, now: Duration) -> Result<(), DownReason> {
        self.at(now, |_| Some(()))
    }

    pub fn deadline(&self) -> Option<Duration> {
        let timeout = self.0.poll_timeout();
        (timeout != SocketTime::infinite_future()).then(|| timeout - SocketTime::zero())
    }

    pub fn drain(&mut self, mut take: impl FnMut(Output<'_>)) {
        while let Some(event) = self.0.poll_event() {
            match event {
                SocketEvent::SendPacket(packet) => Chunks(&packet[HEADER..])
                    .filter(|chunk| chunk.kind == kind::DATA)
                    .filter_map(Data::parse)
                    .for_each(|data| take(Output::Chunk(data))),
                SocketEvent::OnLifecycleMessageDelivered(id) => take(Output::Delivered(id.value())),
                _ => {}
            }
        }
    }

    fn at(
        &mut self,
        now: Duration,
        call: impl FnOnce(&mut Socket) -> Option<()>,
    ) -> Result<(), DownReason> {
        contain(|| {
            self.0.advance_time(SocketTime::zero() + now);
            call(&mut self.0)
        })
    }
}

impl Handover<'_> {
    fn state(&self, priority: u16) -> SocketHandoverState {
        let mut state = SocketHandoverState {
            socket_state: HandoverSocketState::Connected,
            my_verification_tag: TAG,
            peer_verification_tag: TAG,
            ..Default::default()
        };
        state.capabilities.zero_checksum = true;
        let tx = &mut state.tx;
        tx.last_cumulative_tsn_ack = self.acknowledged_tsn;
        tx.next_tsn = self.acknowledged_tsn.wrapping_add(self.in_flight.len() as u32 + 1);
        tx.cwnd = (INITIAL_WINDOW * self.max_packet) as u32;
        (tx.rwnd, tx.ssthresh) = (self.peer_window, u32::MAX);
        tx.streams.extend((0..=u16::MAX).zip(self.next_ssns).map(|(id, &next_ssn)| {
            HandoverOutgoingStream { id, next_ssn, priority, ..Default::default() }
        }));
        tx.outstanding_data.extend(self.in_flight.iter().map(|(number, data)| {
            let is_end = data.flags & flag::END != 0;
            HandoverOutstandingData {
                stream_id: data.stream,
                ssn: data.ssn,
                ppid: data.ppid,
                payload: data.payload.to_vec(),
                is_beginning: data.flags & flag::BEGIN != 0,
                is_end,
                lifecycle_id: if is_end { *number } else { 0 },
                max_retransmissions: u16::MAX,
                ..Default::default()
            }
        }));
        state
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
        let mut recovery = Recovery(Socket::new("", &Options::default()));
        assert_eq!(recovery.at(Duration::ZERO, |_| panic!("a fault")), Err(DownReason::Failed));
    }
}
