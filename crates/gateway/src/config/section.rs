//! How a section is declared once, and from that is read, written and reloaded.

use super::document::{Node, Table, Value};
use super::fault::{Fault, Place, nearest};
use super::read::Read;
use super::sections::KEYS;

pub(super) trait Section: Default {
    const NAME: &str;
    const KEYS: &[&str];
    const REQUIRED: &[&str];

    /// `None` if the section has no such key.
    fn set(&mut self, key: &str, node: &Node) -> Option<Read<()>>;

    /// Each key with its value as TOML.
    fn values(&self) -> Vec<(&'static str, String)>;

    /// Keeps the defaults for what is absent or faulty.
    fn read(node: Option<&Node>, faults: &mut Vec<Fault>) -> Self {
        let mut section = Self::default();
        let name = Self::NAME;
        let (table, place) = match node {
            None => (&Table::new(), &Place::Absent),
            Some(Node { value: Value::Table(table), place }) => (table, place),
            Some(Node { place, .. }) => {
                let header = if name == "cbc" { "[[cbc]]".into() } else { format!("[{name}]") };
                faults.push(Fault::new(place, name, format!("is a section; write {header}")));
                return section;
            }
        };
        let mut meant = Vec::new();
        for (key, node) in table {
            let (place, message) = match section.set(key, node) {
                Some(Ok(())) => continue,
                Some(Err(fault)) => fault,
                None => {
                    meant.extend(nearest(key, Self::KEYS));
                    (node.place.clone(), unknown_key(key, Self::KEYS))
                }
            };
            faults.push(Fault::new(&place, &format!("{name}.{key}"), message));
        }
        meant.extend(table.iter().map(|(key, _)| key.as_str()));
        for (key, example) in Self::default().values() {
            if Self::REQUIRED.contains(&key) && !meant.contains(&key) {
                let message = format!("is required; add a line such as {key} = {example}");
                faults.push(Fault::new(place, &format!("{name}.{key}"), message));
            }
        }
        section
    }

    fn lines(&self) -> String {
        self.values().iter().map(|(key, value)| format!("{key} = {value}\n")).collect()
    }

    /// The keys, as `section.key`, whose values differ.
    fn differences(&self, other: &Self) -> Vec<String> {
        let pairs = self.values().into_iter().zip(other.values());
        pairs.filter(|(a, b)| a != b).map(|((key, _), _)| format!("{}.{key}", Self::NAME)).collect()
    }
}

pub(super) fn unknown_key(key: &str, known: &[&str]) -> String {
    let homes = KEYS.iter().filter(|(_, keys)| keys.contains(&key));
    let homes: Vec<String> = homes
        .map(|(name, _)| if *name == "cbc" { "[[cbc]]".into() } else { format!("[{name}]") })
        .collect();
    match nearest(key, known) {
        _ if !homes.is_empty() => format!("unknown here; it belongs under {}", homes.join(" or ")),
        Some(meant) => format!("unknown; did you mean {meant}?"),
        None => format!("unknown; the choices here are {}", known.join(", ")),
    }
}

/// Declares sections. A key is `name: Type = default => reader;`.
macro_rules! sections {
    ($(
        $(#[$doc:meta])*
        $name:literal $(requires $($required:literal),+)? => $type:ident {
            $($(#[$key_doc:meta])* $key:ident: $key_type:ty = $default:expr => $read:expr;)*
        }
    )*) => {
        /// Every section with its keys.
        pub const KEYS: &[(&str, &[&str])] = &[$(($name, $type::KEYS)),*];

        $(
            $(#[$doc])*
            #[derive(Clone, Debug, PartialEq, Eq)]
            pub struct $type {
                $($(#[$key_doc])* pub $key: $key_type,)*
            }

            impl Default for $type {
                fn default() -> Self {
                    Self { $($key: $default,)* }
                }
            }

            impl Section for $type {
                const NAME: &str = $name;
                const KEYS: &[&str] = &[$(stringify!($key)),*];
                const REQUIRED: &[&str] = &[$($($required),+)?];

                fn set(&mut self, key: &str, node: &Node) -> Option<Read<()>> {
                    match key {
                        $(stringify!($key) => Some($read(node).map(|value| self.$key = value)),)*
                        _ => None,
                    }
                }

                fn values(&self) -> Vec<(&'static str, String)> {
                    vec![$((stringify!($key), self.$key.toml())),*]
                }
            }
        )*
    };
}

pub(super) use sections;
