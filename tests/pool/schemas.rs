//! Members of this release and the next share one schema.

use crate::rig::*;

#[test]
fn members_that_start_together_migrate_once() {
    let Some(server) = Server::for_test() else { return };
    let lock = "pg_advisory_lock(x'7077736777'::bigint)";
    let waiting = "FROM pg_locks WHERE locktype = 'advisory'";
    let all = std::thread::scope(|scope| {
        // All three find no schema, and queue behind this lock.
        let hold = format!(
            "DO $$ BEGIN PERFORM {lock}; FOR step IN 1..3000 LOOP
                 EXIT WHEN (SELECT count(*) = 4 {waiting}); PERFORM pg_sleep(0.02);
             END LOOP; END $$"
        );
        let server = &server;
        scope.spawn(move || run(server, &hold));
        comes_true(server, &format!("count(*) = 1 {waiting}"));
        [1, 2, 3].map(|code| member(server, code, ""))
    });
    settle(&server, all.each_ref());
    assert_eq!(rows(&server, "SELECT version, works_since FROM pwsgw.migrations"), ["1 1"]);
    assert!(all.iter().all(|it| !it.log().contains("already exists")));
}

#[test]
fn a_newer_schema_is_used_until_it_rules_this_release_out() {
    let Some(server) = Server::for_test() else { return };
    let [a] = members(&server, "");
    run(&server, "ALTER TABLE pwsgw.runs ADD mood text");
    run(&server, "ALTER TABLE pwsgw.entries ADD weight integer");
    run(&server, "INSERT INTO pwsgw.migrations VALUES (2, 1)");
    let b = member(&server, 2, "");
    let fleet = a.fleet(1);
    send(&a, warning(FLOOD));
    b.counts(1, 0);
    assert!(!a.log().contains("SQLSTATE"));

    run(&server, "INSERT INTO pwsgw.migrations VALUES (3, 2)");
    a.logs("has schema version 3, which needs a later release");
    a.raises("pool_down");
    deliver(&mut a.cbc(), &fleet, warning(FIRE));
    assert_eq!(rows(&server, "SELECT count(*) FROM pwsgw.requests"), ["1"]);
    run(&server, "DELETE FROM pwsgw.migrations WHERE version = 3");
    b.counts(2, 0);
}

#[test]
fn what_a_later_release_adds_to_entries_is_passed_over() {
    let Some(server) = Server::for_test() else { return };
    let [a] = members(&server, "");
    forge(&server, "forecast", false, "'{}'", "'[]'");
    let (mut head, mut bulk) = made_up_write(1, FLOOD, "primary");
    (head["mood"], bulk["journal"]["mood"]) = (json!("calm"), json!([1]));
    forge_request(&server, (head, bulk));
    let up = json!({
        "enb": "001-01/macro/7", "age_us": 0, "news": "up", "address": "192.0.2.7:1", "tais": ["001-01/1"],
        "status_extension": false, "mood": 1,
    });
    let reports =
        json!({ "reports": [{ "enb": "001-01/macro/8", "age_us": 0, "news": "repainted" }, up] });
    forge(&server, "enbs", false, "'{}'", &format!("'{reports}'"));
    a.counts(1, 0);
    a.shows("enbs", "/total", json!(1));
    assert!(!a.has_ever_raised("pool_gap"));

    // It may be a new way to stop a warning.
    forge(&server, "recall", true, "'{}'", "'{}'");
    a.raises("pool_gap");
}
