//! A member whose store is empty, restored, copied or damaged.

use crate::rig::*;
use crate::traces::{agree, in_views};

fn back_up(gateway: &Gateway) -> Vec<u8> {
    let file = gateway.file("backup");
    gateway.database().execute("VACUUM INTO ?1", [file.to_str()]).unwrap();
    std::fs::read(file).unwrap()
}

fn with_store(server: &Server, code: u8, store: &[u8]) -> Gateway {
    let mut gateway = prepared(server, code, RESENDING);
    std::fs::write(gateway.file("pwsgw.db"), store).unwrap();
    gateway.start();
    gateway
}

/// Member 1/2 stops the flood warning while it is cut off, and comes back without that Stop.
fn loses_a_stop(is_restored: bool) {
    let Some(server) = Server::for_test() else { return };
    let [a, mut b] = members(&server, RESENDING);
    let (fleet, _enb) = (a.fleet(2), own_enb(&b));
    leave(&fleet, &[1], [&a]);
    send(&a, warning(FLOOD));
    send(&b, cbc::stop(FIRE));
    settle(&server, [&a, &b]);
    let store = if is_restored { back_up(&b) } else { Vec::new() };
    send(&b, cbc::stop(QUAKE));
    settle(&server, [&a, &b]);
    cut_off(&server, &b);
    send(&b, cbc::stop(FLOOD));
    b.end_with(Signal::KILL);
    let_in(&server, &b);

    let b = with_store(&server, 2, &store);
    a.raises("pool_gap");
    a.ends("member_unheard");
    eventually("it has the pool's trace", || {
        b.api("requests")["total"] == a.api("requests")["total"]
    });
    send(&a, warning(QUAKE));
    fleet.connect([1]).unwrap();
    airs(&fleet, QUAKE, 6);
    assert_eq!(fleet.cells_airing(FLOOD).len(), 3);
    assert_eq!(rows(&server, "SELECT state FROM pwsgw.members"), ["running"; 2]);
}

#[test]
fn after_an_empty_store_earlier_warnings_are_not_resent_and_later_ones_are() {
    loses_a_stop(false);
}

#[test]
fn after_a_restored_store_earlier_warnings_are_not_resent_and_later_ones_are() {
    loses_a_stop(true);
}

#[test]
fn a_restored_store_gets_its_own_later_requests_back() {
    let Some(server) = Server::for_test() else { return };
    let [mut a, b] = members(&server, RESENDING);
    let enb = a.fleet(1);
    send(&a, warning(QUAKE));
    settle(&server, [&a, &b]);
    let store = back_up(&a);
    leave(&enb, &[0], [&a]);
    let fleet = a.with_a_missed_stop();
    let mut restored = prepared(&server, 1, RESENDING);
    std::fs::write(restored.file("pwsgw.db"), store).unwrap();
    restored.udp_port = a.udp_port;
    restored.start();
    restored.counts(2, 1);
    fleet.connect([0]).unwrap();
    airs(&fleet, FLOOD, 0);
    comes_true(&server, "count(*) = 2 FROM pwsgw.members");
    settle(&server, [&restored, &b]);
    assert!(!restored.has_ever_raised("pool_gap") && !b.has_ever_raised("pool_gap"));
}

#[test]
fn a_member_with_a_copy_of_anothers_store_follows_that_member() {
    let Some(server) = Server::for_test() else { return };
    let [a] = members(&server, RESENDING);
    let _enb = own_enb(&a);
    send(&a, warning(FLOOD));
    settle(&server, [&a]);
    let b = with_store(&server, 2, &back_up(&a));
    settle(&server, [&a, &b]);
    send(&a, cbc::stop(FLOOD));
    b.shows("warnings/4371/1", "/state", json!("stopped"));
    assert_eq!(b.api("requests")["total"], 2);
    assert!(!b.has_ever_raised("pool_gap"));
    drop(a);
    b.raises("member_unheard");
}

#[test]
fn a_damaged_entry_of_the_outbox_holds_up_no_other() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, "");
    let _enb = own_enb(&a);
    cut_off(&server, &a);
    (1..=5).for_each(|serial| send(&a, warning(WarningId::new(4371, serial))));
    a.shows("requests", "/total", json!(5));
    let damage = "UPDATE outbox SET head = '{' WHERE decision = 2;
                  UPDATE outbox SET at_us = 'x', bytes = 2000000 WHERE decision = 1";
    a.database().execute_batch(damage).unwrap();
    let_in(&server, &a);
    b.counts(3, 0);
    b.raises("pool_gap");
    a.logs("the pool's database refuses an entry");
}

#[test]
fn a_store_that_is_begun_afresh_in_mid_run_is_shipped_from() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, "");
    let fleet = a.fleet(2);
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    a.shows("warnings/4371/1", "/requests/0/enbs/1/outcome", json!("confirmed"));
    agree(&server, [&a, &b]);
    let corrupt = "PRAGMA writable_schema = ON;
                   UPDATE sqlite_schema SET sql = 'CREATE rubbish' WHERE name = 'requests';
                   PRAGMA schema_version = 999";
    a.database().execute_batch(corrupt).unwrap();
    deliver(&mut a.cbc(), &fleet, warning(FIRE));
    a.raises("store_set_aside");
    deliver(&mut a.cbc(), &fleet, cbc::stop(FLOOD));
    b.shows("warnings/4371/1", "/cells/stopped", json!(6));
    b.counts(1, 0);
    // Its first request has been told twice.
    assert!(in_views(&server).values().all(|it| it.1.len() == 2));
    assert_eq!(agree(&server, [&b]).len(), 3);
}
