//! A row that cannot be decoded is set aside alone.

use crate::gateway::*;

fn set_aside(gateway: &Gateway) -> Vec<String> {
    let database = gateway.database();
    let mut query = database.prepare("SELECT source || ': ' || row FROM damaged_rows").unwrap();
    query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

#[test]
fn whichever_fact_is_damaged_the_stop_is_made_good_and_the_live_warning_stays() {
    for (table, damage) in [
        ("journal", "action = 'x' WHERE action = 'stop'"),
        ("journal", "at_us = 'x' WHERE action = 'stop'"),
        ("journal", "s1ap = x'ff' WHERE request = 1"),
        ("journal", "serial = 99999 WHERE request = 2"),
        ("deliveries", "slots = x'01ff' WHERE request = 1"),
        ("deliveries", "slots = 'x' WHERE request = 3"),
        ("warnings", "curve = x'07' WHERE number = 2"),
        ("enbs", "address = cast(x'ff' AS text) WHERE enb LIKE '%/1'"),
        ("cells", "cell = 'x' WHERE cell = '001-01/258'"),
        ("marks", "alive_us = 1.5"),
        ("marks", "last_request = -1"),
    ] {
        let mut gateway = Gateway::started("");
        let fleet = gateway.with_a_missed_stop();
        assert_eq!(gateway.database().execute(&format!("UPDATE {table} SET {damage}"), []), Ok(1));
        gateway.start();
        gateway.raises("store_set_aside");
        gateway.logs(&format!("the rest is used: {table} "));
        assert_eq!(gateway.api("requests")["total"], 3, "{damage}");
        gateway.end_with(Signal::TERM);

        gateway.start();
        assert!(!gateway.alarms().contains(&"store_set_aside".to_owned()), "{damage}");
        gateway.makes_good_the_missed_stop(&fleet);
        assert!(!gateway.log().contains("corrupt"));
    }
}

#[test]
fn a_damaged_row_of_the_trace_is_set_aside_when_it_is_read() {
    let mut gateway = Gateway::started("");
    gateway.with_a_missed_stop();
    let damage = "UPDATE requests SET targets = x'09' WHERE number = 2;
                  UPDATE outcomes SET enbs = x'0100' WHERE request = 3";
    gateway.database().execute_batch(damage).unwrap();
    gateway.start();
    assert_eq!(gateway.api("requests")["items"].as_array().unwrap().len(), 2);
    assert_eq!(gateway.api("warnings/4371/1")["requests"][1]["procedure"], "stop");
    gateway.raises("store_set_aside");
    eventually("both are moved", || set_aside(&gateway).len() == 2);
    assert_eq!(gateway.api("requests")["total"], 2);
    let kept = set_aside(&gateway);
    assert!(
        kept[0].starts_with("requests: 2, ") && kept[0].ends_with(", X'09', NULL, NULL"),
        "{kept:?}"
    );
    assert_eq!(kept[1], "outcomes: 3, X'0100'");
}

#[test]
fn a_damaged_row_of_format_1_does_not_fail_the_migration() {
    for damage in [
        "state SET value = x'ff' WHERE shelf = 4",
        "requests SET targets = x'ff' WHERE number = 1",
        "outcomes SET enbs = x'ff' WHERE request = 1",
        "airings SET summary = 'x'",
    ] {
        let dump = format!("{}\nUPDATE {damage};", include_str!("format-1.sql"));
        let gateway = crate::formats::started_on(&dump);
        gateway.raises("store_set_aside");
        assert_eq!(gateway.api("status")["warnings"], json!({ "live": 1, "owed_stops": 2 }));
        assert_eq!(set_aside(&gateway).len(), 1, "{damage}");
    }
}

#[test]
fn a_damaged_page_of_the_trace_does_not_cost_the_missed_stop() {
    let mut gateway = Gateway::started("");
    let fleet = gateway.with_a_missed_stop();
    let sql = "SELECT rootpage FROM sqlite_schema WHERE name = 'outcomes'";
    let page: u32 = gateway.database().query_row(sql, [], |row| row.get(0)).unwrap();
    let mut bytes = std::fs::read(gateway.file("pwsgw.db")).unwrap();
    bytes[(page as usize - 1) * 4096..][..4096].fill(0xff);
    std::fs::write(gateway.file("pwsgw.db"), bytes).unwrap();
    gateway.start();
    gateway.logs("it is kept as");
    gateway.end_with(Signal::TERM);
    gateway.start();
    gateway.makes_good_the_missed_stop(&fleet);
}

#[test]
fn a_damaged_state_of_format_1_is_read_again_from_its_trace() {
    let damaged = |shelf| {
        format!(
            "{}\nUPDATE state SET value = x'01ff' WHERE shelf = {shelf};
             UPDATE requests SET received_ms = (unixepoch() - 10 + number) * 1000;",
            include_str!("format-1.sql")
        )
    };
    for shelf in [1, 2] {
        let gateway = crate::formats::started_on(&damaged(shelf));
        let live = gateway.api("warnings?state=live")["items"].take();
        assert_eq!(
            (&live[0]["message_id"], &live[0]["text"], &live[1]),
            (&json!(4371), &json!("Move to high ground"), &Value::Null)
        );
        let _fleet = gateway.fleet(2);
        gateway.shows("warnings/4372/2", "/requests/3/procedure", json!("replayed-stop"));
        gateway.shows("status", "/warnings", json!({ "live": 1, "owed_stops": 0 }));
        assert_eq!(gateway.api("warnings/4371/1")["requests"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn damaged_counts_are_made_again() {
    let mut gateway = Gateway::started("");
    gateway.cbc().request(warning(FLOOD)).unwrap();
    gateway.end_with(Signal::TERM);
    let damage = "UPDATE request_counts SET count = -5; UPDATE warning_counts SET count = 'x'";
    gateway.database().execute_batch(damage).unwrap();
    gateway.start();
    for list in ["requests", "warnings", "warnings?message_id=4371&state=refused"] {
        gateway.shows(list, "/total", json!(1));
    }
    gateway.raises("store_set_aside");
}
