//! Inventories come out of the store as they went in, and do not pile up.

use pwsgw_inventory::Inventory;
use pwsgw_store::{Database, Entry, InventoryPart, Reader};

/// Its 1,200 sites take several parts.
fn inventory(directory: &tempfile::TempDir, owner: &str) -> Inventory {
    let row =
        |enb: u32| format!("{enb},{},7,Mühlberg {enb},-33.5,{}.25,{owner}\n", enb % 3, enb % 99);
    let rows = String::from_iter((1..=1200).map(row));
    let path = directory.path().join("sites.csv");
    std::fs::write(&path, format!("enb_id,cell_id,tac,name,lat,lon,Owner\n{rows}")).unwrap();
    pwsgw_inventory::read(&path, &["001-01".parse().unwrap()]).unwrap()
}

#[test]
fn the_last_two_are_kept_whole_and_one_that_was_cut_short_does_not_count() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("pwsgw.db");
    let (mut database, _) = Database::resume(&path).unwrap();
    let versions = ["a", "b", "c", "cut short"].map(|owner| inventory(&directory, owner));
    let mut digests = Vec::new();
    for (place, version) in versions.iter().enumerate() {
        let (digest, mut parts) = InventoryPart::all(version);
        parts.truncate(if place == 3 { 2 } else { parts.len() });
        database.store(&Vec::from_iter(parts.into_iter().map(Entry::Inventory)), b"").unwrap();
        digests.push(digest);
    }
    let reader = Reader::open(&path).unwrap();
    let is_kept = |digest: &u64| reader.inventory(Some(*digest)).unwrap().is_some();
    assert_eq!(Vec::from_iter(digests.iter().map(is_kept)), [false, true, true, false]);
    let (digest, last) = reader.inventory(None).unwrap().unwrap();
    assert_eq!((digest, &last.columns), (digests[2], &versions[2].columns));
    assert_eq!(last.sites, versions[2].sites);
}
