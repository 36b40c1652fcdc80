//! `pwsgw report` shows the network as it stood during the warning.

use std::collections::BTreeMap;

use crate::formats::started_on;
use crate::gateway::*;
use crate::inventory::{replace_sites, with_sites};

type Row = BTreeMap<String, String>;

fn rows(gateway: &Gateway, warning: &str) -> Vec<Row> {
    let (code, out) = gateway.run(&["report", warning]);
    assert_eq!(code, 0, "{out}");
    csv::Reader::from_reader(out.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// Some columns of each row, without repeats.
fn brief(rows: &[Row], columns: &str) -> Vec<String> {
    let of = |row: &Row| Vec::from_iter(columns.split(' ').map(|it| row[it].clone())).join(" ");
    let mut lines = Vec::from_iter(rows.iter().map(of));
    lines.dedup();
    lines
}

/// Moves the gateway's own clock on, since an ended warning stays in memory for a time.
fn leaves_memory(gateway: &mut Gateway) {
    gateway.end_with(Signal::TERM);
    let two_days_later = "UPDATE meta SET value = cast(format('%d 0 %d another-boot', \
        cast(value AS integer) + 2 * 86400000000, unixepoch() * 1000000) AS blob) WHERE name = 'stamp'";
    gateway.database().execute_batch(two_days_later).unwrap();
    gateway.start();
    gateway.stores(FLOOD);
}

#[test]
fn a_report_stays_the_same_whatever_becomes_of_the_network_and_the_inventory() {
    let mut gateway = with_sites("");
    let (fleet, mut cbc) = (gateway.fleet(3), gateway.cbc());
    deliver(&mut cbc, &fleet, warning(FLOOD));
    let late =
        gateway.fleet_of(Plan { first_id: 4, ..Plan::new(1, [Peer::s1ap(gateway.udp_port)]) });
    deliver(&mut cbc, &fleet, cbc::stop(FLOOD));
    gateway.shows("warnings/4371/1", "/cells/stopped", json!(9));
    gateway.shows("warnings/4371/1", "/unstopped_enbs", json!(0));
    let then = rows(&gateway, "4371/1");
    assert_eq!(then.len(), 11);
    assert_eq!(
        brief(&then, "site tai state confirmed stopped broadcasts broadcasts_source latitude"),
        [
            "Harbour 001-01/1 stopped true true 1 reported -33.5",
            "'=Hill 001-01/1 stopped true true 1 reported -33.6",
            "lab-3 001-01/1 stopped true true 1 reported ",
            "lab-4 001-01/1 silent false false   ",
            "Island 001-01/1 missing false false   -33.7",
        ]
    );

    drop((fleet, late));
    gateway.shows("status", "/enbs/connected", json!(0));
    for sites in ["enb_id,name\n1,Renamed\n7,New\n", "enb_id\n1\n", "enb_id\n8\n"] {
        replace_sites(&mut gateway, sites);
    }
    assert_eq!(gateway.run(&["forget", "3"]).0, 0);
    let other = Plan { first_id: 9, ..Plan::new(2, [Peer::s1ap(gateway.udp_port)]) };
    drop(gateway.fleet_of(other));
    assert_eq!(rows(&gateway, "4371/1"), then);
    gateway.end_with(Signal::TERM);
    gateway.start();
    assert_eq!(rows(&gateway, "4371/1"), then);
    leaves_memory(&mut gateway);
    let without_times = "site enb cell tai state confirmed stopped broadcasts reason latitude";
    assert_eq!(brief(&rows(&gateway, "4371/1"), without_times), brief(&then, without_times));
}

#[test]
fn a_kill_that_is_answered_late_shows_in_the_report() {
    let mut gateway = Gateway::started("");
    let fleet = gateway.with_a_missed_stop();
    gateway.start();
    let unanswered = "1 false its eNB has not confirmed the Stop, and may still air it";
    assert_eq!(brief(&rows(&gateway, "4371/1"), "enb_id stopped reason"), [unanswered, "2 true "]);
    gateway.makes_good_the_missed_stop(&fleet);
    assert_eq!(brief(&rows(&gateway, "4371/1"), "enb_id stopped reason"), ["1 true ", "2 true "]);
}

#[test]
fn the_name_of_the_file_picks_the_format_and_an_unknown_warning_leaves_the_file_alone() {
    let gateway = with_sites("");
    deliver(&mut gateway.cbc(), &gateway.fleet(1), warning(FLOOD));
    assert_eq!(
        gateway.run(&["report", "4371/1", "-o", gateway.file("a.xls").to_str().unwrap()]).0,
        2
    );
    for (name, start) in
        [("a.csv", "\u{feff}"), ("a.XLSX", "PK"), ("a.geojson", "{"), ("a.html", "<!doctype")]
    {
        let file = gateway.file(name);
        for (warning, code) in [("4371/1", 0), ("4371/2", 1)] {
            assert_eq!(gateway.run(&["report", warning, "-o", file.to_str().unwrap()]).0, code);
            let begins = std::fs::read(&file).unwrap()[..start.len()].to_vec();
            assert!(begins.eq_ignore_ascii_case(start.as_bytes()), "{name}");
        }
    }
}

#[test]
fn the_warnings_of_format_1_have_reports_too() {
    let gateway = started_on(include_str!("format-1.sql"));
    let of_no_enb = " missing";
    let live = brief(&rows(&gateway, "4371/1"), "enb_id state");
    assert_eq!(live, ["1 failed", "2 silent", of_no_enb]);
    let archived = rows(&gateway, "4380/3");
    assert_eq!(brief(&archived, "enb_id confirmed broadcasts"), ["1 false 0", "2 true 1"]);
}
