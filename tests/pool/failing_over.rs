//! A database that hangs, or loses what it has committed.

use crate::rig::*;
use crate::traces::agree;

/// eNB 0 airs the flood warning and is away, and has missed the fire warning.
fn before_a_stop(server: &Server, [a, b]: [&Gateway; 2]) -> Fleet {
    let fleet = fleet(2, [a, b]);
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    leave(&fleet, &[0], [a, b]);
    send(a, warning(FIRE));
    settle(server, [a, b]);
    fleet
}

fn ends_well<const N: usize>(server: &Server, all: [&Gateway; N], fleet: &Fleet) {
    fleet.take_deliveries();
    fleet.connect([0]).unwrap();
    airs(fleet, FLOOD, 0);
    airs(fleet, FIRE, 6);
    assert!(!sent(fleet).contains(&"write 4371/1".to_owned()));
    let trace = agree(server, all);
    assert_eq!(trace.values().filter(|it| it.0 == "stop 4371/1" && it.1.len() == 1).count(), 1);
    for gateway in all {
        gateway.counts(1, 0);
        gateway.ends("pool_down");
        assert!(!gateway.has_ever_raised("pool_gap"));
    }
}

#[test]
fn a_database_that_hangs_is_in_no_warnings_way() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, RESENDING);
    let fleet = before_a_stop(&server, [&a, &b]);
    server.hang().unwrap();
    send(&b, cbc::stop(FLOOD));
    airs(&fleet, FLOOD, 3);
    a.raises("pool_down");
    // By then each has given up its connection, on which a statement still waits.
    let has_given_up = |it: &Gateway| it.api("status")["alarms"].to_string().contains("within");
    eventually("both give up", || has_given_up(&a) && has_given_up(&b));
    server.resume().unwrap();
    ends_well(&server, [&a, &b], &fleet);
}

#[test]
fn a_replica_that_lacks_the_last_commits_gets_them_again() {
    let Some(mut primary) = Server::for_test() else { return };
    let mut all = [1, 2, 3].map(|code| prepared(&primary, code, RESENDING));
    let replica = primary.replica().unwrap();
    for gateway in &mut all {
        gateway.pool = gateway.pool.replace('@', &format!("@127.0.0.1:{},", replica.port()));
        gateway.start();
    }
    let [a, mut b, c] = all;
    let fleet = before_a_stop(&primary, [&a, &b]);
    settle(&primary, [&a, &b, &c]);
    replica.cut_off().unwrap();
    // One member reads the Stop from the primary, and the other must get it from the replica.
    cut_off(&primary, &c);
    send(&b, cbc::stop(FLOOD));
    a.shows("warnings/4371/1", "/cells/stopped", json!(3));
    b.end_with(Signal::TERM);
    b.start();
    settle(&primary, [&a, &b]);
    primary.kill().unwrap();
    assert_eq!(
        rows(&replica, "SELECT count(*) FROM pwsgw.requests WHERE procedure = 'stop'"),
        ["0"]
    );
    replica.promote().unwrap();
    ends_well(&replica, [&a, &b, &c], &fleet);
}

#[test]
fn a_database_that_is_dropped_or_emptied_is_filled_again() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, RESENDING);
    let fleet = before_a_stop(&server, [&a, &b]);
    send(&b, cbc::stop(FLOOD));
    a.shows("warnings/4371/1", "/cells/stopped", json!(3));
    for loss in ["DROP SCHEMA pwsgw CASCADE", "TRUNCATE pwsgw.entries, pwsgw.runs"] {
        // It may be chosen to end a deadlock with a member.
        eventually(loss, || server.query(loss).is_ok());
        settle(&server, [&a, &b]);
        assert_eq!(agree(&server, [&a, &b]).len(), 3);
    }
    let c = member(&server, 3, RESENDING);
    ends_well(&server, [&a, &b, &c], &fleet);
}

#[test]
fn what_no_member_can_ship_again_is_a_gap_and_the_enbs_are_restated() {
    let Some(server) = Server::for_test() else { return };
    let [a] = members(&server, "");
    let fleet = a.fleet(2);
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    a.shows("warnings/4371/1", "/requests/0/enbs/1/outcome", json!("confirmed"));
    settle(&server, [&a]);
    a.database().execute_batch("DELETE FROM outbox").unwrap();
    eventually("it is dropped", || server.query("DROP SCHEMA pwsgw CASCADE").is_ok());
    let b = member(&server, 2, "");
    b.raises("pool_gap");
    b.shows("status", "/enbs/connected", json!(2));
}
