//! Gateways that come to a pool with a past, or without their store or its database.

use crate::rig::*;
use crate::traces::agree;

#[test]
fn a_member_that_starts_without_the_database_serves_and_tells_later() {
    let Some(mut server) = Server::for_test() else { return };
    let [mut a, mut b] = [1, 2].map(|code| prepared(&server, code, ""));
    server.kill().unwrap();
    a.start();
    a.raises("pool_down");
    let fleet = a.with_a_missed_stop();
    a.start();
    b.start();
    server.restart().unwrap();
    b.counts(1, 1);
    a.makes_good_the_missed_stop(&fleet);
    b.counts(1, 0);
    assert_eq!(agree(&server, [&a, &b]).len(), 4);
    assert!(!b.has_ever_raised("pool_gap"));
}

#[test]
fn a_newcomer_reads_the_history_and_sends_only_what_is_owed() {
    let Some(server) = Server::for_test() else { return };
    let [mut a] = members(&server, "");
    let (fleet, cbc) = (a.fleet(2), a.cbc());
    // More entries than one reading takes.
    let ids = (0..400).map(|serial| WarningId::new(4380, serial));
    cbc.send(ids.flat_map(|id| [warning(id).encode().unwrap(), cbc::stop(id).encode().unwrap()]))
        .unwrap();
    a.shows("requests", "/total", json!(800));
    a.shows("warnings/4380/399", "/cells/stopped", json!(6));
    a.counts(0, 0);
    drop((fleet, cbc));
    let fleet = a.with_a_missed_stop();

    let mut b = prepared(&server, 2, "");
    b.udp_port = a.udp_port;
    b.start();
    b.counts(1, 1);
    fleet.take_deliveries();
    b.makes_good_the_missed_stop(&fleet);
    assert_eq!(sent(&fleet), ["kill 4371/1"]);
    assert_eq!(agree(&server, [&b]).len(), 804);
    assert_eq!(b.alarms(), ["member_unheard"]);
}

#[test]
fn a_store_of_each_format_brings_its_live_warnings_and_missed_stops() {
    for dump in [include_str!("../daemon/format-1.sql"), include_str!("../daemon/format-2.sql")] {
        let Some(server) = Server::for_test() else { return };
        let settings =
            "[[cbc]]\nname = 'standby'\naddresses = '127.0.0.2'\n[store]\nretention = '36500d'";
        let (mut a, b) = (prepared(&server, 1, settings), member(&server, 2, settings));
        let as_of_now = "UPDATE meta SET value = cast(format('%d 0 %d another-boot', \
            cast(value AS integer), unixepoch() * 1000000) AS blob) WHERE name = 'stamp'";
        a.database().execute_batch(&format!("{dump};{as_of_now}")).unwrap();
        a.start();
        for gateway in [&a, &b] {
            gateway.counts(1, 2);
            gateway.shows("warnings/4371/1", "/text", json!("Move to high ground"));
            gateway.shows("status", "/cells/known", json!(6));
        }
        let _fleet = b.fleet(2);
        a.counts(1, 0);
        assert!(!a.has_ever_raised("wrong_clock"));
    }
}

#[test]
fn a_gateway_joins_leaves_and_joins_again() {
    let Some(server) = Server::for_test() else { return };
    let (mut a, b) = (prepared(&server, 1, ""), member(&server, 2, ""));
    let database = std::mem::take(&mut a.pool);
    a.start();
    let fleet = a.with_a_missed_stop();
    a.start();
    let before = a.api("warnings/4372/2");
    a.end_with(Signal::TERM);

    // The move of its clock must outlive a crash.
    a.pool.clone_from(&database);
    a.start();
    b.counts(1, 1);
    a.end_with(Signal::KILL);
    a.start();
    a.counts(1, 1);
    let after = a.api("warnings/4372/2");
    for part in ["/requests/0/number", "/requests/0/received_at", "/requests/0/enbs"] {
        assert_eq!(after.pointer(part).unwrap(), before.pointer(part).unwrap());
    }
    assert!(!a.has_ever_raised("wrong_clock"));
    a.end_with(Signal::TERM);

    a.pool.clear();
    a.start();
    a.makes_good_the_missed_stop(&fleet);
    deliver(&mut a.cbc(), &fleet, cbc::stop(FIRE));
    assert_eq!(a.alarms(), NOTHING);
    a.end_with(Signal::TERM);
    let _enb = own_enb(&b);
    send(&b, warning(QUAKE));

    a.pool = database;
    a.start();
    for gateway in [&a, &b] {
        gateway.shows("warnings/4372/2", "/state", json!("stopped"));
        gateway.shows("warnings/4373/3", "/state", json!("live"));
        gateway.counts(1, 0);
    }
    assert_eq!(agree(&server, [&a, &b]).len(), 6);
}

#[test]
fn a_member_that_starts_without_its_store_is_waited_for_and_tells_later() {
    let Some(server) = Server::for_test() else { return };
    let [mut a, b] = members(&server, "");
    let fleet = a.with_a_missed_stop();
    let holder = a.database();
    holder.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE").unwrap();
    a.start();
    a.logs("the pool waits for this gateway's store");
    fleet.connect([1]).unwrap();
    a.shows("status", "/enbs/connected", json!(1));
    send(&a, cbc::stop(FIRE));
    let _enb = own_enb(&b);
    send(&b, warning(QUAKE));
    airs(&fleet, FIRE, 3);
    b.raises("member_unheard");

    drop(holder);
    a.counts(1, 2);
    b.counts(1, 2);
    assert_eq!(agree(&server, [&a, &b]).len(), 5);
    a.ends("pool_down");
    b.ends("member_unheard");
}
