//! `inventories` and `inventory_sites`: each version of the inventory that a warning goes by, so that its
//! report has the network as it stood then.

use std::hash::{DefaultHasher, Hash, Hasher};

use pwsgw_inventory::Inventory;
use rusqlite::{Connection, Result, Row, params};

use crate::blob;
use crate::damage::Sieve;
use crate::sql::{NUMBERS, run};

/// So that a request need not sit out the writing of a whole inventory.
const SITES_IN_A_PART: usize = 512;

/// Those that no warning goes by. The last two stay, since one may yet.
const DELETE_UNUSED: &str = "DELETE FROM inventories WHERE NOT EXISTS (
        SELECT 1 FROM warnings WHERE inventory = digest)
    AND digest NOT IN (SELECT digest FROM inventories ORDER BY place DESC LIMIT 2)";

/// A piece of an inventory on its way to the store.
#[derive(Clone, Debug)]
pub struct InventoryPart {
    digest: u64,
    number: u32,
    /// The last part has the headings, and makes the version whole.
    is_last: bool,
    pub(crate) blob: Vec<u8>,
}

impl InventoryPart {
    /// All parts of an inventory in their order, with the digest that names it. That is never 0.
    pub fn all(inventory: &Inventory) -> (u64, Vec<Self>) {
        let sites = inventory.sites.chunks(SITES_IN_A_PART).map(blob::inventory::of_sites);
        let blobs = Vec::from_iter(sites.chain([blob::inventory::of_columns(&inventory.columns)]));
        let (mut hasher, count) = (DefaultHasher::new(), blobs.len() as u32);
        blobs.hash(&mut hasher);
        // It is stored as a number, and 0 stands for no inventory.
        let digest = 1 + hasher.finish() % (NUMBERS >> 4);
        let part = |(number, blob)| Self { digest, number, is_last: number + 1 == count, blob };
        (digest, (0..).zip(blobs).map(part).collect())
    }

    pub(crate) fn put(&self, connection: &Connection) -> Result<()> {
        let row = params![self.digest as i64, self.number, self.blob];
        if !self.is_last {
            return run(connection, "INSERT OR IGNORE INTO inventory_sites VALUES (?, ?, ?)", row);
        }
        let sql = "INSERT INTO inventories SELECT ?1, ifnull(max(place), 0) + 1, ?2, ?3
                   FROM inventories WHERE true ON CONFLICT DO UPDATE SET place = excluded.place";
        run(connection, sql, row)?;
        delete_unused(connection)?;
        let sql =
            "DELETE FROM inventory_sites WHERE inventory NOT IN (SELECT digest FROM inventories)";
        run(connection, sql, [])
    }
}

pub(crate) fn delete_unused(connection: &Connection) -> Result<()> {
    run(connection, DELETE_UNUSED, [])
}

/// The one with a digest, or else the last that was stored. One that is damaged is not there.
pub(crate) fn read(sieve: &Sieve<'_>, digest: Option<u64>) -> Result<Option<(u64, Inventory)>> {
    let sql =
        "SELECT * FROM inventories WHERE ?1 IS NULL OR digest = ?1 ORDER BY place DESC LIMIT 1";
    let head = |row: &Row| {
        let columns = blob::read(row, "columns", blob::inventory::columns)?.unwrap_or_default();
        Ok((row.get::<_, i64>("digest")?, row.get::<_, u32>("parts")?, columns))
    };
    let found = sieve.rows("inventories", sql, [digest.map(|it| it as i64)], head)?.pop();
    let Some((digest, count, columns)) = found else { return Ok(None) };
    let sql = "SELECT rowid, sites FROM inventory_sites WHERE inventory = ?1 ORDER BY part";
    let parts = sieve.rows("inventory_sites", sql, [digest], |row| {
        Ok(blob::read(row, "sites", blob::inventory::sites)?.unwrap_or_default())
    })?;
    let (is_whole, mut inventory) = (parts.len() == count as usize, Inventory::default());
    (inventory.sites, inventory.columns) = (parts.into_iter().flatten().collect(), columns);
    Ok(is_whole.then_some((digest as u64, inventory)))
}
