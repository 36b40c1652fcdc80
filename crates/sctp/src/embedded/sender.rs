//! The sending half of an association: decides which DATA chunk goes when
//! (RFC 9260 sections 6.1, 6.3 and 7.2.4).

use std::time::Duration;

use super::congestion::Congestion;
use super::destination::Destination;
use super::outstanding::{Fragment, Outstanding, Progress};
use super::pacer::Mark;
use super::queue::Queue;
use super::wire::{self, DATA_HEADER, Data, MAX_AHEAD, Offer, Sack, flag};
use crate::{Outgoing, Settings};

/// Packets in answer to one SACK or one message.
const MAX_BURST: usize = 4;

pub struct Sender {
    pub queue: Queue,
    outstanding: Outstanding,
    congestion: Congestion,
    /// The payload of a full chunk.
    fragment: usize,
    /// As the peer last advertised it.
    peer_window: usize,
    /// T3-rtx. It runs while anything is outstanding.
    timer: Option<Duration>,
    /// The chunk whose round trip is being measured, and when it left.
    timed: Option<(u32, Duration)>,
    last_sent: Duration,
    /// The TSN whose acknowledgement ends fast recovery.
    recovery_exit: Option<u32>,
    /// One packet of retransmissions goes whatever the congestion window says.
    must_retransmit: bool,
    /// After a time-out only that packet goes, until the peer acknowledges something.
    awaits_acknowledgement: bool,
    /// The peer has had no room for what is outstanding, and has dropped it.
    was_refused: bool,
}

impl Sender {
    pub fn new(path: &Destination, ours: &Offer, theirs: &Offer) -> Self {
        Self {
            queue: Queue::default(),
            outstanding: Outstanding::new(ours.tsn),
            congestion: Congestion::new(path.mtu.pmdcs(), path.is_ipv4()),
            fragment: path.mtu.fragment(),
            peer_window: theirs.window as usize,
            timer: None,
            timed: None,
            last_sent: Duration::ZERO,
            recovery_exit: None,
            must_retransmit: false,
            awaits_acknowledgement: false,
            was_refused: false,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    /// When to call [`Self::on_timeout`].
    pub fn deadline(&self) -> Option<Duration> {
        self.timer
    }

    fn is_window_closed(&self) -> bool {
        self.peer_window < DATA_HEADER + self.fragment
    }

    /// Whether all that is under way is one packet that the peer has said it has no room for.
    fn is_probing_window(&self) -> bool {
        self.is_window_closed() && (self.awaits_acknowledgement || self.outstanding.len() == 1)
    }

    /// [`Self::transmit`] must follow this and each of the `on_` calls.
    pub fn push(&mut self, now: Duration, path: &Destination, message: &Outgoing) {
        if self.is_idle() {
            let idle = now.saturating_sub(self.last_sent).div_duration_f32(path.rto.get());
            self.congestion.resume(path.mtu.pmdcs(), idle as u32);
        }
        self.queue.push(message);
    }

    /// None if the SACK is out of date or acknowledges what was never sent.
    pub fn on_sack(
        &mut self,
        settings: &Settings,
        now: Duration,
        path: &mut Destination,
        sack: &Sack,
    ) -> Option<Progress> {
        let pmdcs = path.mtu.pmdcs();
        let was_full = self.outstanding.flight() >= self.congestion.window();
        let mut progress = self.outstanding.on_cumulative(sack.cumulative)?;
        self.recovery_exit.take_if(|exit| !wire::after(*exit, sack.cumulative));
        if let Some((window, gaps)) = &sack.report {
            self.peer_window = *window as usize;
            let misses_all = self.recovery_exit.is_some() && progress.advanced;
            self.outstanding.on_gaps(gaps, misses_all, &mut progress);
        }

        if let Some((_, at)) = self.timed.take_if(|(tsn, _)| self.outstanding.has_arrived(*tsn)) {
            let round_trip = now.saturating_sub(at);
            path.rto.observe(settings, round_trip);
            progress.queueing = Some(path.rto.excess(round_trip));
        }
        if self.recovery_exit.is_none() {
            self.congestion.on_acknowledged(pmdcs, progress.bytes, was_full);
        }
        if progress.found_loss && self.recovery_exit.is_none() {
            self.congestion.on_fast_retransmit(pmdcs);
            self.recovery_exit = Some(self.outstanding.next_tsn().wrapping_sub(1));
            self.must_retransmit = true;
        }
        if progress.advanced {
            self.timer = (!self.outstanding.is_empty()).then(|| now + path.rto.get());
        }

        let is_taken = progress.advanced || progress.bytes > 0;
        if is_taken {
            self.awaits_acknowledgement = false;
            path.mtu.on_acknowledged();
        }
        if self.is_window_closed() {
            self.was_refused = !is_taken && self.is_probing_window();
        } else if std::mem::take(&mut self.was_refused) && !is_taken {
            // The window has opened, and the probe need not wait for its timer.
            self.outstanding.mark_all_lost();
            self.awaits_acknowledgement = false;
        }
        Some(progress)
    }

    pub fn on_timeout(&mut self, settings: &Settings, now: Duration, path: &mut Destination) {
        path.mtu.on_timeout(now, self.outstanding.flight());
        // A probe of a closed window is dropped by the peer, which is no sign of congestion.
        if !self.is_probing_window() {
            self.congestion.on_timeout(path.mtu.pmdcs());
        }
        self.was_refused = self.is_window_closed();
        path.rto.back_off(settings);
        self.outstanding.mark_all_lost();
        self.recovery_exit = None;
        (self.must_retransmit, self.awaits_acknowledgement) = (true, true);
    }

    /// Hands out the chunks that may go now. `emit` is told whether each begins a packet.
    pub fn transmit(
        &mut self,
        now: Duration,
        path: &Destination,
        mut emit: impl FnMut(Data<'_>, bool) -> Mark,
    ) {
        let pmdcs = path.mtu.pmdcs();
        let is_forced = std::mem::take(&mut self.must_retransmit);
        let burst = if self.awaits_acknowledgement { is_forced.into() } else { MAX_BURST };
        // The peer would delay its SACK for a second packet, which this window does not allow.
        let is_narrow = self.congestion.window().min(self.peer_window) < 2 * pmdcs;
        let (mut packets, mut room, mut from) = (0, 0, self.outstanding.first_tsn());
        while let Some((tsn, fragment)) = self.outstanding.next_lost(from).or_else(|| self.next()) {
            let is_new = tsn == self.outstanding.next_tsn();
            let begins_packet = fragment.size() > room;
            if begins_packet {
                (packets, room) = (packets + 1, pmdcs);
            }
            let is_allowed = self.outstanding.flight() < self.congestion.window()
                || is_forced && packets == 1 && !is_new;
            let data = self.queue.data(tsn, fragment).filter(|_| is_allowed && packets <= burst);
            let Some(mut data) = data else { break };
            if is_narrow || !is_new {
                data.flags |= flag::SACK_NOW;
            }
            let mark = emit(data, begins_packet);

            if tsn == self.outstanding.first_tsn() {
                self.timer = Some(now + path.rto.get());
            }
            if is_new {
                self.queue.on_first_sent(fragment);
                self.timed.get_or_insert((tsn, now));
            } else {
                // Karn's rule: an acknowledgement could be for either copy.
                self.timed.take_if(|(timed, _)| !wire::after(tsn, *timed));
            }
            self.outstanding.on_sent(tsn, fragment, mark);
            (room, from, self.last_sent) = (room - fragment.size(), tsn.wrapping_add(1), now);
        }
    }

    /// The next new chunk, if the peer has room for it. With nothing outstanding it goes in any
    /// case, as a window probe: Linux begins partial delivery only when one arrives.
    fn next(&self) -> Option<(u32, Fragment)> {
        let fragment = self.queue.next_unsent(self.fragment)?;
        let fits = self.outstanding.flight() + fragment.size() <= self.peer_window;
        (self.outstanding.is_empty() || fits && self.outstanding.len() < MAX_AHEAD as usize)
            .then(|| (self.outstanding.next_tsn(), fragment))
    }
}
