//! One column of a table: its values, and how a message names it.

use std::fmt::{self, Display, Formatter};

use crate::error::{Faults, quoted};
use crate::heading::Unit;
use crate::table::{Field, Row, Stored};

#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    pub at: usize,
    pub heading: &'a str,
    pub unit: Unit,
}

impl<'a> Column<'a> {
    pub fn new(header: Row<'a>, at: usize) -> Self {
        Self { heading: header.text(at), ..Self::unheaded(at) }
    }

    pub fn unheaded(at: usize) -> Self {
        Self { at, heading: "", unit: Unit::Unstated }
    }

    pub fn text<'r>(self, row: Row<'r>) -> &'r str {
        row.text(self.at)
    }

    /// The value as an id or a coordinate.
    pub fn field<'r>(self, row: Row<'r>) -> Field<'r> {
        row.field(self.at).bare()
    }

    /// The same of every row in which it is not empty.
    pub fn values<'r>(self, rows: &[Row<'r>]) -> impl Iterator<Item = &'r str> {
        rows.iter().map(move |row| self.field(*row).text).filter(|text| !text.is_empty())
    }

    pub fn blame(self, row: Row<'_>, cause: impl Display, faults: &mut Faults) {
        faults.in_value(row.number(), self, self.text(row), cause);
    }

    /// What a report calls it.
    pub fn name(self) -> String {
        match self.heading {
            "" => format!("Column {}", letters(self.at)),
            heading => heading.to_owned(),
        }
    }

    pub fn is_used(self, rows: &[Row<'_>]) -> bool {
        (rows.iter().map(|row| self.field(*row)))
            .any(|field| !field.text.is_empty() || field.stored == Stored::FormulaWithoutResult)
    }
}

impl Display for Column<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.heading {
            "" => write!(f, "column {}", letters(self.at)),
            heading => write!(f, "column {} ({})", letters(self.at), quoted(heading)),
        }
    }
}

fn letters(at: usize) -> String {
    let before = if at < 26 { String::new() } else { letters(at / 26 - 1) };
    format!("{before}{}", char::from(b'A' + (at % 26) as u8))
}
