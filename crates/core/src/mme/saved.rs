//! The state that outlives a restart. Each eNB has a row and the warnings share one. Every order
//! goes into a journal before it is answered, and is applied again to rows that are older.

use std::sync::Arc;

use pwsgw_proto::{GlobalEnbId, WarningArea};
use serde::de::DeserializeOwned;

use super::Mme;
use crate::area::Area;
use crate::cbc::Held;
use crate::enb::Enb;
use crate::order::Order;
use crate::record::Shelf;
use crate::registry::EnbIndex;
use crate::{Moment, Settings};

/// The row of a larger eNB waits for the sweep, or each of its messages would rewrite it.
const LARGEST_SAVED_AT_ONCE: usize = 512;

/// What the store holds of an earlier run.
#[derive(Clone, Debug, Default)]
pub struct Restored {
    /// By shelf, then by key.
    pub rows: Vec<(Shelf, u64, Vec<u8>)>,
    /// The number of the last request in the trace.
    pub last_request: u64,
    /// Why the rows may be incomplete, if that run did not end cleanly.
    pub doubt: Option<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("row {key} of the saved {shelf:?} cannot be read")]
pub struct RestoreError {
    shelf: Shelf,
    key: u64,
}

pub(super) fn key_of(enb: GlobalEnbId) -> u64 {
    let [a, b, c] = enb.plmn.0;
    u64::from_be_bytes([0, a, b, c, 0, 0, 0, 0]) | (enb.kind as u64) << 28 | u64::from(enb.id)
}

fn read<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}

impl Mme {
    pub(super) fn save_enb(&mut self, now: Moment, index: EnbIndex) {
        self.sweeper.changed(now);
        let enb = &mut self.registry[index];
        enb.unsaved = true;
        if enb.size() <= LARGEST_SAVED_AT_ONCE {
            self.store_enb(index);
        }
    }

    pub(super) fn store_enb(&mut self, index: EnbIndex) {
        let enb = &mut self.registry[index];
        (enb.applied, enb.unsaved) = (self.next_order - 1, false);
        let record = Shelf::Enbs.put(key_of(enb.id), enb);
        self.record(record);
    }

    /// Writes all state again, after the store has lost some.
    pub fn save_again(&mut self, now: Moment) {
        let areas = self
            .long_areas
            .iter()
            .filter_map(|(key, area)| Some(Shelf::Areas.put(*key, area.list()?)));
        areas.collect::<Vec<_>>().into_iter().for_each(|record| self.record(record));
        self.registry.all().into_iter().for_each(|index| self.registry[index].unsaved = true);
        self.record(crate::record::Record::Delete {
            shelf: Shelf::Held,
            keys: 0..=self.next_indication,
        });
        self.cbcs.iter_mut().for_each(|cbc| cbc.outbox.forget_saved());
        self.sweeper.changed(now);
    }

    /// An MME that carries on from saved state, with no association up.
    pub fn restore(
        settings: Arc<Settings>,
        now: Moment,
        saved: &Restored,
    ) -> Result<Self, RestoreError> {
        let mut mme = Self::new(settings);
        mme.next_order = saved.last_request + 1;
        for (shelf, key, bytes) in &saved.rows {
            mme.load(*shelf, *key, bytes).ok_or(RestoreError { shelf: *shelf, key: *key })?;
        }
        mme.committed = mme.next_order - 1;
        for index in mme.registry.all() {
            let enb = &mut mme.registry[index];
            enb.give_up_waiting();
            if std::mem::take(&mut enb.connected) {
                (enb.since, enb.left, enb.unsaved) = (now, Some(now), true);
            }
            // One that is saved as away may have come back unrecorded.
            if saved.doubt.is_some() {
                (enb.crashed_under, enb.unsaved) = (Some(now), true);
            }
            mme.watch_absence(index);
            mme.planned(index, None).into_iter().for_each(|id| mme.resume_reports(now, index, id));
        }
        if let Some(why) = &saved.doubt {
            mme.distrust_records(now, why);
        }
        mme.tend_outboxes(now);
        // What a crash has taught us must not be lost to a clean shutdown or another crash.
        mme.save(now);
        Ok(mme)
    }

    fn load(&mut self, shelf: Shelf, key: u64, bytes: &[u8]) -> Option<()> {
        match shelf {
            Shelf::Areas => {
                self.long_areas
                    .insert(key, Area::new(Some(read::<WarningArea>(bytes)?), Some(key)));
                self.next_order = self.next_order.max(key + 1);
            }
            Shelf::Warnings => {
                self.warnings = read(bytes)?;
                self.next_order = self.next_order.max(self.warnings.applied + 1);
                self.warnings
                    .ledger
                    .areas_mut()
                    .all(|area| area.relink(&self.long_areas))
                    .then_some(())?;
            }
            Shelf::Enbs => {
                let mut enb: Enb = read(bytes)?;
                self.next_order = self.next_order.max(enb.applied + 1);
                enb.areas_mut().all(|area| area.relink(&self.long_areas)).then_some(())?;
                self.registry.insert(enb);
            }
            Shelf::Journal => {
                let mut order: Order = read(bytes)?;
                self.next_order = self.next_order.max(order.number + 1);
                order.area.relink(&self.long_areas).then(|| self.apply_again(&order))?;
            }
            Shelf::Held => {
                let held: Held = read(bytes)?;
                self.next_indication = held.number + 1;
                match self.cbc_named(&held.cbc) {
                    Some(place) => self.cbcs[place].outbox.restore(held),
                    None => self.record(Shelf::Held.delete(key)),
                }
            }
        }
        Some(())
    }

    fn apply_again(&mut self, order: &Order) {
        if order.number > self.warnings.applied {
            self.warnings.note(order);
        }

        let route = self.registry.route(order);
        for index in route.absent {
            let enb = &mut self.registry[index];
            if enb.applied < order.number {
                enb.note(order);
            }
        }
        for index in route.moved {
            let enb = &mut self.registry[index];
            if enb.applied < order.number {
                enb.owe_after_moving(order);
            }
        }
    }
}
