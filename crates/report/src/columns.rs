//! The columns of a report: their headings, and what each takes from a row.

use std::collections::HashSet;

use pwsgw_proto::text::escape_lines;

use crate::row::Row;
use crate::text::cut;
use crate::value::Value;

type Column = (&'static str, for<'a> fn(&Row<'a>) -> Value<'a>);

const OURS: [Column; 18] = [
    ("site", |row| Value::text(row.site)),
    ("enb", |row| Value::identity(row.enb)),
    ("enb_id", |row| Value::integer(row.enb.map(|enb| enb.id))),
    ("cell", |row| Value::identity(row.cell)),
    ("cell_id", |row| Value::integer(row.cell.map(|cell| cell.id))),
    ("tai", tais),
    ("tac", |row| Value::integer(only_tac(row))),
    ("state", |row| Value::text(Some(row.state))),
    ("confirmed", |row| Value::Flag(row.is_confirmed)),
    ("confirmed_at", |row| Value::time(row.confirmed_ms)),
    ("stopped", |row| Value::Flag(row.is_stopped)),
    ("stopped_at", |row| Value::time(row.stopped_ms)),
    ("broadcasts", |row| Value::integer(row.broadcasts)),
    ("broadcasts_source", |row| Value::text(broadcasts_source(row))),
    ("broadcasts_missed", |row| Value::integer(row.missed)),
    ("reason", |row| Value::text(row.reason)),
    ("latitude", |row| row.place().map_or(Value::Empty, |place| Value::Decimal(place.0))),
    ("longitude", |row| row.place().map_or(Value::Empty, |place| Value::Decimal(place.1))),
];

/// Properties that only GeoJSON has. No format gives their names to a column of the inventory, so
/// that a column has one name in all.
pub const FEATURE: &str = "feature";
pub const RADIUS_KM: &str = "radius_km";

/// Short enough that no format cuts off the number that makes a heading unique.
const LONGEST_HEADING: usize = 200;

pub struct Columns {
    headings: Vec<String>,
}

impl Columns {
    /// Ours, and then the inventory's `others`.
    pub fn new(others: &[String]) -> Self {
        let mut headings: Vec<String> = OURS.iter().map(|column| column.0.to_owned()).collect();
        let mut taken: HashSet<String> = headings.iter().cloned().collect();
        taken.extend([FEATURE, RADIUS_KM].map(String::from));
        for other in others {
            let name = cut(escape_lines(other.trim()), LONGEST_HEADING).replace('\n', " ");
            let name = if name.is_empty() { "column" } else { &name };
            let mut heading = name.to_owned();
            let mut repeat = 1;
            // A GIS and a database take names that differ only in case for the same.
            while !taken.insert(heading.to_lowercase()) {
                repeat += 1;
                heading = format!("{name}_{repeat}");
            }
            headings.push(heading);
        }
        Self { headings }
    }

    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// The headings of the inventory's other columns.
    pub fn kept(&self) -> &[String] {
        &self.headings[OURS.len()..]
    }

    /// One for each heading.
    pub fn values<'a>(&self, row: &Row<'a>) -> impl Iterator<Item = Value<'a>> {
        let kept = (0..self.kept().len()).map(|place| match row.others.get(place) {
            Some(text) if !text.is_empty() => Value::Kept(text),
            _ => Value::Empty,
        });
        OURS.iter().map(|column| column.1(row)).chain(kept)
    }
}

pub fn tais<'a>(row: &Row<'a>) -> Value<'a> {
    let tais: Vec<String> = row.tais.iter().map(ToString::to_string).collect();
    if tais.is_empty() { Value::Empty } else { Value::Text(tais.join(" ").into()) }
}

/// A shared cell has several TAIs with one code.
fn only_tac(row: &Row) -> Option<u16> {
    let tac = row.tais.first()?.tac;
    row.tais.iter().all(|tai| tai.tac == tac).then_some(tac)
}

fn broadcasts_source(row: &Row) -> Option<&'static str> {
    row.broadcasts.map(|_| if row.is_reported { "reported" } else { "estimated" })
}
