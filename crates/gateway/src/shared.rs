//! What all threads of the daemon see.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pwsgw_core::pool::MemberId;
use pwsgw_store::Writer;

use crate::cbc_changes::CbcChanges;
use crate::clock::{Clock, WallWatch};
use crate::inventory::Inventories;
use crate::metrics::Metrics;
use crate::notices::Notices;
use crate::paths::Paths;
use crate::pool::state::Pool;

/// How soon a thread looks again at something that it has no timer for, such as a shutdown.
pub const SOON: Duration = Duration::from_millis(100);
const LONGEST_IDLE: Duration = Duration::from_secs(1);

pub struct Shared {
    pub clock: Clock,
    pub wall: Arc<WallWatch>,
    pub metrics: Metrics,
    pub notices: Notices,
    pub paths: Paths,
    pub cbc_changes: CbcChanges,
    pub inventories: Inventories,
    /// Where the operator's socket is, or why it is not. `None` if it is turned off.
    pub admin_socket: Mutex<Option<Result<PathBuf, String>>>,
    pub writer: Writer,
    /// `None` without `pool.database`.
    pub pool: Option<Arc<Pool>>,
    /// The number of the first request of this run.
    pub first_request: AtomicU64,
    pub is_ready: AtomicBool,
    pub turns: Turns,
    /// Counts what the MME has been told, so that a reader knows whether its figures still hold.
    pub changes: AtomicU64,
}

impl Shared {
    /// Which member of a pool this is, if it is one.
    pub fn member(&self) -> Option<MemberId> {
        self.pool.as_ref().map(|pool| pool.this.member)
    }

    /// Why what it shows may lack something of the other members', if it may. Ask before you read that.
    pub fn partial(&self) -> Option<String> {
        self.pool.as_ref()?.view().partial.clone()
    }

    pub fn admin_socket(&self) -> MutexGuard<'_, Option<Result<PathBuf, String>>> {
        self.admin_socket.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// For the watchdog: whether the MME and each network thread have had a turn since it was last fed.
pub struct Turns {
    /// Each takes one at least this often, unless it is stuck.
    pub every: Duration,
    mme: AtomicBool,
    network: Box<[AtomicBool]>,
}

impl Turns {
    pub fn new(network_threads: usize) -> Self {
        let network = (0..network_threads).map(|_| AtomicBool::new(false)).collect();
        let every =
            sd_notify::watchdog_enabled().map_or(LONGEST_IDLE, |limit| LONGEST_IDLE.min(limit / 8));
        Self { every, mme: AtomicBool::new(false), network }
    }

    pub fn note_mme(&self) {
        self.mme.store(true, Relaxed);
    }

    /// It only reads while the mark stands, so that the threads do not contend for the memory.
    pub fn note_network(&self, thread: usize) {
        if !self.network[thread].load(Relaxed) {
            self.network[thread].store(true, Relaxed);
        }
    }

    /// Says whether all have had one, and if so begins anew.
    pub fn take(&self) -> bool {
        let all = || self.network.iter().chain([&self.mme]);
        let is_each = all().all(|it| it.load(Relaxed));
        all().filter(|_| is_each).for_each(|it| it.store(false, Relaxed));
        is_each
    }
}
