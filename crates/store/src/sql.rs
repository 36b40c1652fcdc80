//! Running statements, and the numbers and times that SQLite has no type for.

use pwsgw_core::Moment;
use pwsgw_core::fact::Position;
use pwsgw_proto::WarningId;
use rusqlite::{Connection, Params, Result, Row, ToSql};

use crate::text::unreadable;

/// Keys and the numbers of requests stay below this.
pub(crate) const NUMBERS: u64 = 1 << 56;

pub(crate) fn run(connection: &Connection, sql: &str, values: impl Params) -> Result<()> {
    connection.prepare_cached(sql)?.execute(values).map(drop)
}

/// Stores a whole row, in place of one with the same key.
pub(crate) fn put(connection: &Connection, table: &str, values: &[&dyn ToSql]) -> Result<()> {
    let marks = ", ?".repeat(values.len() - 1);
    run(connection, &format!("INSERT OR REPLACE INTO {table} VALUES (?{marks})"), values)
}

pub(crate) fn all<T>(
    connection: &Connection,
    sql: &str,
    values: impl Params,
    read: impl FnMut(&Row) -> Result<T>,
) -> Result<Vec<T>> {
    connection.prepare_cached(sql)?.query_map(values, read)?.collect()
}

pub(crate) fn micros(moment: Moment) -> i64 {
    moment.0.try_into().unwrap_or(i64::MAX)
}

pub(crate) fn number(row: &Row, column: &str) -> Result<u64> {
    let number = u64::try_from(row.get::<_, i64>(column)?).ok();
    number.filter(|number| *number < NUMBERS).ok_or_else(|| unreadable(column))
}

pub(crate) fn position(row: &Row, column: &str) -> Result<Position> {
    number(row, column).map(Position)
}

pub(crate) fn optional_moment(row: &Row, column: &str) -> Result<Option<Moment>> {
    match row.get::<_, Option<i64>>(column)? {
        Some(i64::MAX) => Ok(Some(Moment::NEVER)),
        Some(..0) => Err(unreadable(column)),
        micros => Ok(micros.map(|micros| Moment(micros as u64))),
    }
}

pub(crate) fn moment(row: &Row, column: &str) -> Result<Moment> {
    Ok(optional_moment(row, column)?.unwrap_or_default())
}

pub(crate) fn warning_id(row: &Row) -> Result<Option<WarningId>> {
    let (id, serial): (Option<u16>, Option<u16>) = (row.get("message_id")?, row.get("serial")?);
    Ok(id.zip(serial).map(|(id, serial)| WarningId::new(id, serial)))
}

/// The columns `message_id` and `serial`.
pub(crate) fn id_columns(id: Option<WarningId>) -> (Option<u16>, Option<u16>) {
    id.map(|id| (id.message_id.0, id.serial.0)).unzip()
}
