//! The table of one request: a slot for each target, filled without a lock.
//!
//! A slot is claimed once, by the link that fills it or by the collector that retires it. A
//! filled slot's number goes into a log, so that the collector reads only what is new.

use std::sync::OnceLock;

use crate::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::atomic::{AtomicBool, AtomicU32, AtomicUsize};

const UNWRITTEN: u32 = u32::MAX;

pub struct Table<T> {
    claimed: Box<[AtomicBool]>,
    /// Only the claimant sets a value, so setting it never waits.
    values: Box<[OnceLock<T>]>,
    log: Box<[AtomicU32]>,
    logged: AtomicUsize,
    /// Only the collector touches it.
    collected: AtomicUsize,
}

impl<T> Table<T> {
    pub fn new(slots: usize) -> Self {
        Self {
            claimed: (0..slots).map(|_| AtomicBool::new(false)).collect(),
            values: (0..slots).map(|_| OnceLock::new()).collect(),
            log: (0..slots).map(|_| AtomicU32::new(UNWRITTEN)).collect(),
            logged: AtomicUsize::new(0),
            collected: AtomicUsize::new(0),
        }
    }

    /// Fills a slot and returns how many are filled. A slot that is taken gives the value back.
    pub fn fill(&self, slot: u32, value: T) -> Result<usize, T> {
        if !self.retire(slot) {
            return Err(value);
        }
        self.values[slot as usize].set(value)?;
        let place = self.logged.fetch_add(1, Relaxed);
        self.log[place].store(slot, Release);
        Ok(place + 1)
    }

    /// Closes a slot, and says whether it was still open.
    pub fn retire(&self, slot: u32) -> bool {
        !self.claimed[slot as usize].swap(true, Relaxed)
    }

    /// The next of the first `filled` values, in the order of filling. For the one collector.
    pub fn collect(&self, filled: usize) -> Option<(u32, &T)> {
        let place = self.collected.load(Relaxed);
        let slot = self.log[..filled].get(place)?.load(Acquire);
        let value = self.values.get(slot as usize)?.get()?;
        self.collected.store(place + 1, Relaxed);
        Some((slot, value))
    }
}
