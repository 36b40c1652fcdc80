//! The commands that ask the daemon, against a stand-in whose answers the test chooses.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::{Value, json};

use crate::{Ran, finish, pwsgw, run};

/// Answers each request's target with a status and a body. Gives the address.
fn serve(answer: impl Fn(&str) -> (u16, String) + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let (status, body) = answer(head[0].split(' ').nth(1).unwrap());
            let headers = format!("Content-Length: {}\r\nConnection: close", body.len());
            write!(stream, "HTTP/1.1 {status} -\r\n{headers}\r\n\r\n{body}").unwrap();
        }
    });
    address
}

fn always(body: Value) -> String {
    serve(move |_| (200, body.to_string()))
}

fn ask(address: &str, arguments: &[&str]) -> Ran {
    run(&[arguments, &["--http", address]].concat())
}

fn status(ready: bool, healthy: bool) -> Value {
    json!({"name": "east", "ready": ready, "healthy": healthy, "cbcs": [{"connected": true}]})
}

fn enb(id: u64, name: &str) -> Value {
    json!({
        "enb": format!("001-01/macro/{id}"), "enb_id": id, "name": name, "state": "connected",
        "since": "2030-01-02T03:04:05.678Z", "address": "192.0.2.1", "tacs": [7, 8], "cells": id,
        "problem": null,
    })
}

fn parameter(target: &str, name: &str) -> u64 {
    let pairs = target.split(['?', '&']);
    pairs.filter_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')?.parse::<u64>().ok()).sum()
}

#[test]
fn the_exit_code_of_status_tells_a_monitor_what_to_do() {
    for (ready, healthy, code, said) in [
        (true, true, 0, "east: healthy"),
        (true, false, 1, "east: NEEDS ATTENTION"),
        (false, false, 3, "east: NOT READY"),
    ] {
        let ran = ask(&always(status(ready, healthy)), &["status"]);
        assert_eq!((ran.code, ran.out.lines().next()), (code, Some(said)));
    }
}

#[test]
fn a_monitor_can_insist_on_a_cbc() {
    let alone = always(json!({"ready": true, "healthy": true, "cbcs": [{"connected": false}]}));
    let ran = ask(&alone, &["status"]);
    assert_eq!((ran.code, ran.out.contains("no CBC is connected")), (0, true));
    assert_eq!(ask(&alone, &["status", "--expect-cbc"]).code, 1);
    assert_eq!(ask(&always(status(true, true)), &["status", "--expect-cbc"]).code, 0);
}

#[test]
fn the_status_says_since_when_a_cbc_is_away_and_whether_it_ever_came() {
    let cbc = |name, since, came| json!({"name": name, "since": since, "has_connected": came});
    let cbcs = [
        cbc("lost", "2030-01-02T03:04:05.678Z", true),
        cbc("mute", "2030-01-01T00:00:00.000Z", false),
    ];
    let out = ask(&always(json!({"ready": true, "healthy": true, "cbcs": cbcs})), &["status"]).out;
    assert!(out.contains("lost  AWAY   2030-01-02 03:04:05   "), "{out}");
    assert!(out.contains("mute  AWAY   2030-01-01 00:00:00 (the start)"), "{out}");
}

#[test]
fn a_daemon_that_hangs_is_given_up_on() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = mute.local_addr().unwrap().to_string();
    let ran = ask(&address, &["status", "--timeout", "100ms"]);
    assert_eq!(ran.code, 3);
    assert!(ran.err.starts_with(&format!("pwsgw: no answer from {address}")), "{}", ran.err);
}

#[test]
fn another_server_is_not_taken_for_a_gateway_without_problems() {
    for body in ["<html>", "{}"] {
        let ran = ask(&serve(|_| (200, body.to_owned())), &["enbs", "--expect-none"]);
        assert_eq!(ran.code, 3);
        assert!(ran.err.contains("is not pwsgw"), "{}", ran.err);
    }
}

#[test]
fn the_daemons_refusals_are_passed_on() {
    for (status, code) in [(400, 2), (404, 1), (503, 3)] {
        let address = serve(move |_| (status, json!({"error": "because"}).to_string()));
        let ran = ask(&address, &["warnings", "1/2"]);
        assert_eq!((ran.code, ran.err.ends_with("because\n")), (code, true));
    }
}

#[test]
fn the_settings_name_the_daemon_and_no_proxy_is_used() {
    let (daemon, proxy) = (always(status(true, true)), always(status(true, false)));
    let file = tempfile::NamedTempFile::new().unwrap();
    let mme = "mme = { plmns = '00101', group_id = 1, code = 1 }";
    std::fs::write(&file, format!("cbc = []\n{mme}\nhttp.listen = '{daemon}'")).unwrap();
    let mut command = pwsgw(&["status", "--config", file.path().to_str().unwrap()]);
    for name in ["http_proxy", "HTTP_PROXY", "ALL_PROXY"] {
        command.env(name, format!("http://{proxy}"));
    }
    assert_eq!(finish(command.env_remove("no_proxy").env_remove("NO_PROXY"), b"").code, 0);
}

#[test]
fn a_port_alone_is_asked_on_loopback() {
    let address = always(status(true, true));
    assert_eq!(ask(address.trim_start_matches("127.0.0.1:"), &["status"]).code, 0);
}

#[test]
fn a_table_lines_up_and_keeps_the_terminal_safe() {
    let address = always(json!({"total": 2, "items": [enb(3, "東京"), enb(12, "\u{1b}[2J\n")]}));
    assert_eq!(
        ask(&address, &["enbs"]).out,
        r"ENB              NAME         STATE      SINCE (UTC)          ADDRESS    TACS  CELLS  PROBLEM
001-01/macro/3   東京         connected  2030-01-02 03:04:05  192.0.2.1  7 8       3  -
001-01/macro/12  \u{1b}[2J\n  connected  2030-01-02 03:04:05  192.0.2.1  7 8      12  -
"
    );
}

#[test]
fn what_a_warning_has_not_reached_is_counted_in_the_list_and_named_in_its_record() {
    let cells = ["001-01/300", "001-01/301"];
    let not_reached =
        json!({"tais": ["001-01/99"], "cells": cells, "tais_total": 1, "cells_total": 2});
    let item = json!({"message_id": 4370, "serial": 1, "not_reached": not_reached, "requests": []});
    let list = ask(&always(json!({"total": 1, "items": [item]})), &["warnings"]).out;
    assert!(list.contains("1 TAI, 2 cells"), "{list}");
    let record = ask(&always(item), &["warnings", "4370/1"]).out;
    let line =
        |title: &str| record.lines().find_map(|it| it.trim().strip_prefix(title)).map(str::trim);
    assert_eq!(line("TAIs not reached"), Some("001-01/99"), "{record}");
    assert_eq!(line("Cells not reached"), Some("001-01/300 001-01/301"));
}

#[test]
fn csv_holds_no_formula() {
    let address = always(json!({"total": 1, "items": [enb(3, "=SUM(1,\"2\")")]}));
    let out = ask(&address, &["enbs", "--csv"]).out;
    assert!(out.starts_with(r#""enb","enb_id","name","state","#), "{out}");
    assert!(out.contains(r#""001-01/macro/3",3,"'=SUM(1,""2"")","connected","#), "{out}");
}

#[test]
fn a_list_is_paged_to_its_end_and_an_item_that_shifts_is_shown_once() {
    let address = serve(|target| {
        // An eNB arrives at the head of the list after the first page.
        let offset = parameter(target, "offset");
        let all = u64::from(offset == 0)..=25_000;
        let page = all.clone().skip(offset as usize).take(parameter(target, "limit") as usize);
        let items: Vec<Value> = page.map(|id| json!({"enb": id, "enb_id": id})).collect();
        (200, json!({"total": all.count(), "items": items}).to_string())
    });
    let list: Value = serde_json::from_str(&ask(&address, &["enbs", "--json"]).out).unwrap();
    let ids = list["items"].as_array().unwrap().iter().map(|item| item["enb_id"].as_u64().unwrap());
    assert!(ids.eq(1..=25_000));
    assert!(ask(&address, &["enbs", "--limit", "2"]).out.ends_with("\n2 of 25000 eNBs\n"));
}

#[test]
fn filters_reach_the_daemon() {
    let address = serve(|target| (400, json!({"error": target}).to_string()));
    let target = |arguments: &[&str]| ask(&address, arguments).err.replace("pwsgw: /api/v1/", "");
    assert_eq!(
        target(&["enbs", "--state", "MISSING", "--search", "a&b", "--tai", "7"]),
        "enbs?state=missing&q=a%26b&tai=7&offset=0&limit=10000\n"
    );
    assert_eq!(
        target(&["warnings", "0x1112", "--state", "live", "--tai", "0x28"]),
        "warnings?state=live&message_id=4370&tai=0x28&offset=0&limit=10000\n"
    );
    assert!(target(&["warnings", "4370/1", "--state", "live"]).contains("are for a list"));
    assert!(target(&["warnings", "4370", "--all"]).contains("is for a trace record"));
    assert_eq!(target(&["warnings", "4370", "0x3000"]), "warnings/4370/12288\n");
    assert_eq!(target(&["warnings", "4370/12288", "--csv"]), "warnings/4370/12288?format=csv\n");
}

#[test]
fn a_time_ago_is_the_same_on_every_page() {
    let (asked, targets) = std::sync::mpsc::channel();
    let address = serve(move |target| {
        asked.send(target.split("&offset").next().unwrap().to_owned()).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(5));
        (200, json!({"total": 3, "items": [enb(parameter(target, "offset"), "a")]}).to_string())
    });
    let two_hours_ago = || std::time::SystemTime::now() - std::time::Duration::from_secs(7200);
    let earliest = two_hours_ago() - std::time::Duration::from_millis(1);
    assert_eq!(ask(&address, &["enbs", "--since", "2h", "--until", "2999-01-02"]).code, 0);
    let targets = Vec::from_iter(targets.try_iter().map(|it| it.replace("%3A", ":")));
    assert_eq!(targets, [targets[0].as_str(); 3]);
    let (since, until) = targets[0].split_once("&until=").unwrap();
    let since = humantime::parse_rfc3339(since.trim_start_matches("/api/v1/enbs?since=")).unwrap();
    assert!((earliest..two_hours_ago()).contains(&since));
    assert_eq!(until, "2999-01-02T23:59:59.999Z");
}

#[test]
fn a_doubtful_period_is_a_fault_of_the_command_line() {
    let address = always(json!({"total": 0, "items": []}));
    for (words, said) in [
        ("cells --since 01/02/2027", "could have its day or its month first"),
        ("enbs --until noon", "until: \"noon\" is not a time"),
        ("warnings --since 2027-01-03 --until 2027-01-02", "is after until (2027-01-02T23:59:59"),
        ("warnings 4370/1 --since 2h", "are for a list"),
    ] {
        let ran = ask(&address, &Vec::from_iter(words.split(' ')));
        assert_eq!((ran.code, ran.err.contains(said)), (2, true), "{}", ran.err);
    }
}

#[test]
fn a_closed_pipe_changes_nothing() {
    let address = always(json!({"total": 1, "items": [enb(1, "a")]}));
    for (flag, code) in [("--json", 0), ("--expect-none", 1)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = finish(pwsgw(&["enbs", flag, "--http", &address]).stdout(writer), b"");
        assert_eq!((ran.code, ran.err.as_str()), (code, ""));
    }
}

#[test]
fn a_trace_record_lists_the_enbs_that_did_not_confirm() {
    let address = always(json!({"state": "live", "requests": [{
        "number": 1, "procedure": "write-replace", "cbc": "primary",
        "enbs": [{"enb": "good", "outcome": "confirmed"}, {"enb": "mute", "outcome": "silent"}],
    }]}));
    let out = ask(&address, &["warnings", "4370/1"]).out;
    assert!(out.contains("1 confirmed, 1 silent") && out.contains("mute"), "{out}");
    assert!(!out.contains("good"), "{out}");
    assert!(ask(&address, &["warnings", "4370/1", "--all"]).out.contains("good"));
}
