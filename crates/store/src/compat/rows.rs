//! Opaque rows. Those that the core has made go to their tables, and any others to `other_rows`.

use pwsgw_core::Change;
use pwsgw_core::fact::{Ended, Fact, SiteRecord, Table};
use pwsgw_core::record::{Archive, Record, Shelf};
use pwsgw_core::view::WarningSummary;
use rusqlite::{Connection, Result, params};

use crate::sql::{all, id_columns, number, put, run};
use crate::tables::{facts, target_sets, warnings};

const TABLES: [Table; 6] =
    [Table::Marks, Table::Nodes, Table::Warnings, Table::Journal, Table::Deliveries, Table::Held];
/// The core keeps a row's table above this bit of its key.
const KEY_BITS: u32 = 56;

fn as_row(fact: Fact) -> Option<(Shelf, u64, Vec<u8>)> {
    let Record::Put { shelf, key, value } = Record::of(Change::Put(fact))? else { return None };
    Some((shelf, key, value))
}

pub(crate) fn write(connection: &Connection, record: &Record, age: i64) -> Result<()> {
    match record {
        Record::Put { shelf, key, value } => {
            let is_own =
                |fact: &Fact| as_row(fact.clone()).is_some_and(|it| (it.0, it.1) == (*shelf, *key));
            match postcard::from_bytes(value).ok().filter(is_own) {
                Some(fact) => facts::put_fact(connection, &fact),
                None => put(connection, "other_rows", params![*shelf as u8, *key as i64, value]),
            }
        }
        Record::Delete { shelf, keys } => {
            let (first, last, mask) = (*keys.start(), *keys.end(), (1 << KEY_BITS) - 1);
            let sql = "DELETE FROM other_rows WHERE shelf = ?1 AND key BETWEEN ?2 AND ?3";
            run(connection, sql, params![*shelf as u8, first as i64, last as i64])?;
            let table = TABLES.get((first >> KEY_BITS) as usize).filter(|it| **it != Table::Marks);
            let change = table.map(|table| Change::Delete(*table, first & mask..=last & mask));
            change.map_or(Ok(()), |change| facts::apply(connection, &change, age))
        }
        Record::Archive(archive) => write_archive(connection, archive, age),
        Record::Request(_) | Record::Outcomes(_) => Ok(()),
    }
}

fn write_archive(
    connection: &Connection,
    Archive { warning, tais, gaps }: &Archive,
    age: i64,
) -> Result<()> {
    let (id, serial) = id_columns(Some(warning.id));
    let sql = "SELECT number FROM warnings WHERE message_id = ?1 AND serial = ?2
               ORDER BY state = 'accepted' DESC, abs(received_ms - ?3) LIMIT 1";
    for number in all(connection, sql, params![id, serial, warning.received_unix_ms], |row| {
        number(row, "number")
    })? {
        let summary = WarningSummary::new(number, warning.clone());
        let ended = Ended::new(summary, SiteRecord::of_cells(gaps));
        let enbs = target_sets::traced_enbs(connection, warning.id, 0..=i64::MAX)?;
        warnings::put_ended(connection, &Ended { enbs, tais: tais.clone(), ..ended }, age)?;
    }
    Ok(())
}

/// By shelf, then by key.
pub(crate) fn read(
    connection: &Connection,
    facts: Vec<Fact>,
) -> Result<Vec<(Shelf, u64, Vec<u8>)>> {
    let mut rows = Vec::from_iter(facts.into_iter().filter_map(as_row));
    for shelf in Shelf::ALL {
        let sql = "SELECT key, value FROM other_rows WHERE shelf = ?1";
        rows.extend(all(connection, sql, [shelf as u8], |row| {
            Ok((shelf, row.get::<_, i64>("key")? as u64, row.get(1)?))
        })?);
    }
    rows.sort();
    Ok(rows)
}
