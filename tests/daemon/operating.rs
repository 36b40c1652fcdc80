//! `pwsgw stop`, `probe` and `forget`, and the socket that they go through.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use crate::gateway::*;

/// For the tests that wait for a silent eNB.
const SHORT_DEADLINE: &str = "[indications]\ndeadline = '3s'";

/// eNBs 1 to 4 in tracking areas 1 and 2 air the flood and fire warnings, and the CBC has left.
fn warned(gateway: &Gateway) -> Fleet {
    let plan = Plan { enbs_per_tai: 2, ..Plan::new(4, [Peer::s1ap(gateway.udp_port)]) };
    let (fleet, mut cbc) = (gateway.fleet_of(plan), gateway.cbc());
    [FLOOD, FIRE].into_iter().for_each(|id| deliver(&mut cbc, &fleet, warning(id)));
    fleet
}

fn stop(gateway: &Gateway, words: &str) -> (i32, String) {
    let words = ["stop", "--reason", "False alarm"].into_iter().chain(words.split(' '));
    gateway.run(&Vec::from_iter(words))
}

#[test]
fn without_a_terminal_a_stop_shows_what_it_would_end_and_needs_yes() {
    let gateway = Gateway::started("");
    let fleet = warned(&gateway);
    let (code, out) = stop(&gateway, "4371/1");
    assert!(code == 2 && out.contains("Move to high ground") && out.contains("--yes"), "{out}");
    assert_eq!(gateway.api("requests")["total"], 2);

    let (code, out) = stop(&gateway, "4371/1 --yes");
    assert!(code == 0 && out.contains("4 of 4 eNBs answered, and stopped it in 12 cells"), "{out}");
    assert_eq!((fleet.cells_airing(FLOOD).len(), fleet.cells_airing(FIRE).len()), (0, 12));
    gateway.shows("warnings/4371/1", "/requests/1/reason", json!("False alarm"));
    let user = rustix::process::getuid().as_raw();
    assert_eq!(gateway.api("warnings/4371/1")["requests"][1]["user_id"], user);
}

#[test]
fn a_stop_of_all_keeps_to_its_tracking_areas() {
    let gateway = Gateway::started("");
    let fleet = warned(&gateway);
    let (code, out) = stop(&gateway, "--all --tai 0x2 --yes");
    assert_eq!(code, 0, "{out}");
    let first_area = Vec::from_iter((0..2).flat_map(|enb| fleet.plan().cells(enb)));
    assert_eq!([FLOOD, FIRE].map(|id| fleet.cells_airing(id)), [first_area.clone(), first_area]);
}

#[test]
fn a_stop_names_the_enbs_that_have_not_answered_and_follows_them() {
    let gateway = Gateway::started(SHORT_DEADLINE);
    let fleet = warned(&gateway);
    fleet.set_habit([0], Habit::Silent);
    fleet.disconnect([1]);
    gateway.shows("status", "/enbs/missing", json!(1));
    let (code, out) = stop(&gateway, "4371/1 --yes");
    let row = |enb| out.lines().find(|line| line.starts_with(enb)).unwrap_or_default();
    assert!(code == 1 && row("001-01/macro/1").contains("silent"), "{out}");
    assert!(row("001-01/macro/2").contains("missing"), "{out}");
    gateway.shows("warnings/4371/1", "/unstopped_enbs", json!(2));
    for (list, total) in [("enbs", "\"total\":2"), ("warnings", "\"total\":1")] {
        assert!(gateway.run(&[list, "--state", "unstopped", "--json"]).1.contains(total));
    }

    fleet.set_habit([0], Habit::Prompt);
    fleet.reconnect(0, [0]);
    fleet.connect([1]).unwrap();
    gateway.shows("warnings/4371/1", "/unstopped_enbs", json!(0));
    assert_eq!(fleet.cells_airing(FLOOD), []);
}

#[test]
fn a_mistyped_warning_or_area_is_no_success() {
    let gateway = Gateway::started("");
    let fleet = warned(&gateway);
    let tais = Some(vec![fleet.plan().tai(0)]);
    let in_first_area = |id| sbcap::WriteReplaceRequest { tais, ..warning(id) };
    for _ in 0..2 {
        assert_eq!(stop(&gateway, "4372/2 --yes").0, 0, "a repeat is no mistake");
    }
    gateway.cbc().request(in_first_area(WarningId::new(4372, 3))).unwrap().accepted().unwrap();
    for words in ["4371/2 --yes", "4371/1 --tai 9 --yes", "4372/2 --yes", "4372/3 --tai 2 --yes"] {
        let (code, out) = stop(&gateway, words);
        assert!(code == 1 && out.contains("Nothing is known to have been stopped"), "{out}");
    }
    assert_eq!(stop(&gateway, "4371/1 --tai north --yes").0, 2);
    assert_eq!(fleet.cells_airing(FLOOD).len(), 12);
}

#[test]
fn a_faulty_edit_of_the_settings_does_not_stand_in_the_way_of_a_stop() {
    let mut gateway = Gateway::started("");
    let fleet = warned(&gateway);
    gateway.reload("no_such_key = 1");
    let (code, out) = stop(&gateway, "--all --yes");
    assert_eq!((code, fleet.cells_airing(FLOOD)), (0, vec![]), "{out}");
}

#[test]
fn a_cbc_that_may_only_stop_is_refused_its_warnings_from_the_reload_on() {
    let mut gateway = Gateway::started("");
    let fleet = warned(&gateway);
    gateway.reload("allow_write = false");
    let mut cbc = gateway.cbc();
    assert!(cbc.request(warning(WarningId::new(4373, 3))).unwrap().accepted().is_err());
    deliver(&mut cbc, &fleet, cbc::stop(FLOOD));
    assert_eq!(gateway.api("warnings?state=live")["total"], 1);
}

#[test]
fn a_probe_lists_the_silent_enbs_and_leaves_no_trace() {
    let gateway = Gateway::started(SHORT_DEADLINE);
    let fleet = warned(&gateway);
    fleet.set_habit([3], Habit::Silent);
    let (code, out) = gateway.run(&["probe", "--json"]);
    let result: Value = serde_json::from_str(&out).unwrap();
    assert_eq!((code, column(&result["items"], "enb")), (1, json!(["001-01/macro/4"])));
    assert_eq!(
        gateway.run(&["probe", "--tai", "1"]),
        (0, "2 of 2 eNBs answered the probe.\n".into())
    );

    gateway.shows("status", "/cells/unreachable", json!(3));
    eventually("it is counted", || gateway.metric("pwsgw_probe_enbs{state=\"silent\"}") == 1.0);
    assert_eq!(
        (&gateway.api("requests")["total"], fleet.cells_airing(FLOOD).len()),
        (&json!(2), 12)
    );
}

#[test]
fn a_probe_that_repeats_finds_an_enb_that_falls_silent_and_sees_it_recover() {
    let gateway = Gateway::started(&format!("{SHORT_DEADLINE}\n[probe]\nevery = '1s'"));
    let fleet = gateway.fleet(2);
    for (habit, silent) in [(Habit::Silent, 1.0), (Habit::Prompt, 0.0)] {
        fleet.set_habit([0], habit);
        let count = |state| gateway.metric(&format!("pwsgw_probe_enbs{{state=\"{state}\"}}"));
        eventually("it is counted", || {
            (count("silent"), count("answered")) == (silent, 2.0 - silent)
        });
    }
}

#[test]
fn only_an_enb_that_is_away_can_be_retired_and_it_stays_so() {
    let mut gateway = Gateway::started("");
    let fleet = gateway.fleet(2);
    for (enb, why) in [("2", "is connected"), ("3", "knows no eNB")] {
        let (code, out) = gateway.run(&["forget", enb]);
        assert!(code == 1 && out.contains(why), "{out}");
    }
    fleet.disconnect([1]);
    gateway.shows("status", "/enbs/missing", json!(1));
    assert_eq!(
        gateway.run(&["forget", "2"]),
        (0, "eNB 001-01/macro/2 (lab-2) is retired.\n".into())
    );
    gateway.end_with(Signal::TERM);
    gateway.start();
    assert_eq!(column(&gateway.api("enbs")["items"], "enb_id"), json!([1]));
}

#[test]
fn the_socket_is_for_owner_and_group_and_comes_back_after_a_crash() {
    let mut gateway = Gateway::started("");
    let socket = gateway.file("pwsgw.sock");
    assert_eq!(socket.metadata().unwrap().permissions().mode() & 0o777, 0o660);
    gateway.end_with(Signal::KILL);
    assert_eq!(gateway.run(&["probe"]).0, 3);
    gateway.start();
    assert_eq!(gateway.run(&["probe"]), (1, "There is no eNB to probe.\n".into()));
    gateway.end_with(Signal::TERM);
    assert!(!socket.exists());
}

#[test]
fn a_second_gateway_takes_neither_the_socket_nor_a_file_in_its_place() {
    let first = Gateway::started("");
    let _fleet = first.fleet(1);
    for name in ["pwsgw.sock", "pwsgw.toml"] {
        let mut second = Gateway::started(&format!("[admin]\nsocket = {:?}", first.file(name)));
        assert_eq!(second.metric("pwsgw_admin_socket_failing"), 1.0);
        second.end_with(Signal::TERM);
        assert_eq!(first.run(&["probe"]).0, 0);
    }
}

#[test]
fn a_socket_that_is_turned_off_is_not_there() {
    let gateway = Gateway::started("[admin]\nsocket = ''");
    let (code, out) = gateway.run(&["probe"]);
    assert!(
        code == 3 && out.contains("turned off") && !gateway.file("pwsgw.sock").exists(),
        "{out}"
    );
}

#[test]
fn the_socket_takes_no_warning_and_no_stop_without_a_target() {
    let gateway = Gateway::started("");
    let fleet = warned(&gateway);
    let _idle = UnixStream::connect(gateway.file("pwsgw.sock")).unwrap();
    for line in [
        &br#"{"command": "write", "warning": "4370/1"}"#[..],
        br#"{"command": "stop", "reason": "x"}"#,
        br#"{"command": "stop", "reason": "x", "target": {"warning": "", "tais": []}}"#,
        br#"{"command": "stop", "reason": "", "target": {"warning": "all", "tais": []}}"#,
        &warning(FLOOD).encode().unwrap(),
    ] {
        let mut socket = UnixStream::connect(gateway.file("pwsgw.sock")).unwrap();
        socket.write_all(&[line, b"\n"].concat()).unwrap();
        let reply = BufReader::new(socket).lines().nth(1).unwrap().unwrap();
        assert_eq!(serde_json::from_str::<Value>(&reply).unwrap()["reply"], "invalid");
    }
    assert_eq!(
        (&gateway.api("requests")["total"], fleet.cells_airing(FLOOD).len()),
        (&json!(2), 12)
    );
}
