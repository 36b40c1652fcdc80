//! What goes to the CBCs. A response waits for its request to be on disk, and every indication
//! keeps its place behind the responses before it.

use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use super::{Mme, Output, Timer};
use crate::cbc::Held;
use crate::{Association, Concern, Moment};

/// The longest that a response waits for the disk.
const COMMIT_WAIT: Duration = Duration::from_millis(100);
const OUTBOX_TICK: Duration = Duration::from_millis(250);

pub(super) enum Gated {
    Response { order: u64, received: Moment, association: Association, pdu: Option<Bytes> },
    Indication(Held),
}

/// What the outbox must know of an indication.
#[derive(Clone, Copy)]
pub(super) enum Label {
    /// With the association of its request.
    Result(Option<Association>),
    /// A PWS Restart or Failure Indication.
    Event,
}

impl Mme {
    /// An association has come up from an address of the CBC called `name`.
    pub fn cbc_up(&mut self, now: Moment, association: Association, name: &str, peer: SocketAddr) {
        let Some(place) = self.cbc_named(name) else { return };
        let cbc = &mut self.cbcs[place];
        cbc.associations.push(association);
        cbc.outbox.take_back_stale(now);
        let text = format!(
            "CBC {name} is connected from {peer}; {} indications wait for it",
            cbc.outbox.len()
        );
        cbc.send(&mut self.outputs);
        self.notice(Concern::CbcUp, text);
    }

    pub fn cbc_down(&mut self, now: Moment, association: Association, reason: &dyn Display) {
        let Some(place) = self.cbc_on(association) else { return };
        let cbc = &mut self.cbcs[place];
        cbc.associations.retain(|other| *other != association);
        cbc.outbox.take_back(association);
        let text = format!("an association of CBC {} has ended: {reason}", cbc.settings.name);
        self.notice(Concern::CbcDown, text);
        self.serve_outbox(now, place);
    }

    pub fn acknowledged(&mut self, association: Association, receipt: u64) {
        let Some(place) = self.cbc_on(association) else { return };
        let cbc = &mut self.cbcs[place];
        cbc.outbox.acknowledge(association, receipt, &mut self.outputs);
        cbc.send(&mut self.outputs);
    }

    /// The requests up to this number are on disk, or will not get there.
    pub fn committed(&mut self, now: Moment, request: u64) {
        self.committed = self.committed.max(request);
        self.open_gate(now);
    }

    /// Whether a connected CBC has yet to acknowledge something.
    pub fn is_delivering(&self) -> bool {
        self.cbcs.iter().any(|cbc| !cbc.associations.is_empty() && cbc.outbox.len() > 0)
    }

    pub(super) fn cbc_on(&self, association: Association) -> Option<usize> {
        self.cbcs.iter().position(|cbc| cbc.associations.contains(&association))
    }

    pub(super) fn indicate(&mut self, now: Moment, cbc: Arc<str>, pdu: Bytes, label: Label) {
        let (is_result, association) = match label {
            Label::Result(association) => (true, association),
            Label::Event => (false, None),
        };
        let number = self.next_indication;
        self.next_indication += 1;
        let held = Held { number, cbc, at: now, is_result, pdu, association };
        self.gate.push_back(Gated::Indication(held));
        self.open_gate(now);
    }

    pub(super) fn gate_opens(&self) -> Moment {
        match self.gate.front() {
            Some(Gated::Response { order, received, .. }) if *order > self.committed => {
                *received + COMMIT_WAIT
            }
            Some(_) => Moment::default(),
            None => Moment::NEVER,
        }
    }

    pub(super) fn open_gate(&mut self, now: Moment) {
        while self.gate_opens() <= now {
            match self.gate.pop_front() {
                Some(Gated::Response { order, received, association, pdu }) => {
                    self.outputs.extend(pdu.map(|pdu| Output::Send {
                        association,
                        pdu,
                        receipt: None,
                    }));
                    self.outputs.push_back(Output::Responded(now.since(received)));
                    if order > self.committed {
                        let text = format!(
                            "request {order} is answered before it is on disk, which is slow"
                        );
                        self.notice(Concern::SlowCommit, text);
                    }
                }
                Some(Gated::Indication(held)) => {
                    if let Some(place) = self.cbc_named(&held.cbc) {
                        self.cbcs[place].outbox.push(held);
                        self.serve_outbox(now, place);
                    }
                }
                None => return,
            }
        }
    }

    pub(super) fn tend_outboxes(&mut self, now: Moment) {
        self.outbox_timer_is_set = false;
        for place in 0..self.cbcs.len() {
            self.serve_outbox(now, place);
            self.cbcs[place].outbox.save(now, false, &mut self.outputs);
        }
    }

    fn serve_outbox(&mut self, now: Moment, place: usize) {
        let (cbc, settings) = (&mut self.cbcs[place], &self.settings);
        // `hold` is for a CBC that is away. One that is there gets its turn, however short that is.
        let hold = if cbc.associations.is_empty() {
            settings.hold
        } else {
            settings.hold.max(settings.deadline)
        };
        let dropped = cbc.outbox.trim(now, hold, settings.hold_bytes, &mut self.outputs);
        cbc.send(&mut self.outputs);
        if cbc.associations.is_empty() {
            cbc.outbox.save(now, true, &mut self.outputs);
        }
        if cbc.outbox.len() > 0 && !std::mem::replace(&mut self.outbox_timer_is_set, true) {
            self.timers.insert((now + OUTBOX_TICK, Timer::Outboxes));
        }
        if dropped > 0 {
            let name = &cbc.settings.name;
            let text = format!(
                "{dropped} indications for CBC {name} are dropped (recovery.hold, limits.hold_bytes)"
            );
            self.notice(Concern::IndicationsDropped, text);
        }
    }
}
