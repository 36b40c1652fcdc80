//! Orders that are read from the trace again, where a row of the state is damaged.

use pwsgw_core::fact;
use rusqlite::{Connection, Result, params};

use crate::damage::Sieve;
use crate::format1::types::{Action, Area, Moment, Order, Schedule, Scope};
use crate::tables::trace::{self, Asked};

/// The time for which a Stop follows an eNB that is not known to air its warning.
const DAY_MS: i64 = 86_400_000;

/// The Stops of the last day. `with_writes` adds the writes of the warnings that had not left memory,
/// and every Stop since. `last_write` is one instant on both clocks.
pub(super) fn orders(
    connection: &Connection,
    with_writes: bool,
    last_write: (Moment, i64),
) -> Result<Vec<Order>> {
    let sql = "WITH writes AS (
            SELECT it.number FROM warnings JOIN requests AS it USING (message_id, serial)
            WHERE ?1 AND state = 'accepted' AND procedure = 'write-replace' AND cause = 0
                AND it.number > (SELECT ifnull(max(number), 0) FROM warnings AS ended
                    WHERE message_id = it.message_id AND serial = it.serial AND state != 'accepted'))
        SELECT * FROM requests WHERE number IN writes
            OR procedure IN ('stop', 'stop-all') AND cause IN (0, 4, 10)
                AND (received_ms > ?2 OR number > (SELECT min(number) FROM writes))
        ORDER BY number";
    let values = params![with_writes, last_write.1 - DAY_MS];
    let orders = Sieve::new(connection)
        .rows("requests", sql, values, |row| Ok(order(trace::request(row)?, last_write)));
    Ok(orders?.into_iter().flatten().collect())
}

fn order(traced: pwsgw_core::record::Request, (alive, unix_ms): (Moment, i64)) -> Option<Order> {
    let Asked { action, enb, tais, area, send_indication } = trace::asked(&traced)?;
    let action = match action {
        // The migration reads only the template and the reports of an order.
        fact::Action::Write(write) => Action::Write {
            schedule: Schedule::Primary,
            replaces: false,
            primary: false,
            reports: write.reports,
            template: write.template.to_vec(),
        },
        stop => Action::Kill { all: matches!(stop, fact::Action::StopAll) },
    };
    let ago_ms = unix_ms.saturating_sub(traced.received_unix_ms).max(0) as u64;
    let at = alive.saturating_sub(ago_ms.saturating_mul(1000)).max(1);
    Some(Order {
        number: traced.number,
        at,
        deadline: at,
        cbc: traced.cbc.to_string(),
        is_recovery: false,
        warning: traced.warning,
        scope: enb.map(Scope::Enb).or(tais.map(Scope::TrackingAreas)).unwrap_or(Scope::Everywhere),
        area: area.map_or(Area::Everywhere, Area::Inline),
        action,
        send_indication,
    })
}
