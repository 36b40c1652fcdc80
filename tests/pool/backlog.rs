//! What waits for the database is bounded on disk.

use crate::rig::*;

const BOUND: i64 = 64 << 10;

fn outbox(gateway: &Gateway, what: &str) -> i64 {
    let sql = format!("SELECT ifnull({what}, 0) FROM outbox");
    gateway.database().query_row(&sql, [], |row| row.get(0)).unwrap()
}

fn write(gateway: &Gateway, fleet: &Fleet, serials: std::ops::Range<u16>) {
    let (mut cbc, last) = (gateway.cbc(), serials.end - 1);
    serials.for_each(|serial| deliver(&mut cbc, fleet, warning(WarningId::new(4380, serial))));
    gateway.shows(
        &format!("warnings/4380/{last}"),
        "/requests/0/enbs/0/outcome",
        json!("confirmed"),
    );
    eventually("it is within its bound", || outbox(gateway, "sum(bytes)") <= BOUND);
}

#[test]
fn answers_are_dropped_first_and_a_dropped_request_is_a_gap() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] =
        members(&server, "[pool]\nmax_backlog_bytes = '64KiB'\n[indications]\nflush_after = '1ms'");
    let fleet = a.fleet(50);
    settle(&server, [&a, &b]);
    cut_off(&server, &a);
    write(&a, &fleet, 0..16);
    a.raises("pool_gap");
    let_in(&server, &a);
    b.counts(16, 0);
    settle(&server, [&a, &b]);
    assert!(!b.has_ever_raised("pool_gap"));
    assert_eq!(rows(&server, "SELECT min(enbs_confirmed) FROM pwsgw.requests"), ["0"]);

    cut_off(&server, &a);
    write(&a, &fleet, 16..70);
    let_in(&server, &a);
    b.raises("pool_gap");
    b.shows("warnings/4380/69", "/state", json!("live"));
    assert_eq!(b.fetch("/api/v1/warnings/4380/16").0, 404);
}

#[test]
fn an_entry_stays_for_an_hour_after_it_is_shipped_however_long_it_has_waited() {
    let Some(server) = Server::for_test() else { return };
    let [mut a] = members(&server, "");
    let age = |gateway: &Gateway, column: &str, table: &str| {
        let sql = format!("UPDATE {table} SET {column} = {column} - 2 * 3600 * 1000");
        gateway.database().execute_batch(&sql).unwrap();
    };
    cut_off(&server, &a);
    // Without an eNB it is refused, and so makes one entry alone.
    a.cbc().request(warning(FLOOD)).unwrap();
    a.shows("requests", "/total", json!(1));
    age(&a, "stored_at", "outbox");
    let_in(&server, &a);
    eventually("it is shipped", || outbox(&a, "(SELECT max(shipped) FROM own_runs)") == 1);
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(outbox(&a, "count(*)"), 1);

    // A crash may come before the store is told of the shipping, and of the end of a run.
    a.end_with(Signal::KILL);
    a.start();
    settle(&server, [&a]);
    a.end_with(Signal::KILL);
    a.database().execute_batch("UPDATE own_runs SET shipped = 0").unwrap();
    a.start();
    eventually("it is dropped", || {
        age(&a, "shipped_late_at", "own_runs");
        outbox(&a, "count(*)") == 0
    });
}
