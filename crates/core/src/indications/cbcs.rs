//! What goes to the CBCs. A response waits for its request to be on disk, and every indication
//! keeps its place behind the responses before it.

use std::collections::VecDeque;
use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use crate::change::{Change, Held, Table};
use crate::ids::Association;
use crate::indications::outbox::Outbox;
use crate::notice::Concern;
use crate::output::{Output, Outputs};
use crate::settings::Settings;
use crate::time::Moment;

/// The longest that a response waits for the disk.
const COMMIT_WAIT: Duration = Duration::from_millis(100);
/// Most indications are acknowledged within this time, and are never written to disk.
const SAVE_AFTER: Duration = Duration::from_millis(250);

pub(crate) enum Queued {
    Response { request: u64, received: Moment, association: Association, pdu: Option<Bytes> },
    Indication(Held),
}

#[derive(Default)]
pub(crate) struct Cbcs {
    outboxes: Vec<Outbox>,
    queue: VecDeque<Queued>,
    /// The last request that is on disk, and the last indication's number.
    committed: u64,
    numbered: u64,
    /// When to look for indications to save or drop.
    next_look: Option<Moment>,
}

impl Cbcs {
    /// CBCs keep their associations and indications by name.
    pub fn reconfigure(&mut self, now: Moment, settings: &Settings, out: &mut Outputs) {
        let mut old = std::mem::take(&mut self.outboxes);
        for cbc in settings.cbcs.iter().cloned().map(Arc::new) {
            let kept = old.extract_if(.., |outbox| outbox.cbc.name == cbc.name).next();
            let mut outbox = kept.unwrap_or_else(|| Outbox::new(cbc.clone()));
            outbox.cbc = cbc;
            self.outboxes.push(outbox);
        }
        for mut gone in old {
            gone.associations.clone().into_iter().for_each(|it| gone.take_back(it));
            let count = gone.trim(now, Duration::ZERO, 0, out);
            tell_of_dropped(count, &gone, ": it is no longer listed", out);
        }
    }

    pub fn restore(&mut self, held: Held, out: &mut Outputs) {
        (self.numbered, self.next_look) = (held.number, Some(Moment(0)));
        let Some(outbox) = self.named(&held.cbc) else {
            return out.delete(Table::Held, held.number);
        };
        outbox.saved = held.number;
        outbox.push(held);
    }

    /// Puts the indications of earlier runs before those that wait. All get new numbers.
    pub fn merge(&mut self, earlier: Vec<Held>) {
        self.numbered = earlier.iter().map(|held| held.number).fold(self.numbered, u64::max);
        let waiting = Vec::from_iter(self.outboxes.iter_mut().flat_map(Outbox::take_waiting));
        earlier.into_iter().chain(waiting).for_each(|held| self.push(Queued::Indication(held)));
    }

    pub fn outboxes(&self) -> &[Outbox] {
        &self.outboxes
    }

    fn named(&mut self, name: &str) -> Option<&mut Outbox> {
        self.outboxes.iter_mut().find(|outbox| *outbox.cbc.name == *name)
    }

    pub fn on(&mut self, association: Association) -> Option<&mut Outbox> {
        self.outboxes.iter_mut().find(|outbox| outbox.associations.contains(&association))
    }

    pub fn up(
        &mut self,
        now: Moment,
        id: Association,
        name: &str,
        peer: SocketAddr,
        out: &mut Outputs,
    ) {
        let Some(outbox) = self.named(name) else { return };
        outbox.connect(now, id);
        let text = format!(
            "CBC {name} is connected from {peer}; {} indications wait for it",
            outbox.len()
        );
        out.notice(Concern::CbcUp, text);
        outbox.send(out);
    }

    pub fn down(&mut self, id: Association, reason: &dyn Display, out: &mut Outputs) {
        let Some(outbox) = self.on(id) else { return };
        outbox.associations.retain(|other| *other != id);
        outbox.take_back(id);
        let name = &outbox.cbc.name;
        out.notice(Concern::CbcDown, format!("an association of CBC {name} has ended: {reason}"));
        self.next_look = Some(Moment(0));
    }

    pub fn push(&mut self, mut queued: Queued) {
        if let Queued::Indication(held) = &mut queued {
            self.numbered += 1;
            held.number = self.numbered;
        }
        self.queue.push_back(queued);
    }

    pub fn commit(&mut self, request: u64) {
        self.committed = self.committed.max(request);
    }

    fn next_release(&self) -> Moment {
        self.queue.front().map_or(Moment::NEVER, |first| match first {
            Queued::Response { request, received, .. } if *request > self.committed => {
                *received + COMMIT_WAIT
            }
            _ => Moment(0),
        })
    }

    pub fn next_timer(&self) -> Moment {
        self.next_release().min(self.next_look.unwrap_or(Moment::NEVER))
    }

    /// Sends what may go, and saves or drops what has waited.
    pub fn advance(&mut self, now: Moment, settings: &Settings, out: &mut Outputs) {
        let mut is_due = self.next_look.take_if(|at| *at <= now).is_some();
        while self.next_release() <= now
            && let Some(queued) = self.queue.pop_front()
        {
            match queued {
                Queued::Response { request, received, association, pdu } => {
                    out.reply(association, pdu);
                    out.push(Output::Responded(now.since(received)));
                    if request > self.committed {
                        let why = "is answered before it is on disk, which is slow";
                        out.notice(Concern::SlowCommit, format!("request {request} {why}"));
                    }
                }
                Queued::Indication(held) => {
                    let Some(outbox) = self.named(&held.cbc) else { continue };
                    outbox.push(held);
                    outbox.send(out);
                    is_due = true;
                }
            }
        }
        for outbox in self.outboxes.iter_mut().filter(|_| is_due) {
            // `hold` is for a CBC that is away. One that is there gets its turn in any case.
            let (least, wait) = match outbox.associations[..] {
                [] => (Duration::ZERO, Duration::ZERO),
                _ => (settings.deadline, SAVE_AFTER),
            };
            let count = outbox.trim(now, settings.hold.max(least), settings.hold_bytes, out);
            tell_of_dropped(count, outbox, " (recovery.hold, limits.hold_bytes)", out);
            outbox.send(out);
            if wait.is_zero() || self.next_look.is_none() {
                outbox.save(now, wait, out);
            }
        }
        if is_due && self.outboxes.iter().any(|outbox| outbox.len() > 0) {
            self.next_look.get_or_insert(now + SAVE_AFTER);
        }
    }

    /// `is_anew` if the store may have lost some changes.
    pub fn save(&mut self, now: Moment, is_anew: bool, out: &mut Outputs) {
        out.changes.extend(is_anew.then_some(Change::Delete(Table::Held, 0..=self.numbered)));
        for outbox in &mut self.outboxes {
            outbox.saved = if is_anew { 0 } else { outbox.saved };
            outbox.save(now, Duration::ZERO, out);
        }
    }
}

fn tell_of_dropped(count: u64, outbox: &Outbox, why: &str, out: &mut Outputs) {
    if count > 0 {
        let text = format!("{count} indications for CBC {} are dropped{why}", outbox.cbc.name);
        out.notice(Concern::IndicationsDropped, text);
    }
}
