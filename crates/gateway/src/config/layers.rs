//! The file, with `PWSGW_SECTION__KEY` and `PWSGW_CBC__NAME__KEY` variables laid over it.

use config::{ConfigError, Source, Value};
use toml::de::DeValue;

use super::fault::{Fault, Place, nearest};
use super::file::{self, Table, as_table, find, items};
use super::sections::{KEYS, defaults};

pub(super) struct Layers {
    /// Merging forgets where a table began, which the file still knows.
    file: Table,
    pub merged: Table,
}

#[derive(Clone, Debug)]
struct Layer(Table);

impl Source for Layer {
    fn clone_into_box(&self) -> Box<dyn Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<Table, ConfigError> {
        Ok(self.0.clone())
    }
}

impl Layers {
    /// Leaves out unknown sections and variables, and adds a fault for each.
    pub fn new(mut file: Table, variables: &[(String, String)], faults: &mut Vec<Fault>) -> Self {
        let sections: Vec<&str> = KEYS.iter().map(|(name, _)| *name).collect();
        let unknown = |place, name: &str| Fault::new(place, name, unknown_key(name, &sections));
        for (name, value) in file.extract_if(.., |name, _| !sections.contains(&name.as_str())) {
            faults.push(unknown(Place::of(&value), &name));
        }
        if let Some(cbcs) = file.get_mut("cbc") {
            *cbcs = items(cbcs).to_vec().into();
        }
        let mut merged = file.clone();
        for (name, text) in variables {
            let Some(path) = name.strip_prefix("PWSGW_").map(str::to_lowercase) else { continue };
            let place = Place::Variable(name.clone());
            let path: Vec<&str> = path.split("__").collect();
            match target(&path, &merged) {
                Err(message) => faults.push(Fault::new(place, "", message)),
                Ok(None) => {}
                Ok(Some(_)) if !sections.contains(&path[0]) => faults.push(unknown(place, path[0])),
                Ok(Some((table, key))) => {
                    let is_list = defaults(path[0]).get(key).is_some_and(toml::Value::is_array);
                    let setting = Table::from([(key.into(), variable(name, text, is_list))]);
                    merged = laid_over(merged, [(table, setting.into())].into());
                }
            }
        }
        Self { file, merged }
    }

    /// Where a section or a key was written.
    pub fn place(&self, key: &str, entry: usize) -> Place {
        let known = find(&self.merged, key, entry).filter(|value| value.origin().is_some());
        known.or(find(&self.file, key, entry)).map_or(Place::Absent, Place::of)
    }
}

/// A key of `upper` may be a path, such as `cbc[1]`.
fn laid_over(lower: Table, upper: Table) -> Table {
    let layers = config::Config::builder().add_source(Layer(lower)).add_source(Layer(upper));
    layers.build().and_then(|merged| merged.collect()).expect("no layer fails")
}

/// The table and the key that a variable sets, from the parts of its name.
fn target<'a>(path: &[&'a str], settings: &Table) -> Result<Option<(String, &'a str)>, String> {
    match *path {
        // Other programs' variables may share the prefix, so only a near miss is a fault.
        [word] => match word.split_once('_') {
            Some((section, key)) if defaults(section).contains_key(key) => {
                let meant = format!("PWSGW_{section}__{key}").to_uppercase();
                Err(format!("did you mean {meant}, with two underscores?"))
            }
            _ => Ok(None),
        },
        ["cbc", name, key] => match cbcs_named(name, settings)[..] {
            [entry] => Ok(Some((format!("cbc[{entry}]"), key))),
            _ => Err(format!("no single [[cbc]] is named {name:?}")),
        },
        ["cbc", ..] => Err("name the CBC, as in PWSGW_CBC__PRIMARY__STRICT".to_owned()),
        // A section that is no table is the file's own fault, which must not be covered up.
        [section, _] if settings.get(section).is_some_and(|it| as_table(it).is_none()) => Ok(None),
        [section, key] => Ok(Some((section.to_owned(), key))),
        _ => Err("the form is PWSGW_SECTION__KEY".to_owned()),
    }
}

/// A variable's name has only letters, digits and underscores, so other signs match `_`.
fn cbcs_named(wanted: &str, settings: &Table) -> Vec<usize> {
    let count = settings.get("cbc").map_or(0, |cbcs| items(cbcs).len());
    let is_named = |entry: &usize| {
        let name = find(settings, "cbc.name", *entry).map(|name| name.to_string().to_lowercase());
        name.is_some_and(|it| {
            it.trim().replace(|c: char| !c.is_ascii_alphanumeric(), "_") == wanted
        })
    };
    (0..count).filter(is_named).collect()
}

/// A variable holds a TOML list or string, or plain text. Commas part the items of a list.
fn variable(name: &String, text: &str, is_list: bool) -> Value {
    let plain = |text: &str| Value::new(Some(name), text);
    let value = match DeValue::parse(text) {
        Ok(parsed) if text.starts_with(['[', '"']) => file::value(&parsed, &|_| name.clone()),
        _ => plain(text),
    };
    match &value.kind {
        config::ValueKind::String(text) if is_list && text.contains(',') => {
            Value::new(Some(name), Vec::from_iter(text.split(',').map(plain)))
        }
        _ => value,
    }
}

/// Says where the key belongs, or which of the `known` ones was likely meant.
pub(super) fn unknown_key(key: &str, known: &[&str]) -> String {
    let homes = KEYS.iter().filter(|(_, keys)| keys.contains(&key));
    let homes: Vec<String> = homes.map(|(name, _)| header(name)).collect();
    match nearest(key, known) {
        _ if !homes.is_empty() => format!("unknown here; it belongs under {}", homes.join(" or ")),
        Some(meant) => format!("unknown; did you mean {meant}?"),
        None => format!("unknown; the choices here are {}", known.join(", ")),
    }
}

pub(super) fn header(section: &str) -> String {
    if section == "cbc" { "[[cbc]]".into() } else { format!("[{section}]") }
}
