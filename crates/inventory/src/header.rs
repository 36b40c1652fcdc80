//! Finds the row of headings below whatever title a table has.

use std::cmp::Reverse;

use crate::error::quoted;
use crate::heading::{Heading, Rank};
use crate::identity;
use crate::table::{Row, Table};

/// The headings must be among this many rows that are not empty.
pub(crate) const HEADER_ROWS: usize = 100;

/// A row that names an id column.
pub(crate) struct Header<'a> {
    pub row: Row<'a>,
    pub known: Vec<(usize, Heading)>,
}

impl<'a> Header<'a> {
    fn of(row: Row<'a>) -> Option<Self> {
        let known: Vec<_> =
            row.filled().filter_map(|(at, text)| Some((at, Heading::parse(text)?))).collect();
        known.iter().any(|(_, heading)| heading.is_id()).then_some(Self { row, known })
    }

    pub fn id_columns(&self) -> impl Iterator<Item = usize> {
        self.known.iter().filter(|(_, heading)| heading.is_id()).map(|(at, _)| *at)
    }

    /// Whether a row has something like an id below these headings.
    pub fn has_id(&self, row: Row<'_>) -> bool {
        self.id_columns().any(|at| identity::resembles_id(row.field(at).bare().text))
    }

    /// False if it may be a word of a title, as in "Type: eNB".
    fn is_sure(&self) -> bool {
        self.known.len() > 1 || self.known.iter().any(|(_, heading)| heading.rank > Rank::Vague)
    }
}

/// The row with the most known headings, of those before the first row of data.
pub(crate) fn find_header(table: &Table) -> Option<Header<'_>> {
    let mut best: Option<Header<'_>> = None;
    let mut has_data = false;
    for row in table.rows().take(HEADER_ROWS) {
        has_data |= best.as_ref().is_some_and(|best| best.has_id(row));
        if has_data && best.as_ref().is_some_and(Header::is_sure) {
            break;
        }
        let to_beat = best.as_ref().map_or(0, |best| best.known.len());
        if let Some(header) = Header::of(row)
            && (header.known.len() > to_beat
                || header.known.len() == to_beat && (!has_data || header.is_sure()))
        {
            (best, has_data) = (Some(header), false);
        }
    }
    best
}

/// The fault of a table in which [`find_header`] finds nothing.
pub(crate) fn no_header(table: &Table) -> String {
    let has_words = |row: &Row<'_>| row.filled().any(|(_, it)| it.contains(char::is_alphanumeric));
    let top = table.rows().take(HEADER_ROWS).filter(has_words);
    let Some(row) = top.min_by_key(|row| Reverse(row.filled().count())) else {
        return "the file is empty. Export it again".into();
    };
    let found: Vec<_> = row.filled().take(12).map(|(_, text)| quoted(text).to_string()).collect();
    format!(
        "no column is headed enb_id or cell_id in the first {HEADER_ROWS} rows. Row {} has {}. \
         Give the column of ids one of these headings",
        row.number(),
        found.join(", ")
    )
}
