//! SIGTERM, SIGHUP, and what systemd is told.

use std::os::unix::net::UnixDatagram;

use crate::gateway::*;

#[test]
fn sigterm_flushes_the_results_that_wait_for_company() {
    let mut gateway = Gateway::started("[indications]\nflush_after = '1h'\ndeadline = '1h'");
    let (fleet, mut cbc) = (gateway.fleet(2), gateway.cbc());
    fleet.set_habit([1], Habit::Silent);
    let mut outcome = cbc.request(warning(FLOOD)).unwrap();
    gateway.shows("warnings", "/items/0/cells/confirmed", json!(3));
    assert!(gateway.end_with(Signal::TERM).success());
    cbc.gather_cells(&mut outcome, 3, PATIENCE).unwrap();
    eventually("the eNBs are told", || fleet.status().set_up == [0]);
}

#[test]
fn after_a_clean_restart_indications_stops_and_resends_carry_on() {
    let mut gateway = Gateway::started("[recovery]\nresend_warnings = true");
    let (fleet, mut cbc) = (gateway.fleet(3), gateway.cbc());
    deliver(&mut cbc, &fleet, warning(FLOOD));
    fleet.disconnect([1, 2]);
    gateway.shows("status", "/enbs/missing", json!(2));
    cbc.request(cbc::stop(FLOOD)).unwrap();
    cbc.request(warning(FIRE)).unwrap();
    drop(cbc);
    gateway.shows("status", "/cbcs/0/connected", json!(false));
    fleet.fail_cells(fleet.plan().cells(0).take(1), CellCause::CellDown);
    gateway.shows("status", "/cells/failed", json!(1));
    gateway.end_with(Signal::TERM);

    gateway.start();
    fleet.connect([1]).unwrap();
    gateway.shows("enbs?state=missing", "/total", json!(1));
    eventually("eNB 2 has caught up", || fleet.cells_airing(FIRE).len() == 5);
    assert_eq!(fleet.cells_airing(FLOOD), fleet.plan().cells(2).collect::<Vec<_>>());
    let failure = gateway
        .cbc()
        .take(PATIENCE, |arrival| matches!(arrival.message, sbcap::Message::FailureIndication(_)));
    assert!(failure.unwrap().is_some());
}

#[test]
fn sighup_applies_policy_drops_only_who_is_barred_and_survives_a_bad_file() {
    let mut gateway = Gateway::started("");
    let plan = Plan { extended: 1, ..Plan::new(2, [Peer::s1ap(gateway.udp_port)]) };
    let (fleet, mut cbc) = (gateway.fleet_of(plan), gateway.cbc());
    gateway.reload("message_ids = 4371\n[limits]\nmax_enbs = 7");
    gateway.logs("need a restart: limits.max_enbs");
    assert_eq!(cbc.request(warning(FIRE)).unwrap().cause.0, 2);

    gateway.reload("mesage_ids = 4372");
    gateway.shows("status", "/healthy", json!(false));
    deliver(&mut cbc, &fleet, warning(FLOOD));
    assert_eq!(gateway.metric(r#"pwsgw_events_total{kind="enb_down"}"#), 0.0);

    gateway.reload("[s1ap]\nallow = '127.1.0.0/16'");
    gateway.shows("status", "/enbs", json!({ "known": 2, "connected": 1, "missing": 1 }));
    assert_eq!(gateway.metric(r#"pwsgw_alarm{kind="reload_failed"}"#), 0.0);
    assert!(cbc.request(warning(FIRE)).unwrap().is_accepted());
}

#[test]
fn systemd_hears_ready_the_watchdog_a_reload_and_stopping() {
    let mut gateway = Gateway::prepared("[log]\nformat = 'json'");
    let systemd = UnixDatagram::bind(gateway.file("notify")).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let hears = |words: &str| {
        let mut buffer = [0; 512];
        while !systemd
            .recv(&mut buffer)
            .map(|size| String::from_utf8_lossy(&buffer[..size]).contains(words))
            .unwrap()
        {}
    };
    // The shell's pid is the gateway's, as systemd would set it.
    let plain = gateway.command();
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", r#"WATCHDOG_PID=$$ exec "$@""#, "sh"])
        .arg(plain.get_program())
        .args(plain.get_args());
    command
        .envs(plain.get_envs().filter_map(|(name, value)| Some((name, value?))))
        .current_dir(gateway.file(""));
    command.env("NOTIFY_SOCKET", gateway.file("notify")).env("WATCHDOG_USEC", "2000000");
    gateway.start_with(command);
    ["READY=1", "WATCHDOG=1", "WATCHDOG=1"].into_iter().for_each(hears);
    gateway.signal(Signal::HUP);
    ["RELOADING=1\nMONOTONIC_USEC=", "READY=1"].into_iter().for_each(hears);
    gateway.signal(Signal::TERM);
    hears("STOPPING=1");
    gateway.logs("stopped");
    assert!(
        gateway
            .log()
            .lines()
            .all(|line| serde_json::from_str::<Value>(line).unwrap()["message"].is_string())
    );
}
