//! What one member does, the others know.

use crate::rig::*;
use crate::traces::agree;

#[test]
fn a_stop_through_one_member_follows_an_enb_that_returns_to_another() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = [1, 2].map(|code| Gateway::joined(&server.url(), code, ""));
    let fleet = a.fleet_of(Plan::new(2, [a.udp_port, b.udp_port].map(Peer::s1ap)));
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    b.shows("warnings/4371/1", "/cells/confirmed", json!(6));
    fleet.disconnect([0]);
    b.shows("status", "/enbs/missing", json!(1));
    b.cbc().request(cbc::stop(FLOOD)).unwrap().accepted().unwrap();
    a.shows("status", "/warnings", json!({ "live": 0, "owed_stops": 1 }));
    drop(b);
    let _ = fleet.connect([0]);
    eventually("it is off the air", || fleet.cells_airing(FLOOD).is_empty());
    a.shows("status", "/warnings/owed_stops", json!(0));
}

#[test]
fn taking_in_a_warning_sends_nothing() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, RESENDING);
    let both = fleet(2, [&a, &b]);
    let only_b = b.fleet_of(Plan { first_id: 9, ..Plan::new(1, [Peer::s1ap(b.udp_port)]) });
    let mut listener = b.cbc();
    settle(&server, [&a, &b]);
    deliver(&mut a.cbc(), &both, warning(FLOOD));
    b.shows("warnings/4371/1", "/cells/confirmed", json!(6));
    assert_eq!(sent(&both), ["write 4371/1"; 2]);
    assert!(only_b.cells_airing(FLOOD).is_empty());
    assert!(listener.receive(Duration::ZERO).unwrap().is_none());
}

#[test]
fn an_enb_that_answered_one_member_is_not_killed_again_by_the_next() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, "");
    let fleet = fleet(2, [&a, &b]);
    deliver(&mut b.cbc(), &fleet, warning(FLOOD));
    a.shows("warnings/4371/1", "/cells/confirmed", json!(6));
    deliver(&mut a.cbc(), &fleet, cbc::stop(FLOOD));
    b.shows("warnings/4371/1", "/cells/stopped", json!(6));
    leave(&fleet, &[0, 1], [&a, &b]);
    fleet.connect([0, 1]).unwrap();
    fleet.wait_until_set_up(PATIENCE).unwrap();
    assert_eq!(sent(&fleet), ["write 4371/1", "write 4371/1", "kill 4371/1", "kill 4371/1"]);
}

#[test]
fn one_request_to_two_members_makes_one_warning_with_both_in_its_record() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, "");
    let _fleet = fleet(2, [&a, &b]);
    // Each knows of the other's flood warning by then, and neither of the other's fire warning.
    send(&a, warning(FLOOD));
    settle(&server, [&a, &b]);
    send(&b, warning(FLOOD));
    cut_off(&server, &b);
    send(&b, warning(FIRE));
    send(&a, warning(FIRE));
    let_in(&server, &b);
    assert_eq!(agree(&server, [&a, &b]).len(), 4);
    for gateway in [&a, &b] {
        gateway.counts(2, 0);
        gateway.shows("warnings", "/total", json!(2));
        for path in ["warnings/4371/1", "warnings/4372/2"] {
            let record = gateway.api(path);
            assert_eq!(
                column(&record["requests"], "procedure"),
                json!(["write-replace", "write-replace"])
            );
            assert_eq!(record["cells"]["confirmed"], 6);
        }
    }
}

#[test]
fn an_enb_is_reported_lost_only_when_no_member_has_it() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, "[recovery]\nreport_lost_enbs = true\nlost_after = '1s'");
    // The same eNB twice, so that it can leave one member alone.
    let (with_a, with_b, mut cbc) = (a.fleet(1), b.fleet(1), a.cbc());
    deliver(&mut cbc, &with_a, warning(FLOOD));
    settle(&server, [&a, &b]);
    let mut failure = |patience| {
        let is_it = |it: &cbc::Arrival| matches!(it.message, sbcap::Message::FailureIndication(_));
        cbc.take(patience, is_it).unwrap()
    };
    leave(&with_a, &[0], [&a]);
    assert!(failure(Duration::from_millis(2500)).is_none());
    leave(&with_b, &[0], [&b]);
    assert!(failure(PATIENCE).is_some());
}
