//! The totals over all eNBs, and for how long they hold.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use pwsgw_core::pool::MemberId;
use pwsgw_core::view::{Census, WarningState, WarningView};
use pwsgw_proto::WarningId;

/// Warnings expire without any message, so even an unchanged gateway is counted again.
const LONGEST_KEPT: Duration = Duration::from_millis(500);

pub(super) struct Totals {
    /// The first request that came after the count had begun.
    pub next_request: u64,
    pub census: Census,
    /// Those in memory, each with its number: live ones first, then the newest.
    pub warnings: Vec<(u64, WarningView)>,
    /// Which member of a pool this is, and the members that took the writes of each of those.
    pub member: Option<MemberId>,
    pub writers: BTreeMap<u64, BTreeSet<MemberId>>,
}

impl Totals {
    pub fn live(&self) -> impl Iterator<Item = &(u64, WarningView)> {
        self.warnings.iter().take_while(|(_, view)| view.state == WarningState::Live)
    }

    /// The one that an id and serial stands for comes first.
    pub fn with_id(&self, id: WarningId) -> impl Iterator<Item = &(u64, WarningView)> {
        self.warnings.iter().filter(move |(_, view)| view.id == id)
    }
}

pub(super) struct Cached {
    pub totals: Arc<Totals>,
    /// How many the MME had been told of when the count began.
    pub changes: u64,
    pub began: Instant,
    pub ended: Instant,
}

impl Cached {
    pub fn holds_for(&self, asked: Instant, changes: u64) -> bool {
        let (age, took) = (self.ended.elapsed(), self.ended - self.began);
        // A large network is not counted back to back.
        let pause = (took * 2).min(LONGEST_KEPT * 2).max(took);
        let is_costly = took > Duration::from_millis(50) && age < pause;
        self.began >= asked || is_costly || self.changes == changes && age < LONGEST_KEPT
    }
}
