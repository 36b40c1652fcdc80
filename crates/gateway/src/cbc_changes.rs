//! When each CBC last connected, or lost its last association.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pwsgw_core::view::CbcView;

use crate::clock::unix_micros;

struct Change {
    is_connected: bool,
    unix_ms: i64,
}

/// By name. A CBC that has not connected in this run has none.
#[derive(Default)]
pub struct CbcChanges(Mutex<BTreeMap<Arc<str>, Change>>);

impl CbcChanges {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<Arc<str>, Change>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes all CBCs, after anything that may have changed them or their associations.
    pub fn note(&self, cbcs: &[CbcView]) {
        let (mut changes, unix_ms) = (self.lock(), unix_micros() / 1000);
        changes.retain(|name, _| cbcs.iter().any(|cbc| cbc.name == *name));
        for cbc in cbcs {
            let is_connected = cbc.associations > 0;
            if is_connected != changes.get(&cbc.name).is_some_and(|last| last.is_connected) {
                changes.insert(cbc.name.clone(), Change { is_connected, unix_ms });
            }
        }
    }

    pub fn last_unix_ms(&self, name: &str) -> Option<i64> {
        self.lock().get(name).map(|change| change.unix_ms)
    }
}
