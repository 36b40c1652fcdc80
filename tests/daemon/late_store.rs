//! Another process holds the database at the start.

use rusqlite::Connection;

use crate::gateway::*;

fn lock(gateway: &Gateway) -> Connection {
    let holder = gateway.database();
    holder.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE").unwrap();
    holder
}

#[test]
fn a_brief_lock_is_waited_for() {
    let mut gateway = Gateway::started("");
    let fleet = gateway.with_a_missed_stop();
    let (holder, log) = (lock(&gateway), gateway.file("log"));
    let letting_go = std::thread::spawn(move || {
        eventually("it waits", || std::fs::read_to_string(&log).unwrap().contains("waiting for"));
        drop(holder);
    });
    gateway.start();
    letting_go.join().unwrap();
    gateway.makes_good_the_missed_stop(&fleet);
}

#[test]
fn a_long_lock_keeps_no_warning_waiting_and_the_runs_are_merged() {
    const QUAKE: WarningId = WarningId::new(4373, 3);
    let mut gateway = Gateway::started("");
    let fleet = gateway.with_a_missed_stop();
    let holder = lock(&gateway);
    gateway.start();
    gateway.raises("store_fault");
    fleet.connect([1]).unwrap();
    gateway.shows("status", "/enbs/connected", json!(1));
    let mut cbc = gateway.cbc();
    cbc.request(warning(QUAKE)).unwrap().accepted().unwrap();
    cbc.request(cbc::stop(FIRE)).unwrap().accepted().unwrap();
    eventually("eNB 1 has both", || fleet.cells_airing(FIRE).len() == 3);
    assert_eq!(fleet.cells_airing(QUAKE).len(), 3);

    drop(holder);
    gateway.shows("status", "/store/healthy", json!(true));
    gateway.shows("status", "/warnings", json!({ "live": 1, "owed_stops": 2 }));
    gateway.shows("warnings/4372/2", "/requests/1/enbs/0/outcome", json!("confirmed"));
    assert_eq!(gateway.api("warnings/4373/3")["number"], 4);
    assert_eq!(gateway.api("requests")["total"], 5);

    gateway.end_with(Signal::KILL);
    gateway.start();
    fleet.connect([0]).unwrap();
    eventually("eNB 0 has both Stops", || {
        [FLOOD, FIRE].iter().all(|id| fleet.cells_airing(*id).is_empty())
    });
    assert_eq!(gateway.api("warnings?state=live")["items"][0]["message_id"], 4373);
    assert!(!gateway.alarms().contains(&"wrong_clock".to_owned()));
}

#[test]
fn a_run_that_never_had_its_store_leaves_it_in_doubt() {
    let mut gateway = Gateway::started("");
    let fleet = gateway.with_a_missed_stop();
    let holder = lock(&gateway);
    gateway.start();
    gateway.end_with(Signal::TERM);
    gateway.logs("nothing of this run is in it");
    drop(holder);
    gateway.start();
    gateway.logs("with a store fault");
    gateway.makes_good_the_missed_stop(&fleet);
}
