//! Files as people save them, read through the public interface.

mod columns;
mod ids;
mod limits;
mod positions;
mod saved_as_csv;
mod sites;
mod workbooks;
mod xlsx;

use pwsgw_inventory::{Error, Inventory};
use pwsgw_proto::Plmn;

fn read_serving(plmns: &[&str], content: impl AsRef<[u8]>) -> Result<Inventory, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let plmns: Vec<Plmn> = plmns.iter().map(|plmn| plmn.parse().unwrap()).collect();
    pwsgw_inventory::read(file.path(), &plmns)
}

#[track_caller]
fn read(content: impl AsRef<[u8]>) -> Inventory {
    match read_serving(&["001-01"], &content) {
        Ok(inventory) => inventory,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(content.as_ref())),
    }
}

/// Asserts that the file is refused with a message that has all of these parts.
#[track_caller]
fn assert_refused(content: impl AsRef<[u8]>, parts: &[&str]) {
    let message = read_serving(&["001-01"], content).unwrap_err().to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

#[track_caller]
fn assert_noted(inventory: &Inventory, part: &str) {
    assert!(inventory.notes.iter().any(|note| note.contains(part)), "{:?}", inventory.notes);
}

fn enbs(inventory: &Inventory) -> Vec<String> {
    inventory.sites.iter().map(|site| site.id.to_string()).collect()
}

fn enb_ids(inventory: &Inventory) -> Vec<u32> {
    inventory.sites.iter().map(|site| site.id.id).collect()
}

fn ecis(inventory: &Inventory) -> Vec<u32> {
    inventory.sites.iter().flat_map(|site| &site.cells).map(|cell| cell.cgi.id).collect()
}

fn tacs(inventory: &Inventory) -> Vec<u16> {
    inventory.sites.iter().flat_map(|site| &site.tais).map(|tai| tai.tac).collect()
}

fn position(details: &pwsgw_inventory::Details) -> Option<(f64, f64)> {
    details.position.map(|position| (position.latitude, position.longitude))
}
