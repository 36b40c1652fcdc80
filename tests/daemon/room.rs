//! How much of the disk the store takes, and what it does when there is no more.

use pwsgw_proto::{Cgi, Tai, WarningArea};
use rustix::process::{Resource, Rlimit, prlimit};

use crate::gateway::*;

const MIB: u64 = 1 << 20;

fn on_disk(gateway: &Gateway) -> u64 {
    let length = |name| std::fs::metadata(gateway.file(name)).map_or(0, |it| it.len());
    ["pwsgw.db", "pwsgw.db-wal", "pwsgw.db-shm"].map(length).iter().sum()
}

/// Each leaves some 70 kB in the trace, and nothing else.
fn send_queries(cbc: &mut Cbc, fleet: &Fleet, count: usize) {
    let plmn = fleet.plan().plmn;
    let area = Some(WarningArea::Cells((0..10_000).map(|id| Cgi { plmn, id }).collect()));
    for _ in 0..count {
        cbc.request(sbcap::StatusQuery { area: area.clone(), ..cbc::query(None) }).unwrap();
    }
}

#[test]
fn a_full_disk_is_pruned_after_a_reload_and_the_store_recovers_by_itself() {
    let mut gateway = Gateway::started("status_extension = true");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    let limit = Rlimit { current: Some(2 * MIB), maximum: None };
    prlimit(Some(gateway.pid()), Resource::Fsize, limit).unwrap();
    send_queries(&mut cbc, &fleet, 45);
    deliver(&mut cbc, &fleet, warning(FLOOD));
    gateway.shows("status", "/store/healthy", json!(false));

    gateway.reload("status_extension = true\n[store]\nretention = '1s'");
    gateway.logs("are older than store.retention, and will be deleted now");
    gateway.shows("status", "/store/healthy", json!(true));
    gateway.logs("has lost none");
    gateway.shows("requests", "/total", json!(0));
    eventually("the room is given back", || {
        std::fs::metadata(gateway.file("pwsgw.db")).unwrap().len() < MIB
    });
    gateway.end_with(Signal::KILL);
    gateway.start();
    assert_eq!(gateway.api("status")["warnings"]["live"], 1);
}

#[test]
fn a_reload_that_shortens_retention_says_how_much_will_go() {
    let mut gateway = Gateway::started("");
    gateway.with_a_missed_stop();
    let older = "UPDATE requests SET stored_at = stored_at - 7200000 WHERE number < 3";
    gateway.database().execute(older, []).unwrap();
    gateway.start();
    gateway.reload("[store]\nretention = '1h'");
    gateway.logs("2 of the 3 requests in the trace and the records of 0 ended warnings are older");
    gateway.shows("requests", "/total", json!(1));
}

#[test]
fn max_bytes_drops_the_oldest_trace_and_never_live_state() {
    let mut gateway = Gateway::started("");
    let fleet = gateway.with_a_missed_stop();
    gateway.settings = "status_extension = true\n[store]\nmax_bytes = '2MiB'".to_owned();
    gateway.start();
    fleet.connect([1]).unwrap();
    gateway.shows("status", "/enbs/connected", json!(1));
    send_queries(&mut gateway.cbc(), &fleet, 100);
    gateway.logs("its oldest trace is deleted");
    eventually("it fits", || on_disk(&gateway) <= 2 * MIB);
    let page = gateway.api("requests?limit=1");
    let (newest, total) =
        (page["items"][0]["number"].as_u64().unwrap(), page["total"].as_u64().unwrap());
    let oldest =
        gateway.api(&format!("requests?offset={}", total - 1))["items"][0]["number"].take();
    assert!(
        newest == 103 && (10..30).contains(&total) && oldest == newest + 1 - total,
        "{total} {oldest}"
    );

    fleet.disconnect([1]);
    gateway.end_with(Signal::KILL);
    gateway.start();
    gateway.makes_good_the_missed_stop(&fleet);
}

#[test]
fn large_refused_requests_are_answered_and_leave_little() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    let tais = Some(Vec::from_iter((2..65_000).map(|tac| Tai { plmn: fleet.plan().plmn, tac })));
    let write = sbcap::WriteReplaceRequest { tais: tais.clone(), ..warning(FLOOD) };
    let stop = sbcap::StopRequest { tais, ..cbc::stop(FLOOD) };
    for _ in 0..10 {
        assert!(cbc.request(write.clone()).unwrap().accepted().is_err());
        assert!(cbc.request(stop.clone()).unwrap().accepted().is_err());
    }
    gateway.shows("requests", "/total", json!(20));
    let last = gateway.api("requests")["items"][0].take();
    assert_eq!(last["pdu"].as_str().unwrap().len(), 2 * 4096);
    assert!(last["reason"].as_str().unwrap().contains("the first 4096 of its 390"));
    assert!(on_disk(&gateway) < 2 * MIB, "{}", on_disk(&gateway));
}

#[test]
fn the_size_counts_the_log_which_is_copied_once_a_reader_lets_go() {
    let gateway = Gateway::started("status_extension = true");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    let reader = gateway.database();
    reader.execute_batch("BEGIN; SELECT * FROM requests").unwrap();
    send_queries(&mut cbc, &fleet, 50);
    eventually("the metric has all files", || {
        gateway.metric("pwsgw_store_size_bytes") == on_disk(&gateway) as f64
    });
    let log = || std::fs::metadata(gateway.file("pwsgw.db-wal")).unwrap().len();
    assert!(log() > 3 * MIB);
    drop(reader);
    eventually("the log is cut back", || log() <= MIB);
}
