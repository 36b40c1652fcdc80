//! Rows that cannot be decoded. Each is passed over, and then moved to `damaged_rows`.

use std::cell::RefCell;

use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Params, Result, Row, params, params_from_iter};

use crate::sql::all;

/// A notice names this many rows.
const NAMED: usize = 5;

/// Counts one block again.
const RECOUNTS: [(&str, &str); 2] = [
    (
        "request_counts",
        "INSERT OR REPLACE INTO request_counts SELECT ?1, count(*) FROM requests
         WHERE number BETWEEN ?1 << 12 AND (?1 << 12) + 4095 HAVING count(*) > 0",
    ),
    (
        "warning_counts",
        "INSERT OR REPLACE INTO warning_counts
         SELECT iif(is_of_all, -1, message_id) AS id, ?1, state, target_set, count(*)
         FROM warnings, (SELECT false AS is_of_all UNION SELECT true)
         WHERE number BETWEEN ?1 << 12 AND (?1 << 12) + 4095 AND NOT in_memory
         GROUP BY id, state, target_set",
    ),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DamagedRow {
    pub table: &'static str,
    /// The values of the columns of [`key_of`].
    pub key: Vec<Value>,
    reason: String,
}

/// The columns that tell a table's rows apart. A query for its rows must have them.
fn key_of(table: &str) -> &'static [&'static str] {
    match table {
        "requests" | "warnings" | "held_indications" | "old_requests" => &["number"],
        "journal" | "deliveries" => &["request"],
        "enbs" => &["key"],
        "cells" | "cell_events" | "moves" | "henbs" | "links" => &["enb_key", "place"],
        "member_runs" | "saved_entries" => &["run"],
        "outbox" => &["id"],
        "marks" => &["row"],
        "request_counts" | "warning_counts" => &["block"],
        "inventories" => &["digest"],
        "target_sets" => &["id"],
        "state" => &["shelf", "key"],
        _ => &["rowid"],
    }
}

/// Reads rows, and collects those that are damaged.
pub(crate) struct Sieve<'a> {
    pub connection: &'a Connection,
    damaged: RefCell<Vec<DamagedRow>>,
}

impl<'a> Sieve<'a> {
    pub fn new(connection: &'a Connection) -> Self {
        Self { connection, damaged: RefCell::default() }
    }

    /// `read` must only decode, since any error of its own is put down to the row.
    pub fn rows<T>(
        &self,
        table: &'static str,
        sql: &str,
        values: impl Params,
        mut read: impl FnMut(&Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut sound = Vec::new();
        all(self.connection, sql, values, |row| {
            read(row).map(|value| sound.push(value)).or_else(|error| self.note(table, row, &error))
        })?;
        Ok(sound)
    }

    pub fn note(&self, table: &'static str, row: &Row, error: &rusqlite::Error) -> Result<()> {
        let value = |column: &&str| {
            Ok(match row.get_ref(*column)? {
                ValueRef::Text(text) => Value::Text(String::from_utf8_lossy(text).into_owned()),
                _ => row.get(*column)?,
            })
        };
        let key = key_of(table).iter().map(value).collect::<Result<_>>()?;
        let reason = match error {
            rusqlite::Error::FromSqlConversionFailure(0, _, why) => why.to_string(),
            other => other.to_string(),
        };
        self.damaged.borrow_mut().push(DamagedRow { table, key, reason });
        Ok(())
    }

    /// Whether a row is damaged whose key begins with this number.
    pub fn has_damaged(&self, table: &str, first: i64) -> bool {
        self.damaged
            .borrow()
            .iter()
            .any(|it| it.table == table && it.key[0] == Value::Integer(first))
    }

    pub fn into_damaged(self) -> Vec<DamagedRow> {
        self.damaged.into_inner()
    }
}

/// Moves rows to `damaged_rows`, each as a list of SQL values. Returns those that were still there.
pub(crate) fn set_aside(
    connection: &Connection,
    rows: &[DamagedRow],
    age: i64,
) -> Result<Vec<DamagedRow>> {
    let mut moved = Vec::new();
    for row @ DamagedRow { table, key, reason } in rows {
        let sql = "SELECT 'quote(\"' || name || '\")' FROM pragma_table_info(?1)";
        let columns: Vec<String> = all(connection, sql, [table], |row| row.get(0))?;
        let (columns, key_columns) = (columns.join(" || ', ' || "), key_of(table).join(", "));
        let from =
            format!("FROM {table} WHERE ({key_columns}) = (?{})", ", ?".repeat(key.len() - 1));
        let sql = format!("SELECT cast({columns} AS blob) {from}");
        for text in all(connection, &sql, params_from_iter(key), |row| row.get::<_, Vec<u8>>(0))? {
            connection.execute(
                "INSERT INTO damaged_rows VALUES (?1, unixepoch() * 1000, ?2, ?3, cast(?4 AS text))",
                params![table, age, reason, text],
            )?;
            connection.execute(&format!("DELETE {from}"), params_from_iter(key))?;
            moved.push(row.clone());
        }
        if let Some((_, sql)) = RECOUNTS.iter().find(|(counts, _)| counts == table) {
            connection.execute(sql, params_from_iter(key))?;
        }
    }
    moved.dedup();
    Ok(moved)
}

/// What the operator is told, if there are any.
pub(crate) fn describe(rows: &[DamagedRow]) -> Option<String> {
    let name = |DamagedRow { table, key, reason }: &DamagedRow| {
        let value = |value: &Value| match value {
            Value::Integer(number) => number.to_string(),
            other => format!("{other:?}"),
        };
        format!("{table} {} ({reason})", Vec::from_iter(key.iter().map(value)).join("/"))
    };
    let named = Vec::from_iter(rows.iter().take(NAMED).map(name)).join(", ");
    let what = match rows.len() {
        0 => return None,
        1 => "a row of the store cannot be decoded, and is".to_owned(),
        count => format!("{count} rows of the store cannot be decoded, and are"),
    };
    let more = if rows.len() > NAMED { " and more" } else { "" };
    Some(format!("{what} set aside in the table damaged_rows; the rest is used: {named}{more}"))
}
