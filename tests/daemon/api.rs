//! The eNBs, cells, warnings and trace records over HTTP.

use pwsgw_proto::WarningArea;
use pwsgw_proto::cbs::WarningType;

use crate::gateway::*;

#[test]
fn enbs_cells_and_warnings_are_filtered_and_paged() {
    let gateway = Gateway::started("[indications]\ndeadline = '3s'");
    let plan = Plan {
        enbs_per_tai: 2,
        name: "<b>\n".into(),
        ..Plan::new(6, [Peer::s1ap(gateway.udp_port)])
    };
    let (fleet, mut cbc) = (gateway.fleet_of(plan.clone()), gateway.cbc());
    deliver(&mut cbc, &fleet, warning(FIRE));
    deliver(&mut cbc, &fleet, cbc::stop(FIRE));
    fleet.set_habit([1], Habit::Silent);
    fleet.disconnect([5]);
    fleet.fail_cells(plan.cells(2).take(1), CellCause::CellDown);
    gateway.shows(
        "status",
        "/cells",
        json!({ "known": 18, "ready": 14, "failed": 1, "unreachable": 3 }),
    );
    cbc.request(sbcap::WriteReplaceRequest {
        tais: Some(vec![plan.tai(0), plan.tai(2)]),
        ..warning(FLOOD)
    })
    .unwrap();
    gateway.shows(
        "warnings?state=live",
        "/items/0/enbs",
        json!({ "targeted": 4, "confirmed": 3, "failed": 0, "silent": 1, "pending": 0 }),
    );

    for (path, member, expected) in [
        ("enbs?state=missing", "enb_id", json!([6])),
        ("enbs?state=problem", "enb_id", json!([2, 3, 6])),
        ("enbs?tai=2", "enb_id", json!([3, 4])),
        ("enbs?q=MACRO/4", "enb_id", json!([4])),
        ("enbs?offset=4&limit=1", "enb_id", json!([5])),
        ("cells?state=failed", "cell_id", json!([769])),
        ("cells?state=silent&tai=001-01/1", "cell_id", json!([513, 514, 515])),
        ("cells?warning=4371/1&state=confirmed&enb=001-01/macro/3", "cell_id", json!([770, 771])),
        ("cells?q=01/77", "cell_id", json!([770, 771])),
        ("cells?q=MACRO/2", "cell_id", json!([513, 514, 515])),
        ("cells?q=%3CB%3E&offset=16", "cell_id", json!([1538, 1539])),
        ("warnings", "state", json!(["live", "stopped"])),
        ("warnings?tai=3", "message_id", json!([4372])),
        ("warnings?enb=1&state=live", "text", json!(["Move to high ground"])),
    ] {
        assert_eq!(column(&gateway.api(path)["items"], member), expected, "{path}");
    }
    assert!(gateway.api("enbs")["items"][0]["name"].as_str().unwrap().starts_with(r"<b>\n"));
    let progress = gateway.api("warnings/4371/1/progress");
    assert_eq!(
        (column(&progress["tais"], "confirmed_cells"), &progress["problem_enbs_total"]),
        (json!([3, 5]), &json!(1))
    );
    assert_eq!(progress["curve"].as_array().unwrap().last().unwrap()["cells"], 8);

    for (path, status) in [
        ("enbs?state=odd", 400),
        ("cells?tia=1", 400),
        ("enbs?limit=-1", 400),
        ("warnings/70000/1", 400),
        ("warnings/1/1", 404),
        ("warnings/4371/1?number=99", 404),
        ("cells?warning=1/1", 404),
    ] {
        let (got, body) = gateway.fetch(&format!("/api/v1/{path}"));
        assert_eq!((got, body.starts_with(r#"{"error":"#)), (status, true), "{path}");
    }
}

#[test]
fn the_trace_has_every_request_and_each_enbs_outcome_as_json_and_as_safe_csv() {
    let gateway = Gateway::started("[indications]\ndeadline = '3s'");
    let (fleet, mut cbc) = (gateway.fleet(3), gateway.cbc());
    fleet.set_habit([1], Habit::Silent);
    fleet.disconnect([2]);
    gateway.shows("status", "/enbs/missing", json!(1));
    let request = sbcap::WriteReplaceRequest {
        omc_id: Some(b"omc"[..].into()),
        ..cbc::warning(FLOOD, "=1+1,\"x\"").unwrap()
    };
    cbc.request(sbcap::WriteReplaceRequest {
        tais: Some(vec!["001-01/99".parse().unwrap()]),
        ..request.clone()
    })
    .unwrap();
    gateway.shows("warnings?state=refused", "/items/0/serial", json!(1));
    cbc.request(request.clone()).unwrap();
    cbc.request(sbcap::StopRequest { stop_all: true, ..cbc::stop(WarningId::new(0, 0)) }).unwrap();
    gateway.shows("warnings/4371/1", "/requests/2/enbs/1/outcome", json!("silent"));

    let requests = gateway.api("warnings/4371/1")["requests"].take();
    assert_eq!(
        (column(&requests, "procedure"), column(&requests, "cause")),
        (json!(["write-replace", "write-replace", "stop-all"]), json!([4, 0, 0]))
    );
    let accepted = &requests[1];
    assert_eq!(
        (&accepted["cbc"], &accepted["omc_id"], &accepted["text"]),
        (&json!("primary"), &json!("6f6d63"), &json!("=1+1,\"x\""))
    );
    assert_eq!(column(&accepted["enbs"], "outcome"), json!(["confirmed", "silent", "unreachable"]));
    assert_eq!(column(&accepted["enbs"][0]["cells"], "cell_id"), json!([257, 258, 259]));

    let csv = gateway.fetch("/api/v1/warnings/4371/1?format=csv").1;
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect();
    assert_eq!((rows.len(), rows[0]["tais"].as_str()), (7, "001-01/99"));
    assert_eq!(
        [&rows[1]["text"], &rows[1]["cells"]],
        ["'=1+1,\"x\"", "001-01/257 001-01/258 001-01/259"]
    );
}

#[test]
fn warnings_that_have_left_memory_are_listed_from_the_store() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    let ids = (0..700).map(|serial| WarningId::new(4371, serial));
    cbc.send(ids.flat_map(|id| [warning(id).encode().unwrap(), cbc::stop(id).encode().unwrap()]))
        .unwrap();
    deliver(&mut cbc, &fleet, warning(FIRE));
    gateway.stores(WarningId::new(4371, 0));
    gateway.shows("warnings/4371/0/progress", "/tais/0/aired_cells", json!(3));
    gateway.shows("warnings?state=stopped&tai=1&enb=1", "/total", json!(700));
    let oldest = gateway.api("warnings/4371/0");
    assert_eq!(
        (&oldest["state"], &oldest["cells"]["stopped"], &oldest["text"]),
        (&json!("stopped"), &json!(3), &json!("Move to high ground"))
    );
    assert_eq!(gateway.api("requests?limit=1")["total"], 1401);
    assert_eq!(gateway.api("cells?warning=4371/0&q=lab-2")["total"], 0);
    let cells =
        gateway.api("cells?warning=4371/0&state=stopped&tai=1&enb=1&q=lab-1")["items"].take();
    assert_eq!(column(&cells, "cell_id"), json!([257, 258, 259]));
    assert_eq!(
        (&cells[0]["state"], &cells[0]["warnings"][0]["number"]),
        (&json!("ready"), &json!(1))
    );
}

#[test]
fn each_text_of_an_id_and_serial_has_a_record_with_what_it_has_not_reached() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    deliver(&mut cbc, &fleet, cbc::warning(FLOOD, "Drill").unwrap());
    deliver(&mut cbc, &fleet, cbc::stop(FLOOD));
    let tais = Some(vec![fleet.plan().tai(0), "001-01/99".parse().unwrap()]);
    let cells = ["001-01/257", "001-01/300"].map(|cell| cell.parse().unwrap());
    let (area, flood) = (Some(WarningArea::Cells(cells.into())), cbc::warning(FLOOD, "Flood"));
    cbc.request(sbcap::WriteReplaceRequest { tais, area, ..flood.unwrap() }).unwrap();
    let not_reached = json!({ "tais": ["001-01/99"], "cells": ["001-01/300"], "tais_total": 1, "cells_total": 1 });
    gateway.shows("warnings/4371/1", "/not_reached", not_reached);

    let list = gateway.api("warnings")["items"].take();
    assert_eq!(column(&list, "text"), json!(["Flood", "Drill"]));
    assert_eq!(column(&list, "state"), json!(["live", "stopped"]));
    assert_eq!(column(&gateway.api("warnings/4371/1")["earlier"], "text"), json!(["Drill"]));
    assert_eq!(gateway.api("warnings/4371/1?number=1")["text"], "Drill");
}

#[test]
fn live_warnings_can_be_listed_gravest_first_and_then_newest() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    let earthquake = |serial, kind| sbcap::WriteReplaceRequest {
        warning_type: Some(WarningType::new(kind, true, true)),
        concurrent: false,
        number_of_broadcasts: 100,
        ..warning(WarningId::new(4352, serial))
    };
    deliver(&mut cbc, &fleet, earthquake(1, 0));
    deliver(&mut cbc, &fleet, earthquake(2, 3));
    for id in [4372, 4383, 4379, 4381, 4373, 4371, 919] {
        deliver(&mut cbc, &fleet, warning(WarningId::new(id, 1)));
    }
    gateway.shows("warnings?state=live", "/total", json!(8));
    let listed =
        |query, member| column(&gateway.api(&format!("warnings?{query}"))["items"], member);
    assert_eq!(listed("", "number"), json!([9, 8, 7, 6, 5, 4, 3, 2, 1]));
    // The earthquake has been replaced by the test, and follows all that are live.
    assert_eq!(listed("order=severity", "number"), json!([4, 8, 3, 7, 5, 9, 6, 2, 1]));
    assert_eq!(listed("order=severity", "rank"), json!([1, 2, 2, 3, 4, 5, 6, 6, 1]));
    assert_eq!(
        listed("order=severity&offset=2&limit=5", "severity"),
        json!(["extreme", "severe", "advisory", "unknown", "test"])
    );
    assert_eq!(gateway.api("warnings/4352/1")["severity"], "critical");
}

#[test]
fn a_warning_that_too_few_confirm_raises_an_alarm_until_they_do() {
    let gateway =
        Gateway::started("[indications]\ndeadline = '1s'\n[alarms]\nmin_coverage = '60%'");
    let (fleet, mut cbc) = (gateway.fleet(2), gateway.cbc());
    fleet.disconnect([1]);
    gateway.shows("status", "/enbs/missing", json!(1));
    cbc.request(warning(FLOOD)).unwrap();
    fleet.connect([1]).unwrap();
    gateway.shows("status", "/alarms/0/kind", json!("low_coverage"));
    gateway.shows(
        "enbs?state=problem",
        "/items/0/problem",
        json!("has not been sent warning 4371/1"),
    );
    assert_eq!(gateway.api("status")["healthy"], false);
    assert_eq!(gateway.metric("pwsgw_lowest_coverage_ratio"), 0.5);
    deliver(&mut cbc, &fleet, warning(FLOOD));
    gateway.shows("status", "/healthy", json!(true));
}

#[test]
fn after_a_long_downtime_cells_are_unconfirmed_since_the_outage() {
    let mut gateway = Gateway::started("[recovery]\nlost_after = '10ms'");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    deliver(&mut cbc, &fleet, warning(FLOOD));
    gateway.end_with(Signal::TERM);
    std::thread::sleep(Duration::from_millis(20));
    gateway.start();
    let _fleet = gateway.fleet(1);
    gateway.shows("cells", "/items/0/warnings/0/reason", json!("unconfirmed since the outage"));
    let problem = json!("has warning 4371/1 unconfirmed since the outage");
    gateway.shows("enbs", "/items/0/problem", problem);
}
