//! What is wrong with the settings, where, and what to write instead.

use std::path::PathBuf;

use pwsgw_proto::text::escape;

/// A value, or what is wrong with it and what to write instead.
pub(super) type Read<T> = Result<T, String>;

/// Where a setting was written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Line(usize),
    Variable(String),
    /// Nowhere, which is the fault.
    Absent,
}

impl Place {
    /// A value's origin is the number of its line, or the name of its variable.
    pub(super) fn of(value: &config::Value) -> Self {
        match value.origin() {
            Some(origin) => origin.parse().map_or(Self::Variable(origin.into()), Self::Line),
            None => Self::Absent,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub place: Place,
    /// As `section.key`. Empty for a syntax error on a line without a key.
    pub key: String,
    pub message: String,
}

impl Fault {
    pub(super) fn new(place: Place, key: &str, message: impl Into<String>) -> Self {
        // Anything may be written as a key, within quotes.
        let key = if may_hold_password(key) { "" } else { key };
        Self { place, key: key.to_owned(), message: message.into() }
    }

    /// The line that is shown for it.
    pub(super) fn in_file(&self, file: &str) -> String {
        let Self { place, key, message } = self;
        let place = match place {
            Place::Line(line) => format!("{file}, line {line}"),
            Place::Variable(name) => format!("environment variable {name}"),
            Place::Absent => file.to_owned(),
        };
        let colon = if key.is_empty() { "" } else { ": " };
        escape(format!("{place}: {key}{colon}{message}").as_bytes())
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read the settings in {}: {cause}", path.display())]
    Read { path: PathBuf, cause: std::io::Error },
    /// Every fault that was found, one a line when shown.
    #[error("{}", Vec::from_iter(faults.iter().map(|fault| fault.in_file(file))).join("\n"))]
    Invalid { file: String, faults: Vec<Fault> },
}

/// Whether it looks like a way to reach a database, which may hold a password.
pub(super) fn may_hold_password(text: &str) -> bool {
    let text = text.to_lowercase().replace(' ', "");
    ["postgres:/", "postgresql:/", "password="].iter().any(|it| text.contains(it))
        || text.split_once("://").is_some_and(|(_, rest)| rest.contains('@'))
}

/// The known word that `word` is most likely a slip for.
pub(super) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase().replace('-', "_");
    let likeness = |known: &str| {
        let likeness = strsim::normalized_damerau_levenshtein(&word, known);
        let is_part = word.len() > 2 && (known.contains(&word) || word.contains(known));
        if is_part { 0.6 + 0.4 * likeness } else { likeness }
    };
    let scored = known.iter().map(|known| (likeness(known), *known));
    scored.filter(|(score, _)| *score >= 0.6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
