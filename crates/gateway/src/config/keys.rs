//! Every key that is unknown, faulty or missing. Serde stops at its first fault, so it is given
//! one key at a time.

use config::{ConfigError, Value};

use super::fault::{Fault, Place, nearest};
use super::file::{Table, as_table, find, items};
use super::layers::{Layers, header, unknown_key};
use super::sections::{Config, KEYS, REQUIRED, defaults};

pub(super) fn check(layers: &Layers, faults: &mut Vec<Fault>) {
    let cbcs = layers.merged.get("cbc").map(items);
    for (section, keys) in KEYS {
        let entries = if *section == "cbc" { cbcs.map_or(0, <[_]>::len) } else { 1 };
        for entry in 0..entries {
            check_section(layers, section, entry, keys, faults);
        }
    }
    if cbcs.is_none() {
        let message = "no CBC is listed; add a [[cbc]] with its name and addresses, \
                       or begin the file with cbc = [] to admit none";
        faults.push(Fault::new(Place::Absent, "cbc", message));
    }
}

fn check_section(
    layers: &Layers,
    name: &str,
    entry: usize,
    keys: &[&str],
    faults: &mut Vec<Fault>,
) {
    let (place, empty) = (layers.place(name, entry), Table::new());
    let Some(table) = find(&layers.merged, name, entry).map_or(Some(&empty), as_table) else {
        let message = format!("is a section; write {}", header(name));
        return faults.push(Fault::new(place, name, message));
    };
    let mut meant = Vec::new();
    for (key, value) in table {
        let full = format!("{name}.{key}");
        let place = layers.place(&full, entry);
        meant.extend(nearest(key, keys));
        if !keys.contains(&key.as_str()) {
            faults.push(Fault::new(place, &full, unknown_key(key, keys)));
        } else if let Some(message) = complaint(name, key, value) {
            // The fault of an item in a list has the line of that item.
            let is_it = |item: &&Value| complaint(name, key, item).as_ref() == Some(&message);
            let item = items(value).iter().find(is_it).filter(|item| item.origin().is_some());
            faults.push(Fault::new(item.map_or(place, Place::of), &full, message));
        }
    }
    for key in keys.iter().filter(|key| REQUIRED.contains(&(name, key)) && !meant.contains(key)) {
        let message = format!("is required; add a line such as {key} = {}", defaults(name)[*key]);
        faults.push(Fault::new(place.clone(), &format!("{name}.{key}"), message));
    }
}

/// What serde says of settings that have nothing but this value.
fn complaint(section: &str, key: &str, value: &Value) -> Option<String> {
    let table = Value::from(Table::from([(key.to_owned(), value.clone())]));
    let table = if section == "cbc" { vec![table].into() } else { table };
    match Value::from(Table::from([(section.into(), table)])).try_deserialize::<Config>().err()? {
        ConfigError::At { error, .. } => Some(error.to_string()),
        error => Some(error.to_string()),
    }
}
