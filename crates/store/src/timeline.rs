//! Reads the trace of a pool's member by time. Its numbers are in the order in which requests became
//! known, so one that another member has told late follows those that came after it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

use pwsgw_core::pool::MemberId;
use pwsgw_core::record::Procedure;
use pwsgw_proto::WarningId;
use rusqlite::{Row, params};

use crate::error::Error;
use crate::reader::Reader;
use crate::sql::{id_columns, number};
use crate::text::{optional, unreadable};

/// A request, without its message and its targets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    pub number: u64,
    pub received_unix_ms: i64,
    pub procedure: Procedure,
    pub is_accepted: bool,
    /// `None` is this gateway.
    pub member: Option<MemberId>,
}

/// A warning that was accepted, and has left the gateway's memory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Life {
    pub number: u64,
    pub received_unix_ms: i64,
    /// `None` if its end has not been recorded.
    pub ended_unix_ms: Option<i64>,
}

fn event(row: &Row) -> rusqlite::Result<Event> {
    let procedure = Procedure::from_name(&row.get::<_, String>("procedure")?);
    Ok(Event {
        number: number(row, "number")?,
        received_unix_ms: row.get("received_ms")?,
        procedure: procedure.ok_or_else(|| unreadable("procedure"))?,
        is_accepted: row.get::<_, u8>("cause")? == 0,
        member: optional(row, "member")?,
    })
}

/// Each member's own order holds, even where the wall clock has stepped back.
fn merged(by_number: Vec<Event>) -> Vec<Event> {
    let mut by_member = BTreeMap::<_, VecDeque<Event>>::new();
    by_number.into_iter().for_each(|it| by_member.entry(it.member).or_default().push_back(it));
    Vec::from_iter(std::iter::from_fn(|| {
        let left = by_member.values_mut().filter(|own| !own.is_empty());
        left.min_by_key(|own| (own[0].received_unix_ms, own[0].number))?.pop_front()
    }))
}

impl Reader {
    /// The requests that name a warning, and all Stop-Alls, in the order in which the pool received them.
    #[doc(hidden)]
    pub fn timeline(&self, id: WarningId) -> Result<Vec<Event>, Error> {
        let select = "SELECT number, received_ms, procedure, cause, member FROM requests";
        let sql = format!(
            "{select} WHERE message_id = ?1 AND serial = ?2
             UNION {select} INDEXED BY stop_alls WHERE procedure = 'stop-all' ORDER BY number"
        );
        Ok(merged(self.sifted(|it| it.rows("requests", &sql, id_columns(Some(id)), event))?))
    }

    /// The members that took writes of a warning in a period. `None` is this gateway.
    #[doc(hidden)]
    pub fn writers(
        &self,
        (id, warning): (WarningId, u64),
        period: RangeInclusive<i64>,
    ) -> Result<Vec<Option<MemberId>>, Error> {
        let sql = "SELECT min(number) AS number, member FROM requests
                   WHERE message_id = ?1 AND serial = ?2 AND procedure = 'write-replace' AND cause = 0
                   AND (number = ?3 OR received_ms BETWEEN ?4 AND ?5) GROUP BY member";
        let ((id, serial), (from, until)) = (id_columns(Some(id)), period.into_inner());
        let values = params![id, serial, warning as i64, from, until];
        self.sifted(|it| it.rows("requests", sql, values, |row| optional(row, "member")))
    }

    /// Those with an id and serial, in the order in which they were received.
    #[doc(hidden)]
    pub fn lives(&self, id: WarningId) -> Result<Vec<Life>, Error> {
        let sql = "SELECT number, received_ms, ended_ms FROM warnings INDEXED BY warnings_by_id
                   WHERE message_id = ?1 AND serial = ?2 AND NOT in_memory AND state != 'refused'
                   AND received_ms NOT NULL ORDER BY received_ms, number";
        let life = |row: &Row| {
            let (received_unix_ms, ended_unix_ms) = (row.get("received_ms")?, row.get("ended_ms")?);
            Ok(Life { number: number(row, "number")?, received_unix_ms, ended_unix_ms })
        };
        self.sifted(|it| it.rows("warnings", sql, id_columns(Some(id)), life))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_are_in_the_order_of_time_and_each_members_in_its_own() {
        let other = Some(MemberId { group: 1, code: 2 });
        // The clock steps back before the third, and the last two are told late.
        let told = [(None, 100), (None, 300), (None, 50), (other, 90), (other, 200)];
        let event = |((member, received_unix_ms), number)| {
            let (procedure, is_accepted) = (Procedure::Stop, true);
            Event { number, received_unix_ms, procedure, is_accepted, member }
        };
        let events = merged(told.into_iter().zip(1..).map(event).collect());
        assert_eq!(Vec::from_iter(events.iter().map(|it| it.number)), [4, 1, 5, 2, 3]);
    }
}
