//! What a release has stored opens whole.

use rusqlite::Connection;
use serde_json::json;

use crate::gateway::*;

#[test]
fn a_store_of_format_1_opens_whole() {
    opens_whole(include_str!("format-1.sql"));
}

#[test]
fn a_store_of_format_2_opens_whole() {
    opens_whole(include_str!("format-2.sql"));
}

pub fn started_on(dump: &str) -> Gateway {
    let mut gateway = Gateway::prepared(
        "[[cbc]]\nname = 'standby'\naddresses = '127.0.0.2'\n[store]\nretention = '36500d'",
    );
    let database = Connection::open(gateway.file("pwsgw.db")).unwrap();
    database.execute_batch(dump).unwrap();
    // As if it had been written just now, so that nothing in it has expired.
    let as_of_now = "UPDATE meta SET value = cast(format('%d 0 %d another-boot', cast(value AS integer), unixepoch() * 1000000) AS blob) WHERE name = 'stamp'";
    database.execute_batch(as_of_now).unwrap();
    drop(database);
    gateway.start();
    gateway
}

/// The gateway of each format has been through the same.
fn opens_whole(dump: &str) {
    let gateway = started_on(dump);
    let status = gateway.api("status");
    assert_eq!(
        (&status["alarms"], &status["warnings"]),
        (&json!([]), &json!({ "live": 1, "owed_stops": 2 }))
    );
    assert_eq!(
        (&status["cells"]["known"], &status["cbcs"][1]["held_indications"]),
        (&json!(6), &json!(1))
    );
    assert_eq!(gateway.api("enbs")["items"][1]["name"], "lab-2");
    let live = gateway.api("warnings/4371/1");
    assert_eq!(
        (&live["text"], &live["cells"]["failed"]),
        (&json!("Move to high ground"), &json!(3))
    );
    assert_eq!(live["requests"][0]["omc_id_text"], "omc");
    assert_eq!(live["requests"][0]["enbs"][1]["cells"][2]["cell_id"], 515);
    let archived = gateway.api("warnings/4380/3");
    assert_eq!(
        (&archived["state"], &archived["gaps"][0]["cell_id"]),
        (&json!("expired"), &json!(257))
    );

    let _fleet = gateway.fleet(2);
    gateway.shows("warnings/4372/2", "/requests/3/procedure", json!("replayed-stop"));
    gateway.shows("status", "/warnings/owed_stops", json!(0));
}

#[test]
fn a_missed_stop_of_format_1_is_still_owed_though_its_id_was_written_again() {
    let gateway = started_on(include_str!("format-1-reused-id.sql"));
    gateway.shows("status", "/warnings/owed_stops", json!(1));
    let cell = &gateway.api("cells?enb=2")["items"][0]["warnings"][0];
    assert_eq!((&cell["broadcasts_done"], &cell["broadcasts_missed"]), (&json!(1), &json!(0)));
    let _fleet = gateway.fleet(2);
    gateway.shows("status", "/warnings/owed_stops", json!(0));
    gateway.shows("requests", "/items/0/procedure", json!("replayed-stop"));
    assert_eq!(gateway.api("requests")["total"], 4);
}
