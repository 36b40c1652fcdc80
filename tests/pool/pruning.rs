//! The database deletes what is too old, and leaves a history that misleads nobody.

use crate::rig::*;

const BRIEF: &str = "[recovery]\nresend_warnings = true\n[pool]\nretention = '1s'";
const REQUESTS: &str =
    "string_agg(procedure || ' ' || message_id, ', ' ORDER BY received_at) FROM pwsgw.requests";

/// A member vouches only for what was shipped 30 s before its reading.
fn age(server: &Server) {
    run(server, "UPDATE pwsgw.entries SET shipped_at = shipped_at - interval '1 h'");
}

fn is_left(server: &Server, requests: &str) {
    eventually(&format!("{requests:?} is left"), || {
        age(server);
        rows(server, &format!("SELECT {REQUESTS}")).concat() == requests
    });
}

/// An ended warning stays in memory for a day, and the gateway's clock is the one that tells.
fn two_days_pass(gateway: &mut Gateway) {
    gateway.end_with(Signal::TERM);
    let later = "UPDATE meta SET value = cast((cast(value AS integer) + 2 * 86400000000) || \
        substr(cast(value AS text), instr(cast(value AS text), ' ')) AS blob) WHERE name = 'stamp'";
    gateway.database().execute_batch(later).unwrap();
    // Otherwise the database's clock would seem to have stepped back by as much.
    let reading = "UPDATE own_runs SET sample_us = sample_us + 2 * 86400000000";
    gateway.database().execute_batch(reading).unwrap();
}

#[test]
fn a_live_warning_and_all_after_it_stay_and_a_newcomer_is_right_and_quiet() {
    let Some(server) = Server::for_test() else { return };
    let [mut a] = members(&server, BRIEF);
    let (fleet, mut cbc) = (a.fleet(2), a.cbc());
    std::thread::sleep(Duration::from_secs(2));
    deliver(&mut cbc, &fleet, warning(FIRE));
    deliver(&mut cbc, &fleet, warning(FLOOD));
    deliver(&mut cbc, &fleet, cbc::stop(FLOOD));
    let restatements = "FROM pwsgw.entries WHERE head -> 'restated' > '0'";
    let since = "(SELECT max(received_at) FROM pwsgw.requests)";
    comes_true(&server, &format!("count(*) >= 2 {restatements} AND at > {since}"));
    age(&server);
    comes_true(
        &server,
        &format!("count(*) = 0 {restatements} AND at > {since} AND shipped_at < at"),
    );
    is_left(&server, "write-replace 4372, write-replace 4371, stop 4371");

    let mut b = member(&server, 2, BRIEF);
    b.shows("warnings/4372/2", "/cells/confirmed", json!(6));
    b.shows("warnings/4371/1", "/cells/stopped", json!(6));
    b.counts(1, 0);
    // The eNBs come back to the newcomer alone.
    leave(&fleet, &[0, 1], [&a]);
    a.end_with(Signal::TERM);
    b.end_with(Signal::TERM);
    b.udp_port = a.udp_port;
    b.start();
    a.udp_port = 0;
    a.start();
    fleet.take_deliveries();
    fleet.connect([0, 1]).unwrap();
    fleet.wait_until_set_up(PATIENCE).unwrap();
    settle(&server, [&a, &b]);
    assert!(sent(&fleet).iter().all(|it| it == "write 4372/2"));
    assert!(!b.has_ever_raised("pool_gap"));
}

#[test]
fn an_ended_warning_goes_once_every_member_has_read_it() {
    let Some(server) = Server::for_test() else { return };
    let [mut a, b] = members(&server, BRIEF);
    cut_off(&server, &b);
    let fleet = a.fleet(1);
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    deliver(&mut a.cbc(), &fleet, cbc::stop(FLOOD));
    settle(&server, [&a]);
    two_days_pass(&mut a);
    a.start();
    run(&server, "UPDATE pwsgw.runs SET read_until = now() - interval '30 days' WHERE code = 2");
    age(&server);
    std::thread::sleep(Duration::from_secs(2));
    is_left(&server, "write-replace 4371, stop 4371");

    drop(b);
    run(&server, "UPDATE pwsgw.runs SET state = 'retired' WHERE code = 2");
    is_left(&server, "");
    let c = member(&server, 3, BRIEF);
    let fleet = c.fleet(1);
    settle(&server, [&a, &c]);
    assert_eq!(sent(&fleet), NOTHING);
    assert_eq!((c.alarms().len(), &c.api("warnings")["total"]), (0, &json!(0)));
}

#[test]
fn a_member_that_may_not_delete_says_so_and_goes_on() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, BRIEF);
    run(&server, "REVOKE DELETE ON pwsgw.entries FROM pwsgw");
    a.logs("old entries cannot be deleted");
    let _enb = own_enb(&a);
    send(&a, warning(FLOOD));
    b.counts(1, 0);
    assert!(
        !a.log().contains("permission denied for table entries, SQLSTATE 42501; warnings flow on")
    );
}
