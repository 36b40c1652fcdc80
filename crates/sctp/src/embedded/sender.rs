//! The sending half of an association.
//!
//! While all that is in flight fits the window of slow start and nothing is lost, there is
//! nothing to decide, and messages go straight out. Otherwise dcsctp takes over ([`Recovery`]) until
//! the association has come to rest. That keeps its memory, and its habit of formatting every
//! packet as hex, out of a fan-out.

use std::collections::VecDeque;
use std::time::Duration;

use super::recovery::{Handover, INITIAL_WINDOW, Output, Recovery};
use super::wire::{self, DATA_HEADER, Data, HEADER, Offer, flag};
use crate::{DownReason, Outgoing, Settings};

/// Far more gap reports than any window of ours can cause.
const MAX_SACK: usize = 4096;
/// What a message costs beyond its bytes, so that tiny ones fill the buffer too.
const OVERHEAD: usize = 64;
/// Where our own slow start ends.
const LARGEST_WINDOW: usize = 64 << 10;

pub struct Sender {
    recovery: Option<Box<Recovery>>,
    max_packet: usize,
    unacknowledged: VecDeque<Sent>,
    /// The newest message is to go straight out, and has not been drained.
    fresh: bool,
    /// The number of the oldest unacknowledged message, counted from 1.
    oldest: u64,
    buffered: usize,
    /// By stream, as far as streams have been used.
    next_ssns: Vec<u16>,
    highest_tsn: u32,
    acknowledged_tsn: u32,
    peer_window: u32,
    /// For messages that go straight out.
    congestion_window: usize,
    /// When sending began or the peer last acknowledged something new.
    progress: Duration,
    round_trip: RoundTrip,
}

struct Sent {
    message: Outgoing,
    at: Duration,
    /// Holds only for a message that went straight out.
    first_tsn: u32,
    ssn: u16,
    delivered: bool,
}

impl Sender {
    pub fn new(settings: &Settings, max_packet: usize, ours: &Offer, theirs: &Offer) -> Self {
        Self {
            recovery: None,
            max_packet,
            unacknowledged: VecDeque::with_capacity(1),
            fresh: false,
            oldest: 1,
            buffered: 0,
            next_ssns: Vec::new(),
            highest_tsn: ours.tsn.wrapping_sub(1),
            acknowledged_tsn: ours.tsn.wrapping_sub(1),
            peer_window: theirs.window,
            congestion_window: INITIAL_WINDOW * max_packet,
            progress: Duration::ZERO,
            round_trip: RoundTrip { estimate: None, rto: settings.rto_initial },
        }
    }

    pub fn is_idle(&self) -> bool {
        self.unacknowledged.is_empty()
    }

    /// A run of messages with receipts is acknowledged promptly, so it can wait for the window to
    /// open and need not go through dcsctp.
    pub fn fits(&self, message: &Outgoing, buffer: usize) -> bool {
        let is_in_run =
            || self.unacknowledged.back().is_some_and(|last| last.message.receipt.is_some());
        let can_wait =
            self.recovery.is_none() && cost(message) <= self.congestion_window && is_in_run();
        let room = if can_wait { buffer.min(self.congestion_window) } else { buffer };
        self.is_idle() || self.buffered + cost(message) <= room
    }

    pub fn buffered(&self) -> usize {
        self.buffered
    }

    /// [`Self::drain`] must follow.
    pub fn send(
        &mut self,
        settings: &Settings,
        now: Duration,
        message: &Outgoing,
    ) -> Result<(), DownReason> {
        if self.is_idle() {
            self.rest(settings, now);
            if self.recovery.is_some() || now >= self.progress + self.round_trip.rto {
                self.congestion_window = INITIAL_WINDOW * self.max_packet;
            }
            self.progress = now;
        }
        let window = self.congestion_window.min(self.peer_window as usize);
        self.buffered += cost(message);
        self.fresh = self.recovery.is_none() && self.buffered <= window;
        if !self.fresh {
            let number = self.oldest + self.unacknowledged.len() as u64;
            self.recover(settings)?.send(now, message, number)?;
        }
        let stream = usize::from(message.stream);
        self.next_ssns.resize(self.next_ssns.len().max(stream + 1), 0);
        let (first_tsn, ssn) = (self.highest_tsn.wrapping_add(1), self.next_ssns[stream]);
        self.next_ssns[stream] = ssn.wrapping_add(1);
        let message = message.clone();
        self.unacknowledged.push_back(Sent { message, at: now, first_tsn, ssn, delivered: false });
        Ok(())
    }

    /// Takes the value of a SACK chunk, and tells whether the cumulative TSN has advanced.
    pub fn on_sack(
        &mut self,
        settings: &Settings,
        now: Duration,
        value: &[u8],
    ) -> Result<bool, DownReason> {
        let mut fields = value;
        let [Some(tsn), Some(window), Some(counts)] = [(); 3].map(|()| wire::take_u32(&mut fields))
        else {
            return Err(DownReason::ProtocolViolation);
        };
        let in_flight = self.highest_tsn.wrapping_sub(self.acknowledged_tsn);
        if tsn.wrapping_sub(self.acknowledged_tsn) > in_flight || value.len() > MAX_SACK {
            return Ok(false);
        }
        let has_gaps = counts >> 16 != 0 && tsn != self.highest_tsn;
        if has_gaps || self.recovery.is_some() {
            self.recover(settings)?.on_sack(now, value)?;
        } else {
            let mut newest = None;
            for sent in &mut self.unacknowledged {
                if wire::after(sent.last_tsn(self.max_packet), tsn) {
                    break;
                }
                (sent.delivered, newest) = (true, Some(sent.at));
            }
            if let Some(sent_at) = newest {
                self.round_trip.observe(settings, now.saturating_sub(sent_at));
                // RFC 9260 7.2.1: a packet more for each SACK, while the window is in use.
                if self.buffered > self.congestion_window / 2
                    && self.congestion_window < LARGEST_WINDOW
                {
                    self.congestion_window += self.max_packet;
                }
            }
        }
        self.peer_window = window;
        let advanced = std::mem::replace(&mut self.acknowledged_tsn, tsn) != tsn;
        if advanced {
            self.progress = now;
        }
        Ok(advanced)
    }

    /// SHUTDOWN acknowledges too, but says nothing of the window.
    pub fn on_shutdown(
        &mut self,
        settings: &Settings,
        now: Duration,
        tsn: u32,
    ) -> Result<bool, DownReason> {
        self.on_sack(settings, now, [tsn, self.peer_window, 0].map(u32::to_be_bytes).as_flattened())
    }

    /// When to retransmit.
    pub fn deadline(&self) -> Option<Duration> {
        match &self.recovery {
            _ if self.is_idle() => None,
            Some(recovery) => recovery.deadline(),
            None => Some(self.progress + self.round_trip.rto),
        }
    }

    pub fn retransmit(&mut self, settings: &Settings, now: Duration) -> Result<(), DownReason> {
        self.recover(settings)?.on_timer(now)
    }

    /// Lets dcsctp go once what it has learnt of the path is out of date.
    pub fn rest(&mut self, settings: &Settings, now: Duration) {
        if self.is_idle()
            && now >= self.progress + settings.rto_max
            && self.recovery.take().is_some()
        {
            self.unacknowledged.shrink_to(1);
        }
    }

    fn recover(&mut self, settings: &Settings) -> Result<&mut Recovery, DownReason> {
        let recovery = match self.recovery.take() {
            Some(recovery) => recovery,
            None => {
                let chunks =
                    (self.oldest..).zip(&self.unacknowledged).flat_map(|(number, sent)| {
                        sent.chunks(self.max_packet).map(move |data| (number, data))
                    });
                let handover = Handover {
                    max_packet: self.max_packet,
                    rto: self.round_trip.rto,
                    since: self.progress,
                    acknowledged_tsn: self.acknowledged_tsn,
                    peer_window: self.peer_window,
                    next_ssns: &self.next_ssns,
                    in_flight: chunks
                        .filter(|(_, data)| wire::after(data.tsn, self.acknowledged_tsn))
                        .collect(),
                };
                Recovery::new(settings, &handover)?
            }
        };
        Ok(self.recovery.insert(recovery))
    }

    /// Hands out the chunks that are to be sent now.
    pub fn drain(&mut self, mut emit: impl FnMut(Data<'_>)) {
        let mut emit = |data: Data<'_>| {
            if wire::after(data.tsn, self.highest_tsn) {
                self.highest_tsn = data.tsn;
            }
            emit(data);
        };
        if let Some(recovery) = &mut self.recovery {
            recovery.drain(|output| match output {
                Output::Chunk(data) => emit(data),
                Output::Delivered(number) => {
                    let index = number.wrapping_sub(self.oldest) as usize;
                    if let Some(sent) = self.unacknowledged.get_mut(index) {
                        sent.delivered = true;
                    }
                }
            });
        } else if std::mem::take(&mut self.fresh)
            && let Some(sent) = self.unacknowledged.back()
        {
            sent.chunks(self.max_packet).for_each(emit);
        }
    }

    /// Frees the oldest messages as far as the peer has them all, and hands out their receipts.
    pub fn retire(&mut self, mut acknowledge: impl FnMut(u64)) {
        while let Some(Sent { message, delivered: true, .. }) = self.unacknowledged.front() {
            self.oldest += 1;
            self.buffered -= cost(message);
            message.receipt.into_iter().for_each(&mut acknowledge);
            self.unacknowledged.pop_front();
        }
    }
}

fn cost(message: &Outgoing) -> usize {
    message.payload.len() + OVERHEAD
}

impl Sent {
    fn fragments(&self, max_packet: usize) -> std::slice::Chunks<'_, u8> {
        self.message.payload.chunks(max_packet - HEADER - DATA_HEADER)
    }

    fn last_tsn(&self, max_packet: usize) -> u32 {
        self.first_tsn.wrapping_add(self.fragments(max_packet).len() as u32 - 1)
    }

    fn chunks(&self, max_packet: usize) -> impl Iterator<Item = Data<'_>> {
        let Outgoing { stream, ppid, .. } = self.message;
        let last_tsn = self.last_tsn(max_packet);
        (0..).zip(self.fragments(max_packet)).map(move |(index, payload)| {
            let tsn = self.first_tsn.wrapping_add(index);
            let begin = if index == 0 { flag::BEGIN } else { 0 };
            let end = if tsn == last_tsn { flag::END } else { 0 };
            Data { flags: begin | end, tsn, stream, ssn: self.ssn, ppid, payload }
        })
    }
}

/// The retransmission time-out of RFC 9260 section 6.3.1.
struct RoundTrip {
    /// The smoothed time and its variation, in microseconds.
    estimate: Option<(u64, u64)>,
    rto: Duration,
}

impl RoundTrip {
    fn observe(&mut self, settings: &Settings, measured: Duration) {
        let measured = measured.as_micros() as u64;
        let (smoothed, variation) =
            self.estimate.map_or((measured, measured / 2), |(time, variation)| {
                ((7 * time + measured) / 8, (3 * variation + time.abs_diff(measured)) / 4)
            });
        self.estimate = Some((smoothed, variation));
        self.rto = Duration::from_micros(smoothed + 4 * variation)
            .clamp(settings.rto_min, settings.rto_max);
    }
}
