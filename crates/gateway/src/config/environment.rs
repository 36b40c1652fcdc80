//! `PWSGW_SECTION__KEY` and `PWSGW_CBC__NAME__KEY` variables, laid over the file.

use super::document::{self, Node, Table, Value};
use super::fault::{Fault, Place};
use super::sections::KEYS;

pub(super) fn apply(root: &mut Table, variables: &[(String, String)], faults: &mut Vec<Fault>) {
    for (name, text) in variables {
        let Some(path) = name.strip_prefix("PWSGW_").map(str::to_lowercase) else { continue };
        let place = Place::Variable(name.clone());
        let target = match path.split("__").collect::<Vec<_>>()[..] {
            // Other programs' variables may share the prefix, so only a near miss is a fault.
            [_] => match with_separator(&path) {
                Some(meant) => Err(format!("did you mean {meant}, with two underscores?")),
                None => continue,
            },
            ["cbc", cbc, key] => match find_cbc(root, cbc) {
                Some(table) => Ok((table, key)),
                None => Err(format!("no single [[cbc]] is named {cbc:?}")),
            },
            ["cbc", ..] => Err("name the CBC, as in PWSGW_CBC__PRIMARY__STRICT".to_owned()),
            [section, key] => match find_section(root, section, &place) {
                Some(table) => Ok((table, key)),
                // The file's own fault, which reading it reports.
                None => continue,
            },
            _ => Err("the form is PWSGW_SECTION__KEY".to_owned()),
        };
        match target {
            Ok((table, key)) => {
                let node =
                    text.starts_with(['[', '"']).then(|| document::parse_value(text, &place));
                let node =
                    node.flatten().unwrap_or(Node { place, value: Value::Text(text.clone()) });
                table.retain(|(present, _)| present != key);
                table.push((key.to_owned(), node));
            }
            Err(message) => faults.push(Fault::new(&place, "", message)),
        }
    }
}

fn with_separator(path: &str) -> Option<String> {
    let (section, key) = path.split_once('_')?;
    (KEYS.iter().any(|(known, keys)| *known == section && keys.contains(&key)))
        .then(|| format!("PWSGW_{section}__{key}").to_uppercase())
}

fn find_section<'a>(root: &'a mut Table, name: &str, place: &Place) -> Option<&'a mut Table> {
    if !root.iter().any(|(present, _)| present == name) {
        root.push((name.to_owned(), Node { place: place.clone(), value: Value::Table(vec![]) }));
    }
    match &mut root.iter_mut().find(|(present, _)| present == name)?.1.value {
        Value::Table(table) => Some(table),
        _ => None,
    }
}

/// A variable's name has only letters, digits and underscores, so other signs match `_`.
fn find_cbc<'a>(root: &'a mut Table, name: &str) -> Option<&'a mut Table> {
    let node = &mut root.iter_mut().find(|(present, _)| present == "cbc")?.1;
    let nodes = match node {
        Node { value: Value::List(nodes), .. } => nodes.as_mut_slice(),
        single => std::slice::from_mut(single),
    };
    let is_the_name = |(key, node): &(String, Node)| match &node.value {
        Value::Text(text) | Value::Bare(text) if key == "name" => {
            text.trim().to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_") == name
        }
        _ => false,
    };
    let mut named = nodes.iter_mut().filter_map(|node| match &mut node.value {
        Value::Table(table) if table.iter().any(is_the_name) => Some(table),
        _ => None,
    });
    named.next().filter(|_| named.next().is_none())
}
