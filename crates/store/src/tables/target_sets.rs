//! `target_sets`: the eNBs and TAIs that warnings were for. Many warnings share one, so a search by
//! place reads the sets and not the warnings. Triggers delete a set with its last warning.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::RangeInclusive;

use pwsgw_proto::{GlobalEnbId, Tai, WarningId};
use rusqlite::{Connection, Result, params};

use crate::blob;
use crate::damage::Sieve;
use crate::sql::{all, run};
use crate::text::{items, list};

/// The id of the set with these members, which is added if need be.
pub(crate) fn find_or_add(
    connection: &Connection,
    tais: &[Tai],
    enbs: &[GlobalEnbId],
) -> Result<i64> {
    let (tais, enbs, mut hasher) = (list(tais), blob::of_enbs(enbs), DefaultHasher::new());
    (&tais, &enbs).hash(&mut hasher);
    let values = params![hasher.finish() as i64, tais, enbs];
    let sql = "SELECT id FROM target_sets WHERE digest = ?1 AND tais = ?2 AND enbs = ?3";
    if let Some(id) = all(connection, sql, values, |row| row.get(0))?.pop() {
        return Ok(id);
    }
    run(connection, "INSERT INTO target_sets (digest, tais, enbs) VALUES (?1, ?2, ?3)", values)?;
    Ok(connection.last_insert_rowid())
}

/// The ids of the sets that have such a TAI and such an eNB.
pub(crate) fn search(
    sieve: &Sieve<'_>,
    tai: Option<&dyn Fn(&Tai) -> bool>,
    enb: Option<&dyn Fn(&GlobalEnbId) -> bool>,
) -> Result<Vec<i64>> {
    let sql =
        "SELECT id, iif(?1, tais, NULL) AS tais, iif(?2, enbs, NULL) AS enbs FROM target_sets";
    let found = sieve.rows("target_sets", sql, [tai.is_some(), enb.is_some()], |row| {
        let tais: Vec<Tai> = items(row, "tais")?;
        let enbs = blob::read(row, "enbs", blob::enbs)?.unwrap_or_default();
        let has_tai = tai.is_none_or(|is_it| tais.iter().any(is_it));
        Ok((has_tai && enb.is_none_or(|is_it| enbs.iter().any(is_it))).then_some(row.get("id")?))
    });
    Ok(found?.into_iter().flatten().collect())
}

/// The eNBs that the trace has for some of a warning's writes. Sorted.
pub(crate) fn traced_enbs(
    connection: &Connection,
    id: WarningId,
    numbers: RangeInclusive<i64>,
) -> Result<Vec<GlobalEnbId>> {
    let sql = "SELECT number, targets FROM requests WHERE message_id = ?1 AND serial = ?2
               AND number BETWEEN ?3 AND ?4 AND procedure IN ('write-replace', 'resend')";
    let values = params![id.message_id.0, id.serial.0, numbers.start(), numbers.end()];
    let mut enbs = std::collections::BTreeSet::new();
    Sieve::new(connection).rows("requests", sql, values, |row| {
        let targets = blob::read(row, "targets", blob::targets)?.unwrap_or_default();
        enbs.extend(targets.sent.into_iter().chain(targets.absent));
        Ok(())
    })?;
    Ok(enbs.into_iter().collect())
}
