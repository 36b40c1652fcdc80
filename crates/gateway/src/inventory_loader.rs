//! Reads the inventory on a thread of its own, so that neither a large file nor a faulty one keeps the
//! gateway from warning.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pwsgw_core::Concern;
use pwsgw_inventory::Inventory;
use pwsgw_proto::Plmn;
use pwsgw_store::{Entry, InventoryPart};
use tokio::sync::{mpsc, oneshot};

use crate::handle::{Handle, Unavailable};
use crate::inventory::Version;
use crate::shared::Shared;
use crate::threads;

pub enum Job {
    /// `None` is no inventory. `done` hears when the result is in force.
    Read { path: Option<PathBuf>, done: oneshot::Sender<()> },
    /// The store has opened late, or has lost records.
    Resume,
}

pub struct Loader {
    pub shared: Arc<Shared>,
    pub mme: Handle,
    pub plmns: Vec<Plmn>,
}

impl Loader {
    pub async fn run(self, mut jobs: mpsc::UnboundedReceiver<Job>) {
        threads::lower_priority();
        while let Some(job) = jobs.recv().await {
            let _ = match &job {
                Job::Read { path, .. } => self.read(path.as_deref()).await,
                Job::Resume => {
                    let in_force = self.shared.inventories.in_force();
                    in_force.iter().for_each(|version| _ = self.store(&version.inventory));
                    self.put_in_force(in_force).await
                }
            };
            if let Job::Read { done, .. } = job {
                let _ = done.send(());
            }
        }
    }

    async fn read(&self, path: Option<&Path>) -> Result<(), Unavailable> {
        let Shared { notices, inventories, .. } = &*self.shared;
        let inventory = match path.map(|path| pwsgw_inventory::read(path, &self.plmns)).transpose()
        {
            Ok(inventory) => inventory,
            Err(fault) => {
                let last = inventories.in_force().or_else(|| self.stored(None));
                let what = if last.is_some() { "the last good one stays" } else { "there is none" };
                let fault = fault.to_string().replace('\n', "; ");
                let text = format!("the inventory cannot be read, and {what} in force: {fault}");
                notices.post(Concern::InventoryFault.notice(text));
                return self.put_in_force(last).await;
            }
        };
        let version = inventory.map(|inventory| Version::new(self.store(&inventory), inventory));
        self.put_in_force(version.clone()).await?;
        notices.clear(Concern::InventoryFault);
        if let Some((path, version)) = path.zip(version) {
            let Inventory { sites, notes, .. } = &version.inventory;
            notes.iter().for_each(|note| tracing::warn!("{}: {note}", path.display()));
            let (path, cells) = (path.display(), version.plan.cells());
            let text = format!("the inventory {path} has {} sites and {cells} cells", sites.len());
            notices.post(Concern::InventoryRead.notice(text));
        }
        Ok(())
    }

    /// Returns its digest.
    fn store(&self, inventory: &Inventory) -> u64 {
        let (digest, parts) = InventoryPart::all(inventory);
        self.shared.writer.store(parts.into_iter().map(Entry::Inventory));
        digest
    }

    fn stored(&self, digest: Option<u64>) -> Option<Arc<Version>> {
        self.shared.inventories.stored(&self.shared.writer.reader().ok()?, digest).ok()?
    }

    /// Also gives the MME the versions that the warnings of an earlier run go by.
    async fn put_in_force(&self, version: Option<Arc<Version>>) -> Result<(), Unavailable> {
        let plan = version.as_ref().map(|version| version.plan.clone());
        self.shared.inventories.put_in_force(version);
        let lacking = self.mme.change(|mme, now| {
            mme.set_plan(now, plan);
            (mme.lacking_plans(), None)
        });
        for version in lacking.await?.into_iter().filter_map(|it| self.stored(Some(it))) {
            self.mme
                .change(move |mme, now| (mme.add_plan(now, version.plan.clone()), None))
                .await?;
        }
        Ok(())
    }
}
