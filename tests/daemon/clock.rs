//! A wrong wall clock raises an alarm, and changes nothing that is stored or owed.

use std::process::Command;

use crate::gateway::*;

const TWO_YEARS: i64 = 2 * 365 * 86_400;

fn set_clock_ahead(gateway: &Gateway, seconds: i64) {
    std::fs::write(gateway.file("next"), seconds.to_string()).unwrap();
    std::fs::rename(gateway.file("next"), gateway.file("clock-ahead")).unwrap();
}

fn start_with_clock_ahead(gateway: &mut Gateway, seconds: i64) {
    let library = gateway.file("wall_clock.so");
    if !library.exists() {
        let source =
            concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/daemon/preload/wall_clock.rs");
        let mut rustc = Command::new("rustc");
        rustc.args(["--edition=2024", "--crate-type=cdylib", source, "-o"]).arg(&library);
        assert!(rustc.status().unwrap().success());
    }
    set_clock_ahead(gateway, seconds);
    let mut command = gateway.command();
    command.env("LD_PRELOAD", library);
    gateway.start_with(command);
}

fn reboot(gateway: &Gateway) {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap();
    let sql =
        "UPDATE meta SET value = cast(replace(cast(value AS text), ?1, 'another-boot') AS blob)";
    gateway.database().execute(sql, [boot.trim()]).unwrap();
}

/// Shortening the retention makes the store say what is due, before it deletes any of that.
fn nothing_is_due(gateway: &mut Gateway) {
    let before = gateway.log().matches("0 of the").count();
    let mut hours = 8000;
    eventually("the store has looked", || {
        hours -= 1;
        gateway.reload(&format!("[store]\nretention = '{hours}h'"));
        gateway.log().matches("0 of the").count() > before
    });
    gateway.reload("");
}

#[test]
fn a_start_with_a_wrong_clock_prunes_nothing_and_loses_no_stop() {
    for (ahead, has_rebooted) in
        [(TWO_YEARS, false), (TWO_YEARS, true), (-TWO_YEARS, true), (86_400, true)]
    {
        let mut gateway = Gateway::started("");
        let fleet = gateway.with_a_missed_stop();
        has_rebooted.then(|| reboot(&gateway));
        start_with_clock_ahead(&mut gateway, ahead);
        gateway.raises("wrong_clock");
        nothing_is_due(&mut gateway);
        assert_eq!(gateway.api("requests")["total"], 3);
        gateway.makes_good_the_missed_stop(&fleet);
        gateway.end_with(Signal::TERM);

        // What was recorded under the wrong clock is no older for it.
        has_rebooted.then(|| reboot(&gateway));
        start_with_clock_ahead(&mut gateway, 0);
        nothing_is_due(&mut gateway);
        assert_eq!(gateway.api("requests")["total"], 4);
        assert!(!gateway.alarms().contains(&"wrong_clock".to_owned()));
    }
}

#[test]
fn a_store_that_began_under_a_clock_that_was_behind_keeps_its_trace() {
    let mut gateway = Gateway::prepared("");
    start_with_clock_ahead(&mut gateway, -10 * TWO_YEARS);
    gateway.logs("has not been set");
    deliver(&mut gateway.cbc(), &gateway.fleet(1), warning(FLOOD));
    gateway.end_with(Signal::TERM);
    start_with_clock_ahead(&mut gateway, 0);
    nothing_is_due(&mut gateway);
    assert_eq!(gateway.api("requests")["total"], 1);
}

#[test]
fn a_record_keeps_its_stop_all_and_its_times_when_the_clock_steps_back() {
    let mut gateway = Gateway::prepared("");
    start_with_clock_ahead(&mut gateway, 0);
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    let stop_all = sbcap::StopRequest { stop_all: true, ..cbc::stop(FIRE) };
    deliver(&mut cbc, &fleet, warning(FLOOD));
    deliver(&mut cbc, &fleet, stop_all.clone());
    gateway.shows("warnings/4371/1", "/requests/1/enbs/0/outcome", json!("confirmed"));
    let before = gateway.api("warnings/4371/1");

    set_clock_ahead(&gateway, -3600);
    gateway.raises("wrong_clock");
    cbc.request(stop_all).unwrap();
    let is_as_before = |gateway: &Gateway| {
        let record = gateway.api("warnings/4371/1");
        let to_the_minute = |it: &Value| it["ended_at"].as_str().unwrap()[..16].to_owned();
        assert_eq!(record["requests"], before["requests"]);
        assert_eq!(to_the_minute(&record), to_the_minute(&before));
    };
    is_as_before(&gateway);

    let ids = (0..700).map(|serial| WarningId::new(4380, serial));
    cbc.send(ids.flat_map(|id| [warning(id).encode().unwrap(), cbc::stop(id).encode().unwrap()]))
        .unwrap();
    gateway.stores(FLOOD);
    is_as_before(&gateway);
    assert_eq!(gateway.api("warnings?enb=1&message_id=4371")["total"], 1);

    set_clock_ahead(&gateway, 0);
    eventually("the alarm ends", || !gateway.alarms().contains(&"wrong_clock".to_owned()));
}
