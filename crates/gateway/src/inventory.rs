//! The versions of the inventory that are at hand.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pwsgw_core::fact::{Plan, PlannedSite};
use pwsgw_inventory::{Details, Inventory, Site};
use pwsgw_proto::text::escape;
use pwsgw_proto::{Cgi, GlobalEnbId};
use pwsgw_store::Reader;

pub struct Version {
    pub inventory: Inventory,
    /// What the core needs of it. Its sites are in the same order.
    pub plan: Arc<Plan>,
}

impl Version {
    pub fn new(digest: u64, inventory: Inventory) -> Arc<Self> {
        let planned = |site: &Site| PlannedSite {
            id: site.id,
            is_kind_stated: site.is_kind_stated,
            tais: site.tais.clone(),
            cells: site.cells.iter().map(|cell| (cell.cgi, cell.tai)).collect(),
        };
        let plan = Arc::new(Plan::new(digest, inventory.sites.iter().map(planned).collect()));
        Arc::new(Self { inventory, plan })
    }

    /// The place of the site that has a cell, or else of the one that an eNB is.
    pub fn place_of(&self, enb: Option<GlobalEnbId>, cell: Option<Cgi>) -> Option<usize> {
        cell.and_then(|cell| self.plan.site_with(cell)).or_else(|| self.plan.site_of(enb?))
    }

    /// Those of the cell if the inventory has it, or else those of the site.
    pub fn details(&self, enb: Option<GlobalEnbId>, cell: Option<Cgi>) -> Option<&Details> {
        let site = &self.inventory.sites[self.place_of(enb, cell)?];
        let own = site.cells.binary_search_by_key(&cell, |it| Some(it.cgi)).ok();
        Some(own.map_or(&site.details, |place| &site.cells[place].details))
    }
}

/// An eNB's own name and that of its site, with their control characters escaped.
pub fn names(
    enb: GlobalEnbId,
    own: Option<&[u8]>,
    inventory: Option<&Version>,
) -> [Option<String>; 2] {
    let site = inventory.and_then(|it| it.details(Some(enb), None)?.name.as_deref());
    [own, site.map(str::as_bytes)].map(|name| name.map(escape))
}

#[derive(Default)]
struct Versions {
    in_force: Option<Arc<Version>>,
    /// The one before it, or the last that a reader has had from the store.
    other: Option<Arc<Version>>,
}

#[derive(Default)]
pub struct Inventories(Mutex<Versions>);

impl Inventories {
    fn lock(&self) -> MutexGuard<'_, Versions> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn in_force(&self) -> Option<Arc<Version>> {
        self.lock().in_force.clone()
    }

    pub fn put_in_force(&self, version: Option<Arc<Version>>) {
        let mut versions = self.lock();
        let former = std::mem::replace(&mut versions.in_force, version);
        let dropped = former.and_then(|former| versions.other.replace(former));
        // Freeing a large one takes long, and the MME's thread may want the lock.
        drop((versions, dropped));
    }

    pub fn at_hand(&self, digest: u64) -> Option<Arc<Version>> {
        let versions = self.lock();
        versions.in_force.iter().chain(&versions.other).find(|it| it.plan.digest == digest).cloned()
    }

    /// The one with a digest, or else the last that was stored.
    pub fn stored(
        &self,
        reader: &Reader,
        digest: Option<u64>,
    ) -> Result<Option<Arc<Version>>, pwsgw_store::Error> {
        let version = reader.inventory(digest)?.map(|(digest, it)| Version::new(digest, it));
        let dropped = version.clone().and_then(|version| self.lock().other.replace(version));
        drop(dropped);
        Ok(version)
    }
}
