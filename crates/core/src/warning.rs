//! The warnings that are live or have just ended.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::WarningId;
use serde::{Deserialize, Serialize};

use crate::Moment;
use crate::ledger::Ledger;
use crate::order::{Action, Order, Scope, Write};
use crate::schedule::Schedule;
use crate::view::Progress;

/// How many ended warnings we can tell from ones that we never saw.
const MAX_ENDED: usize = 16_384;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Warnings {
    pub known: BTreeMap<WarningId, Warning>,
    pub ledger: Ledger,
    ended: VecDeque<WarningId>,
    /// The last order that this reflects.
    pub applied: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Warning {
    pub cbc: Arc<str>,
    pub received: Moment,
    pub template: Bytes,
    has_text: bool,
    /// The last order that may have changed it.
    pub last_order: u64,
    /// When a Stop for it last came, if after the last write.
    pub stopped: Option<Moment>,
    /// Since when no broadcast is wanted of any known eNB. The sweep finds out.
    pub finished: Option<Moment>,
    /// The TAIs that it was routed by.
    pub through: Scope,
    pub curve: Vec<Progress>,
}

impl Warnings {
    pub fn has_ended(&self, id: WarningId) -> bool {
        self.ended.contains(&id)
    }

    pub fn forget(&mut self, id: WarningId) {
        self.known.remove(&id);
        self.ledger.revoke(id);
        self.ended.retain(|ended| *ended != id);
        if self.ended.len() == MAX_ENDED {
            self.ended.pop_front();
        }
        self.ended.push_back(id);
    }

    /// Returns whether the ledger had to give up grants to stay within its bound.
    pub fn note(&mut self, order: &Order) -> bool {
        self.applied = order.number;
        let id = order.id();
        let ends_others = match &order.action {
            Action::Write(write) => {
                self.known
                    .entry(id)
                    .or_insert_with(|| Warning::new(order, write))
                    .write(order, write);
                write.replaces
            }
            Action::Kill { all } => {
                self.known.get_mut(&id).into_iter().for_each(|warning| warning.cut(order));
                *all
            }
            Action::Query => false,
        };
        if ends_others {
            let others = self.known.iter_mut().filter(|(other, _)| **other != id);
            others.for_each(|(_, other)| other.cut(order));
        }
        self.ledger.note(order)
    }
}

impl Warning {
    fn new(order: &Order, write: &Write) -> Self {
        Self {
            cbc: order.cbc.clone(),
            received: order.at,
            template: write.template.clone(),
            has_text: write.schedule != Schedule::Primary,
            last_order: order.number,
            stopped: None,
            finished: None,
            through: Scope::of(None, Some(&[])),
            curve: Vec::new(),
        }
    }

    fn write(&mut self, order: &Order, write: &Write) {
        let was_over = self.finished.take().is_some() || self.stopped.is_some();
        self.last_order = order.number;
        if order.is_recovery {
            return;
        }
        self.stopped = None;
        if was_over && !matches!(order.scope, Scope::Enb(_)) {
            (self.cbc, self.received) = (order.cbc.clone(), order.at);
            self.curve.clear();
        }
        // The text of an ETWS warning may follow its primary notification.
        if was_over || !self.has_text {
            (self.template, self.has_text) =
                (write.template.clone(), write.schedule != Schedule::Primary);
        }
        if let (Scope::TrackingAreas(old), Scope::TrackingAreas(new)) =
            (&self.through, &order.scope)
            && !self.through.covers(&order.scope)
        {
            self.through = Scope::of(None, Some(&[&old[..], new].concat()));
        }
    }

    fn cut(&mut self, order: &Order) {
        if self.finished.is_none() && !order.is_recovery {
            self.last_order = order.number;
            if matches!(order.action, Action::Kill { .. }) {
                self.stopped = Some(order.at);
            }
        }
    }

    /// When it ended, given until when broadcasts were wanted.
    pub fn end_by(&self, wanted_until: Moment) -> Moment {
        wanted_until.max(self.stopped.unwrap_or(self.received))
    }

    /// Counts confirmations into a curve whose points thin out with time.
    pub fn confirmed(&mut self, now: Moment, enbs: u32, cells: u32) {
        let micros = now.since(self.received).as_micros() as u64;
        let last = self.curve.last().copied().unwrap_or_default();
        if let [.., before, _] = self.curve[..]
            && micros < before.micros + before.micros / 16 + 500
        {
            self.curve.pop();
        }
        let (enbs, cells) = (last.enbs.saturating_add(enbs), last.cells.saturating_add(cells));
        self.curve.push(Progress { micros, enbs, cells });
    }
}
