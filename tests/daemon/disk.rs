//! The store when things go wrong, and its format from one release to the next.

use rusqlite::Connection;
use rustix::process::{Resource, Rlimit, prlimit};

use crate::gateway::*;

fn refusal(gateway: &Gateway) -> String {
    let output = gateway.command().env("PWSGW_SCTP__UDP_PORT", "0").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn warnings_flow_on_a_full_disk_and_are_recorded_once_there_is_room() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(3), gateway.cbc());
    let limit_files_to = |current| {
        prlimit(Some(gateway.pid()), Resource::Fsize, Rlimit { current, maximum: None }).unwrap()
    };
    limit_files_to(Some(1));
    deliver(&mut cbc, &fleet, warning(FLOOD));
    gateway.shows("status", "/store/healthy", json!(false));
    assert_eq!(gateway.metric(r#"pwsgw_alarm{kind="store_fault"}"#), 1.0);
    deliver(&mut cbc, &fleet, cbc::stop(FLOOD));
    limit_files_to(None);
    gateway.shows("status", "/store/healthy", json!(true));
    gateway.shows("warnings/4371/1", "/requests/1/enbs/2/outcome", json!("confirmed"));
}

#[test]
fn warnings_flow_when_the_store_cannot_be_opened() {
    let mut gateway = Gateway::prepared("");
    std::os::unix::fs::symlink("/dev/null", gateway.file("pwsgw.db")).unwrap();
    gateway.start();
    let fleet = gateway.fleet(1);
    deliver(&mut gateway.cbc(), &fleet, warning(FLOOD));
    gateway.shows("status", "/store/healthy", json!(false));
    gateway.shows("warnings", "/items/0/cells/confirmed", json!(3));
}

#[test]
fn warnings_flow_while_the_disk_hangs() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(3), gateway.cbc());
    let hog = Connection::open(gateway.file("pwsgw.db")).unwrap();
    hog.busy_timeout(PATIENCE).unwrap();
    hog.execute_batch("BEGIN IMMEDIATE").unwrap();
    deliver(&mut cbc, &fleet, warning(FLOOD));
    gateway.shows("status", "/healthy", json!(false));
    drop(hog);
    gateway.shows("requests", "/total", json!(1));
}

#[test]
fn a_corrupt_database_is_set_aside_unchanged() {
    let mut gateway = Gateway::prepared("");
    let rubbish = vec![0x5a; 20_000];
    for _ in 0..2 {
        std::fs::write(gateway.file("pwsgw.db"), &rubbish).unwrap();
        gateway.start();
        gateway.shows("status", "/alarms/0/kind", json!("store_set_aside"));
        deliver(&mut gateway.cbc(), &gateway.fleet(1), warning(FLOOD));
        gateway.end_with(Signal::TERM);
    }
    let files = std::fs::read_dir(gateway.file("")).unwrap().map(|file| file.unwrap().path());
    assert_eq!(files.filter(|file| std::fs::read(file).unwrap() == rubbish).count(), 2);
}

#[test]
fn a_database_in_use_or_from_a_newer_version_is_refused() {
    let mut gateway = Gateway::started("");
    assert!(refusal(&gateway).contains("is in use by another pwsgw"));
    gateway.end_with(Signal::TERM);
    Connection::open(gateway.file("pwsgw.db"))
        .unwrap()
        .pragma_update(None, "user_version", 99)
        .unwrap();
    let before = std::fs::read(gateway.file("pwsgw.db")).unwrap();
    assert!(refusal(&gateway).contains("has format 99, from a newer pwsgw"));
    assert_eq!(std::fs::read(gateway.file("pwsgw.db")).unwrap(), before);
}

#[test]
fn retention_prunes_the_trace() {
    let mut gateway = Gateway::started("");
    deliver(&mut gateway.cbc(), &gateway.fleet(1), warning(FLOOD));
    gateway.shows("requests", "/total", json!(1));
    gateway.reload("[store]\nretention = '1s'");
    gateway.shows("requests", "/total", json!(0));
}

#[test]
fn a_stop_that_could_not_be_recorded_leaves_its_warning_unconfirmed() {
    let mut gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    deliver(&mut cbc, &fleet, warning(FLOOD));
    gateway.shows("warnings/4371/1", "/requests/0/enbs/0/outcome", json!("confirmed"));
    let hog = gateway.database();
    hog.execute_batch("BEGIN IMMEDIATE").unwrap();
    deliver(&mut cbc, &fleet, cbc::stop(FLOOD));
    gateway.raises("store_fault");
    gateway.end_with(Signal::TERM);
    drop(hog);
    gateway.start();
    gateway.shows("status", "/enbs/connected", json!(1));
    assert_eq!(gateway.api("warnings/4371/1")["cells"]["silent"], 3);
}
